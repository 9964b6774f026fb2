//! Events from inotify, whose one queue keeps those of all folders in order.
//!
//! The barrier opens and closes a marker in a private folder that the same instance watches, and waits for
//! that event. By then the event of every earlier write has arrived. Nothing is written, so it never waits for a
//! busy file system's journal.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use notify::event::{AccessKind, AccessMode};
use notify::{Event, EventKind, EventKindMask, PathOp, RecommendedWatcher, Watcher as _};
use parking_lot::Mutex;
use strdb::internal::system::fs::reports_every_change;

use super::inbox::{Inbox, Notice};
use super::source::{Delivery, EventSource};

pub struct Ordered {
    notify: Mutex<Result<RecommendedWatcher, String>>,
    inbox: Arc<Inbox>,
    /// The private folder for the marker, and the marker's name.
    run: PathBuf,
    marker: AtomicU64,
}

impl Ordered {
    pub fn new(run: &Path, inbox: Arc<Inbox>) -> Self {
        let start = || -> notify::Result<RecommendedWatcher> {
            let markers = fs::read_dir(run)?.flatten().map(|entry| entry.path());
            markers.filter(|path| is_marker(path)).try_for_each(fs::remove_file)?;
            let (inbox, own) = (inbox.clone(), run.to_owned());
            // Closing a file is the only event of a write through `mmap`, and of some to unnamed files.
            let kinds = EventKindMask::CORE | EventKindMask::ACCESS_CLOSE;
            let config = notify::Config::default().with_event_kinds(kinds);
            let mut notify =
                RecommendedWatcher::new(move |event| receive(event, &own, &inbox), config)?;
            notify.watch(run, notify::RecursiveMode::NonRecursive).map(|()| notify)
        };
        let notify = start().map_err(|error| format!("there are no file events: {error}"));
        Self { notify: Mutex::new(notify), inbox, run: run.into(), marker: AtomicU64::new(0) }
    }

    /// Tries every operation, and returns the errors.
    fn apply(&self, mut operations: Vec<PathOp>) -> Result<Vec<notify::Error>, String> {
        let (mut notify, mut errors) = (self.notify.lock(), Vec::new());
        let notify = notify.as_mut().map_err(|reason| reason.clone())?;
        while !operations.is_empty() {
            let Some(failure) = self.inbox.hurrying(|| notify.update_paths(operations).err())
            else {
                break;
            };
            errors.push(failure.source);
            operations = failure.remaining;
        }
        Ok(errors)
    }
}

impl EventSource for Ordered {
    fn watch(&self, folders: Vec<PathBuf>, insists: bool) -> Result<(), String> {
        use notify::ErrorKind::{Io, MaxFilesWatch, PathNotFound};
        use std::io::ErrorKind::{NotADirectory, NotFound, PermissionDenied};
        if let Some(folder) =
            folders.iter().find(|folder| !insists && !reports_every_change(folder))
        {
            let folder = folder.display();
            return Err(format!(
                "{folder} is on a file system that is not known to report every change"
            ));
        }
        let errors = self.apply(folders.into_iter().map(PathOp::watch_non_recursive).collect())?;
        errors.into_iter().try_for_each(|error| match &error.kind {
            // Its listing fails too, and the folder above reports when that changes.
            PathNotFound => Ok(()),
            Io(error) if matches!(error.kind(), NotFound | NotADirectory | PermissionDenied) => {
                Ok(())
            }
            MaxFilesWatch => {
                Err("the watch limit is reached; raise fs.inotify.max_user_watches".into())
            }
            _ => Err(format!("a folder cannot be watched: {error}")),
        })
    }

    fn unwatch(&self, folders: Vec<PathBuf>) {
        let _ = self.apply(folders.into_iter().rev().map(PathOp::unwatch).collect());
    }

    fn barrier(&self) -> Delivery {
        let marker = self.run.join(self.marker.load(Relaxed).to_string());
        let open = || fs::File::options().write(true).open(&marker);
        if self
            .inbox
            .pass_marker(marker.clone(), || open().or_else(|_| fs::File::create(&marker)).is_ok())
        {
            return Delivery::Complete;
        }
        // Under the same name, an event that comes late would be taken for the next one.
        self.marker.fetch_add(1, Relaxed);
        let _ = fs::remove_file(&marker);
        Delivery::Lost
    }
}

fn receive(event: notify::Result<Event>, run: &Path, inbox: &Inbox) {
    let Some(mut event) = event.ok().filter(|event| !event.need_rescan()) else {
        return inbox.take_overflow();
    };
    for path in std::mem::take(&mut event.paths) {
        if !path.starts_with(run) {
            inbox.take_event(&event, path);
        } else if matches!(event.kind, EventKind::Remove(_)) || !is_marker(&path) {
            (inbox.tell)(Notice::OwnFolderChanged);
        } else if event.kind == EventKind::Access(AccessKind::Close(AccessMode::Write)) {
            inbox.take_marker(&path);
        }
    }
}

fn is_marker(path: &Path) -> bool {
    path.file_name().and_then(|name| name.to_str()).is_some_and(|name| name.parse::<u64>().is_ok())
}
