//! The shell's own commands, with only the flags that the tests and the manual use.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::SystemTime;

use bstr::ByteSlice;

use super::sed;
use crate::support::symlink;

/// Returns what the command prints.
pub fn run(
    name: &str,
    words: &[String],
    here: &Path,
    mut input: Option<File>,
) -> io::Result<Vec<u8>> {
    let words = Vec::from_iter(words.iter().map(String::as_str));
    let at = |name: &str| here.join(name);
    let mut read = |names: &[&str]| {
        let mut bytes = Vec::new();
        input
            .iter_mut()
            .filter(|_| names.is_empty())
            .try_for_each(|own| own.read_to_end(&mut bytes).map(drop))?;
        names.iter().try_for_each(|name| fs::read(at(name)).map(|more| bytes.extend(more)))?;
        io::Result::Ok(bytes)
    };
    match (name, &words[..]) {
        ("echo", _) => Ok(format!("{}\n", words.join(" ")).into()),
        ("printf", [text]) => Ok(unescaped(text)),
        ("seq", ["-f", form, last]) => {
            let line = |number: u32| form.replace("%g", &number.to_string()) + "\n";
            Ok(String::from_iter((1..=last.parse().unwrap()).map(line)).into())
        }
        ("cat", names) => read(names),
        ("head" | "tail", ["-n", count, names @ ..] | [count, names @ ..]) => {
            let (text, count): (_, usize) =
                (read(names)?, count.trim_start_matches('-').parse().unwrap());
            let lines = Vec::from_iter(text.lines_with_terminator());
            let first = if name == "head" { 0 } else { lines.len().saturating_sub(count) };
            Ok(lines[first..lines.len().min(first + count)].concat())
        }
        ("tee", names) => {
            let (text, appends) = (read(&[])?, names[0] == "-a");
            let mut options = File::options();
            options.create(true).write(true).append(appends).truncate(!appends);
            names[usize::from(appends)..]
                .iter()
                .try_for_each(|name| options.open(at(name))?.write_all(&text))?;
            Ok(text)
        }
        ("tr", [old, new]) => Ok(read(&[])?.replace(old, new)),
        ("gzip", []) => {
            let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
            encoder.write_all(&read(&[])?).and_then(|()| encoder.finish())
        }
        ("test", ["!", "-e", name]) if at(name).exists() => {
            Err(io::ErrorKind::AlreadyExists.into())
        }
        ("test", ["!", "-e", _]) => Ok(Vec::new()),
        ("sed", _) => sed::run(&words, here, read),
        _ => change_files(name, &words, here).map(|()| Vec::new()),
    }
}

fn change_files(name: &str, words: &[&str], here: &Path) -> io::Result<()> {
    let (flags, names) =
        words.split_at(words.iter().take_while(|word| word.starts_with('-')).count());
    let (flags, paths) = (flags.concat(), Vec::from_iter(names.iter().map(|name| here.join(name))));
    let each = |act: &dyn Fn(&Path) -> io::Result<()>| paths.iter().try_for_each(|path| act(path));
    let into_last = |act: &dyn Fn(&Path, &Path) -> io::Result<()>| {
        let (last, sources) = paths.split_last().unwrap();
        let target = |source: &Path| {
            if last.is_dir() { last.join(source.file_name().unwrap()) } else { last.clone() }
        };
        sources.iter().try_for_each(|source| act(source, &target(source)))
    };
    let touch = |path: &Path, time| {
        File::options().create(true).write(true).truncate(false).open(path)?.set_modified(time)
    };
    match (name, &flags[..]) {
        (":" | "true", _) => Ok(()),
        ("mkdir", "" | "-p") => each(&|path| fs::create_dir_all(path)),
        ("rm", "") => each(&|path| fs::remove_file(path)),
        ("rm", "-f") => each(&|path| if path.exists() { fs::remove_file(path) } else { Ok(()) }),
        ("rm", "-r" | "-rf") => each(&|path| {
            if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }
        }),
        ("mv", "") => into_last(&|from, to| fs::rename(from, to)),
        ("cp", "" | "-r" | "-R") => into_last(&copy),
        ("ln", "") => fs::hard_link(&paths[0], &paths[1]),
        ("ln", "-s") => symlink(names[0], &paths[1]),
        ("touch", "") => each(&|path| touch(path, SystemTime::now())),
        ("touch", "-r") => touch(&paths[1], paths[0].metadata()?.modified()?),
        ("chmod", "") if names[0] == "a-w" => {
            let mut permissions = paths[1].metadata()?.permissions();
            permissions.set_readonly(true);
            fs::set_permissions(&paths[1], permissions)
        }
        ("chmod", "") if names[0] == "+x" => crate::support::make_executable(&paths[1]),
        _ => panic!("this shell has no `{name} {flags}`"),
    }
}

/// Copies a file, or a folder with all in it. The copy is new, and has a time of its own.
pub fn copy(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        return fs::write(to, fs::read(from)?);
    }
    fs::create_dir_all(to)?;
    let mut names = from.read_dir()?.map(|entry| entry.map(|own| own.file_name()));
    names.try_for_each(|name| name.and_then(|name| copy(&from.join(&name), &to.join(&name))))
}

/// With `\n` and octal escapes as their bytes.
fn unescaped(text: &str) -> Vec<u8> {
    let mut parts = text.split('\\');
    let mut bytes = Vec::from(parts.next().unwrap());
    for part in parts {
        let (byte, rest) = match part.strip_prefix('n') {
            Some(rest) => (b'\n', rest),
            None => {
                let (digits, rest) = part.split_at(part.len().min(3));
                (u8::from_str_radix(digits, 8).unwrap(), rest)
            }
        };
        bytes.push(byte);
        bytes.extend(rest.bytes());
    }
    bytes
}
