//! Baselines: the copies that a team has accepted. docs/duplicates.md gives the format.
//!
//! A group is known by its content and its number of copies, never by where it is. An edit to one
//! copy leaves smaller groups with new ids, so a baseline also keeps a sample of each block's
//! fingerprints: a group whose own sample lies within that is part of a known block.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Detection;
use super::groups::Group;
use crate::error::{AtPath, invalid};
use crate::given::GivenFile;
use crate::paths::as_path;
use crate::settings::Noise;
use crate::strings::KarpRabin;
use crate::text::decode::{decode, read_regular};
use crate::text::fingerprints::Sampling;
use crate::{Error, Result};

const VERSION: u64 = 1;
/// Fixed for ever: stored baselines depend on it.
const SEED: u64 = 1;
const MARK_DIGITS: usize = 8;

#[derive(Deserialize)]
pub(super) struct Baseline {
    settings: Comparison,
    groups: Vec<Known>,
}

/// The settings that decide what a group is.
#[derive(Deserialize, PartialEq, Serialize)]
struct Comparison {
    min_tokens: usize,
    ignore_identifiers: bool,
    ignore_literals: bool,
    max_gap_lines: usize,
    imports: bool,
}

#[derive(Deserialize, Serialize)]
struct Known {
    id: String,
    copies: usize,
    /// For the reader only.
    #[serde(default)]
    tokens: usize,
    #[serde(default)]
    files: Vec<String>,
    marks: String,
}

impl Baseline {
    pub fn of(detection: &Detection) -> Self {
        let known = |group: &Group| {
            let paths = group.copies.iter().map(|copy| &detection.source_of(copy).path);
            let mut files: Vec<_> = paths.map(|path| as_path(path).display().to_string()).collect();
            files.dedup();
            let mut marks: Vec<_> = samples(group, detection).flatten().collect();
            marks.sort();
            marks.dedup();
            Known {
                id: format!("{:016x}", group.id),
                copies: group.copies.len(),
                tokens: group.tokens,
                files,
                marks: marks.concat(),
            }
        };
        let mut groups: Vec<_> = detection.groups.iter().map(known).collect();
        groups.sort_by(|a, b| a.id.cmp(&b.id));
        Self { settings: Comparison::of(detection), groups }
    }

    pub fn read(file: &GivenFile) -> Result<Self> {
        let problem = |cause: String| unusable(as_path(&file.path), cause);
        let bytes =
            file.contents(Path::new("/")).map_err(|error| problem(error.to_string()))?.into_owned();
        let (text, _) = decode(bytes, None).map_err(|_| problem("it is not text".into()))?;
        let value: serde_json::Value =
            serde_json::from_slice(&text).map_err(|e| problem(e.to_string()))?;
        if value["version"] != VERSION {
            return Err(problem(format!(
                "its version, {}, is unknown to this strdb",
                value["version"]
            )));
        }
        serde_json::from_value(value).map_err(|error| problem(error.to_string()))
    }

    /// One group a line.
    pub fn text(&self) -> String {
        let lines: Vec<_> =
            self.groups.iter().map(|known| format!("\n    {}", json!(known))).collect();
        format!(
            "{{\n  \"format\": \"strdb baseline\",\n  \"version\": {VERSION},\n  \"settings\": {},\n  \"groups\": [{}\n  ]\n}}\n",
            json!(self.settings),
            lines.join(","),
        )
    }

    /// For each group of `detection`, whether it is new.
    pub fn novelty(&self, detection: &Detection) -> Result<Vec<bool>> {
        if self.settings != Comparison::of(detection) {
            let settings = json!(self.settings);
            return Err(invalid(format!(
                "the baseline was made with other settings, {settings}; use those, or --update-baseline"
            )));
        }
        let by_id: HashMap<_, _> =
            self.groups.iter().map(|known| (&known.id[..], known.copies)).collect();
        let mut holders: HashMap<&[u8], Vec<usize>> = HashMap::default();
        for (at, known) in self.groups.iter().enumerate() {
            known
                .marks
                .as_bytes()
                .chunks(MARK_DIGITS)
                .for_each(|mark| holders.entry(mark).or_default().push(at));
        }
        let holders = |mark: &String| holders.get(mark.as_bytes()).map_or(&[][..], Vec::as_slice);
        let is_known = |group: &Group| {
            let copies = group.copies.len();
            let is_part = |sample: Vec<String>| {
                let fewest = sample
                    .iter()
                    .map(holders)
                    .min_by_key(|holders| holders.len())
                    .unwrap_or_default();
                let mut others = fewest.iter().filter(|&&at| self.groups[at].copies >= copies);
                others.any(|at| sample.iter().all(|mark| holders(mark).binary_search(at).is_ok()))
            };
            by_id.get(&format!("{:016x}", group.id)[..]) >= Some(&copies)
                || samples(group, detection).any(is_part)
        };
        Ok(detection.groups.iter().map(|group| !is_known(group)).collect())
    }
}

/// Reads the baseline at `path`, for a request that another process answers.
pub fn load(path: &Path) -> Result<GivenFile> {
    GivenFile::read(path).map_err(|error| unusable(path, error))
}

fn unusable(path: &Path, cause: impl std::fmt::Display) -> Error {
    invalid(format!("the baseline {}: {cause}; write it with --update-baseline", path.display()))
}

/// Writes a baseline. A file that is there is replaced whole or not at all, and only if it could be
/// read and is a baseline or empty.
pub fn save(path: &Path, text: &str) -> Result<()> {
    let old = match path.metadata() {
        // Such as /dev/stdout.
        Ok(old) if !old.is_file() => return fs::write(path, text).at(path),
        Ok(old) => Some(old),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error).at(path),
    };
    if old.is_some() && !is_baseline(read_regular(path).at(path)?) {
        let path = path.display();
        return Err(invalid(format!(
            "{path} is not a baseline, so it was left alone; name another file"
        )));
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let draft = target.with_added_extension(format!("{}.tmp", std::process::id()));
    let write = || {
        fs::write(&draft, text)?;
        old.map_or(Ok(()), |old| fs::set_permissions(&draft, old.permissions()))?;
        fs::rename(&draft, target)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft))).at(path)
}

fn is_baseline(bytes: Vec<u8>) -> bool {
    decode(bytes, None).is_ok_and(|(text, _)| {
        text.trim_ascii().is_empty() || memchr::memmem::find(&text, b"\"strdb baseline\"").is_some()
    })
}

impl Comparison {
    fn of(detection: &Detection) -> Self {
        let rules = detection.corpus.rules;
        Self {
            min_tokens: rules.min_tokens,
            ignore_identifiers: rules.abstraction.names,
            ignore_literals: rules.abstraction.literals,
            max_gap_lines: rules.max_gap_lines,
            imports: rules.includes(Noise::Imports),
        }
    }
}

/// A sample for each different copy. Winnowing picks from a part only what it picks from the whole.
fn samples(group: &Group, detection: &Detection) -> impl Iterator<Item = Vec<String>> {
    let tokens = detection.corpus.rules.min_tokens;
    let sampling = Sampling::new((tokens * 4).div_ceil(5), tokens);
    let different = if group.kind == super::CloneKind::Gapped { group.copies.len() } else { 1 };
    group.copies[..different].iter().map(move |copy| {
        let symbols: Vec<_> = detection.sequence.stable_shapes(copy.start, copy.len()).collect();
        let marks = sampling.marks(KarpRabin::seeded(SEED), &symbols);
        marks.iter().map(|mark| format!("{:08x}", mark.hash as u32)).collect()
    })
}
