//! Aligns two versions of a file, token by token, as a person would.
//!
//! A plain diff keeps as much as it can, and so finds brackets and keywords "kept" in the middle of
//! code that was wholly replaced. It also has no reason to begin an insertion at the start of a
//! function and not three tokens into it. Both are put right here.

use std::ops::Range;

use super::tokens::Token;
use crate::Result;
use crate::cancel::Cancel;
use crate::query::diff::{Hunk, hunks};

/// Up to this many tokens in a row can agree by chance, as in `if err != nil { return err }`.
pub(super) const MOST_BY_CHANCE: usize = 11;

/// Tokens that are the same on both sides.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) struct Run {
    pub old: usize,
    pub new: usize,
    pub length: usize,
}

/// What was kept, in order.
pub(super) fn kept(old: &[Token], new: &[Token], cancel: &Cancel) -> Result<Vec<Run>> {
    let symbols = |tokens: &[Token]| Vec::from_iter(tokens.iter().map(|token| token.symbol));
    let mut edits: Vec<Hunk> = Vec::new();
    for mut edit in hunks(&symbols(old), &symbols(new), cancel)? {
        while let Some(last) = edits.pop_if(|last| is_by_chance(last, &edit)) {
            (edit.old.start, edit.new.start) = (last.old.start, last.new.start);
        }
        edits.push(edit);
    }

    let (mut runs, mut from) = (Vec::new(), Run { old: 0, new: 0, length: 0 });
    for edit in edits {
        let room = edit.old.start - from.old;
        let shift = match (edit.old.is_empty(), edit.new.is_empty()) {
            (true, _) => best_shift(new, edit.new.clone(), room),
            (_, true) => best_shift(old, edit.old.clone(), room),
            _ => 0,
        };
        runs.push(Run { length: room - shift, ..from });
        from = Run { old: edit.old.end - shift, new: edit.new.end - shift, length: 0 };
    }
    runs.push(Run { length: old.len() - from.old, ..from });
    runs.retain(|run| run.length > 0);
    Ok(runs)
}

/// Whether what lies between two edits is too short to be more than a coincidence.
fn is_by_chance(first: &Hunk, second: &Hunk) -> bool {
    let between = second.old.start - first.old.end;
    let size = |edit: &Hunk| edit.old.len().max(edit.new.len());
    between <= MOST_BY_CHANCE && between < size(first).min(size(second))
}

/// How far up, at most `room`, to slide a stretch that only one side has, so that it begins where a
/// piece of code does: at a line that is indented least, and best after an empty one.
fn best_shift(tokens: &[Token], stretch: Range<usize>, room: usize) -> usize {
    /// Worse than any indentation.
    const MID_LINE: usize = 1000;
    let can_slide =
        |shift: &usize| tokens[stretch.start - shift].symbol == tokens[stretch.end - shift].symbol;
    let most = (1..=room).take_while(can_slide).count();
    let awkwardness = |at: usize| {
        let Some(token) = tokens.get(at) else { return (0, false) };
        (
            token.indent.map_or(MID_LINE, usize::from),
            at > 0 && tokens[at - 1].line + 1 >= token.line,
        )
    };
    let at_both_ends = |shift: &usize| {
        let [mut start, end] = [stretch.start, stretch.end].map(|at| awkwardness(at - shift));
        // A closing bracket may follow a piece of code, but none begins with it.
        if tokens[stretch.start - shift].only_ends() {
            start.0 = MID_LINE;
        }
        (start.0 + end.0, u8::from(start.1) + u8::from(end.1))
    };
    (0..=most).min_by_key(at_both_ends).unwrap_or(0)
}
