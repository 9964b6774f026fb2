//! Replies. Output is sent as it is, after one zero byte; every other reply is JSON.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Bytes;
use crate::index::candidates::Candidates;
use crate::note::SkipReason;
use crate::protocol::build::Build;
use crate::protocol::{Declined, Remedy, Reply, Status, Welcome};
use crate::query::Progress;
use crate::query::definitions::{Definition, Rank};
use crate::query::dupes::{CloneGroup, CloneKind, Hidden, Occurrence, Skipped, Summary};
use crate::query::files::{FileRank, FoundFile};
use crate::query::find::MatchedLine;
use crate::query::prefix::Identifier;
use crate::query::search::joiner::Searched;
use crate::text::outline::Symbol;

const OUTPUT: u8 = 0;

/// A field that is added here needs `#[serde(default)]`, for the daemons that lack it.
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
enum Message {
    Done(u8),
    Refused(String),
    Failed(String),
    Declined {
        reason: String,
        remedy: String,
    },
    Welcome {
        version: String,
        file: (u64, u64),
        modified: (i64, i64),
        superseded: bool,
    },
    Alive {},
    Baseline(String),
    Note(String),
    Explanation(String),
    Searched(Searched),
    Progress {
        task: String,
        done: u64,
        total: u64,
    },
    Status {
        ready: bool,
        files: u64,
        bytes: u64,
        index_bytes: u64,
        files_indexed_since_start: u64,
        polling: Option<String>,
        trouble: Option<String>,
        skipped: Vec<(Bytes, String)>,
    },
    Line {
        path: Bytes,
        number: u64,
        text: Bytes,
        ranges: Vec<(usize, usize)>,
    },
    Truncated {},
    Identifiers(Vec<Counted>),
    Definitions(Vec<Defined>),
    Files(Vec<Listed>),
    Symbols(Vec<Symbol>),
    Candidates {
        paths: Vec<Bytes>,
        unlisted: Vec<(Bytes, (SkipReason, String))>,
        ruled_out: u64,
    },
    Groups(Vec<Group>),
    Totals {
        files: u64,
        lines: u64,
        duplicated_lines: u64,
        skipped: Vec<(Bytes, String)>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        skipped_kinds: Vec<SkipReason>,
        #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
        hidden: BTreeMap<Hidden, u64>,
    },
}

#[derive(Deserialize, Serialize)]
struct Counted {
    identifier: String,
    count: u64,
    files: u64,
}

#[derive(Deserialize, Serialize)]
struct Defined {
    path: Bytes,
    symbol: Symbol,
    text: Bytes,
    rank: Rank,
}

#[derive(Deserialize, Serialize)]
struct Listed {
    path: Bytes,
    rank: FileRank,
}

#[derive(Deserialize, Serialize)]
struct Group {
    id: String,
    /// Left out if it is the `id`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    family: Option<String>,
    /// Never `similar`, which an older client could not read. Such a group is `gapped`, with the next flag.
    kind: CloneKind,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_similar: bool,
    /// Left out for exact copies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    similarity: Option<u8>,
    tokens: usize,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_test: bool,
    occurrences: Vec<Place>,
}

#[derive(Deserialize, Serialize)]
struct Place {
    path: Bytes,
    start_line: u32,
    end_line: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    within: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    cell: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    accepted: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_reference: bool,
}

fn each<A, B>(items: Vec<A>, convert: impl FnMut(A) -> B) -> Vec<B> {
    items.into_iter().map(convert).collect()
}

pub fn encode_reply(reply: Reply, out: &mut Vec<u8>) {
    let message = match reply {
        Reply::Output(bytes) => {
            out.reserve_exact(1 + bytes.len());
            out.push(OUTPUT);
            return out.extend_from_slice(&bytes);
        }
        Reply::Done { code } => Message::Done(code),
        Reply::Refused(cause) => Message::Refused(cause),
        Reply::Failed(cause) => Message::Failed(cause),
        Reply::Declined(Declined { reason, remedy }) => {
            let remedy = match remedy {
                Remedy::None => "none",
                Remedy::Confirm => "confirm",
                Remedy::Replace => "replace",
            };
            Message::Declined { reason, remedy: remedy.into() }
        }
        Reply::Welcome(Welcome { build: Build { version, file, modified }, is_superseded }) => {
            Message::Welcome { version, file, modified, superseded: is_superseded }
        }
        Reply::Alive => Message::Alive {},
        Reply::Baseline(text) => Message::Baseline(text),
        Reply::Note(note) => Message::Note(note),
        Reply::Searched(part) => Message::Searched(part),
        Reply::Explanation(json) => Message::Explanation(json),
        Reply::Progress(Progress { task, done, total }) => Message::Progress { task, done, total },
        Reply::Status(status) => Message::Status {
            ready: status.is_ready,
            files: status.files,
            bytes: status.bytes,
            index_bytes: status.index_bytes,
            files_indexed_since_start: status.files_indexed_since_start,
            polling: status.polling,
            trouble: status.trouble,
            skipped: each(status.skipped, |(path, reason)| (Bytes(path), reason)),
        },
        Reply::Line(MatchedLine { path, number, text, ranges }) => {
            let ranges = each(ranges, |range| (range.start, range.end));
            Message::Line { path: Bytes(path), number, text: Bytes(text), ranges }
        }
        Reply::Truncated => Message::Truncated {},
        Reply::Identifiers(found) => Message::Identifiers(each(found, |found| Counted {
            identifier: found.identifier,
            count: found.count,
            files: found.files,
        })),
        Reply::Definitions(found) => {
            Message::Definitions(each(found, |Definition { path, symbol, text, rank }| Defined {
                path: Bytes(path),
                symbol,
                text: Bytes(text),
                rank,
            }))
        }
        Reply::Files(found) => Message::Files(each(found, |FoundFile { path, rank }| Listed {
            path: Bytes(path),
            rank,
        })),
        Reply::Symbols(symbols) => Message::Symbols(symbols),
        Reply::Candidates(Candidates { paths, unlisted, ruled_out }) => Message::Candidates {
            paths: each(paths, Bytes),
            unlisted: each(unlisted, |(path, reason)| (Bytes(path), reason)),
            ruled_out,
        },
        Reply::Groups(groups) => Message::Groups(each(groups, Group::from)),
        Reply::Totals(Summary { files, lines, duplicated_lines }, skipped, hidden) => {
            let (skipped, skipped_kinds) = skipped
                .into_iter()
                .map(|file| ((Bytes(file.path), file.reason), file.kind))
                .unzip();
            Message::Totals { files, lines, duplicated_lines, skipped, skipped_kinds, hidden }
        }
    };
    serde_json::to_writer(out, &message).expect("JSON always encodes into memory");
}

pub fn decode_reply(mut body: Vec<u8>) -> Result<Reply, String> {
    if body.first() == Some(&OUTPUT) {
        body.remove(0);
        return Ok(Reply::Output(body));
    }
    Ok(match serde_json::from_slice(&body).map_err(|error| error.to_string())? {
        Message::Done(code) => Reply::Done { code },
        Message::Refused(cause) => Reply::Refused(cause),
        Message::Failed(cause) => Reply::Failed(cause),
        Message::Declined { reason, remedy } => {
            let remedy = match &remedy[..] {
                "confirm" => Remedy::Confirm,
                "replace" => Remedy::Replace,
                _ => Remedy::None,
            };
            Reply::Declined(Declined { reason, remedy })
        }
        Message::Welcome { version, file, modified, superseded } => {
            let build = Build { version, file, modified };
            Reply::Welcome(Welcome { build, is_superseded: superseded })
        }
        Message::Alive {} => Reply::Alive,
        Message::Baseline(text) => Reply::Baseline(text),
        Message::Note(note) => Reply::Note(note),
        Message::Searched(part) => Reply::Searched(part),
        Message::Explanation(json) => Reply::Explanation(json),
        Message::Progress { task, done, total } => Reply::Progress(Progress { task, done, total }),
        Message::Status {
            ready,
            files,
            bytes,
            index_bytes,
            files_indexed_since_start,
            polling,
            trouble,
            skipped,
        } => Reply::Status(Status {
            is_ready: ready,
            files,
            bytes,
            index_bytes,
            files_indexed_since_start,
            polling,
            trouble,
            skipped: each(skipped, |(Bytes(path), reason)| (path, reason)),
        }),
        Message::Line { path: Bytes(path), number, text: Bytes(text), ranges } => {
            let ranges = each(ranges, |(start, end)| start..end);
            Reply::Line(MatchedLine { path, number, text, ranges })
        }
        Message::Truncated {} => Reply::Truncated,
        Message::Identifiers(found) => Reply::Identifiers(each(found, |found| Identifier {
            identifier: found.identifier,
            count: found.count,
            files: found.files,
        })),
        Message::Definitions(found) => {
            Reply::Definitions(each(found, |Defined { path, symbol, text, rank }| Definition {
                path: path.0,
                symbol,
                text: text.0,
                rank,
            }))
        }
        Message::Files(found) => {
            Reply::Files(each(found, |Listed { path, rank }| FoundFile { path: path.0, rank }))
        }
        Message::Symbols(symbols) => Reply::Symbols(symbols),
        Message::Candidates { paths, unlisted, ruled_out } => Reply::Candidates(Candidates {
            paths: each(paths, |Bytes(path)| path),
            unlisted: each(unlisted, |(Bytes(path), reason)| (path, reason)),
            ruled_out,
        }),
        Message::Groups(groups) => Reply::Groups(each(groups, CloneGroup::from)),
        Message::Totals { files, lines, duplicated_lines, skipped, skipped_kinds, hidden } => {
            let mut kinds = skipped_kinds.into_iter();
            let skipped = each(skipped, |(Bytes(path), reason)| Skipped {
                path,
                reason,
                kind: kinds.next().unwrap_or_default(),
            });
            Reply::Totals(Summary { files, lines, duplicated_lines }, skipped, hidden)
        }
    })
}

impl From<CloneGroup> for Group {
    fn from(
        CloneGroup { id, family, kind, similarity, tokens, is_test, occurrences }: CloneGroup,
    ) -> Self {
        let place = |Occurrence {
                         path,
                         start_line,
                         end_line,
                         within,
                         cell,
                         accepted,
                         is_reference,
                     }| {
            Place { path: Bytes(path), start_line, end_line, within, cell, accepted, is_reference }
        };
        let family = Some(family).filter(|family| *family != id);
        let (is_similar, similarity) =
            (kind == CloneKind::Similar, (kind != CloneKind::Exact).then_some(similarity));
        let kind = if is_similar { CloneKind::Gapped } else { kind };
        Self {
            id,
            family,
            kind,
            is_similar,
            similarity,
            tokens,
            is_test,
            occurrences: each(occurrences, place),
        }
    }
}

impl From<Group> for CloneGroup {
    fn from(
        Group { id, family, kind, is_similar, similarity, tokens, is_test, occurrences }: Group,
    ) -> Self {
        let occurrence = |Place {
                              path: Bytes(path),
                              start_line,
                              end_line,
                              within,
                              cell,
                              accepted,
                              is_reference,
                          }| {
            Occurrence { path, start_line, end_line, within, cell, accepted, is_reference }
        };
        let family = family.unwrap_or_else(|| id.clone());
        let kind = if is_similar { CloneKind::Similar } else { kind };
        let similarity = similarity.unwrap_or(if kind == CloneKind::Exact { 100 } else { 0 });
        Self {
            id,
            family,
            kind,
            similarity,
            tokens,
            is_test,
            occurrences: each(occurrences, occurrence),
        }
    }
}
