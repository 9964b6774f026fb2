use std::collections::BTreeMap;

use crate::text::languages::Languages;
use crate::text::tokens::symbols;

/// Each symbol as `kind Container.name:first-last`, with a `;` after one that has no body.
fn outline(language: &str, text: &str) -> Vec<String> {
    let languages = Languages::built_in();
    let describe = |symbol: super::Symbol| {
        let container = symbol.container.map(|name| name + ".").unwrap_or_default();
        let mark = if symbol.is_declaration { ";" } else { "" };
        format!(
            "{} {container}{}:{}-{}{mark}",
            symbol.kind.name(),
            symbol.name,
            symbol.start_line,
            symbol.end_line
        )
    };
    symbols(text.as_bytes(), languages, languages.named(language).unwrap())
        .into_iter()
        .map(describe)
        .collect()
}

#[derive(serde::Deserialize)]
struct Sample {
    text: String,
    outline: String,
}

fn samples() -> impl Iterator<Item = (String, Sample)> {
    let all: BTreeMap<String, Vec<Sample>> =
        toml::from_str(include_str!("../../../fixtures/outlines.toml")).unwrap();
    all.into_iter()
        .flat_map(|(language, own)| own.into_iter().map(move |sample| (language.clone(), sample)))
}

#[test]
fn each_sample_has_its_outline_with_either_line_ending() {
    for (language, sample) in samples() {
        for text in [sample.text.clone(), sample.text.replace('\n', "\r\n")] {
            assert_eq!(
                outline(&language, &text),
                Vec::from_iter(sample.outline.lines()),
                "{language}:\n{text}"
            );
        }
    }
}

#[test]
fn a_sample_that_is_cut_anywhere_has_symbols_within_its_lines() {
    let languages = Languages::built_in();
    for (language, Sample { text, .. }) in samples() {
        for text in (0..text.len()).flat_map(|at| [&text.as_bytes()[..at], &text.as_bytes()[at..]])
        {
            let lines = 1 + crate::text::count_newlines(text) as u32;
            for own in symbols(text, languages, languages.named(&language).unwrap()) {
                assert!([1, own.start_line, own.line, own.end_line, lines].is_sorted(), "{own:?}");
            }
        }
    }
}

#[test]
fn a_missing_bracket_costs_no_later_definition() {
    let text = "class A {\n  f() {\n    if (x) {\n      g(1,\n  }\n  h() {\n  }\n}\nfunction i() {\n  j();\nfunction k() {\n}\n";
    assert_eq!(
        outline("javascript", text),
        [
            "type A:1-8",
            "function A.f:2-5",
            "function A.h:6-7",
            "function i:9-10",
            "function k:11-12"
        ]
    );
}

#[test]
fn deep_nesting_overflows_no_stack() {
    for (language, opener) in
        [("c", "struct a { "), ("javascript", "function a() {"), ("lisp", "(defun a (")]
    {
        assert!((1..=super::DEEPEST).contains(&outline(language, &opener.repeat(50_000)).len()));
    }
}
