//! The edits that a replacement would make to a whole root, for an editor.

use std::path::Path;

use super::{Edit, Replacement, Replacer};
use crate::Result;
use crate::cancel::Cancel;
use crate::index::analysis::Reading;
use crate::index::{LiveIndex, absolute};
use crate::paths::{as_path, printable};
use crate::query::Buffers;
use crate::query::find::{Query, find};

/// Gives `emit` each file that has a match, with its text and its edits, in path order. Returns whether the
/// query's limit left any out, and a message for each file that could not be read.
pub fn edits_in_tree(
    query: &Query,
    replacement: Replacement,
    sources @ (index, buffers): (Option<&LiveIndex>, &Buffers),
    cancel: &Cancel,
    mut emit: impl FnMut(&Path, &[u8], Vec<Edit>),
) -> Result<(bool, Vec<String>)> {
    let replacer = Replacer::new(&query.as_pattern(), replacement, cancel)?;
    let mut pattern = replacer.pattern_for_files();
    let for_files = Query {
        pattern: pattern.alternatives.remove(0),
        other_patterns: pattern.alternatives,
        case: pattern.case,
        whole_word: query.whole_word && !query.multiline,
        limit: query.limit.filter(|_| !query.multiline),
        wants_one_line: true,
        ..query.clone()
    };
    let mut found = find(&for_files, sources, usize::MAX, cancel)?;
    found.lines.dedup_by(|a, b| a.path == b.path);
    let mut left = query.limit.unwrap_or(usize::MAX);
    for path in found.lines.iter().map(|line| &line.path) {
        cancel.check()?;
        let read = |index: &LiveIndex| {
            let text = Reading::text_of(&absolute(index.root(), path), &index.settings());
            let text = text.map_err(|error| error.to_string())?;
            text.map_err(|content| content.reason_skipped().unwrap_or_default().1)
        };
        let text =
            buffers.get(path).map(|buffer| Ok(buffer.text.to_vec())).or_else(|| index.map(read));
        let text = text.transpose().unwrap_or_else(|cause| {
            found.errors.push(format!("{}: {cause}", printable(as_path(path))));
            None
        });
        let text = text.unwrap_or_default();
        let mut edits = replacer.edits(&text)?;
        let is_cut = edits.len() > left;
        edits.truncate(left);
        left -= edits.len();
        if !edits.is_empty() {
            emit(as_path(path), &text, edits);
        }
        if is_cut {
            return Ok((true, found.errors));
        }
    }
    Ok((found.truncated, found.errors))
}
