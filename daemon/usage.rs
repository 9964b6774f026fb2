//! Who is using the daemon, and when anybody last did.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

pub struct Usage {
    /// Whether somebody ran `strdbd`, and not a client.
    pub is_by_hand: bool,
    counts: Arc<Mutex<Counts>>,
}

struct Counts {
    editors: usize,
    /// Requests under way, editors' sessions among them.
    requests: usize,
    last_ended: Instant,
    /// Whether a use has ended that is not yet noted on disk.
    has_news: bool,
}

/// One request or session, for as long as this lives.
pub struct Use {
    counts: Arc<Mutex<Counts>>,
    is_editor: bool,
}

impl Usage {
    pub fn new(is_by_hand: bool) -> Self {
        let counts =
            Counts { editors: 0, requests: 0, last_ended: Instant::now(), has_news: false };
        Self { is_by_hand, counts: Arc::new(Mutex::new(counts)) }
    }

    pub fn begin(&self, is_editor: bool) -> Use {
        let mut counts = self.counts.lock();
        counts.requests += 1;
        counts.editors += usize::from(is_editor);
        Use { counts: self.counts.clone(), is_editor }
    }

    /// Whether the daemon stays, whoever else wants its place.
    pub fn is_pinned(&self) -> bool {
        self.is_by_hand || self.counts.lock().editors > 0
    }

    pub fn is_in_use(&self) -> bool {
        self.counts.lock().requests > 0
    }

    /// Whether the daemon has been used since the last call.
    pub fn take_news(&self) -> bool {
        let has_news = std::mem::take(&mut self.counts.lock().has_news);
        has_news || self.is_in_use()
    }

    pub fn idle_for(&self) -> Duration {
        let counts = self.counts.lock();
        if counts.requests > 0 { Duration::ZERO } else { counts.last_ended.elapsed() }
    }
}

impl Drop for Use {
    fn drop(&mut self) {
        let mut counts = self.counts.lock();
        counts.requests -= 1;
        counts.editors -= usize::from(self.is_editor);
        counts.last_ended = Instant::now();
        counts.has_news = true;
    }
}
