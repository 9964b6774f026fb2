//! What a file is for, as far as its path tells.

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use super::outline::may_be_source;
use crate::paths;
use crate::settings::Settings;

const TEST_FOLDERS: [&str; 12] = [
    "test",
    "tests",
    "spec",
    "specs",
    "__tests__",
    "__mocks__",
    "testdata",
    "testsuite",
    "e2e",
    "selftests",
    "regress",
    "androidtest",
];

/// What a file is for, in the order in which people look for things.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Purpose {
    #[default]
    Source,
    Vendored,
    Test,
    /// A manual, or an example.
    #[serde(other)]
    Document,
}

impl Purpose {
    pub fn of(path: &[u8]) -> Self {
        let folder = paths::split(path).0;
        let is_for_benchmarks =
            |name: &[u8]| matches!(name, b"bench" | b"benches" | b"benchmark" | b"benchmarks");
        if is_test(path) || paths::names(folder).any(is_for_benchmarks) {
            Self::Test
        } else if paths::names(folder).any(is_for_manuals) || holds_examples(folder) {
            Self::Document
        } else if paths::names(folder)
            .enumerate()
            .any(|(depth, name)| is_vendor_folder(name, depth == 0))
        {
            Self::Vendored
        } else {
            Self::Source
        }
    }
}

/// The parts of a project, in the order in which somebody who searches its text wants them.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Section {
    /// The project's own code.
    Source,
    /// Its tests and benchmarks, with their data.
    Tests,
    /// Settings, lock files, and all else that is neither code nor prose.
    Data,
    /// Manuals, examples, licences and other prose.
    Docs,
    /// Other people's code.
    Vendored,
}

impl Section {
    /// That of a file within a root.
    pub fn of(path: &[u8], settings: &Settings) -> Self {
        const PROSE: [&str; 7] = ["md", "markdown", "mdx", "rst", "txt", "adoc", "rdoc"];
        let name = paths::split(path).1;
        let is_prose = match name.rsplit_once_str(".") {
            Some((_, extension)) => {
                PROSE.iter().any(|own| own.as_bytes() == extension) && name != b"CMakeLists.txt"
            }
            // Such as LICENSE. Bazel's BUILD is among the few that are not.
            None => !name.iter().any(u8::is_ascii_lowercase) && name != b"BUILD",
        };
        match Purpose::of(path) {
            Purpose::Vendored => Self::Vendored,
            Purpose::Test => Self::Tests,
            Purpose::Document => Self::Docs,
            Purpose::Source if is_prose => Self::Docs,
            Purpose::Source if may_be_source(path, settings) => Self::Source,
            Purpose::Source => Self::Data,
        }
    }

    /// Its name in a sentence.
    pub fn name(self) -> &'static str {
        match self {
            Self::Source => "source",
            Self::Tests => "tests",
            Self::Data => "data",
            Self::Docs => "docs",
            Self::Vendored => "vendored code",
        }
    }
}

pub(super) fn is_vendor_folder(name: &[u8], is_at_the_root: bool) -> bool {
    match name {
        b"vendor" | b"vendored" | b"_vendor" | b"third_party" | b"third-party" | b"thirdparty"
        | b"3rdparty" | b"node_modules" | b"bower_components" | b"site-packages" | b"Godeps"
        | b"Pods" => true,
        // Deeper in a tree, these are as often the project's own.
        b"deps" | b"extern" | b"external" | b"Carthage" => is_at_the_root,
        _ => false,
    }
}

fn is_for_manuals(folder_name: &[u8]) -> bool {
    let known = ["doc", "docs", "documentation", "apidocs", "javadoc", "_site"];
    known.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(folder_name))
}

/// Whether the file is a test, by the conventions of the common languages.
pub(super) fn is_test(path: &[u8]) -> bool {
    let (folder, name) = paths::split(path);
    let is_test_folder = |name: &[u8]| {
        let name = name.to_ascii_lowercase();
        TEST_FOLDERS.iter().any(|known| known.as_bytes() == name)
            || [".tests", ".test", "-tests", "_tests", "_test"]
                .iter()
                .any(|end| name.ends_with_str(end))
    };
    let stem = name.rsplit_once_str(".").map_or(name, |(stem, _)| stem);
    let is_test_word = |word: &[u8]| matches!(word, b"test" | b"tests" | b"spec" | b"unittest");
    let words: Vec<_> = stem.split(|byte| b"._-".contains(byte)).collect();
    // That is Perl's way. Deeper in a tree, `t` is as often one letter of an alphabet of folders.
    let is_perl_test = path.starts_with(b"t/") || name.ends_with(b".t");
    // Maven and Gradle keep all that is shipped here, whatever its name.
    let is_shipped = path.starts_with(b"src/main/") || path.contains_str("/src/main/");
    paths::names(folder).any(is_test_folder)
        || is_perl_test
        || words
            .last()
            .is_some_and(|last| is_test_word(last) && (words.len() > 1 || *last != b"spec"))
        || matches!(words[0], b"test" | b"conftest")
        || (!is_shipped && ["Test", "Tests"].iter().any(|end| stem.ends_with_str(end)))
}

/// Whether only tools give a file such a name, though they may put no notice in it.
pub(super) fn is_named_by_a_tool(path: &[u8]) -> bool {
    const WRAPPERS: [&str; 6] =
        ["gradlew", "gradlew.bat", "mvnw", "mvnw.cmd", "mvnw.bat", "MavenWrapperDownloader.java"];
    const MARKS: [&str; 6] = ["designer", "g", "gen", "generated", "pb", "freezed"];
    let (folder, name) = paths::split(path);
    let stem = name.rsplit_once_str(".").map_or(name, |(stem, _)| stem);
    let is_mark = |word: &[u8]| MARKS.iter().any(|mark| mark.as_bytes().eq_ignore_ascii_case(word));
    WRAPPERS.iter().any(|wrapper| wrapper.as_bytes() == name)
        || stem.split_str(".").skip(1).any(is_mark)
        || is_migration(folder, name)
}

/// A migration begins as a tool's draft, and once it has run it must not be changed.
fn is_migration(folder: &[u8], name: &[u8]) -> bool {
    let holds_migrations = |name: &[u8]| {
        let known = ["migrations", "migration", "migrate", "alembic"];
        known.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(name))
    };
    let is_step = |name: &[u8]| {
        name == b"versions"
            || name.strip_prefix(b"Version").unwrap_or(name).first().is_some_and(u8::is_ascii_digit)
            || matches!(name, [b'V' | b'v' | b'm', b'0'..=b'9', ..])
    };
    let mut names = paths::names(folder).chain([name]);
    names.any(holds_migrations) && names.any(is_step)
}

/// The paths that the file would be compiled from, if it were.
pub(super) fn possible_sources(path: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let (stem, extension) = path.rsplit_once_str(".").unwrap_or_default();
    let sources: &[&str] = match extension {
        b"js" => &["ts", "tsx", "coffee"],
        b"mjs" => &["mts"],
        b"cjs" => &["cts"],
        b"css" => &["scss", "sass", "less", "styl"],
        _ => &[],
    };
    sources.iter().map(move |source| [stem, b".", source.as_bytes()].concat())
}

/// Such a file can import none of the project's code, and a package has one for each version of Swift.
pub(super) fn is_swift_manifest(path: &[u8]) -> bool {
    let name = paths::split(path).1;
    name == b"Package.swift" || name.starts_with(b"Package@swift-")
}

/// Whether the files in `folder` stand alone: example programs, a manual's listings, or the inputs of tests.
/// `com/example` is only a package's name.
pub(super) fn holds_examples(folder: &[u8]) -> bool {
    // Go's tools pass over a folder whose name begins with `_`.
    holds_examples_by(folder, |name| name.strip_prefix(b"_").unwrap_or(name))
}

/// `word` gives the part of a folder's name that may say so.
pub(super) fn holds_examples_by(folder: &[u8], word: fn(&[u8]) -> &[u8]) -> bool {
    let is_for_examples = |name: &[u8]| {
        ["example", "examples"].iter().any(|own| own.as_bytes().eq_ignore_ascii_case(word(name)))
    };
    let is_package = |name: &[u8]| matches!(name, b"com" | b"org" | b"net" | b"java" | b"kotlin");
    let names: Vec<_> = paths::names(folder).collect();
    let holds_inputs_or_listings = |pair: &[&[u8]; 2]| {
        matches!(
            pair,
            [b"test" | b"tests" | b"spec", b"resources" | b"fixtures"]
                | [b"doc" | b"docs", b"code" | b"samples" | b"snippets"]
        )
    };
    names.iter().copied().take_while(|name| !is_package(name)).any(is_for_examples)
        || names.contains(&&b"testdata"[..])
        || names.array_windows().any(holds_inputs_or_listings)
}

/// Whether the file is a web page among a project's documents, or its style or script. Most often a
/// tool built them.
pub(super) fn is_page_of_manual(path: &[u8]) -> bool {
    let is_template = |name: &[u8]| name.contains_str("template") || name.contains_str("layout");
    let lies_in = |kind: &[u8]| paths::split(paths::split(path).0).1 == kind;
    let is_of_page = match path {
        [.., b'.', b'j', b's'] => lies_in(b"js"),
        [.., b'.', b'c', b's', b's'] => lies_in(b"css"),
        _ => matches!(path, [.., b'.', b'h', b't', b'm', b'l']),
    };
    is_of_page
        && paths::names(paths::split(path).0).any(is_for_manuals)
        && !paths::names(path).any(is_template)
}

#[test]
fn a_benchmark_ranks_with_the_tests() {
    assert_eq!(Purpose::of(b"benchmarks/routers/a.ts"), Purpose::Test);
}

#[test]
fn tests_are_known_by_their_paths() {
    for path in [
        "a_test.go",
        "test_a.py",
        "a.spec.ts",
        "src/ATest.java",
        "x/tests/a.rs",
        "App.Tests/A.cs",
        "src/tests.rs",
        "integration_test/a.dart",
        "regress/a.sh",
        "t/lib/Helper.pm",
        "module/t/basic.t",
    ] {
        assert!(is_test(path.as_bytes()), "{path}");
    }
    for path in [
        "latest.go",
        "contest/a.py",
        "spec.py",
        "Attest.java",
        "PodSpec.java",
        "app/src/main/java/SpeedTest.java",
        "testing_tools/a.c",
        "Formula/t/a.rb",
    ] {
        assert!(!is_test(path.as_bytes()), "{path}");
    }
}

#[test]
fn some_files_of_tools_are_known_by_their_paths() {
    for path in [
        "app/gradlew",
        "Forms/Order.Designer.cs",
        "obj/Main.g.i.cs",
        "lib/box.freezed.dart",
        "shop/migrations/0002_box.py",
        "db/migrate/20240101120000_add_boxes.rb",
        "db/migration/V2__boxes.sql",
        "alembic/versions/ae10_boxes.py",
    ] {
        assert!(is_named_by_a_tool(path.as_bytes()), "{path}");
    }
    for path in
        ["Designer.cs", "g.c", "mm/migrate.c", "db/migrations/executor.py", "v2/migrate/run.go"]
    {
        assert!(!is_named_by_a_tool(path.as_bytes()), "{path}");
    }
}
