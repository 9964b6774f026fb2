//! The daemon's log: the current file and the one before it, each of bounded size.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Mutex;

use strdb::internal::system::fs::private_file;

const MOST_BYTES: u64 = 512 << 10;

struct Log {
    path: PathBuf,
    echoes: bool,
}

/// If `echoes`, each line goes to standard error too.
pub fn start(path: PathBuf, echoes: bool) {
    tracing_subscriber::fmt()
        .with_target(false)
        .with_writer(Mutex::new(Log { path, echoes }))
        .init();
    std::panic::set_hook(Box::new(|panic| tracing::error!("{panic}")));
}

impl Write for Log {
    /// Never fails: a full disk costs the line and nothing else.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.echoes {
            let _ = io::stderr().write_all(line);
        }
        if self.path.metadata().is_ok_and(|metadata| metadata.len() >= MOST_BYTES) {
            let _ = fs::rename(&self.path, self.path.with_extension("old"));
        }
        let file = private_file().append(true).create(true).open(&self.path);
        let _ = file.and_then(|mut file| file.write_all(line));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn the_log_stays_bounded() {
    let folder = tempfile::tempdir().unwrap();
    let mut log = Log { path: folder.path().join("log"), echoes: false };
    (0..3000).for_each(|_| log.write_all(&[b'x'; 1024]).unwrap());
    let sizes =
        folder.path().read_dir().unwrap().map(|entry| entry.unwrap().metadata().unwrap().len());
    assert!((MOST_BYTES..=2 * MOST_BYTES).contains(&sizes.sum()));
}
