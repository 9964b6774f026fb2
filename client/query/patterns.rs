//! Gathers a search's patterns, and refuses too many before they take much memory.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use strdb::internal::base::{AtPath, Limited};
use strdb::internal::query::MOST_PATTERN_BYTES;
use strdb::{Error, Result};

#[derive(Default)]
pub struct Patterns {
    /// In the order in which they first came.
    pub distinct: Vec<String>,
    seen: foldhash::HashSet<String>,
    bytes: usize,
}

impl Patterns {
    pub fn add(&mut self, pattern: &str) -> Result<()> {
        if self.seen.contains(pattern) {
            return Ok(());
        }
        self.bytes += pattern.len();
        if self.bytes > MOST_PATTERN_BYTES {
            return Err(Error::Invalid(format!(
                "the patterns are over the limit of {MOST_PATTERN_BYTES} bytes; split the search"
            )));
        }
        self.seen.insert(pattern.into());
        self.distinct.push(pattern.into());
        Ok(())
    }

    /// Adds each line of `file`.
    pub fn read(&mut self, name: &Path, file: impl Read) -> Result<()> {
        let (mut lines, mut line) = (BufReader::new(Limited::new(file)), Vec::new());
        for number in 1u64.. {
            line.clear();
            if lines.read_until(b'\n', &mut line).at(name)? == 0 {
                break;
            }
            let text = line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(&line);
            let pattern = grep_cli::pattern_from_bytes(text)
                .map_err(|error| Error::Invalid(format!("{}:{number}: {error}", name.display())))?;
            self.add(pattern)?;
        }
        Ok(())
    }
}
