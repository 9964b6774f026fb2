//! Memory that is quick while there is work, and is given back when there is none.
//!
//! mimalloc is the quicker for small blocks: with glibc's allocator alone, a tenth of indexing goes
//! to allocation. But it returns only whole pages of its own, of up to 4 MiB, and one long-lived
//! block among a batch's buffers keeps such a page. glibc can return any free 4 KiB. So each has the
//! sizes that it is good at, and mimalloc also has the analysis of files, which keeps nothing.

use std::alloc::{GlobalAlloc, Layout, System};

use mimalloc::MiMalloc;

/// The largest lasting block that mimalloc serves. A lower bound saves no more memory.
const LARGEST_SMALL: usize = 1024;
const LARGEST_SCRATCH: usize = 1 << 20;

#[global_allocator]
static ALLOCATOR: BySize = BySize;

struct BySize;

fn is_small(size: usize) -> bool {
    size <= LARGEST_SMALL || !strdb::internal::system::memory::CAN_TRIM_HEAP
}

fn suits_mimalloc(size: usize) -> bool {
    is_small(size) || (size <= LARGEST_SCRATCH && strdb::internal::base::is_scratch())
}

fn is_from_mimalloc(block: *mut u8, size: usize) -> bool {
    // SAFETY: it looks any address up in a table, and does not follow it.
    is_small(size) || unsafe { libmimalloc_sys::mi_is_in_heap_region(block.cast()) }
}

// SAFETY: a block goes back to the allocator that made it: mimalloc made every small one, and knows
// its own among the others. Each call passes its caller's promises on.
unsafe impl GlobalAlloc for BySize {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe {
            if suits_mimalloc(layout.size()) {
                MiMalloc.alloc(layout)
            } else {
                System.alloc(layout)
            }
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe {
            if suits_mimalloc(layout.size()) {
                MiMalloc.alloc_zeroed(layout)
            } else {
                System.alloc_zeroed(layout)
            }
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe {
            if is_from_mimalloc(block, layout.size()) {
                MiMalloc.dealloc(block, layout)
            } else {
                System.dealloc(block, layout)
            }
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above. A block that changes sides is copied, no further than the smaller size.
        unsafe {
            match (is_from_mimalloc(block, layout.size()), suits_mimalloc(size)) {
                (true, true) => MiMalloc.realloc(block, layout, size),
                (false, false) => System.realloc(block, layout, size),
                _ => {
                    let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    if !moved.is_null() {
                        moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                        self.dealloc(block, layout);
                    }
                    moved
                }
            }
        }
    }
}

/// Gives back the small blocks that this thread has freed. mimalloc does so by itself only while the
/// thread keeps allocating.
pub fn release_own() {
    // SAFETY: it takes no pointer, and may be called at any time.
    unsafe { libmimalloc_sys::mi_collect(true) };
}

/// Gives back all that this process has freed.
pub fn release_all() {
    rayon::spawn_broadcast(|_| release_own());
    release_own();
    strdb::internal::system::memory::trim_heap();
}

#[test]
fn a_block_keeps_its_bytes_across_the_bound() {
    let mut bytes = Vec::new();
    (0..4 * LARGEST_SMALL).for_each(|at| bytes.push(at as u8));
    bytes.truncate(300);
    bytes.shrink_to_fit();
    assert!(bytes.into_iter().eq((0..300).map(|at| at as u8)));
}
