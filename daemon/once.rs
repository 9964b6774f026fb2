//! `strdbd --once`: a child that serves one request, watches nothing, and leaves nothing behind.

use std::io::{self, Read, Write};

use strdb::internal::base::{AtPath, Cancel};
use strdb::internal::daemons::{Places, ask_index};
use strdb::internal::index::{GlobalSource, LiveIndex};
use strdb::internal::protocol::{Declined, Hello, Reply, Request, Version, Welcome, frame};
use strdb::internal::system::ipc::Stream;
use strdb::{Error, Result};

use crate::channel::Channel;
use crate::{lsp, requests};

pub fn serve(places: &Places) -> Result<()> {
    let greet = || {
        let stream = Stream::of_standard_input()?;
        (&stream).write_all(&Hello::encode(Version::NEWEST))?;
        let version = Hello::decode(&frame::read(&stream, Hello::MOST_BYTES)?)?.known_version()?;
        if version != Version::One {
            (&stream).write_all(&version.encode_reply(Reply::Welcome(Welcome::default())))?;
        }
        let body = frame::read(&stream, version.most_request_bytes())?;
        io::Result::Ok((version, version.decode_request(&body), stream))
    };
    let (version, asked, stream) = greet().at("standard input")?;
    let (request, caller) = match asked {
        Ok(asked) => asked,
        Err(error) => {
            return Channel::new(stream, version, None)
                .send(Reply::Declined(Declined::because(error)));
        }
    };
    if matches!(request, Request::Lsp) {
        return serve_editor(stream, version).at("standard input");
    }
    let cancel = Cancel::default();
    // Without the lock, which a daemon may hold, every file is a candidate.
    let lock = matches!(request, Request::Candidates(_)).then(|| places.try_lock().ok()?).flatten();
    let has_store = lock.is_some() || matches!(request, Request::Check);
    let mut client = stream.try_clone().at("standard input")?;
    std::thread::spawn(move || {
        // The client has gone, or has all that it wants. A store is closed first.
        let _ = client.read(&mut [0]);
        if !has_store {
            std::process::exit(0);
        }
    });
    let index =
        LiveIndex::new(places.root.clone(), has_store.then(|| places.index()), places.home.clone())
            .with_neighbours()
            .with_other_indexes(ask_index);
    let replies = &Channel::new(stream, version, caller.as_ref());
    let own_rules = || GlobalSource::of_this_process().read(&places.root);
    index.set_global_rules(&caller.map_or_else(own_rules, |caller| caller.global_ignore));
    let work = || match request {
        Request::Check => {
            let busy = || Error::Daemon("a daemon is starting or stopping; try again".into());
            let _lock = places.try_lock()?.ok_or_else(busy)?;
            index.start(&());
            index.check_settings()?;
            let code = requests::check(&index, || Ok(()), replies)?;
            index.close()?;
            if code != 0 {
                let _ = std::fs::remove_file(places.index());
            }
            Ok(code)
        }
        Request::Repeats(_) | Request::Lce(_) => requests::query(request, &index, &cancel, replies),
        request => {
            index.start(&());
            let code = requests::query(request, &index, &cancel, replies);
            if has_store { index.close().and(code) } else { code }
        }
    };
    requests::answer(replies, &cancel, || work().map(|code| Reply::Done { code }));
    Ok(())
}

/// An editor with no folder open has only its buffers to work on.
fn serve_editor(stream: Stream, version: Version) -> io::Result<()> {
    (&stream).write_all(&version.encode_reply(Reply::Done { code: 0 }))?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(lsp::serve(stream, None, GlobalSource::default()))
}
