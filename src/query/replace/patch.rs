//! Unified diffs, as `git apply` and `patch` take them.

use std::ops::Range;

use bstr::ByteSlice;
use foldhash::HashMap;

use crate::Result;
use crate::cancel::Cancel;
use crate::query::diff::hunks;

const CONTEXT: usize = 3;

/// Each line of the diff between two versions of the file at `path`, with its ending.
pub fn unified(path: &[u8], versions: [&[u8]; 2], cancel: &Cancel) -> Result<Vec<Vec<u8>>> {
    let [old, new] = versions.map(|bytes| Vec::from_iter(bytes.lines_with_terminator()));
    let mut numbers = HashMap::default();
    let [old_numbers, new_numbers] = [&old, &new].map(|lines| {
        Vec::from_iter(lines.iter().map(|&line| {
            let next = numbers.len() as u32;
            *numbers.entry(line).or_insert(next)
        }))
    });
    let changes = hunks(&old_numbers, &new_numbers, cancel)?;
    let mut out = vec![header("--- ", "a/", path), header("+++ ", "b/", path)];
    for near in changes.chunk_by(|a, b| b.old.start - a.old.end <= 2 * CONTEXT) {
        let (first, last) = (&near[0], &near[near.len() - 1]);
        let (before, after) =
            (first.old.start.min(CONTEXT), (old.len() - last.old.end).min(CONTEXT));
        let [old_span, new_span] = [first.old.start..last.old.end, first.new.start..last.new.end]
            .map(|own| span(own.start - before..own.end + after));
        out.push(format!("@@ -{old_span} +{new_span} @@\n").into());
        let mut done = first.old.start - before;
        for change in near {
            add(&mut out, b" ", &old[done..change.old.start]);
            add(&mut out, b"-", &old[change.old.clone()]);
            add(&mut out, b"+", &new[change.new.clone()]);
            done = change.old.end;
        }
        add(&mut out, b" ", &old[done..done + after]);
    }
    Ok(out)
}

/// An empty span is named by the line before it.
fn span(lines: Range<usize>) -> String {
    format!("{},{}", lines.start + usize::from(!lines.is_empty()), lines.len())
}

fn add(out: &mut Vec<Vec<u8>>, sign: &[u8], lines: &[&[u8]]) {
    for &line in lines {
        match line.ends_with(b"\n") {
            true => out.push([sign, line].concat()),
            false => {
                out.extend([[sign, line, b"\n"].concat(), b"\\ No newline at end of file\n".into()])
            }
        }
    }
}

/// As git writes it: an odd name is quoted, and one with a space is ended by a tab.
fn header(sign: &str, side: &str, path: &[u8]) -> Vec<u8> {
    let is_odd = |byte: &u8| byte.is_ascii_control() || b"\"\\".contains(byte);
    let escaped =
        |byte: &u8| if is_odd(byte) { format!("\\{byte:03o}").into() } else { vec![*byte] };
    let quote = if path.iter().any(is_odd) { "\"" } else { "" };
    let end = if quote.is_empty() && path.contains(&b' ') { "\t" } else { quote };
    let name = Vec::from_iter(path.iter().flat_map(escaped));
    [[sign, quote, side].concat().as_bytes(), &name, end.as_bytes(), b"\n"].concat()
}
