//! The freshness model: random changes to a real tree, after which an index must agree with the disk.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use notify::EventKind::{self, Create, Modify, Remove};
use notify::event::{CreateKind, DataChange, ModifyKind, RemoveKind, RenameMode};
use strdb::Query;
use strdb::internal::base::{Cancel, Freshness};
use strdb::internal::index::LiveIndex;
use strdb::internal::query::{Buffers, find};
use strdb::internal::system::path::Canonical;

use super::simulator::{Manner, Simulator};
use super::{Watcher, Wishes};

const STEPS: usize = 120;
const SEEDS: u64 = 3;

struct Model {
    index: LiveIndex,
    watcher: Watcher,
    events: Simulator,
    rng: fastrand::Rng,
    changes: usize,
    _folder: tempfile::TempDir,
}

impl Model {
    fn new(manner: Manner, freshness: Option<Freshness>, seed: u64) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let [root, state] =
            ["root", "state"].map(|name| folder.path().canonical().unwrap().join(name));
        [&root, &state].into_iter().try_for_each(fs::create_dir).unwrap();
        let (index, events) = (
            LiveIndex::new(root, Some(state.join("index.redb")), state),
            Simulator::new(manner, seed),
        );
        let watcher = Watcher::new(|inbox| events.connect(inbox), |_| {});
        watcher.follow(Wishes { freshness, most_watches: None });
        index.start(&watcher);
        Self {
            index,
            watcher,
            events,
            rng: fastrand::Rng::with_seed(seed),
            changes: 0,
            _folder: folder,
        }
    }

    fn some_path(&mut self) -> PathBuf {
        let names = (0..self.rng.usize(1..4)).map(|_| ["a", "b", "c"][self.rng.usize(..3)]);
        self.index.root().join(PathBuf::from_iter(names))
    }

    /// Many changes fail, as when a file is in the way, and raise no event.
    fn change(&mut self) {
        self.changes += 1;
        let (path, other, choice) = (self.some_path(), self.some_path(), self.rng.usize(..8));
        let raise = |kind: EventKind, path: &Path| self.events.raise(kind, path, self.changes);
        let renamed = |mode| Modify(ModifyKind::Name(mode));
        match choice {
            0..5 => {
                for folder in
                    Vec::from_iter(path.ancestors().skip(1).take_while(|own| !own.exists()))
                        .iter()
                        .rev()
                {
                    fs::create_dir(folder)
                        .iter()
                        .for_each(|()| raise(Create(CreateKind::Folder), folder));
                }
                let is_new = !path.exists();
                if fs::write(&path, format!("word{}\n", self.changes)).is_ok() {
                    is_new.then(|| raise(Create(CreateKind::File), &path));
                    raise(Modify(ModifyKind::Data(DataChange::Any)), &path);
                }
            }
            5 | 6 if path != other && fs::rename(&path, &other).is_ok() => {
                raise(renamed(RenameMode::From), &path);
                raise(renamed(RenameMode::To), &other);
            }
            7 if fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)).is_ok() => {
                raise(Remove(RemoveKind::Any), &path);
            }
            _ => {}
        }
    }

    /// Makes a few changes, and returns whether a query then sees just what is on disk.
    fn step(&mut self) -> bool {
        (0..self.rng.usize(1..4)).for_each(|_| self.change());
        let is_fresh = self.is_fresh();
        if is_fresh && self.rng.usize(..6) == 0 {
            self.index.update(strdb::internal::index::Urgency::Asked, &Cancel::default()).unwrap();
        }
        is_fresh
    }

    fn is_fresh(&self) -> bool {
        self.watcher.barrier();
        self.watcher.refresh(&self.index);
        let (root, sources) = (self.index.root(), (Some(&self.index), &Buffers::new()));
        let found = find(&Query::literal("word"), sources, usize::MAX, &Cancel::default());
        let lines = found.into_iter().flat_map(|found| found.lines);
        BTreeSet::from_iter(lines.map(|line| (root.join(line.path()), line.text))) == scan(root)
    }
}

fn scan(path: &Path) -> BTreeSet<(PathBuf, Vec<u8>)> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| scan(&entry.unwrap().path())).collect(),
        Err(_) => [(path.into(), fs::read(path).unwrap().trim_ascii_end().to_vec())].into(),
    }
}

/// Returns how often a query was stale. After each such one, `mend` must make the next one fresh.
fn stale_answers(manner: Manner, freshness: Option<Freshness>, mend: impl Fn(&Model)) -> usize {
    let mut count = 0;
    for seed in 0..SEEDS {
        let mut model = Model::new(manner, freshness, seed);
        for step in 0..STEPS {
            if !model.step() {
                mend(&model);
                assert!(model.is_fresh(), "{manner:?}, seed {seed}, step {step}");
                count += 1;
            }
        }
        let has_events =
            freshness.map_or(manner == Manner::Ordered, |own| own == Freshness::Events);
        assert_eq!(model.watcher.polling().is_none(), has_events);
    }
    count
}

#[test]
fn no_answer_is_stale_unless_events_were_asked_for() {
    for manner in [Manner::Ordered, Manner::Lossy] {
        assert_eq!(stale_answers(manner, None, |_| {}), 0);
    }
    assert_eq!(stale_answers(Manner::Ordered, Some(Freshness::Listing), |_| {}), 0);
}

#[test]
fn hints_that_all_come_before_the_barrier_leave_nothing_stale() {
    assert_eq!(stale_answers(Manner::Hints, Some(Freshness::Events), |_| {}), 0);
}

#[test]
fn a_late_event_mends_the_answer_when_it_comes() {
    assert!(stale_answers(Manner::Late, Some(Freshness::Events), |model| model.events.flush()) > 0);
}

#[test]
fn a_check_of_the_whole_tree_mends_what_no_event_told() {
    let reconcile = |model: &Model| model.watcher.suspect_everything(false);
    assert!(stale_answers(Manner::Lossy, Some(Freshness::Events), reconcile) > 0);
}
