//! Diverged copies: blocks that were copies before the change, which edited some and not the others.

use std::ops::Range;

use bstr::ByteSlice;
use foldhash::HashMap;
use imara_diff::{Algorithm, Diff, InternedInput};

use super::tokens::{Role, Side};
use super::{Change, locate};
use crate::Result;
use crate::paths;
use crate::query::dupes::corpus::Corpus;
use crate::query::dupes::{Detection, Occurrence, roles};
use crate::text::lexer::Kind;

/// A copy of which less is left than this was removed or rewritten, and not edited.
const LEAST_PERCENT_LEFT: usize = 60;
/// Deleting this many tokens at an end of a copy takes away a neighbour that the block reached into.
const SMALLEST_NEIGHBOUR: usize = 10;

/// One edit that some copies of a block lack. Lines are those after the change.
pub(crate) struct Diverged {
    pub changed: Vec<Occurrence>,
    pub unchanged: Vec<Occurrence>,
    /// The line at which the first changed copy first differs.
    pub line: u32,
    /// What was done to that copy.
    pub edit: Vec<EditedLine>,
}

impl Diverged {
    /// Just the [`line`](Self::line), which is one that a diff shows.
    pub fn place_of_edit(&self) -> Occurrence {
        Occurrence { start_line: self.line, end_line: self.line, ..self.changed[0].clone() }
    }
}

pub(crate) struct EditedLine {
    pub is_added: bool,
    pub text: String,
}

/// What became of an old copy in a changed file. Ranges and places are new tokens.
enum Fate {
    Intact(Range<usize>),
    Edited(Edited),
    Removed,
}

struct Edited {
    old: Range<usize>,
    now: Range<usize>,
    /// Where each edit begins.
    edits: Vec<usize>,
    /// Whether the edits took away nothing but literals.
    keeps_code: bool,
}

impl Change {
    /// `then` holds the old groups, largest first. One edit is told once, with the largest block that
    /// it breaks and every place that lacks it.
    pub(in crate::query::dupes) fn diverged(&self, then: &Detection) -> Result<Vec<Diverged>> {
        let (mut found, mut told) = (Vec::<Diverged>::new(), HashMap::<usize, usize>::default());
        for group in &then.groups {
            let (mut edited, mut unchanged) = (Vec::new(), Vec::new());
            for copy in &group.copies {
                let Some(old) = locate(&self.old, copy, then) else {
                    unchanged.push(then.occurrence(copy));
                    continue;
                };
                match self.fate_of(old.clone(), then.corpus.rules.min_tokens) {
                    Fate::Intact(now) => unchanged.push(occurrence(&self.new, now)),
                    Fate::Edited(copy) => edited.push(copy),
                    Fate::Removed => {}
                }
            }
            // To give one test other values or more steps is what tests are copied for.
            let is_in_tests =
                group.copies.iter().all(|copy| roles::is_test(&then.source_of(copy).path));
            if unchanged.is_empty() || (is_in_tests && edited.iter().all(|copy| copy.keeps_code)) {
                continue;
            }
            let Some(Edited { old, now, edits, .. }) = edited.first() else { continue };
            let all_edits = || edited.iter().flat_map(|copy| &copy.edits);
            let at = all_edits().find_map(|edit| told.get(edit).copied()).unwrap_or(found.len());
            told.extend(all_edits().map(|&edit| (edit, at)));
            if at == found.len() {
                let edit = self.edited_lines(then.corpus, old.clone(), now.clone())?;
                let line = self.new.tokens[edits[0]].line;
                found.push(Diverged { changed: Vec::new(), unchanged: Vec::new(), line, edit });
            }
            let changed = edited.iter().map(|copy| occurrence(&self.new, copy.now.clone()));
            add_apart(&mut found[at].changed, changed);
            add_apart(&mut found[at].unchanged, unchanged.into_iter());
        }
        found.sort_by(|a, b| {
            paths::compare(&a.changed[0].path, &b.changed[0].path).then(a.line.cmp(&b.line))
        });
        Ok(found)
    }

    fn fate_of(&self, old: Range<usize>, min_tokens: usize) -> Fate {
        let left = self.what_is_left(old.clone());
        let (Some(&first), Some(&last)) = (left.first(), left.last()) else { return Fate::Removed };
        if 100 * left.len() < LEAST_PERCENT_LEFT * old.len() {
            return Fate::Removed;
        }
        // Code that is added beside a copy and begins like it can be aligned as if it were inside.
        let file = &self.new.file_of(first.1).tokens;
        for (was, is) in [first, last] {
            let start = is.wrapping_sub(was - old.start);
            let is_there = file.contains(&start) && start + old.len() <= file.end;
            if is_there
                && self.old.symbols(old.clone()).eq(self.new.symbols(start..start + old.len()))
            {
                return Fate::Intact(start..start + old.len());
            }
        }

        let mut edits = Vec::new();
        let (head, tail) = (old.start..first.0, last.0 + 1..old.end);
        let is_edit_at_end = |lost: &Range<usize>| {
            lost.len() < SMALLEST_NEIGHBOUR && counts(&self.old, lost.clone())
        };
        edits.extend(is_edit_at_end(&head).then(|| first.1.saturating_sub(1).max(file.start)));
        for [before, after] in left.array_windows() {
            let (deleted, inserted) = (before.0 + 1..after.0, before.1 + 1..after.1);
            if deleted.len() >= min_tokens {
                return Fate::Removed;
            }
            let is_beside = deleted.is_empty() && self.is_a_definition(inserted.clone());
            if counts(&self.old, deleted) || (counts(&self.new, inserted.clone()) && !is_beside) {
                edits.push(inserted.start);
            }
        }
        edits.extend(is_edit_at_end(&tail).then(|| (last.1 + 1).min(file.end - 1)));
        let now = first.1..last.1 + 1;
        let is_code = |at: usize| matches!(self.old.tokens[at].kind, Kind::Name | Kind::Keyword);
        let keeps_code = !old.clone().any(|at| self.fate.get(at).is_none() && is_code(at));
        if edits.is_empty() {
            Fate::Intact(now)
        } else {
            Fate::Edited(Edited { old, now, edits, keeps_code })
        }
    }

    /// The tokens of an old copy that still stand together, each as its old place and its new one.
    /// Those that were moved elsewhere, as into a helper, are not among them.
    fn what_is_left(&self, old: Range<usize>) -> Vec<(usize, usize)> {
        let reach = 2 * old.len();
        let links: Vec<_> = old.filter_map(|at| Some((at, self.fate.get(at)?))).collect();
        let runs: Vec<_> = links.chunk_by(|a, b| a.1 + 1 == b.1).collect();
        let Some(longest) = (0..runs.len()).max_by_key(|&at| runs[at].len()) else {
            return Vec::new();
        };
        let file = &self.new.file_of(runs[longest][0].1).tokens;
        let follows = |a: &[(usize, usize)], b: &[(usize, usize)]| {
            let (end, start) = (a[a.len() - 1].1, b[0].1);
            file.contains(&end) && file.contains(&start) && end < start && start - end <= reach
        };
        let mut chain = std::collections::VecDeque::from([runs[longest]]);
        for &run in &runs[longest + 1..] {
            chain.extend(follows(chain[chain.len() - 1], run).then_some(run));
        }
        for &run in runs[..longest].iter().rev() {
            if follows(run, chain[0]) {
                chain.push_front(run);
            }
        }
        chain.into_iter().flatten().copied().collect()
    }

    /// Whether inserted tokens are a whole function or the like, put between two that a block spans:
    /// several lines that are not indented, at the top of a file, set off by empty lines.
    fn is_a_definition(&self, inserted: Range<usize>) -> bool {
        let tokens = &self.new.tokens;
        let is_set_off =
            |at: usize| tokens[at].indent == Some(0) && tokens[at - 1].line + 1 < tokens[at].line;
        is_set_off(inserted.start)
            && is_set_off(inserted.end)
            && tokens[inserted].iter().any(|token| token.indent > Some(0))
    }

    fn edited_lines(
        &self,
        corpus: &Corpus,
        old: Range<usize>,
        new: Range<usize>,
    ) -> Result<Vec<EditedLine>> {
        let lines = |side: &Side, range: Range<usize>| {
            let text = corpus.text_to_judge(&side.file_of(range.start).source)?;
            let (first, last) =
                (side.tokens[range.start].line as usize, side.tokens[range.end - 1].line as usize);
            let own = text
                .lines()
                .take(last)
                .skip(first - 1)
                .filter(|line| !line.trim_ascii().is_empty());
            Result::Ok(own.map(|line| line.to_str_lossy().into_owned()).collect::<Vec<_>>())
        };
        let (before, after) = (lines(&self.old, old)?, lines(&self.new, new)?);
        let mut input = InternedInput::default();
        input.update_before(before.iter().map(|line| line.trim()));
        input.update_after(after.iter().map(|line| line.trim()));
        let mut edit = Vec::new();
        for hunk in Diff::compute(Algorithm::Histogram, &input).hunks() {
            edit.extend(
                hunk.before
                    .map(|at| EditedLine { is_added: false, text: before[at as usize].clone() }),
            );
            edit.extend(
                hunk.after
                    .map(|at| EditedLine { is_added: true, text: after[at as usize].clone() }),
            );
        }
        Ok(edit)
    }
}

/// Whether these tokens are more than layout.
fn counts(side: &Side, range: Range<usize>) -> bool {
    side.tokens[range].iter().any(|token| token.role != Role::Separator)
}

fn occurrence(side: &Side, range: Range<usize>) -> Occurrence {
    Occurrence {
        path: side.file_of(range.start).source.path.to_vec(),
        start_line: side.tokens[range.start].line,
        end_line: side.tokens[range.end - 1].line,
    }
}

/// Adds the places that overlap none in the list.
fn add_apart(list: &mut Vec<Occurrence>, places: impl Iterator<Item = Occurrence>) {
    let known = list.len();
    for place in places {
        let overlaps = |other: &Occurrence| {
            other.path == place.path
                && other.start_line <= place.end_line
                && place.start_line <= other.end_line
        };
        if !list[..known].iter().any(overlaps) {
            list.push(place);
        }
    }
}
