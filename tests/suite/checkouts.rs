//! A gate gives the same verdict in the checkouts that CI and other tools make as in a plain one.

use crate::changes::{fails_at, gate, project};
use crate::support::*;

#[test]
fn a_branch_with_two_merge_bases_answers_only_for_its_own_work() {
    let project = project();
    project.shell(
        "git checkout -qb one main; tee x1.c x2.c < ../x; git add .; git commit -qm one
        git checkout -qb two main; tee y1.c y2.c < ../y; git add .; git commit -qm two
        git checkout -qb feature one; git merge -q --no-edit two
        git checkout -q main; git merge -q --no-ff --no-edit one; git merge -q --no-ff --no-edit two
        git checkout -q feature",
    );
    assert_eq!(gate(&project, "--since main"), fails_at(""));
    project.shell("cp c.c d.c; sed -i '4s/+/</' b.c");
    assert_eq!(gate(&project, "--since main"), fails_at("d.c:1"));
    let report = project.run("dupes --no-daemon --since main --format json").json();
    assert_eq!(report["diverged"][0]["changed"][0]["path"], "b.c");
}

#[test]
fn what_git_ignores_is_no_copy_and_has_none() {
    let project = project();
    project.shell(
        "echo '*out/' > '../my excludes'; git config core.excludesFile \"$PWD/../my excludes\"
        mkdir out :out; cp c.c out; cp c.c ./:out; tee new.c out/new.c < ../x",
    );
    assert_eq!(gate(&project, "--since HEAD"), fails_at(""));
    project.shell("git add -f out/c.c");
    assert_eq!(gate(&project, "--since HEAD"), fails_at("out/c.c:1"));
}

#[test]
#[cfg_attr(windows, ignore = "its stand-in is a script, which Windows cannot run")]
fn a_merge_in_jj_has_the_parents_that_jj_names() {
    let project = project();
    project.shell(
        "git branch feature; cp c.c d.c; git add .; git commit -qm theirs; git checkout -q feature
        cp c.c d.c; mkdir .jj ../bin",
    );
    let with_jj = |script: &str| {
        project.write("../bin/jj", format!("#!/bin/sh\n{script}\n"));
        project.script(
            "chmod +x ../bin/jj; PATH=$PWD/../bin:$PATH strdb dupes --no-daemon --since main",
        )
    };
    assert_eq!(with_jj("git rev-parse feature main").code, 0);
    assert_eq!(with_jj("git rev-parse main").code, 1);
    let ran = with_jj("echo broken >&2; exit 1");
    assert!(ran.code == 1 && ran.err.contains("is a merge (broken)"), "{ran:?}");
}

#[test]
#[cfg_attr(windows, ignore = "its stand-in is a script, which Windows cannot run")]
fn a_git_that_is_too_old_is_named() {
    let project = project();
    let old =
        r#"case "$*" in *version) echo git version 2.25.1;; *end-of-options*) exit 128;; esac"#;
    project.write("../bin/git", format!("#!/bin/sh\n{old}\n"));
    project
        .script("chmod +x ../bin/git; PATH=$PWD/../bin:$PATH strdb dupes --no-daemon --since HEAD")
        .fails_naming("needs git 2.30 or later, and this is git version 2.25.1");
}

/// The exit code of a gate in a clone without blobs, and how often that asked its server for some.
fn in_partial_clone(project: &Project, set_up: &str) -> (Ran, usize) {
    let ran = project.script(&format!(
        "git config uploadpack.allowFilter true; git config uploadpack.allowAnySHA1InWant true
        git clone -q --filter=blob:none --sparse \"file://$PWD\" ../clone; cd ../clone; {set_up}
        git config remote.origin.uploadpack \"echo >> '$PWD/../fetches'; git upload-pack\"
        touch ../fetches; strdb dupes --no-daemon --since HEAD~"
    ));
    (ran, std::fs::read(project.base.join("fetches")).unwrap().len())
}

#[test]
fn a_partial_clone_fetches_the_old_versions_at_once() {
    let project = project();
    project.shell("sed -i s/calc1/first/ *.c; git commit -qam edit");
    let (ran, fetches) = in_partial_clone(&project, "true");
    assert_eq!((ran.code, fetches), (0, 1), "{ran:?}");
}

#[test]
fn a_file_of_git_lfs_is_read_if_it_is_at_hand_and_never_downloaded() {
    let project = project();
    let id = "ab".repeat(32);
    project.write(
        "big.c",
        format!("version https://git-lfs.github.com/spec/v1\noid sha256:{id}\nsize 9\n"),
    );
    project.shell(
        "echo 'big.c filter=lfs' > .gitattributes; git add .; git commit -qm pointer
        git config filter.lfs.clean cat; git config filter.lfs.smudge false
        git config filter.lfs.required true; cat a.c c.c > big.c",
    );
    let ran = project.run("dupes --no-daemon --since HEAD");
    assert!(ran.code == 0 && ran.out.contains("skipped big.c: in Git LFS"), "{ran:?}");
    for format in ["github", "markdown"] {
        let report = project.ok(&format!("dupes --no-daemon --since HEAD --format {format}"));
        assert!(report.contains("big.c was skipped: in Git LFS"), "{report}");
    }
    project.write(format!(".git/lfs/objects/ab/ab/{id}"), crate::changes::body(""));
    assert_eq!(gate(&project, "--since HEAD"), fails_at("big.c:8"));
}

/// `c.c` lies in the folder `away`, and the last commit is what `change` does.
fn with_a_folder_away(change: &str) -> Project {
    let project = project();
    project.shell(&format!(
        "mkdir away; git mv c.c away; git commit -qm away; {change}; git add -A; git commit -qm change"
    ));
    project
}

#[test]
fn a_sparse_checkout_is_judged_as_a_full_one() {
    for (change, new) in [
        ("cp away/c.c d.c", "d.c:1"),
        ("cp away/c.c away/d.c", "away/d.c:1"),
        ("cp a.c away/d.c", "away/d.c:1"),
        ("mv a.c away/d.c", ""),
        ("mv b.c away/b.c; git add -A; git commit -qm more; cp away/b.c b.c; : > away/b.c", ""),
    ] {
        let project = with_a_folder_away(change);
        project.shell("git sparse-checkout init --cone; test ! -e away");
        for flags in ["--since HEAD~", "--since HEAD~ --staged"] {
            assert_eq!(gate(&project, flags), fails_at(new), "{change}: {flags}");
        }
    }
}

#[test]
fn a_sparse_partial_clone_fetches_only_what_changed_and_names_the_rest() {
    let (ran, fetches) =
        in_partial_clone(&with_a_folder_away("(cat a.c; echo own) > away/d.c"), "test ! -e away");
    let is_told = ran.out.contains("new     away/d.c") && ran.out.contains("skipped away: outside");
    assert!(ran.code == 1 && is_told && fetches == 1, "{fetches}: {ran:?}");
}

#[test]
fn old_copies_stay_old_when_the_compared_folder_gets_another_name() {
    for rename in ["git mv", "mv"] {
        let project = project();
        project.shell(&format!(
            "mkdir -p apps/web lib; git mv a.c b.c apps/web; git mv c.c lib; git commit -qm folders
            {rename} apps/web apps/shop"
        ));
        for place in ["--root apps/shop", "apps/shop"] {
            assert_eq!(gate(&project, &format!("--since HEAD {place}")), fails_at(""), "{rename}");
        }
        project.shell("git mv lib library; cp library/c.c apps/shop/d.c; cp library/c.c apps/shop/e.c; git add -A");
        assert_eq!(gate(&project, "--staged --root apps/shop"), fails_at("d.c:1 e.c:1"));
    }
}

#[test]
fn a_named_file_is_judged_against_the_whole_root() {
    let project = project();
    project.ok("dupes --no-daemon --baseline ../all.json --update-baseline");
    project.ok("dupes --no-daemon --baseline ../two.json --update-baseline b.c c.c");
    project
        .shell("cp c.c d.c; cp c.c e.c; echo words > notes.md; echo '// more' >> b.c; git add .");
    project.shell("mkdir folder; echo made.c > .ignore; cp c.c made.c; git add .");
    for flags in ["--staged", "--since HEAD", "--baseline ../all.json"] {
        assert_eq!(gate(&project, &format!("{flags} d.c notes.md")), fails_at("d.c:1"), "{flags}");
        assert_eq!(gate(&project, &format!("{flags} d.c folder")), fails_at("d.c:1"), "{flags}");
        let ran = project.run(&format!("dupes --no-daemon {flags} notes.md made.c"));
        assert!(ran.code == 0 && ran.out.contains("skipped made.c: "), "{flags}: {ran:?}");
    }
    assert_eq!(gate(&project, "--baseline ../two.json b.c c.c"), fails_at(""));
}

#[test]
fn a_path_outside_the_repository_is_named() {
    let project = project();
    project.shell("git init -q ../library");
    project
        .run("dupes --since HEAD . ../library")
        .fails_naming("library is outside the repository");
}
