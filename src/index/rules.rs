//! Ignore rules, ranked as ripgrep ranks them. The `ignore` crate reads and matches each file; this
//! module keeps the files apart, so that one query can switch any kind off without a new walk.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bstr::ByteSlice;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::given::read_limited;
use crate::paths::{as_bytes, as_path};
use crate::stamp::Stamp;
use crate::system::fs::{is_absence, is_dead_end};
use crate::text::decode::read_regular;

/// The entries of a folder that bear on what is ignored in it.
pub(crate) const RULE_NAMES: [&str; 5] = [".rgignore", ".ignore", ".gitignore", ".git", ".jj"];

/// The folders in which version control keeps its own copies. They are never indexed.
pub(crate) const VERSION_CONTROL: [&str; 6] = [".git", ".bzr", ".hg", ".jj", ".sl", ".svn"];

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Verdict {
    Silent,
    Ignore,
    /// Named by a negated rule, which also brings back a hidden file.
    Allow,
}

impl Verdict {
    pub fn or_else(self, next: impl FnOnce() -> Self) -> Self {
        if self == Self::Silent { next() } else { self }
    }
}

impl<T> From<ignore::Match<T>> for Verdict {
    fn from(found: ignore::Match<T>) -> Self {
        match found {
            ignore::Match::None => Self::Silent,
            ignore::Match::Ignore(_) => Self::Ignore,
            ignore::Match::Whitelist(_) => Self::Allow,
        }
    }
}

/// Which rules a query leaves out. The index is built with none left out.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[allow(missing_docs, reason = "each field is ripgrep's flag of the same name")]
pub struct IgnoreFlags {
    pub no_ignore_dot: bool,
    pub no_ignore_vcs: bool,
    pub no_ignore_exclude: bool,
    pub no_ignore_global: bool,
    pub no_ignore_parent: bool,
    pub no_require_git: bool,
    pub ignore_file_case_insensitive: bool,
}

/// Files whose changes raise no event in a watched folder. They are few, and are checked by `stat`
/// before every query.
#[derive(Clone, Debug, Default)]
pub(crate) struct Probes {
    stamps: Vec<(PathBuf, Stamp)>,
    /// The files that could not be read. That one can be read again is a change too.
    unread: Vec<PathBuf>,
}

impl Probes {
    /// Call this before reading the file.
    pub fn add(&mut self, path: PathBuf) {
        let stamp = Stamp::at(&path);
        self.stamps.push((path, stamp));
    }

    pub fn add_unread(&mut self, path: PathBuf) {
        self.unread.push(path);
    }

    pub fn extend(&mut self, other: &Self) {
        self.stamps.extend_from_slice(&other.stamps);
        self.unread.extend_from_slice(&other.unread);
    }

    pub fn is_empty(&self) -> bool {
        self.stamps.is_empty() && self.unread.is_empty()
    }

    /// Differs between two processes to which these files look different.
    pub fn digest(&self) -> u64 {
        let stamps = self.stamps.iter().map(|(path, stamp)| (as_bytes(path).into_owned(), stamp));
        xxhash_rust::xxh3::xxh3_64(&crate::codec::encode(&Vec::from_iter(stamps)))
    }

    pub fn changed(&self) -> bool {
        self.stamps.iter().any(|(path, stamp)| !stamp.vouches_for(Stamp::at(path)))
            || self.unread.iter().any(|path| read_if_file(path).is_ok())
    }
}

/// The bytes of a regular file; none if there is no such file.
pub(crate) fn read_if_file(path: &Path) -> io::Result<Vec<u8>> {
    match read_limited(path) {
        Err(error) if is_absence(&error) || error.kind() == ErrorKind::InvalidInput => {
            Ok(Vec::new())
        }
        // What cannot even be found, as in a folder that is shut, is no file to ripgrep either.
        Err(error) if error.kind() == ErrorKind::PermissionDenied && !path.is_file() => {
            Ok(Vec::new())
        }
        other => other,
    }
}

/// The rules that one folder lays down.
#[derive(Debug)]
pub(crate) struct Level {
    /// .rgignore, .ignore, .gitignore and git's exclude file, in order of rank.
    files: [Gitignore; 4],
    pub is_repository: bool,
    /// Whether `git worktree add` made this folder.
    pub is_linked_work_tree: bool,
    /// The files that could not be read, and the lines that could not be understood.
    pub problems: Vec<String>,
    pub probes: Probes,
    /// The other files that the rules were read from, whose changes do raise events.
    pub sources: Probes,
}

impl Level {
    pub fn load(folder: &Path, case_insensitive: bool) -> Arc<Self> {
        let (mut probes, mut sources, mut problems) =
            (Probes::default(), Probes::default(), Vec::new());
        let [rgignore, ignore, gitignore, git, jj] = RULE_NAMES.map(|name| folder.join(name));
        let common = common_git_folder(folder, &git);
        let exclude = common.as_ref().unwrap_or(&git).join("info/exclude");
        let [has_git, has_jj] = [git, jj].map(|marker| match marker.metadata() {
            Err(error) if is_dead_end(&error) => false,
            Err(error) => {
                problems.push(format!("{}: {error}", marker.display()));
                probes.add_unread(marker);
                false
            }
            Ok(_) => true,
        });
        if has_git {
            probes.add(exclude.clone());
        }
        let files = [rgignore, ignore, gitignore, exclude].map(|path| {
            if path.is_symlink() {
                probes.add(path.clone());
            } else {
                sources.add(path.clone());
            }
            let text = read_if_file(&path).unwrap_or_else(|error| {
                problems.push(format!("{}: {error}", path.display()));
                probes.add_unread(path.clone());
                Vec::new()
            });
            parse_rules(Path::new("."), &path, &text, case_insensitive, &mut problems)
        });
        let (is_repository, is_linked_work_tree) = (has_git || has_jj, common.is_some());
        Arc::new(Self { files, is_repository, is_linked_work_tree, problems, probes, sources })
    }
}

/// For a linked work tree, the folder that it shares with the main one, which has the exclude file.
fn common_git_folder(folder: &Path, dot_git: &Path) -> Option<PathBuf> {
    let first_line = |path: &Path| {
        let text = String::from_utf8(read_regular(path).ok()?).ok()?;
        text.lines().next().map(str::to_owned)
    };
    let own = folder.join(first_line(dot_git)?.strip_prefix("gitdir: ")?);
    Some(own.join(first_line(&own.join("commondir"))?))
}

/// The rules in `text`, which is that of the file `path`, for paths relative to `base`.
pub(crate) fn parse_rules(
    base: &Path,
    path: &Path,
    text: &[u8],
    case_insensitive: bool,
    problems: &mut Vec<String>,
) -> Gitignore {
    if text.is_empty() {
        return Gitignore::empty();
    }
    let mut builder = GitignoreBuilder::new(base);
    problems.extend(builder.case_insensitive(case_insensitive).err().map(|e| e.to_string()));
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    for (number, line) in (1..).zip(text.lines()) {
        let problem = match line.to_str() {
            Ok(line) => builder.add_line(None, line).err().map(|error| error.to_string()),
            Err(_) => Some("it is not valid UTF-8".into()),
        };
        problems.extend(problem.map(|cause| format!("{}: line {number}: {cause}", path.display())));
    }
    builder.build().unwrap_or_else(|error| {
        problems.push(error.to_string());
        Gitignore::empty()
    })
}

/// The levels that apply in some folder, outermost first. Each is kept with the length of its own
/// folder's path, which is a prefix of every absolute path that the chain is asked about.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chain(Vec<(usize, Arc<Level>)>);

impl Chain {
    /// The levels of the folders above `folder`.
    pub fn above(folder: &Path, case_insensitive: bool, probes: &mut Probes) -> Self {
        let mut chain = Self::default();
        for parent in folder.ancestors().skip(1).collect::<Vec<_>>().into_iter().rev() {
            RULE_NAMES.iter().for_each(|name| probes.add(parent.join(name)));
            let level = Level::load(parent, case_insensitive);
            probes.extend(&level.probes);
            if level.is_repository || level.files.iter().any(|rules| !rules.is_empty()) {
                chain.push(&as_bytes(parent), level);
            }
        }
        chain
    }

    pub fn push(&mut self, folder: &[u8], level: Arc<Level>) {
        self.0.push((folder.len() + usize::from(!folder.ends_with(b"/")), level));
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    /// What the rules say of `path`. The first `parents` levels lie above where the walk began, and
    /// `global` is asked last.
    pub fn verdict(
        &self,
        (path, is_folder): (&[u8], bool),
        flags: IgnoreFlags,
        parents: usize,
        global: impl FnOnce() -> Verdict,
    ) -> Verdict {
        let first = if flags.no_ignore_parent { parents } else { 0 };
        let ask = |file: usize, first: usize| {
            let levels = self.0[first..].iter().rev().filter(|(_, l)| !l.files[file].is_empty());
            levels
                .map(|(at, level)| {
                    level.files[file].matched(as_path(&path[*at..]), is_folder).into()
                })
                .find(|&verdict| verdict != Verdict::Silent)
                .unwrap_or(Verdict::Silent)
        };
        let when =
            |applies: bool, file, first| if applies { ask(file, first) } else { Verdict::Silent };
        // Git's rules hold only inside a repository, and not across the boundary of a nested one.
        let repository = match flags.no_require_git {
            true => Some(0),
            false => self.0.iter().rposition(|(_, level)| level.is_repository),
        };
        let in_git = repository.is_some() && !flags.no_ignore_vcs;
        let first_in_git = first.max(repository.unwrap_or(0));
        when(!flags.no_ignore_dot, 0, first)
            .or_else(|| when(!flags.no_ignore_dot, 1, first))
            .or_else(|| when(in_git, 2, first_in_git))
            .or_else(|| when(in_git && !flags.no_ignore_exclude, 3, first_in_git))
            .or_else(|| if in_git && !flags.no_ignore_global { global() } else { Verdict::Silent })
    }
}
