//! Checkouts that share segments, each against a plain scan of its own files.

use std::fs;

use proptest::prelude::*;

use super::Index;
use super::model::Tree;
use crate::strings::seeded;

fn shared_bytes(index: &Index) -> u64 {
    index.0.location().unwrap().usage().shared_bytes()
}

fn three_checkouts(seed: u64) -> Vec<(Tree, Option<Index>)> {
    let (mut first, index) = Tree::filled(seed);
    let mut all = Vec::from([(); 2].map(|()| {
        let copy = first.checkout();
        let index = copy.open();
        assert_eq!(index.update().unwrap(), 0);
        assert!(shared_bytes(&index) > 0);
        (copy, Some(index))
    }));
    all.push((first, Some(index)));
    all
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn each_checkout_gets_its_own_answers_whatever_befalls_the_others(seed: u64, damages: bool) {
        let (mut all, mut rng) = (three_checkouts(seed), fastrand::Rng::with_seed(seed));
        for _ in 0..25 {
            let theirs = all[rng.usize(..3)].0.files.clone();
            let (tree, index) = &mut all[rng.usize(..3)];
            match rng.u8(..8) {
                0 => {
                    *index = None;
                    fs::remove_dir_all(&tree.state).unwrap();
                }
                1 => *index = None,
                2 => theirs.iter().for_each(|(name, text)| tree.write(name, text)),
                3 => theirs.values().zip(theirs.keys().rev()).for_each(|(text, name)| tree.write(name, text)),
                4 => fs::create_dir_all(tree.root.path().join(".hg")).unwrap(),
                5 if damages => tree.damage([0, 9, 999][rng.usize(..3)]),
                _ => (0..rng.usize(1..4)).for_each(|_| tree.edit()),
            }
            match index {
                Some(index) => drop(index.update().unwrap()),
                None => *index = Some(tree.open()),
            }
            for (tree, index) in &mut all {
                tree.check(index.as_ref().unwrap());
            }
        }
        for (tree, index) in &mut all {
            let index = index.as_ref().unwrap();
            index.update().unwrap();
            prop_assert!(index.0.verify().unwrap().is_none() || damages);
            index.update().unwrap();
            prop_assert_eq!((index.0.verify().unwrap(), index.0.mismatches()), (None, vec![]));
            tree.check(index);
        }
    }
}

#[test]
fn a_text_that_moves_or_comes_back_is_not_analysed_again() {
    let mut tree = Tree::new(0);
    fs::create_dir(tree.root.path().join(".git")).unwrap();
    let index = tree.open();
    for (a, b, analysed) in [
        ("one", "two", 2),
        ("three", "two", 1),
        ("one", "two", 0),
        ("two", "three", 0),
        ("one", "four", 1),
    ] {
        tree.write("a.c", a);
        tree.write("b.c", b);
        assert_eq!(index.update().unwrap(), analysed, "{a} {b}");
        tree.check(&index);
    }
    tree.remove("a.c");
    assert_eq!(index.update().unwrap(), 0);
    tree.write("c.c", "one");
    assert_eq!(index.update().unwrap(), 0);
    tree.check(&index);
}

#[test]
fn a_text_is_not_shared_with_a_name_or_settings_that_read_it_differently() {
    let mut tree = Tree::new(0);
    tree.write("a.js", "f(); # g()");
    tree.open().update().unwrap();
    for (name, settings, analysed) in
        [("b.js", "", 1), ("a.py", "", 2), ("a.min.js", "", 2), ("a.js", "encoding = 'latin1'", 2)]
    {
        let mut copy = tree.checkout();
        copy.remove("a.js");
        copy.write(name, "f(); # g()");
        copy.write("strdb.toml", &format!("{settings} # {name}"));
        assert_eq!(copy.open().update().unwrap(), analysed, "{name} {settings}");
    }
}

#[test]
fn a_checkout_that_cannot_link_builds_its_own() {
    let (mut tree, _index) = Tree::filled(3);
    let mut copy = tree.checkout();
    let index = copy.open();
    index.0.location().unwrap().faults.refuse_links();
    assert_eq!((index.update().unwrap(), shared_bytes(&index)), (copy.files.len() as u64, 0));
    copy.check(&index);
}
