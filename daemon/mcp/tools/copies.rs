//! `find_similar_code` and `find_duplicates`.

use std::cmp::Reverse;

use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use strdb::internal::base::{DupesSettings, Environment, Noise};
use strdb::internal::protocol::{Reply as Message, Request};
use strdb::internal::query::{Gates, Like, query_with};
use strdb::internal::report::{Report, counted};
use strdb::{CloneGroup, DuplicatesQuery, FilesQuery, Occurrence, Result};

use super::Tool;
use super::read::Text;
use crate::mcp::names::{on_one_line, shown};
use crate::mcp::reply::Reply;
use crate::mcp::workspace::{Root, Workspace};

const USUAL_GROUPS: usize = 10;
/// Less than a report takes for a block, since a model asks about one small function.
const FEWEST_TOKENS: usize = 30;
/// A search for similar code reads every file, which past this many takes longer than a host will wait.
const MOST_FILES: usize = 10_000;
const MOST_PLACES: usize = 10;
/// The best few places are quoted, unless they are exact copies of one that was.
const MOST_QUOTED: usize = 2;
const LONGEST_QUOTE: u32 = 40;

#[derive(Deserialize, JsonSchema)]
pub struct FindSimilarCode {
    /// A function or a block, of 30 tokens at least.
    code: String,
    /// Such as `python`. Default: the project's most common.
    language: Option<String>,
}

/// A place in the project that is like some lines of the code that was given.
struct Likeness<'a> {
    root: &'a Root,
    place: Occurrence,
    given: Occurrence,
    similarity: u8,
    tokens: usize,
}

impl Tool for FindSimilarCode {
    const NAME: &str = "find_similar_code";
    const DESCRIPTION: &str = "Before adding code, find whether the project has it already, even with other names or changes.";

    fn run(self, workspace: &Workspace) -> Result<String> {
        let (mut reply, mut copies) = (Reply::default(), Vec::new());
        let query = self.query();
        for root in workspace.roots() {
            let (mut skipped, is_large) = (Vec::new(), is_large(root)?);
            if is_large {
                reply.note(format!(
                    "with over {MOST_FILES} files, only exact and renamed copies are looked for"
                ));
            }
            let query = query.clone().similar(!is_large).ignore_identifiers(is_large);
            root.ask(Request::Duplicates(query.into()), &mut reply, |message| match message {
                Message::Groups(groups) => {
                    copies.extend(groups.into_iter().flat_map(|own| copies_in(root, own)))
                }
                Message::Totals(_, files, _) => skipped = files,
                _ => {}
            })?;
            if let Some(first) = skipped.first() {
                let (files, name) =
                    (counted(skipped.len() as u64, "file"), root.show(first.path()));
                reply.note(format!("{files} not compared, such as {name}: {}", first.reason));
            }
        }
        let copies = best_of(copies);
        reply.offer(&match copies.len() {
            0 => format!("No similar code. Fewer than {FEWEST_TOKENS} tokens never match; `search` finds those.\n"),
            count => format!("The project has code like this at {}.\n", counted(count as u64, "place")),
        });
        for (at, copy) in copies.iter().enumerate().take(MOST_PLACES) {
            reply.offer(&copy.heading());
            if at == 0 || (at < MOST_QUOTED && copy.similarity < 100) {
                copy.quote(&mut reply)?;
            }
        }
        if let more @ 1.. = copies.len().saturating_sub(MOST_PLACES) {
            reply.remark(&format!("{more} more are less alike"));
        }
        Ok(reply.finish())
    }
}

impl FindSimilarCode {
    /// Nothing is noise to somebody who asks about it.
    fn query(self) -> DuplicatesQuery {
        use Noise::{Declarations, Examples, Fragments, Repetition, Tables};
        let include = vec![Declarations, Examples, Fragments, Repetition, Tables];
        let query = query_with(DupesSettings { include, ..DupesSettings::default() });
        let like = Like {
            name: b"(your code)".into(),
            text: self.code.into(),
            language: self.language,
            own_path: None,
            least_if_short: Some((FEWEST_TOKENS, 1)),
        };
        like.narrow(query.ignore_tests(false).min_lines(1))
    }
}

fn is_large(root: &Root) -> Result<bool> {
    let (request, mut is_cut) = (Request::Files(FilesQuery::all().limit(MOST_FILES)), false);
    root.ask(request, &mut Reply::default(), |message| {
        is_cut |= matches!(message, Message::Truncated)
    })?;
    Ok(is_cut)
}

fn copies_in(root: &Root, group: CloneGroup) -> Vec<Likeness<'_>> {
    let CloneGroup { occurrences, similarity, tokens, .. } = group;
    // The given code sorts first, and may repeat itself.
    let given = occurrences[0].clone();
    let places = occurrences.into_iter().filter(|own| own.path() != given.path());
    places.map(|place| Likeness { root, place, given: given.clone(), similarity, tokens }).collect()
}

/// Those that share the most first, and of any that overlap only the best.
fn best_of(mut copies: Vec<Likeness>) -> Vec<Likeness> {
    copies.sort_by_key(|copy| Reverse(copy.tokens * usize::from(copy.similarity)));
    let mut best = Vec::<Likeness>::new();
    for copy in copies {
        let overlaps = |other: &Likeness| {
            std::ptr::eq(other.root, copy.root)
                && other.place.path() == copy.place.path()
                && other.place.start_line <= copy.place.end_line
                && copy.place.start_line <= other.place.end_line
        };
        if !best.iter().any(overlaps) {
            best.push(copy);
        }
    }
    best
}

impl Likeness<'_> {
    fn heading(&self) -> String {
        let Self { root, place, given, similarity, .. } = self;
        let within =
            place.within.as_ref().map(|name| format!(" in {}", on_one_line(name.as_bytes())));
        format!(
            "{}:{}-{}{}: {similarity}% like your lines {}-{}\n",
            root.show(place.path()),
            place.start_line,
            place.end_line,
            within.unwrap_or_default(),
            given.start_line,
            given.end_line
        )
    }

    fn quote(&self, reply: &mut Reply) -> Result<()> {
        let (start, end) = (self.place.start_line, self.place.end_line);
        let last = end.min(start + LONGEST_QUOTE - 1);
        let text = Text::of(self.root, self.place.path(), reply)?;
        if text.quote(start as usize..=last as usize, reply) && last < end {
            reply.remark(&counted((end - last).into(), "more line"));
        }
        Ok(())
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct FindDuplicates {
    /// A folder to compare within, or a file to compare with the whole project.
    path: Option<String>,
    /// A git revision, such as `HEAD` or `main`.
    since: Option<String>,
    /// The most groups. Default: 10.
    limit: Option<usize>,
}

impl Tool for FindDuplicates {
    const NAME: &str = "find_duplicates";
    const DESCRIPTION: &str = "List repeated blocks of code, the most worth factoring out first. With `since`, the \
        copies written since that git revision, and the copies that missed an edit.";

    /// The reply is the report that people get.
    fn run(self, workspace: &Workspace) -> Result<String> {
        let (mut reply, mut text) = (Reply::default(), Vec::new());
        for place in workspace.places(self.path.as_deref())? {
            let query = match place.is_folder {
                true if place.path.as_os_str().is_empty() => DuplicatesQuery::new(),
                true => DuplicatesQuery::new().path(&place.path),
                false => DuplicatesQuery::new().involving(&place.path, None),
            };
            let environment = Environment::of_this_process(place.root.folder());
            let gates = Gates { since: self.since.clone(), environment, ..Gates::default() };
            let report = Report {
                query,
                gates,
                limit: self.limit.or(Some(USUAL_GROUPS)),
                ..Report::default()
            };
            if workspace.roots().len() > 1 {
                text.extend(format!("[in {}]\n", shown(place.root.folder())).into_bytes());
            }
            place.root.ask(Request::Report(report.into()), &mut reply, |message| {
                if let Message::Output(bytes) = message {
                    text.extend(bytes);
                }
            })?;
        }
        reply.offer(&String::from_utf8_lossy(&text));
        Ok(reply.finish())
    }
}
