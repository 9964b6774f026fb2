//! Every row of the table, against its sample.

use super::*;
use crate::text::lexer::Kind;
use crate::text::tokens::{self, SourceTokens};

#[test]
fn every_language_reads_its_sample() {
    let samples: BTreeMap<String, [String; 2]> =
        toml::from_str(include_str!("../../../fixtures/languages.toml")).unwrap();
    let languages = Languages::built_in();
    assert_eq!(Vec::from_iter(samples.keys()), languages.names());
    let mut faults = Vec::new();
    for (name, [path, text]) in &samples {
        let language =
            languages.of_file(path.as_bytes(), text.as_bytes()).unwrap_or(languages.generic());
        let text = tokens::prepare(text.as_bytes(), language);
        let lexed = SourceTokens::new(path.as_bytes(), &text, (languages, language), true);
        let token_at = |at: usize| {
            lexed.tokens.iter().find(|token| (token.start..token.end).contains(&(at as u32)))
        };
        let is_right = language.name == *name
            && text.contains_str("CODE")
            && text.find_iter("NOTE").all(|at| token_at(at).is_none())
            && text
                .find_iter("TEXT")
                .all(|at| token_at(at).is_some_and(|token| token.kind == Kind::Literal))
            && text
                .find_iter("CODE")
                .all(|at| token_at(at).is_some_and(|token| token.text(&text) == b"CODE"));
        let spelled: Vec<_> =
            lexed.tokens.iter().map(|token| token.text(&text).to_str_lossy()).collect();
        faults.extend(
            (!is_right)
                .then(|| format!("{name}, read as {}: {}", language.name, spelled.join("·"))),
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(
        languages.all.iter().filter(|own| !own.is_data && !own.name.starts_with('_')).count()
            >= 120
    );
}

#[test]
fn a_file_is_known_by_its_extension_its_name_or_its_first_line() {
    for (path, text, expected) in [
        ("a/B.RS", "", Some("rust")),
        ("cmakelists.TXT", "", Some("cmake")),
        ("a.blade.php", "", Some("blade")),
        ("Dockerfile.dev", "", Some("docker")),
        ("deploy", "#!/usr/bin/env -S X=1 Python3.12 -u\n", Some("python")),
        ("deploy", "#! /bin/sh\r\n", Some("shell")),
        ("a.m", "#import <a.h>\n", Some("objectivec")),
        ("a.m", "x = 1;\n% A note.\n", Some("matlab")),
        ("c", "int x;", None),
    ] {
        let found = Languages::built_in().of_file(path.as_bytes(), text.as_bytes());
        assert_eq!(found.map(|language| &language.name[..]), expected, "{path}");
    }
}

#[test]
fn every_row_has_heads_that_compile() {
    for language in &Languages::built_in().all {
        assert_eq!(Grammar::new(&language.row).err(), None, "{}", language.name);
    }
}

#[test]
fn a_word_has_a_role_only_in_the_languages_where_it_means_that() {
    let closes = |name, word: &str| {
        Languages::built_in().named(name).unwrap().roles().of(word.as_bytes()).has(Role::Closer)
    };
    assert!(closes("ruby", "end") && closes("vbnet", "End") && closes("python", ")"));
    assert!(!closes("python", "end") && !closes("ruby", "End"));
}
