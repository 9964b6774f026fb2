//! A tree of random files, which knows the right answer to every query.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use tempfile::TempDir;

use super::Index;
use crate::index::LiveIndex;
use crate::query::definitions::definitions;
use crate::query::prefix::typos::tests::fewest_edits;
use crate::query::search::options::EngineChoice;
use crate::system::path::Canonical;
use crate::text::identifiers::identifiers;
use crate::{Case, DefinitionsQuery, DuplicatesQuery, MatchedLine, PrefixQuery, Query};

pub struct Tree {
    pub root: TempDir,
    /// Holds the state folders of this tree and of its checkouts.
    home: Arc<TempDir>,
    pub state: PathBuf,
    pub files: BTreeMap<String, String>,
    pub rng: fastrand::Rng,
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
    pub fn new(seed: u64) -> Self {
        Self::under(TempDir::new().unwrap().into(), fastrand::Rng::with_seed(seed))
    }

    fn under(home: Arc<TempDir>, rng: fastrand::Rng) -> Self {
        let root = TempDir::new().unwrap();
        let state = home.path().join(root.path().file_name().unwrap());
        Self { root, home, state, files: BTreeMap::new(), rng }
    }

    /// A copy, whose index can share with this one's.
    pub fn checkout(&mut self) -> Self {
        let mut copy = Self::under(self.home.clone(), self.rng.fork());
        self.files.iter().for_each(|(name, text)| copy.write(name, text));
        copy
    }

    pub fn write(&mut self, name: &str, text: &str) {
        fs::write(self.root.path().join(name), text).unwrap();
        self.files.insert(name.into(), text.into());
    }

    pub fn remove(&mut self, name: &str) {
        fs::remove_file(self.root.path().join(name)).unwrap();
        self.files.remove(name);
    }

    /// The files of the index, in an order that depends only on the seed.
    pub fn index_files(&self) -> Vec<PathBuf> {
        let segments = self.state.join("segments").read_dir().into_iter().flatten();
        let mut files: Vec<_> = segments.map(|entry| entry.unwrap().path()).collect();
        files.sort_by_key(|path| path.metadata().unwrap().modified().unwrap());
        files.extend(Some(self.state.join("index.redb")).filter(|path| path.exists()));
        files
    }

    /// Overwrites `bytes` bytes of one of them, or with none, cuts it short.
    pub fn damage(&mut self, bytes: usize) {
        let Some(path) = self.rng.choice(self.index_files()) else { return };
        // One that is known to be damaged is read-only.
        let Ok(file) = fs::File::options().write(true).open(path) else { return };
        let mut place = || self.rng.u64(..file.metadata().unwrap().len().max(1));
        match bytes {
            0 => file.set_len(place()).unwrap(),
            _ => (0..bytes).for_each(|_| {
                crate::system::fs::write_at(&file, &[place() as u8], place()).unwrap()
            }),
        }
    }

    pub fn open(&self) -> Index {
        fs::create_dir_all(&self.state).unwrap();
        let (root, path) = (self.root.path().canonical().unwrap(), self.state.join("index.redb"));
        let index = LiveIndex::new(root, Some(path), self.state.clone()).with_neighbours();
        index.start(&());
        Index::of(index)
    }

    pub fn edit(&mut self) {
        let name = format!("{}.c", self.rng.usize(..9));
        if self.rng.usize(..5) == 0 && self.files.contains_key(&name) {
            return self.remove(&name);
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
            text += &format!("\n;\nint {}(void) {{}}", WORDS[self.rng.usize(..9)]);
            text += &format!("\n/* {} */\n", "-".repeat([1, 1, 3000, 13_000][self.rng.usize(..4)]));
        }
        self.write(&name, &text);
    }

    fn pattern(&mut self, depth: usize) -> String {
        let pieces = [
            "alpha",
            "lp",
            "beta_",
            "mask",
            "k",
            "s",
            "é",
            "a",
            r"\(",
            " ",
            r"\b",
            "[ab7]",
            r"\w",
            ".",
            "^",
            "$",
            r"\d",
            r"\s",
            "[^a-z]",
            "[a-f]{5}",
            "[ -~]{7}",
            r"[^\x00-\x7f]",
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

    /// Perhaps not a valid one.
    fn pcre2_pattern(&mut self, depth: usize) -> String {
        let pieces = r"\1 \K (?i) (?-i) (?x) \Qa(\E \x61 \h \S \p{L} [^\W7] []a-c] [[:upper:]] [\d;-] (*F) a{,2} É";
        let groups = ["(?=", "(?!", "(?<=", "(?<!", "(?>", "(?i:", "(?<n>", "(", "(?|"];
        match self.rng.usize(..if depth == 0 { 4 } else { 10 }) {
            0 => self.rng.choice(Vec::from_iter(pieces.split(' '))).unwrap().into(),
            1..4 => self.pattern(1),
            4 | 5 => {
                format!("{}{})", self.rng.choice(groups).unwrap(), self.pcre2_pattern(depth - 1))
            }
            6 => {
                self.pcre2_pattern(depth - 1)
                    + self.rng.choice(["?", "++", "*?", "{2}", "|k"]).unwrap()
            }
            _ => self.pcre2_pattern(depth - 1) + &self.pcre2_pattern(depth - 1),
        }
    }

    pub fn check_pcre2(&mut self, index: &Index) {
        let (pattern, ignores_case) = (self.pcre2_pattern(3), self.rng.bool());
        let mut builder = grep_pcre2::RegexMatcherBuilder::new();
        builder.utf(true).ucp(true).multi_line(true).crlf(true).jit_if_available(true);
        let Ok(regex) =
            builder.max_jit_stack_size(Some(10 << 20)).caseless(ignores_case).build(&pattern)
        else {
            return;
        };
        let query = Query { engine: EngineChoice::Pcre2, ..Query::regex(&pattern) };
        let is_match = |line: &str| grep_matcher::Matcher::is_match(&regex, line.as_bytes()).ok();
        self.compare(index, query, ignores_case, is_match);
    }

    pub fn check_search(&mut self, index: &Index) {
        let (pattern, ignores_case) = (self.pattern(3), self.rng.bool());
        let regex = regex_automata::meta::Regex::new(&format!(
            "(?{}m){pattern}",
            if ignores_case { "i" } else { "" }
        ))
        .unwrap();
        self.compare(index, Query::regex(&pattern), ignores_case, |line| {
            Some(regex.is_match(line))
        });
    }

    /// Nothing is compared if `is_match` gives up on a line.
    fn compare(
        &self,
        index: &Index,
        query: Query,
        ignores_case: bool,
        is_match: impl Fn(&str) -> Option<bool>,
    ) {
        let mut expected = Vec::new();
        for (name, text) in &self.files {
            for (number, line) in (1..).zip(text.lines()) {
                let Some(matches) = is_match(line) else { return };
                expected.extend(matches.then(|| format!("{name}:{number}")));
            }
        }
        let query = query.case(if ignores_case { Case::Insensitive } else { Case::Sensitive });
        let place = |line: &MatchedLine| format!("{}:{}", line.path().display(), line.number);
        let found = Vec::from_iter(index.search(&query).unwrap().lines.iter().map(place));
        assert_eq!(found, expected, "{query:?}");
    }

    pub fn check(&mut self, index: &Index) {
        self.check_search(index);
        let (prefix, limit) =
            (["", "a", "alp", "B", "é"][self.rng.usize(..5)], self.rng.usize(..5));
        let typos = self.rng.usize(..3);
        let mut counts = BTreeMap::<&str, u64>::new();
        for text in self.files.values() {
            identifiers(text.as_bytes())
                .for_each(|range| *counts.entry(&text[range]).or_default() += 1);
        }
        let chars = |text: &str| Vec::from_iter(text.to_lowercase().chars().take(5));
        let edits = |name: &str| usize::from(fewest_edits(&chars(prefix), &chars(name)));
        let mut expected: Vec<_> =
            counts.into_iter().filter(|(name, _)| edits(name) <= typos).collect();
        expected.sort_by_cached_key(|&(name, count)| (edits(name), std::cmp::Reverse(count)));
        expected.truncate(if limit == 0 { usize::MAX } else { limit });
        let query = PrefixQuery::new(prefix).ignore_case(true).typos(typos).limit(limit);
        let found = index.prefix(&query).unwrap();
        assert_eq!(
            found.iter().map(|found| (&found.identifier[..], found.count)).collect::<Vec<_>>(),
            expected
        );

        let texts = self.files.iter().map(|(name, text)| {
            (name.as_bytes().to_vec(), crate::query::Buffer::new(text.as_bytes().into()))
        });
        let (sources, cancel) = ((None, &texts.collect()), &Default::default());
        let name = ["alpha", "BETA_K", "a", "ak", "Éa"][self.rng.usize(..5)];
        let query = DefinitionsQuery::new(name).fuzzy(self.rng.bool()).limit(limit);
        let (expected, is_cut, _) = definitions(&query, sources, &|_| true, cancel).unwrap();
        let found = index.definitions(&query).unwrap();
        assert_eq!((found.found, found.truncated), (expected, is_cut), "{query:?}");

        let query = DuplicatesQuery::new().min_lines(1).ignore_identifiers(self.rng.bool());
        let unindexed = crate::query::dupes::duplicates(&query, sources, cancel);
        assert_eq!(index.duplicates(&query).unwrap(), unindexed.unwrap());
    }

    pub fn filled(seed: u64) -> (Self, Index) {
        let mut tree = Self::new(seed);
        (0..20).for_each(|_| tree.edit());
        let index = tree.open();
        index.update().unwrap();
        (tree, index)
    }
}
