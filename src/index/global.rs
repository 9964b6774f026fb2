//! The user's own ignore file, which git's configuration names.
//!
//! Where it is depends on the environment of whoever asks, so a daemon is told its text. The `ignore`
//! crate can find it only for the running process; this follows the same order.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bstr::ByteSlice;
use ignore::gitignore::Gitignore;

use super::rules::parse_rules;
use crate::paths::{as_bytes, as_path};
use crate::system::path::{SYSTEM_GIT_CONFIGURATION, home_directory, variable};
use crate::text::decode::read_regular;

/// Where to look for the file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GlobalSource {
    /// git's configuration files. The first that names an ignore file decides.
    pub(crate) configurations: Vec<Vec<u8>>,
    /// What `~` stands for.
    pub(crate) home: Vec<u8>,
    /// The file, if none is named.
    pub(crate) usual: Vec<u8>,
}

impl GlobalSource {
    /// As this process's variables have it.
    pub fn of_this_process() -> Self {
        let home = home_directory().unwrap_or_default();
        let git = variable("XDG_CONFIG_HOME").unwrap_or_else(|| home.join(".config")).join("git");
        let system =
            variable("GIT_CONFIG_SYSTEM").unwrap_or_else(|| SYSTEM_GIT_CONFIGURATION.into());
        let usual = [home.join(".gitconfig"), git.join("config"), system];
        let bytes = |path: PathBuf| as_bytes(&path).to_vec();
        Self {
            configurations: variable("GIT_CONFIG_GLOBAL")
                .into_iter()
                .chain(usual)
                .map(bytes)
                .collect(),
            home: bytes(home),
            usual: bytes(git.join("ignore")),
        }
    }

    /// The file, which may not exist. git takes a relative path from the top of the work tree, and
    /// ripgrep from the working directory.
    pub fn path(&self) -> PathBuf {
        let named_in = |configuration: &Vec<u8>| {
            let text = read_regular(as_path(configuration)).ok()?;
            text.lines().find_map(excludes_file).map(<[u8]>::to_vec)
        };
        let path = self.configurations.iter().find_map(named_in);
        match path.as_deref().unwrap_or(&self.usual) {
            [b'~', rest @ ..] if rest.first().is_none_or(|&next| next == b'/') => {
                as_path(&[&self.home[..], rest].concat()).to_owned()
            }
            path => as_path(path).to_owned(),
        }
    }

    /// The text of the file, for work in the folder `base`. As in ripgrep, a file that cannot be
    /// read has no rules.
    pub fn read(&self, base: &Path) -> Vec<u8> {
        read_regular(&base.join(self.path())).unwrap_or_default()
    }
}

/// The value, if the line is `excludesFile = VALUE`. ripgrep takes none that holds white space.
fn excludes_file(line: &[u8]) -> Option<&[u8]> {
    let (key, value) = line.split_once_str("=")?;
    let value = value.trim_ascii();
    let value = value.strip_prefix(b"\"").unwrap_or(value);
    let value = value.strip_suffix(b"\"").unwrap_or(value).trim_ascii();
    let is_one_word = !value.is_empty() && !value.iter().any(u8::is_ascii_whitespace);
    (key.trim_ascii().eq_ignore_ascii_case(b"excludesfile") && is_one_word).then_some(value)
}

/// The rules in the file.
#[derive(Debug)]
pub(crate) struct Global {
    pub text: Vec<u8>,
    pub rules: Gitignore,
    /// Whether a rule holds a path, which ripgrep reads from the working directory.
    pub is_anchored: bool,
}

impl Global {
    pub fn new(base: &Path, text: &[u8], case_insensitive: bool) -> Arc<Self> {
        let holds_path = |line: &[u8]| {
            !line.starts_with(b"#") && line.trim_ascii().trim_end_with(|c| c == '/').contains(&b'/')
        };
        Arc::new(Self {
            text: text.to_vec(),
            rules: parse_rules(base, Path::new(""), text, case_insensitive, &mut Vec::new()),
            is_anchored: text.lines().any(holds_path),
        })
    }
}

#[test]
fn the_setting_is_read_as_ripgrep_reads_it() {
    for (line, value) in [
        ("\texcludesFile = ~/a", Some("~/a")),
        ("EXCLUDESFILE=\" b=c \" ", Some("b=c")),
        ("excludesfile = \"a b\"", None),
        ("# excludesfile = a", None),
        ("excludesfile =", None),
    ] {
        assert_eq!(excludes_file(line.as_bytes()), value.map(str::as_bytes), "{line}");
    }
}
