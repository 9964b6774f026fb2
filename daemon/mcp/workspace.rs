//! The roots that one call may read. Every path that a model gives comes through here.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use strdb::internal::base::{Audience, Cancel, Settings, as_bytes, settled};
use strdb::internal::daemons::roots::is_off_limits;
use strdb::internal::daemons::{Places, Remote};
use strdb::internal::protocol::{Reply as Message, Request};
use strdb::internal::query::{Section, outline_of_text, text_of};
use strdb::internal::system::path::Canonical;
use strdb::{Error, FilesQuery, Result, Symbol};

use super::names::{self, shown};
use super::reply::Reply;

#[derive(Clone)]
pub struct Root {
    remote: Remote,
    /// What a reply has before its paths: nothing for the first root, and the whole of any other.
    prefix: PathBuf,
    settings: Arc<OnceLock<Settings>>,
}

/// A file or folder that exists, within a root. No part of its path is a link.
#[derive(Clone)]
pub struct Place<'a> {
    pub root: &'a Root,
    pub path: PathBuf,
    pub is_folder: bool,
}

pub struct Workspace {
    roots: Vec<Root>,
    /// For the languages that are built in, by which files are put in order.
    usual_settings: Settings,
}

impl Workspace {
    pub fn new(folders: Vec<PathBuf>, cancel: Cancel) -> Result<Self> {
        if folders.is_empty() {
            return Err(Error::Invalid(
                "there is no project to read: the server was started in the home directory, and the host offers \
                 no other folder. Ask the user to open a project, or to start the server in one"
                    .into(),
            ));
        }
        let root = |(at, folder): (usize, PathBuf)| {
            let remote = Remote::new(Places::new(&folder)?);
            let (audience, cancel) = (Audience::Agent, Some(cancel.clone()));
            Ok(Root {
                remote: Remote {
                    audience,
                    cancel,
                    starts_daemon: !is_off_limits(&folder),
                    ..remote
                },
                prefix: if at == 0 { PathBuf::new() } else { folder },
                settings: Arc::default(),
            })
        };
        let roots = folders.into_iter().enumerate().map(root).collect::<Result<_>>()?;
        Ok(Self { roots, usual_settings: Settings::default() })
    }

    pub fn roots(&self) -> &[Root] {
        &self.roots
    }

    /// The place that `path` names, or with none, every root.
    pub fn places(&self, path: Option<&str>) -> Result<Vec<Place<'_>>> {
        let whole = |root| Place { root, path: PathBuf::new(), is_folder: true };
        match path {
            Some(path) => Ok(vec![self.place(path)?]),
            None => Ok(self.roots.iter().map(whole).collect()),
        }
    }

    /// A relative path is looked for in each root. If it is in none, the error names a file that is like it.
    pub fn place(&self, given: &str) -> Result<Place<'_>> {
        let path = names::parse(given);
        if let Some(place) = self.existing(&path) {
            return Ok(place);
        }
        let whole = settled(&self.roots[0].folder().join(&path));
        let cause = match (self.holding(&whole), whole.metadata()) {
            (None, _) => {
                let roots = Vec::from_iter(self.roots.iter().map(|root| shown(root.folder())));
                format!("is outside the root; only {} can be read", roots.join(" and "))
            }
            (_, Ok(_)) => "is neither a file nor a folder".into(),
            (Some((root, _)), Err(error)) if error.kind() == std::io::ErrorKind::NotFound => {
                let like =
                    root.file_like(&path).map(|own| format!("; did you mean {}?", root.show(&own)));
                format!("does not exist{}", like.unwrap_or_default())
            }
            (_, Err(error)) => format!("cannot be read: {error}"),
        };
        Err(Error::Invalid(format!("`path` {} {cause}", shown(&path))))
    }

    pub fn existing(&self, path: &Path) -> Option<Place<'_>> {
        self.roots.iter().find_map(|start| {
            let whole = start.folder().join(path).canonical().ok()?;
            let ((root, path), kind) = (self.holding(&whole)?, whole.metadata().ok()?);
            (kind.is_dir() || kind.is_file()).then(|| Place {
                root,
                path: path.into(),
                is_folder: kind.is_dir(),
            })
        })
    }

    /// Like [`place`](Self::place), but a folder is an error.
    pub fn file(&self, given: &str) -> Result<Place<'_>> {
        Some(self.place(given)?).filter(|place| !place.is_folder).ok_or_else(|| {
            Error::Invalid(
                "`path` is a folder, and must be a file; `find_files` lists what it holds".into(),
            )
        })
    }

    fn holding<'p>(&self, whole: &'p Path) -> Option<(&Root, &'p Path)> {
        self.roots.iter().find_map(|root| Some((root, whole.strip_prefix(root.folder()).ok()?)))
    }

    /// A path as a reply has it, without its root. It need not exist.
    pub fn within_root<'p>(&self, path: &'p Path) -> &'p Path {
        self.holding(path).map_or(path, |(_, within)| within)
    }

    pub fn section(&self, path: &Path) -> Section {
        Section::of(&as_bytes(self.within_root(path)), &self.usual_settings)
    }
}

impl Root {
    pub fn folder(&self) -> &Path {
        &self.remote.places.root
    }

    /// A path within this root, as replies and cursors have it.
    pub fn name(&self, path: &Path) -> PathBuf {
        self.prefix.join(path)
    }

    pub fn show(&self, path: &Path) -> String {
        shown(&self.name(path))
    }

    /// A glob or the like, without `./` or this root before it.
    pub fn relative<'a>(&self, given: &'a str) -> &'a str {
        let root = as_bytes(self.folder());
        let is_below = as_bytes(Path::new(given))
            .strip_prefix(&*root)
            .is_some_and(|rest| rest.starts_with(b"/"));
        let within = given.get(root.len() + 1..).filter(|_| is_below);
        within.unwrap_or(given).trim_start_matches("./")
    }

    /// The same root, whose requests end when `cancel` says so, and not with the call.
    pub fn with_cancel(&self, cancel: &Cancel) -> Self {
        let remote = Remote { cancel: Some(cancel.clone()), ..self.remote.clone() };
        Self { remote, ..self.clone() }
    }

    /// Gives the daemon's notes to `reply`, and its results to `receive`.
    pub fn ask(
        &self,
        request: Request,
        reply: &mut Reply,
        mut receive: impl FnMut(Message),
    ) -> Result<()> {
        let mut sort = |message| {
            match message {
                Message::Note(note) => reply.note(note),
                result => receive(result),
            }
            Ok(())
        };
        self.remote.request_or_scan(&request, &mut sort, |_, _| Ok(())).map(drop)
    }

    /// A mistake in strdb.toml is for the daemon to report, and keeps nobody from reading that file.
    fn settings(&self) -> &Settings {
        let load =
            || Settings::load(self.folder()).ok().or_else(|| Settings::salvage(self.folder()));
        self.settings.get_or_init(|| load().unwrap_or_default())
    }

    /// The text of a file that the daemon or a [`Place`] has named.
    pub fn text(&self, path: &Path) -> Result<Vec<u8>> {
        text_of(&self.folder().join(path), self.settings())
    }

    pub fn outline(&self, path: &Path, text: &[u8]) -> Vec<Symbol> {
        outline_of_text(&as_bytes(path), text, self.settings())
    }

    /// One in the same folder whose name is a slip away, or else the one that best fits the name.
    fn file_like(&self, path: &Path) -> Option<PathBuf> {
        let path = path.strip_prefix(self.folder()).unwrap_or(path);
        let files = |query| {
            let mut all = Vec::new();
            let keep = |message| {
                if let Message::Files(found) = message {
                    all.extend(found.iter().map(|file| file.path().to_owned()));
                }
            };
            self.ask(Request::Files(query), &mut Reply::default(), keep).ok().map(|()| all)
        };
        let nearby = files(FilesQuery::fuzzy(path.parent()?.to_str()?).limit(0))?;
        let best_fit = || files(FilesQuery::fuzzy(path.file_name()?.to_str()?).limit(1))?.pop();
        nearby.into_iter().find(|own| is_slip(&as_bytes(own), &as_bytes(path))).or_else(best_fit)
    }
}

/// Whether two names differ only in one short stretch.
fn is_slip(a: &[u8], b: &[u8]) -> bool {
    let start = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let ends = a[start..].iter().rev().zip(b[start..].iter().rev());
    a.len().max(b.len()) - start - ends.take_while(|(a, b)| a == b).count() <= 2
}
