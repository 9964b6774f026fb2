//! Whether ten times the copies, edits or diff cost `dupes` about ten times as much.

use crate::harness::{Lab, median};
use crate::history::git;

/// A function whose names have the `mark`. A change turns its `operator` into another.
fn function(number: usize, mark: &str, operator: &str) -> String {
    let step = |line| match line {
        6 => format!("  if (a {operator} b) g{mark}(a);\n"),
        _ if line % 3 == 0 => format!("  while (c{line}(a, b{mark}[{line}])) a -= w{line};\n"),
        _ => format!("  v{line} = c{mark}_{line}(a, b{mark}) + w * z{line};\n"),
    };
    format!("int f{number}(int a) {{\n{}}}\n", String::from_iter((0..12).map(step)))
}

/// One function, many times over.
fn copies(lab: &Lab, count: usize) -> Vec<&'static str> {
    for file in 0..count / 10 {
        let functions = (0..10).map(|at| function(10 * file + at, "", "<"));
        lab.write(format!("{file}.c"), String::from_iter(functions));
    }
    Vec::new()
}

/// Pairs of copies, of each of which one is edited.
fn edits(lab: &Lab, count: usize) -> Vec<&'static str> {
    let functions = |operator| (0..count).map(move |at| function(at, &at.to_string(), operator));
    lab.write("b.c", String::from_iter(functions("<").rev()));
    change(lab, [functions("<").collect(), functions("<=").collect()])
}

/// An array of bytes, all of which change.
fn diff(lab: &Lab, count: usize) -> Vec<&'static str> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut row = |_| String::from_iter((0..12).map(|_| format!("{},", rng.u8(..)))) + "\n";
    let mut array =
        |()| format!("char a[] = {{\n{}}};\n", String::from_iter((0..10 * count).map(&mut row)));
    change(lab, [(); 2].map(&mut array))
}

fn change(lab: &Lab, [old, new]: [String; 2]) -> Vec<&'static str> {
    lab.write("a.c", old);
    for command in [&["init", "-q"][..], &["add", "-A"], &["commit", "-qm", "start"]] {
        git(lab, command);
    }
    lab.write("a.c", new);
    vec!["--since", "HEAD"]
}

pub fn run() {
    type Input = fn(&Lab, usize) -> Vec<&'static str>;
    for (name, make) in [("copies", copies as Input), ("edits", edits), ("diff", diff)] {
        for flags in [&["--no-daemon"][..], &["--no-daemon", "--similar"]] {
            let [few, many] = [1000, 10_000].map(|count| {
                let lab = Lab::generated();
                let gate = make(&lab, count);
                median(3, lab.strdb("dupes", flags).args(gate))
            });
            println!("{name} {flags:?}: {few:.2} s, then {many:.2} s: {:.1}x", many / few);
        }
    }
}
