//! From a sequence of tokens to groups of copies: finds blocks, trims them, and drops those that
//! are noise or say nothing that another group does not.

use std::cmp::Reverse;
use std::ops::Range;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;
use xxhash_rust::xxh3::Xxh3;

use super::blocks::{Block, Finder};
use super::gaps::Aligner;
use super::indexes::{Span, TokenIndex};
use super::sequence::Sequence;
use super::trim::{pieces, trim};
use crate::Result;
use crate::cancel::Cancel;
use crate::query::dupes::found::CloneKind;
use crate::query::dupes::judge::noise::{is_noise, is_other_data, is_whole_units};
use crate::query::dupes::options::Rules;
use crate::strings::KarpRabin;
use crate::text::tokens::Abstraction;

pub(crate) struct Group {
    pub id: u64,
    pub kind: CloneKind,
    pub tokens: usize,
    /// Ranges of the sequence, ascending until a gate puts the new ones first.
    pub copies: Vec<Range<TokenIndex>>,
}

/// Largest first.
pub(crate) fn groups(
    sequence: &mut Sequence,
    rules: &Rules,
    hasher: KarpRabin,
    cancel: &Cancel,
) -> Result<Vec<Group>> {
    let mut groups = without_gaps(sequence, rules, hasher, cancel)?;
    if rules.needs_exact_pass() {
        sequence.abstraction = Abstraction::NONE;
        groups.extend(without_gaps(sequence, rules, hasher, cancel)?);
        sequence.abstraction = rules.abstraction;
    }
    let sequence = &*sequence;
    if rules.max_gap_lines > 0 {
        let aligner = Aligner::new(sequence, rules);
        let seeds = Finder { sequence, rules, hasher, window: rules.seed_tokens() };
        let pairs = seeds.find(cancel, |seed, pairs| aligner.align_seed(&seed, pairs))?;
        groups.extend(aligner.groups(&pairs).into_iter().map(|gapped| {
            Group {
                id: gapped
                    .copies
                    .iter()
                    .map(|copy| stable_id(copy, sequence, 1))
                    .fold(0, u64::wrapping_add),
                kind: CloneKind::Gapped,
                tokens: gapped.shared_tokens,
                copies: gapped.copies,
            }
        }));
    }
    let mut groups = without_fragments(groups, sequence);
    groups.sort_by_cached_key(|group| {
        (Reverse(group.tokens), Reverse(group.copies.len()), group.copies[0].start, group.id)
    });
    if !rules.is_frozen {
        drop_retellings(&mut groups, sequence);
    }
    let is_example = |copy: &Range<TokenIndex>| sequence.in_file(copy.clone()).0.is_example;
    groups.retain(|group| !group.copies.iter().all(is_example));
    groups.retain(|group| !rules.ignore_tests || !group.is_test(sequence));
    // Two runs of one unit can be found apart, and ids must differ all the same.
    let mut seen = foldhash::HashSet::default();
    for group in &mut groups {
        while !seen.insert(group.id) {
            group.id = group.id.wrapping_add(1);
        }
    }
    Ok(groups)
}

fn without_gaps(
    sequence: &Sequence,
    rules: &Rules,
    hasher: KarpRabin,
    cancel: &Cancel,
) -> Result<Vec<Group>> {
    Finder { sequence, rules, hasher, window: rules.min_tokens }.find(cancel, |block, groups| {
        let blocks = pieces(block, sequence, rules)
            .into_iter()
            .filter_map(|piece| trim(piece, sequence, rules));
        groups.extend(blocks.filter_map(|block| Group::of(&block, sequence, rules)));
    })
}

impl Group {
    /// Whether every copy lies in a test, but for those in examples that were not asked for.
    pub fn is_test(&self, sequence: &Sequence) -> bool {
        self.copies.iter().all(|copy| {
            let (structure, tokens) = sequence.in_file(copy.clone());
            structure.is_test(tokens.start) || structure.is_example
        })
    }

    fn of(block: &Block, sequence: &Sequence, rules: &Rules) -> Option<Self> {
        let copies: Vec<_> = block.starts.iter().map(|&at| at..at + block.length).collect();
        let first = &copies[0];
        if is_noise(&copies, sequence, rules)
            || (!block.is_unit && is_whole_units(first.clone(), sequence, rules))
        {
            return None;
        }
        let is_exact = copies[1..]
            .iter()
            .all(|copy| sequence.is_identical([first.start, copy.start], block.length));
        let is_data = |copy: &Range<TokenIndex>| {
            is_other_data(
                first.clone(),
                first.each().zip(copy.each()).map(Into::into),
                sequence,
                rules,
            )
        };
        if !is_exact
            && 2 * copies[1..].iter().filter(|copy| is_data(copy)).count() >= copies.len() - 1
        {
            return None;
        }
        let kind = if is_exact { CloneKind::Exact } else { CloneKind::Renamed };
        Some(Self { id: stable_id(first, sequence, 0), kind, tokens: block.length, copies })
    }

    fn holds(&self, copy: &Range<TokenIndex>) -> Option<usize> {
        let at = self.copies.partition_point(|own| own.start <= copy.start).checked_sub(1)?;
        (copy.end <= self.copies[at].end).then_some(at)
    }
}

fn stable_id(copy: &Range<TokenIndex>, sequence: &Sequence, seed: u64) -> u64 {
    let mut hasher = Xxh3::with_seed(seed);
    sequence.stable_keys(copy.start, copy.len()).for_each(|key| hasher.update(&key.to_le_bytes()));
    hasher.digest()
}

/// Loose copies overlap in countless ways. So a group that is not exact is dropped if larger ones have
/// told of over half of every copy in it.
fn drop_retellings(groups: &mut Vec<Group>, sequence: &Sequence) {
    let mut told = FixedBitSet::with_capacity(sequence.len());
    groups.retain(|group| {
        let is_told = |copy: &Range<TokenIndex>| 2 * told.count_ones(copy.get()) > copy.len();
        let is_news = group.kind == CloneKind::Exact || !group.copies.iter().all(is_told);
        group.copies.iter().filter(|_| is_news).for_each(|copy| told.insert_range(copy.get()));
        is_news
    });
}

/// Drops each group whose copies lie, one to one, within copies of another. Trimming makes such
/// groups, and so does joining across gaps.
fn without_fragments(mut groups: Vec<Group>, sequence: &Sequence) -> Vec<Group> {
    const CELL: usize = 256;
    groups.sort_by_cached_key(|group| {
        let longest = group.copies.iter().map(Span::len).max();
        let places: Vec<_> = group.copies.iter().map(|copy| (copy.start, copy.end)).collect();
        (Reverse(longest), Reverse(group.copies.len()), group.kind == CloneKind::Gapped, places)
    });
    let mut kept: Vec<Group> = Vec::new();
    let mut near: HashMap<usize, Vec<usize>> = HashMap::default();
    near.reserve(groups.len().min(sequence.len() / CELL));
    for group in groups {
        let others = |copy: &Range<TokenIndex>| {
            near.get(&(copy.start.get() / CELL)).map_or(&[][..], Vec::as_slice)
        };
        let fewest =
            group.copies.iter().map(others).min_by_key(|others| others.len()).unwrap_or_default();
        let covers = |other: &Group| {
            let mut last = None;
            other.copies.len() >= group.copies.len()
                && group.copies.iter().all(|copy| {
                    let holder = other.holds(copy);
                    holder > std::mem::replace(&mut last, holder)
                })
        };
        if !fewest.iter().any(|&other| covers(&kept[other])) {
            for cell in
                group.copies.iter().flat_map(|copy| copy.start.get() / CELL..=copy.end.get() / CELL)
            {
                let groups = near.entry(cell).or_default();
                groups.extend((groups.last() != Some(&kept.len())).then_some(kept.len()));
            }
            kept.push(group);
        }
    }
    kept
}
