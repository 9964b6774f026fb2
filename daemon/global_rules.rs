//! Lets callers with different global ignore files share one catalogue, by taking turns.
//!
//! The catalogue is made under one text of that file. A request holds a lease on its own text, and
//! the text changes only while no lease is out.

use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use strdb::internal::index::LiveIndex;

#[derive(Default)]
pub struct GlobalRules {
    state: Mutex<State>,
    released: Condvar,
}

#[derive(Default)]
struct State {
    text: Vec<u8>,
    leases: usize,
}

pub struct Lease<'a>(&'a GlobalRules);

impl GlobalRules {
    /// From the next refresh until the lease ends, `index` is under `text`. `None` if others keep it
    /// under another for longer than `patience`.
    pub fn lease(&self, index: &LiveIndex, text: &[u8], patience: Duration) -> Option<Lease<'_>> {
        let mut state = self.state.lock();
        let is_taken = |state: &mut State| state.leases > 0 && state.text != text;
        self.released.wait_while_for(&mut state, is_taken, patience);
        if is_taken(&mut state) {
            return None;
        } else if state.text != text {
            index.set_global_rules(text);
            state.text = text.to_vec();
        }
        state.leases += 1;
        Some(Lease(self))
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.0.state.lock().leases -= 1;
        self.0.released.notify_all();
    }
}

#[test]
fn the_rules_change_only_between_leases() {
    let (rules, index) = (GlobalRules::default(), LiveIndex::new("/".into(), None, "/".into()));
    let lease = |text: &[u8]| rules.lease(&index, text, Duration::ZERO);
    let held = [lease(b"*.a"), lease(b"*.a")];
    assert!(held.iter().all(Option::is_some) && lease(b"*.b").is_none());
    drop(held);
    assert!(lease(b"*.b").is_some());
}
