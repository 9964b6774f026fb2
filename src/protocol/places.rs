//! Which folder is the root, and where strdb keeps what belongs to it.

use std::ffi::OsString;
use std::fs::{self, DirBuilder, File, Permissions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use crate::error::{AtPath, invalid};
use crate::paths::{as_bytes, as_path, settled};
use crate::store::Location;
use crate::{Error, Result, settings};

/// A socket's path must fit in this on every Unix.
const LONGEST_SOCKET_PATH: usize = 100;

/// The folders and files of one root.
#[derive(Clone, Debug)]
pub struct Places {
    /// Canonical.
    pub root: PathBuf,
    /// Holds the state folders of all roots.
    pub home: PathBuf,
    /// Holds the index, the log and the locks.
    pub state: PathBuf,
    /// Holds the socket and the barrier's marker.
    pub run: PathBuf,
}

/// Holds the state folders of all roots. It may not exist yet.
pub fn home() -> Result<PathBuf> {
    let variable =
        |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let cache = || {
        variable("XDG_CACHE_HOME")
            .filter(|p| p.is_absolute())
            .or_else(|| Some(std::env::home_dir()?.join(".cache")))
    };
    let home = variable("STRDB_HOME").or_else(|| Some(cache()?.join("strdb")));
    home.ok_or_else(|| invalid("there is no home directory to keep the index in; set STRDB_HOME"))
}

/// Whether `folder` is `/` or the home directory, which are indexed only on request.
pub fn is_too_wide(folder: &Path) -> bool {
    folder.parent().is_none()
        || std::env::home_dir()
            .and_then(|home| home.canonicalize().ok())
            .is_some_and(|home| home == folder)
}

/// The root for the canonical folder `start`.
pub fn find_root(start: &Path) -> PathBuf {
    let nearest =
        |is_root: &dyn Fn(&Path) -> bool| start.ancestors().find(|f| is_root(f) && !is_too_wide(f));
    let indexed = || {
        let home = home().ok()?;
        nearest(&|folder| home.join(state_name(folder)).join("root").exists())
    };
    nearest(&|folder| folder.join(settings::FILE_NAME).is_file())
        .or_else(|| nearest(&|folder| folder.join(".git").exists()))
        .or_else(indexed)
        .unwrap_or(start)
        .to_owned()
}

fn state_name(root: &Path) -> OsString {
    let name = root.file_name().unwrap_or_default().to_string_lossy();
    let name: String = name.chars().filter(char::is_ascii_alphanumeric).take(12).collect();
    format!("{name}_{:016x}", xxh3_64(as_bytes(root))).into()
}

impl Places {
    /// The places of the folder `root` under the usual home. Nothing is created.
    pub fn new(root: &Path) -> Result<Self> {
        Self::under(&home()?, root)
    }

    /// The places of the folder `root` under `home`.
    pub fn under(home: &Path, root: &Path) -> Result<Self> {
        let canonical = root.canonicalize().at(root)?;
        if !canonical.is_dir() {
            return Err(invalid(format!("{}: a root must be a folder", root.display())));
        }
        Ok(Self::of(settled(&std::path::absolute(home).at(home)?), canonical))
    }

    fn of(home: PathBuf, root: PathBuf) -> Self {
        let state = home.join(state_name(&root));
        let mut places = Self { run: state.join("run"), root, home, state };
        if as_bytes(&places.socket()).len() > LONGEST_SOCKET_PATH {
            // Not under $TMPDIR, on which two clients of one daemon need not agree.
            places.run =
                format!("/tmp/strdb-{}-{:016x}", user(), xxh3_64(as_bytes(&places.state))).into();
        }
        places
    }

    /// The places of every root that has state, whether or not the root still exists.
    pub fn all() -> Result<Vec<Self>> {
        let home = settled(&std::path::absolute(home()?).at("STRDB_HOME")?);
        let entries = match home.read_dir() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            other => other.at(&home)?,
        };
        let places = |state: PathBuf| {
            let places =
                Self::of(home.clone(), as_path(&fs::read(state.join("root")).ok()?).to_owned());
            (places.state == state).then_some(places)
        };
        Ok(entries.flatten().filter_map(|entry| places(entry.path())).collect())
    }

    /// The daemon's socket.
    pub fn socket(&self) -> PathBuf {
        self.run.join("socket")
    }

    /// The redb file.
    pub fn index(&self) -> PathBuf {
        self.state.join("index.redb")
    }

    /// The disk space that the index takes.
    pub fn index_bytes(&self) -> u64 {
        Location::new(self.index()).allocated_bytes()
    }

    /// The daemon's log.
    pub fn log(&self) -> PathBuf {
        self.state.join("log")
    }

    /// Fails if someone else owns a folder that strdb would trust.
    pub fn check_owner(&self) -> Result<()> {
        for folder in [&self.state, &self.run] {
            if folder.symlink_metadata().is_ok_and(|metadata| metadata.uid() != user()) {
                let folder = folder.display();
                return Err(Error::Daemon(format!(
                    "{folder} is owned by another user; remove it, or set STRDB_HOME"
                )));
            }
        }
        Ok(())
    }

    /// Makes the folders, which only their owner may enter.
    pub fn create(&self) -> Result<()> {
        let unusable = |folder: &Path, error: io::Error| {
            let cause = format!(
                "cannot keep the index here: {error}; set STRDB_HOME to a folder that you can write to"
            );
            Error::Io { path: folder.to_owned(), source: io::Error::new(error.kind(), cause) }
        };
        for folder in [&self.state, &self.run] {
            DirBuilder::new()
                .recursive(true)
                .mode(0o700)
                .create(folder)
                .map_err(|e| unusable(folder, e))?;
            self.check_owner()?;
            if folder.metadata().at(folder)?.mode() & 0o077 != 0 {
                fs::set_permissions(folder, Permissions::from_mode(0o700)).at(folder)?;
            }
        }
        let note = self.state.join("root");
        if fs::read(&note).is_ok_and(|noted| noted == as_bytes(&self.root)) {
            return Ok(());
        }
        fs::write(&note, as_bytes(&self.root)).map_err(|error| unusable(&self.state, error))
    }

    /// Takes the lock that a daemon holds for its life, unless one does.
    pub fn try_lock(&self) -> Result<Option<File>> {
        let file = self.lock_file("daemon.lock")?;
        match file.try_lock() {
            Ok(()) => Ok(Some(file)),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error).at(&self.state),
        }
    }

    /// Waits until no other client is starting or removing a daemon here.
    pub fn take_turn(&self) -> Result<File> {
        let file = self.lock_file("clients.lock")?;
        file.lock().map(|()| file).at(&self.state)
    }

    fn lock_file(&self, name: &str) -> Result<File> {
        let path = self.state.join(name);
        File::options().write(true).create(true).truncate(false).mode(0o600).open(&path).at(path)
    }
}

/// The user that this process acts as.
pub fn user() -> u32 {
    rustix::process::geteuid().as_raw()
}
