//! Finds the copies. Fingerprints [nominate] stretches of the corpus; those are lexed into one
//! [sequence]; and comparing its tokens gives [blocks], which become [groups].

pub(super) mod blocks;
pub(super) mod gaps;
pub(super) mod groups;
pub(super) mod indexes;
mod interner;
mod kept;
pub(super) mod nominate;
pub(super) mod piece;
mod repeated;
pub(super) mod rows;
pub(super) mod sequence;
pub(super) mod structure;
pub(super) mod trim;
