//! The source files as a git revision had them. Only those that have changed since are read from git.

use std::io::BufRead;

use foldhash::HashSet;

use super::corpus::{Corpus, Origin};
use super::git::Git;
use crate::Result;
use crate::error::invalid;
use crate::paths;
use crate::text::decode::decode;

/// The commit that `revision` names.
pub(super) fn resolve(git: &Git, revision: &str) -> Result<String> {
    git.run(&["rev-parse", "--git-dir"])?;
    let name = format!("{revision}^{{commit}}");
    let Ok(commit) = git.run(&["rev-parse", "--verify", "--end-of-options", &name]) else {
        return Err(invalid(format!(
            "--since: git does not know `{revision}`. In a shallow clone, fetch it first: \
             `git fetch --unshallow`, or `fetch-depth: 0` on GitHub and `GIT_DEPTH: 0` on GitLab"
        )));
    };
    Ok(String::from_utf8_lossy(commit.trim_ascii()).into_owned())
}

pub(super) fn corpus_at<'a>(now: &Corpus<'a>, git: &Git, commit: &str) -> Result<Corpus<'a>> {
    let listing = git.run(&["ls-tree", "-r", "-z", commit])?;
    let diff =
        ["diff", "--name-only", "-z", "--relative", "--no-renames", "--no-ext-diff", commit, "--"];
    let changed = git.run(&diff)?;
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
    let blobs = git.run_with_input(&["cat-file", "--batch"], &request)?;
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
