//! Decides whether this daemon's answer would be the caller's own. It is, if both find the same
//! files and may read the same ones. Otherwise the daemon declines, and the caller scans.

use std::path::Path;
use std::time::Duration;

use strdb::internal::base::as_path;
use strdb::internal::protocol::{Caller, Declined, Remedy, Request, Sight, surroundings};
use strdb::internal::query::refers_outside;
use strdb::internal::system::fs::identity;
use strdb::internal::system::path::Canonical;

use crate::service::Service;

/// A daemon that has served nobody for this long gives way to a caller that it cannot serve. If it
/// gave way at once, two containers would take turns at rebuilding one index.
const UNWANTED_AFTER: Duration = Duration::from_secs(10 * 60);

pub fn admit(service: &Service, request: &Request, caller: &Caller) -> Result<(), Declined> {
    let root = &service.places.root;
    let (own, theirs): (&Sight, _) = (&service.sight, &caller.sight);
    if theirs.is_freer_than(own) && theirs.root == identity(root) && !service.usage.is_pinned() {
        let reason = "the daemon was started under a lower `ulimit`".into();
        return Err(Declined { reason, remedy: Remedy::Replace });
    }
    let reason = if theirs.root != identity(root) {
        "the daemon sees another folder at this path, as from another container"
    } else if (&own.groups, own.capabilities) != (&theirs.groups, theirs.capabilities) {
        "the daemon was started with other groups or privileges"
    } else if own.mount_namespace == theirs.mount_namespace {
        return Ok(());
    } else if reaches_outside(request, root) || compares_outside(request, service) {
        "the daemon has other mounts outside the root, as in another container"
    } else if caller.surroundings.is_none() {
        let reason = "the daemon may have other mounts".into();
        return Err(Declined { reason, remedy: Remedy::Confirm });
    } else if caller.surroundings != Some(surroundings(root)) {
        "the daemon has other mounts or ignore rules here, as in another container"
    } else {
        return Ok(());
    };
    let insists = matches!(request, Request::Index { .. } | Request::Lsp);
    let gives_way =
        !service.usage.is_pinned() && (insists || service.usage.idle_for() > UNWANTED_AFTER);
    Err(Declined {
        reason: format!("{reason}; `strdb stop` makes way for one of your own"),
        remedy: if gives_way { Remedy::Replace } else { Remedy::None },
    })
}

/// Whether answering may read anything outside the root, or run a program.
fn reaches_outside(request: &Request, root: &Path) -> bool {
    match request {
        Request::Search(search) => {
            let here = as_path(&search.files.working_directory);
            let is_inside = |path: &Path| path.canonical().is_ok_and(|path| path.starts_with(root));
            let stays_inside = match &search.files.paths[..] {
                [] => is_inside(here),
                paths => paths.iter().all(|path| is_inside(&here.join(as_path(path)))),
            };
            !stays_inside
                || search.files.follow
                || search.reading.search_zip
                || search.reading.pre.is_some()
        }
        Request::Report(report) => report.gates.since.is_some() || report.gates.staged,
        Request::Repeats(_) | Request::Lce(_) => true,
        _ => false,
    }
}

/// Whether the request or strdb.toml names a reference outside the root.
fn compares_outside(request: &Request, service: &Service) -> bool {
    let query = match request {
        Request::Report(report) => &report.query,
        Request::Duplicates(query) => query,
        _ => return false,
    };
    refers_outside(query, &service.index)
}
