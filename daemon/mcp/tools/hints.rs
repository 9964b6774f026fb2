//! What would match, when a search finds nothing. A hint names a place, and quotes no file.

use std::ops::Range;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use strdb::internal::base::Cancel;
use strdb::internal::protocol::{Reply as Message, Request};
use strdb::internal::text::is_identifier_char;
use strdb::{Error, PrefixQuery, Result};

use super::search::Search;
use crate::mcp::names::shown;
use crate::mcp::reply::Reply;
use crate::mcp::workspace::{Root, Workspace};

/// How long a hint may keep the reply waiting, where it needs the disk or a finished index.
const PATIENCE: Duration = Duration::from_secs(2);
/// Only this many words of a pasted message are tried, at two searches for each.
const MOST_WORDS: usize = 40;
const MOST_SPELLINGS: usize = 3;
/// A hint names one of this many matches, in source if it can.
const MOST_MATCHES: usize = 200;

/// The first that applies, the likeliest mistake first.
pub fn for_search(asked: &Search, workspace: &Workspace) -> Option<String> {
    let is_regex = asked.regex == Some(true);
    let has_syntax = asked.pattern.contains(|c| "\\.+*?()|[]{}^$".contains(c));
    let has_ignored_case = match asked.case_sensitive {
        Some(is_sensitive) => !is_sensitive,
        // A regex can spell a capital in other ways.
        None => !is_regex && !asked.pattern.contains(char::is_uppercase),
    };
    let variants = [
        (
            has_syntax && !is_regex,
            "with `regex` true",
            Search { regex: Some(true), ..asked.clone() },
        ),
        (has_syntax && is_regex, "with `regex` false", Search { regex: None, ..asked.clone() }),
        (
            !has_ignored_case,
            "with `case_sensitive` false",
            Search { case_sensitive: Some(false), ..asked.clone() },
        ),
        (
            asked.whole_word == Some(true),
            "with `whole_word` false",
            Search { whole_word: None, ..asked.clone() },
        ),
        (
            asked.path.is_some() || asked.globs.is_some(),
            "without `path` and `globs`",
            Search { path: None, globs: None, ..asked.clone() },
        ),
    ];
    let by_variant = |(_, change, variant): (bool, &str, Search)| {
        Some(format!(
            "{change} it matches, as at {}",
            first_match(&variant, workspace, None).ok()??
        ))
    };
    let hint = variants.into_iter().filter(|(applies, ..)| *applies).find_map(by_variant);
    let hint = hint.or_else(|| {
        let others = [
            in_ignored_files(asked, workspace),
            near_spellings(&asked.pattern, workspace.roots()),
            longest_piece(asked, workspace),
        ];
        Some(others.into_iter().flatten().collect::<Vec<_>>().join("; "))
            .filter(|all| !all.is_empty())
    });
    hint.map(|hint| format!("hint: {hint}"))
}

fn first_match(
    search: &Search,
    workspace: &Workspace,
    cancel: Option<&Cancel>,
) -> Result<Option<String>> {
    let mut found = Vec::new();
    for place in workspace.places(search.path.as_deref())? {
        let root = cancel.map_or_else(|| place.root.clone(), |own| place.root.with_cancel(own));
        // Against the clock, any one will do.
        let limit = if cancel.is_some() { 1 } else { MOST_MATCHES };
        let request = Request::Find(search.query(workspace, &place).limit(limit));
        root.ask(request, &mut Reply::default(), |message| {
            if let Message::Line(line) = message {
                found.push((root.name(line.path()), line.number));
            }
        })?;
    }
    let first = found.iter().min_by_key(|(path, _)| workspace.section(path));
    Ok(first.map(|(path, line)| format!("{}:{line}", shown(path))))
}

/// Gives `work` a flag that is raised when its time is up.
fn briefly<T>(work: impl FnOnce(&Cancel) -> T) -> T {
    let (cancel, (_is_working, wait)) = (Cancel::default(), channel::<()>());
    let timer = cancel.clone();
    std::thread::spawn(move || {
        if wait.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            timer.cancel();
        }
    });
    work(&cancel)
}

/// It names no file, since even the name of an ignored one was not asked for.
fn in_ignored_files(asked: &Search, workspace: &Workspace) -> Option<String> {
    if asked.include_ignored == Some(true) {
        return None;
    }
    let search = Search { include_ignored: Some(true), ..asked.clone() };
    match briefly(|cancel| first_match(&search, workspace, Some(cancel))) {
        Ok(Some(_)) => Some("an ignored file has it, which `include_ignored` would search".into()),
        Err(Error::Cancelled) => {
            Some("ignored files were not searched; see `include_ignored`".into())
        }
        _ => None,
    }
}

/// The project's identifiers that differ from `word` by a slip or two.
pub fn near_spellings(word: &str, roots: &[Root]) -> Option<String> {
    if word.len() < 4 || !word.chars().all(is_identifier_char) {
        return None;
    }
    let typos = if word.len() < 8 { 1 } else { 2 };
    let (query, mut near) = (PrefixQuery::new(word).ignore_case(true).typos(typos), Vec::new());
    let mut keep = |message| {
        if let Message::Identifiers(found) = message {
            near.extend(
                found.into_iter().map(|own| own.identifier).filter(|own| !own.starts_with(word)),
            );
        }
    };
    let mut ask =
        |root: Root| root.ask(Request::Prefix(query.clone()), &mut Reply::default(), &mut keep);
    briefly(|cancel| roots.iter().try_for_each(|root| ask(root.with_cancel(cancel)))).ok()?;
    near.sort_by_key(|own| own.len().abs_diff(word.len()) > typos);
    near.truncate(MOST_SPELLINGS);
    (!near.is_empty()).then(|| format!("the nearest identifiers are {}", near.join(", ")))
}

/// A message that a program printed has values in it, which its source does not.
fn longest_piece(asked: &Search, workspace: &Workspace) -> Option<String> {
    if asked.regex == Some(true) {
        return None;
    }
    let (text, words) = (&asked.pattern, words(&asked.pattern));
    let piece = |first: usize, last: usize| &text[words[first].start..words[last].end];
    let (mut best, mut last) = (None::<(&str, String)>, 1);
    // A piece that matches has no part that does not, so neither end ever moves back.
    for first in 0..words.len() {
        last = last.max(first + 1);
        while last < words.len() {
            let search =
                Search { pattern: piece(first, last).into(), whole_word: None, ..asked.clone() };
            let Some(place) = first_match(&search, workspace, None).ok()? else { break };
            if best.as_ref().is_none_or(|(own, _)| own.len() < search.pattern.len()) {
                best = Some((piece(first, last), place));
            }
            last += 1;
        }
    }
    best.map(|(piece, place)| format!("the longest piece that matches is at {place}: {piece}"))
}

fn words(text: &str) -> Vec<Range<usize>> {
    let mut words = Vec::<Range<usize>>::new();
    for (at, c) in text.char_indices().filter(|(_, c)| is_identifier_char(*c)) {
        match words.last_mut().filter(|word| word.end == at) {
            Some(word) => word.end += c.len_utf8(),
            None => words.push(at..at + c.len_utf8()),
        }
    }
    words.truncate(MOST_WORDS);
    words
}
