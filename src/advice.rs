//! What somebody could do about a note or a mistake, in the words of whoever is asking.
//!
//! The rest of the library names no flag. It says which [`Advice`] applies, and the front end says which
//! [`Audience`] is listening.

use crate::settings::Noise;

/// Who reads a message, which decides what a setting is called.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Audience {
    /// Somebody at a shell, who has flags.
    #[default]
    Command,
    /// A model, which has the arguments of the MCP tools.
    Agent,
    /// A program that uses the library, or an editor.
    Program,
}

/// A way to get further.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[allow(missing_docs, reason = "the words for each are in the table below")]
pub enum Advice {
    AllowMultiline,
    SearchBinary,
    RaiseRegexLimit,
    UsePcre2,
    SearchLiterally,
    ListTypes,
    ListFiles,
    SetLegacyEncoding,
    SetWideEncoding,
    ListSkipped,
    ListLanguages,
    NameRoot,
    CompareOtherLanguages,
    CheckIgnores,
    CheckSelection,
    IgnoreFile,
    LowerMinimum,
    WriteBaseline,
    ReplaceBaseline,
    UseSameSettings,
    UpdateBaseline,
    ShareOrAccept,
    RepeatOrAccept,
    ExplainHidden,
    Include(Noise),
    LowerThresholds,
    FindSimilar,
    ShowWithSameFlags,
    ShowAllGroups,
    ReadJsonReport,
    ReadJsonRepeats,
}

impl Audience {
    /// The advice as a clause, unless this audience has no way to follow it.
    pub fn words(self, advice: Advice) -> Option<&'static str> {
        let (command, others) = match advice {
            Advice::AllowMultiline => ("To match across lines, use -U.", None),
            Advice::SearchBinary => ("To search binary files as text, use -a.", None),
            Advice::RaiseRegexLimit => {
                ("To allow it, raise --regex-size-limit.", Some("Use a smaller pattern."))
            }
            Advice::UsePcre2 => (
                "To have look-around and backreferences, use -P.",
                Some("Look-around and backreferences need PCRE2."),
            ),
            Advice::SearchLiterally if self == Self::Agent => {
                return Some("To search for the text as it is written, leave `regex` out.");
            }
            Advice::SearchLiterally => (
                "To search for the text as it is written, use -F.",
                Some("To search for the text as it is written, do not make it a regex."),
            ),
            Advice::ListTypes => ("see --type-list", None),
            Advice::ListFiles => ("see --files", None),
            Advice::SetLegacyEncoding => (
                "use -E windows-1252 (or their encoding), or set `encoding` in strdb.toml",
                Some("set `encoding` in strdb.toml"),
            ),
            Advice::SetWideEncoding => (
                "use -E utf-16le or -E utf-16be, or set `encoding` in strdb.toml",
                Some("set `encoding` in strdb.toml"),
            ),
            Advice::ListSkipped => ("see `strdb status --skipped`", None),
            Advice::ListLanguages => ("see `strdb dupes --list-languages`", None),
            Advice::NameRoot => ("use --root to compare its files", None),
            Advice::CompareOtherLanguages => (
                "see --generic and --languages",
                Some("see `generic` and `languages` in strdb.toml"),
            ),
            Advice::CheckIgnores => {
                ("see --ignore and --generic", Some("see `ignore` and `generic` in strdb.toml"))
            }
            Advice::CheckSelection => (
                "check the paths and ignore rules, or use --generic",
                Some("check the paths and ignore rules"),
            ),
            Advice::IgnoreFile => ("try again, or leave it out with --ignore", Some("try again")),
            Advice::LowerMinimum => ("see --min-tokens", Some("give more code")),
            Advice::WriteBaseline => ("write it with --update-baseline", None),
            Advice::ReplaceBaseline => ("mend it, or delete it and use --update-baseline", None),
            Advice::UseSameSettings => ("use those, or --update-baseline", None),
            Advice::UpdateBaseline => ("use --update-baseline to gate by today's rules", None),
            Advice::ShareOrAccept => {
                return Some(
                    "share the code, or accept a copy with the comment `strdb:accept REASON` on the line before it",
                );
            }
            Advice::RepeatOrAccept => {
                return Some(
                    "edit the others too, or add the comment `strdb:accept REASON` on the line before the edit",
                );
            }
            Advice::ExplainHidden => ("see --include and --explain", None),
            Advice::Include(noise) => (including(noise), None),
            Advice::LowerThresholds => ("see --min-tokens and --min-lines", None),
            Advice::FindSimilar => ("use --similar to find it", None),
            Advice::ShowWithSameFlags => {
                ("use the flags and paths of the run that listed it, without its gate", None)
            }
            Advice::ShowAllGroups => ("--limit 0 shows all", Some("raise `limit` for more")),
            Advice::ReadJsonReport => ("--format json lists them all", None),
            Advice::ReadJsonRepeats => ("--json lists them all", None),
        };
        if self == Self::Command { Some(command) } else { others }
    }

    /// What this audience calls the globs that keep files from being compared.
    pub(crate) fn ignore_setting(self) -> &'static str {
        match self {
            Self::Command => "--ignore, or by `ignore` in strdb.toml",
            _ => "an `ignore` glob",
        }
    }

    /// `cause`, followed by the advice if this audience can follow it.
    pub fn advise(
        self,
        cause: impl std::fmt::Display,
        advice: impl Into<Option<Advice>>,
    ) -> String {
        match advice.into().and_then(|advice| self.words(advice)) {
            None => cause.to_string(),
            // A whole sentence follows an error of several lines.
            Some(sentence) if sentence.ends_with('.') => format!("{cause}\n\n{sentence}"),
            Some(clause) => format!("{cause}; {clause}"),
        }
    }
}

fn including(noise: Noise) -> &'static str {
    match noise {
        Noise::Imports => "see --include imports",
        Noise::Generated => "see --include generated",
        Noise::Minified => "see --include minified",
        Noise::Tables => "see --include tables",
        Noise::Repetition => "see --include repetition",
        Noise::Vendored => "see --include vendored",
        Noise::Declarations => "see --include declarations",
        Noise::Fragments => "see --include fragments",
        Noise::Examples => "see --include examples",
    }
}

#[test]
fn no_other_part_of_the_library_names_a_flag() {
    let flag = regex_automata::meta::Regex::new("[ `(]--?[a-zA-Z]|^--[a-z][a-z-]*[ :]").unwrap();
    let sources = ignore::Walk::new(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).flatten();
    let mut checked = 0;
    for path in sources
        .map(ignore::DirEntry::into_path)
        .filter(|path| path.extension() == Some("rs".as_ref()))
    {
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.lines().take_while(|line| !line.contains("#[test]")).map(str::trim_start);
        let mut messages = code.filter(|line| !line.starts_with("//") && !line.contains("`git "));
        let named = messages
            .find(|line| line.split('"').skip(1).step_by(2).any(|text| flag.is_match(text)));
        assert!(named.is_none() || path.ends_with("advice.rs"), "{}: {named:?}", path.display());
        checked += usize::from(named.is_some());
    }
    assert_eq!(checked, 1);
}
