//! Duplicate detection against jscpd: speed and memory, and how many planted copies each finds.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::path::Path;
use std::process::Command;

use regex_automata::meta::Regex;
use serde_json::Value;

use crate::harness::{Lab, cost, middle, timed};

fn jscpd(lab: &Lab) -> Command {
    lab.program("jscpd", &["-f", "c,c-header", "-m", "weak", "."])
}

/// The median of three runs each, in turn.
fn race(ours: &mut Command, theirs: &mut Command) {
    let runs = [(); 3].map(|()| [cost(ours), cost(theirs)]);
    let [ours, theirs] = [0, 1].map(|tool| {
        (middle(runs.map(|run| run[tool].0).into()), middle(runs.map(|run| run[tool].1).into()))
    });
    println!("strdb: {:.2} s, {:.0} MiB", ours.0, ours.1);
    println!(
        "jscpd: {:.2} s, {:.0} MiB: {:.1}x the time, {:.1}x the memory",
        theirs.0,
        theirs.1,
        theirs.0 / ours.0,
        theirs.1 / ours.1
    );
}

/// On the C files alone.
pub fn speed(lab: &Lab) {
    lab.scan_time();
    let strdb = || lab.strdb("dupes", &["--no-daemon", "--languages", "c"]);
    println!("Similar copies");
    race(strdb().arg("--similar"), jscpd(lab).arg("--similarity"));
    println!("Exact copies");
    race(&mut strdb(), &mut jscpd(lab));
    let pairs = jscpd_pairs(lab, &[]);
    let all_noise =
        ["imports", "generated", "tables", "repetition", "vendored", "declarations", "fragments"];
    for (name, flags) in
        [("", vec![]), (", with noise", all_noise.map(|kind| format!("--include={kind}")).into())]
    {
        let groups = strdb_groups(strdb().args(flags));
        let mut by_file = HashMap::<&str, Vec<&Vec<Place>>>::new();
        for group in &groups {
            group.iter().for_each(|place| by_file.entry(&place.path).or_default().push(group));
        }
        // Covered means that groups which join the two places hold half of the first one's lines.
        let is_covered = |pair: &&Vec<Place>| {
            let joins = |group: &&&Vec<Place>| group.iter().any(|place| place.overlaps(&pair[1]));
            let near = by_file
                .get(&pair[0].path[..])
                .into_iter()
                .flatten()
                .filter(joins)
                .copied()
                .flatten();
            let near: Vec<_> = near.filter(|place| place.overlaps(&pair[0])).collect();
            let held = pair[0]
                .lines
                .clone()
                .filter(|line| near.iter().any(|place| place.lines.contains(line)));
            2 * held.count() >= pair[0].lines.clone().count()
        };
        println!(
            "strdb covers {} of jscpd's {} pairs{name}",
            pairs.iter().filter(is_covered).count(),
            pairs.len()
        );
    }
}

struct Place {
    path: String,
    lines: RangeInclusive<u64>,
}

impl Place {
    fn of(value: &Value, [path, start, end]: [&str; 3]) -> Self {
        let path = value[path].as_str().unwrap().trim_start_matches("./").to_owned();
        Self { path, lines: value[start].as_u64().unwrap()..=value[end].as_u64().unwrap() }
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.path == other.path
            && self.lines.start() <= other.lines.end()
            && other.lines.start() <= self.lines.end()
    }
}

fn strdb_groups(command: &mut Command) -> Vec<Vec<Place>> {
    let report: Value =
        serde_json::from_slice(&timed(command.args(["--format", "json"])).1.stdout).unwrap();
    let place = |copy| Place::of(copy, ["path", "start_line", "end_line"]);
    let groups = report["groups"].as_array().unwrap().iter();
    groups
        .map(|group| group["occurrences"].as_array().unwrap().iter().map(place).collect())
        .collect()
}

fn jscpd_pairs(lab: &Lab, flags: &[&str]) -> Vec<Vec<Place>> {
    let folder = tempfile::tempdir().unwrap();
    assert!(
        timed(jscpd(lab).args(flags).args(["-r", "json", "-o"]).arg(folder.path()))
            .1
            .status
            .success()
    );
    let report: Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("jscpd-report.json")).unwrap())
            .unwrap();
    let pair = |pair: &Value| {
        ["firstFile", "secondFile"]
            .map(|side| Place::of(&pair[side], ["name", "start", "end"]))
            .into()
    };
    report["duplicates"].as_array().unwrap().iter().map(pair).collect()
}

/// Copies real C functions into files of their own, changes them, and looks for each pair.
pub fn mutation(source: &Path) {
    let function =
        Regex::new(r"(?m)^static \w+ \w+\([^;{}\n]*\)\n\{\n(?:\t[^\n/#\\]*\n|\n){12,60}?\}\n")
            .unwrap();
    let (mut rng, mut functions) = (fastrand::Rng::with_seed(1), Vec::new());
    for text in Lab::new(source.into()).files(&["-g*.c"]).iter().flat_map(std::fs::read_to_string) {
        let found = function.find_iter(&text).map(|found| text[found.range()].to_owned());
        functions.extend(found.filter(|code| code.matches(';').count() >= 10));
    }
    rng.shuffle(&mut functions);
    functions.truncate(300);
    assert!(!functions.is_empty(), "there are no C functions to copy");
    let word = Regex::new(r#""(?:[^"\\]|\\.)*"|'.'|\w+"#).unwrap();
    let rename = |code: &str| {
        let mut names = word.find_iter(code).filter(|name| {
            code[name.range()].contains('_') && code[name.range()].starts_with(char::is_alphabetic)
        });
        names.by_ref().collect::<Vec<_>>().iter().rev().fold(code.to_owned(), |code, name| {
            format!("{}_2{}", &code[..name.end()], &code[name.end()..])
        })
    };
    let edit = |code: &str| {
        let (mut lines, mut rng) =
            (code.lines().collect::<Vec<_>>(), fastrand::Rng::with_seed(code.len() as u64));
        let at = rng
            .choice((0..lines.len()).filter(|&at| lines[at].ends_with(';')).collect::<Vec<_>>())
            .unwrap();
        match rng.u8(..3) {
            0 => lines.insert(at, "\tplanted(1, 2);"),
            1 => lines[at] = "\tplanted(1, 2);",
            _ => drop(lines.remove(at)),
        }
        lines.join("\n")
    };
    type Mutation<'a> = (&'a str, &'a dyn Fn(&str) -> String, &'a [&'a str], f64);
    let mutations: [Mutation; 5] = [
        ("exact", &|code| code.into(), &[], 100.0),
        (
            "reformatted",
            &|code| {
                code.replace("\n{", " { /* A note. */").replace('\t', "  ").replace(";\n", ";\n\n")
            },
            &[],
            100.0,
        ),
        ("renamed", &rename, &["--ignore-identifiers"], 100.0),
        ("one line edited", &edit, &["--max-gap-lines", "1"], 95.0),
        ("renamed and edited", &|code| edit(&rename(code)), &["--similar"], 90.0),
    ];
    for (name, mutate, flags, least) in mutations {
        let lab = Lab::generated();
        for (at, code) in functions.iter().enumerate() {
            lab.write(format!("a{at}.c"), code);
            lab.write(format!("b{at}.c"), mutate(code));
        }
        // Found means that one reported occurrence in the copy covers most of its lines.
        let recall = |groups: Vec<Vec<Place>>| {
            let is_found = |at: &usize| {
                let lines = mutate(&functions[*at]).lines().count() as u64;
                let has = |group: &[Place], file: String, least| {
                    group
                        .iter()
                        .any(|copy| copy.path == file && copy.lines.clone().count() as u64 >= least)
                };
                groups.iter().any(|group| {
                    has(group, format!("a{at}.c"), 1)
                        && has(group, format!("b{at}.c"), lines * 7 / 10)
                })
            };
            100.0 * (0..functions.len()).filter(is_found).count() as f64 / functions.len() as f64
        };
        let ours = recall(strdb_groups(lab.strdb("dupes", &["--no-daemon"]).args(flags)));
        println!(
            "{name}, {} functions: strdb {ours:.1}%, jscpd {:.1}%",
            functions.len(),
            recall(jscpd_pairs(
                &lab,
                if flags == ["--similar"] { &["--similarity"] } else { flags }
            ))
        );
        assert!(ours >= least);
    }
}

/// Appends one block to a copy of each file in DIR. It is lost wherever a wrong guess about the file
/// has left a comment or a string open.
pub fn appended(source: &Path) {
    const MOST_OF_A_KIND: usize = 1000;
    let block: String =
        (1..=7).map(|at| format!("v{at} = calc{at}(a{at}, b{at}) + w{at} + z{at}\n")).collect();
    let (lab, mut counts) = (Lab::generated(), BTreeMap::<String, usize>::new());
    for path in Lab::new(source.into()).files(&["--max-filesize=200K"]) {
        let (Some(extension), Ok(text)) = (path.extension(), std::fs::read_to_string(&path)) else {
            continue;
        };
        let extension = extension.to_string_lossy().into_owned();
        let count = counts.entry(extension.clone()).or_default();
        if *count < MOST_OF_A_KIND && !text.contains("ignore-start") {
            *count += 1;
            lab.write(format!("{extension}/{count}.{extension}"), format!("{text}\n{block}"));
            lab.write(format!("{extension}/0.{extension}"), &block);
        }
    }
    let (mut files, mut lost) = (0, 0);
    for (extension, count) in counts {
        let flags = ["--no-daemon", "--include=generated", "--include=minified", &extension];
        if !timed(&mut lab.strdb("dupes", &flags)).1.status.success() {
            continue;
        }
        let groups = strdb_groups(
            lab.strdb("dupes", &flags).arg(format!("--involving={extension}/0.{extension}")),
        );
        let is_lost = |at: &usize| {
            !groups
                .iter()
                .flatten()
                .any(|place| place.path == format!("{extension}/{at}.{extension}"))
        };
        for at in (1..=count).filter(is_lost) {
            let text =
                std::fs::read_to_string(lab.root.join(format!("{extension}/{at}.{extension}")))
                    .unwrap();
            println!(
                "lost in a .{extension} file of {} bytes that begins {:?}",
                text.len() - block.len() - 1,
                text.chars().take(60).collect::<String>()
            );
            lost += 1;
        }
        files += count;
    }
    println!("the block was found in {} of {files} files", files - lost);
}
