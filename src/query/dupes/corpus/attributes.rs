//! Which files are not the project's own work, going by their paths and by .gitattributes.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use foldhash::HashMap;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::Result;
use crate::error::AtPath;
use crate::index::catalogue::{ATTRIBUTES, Entry, Traits};
use crate::index::{View, absolute};
use crate::paths::as_path;
use crate::query::roles::{self, is_vendor_folder};
use crate::system::fs::is_absence;
use crate::text::decode::decode;

#[derive(Clone, Default)]
pub(crate) struct Attributes {
    root: PathBuf,
    /// The .gitattributes files, deepest first.
    files: Vec<AttributeFile>,
    /// Without it, no file is taken to be generated for its name or its neighbours.
    tree: Option<Entry>,
}

#[derive(Clone)]
struct AttributeFile {
    folder: PathBuf,
    text: String,
    vendored: Gitignore,
    generated: Gitignore,
}

impl Attributes {
    pub fn read(root: &Path, view: &View) -> Result<Self> {
        let top = root.ancestors().position(|folder| folder.join(".git").exists()).unwrap_or(0);
        let mut folders: Vec<_> = root.ancestors().take(top + 1).map(Path::to_owned).collect();
        if let Some(tree) = view.tree.find(b"") {
            tree.walk_where(
                |entry| {
                    entry.folder().is_some_and(|own| own.traits().intersects(Traits::ATTRIBUTES))
                },
                &mut Vec::new(),
                &mut |path, entry| {
                    let has_them = !path.is_empty() && entry.find(ATTRIBUTES.as_bytes()).is_some();
                    folders.extend(has_them.then(|| absolute(root, path)));
                },
            );
        }
        folders.sort_by_key(|folder| std::cmp::Reverse(folder.as_os_str().len()));
        let texts = folders.into_iter().map(|folder| Ok((read(&folder)?, folder)));
        let texts: Vec<_> = texts.collect::<Result<_>>()?;
        // Only the file at the top may define macros.
        let macros = texts.last().map(|(text, _)| macros_in(text)).unwrap_or_default();
        let files = texts
            .iter()
            .map(|(text, folder)| AttributeFile::new(folder, text, &macros, with_plain_braces));
        Ok(Self { root: root.into(), files: files.collect(), tree: Some(view.tree.clone()) })
    }

    /// As strdb 0.2 read them: with no macros, with braces as alternatives, and with no name for a sign.
    pub fn as_in_second_release(&self) -> Self {
        let again = |file: &AttributeFile| {
            AttributeFile::new(&file.folder, &file.text, &Macros::default(), str::to_owned)
        };
        Self { root: self.root.clone(), files: self.files.iter().map(again).collect(), tree: None }
    }

    /// If the file is vendored: the usual folder that it lies in, or else its own path.
    pub fn vendored_part<'p>(&self, path: &'p [u8]) -> Option<&'p [u8]> {
        let mut start = 0;
        let folder = memchr::memchr_iter(b'/', path).find_map(|end| {
            let start = std::mem::replace(&mut start, end + 1);
            is_vendor_folder(&path[start..end], start == 0).then(|| &path[..end])
        });
        match self.setting(path, |file| &file.vendored) {
            Some(is_set) => is_set.then_some(folder.unwrap_or(path)),
            None => folder,
        }
    }

    /// A file that `is_asked_for` is so only if an attribute says it.
    pub fn is_generated(&self, path: &[u8], is_asked_for: impl Fn() -> bool) -> bool {
        let is_by_a_tool = |tree: &Entry| {
            let is_there = |path: &[u8]| tree.find(path).is_some();
            roles::is_named_by_a_tool(path)
                // A script that was renamed from .js to .ts is no twin of its successor.
                || (roles::possible_sources(path).any(|source| is_there(&source)) && is_there(path))
        };
        let setting = self.setting(path, |file| &file.generated);
        setting.unwrap_or_else(|| self.tree.as_ref().is_some_and(is_by_a_tool) && !is_asked_for())
    }

    fn setting(&self, path: &[u8], globs: fn(&AttributeFile) -> &Gitignore) -> Option<bool> {
        self.files.iter().filter(|file| !globs(file).is_empty()).find_map(|file| {
            let path = self.root.join(as_path(path));
            let found = globs(file).matched(path.strip_prefix(&file.folder).ok()?, false);
            (!found.is_none()).then(|| found.is_ignore())
        })
    }
}

/// For each macro, the words that it stands for.
type Macros<'t> = HashMap<&'t str, &'t str>;

/// Macros may name each other, even in a circle.
const MOST_MACRO_DEPTH: usize = 4;

impl AttributeFile {
    /// Each attribute gets the patterns that set it, and as exceptions those that unset it. Like git, this
    /// passes over a line that it cannot use.
    fn new(folder: &Path, text: &str, macros: &Macros, as_glob: fn(&str) -> String) -> Self {
        let [vendored, generated] = ["linguist-vendored", "linguist-generated"].map(|attribute| {
            let mut globs = GitignoreBuilder::new(".");
            for (pattern, words) in
                rules(text).filter(|(pattern, _)| !pattern.starts_with("[attr]"))
            {
                if let Some(is_set) = state(attribute, words, macros, MOST_MACRO_DEPTH) {
                    let sign = if is_set { "" } else { "!" };
                    drop(globs.add_line(None, &format!("{sign}{}", as_glob(pattern))));
                }
            }
            globs.build().unwrap_or_else(|_| Gitignore::empty())
        });
        Self { folder: folder.into(), text: text.into(), vendored, generated }
    }
}

/// The text of a folder's .gitattributes, which is empty if it has none.
fn read(folder: &Path) -> Result<String> {
    let path = folder.join(ATTRIBUTES);
    let bytes = match path.is_file().then(|| std::fs::read(&path)) {
        None => Vec::new(),
        // Without it more is compared, and never less.
        Some(Err(error)) if is_absence(&error) || error.kind() == ErrorKind::PermissionDenied => {
            Vec::new()
        }
        Some(other) => other.at(&path)?,
    };
    Ok(decode(bytes, None).map(|(text, _)| text).unwrap_or_default().to_str_lossy().into())
}

/// Each line's pattern, and the words after it.
fn rules(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.lines().map(str::trim).filter(|line| !line.starts_with(['#', '!'])).filter_map(|line| {
        let quoted = line.strip_prefix('"').and_then(|rest| rest.split_once('"'));
        quoted.or_else(|| line.split_once([' ', '\t']))
    })
}

fn macros_in(text: &str) -> Macros<'_> {
    rules(text).filter_map(|(name, words)| Some((name.strip_prefix("[attr]")?, words))).collect()
}

/// Whether the last of the `words` to speak of the attribute sets it.
fn state(attribute: &str, words: &str, macros: &Macros, depth: usize) -> Option<bool> {
    words.split_whitespace().rev().find_map(|word| {
        let (name, value) = word.split_once('=').unwrap_or((word, "true"));
        match name.trim_start_matches(['-', '!']) == attribute {
            true => Some(name == attribute && value != "false"),
            false => state(attribute, macros.get(word)?, macros, depth.checked_sub(1)?),
        }
    })
}

/// To git, a brace is a character like any other.
fn with_plain_braces(pattern: &str) -> String {
    pattern.replace("\\{", "{").replace("\\}", "}").replace('{', "\\{").replace('}', "\\}")
}
