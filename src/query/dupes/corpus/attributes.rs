//! Which files are not the project's own work, going by their folders and by .gitattributes.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::Result;
use crate::error::AtPath;
use crate::index::catalogue::{ATTRIBUTES, Traits};
use crate::index::folder::is_absence;
use crate::index::{View, absolute};
use crate::paths::as_path;
use crate::query::roles::is_vendor_folder;
use crate::text::decode::decode;

#[derive(Clone, Default)]
pub(crate) struct Attributes {
    root: PathBuf,
    /// The .gitattributes files that speak of either attribute, deepest first.
    files: Vec<AttributeFile>,
}

#[derive(Clone)]
struct AttributeFile {
    folder: PathBuf,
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
        let files =
            folders.into_iter().filter_map(|folder| AttributeFile::read(folder).transpose());
        Ok(Self { root: root.into(), files: files.collect::<Result<_>>()? })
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

    pub fn is_generated(&self, path: &[u8]) -> bool {
        self.setting(path, |file| &file.generated) == Some(true)
    }

    fn setting(&self, path: &[u8], globs: fn(&AttributeFile) -> &Gitignore) -> Option<bool> {
        self.files.iter().filter(|file| !globs(file).is_empty()).find_map(|file| {
            let path = self.root.join(as_path(path));
            let found = globs(file).matched(path.strip_prefix(&file.folder).ok()?, false);
            (!found.is_none()).then(|| found.is_ignore())
        })
    }
}

impl AttributeFile {
    fn read(folder: PathBuf) -> Result<Option<Self>> {
        let path = folder.join(ATTRIBUTES);
        if !path.is_file() {
            return Ok(None);
        }
        let bytes = match std::fs::read(&path) {
            // Without it more is compared, and never less.
            Err(error) if is_absence(&error) || error.kind() == ErrorKind::PermissionDenied => {
                Vec::new()
            }
            other => other.at(&path)?,
        };
        let text = decode(bytes, None).map(|(text, _)| text).unwrap_or_default();
        let text = text.to_str_lossy();
        let [vendored, generated] =
            ["linguist-vendored", "linguist-generated"].map(|name| globs_of(&text, name));
        Ok((!vendored.is_empty() || !generated.is_empty()).then_some(Self {
            folder,
            vendored,
            generated,
        }))
    }
}

/// The patterns that set an attribute, and as exceptions those that unset it. Like git, this passes
/// over a line that it cannot use.
fn globs_of(text: &str, attribute: &str) -> Gitignore {
    let mut globs = GitignoreBuilder::new(".");
    for line in text.lines().map(str::trim).filter(|line| !line.starts_with(['#', '!'])) {
        let quoted = line.strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let Some((pattern, words)) = quoted.or_else(|| line.split_once([' ', '\t'])) else {
            continue;
        };
        for word in words.split_whitespace() {
            let (name, value) = word.split_once('=').unwrap_or((word, "true"));
            if name.trim_start_matches(['-', '!']) == attribute {
                let sign = if name == attribute && value != "false" { "" } else { "!" };
                drop(globs.add_line(None, &format!("{sign}{pattern}")));
            }
        }
    }
    globs.build().unwrap_or_else(|_| Gitignore::empty())
}
