//! A persistent string index for source trees. It says where a substring or regex occurs, where a name is
//! defined, which files fit some words, which identifiers start with a prefix, and which blocks of code
//! are repeated.
//!
//! The default feature, `programs`, is for the `strdb` and `strdbd` programs alone. To spare a library user
//! their dependencies, name the crate with `default-features = false`.
//!
//! # An index of your own
//!
//! [`Index`] keeps the index of one folder in another, and runs in your process.
//!
//! ```
//! use strdb::{Case, DefinitionsQuery, DuplicatesQuery, FilesQuery, Index, PrefixQuery, Query};
//!
//! # let (project, state) = (tempfile::tempdir()?, tempfile::tempdir()?);
//! let area = "int area(int width, int height) {\n    return width * height;\n}\n";
//! std::fs::write(project.path().join("a.c"), area)?;
//!
//! let index = Index::open(&project, &state)?;
//! index.update()?;
//!
//! // Substrings and regexes, in path order.
//! let found = index.search(&Query::literal("WIDTH *").case(Case::Insensitive))?;
//! let line = &found.lines[0];
//! assert_eq!((line.path().to_str(), line.number), (Some("a.c"), 2));
//! assert_eq!(&line.text[line.ranges[0].clone()], b"width *");
//!
//! // Identifiers, the most frequent first.
//! let names = index.prefix(&PrefixQuery::new("he"))?;
//! assert_eq!((&names[0].identifier[..], names[0].count), ("height", 2));
//!
//! // Definitions, the likeliest first; what one file defines; and files by parts of their names.
//! let area_at = &index.definitions(&DefinitionsQuery::new("area"))?.found[0];
//! assert_eq!((area_at.symbol.line, area_at.symbol.end_line), (1, 3));
//! assert_eq!(index.outline("a.c")?, [area_at.symbol.clone()]);
//! assert_eq!(index.files(&FilesQuery::fuzzy("ac"))?.found[0].path(), area_at.path());
//!
//! // An update indexes only what has changed.
//! std::fs::write(project.path().join("b.c"), area.replace("width", "w"))?;
//! assert_eq!(index.update()?, 1);
//!
//! // Repeated blocks, here with renamed copies allowed.
//! let query = DuplicatesQuery::new().min_tokens(10).min_lines(3).ignore_identifiers(true);
//! let copies = &index.duplicates(&query)?.groups[0].occurrences;
//! assert_eq!((copies[1].path().to_str(), copies[1].end_line), (Some("b.c"), 3));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The daemon's index
//!
//! [`Client`] asks the same of the daemon that the `strdb` command uses, and starts it if need be.
//! The daemon watches the folder, so there is nothing to update.
//!
//! ```no_run
//! let client = strdb::Client::new(".")?;
//! for line in client.search(&strdb::Query::regex(r"fn \w+_mut").glob("*.rs").limit(100))?.lines {
//!     println!("{}:{}", line.path().display(), line.number);
//! }
//! # Ok::<(), strdb::Error>(())
//! ```
//!
//! Both have `search_each`, which gives lines as they are found, and `with_cancel`, which lets another thread
//! end a query. Each kind of answer has a `merge`, which makes one of the answers of several roots.
//!
//! # The structures
//!
//! [`strings`] has the suffix array, Karp-Rabin hashing, Patricia trie and KMP that the index runs
//! on, for any slice.

mod advice;
mod answer;
mod api;
mod cancel;
mod codec;
mod daemons;
mod error;
#[cfg(test)]
mod fuzz;
mod given;
mod index;
#[doc(hidden)]
pub mod internal;
mod limits;
mod note;
mod paths;
mod protocol;
mod query;
mod report;
mod settings;
mod stamp;
mod store;
pub mod strings;
mod system;
mod text;
mod whole_file;

pub use api::{Client, Index};
pub use cancel::Cancel;
pub use error::{Error, Result};
pub use note::SkipReason;
pub use query::definitions::{Definition, Definitions, DefinitionsQuery};
pub use query::dupes::{
    CloneGroup, CloneKind, Duplicates, DuplicatesQuery, Hidden, Occurrence, Skipped, Summary,
};
pub use query::files::{Files, FilesQuery, FoundFile};
pub use query::find::{MatchedLine, Matches, Query};
pub use query::prefix::{Identifier, Identifiers, PrefixQuery};
pub use query::search::options::Case;
pub use text::outline::{Symbol, SymbolKind};
