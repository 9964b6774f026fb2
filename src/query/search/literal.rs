//! Finds a plain ASCII string in any case, which is what an editor asks for by default. The regex engine
//! spells out every case of its first letters, and takes far longer both to start and to search.

use grep_matcher::{Captures, LineMatchKind, LineTerminator, Match, Matcher, NoError};
use wide::u8x32;

use super::options::{Boundary, Case, LineEnd, Pattern};

const STEP: usize = size_of::<u8x32>();
const LEAP: usize = 2 * STEP;
const CASE_BIT: u8 = 0x20;
/// A place is compared byte by byte, which must not take long on a text that is nearly alike everywhere.
const LONGEST: usize = 64;
/// The two characters outside ASCII that are a case of one within it.
const KELVIN: &[u8] = "\u{212a}".as_bytes();
const LONG_S: &[u8] = "\u{17f}".as_bytes();

#[derive(Clone)]
pub(crate) struct AnyCase {
    lower: Box<[u8]>,
    is_unicode: bool,
}

impl AnyCase {
    /// `None` unless the pattern is no more than such a string.
    pub(super) fn of(pattern: &Pattern) -> Option<Self> {
        let [text] = &pattern.alternatives[..] else { return None };
        let is_plain = |byte| {
            matches!(byte, b' '..=b'~')
                && (pattern.fixed_strings || !br"\.+*?()|[]{}^$".contains(&byte))
        };
        let ignores_case = match pattern.case {
            Case::Sensitive => false,
            Case::Insensitive => true,
            Case::Smart => !text.bytes().any(|byte| byte.is_ascii_uppercase()),
        };
        let has_no_more = pattern.boundary == Boundary::None
            && pattern.line_end == LineEnd::Newline
            && !pattern.multiline
            && pattern.regex_size_limit.is_none();
        (ignores_case
            && has_no_more
            && (1..=LONGEST).contains(&text.len())
            && text.bytes().all(is_plain))
        .then(|| Self {
            lower: text.as_bytes().to_ascii_lowercase().into(),
            is_unicode: !pattern.no_unicode,
        })
    }

    /// Looks at three of the string's bytes in many places at once, and compares where all agree.
    fn search(&self, text: &[u8], mut at: usize) -> Option<Match> {
        let last = self.lower.len() - 1;
        let case_bit = u8x32::splat(CASE_BIT);
        let probes =
            self.probes().map(|offset| (offset, u8x32::splat(self.lower[offset]) | case_bit));
        // A match that has one of the longer characters shifts the probes, so near one all is compared.
        let is_lead = |byte: &u8| [KELVIN[0], LONG_S[0]].contains(byte);
        let mut shifted_until = match text.get(at..)?.iter().take(last).any(is_lead) {
            true => at + last,
            false => at,
        };
        loop {
            if at >= shifted_until {
                at = self.skip(text, at);
            }
            let Some(window) = text.get(at..at + last + STEP) else { break };
            let load = |offset: usize| u8x32::from_array(window[offset..].as_chunks().0[0]);
            let [a, b, c] = probes.map(|(offset, byte)| (load(offset) | case_bit).simd_eq(byte));
            let [kelvin, long_s] =
                [KELVIN[0], LONG_S[0]].map(|lead| load(last).simd_eq(u8x32::splat(lead)));
            if (a & b & c | kelvin | long_s).to_bitmask() != 0 || at < shifted_until {
                if (kelvin | long_s).to_bitmask() != 0 {
                    shifted_until = at + last + STEP;
                }
                let mut places =
                    if at < shifted_until { u32::MAX } else { (a & b & c).to_bitmask() };
                while places != 0 {
                    if let Some(found) = self.match_at(text, at + places.trailing_zeros() as usize)
                    {
                        return Some(found);
                    }
                    places &= places - 1;
                }
            }
            at += STEP;
        }
        (at..text.len()).find_map(|start| self.match_at(text, start))
    }

    /// Passes over ASCII text in which the three bytes never agree, with the widest instructions there are.
    fn skip(&self, text: &[u8], at: usize) -> usize {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            #[target_feature(enable = "avx2")]
            fn with_wide_instructions(string: &AnyCase, text: &[u8], at: usize) -> usize {
                string.leap(text, at)
            }
            // SAFETY: the processor has just been found to have them.
            return unsafe { with_wide_instructions(self, text, at) };
        }
        self.leap(text, at)
    }

    /// Its inner loop has no branch, so that the compiler takes all the places at once.
    #[inline(always)]
    fn leap(&self, text: &[u8], mut at: usize) -> usize {
        let [_, middle, last] = self.probes();
        let [a, b, c] = self.probes().map(|offset| self.lower[offset] | CASE_BIT);
        while let Some(window) = text.get(at..at + last + LEAP) {
            let (x, y, z) = (&window[..LEAP], &window[middle..][..LEAP], &window[last..][..LEAP]);
            let mut stops = false;
            for place in 0..LEAP {
                stops |= (x[place] | CASE_BIT == a)
                    & (y[place] | CASE_BIT == b)
                    & (z[place] | CASE_BIT == c)
                    | !z[place].is_ascii();
            }
            if stops {
                break;
            }
            at += LEAP;
        }
        at
    }

    /// The places in the string that are looked at first.
    #[inline(always)]
    fn probes(&self) -> [usize; 3] {
        let last = self.lower.len() - 1;
        [0, last / 2, last]
    }

    #[inline]
    fn match_at(&self, text: &[u8], start: usize) -> Option<Match> {
        let end = self.lower.iter().try_fold(start, |at, &wanted| {
            let other = match wanted {
                _ if text.get(at)?.to_ascii_lowercase() == wanted => return Some(at + 1),
                b'k' if self.is_unicode => KELVIN,
                b's' if self.is_unicode => LONG_S,
                _ => return None,
            };
            text[at..].starts_with(other).then_some(at + other.len())
        })?;
        Some(Match::new(start, end))
    }
}

/// The only group that a literal has.
pub(crate) struct WholeMatch(Option<Match>);

impl Matcher for AnyCase {
    type Captures = WholeMatch;
    type Error = NoError;

    fn find_at(&self, text: &[u8], at: usize) -> Result<Option<Match>, NoError> {
        Ok(self.search(text, at))
    }

    fn find_candidate_line(&self, text: &[u8]) -> Result<Option<LineMatchKind>, NoError> {
        Ok(self.search(text, 0).map(|found| LineMatchKind::Confirmed(found.start())))
    }

    fn new_captures(&self) -> Result<WholeMatch, NoError> {
        Ok(WholeMatch(None))
    }

    fn captures_at(&self, text: &[u8], at: usize, whole: &mut WholeMatch) -> Result<bool, NoError> {
        whole.0 = self.search(text, at);
        Ok(whole.0.is_some())
    }

    fn capture_count(&self) -> usize {
        1
    }

    fn line_terminator(&self) -> Option<LineTerminator> {
        Some(LineTerminator::byte(b'\n'))
    }
}

impl Captures for WholeMatch {
    fn len(&self) -> usize {
        1
    }

    fn get(&self, group: usize) -> Option<Match> {
        self.0.filter(|_| group == 0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::select};

    use super::*;
    use crate::strings::seeded;

    const PIECES: &[&str] = &[
        "k",
        "K",
        "s",
        "S",
        "a",
        "A",
        "@",
        "`",
        "\n",
        "\u{212a}",
        "\u{17f}",
        "—",
        "          ",
        PLAIN,
    ];
    /// Long enough to be leapt over.
    const PLAIN: &str =
        "0123456789012345678901234567890123456789012345678901234567890123456789012345678";

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn it_finds_what_the_regex_engine_does(
            string in "[ksaS@ ]{1,5}|a{30}[ks]a{3}", pieces in vec(select(PIECES), 0..90), no_unicode: bool,
        ) {
            let long = string.replace('k', "\u{212a}").replace('s', "\u{17f}");
            let (head, tail) = pieces.split_at(pieces.len() / 2);
            let text = [head.concat(), long, tail.concat(), string.to_uppercase()].concat();
            let mut regex = grep_regex::RegexMatcherBuilder::new();
            let regex = regex.case_insensitive(true).unicode(!no_unicode).build(&string).unwrap();
            let pattern =
                Pattern { alternatives: vec![string], case: Case::Insensitive, no_unicode, ..Default::default() };
            let own = AnyCase::of(&pattern).unwrap();
            for at in 0..=text.len() {
                prop_assert_eq!(own.find_at(text.as_bytes(), at), regex.find_at(text.as_bytes(), at));
            }
        }
    }
}
