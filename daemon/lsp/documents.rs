//! One editor's open documents, and how its URIs relate to paths within the root.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use strdb::MatchedLine;
use strdb::internal::{Buffers, as_bytes, as_path, is_identifier_char, read_text, settled, within};
use tower_lsp::lsp_types::{self as lsp, Location, Position, TextDocumentContentChangeEvent, Url};

use super::position::{Encoding, characters};

const BOM: &str = "\u{feff}";

#[derive(Clone)]
pub struct Document {
    pub uri: Url,
    pub version: i32,
    pub text: Arc<str>,
}

/// Cheap to clone, so each request works on the state at which it arrived.
#[derive(Clone, Default)]
pub struct Documents {
    pub encoding: Encoding,
    /// Canonical; `/` with no workspace.
    pub root: PathBuf,
    /// A folder's canonical path, and the editor's name for it, which may go through a symlink.
    pub alias: Option<(PathBuf, PathBuf)>,
    /// By [key](Self::key).
    pub open: BTreeMap<Vec<u8>, Document>,
}

/// The identifier at a position.
pub struct Word {
    pub text: String,
    /// The part before the position, and where that is.
    pub typed: (String, lsp::Range),
}

impl Documents {
    /// The path within the root. The key of anything else starts with a slash.
    pub fn key(&self, uri: &Url) -> Vec<u8> {
        let Ok(path) = uri.to_file_path().map(|path| settled(&path)) else {
            return format!("{}{uri}", if self.root == Path::new("/") { "" } else { "/" }).into();
        };
        within(&self.root, &path).unwrap_or(as_bytes(&path)).to_vec()
    }

    pub fn uri(&self, key: &Path) -> Url {
        if let Some(document) = self.open.get(as_bytes(key)) {
            return document.uri.clone();
        }
        let path = self.root.join(key);
        let aliased = self
            .alias
            .as_ref()
            .and_then(|(real, alias)| Some(alias.join(path.strip_prefix(real).ok()?)));
        Url::from_file_path(aliased.unwrap_or(path)).expect("the path is absolute")
    }

    pub fn change(
        &mut self,
        uri: &Url,
        version: i32,
        changes: Vec<TextDocumentContentChangeEvent>,
    ) {
        let Some(document) = self.open.values_mut().find(|document| document.uri == *uri) else {
            return;
        };
        let mut text = document.text.to_string();
        for change in changes {
            let offsets = change
                .range
                .map(|range| [range.start, range.end].map(|at| self.encoding.offset(&text, at)));
            let [start, end] = offsets.unwrap_or([0, text.len()]);
            text.replace_range(start.min(end)..start.max(end), &change.text);
        }
        (document.text, document.version) = (text.into(), version);
    }

    /// The open documents in the root, read as their files would be.
    pub fn buffers(&self) -> Buffers {
        let inside = self.open.iter().filter(|(key, _)| !key.starts_with(b"/"));
        inside.map(|(key, document)| (key.clone(), buffer(&document.text))).collect()
    }

    /// As the editor has it, or else as the disk does.
    pub fn text(&self, key: &[u8]) -> Option<Arc<str>> {
        let from_disk = || {
            Some(characters(&read_text(&self.root.join(as_path(key)))?).collect::<String>().into())
        };
        self.open.get(key).map(|document| document.text.clone()).or_else(from_disk)
    }

    pub fn word_at(&self, place: &lsp::TextDocumentPositionParams) -> Option<Word> {
        let text = self.text(&self.key(&place.text_document.uri))?;
        let (before, after) = text.split_at(self.encoding.offset(&text, place.position));
        let typed = &before[before.trim_end_matches(is_identifier_char).len()..];
        let rest = &after[..after.len() - after.trim_start_matches(is_identifier_char).len()];
        let line = before.rsplit(['\n', '\r']).next().unwrap_or_default();
        let end = Position::new(place.position.line, self.encoding.width(line.as_bytes()));
        let start = Position::new(end.line, end.character - self.encoding.width(typed.as_bytes()));
        let word = Word {
            text: [typed, rest].concat(),
            typed: (typed.into(), lsp::Range::new(start, end)),
        };
        word.text.starts_with(|c: char| !c.is_ascii_digit()).then_some(word)
    }

    /// Where these ascending ranges of a line are.
    pub fn locations(&self, line: &MatchedLine, ranges: &[Range<usize>]) -> Vec<Location> {
        let (uri, number) = (self.uri(line.path()), line.number as u32 - 1);
        let has_mark = number == 0
            && self.open.get(as_bytes(line.path())).is_some_and(|d| d.text.starts_with(BOM));
        let at = |column| {
            Position::new(
                number,
                column + if has_mark { self.encoding.width(BOM.as_bytes()) } else { 0 },
            )
        };
        let columns = self.encoding.columns(&line.text, ranges).into_iter();
        columns
            .map(|columns| {
                Location::new(uri.clone(), lsp::Range::new(at(columns.start), at(columns.end)))
            })
            .collect()
    }
}

pub fn buffer(text: &Arc<str>) -> Arc<[u8]> {
    text.strip_prefix(BOM).map_or_else(|| text.clone().into(), |rest| rest.as_bytes().into())
}
