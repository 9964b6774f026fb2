//! `workspace/symbol` as find-in-project: any substring, ranked.

use std::ops::Range;

use bstr::ByteSlice;
use strdb::internal::query::find_where;
use strdb::internal::text::is_identifier_char;
use strdb::{Case, MatchedLine, Query, Result};
use tower_lsp::lsp_types::{SymbolInformation, SymbolKind};

use super::search::{MARGIN, around};
use super::session::Context;

const MOST_RESULTS: usize = 200;
/// How many matches each search gathers for ranking.
const GATHERED: usize = 500;
/// How much text each search for better matches may go through.
const BYTES_FOR_BETTER: usize = 8 << 20;
/// The words that a defined name follows.
const DEFINERS: &str = "fn|def|class|struct|enum|union|trait|interface|type|func|function|fun|let|const|var|val|define|mod|module|namespace|object|local";

pub fn find(context: &Context, text: &str) -> Result<Vec<SymbolInformation>> {
    if text.contains(['\n', '\r', '\0']) {
        return Ok(Vec::new());
    }
    let case =
        if text.chars().any(char::is_uppercase) { Case::Sensitive } else { Case::Insensitive };
    let first = context.find(&Query::literal(text).case(case).limit(GATHERED))?;
    let mut lines = first.lines;
    // With more matches of a name than were gathered, the best may lie further on.
    if first.truncated && text.chars().all(is_identifier_char) {
        let better =
            |query: Query, bytes| context.find_within(&query.case(case).limit(GATHERED), bytes);
        let whole = better(Query::literal(text).whole_word(true), BYTES_FOR_BETTER)?;
        let escaped = regex_syntax::escape(text);
        if whole.lines.len() < MOST_RESULTS {
            lines.extend(
                better(Query::regex(format!(r"(?-u:\b){escaped}")), BYTES_FOR_BETTER)?.lines,
            );
        }
        // A name of a letter or two is as yet only the start of what is being typed.
        if whole.truncated && (text.len() > 2 || whole.lines.len() >= MOST_RESULTS) {
            let query = Query::literal(text).case(case).whole_word(true).limit(MOST_RESULTS);
            let defines = |line: &[u8], range: &Range<usize>| rank(line, range) == (0, false);
            lines.extend(
                find_where(
                    (&query, Some(defines)),
                    context.sources(),
                    BYTES_FOR_BETTER,
                    &context.cancel,
                )?
                .lines,
            );
        }
        lines.extend(whole.lines);
    }
    let mut hits: Vec<_> = lines
        .iter()
        .flat_map(|line| {
            line.ranges.iter().map(move |range| (rank(&line.text, range), line, range))
        })
        .collect();
    hits.sort_by_key(|&(rank, line, range)| (rank, line.path(), line.number, range.start));
    hits.dedup_by_key(|&mut (_, line, range)| (line.path(), line.number, range.start));
    Ok(hits
        .into_iter()
        .take(MOST_RESULTS)
        .flat_map(|(rank, line, range)| symbol(context, line, range, !rank.1))
        .collect())
}

/// Less is better: whole identifiers, then their starts, then the rest; and definitions before uses.
fn rank(line: &[u8], range: &Range<usize>) -> (u8, bool) {
    let margin =
        &line[range.start.saturating_sub(4 * MARGIN)..line.len().min(range.end + 4 * MARGIN)];
    let start = range.start.min(4 * MARGIN);
    let (before, after) =
        (margin[..start].to_str_lossy(), margin[start + range.len()..].to_str_lossy());
    let fit = match (before.ends_with(is_identifier_char), after.starts_with(is_identifier_char)) {
        (false, false) => 0,
        (false, true) => 1,
        (true, _) => 2,
    };
    (
        fit,
        !is_definition(
            before.trim_end_matches(is_identifier_char),
            after.trim_start_matches(is_identifier_char).trim(),
        ),
    )
}

/// Judges by what stands before and after an identifier on its line.
fn is_definition(before: &str, after: &str) -> bool {
    let last_word = before.trim_end().rsplit(|c| !is_identifier_char(c)).next().unwrap_or_default();
    let is_statement =
        |word| ["return", "else", "new", "await", "throw", "if", "while", "case"].contains(&word);
    let is_type = |c| is_identifier_char(c) || " \t*&:<>,[]".contains(c);
    let has_type = before.trim_start().starts_with(is_identifier_char)
        && before.chars().all(is_type)
        && !before.split_whitespace().any(is_statement);
    match last_word {
        // In C these words also stand before each use of the type.
        "struct" | "enum" | "union" => after.is_empty() || after.starts_with(['{', '<', '(', ':']),
        "const" | "type"
            if after.starts_with(|c| is_identifier_char(c) || c == '*' || c == '&') =>
        {
            before.starts_with("type")
        }
        _ if DEFINERS.split('|').any(|word| word == last_word) => true,
        _ => {
            has_type
                && after.starts_with('(')
                && !after.ends_with(';')
                && (after.contains('{') || !before.starts_with([' ', '\t']))
        }
    }
}

#[allow(deprecated, reason = "the struct has a deprecated field, and no default")]
fn symbol(
    context: &Context,
    line: &MatchedLine,
    range: &Range<usize>,
    is_definition: bool,
) -> Option<SymbolInformation> {
    Some(SymbolInformation {
        name: around(&line.text, range),
        kind: if is_definition { SymbolKind::FUNCTION } else { SymbolKind::STRING },
        location: context.documents.locations(line, std::slice::from_ref(range)).pop()?,
        container_name: None,
        tags: None,
        deprecated: None,
    })
}

#[test]
fn definitions_are_told_from_uses() {
    for (line, expected) in [
        ("pub fn @(a: u8) {", true),
        ("static int *@(void)", true),
        ("    public void @() {", true),
        ("#define @ 3", true),
        ("struct @ {", true),
        ("struct @ *next;", false),
        ("int @(void);", false),
        ("    return @(1,", false),
        ("    x = @(1);", false),
    ] {
        let at = line.find('@').unwrap();
        assert_eq!(
            rank(line.replace('@', "name").as_bytes(), &(at..at + 4)),
            (0, !expected),
            "{line}"
        );
    }
}
