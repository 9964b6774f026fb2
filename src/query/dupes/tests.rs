//! Holds duplicate detection against a brute-force twin, and against what a person would say.

use std::collections::{BTreeSet, HashMap};

use proptest::prelude::*;

use super::detect::blocks::Finder;
use super::*;
use crate::settings::{DupesSettings, Noise};
use crate::strings::{KarpRabin, seeded};

fn buffers(files: &[(&str, &str)]) -> Buffers {
    files
        .iter()
        .map(|(path, text)| {
            (path.as_bytes().to_vec(), crate::query::Buffer::new(text.as_bytes().into()))
        })
        .collect()
}

/// Each group as `kind a.c:1-5 b.c:2-6`.
fn check(query: DuplicatesQuery, files: &[(&str, &str)], expected: &[&str]) -> Duplicates {
    let found = duplicates(&query, (None, &buffers(files)), &Cancel::default()).unwrap();
    let describe = |group: &CloneGroup| {
        let places = group
            .occurrences
            .iter()
            .map(|o| format!(" {}:{}-{}", o.path().display(), o.start_line, o.end_line));
        format!("{}{}", group.kind.name(), places.collect::<String>())
    };
    assert_eq!(found.groups.iter().map(describe).collect::<Vec<_>>(), expected);
    found
}

fn including(include: &[Noise]) -> DuplicatesQuery {
    query_with(DupesSettings { include: include.to_vec(), ..Default::default() })
}

/// Nine lines and 62 tokens.
const FUNCTION: &str = include_str!("../../../fixtures/function.c");

#[test]
fn ranges_are_what_a_person_would_mark() {
    let a = format!("int x = first();\n{FUNCTION}int y() {{\nint p;\n");
    let b = format!(
        "void f() {{\n  second();\n}}\nint z = second();\n// A note.\n{FUNCTION}int y() {{\nint q;\n"
    );
    check(DuplicatesQuery::new(), &[("a.c", &a), ("b.c", &b)], &["exact a.c:2-10 b.c:6-14"]);
}

#[test]
fn a_route_within_a_function_does_not_cut_a_copy() {
    let file = |name: &str| {
        format!(
            "func {name}() {{\n r.Get(\"/{name}\", func() {{\n  {name}()\n  if open(a, b) {{\n   send(a + b, c)\n  }}\n  \
             close(a, b, c)\n }})\n if w.Code != 200 {{\n  fail(w.Code, a, b)\n }}\n stop(r, w, c + 1)\n wait(r, c - 1)\n}}\n"
        )
    };
    let files = [("a.go", &file("one")[..]), ("b.go", &file("two"))];
    check(DuplicatesQuery::new().min_tokens(20), &files, &["exact a.go:4-14 b.go:4-14"]);
}

#[test]
fn identical_files_are_wholly_duplicated_whatever_their_line_endings() {
    let text = format!("#include <x.h>\n{FUNCTION}{FUNCTION}int tail;\n");
    let files = [("a.c", &text[..]), ("b.c", &text.replace('\n', "\r\n"))];
    let expected = ["exact a.c:2-20 b.c:2-20", "exact a.c:2-10 a.c:11-19 b.c:2-10 b.c:11-19"];
    let summary = check(DuplicatesQuery::new(), &files, &expected).summary;
    assert_eq!((summary.lines, summary.duplicated_lines), (38, 38));
}

#[test]
fn lone_carriage_returns_and_no_break_spaces_are_white_space() {
    let odd = format!("// A note.\n{FUNCTION}").replace('\n', "\r").replace(' ', "\u{a0}");
    check(DuplicatesQuery::new(), &[("a.c", FUNCTION), ("b.c", &odd)], &["exact a.c:1-9 b.c:2-10"]);
}

#[test]
fn no_gapped_copy_runs_through_a_long_table() {
    let rows = |mark: &str| -> String {
        (0..100).map(|at| format!("#define {mark}{at} {}\n", ["1", "(2 << 3)"][at % 2])).collect()
    };
    let edited = FUNCTION.replacen("\n", "\nlog();\n", 4).replacen("log();\n", "", 3);
    let a = format!("{}{}{FUNCTION}", rows("A"), rows("B"));
    let b = format!("{}#undef C1\n{}{edited}", rows("C"), rows("D"));
    let query = query_with(DupesSettings {
        ignore_identifiers: Some(true),
        ignore_literals: Some(true),
        max_gap_lines: Some(1),
        include: vec![Noise::Tables, Noise::Repetition],
        ..Default::default()
    });
    let files = buffers(&[("a.c", &a), ("b.c", &b)]);
    let found = duplicates(&query, (None, &files), &Cancel::default()).unwrap();
    let gapped = found.groups.iter().filter(|group| group.kind == CloneKind::Gapped);
    let first = gapped.map(|group| &group.occurrences[0]);
    assert_eq!(Vec::from_iter(first.map(|place| [place.start_line, place.end_line])), [[201, 209]]);
}

#[test]
fn a_run_is_one_group_of_its_unit() {
    let text = format!("void f() {{\n}}\n{}", FUNCTION.repeat(40));
    let places: String = (0..40).map(|at| format!(" a.c:{}-{}", 3 + 9 * at, 11 + 9 * at)).collect();
    check(DuplicatesQuery::new(), &[("a.c", &text)], &[&format!("exact{places}")]);
    let renamed: String =
        (0..40).map(|at| FUNCTION.replace("sum(", &format!("sum{at}("))).collect();
    let query = DuplicatesQuery::new().ignore_identifiers(true);
    check(
        query,
        &[("a.c", &format!("void f() {{\n}}\n{renamed}"))],
        &[&format!("renamed{places}")],
    );
}

#[test]
fn a_smaller_block_in_more_places_is_its_own_group() {
    let longer = format!("{FUNCTION}long more(void) {{\n    return sum(0, 0);\n}}\n");
    let files = [("a.c", &longer[..]), ("b.c", &longer), ("c.c", FUNCTION)];
    check(
        DuplicatesQuery::new(),
        &files,
        &["exact a.c:1-12 b.c:1-12", "exact a.c:1-9 b.c:1-9 c.c:1-9"],
    );
}

#[test]
fn each_name_stands_for_one_name() {
    let query = || DuplicatesQuery::new().min_tokens(6).min_lines(1).ignore_identifiers(true);
    let files = [("a.c", "d = a + b;"), ("b.c", "s = p + q;"), ("c.c", "x = x + x;")];
    check(query(), &files, &["renamed a.c:1-1 b.c:1-1"]);
    let other = FUNCTION.replace('3', "7").replace("\"sum\"", "\"all\"");
    check(DuplicatesQuery::new(), &[("a.c", FUNCTION), ("b.c", &other)], &[]);
    check(
        DuplicatesQuery::new().ignore_literals(true),
        &[("a.c", FUNCTION), ("b.c", &other)],
        &["renamed a.c:1-9 b.c:1-9"],
    );
}

#[test]
fn gaps_join_copies() {
    let line = "        odd ^= total & 1;\n";
    for (edited, end) in [
        ("", 8),
        ("        odd = !odd;\n", 9),
        ("        odd ^= total & 1;\n        tick();\n", 10),
    ] {
        let files =
            [("a.c", FUNCTION), ("b.c", &FUNCTION.replace(line, edited)), ("c.c", FUNCTION)];
        check(DuplicatesQuery::new(), &files, &["exact a.c:1-9 c.c:1-9"]);
        check(
            DuplicatesQuery::new().max_gap_lines(1),
            &files,
            &[&format!("gapped a.c:1-9 b.c:1-{end} c.c:1-9")],
        );
    }
}

#[test]
fn noise_is_left_out_until_asked_for() {
    let imports: String = (0..20).map(|at| format!("import a.b.C{at};\n")).collect();
    let table = format!(
        "int t[] = {{\n{}}};\n",
        (0..20).map(|at| format!("{at}, {}, 7,\n", at * at)).collect::<String>()
    );
    let generated = format!("// Code generated by a tool. DO NOT EDIT.\n{FUNCTION}");
    for (noise, extension, text, lines) in [
        (Noise::Imports, "java", &imports[..], "1-20"),
        (Noise::Tables, "c", &table, "1-22"),
        (Noise::Generated, "c", &generated, "2-10"),
        (Noise::Minified, "min.js", FUNCTION, "1-9"),
    ] {
        let (a, b) = (format!("a.{extension}"), format!("b.{extension}"));
        let skipped = check(DuplicatesQuery::new(), &[(&a, text), (&b, text)], &[]).skipped;
        assert_eq!(
            skipped.len(),
            if matches!(noise, Noise::Generated | Noise::Minified) { 2 } else { 0 }
        );
        check(
            including(&[noise]),
            &[(&a, text), (&b, text)],
            &[&format!("exact {a}:{lines} {b}:{lines}")],
        );
    }
    let calls = "step(a);\n".repeat(25);
    check(DuplicatesQuery::new(), &[("a.c", &calls), ("b.c", &calls)], &[]);
    check(including(&[Noise::Repetition]), &[("a.c", &calls)], &["exact a.c:1-10 a.c:11-20"]);
    check(
        DuplicatesQuery::new(),
        &[("a.c", &format!("int z[] = {{\n{}}};", "0, 0, 0, 0,\n".repeat(25_000)))],
        &[],
    );
}

#[test]
fn markers_switch_detection_off() {
    for (off, on) in [
        ("strdb:ignore-start", "strdb:ignore-end"),
        ("jscpd:ignore-start", "jscpd:ignore-end"),
        ("CPD-OFF", "CPD-ON"),
    ] {
        let marked = format!("// {off}\n{FUNCTION}/* {on} */\n{FUNCTION}");
        check(
            DuplicatesQuery::new(),
            &[("a.c", FUNCTION), ("b.c", &marked)],
            &["exact a.c:1-9 b.c:12-20"],
        );
    }
}

#[test]
fn involving_keeps_the_groups_at_a_line() {
    let other = FUNCTION.replace("total", "rest");
    let files = [
        ("a.c", &format!("{FUNCTION}int gap;\n{other}")[..]),
        ("b.c", FUNCTION),
        ("c.c", &other),
        ("d.c", &other),
    ];
    check(DuplicatesQuery::new().involving("b.c", None), &files, &["exact a.c:1-9 b.c:1-9"]);
    check(
        DuplicatesQuery::new().involving("a.c", Some(12)),
        &files,
        &["exact a.c:11-19 c.c:1-9 d.c:1-9"],
    );
}

/// How many words from the start agree; with `renames`, while each name stands for one name.
fn naive_agreement(a: &[&'static str], b: &[&'static str], renames: bool) -> usize {
    let (mut forth, mut back) = (HashMap::new(), HashMap::new());
    let is_name = |word: &str| renames && word.starts_with('n');
    let agrees = |&(&a, &b): &(&&'static str, &&'static str)| match is_name(a) && is_name(b) {
        true => *forth.entry(a).or_insert(b) == b && *back.entry(b).or_insert(a) == a,
        false => a == b,
    };
    a.iter().zip(b).take_while(agrees).count()
}

proptest! {
    #![proptest_config(seeded(300))]

    /// One token to a line, so that a line number is a token's place. The small modulus makes most
    /// windows collide.
    #[test]
    fn blocks_are_those_of_a_brute_force_search(seed: u64, window in 2usize..14, renames: bool, collides: bool) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut texts: Vec<Vec<&str>> = Vec::new();
        for file in 0..3 {
            texts.push(Vec::new());
            while texts[file].len() < 60 {
                let source = &texts[rng.usize(..=file)];
                let from = rng.usize(..=source.len());
                let copy: Vec<_> = source[from..].iter().take(rng.usize(..25)).copied().collect();
                texts[file].extend(copy);
                texts[file].extend((0..rng.usize(..5)).map(|_| ["n1", "n2", "n3", "n4", "if", "*", "7", "("][rng.usize(..8)]));
            }
        }
        let files = texts.iter().enumerate().map(|(at, words)| (format!("{at}.c").into(), crate::query::Buffer::new(words.join("\n").as_bytes().into())));
        let query = including(&[Noise::Tables, Noise::Repetition]).min_tokens(window).min_lines(1).ignore_identifiers(renames);
        let (rules, cancel) = (Rules::new(&query.settings, &Default::default()).unwrap(), Cancel::default());
        let corpus = Corpus::new(&query, &rules, (None, &files.collect())).unwrap();
        let sequence = Detection::run(&corpus, &query, &Today, &cancel).unwrap().sequence;
        let hasher = if collides { KarpRabin::with_parameters(3, 7).unwrap() } else { KarpRabin::seeded(seed) };
        let blocks = Finder { sequence: &sequence, rules: &rules, hasher, window }.find(&cancel, |b, all| all.push(b)).unwrap();
        let place = |&at: &TokenIndex| (sequence.source_of(at).get(), sequence.line_numbers(at..at + 1)[0] as usize - 1);
        let found: BTreeSet<(usize, Vec<_>)> = blocks.iter().map(|b| (b.length, b.starts.iter().map(place).collect())).collect();

        let agreement = |a: (usize, usize), b: (usize, usize)| naive_agreement(&texts[a.0][a.1..], &texts[b.0][b.1..], renames);
        for (length, places) in &found {
            prop_assert!(*length >= window && places.len() > 1);
            for &[a, b] in places.array_windows() {
                prop_assert!(agreement(a, b) >= *length && (a.0 != b.0 || a.1 + length <= b.1));
            }
        }
        let all: Vec<_> = (0..3).flat_map(|file| (0..texts[file].len()).map(move |at| (file, at))).collect();
        for (&a, &b) in all.iter().flat_map(|a| all.iter().filter(move |&b| a < b).map(move |b| (a, b))) {
            let length = agreement(a, b);
            let grows_left = a.1 > 0 && b.1 > 0 && agreement((a.0, a.1 - 1), (b.0, b.1 - 1)) > length;
            if length < window || grows_left {
                continue;
            }
            let sharing = |least| all.iter().copied().filter(|&other| agreement(a, other) >= least).collect::<Vec<_>>();
            let alike = sharing(window);
let is_in_run = alike.iter().any(|&a| alike.iter().any(|&b| a < b && a.0 == b.0 && a.1 + agreement(a, b) >= b.1));
            if !is_in_run {
                prop_assert!(found.contains(&(length, sharing(length))), "{a:?} {b:?} {length} in {texts:?}");
            } else if a.0 != b.0 || a.1 + length <= b.1 {
                // A run is reported by its unit, which must still mark both places.
                let is_marked = |at: (usize, usize)| found.iter().any(|(own, places)| {
                    places.iter().any(|place| place.0 == at.0 && place.1 < at.1 + length && at.1 < place.1 + own)
                });
                prop_assert!(is_marked(a) && is_marked(b), "{a:?} {b:?} {length} in {texts:?}");
            }
        }
    }
}
