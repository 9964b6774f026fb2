//! Brings the catalogue up to date with the disk. This reads no file's content, so a query can
//! afford to wait for it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;

use super::catalogue::{Entry, File, Node};
use super::listing::{Lister, Watch, is_rule_name};
use super::rules::{Chain, Global, Probes};
use super::{LiveIndex, analysis};
use crate::paths::{self, as_bytes, as_path};
use crate::settings::{self, Settings};

/// What may have changed on disk.
#[derive(Debug, Default)]
pub struct Suspects {
    /// Absolute paths of files and folders.
    pub paths: HashSet<PathBuf>,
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
    /// `None` before the first listing.
    outer: Option<Probes>,
    settings: Option<Probes>,
    /// By the folder whose rules they are.
    folders: BTreeMap<Vec<u8>, Probes>,
}

impl LiveIndex {
    /// Takes in what `suspects` names, and any change to the settings or the ignore rules.
    /// `suspects` is called once no other refresh is under way, so when this returns, everything
    /// that any earlier call took is in the catalogue too.
    pub fn refresh(&self, watcher: &dyn Watch, suspects: impl FnOnce() -> Suspects) {
        let mut inputs = self.inputs.lock();
        let suspects = suspects();
        self.load_settings(&mut inputs);

        let mut stale: Vec<&[u8]> = Vec::new();
        if suspects.everything
            || suspects.contents
            || inputs.outer.as_ref().is_none_or(Probes::changed)
        {
            let mut probes = Probes::default();
            let outer = Chain::above(&self.root, false, &mut probes);
            let global = Global::load(&self.root, false, &mut probes);
            let mut state = self.state.lock();
            (state.outer, state.global, inputs.outer) = (outer, global, Some(probes));
            stale.push(b"");
        }
        let probed = inputs.folders.iter().filter(|(_, probes)| probes.changed());
        let probed: Vec<_> = probed.map(|(folder, _)| folder.clone()).collect();
        stale.extend(probed.iter().map(Vec::as_slice));
        stale.extend(suspects.paths.iter().filter_map(|path| paths::within(&self.root, path)));
        let with_rules =
            stale.iter().map(|path| paths::split(path)).filter(|(_, name)| is_rule_name(name));
        stale.extend(with_rules.map(|(folder, _)| folder).collect::<Vec<_>>());
        stale.sort_unstable_by(|a, b| paths::compare(a, b));
        stale.dedup();

        let mut listed: Option<&[u8]> = None;
        let mut inodes = HashSet::default();
        for path in stale {
            if !listed.is_some_and(|folder| paths::is_under(path, folder)) {
                self.list_again(path, watcher, !suspects.contents, &mut inputs, &mut inodes);
                listed = Some(path);
            }
        }
        for path in self.other_names(&inodes) {
            self.list_again(&path, watcher, true, &mut inputs, &mut inodes);
        }
    }

    pub(super) fn load_settings(&self, inputs: &mut Inputs) {
        if inputs.settings.as_ref().is_some_and(|probes| !probes.changed()) {
            return;
        }
        inputs.settings.insert(Probes::default()).add(self.root.join(settings::FILE_NAME));
        let loaded = Settings::load(&self.root);
        let mut state = self.state.lock();
        state.settings_error = loaded.as_ref().err().map(ToString::to_string);
        if let Ok(settings) = loaded {
            if analysis::key(&settings) != analysis::key(&state.settings) {
                state.adopt(None, &[]);
            }
            state.settings = Arc::new(settings);
        }
    }

    fn list_again(
        &self,
        path: &[u8],
        watcher: &dyn Watch,
        trust_stamps: bool,
        inputs: &mut Inputs,
        inodes: &mut HashSet<u64>,
    ) {
        let (chain, global, old) = {
            let state = self.state.lock();
            let chain = chain_above(&self.root, &state.tree, &state.outer, path);
            (chain, state.global.clone(), state.tree.find(path).cloned())
        };
        let Some(chain) = chain else { return };
        // A watch follows its folder when that is moved, so none is kept on trust.
        let mut folders = Vec::new();
        let mut visit_old = |path: &[u8], entry: &Entry| {
            if entry.folder().is_some() {
                inputs.folders.remove(path);
                folders.push(absolute(&self.root, path));
            }
        };
        old.iter().for_each(|old| old.walk(&mut path.to_vec(), &mut visit_old));
        if !folders.is_empty() {
            watcher.unwatch(folders);
        }

        let lister =
            Lister { root: &self.root, state: &self.state_folder, global: &global, watcher };
        let new = lister.entry(&absolute(&self.root, path), &chain);
        let mut visit_new = |path: &[u8], entry: &Entry| {
            let level = entry.folder().and_then(|folder| folder.level.as_ref());
            if let Some(level) = level.filter(|level| !level.probes.is_empty()) {
                inputs.folders.insert(path.to_vec(), level.probes.clone());
            }
        };
        new.iter().for_each(|new| new.walk(&mut path.to_vec(), &mut visit_new));
        for entry in old.iter().chain(&new).filter(|_| !path.is_empty()) {
            entry.walk(&mut Vec::new(), &mut |_, entry| {
                if let Node::File(file @ File { has_other_names: true, .. }) = &entry.node {
                    inodes.insert(file.inode);
                }
            });
        }
        drop(old);
        // An event for a file is proof of a change, whatever its stamp says.
        let is_folder = new.as_ref().is_some_and(|new| new.folder().is_some());
        self.state.lock().replace(path, new, trust_stamps && is_folder);
    }

    /// The paths of the members that are one of these inodes.
    fn other_names(&self, inodes: &HashSet<u64>) -> Vec<Vec<u8>> {
        let mut names = Vec::new();
        if !inodes.is_empty() {
            let tree = self.state.lock().tree.clone();
            tree.members(b"", |path, file| {
                if inodes.contains(&file.inode) {
                    names.push(path.to_vec());
                }
            });
        }
        names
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
