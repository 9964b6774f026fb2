//! The C heap, which only glibc lets a program tune.

/// Sets up the C heap so that [`trim_heap`] can return all that is free, and nothing is returned
/// before that only to be asked for again. Call this while there is one thread.
pub fn prepare_heap() {
    // A huge page stays whole for the sake of one live byte.
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::disable_transparent_huge_pages(true);
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only set numbers, and no other thread is allocating.
    unsafe {
        // The end of any other arena than the first is never trimmed.
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 4 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
    }
}

/// Returns the free pages of the C heap to the system.
pub fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes no pointer, and may be called at any time.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Whether [`trim_heap`] can return any free page.
pub const CAN_TRIM_HEAP: bool = cfg!(all(target_os = "linux", target_env = "gnu"));
