//! The command line, but for the flags of `strdb query` and `strdb replace`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand};
use strdb::internal::base::Noise;
use strdb::internal::report::ReportFormat;

use crate::query::Usage;

/// Search a source tree, and find its definitions, files and duplicate code, from an index that is never stale.
#[derive(Parser)]
#[command(
    name = "strdb",
    version,
    after_help = "\
Examples:
  strdb query kmalloc_array    Search, with ripgrep's flags and output
  strdb replace -w old new     A diff of the change, which --write makes
  strdb def kmalloc_array      Where it is defined
  strdb files mm slab          Files, by parts of their paths
  strdb prefix kmal            The most frequent identifiers that start so
  strdb dupes src              Repeated blocks of code

The first command in a project starts a daemon, which indexes it and follows its changes."
)]
#[command(mut_subcommand("query", |own| Usage::Search.describe(own)))]
#[command(mut_subcommand("replace", |own| Usage::Replace.describe(own)))]
pub struct Arguments {
    /// The folder to index [default: the nearest with strdb.toml, else .git, else an index, else this one]
    #[arg(long, global = true, value_name = "DIR")]
    pub root: Option<PathBuf>,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    Query,
    Replace,
    /// List where NAME is defined, the likeliest place first
    #[command(after_help = "\
Examples:
  strdb def stock_total
  strdb def Shelf.count src     A member, in one folder
  strdb def --fuzzy AlertDlg    Finds showAlertDialog")]
    Def(Def),
    /// List what each file defines
    #[command(after_help = "Examples:\n  strdb outline src/main.c\n  strdb outline --json src")]
    Outline(Outline),
    /// List the files whose paths best fit some words
    #[command(after_help = "Examples:\n  strdb files shelf view\n  strdb files --limit 1 invntry")]
    Files(Files),
    /// List the most frequent identifiers that start with PREFIX
    #[command(
        after_help = "Examples:\n  strdb prefix kmal\n  strdb prefix --typos 1 kmlaloc\n  strdb prefix -i --limit 0 --json http"
    )]
    Prefix(Prefix),
    /// Find repeated blocks of code
    #[command(after_help = "\
Examples:
  strdb dupes src --ignore-identifiers
  strdb dupes --involving src/main.c:120
  strdb dupes --like draft.py --ignore-identifiers       Does this code exist already?
  strdb dupes --against ../library                       Also what was pasted from there
  strdb dupes --across app lib tools                     Only what these share
  strdb dupes --since main                               Exit 1 on copies that this branch wrote
  strdb dupes --staged                                   The same for the next commit
  strdb dupes --baseline dupes.json --update-baseline    Accept today's copies
  strdb dupes --baseline dupes.json                      Exit 1 on any new one
  strdb dupes --format html --output dupes.html")]
    Dupes(Box<Dupes>),
    /// Write the fingerprints of the source files as Parquet, to find copies among many repositories
    #[command(after_help = "Example:\n  strdb export --output shop.parquet --name acme/shop")]
    Export(Export),
    /// List the longest repeated substrings of a file, or the longest common to two
    #[command(
        after_help = "Examples:\n  strdb repeats server.log --limit 3\n  strdb repeats old.txt new.txt --json"
    )]
    Repeats(Repeats),
    /// Print how many bytes agree from two offsets, counted from 0
    #[command(after_help = "Example:\n  strdb lce a.log:0 b.log:4096")]
    Lce {
        /// One place
        #[arg(value_name = "FILE:OFFSET")]
        first: OsString,
        /// The other, in the same file or another
        #[arg(value_name = "FILE:OFFSET")]
        second: OsString,
    },
    /// Wait until the index is complete and durable
    #[command(
        after_help = "Examples:\n  strdb index\n  strdb index --rescan    After writes through mmap"
    )]
    Index {
        /// Read every file again, to catch changes that raised no event
        #[arg(long)]
        rescan: bool,
    },
    /// Say whether a daemon runs, and what it holds
    #[command(
        after_help = "Examples:\n  strdb status --json\n  strdb status --skipped\n  strdb status --all"
    )]
    Status {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
        /// List each file that is left out of the index, and why
        #[arg(long)]
        skipped: bool,
        /// List every root that has a daemon or an index
        #[arg(long, conflicts_with_all = ["skipped", "root"])]
        all: bool,
    },
    /// Stop the daemon; the index stays
    #[command(after_help = "Examples:\n  strdb stop --root ~/src/linux\n  strdb stop --all")]
    Stop {
        /// Stop the daemon of every root
        #[arg(long, conflicts_with = "root")]
        all: bool,
    },
    /// Verify the index against its checksums and the tree; exit 1 if it is damaged
    #[command(after_help = "Example:\n  strdb check || strdb index")]
    Check,
    /// Stop the daemon and delete the index
    #[command(after_help = "Examples:\n  strdb clean\n  strdb clean --stale\n  strdb clean --all")]
    Clean {
        /// Delete every index whose root is gone, and no other
        #[arg(long)]
        stale: bool,
        /// Stop every daemon and delete every index
        #[arg(long, conflicts_with_all = ["stale", "root"])]
        all: bool,
    },
    /// Run the language server on standard input and output
    #[command(
        after_help = "Example, for Neovim:\n  vim.lsp.config('strdb', { cmd = { 'strdb', 'lsp' }, root_markers = { '.git' } })"
    )]
    Lsp {
        /// Accepted because some editors send it; there is no other transport
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Serve search and duplicate detection to a coding agent, by the Model Context Protocol
    #[command(after_help = "Example:\n  claude mcp add strdb -- strdb mcp")]
    Mcp,
    /// Print shell completions
    #[command(
        after_help = "Example:\n  strdb completions bash > ~/.local/share/bash-completion/completions/strdb"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write a manual page for each command
    #[command(after_help = "Example:\n  strdb manual ~/.local/share/man/man1")]
    Manual {
        /// The folder for the pages, which is made if need be
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

#[derive(Args)]
pub struct Def {
    /// The name. Shelf.count and Shelf::count name a member
    pub name: String,
    /// The files and folders to look in [default: the root]
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Also take the name in any case, and as parts of a longer one
    #[arg(long)]
    pub fuzzy: bool,
    /// How many to list; 0 for all
    #[arg(long, value_name = "N", default_value_t = 20)]
    pub limit: usize,
    /// Print a line of JSON for each
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Outline {
    /// The files and folders [default: the working directory]
    #[arg(value_name = "PATH")]
    pub paths: Vec<OsString>,
    /// Print a line of JSON for each symbol
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Files {
    /// Parts of the path, in any order and any case
    #[arg(value_name = "WORD", required = true)]
    pub words: Vec<String>,
    /// How many to list; 0 for all
    #[arg(long, value_name = "N", default_value_t = 20)]
    pub limit: usize,
}

#[derive(Args)]
pub struct Prefix {
    /// How the identifiers start
    pub prefix: String,
    /// How many to list; 0 for all
    #[arg(long, value_name = "N", default_value_t = 20)]
    pub limit: usize,
    /// Match the prefix in either case
    #[arg(short, long)]
    pub ignore_case: bool,
    /// Also list those that start within N edits of PREFIX, fewest edits first
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=2))]
    pub typos: Option<u8>,
    /// Print a line of JSON for each
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
#[command(args_override_self = true, group = ArgGroup::new("change").multiple(true))]
pub struct Dupes {
    /// The files and folders to compare [default: the root]
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Also compare with PATH, in or outside the root, and leave out what lies wholly there
    #[arg(long, value_name = "PATH")]
    pub against: Vec<PathBuf>,
    /// Only groups with copies under two or more of the PATHs, summed up by pair
    #[arg(long)]
    pub across: bool,
    /// The fewest tokens in a block [default: 50]
    #[arg(long, value_name = "N")]
    pub min_tokens: Option<usize>,
    /// The fewest lines in a block [default: 5]
    #[arg(long, value_name = "N")]
    pub min_lines: Option<usize>,
    /// Also find copies that were changed in any way: names, constants, statements, line breaks
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub similar: Option<bool>,
    /// How alike those must be, from 50 to 100; implies --similar [default: 80]
    #[arg(long, value_name = "PERCENT")]
    pub min_similarity: Option<f64>,
    /// Also match copies whose names were changed consistently
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub ignore_identifiers: Option<bool>,
    /// Also match copies with other constants
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub ignore_literals: Option<bool>,
    /// Also join copies with up to N lines added, removed or changed in a place
    #[arg(long, value_name = "N")]
    pub max_gap_lines: Option<usize>,
    /// Only groups with a copy there, matched against the whole root
    #[arg(long, value_name = "FILE[:LINE]")]
    pub involving: Option<OsString>,
    /// Only groups that join this text, or with - standard input, to the project
    #[arg(long, value_name = "FILE", conflicts_with_all = ["involving", "baseline", "change", "threshold"])]
    pub like: Option<PathBuf>,
    /// Say what is reported at that line, what is hidden there and why, or why nothing is
    #[arg(long, value_name = "FILE:LINE", conflicts_with_all = ["involving", "like", "baseline", "change", "threshold"])]
    pub explain: Option<OsString>,
    /// Show the family of one group in full, with what varies among its copies
    #[arg(long, value_name = "ID", conflicts_with_all = ["explain", "baseline", "change", "threshold"])]
    pub show: Option<String>,
    /// The language of --like [default: by its name, else the project's most common]
    #[arg(long, value_name = "NAME", requires = "like")]
    pub language: Option<String>,
    /// Leave out the files that GLOB matches, as a line of a .gitignore at the root would
    #[arg(long, value_name = "GLOB")]
    pub ignore: Vec<String>,
    /// Bring back a kind of noise
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    pub include: Vec<Noise>,
    /// Leave out the groups that lie wholly in tests
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub ignore_tests: Option<bool>,
    /// Compare only these languages, which may be prose or data
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub languages: Vec<String>,
    /// Print the name of each language
    #[arg(long)]
    pub list_languages: bool,
    /// Also compare prose, data and text files in no known language
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub generic: Option<bool>,
    /// Exit 1 above this share of duplicated lines
    #[arg(long, value_name = "PERCENT")]
    pub threshold: Option<f64>,
    /// Exit 1 on copies that FILE does not know
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Write the baseline instead
    #[arg(long, requires = "baseline", conflicts_with = "involving")]
    pub update_baseline: bool,
    /// Exit 1 on copies that were written since HEAD parted from GIT_REF
    #[arg(long, value_name = "GIT_REF", group = "change")]
    pub since: Option<String>,
    /// Exit 1 on copies that the next commit would add; leaves no daemon
    #[arg(long, group = "change")]
    pub staged: bool,
    /// Also exit 1 when a copy of a block is likely to be missing an edit that another got
    #[arg(long, requires = "change")]
    pub fail_on_diverged: bool,
    /// With --fail-on-diverged, exit 1 on the unlikely ones too
    #[arg(long, requires = "change")]
    pub all_diverged: bool,
    /// How to print
    #[arg(long, value_name = "F", default_value = "text")]
    pub format: ReportFormat,
    /// The groups to show as text; 0 for all [default: 20 on a terminal, otherwise all]
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    /// Write the report to FILE
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Leave no process and no index behind; the default when CI is set
    #[arg(long, overrides_with = "daemon")]
    pub no_daemon: bool,
    /// Use the daemon even though CI is set
    #[arg(long)]
    pub daemon: bool,
}

#[derive(Args)]
pub struct Repeats {
    /// Any file, in the index or not
    #[arg(value_name = "FILE")]
    pub first: PathBuf,
    /// Another, to list what the two have in common
    #[arg(value_name = "FILE")]
    pub second: Option<PathBuf>,
    /// How many to list; 0 for all
    #[arg(long, value_name = "N", default_value_t = 10)]
    pub limit: usize,
    /// The fewest bytes in a repeat
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub min_length: usize,
    /// Print a line of JSON for each
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Export {
    /// The file to write
    #[arg(long, value_name = "FILE")]
    pub output: PathBuf,
    /// The name of the repository in every row [default: that of the root's folder]
    #[arg(long)]
    pub name: Option<String>,
}
