//! The code in a Jupyter notebook, on the lines of the notebook's own file.
//!
//! A notebook is turned into a text that has the same lines, with each string of a code cell unescaped
//! on its line and all else left out. There a line of code ends in `\r`, since several may share one
//! line of the file, and each cell begins with a form feed.

use std::ops::Range;

use super::count_newlines;
use super::lexer::Token;

const CELL: u8 = 0x0c;

#[derive(Default)]
struct Cell {
    start: usize,
    is_code: bool,
    /// The JSON strings of its source.
    strings: Vec<Range<usize>>,
}

pub(super) fn code(json: &[u8]) -> Vec<u8> {
    let (mut text, mut done) = (Vec::new(), 0);
    let mut catch_up = |text: &mut Vec<u8>, to: usize| {
        text.resize(text.len() + count_newlines(&json[done..to]), b'\n');
        done = to;
    };
    for cell in cells(json) {
        catch_up(&mut text, cell.start);
        text.push(CELL);
        for string in cell.strings.into_iter().filter(|_| cell.is_code) {
            catch_up(&mut text, string.start);
            let source: String = serde_json::from_slice(&json[string]).unwrap_or_default();
            let source =
                source.replace("\r\n", "\r").replace('\n', "\r").replace(char::from(CELL), " ");
            text.extend(source.bytes());
        }
        text.extend((cell.is_code && !text.ends_with(b"\r")).then_some(b'\r'));
    }
    text
}

/// Finds the cells by the depth of their brackets, so that even a file that is cut short has some.
fn cells(json: &[u8]) -> Vec<Cell> {
    let (mut cells, mut at) = (Vec::<Cell>::new(), 0);
    // The key that is being read in each open object.
    let mut keys: Vec<&[u8]> = Vec::new();
    while let Some(&byte) = json.get(at) {
        let start = at;
        at += 1;
        match byte {
            b'{' | b'[' => {
                keys.push(b"");
                let is_cell = matches!(past_worksheet(&keys), [b"\"cells\"", _, _]);
                cells.extend(is_cell.then(|| Cell { start, ..Cell::default() }));
            }
            b'}' | b']' => drop(keys.pop()),
            b'"' => {
                while json.get(at).is_some_and(|&byte| byte != b'"') {
                    at += 1 + usize::from(json[at] == b'\\');
                }
                at = json.len().min(at + 1);
                let string = &json[start..at];
                if let Some(key) =
                    keys.last_mut().filter(|_| json[at..].trim_ascii_start().starts_with(b":"))
                {
                    *key = string;
                    continue;
                }
                match (past_worksheet(&keys), cells.last_mut()) {
                    ([b"\"cells\"", _, b"\"cell_type\""], Some(cell)) => {
                        cell.is_code = string == b"\"code\""
                    }
                    ([b"\"cells\"", _, b"\"source\"" | b"\"input\"", ..], Some(cell)) => {
                        cell.strings.push(start..at)
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }
    cells
}

/// Up to version 3 of the format, the cells are in a list of worksheets.
fn past_worksheet<'k, 'j>(keys: &'k [&'j [u8]]) -> &'k [&'j [u8]] {
    match keys {
        [b"\"worksheets\"", _, rest @ ..] => rest,
        _ => keys,
    }
}

/// Whether a line of code ends between these two tokens, which may share a line of the file.
pub(crate) fn is_line_end_between(before: &Token, after: &Token, text: &[u8]) -> bool {
    text[before.end as usize..after.start as usize].contains(&b'\r')
}

/// The same bytes with the code's own line ends, for the lexer.
pub(super) fn with_code_lines(text: &[u8]) -> Vec<u8> {
    let swap = |&byte| match byte {
        b'\r' => b'\n',
        b'\n' => b' ',
        other => other,
    };
    text.iter().map(swap).collect()
}

/// Puts tokens that were lexed [`with_code_lines`] back on the lines of the file.
pub(super) fn restore_lines(tokens: &mut [Token], text: &[u8]) {
    let (mut line, mut done) = (1, 0);
    let mut line_at = |at: u32| {
        line += count_newlines(&text[done..at as usize]) as u32;
        done = at as usize;
        line
    };
    tokens.iter_mut().for_each(|token| {
        (token.line, token.end_line) = (line_at(token.start), line_at(token.end))
    });
}

/// For each line of the code, the line of the file that it is on.
pub(super) fn file_lines(text: &[u8]) -> Vec<u32> {
    let mut line = 1;
    let line_of = |code: &[u8]| {
        line += count_newlines(code) as u32;
        line
    };
    text.split(|&byte| byte == b'\r').map(line_of).collect()
}

/// Where each cell begins in what [`code`] gave.
pub(crate) fn cell_starts(text: &[u8]) -> Vec<usize> {
    memchr::memchr_iter(CELL, text).collect()
}
