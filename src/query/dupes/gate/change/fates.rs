//! What a change did to each copy in an old group: left it alone, edited it or removed it.

use std::collections::VecDeque;
use std::ops::Range;

use super::tokens::{Side, Token};
use super::{Change, locate};
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::TokenIndex;
use crate::query::dupes::{Detection, Occurrence};

/// A copy of which less is left than this was removed or rewritten, and not edited.
const LEAST_PERCENT_LEFT: usize = 60;

/// The copies of one block that are still there.
pub(super) struct Fates {
    pub edited: Vec<Edited>,
    /// Each as it was in the old sequence, and as it is now.
    pub unchanged: Vec<(Range<TokenIndex>, Occurrence)>,
}

/// What became of an old copy in a changed file. Ranges and places are new tokens.
enum Fate {
    Intact(Range<usize>),
    Edited(Edited),
    Removed,
}

pub(super) struct Edited {
    /// Where it was in the old sequence.
    pub copy: Range<TokenIndex>,
    pub old: Range<usize>,
    pub now: Range<usize>,
    pub edits: Vec<Edit>,
}

/// Old tokens, and the new ones in their place. Either may be empty.
pub(super) struct Edit {
    pub deleted: Range<usize>,
    pub inserted: Range<usize>,
}

impl Change {
    pub(super) fn fates(&self, group: &Group, then: &Detection) -> Fates {
        let (mut edited, mut unchanged) = (Vec::new(), Vec::new());
        for copy in &group.copies {
            let Some(old) = locate(&self.old, copy, then) else {
                unchanged.push((copy.clone(), then.occurrence(copy)));
                continue;
            };
            match self.fate_of(
                copy.clone(),
                self.without_partial_line(old),
                then.corpus.rules.min_tokens,
            ) {
                Fate::Intact(now) => unchanged.push((copy.clone(), self.new.occurrence(now))),
                Fate::Edited(copy) => edited.push(copy),
                Fate::Removed => {}
            }
        }
        Fates { edited, unchanged }
    }

    fn fate_of(&self, copy: Range<TokenIndex>, old: Range<usize>, min_tokens: usize) -> Fate {
        let mut left = self.what_is_left(old.clone());
        self.mend_ends(&old, &mut left);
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
                let now = start..start + old.len();
                let ends = [(old.start, now.start), (old.end - 1, now.end - 1)];
                return self.with_gains(Edited { copy, old, now, edits: Vec::new() }, ends);
            }
        }

        let head = self.lost_before(old.start..first.0, first, min_tokens);
        let tail = self.lost_after(last.0 + 1..old.end, last, min_tokens);
        let start = head.as_ref().map_or(first.1, |edit| edit.inserted.start);
        let end = tail.as_ref().map_or(last.1 + 1, |edit| edit.inserted.end);
        let mut edits = Vec::from_iter(head);
        for [before, after] in left.array_windows() {
            let (deleted, inserted) = (before.0 + 1..after.0, before.1 + 1..after.1);
            if deleted.len() >= min_tokens {
                return Fate::Removed;
            } else if inserted.is_empty() && self.old.is_of_whole_functions(deleted.clone()) {
                continue;
            }
            let is_beside = deleted.is_empty() && self.is_a_definition(inserted.clone(), after.0);
            if counts(&self.old, deleted.clone())
                || (counts(&self.new, inserted.clone()) && !is_beside)
            {
                edits.push(Edit { deleted, inserted });
            }
        }
        edits.extend(tail);
        let copy = Edited { copy, old, now: start..end, edits };
        self.with_gains(copy, [first, last])
    }

    /// Adds what the copy gained at its ends. `first` and `last` are of the tokens that are left of it,
    /// each as its old place and its new one.
    fn with_gains(&self, mut copy: Edited, [first, last]: [(usize, usize); 2]) -> Fate {
        if first.0 == copy.old.start
            && let Some(gain) = self.gained_before(first)
        {
            copy.now.start = gain.inserted.start;
            copy.edits.insert(0, gain);
        }
        if last.0 + 1 == copy.old.end
            && let Some(gain) = self.gained_after(last)
        {
            copy.now.end = gain.inserted.end;
            copy.edits.push(gain);
        }
        if copy.edits.is_empty() { Fate::Intact(copy.now) } else { Fate::Edited(copy) }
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
        let mut chain = VecDeque::from([runs[longest]]);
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
}

/// Whether these tokens are more than layout.
fn counts(side: &Side, range: Range<usize>) -> bool {
    side.tokens[range].iter().any(Token::counts)
}
