//! The order in which a person should read the groups.

use std::cmp::Reverse;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use crate::paths;
use crate::query::dupes::{CloneGroup, Occurrence};

/// A block with fewer is long by its comments, blank lines and lone brackets.
const TOKENS_PER_LINE: usize = 6;

/// The numbers of the groups, by how many lines each would save once those above it were dealt with.
/// So the many groups that overlap in one place take one of the first ranks, and not all of them.
/// Groups in tests come last, and before them those in manifests, which mostly have to stand alone.
pub(crate) fn best_first(groups: &[CloneGroup]) -> Vec<usize> {
    let mut order: Vec<_> = (0..groups.len()).collect();
    let tiers = Vec::from_iter(groups.iter().map(|group| {
        (group.is_test, group.occurrences.iter().all(|copy| is_manifest(&copy.path)))
    }));
    order.sort_by_cached_key(|&at| {
        (tiers[at], Reverse(saving(&groups[at], Occurrence::line_count)))
    });
    let (mut told, mut savings) = (HashMap::<&[u8], FixedBitSet>::default(), vec![0; groups.len()]);
    let lines = |copy: &Occurrence| copy.start_line as usize..copy.end_line as usize + 1;
    for &at in &order {
        let copies = &groups[at].occurrences;
        copies.iter().for_each(|copy| told.entry(&copy.path).or_default().grow(lines(copy).end));
        savings[at] =
            saving(&groups[at], |copy| told[&copy.path[..]].count_zeroes(lines(copy)) as u32);
        copies
            .iter()
            .for_each(|copy| told.entry(&copy.path).or_default().insert_range(lines(copy)));
    }
    order.sort_by_key(|&at| (tiers[at], Reverse(savings[at])));
    order
}

/// For each group, its place in the order of [`best_first`].
pub(crate) fn ranks(groups: &[CloneGroup]) -> Vec<usize> {
    let mut ranks = vec![0; groups.len()];
    best_first(groups).into_iter().enumerate().for_each(|(rank, at)| ranks[at] = rank);
    ranks
}

/// The lines of code that would go if only the longest copy were kept, and each left a call behind.
fn saving(group: &CloneGroup, lines: impl Fn(&Occurrence) -> u32) -> u32 {
    let most = (group.tokens / TOKENS_PER_LINE) as u32;
    let of_code = |copy: &Occurrence| {
        let code = u64::from(copy.line_count().min(most).saturating_sub(1));
        (code * u64::from(lines(copy)) / u64::from(copy.line_count())) as u32
    };
    let all = || group.occurrences.iter().map(of_code);
    all().sum::<u32>() - all().max().unwrap_or(0)
}

/// Whether a package manager reads the file before any of the project's code can be loaded.
fn is_manifest(path: &[u8]) -> bool {
    let name = paths::split(path).1;
    [".gemspec", ".podspec", ".gradle", ".gradle.kts"]
        .iter()
        .any(|end| name.ends_with(end.as_bytes()))
        || matches!(name, b"Podfile" | b"Gemfile" | b"setup.py" | b"Package.swift")
        || name.starts_with(b"Package@")
}

#[test]
fn code_ranks_above_comments_and_manifests() {
    let group = |path: &str, lines, tokens| CloneGroup {
        id: String::new(),
        family: String::new(),
        kind: crate::CloneKind::Exact,
        similarity: 100,
        tokens,
        is_test: false,
        occurrences: ["a/", "b/"]
            .map(|folder| Occurrence::at([folder, path].concat().into(), 1, lines))
            .into(),
    };
    let groups =
        [group("x.gemspec", 50, 400), group("commented.rb", 30, 50), group("code.rb", 12, 90)];
    assert_eq!(best_first(&groups), [2, 1, 0]);
}
