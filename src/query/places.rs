//! The best places for some text, as an editor's symbol search wants them: the definitions whose names hold
//! it, then its other matches, and then the definitions that have its letters scattered.

use std::ops::Range;

use bstr::ByteSlice;
use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::Buffers;
use super::definitions::{Definition, DefinitionsQuery, LONGEST_NAME, Rank, definitions};
use super::find::{MatchedLine, Query, find};
use super::search::options::Case;
use crate::Result;
use crate::cancel::Cancel;
use crate::index::LiveIndex;
use crate::paths;
use crate::text::identifiers::is_identifier_char;
use crate::text::outline::Symbol;

/// The most places in an answer.
pub const MOST_PLACES: usize = 200;
/// How many matches of the text are gathered for ranking.
const GATHERED: usize = 500;
/// While more files than this wait to be indexed, only those among the matches are read for definitions.
const MOST_UNSTORED: usize = 1000;

/// A definition, or a match of the text.
pub struct Place {
    /// Its line, with one range: the name, or the match.
    pub line: MatchedLine,
    /// What is defined there, if anything.
    pub symbol: Option<Symbol>,
    /// Orders places from any roots.
    pub rank: PlaceRank,
}

/// Less is better.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum PlaceRank {
    /// A definition whose name holds the text.
    Definition(Rank),
    /// A match that is a whole identifier.
    Whole,
    /// One that starts an identifier.
    Start,
    /// Any other match.
    Inside,
    /// A definition whose name has the letters of the text.
    Scattered(Rank),
}

impl From<Definition> for Place {
    fn from(Definition { path, symbol, text, rank }: Definition) -> Self {
        let ranges = Vec::from_iter(Some(name_in_line(&symbol, &text)));
        let rank = if rank.is_scattered() {
            PlaceRank::Scattered(rank)
        } else {
            PlaceRank::Definition(rank)
        };
        Self {
            line: MatchedLine { path, number: symbol.line.into(), text, ranges },
            symbol: Some(symbol),
            rank,
        }
    }
}

/// Where a symbol's name is in its line. The range is empty if the name is not spelled there as it is shown.
pub fn name_in_line(symbol: &Symbol, line: &[u8]) -> Range<usize> {
    let start = (symbol.column as usize).min(line.len());
    // A route's name begins with its method, which stands elsewhere in the line.
    let spellings = [&symbol.name[..], symbol.name.split_once(' ').map_or("", |(_, rest)| rest)];
    start
        ..start
            + spellings
                .iter()
                .find(|own| line[start..].starts_with(own.as_bytes()))
                .map_or(0, |own| own.len())
}

/// The best first. Case counts if the text has a capital.
pub fn places(
    text: &str,
    sources: (Option<&LiveIndex>, &Buffers),
    cancel: &Cancel,
) -> Result<Vec<Place>> {
    if text.is_empty() || text.contains(['\n', '\r', '\0']) {
        return Ok(Vec::new());
    }
    let query = Query::literal(text).case(Case::Smart);
    let matches = find(&query.clone().limit(GATHERED), sources, usize::MAX, cancel)?;
    let mut all = Vec::new();
    if (1..=LONGEST_NAME).contains(&text.trim().len()) {
        let is_behind = sources.0.is_some_and(|index| index.backlog().files > MOST_UNSTORED);
        let matched: HashSet<_> = matches.lines.iter().map(|line| &line.path[..]).collect();
        let wanted = DefinitionsQuery::new(text).fuzzy(true).limit(MOST_PLACES);
        let (found, ..) =
            definitions(&wanted, sources, &|path| !is_behind || matched.contains(path), cancel)?;
        let has_capitals = |own: &Definition| {
            let mut rest =
                own.symbol.container.iter().chain([&own.symbol.name]).flat_map(|name| name.chars());
            text.chars().filter(|c| c.is_uppercase()).all(|capital| rest.any(|c| c == capital))
        };
        all.extend(found.into_iter().filter(has_capitals).map(Place::from));
    }
    let mut lines = matches.lines;
    // With more matches than were gathered, the whole identifiers may lie further on.
    let is_full = all.get(MOST_PLACES - 1).is_some_and(|last| last.rank < PlaceRank::Whole);
    if matches.truncated && !is_full && text.chars().all(is_identifier_char) {
        lines.extend(
            find(&query.whole_word(true).limit(MOST_PLACES), sources, usize::MAX, cancel)?.lines,
        );
    }
    let mut uses = Vec::from_iter(lines.iter().flat_map(|line| {
        line.ranges.iter().map(move |range| (fit(&line.text, range), line, range))
    }));
    uses.sort_by(|a, b| {
        a.0.cmp(&b.0)
            .then_with(|| paths::compare(&a.1.path, &b.1.path))
            .then((a.1.number, a.2.start).cmp(&(b.1.number, b.2.start)))
    });
    uses.dedup_by_key(|&mut (_, line, range)| (&line.path, line.number, range.start));
    uses.retain(|(_, line, range)| {
        let names = |own: &MatchedLine| {
            own.number == line.number
                && own.path == line.path
                && own.ranges[0].contains(&range.start)
        };
        !all.iter().any(|place| names(&place.line))
    });
    all.extend(uses.into_iter().take(MOST_PLACES).map(|(rank, line, range)| {
        let line = MatchedLine { ranges: vec![range.clone()], ..line.clone() };
        Place { line, symbol: None, rank }
    }));
    all.sort_by_key(|place| place.rank);
    all.truncate(MOST_PLACES);
    Ok(all)
}

fn fit(line: &[u8], range: &Range<usize>) -> PlaceRank {
    let (before, after) =
        (line[..range.start].chars().next_back(), line[range.end..].chars().next());
    match [before, after].map(|neighbour| neighbour.is_some_and(is_identifier_char)) {
        [false, false] => PlaceRank::Whole,
        [false, true] => PlaceRank::Start,
        [true, _] => PlaceRank::Inside,
    }
}
