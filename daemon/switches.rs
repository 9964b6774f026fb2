//! The switches of a search, which editors and agents give alike.

use strdb::{Case, Query};

/// A switch that is left out is off, except that case is then smart. PCRE2 takes a regex that needs it.
pub fn query(
    pattern: &str,
    regex: Option<bool>,
    case_sensitive: Option<bool>,
    whole_word: Option<bool>,
) -> Query {
    let query = match regex {
        Some(true) => Query::regex(pattern).pcre2_if_needed(true),
        _ => Query::literal(pattern),
    };
    let case = case_sensitive
        .map_or(Case::Smart, |is| if is { Case::Sensitive } else { Case::Insensitive });
    query.case(case).whole_word(whole_word == Some(true))
}
