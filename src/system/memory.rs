//! What the system does with a program's memory.

/// Keeps the system from backing the heap with huge pages, each of which stays whole for the sake of one live byte.
pub fn avoid_huge_pages() {
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::disable_transparent_huge_pages(true);
}
