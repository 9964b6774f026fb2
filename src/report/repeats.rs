//! Byte-level repeats, as text or as JSON lines.

use serde_json::{Value, json};

use super::escape::for_terminal;
use super::stream;
use super::wording::counted;
use crate::Result;
use crate::advice::{Advice, Audience};
use crate::cancel::Cancel;
use crate::query::Output;
use crate::query::bytes::{self, Place, RepeatsQuery};

const MOST_CHARACTERS: usize = 200;
const MOST_PLACES: usize = 10;

/// Finds and prints the repeats, and returns the exit code: 1 if there is none.
pub fn print_repeats(query: &RepeatsQuery, cancel: &Cancel, output: &mut dyn Output) -> Result<u8> {
    let mut code = 1;
    bytes::repeats(query, cancel, output, |repeat, output| {
        code = 0;
        let (length, text) = (repeat.text.len(), String::from_utf8_lossy(repeat.text));
        stream(output, |out| {
            if query.json {
                let place = |p: &Place| json!({"path": p.path.to_string_lossy(), "offset": p.offset, "line": p.line});
                let occurrences: Value = repeat.places.iter().map(place).collect();
                return writeln!(
                    out,
                    "{}",
                    json!({"length": length, "text": text, "occurrences": occurrences})
                );
            }
            let text = for_terminal(&text, MOST_CHARACTERS);
            writeln!(
                out,
                "{}, {} times: {text}",
                counted(length as u64, "byte"),
                repeat.places.len()
            )?;
            for Place { path, offset, line } in repeat.places.iter().take(MOST_PLACES) {
                writeln!(
                    out,
                    "  {}:{line} (offset {offset})",
                    for_terminal(&path.to_string_lossy(), usize::MAX)
                )?;
            }
            match repeat.places.len().saturating_sub(MOST_PLACES) {
                0 => Ok(()),
                rest => writeln!(
                    out,
                    "  {}",
                    Audience::Command.advise(format!("… and {rest} more"), Advice::ReadJsonRepeats)
                ),
            }
        })
    })?;
    Ok(code)
}
