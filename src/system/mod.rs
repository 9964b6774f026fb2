//! What is particular to one operating system. Each function has a Linux form and a plain one, which
//! gives up a little speed or knowledge and never a right answer.

#[cfg(test)]
pub(crate) mod faults;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(not(target_os = "linux"))]
mod other;

#[cfg(target_os = "linux")]
pub use linux::*;
#[cfg(not(target_os = "linux"))]
pub use other::*;
