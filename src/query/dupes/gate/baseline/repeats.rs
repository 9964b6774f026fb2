//! What a baseline keeps in place of the old text: how often each short stretch of tokens occurred,
//! for those that occurred twice or more.
//!
//! Pasting a block adds one to the count of every stretch in it. Moving or reformatting adds to none.
//! An edit adds only to the few stretches that span it, whether it is made to every copy or makes two
//! old blocks alike. So a token is fresh unless some stretch that covers it is no more frequent than
//! it was, and a copy is judged by its fresh tokens just as it is against a commit.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use serde::Deserialize;

use super::{Accepted, compared};
use crate::Result;
use crate::cancel::Cancel;
use crate::query::dupes::corpus::{Corpus, Source};
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::{FileIndex, Span};
use crate::query::dupes::gate::freshness::Freshness;
use crate::query::dupes::{CloneKind, Detection};
use crate::strings::KarpRabin;
use crate::text::fingerprints::symbols;
use crate::text::lexer::Token;

/// The tokens in a stretch, not counting commas and semicolons, which formatters add and drop. With
/// more, an edit on every line would leave none. Stored baselines depend on this and on the seed.
const WINDOW: usize = 7;
const SEED: u64 = 2;

/// The counts, by hash. Half of all stretches are sampled: those whose hash is even.
#[derive(Default, Deserialize)]
#[serde(try_from = "Vec<String>")]
pub(super) struct Repeats(HashMap<u32, u32>);

/// A sampled stretch of one file.
struct Sample {
    hash: u32,
    tokens: Range<u32>,
}

impl Repeats {
    /// A lone idiom is left out, as it could never make half of a block. That more than halves the file.
    pub fn of(detection: &Detection, cancel: &Cancel) -> Result<Self> {
        let (corpus, sources) = (detection.corpus, compared(detection));
        let read = |source: &&Source| cancel.check().and_then(|()| sample(corpus, source));
        let hashes = |source| Ok(read(source)?.iter().map(|sample| sample.hash).collect());
        let mut all = sources.par_iter().map(hashes).collect::<Result<Vec<Vec<u32>>>>()?.concat();
        all.extend(in_references(detection, cancel)?);
        all.par_sort_unstable();
        let repeated = all.chunk_by(u32::eq).filter(|same| same.len() > 1);
        let counts: HashMap<u32, u32> = repeated.map(|same| (same[0], same.len() as u32)).collect();

        // Similar copies may share nothing longer.
        let rules = corpus.rules;
        let shortest = if rules.min_similarity.is_some() { 0 } else { rules.min_tokens as u32 / 4 };
        let worth_keeping = |source| {
            let samples = read(source)?;
            let rows = samples.split(|sample| !counts.contains_key(&sample.hash));
            let is_long = |row: &&[Sample]| {
                row.first()
                    .zip(row.last())
                    .is_some_and(|(first, last)| last.tokens.end - first.tokens.start >= shortest)
            };
            Ok(rows.filter(is_long).flatten().map(|sample| sample.hash).collect())
        };
        let kept: Vec<Vec<u32>> = sources.par_iter().map(worth_keeping).collect::<Result<_>>()?;
        Ok(Self(kept.iter().flatten().map(|hash| (*hash, counts[hash])).collect()))
    }

    /// Each stretch as its hash, and after a colon its count unless that is 2. A line ends after each
    /// hash with four low bits clear, so that a change to a few stretches changes a few lines.
    pub fn lines(&self) -> Vec<String> {
        let mut all = Vec::from_iter(&self.0);
        all.sort_unstable();
        let spell = |(hash, count): &(&u32, &u32)| match count {
            2 => format!("{hash:08x}"),
            _ => format!("{hash:08x}:{count}"),
        };
        let lines = all.split_inclusive(|(hash, _)| hash.trailing_zeros() >= 4);
        lines.map(|line| line.iter().map(spell).collect::<Vec<_>>().join(" ")).collect()
    }

    /// For each group, how many of its copies are old. All are, unless the block is fresh.
    pub fn accepted_copies(
        &self,
        groups: &[&Group],
        detection: &Detection,
        cancel: &Cancel,
    ) -> Result<Vec<Accepted>> {
        let (corpus, sequence) = (detection.corpus, &detection.sequence);
        // Any copy of a block will do for all, unless they are only similar.
        let judged = groups.iter().enumerate().flat_map(|(at, group)| {
            let count = if group.kind == CloneKind::Similar { group.copies.len() } else { 1 };
            group.copies[..count].iter().map(move |copy| (at, copy))
        });
        let judged: Vec<_> = judged.collect();
        let mut by_source = HashMap::<FileIndex, Vec<usize>>::default();
        for (at, (_, copy)) in judged.iter().enumerate() {
            by_source.entry(sequence.source_of(copy.start)).or_default().push(at);
        }
        // The samples of each of those copies, with tokens counted from its start.
        let mut blocks: Vec<Vec<Sample>> = judged.iter().map(|_| Vec::new()).collect();
        for (source, places) in by_source {
            cancel.check()?;
            let samples = sample(corpus, corpus.source(source))?;
            for at in places {
                let copy = judged[at].1;
                let start = sequence.index_in_file(copy.start) as u32;
                let later =
                    &samples[samples.partition_point(|sample| sample.tokens.start < start)..];
                let own = later
                    .iter()
                    .take_while(|sample| sample.tokens.end <= start + copy.len() as u32);
                blocks[at].extend(own.map(|Sample { hash, tokens }| Sample {
                    hash: *hash,
                    tokens: tokens.start - start..tokens.end - start,
                }));
            }
        }
        let now = count_now(blocks.iter().flatten().map(|sample| sample.hash), detection, cancel)?;

        let mut accepted = Vec::from_iter(
            groups.iter().map(|group| Accepted { copies: group.copies.len(), fresh_from: 0 }),
        );
        for ((at, copy), samples) in judged.into_iter().zip(&blocks) {
            let group = groups[at];
            let is_similar = group.kind == CloneKind::Similar;
            let (mut is_fresh, mut growths) = (vec![true; copy.len()], Vec::new());
            // What a similar copy has to itself says nothing of its age.
            let mut counts = vec![!is_similar; copy.len()];
            for Sample { hash, tokens } in
                samples.iter().filter(|own| !is_similar || now[&own.hash] > 1)
            {
                let tokens = tokens.start as usize..tokens.end as usize;
                counts[tokens.clone()].fill(true);
                // One that is not listed may have occurred once.
                match now[hash].saturating_sub(self.0.get(hash).copied().unwrap_or(1)) {
                    0 => is_fresh[tokens].fill(false),
                    growth => growths.push(growth as usize),
                }
            }
            let tokens = copy.each().map(|at| sequence.kind(at)).zip(is_fresh).zip(&counts);
            let tokens = tokens.filter_map(|(token, counts)| counts.then_some(token));
            let freshness = Freshness::of(tokens, group, corpus.rules);
            growths.sort_unstable();
            // Where no stretch has grown, as in a block too short to have any, the files decide.
            let added = growths.get(growths.len() / 4).copied().unwrap_or(1);
            let is_renamed_throughout =
                4 * counts.iter().filter(|&&counts| counts).count() < copy.len();
            if freshness.holds_a_block || freshness.is_mostly_fresh || is_renamed_throughout {
                let copies = accepted[at].copies.min(group.copies.len().saturating_sub(added));
                let fresh_from = if is_similar { 0 } else { freshness.fresh_from };
                accepted[at] = Accepted { copies, fresh_from };
            }
        }
        Ok(accepted)
    }
}

/// How often each of these stretches occurs now.
fn count_now(
    hashes: impl Iterator<Item = u32>,
    detection: &Detection,
    cancel: &Cancel,
) -> Result<HashMap<u32, u32>> {
    let mut counts: HashMap<u32, u32> = hashes.map(|hash| (hash, 0)).collect();
    if counts.is_empty() {
        return Ok(counts);
    }
    let found = |source: &&Source| {
        cancel.check()?;
        let hashes = sample(detection.corpus, source)?.into_iter().map(|sample| sample.hash);
        Ok(hashes.filter(|hash| counts.contains_key(hash)).collect())
    };
    let found: Vec<Vec<u32>> = compared(detection).par_iter().map(found).collect::<Result<_>>()?;
    for hash in found.into_iter().flatten().chain(in_references(detection, cancel)?) {
        counts.entry(hash).and_modify(|count| *count += 1);
    }
    Ok(counts)
}

/// The stretches of the copies in references. Each counts as occurring once there.
fn in_references(detection: &Detection, cancel: &Cancel) -> Result<HashSet<u32>> {
    let (corpus, sequence) = (detection.corpus, &detection.sequence);
    let mut by_source = HashMap::<FileIndex, Vec<Range<usize>>>::default();
    let copies = detection.all_groups().flat_map(|group| &group.copies);
    for copy in copies.filter(|copy| detection.is_reference(copy)) {
        let tokens = sequence.in_file(copy.clone()).1;
        by_source.entry(sequence.source_of(copy.start)).or_default().push(tokens);
    }
    let mut hashes = HashSet::default();
    for (source, copies) in by_source {
        cancel.check()?;
        let is_copied = |Sample { tokens, .. }: &&Sample| {
            let (start, end) = (tokens.start as usize, tokens.end as usize);
            copies.iter().any(|copy| copy.start <= start && end <= copy.end)
        };
        let samples = sample(corpus, corpus.source(source))?;
        hashes.extend(samples.iter().filter(is_copied).map(|sample| sample.hash));
    }
    Ok(hashes)
}

fn sample(corpus: &Corpus, source: &Source) -> Result<Vec<Sample>> {
    let text = corpus.text_again(source)?;
    let lexed = corpus.tokens(source, &text);
    let counts = |(_, token): &(u32, &Token)| !matches!(token.text(&text), b"," | b";");
    let (places, tokens): (Vec<u32>, Vec<Token>) =
        (0..).zip(&lexed.tokens).filter(counts).map(|(at, token)| (at, *token)).unzip();
    let symbols = symbols(&tokens, &lexed.compared(&text), corpus.rules.abstraction);
    let hasher = KarpRabin::seeded(SEED);
    let even = hasher
        .windows(&symbols, WINDOW)
        .map(|hash| hash.value())
        .enumerate()
        .filter(|(_, hash)| hash % 2 == 0);
    Ok(even
        .map(|(at, hash)| Sample {
            hash: (hash >> 1) as u32,
            tokens: places[at]..places[at + WINDOW - 1] + 1,
        })
        .collect())
}

impl TryFrom<Vec<String>> for Repeats {
    type Error = String;

    fn try_from(lines: Vec<String>) -> Result<Self, String> {
        let entry = |word: &str| {
            let (hash, count) = word.split_once(':').unwrap_or((word, "2"));
            let parsed = u32::from_str_radix(hash, 16).ok().zip(count.parse().ok());
            parsed.ok_or_else(|| format!("`{word}` in `repeats` is not a hash and a count"))
        };
        lines
            .iter()
            .flat_map(|line| line.split_whitespace())
            .map(entry)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}
