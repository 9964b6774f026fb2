//! Where the duplicated lines are: in which folders, and in which languages.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::paths;
use crate::query::dupes::Summary;
use crate::query::dupes::gate::FileShare;

const MOST_ROWS: usize = 6;

/// A line for the folders and one for the languages, each with the largest shares first.
pub(super) fn lines(files: &[FileShare]) -> Vec<String> {
    let files: Vec<_> = files.iter().filter(|file| file.duplicated_lines > 0).collect();
    let Some(first) = files.first() else { return Vec::new() };
    // A list of one folder says nothing, so it goes down to where the files part.
    let mut top = paths::split(&first.path).0;
    while !files.iter().all(|file| paths::is_under(&file.path, top)) {
        top = paths::split(top).0;
    }
    let folder = |file: &FileShare| {
        let below = memchr::memchr_iter(b'/', &file.path).find(|&slash| slash > top.len());
        match &file.path[..below.unwrap_or(top.len())] {
            [] => "./".into(),
            folder => format!("{}/", String::from_utf8_lossy(folder)),
        }
    };
    let language = |file: &FileShare| file.language.clone().unwrap_or_else(|| "unknown".into());
    vec![
        format!("duplicated lines by folder: {}", shares(&files, folder)),
        format!("duplicated lines by language: {}", shares(&files, language)),
    ]
}

/// The totals of all files at any depth in each folder that has duplicated lines, in path order.
pub(super) fn folders(files: &[FileShare]) -> Vec<(&[u8], Summary)> {
    let mut totals = foldhash::HashMap::<&[u8], Summary>::default();
    for file in files {
        for slash in memchr::memchr_iter(b'/', &file.path).filter(|&slash| slash > 0) {
            let total = totals.entry(&file.path[..slash]).or_default();
            total.files += 1;
            total.lines += u64::from(file.lines);
            total.duplicated_lines += u64::from(file.duplicated_lines);
        }
    }
    let mut all = Vec::from_iter(totals.into_iter().filter(|(_, own)| own.duplicated_lines > 0));
    all.sort_by(|a, b| paths::compare(a.0, b.0));
    all
}

fn shares(files: &[&FileShare], name: impl Fn(&FileShare) -> String) -> String {
    let mut sums = BTreeMap::<String, u64>::new();
    files
        .iter()
        .for_each(|file| *sums.entry(name(file)).or_default() += u64::from(file.duplicated_lines));
    let mut rows = Vec::from_iter(sums);
    rows.sort_by_key(|&(_, lines)| Reverse(lines));
    if rows.len() > MOST_ROWS {
        let rest = rows.split_off(MOST_ROWS - 1);
        rows.push((format!("{} others", rest.len()), rest.iter().map(|(_, lines)| lines).sum()));
    }
    rows.iter().map(|(name, lines)| format!("{lines} in {name}")).collect::<Vec<_>>().join(", ")
}
