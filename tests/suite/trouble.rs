//! Trouble with the daemon or its folder never blocks a search, and is named.

use std::io::Read;
use std::process::Stdio;

use crate::support::*;

fn project() -> Project {
    Project::with(&[("a", "needle\n"), ("strdb.toml", "")])
}

#[test]
fn a_state_folder_that_cannot_be_made() {
    let mut project = project();
    project.home = project.path("a/state");
    project.run("query needle").scanned("a:needle\n", "STRDB_HOME");
    project.run("prefix nee").scanned("needle\t1\n", "STRDB_HOME");
    project.run("index").fails_naming("STRDB_HOME");
    assert!(project.status()["trouble"].as_str().unwrap().contains("STRDB_HOME"));
    assert!(project.run("stop").err.contains("STRDB_HOME"));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for chown")]
fn a_state_folder_that_is_somebody_elses() {
    if !is_superuser() {
        return;
    }
    let project = project();
    project.bash("strdb index; strdb stop; chown -R 65534 ../state/*");
    project.run("query needle").scanned("a:needle\n", "another user");
    project.run("status").fails_naming("another user");
    project.run("stop").fails_naming("another user");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for setpriv")]
fn the_superuser_does_not_lock_the_user_out() {
    if !is_superuser() {
        return;
    }
    let project = project();
    project.install("bin");
    let ran = project.bash_script(
        "unset STRDB_HOME; chown 65534:65534 ~; strdb index > /dev/null; strdb stop
        user() { setpriv --reuid 65534 --regid 65534 --clear-groups \"$@\"; }
        user mkdir ~/.cache/another
        user ../bin/strdb index > /dev/null; user ../bin/strdb query needle; user ../bin/strdb stop",
    );
    assert_eq!((&ran.out[..], &ran.err[..]), ("a:needle\n", ""));
}

#[test]
fn a_suspended_daemon() {
    let project = project().indexed();
    let pid = project.pid();
    set_suspended(pid, true);
    let (query, status) = std::thread::scope(|scope| {
        let status = scope.spawn(|| project.run("status --json"));
        (project.run("query needle"), status.join().unwrap())
    });
    let (all, stop) = (project.run("status --all"), project.run("stop"));
    assert_eq!(all.out.contains("suspended"), !cfg!(windows), "{all:?}");
    query.scanned("a:needle\n", "does not answer");
    status.fails_naming("`strdb stop` ends it");
    assert!(status.json()["state"] == "unresponsive" && status.json()["pid"] == pid);
    assert!(stop.code == 0 && stop.err.contains("signal") && has_exited(pid), "{stop:?}");
    assert_eq!(project.run("query needle").err, "");
}

#[test]
#[cfg_attr(
    not(target_os = "linux"),
    ignore = "it needs Linux, for a folder that is deleted while in use"
)]
fn a_working_directory_that_is_gone() {
    let project = project();
    let run = |command: &str| {
        project.bash_script(&format!("mkdir gone; cd gone; rmdir ../gone; {command}"))
    };
    run("strdb query needle $OLDPWD/a").scanned("needle\n", "working directory");
    assert_eq!(run("echo needle | strdb query needle").out, "needle\n");
    for command in ["strdb query needle", "strdb status", "strdb stop"] {
        run(command).fails_naming("working directory is gone");
    }
    assert_eq!(run("strdb prefix nee --root $OLDPWD").out, "needle\t1\n");
}

#[test]
fn a_deleted_index_file_is_written_again() {
    let project = project().indexed();
    let index = project.status_path("index_path");
    std::fs::remove_file(&index).unwrap();
    project.ok("index");
    assert!(index.exists());
    std::fs::remove_file(&index).unwrap();
    assert_eq!(project.ok("query needle"), "a:needle\n");
    eventually(|| index.exists());
    assert_eq!(project.run("check").code, 0);
}

/// Starts a search with far more output than any buffer holds, and takes its first byte.
fn stalled_search(project: &Project, flags: &str) -> std::process::Child {
    let mut command = project.command(&format!("query {flags}"));
    let mut search = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    search.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    search
}

#[test]
fn a_daemon_that_dies_partway_through_the_output() {
    let project = project();
    project.write("long", "line\n".repeat(500_000));
    project.ok("index");
    let search = stalled_search(&project, "line");
    kill(project.pid());
    let output = search.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("before it had answered in full"));
    assert!(output.stdout.len() < "long:line\n".len() * 500_000 - 1);
}

#[test]
fn a_file_that_vanishes_during_a_search_is_passed_over() {
    // An ignored file is read from disk, and with one thread not before the output ahead is taken.
    let project = Project::with(&[("strdb.toml", ""), (".ignore", "*.log"), ("z.log", "line\n")]);
    project.write("a.log", "line\n".repeat(1_000_000));
    project.ok("index");
    let search = stalled_search(&project, "-u -j1 line");
    std::fs::remove_file(project.path("z.log")).unwrap();
    let output = search.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
    assert!(output.stdout.ends_with(b"a.log:line\n"));
}

#[test]
#[cfg(target_os = "linux")]
fn indexing_is_retried_unasked_once_there_is_room() {
    let project = project();
    project.write("large", (0..200_000).map(|at| format!("word{at}\n")).collect::<String>());
    // A limit on the size of files fails a write as a full disk does.
    project.bash_script("ulimit -Sf 64; strdb index").fails_naming("unavailable");
    project.bash_script("ulimit -Sf 64; strdb query needle").scanned("a:needle\n", "unavailable");
    let pid = rustix::process::Pid::from_raw(project.pid());
    let own = rustix::process::getrlimit(rustix::process::Resource::Fsize);
    rustix::process::prlimit(pid, rustix::process::Resource::Fsize, own).unwrap();
    // Asking the daemon anything could be what prompts it, so only its files are watched.
    let segments = project.status_path("index_path").with_file_name("segments");
    let is_large =
        |entry: std::fs::DirEntry| entry.metadata().is_ok_and(|file| file.len() > 1 << 20);
    eventually(|| segments.read_dir().into_iter().flatten().flatten().any(is_large));
    eventually(|| project.status()["state"] == "ready");
    assert_eq!(project.bash_script("ulimit -Sf 64; strdb query needle").err, "");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for ulimit")]
fn no_daemon_starts_with_too_few_descriptors() {
    let project = Project::fixture().committed();
    let under = |limit: u32, arguments: &str| {
        project.bash_script(&format!("ulimit -n {limit}; {STRDB} {arguments}"))
    };
    for limit in [16, 20, 63] {
        let cause = format!("allows only {limit} open files");
        under(limit, "index").fails_naming(&cause);
        under(limit, "query -c restock_count").scanned("src/inventory.c:2\n", &cause);
        under(limit, "prefix stock_t").scanned("stock_total\t4\n", &cause);
    }
    assert!(under(64, "index").out.contains(": 5 files"));
}
