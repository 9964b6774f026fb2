//! redb, made safe to trust. redb does not check what it reads and may panic on a damaged page, so
//! each value starts with a checksum that covers its table and key, a missing value is damage, and
//! a panic becomes an error.

use std::fs::File;
use std::io::ErrorKind;
use std::ops::{Deref, Range};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use redb::{Durability, ReadableDatabase, ReadableTable, TableDefinition};
use twox_hash::XxHash3_64;

use super::location::{Location, unavailable};
use crate::error::catch_panic;
use crate::system::fs;
use crate::{Error, Result, codec};

/// redb's cache is to hold the inner pages of a file's trees, which take about this fraction of it.
/// The values are in the kernel's cache, which unlike this one is given up when memory is short.
const BYTES_PER_CACHE: u64 = 200;
/// Tests have none, so that each read meets the faults that they inject.
const CACHE_BYTES: [u64; 2] = if cfg!(test) { [0, 0] } else { [128 << 10, 8 << 20] };
/// The disk is set to work after this much, or a large commit would wait for all of it at the end.
const UNFLUSHED_BYTES: u64 = 8 << 20;
/// Tests have small pieces, so that their small files have several.
const PIECE_BYTES: usize = if cfg!(test) { 32 << 10 } else { 1 << 20 };
const CHECKSUM: usize = 8;

/// The largest value that fits in `bytes` of redb pages. redb gives a value a power-of-two run of
/// pages, its key and header included.
pub(super) const fn capacity(bytes: usize) -> usize {
    bytes - 24 - CHECKSUM
}

/// The numbers go into the checksums.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Table {
    Meta = 0,
    Records = 1,
    Pages = 2,
    Tries = 3,
    Chunks = 7,
    Sheets = 8,
}

impl Table {
    pub const OF_ROOT: &[Self] = &[Self::Chunks, Self::Meta, Self::Sheets];
    pub const OF_SEGMENT: &[Self] = &[Self::Chunks, Self::Meta];

    fn definition(self) -> TableDefinition<'static, u64, Bytes> {
        TableDefinition::new(match self {
            Self::Meta => "meta",
            Self::Records => "records",
            Self::Pages => "pages",
            Self::Tries => "tries",
            Self::Chunks => "chunks",
            Self::Sheets => "sheets",
        })
    }

    fn among(self, tables: &[Self]) -> usize {
        tables.iter().position(|&own| own == self).expect("the table was opened")
    }
}

type Bytes = &'static [u8];
type OpenTable<'t> = redb::Table<'t, u64, Bytes>;

fn builder(file_bytes: u64) -> redb::Builder {
    let mut builder = redb::Builder::new();
    builder.set_cache_size(
        (file_bytes / BYTES_PER_CACHE).clamp(CACHE_BYTES[0], CACHE_BYTES[1]) as usize
    );
    builder
}

#[cfg(not(test))]
fn backend(file: File, _: &Location) -> impl redb::StorageBackend {
    redb::backends::FileBackend::new(file)
}

#[cfg(test)]
fn backend(file: File, location: &Location) -> impl redb::StorageBackend {
    location.faults.wrap(redb::backends::FileBackend::new(file))
}

/// A file that is open for writing.
pub(super) struct Database {
    /// `None` only while closing.
    inner: Option<redb::Database>,
    file: File,
    pub inode: u64,
}

impl Database {
    /// Opens the root's own file, or makes it, and verifies it unless it was closed in good order.
    pub fn of_root(location: &Location) -> Result<Self> {
        let verify = location.path.exists() && !location.is_sealed();
        location.unseal();
        Self::open(&location.path, location, builder(0).set_check_integrity_on_open(verify))
    }

    /// Makes a file to [`fill`](Self::fill), with the largest cache.
    pub fn create(path: &Path, location: &Location) -> Result<Self> {
        Self::open(path, location, &builder(u64::MAX))
    }

    fn open(path: &Path, location: &Location, builder: &redb::Builder) -> Result<Self> {
        let mut options = fs::private_file();
        options.read(true).write(true).create(true);
        let file = options.open(path).map_err(|source| Error::Io { path: path.into(), source })?;
        let inode = fs::facts_of(&file).map_err(unavailable)?.identity.1;
        let own = file.try_clone().map_err(unavailable)?;
        let inner = guarded(|| builder.create_with_backend(backend(own, location)))?;
        Ok(Self { inner: Some(inner), file, inode })
    }

    fn inner(&self) -> &redb::Database {
        self.inner.as_ref().expect("the database is open until it is dropped")
    }

    pub fn read(&self, names: &'static [Table]) -> Result<Reader> {
        Reader::of(self.inner(), names)
    }

    /// Commits durably what `work` writes, unless it fails.
    pub fn write<T>(
        &self,
        names: &'static [Table],
        work: impl FnOnce(&Transaction) -> Result<T>,
    ) -> Result<T> {
        self.commit(names, Durability::Immediate, |tables| {
            work(&Transaction::new(self, names, Sink::Tables(Mutex::new((tables, Vec::new())))))
        })
    }

    /// Like [`write`](Self::write), for a new file that is thrown away if `work` fails. A commit goes
    /// over all of its pages again, so this commits in pieces that are still in the cache.
    pub fn fill<T>(
        &self,
        names: &'static [Table],
        work: impl FnOnce(&Transaction) -> Result<T>,
    ) -> Result<T> {
        let piece = Mutex::default();
        let transaction = Transaction::new(self, names, Sink::Pieces(&piece));
        let outcome = catch_panic(|| work(&transaction)).map_err(Error::Damaged)??;
        self.commit_piece(names, Durability::Immediate, &piece.lock()).map(|()| outcome)
    }

    fn commit_piece(&self, names: &[Table], durability: Durability, piece: &Piece) -> Result<()> {
        self.commit(names, durability, |mut tables| {
            piece.values.iter().try_for_each(|(table, key, value)| {
                let value = &piece.bytes[value.clone()];
                tables[table.among(names)].insert(key, value).map(drop).map_err(convert)
            })
        })
    }

    fn commit<T>(
        &self,
        names: &[Table],
        durability: Durability,
        work: impl for<'t> FnOnce(Vec<OpenTable<'t>>) -> Result<T>,
    ) -> Result<T> {
        let outcome = catch_panic(|| {
            let mut inner = self.inner().begin_write().map_err(convert)?;
            inner.set_durability(durability).map_err(convert)?;
            let open = |name: &Table| inner.open_table(name.definition()).map_err(convert);
            let outcome = work(names.iter().map(open).collect::<Result<_>>()?)?;
            inner.commit().map_err(convert)?;
            Ok(outcome)
        });
        outcome.map_err(Error::Damaged)?
    }

    pub fn close(mut self) -> Result<()> {
        guarded(|| self.inner.take().map_or(Ok(()), redb::Database::close))
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // Closing writes, which may panic in a damaged file. That file is about to be replaced.
        let _ = catch_panic(|| drop(self.inner.take()));
    }
}

/// Any number of threads may write in it.
pub(super) struct Transaction<'t> {
    database: &'t Database,
    names: &'static [Table],
    sink: Sink<'t>,
    written: AtomicU64,
}

enum Sink<'t> {
    /// Those of one commit, with a buffer.
    Tables(Mutex<(Vec<OpenTable<'t>>, Vec<u8>)>),
    Pieces(&'t Mutex<Piece>),
}

/// Values that wait for their commit.
#[derive(Default)]
struct Piece {
    values: Vec<(Table, u64, Range<usize>)>,
    bytes: Vec<u8>,
}

impl<'t> Transaction<'t> {
    fn new(database: &'t Database, names: &'static [Table], sink: Sink<'t>) -> Self {
        Self { database, names, sink, written: AtomicU64::new(0) }
    }

    pub fn put(&self, table: Table, key: u64, value: &[u8]) -> Result<()> {
        let (sum, length) = (checksum(table, key, value), value.len() as u64);
        if self.written.fetch_add(length, Relaxed) % UNFLUSHED_BYTES + length >= UNFLUSHED_BYTES {
            fs::begin_writing_back(&self.database.file);
        }
        let append = |bytes: &mut Vec<u8>| {
            let start = bytes.len();
            bytes.extend_from_slice(&sum);
            bytes.extend_from_slice(value);
            start..bytes.len()
        };
        match &self.sink {
            Sink::Tables(tables) => {
                let (tables, buffer) = &mut *tables.lock();
                buffer.clear();
                append(buffer);
                tables[table.among(self.names)].insert(key, &buffer[..]).map(drop).map_err(convert)
            }
            Sink::Pieces(piece) => {
                let mut piece = piece.lock();
                let place = append(&mut piece.bytes);
                piece.values.push((table, key, place));
                if piece.bytes.len() < PIECE_BYTES {
                    return Ok(());
                }
                let next =
                    Piece { values: Vec::new(), bytes: Vec::with_capacity(PIECE_BYTES * 9 / 8) };
                let full = std::mem::replace(&mut *piece, next);
                // The other threads go on meanwhile.
                drop(piece);
                self.database.commit_piece(self.names, Durability::None, &full)
            }
        }
    }

    pub fn remove(&self, table: Table, key: u64) -> Result<()> {
        let Sink::Tables(tables) = &self.sink else { unreachable!("a new file is only added to") };
        let tables = &mut tables.lock().0;
        let old = tables[table.among(self.names)].remove(key).map_err(convert)?;
        old.map(drop).ok_or_else(|| missing(table, key))
    }
}

/// One consistent view of a file's tables.
pub(crate) struct Reader {
    names: &'static [Table],
    tables: Vec<redb::ReadOnlyTable<u64, Bytes>>,
    /// The first failed read. Queries go on from disk, and the writer finds the cause here.
    failure: Mutex<Option<Error>>,
    /// For a file that is never written again: its path, and what keeps it open.
    immutable: Option<(PathBuf, redb::ReadOnlyDatabase)>,
}

/// A stored value whose checksum has been verified.
pub(crate) struct Value(redb::OwnedAccessGuard<Bytes>);

impl Deref for Value {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0.value()[CHECKSUM..]
    }
}

impl Reader {
    /// Opens a file that is never written again, and which other processes may have open.
    pub(super) fn open(path: &Path, location: &Location, names: &'static [Table]) -> Result<Self> {
        let file = File::open(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => Error::Damaged(format!("{} is missing", path.display())),
            _ => unavailable(error),
        })?;
        let metadata = file.metadata().map_err(unavailable)?;
        if fs::is_marked_damaged(&metadata) {
            return Err(Error::Damaged(format!("{} was found to be damaged", path.display())));
        }
        let builder = builder(fs::disk_bytes(&metadata));
        let open = || {
            let database =
                guarded(|| builder.open_read_only_with_backend(backend(file, location)))?;
            let reader = Self::of(&database, names)?;
            Ok(Self { immutable: Some((path.into(), database)), ..reader })
        };
        open().inspect_err(|error| condemn(path, error))
    }

    fn of(database: &impl ReadableDatabase, names: &'static [Table]) -> Result<Self> {
        let transaction = guarded(|| database.begin_read())?;
        let open = |name: &Table| guarded(|| transaction.open_table(name.definition()));
        let tables = names.iter().map(open).collect::<Result<_>>()?;
        Ok(Self { names, tables, failure: Mutex::new(None), immutable: None })
    }

    pub(super) fn get(&self, table: Table, key: u64) -> Result<Value> {
        let read = catch_panic(|| {
            let found = self.tables[table.among(self.names)].get_owned(key).map_err(convert)?;
            let value = found.ok_or_else(|| missing(table, key))?;
            verify(table, key, value.value())?;
            Ok(Value(value))
        });
        read.map_err(Error::Damaged).flatten().map_err(|error| self.fail(error))
    }

    pub(super) fn decode<T: serde::de::DeserializeOwned>(
        &self,
        table: Table,
        key: u64,
    ) -> Result<T> {
        codec::decode(&self.get(table, key)?).map_err(|cause| self.fail(Error::Damaged(cause)))
    }

    pub(super) fn for_each(
        &self,
        table: Table,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let read = catch_panic(|| {
            self.tables[table.among(self.names)].iter().map_err(convert)?.try_for_each(|entry| {
                let (key, value) = entry.map_err(convert)?;
                visit(verify(table, key.value(), value.value())?)
            })
        });
        read.map_err(Error::Damaged).flatten().map_err(|error| self.fail(error))
    }

    /// The error for a value that passed its checksum and still makes no sense.
    pub fn malformed(&self, what: &str) -> Error {
        self.fail(Error::Damaged(format!("{what} is malformed")))
    }

    pub fn failure(&self) -> Option<Error> {
        self.failure.lock().as_ref().map(copy)
    }

    fn fail(&self, error: Error) -> Error {
        self.failure.lock().get_or_insert_with(|| copy(&error));
        self.immutable.iter().for_each(|(path, _)| condemn(path, &error));
        error
    }
}

/// Lets every root that shares the segment learn of its damage, so that none takes it up again.
fn condemn(path: &Path, error: &Error) {
    if matches!(error, Error::Damaged(_)) {
        // If this fails, the others find the damage for themselves.
        let _ = fs::mark_damaged(path);
    }
}

fn copy(error: &Error) -> Error {
    match error {
        Error::Damaged(cause) => Error::Damaged(cause.clone()),
        Error::Storage(cause) => Error::Storage(cause.clone()),
        other => Error::Storage(other.to_string()),
    }
}

fn checksum(table: Table, key: u64, value: &[u8]) -> [u8; CHECKSUM] {
    XxHash3_64::oneshot_with_seed(key ^ (table as u64) << 60, value).to_le_bytes()
}

fn verify(table: Table, key: u64, stored: &[u8]) -> Result<&[u8]> {
    let parts = stored.split_first_chunk();
    let sound = parts.filter(|(sum, value)| **sum == checksum(table, key, value));
    let damaged = || Error::Damaged(format!("value {key:#x} of {table:?} fails its checksum"));
    sound.map(|(_, value)| value).ok_or_else(damaged)
}

fn missing(table: Table, key: u64) -> Error {
    Error::Damaged(format!("value {key:#x} of {table:?} is missing"))
}

fn guarded<T, E: Into<redb::Error>>(work: impl FnOnce() -> Result<T, E>) -> Result<T> {
    catch_panic(work).map_err(Error::Damaged)?.map_err(convert)
}

/// Sorts redb's errors into those that may pass and those that call for a rebuild.
fn convert(error: impl Into<redb::Error>) -> Error {
    use redb::Error::*;
    match error.into() {
        Io(error) if matches!(error.kind(), ErrorKind::UnexpectedEof | ErrorKind::InvalidData) => {
            Error::Damaged(error.to_string())
        }
        Io(error) => Error::Storage(error.to_string()),
        DatabaseAlreadyOpen | LockProtocolMismatch => {
            Error::Storage("another program has it open".into())
        }
        error @ (PreviousIo | DatabaseClosed | Backend(_) | Unsupported) => {
            Error::Storage(error.to_string())
        }
        error => Error::Damaged(error.to_string()),
    }
}
