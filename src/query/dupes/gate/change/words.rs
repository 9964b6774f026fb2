//! Whether an edit speaks of what sets its copy apart from the others. To write `windows` in
//! `poll_windows.go`, or `write` in `set_write_timeout`, is to fit the copy to its place.

use foldhash::HashSet;

use crate::paths::{as_bytes, as_path};
use crate::query::dupes::Occurrence;

/// Shorter words, such as `to` and `id`, turn up in any name.
const SHORTEST_WORD: usize = 3;

/// Whether one of the `tokens` has a word of the copy's path or function that those of the `others` lack.
pub(super) fn names_its_place(
    tokens: &[Vec<u8>],
    copy: &Occurrence,
    others: &[Occurrence],
) -> bool {
    let own = others.iter().fold(words_of(copy), |own, other| &own - &words_of(other));
    tokens.iter().flat_map(|token| words(token)).any(|word| own.contains(&word))
}

fn words_of(place: &Occurrence) -> HashSet<Vec<u8>> {
    let path = as_path(&place.path).with_extension("");
    let function = place.within.as_deref().unwrap_or_default();
    words(as_bytes(&path)).chain(words(function.as_bytes())).collect()
}

/// The words of a name or a text, in lower case: `readHTTPHeader_v2` has `read`, `http` and `header`.
fn words(text: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let runs = text.split(|byte| !byte.is_ascii_alphabetic());
    let parts = runs
        .flat_map(|run| run.chunk_by(|a, b| !(a.is_ascii_lowercase() && b.is_ascii_uppercase())));
    let words = parts.flat_map(|part| {
        let capitals = part.iter().take_while(|byte| byte.is_ascii_uppercase()).count();
        <[_; 2]>::from(part.split_at(if capitals < part.len() {
            capitals.saturating_sub(1)
        } else {
            0
        }))
    });
    words.filter(|word| word.len() >= SHORTEST_WORD).map(<[u8]>::to_ascii_lowercase)
}

#[test]
fn names_are_cut_into_words() {
    let cut = |text: &str| Vec::from_iter(words(text.as_bytes())).join(&b' ');
    assert_eq!(cut("readHTTPHeader_v2"), b"read http header");
    assert_eq!(cut("\"src/Win32/TO_UPPER\""), b"src win upper");
}
