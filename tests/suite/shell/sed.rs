//! The part of sed that the tests and the manual use: `s`, `d`, `p`, `a`, `c`, `i` and `r`, at numbered lines.

use std::fs;
use std::io;
use std::path::Path;

use regex_automata::meta::Regex;

/// The lines that an edit applies to. `usize::MAX` stands for the last.
struct Lines {
    first: usize,
    last: usize,
    step: usize,
}

enum Edit {
    /// With the replacement, and whether it is for every match.
    Substitute(Regex, String, bool),
    Delete,
    Print,
    Insert(String),
    Append(String),
}

pub fn run(
    mut words: &[&str],
    here: &Path,
    mut read: impl FnMut(&[&str]) -> io::Result<Vec<u8>>,
) -> io::Result<Vec<u8>> {
    let (mut scripts, mut backup, mut is_extended, mut is_quiet) = (Vec::new(), None, false, false);
    while let [word, rest @ ..] = words {
        match *word {
            "-E" => is_extended = true,
            "-n" => is_quiet = true,
            "-e" => scripts.push(words.split_off(..1).map(|_| rest[0]).unwrap()),
            _ if word.starts_with("-i") => backup = Some(&word[2..]),
            _ if scripts.is_empty() => scripts.push(word),
            _ => break,
        }
        words = &words[1..];
    }
    let edits = parse(&scripts.join("\n"), is_extended, here);
    let Some(backup) = backup else { return Ok(apply(&edits, read(words)?, is_quiet)) };
    for name in words {
        let text = read(&[name])?;
        fs::write(here.join(format!("{name}{backup}")), &text)?;
        fs::write(here.join(name), apply(&edits, text, is_quiet))?;
    }
    Ok(Vec::new())
}

fn parse(mut script: &str, is_extended: bool, here: &Path) -> Vec<(Lines, Edit)> {
    let mut edits = Vec::new();
    while let Some(start) = script.find(char::is_alphabetic) {
        let (address, command) =
            (script[..start].trim_matches([';', ' ', '\n']), &script[start..=start]);
        script = &script[start + 1..];
        let mut up_to = |end: char| {
            let (text, rest) = script.split_once(end).unwrap_or((script, ""));
            script = rest;
            text
        };
        let mut line =
            || up_to('\n').trim_start().replace("\\n", "\n").trim_start_matches('\\').to_owned();
        let edit = match command {
            "d" => Edit::Delete,
            "p" => Edit::Print,
            "i" => Edit::Insert(line() + "\n"),
            "a" => Edit::Append(line() + "\n"),
            "c" => {
                edits.push((
                    Lines { last: lines(address).first, ..lines(address) },
                    Edit::Insert(line() + "\n"),
                ));
                Edit::Delete
            }
            "r" => Edit::Append(fs::read_to_string(here.join(line())).unwrap()),
            "s" => {
                let [pattern, new, rest] = Vec::from_iter(script[1..].splitn(3, &script[..1]))[..]
                else {
                    panic!("this sed cannot read `s{script}`")
                };
                script = rest.strip_prefix('g').unwrap_or(rest);
                let pattern = if is_extended { pattern.into() } else { extended(pattern) };
                Edit::Substitute(
                    Regex::new(&pattern).unwrap(),
                    replacement(new),
                    rest.starts_with('g'),
                )
            }
            _ => panic!("this sed has no `{command}`"),
        };
        edits.push((lines(address), edit));
    }
    edits
}

fn lines(address: &str) -> Lines {
    let number = |text: &str| {
        if text == "$" { usize::MAX } else { text.parse().expect("this sed takes numbers") }
    };
    match (address.split_once(','), address.split_once('~')) {
        (Some((first, last)), _) => Lines { first: number(first), last: number(last), step: 1 },
        (_, Some((first, step))) => {
            Lines { first: number(first), last: usize::MAX, step: number(step) }
        }
        _ if address.is_empty() => Lines { first: 1, last: usize::MAX, step: 1 },
        _ => Lines { first: number(address), last: number(address), step: 1 },
    }
}

/// In a basic pattern these characters are plain unless they are escaped.
fn extended(basic: &str) -> String {
    let mut pattern = String::new();
    for next in basic.chars() {
        if "(){}+?|".contains(next) && pattern.ends_with('\\') {
            pattern.pop();
        } else if "(){}+?|".contains(next) {
            pattern.push('\\');
        }
        pattern.push(next);
    }
    pattern
}

/// In the form that the regex crate reads.
fn replacement(text: &str) -> String {
    let (mut new, mut characters) = (String::new(), text.chars());
    while let Some(next) = characters.next() {
        match (next, (next == '\\').then(|| characters.next()).flatten()) {
            (_, Some('n')) => new += "\n",
            (_, Some('r')) => new += "\r",
            (_, Some(group @ '1'..='9')) => new += &format!("${{{group}}}"),
            ('&', _) => new += "${0}",
            ('$', _) => new += "$$",
            (plain, escaped) => new.push(escaped.unwrap_or(plain)),
        }
    }
    new
}

fn apply(edits: &[(Lines, Edit)], text: Vec<u8>, is_quiet: bool) -> Vec<u8> {
    let (text, mut out) = (String::from_utf8(text).unwrap(), String::new());
    let count = text.split_inclusive('\n').count();
    for (number, whole) in (1..).zip(text.split_inclusive('\n')) {
        let (mut line, mut after) = (whole.trim_end_matches('\n').to_owned(), String::new());
        let (end, mut is_printed) = (&whole[line.len()..], !is_quiet);
        let applies = |(lines, _): &&(Lines, Edit)| {
            let first = if lines.first == usize::MAX { count } else { lines.first };
            (first..=lines.last).contains(&number) && (number - first).is_multiple_of(lines.step)
        };
        for (_, edit) in edits.iter().filter(applies) {
            match edit {
                Edit::Substitute(regex, new, is_global) => {
                    line = substitute(&line, regex, new, *is_global)
                }
                Edit::Delete | Edit::Print => is_printed = matches!(edit, Edit::Print),
                Edit::Insert(more) => out += more,
                Edit::Append(more) => after += more,
            }
        }
        out.extend(is_printed.then(|| line + end).into_iter().chain([after]));
    }
    out.into()
}

fn substitute(line: &str, regex: &Regex, new: &str, is_global: bool) -> String {
    let (mut out, mut done) = (String::new(), 0);
    for found in regex.captures_iter(line).take(if is_global { usize::MAX } else { 1 }) {
        let whole = found.get_match().unwrap().range();
        out += &line[done..whole.start];
        found.interpolate_string_into(line, new, &mut out);
        done = whole.end;
    }
    out + &line[done..]
}
