//! Checkouts of one project share an index, and nothing that befalls one harms another.

use std::fs;

use serde_json::Value;

use crate::support::*;

/// The fixture, indexed, and a copy of it in `../copy` with one more line, indexed too.
fn two_checkouts() -> Project {
    let project = Project::fixture().indexed();
    project.shell("cp -r . ../copy; echo 'int restock_later;' >> ../copy/lib/audit.c; strdb index --root ../copy");
    project
}

fn status(project: &Project, root: &str) -> Value {
    project.run(&format!("status --json --root {root}")).json()
}

fn check_answers(project: &Project, root: &str) {
    let (later, lines) = if root == "." { ("", 1) } else { ("restock_later\t1\n", 2) };
    let ask = |command| project.script(&format!("cd {root}; strdb {command} --root .")).out;
    assert_eq!(ask("prefix restock_"), format!("restock_count\t2\n{later}"));
    assert_eq!(ask("query -l restock_").lines().count(), lines);
    assert_eq!(ask("dupes"), ask("dupes --no-daemon"));
}

#[test]
fn every_kind_of_checkout_finds_what_is_indexed() {
    let project = Project::fixture().committed().indexed();
    for (make, root) in [
        ("git worktree add -q ../tree", "../tree"),
        ("git clone -q . ../clone", "../clone"),
        ("mkdir ../plain; cp -r * .ignore ../plain", "../plain"),
        ("strdb clean --root ../tree; strdb clean; mv ../clone ../renamed", "../renamed"),
    ] {
        project.shell(&format!("{make}; strdb index --root {root}"));
        let status = status(&project, root);
        // A work tree's `.git` is a file, and is its own.
        assert_eq!(status["files_indexed_since_start"], u64::from(root == "../tree"), "{root}");
        let [shared, all] =
            ["shared_bytes", "index_bytes"].map(|name| status[name].as_u64().unwrap());
        assert!(0 < shared && shared < all, "{status}");
        assert!(project.ok(&format!("status --root {root}")).contains(" its own, "));
    }
}

#[test]
fn the_only_checkout_keeps_its_index_under_a_new_name() {
    let project = Project::fixture();
    project.shell("cp -r . ../old; strdb index --root ../old; strdb stop --all; mv ../old ../new; strdb index --root ../new");
    assert_eq!(status(&project, "../new")["files_indexed_since_start"], 0);
    assert_eq!(project.ok("status --all --json").lines().count(), 1);
}

#[test]
fn checkouts_that_start_together_share_too() {
    let project = Project::empty();
    (0..200).for_each(|at| {
        project.write(format!("{at}.txt"), format!("word{at} and more\n").repeat(2000))
    });
    project.shell("cp -r . ../copy");
    std::thread::scope(|scope| {
        scope.spawn(|| project.ok("index --root ../copy"));
        project.ok("index");
    });
    let analysed = [".", "../copy"]
        .map(|root| status(&project, root)["files_indexed_since_start"].as_u64().unwrap());
    assert_eq!(analysed[0] + analysed[1], 200);
}

#[test]
fn space_comes_back_with_the_last_user() {
    let project = two_checkouts();
    let segment = fs::File::open(project.segment()).unwrap();
    let users = || strdb::internal::system::fs::facts_of(&segment).unwrap().names;
    assert_eq!(users(), 2);
    kill(project.pid());
    project.ok("clean");
    // Once it is not shared, the next update of the other checkout may merge it away.
    assert_eq!(users(), 1);
    check_answers(&project, "../copy");
    assert_eq!(status(&project, "../copy")["shared_bytes"], 0);
    project.ok("clean --root ../copy");
    assert_eq!(users(), 0);
}

#[test]
fn the_cache_limit_counts_shared_bytes_once() {
    let project = two_checkouts();
    let bytes = |root, name: &str| status(&project, root)[name].as_u64().unwrap();
    let together =
        bytes(".", "index_bytes") + bytes("../copy", "index_bytes") - bytes(".", "shared_bytes");
    for (limit, roots) in [(together, 2), (together - 1, 1)] {
        project.write("../user/.config/strdb/config.toml", format!("max_cache_size = {limit}"));
        project.ok("index");
        assert_eq!(project.ok("status --all --json").lines().count(), roots);
    }
}

#[test]
fn damage_to_a_shared_segment_gives_no_wrong_answer_and_is_not_passed_on() {
    let deletion: fn(&std::path::Path) = |path| fs::remove_file(path).unwrap();
    for damage in DAMAGES.into_iter().chain([deletion]) {
        for stops in [false, true] {
            let project = two_checkouts();
            let segment = project.segment();
            if stops {
                project.ok("stop --all");
            }
            damage(&segment);
            project.shell("cp -r ../copy ../third");
            for root in ["../third", "../copy", "."] {
                check_answers(&project, root);
                project.run(&format!("check --root {root}"));
                project.ok(&format!("index --root {root}"));
                assert_eq!(project.run(&format!("check --root {root}")).code, 0);
                check_answers(&project, root);
            }
        }
    }
}

#[test]
fn a_branch_and_back_is_analysed_once() {
    let project = Project::fixture().committed();
    project.shell("git checkout -qb other; echo '// more' >> src/inventory.c; git rm -q lib/audit.c; git commit -qam change");
    for branch in ["main", "other", "main", "other", "main"] {
        project.shell(&format!("git checkout -q {branch}; strdb index"));
    }
    assert_eq!(project.status()["files_indexed_since_start"], 6);
    check_answers(&project, ".");
}
