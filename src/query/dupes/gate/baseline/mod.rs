//! Baselines: the copies that a team has accepted. docs/gates.md gives the format.
//!
//! A group that has the id of a known one, and no more copies, is old. For any other a baseline has
//! no old text to compare with, so it keeps what it can in its place: see [`repeats`].

pub(crate) mod file;
mod repeats;

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::Path;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;
use xxhash_rust::xxh3::{Xxh3, xxh3_64, xxh3_64_with_seed};

use crate::advice::Advice;
use crate::cancel::Cancel;
use crate::error::{invalid, mistake};
use crate::given::GivenFile;
use crate::paths::as_path;
use crate::query::dupes::compat;
use crate::query::dupes::corpus::{Corpus, Source};
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::{FileIndex, Span, TokenIndex};
use crate::query::dupes::gate::verdicts::Verdict;
use crate::query::dupes::{Detection, DuplicatesQuery};
use crate::settings::Noise;
use crate::text::decode::decode;
use crate::text::languages::LexerVersion;
use crate::text::lexer::Kind;
use crate::text::tokens::Abstraction;
use crate::{Error, Result};
use repeats::Repeats;

const VERSION: u64 = 2;
/// So many of a group's names are kept, and a block that has so many of those may be the same one.
const NAMES_KEPT: usize = 8;
const NAMES_THAT_TELL: usize = 7;

#[derive(Deserialize)]
pub(crate) struct Baseline {
    pub version: u64,
    /// A [`LexerVersion`], unless it is from before they were recorded.
    lexer: Option<u64>,
    settings: Comparison,
    pub groups: Vec<Known>,
    /// For each file that was compared, its [`FileDigest`].
    #[serde(default)]
    files: Vec<String>,
    #[serde(default)]
    repeats: Repeats,
}

/// What a baseline makes of a group that it does not know.
#[derive(Clone, Copy)]
pub(crate) struct Accepted {
    pub copies: usize,
    /// How many tokens of the others come before their longest fresh stretch.
    pub fresh_from: usize,
}

/// For each of some unknown groups, how many copies a baseline accepts. It is given its own groups that
/// have vanished, and then those.
type Allowance = fn(&Baseline, &[&Known], &[&Group], &Detection, &Cancel) -> Result<Vec<Accepted>>;

/// The settings that decide what a group is.
#[derive(Deserialize, PartialEq, Serialize)]
struct Comparison {
    min_tokens: usize,
    ignore_identifiers: bool,
    ignore_literals: bool,
    max_gap_lines: usize,
    imports: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    min_similarity: Option<f64>,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct Known {
    id: String,
    pub copies: usize,
    /// How many of those a comment accepts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    commented: Option<NonZeroUsize>,
    #[serde(default)]
    pub tokens: usize,
    #[serde(default)]
    pub files: Vec<String>,
    /// From version 2: a hash of the block without its names and literals.
    #[serde(default)]
    shape: String,
    /// From version 2: a sample of its [`names`], apart by spaces.
    #[serde(default)]
    names: String,
    /// In version 1: a sample of the block's fingerprints.
    #[serde(default, skip_serializing)]
    pub marks: String,
}

/// Eight hex digits of a hash of a file's path, and eight of a hash of its text as well.
struct FileDigest(String);

impl FileDigest {
    const PATH_DIGITS: usize = 8;

    fn of(corpus: &Corpus, source: &Source) -> Result<Self> {
        let mut text = corpus.text_to_judge(source)?;
        text.retain(|&byte| byte != b'\r');
        let whole = xxh3_64_with_seed(&text, xxh3_64(&source.path));
        Ok(Self(format!("{}{:08x}", Self::of_path(&source.path), whole as u32)))
    }

    fn of_path(path: &[u8]) -> String {
        format!("{:08x}", xxh3_64(path) as u32)
    }
}

impl Baseline {
    /// The text of the baseline that accepts these groups. It has one group a line.
    pub fn write(detection: &Detection, cancel: &Cancel) -> Result<String> {
        let known = |group: &Group| Known {
            id: group.name(),
            copies: group.copies.len(),
            commented: NonZeroUsize::new(commented(group.copies.iter(), detection)),
            tokens: group.tokens,
            files: files_of(group, detection),
            shape: shape(group, detection),
            names: Vec::from_iter(names(group, detection).into_iter().take(NAMES_KEPT)).join(" "),
            marks: String::new(),
        };
        let mut groups: Vec<_> = detection.groups.iter().map(known).collect();
        groups.sort_by(|a, b| a.id.cmp(&b.id));
        let digest =
            |source: &&Source| FileDigest::of(detection.corpus, source).map(|digest| digest.0);
        let mut files: Vec<_> =
            compared(detection).par_iter().map(digest).collect::<Result<_>>()?;
        files.sort();
        Ok(format!(
            "{{\n  \"format\": \"strdb baseline\",\n  \"version\": {VERSION},\n  \"lexer\": {},\n  \
             \"settings\": {},\n  \
             \"groups\": {},\n  \"files\": {},\n  \"repeats\": {}\n}}\n",
            LexerVersion::Current as u64,
            json!(Comparison::of(detection)),
            list(&groups),
            list(&files),
            list(&Repeats::of(detection, cancel)?.lines()),
        ))
    }

    pub fn read(file: &GivenFile) -> Result<Self> {
        let path = as_path(&file.path);
        let bytes = file.contents(Path::new("/")).map_err(|error| unreadable(path, &error))?;
        Self::parse(bytes.into_owned()).map_err(|cause| {
            mistake(format!("the baseline {}: {cause}", path.display()), Advice::ReplaceBaseline)
        })
    }

    fn parse(bytes: Vec<u8>) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Head {
            version: serde_json::Value,
        }
        let (text, _) = decode(bytes, None).map_err(|_| "it is not text")?;
        let Head { version } = serde_json::from_slice(&text).map_err(|error| error.to_string())?;
        if !version.as_u64().is_some_and(|version| (1..=VERSION).contains(&version)) {
            return Err(format!("its version, {version}, is unknown to this strdb"));
        }
        let baseline: Self = serde_json::from_slice(&text).map_err(|error| error.to_string())?;
        match baseline.lexer.filter(|&lexer| lexer != LexerVersion::Current as u64) {
            Some(lexer) => Err(format!("its lexer, {lexer}, is unknown to this strdb")),
            None => Ok(baseline),
        }
    }

    /// Tells whether a path is that of a file which was compared.
    pub fn knows_files(&self) -> impl Fn(&[u8]) -> bool {
        let known = self.path_digests();
        move |path| known.contains(&FileDigest::of_path(path)[..])
    }

    fn path_digests(&self) -> HashSet<&str> {
        self.files.iter().filter_map(|file| file.get(..FileDigest::PATH_DIGITS)).collect()
    }

    pub fn verdict(
        &self,
        detection: &mut Detection,
        query: &DuplicatesQuery,
        cancel: &Cancel,
    ) -> Result<Verdict> {
        let judge = |detection: &Detection| match self.lexer.filter(|_| self.version > 1) {
            Some(_) => self.verdict_on(detection, Self::accepted_copies, cancel),
            None => compat::verdict(self, detection, query, cancel),
        };
        let mut verdict = with_one_reference(detection, judge)?;
        let novelty = verdict.novelty.iter_mut().chain(&mut verdict.hidden_novelty);
        for (group, novelty) in detection.all_groups().zip(novelty) {
            // No copy in a reference is ever new.
            novelty.truncate(group.copies.partition_point(|copy| !detection.is_reference(copy)));
            novelty.resize(group.copies.len(), false);
        }
        Ok(verdict)
    }

    /// Takes the groups of `detection` to have been found in the way that its own were.
    pub fn verdict_on(
        &self,
        detection: &Detection,
        allowance: Allowance,
        cancel: &Cancel,
    ) -> Result<Verdict> {
        if self.settings != Comparison::of(detection) {
            let settings = json!(self.settings);
            let cause = format!("the baseline was made with other settings, {settings}");
            return Err(mistake(cause, Advice::UseSameSettings));
        }
        let by_id: HashMap<_, _> = self.groups.iter().map(|known| (&known.id[..], known)).collect();
        let known = |group: &Group| by_id.get(&group.name()[..]).copied();
        let all = || detection.all_groups();
        let is_known =
            |group: &Group| known(group).is_some_and(|known| known.copies >= group.copies.len());
        let files = self.suspect_files(all().filter(|group| !is_known(group)), detection)?;
        let of_file = |copy: &Range<TokenIndex>| files[&detection.sequence.source_of(copy.start)];
        let is_suspect = |group: &&Group| {
            !is_known(group)
                && group.copies.iter().any(|copy| of_file(copy) > Suspicion::UnchangedFile)
        };
        let suspects: Vec<_> = all().filter(is_suspect).collect();
        let present: HashSet<_> = detection.groups.iter().map(Group::name).collect();
        let vanished: Vec<_> =
            self.groups.iter().filter(|known| !present.contains(&known.id)).collect();
        let mut accepted = allowance(self, &vanished, &suspects, detection, cancel)?.into_iter();

        let mut fresh_from = Vec::new();
        let judge = |group: &Group| {
            let own = is_suspect(&group).then(|| accepted.next()).flatten();
            fresh_from.push(own.map_or(0, |own| own.fresh_from));
            let accepted = own.map_or(usize::MAX, |own| own.copies);
            let accepted = accepted.max(known(group).map_or(0, |known| known.copies));
            if accepted >= group.copies.len() {
                return vec![false; group.copies.len()];
            }
            let holders: HashSet<_> = known(group).iter().flat_map(|known| &known.files).collect();
            let suspicion = |copy| {
                let path = as_path(&detection.source_of(copy).path).display().to_string();
                let most = if holders.contains(&path) {
                    Suspicion::FileThatHadOne
                } else {
                    Suspicion::NewFile
                };
                of_file(copy).min(most)
            };
            let novelty = likeliest(group.copies.iter().map(suspicion).collect(), accepted);
            // Among copies that cannot be told apart, those that have gained a comment are taken for the new ones.
            let had = known(group).and_then(|known| known.commented).map_or(0, usize::from);
            let gained = commented(group.copies.iter(), detection).saturating_sub(had);
            let suspects = group.copies.iter().zip(&novelty).filter(|(_, is_new)| **is_new);
            let gained = gained.min(commented(suspects.map(|(copy, _)| copy), detection));
            if accepted + gained >= novelty.len() { vec![false; novelty.len()] } else { novelty }
        };
        let mut novelty: Vec<_> = all().map(judge).collect();
        let hidden_novelty = novelty.split_off(detection.groups.len());
        Ok(Verdict { novelty, hidden_novelty, fresh_from, ..Verdict::default() })
    }

    /// For each file that holds a copy in one of the `groups`, what has become of it.
    fn suspect_files<'g>(
        &self,
        groups: impl Iterator<Item = &'g Group>,
        detection: &Detection,
    ) -> Result<HashMap<FileIndex, Suspicion>> {
        let files: HashSet<_> = self.files.iter().map(String::as_str).collect();
        let paths = self.path_digests();
        let copies = groups.flat_map(|group| &group.copies);
        let sources: HashSet<_> =
            copies.map(|own| detection.sequence.source_of(own.start)).collect();
        let suspicion = |source| {
            if detection.corpus.parts.is_reference(&detection.corpus.source(source).path) {
                return Ok((source, Suspicion::UnchangedFile));
            }
            let FileDigest(digest) =
                FileDigest::of(detection.corpus, detection.corpus.source(source))?;
            Ok(match &digest[..] {
                whole if files.contains(whole) => (source, Suspicion::UnchangedFile),
                whole if paths.contains(&whole[..FileDigest::PATH_DIGITS]) => {
                    (source, Suspicion::ChangedFile)
                }
                _ => (source, Suspicion::NewFile),
            })
        };
        Vec::from_iter(sources).into_par_iter().map(suspicion).collect()
    }

    /// For each of the `unknown` groups, how many copies of it the baseline accepts.
    pub fn accepted_copies(
        &self,
        vanished: &[&Known],
        unknown: &[&Group],
        detection: &Detection,
        cancel: &Cancel,
    ) -> Result<Vec<Accepted>> {
        let mut accepted = self.repeats.accepted_copies(unknown, detection, cancel)?;
        // An edit to nearly every line of each copy leaves no repeat as it was. It leaves a group in the
        // same files, in the place of one that is gone: of the same shape if it was a renaming, and
        // otherwise with the same names and not a block longer.
        let mut by_files = HashMap::<Vec<String>, Vec<&Known>>::default();
        vanished
            .iter()
            .for_each(|known| by_files.entry(known.files.clone()).or_default().push(known));
        for (group, accepted) in unknown.iter().zip(&mut accepted) {
            let Some(candidates) = by_files.get_mut(&files_of(group, detection)) else { continue };
            let (shape, names) = (shape(group, detection), names(group, detection));
            let is_its_past = |known: &&Known| {
                let kept = known.names.split(' ').filter(|name| names.contains(*name)).count();
                known.shape == shape
                    || (kept >= NAMES_THAT_TELL
                        && known.tokens.abs_diff(group.tokens) < detection.corpus.rules.min_tokens)
            };
            if let Some(at) = candidates.iter().position(is_its_past) {
                accepted.copies = candidates.swap_remove(at).copies.max(accepted.copies);
            }
        }
        Ok(accepted)
    }
}

/// Does `work` with at most one copy in a reference to each group. So a baseline stays good when a reference
/// gains a copy, or lies at another path on another machine.
pub(super) fn with_one_reference<T>(
    detection: &mut Detection,
    work: impl FnOnce(&Detection) -> T,
) -> T {
    let kept = |group: &Group| {
        let own = group.copies.partition_point(|copy| !detection.is_reference(copy));
        group.copies.len().min(own + 1)
    };
    let kept = Vec::from_iter(detection.all_groups().map(kept));
    let groups = detection.all_groups_mut().zip(kept);
    let spare = Vec::from_iter(groups.map(|(group, kept)| group.copies.split_off(kept)));
    let outcome = work(detection);
    detection.all_groups_mut().zip(spare).for_each(|(group, spare)| group.copies.extend(spare));
    outcome
}

/// How likely a copy is to be the new one, going by its file.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum Suspicion {
    UnchangedFile,
    FileThatHadOne,
    ChangedFile,
    NewFile,
}

/// Picks the copies beyond the `accepted` ones, with any that cannot be told from them. One in a file
/// that is as it was is never new.
fn likeliest(suspicions: Vec<Suspicion>, accepted: usize) -> Vec<bool> {
    let mut ascending = suspicions.clone();
    ascending.sort();
    let least = ascending[accepted.max(1)].max(Suspicion::FileThatHadOne);
    suspicions.into_iter().map(|suspicion| suspicion >= least).collect()
}

fn commented<'g>(
    copies: impl Iterator<Item = &'g Range<TokenIndex>>,
    detection: &Detection,
) -> usize {
    copies.filter(|copy| detection.is_accepted(copy)).count()
}

fn unreadable(path: &Path, error: &io::Error) -> Error {
    let cause = format!("the baseline {}: {error}", path.display());
    if error.kind() == ErrorKind::NotFound {
        mistake(cause, Advice::WriteBaseline)
    } else {
        invalid(cause)
    }
}

/// A JSON list with one item a line, so that a change to it reads and merges well.
fn list(items: &[impl Serialize]) -> String {
    let lines: Vec<_> = items.iter().map(|item| format!("\n    {}", json!(item))).collect();
    format!("[{}\n  ]", lines.join(","))
}

fn compared<'a>(detection: &Detection<'a>) -> Vec<&'a Source> {
    let sources = detection.corpus.sources.iter().zip(&detection.lines);
    sources.filter(|(_, lines)| lines.is_some()).map(|(source, _)| source).collect()
}

pub(crate) fn files_of(group: &Group, detection: &Detection) -> Vec<String> {
    let own = group.copies.iter().filter(|copy| !detection.is_reference(copy));
    let paths = own.map(|copy| &detection.source_of(copy).path);
    let mut files: Vec<_> = paths.map(|path| as_path(path).display().to_string()).collect();
    files.dedup();
    files
}

fn shape(group: &Group, detection: &Detection) -> String {
    let (sequence, copy, mut hasher) = (&detection.sequence, group.copies[0].clone(), Xxh3::new());
    for (at, key) in copy.each().zip(sequence.stable_shapes(copy.start, copy.len())) {
        let kind = sequence.kind(at);
        hasher.update(&if Abstraction::ALL.hides(kind) { kind as u64 } else { key }.to_le_bytes());
    }
    format!("{:08x}", hasher.digest() as u32)
}

/// Four hex digits of a hash of each name in the block.
fn names(group: &Group, detection: &Detection) -> BTreeSet<String> {
    let (sequence, copy) = (&detection.sequence, group.copies[0].clone());
    let tokens = copy.each().zip(sequence.stable_shapes(copy.start, copy.len()));
    let names = tokens.filter(|&(at, _)| sequence.kind(at) == Kind::Name);
    names.map(|(_, key)| format!("{:04x}", key as u16)).collect()
}

impl Comparison {
    fn of(detection: &Detection) -> Self {
        let rules = detection.corpus.rules;
        Self {
            min_tokens: rules.min_tokens,
            ignore_identifiers: rules.abstraction.names,
            ignore_literals: rules.abstraction.literals,
            max_gap_lines: rules.max_gap_lines,
            min_similarity: rules.min_similarity,
            imports: rules.includes(Noise::Imports),
        }
    }
}
