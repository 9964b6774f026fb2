//! Whole queries against plain scans, over random edits, restarts and faults of the store.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::FileExt;

use proptest::prelude::*;
use tempfile::TempDir;

use super::Index;
use crate::stamp::Stamp;
use crate::strings::seeded;
use crate::text::identifiers::identifiers;
use crate::{Case, DuplicatesQuery, Error, PrefixQuery, Query};

struct Tree {
    root: TempDir,
    state: TempDir,
    files: BTreeMap<String, String>,
    rng: fastrand::Rng,
}

const WORDS: [&str; 16] = [
    "alpha",
    "Alpha",
    "alp",
    "beta_k",
    "BETA_K",
    "mask",
    "ma\u{17f}\u{212a}",
    "é",
    "Éa",
    "7",
    " ",
    " ",
    "(",
    ";",
    "\n",
    "\r\n",
];

impl Tree {
    fn new(seed: u64) -> Self {
        let (root, state) = (TempDir::new().unwrap(), TempDir::new().unwrap());
        Self { root, state, files: BTreeMap::new(), rng: fastrand::Rng::with_seed(seed) }
    }

    fn open(&self) -> Index {
        Index::open(&self.root, &self.state).unwrap()
    }

    fn edit(&mut self) {
        let name = format!("{}.c", self.rng.usize(..9));
        let path = self.root.path().join(&name);
        if self.rng.usize(..5) == 0 && self.files.remove(&name).is_some() {
            return fs::remove_file(path).unwrap();
        }
        // Few kinds of word to a stretch, so that pages differ and the postings rule some out.
        let mut text = self
            .rng
            .choice(self.files.values())
            .filter(|old| old.len() < 900)
            .cloned()
            .unwrap_or_default();
        for _ in 0..self.rng.usize(..4) {
            let words = [(); 4].map(|()| WORDS[self.rng.usize(..WORDS.len())]);
            text.extend((0..self.rng.usize(..40)).map(|_| words[self.rng.usize(..4)]));
            text += &format!("\n/* {} */\n", "-".repeat([1, 1, 3000, 13_000][self.rng.usize(..4)]));
        }
        fs::write(path, &text).unwrap();
        self.files.insert(name, text);
    }

    fn pattern(&mut self, depth: usize) -> String {
        let pieces = [
            "alpha", "lp", "beta_", "mask", "k", "s", "é", "a", r"\(", " ", r"\b", "[ab7]", r"\w",
            ".", "^",
        ];
        match self.rng.usize(..if depth == 0 { 1 } else { 7 }) {
            0 | 1 => pieces[self.rng.usize(..pieces.len())].into(),
            2 => format!("({}|{})", self.pattern(depth - 1), self.pattern(depth - 1)),
            3 => format!(
                "({}){}",
                self.pattern(depth - 1),
                ["?", "*", "+", "{2}", "{2,3}"][self.rng.usize(..5)]
            ),
            _ => self.pattern(depth - 1) + &self.pattern(depth - 1),
        }
    }

    fn check_search(&mut self, index: &Index) {
        let (pattern, ignores_case) = (self.pattern(3), self.rng.bool());
        let regex = regex_automata::meta::Regex::new(&format!(
            "(?{}m){pattern}",
            if ignores_case { "i" } else { "" }
        ))
        .unwrap();
        let mut expected = Vec::new();
        for (name, text) in &self.files {
            expected.extend(
                (1..)
                    .zip(text.lines())
                    .filter(|(_, line)| regex.is_match(line))
                    .map(|(number, _)| format!("{name}:{number}")),
            );
        }
        let found = index.search(&Query::regex(&pattern).case(if ignores_case {
            Case::Insensitive
        } else {
            Case::Sensitive
        }));
        let found: Vec<_> = found
            .unwrap()
            .lines
            .iter()
            .map(|line| format!("{}:{}", line.path().display(), line.number))
            .collect();
        assert_eq!(found, expected, "{pattern} {ignores_case}");
    }

    fn check(&mut self, index: &Index) {
        self.check_search(index);
        let (prefix, limit) =
            (["", "a", "alp", "B", "é"][self.rng.usize(..5)], self.rng.usize(..5));
        let mut counts = BTreeMap::<&str, u64>::new();
        for text in self.files.values() {
            identifiers(text.as_bytes())
                .for_each(|range| *counts.entry(&text[range]).or_default() += 1);
        }
        let mut expected: Vec<_> = counts
            .into_iter()
            .filter(|(name, _)| name.to_lowercase().starts_with(&prefix.to_lowercase()))
            .collect();
        expected.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        expected.truncate(if limit == 0 { usize::MAX } else { limit });
        let found = index.prefix(&PrefixQuery::new(prefix).ignore_case(true).limit(limit)).unwrap();
        assert_eq!(
            found.iter().map(|found| (&found.identifier[..], found.count)).collect::<Vec<_>>(),
            expected
        );

        let query = DuplicatesQuery::new().min_lines(1).ignore_identifiers(self.rng.bool());
        let texts = self
            .files
            .iter()
            .map(|(name, text)| (name.as_bytes().to_vec(), text.as_bytes().into()));
        let unindexed =
            crate::query::dupes::duplicates(&query, (None, &texts.collect()), &Default::default());
        assert_eq!(index.duplicates(&query).unwrap(), unindexed.unwrap());
    }

    fn filled(seed: u64) -> (Self, Index) {
        let mut tree = Self::new(seed);
        (0..20).for_each(|_| tree.edit());
        let index = tree.open();
        index.update().unwrap();
        (tree, index)
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn candidates_include_every_match(seed: u64) {
        let (mut tree, index) = Tree::filled(seed);
        (0..100).for_each(|_| tree.check_search(&index));
    }

    #[test]
    fn answers_survive_edits_and_restarts(seed: u64) {
        let (mut tree, mut index) = Tree::filled(seed);
        for _ in 0..15 {
            (0..tree.rng.usize(..4)).for_each(|_| tree.edit());
            if tree.rng.bool() {
                index.update().unwrap();
            } else {
                drop(index);
                index = tree.open();
            }
            tree.check(&index);
        }
        index.update().unwrap();
        prop_assert_eq!(index.0.verify().unwrap(), None);
    }

    #[test]
    fn a_damaged_index_is_never_believed(seed: u64) {
        let (mut tree, mut index) = Tree::filled(seed);
        for round in 0..6 {
            // In the odd rounds the damage comes while the index is open.
            let open = Some(index).filter(|_| round % 2 == 1);
            let file = fs::File::options().write(true).open(tree.state.path().join("index.redb")).unwrap();
            let length = file.metadata().unwrap().len();
            match round {
                4 => file.set_len(tree.rng.u64(..length)).unwrap(),
                _ => (0..1 << (2 * round)).for_each(|_| file.write_all_at(&[tree.rng.u8(..)], tree.rng.u64(..length)).unwrap()),
            }
            index = open.unwrap_or_else(|| tree.open());
            tree.check(&index);
            tree.edit();
            index.update().unwrap();
            tree.check(&index);
        }
    }

    #[test]
    fn a_full_disk_costs_no_answer(seed: u64, writes in 0usize..12) {
        let (mut tree, index) = Tree::filled(seed);
        let faults = &index.0.location().unwrap().faults;
        faults.fill_after(Some(writes));
        let error = std::iter::repeat_with(|| { tree.edit(); index.update() }).find_map(Result::err).unwrap();
        prop_assert!(matches!(&error, Error::Storage(_)), "{error}");
        prop_assert!(index.0.backlog().trouble.is_some());
        tree.check(&index);
        faults.fill_after(None);
        index.update().unwrap();
        prop_assert!(index.0.backlog().is_sound && index.0.backlog().files == 0);
        tree.check(&index);
    }
}

#[test]
fn a_failing_read_falls_back_on_the_disk() {
    let (mut tree, index) = Tree::filled(1);
    // More pages than redb keeps even with no cache. The stored stamp is trusted once it has aged.
    fs::write(tree.root.path().join("large"), "0123456789\n".repeat(400_000)).unwrap();
    while index.update().is_ok()
        && index.0.view().unwrap().tree.find(b"large").unwrap().member().unwrap().stamp
            == Stamp::UNKNOWN
    {}
    index.0.location().unwrap().faults.fail_reads(true);
    assert_eq!(index.search(&Query::literal("3456")).unwrap().lines.len(), 400_000);
    assert!(!index.0.backlog().is_sound);
    assert!(matches!(index.update(), Err(Error::Storage(_))));
    index.0.location().unwrap().faults.fail_reads(false);
    assert_eq!(index.update().unwrap(), 0);
    assert!(index.0.backlog().is_sound);
    fs::remove_file(tree.root.path().join("large")).unwrap();
    index.update().unwrap();
    tree.check(&index);
}

#[test]
fn an_unknown_format_version_is_rebuilt() {
    let (mut tree, index) = Tree::filled(2);
    drop(index);
    let database = redb::Database::open(tree.state.path().join("index.redb")).unwrap();
    let transaction = database.begin_write().unwrap();
    let value = [&xxhash_rust::xxh3::xxh3_64_with_seed(&[99], 0).to_le_bytes()[..], &[99]].concat();
    transaction
        .open_table(redb::TableDefinition::<u64, &[u8]>::new("meta"))
        .unwrap()
        .insert(0, &value[..])
        .unwrap();
    transaction.commit().unwrap();
    drop(database);
    let index = tree.open();
    assert!(index.0.verify().unwrap().unwrap().contains("version, 99"));
    assert_eq!(index.update().unwrap(), tree.files.len() as u64);
    tree.check(&index);
}
