//! `find_files`.

use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use strdb::internal::protocol::{Reply as Message, Request};
use strdb::internal::report::counted;
use strdb::{Error, FilesQuery, Result};

use super::{Tool, limit_or};
use crate::mcp::cursor::Cursor;
use crate::mcp::names::{self, shown};
use crate::mcp::reply::Reply;
use crate::mcp::workspace::{Root, Workspace};

const USUAL_LIMIT: usize = 200;
/// Of the paths that have only the letters of a word, few are ever wanted.
const USUAL_GUESSES: usize = 10;

#[derive(Deserialize, JsonSchema)]
pub struct FindFiles {
    /// Words or letters of a path, in any case, such as `shelf view`; or a glob, such as `src/**/*.rs`.
    pattern: String,
    /// Default: 200.
    limit: Option<usize>,
    /// From a reply that was cut, to go on.
    cursor: Option<String>,
}

impl Tool for FindFiles {
    const NAME: &str = "find_files";
    const DESCRIPTION: &str = "List the project's files by a half-remembered name, a folder or a glob, the best fit first.";

    fn run(self, workspace: &Workspace) -> Result<String> {
        let (mut reply, mut found, mut guesses) = (Reply::default(), Vec::new(), Vec::new());
        let named = workspace.existing(&names::parse(&self.pattern));
        let mut ranking = FilesQuery::all();
        for root in workspace.roots() {
            let filter = Filter::new(root.relative(&self.pattern), named.is_some());
            let [sure, unsure] = filter.apply(root, &mut reply)?;
            found.extend(sure);
            guesses.extend(unsure);
            ranking = filter.query;
        }
        // A file that is named is given even if it is ignored.
        found.extend(named.iter().filter(|own| !own.is_folder).map(|own| own.root.name(&own.path)));
        let (mut found, usual) =
            if found.is_empty() { (guesses, USUAL_GUESSES) } else { (found, USUAL_LIMIT) };
        // What a folder or a glob holds is easier to read in the order of its paths.
        let is_ranked = !has_wildcards(&self.pattern) && !named.is_some_and(|own| own.is_folder);
        let key = |path: &Path| {
            let rank = is_ranked.then(|| ranking.rank_of(workspace.within_root(path)));
            (rank.flatten(), workspace.section(path), path.to_owned())
        };
        found.sort_by_cached_key(|path| key(path));
        found.dedup();
        let cursor = self.cursor.as_deref().map(Cursor::parse).transpose()?;
        let rest = &found
            [cursor.map_or(0, |own| found.partition_point(|path| key(path) < key(&own.path)))..];
        let page = rest.iter().take(limit_or(self.limit, usual));
        let count = page.take_while(|path| reply.offer(&format!("{}\n", shown(path)))).count();
        if let Some(next) = rest.get(count) {
            reply.remark(&counted(found.len() as u64, "file"));
            reply.cut(&Cursor::spell(next, &[]));
        } else if found.is_empty() {
            reply.offer("No files.\n");
            reply.remark("hint: an ignored file is listed only by its whole path; `search` has `include_ignored`");
        } else if count == 0 {
            reply.offer("Nothing lies past that cursor.\n");
        }
        Ok(reply.finish())
    }
}

fn has_wildcards(pattern: &str) -> bool {
    pattern.contains(['*', '?', '[', '{'])
}

/// Case, `-` and `_` do not count.
fn squeezed(text: &str) -> String {
    text.to_lowercase().replace(['-', '_'], "")
}

struct Filter {
    query: FilesQuery,
    words: Vec<String>,
    glob: Result<Gitignore, ignore::Error>,
    is_glob: bool,
}

impl Filter {
    fn new(pattern: &str, exists: bool) -> Self {
        let pattern = if pattern == "." { "" } else { pattern };
        let (is_glob, mut glob) = (has_wildcards(pattern) && !exists, GitignoreBuilder::new("."));
        Self {
            query: if is_glob { FilesQuery::all() } else { FilesQuery::fuzzy(pattern).limit(0) },
            words: pattern.split_whitespace().map(squeezed).collect(),
            glob: if is_glob {
                glob.add_line(None, pattern).and_then(|own| own.build())
            } else {
                glob.build()
            },
            is_glob,
        }
    }

    /// The paths that have the words or match the glob, and those that have only their letters. Brackets are
    /// common in the names of folders, so a glob that is not valid is an error only if no path holds it.
    fn apply(&self, root: &Root, reply: &mut Reply) -> Result<[Vec<PathBuf>; 2]> {
        let (mut sure, mut unsure) = (Vec::new(), Vec::new());
        root.ask(Request::Files(self.query.clone()), reply, |message| {
            let Message::Files(found) = message else { return };
            // In a submodule or a worktree, `.git` is a file.
            for path in found.iter().map(|file| file.path()).filter(|path| !path.ends_with(".git"))
            {
                let text = squeezed(&path.to_string_lossy());
                if self.words.iter().all(|word| text.contains(word))
                    || self.glob.as_ref().is_ok_and(|glob| glob.matched(path, false).is_ignore())
                {
                    sure.push(root.name(path));
                } else if !self.is_glob {
                    unsure.push(root.name(path));
                }
            }
        })?;
        match &self.glob {
            Err(error) if sure.is_empty() => Err(Error::Invalid(format!("`pattern`: {error}"))),
            _ => Ok([sure, unsure]),
        }
    }
}
