//! Keeps the user's text from being taken for anything else.

use std::fmt::Write;

/// Shows control characters, which could drive a terminal, and marks where a long line is cut.
pub(super) fn for_terminal(text: &str, most_characters: usize) -> String {
    let is_plain = |plain, byte| plain & matches!(byte, b' '..=b'~' | b'\t');
    if text.len() <= most_characters && text.bytes().fold(true, is_plain) {
        return text.into();
    }
    let mut out = String::new();
    for (at, c) in text.chars().enumerate() {
        match c {
            _ if at == most_characters => return out + "…",
            _ if c.is_control() && c != '\t' => out.extend(c.escape_debug()),
            _ => out.push(c),
        }
    }
    out
}

/// For XML content, or an attribute if `is_attribute`. What XML cannot hold at all is replaced.
pub(super) fn for_xml(text: &str, is_attribute: bool) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '\n' | '\t' | '"' if !is_attribute => out.push(c),
            '\n' | '\t' | '\r' | '"' => drop(write!(out, "&#{};", c as u32)),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => out.push(char::REPLACEMENT_CHARACTER),
            _ => out.push(c),
        }
    }
    out
}

/// A run of backticks longer than any in `text`, and at least `fewest`.
pub(super) fn fence(text: &str, fewest: usize) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    "`".repeat(fewest.max(longest + 1))
}

/// A Markdown code span, in which nothing is markup.
pub(super) fn code_span(text: &str) -> String {
    let (text, fence) = (for_terminal(text, usize::MAX), fence(text, 1));
    let padding = if fence.len() > 1 { " " } else { "" };
    format!("{fence}{padding}{text}{padding}{fence}")
}

/// For the message of a GitHub workflow command, which a line break would end.
pub(super) fn for_workflow_message(text: &str) -> String {
    let lines = text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    for_terminal(&lines, usize::MAX)
}

/// For a property of such a command, which a comma or a colon would end too.
pub(super) fn for_workflow_property(text: &str) -> String {
    for_workflow_message(text).replace(':', "%3A").replace(',', "%2C")
}

/// A cell that no spreadsheet takes for a formula: an apostrophe goes before what would begin one. That holds
/// after a semicolon, a tab or a line break too, at which some programs begin a cell whatever the quotes say.
pub(super) fn for_csv(text: &str) -> String {
    const SIGNS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let is_formula = |part: &str| {
        part.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(SIGNS)
            || part.starts_with(['\t', '\r'])
    };
    let parts = text.split_inclusive([';', '\t', '\n', '\r']).enumerate();
    let guard = |(at, part): (usize, &str)| {
        let needs_guard = is_formula(part) && (at == 0 || !part.trim().is_empty());
        format!("{}{part}", if needs_guard { "'" } else { "" })
    };
    let cell = String::from_iter(parts.map(guard));
    let needs_quotes = cell.contains([',', '"', '\n', '\r']);
    if needs_quotes { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}

/// A relative URI for a path.
pub(super) fn for_uri(path: &[u8]) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte);
    path.iter()
        .map(|&b| if is_plain(b) { char::from(b).to_string() } else { format!("%{b:02X}") })
        .collect()
}

#[test]
fn text_stays_text() {
    assert_eq!(for_terminal("a\x1b[2J\tb\n", 99), "a\\u{1b}[2J\tb\\n");
    assert_eq!(for_terminal("abcd", 3), "abc…");
    assert_eq!(for_xml("]]><\"\x01\n", true), "]]&gt;&lt;&#34;\u{fffd}&#10;");
    assert_eq!(code_span("`a``<b>\n"), "``` `a``<b>\\n ```");
    assert_eq!(for_workflow_property("a,b::c%\n::error"), "a%2Cb%3A%3Ac%25%0A%3A%3Aerror");
    assert_eq!(
        ["a-b.c", "=1+1", " @a", "\t=a", "a;-1", "a,\"b\"\n=c", "a;\"=1"].map(for_csv),
        ["a-b.c", "'=1+1", "' @a", "'\t'=a", "a;'-1", "\"a,\"\"b\"\"\n'=c\"", "\"a;'\"\"=1\""]
    );
    assert_eq!(for_uri(b"a b/c:\xff#"), "a%20b/c%3A%FF%23");
}
