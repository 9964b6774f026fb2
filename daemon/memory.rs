//! Memory that is quick while there is work, and is given back when there is none.

/// With glibc's allocator, a tenth of indexing goes to allocation.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Gives back the blocks that this thread has freed. mimalloc does so by itself only while the
/// thread keeps allocating.
pub fn release_own() {
    // SAFETY: it takes no pointer, and may be called at any time.
    unsafe { libmimalloc_sys::mi_collect(true) };
}

/// Gives back all that this process has freed.
pub fn release_all() {
    rayon::spawn_broadcast(|_| release_own());
    release_own();
}
