//! Lets the work on one root use the index of another.

use super::places::Places;
use super::remote::Remote;
use super::roots::{is_indexed, root_holding};
use crate::cancel::Cancel;
use crate::index::candidates::{Candidates, CandidatesQuery};
use crate::paths::as_path;
use crate::protocol::{Reply, Request};

/// Asks the daemon of the root that holds the folder, or if none runs, a child that opens its index. No
/// daemon is started. After any failure the asker lists the folder itself, and gets the same result.
pub fn ask_index(query: &CandidatesQuery, cancel: &Cancel) -> Option<Candidates> {
    let root = Some(root_holding(as_path(&query.folder))).filter(|root| is_indexed(root))?;
    let remote = Remote {
        starts_daemon: false,
        cancel: Some(cancel.clone()),
        ..Remote::new(Places::new(&root).ok()?)
    };
    let mut found = None;
    let receive = &mut |reply| {
        if let Reply::Candidates(own) = reply {
            found = Some(own);
        }
        Ok(())
    };
    remote.request_or_scan(&Request::Candidates(query.clone()), receive, |_, _| Ok(())).ok()?;
    found
}
