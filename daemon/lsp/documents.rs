//! One editor's open documents, and how its URIs relate to paths within the root.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use strdb::MatchedLine;
use strdb::internal::base::{as_bytes, follow, settled, within};
use strdb::internal::query::{Buffer, Buffers};
use strdb::internal::text::{Encoding, characters, read_text};
use tower_lsp::lsp_types::{self as lsp, Location, Position, TextDocumentContentChangeEvent, Url};

use super::folders::OtherFolders;

const BOM: &str = "\u{feff}";
/// All but the slash and what RFC 3986 calls unreserved.
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

#[derive(Clone)]
pub struct Document {
    pub uri: Url,
    /// See [`Documents::key`].
    pub key: Vec<u8>,
    /// Canonical, if it has one.
    pub file: Option<PathBuf>,
    pub language: String,
    pub version: i32,
    pub text: Arc<str>,
    pub buffer: Arc<Buffer>,
    /// The text when it was opened.
    pub opened: Arc<str>,
    opened_buffer: Arc<Buffer>,
    /// Of several names of one file, the one that was changed last stands for it.
    turn: u64,
}

/// Cheap to clone, so each request works on the state at which it arrived.
#[derive(Clone, Default)]
pub struct Documents {
    pub encoding: Encoding,
    /// Canonical; `/` with no workspace.
    pub root: PathBuf,
    /// A folder's canonical path, and the editor's name for it, which may go through a symlink.
    pub alias: Option<(PathBuf, PathBuf)>,
    /// Whether the editor writes a drive as `c%3A`, as VS Code does, and not as `c:`.
    pub escapes_drive: bool,
    pub other_folders: OtherFolders,
    pub open: BTreeMap<Url, Document>,
    turns: u64,
}

/// The name at a position.
pub struct Word {
    pub text: String,
    /// The part before the position, and where that is.
    pub typed: (String, lsp::Range),
}

/// The canonical path of a file's URI.
fn file_of(uri: &Url) -> Option<PathBuf> {
    uri.to_file_path().ok().filter(|_| uri.scheme() == "file").map(|path| settled(&path))
}

/// A share's host, as in `\\host\share`, becomes the URI's.
fn uri_of(path: &Path, escapes_drive: bool) -> Url {
    let path = percent_encode(&as_bytes(path), ESCAPED).to_string();
    let start = match path.as_bytes() {
        [b'/', b'/', ..] => "file:",
        [b'/', ..] => "file://",
        _ => "file:///",
    };
    let path =
        if start == "file:///" && !escapes_drive { path.replacen("%3A", ":", 1) } else { path };
    Url::parse(&format!("{start}{path}")).expect("the path is absolute")
}

/// Whether a key is that of a file in the root.
pub fn is_inside(key: &[u8]) -> bool {
    !key.starts_with(b"/")
}

impl Document {
    /// Whether it is in the root, and differs from what was opened.
    pub fn is_edited(&self) -> bool {
        is_inside(&self.key) && self.text != self.opened
    }
}

/// Those of the documents that were edited, as they were opened.
pub fn opened_texts<'a>(documents: impl Iterator<Item = &'a Document>) -> Buffers {
    let edited = documents.filter(|own| own.is_edited());
    edited.map(|own| (own.key.clone(), own.opened_buffer.clone())).collect()
}

impl Documents {
    pub fn of_root(root: PathBuf) -> Self {
        Self { root, ..Self::default() }
    }

    fn has_no_workspace(&self) -> bool {
        self.root == Path::new("/")
    }

    /// The path within the root. The key of anything else, such as one side of a diff, starts with a slash.
    pub fn key(&self, uri: &Url) -> Vec<u8> {
        self.key_of_file(uri, file_of(uri).as_deref())
    }

    fn key_of_file(&self, uri: &Url, file: Option<&Path>) -> Vec<u8> {
        let Some(path) = file else {
            let is_all_there_is = self.has_no_workspace() && uri.scheme() == "untitled";
            return format!("{}{uri}", if is_all_there_is { "" } else { "/" }).into();
        };
        let whole = as_bytes(path);
        match within(&self.root, path) {
            Some(inside) => inside.into_owned(),
            // With no workspace a file on any drive is the root's.
            None if self.has_no_workspace() || whole.starts_with(b"/") => whole.into_owned(),
            None => [b"/", &whole[..]].concat(),
        }
    }

    fn of_key(&self, key: &[u8]) -> Option<&Document> {
        self.open.values().filter(|own| own.key == key).max_by_key(|own| own.turn)
    }

    /// The document, under this name or another.
    pub fn get(&self, uri: &Url) -> Option<&Document> {
        self.open.get(uri).or_else(|| self.of_key(&self.key(uri)))
    }

    pub fn uri(&self, key: &Path) -> Url {
        let path = follow(&self.root, &as_bytes(key));
        let open = self.of_key(&as_bytes(key)).or_else(|| {
            let is_it = |own: &&Document| own.file.as_ref() == Some(&path);
            self.open.values().filter(is_it).max_by_key(|own| own.turn)
        });
        if let Some(document) = open {
            return document.uri.clone();
        }
        let mut aliases = self.alias.iter().chain(&self.other_folders.aliases);
        let aliased =
            aliases.find_map(|(real, alias)| Some(alias.join(path.strip_prefix(real).ok()?)));
        uri_of(&aliased.unwrap_or(path), self.escapes_drive)
    }

    pub fn add(
        &mut self,
        lsp::TextDocumentItem { uri, language_id, version, text }: lsp::TextDocumentItem,
    ) {
        let file = file_of(&uri);
        let (key, text) = (self.key_of_file(&uri, file.as_deref()), Arc::from(text));
        // A second name that is only looked at must not hide the edits made under the first.
        let turn = if self.of_key(&key).is_some() { 0 } else { self.next_turn() };
        let (buffer, opened) = (buffer(&text, &language_id), text.clone());
        let opened_buffer = buffer.clone();
        self.open.insert(
            uri.clone(),
            Document {
                file,
                uri,
                key,
                language: language_id,
                version,
                text,
                buffer,
                opened,
                opened_buffer,
                turn,
            },
        );
    }

    pub fn change(
        &mut self,
        uri: &Url,
        version: i32,
        changes: Vec<TextDocumentContentChangeEvent>,
    ) {
        let turn = self.next_turn();
        let Some(document) = self.open.get_mut(uri) else { return };
        let mut text = document.text.to_string();
        for change in changes {
            let places = change.range.map(|range| [range.start, range.end].map(place));
            self.encoding.replace(&mut text, places, &change.text);
        }
        (document.text, document.version, document.turn) = (text.into(), version, turn);
        document.buffer = buffer(&document.text, &document.language);
    }

    fn next_turn(&mut self) -> u64 {
        self.turns += 1;
        self.turns
    }

    /// The open documents in the root, read as their files would be.
    pub fn buffers(&self) -> Buffers {
        let inside = self.in_turn().filter(|own| is_inside(&own.key));
        inside.map(|own| (own.key.clone(), own.buffer.clone())).collect()
    }

    pub fn is_in_other_folder(&self, document: &Document) -> bool {
        !is_inside(&document.key)
            && document.file.as_ref().is_some_and(|file| self.other_folders.hold(file))
    }

    /// Those in the other folders of the workspace, by their absolute paths.
    pub fn buffers_elsewhere(&self) -> Buffers {
        let elsewhere = self.in_turn().filter(|own| self.is_in_other_folder(own));
        elsewhere
            .filter_map(|own| Some((as_bytes(own.file.as_ref()?).into_owned(), own.buffer.clone())))
            .collect()
    }

    /// The one that was changed last comes last.
    fn in_turn(&self) -> impl Iterator<Item = &Document> {
        let mut all = Vec::from_iter(self.open.values());
        all.sort_by_key(|own| own.turn);
        all.into_iter()
    }

    /// The documents that have no file yet.
    pub fn untitled(&self) -> Buffers {
        let untitled = self.open.values().filter(|own| own.uri.scheme() == "untitled");
        untitled.map(|own| (own.key.clone(), own.buffer.clone())).collect()
    }

    /// As the editor has it, or else as the disk does.
    pub fn text(&self, uri: &Url) -> Option<Arc<str>> {
        let from_disk = || {
            let text = read_text(&file_of(uri)?)?;
            Some(characters(&text).collect::<String>().into())
        };
        self.get(uri).map(|document| document.text.clone()).or_else(from_disk)
    }

    /// The run of characters that `belong` around a position, unless it starts with a digit.
    pub fn word_at(
        &self,
        at: &lsp::TextDocumentPositionParams,
        belong: impl Fn(char) -> bool + Copy,
    ) -> Option<Word> {
        let text = self.text(&at.text_document.uri)?;
        let (before, after) = text.split_at(self.encoding.offset(&text, place(at.position)));
        let typed = &before[before.trim_end_matches(belong).len()..];
        let rest = &after[..after.len() - after.trim_start_matches(belong).len()];
        let line = before.rsplit(['\n', '\r']).next().unwrap_or_default();
        let end = Position::new(at.position.line, self.encoding.width(line.as_bytes()));
        let start = Position::new(end.line, end.character - self.encoding.width(typed.as_bytes()));
        let word = Word {
            text: [typed, rest].concat(),
            typed: (typed.into(), lsp::Range::new(start, end)),
        };
        word.text.starts_with(|c: char| !c.is_ascii_digit()).then_some(word)
    }

    /// Where these ascending ranges of a file's text are. A lone CR ends a line here, as it does in the editor.
    pub fn ranges(
        &self,
        key: &[u8],
        text: &[u8],
        ranges: impl Iterator<Item = Range<usize>>,
    ) -> Vec<lsp::Range> {
        let has_mark = self.of_key(key).is_some_and(|own| own.text.starts_with(BOM));
        let mark = if has_mark { self.encoding.width(BOM.as_bytes()) } else { 0 };
        let (mut done, mut place) = (0, Position::new(0, mark));
        let mut advance = |to: usize| {
            let from = done;
            for at in memchr::memchr2_iter(b'\n', b'\r', &text[from..to]).map(|at| from + at) {
                if !text[at..].starts_with(b"\r\n") {
                    (done, place) = (at + 1, Position::new(place.line + 1, 0));
                }
            }
            place.character += self.encoding.width(&text[std::mem::replace(&mut done, to)..to]);
            place
        };
        ranges.map(|range| lsp::Range::new(advance(range.start), advance(range.end))).collect()
    }

    /// Where these ascending ranges of a line are.
    pub fn locations(&self, line: &MatchedLine, ranges: &[Range<usize>]) -> Vec<Location> {
        let (uri, number) = (self.uri(line.path()), line.number as u32 - 1);
        let has_mark = number == 0
            && self.of_key(&as_bytes(line.path())).is_some_and(|d| d.text.starts_with(BOM));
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

fn place(position: Position) -> [u32; 2] {
    [position.line, position.character]
}

pub fn buffer(text: &Arc<str>, language: &str) -> Arc<Buffer> {
    Buffer::in_language(
        text.strip_prefix(BOM).map_or_else(|| text.clone().into(), |rest| rest.as_bytes().into()),
        language,
    )
}
