//! All that differs between operating systems. Nothing else names a system's own calls.
//!
//! Each module has the same names on every system. Where a system lacks something, its form gives up a little
//! speed or knowledge, and never a right answer.

#[cfg(test)]
pub(crate) mod faults;
pub mod fs;
pub mod ipc;
pub mod memory;
pub mod path;
pub mod process;
#[cfg(windows)]
mod windows;
