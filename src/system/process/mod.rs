//! Processes: what this one may do, how a daemon is started and ended, and the standard streams.

#[cfg(target_os = "linux")]
mod linux; // strdb:accept each module picks its own files for a system
#[cfg(not(target_os = "linux"))]
mod not_linux;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(target_os = "linux")]
pub use linux::*;
#[cfg(not(target_os = "linux"))]
pub use not_linux::*;
#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// How a process is ended.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Force {
    /// It may finish what it is doing, where the system can ask that of it.
    Gentle,
    /// It gets no chance to.
    Total,
}
