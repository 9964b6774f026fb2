//! Notes on the files whose identifiers a prefix query leaves out, or may have cut short.

use super::{PrefixQuery, Spellings};
use crate::Result;
use crate::index::analysis::Reading;
use crate::index::catalogue::Traits;
use crate::index::{LiveIndex, absolute};
use crate::paths::as_path;
use crate::store::Content;
use crate::text::decode::{Binary, Form};
use crate::text::identifiers::identifiers;

/// Past this much text that is not UTF-8, the note is given without a look at it.
const MOST_CHECKED: u64 = 1 << 20;

/// At most one note on files that are not counted, and one on files that are not UTF-8.
pub fn omissions(query: &PrefixQuery, index: &LiveIndex) -> Result<Vec<String>> {
    let (view, spellings) = (index.view()?, Spellings::of(query));
    let (mut left_out, mut misread, mut checked) = (None, None, 0);
    view.tree.walk_where(
        |entry| entry.traits().intersects(Traits::UNINDEXED | Traits::LEGACY),
        &mut Vec::new(),
        &mut |path, entry| {
            let Some(file) = entry.member() else { return };
            let read = || Reading::of(&absolute(index.root(), path), &view.settings).text;
            let may_be_cut = |text: &[u8]| {
                let touches = |at: Option<usize>| {
                    at.and_then(|at| text.get(at)).is_some_and(|b| !b.is_ascii())
                };
                let mut names =
                    identifiers(text).filter(|name| spellings.start(&text[name.clone()]));
                !query.prefix.is_ascii()
                    || names
                        .any(|name| touches(Some(name.end)) || touches(name.start.checked_sub(1)))
            };
            let content = match file.record.as_ref().map(|record| &record.content) {
                Some(Content::Text { .. }) if misread.is_some() => return,
                Some(Content::Text { .. }) if checked + file.size > MOST_CHECKED => {
                    return misread = Some(path.to_vec());
                }
                Some(Content::Text { .. }) | None => {
                    checked += file.size;
                    read()
                }
                Some(other) => Err(other.clone()),
            };
            match content {
                Ok((text, Form::Legacy)) if may_be_cut(&text) => misread = Some(path.to_vec()),
                Err(Content::Binary(Binary::Wide)) => misread = Some(path.to_vec()),
                Err(Content::TooBig | Content::Unreadable(_)) => left_out = Some(path.to_vec()),
                _ => {}
            }
        },
    );
    let left_out = left_out.map(|path| {
        let path = as_path(&path).display();
        format!("some files, such as {path}, are too big or unreadable and are not counted; see `strdb status --skipped`")
    });
    let misread = misread.map(|path| {
        let path = as_path(&path).display();
        format!("some files, such as {path}, are not UTF-8, so their identifiers may be cut or missed; set `encoding` in strdb.toml")
    });
    Ok(left_out.into_iter().chain(misread).collect())
}
