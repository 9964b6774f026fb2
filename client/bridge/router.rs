//! Which root's daemon gets each message. Every session hears of every document, and a document's own
//! root is the deepest that holds it, or else the first.
//!
//! A session that ends is begun again when it is next needed and no sooner, so that `strdb stop` holds.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;

use serde_json::{Value, json};
use strdb::Result;
use strdb::internal::base::{printable, settled};
use strdb::internal::daemons::roots;
use strdb::internal::system::path::Canonical;
use tower_lsp::lsp_types::Url;

use super::documents::Documents;
use super::link::Link;
use super::{Event, INTERNAL_ERROR, error, merge, notification, tell_editor};
use crate::workplace::Workplace;

/// How often a request is sent again to a daemon that dies on it.
const RETRIES: usize = 2;
/// The id of the `initialize` that begins each session.
const GREETING: &str = "strdb/greeting";
const INVALID_REQUEST: i32 = -32600;
const DIED: &str = "the daemon died; its log is where `strdb status` says";
const DIAGNOSTICS: &str = "textDocument/publishDiagnostics";

/// A root, or with no `workplace` the open documents alone.
struct Root {
    workplace: Option<Workplace>,
    /// The editor's name for a folder in it.
    folder: Value,
    link: Option<Link>,
}

/// A request of the editor's that has yet to be answered.
struct Pending {
    request: Value,
    /// The sessions that owe a response.
    awaited: Vec<u64>,
    /// By the number of the root, so that their order does not depend on which was quicker.
    responses: BTreeMap<usize, Value>,
    retries: usize,
}

pub struct Router {
    events: Sender<Event>,
    /// The editor's `initialize`. Its id is taken out once it is answered.
    greeting: Value,
    is_initialized: bool,
    /// The URIs of the workspace folders; `None` if `--root` stands in their place.
    folders: Option<Vec<Value>>,
    roots: Vec<Root>,
    documents: Documents,
    pending: Vec<Pending>,
    sessions: u64,
}

fn path_of(uri: &Value) -> Option<PathBuf> {
    Url::parse(uri.as_str()?).ok().filter(|own| own.scheme() == "file")?.to_file_path().ok()
}

fn uris_in(folders: &Value) -> impl Iterator<Item = Value> {
    folders.as_array().into_iter().flatten().map(|folder| folder["uri"].clone())
}

impl Pending {
    fn spans_roots(&self) -> bool {
        self.awaited.len() + self.responses.len() > 1
    }
}

impl Root {
    fn path(&self) -> Option<&Path> {
        self.workplace.as_ref().map(|own| &*own.root)
    }

    fn has_session(&self, number: u64) -> bool {
        self.link.as_ref().is_some_and(|link| link.number == number)
    }
}

impl Router {
    /// Fails if not even one root can be served.
    pub fn begin(greeting: Value, named: Option<&Path>, events: Sender<Event>) -> Result<Self> {
        let params = &greeting["params"];
        let mut folders = Vec::from_iter(uris_in(&params["workspaceFolders"]));
        if folders.is_empty() {
            let deprecated =
                params["rootPath"].as_str().and_then(|path| Url::from_file_path(path).ok());
            folders.push(if params["rootUri"].is_null() {
                json!(deprecated)
            } else {
                params["rootUri"].clone()
            });
        }
        let named = named.map(|root| Workplace::find(Some(root))).transpose()?;
        let mut router = Self {
            documents: Documents::new(params),
            roots: Vec::from_iter(named.map(|own| Root {
                workplace: Some(own),
                folder: folders[0].clone(),
                link: None,
            })),
            folders: None,
            events,
            greeting,
            is_initialized: false,
            pending: Vec::new(),
            sessions: 0,
        };
        router.folders = router.roots.is_empty().then_some(folders);
        router.follow_folders()?;
        let mut failures = router.connect_all();
        if failures.len() == router.roots.len() {
            return Err(failures.swap_remove(0));
        }
        failures.iter().try_for_each(warn).map(|()| router)
    }

    /// Whether the answer to `initialize` or `shutdown` is still to come.
    pub fn owes_quick_answer(&self) -> bool {
        !self.greeting["id"].is_null()
            || self.pending.iter().any(|own| own.request["method"] == "shutdown")
    }

    pub fn take_from_editor(&mut self, message: Value) -> Result<()> {
        match (message["method"].as_str(), message.get("id")) {
            (Some(_), Some(_)) => self.ask(message, 0),
            (Some("workspace/didChangeWorkspaceFolders"), None) => {
                let event = &message["params"]["event"];
                if let Some(folders) = &mut self.folders {
                    folders.retain(|own| {
                        !uris_in(&event["removed"]).any(|uri| path_of(&uri) == path_of(own))
                    });
                    folders.extend(uris_in(&event["added"]));
                }
                self.follow_folders()?;
                self.connect_all().iter().try_for_each(warn)
            }
            (Some(method), None) => {
                let uri = &message["params"]["textDocument"]["uri"];
                // Its diagnostics are due. If this fails, the next request says why.
                if !uri.is_null() && method != "textDocument/didClose" {
                    let _ = self.connect(self.owner(uri));
                }
                self.is_initialized |= method == "initialized";
                self.documents.follow(&message);
                self.roots.iter().flat_map(|root| &root.link).for_each(|link| link.send(&message));
                Ok(())
            }
            (None, Some(id))
                if message.get("result").is_some() || message.get("error").is_some() =>
            {
                let route =
                    id.as_str().and_then(|id| serde_json::from_str::<(u64, Value)>(id).ok());
                if let Some((session, id)) = route {
                    let mut response = message;
                    response["id"] = id;
                    let links = self.roots.iter().flat_map(|root| &root.link);
                    links
                        .filter(|link| link.number == session)
                        .for_each(|link| link.send(&response));
                }
                Ok(())
            }
            (None, id) => {
                tell_editor(&error(id.unwrap_or(&Value::Null), INVALID_REQUEST, "Invalid request"))
            }
        }
    }

    pub fn take_from_daemon(&mut self, session: u64, mut message: Value) -> Result<()> {
        let Some(at) = self.roots.iter().position(|root| root.has_session(session)) else {
            return Ok(());
        };
        match (message["method"].as_str(), message.get("id").cloned()) {
            (None, Some(id)) if id == GREETING => {
                message["id"] = self.greeting["id"].take();
                if let Some(capabilities) = message.pointer_mut("/result/capabilities") {
                    capabilities["workspace"] = json!({"workspaceFolders": {"supported": true, "changeNotifications": true}});
                }
                if message["id"].is_null() { Ok(()) } else { tell_editor(&message) }
            }
            (None, id) => {
                let is_it = |own: &Pending| {
                    Some(&own.request["id"]) == id.as_ref() && own.awaited.contains(&session)
                };
                let Some(pending) = self.pending.iter_mut().find(|own| is_it(own)) else {
                    return Ok(());
                };
                pending.awaited.retain(|&own| own != session);
                pending.responses.insert(at, message);
                self.answer_those_complete()
            }
            (Some(DIAGNOSTICS), _) if self.owner(&message["params"]["uri"]) != at => Ok(()),
            (Some("strdb/changed"), None) => {
                (0..self.roots.len())
                    .filter(|&own| own != at)
                    .for_each(|own| self.tell_of_others(own));
                let is_asked_for =
                    self.greeting["params"]["initializationOptions"]["changed"] == true;
                if is_asked_for { tell_editor(&message) } else { Ok(()) }
            }
            (Some(method), id) => {
                if let (Some(link), "$/progress") = (&mut self.roots[at].link, method) {
                    let params = &message["params"];
                    link.progress.retain(|token| *token != params["token"]);
                    link.progress.extend(
                        (params["value"]["kind"] != "end").then(|| params["token"].clone()),
                    );
                }
                // Two sessions may use one id.
                id.into_iter()
                    .for_each(|id| message["id"] = json!([session, id]).to_string().into());
                tell_editor(&message)
            }
        }
    }

    /// After a session's end: asks again whatever it left unanswered.
    pub fn recover(&mut self, session: u64) -> Result<()> {
        let root = self.roots.iter_mut().find(|root| root.has_session(session));
        root.and_then(|root| root.link.take()).map_or(Ok(()), close)?;
        if !self.greeting["id"].is_null() && self.roots.iter().all(|root| root.link.is_none()) {
            tell_editor(&error(&self.greeting["id"].take(), INTERNAL_ERROR, DIED))?;
        }
        let lost =
            Vec::from_iter(self.pending.extract_if(.., |own| own.awaited.contains(&session)));
        lost.into_iter().try_for_each(|Pending { request, retries, .. }| match retries < RETRIES {
            true => self.ask(request, retries + 1),
            false => tell_editor(&error(&request["id"], INTERNAL_ERROR, DIED)),
        })
    }

    /// Whether a request that went to several roots has yet to be answered.
    pub fn awaits_several(&self) -> bool {
        self.pending.iter().any(Pending::spans_roots)
    }

    /// Answers such requests without the roots whose daemons are suspended.
    pub fn pass_over_suspended(&mut self) -> Result<()> {
        for (at, root) in self.roots.iter().enumerate() {
            let Some(link) = root.link.as_ref().filter(|link| link.is_suspended()) else {
                continue;
            };
            let folder = root.path().map(printable).unwrap_or_default();
            let cause = format!("{folder}: its daemon is suspended; `strdb stop` there ends it");
            let is_held_up =
                |own: &&mut Pending| own.spans_roots() && own.awaited.contains(&link.number);
            for Pending { request, awaited, responses, .. } in
                self.pending.iter_mut().filter(is_held_up)
            {
                awaited.retain(|&own| own != link.number);
                let result =
                    merge::for_missing_root(request, &cause).map(|own| json!({"result": own}));
                responses.insert(
                    at,
                    result.unwrap_or_else(|| error(&request["id"], INTERNAL_ERROR, &cause)),
                );
            }
        }
        self.answer_those_complete()
    }

    fn ask(&mut self, mut request: Value, retries: usize) -> Result<()> {
        if request["params"]["scope"] == "folders" && request["params"]["folders"].is_null() {
            let named = || vec![self.roots[0].folder.clone()];
            let folders =
                self.folders.clone().unwrap_or_else(named).into_iter().filter(Value::is_string);
            request["params"]["folders"] = folders.collect();
        }
        let params = &request["params"];
        let uri = Some(&params["textDocument"]["uri"])
            .filter(|own| !own.is_null())
            .unwrap_or(&params["uri"]);
        let asked = if merge::spans_roots(&request) {
            Vec::from_iter(0..self.roots.len())
        } else {
            vec![self.owner(uri)]
        };
        let sent = if asked.len() > 1 { merge::for_each_root(&request) } else { request.clone() };
        let (mut awaited, mut responses) = (Vec::new(), BTreeMap::new());
        for at in asked {
            if request["method"] == "shutdown" && self.roots[at].link.is_none() {
                responses.insert(at, json!({"result": null}));
                continue;
            }
            match self.connect(at) {
                Ok(link) => {
                    link.send(&sent);
                    awaited.push(link.number);
                }
                Err(cause) => {
                    responses.insert(at, error(&request["id"], INTERNAL_ERROR, &cause.to_string()));
                }
            }
        }
        self.pending.push(Pending { request, awaited, responses, retries });
        self.answer_those_complete()
    }

    /// One root's error is the whole request's, so that part of an answer never passes for all of it.
    fn answer_those_complete(&mut self) -> Result<()> {
        for Pending { request, mut responses, .. } in
            self.pending.extract_if(.., |own| own.awaited.is_empty())
        {
            match responses.values().find(|response| !response["error"].is_null()) {
                Some(failed) => tell_editor(failed)?,
                None => {
                    let root =
                        |at: usize| self.roots[at].path().map(Path::to_owned).unwrap_or_default();
                    let results = responses
                        .iter_mut()
                        .map(|(&at, own)| (root(at), own["result"].take()))
                        .collect();
                    tell_editor(&match merge::results(&request, results) {
                        Ok(result) => {
                            json!({"jsonrpc": "2.0", "id": request["id"], "result": result})
                        }
                        Err(cause) => error(
                            &request["id"],
                            INTERNAL_ERROR,
                            &format!("a daemon's answer is malformed: {cause}"),
                        ),
                    })?;
                }
            }
        }
        Ok(())
    }

    fn owner(&self, uri: &Value) -> usize {
        let path = path_of(uri).filter(|_| self.roots.len() > 1).map(|path| settled(&path));
        let holds = |root: &&Path| path.as_ref().is_some_and(|path| path.starts_with(root));
        let depth =
            |at: &usize| self.roots[*at].path().filter(holds).map(|root| root.as_os_str().len());
        (0..self.roots.len()).rev().max_by_key(depth).unwrap_or(0)
    }

    /// Makes the roots those of the workspace folders.
    fn follow_folders(&mut self) -> Result<()> {
        let Some(folders) = &self.folders else { return Ok(()) };
        let mut wanted = Vec::<Root>::new();
        for folder in folders {
            let path =
                path_of(folder).and_then(|path| path.canonical().ok()).filter(|path| path.is_dir());
            let root = path
                .map(|path| roots::root_holding(&path))
                .filter(|root| !roots::is_off_limits(root));
            let root = root.filter(|root| wanted.iter().all(|own| own.path() != Some(root)));
            let workplace = root.map(|root| Workplace { root, is_named: false });
            wanted.extend(workplace.map(|own| Root {
                workplace: Some(own),
                folder: folder.clone(),
                link: None,
            }));
        }
        if wanted.is_empty() {
            wanted.push(Root { workplace: None, folder: Value::Null, link: None });
        }
        let owners = |router: &Self| {
            let root_of = |uri: &str| {
                router.roots.get(router.owner(&uri.into())).and_then(Root::path).map(Path::to_owned)
            };
            Vec::from_iter(router.documents.uris().map(root_of))
        };
        let (before, mut old) = (owners(self), std::mem::replace(&mut self.roots, wanted));
        for root in &mut self.roots {
            root.link = old
                .iter_mut()
                .find(|own| own.path() == root.path())
                .and_then(|own| own.link.take());
        }
        // What a document's former root said of it no longer holds.
        for ((uri, before), now) in self.documents.uris().zip(before).zip(owners(self)) {
            if before != now {
                tell_editor(&notification(DIAGNOSTICS, json!({"uri": uri, "diagnostics": []})))?;
            }
        }
        old.into_iter().flat_map(|root| root.link).try_for_each(close)?;
        (0..self.roots.len()).for_each(|at| self.tell_of_others(at));
        // The roots have other numbers now, and some may be gone.
        let pending = std::mem::take(&mut self.pending);
        pending.into_iter().try_for_each(|own| self.ask(own.request, own.retries))
    }

    /// The workspace folders that the other roots serve, as a notification for this one.
    fn other_folders(&self, at: usize) -> Value {
        let is_elsewhere = |folder: &&Value| {
            let path = path_of(folder).map(|path| settled(&path));
            let holder = self.roots[self.owner(folder)].path();
            self.owner(folder) != at
                && path.zip(holder).is_some_and(|(path, root)| path.starts_with(root))
        };
        let folders = Vec::from_iter(self.folders.iter().flatten().filter(is_elsewhere));
        notification("strdb/otherFolders", json!({"folders": folders}))
    }

    /// Has a root look for its copies in the other folders again.
    fn tell_of_others(&self, at: usize) {
        self.roots[at].link.iter().for_each(|link| link.send(&self.other_folders(at)));
    }

    /// Returns why any root cannot be served.
    fn connect_all(&mut self) -> Vec<strdb::Error> {
        (0..self.roots.len()).filter_map(|at| self.connect(at).err()).collect()
    }

    fn connect(&mut self, at: usize) -> Result<&Link> {
        if let Some(link) = self.roots[at].link.take() {
            return Ok(self.roots[at].link.insert(link));
        }
        let others = (self.roots.len() > 1).then(|| self.other_folders(at));
        let root = &mut self.roots[at];
        self.sessions += 1;
        let link = Link::open(root.workplace.as_ref(), self.sessions, self.events.clone())?;
        let mut params = Some(self.greeting["params"].clone())
            .filter(Value::is_object)
            .unwrap_or_else(|| json!({}));
        (params["workspaceFolders"], params["rootUri"]) = (Value::Null, root.folder.clone());
        link.send(
            &json!({"jsonrpc": "2.0", "id": GREETING, "method": "initialize", "params": params}),
        );
        let rest = self.is_initialized.then(|| notification("initialized", json!({})));
        others
            .into_iter()
            .chain(rest)
            .chain(self.documents.retold())
            .for_each(|message| link.send(&message));
        Ok(root.link.insert(link))
    }
}

fn close(link: Link) -> Result<()> {
    let end = |token| notification("$/progress", json!({"token": token, "value": {"kind": "end"}}));
    link.progress.iter().try_for_each(|token| tell_editor(&end(token)))
}

fn warn(cause: &strdb::Error) -> Result<()> {
    let message = format!("strdb cannot serve a workspace folder: {cause}");
    tell_editor(&notification("window/showMessage", json!({"type": 2, "message": message})))
}
