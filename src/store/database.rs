//! redb, made safe to trust. redb does not check what it reads and may panic on a damaged page, so
//! each value starts with a checksum that covers its table and key, a missing value is damage, and
//! a panic becomes an error.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::ops::Deref;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::PathBuf;

use parking_lot::Mutex;
use redb::{ReadableDatabase, ReadableTable, TableDefinition};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::{AtPath, catch_panic};
use crate::stamp::Stamp;
use crate::{Error, Result, codec};

/// redb's cache is to hold the inner pages of its trees, which take about this fraction of the text.
/// The values are in the kernel's cache, which unlike this one is given up when memory is short.
const TEXT_PER_CACHE: u64 = 100;
/// Tests have none, so that each read meets the faults that they inject.
const CACHE_BYTES: [u64; 2] = if cfg!(test) { [0, 0] } else { [512 << 10, 16 << 20] };
const CHECKSUM: usize = 8;

/// The largest value that fits in `bytes` of redb pages. redb gives a value a power-of-two run of
/// pages, its key and header included.
pub(super) const fn capacity(bytes: usize) -> usize {
    bytes - 24 - CHECKSUM
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Table {
    Meta,
    Records,
    Pages,
    Tries,
    Marks,
    Segments,
    Blocks,
}

const TABLES: [&str; 7] = ["meta", "records", "pages", "tries", "marks", "segments", "blocks"];

type Bytes = &'static [u8];

/// Where an index is kept.
#[derive(Clone, Debug)]
pub(crate) struct Location {
    pub path: PathBuf,
    #[cfg(test)]
    pub faults: super::Faults,
}

impl Location {
    pub fn new(path: PathBuf) -> Self {
        Self {
            path,
            #[cfg(test)]
            faults: Default::default(),
        }
    }

    /// The space that the file takes. It grows sparsely, so its length says little.
    pub fn allocated_bytes(&self) -> u64 {
        self.path.metadata().map_or(0, |metadata| metadata.blocks() * 512)
    }

    /// Whether the path still leads to the file that was opened there.
    pub fn is_file(&self, inode: u64) -> bool {
        self.path.metadata().is_ok_and(|metadata| metadata.ino() == inode)
    }

    pub fn delete(&self) -> Result<()> {
        match fs::remove_file(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            other => other.at(&self.path),
        }
    }

    /// Whether the file is as a clean shutdown left it, so that it need not be verified in full.
    pub fn is_sealed(&self) -> bool {
        fs::read(self.seal_path()).is_ok_and(|seal| Some(seal) == self.seal())
    }

    fn seal(&self) -> Option<Vec<u8>> {
        Some(codec::encode(&Stamp::exact(&self.path.metadata().ok()?)))
    }

    fn seal_path(&self) -> PathBuf {
        self.path.with_extension("seal")
    }

    /// Makes the next open verify the whole file.
    pub fn unseal(&self) {
        // A seal that cannot be removed still stops matching at the next write.
        let _ = fs::remove_file(self.seal_path());
    }
}

pub(super) struct Database {
    /// `None` only while closing.
    inner: Option<redb::Database>,
    location: Location,
    /// The inode of the file that is open.
    inode: u64,
}

impl Database {
    /// `text_bytes` is about how much text the index is going to hold.
    pub fn open(location: &Location, text_bytes: u64) -> Result<Self> {
        let verify = location.path.exists() && !location.is_sealed();
        location.unseal();
        let mut options = File::options();
        options.read(true).write(true).create(true).mode(0o600);
        let file = options.open(&location.path).at(&location.path)?;
        let inode = file.metadata().at(&location.path)?.ino();
        let backend = redb::backends::FileBackend::new(file);
        #[cfg(test)]
        let backend = location.faults.wrap(backend);
        let mut builder = redb::Builder::new();
        let cache_bytes = (text_bytes / TEXT_PER_CACHE).clamp(CACHE_BYTES[0], CACHE_BYTES[1]);
        builder.set_cache_size(cache_bytes as usize).set_check_integrity_on_open(verify);
        let inner = guarded(|| builder.create_with_backend(backend))?;
        Ok(Self { inner: Some(inner), location: location.clone(), inode })
    }

    pub fn location(&self) -> &Location {
        &self.location
    }

    fn inner(&self) -> &redb::Database {
        self.inner.as_ref().expect("the database is open until it is dropped")
    }

    pub fn read(&self) -> Result<Reader> {
        let transaction = guarded(|| self.inner().begin_read())?;
        let open = |name| guarded(|| transaction.open_table(TableDefinition::new(name)));
        let tables = TABLES.into_iter().map(open).collect::<Result<_>>()?;
        Ok(Reader { tables, failure: Mutex::new(None), inode: self.inode })
    }

    /// Commits durably what `work` writes, unless it fails.
    pub fn write<T>(&self, work: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
        let outcome = catch_panic(|| {
            let inner = self.inner().begin_write().map_err(convert)?;
            let open = |name| inner.open_table(TableDefinition::new(name)).map_err(convert);
            let tables = TABLES.into_iter().map(open).collect::<Result<_>>()?;
            let buffer = Vec::new();
            let outcome =
                work(&mut Transaction { tables, buffer, added_bytes: 0, removed_bytes: 0 })?;
            inner.commit().map_err(convert)?;
            Ok(outcome)
        });
        outcome.map_err(Error::Damaged)?
    }

    pub fn compact(&mut self) -> Result<bool> {
        let Some(inner) = &mut self.inner else { return Ok(false) };
        guarded(|| match inner.compact(redb::CompactionMode::Balanced) {
            Err(redb::CompactionError::TransactionInProgress) => Ok(false),
            other => other.map(|_| true),
        })
    }

    pub fn close(mut self) -> Result<()> {
        guarded(|| self.inner.take().map_or(Ok(()), redb::Database::close))?;
        if !self.location.is_file(self.inode) {
            return Ok(());
        }
        let path = self.location.seal_path();
        fs::write(&path, self.location.seal().unwrap_or_default()).at(path)
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // Closing writes, which may panic in a damaged file. That file is about to be replaced.
        let _ = catch_panic(|| drop(self.inner.take()));
    }
}

pub(super) struct Transaction<'t> {
    tables: Vec<redb::Table<'t, u64, Bytes>>,
    buffer: Vec<u8>,
    pub added_bytes: u64,
    pub removed_bytes: u64,
}

impl Transaction<'_> {
    pub fn put(&mut self, table: Table, key: u64, value: &[u8]) -> Result<()> {
        self.buffer.clear();
        self.buffer.extend_from_slice(&checksum(table, key, value));
        self.buffer.extend_from_slice(value);
        let old = self.tables[table as usize].insert(key, &self.buffer[..]).map_err(convert)?;
        self.added_bytes += footprint(&self.buffer);
        self.removed_bytes += old.map_or(0, |old| footprint(old.value()));
        Ok(())
    }

    pub fn remove(&mut self, table: Table, key: u64) -> Result<()> {
        let old = self.tables[table as usize].remove(key).map_err(convert)?;
        self.removed_bytes += footprint(old.ok_or_else(|| missing(table, key))?.value());
        Ok(())
    }
}

/// One consistent view of the tables.
pub(crate) struct Reader {
    tables: Vec<redb::ReadOnlyTable<u64, Bytes>>,
    /// The first failed read. Queries go on from disk, and the writer finds the cause here.
    failure: Mutex<Option<Error>>,
    /// That of the file that is read.
    pub inode: u64,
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
    pub(super) fn get(&self, table: Table, key: u64) -> Result<Value> {
        let read = catch_panic(|| {
            let found = self.tables[table as usize].get_owned(key).map_err(convert)?;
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
            self.tables[table as usize].iter().map_err(convert)?.try_for_each(|entry| {
                let (key, value) = entry.map_err(convert)?;
                visit(verify(table, key.value(), value.value())?)
            })
        });
        read.map_err(Error::Damaged)?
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
        error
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
    xxh3_64_with_seed(value, key ^ (table as u64) << 60).to_le_bytes()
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

/// About how much of the file a value takes. Small ones share pages that are not quite full.
fn footprint(stored: &[u8]) -> u64 {
    let bytes = stored.len() as u64 + 16;
    if bytes > 2048 { bytes.next_power_of_two() } else { bytes * 3 / 2 }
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
