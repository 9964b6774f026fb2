//! Decides which groups are worth reading.

pub(super) mod noise;
