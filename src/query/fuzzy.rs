//! How well a name fits what somebody remembers of it.

use frizbee::{CaseMatching, Config, Matcher};

/// The matcher's scores have 16 bits, so only this much of a longer word is scored.
const LONGEST_WORD: usize = 200;

/// A word as it is looked for: in lower case, and without the marks that join the parts of a name.
pub(super) struct Word {
    pub text: String,
    matcher: Matcher,
}

impl Word {
    pub fn new(typed: &str) -> Self {
        let mut text = String::new();
        squeeze(typed, &mut text);
        let config = Config::default().casing(CaseMatching::Ignore);
        Self {
            matcher: Matcher::new(&text[..text.floor_char_boundary(LONGEST_WORD)], &config),
            text,
        }
    }

    /// More is better: letters that stand together, and at the starts of a name's parts. `None` unless the
    /// letters are all there, in order.
    pub fn score(&mut self, name: &str) -> Option<u16> {
        self.matcher.match_one(name, 0).map(|found| found.score)
    }

    /// Whether the word's bytes are among these, in order. It is much quicker than a score.
    pub fn is_scattered_in(&self, lower_case: &[u8]) -> bool {
        let mut rest = lower_case.iter();
        self.text.bytes().all(|wanted| !wanted.is_ascii() || rest.any(|&byte| byte == wanted))
    }
}

/// Replaces `out` with `name` in lower case, less its spaces, dashes and underscores.
pub(super) fn squeeze(name: &str, out: &mut String) {
    out.clear();
    for c in name.chars().filter(|c| !matches!(c, ' ' | '-' | '_')) {
        if c.is_ascii() { out.push(c.to_ascii_lowercase()) } else { out.extend(c.to_lowercase()) }
    }
}
