//! `index`, `stop`, `check` and `clean`.

use std::time::{Duration, Instant};

use indicatif::HumanBytes;
use strdb::internal::base::Limits;
use strdb::internal::daemons::{Outcome, Places, Remote, Stopped};
use strdb::internal::protocol::{Reply, Request};
use strdb::{Error, Result};

use crate::status::contents;
use crate::terminal::Terminal;
use crate::workplace::Workplace;

/// How long to wait for another client that is starting a daemon.
const TURN_PATIENCE: Duration = Duration::from_secs(10);

pub fn index(rescan: bool, workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let mut show = |reply| match reply {
        Reply::Status(status) => terminal.print(
            format!("Indexed {}: {}\n", workplace.root.display(), contents(&status)).as_bytes(),
        ),
        other => terminal.show(other),
    };
    workplace.check_may_index()?;
    let (code, _) = workplace.remote()?.request(&Request::Index { rescan }, &mut show)?;
    warn_of_bad_limits(terminal);
    Ok(code)
}

/// The daemons that read the limits have nobody to tell.
pub fn warn_of_bad_limits(terminal: &mut Terminal) {
    if let Err(error) = Limits::load() {
        terminal.say(&format!("{error}\nUntil that is mended, no index is deleted by itself."));
    }
}

pub fn stop(workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let remote = workplace.remote()?;
    if stop_and_tell(&remote, terminal)? == Stopped::NoDaemon {
        terminal.say(&format!("no daemon runs for {}", workplace.root.display()));
        if let Err(trouble) = remote.places.check_usable() {
            terminal.say(&trouble.to_string());
        }
    }
    Ok(0)
}

pub fn stop_all(terminal: &mut Terminal) -> Result<u8> {
    for_each_root(terminal, |remote, terminal| stop_and_tell(remote, terminal).map(drop))
}

/// One root that fails does not keep the others from their turn.
fn for_each_root(
    terminal: &mut Terminal,
    act: impl Fn(&Remote, &mut Terminal) -> Result<()>,
) -> Result<u8> {
    let mut code = 0;
    for remote in Places::all()?.into_iter().map(Remote::new) {
        match act(&remote, terminal) {
            Ok(()) => {}
            Err(error @ Error::Output(_)) => return Err(error),
            Err(error) => {
                terminal.say(&format!("{}: {error}", remote.places.root.display()));
                code = 2;
            }
        }
    }
    Ok(code)
}

fn stop_and_tell(remote: &Remote, terminal: &mut Terminal) -> Result<Stopped> {
    let stopped = remote.stop()?;
    if let Stopped::BySignal(pid) = stopped {
        let root = remote.places.root.display();
        terminal
            .say(&format!("the daemon of {root} (pid {pid}) did not answer, so a signal ended it"));
    }
    Ok(stopped)
}

/// With no daemon, a child checks the index as it lies: a daemon would repair it first.
pub fn check(workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let remote = Remote { starts_daemon: false, ..workplace.remote()? };
    let show = &mut |reply| terminal.show(reply);
    match remote.try_request(&Request::Check, show)? {
        Outcome::Answered(code, _) => return Ok(code),
        Outcome::Unserved(cause) => return Err(cause),
        Outcome::NoDaemon => {}
    }
    if !remote.places.index().exists() {
        return Err(Error::Invalid(format!(
            "{} has no index; run `strdb index`",
            workplace.root.display()
        )));
    }
    let _turn = remote.places.create_and_take_turn(Instant::now() + TURN_PATIENCE)?;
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
    for_each_root(terminal, |remote, terminal| match remote.places.root.try_exists() {
        Ok(false) => delete(remote, terminal),
        _ => Ok(()),
    })
}

pub fn clean_all(terminal: &mut Terminal) -> Result<u8> {
    for_each_root(terminal, delete)
}

fn delete(remote: &Remote, terminal: &mut Terminal) -> Result<()> {
    let places = &remote.places;
    places.check_owner()?;
    let turn = places.create_and_take_turn(Instant::now() + TURN_PATIENCE)?;
    stop_and_tell(remote, terminal)?;
    let usage = places.usage();
    let freed = HumanBytes(usage.bytes() - usage.shared_bytes());
    places.delete(vec![turn])?;
    terminal.print(format!("Deleted the index of {} ({freed})\n", places.root.display()).as_bytes())
}
