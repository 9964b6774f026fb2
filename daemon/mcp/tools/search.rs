//! `search`: counts every match, and shows one page of them, source first.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use strdb::internal::protocol::{Reply as Message, Request};
use strdb::internal::query::Section;
use strdb::internal::report::counted;
use strdb::{MatchedLine, Query, Result, Symbol};

use super::{Tool, describe, hints, limit_or};
use crate::mcp::cursor::Cursor;
use crate::mcp::reply::{Reply, excerpt};
use crate::mcp::workspace::{Place, Root, Workspace};
use crate::switches;

const USUAL_LIMIT: usize = 100;
/// More of either would leave a reply no room for a second match.
const MOST_CONTEXT: u64 = 20;
const LONGEST_LINE: usize = 400;
/// Up to this many lines are counted at a glance, and need no totals.
const FEW_LINES: u64 = 10;

#[derive(Clone, Deserialize, JsonSchema)]
pub struct Search {
    /// Text to find.
    pub pattern: String,
    /// Whether the pattern is a regex. Look-around works. Default: false.
    pub regex: Option<bool>,
    /// Default: only if the pattern has a capital.
    pub case_sensitive: Option<bool>,
    /// Default: false.
    pub whole_word: Option<bool>,
    /// A file or folder to keep to.
    pub path: Option<String>,
    /// Only files that match, such as `*.rs` or `src/**`; with a leading `!`, none that do.
    pub globs: Option<Vec<String>>,
    /// Also search what .gitignore leaves out. Default: false.
    pub include_ignored: Option<bool>,
    /// The matching `lines` (default), the `files` with a count for each, or one `count`.
    pub output: Option<Output>,
    /// Lines to show on each side of a match, 20 at most. Default: 0.
    pub context: Option<u64>,
    /// The most matching lines, or files. Default: 100.
    pub limit: Option<usize>,
    /// From a reply that was cut, to go on.
    pub cursor: Option<String>,
}

#[derive(Clone, Copy, Default, Deserialize, JsonSchema, PartialEq)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub enum Output {
    #[default]
    Lines,
    Files,
    Count,
}

impl Tool for Search {
    const NAME: &str = "search";
    const DESCRIPTION: &str = "Search the project's text. Gives matching lines by file as `number:text`, each \
        under the function that holds it, with source before tests and docs.";

    fn run(self, workspace: &Workspace) -> Result<String> {
        let places = workspace.places(self.path.as_deref())?;
        let (output, mut reply) = (self.output.unwrap_or_default(), Reply::default());
        let mut page = Page {
            workspace,
            output,
            limit: limit_or(self.limit, USUAL_LIMIT),
            cursor: self.cursor.as_deref().map(Cursor::parse).transpose()?,
            files: BTreeMap::new(),
            items: 0,
            totals: Totals::default(),
        };
        for place in &places {
            let mut current: Option<File> = None;
            place.root.ask(Request::Find(self.query(workspace, place)), &mut reply, |message| {
                let Message::Line(line) = message else { return };
                current
                    .take_if(|file| file.path != line.path())
                    .into_iter()
                    .for_each(|file| page.add(file));
                current
                    .get_or_insert_with(|| File::new(place.root, line.path()))
                    .hits
                    .push(Hit::from(&line));
            })?;
            current.into_iter().for_each(|file| page.add(file));
        }
        if page.totals.files == 0 {
            reply.offer("No matches.\n");
            hints::for_search(&self, workspace).iter().for_each(|hint| reply.remark(hint));
        } else if output == Output::Count {
            reply.offer(&format!("{}\n", page.totals.words()));
        } else {
            self.show(&page, &mut reply)?;
        }
        Ok(reply.finish())
    }
}

impl Search {
    fn matcher(&self) -> Query {
        let is_regex = self.regex == Some(true);
        let seeks_return =
            self.pattern.contains('\r') || (is_regex && self.pattern.contains("\\r"));
        switches::query(&self.pattern, self.regex, self.case_sensitive, self.whole_word)
            .crlf(!seeks_return)
            .multiline(self.pattern.contains('\n'))
    }

    pub fn query(&self, workspace: &Workspace, place: &Place) -> Query {
        let mut query = self.matcher().hidden(true).glob("!.git").notes(true).path(&place.path);
        for glob in self.globs.iter().flatten() {
            let (mark, glob) = glob.strip_prefix('!').map_or(("", &glob[..]), |rest| ("!", rest));
            let glob = place.root.relative(glob);
            let named =
                workspace.existing(glob.as_ref()).filter(|own| std::ptr::eq(own.root, place.root));
            // What exists is meant as it is written, brackets and all, and is searched even if it is ignored.
            let literal =
                |c: char| if "[]{}*?\\#!".contains(c) { format!("\\{c}") } else { c.into() };
            let glob =
                if named.is_some() { glob.chars().map(literal).collect() } else { glob.to_owned() };
            query = query.narrowing_glob(format!("{mark}{glob}"));
            if let Some(named) =
                named.filter(|own| mark.is_empty() && own.path.starts_with(&place.path))
            {
                query = query.path(named.path);
            }
        }
        query.ignored(self.include_ignored == Some(true))
    }

    fn show(&self, page: &Page, reply: &mut Reply) -> Result<()> {
        let (mut left, mut next) = (page.limit, None);
        for ((_, name), file) in &page.files {
            let items = match page.output {
                _ if left == 0 => Vec::new(),
                Output::Lines => self.lines(file, left, reply)?,
                _ => vec![format!("{}:{}\n", file.root.show(&file.path), file.hits.len())],
            };
            let shown = items.iter().take_while(|item| reply.offer(item)).count();
            left -= shown;
            if shown < file.items(page.output) {
                let rest = if file.first + shown > 0 {
                    file.texts().split_off(file.first + shown)
                } else {
                    Vec::new()
                };
                next = Some(Cursor::spell(name, &rest));
                break;
            }
        }
        if page.files.is_empty() {
            reply.offer("Nothing lies past that cursor.\n");
        }
        if page.totals.lines() > FEW_LINES || next.is_some() {
            reply.remark(&page.totals.words());
        }
        next.iter().for_each(|cursor| reply.cut(cursor));
        Ok(())
    }

    /// At most `most` of the file's matches, each with the heading, function and context that go with it.
    fn lines(&self, file: &File, most: usize, reply: &mut Reply) -> Result<Vec<String>> {
        let context = self.context.unwrap_or(0).min(MOST_CONTEXT);
        let mut around = BTreeMap::new();
        if context > 0 {
            let query = self.matcher().path(&file.path).context(context as usize, context as usize);
            file.root.ask(Request::Find(query), reply, |message| match message {
                Message::Line(line) if line.ranges.is_empty() => {
                    drop(around.insert(line.number, Hit::from(&line).text))
                }
                _ => {}
            })?;
        }
        let (symbols, mut last_holder) = (file.symbols(), None);
        let mut items = Vec::new();
        for hit in file.hits[file.first..].iter().take(most) {
            let mut item = if items.is_empty() {
                format!("{}\n", file.root.show(&file.path))
            } else {
                String::new()
            };
            let holds = |own: &&Symbol| {
                own.holds_code() && (own.start_line..=own.end_line).contains(&(hit.number as u32))
            };
            let holder = symbols.iter().rfind(holds);
            item.extend(
                holder
                    .filter(|_| holder != last_holder)
                    .map(|own| format!("[in {}]\n", describe(own))),
            );
            last_holder = holder;
            let mut line_of_context =
                |number| Some(format!("{number}-{}\n", around.remove(&number)?));
            item.extend(
                (hit.number.saturating_sub(context)..hit.number).filter_map(&mut line_of_context),
            );
            item += &format!("{}:{}\n", hit.number, hit.text);
            item.extend((hit.number + 1..=hit.number + context).map_while(&mut line_of_context));
            items.push(item);
        }
        Ok(items)
    }
}

struct Hit {
    number: u64,
    text: String,
}

impl From<&MatchedLine> for Hit {
    fn from(line: &MatchedLine) -> Self {
        let at = line.ranges.first().map_or(0, |range| range.start);
        Self { number: line.number, text: excerpt(line.text.trim_ascii_end(), at, LONGEST_LINE) }
    }
}

struct File<'a> {
    root: &'a Root,
    path: PathBuf,
    hits: Vec<Hit>,
    /// The first of them that no earlier page has shown.
    first: usize,
}

impl<'a> File<'a> {
    fn new(root: &'a Root, path: &Path) -> Self {
        Self { root, path: path.into(), hits: Vec::new(), first: 0 }
    }

    fn texts(&self) -> Vec<&str> {
        self.hits.iter().map(|hit| &hit.text[..]).collect()
    }

    fn items(&self, output: Output) -> usize {
        if output == Output::Lines { self.hits.len() - self.first } else { 1 }
    }

    /// None for a file that cannot be outlined, whose matches are shown all the same.
    fn symbols(&self) -> Vec<Symbol> {
        self.root.outline(&self.path, &self.root.text(&self.path).unwrap_or_default())
    }
}

/// Keeps the first files from the cursor on: those that fill a page, and one item more.
struct Page<'a> {
    workspace: &'a Workspace,
    output: Output,
    limit: usize,
    cursor: Option<Cursor>,
    files: BTreeMap<(Section, PathBuf), File<'a>>,
    items: usize,
    totals: Totals,
}

impl<'a> Page<'a> {
    fn add(&mut self, mut file: File<'a>) {
        let name = file.root.name(&file.path);
        let key = (self.workspace.section(&name), name);
        self.totals.files += 1;
        *self.totals.lines.entry(key.0).or_default() += file.hits.len() as u64;
        match &self.cursor {
            Some(cursor) if cursor.path == key.1 && self.output == Output::Lines => {
                file.first = cursor.shown_of(&file.texts());
            }
            Some(cursor)
                if (key.0, &key.1) < (self.workspace.section(&cursor.path), &cursor.path) =>
            {
                return;
            }
            _ => {}
        }
        self.items += file.items(self.output);
        self.files.insert(key, file);
        while let Some(last) = self.files.last_entry()
            && self.items - last.get().items(self.output) > self.limit
        {
            self.items -= last.remove().items(self.output);
        }
    }
}

#[derive(Default)]
struct Totals {
    files: u64,
    lines: BTreeMap<Section, u64>,
}

impl Totals {
    fn lines(&self) -> u64 {
        self.lines.values().sum()
    }

    fn words(&self) -> String {
        let all = format!("{} in {}", counted(self.lines(), "line"), counted(self.files, "file"));
        let parts =
            self.lines.iter().map(|(section, lines)| format!("{lines} in {}", section.name()));
        match self.lines.len() {
            1 => all,
            _ => format!("{all}: {}", parts.collect::<Vec<_>>().join(", ")),
        }
    }
}
