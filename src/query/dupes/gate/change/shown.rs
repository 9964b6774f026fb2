//! The lines that show an edit to a copy.

use std::ops::Range;

use bstr::ByteSlice;
use foldhash::HashSet;
use imara_diff::{Algorithm, Diff, Hunk, InternedInput};

use super::Change;
use super::fates::{Edit, Edited};
use super::tokens::{Side, Token};

/// A move over more lines than this would look like a rewrite, if they were all shown.
const LONGEST_SHOWN_MOVE: u32 = 5;

/// A line of a diff.
pub(crate) struct EditedLine {
    pub is_added: bool,
    pub text: String,
}

impl Change {
    /// The part of the diff of `copy` that shows these of its edits.
    pub(super) fn edited_lines(&self, copy: &Edited, edits: &[&Edit]) -> Vec<EditedLine> {
        let before = Lines::of(&self.old, copy.old.clone());
        let [moved_up, moved_down] = self.moved_to_its_ends(copy, edits);
        let after = Lines::of(&self.new, moved_up.start..moved_down.end);
        let mut input = InternedInput::default();
        input.update_before(before.0.iter().map(|(_, line)| line.trim()));
        input.update_after(after.0.iter().map(|(_, line)| line.trim()));
        let diff = Diff::compute(Algorithm::Histogram, &input);
        let mut hunks: Vec<_> = diff.hunks().collect();
        let is_own = |hunk: &Hunk| {
            let mut deleted = edits.iter().map(|edit| &self.old.tokens[edit.deleted.clone()]);
            let inserted = edits.iter().map(|edit| &edit.inserted).chain([&moved_up, &moved_down]);
            let mut inserted = inserted.map(|own| &self.new.tokens[own.clone()]);
            deleted.any(|tokens| holds_any(before.part(&hunk.before), tokens))
                || inserted.any(|tokens| holds_any(after.part(&hunk.after), tokens))
        };
        // Of two statements that changed places, lines and tokens may disagree on which has moved.
        if hunks.iter().any(is_own) {
            hunks.retain(is_own);
        }
        // A short move shows only beside what was passed.
        if before.sorted(hunks.iter().map(|hunk| &hunk.before))
            == after.sorted(hunks.iter().map(|hunk| &hunk.after))
            && let [first, .., last] = &hunks[..]
            && last.before.end - first.before.start <= LONGEST_SHOWN_MOVE
        {
            let (before, after) =
                (first.before.start..last.before.end, first.after.start..last.after.end);
            hunks = vec![Hunk { before, after }];
        }
        let parts = hunks
            .iter()
            .flat_map(|hunk| [(false, before.part(&hunk.before)), (true, after.part(&hunk.after))]);
        let lines = parts.flat_map(|(is_added, lines)| {
            lines.iter().map(move |(_, text)| EditedLine { is_added, text: text.clone() })
        });
        lines.collect()
    }

    /// The lines just before a copy, and just after it, that hold only what its `edits` deleted. A
    /// statement is too short to be known as moved by itself.
    fn moved_to_its_ends(&self, copy: &Edited, edits: &[&Edit]) -> [Range<usize>; 2] {
        let deleted = edits.iter().flat_map(|edit| self.old.symbols(edit.deleted.clone()));
        let deleted: HashSet<_> = deleted.collect();
        let may_have_moved = |&at: &usize| {
            deleted.contains(&self.new.tokens[at].symbol)
                && self.origin.get(at).is_none_or(|was| copy.old.contains(&was))
        };
        let begins_line =
            |&at: &usize| self.new.tokens.get(at).is_none_or(|own| own.indent.is_some());
        let (file, Range { start, end }) =
            (&self.new.file_of(copy.now.start).tokens, copy.now.clone());
        let above = (file.start..start).rev().take_while(may_have_moved).filter(begins_line);
        let below = (end..file.end).take_while(may_have_moved).map(|at| at + 1).filter(begins_line);
        [above.last().unwrap_or(start)..start, end..below.last().unwrap_or(end)]
    }
}

/// The lines of a copy that are not empty, each with its number.
struct Lines(Vec<(u32, String)>);

impl Lines {
    fn of(side: &Side, copy: Range<usize>) -> Self {
        let (first, last) = (side.tokens[copy.start].line, side.tokens[copy.end - 1].line);
        let own = side.file_of(copy.start).lines(first..=last);
        let own = own.filter(|(_, line)| !line.trim_ascii().is_empty());
        Self(own.map(|(number, line)| (number, line.to_str_lossy().into_owned())).collect())
    }

    fn part(&self, range: &Range<u32>) -> &[(u32, String)] {
        &self.0[range.start as usize..range.end as usize]
    }

    /// The texts in these parts, without their order or indentation.
    fn sorted<'r>(&self, parts: impl Iterator<Item = &'r Range<u32>>) -> Vec<&str> {
        let lines = parts.flat_map(|part| self.part(part));
        let mut texts: Vec<_> = lines.map(|(_, text)| text.trim()).collect();
        texts.sort_unstable();
        texts
    }
}

/// Whether one of these lines belongs to one of the tokens. A literal can go on for many lines.
fn holds_any(lines: &[(u32, String)], tokens: &[Token]) -> bool {
    let Some((first, last)) = tokens.first().zip(tokens.last()) else { return false };
    let end = if last.is_of_many_lines { u32::MAX } else { last.line };
    lines.iter().any(|(number, _)| (first.line..=end).contains(number))
}
