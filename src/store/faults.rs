//! A storage backend for tests that fails when told to.

use std::io::{Error, ErrorKind};
use std::sync::Arc;

use parking_lot::Mutex;
use redb::{BackendError, StorageBackend, backends::FileBackend};

/// Makes the storage fail on demand.
#[derive(Clone, Debug, Default)]
pub(crate) struct Faults(Arc<Mutex<Plan>>);

#[derive(Debug, Default)]
struct Plan {
    writes_left: Option<usize>,
    reads_fail: bool,
    refuses_links: bool,
}

#[derive(Debug)]
pub(super) struct Faulty(FileBackend, Faults);

impl Faults {
    /// The disk fills up after this many more writes; `None` makes room again.
    pub fn fill_after(&self, writes: Option<usize>) {
        self.0.lock().writes_left = writes;
    }

    pub fn fail_reads(&self, fail: bool) {
        self.0.lock().reads_fail = fail;
    }

    pub fn refuse_links(&self) {
        self.0.lock().refuses_links = true;
    }

    pub(super) fn check_link(&self) -> std::io::Result<()> {
        if self.0.lock().refuses_links { Err(ErrorKind::CrossesDevices.into()) } else { Ok(()) }
    }

    pub(super) fn wrap(&self, backend: FileBackend) -> Faulty {
        Faulty(backend, self.clone())
    }
}

impl StorageBackend for Faulty {
    fn len(&self) -> Result<u64, BackendError> {
        self.0.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        if self.1.0.lock().reads_fail {
            return Err(crate::system::faults::disk_error().into());
        }
        self.0.read(offset, out)
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        self.0.set_len(length)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        if let Some(left) = &mut self.1.0.lock().writes_left {
            *left = left.checked_sub(1).ok_or(Error::from(ErrorKind::StorageFull))?;
        }
        self.0.write(offset, data)
    }
}
