//! Reads the command line with clap, and then applies the flags in the order in which they came.

use std::ffi::OsString;

use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, ArgAction, Command, value_parser};
use strdb::internal::base::{Audience, as_path};
use strdb::internal::query::check_flags;
use strdb::{Error, Result};

use super::draft::Draft;
use super::flags::{Action, FLAGS, Flag, ONLY_FOR_SEARCHING, REPLACING};
use crate::terminal::Terminal;

/// Some editors read the version to choose their flags, so it names the ripgrep that is matched.
const VERSION: &str = concat!("15.2.0 (as answered by strdb ", env!("CARGO_PKG_VERSION"), ")");
const LONG_VERSION: &str =
    concat!("15.2.0 (as answered by strdb ", env!("CARGO_PKG_VERSION"), ")\n\nfeatures:+pcre2");

const EXAMPLES: &str = "\
Examples:
  strdb query kmalloc_array
  strdb query -F 'a[i]' -g '*.c' src
  strdb query -iw todo -t rust -C 2

The output is that of `rg --sort path`, and a later flag overrides an earlier one. Most switches
have an opposite, such as --no-heading. Exit code: 0 found, 1 nothing found, 2 an error.";

const REPLACE_EXAMPLES: &str = "\
Examples:
  strdb replace -w old_name new_word                       Print a diff, and change nothing
  strdb replace -w old_name new_word --write               Change the files
  strdb replace 'load\\((\\w+)\\)' 'load($1, 0)' -t c src    $1 is a group, and $$ a dollar sign

Exit code: 0 there were changes, 1 there were none, 2 an error, or a file could not be changed.";

/// Which command's flags are read.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Usage {
    Search,
    Replace,
}

impl Usage {
    /// Gives `command` its help and its flags.
    pub fn describe(self, command: Command) -> Command {
        with_flags(command, self, |_| true)
    }

    /// Each with its heading.
    fn flags(self) -> impl Iterator<Item = (&'static str, &'static Flag)> {
        let own = [("Replacing", REPLACING)].into_iter().filter(move |_| self == Self::Replace);
        let all = own
            .chain(FLAGS)
            .flat_map(|(heading, flags)| flags.iter().map(move |flag| (heading, flag)));
        all.filter(move |&(heading, flag)| {
            self == Self::Search
                || flag.long == "color"
                || !(heading == "Output" || ONLY_FOR_SEARCHING.contains(&flag.long))
        })
    }
}

fn with_flags(command: Command, usage: Usage, is_wanted: impl Fn(&Flag) -> bool) -> Command {
    let argument = |long| {
        Arg::new(long).long(long).action(ArgAction::Append).value_parser(value_parser!(OsString))
    };
    let switch = |long| argument(long).num_args(0).default_missing_value("");
    let positionals =
        Arg::new("PATTERN").action(ArgAction::Append).value_parser(value_parser!(OsString));
    let mut command = match usage {
        Usage::Search => command
            .about("Search for a regex or a substring, as ripgrep does")
            .override_usage("strdb query [FLAGS] PATTERN [PATH...]")
            .after_help(EXAMPLES)
            .arg(
                positionals.help("The regex, unless -e or -f gives it; then the files and folders"),
            ),
        Usage::Replace => command
            .about("Replace each match of a regex or a substring")
            .override_usage("strdb replace [FLAGS] PATTERN REPLACEMENT [PATH...]")
            .after_help(REPLACE_EXAMPLES)
            .arg(positionals.help(
                "The regex, unless -e or -f gives it; its replacement; then the files and folders",
            )),
    };
    for (heading, flag) in usage.flags().filter(|(_, flag)| is_wanted(flag)) {
        let main = match flag.action {
            Action::Switch(_) => switch(flag.long),
            Action::Value(name, _) => {
                argument(flag.long).value_name(name).allow_hyphen_values(true)
            }
        };
        command = command.arg(
            main.short(flag.short).help(flag.help).help_heading(heading).hide(flag.help.is_empty()),
        );
        command = command.args(flag.opposite.map(|long| switch(long).hide(true)));
    }
    command
}

/// ripgrep's file of flags.
pub struct Config {
    path: OsString,
    words: Vec<OsString>,
    /// The command line that they go before.
    typed: Vec<OsString>,
}

impl Config {
    fn blame(&self, error: Error) -> Error {
        let error = error.addressed_to(Audience::Command);
        Error::Invalid(format!("{error} (in {}, from RIPGREP_CONFIG_PATH)", self.path.display()))
    }

    /// The mistake that this file's flags add to a command line that is in order without them.
    pub fn fault(&self) -> Option<Error> {
        let check = |words: &[OsString]| {
            read(words, Usage::Search).and_then(|draft| check_flags(&draft.search))
        };
        check(&self.typed).ok()?;
        check(&self.all_words()).err().map(|error| self.blame(error))
    }

    fn all_words(&self) -> Vec<OsString> {
        [&self.words[..], &self.typed].concat()
    }
}

pub fn parse(words: Vec<OsString>, terminal: &mut Terminal) -> Result<(Draft, Option<Config>)> {
    let draft = read(&words, Usage::Search)?;
    let Some(path) =
        std::env::var_os("RIPGREP_CONFIG_PATH").filter(|path| !path.is_empty() && !draft.no_config)
    else {
        return Ok((draft, None));
    };
    let text = std::fs::read(&path).unwrap_or_else(|error| {
        terminal.say(&format!("RIPGREP_CONFIG_PATH: {}: {error}", path.display()));
        Vec::new()
    });
    let lines = text
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(&text)
        .split(|&byte| byte == b'\n')
        .map(<[u8]>::trim_ascii);
    let configured = lines.filter(|line| !line.is_empty() && !line.starts_with(b"#"));
    let config =
        Config { path, words: configured.map(|line| as_path(line).into()).collect(), typed: words };
    // The command line alone was in order, so a mistake is the file's.
    let draft = read(&config.all_words(), Usage::Search).map_err(|error| config.blame(error))?;
    Ok((draft, Some(config)))
}

pub fn command(usage: Usage, is_wanted: impl Fn(&Flag) -> bool) -> Command {
    let root = Arg::new("root")
        .long("root")
        .value_name("DIR")
        .help("The folder to index")
        .value_parser(value_parser!(std::path::PathBuf));
    let base = match usage {
        Usage::Search => Command::new("ripgrep")
            .bin_name("strdb query")
            .version(VERSION)
            .long_version(LONG_VERSION),
        Usage::Replace => Command::new("strdb replace"),
    };
    with_flags(base.no_binary_name(true).args_override_self(true).arg(root), usage, is_wanted)
}

/// Prints the help or the version and exits, if that is what the "error" is.
fn refusal(error: clap::Error, usage: Usage) -> Error {
    let flag = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    Error::Invalid(match error.kind() {
        ErrorKind::DisplayHelp | ErrorKind::DisplayVersion => error.exit(),
        ErrorKind::UnknownArgument => match error.get(ContextKind::SuggestedArg) {
            Some(similar) => format!("unrecognized flag {flag}; {similar} is similar"),
            None if usage == Usage::Replace => {
                format!("unrecognized flag {flag}; to use it as text, put -- before it")
            }
            None => format!("unrecognized flag {flag}; to search for it, use -e"),
        },
        _ => error
            .to_string()
            .trim_start_matches("error: ")
            .lines()
            .next()
            .unwrap_or_default()
            .into(),
    })
}

/// Reads a command line by itself, with no file of flags.
pub fn read(words: &[OsString], usage: Usage) -> Result<Draft> {
    // Building all the flags takes longer than a rare search, so only those that may be meant are.
    let may_be_meant = |flag: &Flag| {
        words.iter().any(|word| match word.as_encoded_bytes() {
            [b'-', b'-', name @ ..] => [flag.long]
                .iter()
                .chain(&flag.opposite)
                .any(|long| name.starts_with(long.as_bytes())),
            [b'-', letters @ ..] => {
                flag.short.is_some_and(|short| letters.contains(&(short as u8)))
            }
            _ => false,
        })
    };
    let matches = command(usage, may_be_meant).try_get_matches_from(words);
    let matches = matches
        .or_else(|_| command(usage, |_| true).try_get_matches_from(words))
        .map_err(|error| refusal(error, usage))?;

    let mut uses = Vec::new();
    for (_, flag) in usage.flags() {
        for (name, on) in [(flag.long, true)].into_iter().chain(flag.opposite.zip(Some(false))) {
            let values = matches.try_get_many::<OsString>(name).ok().flatten();
            let places =
                values.as_ref().and_then(|_| matches.indices_of(name)).into_iter().flatten();
            uses.extend(
                places.zip(values.into_iter().flatten()).map(|(at, value)| (at, flag, on, value)),
            );
        }
    }
    uses.sort_by_key(|&(at, ..)| at);
    let mut draft = Draft::new();
    draft.root = matches.get_one("root").cloned();
    draft.positionals = matches.get_many("PATTERN").into_iter().flatten().cloned().collect();
    for (_, flag, on, value) in uses {
        match flag.action {
            Action::Switch(apply) => apply(&mut draft, on),
            Action::Value(_, apply) => {
                apply(&mut draft, value).map_err(|cause| {
                    Error::Invalid(format!("error parsing flag --{}: {cause}", flag.long))
                })?;
            }
        }
    }
    if draft.unrestricted > 3 {
        Err(Error::Invalid("-u may be given three times at most".into()))
    } else {
        Ok(draft)
    }
}
