//! Where a list that was cut goes on. It names a place, so edits between two calls make it skip nothing.

use std::path::{Path, PathBuf};

use strdb::internal::base::{as_bytes, as_path};
use strdb::{Error, Result};
use xxhash_rust::xxh3::Xxh3;

pub struct Cursor {
    /// The first file that has not been shown in full.
    pub path: PathBuf,
    /// How many of its lines are still to be shown, and their hash. They are counted from the end, since
    /// the lines before them are the ones that get edited.
    rest: (usize, u32),
}

fn hash(lines: &[&str]) -> u32 {
    let mut hasher = Xxh3::new();
    lines.iter().for_each(|line| hasher.update(line.as_bytes()));
    hasher.digest() as u32
}

impl Cursor {
    /// With no `rest`, the whole file is to come. The path is in hex, so that nobody takes it for a result.
    pub fn spell(path: &Path, rest: &[&str]) -> String {
        let path: String = as_bytes(path).iter().map(|byte| format!("{byte:02x}")).collect();
        match rest.len() {
            0 => format!("{path}:0:0"),
            count => format!("{path}:{count}:{:x}", hash(rest)),
        }
    }

    pub fn parse(given: &str) -> Result<Self> {
        let parse = || {
            let (rest, hash) = given.rsplit_once(':')?;
            let (path, count) = rest.rsplit_once(':')?;
            let byte = |at| u8::from_str_radix(path.get(at..at + 2)?, 16).ok();
            let path: Vec<u8> = (0..path.len()).step_by(2).map(byte).collect::<Option<_>>()?;
            Some(Self {
                path: as_path(&path).into(),
                rest: (count.parse().ok()?, u32::from_str_radix(hash, 16).ok()?),
            })
        };
        parse().ok_or_else(|| Error::Invalid("`cursor` must be what an earlier reply gave".into()))
    }

    /// How many of the file's matching lines have been shown. If the others have changed, it starts again.
    pub fn shown_of(&self, lines: &[&str]) -> usize {
        let (count, expected) = self.rest;
        lines
            .len()
            .checked_sub(count)
            .filter(|&at| count > 0 && hash(&lines[at..]) == expected)
            .unwrap_or(0)
    }
}

#[test]
fn a_cursor_skips_no_line_whatever_was_edited() {
    let cursor = Cursor::parse(&Cursor::spell("a: \"b\".c".as_ref(), &["c", "d"])).unwrap();
    assert_eq!(cursor.path, PathBuf::from("a: \"b\".c"));
    for (lines, shown) in [
        (&["a", "b", "c", "d"][..], 2),
        (&["c", "d"], 0),
        (&["new", "a", "B", "c", "d"], 3),
        (&["a", "b", "c", "d", "new"], 0),
        (&["d"], 0),
    ] {
        assert_eq!(cursor.shown_of(lines), shown, "{lines:?}");
    }
}
