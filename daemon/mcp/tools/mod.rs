//! The tools. The comments on their arguments are what a model reads.

mod copies;
mod files;
mod hints;
mod names;
mod read;
mod search;

use rmcp::model::{JsonObject, ToolAnnotations};
use rmcp::schemars::JsonSchema;
use serde::de::DeserializeOwned;
use strdb::{Error, Result, Symbol};

use super::arguments;
use super::workspace::Workspace;

/// The arguments of one tool.
trait Tool: DeserializeOwned + JsonSchema {
    const NAME: &str;
    const DESCRIPTION: &str;

    fn run(self, workspace: &Workspace) -> Result<String>;
}

pub struct Entry {
    pub tool: rmcp::model::Tool,
    pub run: fn(JsonObject, &Workspace) -> Result<String>,
}

fn entry<T: Tool>() -> Entry {
    let tool = rmcp::model::Tool::new(T::NAME, T::DESCRIPTION, arguments::schema::<T>());
    Entry {
        tool: tool.with_annotations(ToolAnnotations::new().read_only(true).open_world(false)),
        run: |given, workspace| {
            let asked = serde_json::from_value::<T>(given.into());
            asked.map_err(|error| Error::Invalid(error.to_string()))?.run(workspace)
        },
    }
}

pub fn all() -> Vec<Entry> {
    vec![
        entry::<search::Search>(),
        entry::<names::FindDefinition>(),
        entry::<read::Read>(),
        entry::<read::Outline>(),
        entry::<files::FindFiles>(),
        entry::<names::CompleteIdentifier>(),
        entry::<copies::FindSimilarCode>(),
        entry::<copies::FindDuplicates>(),
    ]
}

/// A `limit` of 0 leaves only that on bytes. No reply has room for more items than it then gives.
fn limit_or(given: Option<usize>, usual: usize) -> usize {
    const MOST: usize = 20_000;
    given.map_or(usual, |own| if own == 0 { MOST } else { own.min(MOST) })
}

/// Such as `Shelf.count 6-17`. `read` takes the name as a `symbol`.
fn describe(symbol: &Symbol) -> String {
    let owner = symbol.container.as_ref().map(|own| format!("{own}.")).unwrap_or_default();
    let name = super::names::on_one_line(format!("{owner}{}", symbol.name).as_bytes());
    format!("{name} {}-{}", symbol.start_line, symbol.end_line)
}
