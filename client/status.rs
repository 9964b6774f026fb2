//! `strdb status`.

use std::time::UNIX_EPOCH;

use indicatif::{HumanBytes, HumanDuration};
use serde_json::{Value, json};
use strdb::internal::base::{as_path, printable};
use strdb::internal::daemons::{Places, Running};
use strdb::internal::index::DiskUsage;
use strdb::internal::protocol::Status;
use strdb::{Error, Result};

use crate::housekeeping::warn_of_bad_limits;
use crate::terminal::Terminal;
use crate::workplace::Workplace;

/// What is known of one root.
struct Report<'a> {
    places: &'a Places,
    daemon: Option<&'a Running>,
    /// The daemon's process, even if it does not answer.
    pid: Option<u32>,
    is_unresponsive: bool,
    trouble: Option<String>,
}

pub fn of_root(
    json: bool,
    skipped: bool,
    workplace: &Workplace,
    terminal: &mut Terminal,
) -> Result<u8> {
    let remote = workplace.remote()?;
    let places = &remote.places;
    let (daemon, failure) = match remote.status(skipped) {
        Ok(daemon) => (daemon, None),
        Err(error) if !skipped && places.is_locked().is_ok_and(|is_locked| is_locked) => {
            (None, Some(error))
        }
        Err(error) => return Err(error),
    };
    let report = Report {
        places,
        daemon: daemon.as_ref(),
        pid: daemon
            .as_ref()
            .map(|daemon| daemon.pid)
            .or_else(|| failure.as_ref().and_then(|_| places.holder())),
        is_unresponsive: failure.is_some(),
        trouble: match (&daemon, &failure) {
            (Some(daemon), _) => daemon.status.trouble.clone(),
            (None, Some(failure)) => Some(failure.to_string()),
            (None, None) => places.check_usable().err().map(|error| error.to_string()),
        },
    };
    let text = match (skipped, &daemon) {
        (false, _) if json => format!("{}\n", report.as_json()),
        (false, _) => report.as_text(),
        (true, None) => {
            return Err(Error::Daemon(
                "no daemon runs to say what it skips; run `strdb index` first".into(),
            ));
        }
        (true, Some(daemon)) => {
            let files = daemon.status.skipped.iter().map(|(path, reason)| (as_path(path), reason));
            if json {
                let mut object = report.as_json();
                object["skipped"] = files
                    .map(|(path, reason)| json!({"path": path.to_string_lossy(), "reason": reason}))
                    .collect();
                format!("{object}\n")
            } else {
                files.map(|(path, reason)| format!("{}: {reason}\n", printable(path))).collect()
            }
        }
    };
    terminal.print(text.as_bytes())?;
    warn_of_bad_limits(terminal);
    failure.map_or(Ok(0), Err)
}

/// Asks no daemon, so it is quick however many there are and whatever state they are in.
pub fn of_all(json: bool, terminal: &mut Terminal) -> Result<u8> {
    let (all, mut text) = (Places::all()?, String::new());
    let (mut daemons, usages) = (0, Vec::from_iter(all.iter().map(Places::usage)));
    for (places, usage) in all.iter().zip(&usages) {
        let (bytes, used) = (usage.bytes(), places.last_used());
        let pid = places.is_locked()?.then(|| places.holder());
        // A daemon may exit between those two looks.
        let is_running =
            pid.is_some_and(|pid| pid.is_some()) || (pid.is_some() && places.is_locked()?);
        let pid = pid.flatten();
        let is_suspended = pid.is_some_and(strdb::internal::system::process::is_suspended);
        daemons += usize::from(is_running);
        if json {
            let object = json!({
                "root": places.root.to_string_lossy(),
                "running": is_running,
                "pid": pid,
                "suspended": is_suspended,
                "index_bytes": bytes,
                "shared_bytes": usage.shared_bytes(),
                "last_used": used.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs(),
            });
            text += &format!("{object}\n");
        } else {
            let daemon = pid.map_or(if is_running { "running" } else { "-" }.into(), |pid| {
                format!("pid {pid}")
            });
            let (size, age) =
                (HumanBytes(bytes).to_string(), HumanDuration(used.elapsed().unwrap_or_default()));
            let remark = match places.root.exists() {
                false => " (gone)",
                true if is_suspended => " (its daemon is suspended)",
                true => "",
            };
            let age = format!("{age} ago");
            text +=
                &format!("{daemon:<12}{size:>11}  {age:<16}{}{remark}\n", places.root.display());
        }
    }
    if !json {
        let total = DiskUsage::of_all(&usages).bytes();
        text +=
            &format!("roots: {}, daemons: {daemons}, on disk: {}\n", all.len(), HumanBytes(total));
    }
    warn_of_bad_limits(terminal);
    terminal.print(text.as_bytes()).map(|()| 0)
}

pub fn contents(status: &Status) -> String {
    let (text, index) = (HumanBytes(status.bytes), HumanBytes(status.index_bytes));
    format!("{} files, {text} of text, {index} of index", status.files)
}

impl Report<'_> {
    fn state(&self) -> Option<&'static str> {
        match self.daemon {
            Some(daemon) if daemon.status.is_ready => Some("ready"),
            Some(_) => Some("indexing"),
            None => self.is_unresponsive.then_some("unresponsive"),
        }
    }

    fn as_json(&self) -> Value {
        let (places, status) = (self.places, self.daemon.map(|daemon| &daemon.status));
        let usage = places.usage();
        json!({
            "running": self.state().is_some(),
            "pid": self.pid,
            "version": self.daemon.map(|daemon| &daemon.version),
            "root": places.root.to_string_lossy(),
            "socket": places.socket().to_string_lossy(),
            "index_path": places.index().to_string_lossy(),
            "log": places.log().to_string_lossy(),
            "state": self.state(),
            "files": status.map(|status| status.files),
            "bytes": status.map(|status| status.bytes),
            "index_bytes": usage.bytes(),
            "shared_bytes": usage.shared_bytes(),
            "files_indexed_since_start": status.map(|status| status.files_indexed_since_start),
            "watcher": status.map(|status| if status.polling.is_some() { "polling" } else { "events" }),
            "freshness": status.map(|status| if status.polling.is_some() { "listing" } else { "events" }),
            "polling_reason": status.and_then(|status| status.polling.as_ref()),
            "trouble": self.trouble,
        })
    }

    fn as_text(&self) -> String {
        let mut text = String::new();
        let mut row = |name, value: &dyn std::fmt::Display| text += &format!("{name:<9}{value}\n");
        row("root", &self.places.root.display());
        let pid = self.pid.map_or(String::new(), |pid| format!(", pid {pid}"));
        row("daemon", &format!("{}{pid}", self.state().unwrap_or("not running")));
        if let Some(Running { version, is_outdated, status, .. }) = self.daemon {
            let age = if *is_outdated { ", outdated; the next query replaces it" } else { "" };
            row("version", &format!("{version}{age}"));
            row("holds", &contents(status));
            match &status.polling {
                Some(reason) => row(
                    "watcher",
                    &format!("polling, which is a listing before each query, because {reason}"),
                ),
                None => row("watcher", &"events"),
            }
        }
        self.trouble.iter().for_each(|trouble| row("trouble", trouble));
        let (usage, path) = (self.places.usage(), self.places.index());
        let (shared, path) = (usage.shared_bytes(), path.display());
        let own = HumanBytes(usage.bytes() - shared);
        match (own.0, shared) {
            (0, 0) => row("index", &"none"),
            (_, 0) => row("index", &format!("{path} ({own})")),
            _ => row("index", &format!("{path} ({own} its own, {} shared)", HumanBytes(shared))),
        }
        row("log", &self.places.log().display());
        text
    }
}
