//! The edits that an editor's documents have had since they were opened, taken as a change.

use super::change::Change;
use super::change::diverged::Diverged;
use super::history::Base;
use super::verdicts::edits_of;
use crate::Result;
use crate::cancel::Cancel;
use crate::index::LiveIndex;
use crate::paths;
use crate::query::Buffers;
use crate::query::dupes::corpus::{Origin, Source};
use crate::query::dupes::{DuplicatesQuery, References, with_corpus};

/// The edits that some copies of a block lack. `opened` has the earlier text of each buffer that differs.
pub fn diverged_since(
    opened: &Buffers,
    sources: (Option<&LiveIndex>, &Buffers),
    cancel: &Cancel,
) -> Result<Vec<Diverged>> {
    with_corpus(&DuplicatesQuery::new(), sources, (References::None, cancel), |now| {
        let compared = opened.iter().filter(|(path, _)| now.position(path).is_some());
        let mut old_versions = Vec::from_iter(compared.map(|(path, buffer)| Source {
            path: path[..].into(),
            origin: Origin::Given(buffer.text.clone()),
        }));
        old_versions.sort_by(|a, b| paths::compare(&a.path, &b.path));
        let changed = old_versions.iter().map(|source| source.path.to_vec()).collect();
        let base = Base { changed, old_versions };
        edits_of(&Change::new(now, &base, cancel)?, now, &base, cancel)
    })
}
