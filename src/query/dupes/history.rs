//! The source files as a git revision had them. Only those that have changed since are read from git.

use std::io::{BufRead, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use foldhash::HashSet;

use super::corpus::{Corpus, Origin};
use crate::error::invalid;
use crate::paths;
use crate::text::decode::decode;
use crate::{Error, Result};

/// The commit that `revision` names.
pub(super) fn resolve(root: &Path, revision: &str) -> Result<String> {
    git(root, &["rev-parse", "--git-dir"], &[])?;
    let name = format!("{revision}^{{commit}}");
    let Ok(commit) = git(root, &["rev-parse", "--verify", "--end-of-options", &name], &[]) else {
        return Err(invalid(format!(
            "--since: git does not know `{revision}`. In a shallow clone, fetch it first: \
             `git fetch --unshallow`, or `fetch-depth: 0` on GitHub and `GIT_DEPTH: 0` on GitLab"
        )));
    };
    Ok(String::from_utf8_lossy(commit.trim_ascii()).into_owned())
}

pub(super) fn corpus_at<'a>(now: &Corpus<'a>, commit: &str) -> Result<Corpus<'a>> {
    let listing = git(now.root, &["ls-tree", "-r", "-z", commit], &[])?;
    let diff =
        ["diff", "--name-only", "-z", "--relative", "--no-renames", "--no-ext-diff", commit, "--"];
    let changed = git(now.root, &diff, &[])?;
    let changed: HashSet<_> = changed.split(|&byte| byte == 0).collect();

    let (mut unchanged, mut wanted, mut request) = (Vec::new(), Vec::new(), Vec::new());
    for entry in listing.split(|&byte| byte == 0) {
        let Some(tab) = memchr::memchr(b'\t', entry) else { continue };
        let (facts, path) = (&entry[..tab], &entry[tab + 1..]);
        if facts.starts_with(b"160000") {
            // A submodule's history is its own, so its files count as they are now.
            unchanged.extend(
                now.sources.iter().filter(|source| paths::is_under(&source.path, path)).cloned(),
            );
        } else if !changed.contains(path) {
            unchanged.extend(now.position(path).map(|at| now.sources[at].clone()));
        } else if facts.starts_with(b"100") && now.takes(path, None) {
            request.extend(facts.rsplit(|&byte| byte == b' ').next().unwrap_or_default());
            request.push(b'\n');
            wanted.push(path);
        }
    }
    let mut then = now.with_sources(unchanged);
    let blobs = git(now.root, &["cat-file", "--batch"], &request)?;
    let mut rest = &blobs[..];
    for path in wanted {
        let mut header = String::new();
        let size = rest
            .read_line(&mut header)
            .ok()
            .and_then(|_| header.split_whitespace().nth(2)?.parse().ok());
        let blob = size.and_then(|size: usize| Some(&rest.split_off(..size + 1)?[..size]));
        let blob = blob.ok_or_else(|| {
            invalid(format!("--since: git cannot give a file: {}", header.trim()))
        })?;
        if let Ok((text, _)) = decode(blob.to_vec(), now.settings.encoding()) {
            then.offer(path, Origin::Given(text.into()));
        }
    }
    then.sort();
    Ok(then)
}

fn git(root: &Path, arguments: &[&str], input: &[u8]) -> Result<Vec<u8>> {
    let failure =
        |cause: &dyn std::fmt::Display| -> Error { invalid(format!("--since needs git: {cause}")) };
    let mut command = Command::new("git");
    // A daemon that a git hook started has that hook's variables. And git must not write its index.
    for name in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
        command.env_remove(name);
    }
    command
        .env("GIT_OPTIONAL_LOCKS", "0")
        .args(["-c", "diff.autoRefreshIndex=false"])
        .args(arguments)
        .current_dir(root);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().map_err(|error| failure(&error))?;
    let stdin = child.stdin.take();
    let output = std::thread::scope(|scope| {
        scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input)));
        child.wait_with_output()
    });
    match output.map_err(|error| failure(&error))? {
        output if output.status.success() => Ok(output.stdout),
        output => Err(failure(&String::from_utf8_lossy(output.stderr.trim_ascii()))),
    }
}
