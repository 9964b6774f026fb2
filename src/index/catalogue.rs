//! The catalogue: every entry of every folder that belongs, indexed or not, sorted by name.
//!
//! It is copied on write, so a query keeps a consistent one for the price of an `Arc`. Each folder
//! knows which [`Traits`] occur below it, so a query finds what the postings cannot speak for
//! without visiting the rest.

use std::io;
use std::ops::BitOr;
use std::sync::Arc;

use super::rules::{Level, Verdict};
use crate::note::SkipReason;
use crate::paths;
use crate::stamp::Stamp;
use crate::store::{Content, Record};
use crate::strings::gallop;
use crate::strings::suffix_array::leading_word;
use crate::text::decode::{Binary, Form};

pub(crate) const ATTRIBUTES: &str = ".gitattributes";

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub name: Box<[u8]>,
    /// What the ignore rules say when none is switched off.
    pub verdict: Verdict,
    /// Whether the system hides it, whatever its name.
    pub is_hidden: bool,
    pub node: Node,
}

#[derive(Clone, Debug)]
pub(crate) enum Node {
    File(File),
    Folder(Arc<Folder>),
    /// A folder that is neither listed nor watched: ignored, `.git`, or strdb's own.
    Unlisted,
    /// A folder whose listing failed. Every refresh tries it again.
    Unreadable(Arc<io::Error>),
    Symlink,
}

#[derive(Clone, Debug)]
pub(crate) struct File {
    pub stamp: Stamp,
    pub size: u64,
    /// A write raises an event only for the name it used, so hard links are found by inode.
    pub inode: u64,
    pub has_other_names: bool,
    /// Set only while the stored version is the current one.
    pub record: Option<Arc<Record>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Folder {
    entries: Vec<Entry>,
    /// The start of each one's name, so that a lookup need not go to the names.
    heads: Vec<u64>,
    pub level: Option<Arc<Level>>,
    /// For each trait, how many of the entries have it.
    counts: [u32; Traits::COUNT],
}

/// A set of reasons for which a query may have to look at an entry.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) struct Traits(u16);

impl Traits {
    const COUNT: usize = 9;
    pub const NONE: Self = Self(0);
    /// Only the disk can say whether it matches.
    pub const UNINDEXED: Self = Self(1);
    pub const IGNORED: Self = Self(1 << 1);
    pub const SYMLINK: Self = Self(1 << 2);
    /// A binary file of which ripgrep prints nothing unless asked.
    pub const BINARY: Self = Self(1 << 3);
    pub const ASCII: Self = Self(1 << 4);
    pub const UTF8: Self = Self(1 << 5);
    pub const LEGACY: Self = Self(1 << 6);
    pub const DECODED: Self = Self(1 << 7);
    /// It is named [`ATTRIBUTES`], whatever else it is.
    pub const ATTRIBUTES: Self = Self(1 << 8);
    pub const ALL: Self = Self(u16::MAX);

    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }

    pub fn of(content: &Content) -> Self {
        match content {
            Content::Text { form: Form::Ascii, .. } => Self::ASCII,
            Content::Text { form: Form::Utf8, .. } => Self::UTF8,
            Content::Text { form: Form::Legacy, .. } => Self::LEGACY,
            Content::Text { form: Form::Decoded, .. } => Self::DECODED,
            Content::Binary(Binary::Early) => Self::BINARY,
            _ => Self::UNINDEXED,
        }
    }
}

impl BitOr for Traits {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Entry {
    #[inline]
    pub fn traits(&self) -> Traits {
        let own = match &self.node {
            _ if self.verdict == Verdict::Ignore => Traits::IGNORED,
            Node::File(File { record: Some(record), .. }) => Traits::of(&record.content),
            Node::File(_) | Node::Unlisted | Node::Unreadable(_) => Traits::UNINDEXED,
            Node::Folder(folder) => folder.traits(),
            Node::Symlink => Traits::SYMLINK,
        };
        own | Traits::ATTRIBUTES.when(*self.name == *ATTRIBUTES.as_bytes())
    }

    /// The file, if this is one that belongs in the index.
    pub fn member(&self) -> Option<&File> {
        match &self.node {
            Node::File(file) if self.verdict != Verdict::Ignore => Some(file),
            _ => None,
        }
    }

    /// Whether this is a folder that the rules or its name keep from being listed.
    pub fn is_left_out(&self) -> bool {
        self.verdict == Verdict::Ignore
            || super::rules::VERSION_CONTROL.iter().any(|own| *self.name == *own.as_bytes())
    }

    pub fn folder(&self) -> Option<&Arc<Folder>> {
        if let Node::Folder(folder) = &self.node { Some(folder) } else { None }
    }

    /// The rules that this folder lays down, if any.
    pub fn level(&self) -> Option<&Level> {
        self.folder()?.level.as_deref()
    }

    /// Says why, if this is a folder that belongs but could not be listed.
    pub fn reason_unlisted(&self) -> Option<(SkipReason, String)> {
        let Node::Unreadable(error) = &self.node else { return None };
        Content::unreadable(error).reason_skipped()
    }

    /// Such a folder is another checkout of the project, and not more of its code.
    pub fn is_linked_work_tree(&self) -> bool {
        self.level().is_some_and(|level| level.is_linked_work_tree)
    }

    /// The path of the first folder that belongs but could not be listed.
    pub fn first_unlisted(&self) -> Option<Vec<u8>> {
        let mut first = None;
        let may_hold_one =
            |entry: &Self| entry.member().is_none() && entry.traits().intersects(Traits::UNINDEXED);
        self.walk_where(may_hold_one, &mut Vec::new(), &mut |path, entry| {
            if first.is_none() && entry.reason_unlisted().is_some() {
                first = Some(if path.is_empty() { b"." } else { path }.to_vec());
            }
        });
        first
    }

    /// The entry at `path` below this one.
    pub fn find(&self, path: &[u8]) -> Option<&Self> {
        paths::names(path).try_fold(self, |entry, name| entry.folder()?.get(name))
    }

    /// Visits this entry, whose path is `path`, and all below it, in path order.
    pub fn walk<'a>(&'a self, path: &mut Vec<u8>, visit: &mut impl FnMut(&[u8], &'a Self)) {
        self.walk_where(|_| true, path, visit);
    }

    /// Like [`walk`](Self::walk), but passes over each entry below this one that is not `wanted`.
    pub fn walk_where<'a>(
        &'a self,
        wanted: impl Fn(&Self) -> bool + Copy,
        path: &mut Vec<u8>,
        visit: &mut impl FnMut(&[u8], &'a Self),
    ) {
        visit(path, self);
        let length = path.len();
        let children = self.folder().into_iter().flat_map(|folder| &folder.entries);
        for child in children.filter(|child| wanted(child)) {
            paths::push(path, &child.name);
            child.walk_where(wanted, path, visit);
            path.truncate(length);
        }
    }

    /// Whether `path`, or a folder above it, is ignored.
    pub fn ignores(&self, path: &[u8]) -> bool {
        let step = |entry: &mut &Self, name| {
            *entry = entry.folder()?.get(name)?;
            Some(entry.verdict == Verdict::Ignore || matches!(entry.node, Node::Unlisted))
        };
        paths::names(path).scan(self, step).any(|is_ignored| is_ignored)
    }

    /// Visits the files at or below `path` that belong in the index, in path order.
    pub fn members<'a>(&'a self, path: &[u8], mut visit: impl FnMut(&[u8], &'a File)) {
        self.walk(&mut path.to_vec(), &mut |path, entry| {
            entry.member().into_iter().for_each(|file| visit(path, file));
        });
    }

    /// Lets `change` alter every file at or below `path` that belongs in the index.
    pub fn change_members(
        &mut self,
        path: &mut Vec<u8>,
        change: &mut impl FnMut(&[u8], &mut File),
    ) {
        match &mut self.node {
            Node::File(file) if self.verdict != Verdict::Ignore => change(path, file),
            Node::Folder(folder) => {
                let (folder, length) = (Arc::make_mut(folder), path.len());
                for child in &mut folder.entries {
                    paths::push(path, &child.name);
                    child.change_members(path, change);
                    path.truncate(length);
                }
                folder.recount();
            }
            _ => {}
        }
    }

    /// Puts `entry` at `path` below this one, or removes what is there. Does nothing unless the
    /// folder that would hold it is listed.
    pub fn put(&mut self, path: &[u8], entry: Option<Self>) {
        let Node::Folder(folder) = &mut self.node else { return };
        let folder = Arc::make_mut(folder);
        let (name, rest) = path.split_at(memchr::memchr(b'/', path).unwrap_or(path.len()));
        let place = folder.position(name);
        let traits = |folder: &Folder| folder.get(name).map_or(Traits::NONE, Self::traits);
        folder.count(traits(folder), -1);
        match (place, rest, entry) {
            (Ok(at), [_, rest @ ..], entry) => folder.entries[at].put(rest, entry),
            (Ok(at), [], Some(entry)) => folder.entries[at] = entry,
            (Ok(at), [], None) => drop((folder.entries.remove(at), folder.heads.remove(at))),
            (Err(at), [], Some(entry)) => {
                folder.heads.insert(at, leading_word(&entry.name));
                folder.entries.insert(at, entry);
            }
            (Err(_), ..) => {}
        }
        folder.count(traits(folder), 1);
    }
}

impl Folder {
    pub fn new(mut entries: Vec<Entry>, level: Option<Arc<Level>>) -> Self {
        entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        entries.dedup_by(|a, b| a.name == b.name);
        entries.shrink_to_fit();
        let heads = entries.iter().map(|entry| leading_word(&entry.name)).collect();
        let mut folder = Self { entries, heads, level, counts: Default::default() };
        folder.recount();
        folder
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn position(&self, name: &[u8]) -> Result<usize, usize> {
        let wanted = leading_word(name);
        let first = self.heads.partition_point(|&own| own < wanted);
        let count = gallop(self.heads.len() - first, |at| self.heads[first + at] == wanted);
        let found =
            self.entries[first..first + count].binary_search_by(|entry| entry.name[..].cmp(name));
        found.map(|at| first + at).map_err(|at| first + at)
    }

    pub fn get(&self, name: &[u8]) -> Option<&Entry> {
        self.position(name).ok().map(|at| &self.entries[at])
    }

    pub fn traits(&self) -> Traits {
        Traits((0..Traits::COUNT).map(|bit| u16::from(self.counts[bit] > 0) << bit).sum())
    }

    fn recount(&mut self) {
        self.counts = Default::default();
        (0..self.entries.len()).for_each(|at| self.count(self.entries[at].traits(), 1));
    }

    fn count(&mut self, traits: Traits, step: i32) {
        for (bit, count) in self.counts.iter_mut().enumerate() {
            *count = count.wrapping_add_signed(step * i32::from(traits.0 >> bit & 1));
        }
    }
}
