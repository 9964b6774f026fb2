//! Duplicate detection against jscpd: speed and memory, and how many planted copies each finds.

use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

use regex_automata::meta::Regex;
use serde_json::Value;

use crate::harness::{Lab, timed};

/// Seconds, and the peak MiB of the largest of the process and its children.
fn cost(command: &mut Command) -> (f64, f64) {
    let (started, child) = (Instant::now(), command.stdout(Stdio::null()).spawn().unwrap());
    // SAFETY: all zeros is a valid `rusage`, and both pointers are to live locals.
    let (status, usage) = unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
        assert!(libc::wait4(child.id() as i32, &mut status, 0, &mut usage) > 0);
        (status, usage)
    };
    assert!(ExitStatus::from_raw(status).success(), "{command:?}");
    (started.elapsed().as_secs_f64(), usage.ru_maxrss as f64 / 1024.0)
}

fn jscpd(lab: &Lab) -> Command {
    lab.program("jscpd", &["-f", "c,c-header", "-m", "weak", "."])
}

pub fn speed(lab: &Lab) {
    lab.scan_time();
    let ours = cost(&mut lab.strdb("dupes", &["--no-daemon"]));
    println!("strdb: {:.2} s, {:.0} MiB", ours.0, ours.1);
    let theirs = cost(&mut jscpd(lab));
    println!(
        "jscpd: {:.2} s, {:.0} MiB: {:.1}x the time, {:.1}x the memory",
        theirs.0,
        theirs.1,
        theirs.0 / ours.0,
        theirs.1 / ours.1
    );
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
    let mutations: [Mutation; 4] = [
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
    ];
    for (name, mutate, flags, least) in mutations {
        let lab = Lab::generated();
        for (at, code) in functions.iter().enumerate() {
            lab.write(format!("a{at}.c"), code);
            lab.write(format!("b{at}.c"), mutate(code));
        }
        // Found means that one reported occurrence in the copy covers most of its lines.
        let recall = |groups: Vec<Vec<(String, u64)>>| {
            let is_found = |at: &usize| {
                let lines = mutate(&functions[*at]).lines().count() as u64;
                let has = |group: &[(String, u64)], file: String, least| {
                    group.iter().any(|copy| copy.0 == file && copy.1 >= least)
                };
                groups.iter().any(|group| {
                    has(group, format!("a{at}.c"), 1)
                        && has(group, format!("b{at}.c"), lines * 7 / 10)
                })
            };
            100.0 * (0..functions.len()).filter(is_found).count() as f64 / functions.len() as f64
        };
        let copy = |copy: &Value, [path, start, end]: [&str; 3]| {
            (
                copy[path].as_str().unwrap().rsplit('/').next().unwrap().to_owned(),
                copy[end].as_u64().unwrap() + 1 - copy[start].as_u64().unwrap(),
            )
        };
        let list = |value: &Value| value.as_array().unwrap().clone();
        let ours: Value = serde_json::from_slice(
            &timed(lab.strdb("dupes", &["--no-daemon", "--format", "json"]).args(flags)).1.stdout,
        )
        .unwrap();
        let copies = |group: &Value| {
            list(&group["occurrences"])
                .iter()
                .map(|c| copy(c, ["path", "start_line", "end_line"]))
                .collect()
        };
        let ours = recall(list(&ours["groups"]).iter().map(copies).collect());
        assert!(
            timed(jscpd(&lab).args(flags).args(["-r", "json", "-o", "../report"]))
                .1
                .status
                .success()
        );
        let theirs: Value = serde_json::from_slice(
            &std::fs::read(lab.root.join("../report/jscpd-report.json")).unwrap(),
        )
        .unwrap();
        let pair = |pair: &Value| {
            ["firstFile", "secondFile"]
                .map(|side| copy(&pair[side], ["name", "start", "end"]))
                .to_vec()
        };
        println!(
            "{name}, {} functions: strdb {ours:.1}%, jscpd {:.1}%",
            functions.len(),
            recall(list(&theirs["duplicates"]).iter().map(pair).collect())
        );
        assert!(ours >= least);
    }
}
