//! Tells builds of the daemon apart, so that an upgrade takes effect and two builds do not fight.

use std::path::Path;

/// One installed `strdbd`.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Build {
    /// As in Cargo.toml.
    pub version: String,
    /// The device and inode of the program's file.
    pub(super) file: (u64, u64),
    /// When that was written: seconds and nanoseconds.
    pub(super) modified: (i64, i64),
}

impl Build {
    /// The program at `path`, which is taken to have been installed together with this one.
    pub fn at(path: &Path) -> Option<Self> {
        let facts = crate::system::fs::facts_at(path).ok()?;
        Some(Self {
            version: env!("CARGO_PKG_VERSION").into(),
            file: facts.identity,
            modified: facts.modified.into(),
        })
    }

    /// Whether this build should take the place of a daemon of the `running` one. Of two builds at
    /// most one replaces the other, and none replaces itself.
    pub(crate) fn replaces(&self, running: &Self) -> bool {
        self.file != running.file && self.rank() > running.rank()
    }

    fn rank(&self) -> (Vec<u64>, (i64, i64)) {
        let numbers = self.version.split(['.', '-', '+']).take(3);
        (numbers.map(|number| number.parse().unwrap_or(0)).collect(), self.modified)
    }
}

#[test]
fn the_later_version_wins_and_then_the_later_file() {
    let build = |version: &str, inode, seconds| Build {
        version: version.into(),
        file: (1, inode),
        modified: (seconds, 0),
    };
    let ascending = [build("0.9.0", 1, 50), build("0.10.0", 2, 10), build("0.10.0", 3, 20)];
    for (a, first) in ascending.iter().enumerate() {
        for (b, second) in ascending.iter().enumerate() {
            assert_eq!(first.replaces(second), a > b);
        }
    }
    assert!(!build("2.0.0", 1, 50).replaces(&ascending[0]), "it would only start the same file");
}
