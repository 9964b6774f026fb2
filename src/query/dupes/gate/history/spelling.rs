//! Git's names as the disk spells them. One that ignores case or normalises names may list a tracked file
//! under another spelling, which git takes for no change.

use std::path::Path;

use bstr::ByteSlice;
use foldhash::{HashMap, HashSet};

use super::objects;
use crate::index::catalogue::Entry;
use crate::index::{View, absolute};
use crate::paths;
use crate::system::fs::own_facts_at;

/// For each path of git's index that the disk spells otherwise, that spelling.
pub(super) struct Spellings(HashMap<Vec<u8>, Vec<u8>>);

impl Spellings {
    /// `listing` is that of git's index.
    pub fn new(listing: &[u8], (root, view): (&Path, &View), ignores_case: bool) -> Self {
        let tracked = || objects::index(listing).map(|entry| entry.object.path);
        let is_doubtful =
            |path: &&[u8]| (ignores_case || !path.is_ascii()) && view.tree.find(path).is_none();
        let spelled = |path: &[u8]| Some((path.to_vec(), on_disk(path, root, &view.tree)?));
        let mut all = HashMap::from_iter(tracked().filter(is_doubtful).filter_map(spelled));
        if !all.is_empty() {
            // Git may have two files where the disk has room for one.
            let tracked = HashSet::from_iter(tracked());
            all.retain(|_, spelling| !tracked.contains(&spelling[..]));
        }
        Self(all)
    }

    /// Respells the paths in what git has printed with `-z`. Each is a field, or follows a tab in one.
    pub fn apply(&self, printed: Vec<u8>) -> Vec<u8> {
        if self.0.is_empty() {
            return printed;
        }
        let respell = |field: &[u8]| {
            let (facts, path) = field.split_at(field.find_byte(b'\t').map_or(0, |tab| tab + 1));
            [facts, self.0.get(path).map_or(path, Vec::as_slice)].concat()
        };
        bstr::join(b"\0", printed.split_str("\0").map(respell))
    }
}

/// The path in `tree` of the very file that `path` leads to.
fn on_disk(path: &[u8], root: &Path, tree: &Entry) -> Option<Vec<u8>> {
    let (mut spelled, mut entry) = (Vec::new(), tree);
    for name in paths::names(path) {
        let folder = entry.folder()?;
        let identity = |name: &[u8]| {
            Some(own_facts_at(&absolute(root, &paths::join(&spelled, name))).ok()?.identity)
        };
        entry = folder.get(name).or_else(|| {
            let wanted = identity(name)?;
            let may_be_it =
                |other: &&Entry| other.name.eq_ignore_ascii_case(name) || !name.is_ascii();
            folder
                .entries()
                .iter()
                .filter(may_be_it)
                .find(|other| identity(&other.name) == Some(wanted))
        })?;
        paths::push(&mut spelled, &entry.name);
    }
    Some(spelled)
}
