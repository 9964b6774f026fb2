//! A read that fails is reported, and is tried again with no event to prompt it.

use std::fs;
use std::path::PathBuf;

use tempfile::TempDir;

use super::Index;
use crate::index::Suspects;
use crate::query::dupes::gate::{self, Gates};
use crate::query::dupes::query_with;
use crate::settings::DupesSettings;
use crate::system::faults::fail_after;
use crate::system::path::Canonical;
use crate::{DuplicatesQuery, PrefixQuery, Query, Result};

/// Two copies of one function, in `b.c` and `d/a.c`.
struct Tree {
    root: PathBuf,
    folder: TempDir,
}

impl Tree {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let root = folder.path().canonical().unwrap().join("root");
        fs::create_dir_all(root.join("d")).unwrap();
        for path in ["b.c", "d/a.c"] {
            fs::write(root.join(path), include_str!("../../fixtures/function.c")).unwrap();
        }
        Self { root, folder }
    }

    fn open(&self) -> Index {
        Index::open(&self.root, self.folder.path().join("state")).unwrap()
    }
}

fn count_and_notes(index: &Index) -> (u64, String) {
    let found = index.identifiers(&PrefixQuery::new("report")).unwrap();
    (found.found[0].count, found.notes.concat())
}

fn gate_fails(index: &Index) -> Result<bool> {
    let query = query_with(DupesSettings { threshold: Some(0.0), ..Default::default() });
    gate::run(&query, &Gates::default(), Default::default(), &index.0, &Default::default())
        .map(|findings| !findings.failures.is_empty())
}

#[test]
fn a_failed_listing_or_read_is_not_remembered() {
    for (path, is_stored) in [("d", false), ("d", true), ("d/a.c", false), ("d/a.c", true)] {
        let tree = Tree::new();
        let fault = fail_after(tree.root.join(path), 0);
        let index = tree.open();
        if is_stored {
            index.update().unwrap();
            assert!(index.0.check_reads().unwrap_err().to_string().contains("the index lacks"));
        }
        let (count, notes) = count_and_notes(&index);
        assert!(count == 1 && notes.contains(path), "{path}: {count}, {notes}");
        assert!(index.search(&Query::literal("report")).unwrap().errors[0].starts_with(path));
        assert!(gate_fails(&index).unwrap_err().to_string().contains("the gate cannot judge"));

        drop(fault);
        index.0.refresh(&(), Suspects::default);
        assert_eq!(count_and_notes(&index), (2, String::new()), "{path}");
        assert!(gate_fails(&index).unwrap(), "{path}");
    }
}

#[test]
fn a_failed_second_read_ends_a_search_for_duplicates() {
    let tree = Tree::new();
    let index = tree.open();
    let _fault = fail_after(tree.root.join("d/a.c"), 1);
    assert!(index.duplicates(&DuplicatesQuery::new()).unwrap_err().to_string().contains("d/a.c"));
}

#[test]
fn rules_and_settings_that_could_not_be_read_are_read_again() {
    let tree = Tree::new();
    fs::write(tree.root.join("d/.ignore"), "a.c").unwrap();
    fs::write(tree.root.join("strdb.toml"), "").unwrap();
    // The stamp of a file that has just been written vouches for nothing, and so prompts a read.
    while crate::stamp::Stamp::at(&tree.root.join("strdb.toml")) == crate::stamp::Stamp::UNKNOWN {}
    let faults = ["d/.ignore", "strdb.toml"].map(|path| fail_after(tree.root.join(path), 0));
    let index = Index::of(crate::index::LiveIndex::new(tree.root.clone(), None, PathBuf::new()));
    index.0.start(&());
    assert!(index.0.check_settings().is_err());
    drop(faults);
    index.0.refresh(&(), Suspects::default);
    assert_eq!(count_and_notes(&index).0, 1);
}
