//! `strdb/search` and `strdb/replace`: find in project, for plug-ins.

use std::ops::Range as Bytes;
use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use strdb::internal::base::as_bytes;
use strdb::internal::index::LiveIndex;
use strdb::internal::query::replace::{Edit, Replacement, edits_in_tree};
use strdb::internal::query::{self, Buffers, Scope};
use strdb::internal::text::characters;
use strdb::{Error, Query, Result};
use tower_lsp::lsp_types::{Location, TextEdit, Url};

use super::search::{around, margins};
use super::session::Context;
use crate::switches;

const DEFAULT_MATCHES: usize = 1000;
/// A longer line is given as the part around its match.
const LONGEST_LINE: usize = 4096;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Options {
    regex: Option<bool>,
    case_sensitive: Option<bool>,
    whole_word: Option<bool>,
    hidden: Option<bool>,
    multiline: Option<bool>,
    globs: Option<Vec<String>>,
    limit: Option<usize>,
    replacement: Option<String>,
    preserve_case: Option<bool>,
}

#[derive(Deserialize)]
pub struct SearchParams {
    pattern: String,
    #[serde(flatten)]
    options: Options,
    #[serde(flatten)]
    reach: Reach,
}

/// How much of the root a request is about.
#[derive(Deserialize)]
pub struct Reach {
    scope: Option<Extent>,
    /// If the editor names none, the bridge fills in all of the workspace folders.
    #[serde(default)]
    folders: Vec<Url>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Extent {
    Roots,
    Folders,
}

impl Reach {
    /// Those of the folders that lie in the root; `None` if all of it is meant.
    pub fn folders(&self, context: &Context) -> Option<Vec<Vec<u8>>> {
        let keys = self.folders.iter().map(|uri| context.documents.key(uri));
        (self.scope == Some(Extent::Folders) && context.index.is_some())
            .then(|| keys.filter(|key| super::documents::is_inside(key)).collect())
    }
}

/// Each query, with what it is put to.
type Round<'a> = (Query, Option<&'a LiveIndex>, Buffers);

impl SearchParams {
    fn rounds<'a>(&self, context: &Context<'a>, usual_limit: usize) -> Result<Vec<Round<'a>>> {
        let (options, is_on) = (&self.options, |switch| switch == Some(true));
        let mut query = switches::query(
            &self.pattern,
            options.regex,
            options.case_sensitive,
            options.whole_word,
        );
        query = query.multiline(is_on(options.multiline)).hidden(is_on(options.hidden));
        if let limit @ 1.. = options.limit.unwrap_or(usual_limit) {
            query = query.limit(limit);
        }
        let globs = options.globs.as_deref().unwrap_or_default();
        let mut rounds = Vec::new();
        let in_root = match self.reach.folders(context) {
            None => Some(globs.iter().fold(query, Query::glob)),
            Some(folders) => {
                if globs.iter().all(|glob| glob.starts_with('!')) {
                    rounds.push((query.clone(), None, context.documents.untitled()));
                }
                let scope =
                    (!folders.is_empty()).then(|| Scope::new(folders, globs)).transpose()?;
                scope.map(|scope| query.within(scope))
            }
        };
        let in_root =
            in_root.map(|own| if is_on(options.hidden) { own.glob("!.git") } else { own });
        rounds.extend(in_root.map(|own| (own, context.index, context.buffers.clone())));
        Ok(rounds)
    }

    fn replacement(&self) -> Replacement {
        Replacement {
            text: self.options.replacement.clone().unwrap_or_default(),
            has_groups: self.options.regex == Some(true),
            preserves_case: self.options.preserve_case == Some(true),
        }
    }

    /// A box for a pattern has room for one line, and nobody typed the group that the engines quote.
    fn in_one_line(&self, error: Error) -> Error {
        let may_be_regex = matches!(error, Error::Mistake(..)) && self.options.regex == Some(true);
        may_be_regex
            .then(|| query::fault_in_regex(&self.pattern))
            .flatten()
            .map_or(error, Error::Invalid)
    }
}

pub fn search(context: &Context, params: &SearchParams) -> Result<Value> {
    let (mut matches, mut errors, mut truncated) = (Vec::new(), Vec::new(), false);
    let Options { multiline, replacement, preserve_case, limit, .. } = &params.options;
    for (query, index, buffers) in params.rounds(context, DEFAULT_MATCHES)? {
        let sources = (index, &buffers);
        let outcome = if [*multiline, *preserve_case].contains(&Some(true)) || replacement.is_some()
        {
            let mut add = |path: &Path, text: &[u8], edits: Vec<Edit>| {
                for (location, edit) in located(context, path, text, &edits).zip(&edits) {
                    let mut row = row_in_text(location, text, &edit.range);
                    if replacement.is_some() {
                        row["replacement"] = String::from_iter(characters(&edit.text)).into();
                    }
                    matches.push(row);
                }
            };
            edits_in_tree(&query, params.replacement(), sources, &context.cancel, &mut add)
        } else {
            query::find(&query, sources, usize::MAX, &context.cancel).map(|found| {
                for line in &found.lines {
                    let places = context.documents.locations(line, &line.ranges).into_iter();
                    matches.extend(
                        places
                            .zip(&line.ranges)
                            .map(|(place, range)| row(place, &line.text, range)),
                    );
                }
                (found.truncated, found.errors)
            })
        };
        let (is_cut, unread) = outcome.map_err(|error| params.in_one_line(error))?;
        truncated |= is_cut;
        errors.extend(unread);
    }
    if let limit @ 1.. = limit.unwrap_or(DEFAULT_MATCHES) {
        truncated |= matches.len() > limit;
        matches.truncate(limit);
    }
    Ok(json!({"matches": matches, "truncated": truncated, "errors": errors}))
}

/// A `WorkspaceEdit`, and a message for each file that could not be read.
pub fn replace(context: &Context, params: &SearchParams) -> Result<(Value, Vec<String>)> {
    if params.options.replacement.is_none() {
        return Err(Error::Invalid("`replacement` is missing".into()));
    }
    let (mut changes, mut errors) = (Map::new(), Vec::new());
    for (query, index, buffers) in params.rounds(context, 0)? {
        let mut add = |path: &Path, text: &[u8], edits: Vec<Edit>| {
            let own = located(context, path, text, &edits).zip(&edits);
            let own = own
                .map(|(place, edit)| TextEdit::new(place.range, characters(&edit.text).collect()));
            changes.insert(context.documents.uri(path).into(), json!(Vec::from_iter(own)));
        };
        let outcome = edits_in_tree(
            &query,
            params.replacement(),
            (index, &buffers),
            &context.cancel,
            &mut add,
        );
        let (is_cut, unread) = outcome.map_err(|error| params.in_one_line(error))?;
        if is_cut {
            return Err(Error::Invalid(
                "there are more matches than `limit`, so none is replaced".into(),
            ));
        }
        errors.extend(unread);
    }
    Ok((json!({"changes": changes}), errors))
}

fn located(
    context: &Context,
    path: &Path,
    text: &[u8],
    edits: &[Edit],
) -> impl Iterator<Item = Location> + use<> {
    let uri = context.documents.uri(path);
    let ranges = context.documents.ranges(
        &as_bytes(path),
        text,
        edits.iter().map(|edit| edit.range.clone()),
    );
    ranges.into_iter().map(move |range| Location::new(uri.clone(), range))
}

/// `lines` are those that the match touches.
fn row(Location { uri, range: place }: Location, lines: &[u8], range: &Bytes<usize>) -> Value {
    let text = match lines.len() {
        ..=LONGEST_LINE => characters(lines).collect(),
        _ => around(lines, range),
    };
    let excerpt = margins(lines, range).map(|part| String::from_iter(characters(part)));
    json!({"uri": uri, "range": place, "text": text, "excerpt": excerpt})
}

fn row_in_text(location: Location, text: &[u8], range: &Bytes<usize>) -> Value {
    // A minified line is not searched to its ends for each match.
    let (least, most) =
        (range.start.saturating_sub(LONGEST_LINE), text.len().min(range.end + LONGEST_LINE));
    let start =
        memchr::memrchr(b'\n', &text[least..range.start]).map_or(least, |at| least + at + 1);
    let end =
        memchr::memchr2(b'\r', b'\n', &text[range.end..most]).map_or(most, |at| range.end + at);
    row(location, &text[start..end], &(range.start - start..range.end - start))
}
