//! The answer is the caller's own, whoever started the daemon.

use crate::support::*;

fn copies() -> Project {
    Project::with(&[("a.c", FUNCTION), ("b.c", FUNCTION)]).committed()
}

#[test]
fn programs_are_found_on_the_callers_path() {
    let project = copies();
    project.shell("echo needle | gzip > z.gz; PATH=/nowhere strdb index");
    assert_eq!(project.ok("query -z needle"), "z.gz:needle\n");
    assert_eq!(project.run("dupes --since HEAD").code, 0);
    assert!(project.script("PATH=/nowhere strdb query -z needle").err.contains("not on PATH"));
    crate::query::check(&project, &[("-z needle -g *.gz", "z.gz:needle\n", 0)]);
}

#[test]
fn git_has_the_callers_variables() {
    let project = copies();
    project.shell("GIT_OBJECT_DIRECTORY=/nowhere strdb index; strdb dupes --since HEAD");
    project.shell("mv .git ../store; GIT_DIR=../store GIT_WORK_TREE=. strdb dupes --since HEAD");
    // A hook's GIT_DIR holds at the top of the work tree, and the root may lie below that.
    project
        .shell("mv ../store .git; mkdir d; touch d/strdb.toml; git mv a.c b.c d; git commit -qm d");
    project.shell("export GIT_DIR=$PWD/.git; cd d; strdb dupes --no-daemon --since HEAD");
}

#[test]
fn the_global_ignore_file_is_the_callers() {
    let project = copies();
    project.shell("mkdir -p ../other/git; echo b.c > ../other/git/ignore");
    let answers = |variables: &str| {
        let script =
            "strdb query -l report; strdb prefix report; strdb dupes --threshold 0 > /dev/null";
        let ran = project.script(&format!("export {variables}; {script}"));
        (ran.out, ran.code)
    };
    for _ in 0..2 {
        assert_eq!(answers("XDG_CONFIG_HOME=$PWD/../other"), ("a.c\nreport\t1\n".into(), 0));
        assert_eq!(answers("XDG_CONFIG_HOME="), ("a.c\nb.c\nreport\t2\n".into(), 1));
        project.ok("index");
    }
}

#[test]
fn a_relative_excludes_file_applies() {
    let project = copies();
    project
        .shell("git config --global core.excludesFile excludes; echo b.c > excludes; strdb index");
    assert_eq!(project.ok("query -l report"), "a.c\n");
    assert!(project.groups("").is_empty() && project.groups("--no-daemon").is_empty());
    // ripgrep looks for it in the working directory.
    assert_eq!(project.script("mkdir d; cd d; strdb query -l report ..").out, "../a.c\n../b.c\n");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for /dev/stdin")]
fn descriptors_are_the_callers() {
    let project = copies().indexed();
    for (script, out) in [
        ("strdb query -l --ignore-file <(echo b.c) report", "a.c\n"),
        ("echo b.c | strdb query -l --ignore-file /dev/stdin report .", "./a.c\n"),
        (
            "ln -s /dev/stdin ../link; strdb query -c report ../link . < a.c",
            "../link:1\n./a.c:1\n./b.c:1\n",
        ),
        ("strdb lce /dev/stdin:4 b.c:0 < a.c", "0\n"),
        ("strdb repeats <(printf banana) | head -1", "3 bytes, 2 times: ana\n"),
    ] {
        assert_eq!(project.bash_script(script).out, out, "{script}");
    }
    project.ok("dupes --baseline ../known.json --update-baseline");
    project.bash("strdb dupes --baseline <(cat ../known.json); strdb dupes --baseline /dev/stdin < ../known.json");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for umask")]
fn a_baseline_has_the_callers_umask() {
    let project = copies();
    project.bash(
        "umask 077; strdb index; umask 022; strdb dupes --baseline known.json --update-baseline",
    );
    assert_eq!(mode(&project.path("known.json")), Some(0o644));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for setpriv")]
fn groups_are_the_callers() {
    if !is_superuser() {
        return;
    }
    let project = Project::with(&[("a", "needle\n")]);
    project.install("bin");
    project.bash("touch strdb.toml; chown 0:4242 a; chmod 640 a; install -d -o 65534 ../state");
    let as_user = |groups: &str, command: &str| {
        project.bash_script(&format!(
            "setpriv --reuid 65534 --regid 65534 {groups} ../bin/strdb {command}"
        ))
    };
    as_user("--clear-groups", "index");
    let member = [as_user("--groups 4242", "query needle"), as_user("--groups 4242", "prefix nee")];
    as_user("--groups 4242", "index");
    let (replaced, outsider) =
        (as_user("--groups 4242", "query needle"), as_user("--clear-groups", "query needle"));
    as_user("--clear-groups", "stop");
    member[0].scanned("a:needle\n", "other groups");
    member[1].scanned("needle\t1\n", "other groups");
    assert_eq!((&replaced.out[..], &replaced.err[..]), ("a:needle\n", ""));
    assert_eq!((&outsider.out[..], outsider.code), ("", 2));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for mount namespaces")]
fn another_container_gets_its_own_answers() {
    let project = Project::with(&[("strdb.toml", ""), ("d/a", "needle outside\n")]).indexed();
    if !project.can_mount() {
        return;
    }
    project.bash("mkdir ../other; touch ../other/strdb.toml; echo needle inside > ../other/b");
    let inside = |mount: &str| {
        project.bash_script(&format!("unshare -m bash -ec '{mount}; cd $PWD; strdb query needle'"))
    };
    inside("mount --bind ../other .").scanned("b:needle inside\n", "another folder");
    inside("mount --bind ../other d").scanned("d/b:needle inside\n", "other mounts");
    let same_tree = inside("mount -t tmpfs none ../other");
    assert_eq!((&same_tree.out[..], &same_tree.err[..]), ("d/a:needle outside\n", ""));
    assert_eq!(project.ok("query needle"), "d/a:needle outside\n");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for mount namespaces")]
fn what_is_mounted_on_or_in_the_tree_is_read_afresh() {
    let project = Project::empty();
    if !project.can_mount() {
        return;
    }
    let script = "mount -t tmpfs none .; cd $PWD; echo needle > old; strdb index > /dev/null
        mount -t tmpfs none .; cd $PWD; mkdir d; touch strdb.toml; echo needle > d/new; strdb query -l needle
        mount -t tmpfs none d; echo needle > d/newer; strdb query -l needle; strdb stop";
    assert_eq!(
        project.bash_script(&format!("unshare -m bash -c '{script}'")).out,
        "d/new\nd/newer\n"
    );
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for ulimit")]
fn the_starters_limits_do_not_linger() {
    for limit in ["-t 100", "-f 8"] {
        let project = copies();
        project.bash(&format!("ulimit {limit}; strdb query report"));
        let limited = project.pid();
        project.ok("index");
        let free = project.pid();
        project.bash(&format!("ulimit {limit}; strdb query report"));
        assert!(limited != free && project.pid() == free, "{limit}");
    }
}
