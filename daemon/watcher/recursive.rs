//! Events from FSEvents or ReadDirectoryChangesW, through one watch on the whole tree.
//!
//! They are merged, and may spell a name otherwise than a listing does, so each is only a hint of where to look.
//! Order holds only within a watch, so the barrier's marker must lie in the tree. As git does, it is put into
//! `.git` if there is one, and removed at once.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashSet;
use notify::event::ModifyKind;
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};
use parking_lot::Mutex;
use strdb::internal::index::MARKER_NAME;
use strdb::internal::system::fs::prepare_for_events;

use super::inbox::Inbox;
use super::source::{Delivery, EventSource};

pub struct Recursive {
    /// There is one while the root is watched.
    notify: Mutex<Option<RecommendedWatcher>>,
    shared: Arc<Shared>,
    markers: AtomicU64,
}

struct Shared {
    root: PathBuf,
    inbox: Arc<Inbox>,
    /// What happens elsewhere, as in a folder of build products, is of no interest.
    folders: Mutex<HashSet<PathBuf>>,
}

impl Recursive {
    pub fn new(root: &Path, inbox: Arc<Inbox>) -> Self {
        let shared = Arc::new(Shared { root: root.into(), inbox, folders: Mutex::default() });
        Self { notify: Mutex::new(None), shared, markers: AtomicU64::new(0) }
    }

    fn start(&self) -> notify::Result<RecommendedWatcher> {
        let shared = self.shared.clone();
        let mut notify = notify::recommended_watcher(move |event| shared.receive(event))?;
        notify.watch(&self.shared.root, RecursiveMode::Recursive).map(|()| notify)
    }

    /// To drop a watcher would not wait for its end.
    fn stop(&self, notify: &mut Option<RecommendedWatcher>) {
        notify.take().map(|mut old| old.unwatch(&self.shared.root));
    }
}

impl EventSource for Recursive {
    fn watch(&self, folders: Vec<PathBuf>, insists: bool) -> Result<(), String> {
        if !insists {
            return Err("this system's events may miss a change".into());
        }
        let has_root = folders.contains(&self.shared.root);
        folders
            .iter()
            .filter(|&own| *own != self.shared.root)
            .for_each(|own| prepare_for_events(own));
        self.shared.folders.lock().extend(folders);
        // The root may be another folder now, so its watch begins anew.
        if has_root {
            let mut notify = self.notify.lock();
            self.stop(&mut notify);
            *notify =
                Some(self.start().map_err(|error| format!("there are no file events: {error}"))?);
        }
        Ok(())
    }

    fn unwatch(&self, folders: Vec<PathBuf>) {
        folders.iter().for_each(|folder| _ = self.shared.folders.lock().remove(folder));
        if folders.contains(&self.shared.root) {
            self.stop(&mut self.notify.lock());
        }
    }

    fn barrier(&self) -> Delivery {
        // A watch that began anew meanwhile would lose the marker.
        let (Shared { root, inbox, .. }, _watch) = (&*self.shared, self.notify.lock());
        let git = Some(root.join(".git")).filter(|git| !git.is_symlink() && git.read_dir().is_ok());
        let name =
            format!("{MARKER_NAME}{}-{}", std::process::id(), self.markers.fetch_add(1, Relaxed));
        let marker = git.as_ref().unwrap_or(root).join(name);
        let touch = || {
            fs::File::create_new(&marker).map(drop).and_then(|()| fs::remove_file(&marker)).is_ok()
        };
        if inbox.pass_marker(marker.clone(), touch) { Delivery::Complete } else { Delivery::Lost }
    }
}

impl Shared {
    fn receive(&self, event: notify::Result<Event>) {
        let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
            return self.inbox.take_overflow();
        };
        let keeps_names = match event.kind {
            EventKind::Access(_) => return,
            EventKind::Modify(kind) => !matches!(kind, ModifyKind::Name(_)),
            _ => false,
        };
        for path in event.paths {
            let name = path.file_name().unwrap_or_default().as_encoded_bytes();
            if name.starts_with(MARKER_NAME.as_bytes()) {
                self.inbox.take_marker(&path);
            } else if self.concerns(&path, keeps_names) {
                self.inbox.take_hint(path);
            }
        }
    }

    /// A folder counts as modified whenever a name in it changes, which has an event of its own.
    fn concerns(&self, path: &Path, keeps_names: bool) -> bool {
        let folders = self.folders.lock();
        let is_modified_folder = keeps_names && (folders.contains(path) || path.ends_with(".git"));
        !is_modified_folder && path.parent().is_some_and(|parent| folders.contains(parent))
    }
}
