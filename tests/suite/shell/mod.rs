//! A small shell, so that a test's steps and the manual's examples read as they would be typed and still run on
//! every system. It stops at the first failure, as `sh -e` does, and panics on what it does not know.

mod commands;
mod parse;
mod sed;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};

pub use commands::copy;
use parse::{Action, Piece, Script, Step, Word};

use crate::support::{Ran, STRDB};

const GIT_SETTINGS: [&str; 4] = [
    "user.name=test",
    "user.email=test@example.com",
    "init.defaultBranch=main",
    "core.autocrlf=false",
];

#[derive(Clone)]
struct Shell {
    here: PathBuf,
    variables: BTreeMap<OsString, OsString>,
}

/// A pipe is a temporary file, which one command fills before the next reads it.
struct Streams {
    input: Option<File>,
    output: File,
    errors: File,
}

/// Runs `script` in the folder and with the variables that `like` has.
pub fn run(script: &str, like: &Command) -> Ran {
    let variables = like.get_envs().filter_map(|(name, value)| Some((name.into(), value?.into())));
    let mut shell =
        Shell { here: like.get_current_dir().unwrap().into(), variables: variables.collect() };
    let mut streams = Streams { input: None, output: pipe(), errors: pipe() };
    let code = shell.script(&parse::parse(script), &streams);
    let [out, err] = [&mut streams.output, &mut streams.errors].map(|file| {
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
        bytes
    });
    Ran::new(code, out, err)
}

fn pipe() -> File {
    tempfile::tempfile().unwrap()
}

impl Clone for Streams {
    fn clone(&self) -> Self {
        let again = |file: &File| file.try_clone().unwrap();
        Self {
            input: self.input.as_ref().map(again),
            output: again(&self.output),
            errors: again(&self.errors),
        }
    }
}

impl Shell {
    fn script(&mut self, script: &Script, streams: &Streams) -> i32 {
        for chain in script {
            let mut code = 0;
            for (follows_failure, pipeline) in chain {
                if *follows_failure == (code != 0) {
                    code = self.pipeline(pipeline, streams);
                    self.variables.insert("?".into(), code.to_string().into());
                }
            }
            if code != 0 {
                return code;
            }
        }
        0
    }

    fn pipeline(&mut self, steps: &[Step], streams: &Streams) -> i32 {
        let (mut streams, (last, others)) = (streams.clone(), steps.split_last().unwrap());
        for step in others {
            let mut output = pipe();
            self.step(step, Streams { output: output.try_clone().unwrap(), ..streams.clone() });
            output.rewind().unwrap();
            streams.input = Some(output);
        }
        self.step(last, streams)
    }

    fn step(&mut self, Step { action, redirections }: &Step, mut streams: Streams) -> i32 {
        for (operator, target) in redirections {
            let name = self.expand(target).concat();
            let path = self.here.join(&name);
            match *operator {
                "<" => streams.input = Some(File::open(path).unwrap()),
                ">" if name == "/dev/null" => streams.output = pipe(),
                ">" => streams.output = File::create(path).unwrap(),
                ">>" => {
                    streams.output = File::options().append(true).create(true).open(path).unwrap()
                }
                "2>&" if name == "1" => streams.errors = streams.output.try_clone().unwrap(),
                _ => panic!("this shell has no `{operator}{name}`"),
            }
        }
        match action {
            Action::Subshell(script) => self.clone().script(script, &streams),
            Action::Loop(name, values, body) => {
                let values = Vec::from_iter(values.iter().flat_map(|word| self.expand(word)));
                let mut codes = values.into_iter().map(|value| {
                    self.variables.insert(name.into(), value.into());
                    self.script(body, &streams)
                });
                codes.find(|&code| code != 0).unwrap_or(0)
            }
            Action::Command(words) => {
                let words = Vec::from_iter(words.iter().flat_map(|word| self.expand(word)));
                self.command(&words, streams)
            }
        }
    }

    fn command(&mut self, words: &[String], mut streams: Streams) -> i32 {
        let (name, rest) = words.split_first().unwrap();
        match (name.split_once('='), &name[..]) {
            (Some((variable, value)), _) => {
                let mut own = self.clone();
                own.variables.insert(variable.into(), value.into());
                return own.command(rest, streams);
            }
            (_, "cd") => self.here = self.here.join(&rest[0]),
            (_, "export") => {
                let (variable, value) = rest[0].split_once('=').unwrap();
                self.variables.insert(variable.into(), value.into());
            }
            (_, "git") => {
                let settings = GIT_SETTINGS.iter().flat_map(|setting| ["-c", setting]);
                return self.program(Command::new("git").args(settings).args(rest), streams);
            }
            (_, "strdb") => return self.program(Command::new(STRDB).args(rest), streams),
            _ if name.contains('/') => {
                return self.program(Command::new(self.here.join(name)).args(rest), streams);
            }
            _ => match commands::run(name, rest, &self.here, streams.input) {
                Ok(output) => streams.output.write_all(&output).unwrap(),
                Err(error) => {
                    return writeln!(streams.errors, "{name}: {error}").map(|()| 1).unwrap();
                }
            },
        }
        0
    }

    fn program(&self, command: &mut Command, Streams { input, output, errors }: Streams) -> i32 {
        command.env_clear().envs(&self.variables).env_remove("?").current_dir(&self.here);
        command.stdin(input.map_or(Stdio::null(), Stdio::from)).stdout(output).stderr(errors);
        command.status().unwrap().code().unwrap_or(-1)
    }

    /// A `*` may stand only in the last name of a path.
    fn expand(&self, word: &Word) -> Vec<String> {
        let (mut text, mut star) = (String::new(), None);
        for piece in word {
            match piece {
                Piece::Text(own) => text += own,
                Piece::Variable(name) if name == "PWD" => text += self.here.to_str().unwrap(),
                Piece::Variable(name) => {
                    text += self.variables[&OsString::from(name)].to_str().unwrap()
                }
                Piece::Star => star = Some(text.len()),
            }
        }
        let Some((before, end)) = star.map(|at| text.split_at(at)) else { return vec![text] };
        let (folder, start) = before.split_at(before.rfind('/').map_or(0, |slash| slash + 1));
        let entries = self.here.join(folder).read_dir().unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let fits = |name: &String| {
            !name.starts_with('.') && name.starts_with(start) && name.ends_with(end)
        };
        let mut paths = Vec::from_iter(names.filter(fits).map(|name| format!("{folder}{name}")));
        paths.sort();
        paths
    }
}

#[test]
fn it_does_what_a_real_shell_does() {
    let ran = crate::support::Project::empty().script(
        r#"mkdir -p d/e; for n in 1 2; do echo "w$n" 'x y' > d/f$n.c; done
        (cd d; cat *.c) | sed -E 's/(w)([0-9])/\2\1/; 1a new' | tail -n 2 # a comment
        cat missing || echo failed; cat missing; echo unreached"#,
    );
    assert_eq!((ran.code, &ran.out[..]), (1, "new\n2w x y\nfailed\n"));
}
