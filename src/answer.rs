//! Answers a request that only reads. The daemon sends the replies over its socket, and an
//! [`Index`](crate::Index) takes them as they are, so both give the same.

use crate::Result;
use crate::advice::Audience;
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::index::{LiveIndex, absolute};
use crate::note::Note;
use crate::protocol::connection::Receive;
use crate::protocol::{Reply, Request};
use crate::query::{Buffers, definitions, dupes, files, find, outline, prefix};

const ITEMS_PER_REPLY: usize = 1024;

/// Gives `send` the answer to one of the requests whose answers are data, and returns the exit code.
pub fn answer(
    request: Request,
    index: &LiveIndex,
    audience: Audience,
    cancel: &Cancel,
    send: Receive,
) -> Result<u8> {
    let sources = (Some(index), &Buffers::new());
    let (is_found, is_cut, notes) = match request {
        Request::Find(query) => {
            let mut is_found = false;
            let mut emit = |line| {
                is_found = true;
                send(Reply::Line(line))
            };
            let (is_cut, notes) = find::find_each(&query, sources, usize::MAX, cancel, &mut emit)?;
            (is_found, is_cut, notes)
        }
        Request::Prefix(query) => {
            let (found, notes) = prefix::prefix(&query, sources, cancel)?;
            (in_parts(found, Reply::Identifiers, send)?, false, notes)
        }
        Request::Definitions(query) => {
            let (found, is_cut, notes) =
                definitions::definitions(&query, sources, &|_| true, cancel)?;
            (in_parts(found, Reply::Definitions, send)?, is_cut, notes)
        }
        Request::Files(query) => {
            let (found, is_cut, notes) = files::files(&query, index, cancel)?;
            (in_parts(found, Reply::Files, send)?, is_cut, notes)
        }
        Request::Outline(path) => {
            let found = outline::outline(&absolute(index.root(), &path), &index.view()?.settings)?;
            (in_parts(found, Reply::Symbols, send)?, false, Vec::<Note>::new())
        }
        Request::Candidates(query) => {
            return send(Reply::Candidates(index.candidates(&query)?)).map(|()| 0);
        }
        Request::Duplicates(query) => {
            let mut found = dupes::duplicates(&query, sources, cancel)?;
            found.skipped.iter_mut().for_each(|file| file.address_to(audience));
            in_parts(found.groups, Reply::Groups, send)?;
            return send(Reply::Totals(found.summary, found.skipped, found.hidden)).map(|()| 0);
        }
        _ => return Err(invalid("this request needs a daemon")),
    };
    notes.iter().try_for_each(|note| send(Reply::Note(note.words(audience))))?;
    is_cut.then_some(Reply::Truncated).map_or(Ok(()), send)?;
    Ok(u8::from(!is_found))
}

/// Returns whether there were any.
fn in_parts<T>(items: Vec<T>, reply: fn(Vec<T>) -> Reply, send: Receive) -> Result<bool> {
    let (is_any, mut items) = (!items.is_empty(), items.into_iter().peekable());
    while items.peek().is_some() {
        send(reply(items.by_ref().take(ITEMS_PER_REPLY).collect()))?;
    }
    Ok(is_any)
}
