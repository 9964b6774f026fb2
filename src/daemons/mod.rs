//! The daemons of one user, from the outside: which folder is a root, where its socket and index are, and
//! how its daemon is started, replaced, stopped and tidied away. What is said to one is in [`crate::protocol`].

pub(crate) mod other_roots;
pub(crate) mod places;
pub(crate) mod remote;
pub(crate) mod roots;
pub(crate) mod stopping;
pub(crate) mod upkeep;
