//! On Unix a path is its bytes.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// Where git's configuration for all users is.
pub(crate) const SYSTEM_GIT_CONFIGURATION: &str = "/etc/gitconfig";

/// The path that `bytes` spell.
pub fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub(super) fn plain(path: PathBuf) -> PathBuf {
    path
}

/// The working directory, canonical.
pub fn working_directory() -> io::Result<PathBuf> {
    std::env::current_dir()
}

/// Whether `path` means something else to each process, as `/dev/stdin` and links to it do.
pub fn is_descriptor(path: &Path) -> bool {
    const MOST_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let mut steps = std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS);
    steps.any(|step| ["/dev/fd", "/dev/stdin", "/proc"].iter().any(|own| step.starts_with(own)))
}

/// Whether the kernel makes up what is in the canonical `folder`.
pub(crate) fn is_made_up(folder: &Path) -> bool {
    folder == "/dev" || ["/proc", "/sys"].iter().any(|made_up| folder.starts_with(made_up))
}

/// Whether all programs keep temporary files in the canonical `folder`.
pub(crate) fn is_temporary(folder: &Path) -> bool {
    // Each query asks, so the usual ones are resolved only if the name fits.
    let usual = ["/tmp", "/var/tmp", "/dev/shm"].map(PathBuf::from).into_iter();
    let mut all =
        usual.filter(|own| own.file_name() == folder.file_name()).chain(super::variable("TMPDIR"));
    all.any(|own| super::Canonical::canonical(own.as_path()).is_ok_and(|own| own == folder))
}

/// Where the user's programs keep what they can make again. A user with no home gets the one that container
/// runtimes give.
pub(crate) fn cache_directory() -> PathBuf {
    home_directory().unwrap_or_else(|| "/".into()).join(".cache")
}

/// Where they keep their settings.
pub(crate) fn settings_directory() -> Option<PathBuf> {
    Some(home_directory()?.join(".config"))
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn home_directory() -> Option<PathBuf> {
    std::env::home_dir()
}

/// The C library is not asked, because for a user who is not in /etc/passwd it loads the system's modules,
/// which kills a program that is linked statically.
#[cfg(target_os = "linux")]
pub(crate) fn home_directory() -> Option<PathBuf> {
    let listed =
        || home_in(&std::fs::read("/etc/passwd").ok()?, rustix::process::getuid().as_raw());
    super::variable("HOME").or_else(listed)
}

#[cfg(target_os = "linux")]
fn home_in(passwd: &[u8], user: u32) -> Option<PathBuf> {
    use bstr::ByteSlice;
    passwd.lines().find_map(|line| match Vec::from_iter(line.split_str(":"))[..] {
        [_, _, id, _, _, home @ [b'/', ..], ..] if id == user.to_string().as_bytes() => {
            Some(as_path(home).to_owned())
        }
        _ => None,
    })
}

#[cfg(target_os = "linux")]
#[test]
fn a_home_is_found_by_the_users_number() {
    let passwd = b"root:x:0:0::/root:/bin/sh\nbuild:x:1000:7::/srv/build:/bin/sh\nnone:x:8:8:::\n";
    let homes = [1000, 7, 8].map(|user| home_in(passwd, user));
    assert_eq!(homes, [Some("/srv/build".into()), None, None]);
}
