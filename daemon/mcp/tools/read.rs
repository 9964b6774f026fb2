//! `read` and `outline`.

use std::ops::RangeInclusive;
use std::path::Path;

use bstr::ByteSlice;
use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use strdb::internal::report::{counted, outline_rows};
use strdb::internal::text::with_newlines;
use strdb::{DefinitionsQuery, Error, Result, Symbol};

use super::names::{definitions, several, suggest};
use super::{Tool, describe};
use crate::mcp::names::on_one_line;
use crate::mcp::reply::{Reply, excerpt};
use crate::mcp::workspace::{Place, Root, Workspace};

/// What is read when no end is given.
const USUAL_LINES: usize = 300;
/// A line is cut to the first of these, and to the second if it is read by itself.
const LONGEST_LINE: [usize; 2] = [1000, 25_000];
/// How a line of a comment starts, in most languages.
const COMMENT_MARKS: [&str; 6] = ["//", "/*", "* ", "*/", "# ", "-- "];

/// The lines of a file.
pub struct Text(Vec<Vec<u8>>);

impl Text {
    pub fn of(root: &Root, path: &Path, reply: &mut Reply) -> Result<Self> {
        let text = root.text(path)?;
        if !text.is_utf8() {
            let name = root.show(path);
            reply.note(format!("{name} is not UTF-8, so some characters are shown as \u{fffd}; set `encoding` in strdb.toml"));
        }
        Ok(Self(with_newlines(&text).lines().map(<[u8]>::to_vec).collect()))
    }

    /// With the comment above it.
    pub fn lines_of(&self, symbol: &Symbol) -> RangeInclusive<usize> {
        let is_comment = |line: &&Vec<u8>| {
            let line = [line.trim_ascii(), b" "].concat();
            COMMENT_MARKS.iter().any(|mark| line.starts_with_str(mark))
        };
        let start = symbol.start_line as usize;
        let above = self.0.get(..start - 1).unwrap_or_default();
        start - above.iter().rev().take_while(is_comment).count()..=symbol.end_line as usize
    }

    /// Gives those of the lines that there are. Returns whether there was room for all, and says so if not.
    pub fn quote(&self, lines: RangeInclusive<usize>, reply: &mut Reply) -> bool {
        let longest = LONGEST_LINE[usize::from(lines.start() == lines.end())];
        for (number, line) in lines.map_while(|number| Some((number, self.0.get(number - 1)?))) {
            if !reply.offer(&format!("{number}:{}\n", excerpt(line, 0, longest))) {
                self.cut_before(number, reply);
                return false;
            } else if line.len() > longest {
                reply.note(format!(
                    "a line is cut at {longest} bytes; `search` shows any part of it"
                ));
            }
        }
        true
    }

    fn cut_before(&self, number: usize, reply: &mut Reply) {
        reply.remark(&format!(
            "cut; for more of the {} lines, `read` from `start_line` {number}",
            self.0.len()
        ));
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct Read {
    /// A file.
    path: String,
    /// From 1. Default: 1.
    start_line: Option<usize>,
    /// The last line. Default: 300 lines on.
    end_line: Option<usize>,
    /// In place of lines, a function or type that the file defines, such as `Shelf.count`; or several, with commas.
    symbol: Option<String>,
}

impl Tool for Read {
    const NAME: &str = "read";
    const DESCRIPTION: &str = "Read some lines of a file, or some of its functions and types with their comments, as `number:text`.";

    fn run(self, workspace: &Workspace) -> Result<String> {
        let (file, mut reply) = (workspace.file(&self.path)?, Reply::default());
        let text = Text::of(file.root, &file.path, &mut reply)?;
        // Some models send 0 for each number that they do not need.
        let [start, end] = [self.start_line, self.end_line].map(|line| line.filter(|&own| own > 0));
        match &self.symbol {
            Some(_) if start.or(end).is_some() => {
                return Err(Error::Invalid(
                    "give either `symbol`, or `start_line` and `end_line`".into(),
                ));
            }
            Some(names) => read_symbols(names, file, &text, &mut reply)?,
            None => read_lines(start.unwrap_or(1), end, &text, &mut reply)?,
        }
        Ok(reply.finish())
    }
}

fn read_lines(start: usize, end: Option<usize>, text: &Text, reply: &mut Reply) -> Result<()> {
    let (count, last) = (text.0.len(), end.unwrap_or(start.saturating_add(USUAL_LINES - 1)));
    if count == 0 {
        reply.remark("the file is empty");
    } else if start > count {
        let lines = counted(count as u64, "line");
        return Err(Error::Invalid(format!(
            "`start_line` is past the end of the file, which has {lines}"
        )));
    } else if last < start {
        return Err(Error::Invalid("`end_line` is before `start_line`".into()));
    } else if text.quote(start..=last, reply) && end.is_none() && last < count {
        text.cut_before(last + 1, reply);
    }
    Ok(())
}

/// Gives all that have each name, such as overloads, or a type and its `impl`.
fn read_symbols(names: &str, file: Place, text: &Text, reply: &mut Reply) -> Result<()> {
    let (places, mut symbols, mut missing) = ([file], Vec::new(), Reply::default());
    for name in several(names)? {
        let found = definitions(DefinitionsQuery::new(name).limit(0), &places, reply)?;
        if found.is_empty() {
            suggest(name, &places, &mut missing)?;
        }
        symbols.extend(found.into_iter().map(|(_, own)| own.symbol));
    }
    let missing = missing.finish();
    if symbols.is_empty() {
        return Err(Error::Invalid(format!(
            "that file defines no such `symbol`; `outline` lists what it does\n{missing}"
        )));
    }
    reply.offer(&missing);
    symbols.sort_by_key(|symbol| (symbol.start_line, symbol.depth));
    // A constructor has the name of the class that it lies in.
    symbols.dedup_by(|inner, outer| inner.end_line <= outer.end_line);
    for symbol in &symbols {
        if symbols.len() > 1 {
            reply.offer(&format!("[{}]\n", describe(symbol)));
        }
        if !text.quote(text.lines_of(symbol), reply) {
            break;
        }
    }
    Ok(())
}

#[derive(Deserialize, JsonSchema)]
pub struct Outline {
    /// A file.
    path: String,
}

impl Tool for Outline {
    const NAME: &str = "outline";
    const DESCRIPTION: &str = "List the functions, types and tests in a file, each with its lines.";

    fn run(self, workspace: &Workspace) -> Result<String> {
        let (file, mut reply) = (workspace.file(&self.path)?, Reply::default());
        let text = file.root.text(&file.path)?;
        let symbols = file.root.outline(&file.path, &text);
        let rows = outline_rows(&symbols).into_iter();
        let rows =
            rows.map(|[lines, label]| format!("{lines} {}\n", on_one_line(label.as_bytes())));
        let count = rows.take_while(|row| reply.offer(row)).count();
        let lines = counted(text.lines().count() as u64, "line");
        if let Some(next) = symbols.get(count) {
            let (left, line) = (symbols.len() - count, next.start_line);
            reply.remark(&format!(
                "cut at line {line} of {lines}, with {left} to go; `find_definition` finds any"
            ));
        } else if count == 0 {
            reply.offer(&format!("No definitions in its {lines}.\n"));
        }
        Ok(reply.finish())
    }
}
