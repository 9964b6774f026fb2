//! Writes that reach a file by another name than its own, or by none.

use std::fs::File;
use std::io::Write;

use crate::support::*;

#[test]
fn a_write_through_a_name_that_is_gone() {
    for script in [
        "ln a b; echo needle >> b; rm b",
        "ln a b; echo needle >> b; echo other > new; mv new b",
        "ln a b; echo needle >> b; rm b; echo other > b",
        "ln a b; echo needle >> b; mv b c; rm c",
        "ln a b; echo needle >> b; mv b ../away",
        "ln a d/b; echo needle >> d/b; mv d ../away",
        "mkdir e; ln a e/b; echo needle >> e/b; rm e/b",
        "mkdir e; ln a e/b; echo needle >> e/b; rm -r e",
    ] {
        let project = Project::with(&[("a", "old\n"), ("d/other", "")]).settled();
        let pid = project.pid();
        // So that the name has gone before the daemon looks.
        set_suspended(pid, true);
        project.shell(script);
        set_suspended(pid, false);
        assert_eq!(project.ok("query -l needle"), "a\n", "{script}");
    }
}

#[test]
fn a_write_to_an_open_file_whose_name_was_taken() {
    for script in ["rm d/b", "rm d/b; echo other > d/b", "rm -r d", "mv d ../away"] {
        let project = Project::with(&[("a", "old\n")]);
        project.shell("mkdir d; ln a d/b");
        let project = project.indexed();
        let mut file = File::options().append(true).open(project.path("d/b")).unwrap();
        project.shell(script);
        let project = project.settled();
        file.write_all(b"needle\n").unwrap();
        assert_eq!(project.ok("query -l needle"), "a\n", "{script}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_write_to_a_linked_temporary_file() {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};
    let project = Project::empty().indexed();
    let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
    let mut file = File::from(rustix::fs::open(&project.root, flags, Mode::RWXU).unwrap());
    let unnamed = format!("/proc/self/fd/{}", file.as_raw_fd());
    rustix::fs::linkat(CWD, unnamed, CWD, project.path("a"), AtFlags::SYMLINK_FOLLOW).unwrap();
    let project = project.settled();
    file.write_all(b"needle\n").unwrap();
    drop(file);
    assert_eq!(project.ok("query -l needle"), "a\n");
}

#[test]
fn linked_ignore_files_change_together() {
    let project =
        Project::with(&[("a/.ignore", "*.log"), ("a/x.log", "needle"), ("b/x.log", "needle")]);
    project.shell("ln a/.ignore b/.ignore");
    let project = project.settled();
    project.write("a/.ignore", "*.tmp");
    assert_eq!(project.ok("query -l needle"), "a/x.log\nb/x.log\n");
}
