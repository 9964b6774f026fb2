//! Comments that speak to duplicate detection, by switching it off and on again.

use std::ops::{Range, RangeInclusive};
use std::sync::LazyLock;

use regex_automata::meta::Regex;

use super::count_newlines;
use super::lexer::Token;

/// Every marker that switches detection off holds one of these.
pub(crate) const OFF_MARKERS: [&str; 2] = [":ignore-start", "CPD-OFF"];

/// Where a file has detection switched off.
#[derive(Clone, Default)]
pub(crate) struct Ignored {
    /// The lines of each region, in order.
    pub regions: Vec<RangeInclusive<u32>>,
    /// Whether the last is never closed, and so runs to the end of the file.
    pub is_unclosed: bool,
}

/// Takes out the `tokens` that lie between markers, and returns the index of each gap. In a language without
/// `comments`, a marker counts anywhere.
pub(super) fn remove_ignored(
    tokens: &mut Vec<Token>,
    text: &[u8],
    comments: Option<&[Range<usize>]>,
) -> (Vec<usize>, Ignored) {
    let whole = 0..text.len();
    let (regions, is_unclosed) =
        switched_off(text, comments.unwrap_or(std::slice::from_ref(&whole)));
    let mut line_of = line_counter(text);
    let lines = regions.iter().map(|bytes| line_of(bytes.start)..=line_of(bytes.end - 1)).collect();
    (remove_regions(tokens, &regions), Ignored { regions: lines, is_unclosed })
}

/// Gives the line of each of some ascending offsets.
fn line_counter(text: &[u8]) -> impl FnMut(usize) -> u32 {
    let (mut counted, mut line) = (0, 1);
    move |offset| {
        line += count_newlines(&text[std::mem::replace(&mut counted, offset)..offset]) as u32;
        line
    }
}

/// The number of the comment that holds this offset.
fn comment_at(comments: &[Range<usize>], offset: usize) -> Option<usize> {
    let next = comments.partition_point(|comment| comment.end <= offset);
    comments.get(next)?.contains(&offset).then_some(next)
}

/// The byte ranges between markers, and whether the last is never closed.
fn switched_off(text: &[u8], comments: &[Range<usize>]) -> (Vec<Range<usize>>, bool) {
    static MARKER: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new("(?:strdb|jscpd):ignore-(?:start|end)|CPD-(?:OFF|ON)").expect("it is valid")
    });
    let mut regions = Vec::new();
    let mut start = None;
    for marker in MARKER.find_iter(text).filter(|own| comment_at(comments, own.start()).is_some()) {
        if text[marker.range()].ends_with(b"start") || text[marker.range()].ends_with(b"OFF") {
            start.get_or_insert(marker.start());
        } else {
            regions.extend(start.take().map(|start| start..marker.end()));
        }
    }
    regions.extend(start.map(|start| start..text.len()));
    (regions, start.is_some())
}

fn remove_regions(tokens: &mut Vec<Token>, regions: &[Range<usize>]) -> Vec<usize> {
    let mut breaks = Vec::new();
    if regions.is_empty() {
        return breaks;
    }
    let mut regions = regions.iter().peekable();
    let mut kept = 0;
    tokens.retain(|token| {
        while regions.next_if(|region| region.end <= token.start as usize).is_some() {
            breaks.push(kept);
        }
        let keep = regions.peek().is_none_or(|region| (token.start as usize) < region.start);
        kept += usize::from(keep);
        keep
    });
    breaks
}
