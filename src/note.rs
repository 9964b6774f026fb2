//! What a query has to say besides its results, and why a file is left out. These are values, so that no
//! code has to read a sentence. They become words only on their way to an [`Audience`].

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::Hidden;
use crate::advice::{Advice, Audience};
use crate::paths::printable;

/// A warning, or an error that does not end the query.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "the words for each are below")]
pub enum Note {
    /// Words that are not strdb's to choose, or were chosen already: the system's, a parser's or a daemon's.
    Quoted(String),
    Scanning {
        cause: String,
    },
    NoFilesSearched,
    LegacyFilesSearched(u64),
    WideFilesSearched(u64),
    CompressedFilesSearched(u64),
    StoppedAtNul {
        path: PathBuf,
    },
    FilesLeftOut {
        example: PathBuf,
    },
    FilesMisread {
        example: PathBuf,
    },
    TextTooShort {
        tokens: usize,
        least: usize,
    },
    UnclosedMarker {
        path: PathBuf,
        line: u32,
    },
    AcceptWithoutReason {
        path: PathBuf,
        line: u32,
    },
    StrayAccept {
        path: PathBuf,
        line: u32,
    },
    OutgrownAccept {
        path: PathBuf,
        line: u32,
    },
    NoMergeBase {
        revision: String,
    },
    NoAnswerFromJj {
        cause: String,
    },
    UnjudgedGroups(usize),
    AboveThreshold {
        percent: f64,
        threshold: f64,
    },
    NewGroups {
        count: usize,
        known_in: String,
    },
    NewCopyOfNoise {
        path: PathBuf,
        start_line: u32,
        end_line: u32,
    },
    NewHiddenCopy {
        path: PathBuf,
        start_line: u32,
        end_line: u32,
        kind: Hidden,
    },
    MoreHiddenCopies(usize),
    DivergedEdits(usize),
}

impl Note {
    /// The note as a sentence, with any advice that the audience can follow.
    pub fn words(&self, audience: Audience) -> String {
        let advice = match self {
            Self::NoFilesSearched => Some(Advice::ListFiles),
            Self::LegacyFilesSearched(_) => Some(Advice::SetLegacyEncoding),
            Self::WideFilesSearched(_) => Some(Advice::SetWideEncoding),
            Self::FilesLeftOut { .. } => Some(Advice::ListSkipped),
            Self::TextTooShort { .. } => Some(Advice::LowerMinimum),
            Self::UnjudgedGroups(_) | Self::NewCopyOfNoise { .. } => Some(Advice::UpdateBaseline),
            Self::NewGroups { .. } | Self::AboveThreshold { .. } => Some(Advice::ShareOrAccept),
            Self::DivergedEdits(_) => Some(Advice::RepeatOrAccept),
            Self::NewHiddenCopy { .. } => Some(Advice::ExplainHidden),
            _ => None,
        };
        audience.advise(self, advice)
    }
}

impl fmt::Display for Note {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Quoted(words) => out.write_str(words),
            Self::Scanning { cause } => write!(out, "scanning the disk, because {cause}"),
            Self::NoFilesSearched => out.write_str(
                "No files were searched. The folder is empty, or globs, types or ignore files exclude every file",
            ),
            Self::LegacyFilesSearched(files) => {
                write!(out, "some files ({files}) are not UTF-8, so the pattern's non-ASCII text cannot match there")
            }
            Self::WideFilesSearched(files) => write!(
                out,
                "some files ({files}) are not UTF-8, and would match if read as UTF-16 without a byte-order mark"
            ),
            Self::CompressedFilesSearched(files) => write!(
                out,
                "some files ({files}) were searched as they are, since the program that decompresses them is not on PATH"
            ),
            Self::StoppedAtNul { path } => {
                write!(out, "{} is binary, so its search stopped short of the first NUL", printable(path))
            }
            Self::FilesLeftOut { example } => {
                write!(out, "some files, such as {}, are too big or unreadable and are not counted", printable(example))
            }
            Self::FilesMisread { example } => write!(
                out,
                "some files, such as {}, are not UTF-8, so their identifiers may be cut or missed; set `encoding` in strdb.toml",
                printable(example)
            ),
            Self::TextTooShort { tokens, least } => {
                write!(out, "the text has {tokens} tokens, and a block needs {least}")
            }
            Self::UnclosedMarker { path, line } => write!(
                out,
                "{}:{line}: this marker is never closed, so the rest of the file is not compared",
                printable(path)
            ),
            Self::AcceptWithoutReason { path, line } => write!(
                out,
                "{}:{line}: this comment accepts nothing until a reason follows `strdb:accept`",
                printable(path)
            ),
            Self::StrayAccept { path, line } => write!(
                out,
                "{}:{line}: this `strdb:accept` is neither in a copy nor on the line right before one; move it into the lines that are listed",
                printable(path)
            ),
            Self::OutgrownAccept { path, line } => write!(
                out,
                "{}:{line}: the change wrote more of this copy than its `strdb:accept` was for; if that is meant, give a new reason",
                printable(path)
            ),
            Self::NoMergeBase { revision } => write!(
                out,
                "`{revision}` and HEAD share no commit, as in a shallow clone, so the change is taken from `{revision}` itself"
            ),
            Self::NoAnswerFromJj { cause } => write!(
                out,
                "jj could not be asked whether the working copy is a merge ({cause}), so HEAD is taken as its only parent"
            ),
            Self::UnjudgedGroups(count) => {
                let groups = if *count == 1 { "group" } else { "groups" };
                write!(out, "the strdb that wrote the baseline could not see {count} {groups}, which cannot fail")
            }
            Self::AboveThreshold { percent, threshold } => {
                write!(out, "{percent:.2}% of lines are duplicated, above the threshold of {threshold}%")
            }
            Self::NewGroups { count: 1, known_in } => write!(out, "1 group has copies that are not in {known_in}"),
            Self::NewGroups { count, known_in } => write!(out, "{count} groups have copies that are not in {known_in}"),
            Self::NewCopyOfNoise { path, start_line, end_line } => write!(
                out,
                "{}:{start_line}-{end_line} is a copy that is not in the baseline, though such code now counts as noise",
                printable(path)
            ),
            Self::NewHiddenCopy { path, start_line, end_line, kind } => write!(
                out,
                "{}:{start_line}-{end_line} is a new copy, which passes because it is hidden as {}",
                printable(path),
                kind.name()
            ),
            Self::MoreHiddenCopies(count) => write!(out, "new copies are hidden at {count} more places"),
            Self::DivergedEdits(count) => {
                let edits = if *count == 1 { "edit was" } else { "edits were" };
                write!(out, "{count} {edits} made to some copies of a block and not to the others")
            }
        }
    }
}

/// Why a file was left out.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SkipReason {
    /// Its header, its name or .gitattributes says that a tool wrote it.
    Generated,
    /// It is minified JavaScript or CSS.
    Minified,
    /// It is other people's code, kept in this tree.
    Vendored,
    /// The query or strdb.toml says to ignore it.
    Excluded,
    /// It is not in a language that is compared.
    OtherLanguage,
    /// It is not text.
    Binary,
    /// It seems to be UTF-16 without a byte-order mark.
    UnmarkedUtf16,
    /// It is larger than `max_file_size`.
    TooBig,
    /// Its permissions forbid reading it.
    Denied,
    /// Reading it failed for any other cause.
    Unreadable,
    /// It is a submodule, whose changes a gate does not look at.
    Submodule,
    /// It is a repository within this one, whose changes a gate does not look at.
    OtherRepository,
    /// Git tracks it, but an ignore file leaves it out.
    IgnoredButTracked,
    /// It was named to a gate, but an ignore file leaves it out.
    Ignored,
    /// Git LFS has not downloaded the version of it that a gate needs.
    LargeFile,
    /// A sparse checkout lacks it, and a gate would have had to download it or hold too much in memory.
    NotCheckedOut,
    /// The daemon gave a reason that this version does not know, or none.
    #[default]
    #[serde(other)]
    Other,
}

impl SkipReason {
    /// The reason in a few words. `cause` is what the system said of a failed read.
    pub(crate) fn words(self, cause: &str) -> String {
        match self {
            Self::Generated => "generated",
            Self::Minified => "minified",
            Self::Vendored => "vendored",
            Self::Excluded => "left out by an `ignore` glob",
            Self::OtherLanguage => "not in a compared language",
            Self::Binary => "binary",
            Self::UnmarkedUtf16 => {
                "binary (UTF-16 without a byte-order mark? see `encoding` in strdb.toml)"
            }
            Self::TooBig => "too big (see `max_file_size` in strdb.toml)",
            Self::Denied | Self::Unreadable => return format!("unreadable ({cause})"),
            Self::Submodule => "a submodule, whose changes are not looked at",
            Self::OtherRepository => "another repository, whose changes are not looked at",
            Self::IgnoredButTracked => "ignored, though git tracks it",
            Self::Ignored => "left out by an ignore file",
            Self::LargeFile => "in Git LFS and not downloaded, so its changes are not looked at",
            Self::NotCheckedOut => {
                "outside the sparse checkout, so only what the change touches there is compared"
            }
            Self::Other => cause,
        }
        .into()
    }
}
