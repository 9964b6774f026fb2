//! Brings the catalogue up to date with the disk. This reads no file's content, so a query can
//! afford to wait for it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashSet;

use super::analysis::Reading;
use super::catalogue::{Entry, File, Node};
use super::global::Global;
use super::links::{self, FormerNames, Unwatched};
use super::listing::{Lister, Watch, is_rule_name};
use super::rules::{Chain, Probes, Verdict};
use super::{LiveIndex, analysis, differences};
use crate::Error;
use crate::paths::{self, as_bytes, as_path};
use crate::settings::{self, Settings};
use crate::system::fs;

/// What may have changed on disk.
#[derive(Debug, Default)]
pub struct Suspects {
    /// Absolute paths of files and folders.
    pub paths: HashSet<PathBuf>,
    /// Those of the paths through which a file was written, or to which such a file was moved.
    pub written: HashSet<PathBuf>,
    /// Those of the paths at which a folder was made. What happened in it went unwatched.
    pub new_folders: HashSet<PathBuf>,
    /// Absolute paths at or below which something happened, and whose last names may be spelled otherwise on
    /// disk. A folder there is listed again, and what is beside it is compared by kinds and stamps.
    pub hints: HashSet<PathBuf>,
    /// Any file, since one was written through a name that is gone. All are compared by stamps.
    pub any_file: bool,
    /// Any entry, since there are no events. All are compared by their kinds and stamps.
    pub any_entry: bool,
    /// Anything: the whole tree is listed, and files are compared by their stamps.
    pub everything: bool,
    /// Even a file whose stamp is unchanged, so all are read again.
    pub contents: bool,
}

impl Suspects {
    /// Suspects the whole tree.
    pub fn everything() -> Self {
        Self { everything: true, ..Self::default() }
    }
}

/// The files that shape the catalogue but raise no event.
#[derive(Default)]
pub(super) struct Inputs {
    /// `None` before the first listing, and when the global rules have changed.
    outer: Option<Probes>,
    settings: Option<Probes>,
    /// By the folder whose rules they are.
    folders: BTreeMap<Vec<u8>, Probes>,
    /// The folders that could not be listed.
    unreadable: BTreeSet<Vec<u8>>,
    former_names: FormerNames,
    unwatched: Unwatched,
}

/// One refresh, while it is under way.
struct Pass<'a> {
    watcher: &'a dyn Watch,
    inputs: &'a mut Inputs,
    trusts_stamps: bool,
    /// The files that have changed and may have other names.
    inodes: HashSet<u64>,
    /// The files that have lost a name in a folder that was listed again, or is gone.
    orphans: HashSet<u64>,
}

impl LiveIndex {
    /// Takes in what `suspects` names, and any change to the settings or the ignore rules.
    /// `suspects` is called once no other refresh is under way, so when this returns, everything
    /// that any earlier call took is in the catalogue too.
    pub fn refresh(&self, watcher: &dyn Watch, suspects: impl FnOnce() -> Suspects) {
        let mut inputs = self.inputs.lock();
        let suspects = suspects();
        self.load_settings(&mut inputs);

        let mut stale: Vec<Vec<u8>> = Vec::new();
        let lists_all = suspects.everything
            || suspects.contents
            || inputs.outer.as_ref().is_none_or(Probes::changed);
        if lists_all {
            let mut probes = Probes::default();
            let outer = Chain::above(&self.root, false, &mut probes);
            self.state.lock().outer = outer;
            inputs.outer = Some(probes);
            stale.push(Vec::new());
        } else if suspects.any_entry || !suspects.hints.is_empty() {
            let tree = self.state.lock().tree.clone();
            let listed = || _ = self.progress.folders_listed.fetch_add(1, Relaxed);
            stale = match suspects.any_entry {
                true => differences::everywhere(&self.root, &tree, &listed),
                false => differences::around(&self.root, &tree, self.within(&suspects.hints)),
            };
        }
        let probed = inputs.folders.iter().filter(|(_, probes)| probes.changed());
        stale.extend(probed.map(|(folder, _)| folder.clone()));
        stale.extend(self.readable_again(&inputs));
        stale.extend(self.within(&suspects.paths));

        let mut inodes = HashSet::default();
        for path in self.within(&suspects.written) {
            inodes.extend(inputs.former_names.inodes(&path).chain(links::inode_of_unnamed(&path)));
        }
        let mut pass = Pass {
            watcher,
            inputs: &mut inputs,
            trusts_stamps: !suspects.contents,
            inodes,
            orphans: HashSet::default(),
        };
        self.list_each(stale, &mut pass);
        let tree = self.state.lock().tree.clone();
        if !pass.orphans.is_empty() {
            pass.inputs.unwatched.add(links::names_of(&tree, &pass.orphans));
        }
        if lists_all || suspects.any_entry {
            return;
        }
        let mut others = pass.inputs.unwatched.changed(&self.root, &tree);
        if self.may_hide_a_write(&suspects, &tree) {
            others = links::restamped(&self.root, &tree);
        }
        if !pass.inodes.is_empty() {
            others.extend(links::names_of(&tree, &pass.inodes));
        }
        drop(tree);
        self.list_each(others, &mut pass);
    }

    /// Has the next refresh apply this text of the global ignore file. At first there is none.
    pub fn set_global_rules(&self, text: &[u8]) {
        if self.state.lock().global.text != text {
            let mut inputs = self.inputs.lock();
            inputs.outer = None;
            self.state.lock().global = Global::new(&self.root, text, false);
        }
    }

    fn within<'a>(&'a self, paths: &'a HashSet<PathBuf>) -> impl Iterator<Item = Vec<u8>> {
        paths.iter().filter_map(|path| Some(paths::within(&self.root, path)?.into_owned()))
    }

    /// The folders and files that failed last time and can be read now. A failure raises no event
    /// when it ends, so it is never taken to last.
    fn readable_again(&self, inputs: &Inputs) -> Vec<Vec<u8>> {
        let (settings, files) = {
            let state = self.state.lock();
            (state.settings.clone(), Vec::from_iter(state.unread.iter().cloned()))
        };
        let can_list = |path: &&Vec<u8>| fs::list(&absolute(&self.root, path)).is_ok();
        let can_read =
            |path: &Arc<[u8]>| Reading::attempt(&absolute(&self.root, path), &settings).is_ok();
        let files = files.into_iter().filter(can_read).map(|path| path.to_vec());
        inputs.unreadable.iter().filter(can_list).cloned().chain(files).collect()
    }

    /// Whether a file may have been written through a hard link that `tree` does not show.
    fn may_hide_a_write(&self, suspects: &Suspects, tree: &Entry) -> bool {
        let is_gone = |path: &[u8]| {
            let is_file = tree.find(path).is_some_and(|entry| matches!(entry.node, Node::File(_)));
            !is_file && links::inode_of_unnamed(path).is_none()
        };
        let belonged = |path: &[u8]| tree.find(path).is_none_or(|entry| entry.folder().is_some());
        suspects.any_file
            || self.within(&suspects.written).any(|path| is_gone(&path))
            || self.within(&suspects.new_folders).any(|path| belonged(&path))
    }

    /// Lists each path again, once; or its whole folder, if it holds that folder's rules.
    fn list_each(&self, mut stale: Vec<Vec<u8>>, pass: &mut Pass) {
        let with_rules =
            stale.iter().map(|path| paths::split(path)).filter(|(_, name)| is_rule_name(name));
        stale.extend(with_rules.map(|(folder, _)| folder.to_vec()).collect::<Vec<_>>());
        stale.sort_unstable_by(|a, b| paths::compare(a, b));
        stale.dedup_by(|path, listed| paths::is_under(path, listed));
        stale.iter().for_each(|path| self.list_again(path, pass));
    }

    pub(super) fn load_settings(&self, inputs: &mut Inputs) {
        if inputs.settings.as_ref().is_some_and(|probes| !probes.changed()) {
            return;
        }
        let is_first = inputs.settings.is_none();
        let probes = inputs.settings.insert(Probes::default());
        probes.add(self.root.join(settings::FILE_NAME));
        let loaded = Settings::load(&self.root);
        if let Err(Error::Io { path, .. }) = &loaded {
            probes.add_unread(path.clone());
        }
        let salvaged = loaded.is_err().then(|| Settings::salvage(&self.root)).flatten();
        let mut state = self.state.lock();
        state.settings_error = loaded.as_ref().err().map(ToString::to_string);
        state.knows_encoding = loaded.is_ok() || salvaged.is_some();
        // A passing mistake must not have the index rebuilt, so the last valid settings stay if they can.
        let salvaged =
            salvaged.filter(|own| is_first || own.encoding() != state.settings.encoding());
        if let Some(settings) = loaded.ok().or(salvaged) {
            if analysis::key(&settings) != analysis::key(&state.settings) {
                state.adopt(None, &[], false);
            }
            state.settings = Arc::new(settings);
        }
    }

    fn list_again(&self, path: &[u8], pass: &mut Pass) {
        let Pass { watcher, inputs, inodes, orphans, .. } = pass;
        let (chain, global, old) = {
            let state = self.state.lock();
            let chain = chain_above(&self.root, &state.tree, &state.outer, path);
            (chain, state.global.clone(), state.tree.find(path).cloned())
        };
        let Some(chain) = chain else { return };
        // A watch follows its folder when that is moved, so none is kept on trust.
        let mut folders = Vec::new();
        let mut visit_old = |path: &[u8], entry: &Entry| {
            if matches!(entry.node, Node::Folder(_) | Node::Unreadable(_)) {
                inputs.unreadable.remove(path);
                inputs.folders.remove(path);
                folders.push(absolute(&self.root, path));
            }
        };
        old.iter().for_each(|old| old.walk(&mut path.to_vec(), &mut visit_old));
        if !folders.is_empty() {
            watcher.unwatch(folders);
        }

        let lister = Lister {
            root: &self.root,
            state: &self.state_folder,
            global: &global,
            watcher: *watcher,
            listed: &self.progress.folders_listed,
        };
        let new = match lister.entry(&absolute(&self.root, path), &chain) {
            Ok(new) => new,
            // The listing of the folder above says what is there, or fails in its turn.
            Err(_) if !path.is_empty() => {
                self.state.lock().replace(path, None, false);
                return self.list_again(paths::split(path).0, pass);
            }
            Err(error) => {
                let node = Node::Unreadable(Arc::new(error));
                Some(Entry {
                    name: Box::default(),
                    verdict: Verdict::Silent,
                    is_hidden: false,
                    node,
                })
            }
        };
        let renamed = inputs.former_names.note(path, old.as_ref(), new.as_ref());
        if old.as_ref().is_some_and(|old| old.folder().is_some()) {
            orphans.extend(renamed);
        }
        let mut visit_new = |path: &[u8], entry: &Entry| {
            if matches!(entry.node, Node::Unreadable(_)) {
                inputs.unreadable.insert(path.to_vec());
            }
            let level = entry.folder().and_then(|folder| folder.level.as_ref());
            if let Some(level) = level.filter(|level| !level.probes.is_empty()) {
                inputs.folders.insert(path.to_vec(), level.probes.clone());
            }
        };
        new.iter().for_each(|new| new.walk(&mut path.to_vec(), &mut visit_new));
        for entry in old.iter().chain(&new) {
            entry.walk(&mut Vec::new(), &mut |_, entry| {
                if let Node::File(file @ File { has_other_names: true, .. }) = &entry.node {
                    inodes.insert(file.inode);
                }
            });
        }
        drop(old);
        // An event for a file is proof of a change, whatever its stamp says.
        let is_folder = new.as_ref().is_some_and(|new| new.folder().is_some());
        self.state.lock().replace(path, new, pass.trusts_stamps && is_folder);
    }
}

pub(crate) fn absolute(root: &Path, path: &[u8]) -> PathBuf {
    if path.is_empty() { root.to_owned() } else { root.join(as_path(path)) }
}

/// The rules of the folders above `path`, if all of them are listed.
pub(crate) fn chain_above(root: &Path, tree: &Entry, outer: &Chain, path: &[u8]) -> Option<Chain> {
    let (mut chain, mut folder_path, mut entry) =
        (outer.clone(), as_bytes(root).to_vec(), Some(tree));
    for name in paths::names(path) {
        let folder = entry?.folder()?;
        if let Some(level) = &folder.level {
            chain.push(&folder_path, level.clone());
        }
        paths::push(&mut folder_path, name);
        entry = folder.get(name);
    }
    Some(chain)
}
