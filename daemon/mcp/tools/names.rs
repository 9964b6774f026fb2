//! `find_definition` and `complete_identifier`.

use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use strdb::internal::protocol::{Reply as Message, Request};
use strdb::{Definition, DefinitionsQuery, Identifiers, PrefixQuery, Result, SymbolKind};

use super::read::Text;
use super::{Tool, describe, hints, limit_or};
use crate::mcp::reply::{Reply, excerpt};
use crate::mcp::workspace::{Place, Root, Workspace};

const USUAL_LIMIT: usize = 20;
const MOST_GUESSES: usize = 8;
const LONGEST_HEAD: usize = 200;
/// The only definition of a name comes with its code, up to this many lines, since that is asked for next.
const LONGEST_QUOTED: u32 = 60;

#[derive(Deserialize, JsonSchema)]
pub struct FindDefinition {
    /// Such as `count`, or `Shelf.count` for a member.
    name: String,
    /// A file or folder to keep to.
    path: Option<String>,
    /// Default: 20.
    limit: Option<usize>,
}

impl Tool for FindDefinition {
    const NAME: &str = "find_definition";
    const DESCRIPTION: &str = "Find where a function, type, macro or constant is defined, the likeliest first. \
        A short one that has no namesake comes with its code.";

    fn run(self, workspace: &Workspace) -> Result<String> {
        let (places, mut reply) = (workspace.places(self.path.as_deref())?, Reply::default());
        let (name, limit) =
            (self.name.trim().trim_end_matches("()"), limit_or(self.limit, USUAL_LIMIT));
        let found = definitions(DefinitionsQuery::new(name).limit(limit + 1), &places, &mut reply)?;
        if found.is_empty() {
            reply.offer("No definition.\n");
            suggest(name, &places, &mut reply)?;
            return Ok(reply.finish());
        }
        let is_body =
            |own: &Definition| !own.symbol.is_declaration && own.symbol.kind != SymbolKind::Block;
        let (root, first) = &found[0];
        let is_quoted = is_body(first)
            && (1..LONGEST_QUOTED).contains(&(first.symbol.end_line - first.symbol.start_line))
            && !found[1..].iter().any(|(_, other)| is_body(other));
        if is_quoted {
            reply.offer(&format!(
                "{}:{} [{}]\n",
                root.show(first.path()),
                first.symbol.line,
                label(first)
            ));
            let text = Text::of(root, first.path(), &mut reply)?;
            text.quote(text.lines_of(&first.symbol), &mut reply);
        }
        let rest = found.iter().take(limit).skip(usize::from(is_quoted));
        let count = rest.take_while(|(root, own)| reply.offer(&row(root, own))).count();
        if count + usize::from(is_quoted) < found.len() {
            reply.remark("cut; for more, raise `limit`, or narrow `name` or `path`");
        }
        Ok(reply.finish())
    }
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

/// Says what is defined there under a name like this.
pub fn suggest(name: &str, places: &[Place], reply: &mut Reply) -> Result<()> {
    let bare = name.rsplit(['.', ':', '#']).find(|part| !part.is_empty()).unwrap_or(name);
    let near =
        definitions(DefinitionsQuery::new(bare).fuzzy(true).limit(MOST_GUESSES), places, reply)?;
    if near.is_empty() {
        let roots = Vec::from_iter(places.iter().map(|place| place.root.clone()));
        let spellings =
            hints::near_spellings(bare, &roots).map(|own| format!("; {own}")).unwrap_or_default();
        reply.remark(&format!(
            "hint: `search` finds fields, locals and what a dependency defines{spellings}"
        ));
    } else {
        reply.remark("hint: these have names like it");
        reply.offer(&near.iter().map(|(root, own)| row(root, own)).collect::<String>());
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
