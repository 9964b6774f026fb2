//! Whole queries against plain scans, over random edits, restarts and faults of the store.

use std::fs;

use proptest::prelude::*;

use super::model::Tree;
use crate::stamp::Stamp;
use crate::strings::seeded;
use crate::{DuplicatesQuery, Error, Query};

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn candidates_include_every_match(seed: u64) {
        let (mut tree, index) = Tree::filled(seed);
        (0..100).for_each(|_| tree.check_search(&index));
    }

    #[test]
    fn candidates_include_every_match_of_pcre2(seed: u64) {
        let (mut tree, index) = Tree::filled(seed);
        (0..150).for_each(|_| tree.check_pcre2(&index));
    }

    #[test]
    fn answers_survive_edits_and_restarts(seed: u64) {
        let (mut tree, mut index) = Tree::filled(seed);
        for _ in 0..15 {
            (0..tree.rng.usize(..4)).for_each(|_| tree.edit());
            if tree.rng.bool() {
                index.update().unwrap();
            } else {
                drop(index);
                index = tree.open();
            }
            tree.check(&index);
        }
        index.update().unwrap();
        prop_assert_eq!(index.0.verify().unwrap(), None);
    }

    #[test]
    fn a_damaged_index_is_never_believed(seed: u64) {
        let (mut tree, mut index) = Tree::filled(seed);
        for round in 0..6 {
            // In the odd rounds the damage comes while the index is open.
            let open = Some(index).filter(|_| round % 2 == 1);
            tree.damage(if round == 4 { 0 } else { 1 << (2 * round) });
            index = open.unwrap_or_else(|| tree.open());
            tree.check(&index);
            tree.edit();
            index.update().unwrap();
            tree.check(&index);
        }
    }

    #[test]
    fn a_full_disk_costs_no_answer(seed: u64, writes in 0usize..12) {
        let (mut tree, index) = Tree::filled(seed);
        let faults = &index.0.location().unwrap().faults;
        faults.fill_after(Some(writes));
        let error = std::iter::repeat_with(|| { tree.edit(); index.update() }).find_map(Result::err).unwrap();
        prop_assert!(matches!(&error, Error::Storage(_)), "{error}");
        prop_assert!(index.0.backlog().trouble.is_some());
        tree.check(&index);
        faults.fill_after(None);
        index.update().unwrap();
        prop_assert!(index.0.backlog().is_sound && index.0.backlog().files == 0);
        tree.check(&index);
    }
}

#[test]
fn a_failing_read_falls_back_on_the_disk() {
    let (mut tree, index) = Tree::filled(1);
    // A decoded file's text is stored, here in more pages than redb keeps even with no cache. The
    // stored stamp is trusted once it has aged.
    fs::write(
        tree.root.path().join("large"),
        "\u{feff}".to_owned() + &"0123456789\n".repeat(400_000),
    )
    .unwrap();
    while index.update().is_ok()
        && index.0.view().unwrap().tree.find(b"large").unwrap().member().unwrap().stamp
            == Stamp::UNKNOWN
    {}
    index.0.location().unwrap().faults.fail_reads(true);
    assert_eq!(index.search(&Query::literal("3456")).unwrap().lines.len(), 400_000);
    assert!(!index.0.backlog().is_sound);
    assert!(matches!(index.update(), Err(Error::Storage(_))));
    index.0.location().unwrap().faults.fail_reads(false);
    assert_eq!(index.update().unwrap(), 0);
    assert!(index.0.backlog().is_sound);
    fs::remove_file(tree.root.path().join("large")).unwrap();
    index.update().unwrap();
    tree.check(&index);
}

#[test]
fn an_unknown_format_version_is_rebuilt() {
    let (mut tree, index) = Tree::filled(2);
    drop(index);
    let database = redb::Database::open(tree.state.join("index.redb")).unwrap();
    let transaction = database.begin_write().unwrap();
    let value = [&xxhash_rust::xxh3::xxh3_64_with_seed(&[99], 0).to_le_bytes()[..], &[99]].concat();
    transaction
        .open_table(redb::TableDefinition::<u64, &[u8]>::new("meta"))
        .unwrap()
        .insert(0, &value[..])
        .unwrap();
    transaction.commit().unwrap();
    drop(database);
    let index = tree.open();
    assert!(index.0.verify().unwrap().unwrap().contains("version, 99"));
    assert_eq!(index.update().unwrap(), tree.files.len() as u64);
    tree.check(&index);
}

/// Nothing tells this index of the change, just as when it comes after a daemon's barrier.
#[test]
fn a_file_that_changes_during_a_query_gives_the_lines_of_one_version() {
    let lines = |word: &str| {
        (0..3000)
            .map(|at| format!("{word}({at}); // {}\n", ["needle", "thread"][at % 1000 % 999 / 998]))
            .collect::<String>()
    };
    let old = lines("call");
    let changes = [
        format!("\n{old}"),
        old.replacen("call(7); ", "call(7);\n", 1),
        old.replacen("call(2998); // thread", "call(2998);\n// thread", 1),
        old.replacen("call(1500); // needle", "call(1500); // thread", 1),
        old[..old.len() / 2].into(),
        old.clone() + &old,
        lines("work"),
        String::new(),
    ];
    let mut tree = Tree::new(0);
    ["a.c", "b.c"].into_iter().for_each(|name| tree.write(name, &old));
    let index = tree.open();
    index.update().unwrap();
    for new in &changes {
        tree.write("a.c", new);
        for (query, word) in [
            (Query::literal("thread"), "thread"),
            (Query::regex("threa[de]|zzzz"), "thread"),
            (Query::regex("^."), ""),
        ] {
            let of = |text: &str| {
                Vec::from_iter(
                    (1..)
                        .zip(text.lines())
                        .filter(|(_, line)| !line.is_empty() && line.contains(word))
                        .map(|(number, line)| (number, line.as_bytes().to_vec())),
                )
            };
            let found = index.search(&query.glob("a.c")).unwrap().lines;
            let found: Vec<_> = found.into_iter().map(|line| (line.number, line.text)).collect();
            assert!(found == of(&old) || found == of(new), "{word}: {} lines", found.len());
        }
        for group in
            index.duplicates(&DuplicatesQuery::new().ignore_identifiers(true)).unwrap().groups
        {
            let own = group.occurrences.iter().filter(|place| place.path().ends_with("a.c"));
            own.for_each(|place| assert!(place.end_line as usize <= new.lines().count()));
        }
    }
}
