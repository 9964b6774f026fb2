//! The text of git's objects, with as little as possible asked of a server.

use bstr::ByteSlice;
use foldhash::HashSet;
use rayon::prelude::*;

use super::git::Git;
use super::objects::Object;
use crate::Result;
use crate::error::{AtPath, invalid};
use crate::paths::as_path;

/// The bytes of each object as git would check it out, through smudge filters and the like. A file of Git LFS
/// is never downloaded, and is `None` unless the repository has it in at most `most_bytes`.
pub(super) fn read(git: &Git, objects: &[Object], most_bytes: u64) -> Result<Vec<Option<Vec<u8>>>> {
    if objects.is_empty() {
        return Ok(Vec::new());
    }
    let ids = lines_of_ids(objects);
    if git.is_partial_clone()? {
        // To pack them, git fetches all that it lacks at once. To print them, it fetches each by itself.
        git.run_with_input(&["pack-objects", "--quiet", "--stdout", "--window=0"], &ids)?;
    }
    let batch = git.run_with_input(&["cat-file", "--batch"], &ids)?;
    let mut rest = &batch[..];
    let blobs = objects.iter().map(|_| next_blob(&mut rest)).collect::<Result<Vec<_>>>()?;

    let filtered = filtered_paths(git, objects)?;
    if filtered.is_empty() {
        return Ok(blobs.into_iter().map(Some).collect());
    }
    let prefix = git.prefix()?;
    let store = git.root.join(as_path(&git.line(&["rev-parse", "--git-common-dir"])?));
    let check_out = |(blob, object): (Vec<u8>, &Object)| {
        if !filtered.contains(object.path) {
            return Ok(Some(blob));
        } else if let Some(id) = large_file_id(&blob) {
            let path = store.join(format!("lfs/objects/{}/{}/{id}", &id[..2], &id[2..4]));
            let is_at_hand = path.metadata().is_ok_and(|file| file.len() <= most_bytes);
            return is_at_hand.then(|| std::fs::read(&path).at(&path)).transpose();
        }
        // A batch gives the wrong sizes for filtered files, so those are asked for one at a time.
        let path = [b"--path=", prefix, object.path].concat();
        git.run(&[&b"cat-file"[..], b"--filters", &path, object.id].map(as_path)).map(Some)
    };
    blobs.into_par_iter().zip(objects).map(check_out).collect()
}

/// The hash of the file that the blob stands for, if it is a pointer of Git LFS.
fn large_file_id(blob: &[u8]) -> Option<&str> {
    let mut lines = blob.strip_prefix(b"version https://git-lfs.github.com/spec/")?.lines();
    let id = lines.find_map(|line| line.strip_prefix(b"oid sha256:"))?;
    id.to_str().ok().filter(|id| id.len() == 64 && id.bytes().all(|own| own.is_ascii_hexdigit()))
}

/// The bytes in all of the objects.
pub(super) fn size(git: &Git, objects: &[Object]) -> Result<u64> {
    let ask = ["cat-file", "--buffer", "--batch-check=%(objectsize)"];
    let sizes = git.run_with_input(&ask, &lines_of_ids(objects))?;
    Ok(sizes.lines().filter_map(|size| size.to_str().ok()?.parse::<u64>().ok()).sum())
}

fn lines_of_ids(objects: &[Object]) -> Vec<u8> {
    objects.iter().flat_map(|object| [object.id, b"\n"].concat()).collect()
}

fn next_blob(batch: &mut &[u8]) -> Result<Vec<u8>> {
    let header = batch
        .split_off(..batch.find_byte(b'\n').map_or(0, |end| end + 1))
        .unwrap_or_default()
        .to_str_lossy();
    let size = header.split_whitespace().nth(2).and_then(|size| size.parse().ok());
    let blob = size.and_then(|size: usize| Some(batch.split_off(..size + 1)?[..size].to_vec()));
    blob.ok_or_else(|| {
        invalid(format!("git cannot give an old version of a file: {}", header.trim()))
    })
}

/// The paths whose attributes change more than their line endings.
fn filtered_paths(git: &Git, objects: &[Object]) -> Result<HashSet<Vec<u8>>> {
    let paths: Vec<u8> = objects.iter().flat_map(|object| [object.path, b"\0"].concat()).collect();
    let check = ["check-attr", "--stdin", "-z", "filter", "ident", "working-tree-encoding"];
    let answer = git.run_with_input(&check, &paths)?;
    let fields: Vec<_> = answer.split_str("\0").collect();
    let set = fields
        .as_chunks()
        .0
        .iter()
        .filter(|[_, _, value]| !matches!(*value, b"unspecified" | b"unset"));
    Ok(set.map(|[path, _, _]| path.to_vec()).collect())
}
