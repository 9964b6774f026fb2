//! A project's fingerprints, for a database to compare with those of other projects.
//!
//! They depend on nothing but the files and strdb.toml, so any two machines agree on them.

use std::sync::Arc;

use foldhash::HashSet;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::corpus::{Corpus, Source};
use super::options::Rules;
use super::{DuplicatesQuery, Skipped};
use crate::Result;
use crate::advice::Advice;
use crate::error::{invalid, mistake};
use crate::index::LiveIndex;
use crate::note::SkipReason;
use crate::paths::{self, as_path, printable};
use crate::query::Buffers;
use crate::settings::Noise;
use crate::text::fingerprints::{Sampling, StoredMarks, symbols};
use crate::text::tokens::Abstraction;

/// Fingerprints of different versions cannot be compared. It changes with the lexer, the hash or the sampling.
pub const FINGERPRINT_VERSION: i32 = 1;
const WINDOW: usize = 30;
const GUARANTEE: usize = 50;
/// So many files are read side by side, and so many are in memory at once.
const FILES_AT_ONCE: usize = 256;

/// The fingerprints of one source file.
pub struct Fingerprinted {
    /// Within the root.
    pub path: Arc<[u8]>,
    /// The length of its text.
    pub bytes: u64,
    /// Each fingerprint once, after the line at which it first begins. It has 61 bits.
    pub fingerprints: Vec<(u32, u64)>,
}

/// What the fingerprints of this root depend on, besides its files and their version.
pub fn export_settings(index: &LiveIndex) -> Value {
    let settings = index.settings();
    let dupes = &settings.dupes;
    json!({
        "window_tokens": WINDOW,
        "guarantee_tokens": GUARANTEE,
        "encoding": settings.encoding().map(|encoding| encoding.name()),
        "max_file_size": settings.max_file_size,
        "reading": format!("{:016x}", settings.analysis_key()),
        "languages": dupes.languages,
        "generic": dupes.generic.unwrap_or(false),
        "ignore": dupes.ignore,
        "against": dupes.against,
        "include": Vec::from_iter(dupes.include.iter().filter(|&&noise| noise != Noise::Imports)),
    })
}

/// Gives `take` each source file in path order, and returns those that were skipped.
pub fn export(
    index: &LiveIndex,
    take: &mut dyn FnMut(Fingerprinted) -> Result<()>,
) -> Result<Vec<Skipped>> {
    index.check_settings()?;
    let (view, query) = (index.view()?, DuplicatesQuery::new());
    let mut rules = Rules::new(&query.settings, &view.settings.dupes)?;
    // With imports, a file would have other fingerprints here than in another project.
    rules.include.retain(|&noise| noise != Noise::Imports);
    let corpus = Corpus::new(&query, &rules, (Some((index, view)), &Buffers::new()))?;
    let (mut skipped, mut is_empty) = (corpus.skipped.clone(), true);
    for sources in corpus.sources.chunks(FILES_AT_ONCE) {
        let files: Vec<_> =
            sources.par_iter().with_max_len(1).map(|source| fingerprint(&corpus, source)).collect();
        for file in files {
            is_empty &= file.is_err();
            match file {
                Ok(file) => take(file)?,
                Err(reason) => skipped.extend(reason),
            }
        }
    }
    if let Some(file) = skipped.iter().find(|file| file.kind == SkipReason::Unreadable) {
        let cause = format!("{} is {}", printable(as_path(&file.path)), file.reason);
        return Err(mistake(cause, Advice::IgnoreFile));
    } else if is_empty {
        return Err(invalid(format!("found no source files in {}", printable(index.root()))));
    }
    skipped.sort_by(|a, b| paths::compare(&a.path, &b.path));
    skipped.dedup();
    Ok(skipped)
}

/// Fails with the reason for leaving the file out, unless that goes without saying.
fn fingerprint(corpus: &Corpus, source: &Source) -> Result<Fingerprinted, Option<Skipped>> {
    let text = corpus.text(source).map_err(|content| {
        content.reason_skipped().map(|reason| Skipped::new(&source.path, reason))
    })?;
    let lexed = corpus.tokens(source, &text);
    let reason = corpus.reason_to_skip(source, lexed.summary);
    let is_misnamed = corpus.is_misnamed(&source.path, &text);
    if let Some(reason) = is_misnamed.then_some(SkipReason::OtherLanguage).or(reason) {
        return Err(Some(Skipped::because(&source.path, reason)));
    }
    let symbols = symbols(&lexed.tokens, &lexed.compared(&text), Abstraction::NONE);
    let marks = Sampling::new(WINDOW, GUARANTEE).whole_marks(StoredMarks::hasher(), &symbols);
    let mut seen = HashSet::default();
    let first = marks.into_iter().filter(|mark| seen.insert(mark.hash));
    Ok(Fingerprinted {
        path: source.path.clone(),
        bytes: text.len() as u64,
        fingerprints: first
            .map(|mark| (lexed.tokens[mark.token as usize].line, mark.hash))
            .collect(),
    })
}
