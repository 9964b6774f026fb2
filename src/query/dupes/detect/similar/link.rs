//! Joins the pairs that have a copy in common into groups.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::Pair;
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::detect::sequence::Sequence;
use crate::query::dupes::found::CloneKind;

/// Alignments with different partners end at different places. Two are of one copy if they share this
/// percentage of the longer.
const SAME_COPY: usize = 70;

/// The copies, by where they begin and end, and a union-find forest over their numbers.
#[derive(Default)]
struct Copies {
    numbers: BTreeMap<[TokenIndex; 2], usize>,
    parents: Vec<usize>,
}

impl Copies {
    /// The number of the first copy that has about the same tokens, or else a new one.
    fn number(&mut self, copy: &Range<TokenIndex>) -> usize {
        let slack = copy.len() * (100 - SAME_COPY) / SAME_COPY;
        let (first, last) = (copy.start - slack.min(copy.start.get()), copy.start + slack);
        let near = self.numbers.range([first; 2]..[last + 1; 2]);
        let same = near.filter(|&(&[start, end], _)| {
            let shared = start.max(copy.start)..end.min(copy.end);
            100 * shared.len() >= SAME_COPY * copy.len().max(end - start)
        });
        same.map(|(_, &number)| number).min().unwrap_or_else(|| {
            self.numbers.insert([copy.start, copy.end], self.parents.len());
            self.parents.push(self.parents.len());
            self.parents.len() - 1
        })
    }

    fn root(&mut self, mut number: usize) -> usize {
        while self.parents[number] != number {
            self.parents[number] = self.parents[self.parents[number]];
            number = self.parents[number];
        }
        number
    }
}

/// The copies that links join.
#[derive(Default)]
struct Linked {
    copies: Vec<Range<TokenIndex>>,
    tokens: usize,
    similarity: u8,
}

/// A group's similarity is that of its weakest link: each copy is at least so like one of the others.
pub(super) fn groups(mut pairs: Vec<Pair>, sequence: &Sequence) -> Vec<Group> {
    pairs.sort_unstable_by_key(|Pair { copies: [a, b], score }| {
        (Reverse(score.alike), a.start, b.start, a.end, b.end)
    });
    let mut copies = Copies::default();
    let mut links: Vec<_> = pairs
        .iter()
        .map(|pair| (pair.copies.each_ref().map(|own| copies.number(own)), pair.score))
        .collect();
    links.sort_by(|(_, a), (_, b)| b.percent().total_cmp(&a.percent()));
    links.retain(|(ends, _)| {
        let [a, b] = ends.map(|end| copies.root(end));
        copies.parents[a.max(b)] = a.min(b);
        a != b
    });

    let mut all = BTreeMap::<usize, Linked>::new();
    // Copies that are all exact have a group already.
    for ([end, _], score) in links.into_iter().filter(|(_, score)| !score.is_exact()) {
        let linked = all.entry(copies.root(end)).or_default();
        (linked.tokens, linked.similarity) =
            (linked.tokens.max(score.shared_tokens()), score.percent() as u8);
    }
    for ([start, end], number) in std::mem::take(&mut copies.numbers) {
        if let Some(linked) = all.get_mut(&copies.root(number))
            && linked.copies.last().is_none_or(|last| last.end <= start)
        {
            linked.copies.push(start..end);
        }
    }
    let group = |Linked { copies, tokens, similarity }| {
        Group::of_unequal((CloneKind::Similar, similarity), copies, tokens, sequence)
    };
    all.into_values().filter(|linked| linked.copies.len() > 1).map(group).collect()
}
