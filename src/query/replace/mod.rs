//! Works out what a replacement would change. Nothing here writes a file.
//!
//! A text is matched as if its lines ended in LF, and what is put in gets the endings that the text has there.

mod case;
pub(crate) mod coding;
pub(crate) mod patch;
pub(crate) mod tree;

use std::ops::Range;

use bstr::ByteSlice;
use grep_matcher::{Captures, Matcher};

use super::search::engine::{Engine, Groups};
use super::search::options::{BinaryMode, Boundary, Case, LineEnd, Pattern};
use super::search::pattern::compile;
use crate::Result;
use crate::cancel::Cancel;
use crate::error::invalid;

/// What to put in place of each match.
#[derive(Clone, Default)]
pub struct Replacement {
    /// The new text.
    pub text: String,
    /// Whether `$1` and `${name}` in it stand for groups of the match, and `$$` for a dollar sign.
    pub has_groups: bool,
    /// Whether it takes the style of each match, such as `camelCase`, and a plain pattern matches in every style.
    pub preserves_case: bool,
}

/// One match, and what replaces it.
#[derive(Debug, Eq, PartialEq)]
pub struct Edit {
    /// In bytes of the text.
    pub range: Range<usize>,
    /// It may be what is there already.
    pub text: Vec<u8>,
}

/// A pattern with its replacement, ready for any number of texts.
pub struct Replacer {
    pattern: Pattern,
    /// The patterns as they were given.
    typed: Vec<String>,
    matcher: Engine,
    replacement: Replacement,
}

impl Replacer {
    /// Fails if the pattern is wrong, or the replacement names a group that it lacks.
    pub fn new(given: &Pattern, replacement: Replacement, cancel: &Cancel) -> Result<Self> {
        let mut pattern = Pattern { line_end: LineEnd::Crlf, ..given.clone() };
        if replacement.preserves_case {
            add_other_styles(&mut pattern);
        }
        let matcher = compile(&pattern, BinaryMode::Skip, cancel)?.matcher;
        if replacement.has_groups {
            check_groups(&replacement.text, &matcher)?;
        }
        Ok(Self { pattern, typed: given.alternatives.clone(), matcher, replacement })
    }

    /// What to search for, to find every file in which it has a match.
    pub fn pattern_for_files(&self) -> Pattern {
        let mut pattern = self.pattern.clone();
        // A search takes a CRLF for two characters, and so cannot rule such a file out.
        if pattern.multiline {
            pattern.alternatives.push("\r\n".into());
            pattern.boundary = Boundary::None;
        }
        pattern
    }

    /// Every match, in order.
    pub fn edits(&self, text: &[u8]) -> Result<Vec<Edit>> {
        let mut edits = Vec::new();
        if self.pattern.multiline {
            self.add_edits(&text.replace("\r\n", "\n"), 0, &mut edits)?;
            restore_returns(&mut edits, text);
        } else {
            let mut start = 0;
            for line in text.lines_with_terminator() {
                let bare =
                    line.strip_suffix(b"\n").map(|own| own.strip_suffix(b"\r").unwrap_or(own));
                self.add_edits(bare.unwrap_or(line), start, &mut edits)?;
                start += line.len();
            }
        }
        for edit in edits.iter_mut().filter(|edit| edit.text.contains(&b'\n')) {
            let newline = text[edit.range.start..].find_byte(b'\n').map(|at| edit.range.start + at);
            if newline
                .or_else(|| text.rfind_byte(b'\n'))
                .is_some_and(|at| text[..at].ends_with(b"\r"))
            {
                edit.text = edit.text.replace("\r\n", "\n").replace("\n", "\r\n");
            }
        }
        Ok(edits)
    }

    /// `part` begins at `offset` in its text.
    fn add_edits(&self, part: &[u8], offset: usize, edits: &mut Vec<Edit>) -> Result<()> {
        if !self.matcher.is_match(part).map_err(invalid)? {
            return Ok(());
        }
        let add = |groups: &Groups| {
            let found = groups.get(0).expect("a match is its own first group");
            // An empty match may fall within a character, or after the last line.
            let splits_character = part.get(found.start()).is_some_and(|byte| byte & 0xc0 == 0x80);
            let is_past_end = found.start() == part.len() && part.ends_with(b"\n");
            if !(found.is_empty() && (splits_character || is_past_end)) {
                let range = offset + found.start()..offset + found.end();
                edits.push(Edit { range, text: self.text_for(&part[found], groups, part) });
            }
            true
        };
        let mut groups = self.matcher.new_captures().map_err(invalid)?;
        self.matcher.captures_iter(part, &mut groups, add).map_err(invalid)
    }

    fn text_for(&self, found: &[u8], groups: &Groups, part: &[u8]) -> Vec<u8> {
        let Replacement { text: template, has_groups, preserves_case } = &self.replacement;
        let mut text = if *has_groups { Vec::new() } else { template.clone().into() };
        if *has_groups {
            let number = |name: &str| self.matcher.capture_index(name);
            groups.interpolate(number, part, template.as_bytes(), &mut text);
        }
        let is_as_typed = self.typed.iter().any(|typed| typed.as_bytes() == found);
        match (found.to_str(), text.to_str()) {
            (Ok(found), Ok(text)) if *preserves_case && !is_as_typed => {
                case::like(found, text).into()
            }
            _ => text,
        }
    }
}

/// `text` with the `edits` made.
pub fn apply(text: &[u8], edits: &[Edit]) -> Vec<u8> {
    let (mut new, mut done) = (Vec::with_capacity(text.len()), 0);
    for edit in edits {
        new.extend_from_slice(&text[done..edit.range.start]);
        new.extend_from_slice(&edit.text);
        done = edit.range.end;
    }
    new.extend_from_slice(&text[done..]);
    new
}

fn add_other_styles(pattern: &mut Pattern) {
    if pattern.case == Case::Smart && !pattern.alternatives.concat().contains(char::is_uppercase) {
        pattern.case = Case::Insensitive;
    }
    let names = pattern.alternatives.iter().filter(|own| own.chars().all(case::is_part_of_name));
    for spelling in Vec::from_iter(names.flat_map(|name| case::spellings(name))) {
        if !pattern.alternatives.contains(&spelling) {
            pattern.alternatives.push(spelling);
        }
    }
}

/// ripgrep puts nothing for a group that does not exist, which in a file would be a loss.
fn check_groups(template: &str, matcher: &Engine) -> Result<()> {
    let mut rest = template;
    while let Some((_, after)) = rest.split_once('$') {
        rest = after.strip_prefix('$').unwrap_or(after);
        let inner = after.strip_prefix('{').unwrap_or(after);
        let end = inner.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let (name, next) = inner.split_at(end.unwrap_or(inner.len()));
        let is_group = !name.is_empty() && (inner.len() == after.len() || next.starts_with('}'));
        let number = name.parse().ok().or_else(|| matcher.capture_index(name));
        if is_group && number.is_none_or(|number| number >= matcher.capture_count()) {
            return Err(invalid(format!(
                "the pattern has no group `{name}`; write `$$` for a dollar sign, and `${{1}}` for a group that a letter follows"
            )));
        }
    }
    Ok(())
}

/// Moves edits that were made for `text` without the CR of each CRLF to their places in `text` itself.
fn restore_returns(edits: &mut [Edit], text: &[u8]) {
    let shortened = text.find_iter("\r\n").enumerate().map(|(count, at)| at - count);
    let newlines = Vec::from_iter(shortened);
    let restored = |at: usize| at + newlines.partition_point(|&newline| newline < at);
    edits
        .iter_mut()
        .for_each(|edit| edit.range = restored(edit.range.start)..restored(edit.range.end));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn replaced(pattern: Pattern, replacement: Replacement, text: &str) -> Result<String> {
        let edits =
            Replacer::new(&pattern, replacement, &Cancel::default())?.edits(text.as_bytes())?;
        Ok(String::from_utf8(apply(text.as_bytes(), &edits)).unwrap())
    }

    fn regex(source: &str) -> Pattern {
        Pattern {
            alternatives: vec![source.into()],
            multiline: source.contains(r"\n"),
            ..Pattern::default()
        }
    }

    fn template(text: &str) -> Replacement {
        Replacement { text: text.into(), has_groups: true, preserves_case: false }
    }

    #[test]
    fn line_endings_are_neither_matched_nor_changed() {
        for (pattern, with, text, expected) in [
            (r"\s*$", "", "a \r\nb\t\n\r\n", "a\r\nb\n\r\n"),
            ("a.*", "[$0]", "ab\r\nac", "[ab]\r\n[ac]"),
            (", ", ",\n", "a, b\r\nc, d\ne, f", "a,\r\nb\r\nc,\nd\ne,\nf"),
            (r"(a[^\n]*)\n(b)", "$2\n$1", "x\r\na1\r\nb\r\n", "x\r\nb\r\na1\r\n"),
            (r"\n\n", "\n", "a\r\n\r\nb", "a\r\nb"),
            (r"^|\nz", "#", "a\nb\n", "#a\n#b\n"),
            ("x*", "-", "é", "-é-"),
        ] {
            assert_eq!(
                replaced(regex(pattern), template(with), text).unwrap(),
                expected,
                "{pattern}"
            );
        }
    }

    #[test]
    fn a_group_that_the_pattern_lacks_is_refused() {
        let with = |text| replaced(regex("(?<own>a)"), template(text), "a");
        assert_eq!(with("$$1 ${1}x $own $ ${").unwrap(), "$1 ax a $ ${");
        for wrong in ["$2", "$1x", "${total}"] {
            assert!(with(wrong).unwrap_err().to_string().contains("has no group"), "{wrong}");
        }
    }

    #[test]
    fn each_match_keeps_its_style() {
        for (pattern, with, text, expected) in [
            (
                "old_name",
                "new_word",
                "old_name OldName oldName OLD_NAME old-name getOldName oldname",
                "new_word NewWord newWord NEW_WORD new-word getNewWord oldname",
            ),
            ("Shelf", "BoxRack", "Shelf shelf SHELF", "BoxRack boxRack BOX_RACK"),
            ("shelf", "box_rack", "Shelf shelf SHELF", "BoxRack box_rack BOX_RACK"),
            ("_is_on", "_is_up", "_is_on _isOn _IS_ON", "_is_up _isUp _IS_UP"),
            (
                "(?i)red box",
                "blue bin",
                "RED BOX, Red box, Red Box",
                "BLUE BIN, Blue bin, Blue Bin",
            ),
        ] {
            let with = Replacement { preserves_case: true, ..template(with) };
            assert_eq!(replaced(regex(pattern), with, text).unwrap(), expected);
        }
    }
}
