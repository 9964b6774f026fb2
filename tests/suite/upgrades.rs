//! Which of several builds has the daemon.

use std::io::{Read, Write};

use crate::support::*;

fn project() -> Project {
    Project::with(&[("a", "needle\n"), ("strdb.toml", "")])
}

/// Searches with the build in `folder`, and returns the daemon that is then running.
fn pid_after(project: &Project, folder: &str) -> i32 {
    let ran = project.script(&format!("../{folder}/strdb query needle"));
    assert_eq!(ran.out, "a:needle\n", "{ran:?}");
    project.shell(&format!("../{folder}/strdb index"));
    project.pid()
}

#[test]
fn a_reinstalled_program_replaces_its_daemon() {
    let project = project();
    project.install("bin");
    let old = pid_after(&project, "bin");
    // Even by an older file, as when a package is rolled back.
    let new = project.base.join("new");
    std::fs::copy(STRDBD, &new).unwrap();
    make_older(&new, 1000);
    std::fs::rename(new, project.base.join(executable("bin/strdbd"))).unwrap();
    assert!(project.script("../bin/strdb status").out.contains("outdated"));
    let new = pid_after(&project, "bin");
    eventually(|| has_exited(old));
    assert!(new != old && pid_after(&project, "bin") == new);
    assert_eq!(project.status()["version"], env!("CARGO_PKG_VERSION"));
}

#[test]
fn two_builds_do_not_take_turns() {
    let project = project();
    project.install("older");
    project.install("newer");
    make_older(&project.base.join(executable("older/strdbd")), 1000);
    let pids = ["older", "newer", "older", "newer"].map(|folder| pid_after(&project, folder));
    assert!(pids[0] != pids[1] && pids[1] == pids[2] && pids[2] == pids[3], "{pids:?}");
}

#[test]
fn a_daemon_of_version_1_is_asked_to_stop() {
    let project = project().indexed();
    let listener = project.take_socket();
    let released = std::thread::spawn(move || {
        while let Some(mut stream) = listener.accept().unwrap() {
            stream.write_all(b"\x07\0\0\0strdb\x01\x01").unwrap();
            let mut asked = [0; 64];
            let length = stream.read(&mut asked).unwrap();
            if asked[9] == 1 && asked[..length].ends_with(b"\x01\0\0\0\0") {
                return stream.write_all(b"\x02\0\0\0\0\0").unwrap();
            }
        }
    });
    assert_eq!(project.ok("query needle"), "a:needle\n");
    released.join().unwrap();
    assert_eq!(project.status()["version"], env!("CARGO_PKG_VERSION"));
}
