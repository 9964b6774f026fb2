//! `strdb export`: reads the root's source files, and writes their fingerprints. It needs no daemon.

mod table;

use std::io::{self, ErrorKind};
use std::path::Path;

use parquet::errors::ParquetError;
use strdb::internal::base::{AtPath, Draft, printable};
use strdb::internal::index::LiveIndex;
use strdb::internal::query::{export, export_settings};
use strdb::internal::report::counted;
use strdb::{Error, Result};

use crate::arguments::Export;
use crate::terminal::Terminal;
use crate::workplace::Workplace;
use table::Table;

pub fn run(arguments: Export, workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let (root, output) = (&workplace.root, &arguments.output);
    let folder_name = || root.file_name().unwrap_or_default().to_string_lossy().into();
    let name = arguments.name.unwrap_or_else(folder_name);
    if name.is_empty() {
        return Err(Error::Invalid("the repository needs a name; give one with --name".into()));
    }
    // No global ignore file is read, since another machine has another.
    let index = LiveIndex::new(root.clone(), None, workplace.remote()?.places.home);
    index.start(&());
    index.check_settings()?;
    let draft = begin(output).at(output)?;
    let settings = export_settings(&index).to_string();
    let mut table = Table::new(draft.file(), &name, settings).map_err(cause).at(output)?;
    let (mut files, mut bytes, mut rows) = (0, 0, 0);
    let skipped = export(&index, &mut |file| {
        (files, bytes, rows) = (files + 1, bytes + file.bytes, rows + file.fingerprints.len());
        table.add(file).map_err(cause).at(output)
    })?;
    table.finish().map_err(cause).and_then(|()| draft.finish()).at(output)?;
    for file in &skipped {
        terminal.say(&format!("skipped {}: {}", printable(file.path()), file.reason));
    }
    let (rows, files) = (counted(rows as u64, "fingerprint"), counted(files, "file"));
    let output = printable(output);
    terminal.say(&format!(
        "wrote {rows} of {files} ({bytes} bytes) to {output}, under the name {name:?}"
    ));
    Ok(0)
}

fn begin(output: &Path) -> io::Result<Draft> {
    if output == "-" || (output.exists() && !output.is_file()) {
        return Err(io::Error::new(ErrorKind::InvalidInput, "it is not a regular file"));
    }
    Draft::of(output)
}

/// The system's own error, if there is one behind it.
fn cause(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => io::Error::other(inner),
        other => io::Error::other(other),
    }
}
