//! After each fault the next query is right, with nothing for the user to do.

use std::fs;
use std::io::Read;
use std::process::Stdio;

use crate::support::*;

fn fill(project: &Project, version: usize) {
    (0..60).for_each(|at| {
        project.write(
            format!("{at}.txt"),
            format!("version{version}\n{}", format!("line{at} of text\n").repeat(2000)),
        )
    });
}

#[test]
fn a_kill_at_any_moment() {
    let (project, mut rng) = (Project::empty().indexed(), fastrand::Rng::with_seed(3));
    for version in 0..12 {
        let pid = project.pid();
        fill(&project, version);
        let mut indexing = project.command("index").stdout(Stdio::null()).spawn().unwrap();
        // Not for freshness: this chooses the moment.
        std::thread::sleep(std::time::Duration::from_millis(rng.u64(..150)));
        kill(pid);
        assert_eq!(project.ok(&format!("query -lx version{version}")).lines().count(), 60);
        assert_eq!(project.ok("prefix version"), format!("version{version}\t60\n"));
        assert!(indexing.wait().unwrap().success());
    }
    assert_eq!(project.run("check").code, 0);
}

#[test]
fn a_damaged_index_is_reported_and_rebuilt() {
    let project = Project::fixture().indexed();
    let log = project.status_path("log");
    for ((damage, is_segment), checks) in DAMAGES
        .iter()
        .flat_map(|&own| [(own, false), (own, true)])
        .flat_map(|own| [(own, true), (own, false)])
    {
        project.ok("stop");
        assert_eq!(project.run("check").code, 0);
        fs::remove_file(&log).unwrap();
        damage(&if is_segment { project.segment() } else { project.status_path("index_path") });
        assert!(!checks || project.run("check").code == 1);
        assert_eq!(project.ok("query -c restock_count"), "src/inventory.c:2\n");
        // A file's trie is read when it is replaced.
        project.shell("echo >> src/inventory.c");
        assert_eq!(project.ok("prefix restock_c"), "restock_count\t2\n");
        project.ok("index");
        assert!(checks || fs::read_to_string(&log).unwrap().contains("damaged"));
        assert_eq!(project.run("check").code, 0);
    }
}

#[test]
fn an_index_that_would_be_too_large_is_not_built() {
    let project = Project::with(&[("strdb.toml", "max_index_size = 100"), ("a.c", FUNCTION)]);
    project.run("index").fails_naming("max_index_size");
    for (command, out) in [("query -c report", "a.c:1\n"), ("prefix report", "report\t1\n")] {
        let ran = project.run(command);
        assert!(ran.out == out && ran.err.contains("scanning the disk"), "{ran:?}");
    }
    project.write("strdb.toml", "");
    project.ok("index");
    assert_eq!(project.run("query report").err, "");
}

#[test]
fn racing_clients_start_one_daemon() {
    let project = Project::with(&[("a", "text\n"), ("strdb.toml", "")]);
    let clients: Vec<_> = (0..16)
        .map(|_| project.command("query text").stdout(Stdio::piped()).spawn().unwrap())
        .collect();
    clients
        .into_iter()
        .for_each(|client| assert_eq!(client.wait_with_output().unwrap().stdout, b"a:text\n"));
    assert_eq!(
        fs::read_to_string(project.status_path("log")).unwrap().matches(" serves ").count(),
        1
    );
    Ran::of(project.program(STRDBD).arg(".")).fails_naming("already runs");
}

#[test]
fn readers_that_stall_or_leave_hold_nobody_up() {
    let project = Project::empty();
    fill(&project, 0);
    project.ok("index");
    let start = |_| {
        let mut child = project
            .command("query line")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        child
    };
    let [stalled, mut closed, mut killed] = [0; 3].map(start);
    closed.stdout.take();
    let closed = closed.wait_with_output().unwrap();
    assert!(closed.status.success() && closed.stderr.is_empty());
    killed.kill().and_then(|()| killed.wait()).unwrap();
    fill(&project, 1);
    project.ok("index");
    assert_eq!(project.ok("prefix version"), "version1\t60\n");
    assert_eq!(
        stalled.wait_with_output().unwrap().stdout.iter().filter(|&&byte| byte == b'\n').count(),
        120_000
    );
}

#[test]
fn the_daemon_exits_when_it_should() {
    let endings: [fn(&Project, i32); 5] = [
        |_, pid| terminate(pid),
        |project, _| fs::remove_dir_all(&project.root).unwrap(),
        |project, _| fs::rename(&project.root, project.base.join("moved")).unwrap(),
        |project, _| fs::remove_file(project.status_path("socket")).unwrap(),
        |project, _| {
            project.write("strdb.toml", "idle_timeout = 1");
            project.ok("index");
        },
    ];
    // Windows cannot ask a process to end.
    for end in &endings[usize::from(cfg!(windows))..] {
        let project = Project::fixture().indexed();
        let (pid, index) = (project.pid(), project.status_path("index_path"));
        end(&project, pid);
        eventually(|| has_exited(pid));
        assert!(index.with_extension("seal").exists(), "it did not close in good order");
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for inotify")]
fn ignored_folders_are_not_watched() {
    let project =
        Project::with(&[(".ignore", "build"), ("src/a", ""), ("build/deep/a", "")]).indexed();
    assert_eq!(watches(project.pid()), 3, "the root, src, and the daemon's own folder");
}

#[test]
fn replaced_text_is_merged_away() {
    let project = Project::empty();
    let sizes: [u64; 12] = std::array::from_fn(|version| {
        fill(&project, version);
        project.ok("index");
        project.status()["index_bytes"].as_u64().unwrap()
    });
    let (first, last) = (sizes[0], sizes[11]);
    assert!(2 * last < 3 * first, "{first} grew to {last}");
}
