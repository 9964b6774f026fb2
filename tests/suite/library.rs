//! The public API, whose answers are the same from an `Index` and from a `Client`.

use std::ops::ControlFlow;

use strdb::*;

use crate::support::*;

/// Runs the checks on both.
macro_rules! with_both {
    ($project:expr, |$asked:ident| $checks:block) => {
        let $asked = Index::open(&$project.root, $project.base.join("own")).unwrap();
        $asked.update().unwrap();
        $checks
        let $asked = Client::with_home(&$project.root, &$project.home).unwrap().daemon_program(STRDBD);
        $checks
    };
}

/// Each line as `path:number:text`, or with dashes for context.
fn spelled(found: &Matches) -> Vec<String> {
    let spell = |line: &MatchedLine| {
        let mark = if line.ranges.is_empty() { '-' } else { ':' };
        format!(
            "{}{mark}{}{mark}{}",
            line.path().display(),
            line.number,
            String::from_utf8_lossy(&line.text)
        )
    };
    found.lines.iter().map(spell).collect()
}

#[test]
fn a_search_takes_paths_patterns_context_and_several_lines() {
    let project =
        Project::with(&[("a/x.txt", "one\ntwo\nthree\nfour\nfive\nsix\n"), ("b/y.txt", "two\n")]);
    with_both!(project, |asked| {
        let lines = |query: Query| spelled(&asked.search(&query).unwrap());
        assert_eq!(lines(Query::literal("two").path("./b/").path("b/y.txt")), ["b/y.txt:1:two"]);
        assert_eq!(lines(Query::literal("one").or("six")), ["a/x.txt:1:one", "a/x.txt:6:six"]);
        assert_eq!(
            lines(Query::literal("two").or("six").context(1, 1).limit(1)),
            ["a/x.txt-1-one", "a/x.txt:2:two", "a/x.txt-3-three"]
        );
        let spanning = asked.search(&Query::regex(r"wo\nthree\n").multiline(true)).unwrap();
        assert_eq!(
            (spelled(&spanning), &spanning.lines[0].ranges[0]),
            (vec!["a/x.txt:2:two\nthree".into()], &(1..9))
        );
        assert!(
            asked.search(&Query::literal("two").path("c")).unwrap().errors[0].starts_with("c: ")
        );
        let refusal = asked.search(&Query::regex("(")).unwrap_err();
        assert!(matches!(&refusal, Error::Invalid(cause) if !cause.contains("-F")), "{refusal}");
    });
}

#[test]
fn a_named_path_is_searched_once_even_inside_another() {
    let project =
        Project::with(&[(".ignore", "built\n"), ("built/a", "word\n"), ("src/b", "word\n")]);
    with_both!(project, |asked| {
        let query = Query::literal("word").path(".").path("built").path("src");
        assert_eq!(spelled(&asked.search(&query).unwrap()), ["src/b:1:word", "built/a:1:word"]);
    });
}

#[test]
fn a_query_can_be_ended_by_its_reader_or_by_another_thread() {
    let project = Project::empty();
    (0..200).for_each(|name| project.write(format!("{name}.txt"), "word\n".repeat(100)));
    with_both!(project, |asked| {
        let (query, mut count) = (Query::literal("word"), 0);
        let rest = asked.search_each(&query, |_| {
            count += 1;
            if count == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        assert!(rest.unwrap().truncated && count == 3);
        let cancel = Cancel::default();
        let outcome = asked.with_cancel(&cancel).search_each(&query, |_| {
            cancel.cancel();
            ControlFlow::Continue(())
        });
        assert!(matches!(outcome, Err(Error::Cancelled)));
        assert_eq!(asked.search(&query).unwrap().lines.len(), 20_000);
    });
}

#[test]
fn files_outlines_and_definitions_are_data() {
    let project = Project::fixture();
    project.write("vendor/copy.c", FUNCTION);
    with_both!(project, |asked| {
        let all = asked.files(&FilesQuery::all()).unwrap().found;
        assert_eq!((all.len(), all[0].path().to_str()), (6, Some(".ignore")));
        let found = asked
            .definitions(&DefinitionsQuery::new("stock_total").near("src/stock.h", 1).limit(1))
            .unwrap();
        assert!(found.truncated && found.found[0].path().ends_with("src/inventory.c"));
        assert!(asked.outline("src/inventory.c").unwrap().contains(&found.found[0].symbol));
        assert!(asked.outline("nowhere.c").unwrap_err().to_string().contains("nowhere.c"));
        assert_eq!(
            asked.duplicates(&DuplicatesQuery::new()).unwrap().skipped[0].kind,
            SkipReason::Vendored
        );
    });
}

#[test]
fn the_answers_of_several_roots_merge_in_rank_and_count_a_nested_root_once() {
    let project = Project::with(&[
        ("a/tests/weigh.c", "void weigh(void) {}\n"),
        ("b/weigh.c", "void weigh(void) {}\n"),
    ]);
    let roots = ["a", "a/tests", "b"].map(|name| project.path(name));
    let indexes =
        [0, 1, 2].map(|at| Index::open(&roots[at], project.base.join(at.to_string())).unwrap());
    let (test, source) = (project.path("a/tests/weigh.c"), project.path("b/weigh.c"));
    let parts = |names: [usize; 2]| names.map(|at| (&roots[at], &indexes[at]));

    let query = DefinitionsQuery::new("weigh");
    let all = Definitions::merge(
        &query,
        parts([0, 2]).map(|(root, index)| (root, index.definitions(&query).unwrap())),
    );
    assert_eq!(Vec::from_iter(all.found.iter().map(Definition::path)), [&source, &test]);
    let query = FilesQuery::fuzzy("weigh").limit(1);
    let all = Files::merge(
        &query,
        parts([0, 2]).map(|(root, index)| (root, index.files(&query).unwrap())),
    );
    assert!(all.truncated && all.found[0].path() == source);
    let query = Query::literal("weigh");
    let all = Matches::merge(
        &query,
        parts([0, 1]).map(|(root, index)| (root, index.search(&query).unwrap())),
    );
    assert_eq!(Vec::from_iter(all.lines.iter().map(MatchedLine::path)), [&test]);
    let query = PrefixQuery::new("weigh");
    let each =
        roots.iter().zip(&indexes).map(|(root, index)| (root, index.identifiers(&query).unwrap()));
    assert_eq!(Identifiers::merge(&query, each).found[0].count, 2);
    let query = DuplicatesQuery::new();
    let all = Duplicates::merge(
        parts([0, 2]).map(|(root, index)| (root, index.duplicates(&query).unwrap())),
    );
    assert_eq!(all.summary.files, 2);
}
