//! `find_definition` and `complete_identifier`.

use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use strdb::internal::protocol::{Reply as Message, Request};
use strdb::{Definition, DefinitionsQuery, Error, Identifiers, PrefixQuery, Result, SymbolKind};

use super::read::Text;
use super::{Tool, describe, hints, limit_or};
use crate::mcp::reply::{Reply, excerpt};
use crate::mcp::workspace::{Place, Root, Workspace};

const USUAL_LIMIT: usize = 20;
const MOST_NAMES: usize = 10;
const MOST_GUESSES: usize = 8;
const LONGEST_HEAD: usize = 200;
/// The only definition of a name comes with its code, up to this many lines, since that is asked for next.
const LONGEST_QUOTED: u32 = 60;

#[derive(Deserialize, JsonSchema)]
pub struct FindDefinition {
    /// Such as `count`, or `Shelf.count` for a member; or several, with commas.
    name: String,
    /// A file or folder to keep to.
    path: Option<String>,
    /// Default: 20.
    limit: Option<usize>,
}

impl Tool for FindDefinition {
    const NAME: &str = "find_definition";
    const DESCRIPTION: &str = "Find where a function, type, macro or global is defined, the likeliest first. \
        A short one that has no namesake comes with its code.";

    fn run(self, workspace: &Workspace) -> Result<String> {
        let (places, mut reply) = (workspace.places(self.path.as_deref())?, Reply::default());
        for name in several(&self.name)? {
            define(name, limit_or(self.limit, USUAL_LIMIT), &places, &mut reply)?;
        }
        Ok(reply.finish())
    }
}

/// The names in a list. One with a space in it is a test's title, which may have commas of its own.
pub fn several(list: &str) -> Result<Vec<&str>> {
    let names = list.split(',').map(|name| name.trim().trim_end_matches("()"));
    let names = Vec::from_iter(names.filter(|name| !name.is_empty()));
    if names.is_empty() || names.iter().any(|name| name.contains(' ')) {
        Ok(vec![list])
    } else if names.len() > MOST_NAMES {
        Err(Error::Invalid(format!("one call takes at most {MOST_NAMES} names")))
    } else {
        Ok(names)
    }
}

fn define(name: &str, limit: usize, places: &[Place], reply: &mut Reply) -> Result<()> {
    let found = definitions(DefinitionsQuery::new(name).limit(limit + 1), places, reply)?;
    let Some(((root, first), others)) = found.split_first() else {
        return suggest(name, places, reply);
    };
    let is_body =
        |own: &Definition| !own.symbol.is_declaration && own.symbol.kind != SymbolKind::Block;
    let heading = format!("{}:{} [{}]\n", root.show(first.path()), first.symbol.line, label(first));
    let is_quoted = is_body(first)
        && (1..LONGEST_QUOTED).contains(&(first.symbol.end_line - first.symbol.start_line))
        && !others.iter().any(|(_, other)| is_body(other))
        && reply.offer(&heading);
    if is_quoted {
        let text = Text::of(root, first.path(), reply)?;
        text.quote(text.lines_of(&first.symbol), reply);
    }
    let rest = found.iter().take(limit).skip(usize::from(is_quoted));
    let count = rest.take_while(|(root, own)| reply.offer(&row(root, own))).count();
    if count + usize::from(is_quoted) < found.len() {
        reply.remark("cut; for more, raise `limit`, or narrow `name` or `path`");
    }
    Ok(())
}

/// Those of all the places, the likeliest first.
pub fn definitions<'a>(
    query: DefinitionsQuery,
    places: &[Place<'a>],
    reply: &mut Reply,
) -> Result<Vec<(&'a Root, Definition)>> {
    let mut all = Vec::new();
    for place in places {
        let is_whole = place.path.as_os_str().is_empty();
        let query = if is_whole { query.clone() } else { query.clone().path(&place.path) };
        place.root.ask(Request::Definitions(query), reply, |message| {
            if let Message::Definitions(found) = message {
                all.extend(found.into_iter().map(|own| (place.root, own)));
            }
        })?;
    }
    all.sort_by_key(|(_, own)| own.rank());
    Ok(all)
}

/// Says that nothing there has this name, and what has one like it.
pub fn suggest(name: &str, places: &[Place], reply: &mut Reply) -> Result<()> {
    let bare = name.rsplit(['.', ':', '#']).find(|part| !part.trim().is_empty()).unwrap_or(name);
    let near =
        definitions(DefinitionsQuery::new(bare).fuzzy(true).limit(MOST_GUESSES), places, reply)?;
    let hint = if near.is_empty() {
        let roots = Vec::from_iter(places.iter().map(|place| place.root.clone()));
        hints::near_spellings(bare, &roots)
            .unwrap_or("`search` finds fields, locals and what a dependency defines".into())
    } else {
        "these have names like it".into()
    };
    let rows: String = near.iter().map(|(root, own)| row(root, own)).collect();
    let name = excerpt(name.as_bytes(), 0, LONGEST_HEAD);
    if !reply.offer(&format!("No definition of {name}.\n[hint: {hint}]\n{rows}")) {
        reply.remark("cut; ask for fewer names");
    }
    Ok(())
}

fn label(found: &Definition) -> String {
    let kind = if found.symbol.is_declaration { "declaration" } else { found.symbol.kind.name() };
    format!("{kind} {}", describe(&found.symbol))
}

fn row(root: &Root, found: &Definition) -> String {
    let head = excerpt(found.text.trim_ascii_end(), found.symbol.column as usize, LONGEST_HEAD);
    format!(
        "{}:{} [{}] {}\n",
        root.show(found.path()),
        found.symbol.line,
        label(found),
        head.trim_start()
    )
}

#[derive(Deserialize, JsonSchema)]
pub struct CompleteIdentifier {
    /// Case matters.
    prefix: String,
    /// Default: 20.
    limit: Option<usize>,
}

impl Tool for CompleteIdentifier {
    const NAME: &str = "complete_identifier";
    const DESCRIPTION: &str = "List the identifiers that start with a prefix, the most frequent first, each with its count.";

    fn run(self, workspace: &Workspace) -> Result<String> {
        let (limit, mut reply) = (limit_or(self.limit, USUAL_LIMIT), Reply::default());
        let (query, mut parts) = (PrefixQuery::new(&self.prefix).limit(limit + 1), Vec::new());
        for root in workspace.roots() {
            let mut part = Identifiers::default();
            root.ask(Request::Prefix(query.clone()), &mut reply, |message| {
                if let Message::Identifiers(more) = message {
                    part.found.extend(more);
                }
            })?;
            parts.push((root.folder(), part));
        }
        let found = Identifiers::merge(&query, parts).found;
        let rows =
            found.iter().take(limit).map(|own| format!("{}\t{}\n", own.identifier, own.count));
        if rows.take_while(|row| reply.offer(row)).count() < found.len() {
            reply.remark("cut; for more, raise `limit` or lengthen `prefix`");
        } else if found.is_empty() {
            reply.offer("No identifiers.\n");
            let hint = hints::near_spellings(&self.prefix, workspace.roots());
            hint.iter().for_each(|hint| reply.remark(&format!("hint: {hint}")));
        }
        Ok(reply.finish())
    }
}
