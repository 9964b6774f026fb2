//! Paths and lines as a reply has them. Whatever they hold, neither can pass for another line of it.

use std::path::{Path, PathBuf};

use bstr::ByteVec;
use strdb::internal::base::{as_bytes, as_path};

/// Whether some reader would end a line at this, or act on it.
fn is_unsafe(c: char) -> bool {
    (c.is_control() && c != '\t') || matches!(c, '\u{2028}' | '\u{2029}')
}

/// Text for one line.
pub fn on_one_line(text: &[u8]) -> String {
    let mut line = String::with_capacity(text.len());
    for c in String::from_utf8_lossy(text).chars() {
        if is_unsafe(c) { line.extend(c.escape_default()) } else { line.push(c) }
    }
    line
}

/// It has slashes on every system. A path that is not plain text is quoted. One that starts as a numbered line or a note does gets a `./`.
pub fn shown(path: &Path) -> String {
    let bytes = as_bytes(path);
    let Some(plain) = str::from_utf8(&bytes).ok().filter(|own| !own.contains(is_unsafe)) else {
        let escaped = |&byte: &u8| match byte {
            b' '..=b'~' if !matches!(byte, b'"' | b'\\') => char::from(byte).to_string(),
            _ => format!("\\x{byte:02x}"),
        };
        return format!("\"{}\"", bytes.iter().map(escaped).collect::<String>());
    };
    let after_number = plain.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_numbered = after_number != plain && after_number.starts_with([':', '-']);
    if is_numbered || plain.starts_with(['[', '"', ' ', '\t']) {
        format!("./{plain}")
    } else {
        plain.into()
    }
}

/// Undoes [`shown`].
pub fn parse(given: &str) -> PathBuf {
    match given.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(quoted) => as_path(&Vec::unescape_bytes(quoted)).into(),
        None => given.into(),
    }
}

#[test]
fn a_shown_path_is_one_line_that_names_it() {
    for (path, expected) in [
        (&b"src/7:a.c"[..], "src/7:a.c"),
        (b"3rd/a.c", "3rd/a.c"),
        (b"7:made up", "./7:made up"),
        (b"[cut; so]", "./[cut; so]"),
        (b"\"a\"", "./\"a\""),
        (b"a\n\"b", r#""a\x0a\x22b""#),
        ("a\u{2028}".as_bytes(), r#""a\xe2\x80\xa8""#),
    ] {
        assert_eq!(shown(as_path(path)), expected);
        assert_eq!(Path::new("/").join(parse(expected)), Path::new("/").join(as_path(path)));
    }
    // Not every system allows this name.
    let odd = b"a\\b\xff";
    assert!(*as_bytes(as_path(odd)) != *odd || shown(as_path(odd)) == r#""a\x5cb\xff""#);
    assert_eq!(on_one_line(b"a\r7:b\t\x1b"), "a\\r7:b\t\\u{1b}");
}
