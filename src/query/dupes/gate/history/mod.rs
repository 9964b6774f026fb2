//! The two sides of a change, from git.
//!
//! Both sides are the same corpus, under today's ignore rules and settings, and differ only in the
//! files that the change touches. So whatever is left out of one is left out of the other.

mod arrivals;
mod contents;
mod git;
mod objects;
mod revisions;
mod sparse;
mod spelling;
mod tree;

use foldhash::{HashMap, HashSet};

use crate::Result;
use crate::given::Environment;
use crate::index::View;
use crate::note::Note;
use crate::query::dupes::Skipped;
use crate::query::dupes::corpus::{Corpus, Source};
use git::Git;
use revisions::Start;
use spelling::Spellings;
use tree::Tree;

/// How the corpus differs from one commit.
pub(crate) struct Base {
    /// The sources that the commit lacks or has otherwise, in path order.
    pub changed: Vec<Vec<u8>>,
    /// The commit's version of each source that has changed or gone, in path order.
    pub old_versions: Vec<Source>,
}

pub(crate) struct History {
    /// One for each commit that the change [starts from](Start).
    pub bases: Vec<Base>,
    /// What the change touches and cannot be compared, in no order and perhaps more than once.
    pub left_out: Vec<Skipped>,
    pub notes: Vec<Note>,
    pub is_merging: bool,
    /// Whether there is no commit yet.
    pub is_first: bool,
}

/// Compares `corpus` with `revision`. If `is_staged`, it first becomes what git's index holds.
pub(crate) fn read(
    corpus: &mut Corpus,
    view: &View,
    (revision, is_staged): (&str, bool),
    environment: &Environment,
) -> Result<History> {
    let (git, mut notes) = (Git::new(corpus.root, environment)?, Vec::new());
    let Start { commits, is_merging, is_first } = revisions::start(&git, revision, &mut notes)?;
    // On a large tree, each listing takes a good part of the whole run.
    let (listing, unstaged, comparisons, ignores_case) = std::thread::scope(|scope| {
        let unstaged = scope.spawn(|| objects::compare(&git, None));
        let ignores_case =
            scope.spawn(|| git.look_up(&["config", "--bool", "core.ignoreCase"], &[]));
        let listing = git.run(&objects::LIST_INDEX);
        let comparisons: Result<Vec<_>> =
            commits.iter().map(|commit| objects::compare(&git, Some(commit))).collect();
        (listing, crate::error::join(unstaged), comparisons, crate::error::join(ignores_case))
    });
    let listing = listing?;
    let spellings =
        Spellings::new(&listing, (corpus.root, view), ignores_case?.starts_with(b"true"));
    let (listing, unstaged) = (spellings.apply(listing), spellings.apply(unstaged?));
    let comparisons = Vec::from_iter(comparisons?.into_iter().map(|own| spellings.apply(own)));
    let index: HashMap<_, _> =
        objects::index(&listing).map(|entry| (entry.object.path, entry)).collect();
    let tree = Tree { git: &git, view, index };
    let edited = tree.edited_on_disk(corpus, &unstaged)?;
    let mut history =
        History { bases: Vec::new(), left_out: Vec::new(), notes, is_merging, is_first };
    if is_staged {
        tree.stage(corpus, &edited, &mut history.left_out)?;
    } else {
        tree.drop_what_git_ignores(corpus)?;
    }
    sparse::fill_in(&tree, corpus, &comparisons, &mut history.left_out)?;
    for (commit, comparison) in commits.iter().zip(&comparisons) {
        // The version in the commit wins over that in the index, which is the commit's otherwise.
        let mut earlier: HashMap<_, _> =
            edited.iter().filter(|_| !is_staged).map(|object| (object.path, *object)).collect();
        earlier.extend(objects::earlier(comparison).map(|object| (object.path, object)));
        let mut base = tree.base(corpus, &earlier, &mut history.left_out)?;
        arrivals::add_origins(&tree, corpus, (commit, is_staged), &mut base)?;
        history.bases.push(base);
    }
    Ok(history)
}

/// The commit that is checked out, abbreviated, if the root is in a repository that has one.
pub(crate) fn head(root: &std::path::Path, environment: &Environment) -> Option<String> {
    let commit =
        Git::new(root, environment).ok()?.line(&["rev-parse", "--short=12", "HEAD"]).ok()?;
    String::from_utf8(commit).ok()
}

impl Base {
    /// The corpus as the commit had it. It has no references, since no edit is expected of them.
    pub fn corpus<'a>(&self, now: &Corpus<'a>) -> Corpus<'a> {
        let changed: HashSet<_> = self.changed.iter().map(Vec::as_slice).collect();
        let own = now.sources.iter().filter(|source| !now.parts.is_reference(&source.path));
        let unchanged = own.filter(|source| !changed.contains(&source.path[..]));
        let mut then = now.with_sources(unchanged.chain(&self.old_versions).cloned().collect());
        then.sort();
        then
    }
}
