//! When this daemon takes its turn at keeping all of the user's within their limits.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use strdb::internal::base::Limits;
use strdb::internal::daemons::{Places, Upkeep};
use tokio::sync::Notify;

use crate::service::Service;

const USUAL_PAUSE: Duration = Duration::from_secs(60 * 60);
/// The first pause while something is left to do, such as a busy daemon too many. It doubles each time.
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
/// The longest that a new daemon's first answer waits for an old one to retire.
const ROOM_PATIENCE: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Schedule {
    /// Signalled when this daemon's index has grown.
    pub due: Notify,
    /// Set once it has been brought up to date, and so has taken what it can use from the others.
    pub has_updated: AtomicBool,
    has_made_room: Mutex<bool>,
    made_room: Condvar,
}

impl Schedule {
    /// Runs for as long as the daemon does.
    pub async fn follow(service: Arc<Service>) {
        let mut retry = SHORTEST_PAUSE;
        loop {
            let own = service.clone();
            let round = tokio::task::spawn_blocking(move || own.upkeep.run(&own.places));
            let pause = if round.await.unwrap_or(true) { USUAL_PAUSE } else { retry };
            retry = if pause == USUAL_PAUSE { SHORTEST_PAUSE } else { 2 * retry };
            retry = retry.min(USUAL_PAUSE);
            let _ = tokio::time::timeout(pause, service.upkeep.due.notified()).await;
        }
    }

    /// Does one round now. Returns whether nothing is left to do.
    pub fn run(&self, places: &Places) -> bool {
        let limits = Limits::load().inspect_err(|error| tracing::warn!("{error}")).ok();
        let upkeep =
            Upkeep::begin(places).inspect_err(|error| tracing::warn!("{error}")).ok().flatten();
        let is_new = !*self.has_made_room.lock();
        let is_crowded = upkeep.as_ref().is_none_or(|upkeep| {
            upkeep.retire_daemons(&limits.clone().unwrap_or_default(), is_new)
        });
        *self.has_made_room.lock() = true;
        self.made_room.notify_all();
        // This root may be that one under a new name.
        if !self.has_updated.load(Relaxed) && upkeep.as_ref().is_some_and(Upkeep::has_orphans) {
            return false;
        }
        // Limits that cannot be read may be more generous than the defaults.
        if let Some((upkeep, limits)) = upkeep.zip(limits) {
            upkeep.delete_indexes(&limits);
        }
        !is_crowded
    }

    /// So that the command that started this daemon does not end with one too many running.
    pub fn wait_for_room(&self) {
        self.made_room.wait_while_for(&mut self.has_made_room.lock(), |done| !*done, ROOM_PATIENCE);
    }
}
