//! Where strdb keeps what belongs to a root, and the locks on it.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use xxhash_rust::xxh3::xxh3_64;

use crate::error::{AtPath, invalid};
use crate::paths::{as_bytes, as_path, settled};
use crate::store::{DiskUsage, Location};
use crate::system::fs::{self as system, is_absence};
use crate::system::path::Canonical;
use crate::system::path::{cache_directory, native, variable};
use crate::system::{ipc, process};
use crate::{Error, Result};

/// The pause between two looks at something that another process is doing.
pub(super) const MOMENT: Duration = Duration::from_millis(2);
const DAEMON_LOCK: &str = "daemon.lock";
/// Holds the root's path, and marks the folder as one that strdb made.
const ROOT_NOTE: &str = "root";
/// Its time is that of the last request.
const USED_NOTE: &str = "used";
/// There if the index is wanted even though another may hold all of its root.
const NAMED_NOTE: &str = "named";

/// Tells tar and other backup tools to leave a folder out. It must begin just so: <https://bford.info/cachedir/>.
const CACHE_TAG: [&str; 2] = [
    "CACHEDIR.TAG",
    "Signature: 8a477f597d28d172789f06886806bc55\n# strdb can make all of this again.\n",
];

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
pub fn home() -> PathBuf {
    let cache = || {
        variable("XDG_CACHE_HOME").filter(|own| own.is_absolute()).unwrap_or_else(cache_directory)
    };
    variable("STRDB_HOME").unwrap_or_else(|| cache().join("strdb"))
}

/// The state folder of `root`. The superuser keeps one apart in another user's home, as under
/// `sudo -E`, so as not to take the name that the user needs.
fn state_folder(home: &Path, root: &Path) -> PathBuf {
    let [usual, apart] = state_names(home, root);
    let is_guest = process::is_superuser()
        && (apart.exists() || (!usual.exists() && system::is_guest_in(home)));
    if is_guest { apart } else { usual }
}

fn state_names(home: &Path, root: &Path) -> [PathBuf; 2] {
    let name = root.file_name().unwrap_or_default().to_string_lossy();
    let name: String = name.chars().filter(char::is_ascii_alphanumeric).take(12).collect();
    ["", "_root"].map(|mark| home.join(format!("{name}_{:016x}{mark}", xxh3_64(&as_bytes(root)))))
}

/// Whether the canonical folder `root` has state under `home`.
pub(super) fn has_state(home: &Path, root: &Path) -> bool {
    state_folder(home, root).join(ROOT_NOTE).exists()
}

impl Places {
    /// The places of the folder `root` under the usual home. Nothing is created.
    pub fn new(root: &Path) -> Result<Self> {
        Self::under(&home(), root)
    }

    /// The places of the folder `root` under `home`.
    pub fn under(home: &Path, root: &Path) -> Result<Self> {
        let canonical = root.canonical().at(root)?;
        if !canonical.is_dir() {
            return Err(invalid(format!("{}: a root must be a folder", root.display())));
        }
        Ok(Self::of(settled(&std::path::absolute(home).at(home)?), canonical))
    }

    fn of(home: PathBuf, root: PathBuf) -> Self {
        let state = state_folder(&home, &root);
        Self::at(home, root, state)
    }

    fn at(home: PathBuf, root: PathBuf, state: PathBuf) -> Self {
        let mut places = Self { run: state.join("run"), root, home, state };
        places.run = ipc::shorter_folder(&places.socket(), &places.state).unwrap_or(places.run);
        places
    }

    /// The places of every root that has state, whether or not the root still exists.
    pub fn all() -> Result<Vec<Self>> {
        Self::all_under(settled(&std::path::absolute(home()).at("STRDB_HOME")?))
    }

    pub(super) fn all_under(home: PathBuf) -> Result<Vec<Self>> {
        let entries = match home.read_dir() {
            Err(error) if is_absence(&error) => return Ok(Vec::new()),
            other => other.at(&home)?,
        };
        let places = |state: PathBuf| {
            let root = as_path(&native(&fs::read(state.join(ROOT_NOTE)).ok()?)).to_owned();
            let is_its_name = state_names(&home, &root).contains(&state);
            let is_own = system::is_own(&state) == Some(true);
            (is_its_name && is_own).then(|| Self::at(home.clone(), root, state))
        };
        let mut all: Vec<_> = entries.flatten().filter_map(|entry| places(entry.path())).collect();
        all.sort_by(|a, b| a.root.cmp(&b.root));
        Ok(all)
    }

    /// The daemon's socket.
    pub fn socket(&self) -> PathBuf {
        self.run.join("socket")
    }

    /// The root's own redb file, which names the segments that it uses.
    pub fn index(&self) -> PathBuf {
        self.state.join("index.redb")
    }

    /// The disk space that the index takes.
    pub fn usage(&self) -> DiskUsage {
        Location::new(self.index()).usage()
    }

    /// The daemon's log.
    pub fn log(&self) -> PathBuf {
        self.state.join("log")
    }

    /// When a request was last made here. The first release kept no note of that, and its other
    /// files tell nearly as much.
    pub fn last_used(&self) -> SystemTime {
        let modified =
            |name| self.state.join(name).metadata().and_then(|file| file.modified()).ok();
        let latest = || [ROOT_NOTE, "log", "index.redb"].into_iter().filter_map(modified).max();
        modified(USED_NOTE).or_else(latest).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Notes that a request has just been made. A failure costs at worst an early clean-up.
    pub fn note_use(&self) {
        let _ = self.open_own(USED_NOTE).and_then(|note| note.set_modified(SystemTime::now()));
    }

    pub(super) fn note_named(&self) {
        let _ = self.open_own(NAMED_NOTE);
    }

    pub(super) fn was_named(&self) -> bool {
        self.state.join(NAMED_NOTE).exists()
    }

    /// Deletes the state. No daemon runs, and `locks` has the turn.
    pub fn delete(&self, locks: Vec<File>) -> Result<()> {
        let _ = fs::remove_dir_all(&self.run);
        // The index first: if this is cut short, the note that says what the folder is remains.
        Location { has_neighbours: true, ..Location::new(self.index()) }.delete()?;
        system::remove_locked_folder(&self.state, locks).at(&self.state)
    }

    /// Fails if someone else owns a folder that strdb would trust.
    pub fn check_owner(&self) -> Result<()> {
        for folder in [&self.state, &self.run] {
            if system::is_own(folder) == Some(false) {
                let folder = folder.display();
                return Err(Error::Daemon(format!(
                    "{folder} is owned by another user; remove it, or set STRDB_HOME"
                )));
            }
        }
        Ok(())
    }

    /// Fails if the folders could not be made or used. Nothing is created.
    pub fn check_usable(&self) -> Result<()> {
        self.check_owner()?;
        let nearest = self.state.ancestors().find(|folder| folder.exists()).unwrap_or(&self.state);
        system::check_writable(nearest).map_err(|error| self.unusable(error))
    }

    pub(super) fn unusable(&self, error: io::Error) -> Error {
        let cause = format!(
            "cannot keep the index here: {error}; set STRDB_HOME to a folder that you can write to"
        );
        Error::Io { path: self.home.clone(), source: io::Error::new(error.kind(), cause) }
    }

    /// Makes the folders, which only their owner may enter.
    pub fn create(&self) -> Result<()> {
        system::create_for_host(&self.home).map_err(|error| self.unusable(error))?;
        for folder in [&self.state, &self.run] {
            system::create_private_folders(folder).map_err(|error| self.unusable(error))?;
            self.check_owner()?;
            system::keep_private(folder).at(folder)?;
        }
        let note = self.state.join(ROOT_NOTE);
        if !fs::read(&note).is_ok_and(|noted| noted == *as_bytes(&self.root)) {
            fs::write(&note, as_bytes(&self.root)).map_err(|error| self.unusable(error))?;
        }
        // Not in the folder above, which the user may have chosen and keep other things in.
        let (tag, text) = (self.state.join(CACHE_TAG[0]), CACHE_TAG[1]);
        if !fs::read(&tag).is_ok_and(|own| own == text.as_bytes()) {
            // On a full disk a daemon can still answer, and the next one tries again.
            let _ = fs::write(tag, text);
        }
        Ok(())
    }

    /// Takes the lock that a daemon holds for its life, unless one does.
    pub fn try_lock(&self) -> Result<Option<File>> {
        let lock = self.try_lock_file(DAEMON_LOCK).map_err(|error| self.unusable(error))?;
        // For `strdb stop`, should this process ever not answer. A full disk must not stop it here.
        let note = |mut lock: &File| {
            lock.set_len(0).and_then(|()| writeln!(lock, "{}", std::process::id()))
        };
        Ok(lock.inspect(|lock| _ = note(lock)))
    }

    /// Whether a daemon runs, or is starting or stopping.
    pub fn is_locked(&self) -> Result<bool> {
        match system::is_locked(&self.state.join(DAEMON_LOCK)) {
            Err(error) if is_absence(&error) => Ok(false),
            other => other.map_err(|error| self.unusable(error)),
        }
    }

    /// The process that holds the daemon's lock, if it can be seen from here.
    pub fn holder(&self) -> Option<u32> {
        let path = self.state.join(DAEMON_LOCK);
        process::lock_holder(&path, fs::read_to_string(&path).ok()?.trim().parse().ok())
    }

    /// Makes the folders, and waits until no other client is starting or removing a daemon here.
    pub fn create_and_take_turn(&self, deadline: Instant) -> Result<File> {
        loop {
            self.create()?;
            if let Some(turn) = self.try_take_turn()? {
                return Ok(turn);
            }
            self.wait_a_moment(deadline)?;
        }
    }

    /// `None` if it is another's turn, or the state has just been removed.
    pub(super) fn try_take_turn(&self) -> Result<Option<File>> {
        match self.try_lock_file("clients.lock") {
            Ok(turn) => {
                Ok(turn.filter(|file| system::facts_of(file).is_ok_and(|lock| lock.names > 0)))
            }
            Err(error) if is_absence(&error) => Ok(None),
            Err(error) => Err(self.unusable(error)),
        }
    }

    pub(super) fn wait_a_moment(&self, deadline: Instant) -> Result<()> {
        if Instant::now() > deadline {
            return Err(Error::Daemon(
                "a daemon is still starting or stopping; `strdb stop` ends it".into(),
            ));
        }
        std::thread::sleep(MOMENT);
        Ok(())
    }

    fn open_own(&self, name: &str) -> io::Result<File> {
        system::private_file().write(true).create(true).truncate(false).open(self.state.join(name))
    }

    fn try_lock_file(&self, name: &str) -> io::Result<Option<File>> {
        let file = self.open_own(name)?;
        match system::try_lock(&file) {
            Ok(()) => Ok(Some(file)),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }
}
