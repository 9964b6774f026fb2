//! Where strings, regexes, heredocs and block comments end. Each function looks at the text from
//! the opener on, and gives the length of the whole construct.

use foldhash::HashMap;
use memchr::memmem;

use crate::text::identifiers::is_ascii_word;
use crate::text::languages::{Feature, Language, Quote};
use crate::text::line_end;

/// What a search found, or how many bytes it read in vain.
pub(super) type Closed<T = usize> = Result<T, usize>;

/// Where a part of a string stops.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Ending {
    Closed,
    /// At code that this bracket opens.
    Code(u8),
}

#[inline]
pub(super) fn opens(rest: &[u8], opener: &str) -> bool {
    rest.first() == opener.as_bytes().first() && rest.starts_with(opener.as_bytes())
}

pub(super) fn partner(bracket: u8) -> u8 {
    match bracket {
        b'(' => b')',
        b'[' | b'{' | b'<' => bracket + 2,
        other => other,
    }
}

fn run_of(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    bytes.iter().take_while(|&&byte| belongs(byte)).count()
}

fn through(rest: &[u8], skip: usize, closer: &[u8]) -> Closed {
    let mut starts = memchr::memchr_iter(closer[closer.len() - 1], &rest[skip..]);
    let last = starts.find(|&last| rest[skip..=skip + last].ends_with(closer));
    last.map(|last| skip + last + 1).ok_or(rest.len())
}

pub(super) fn block_comment(rest: &[u8], open: &str, close: &str, language: &Language) -> Closed {
    // D has both kinds, and only this one nests.
    match language.has(Feature::NestedComments) || open == "/+" {
        true => nested(rest, open.as_bytes(), close.as_bytes(), false),
        false => through(rest, open.len(), close.as_bytes()),
    }
}

/// A comment that no row of the table can describe.
pub(super) fn unlisted_comment(rest: &[u8], language: &Language) -> Closed {
    if language.has(Feature::LongBrackets) && opens(rest, "--[") {
        long_bracket(&rest[2..]).map(|length| length + 2)
    } else if language.has(Feature::RubyLiterals) && opens(rest, "=begin") {
        through(rest, 0, b"\n=end")
    } else {
        Err(0)
    }
}

/// `q{…}` and its like, where `word` is the length of the letters.
pub(super) fn perl_quoted(rest: &[u8], word: usize) -> Closed {
    match (&rest[..word], rest.get(word)) {
        (b"q" | b"qq" | b"qw" | b"qr" | b"m", Some(&open)) if b"({[</|!#".contains(&open) => {
            nested(&rest[word..], &[open], &[partner(open)], true).map(|length| word + length)
        }
        _ => Err(0),
    }
}

fn nested(rest: &[u8], open: &[u8], close: &[u8], escapes: bool) -> Closed {
    let (mut at, mut depth) = (open.len(), 1);
    while at < rest.len() {
        if rest[at..].starts_with(close) {
            (at, depth) = (at + close.len(), depth - 1);
            if depth == 0 {
                return Ok(at);
            }
        } else if rest[at..].starts_with(open) {
            (at, depth) = (at + open.len(), depth + 1);
        } else {
            at += 1 + usize::from(escapes && rest[at] == b'\\');
        }
    }
    Err(rest.len())
}

/// A string from `skip` bytes on, in which `escape` quotes the byte after it.
pub(super) fn quoted(
    rest: &[u8],
    skip: usize,
    quote: &Quote,
    escape: Option<u8>,
) -> Closed<(usize, Ending)> {
    let mut at = skip;
    while let Some(&byte) = rest.get(at) {
        if opens(&rest[at..], &quote.close) {
            at += quote.close.len();
            // Where nothing can escape the quote, writing the quote twice does.
            if quote.escape.is_some() || quote.close.len() > 1 || !opens(&rest[at..], &quote.close)
            {
                return Ok((at, Ending::Closed));
            }
        } else if let Some(code) = quote.interpolations.iter().find(|code| opens(&rest[at..], code))
        {
            return Ok((at + code.len(), Ending::Code(rest[at + code.len() - 1])));
        } else if Some(byte) == escape {
            at += 1 + usize::from(rest[at + 1..].starts_with(b"\r\n"));
        } else if byte == b'\n' && !quote.multi_line {
            break;
        }
        at += 1;
    }
    Err(at)
}

/// A literal whose first `prefix` bytes are letters: `b'x'`, `r#"…"#`, `R"(…)"`, `f"…"`.
pub(super) fn prefixed(rest: &[u8], prefix: usize, language: &Language) -> Closed {
    let (letters, body) = rest.split_at(prefix);
    let length = match letters {
        b"r" | b"br" | b"cr" if language.has(Feature::RustRawStrings) => hashed(body),
        [.., b'R'] if body[0] == b'"' && language.has(Feature::CppRawStrings) => {
            let tag = body[1..].iter().take(17).position(|&byte| byte == b'(').ok_or(0usize)?;
            through(body, tag + 2, &[b")", &body[1..=tag], b"\""].concat())
        }
        _ if language.has(Feature::FixedNames) || language.has(Feature::Transposes) => Err(0),
        _ if !letters.iter().all(|letter| b"bcfrtuBFLRU8".contains(letter)) => Err(0),
        _ if body[0] == b'\'' && language.has(Feature::ShortCharacters) => character(body),
        _ => match language.quotes.iter().find(|quote| opens(body, &quote.open)) {
            Some(quote) if quote.interpolations.is_empty() => {
                quoted(body, quote.open.len(), quote, quote.escape).map(|(length, _)| length)
            }
            _ => Err(0),
        },
    };
    length.map(|length| prefix + length)
}

/// A literal that no row of quotes describes.
pub(super) fn unquoted(rest: &[u8], language: &Language, wants_value: bool) -> Closed {
    let has = |feature| language.has(feature);
    match rest {
        [b'\'', ..] if has(Feature::ShortCharacters) => character(rest),
        [b'#', ..] if has(Feature::SwiftRawStrings) => hashed(rest),
        [b'[', ..] if has(Feature::LongBrackets) => long_bracket(rest),
        [b'$', after @ ..] if has(Feature::DollarQuotes) => {
            let tag = run_of(after, |byte| byte.is_ascii_alphabetic() || byte == b'_');
            let mark = rest.get(..tag + 2).filter(|mark| mark.ends_with(b"$")).ok_or(tag)?;
            through(rest, mark.len(), mark)
        }
        [b'$', b'\'' | b'"' | b'`', ..]
            if has(Feature::RubyLiterals) || has(Feature::PerlLiterals) =>
        {
            Ok(2)
        }
        [b'$', b'\\', b'!'..=b'~', ..] if has(Feature::DollarCharacters) => Ok(3),
        [b'$', b'!'..=b'~', ..] if has(Feature::DollarCharacters) => Ok(2),
        [b'\\', b'!'..=b'~', ..] | [b'?', b'"', ..] if has(Feature::LispCharacters) => Ok(2),
        [b'%', after @ ..] if has(Feature::RubyLiterals) => {
            let letter = usize::from(after.first().is_some_and(|kind| b"wWiIqQrx".contains(kind)));
            let open = after.get(letter).filter(|open| b"([{<|!/".contains(open));
            let open = *open.filter(|_| wants_value || letter == 1).ok_or(0usize)?;
            nested(&after[letter..], &[open], &[partner(open)], true).map(|n| n + 1 + letter)
        }
        [b'/', next, ..] if wants_value && *next != b'/' && has(Feature::RegexLiterals) => {
            regex(rest)
        }
        _ => Err(0),
    }
}

fn character(rest: &[u8]) -> Closed {
    let body = match rest {
        [_, b'\\', _, after @ ..] => {
            2 + run_of(&after[..after.len().min(10)], |byte| byte != b'\'' && byte != b'\n')
        }
        _ => bstr::decode_utf8(&rest[1..]).1,
    };
    if rest.get(1 + body) == Some(&b'\'') { Ok(body + 2) } else { Err(0) }
}

fn hashed(rest: &[u8]) -> Closed {
    let hashes = run_of(rest, |byte| byte == b'#');
    if rest.get(hashes) != Some(&b'"') {
        return Err(hashes);
    }
    through(rest, hashes + 1, &[b"\"", &rest[..hashes]].concat())
}

fn long_bracket(rest: &[u8]) -> Closed {
    let level = run_of(&rest[1..], |byte| byte == b'=');
    if rest.get(level + 1) != Some(&b'[') {
        return Err(level);
    }
    through(rest, level + 2, &[b"]", &rest[1..=level], b"]"].concat())
}

fn regex(rest: &[u8]) -> Closed {
    let (mut at, mut in_class) = (1, false);
    while let Some(&byte) = rest.get(at).filter(|&&byte| byte != b'\n') {
        at += 1;
        match byte {
            b'\\' => at += 1,
            b'[' | b']' => in_class = byte == b'[',
            b'/' if !in_class => return Ok(at + run_of(&rest[at..], is_ascii_word)),
            _ => {}
        }
    }
    Err(at)
}

/// The length of an opener such as `<<-'END'`, and its tag.
pub(super) fn heredoc_opener<'t>(rest: &'t [u8], language: &Language) -> Option<(usize, &'t [u8])> {
    let is_shell = language.has(Feature::ShellWords);
    let mut after = rest.strip_prefix(b"<<")?;
    let marks: &[u8] = if is_shell { b"- \\" } else { b"-~<" };
    after = &after[run_of(&after[..after.len().min(3)], |byte| marks.contains(&byte))..];
    let quotes = usize::from(matches!(after, [b'\'' | b'"', ..]));
    let tag = &after[quotes..][..run_of(&after[quotes..], is_ascii_word)];
    let is_closed = quotes == 0 || after.get(tag.len() + 1) == after.first();
    let first = tag.first().filter(|first| is_closed && !first.is_ascii_digit())?;
    // `list <<item` appends in Ruby, where a bare tag is in capitals by custom.
    let is_marked = is_shell || quotes == 1 || rest.len() - after.len() > 2;
    (is_marked || first.is_ascii_uppercase())
        .then_some((rest.len() - after.len() + tag.len() + 2 * quotes, tag))
}

/// A heredoc's lines, through the `tag` that stands alone (but for PHP's `;` or `)`) on the last.
pub(super) fn heredoc_body(rest: &[u8], tag: &[u8]) -> Closed {
    let mut start = 0;
    while start < rest.len() {
        let line = &rest[start..line_end(rest, start)];
        let after = line.trim_ascii().strip_prefix(tag);
        if after.is_some_and(may_follow_tag) {
            return Ok(start + memmem::find(line, tag).unwrap_or(0) + tag.len());
        }
        start += line.len() + 1;
    }
    Err(rest.len())
}

/// The lines of a file that could end a heredoc. `1 << BIT` opens none, since no line ends it.
pub(super) struct HeredocEnds<'t> {
    text: &'t [u8],
    /// Where each tag stands last. It is filled at the first question.
    last_places: Option<HashMap<&'t [u8], usize>>,
}

impl<'t> HeredocEnds<'t> {
    pub fn of(text: &'t [u8]) -> Self {
        Self { text, last_places: None }
    }

    /// Whether a line that begins after `at` would end a heredoc with this tag.
    pub fn closes(&mut self, tag: &[u8], at: usize) -> bool {
        let text = self.text;
        let tag_of_line = |newline: usize| {
            let line = text[newline + 1..line_end(text, newline + 1)].trim_ascii();
            let (tag, after) = line.split_at(run_of(line, is_ascii_word));
            may_follow_tag(after).then_some((tag, newline))
        };
        let find = || memchr::memchr_iter(b'\n', text).filter_map(tag_of_line).collect();
        self.last_places.get_or_insert_with(find).get(tag).is_some_and(|&place| place > at)
    }
}

fn may_follow_tag(after: &[u8]) -> bool {
    after.first().is_none_or(|next| b";),".contains(next))
}
