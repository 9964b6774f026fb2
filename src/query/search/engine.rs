//! Either of ripgrep's regex engines, or the search for a [literal](super::literal), as one matcher.

use std::io;

use grep_matcher::{ByteSet, Captures, LineMatchKind, LineTerminator, Match, Matcher};

use super::literal::{AnyCase, WholeMatch};
use crate::cancel::Cancel;

/// A clone has scratch space of its own.
#[derive(Clone)]
pub(crate) enum Engine {
    Default(grep_regex::RegexMatcher),
    /// It backtracks, so a small file may take long. PCRE2's match limit ends any one call.
    Pcre2(grep_pcre2::RegexMatcher, Cancel),
    Literal(AnyCase),
}

pub(crate) enum Groups {
    Default(grep_regex::RegexCaptures),
    Pcre2(grep_pcre2::RegexCaptures),
    Literal(WholeMatch),
}

/// Calls a method that may search, on whichever engine this is.
macro_rules! search {
    ($engine:expr, $method:ident($($argument:expr),*)) => {
        match $engine {
            Engine::Default(matcher) => matcher.$method($($argument),*).map_err(io::Error::from),
            Engine::Pcre2(matcher, cancel) => {
                cancel.check().map_err(io::Error::other)?;
                matcher.$method($($argument),*).map_err(io::Error::other)
            }
            Engine::Literal(matcher) => matcher.$method($($argument),*).map_err(io::Error::from),
        }
    };
}

/// Calls a method that every variant of an enum has.
macro_rules! either {
    ($value:expr, $method:ident($($argument:expr),*)) => {
        match $value {
            Self::Default(inner) => inner.$method($($argument),*),
            Self::Pcre2(inner, ..) => inner.$method($($argument),*),
            Self::Literal(inner) => inner.$method($($argument),*),
        }
    };
}

impl Matcher for Engine {
    type Captures = Groups;
    type Error = io::Error;

    #[inline]
    fn find_at(&self, text: &[u8], at: usize) -> io::Result<Option<Match>> {
        search!(self, find_at(text, at))
    }

    #[inline]
    fn shortest_match_at(&self, text: &[u8], at: usize) -> io::Result<Option<usize>> {
        search!(self, shortest_match_at(text, at))
    }

    #[inline]
    fn find_candidate_line(&self, text: &[u8]) -> io::Result<Option<LineMatchKind>> {
        search!(self, find_candidate_line(text))
    }

    fn new_captures(&self) -> io::Result<Groups> {
        Ok(match self {
            Self::Default(matcher) => Groups::Default(matcher.new_captures()?),
            Self::Literal(matcher) => Groups::Literal(matcher.new_captures()?),
            Self::Pcre2(matcher, _) => {
                Groups::Pcre2(matcher.new_captures().map_err(io::Error::other)?)
            }
        })
    }

    fn captures_at(&self, text: &[u8], at: usize, groups: &mut Groups) -> io::Result<bool> {
        match (self, groups) {
            (Self::Default(matcher), Groups::Default(own)) => {
                Ok(matcher.captures_at(text, at, own)?)
            }
            (Self::Pcre2(matcher, _), Groups::Pcre2(own)) => {
                matcher.captures_at(text, at, own).map_err(io::Error::other)
            }
            (Self::Literal(matcher), Groups::Literal(own)) => {
                Ok(matcher.captures_at(text, at, own)?)
            }
            _ => unreachable!("the groups come from `new_captures`"),
        }
    }

    fn capture_count(&self) -> usize {
        either!(self, capture_count())
    }

    fn capture_index(&self, name: &str) -> Option<usize> {
        either!(self, capture_index(name))
    }

    #[inline]
    fn non_matching_bytes(&self) -> Option<&ByteSet> {
        either!(self, non_matching_bytes())
    }

    #[inline]
    fn line_terminator(&self) -> Option<LineTerminator> {
        either!(self, line_terminator())
    }
}

impl Captures for Groups {
    fn len(&self) -> usize {
        either!(self, len())
    }

    fn get(&self, group: usize) -> Option<Match> {
        either!(self, get(group))
    }
}
