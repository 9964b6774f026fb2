//! A query sees every write that finished before it began. Nothing here sleeps.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::support::*;

/// Runs each script, and then at once expects the function in just these files, by all three queries.
fn check(project: &Project, steps: &[(&str, &str)]) {
    project.write("../f", FUNCTION);
    project.write("anchor.c", FUNCTION);
    project.ok("index");
    for (at, (script, files)) in steps.iter().enumerate() {
        project.shell(script);
        let files: Vec<_> = ["anchor.c"].into_iter().chain(files.split_whitespace()).collect();
        let mut queries: [&dyn Fn(); 3] = [
            &|| {
                assert_eq!(
                    project.ok("query -l report").lines().collect::<Vec<_>>(),
                    files,
                    "{script}"
                )
            },
            &|| {
                assert_eq!(
                    project.ok("prefix report"),
                    format!("report\t{}\n", files.len()),
                    "{script}"
                )
            },
            &|| {
                assert_eq!(
                    project.groups("").first().map_or(1, |group| group.split(' ').count()),
                    files.len(),
                    "{script}"
                )
            },
        ];
        queries.rotate_left(at % 3);
        queries.iter().for_each(|query| query());
        project.ok("index");
        queries.iter().for_each(|query| query());
    }
}

const EDITS: &[(&str, &str)] = &[
    ("echo 'int x;' > b.c", ""),
    ("cat ../f >> b.c", "b.c"),
    (
        "touch -r b.c ../old && tr r s < b.c > ../new && tr t u < ../new > b.c && touch -r ../old b.c",
        "",
    ),
    ("cp ../f .b.c.swp && mv .b.c.swp b.c", "b.c"),
    (": > b.c", ""),
    ("ln b.c c.c && cat ../f > c.c", "b.c c.c"),
    ("rm b.c c.c", ""),
    ("mkdir -p d/e/f && cp ../f d/e/f/x.c", "d/e/f/x.c"),
    ("mv d g && cp ../f g/e/y.c", "g/e/f/x.c g/e/y.c"),
    ("mv g/e ../away", ""),
    ("mv ../away h && rm h/y.c", "h/f/x.c"),
    ("cp ../f h/f/z.c", "h/f/x.c h/f/z.c"),
    ("rm -r h && mkdir -p h/f && cp ../f h/f/w.c", "h/f/w.c"),
    ("mv h t && mv g h && mv t g && cp ../f h/v.c && cp ../f g/f/u.c", "g/f/u.c g/f/w.c h/v.c"),
    ("rm -r g h && mkdir k.c && cp ../f k.c/x.c", "k.c/x.c"),
    ("rm -r k.c && cp ../f k.c", "k.c"),
    ("rm k.c && ln -s anchor.c k.c", ""),
];

#[test]
fn edits_to_files_and_folders() {
    let project = Project::empty();
    check(&project, EDITS);
    assert_eq!(
        project.status()["freshness"],
        if cfg!(target_os = "linux") { "events" } else { "listing" }
    );
}

#[test]
fn the_settings_choose_how_changes_are_noticed() {
    let project = Project::with(&[("../user/.config/strdb/config.toml", "freshness = 'listing'")]);
    let freshness = || project.status()["freshness"].take();
    project.ok("index");
    assert_eq!(freshness(), "listing");
    project.write("strdb.toml", "freshness = 'events'");
    check(&project, EDITS);
    assert_eq!(freshness(), "events");
    project.write("strdb.toml", "freshness = 'guessing'");
    project.run("index").fails_naming("`listing` or `events`");
}

#[test]
fn a_name_that_changes_only_its_case_is_listed_once() {
    for freshness in ["listing", "events"] {
        let settings = format!("freshness = '{freshness}'");
        let project = Project::with(&[("strdb.toml", &settings), ("dir/file", "word")]).settled();
        project.shell("mv dir/file dir/other; mv dir/other dir/FILE");
        assert_eq!(project.ok("query -l word"), "dir/FILE\n");
        project.shell("mv dir other; mv other Dir");
        assert_eq!(project.ok("query -l word"), "Dir/FILE\n");
    }
}

#[test]
fn edits_past_the_watch_limit() {
    let project = Project::with(&[("strdb.toml", "max_watches = 2\nfreshness = 'events'")]);
    check(&project, EDITS);
    assert_eq!(project.status()["watcher"], "polling");
    assert!(project.ok("status").contains("max_watches"));
}

#[test]
fn edits_while_the_daemon_is_stopped() {
    let scripts: Vec<_> =
        EDITS.iter().map(|(script, _)| format!("strdb stop && {script}")).collect();
    check(
        &Project::empty(),
        &scripts.iter().zip(EDITS).map(|(script, step)| (&script[..], step.1)).collect::<Vec<_>>(),
    );
}

#[test]
fn ignore_rules_wherever_they_live() {
    check_ignore_rules(&Project::empty());
}

#[test]
fn ignore_rules_past_the_watch_limit() {
    let project = Project::with(&[("strdb.toml", "max_watches = 0")]);
    check_ignore_rules(&project);
    assert_eq!(project.status()["watcher"], "polling");
}

fn check_ignore_rules(project: &Project) {
    check(
        project,
        &[
            ("mkdir d && cp ../f d/x.c && echo d > .gitignore", "d/x.c"),
            ("git init -q", ""),
            ("cp ../f d/y.c && : > .gitignore", "d/x.c d/y.c"),
            ("echo x.c > d/.ignore", "d/y.c"),
            ("rm d/.ignore && echo y.c > .git/info/exclude", "d/x.c"),
            (": > .git/info/exclude && echo x.c > ../.ignore", "d/y.c"),
            ("rm ../.ignore && mkdir -p ~/.config/git && echo d/ > ~/.config/git/ignore", ""),
            ("echo y.c > ~/mine && git config --global core.excludesFile ~/mine", "d/x.c"),
            ("rm -rf .git", "d/x.c d/y.c"),
        ],
    );
}

#[test]
fn a_checkout_of_thousands_of_files() {
    let project = Project::empty();
    for branch in ["old", "new"] {
        (0..2000).for_each(|at| {
            project.write(
                format!("{}{}/{at}", if at % 2 == 0 { branch } else { "" }, at % 40),
                format!("word_{branch}\n"),
            )
        });
        project.shell(&format!(
            "git init -q && git checkout -qb {branch} && git add -A && git commit -qm {branch}"
        ));
        project.ok("index");
    }
    project.shell("git checkout -q old");
    assert_eq!(project.ok("query -l word_old").lines().count(), 2000);
    project.shell("git checkout -q new");
    assert_eq!(project.ok("prefix word_"), "word_new\t2000\nword_old\t1000\n");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for inotify")]
fn an_overflowing_event_queue() {
    let project = Project::with(&[("a", ""), ("b", "")]).indexed();
    let queue: usize = fs::read_to_string("/proc/sys/fs/inotify/max_queued_events")
        .unwrap()
        .trim()
        .parse()
        .unwrap();
    let (pid, log) = (project.pid(), project.status_path("log"));
    let files = ["a", "b"].map(|name| fs::File::create(project.path(name)).unwrap());
    set_suspended(pid, true);
    (0..queue + 5000).for_each(|at| files[at % 2].set_len(0).unwrap());
    project.write("new/folder/file", "lost event\n");
    set_suspended(pid, false);
    assert_eq!(project.ok("query -l lost"), "new/folder/file\n");
    assert!(fs::read_to_string(log).unwrap().contains("events were lost"));
    project.write("new/folder/other", "lost\n");
    assert_eq!(project.ok("query -l lost"), "new/folder/file\nnew/folder/other\n");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for inotify")]
fn a_write_without_an_event_is_caught_by_check_rescan_and_reconcile() {
    let project = Project::with(&[("file", "one\n")]);
    project.shell("ln file ../outside");
    // A file that is indexed within a clock tick of a change is read again anyway, and so never stale.
    let linked = std::time::Instant::now();
    eventually(|| linked.elapsed().as_millis() > 100);
    project.ok("index");
    project.write("../outside", "two\n");
    assert_eq!(project.run("check").code, 1);
    project.ok("index");
    project.write("../outside", "six\n");
    project.ok("index --rescan");
    assert_eq!(project.ok("query six"), "file:six\n");
    project.write("strdb.toml", "reconcile_interval = 1");
    project.ok("index");
    project.write("../outside", "ten\n");
    eventually(|| project.ok("query -w ten") == "file:ten\n");
}

fn scan(folder: &Path, shown: &Path, files: &mut BTreeMap<std::path::PathBuf, String>) {
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        match fs::read_to_string(entry.path()) {
            Ok(text) => drop(files.insert(shown.join(entry.file_name()), text)),
            Err(_) => scan(&entry.path(), &shown.join(entry.file_name()), files),
        }
    }
}

#[test]
fn random_operations_agree_with_a_plain_scan() {
    check_random_operations("freshness = 'events'", 400);
}

#[test]
fn random_operations_agree_with_a_plain_scan_by_listing() {
    check_random_operations("freshness = 'listing'", 150);
}

fn check_random_operations(settings: &str, steps: usize) {
    let (project, mut rng) =
        (Project::with(&[("anchor", ""), ("strdb.toml", settings)]), fastrand::Rng::with_seed(7));
    for step in 0..steps {
        for _ in 0..rng.usize(1..4) {
            let mut path = || {
                project.path(
                    (0..rng.usize(1..4))
                        .map(|_| ["a", "b", "c"][rng.usize(..3)])
                        .collect::<Vec<_>>()
                        .join("/"),
                )
            };
            let (path, other, line) =
                (path(), path(), format!("word{} step{step}\n", rng.usize(..4)));
            // Many of these fail, as when a file is in the way, and that is part of the mix.
            let _ = match rng.usize(..8) {
                0..3 => {
                    fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(&path, line))
                }
                3 => fs::read_to_string(&path).and_then(|old| fs::write(&path, old + &line)),
                4 | 5 => fs::rename(path, other),
                6 => fs::remove_file(path),
                _ => fs::remove_dir_all(path),
            };
        }
        match rng.usize(..30) {
            0 => drop(project.ok("stop")),
            1 if step > 0 => kill(project.pid()),
            2..8 => drop(project.ok("index")),
            _ => {}
        }
        let (word, mut files) = (format!("word{}", rng.usize(..4)), BTreeMap::new());
        scan(&project.root, Path::new(""), &mut files);
        let lines = files.iter().flat_map(|(path, text)| {
            text.lines().map(move |line| format!("{}:{line}\n", shown(path)))
        });
        let lines: Vec<_> = lines.filter(|line| line.contains(&word)).collect();
        assert_eq!(project.ok(&format!("query {word}")), lines.concat(), "step {step}");
        let count =
            if lines.is_empty() { String::new() } else { format!("{word}\t{}\n", lines.len()) };
        assert_eq!(project.ok(&format!("prefix {word}")), count, "step {step}");
    }
}

#[test]
fn a_growing_log_is_found_and_is_stored_only_when_asked() {
    let mut log = "one more request was served\n".repeat(20_000);
    let project = Project::with(&[("server.log", &log), ("small", "")]).settled();
    let stored = || project.status()["files_indexed_since_start"].as_u64().unwrap();
    let before = stored();
    for line in 1..=3 {
        log += "late entry\n";
        project.write("server.log", &log);
        project.write("small", format!("{line}\n"));
        assert_eq!(project.ok("query -c late"), format!("server.log:{line}\n"));
        assert_eq!(project.ok("prefix late"), format!("late\t{line}\n"));
        // The update that stores the small file passes over the log.
        eventually(|| stored() >= before + line && project.status()["state"] == "ready");
        assert_eq!([&project.status()["files"], &project.status()["bytes"]], [2, log.len() + 2]);
        assert!(project.ok("check").contains("It has yet to store 1 changed file,"));
    }
    project.ok("index");
    assert_eq!(project.ok("check"), "The index is sound, and holds 2 files as they are now.\n");
}
