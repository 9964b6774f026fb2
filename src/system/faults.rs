//! Makes the opening of chosen paths fail in tests, as on a disk or a network that is in trouble.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

/// For each path, how many more times it can be opened.
static FAULTS: Mutex<BTreeMap<PathBuf, usize>> = Mutex::new(BTreeMap::new());

/// Ends the fault when it is dropped.
pub(crate) struct Fault(PathBuf);

pub(crate) fn fail_after(path: PathBuf, successes: usize) -> Fault {
    FAULTS.lock().insert(path.clone(), successes);
    Fault(path)
}

pub(crate) fn check(path: &Path) -> io::Result<()> {
    if let Some(left) = FAULTS.lock().get_mut(path) {
        *left = left.checked_sub(1).ok_or(disk_error())?;
    }
    Ok(())
}

pub(crate) fn disk_error() -> io::Error {
    io::Error::other("Input/output error")
}

impl Drop for Fault {
    fn drop(&mut self) {
        FAULTS.lock().remove(&self.0);
    }
}
