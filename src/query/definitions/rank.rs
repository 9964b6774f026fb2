//! Whether a symbol is one that was asked for, and how likely it is to be the one that is meant.

use std::cmp::Reverse;
use std::path::Path;

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use super::DefinitionsQuery;
use crate::paths;
use crate::query::best::Ranked;
use crate::query::fuzzy::{Word, squeeze};
use crate::query::roles::Purpose;
use crate::text::outline::{Symbol, SymbolKind};

/// How a name fits the one that was asked for, the best first.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Fit {
    #[default]
    Exact,
    /// The qualifier names its file or folder, as that of `http.Get` does.
    InModule,
    OtherCase,
    Prefix,
    Inside,
    #[serde(other)]
    Scattered,
}

/// Orders definitions: less is likelier, and earlier fields decide.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(default)]
pub struct Rank {
    pub(crate) fit: Fit,
    /// The matcher's score, for a name whose letters are scattered.
    score: Reverse<u16>,
    /// An `impl` or an extension bears a type's name, and is not where that is defined.
    is_block: bool,
    /// False for a body in the file that the question comes from.
    is_elsewhere: bool,
    purpose: Purpose,
    is_declaration: bool,
    name_length: usize,
    has_other_extension: bool,
    /// The folders between it and the file that the question comes from; or in that file, the lines.
    distance: u32,
    kind: Option<SymbolKind>,
    /// A member or a local function is less often meant than one at the top of its file.
    depth: u32,
    folders: usize,
}

impl Rank {
    /// Whether only some letters of the name were asked for.
    pub fn is_scattered(&self) -> bool {
        self.fit == Fit::Scattered
    }

    /// Whether a name of this fit and length could rank above this.
    pub(super) fn may_yield_to(
        &self,
        fit: Fit,
        name_length: usize,
        query: &DefinitionsQuery,
    ) -> bool {
        let score = Reverse(if fit == Fit::Scattered { u16::MAX } else { 0 });
        Self { fit, score, is_elsewhere: query.near.is_none(), name_length, ..Self::default() }
            <= *self
    }
}

/// Orders the places to which an editor may jump from a name.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub struct JumpRank {
    /// Which way of reading the name found it, from 0 for the most particular.
    reading: usize,
    /// It is a prototype, an `impl` or the like.
    is_partial: bool,
    rank: Rank,
}

impl JumpRank {
    /// The rank of what this `reading` of a name found.
    pub fn new(reading: usize, rank: Rank) -> Self {
        Self { reading, is_partial: rank.is_block || rank.is_declaration, rank }
    }

    /// Sorts the places and keeps only the best sort of them, so that an editor can jump straight to a body.
    pub fn keep_best<T>(places: &mut Vec<Ranked<Self, T>>) {
        places.sort_by_key(|place| place.rank);
        let sort = |place: &Ranked<Self, T>| (place.rank.reading, place.rank.is_partial);
        let best = places.first().map(sort);
        places.retain(|place| Some(sort(place)) == best);
    }
}

/// One reading of the query's name.
pub(super) struct Wanted<'q> {
    query: &'q DefinitionsQuery,
    /// The name of the root, which is the folder of the files at the top.
    top_folder: &'q [u8],
    name: &'q str,
    qualifier: Option<&'q str>,
    /// The name as the store has it.
    pub key: Vec<u8>,
    pub word: Option<Word>,
    squeezed: String,
}

fn split_last(name: &str) -> Option<(&str, &str)> {
    // In `Shelf.#count` the hash is part of the name, and in `Shelf#count` it is not.
    let (qualifier, last) = match name.rfind(".#") {
        Some(dot) => (&name[..dot], &name[dot + 1..]),
        None => name.rsplit_once(['.', ':', '#', '\\']).or_else(|| name.rsplit_once("->"))?,
    };
    Some((qualifier.trim_end_matches(':'), last))
        .filter(|(qualifier, _)| !qualifier.is_empty() && !last.is_empty())
}

fn last_part(name: &str) -> &str {
    split_last(name).map_or(name, |(_, last)| last)
}

impl<'q> Wanted<'q> {
    /// The name as it is, since a namespace's or a test's may hold a dot; and as a member, if it can be one.
    pub fn all(query: &'q DefinitionsQuery, root: &'q Path) -> Vec<Self> {
        let whole = query.name.trim();
        let member = split_last(whole).map(|(qualifier, name)| (name, Some(last_part(qualifier))));
        let wanted = |(name, qualifier): (&'q str, _)| Self {
            query,
            top_folder: root.file_name().unwrap_or_default().as_encoded_bytes(),
            name,
            qualifier,
            key: name.to_ascii_lowercase().into(),
            word: query.is_fuzzy.then(|| Word::new(name)).filter(|word| !word.text.is_empty()),
            squeezed: String::new(),
        };
        [(whole, None)].into_iter().chain(member).map(wanted).collect()
    }

    /// Whether a text may define it, by a look that is much quicker than an outline.
    pub fn may_be_in(&self, text: &[u8]) -> bool {
        self.query.is_fuzzy || self.name.split_whitespace().all(|part| text.contains_str(part))
    }

    /// The best that a symbol with this key may fit.
    pub fn fit(&mut self, key: &[u8]) -> Option<Fit> {
        if key == self.key {
            return Some(Fit::Exact);
        } else if self.query.is_fuzzy && key.starts_with(&self.key) {
            return Some(Fit::Prefix);
        }
        let word = self.word.as_ref().filter(|word| word.is_scattered_in(key))?;
        squeeze(&key.to_str_lossy(), &mut self.squeezed);
        Some(if self.squeezed.contains(&word.text) { Fit::Inside } else { Fit::Scattered })
    }

    /// The rank of a symbol with this key, if it is one that was asked for.
    pub fn judge(&mut self, key: &[u8], symbol: &Symbol, path: &[u8]) -> Option<Rank> {
        self.fit(key).and_then(|fit| self.rank(fit, symbol, path))
    }

    /// `fit` is that of the symbol's key.
    pub fn rank(&mut self, mut fit: Fit, symbol: &Symbol, path: &[u8]) -> Option<Rank> {
        let is_fuzzy = self.query.is_fuzzy;
        if fit == Fit::Exact && symbol.name != self.name {
            fit = is_fuzzy.then_some(Fit::OtherCase)?;
        }
        if let Some(qualifier) = self.qualifier {
            let is_named = |name: &[u8]| {
                name == qualifier.as_bytes()
                    || (is_fuzzy && name.eq_ignore_ascii_case(qualifier.as_bytes()))
            };
            let (folder, file) = paths::split(path);
            let folder = if folder.is_empty() { self.top_folder } else { paths::split(folder).1 };
            let mut modules = [file.split_str(".").next()?, folder].into_iter();
            match &symbol.container {
                Some(container) if is_named(last_part(container).as_bytes()) => {}
                None if modules.any(is_named) => fit = fit.max(Fit::InModule),
                _ => return None,
            }
        }
        let score =
            if fit == Fit::Scattered { self.word.as_mut()?.score(&symbol.name)? } else { 0 };
        let near = self.query.near.as_ref().map(|(file, line)| (&file[..], *line));
        let is_here = near.is_some_and(|(file, _)| file == path);
        let extension = |path: &[u8]| paths::as_path(path).extension().map(ToOwned::to_owned);
        // Rust keeps its tests beside the code, in a module of this name.
        let is_inline_test = symbol.container.as_deref() == Some("tests");
        Some(Rank {
            fit,
            score: Reverse(score),
            is_block: symbol.kind == SymbolKind::Block,
            is_elsewhere: !is_here || symbol.is_declaration,
            purpose: if is_inline_test { Purpose::Test } else { Purpose::of(path) },
            is_declaration: symbol.is_declaration,
            name_length: symbol.name.len(),
            has_other_extension: near.is_some_and(|(file, _)| extension(file) != extension(path)),
            distance: match near {
                Some((_, line)) if is_here => line.abs_diff(symbol.line),
                Some((file, _)) => folders_between(file, path),
                None => 0,
            },
            kind: Some(symbol.kind),
            depth: symbol.depth,
            folders: path.iter().filter(|&&byte| byte == b'/').count(),
        })
    }
}

/// The steps up and down from one file's folder to another's.
fn folders_between(a: &[u8], b: &[u8]) -> u32 {
    let folders = |path| paths::names(paths::split(path).0);
    let shared = folders(a).zip(folders(b)).take_while(|(a, b)| a == b).count();
    (folders(a).count() + folders(b).count() - 2 * shared) as u32
}
