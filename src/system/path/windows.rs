//! On Windows a path is UTF-16 that may have unpaired surrogates, and its bytes are the WTF-8 of that.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Component, Path, PathBuf, Prefix};

use super::{Canonical, native, variable};

/// Where git's configuration for all users is.
pub(crate) const SYSTEM_GIT_CONFIGURATION: &str = r"C:\Program Files\Git\etc\gitconfig";

/// The path that `bytes` spell. Bytes that no name here can have, as git may give, spell one that no file has.
pub fn as_path(bytes: &[u8]) -> &Path {
    if !is_wtf8(bytes) {
        return Path::new("<not Unicode>");
    }
    // SAFETY: that is the standard library's encoding on Windows, and has just been checked.
    Path::new(unsafe { OsStr::from_encoded_bytes_unchecked(bytes) })
}

fn is_wtf8(mut bytes: &[u8]) -> bool {
    while let Err(error) = str::from_utf8(bytes) {
        bytes = match &bytes[error.valid_up_to()..] {
            // Two surrogates that make a pair must be written as one character.
            [0xed, 0xa0..=0xaf, _, 0xed, 0xb0..=0xbf, ..] => return false,
            [0xed, 0xa0..=0xbf, 0x80..=0xbf, rest @ ..] => rest,
            _ => return false,
        };
    }
    true
}

/// Without `\\?\`, which the standard library puts back where a path is too long to do without.
pub(super) fn plain(path: PathBuf) -> PathBuf {
    let bytes = path.as_os_str().as_encoded_bytes();
    match prefix(&path) {
        Some(Prefix::VerbatimDisk(_)) => as_path(&bytes[br"\\?\".len()..]).into(),
        Some(Prefix::VerbatimUNC(..)) => {
            as_path(&[br"\", &bytes[br"\\?\UNC".len()..]].concat()).into()
        }
        _ => path,
    }
}

/// The form in which the system takes each name as it is, even `aux.c` or one that ends in a dot.
pub(crate) fn verbatim(path: &Path) -> PathBuf {
    let is_settled = path.is_absolute() && path.components().all(|own| own != Component::ParentDir);
    let start = match prefix(path).filter(|_| is_settled) {
        Some(Prefix::Disk(_)) => r"\\?\",
        Some(Prefix::UNC(..)) => r"\\?\UNC",
        _ => return path.to_owned(),
    };
    let tidy = PathBuf::from_iter(path.components());
    let bytes = native(tidy.as_os_str().as_encoded_bytes());
    let mut whole = OsString::from(start);
    whole.push(as_path(bytes.strip_prefix(br"\").unwrap_or(&bytes)));
    whole.into()
}

fn prefix(path: &Path) -> Option<Prefix<'_>> {
    match path.components().next()? {
        Component::Prefix(own) => Some(own.kind()),
        _ => None,
    }
}

/// The working directory, canonical.
pub fn working_directory() -> io::Result<PathBuf> {
    std::env::current_dir()?.canonical()
}

/// Whether `path` is a device or a pipe, such as `NUL`, which only the asking process should open.
pub fn is_descriptor(path: &Path) -> bool {
    std::path::absolute(path).is_ok_and(|own| matches!(prefix(&own), Some(Prefix::DeviceNS(_))))
}

/// No folder is made up by the kernel here.
pub(crate) fn is_made_up(_: &Path) -> bool {
    false
}

/// Whether all programs keep temporary files in the canonical `folder`.
pub(crate) fn is_temporary(folder: &Path) -> bool {
    let mut all = [std::env::temp_dir()].into_iter().chain(variable("TMPDIR"));
    all.any(|own| super::Canonical::canonical(own.as_path()).is_ok_and(|own| own == folder))
}

/// Where the user's programs keep what they can make again.
pub(crate) fn cache_directory() -> PathBuf {
    let usual = || home_directory().unwrap_or_default().join(r"AppData\Local");
    variable("LOCALAPPDATA").unwrap_or_else(usual)
}

/// Where they keep their settings.
pub(crate) fn settings_directory() -> Option<PathBuf> {
    variable("APPDATA")
}

/// The one that git takes.
pub(crate) fn home_directory() -> Option<PathBuf> {
    variable("HOME").filter(|home| home.is_absolute()).or_else(std::env::home_dir)
}

#[test]
fn drives_and_shares_have_a_plain_and_a_verbatim_form() {
    for (short, long) in
        [(r"C:\a\aux.c", r"\\?\C:\a\aux.c"), (r"\\host\share\a", r"\\?\UNC\host\share\a")]
    {
        assert_eq!(plain(long.into()).as_os_str(), short);
        assert_eq!(verbatim(short.replace('\\', "/").as_ref()).as_os_str(), long);
    }
    assert_eq!(verbatim(r"C:\a\..\b".as_ref()).as_os_str(), r"C:\a\..\b");
}

#[test]
fn only_the_bytes_of_a_name_spell_one() {
    use std::os::windows::ffi::OsStringExt;
    let unpaired = OsString::from_wide(&[0x61, 0xd800, 0x62]);
    assert_eq!(as_path(unpaired.as_encoded_bytes()).as_os_str(), unpaired);
    assert!(!is_wtf8(b"caf\xe9") && !is_wtf8(b"\xed\xa0\x80\xed\xb0\x80"));
}
