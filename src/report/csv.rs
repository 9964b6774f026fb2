//! Duplicates for a spreadsheet: a row for each copy, the best group first.

use std::io::{self, Write};

use super::entries::entry;
use super::escape::for_csv;
use crate::query::dupes::CloneGroup;
use crate::query::dupes::gate::Findings;
use crate::query::dupes::judge::rank::best_first;

const HEAD: &str = "group,family,rank,kind,similarity,tokens,copies,test,path,start_line,end_line,within,new,accepted,reference";

pub(super) fn write(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{HEAD}")?;
    for (rank, at) in best_first(&findings.duplicates.groups).into_iter().enumerate() {
        let entry = entry(findings, at);
        let CloneGroup { id, family, kind, similarity, tokens, is_test, occurrences } =
            &*entry.group;
        let (kind, copies) = (kind.name(), occurrences.len());
        for (at, copy) in occurrences.iter().enumerate() {
            let path = for_csv(&copy.path().to_string_lossy());
            let [within, accepted] =
                [&copy.within, &copy.accepted].map(|text| for_csv(text.as_deref().unwrap_or("")));
            let new = entry.is_new.map_or(String::new(), |_| (at < entry.new_copies).to_string());
            write!(out, "{id},{family},{rank},{kind},{similarity},{tokens},{copies},{is_test},")?;
            writeln!(
                out,
                "{path},{},{},{within},{new},{accepted},{}",
                copy.start_line, copy.end_line, copy.is_reference
            )?;
        }
    }
    Ok(())
}
