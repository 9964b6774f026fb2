//! `index`, `status`, `stop`, `check` and `clean`.

use indicatif::HumanBytes;
use serde_json::json;
use strdb::internal::{AtPath, Places, Remote, Reply, Request, Status, as_path};
use strdb::{Error, Result};

use crate::terminal::Terminal;
use crate::workplace::Workplace;

pub fn index(rescan: bool, workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    workplace.indexed_remote()?.request(&Request::Index { rescan }, &mut |reply| match reply {
        Reply::Status(status) => terminal.print(
            format!("Indexed {}: {}\n", workplace.root.display(), contents(&status)).as_bytes(),
        ),
        other => terminal.show(other),
    })
}

fn contents(status: &Status) -> String {
    let (text, index) = (HumanBytes(status.bytes), HumanBytes(status.index_bytes));
    format!("{} files, {text} of text, {index} of index", status.files)
}

pub fn status(
    json: bool,
    skipped: bool,
    workplace: &Workplace,
    terminal: &mut Terminal,
) -> Result<u8> {
    let (remote, mut status) = (workplace.remote()?, None);
    let mut keep = |reply| {
        if let Reply::Status(reported) = reply {
            status = Some(reported);
        }
        Ok(())
    };
    let pid =
        remote.request_if_running(&Request::Status { skipped }, &mut keep)?.map(|(pid, _)| pid);
    let (places, status) = (&remote.places, status.as_ref());
    if skipped && status.is_none() {
        return Err(Error::Daemon(
            "no daemon runs to say what it skips; run `strdb index` first".into(),
        ));
    }
    let state = status.map(|status| if status.is_ready { "ready" } else { "indexing" });
    let stored = places.index_bytes();
    let left_out = status
        .iter()
        .flat_map(|status| &status.skipped)
        .map(|(path, reason)| (as_path(path).to_string_lossy(), reason));
    let mut text = String::new();
    if json {
        let mut object = json!({
            "running": status.is_some(),
            "pid": pid,
            "root": places.root.to_string_lossy(),
            "socket": places.socket().to_string_lossy(),
            "index_path": places.index().to_string_lossy(),
            "log": places.log().to_string_lossy(),
            "state": state,
            "files": status.map(|status| status.files),
            "bytes": status.map(|status| status.bytes),
            "index_bytes": status.map_or(stored, |status| status.index_bytes),
            "files_indexed_since_start": status.map(|status| status.files_indexed_since_start),
            "watcher": status.map(|status| if status.polling.is_some() { "polling" } else { "events" }),
            "polling_reason": status.and_then(|status| status.polling.as_ref()),
            "trouble": status.and_then(|status| status.trouble.as_ref()),
        });
        if skipped {
            object["skipped"] =
                left_out.map(|(path, reason)| json!({"path": path, "reason": reason})).collect();
        }
        text = format!("{object}\n");
    } else if skipped {
        text.extend(left_out.map(|(path, reason)| format!("{path}: {reason}\n")));
    } else {
        let mut row = |name, value: &dyn std::fmt::Display| text += &format!("{name:<9}{value}\n");
        row("root", &places.root.display());
        row(
            "daemon",
            &pid.zip(state)
                .map_or("not running".into(), |(pid, state)| format!("{state}, pid {pid}")),
        );
        if let Some(status) = status {
            row("holds", &contents(status));
            row(
                "watcher",
                &status
                    .polling
                    .as_ref()
                    .map_or("events".into(), |reason| format!("polling, because {reason}")),
            );
            status.trouble.iter().for_each(|trouble| row("trouble", trouble));
        }
        row(
            "index",
            &if stored > 0 {
                format!("{} ({})", places.index().display(), HumanBytes(stored))
            } else {
                "none".into()
            },
        );
        row("log", &places.log().display());
    }
    terminal.print(text.as_bytes()).map(|()| 0)
}

pub fn stop(workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    if !workplace.remote()?.stop()? {
        terminal.say(&format!("no daemon runs for {}", workplace.root.display()));
    }
    Ok(0)
}

/// With no daemon, a child checks the index as it lies: a daemon would repair it first.
pub fn check(workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let (remote, show) = (workplace.remote()?, &mut |reply| terminal.show(reply));
    if let Some((_, code)) = remote.request_if_running(&Request::Check, show)? {
        return Ok(code);
    } else if !remote.places.index().exists() {
        return Err(Error::Invalid(format!(
            "{} has no index; run `strdb index`",
            workplace.root.display()
        )));
    }
    let _turn = remote.places.take_turn()?;
    remote.request_once(&Request::Check, show)
}

pub fn clean(workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let remote = workplace.remote()?;
    if remote.places.state.exists() {
        return delete(&remote, terminal).map(|()| 0);
    }
    terminal.say(&format!("{} has no index", workplace.root.display()));
    Ok(0)
}

pub fn clean_stale(terminal: &mut Terminal) -> Result<u8> {
    let mut stale = Places::all()?
        .into_iter()
        .filter(|places| places.root.try_exists().is_ok_and(|exists| !exists));
    stale.try_for_each(|places| delete(&Remote::new(places), terminal)).map(|()| 0)
}

fn delete(remote: &Remote, terminal: &mut Terminal) -> Result<()> {
    let places = &remote.places;
    places.check_owner()?;
    let _turn = places.take_turn()?;
    remote.stop()?;
    let freed = HumanBytes(places.index_bytes());
    let _ = std::fs::remove_dir_all(&places.run);
    std::fs::remove_dir_all(&places.state).at(&places.state)?;
    terminal.print(format!("Deleted the index of {} ({freed})\n", places.root.display()).as_bytes())
}
