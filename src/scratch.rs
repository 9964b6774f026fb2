//! Marks the work whose allocations are all brief, so that a program's allocator can serve it with
//! no thought for giving the memory back.

use std::cell::Cell;

thread_local! {
    static IS_SCRATCH: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`, none of whose large blocks outlive the update or query that it is part of, but for
/// pages in redb's small cache.
pub(crate) fn with_scratch<T>(work: impl FnOnce() -> T) -> T {
    let before = IS_SCRATCH.replace(true);
    let outcome = work();
    IS_SCRATCH.set(before);
    outcome
}

/// Whether what this thread allocates now is soon freed.
#[inline]
pub fn is_scratch() -> bool {
    IS_SCRATCH.get()
}
