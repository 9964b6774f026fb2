//! Comments that speak to duplicate detection, by switching it off and on again, or by accepting a copy.

use std::ops::{Range, RangeInclusive};
use std::sync::LazyLock;

use bstr::ByteSlice;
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

const ACCEPT: &str = "strdb:accept";
/// What ends a comment in some language, and so is no part of a reason.
const COMMENT_ENDS: [&str; 12] =
    ["*/", "\"\"\"", "'''", "-->", "--%>", "--}}", "*)", "-}", "#}", "#>", "=#", "]]"];

/// A comment that accepts a copy.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Accept {
    pub line: u32,
    /// The line after it, or after the comments that go on from it.
    next_line: u32,
    /// Without one, it accepts nothing.
    pub reason: Option<String>,
}

impl Accept {
    /// Whether it stands in these lines, or right before them.
    pub fn covers(&self, [start, end]: [u32; 2]) -> bool {
        self.line <= end && start <= self.next_line
    }
}

/// The comments that accept a copy, in order. In a language without `comments`, a marker counts anywhere.
pub(super) fn accepts(text: &[u8], comments: Option<&[Range<usize>]>) -> Vec<Accept> {
    let (mut line_of, mut last_line_of, mut last_end) = (line_counter(text), line_counter(text), 0);
    let read = |at: usize| {
        let line_end = text[at..].find_byteset(b"\r\n").map_or(text.len(), |length| at + length);
        let following = comments.map(|all| Some(&all[comment_at(all, at)?..]));
        let own_line = at..line_end;
        let following = following.unwrap_or(Some(std::slice::from_ref(&own_line)))?;
        let rest = text.get(at + ACCEPT.len()..line_end.min(following[0].end))?.to_str_lossy();
        let rest = COMMENT_ENDS.iter().find_map(|end| rest.strip_suffix(end)).unwrap_or(&rest);
        // Anything else makes it another word, or a mention of the marker.
        if rest.starts_with(|c: char| !c.is_whitespace() && c != ':') {
            return None;
        } else if last_end <= at {
            last_end = end_of_run(following, text);
        }
        let reason = rest.trim_start_matches(':').trim();
        Some(Accept {
            line: line_of(at),
            next_line: last_line_of(last_end - 1) + 1,
            reason: (!reason.is_empty()).then(|| reason.into()),
        })
    };
    memchr::memmem::find_iter(text, ACCEPT).filter_map(read).collect()
}

/// Where the first of the `comments` ends, with those that follow it before any code or blank line.
fn end_of_run(comments: &[Range<usize>], text: &[u8]) -> usize {
    let are_joined = |first: &Range<usize>, next: &Range<usize>| {
        let between = &text[first.end..next.start];
        between.trim_ascii().is_empty() && count_newlines(between) <= 1
    };
    comments.chunk_by(are_joined).next().and_then(<[_]>::last).map_or(0, |last| last.end)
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

#[test]
fn an_accept_has_a_reason_and_reaches_past_the_comments_that_follow_it() {
    let languages = super::languages::Languages::built_in();
    for (path, text, expected) in [
        ("a.c", "a; // strdb:accept they part\r\nb;", Some((1, 2, Some("they part")))),
        ("a.c", "\n/* strdb:accept: why*/ a;", Some((2, 3, Some("why")))),
        ("a.c", "/* strdb:accept a long\n * reason */\nb;", Some((1, 3, Some("a long")))),
        ("a.py", "# strdb:accept größer\n# more\n\n# apart\nb", Some((1, 3, Some("größer")))),
        ("a.py", "def f():\n  '''strdb:accept why'''\n  b", Some((2, 3, Some("why")))),
        ("a.html", "<!-- strdb:accept -->\n<p>", Some((1, 2, None))),
        ("a.c", "// strdb:accepted by all", None),
        ("a.c", "f(\"strdb:accept in a string\");", None),
    ] {
        let language = (languages, languages.of_file(path.as_bytes(), b"").unwrap());
        let found = super::tokens::SourceTokens::new(b"", text.as_bytes(), language, false).accepts;
        let found = found.first().map(|own| (own.line, own.next_line, own.reason.as_deref()));
        assert_eq!(found, expected, "{text}");
    }
}
