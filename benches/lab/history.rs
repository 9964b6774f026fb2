//! The gate on real history: what it says of each of a repository's last commits, and how soon.

use std::collections::HashSet;
use std::path::Path;

use serde_json::Value;

use crate::harness::{Lab, median, timed};

const COMMITS: usize = 100;

pub fn git(lab: &Lab, arguments: &[&str]) -> String {
    let identity =
        ["-c", "user.name=bench", "-c", "user.email=bench@example.com", "-c", "gc.auto=0"];
    let output = timed(lab.program("git", &identity).args(arguments)).1;
    assert!(output.status.success(), "{output:?}");
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// A clone of the repository, and its commits from the newest on, each as its hash and its subject.
fn clone(repository: &Path) -> (Lab, String) {
    let lab = Lab::generated();
    git(&lab, &["clone", "-q", "--shared", &repository.to_string_lossy(), "."]);
    let commits = git(&lab, &["log", "--first-parent", "--min-parents=1", "--format=%h %s"]);
    (lab, commits)
}

fn check_out(lab: &Lab, commit: &str) {
    git(lab, &["checkout", "-q", "--force", commit.split(' ').next().unwrap()]);
}

/// Whether the work tree fails against the commit before, and the report.
fn gate(lab: &Lab, format: &str) -> (bool, String) {
    let flags = ["--no-daemon", "--since", "HEAD~1", "--format", format];
    let output = timed(&mut lab.strdb("dupes", &flags)).1;
    assert!(matches!(output.status.code(), Some(0 | 1)), "{output:?}");
    (!output.status.success(), String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Gates each commit against its first parent, in a clone, and prints every report that fails.
/// Then it pastes an old block into that commit, which must fail.
pub fn replay(repository: &Path) {
    let ((lab, commits), mut rng) = (clone(repository), fastrand::Rng::with_seed(1));
    let commits: Vec<_> = commits.lines().take(COMMITS).collect();
    let (mut failures, mut pastes) = (0, 0);
    for commit in &commits {
        check_out(&lab, commit);
        let (has_failed, report) = gate(&lab, "text");
        if has_failed {
            println!("== {commit}\n{report}");
        }
        failures += usize::from(has_failed);

        let Some(path) = paste(&lab, &mut rng) else { continue };
        let report: Value = serde_json::from_str(&gate(&lab, "json").1).unwrap();
        let mut places = report["groups"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|group| group["occurrences"].as_array().unwrap());
        assert!(
            places.any(|place| place["new"] == true && place["path"] == *path),
            "{commit}: a paste into {path} passed:\n{}",
            git(&lab, &["diff"])
        );
        pastes += 1;
    }
    let commits = commits.len();
    println!("{commits} commits: {failures} failed; all {pastes} pastes failed");
}

/// Appends a block that is in some group to another file of its language, by choice one that the
/// commit changed, and returns that file's path. It passes over a block that would make no copy: lines
/// that are cut out of a long string or a signature, and code that the commit deleted elsewhere, which would only move.
fn paste(lab: &Lab, rng: &mut fastrand::Rng) -> Option<String> {
    let report: Value = serde_json::from_slice(
        &timed(&mut lab.strdb("dupes", &["--no-daemon", "--format", "json"])).1.stdout,
    )
    .unwrap();
    let group = rng.choice(report["groups"].as_array()?)?;
    let (place, other) = (&group["occurrences"][0], group["occurrences"][1]["path"].as_str()?);
    let read = |path: &str| std::fs::read_to_string(lab.root.join(path)).ok();
    let (start, end) =
        (place["start_line"].as_u64()? as usize, place["end_line"].as_u64()? as usize);
    let source = read(place["path"].as_str()?)?;
    let block: String = source.split_inclusive('\n').take(end).skip(start - 1).collect();

    let mut depths = block.chars().scan(0, |depth, own| {
        *depth += i32::from(own == '(') - i32::from(own == ')');
        Some(*depth)
    });
    let is_cut = depths.any(|depth| depth < 0);
    let diff = git(lab, &["diff", "HEAD~1", "HEAD"]);
    let deleted: HashSet<_> =
        diff.lines().filter_map(|line| line.strip_prefix('-')).map(str::trim).collect();
    let lines = || block.lines().map(str::trim).filter(|line| line.len() > 3);
    if is_cut || 2 * lines().filter(|line| deleted.contains(line)).count() > lines().count() {
        return None;
    }
    let draft = lab.scratch.path().join(Path::new(other).file_name()?);
    std::fs::write(&draft, &block).unwrap();
    let like =
        timed(lab.strdb("dupes", &["--no-daemon", "--format", "json", "--like"]).arg(draft)).1;
    serde_json::from_slice::<Value>(&like.stdout).unwrap()["groups"][0].as_object()?;
    let changed = git(lab, &["diff", "--name-only", "--diff-filter=M", "HEAD~1", "HEAD"]);
    let is_skipped = |path: &str| {
        report["skipped"]
            .as_array()
            .unwrap()
            .iter()
            .any(|own| Path::new(path).starts_with(own["path"].as_str().unwrap()))
    };
    let suits = |path: &&str| {
        Path::new(path).extension() == Path::new(other).extension() && !is_skipped(path)
    };
    let target = changed.lines().find(suits).unwrap_or(other);
    lab.write(target, format!("{}\n{block}", read(target)?));
    Some(target.to_owned())
}

/// Times `--since` after a change to one file, in a git copy of the tree.
pub fn one_file(original: &Lab) {
    let lab = Lab::generated();
    assert!(original.program("cp", &["-R", "."]).arg(&lab.root).status().unwrap().success());
    git(&lab, &["init", "-q"]);
    git(&lab, &["-c", "core.compression=0", "add", "-A"]);
    git(&lab, &["commit", "-qm", "start"]);
    lab.order("index");
    let file = Some(lab.root.join("fs/ext4/inode.c"))
        .filter(|file| file.exists())
        .or_else(|| lab.files(&["-tc"]).pop())
        .unwrap();
    let text = std::fs::read_to_string(&file).unwrap();
    lab.write(&file, text.replacen("return 0;", "return 1;", 1));
    lab.order("index");
    let command = &mut lab.strdb("dupes", &["--since", "HEAD"]);
    print!("{}", String::from_utf8_lossy(&timed(command).1.stdout).lines().last().unwrap());
    let (ours, scan) = (median(9, command), lab.scan_time());
    println!(
        "\n--since: {:.0} ms, {:.2} times an rg scan of {:.0} ms",
        ours * 1e3,
        ours / scan,
        scan * 1e3
    );
}
