//! The folders of the workspace that other roots serve, in which copies are looked for too.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use strdb::internal::base::repository_top;
use strdb::internal::system::path::Canonical;
use tower_lsp::lsp_types::Url;

/// Those of `strdb/otherFolders`.
#[derive(Deserialize)]
pub struct OtherFoldersParams {
    folders: Vec<Url>,
}

#[derive(Clone, Default)]
pub struct OtherFolders {
    /// The canonical path of each, and the editor's name for it.
    pub aliases: Vec<(PathBuf, PathBuf)>,
    /// Changes whenever they, or the files in them, may have.
    pub generation: u64,
}

impl OtherFolders {
    /// Leaves out what lies within `root`, and other work trees of its repository, where all is a copy.
    pub fn set(&mut self, params: OtherFoldersParams, root: &Path) {
        let repository = git_folder(root);
        let is_apart = |(real, _): &(PathBuf, PathBuf)| {
            let is_other_checkout = repository.is_some()
                && git_folder(real) == repository
                && repository_top(real) != repository_top(root);
            !real.starts_with(root) && !is_other_checkout
        };
        let named = params.folders.iter().filter_map(|uri| uri.to_file_path().ok());
        let aliases = named.filter_map(|alias| Some((alias.canonical().ok()?, alias)));
        self.aliases = aliases.filter(is_apart).collect();
        self.generation += 1;
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.aliases.iter().map(|(real, _)| real.clone()).collect()
    }

    pub fn hold(&self, path: &Path) -> bool {
        self.aliases.iter().any(|(real, _)| path.starts_with(real))
    }
}

/// The folder that all work trees of the repository around `folder` have in common.
fn git_folder(folder: &Path) -> Option<PathBuf> {
    let top = repository_top(folder)?;
    let link = std::fs::read_to_string(top.join(".git")).unwrap_or_default();
    let own = top.join(link.strip_prefix("gitdir:").map_or(".git", str::trim));
    let common = std::fs::read_to_string(own.join("commondir")).unwrap_or_default();
    own.join(common.trim()).canonical().ok()
}
