//! What a pattern made of classes demands of a page: a long run of one kind, or one of a set of grams.
//!
//! The pattern is flattened to a row of [`Stretch`]es, which says less than it does and never more. Only
//! [plain](shape) bytes are reasoned about. A page with an odd byte that a match could hold is let through.

use regex_syntax::hir::{Class, Hir, HirKind, Look};

use super::condition::Condition;
use crate::text::grams::{self, ClassSets};
use crate::text::shape::{self, RUN_LENGTHS};

/// A set of ASCII bytes, with a bit for each.
type Bytes = u128;

const NEWLINE: Bytes = 1 << b'\n';
/// Tab, and from space to `~`.
const PLAIN: Bytes = 1 << b'\t' | ((1 << 127) - (1 << b' '));
const CONTROLS: Bytes = !(PLAIN | NEWLINE);

/// How often a repeated group is written out. Three show every gram that spans its seams.
const MOST_REPEATS: u32 = 3;
/// The stretches that are looked at, and the sets of grams that are kept of them.
const MOST_STRETCHES: usize = 64;
const MOST_GRAM_SETS: usize = 4;
/// With more, the lookups for each would add up to a scan.
const MOST_ALTERNATIVES: usize = 16;

/// At least `least` of these `bytes`, and perhaps more unless it `is_exact`.
#[derive(Clone, Copy, Default)]
struct Stretch {
    bytes: Bytes,
    has_non_ascii: bool,
    least: usize,
    is_exact: bool,
}

impl Stretch {
    /// After `$` comes the end of the line, which pads a gram as a newline does.
    const LINE_END: Self = Self { bytes: NEWLINE, has_non_ascii: false, least: 1, is_exact: true };

    fn one_of(ranges: impl Iterator<Item = (u32, u32)>) -> Self {
        let mut one = Self { least: 1, is_exact: true, ..Self::default() };
        for (first, last) in ranges {
            (first..=last.min(127)).for_each(|byte| one.bytes |= 1 << byte);
            one.has_non_ascii |= last > 127;
        }
        one
    }

    /// One stretch that takes in whatever any of these `rows` matches.
    fn covering(rows: &[Vec<Self>]) -> Self {
        let matched =
            |row: &[Self]| Vec::from_iter(row.iter().copied().filter(|own| !own.is_end()));
        let rows: Vec<_> = rows.iter().map(|row| matched(row)).collect();
        let least =
            |row: &Vec<Self>| row.iter().fold(0, |sum: usize, own| sum.saturating_add(own.least));
        Self {
            bytes: rows.iter().flatten().fold(0, |bytes, own| bytes | own.bytes),
            has_non_ascii: rows.iter().flatten().any(|own| own.has_non_ascii),
            least: rows.iter().map(least).min().unwrap_or(0),
            is_exact: false,
        }
    }

    fn is_end(&self) -> bool {
        self.bytes == NEWLINE && !self.has_non_ascii
    }
}

/// For a pattern whose matches stay within a line that ends in a newline.
pub(super) fn condition(hir: &Hir) -> Condition {
    match hir.kind() {
        HirKind::Capture(capture) => return condition(&capture.sub),
        HirKind::Alternation(parts) if parts.len() > MOST_ALTERNATIVES => return Condition::all([]),
        HirKind::Alternation(parts) => return Condition::any(parts.iter().map(condition)),
        _ => {}
    }
    let row = flatten(hir);
    let whole = Stretch::covering(std::slice::from_ref(&row));
    // `$` may match before a carriage return.
    let has_controls = whole.bytes & CONTROLS != 0 || row.iter().any(Stretch::is_end);
    let odd = [(whole.has_non_ascii, shape::NON_ASCII), (has_controls, shape::CONTROL)];
    let odd = odd.into_iter().filter(|own| own.0).map(|(_, key)| Condition::Shape(key..key + 1));
    Condition::any(odd.chain([on_plain_text(&row[..row.len().min(MOST_STRETCHES)], whole)]))
}

fn on_plain_text(row: &[Stretch], whole: Stretch) -> Condition {
    if row.iter().any(|own| own.least > 0 && own.bytes & PLAIN == 0 && !own.is_end()) {
        return Condition::any([]);
    }
    let all = row.iter().chain((row.len() > 1).then_some(&whole));
    let long = all.filter(|own| own.least >= RUN_LENGTHS.start);
    let runs = long.flat_map(|own| shape::keys_with_run(own.bytes & PLAIN, own.least));
    let mut sets = Vec::new();
    for (at, own) in row.iter().enumerate().filter(|(_, own)| !own.is_end()) {
        sets.extend((1..=own.least.min(grams::LENGTH)).map(|left| grams_from(&row[at..], left)));
    }
    sets.sort_unstable_by_key(|sets| (sets.gram_count(), *sets));
    sets.dedup();
    let narrow = sets.into_iter().filter(ClassSets::is_narrow).take(MOST_GRAM_SETS);
    Condition::all(runs.map(Condition::Shape).chain(narrow.map(Condition::Grams)))
}

/// The grams that start `left` bytes before the end of the row's first stretch.
fn grams_from(row: &[Stretch], left: usize) -> ClassSets {
    let first = Stretch { least: left, is_exact: true, ..row[0] };
    let mut sets = [0; grams::LENGTH];
    // A bit for each offset at which the next stretch may begin.
    let mut starts = 1u32;
    for own in [&first].into_iter().chain(&row[1..]) {
        let mut ends = 0;
        for start in (0..grams::LENGTH).filter(|start| starts & 1 << start != 0) {
            let least = start + own.least.min(grams::LENGTH);
            let most = if own.is_exact && !own.is_end() { least } else { grams::LENGTH };
            let bytes = if own.is_end() { NEWLINE } else { own.bytes & PLAIN };
            sets.iter_mut().take(most).skip(start).for_each(|set| *set |= bytes);
            if !own.is_end() {
                (least..=most).for_each(|end| ends |= 1 << end);
            }
        }
        starts = ends;
    }
    // Anything may follow the match.
    sets.iter_mut().skip(starts.trailing_zeros() as usize).for_each(|set| *set = Bytes::MAX);
    ClassSets::of(sets)
}

fn flatten(hir: &Hir) -> Vec<Stretch> {
    let without_newline = |one: Stretch| vec![Stretch { bytes: one.bytes & !NEWLINE, ..one }];
    match hir.kind() {
        HirKind::Look(Look::End | Look::EndLF | Look::EndCRLF) => vec![Stretch::LINE_END],
        HirKind::Empty | HirKind::Look(_) => Vec::new(),
        HirKind::Literal(literal) => {
            let one = |&byte: &u8| Stretch::one_of([(byte.into(), byte.into())].into_iter());
            literal.0.iter().map(one).flat_map(without_newline).collect()
        }
        HirKind::Class(Class::Unicode(class)) => without_newline(Stretch::one_of(
            class.iter().map(|own| (own.start().into(), own.end().into())),
        )),
        HirKind::Class(Class::Bytes(class)) => without_newline(Stretch::one_of(
            class.iter().map(|own| (own.start().into(), own.end().into())),
        )),
        HirKind::Capture(capture) => flatten(&capture.sub),
        HirKind::Concat(parts) => parts.iter().flat_map(flatten).collect(),
        HirKind::Alternation(parts) => {
            vec![Stretch::covering(&Vec::from_iter(parts.iter().map(flatten)))]
        }
        HirKind::Repetition(repetition) => {
            let once = flatten(&repetition.sub);
            let is_short_group = (2..=MOST_STRETCHES).contains(&once.len());
            let written = if is_short_group { repetition.min.min(MOST_REPEATS) } else { 0 };
            let (mut row, all) =
                (once.repeat(written as usize), Stretch::covering(std::slice::from_ref(&once)));
            let is_exact = repetition.max == Some(repetition.min)
                && matches!(once[..], [only] if only.is_exact && !only.is_end());
            if repetition.max != Some(written) {
                let least = all.least.saturating_mul((repetition.min - written) as usize);
                row.push(Stretch { least, is_exact, ..all });
            }
            row
        }
    }
}

#[test]
fn classes_demand_a_shape() {
    for (pattern, expected) in [
        (r"[^\x00-\x7F]", "non-ascii"),
        (r"[0-9]{9}|\x07", "any(all(run run run run run run grams) control)"),
        (r"\s+$", "any(non-ascii control grams)"),
        (r"(?-u)\w\w", "all()"),
        (r".*", "all()"),
    ] {
        assert_eq!(condition(&regex_syntax::parse(pattern).unwrap()).to_string(), expected);
    }
}
