//! Random edits, moves and pastes, against a model that knows what was pasted.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::changes::new_places;
use crate::support::*;

const FILES: usize = 4;

/// A function. Those with one `family` began as copies.
#[derive(Clone)]
struct Function {
    family: usize,
    lines: Vec<String>,
    is_wrapped: bool,
}

struct Model {
    files: Vec<Vec<Function>>,
    rng: Rng,
    names: usize,
}

impl Model {
    /// A statement that no other is like, but for the idioms that real code shares too.
    fn statement(&mut self) -> String {
        self.names += 3;
        let [a, b, c] = [0, 1, 2].map(|at| format!("n{}", self.names + at));
        match self.rng.usize(..4) {
            0 => format!("{a} = {b}(context, {c}) + 1;"),
            1 => format!("if ({a} < {b}) {{ return {c}; }}"),
            2 => format!("for (i = 0; i < {a}; i++) {b}[i] = {c};"),
            _ => format!("{a}->{b} = {c}(NULL, 0);"),
        }
    }

    fn function(&mut self) -> Function {
        let lines = (0..self.rng.usize(8..14)).map(|_| self.statement()).collect();
        Function { family: self.names, lines, is_wrapped: false }
    }

    fn insert(&mut self, function: Function) {
        let file = &mut self.files[self.rng.usize(..FILES)];
        file.insert(self.rng.usize(..=file.len()), function);
    }

    fn any(&mut self) -> (usize, usize) {
        let all = self
            .files
            .iter()
            .enumerate()
            .flat_map(|(at, file)| (0..file.len()).map(move |own| (at, own)));
        self.rng.choice(all.collect::<Vec<_>>()).unwrap()
    }

    /// Does something that copies nothing, to no family in `spared`.
    fn harmless_step(&mut self, spared: &BTreeSet<usize>) {
        let (file, at) = self.any();
        let (family, statement) = (self.files[file][at].family, self.statement());
        let (line, kind) = (self.rng.usize(..7), self.rng.usize(..3));
        let edit = |function: &mut Function| match kind {
            0 => function.lines.insert(line, statement.clone()),
            1 if function.lines.len() > 8 => drop(function.lines.remove(line)),
            _ => function.lines[line] = function.lines[line].replacen('n', "m", 1),
        };
        match self.rng.usize(..7) {
            _ if spared.contains(&family) => {}
            0 => self.files.iter_mut().flatten().filter(|own| own.family == family).for_each(edit),
            1 => edit(&mut self.files[file][at]),
            2 => self.files[file].iter_mut().for_each(|function| function.is_wrapped ^= true),
            3 => drop(self.files[file].remove(at)),
            4 => {
                let function = self.function();
                self.insert(function);
            }
            _ => {
                let moved = self.files[file].remove(at);
                self.insert(moved);
            }
        }
    }

    /// Writes the files. Returns where each function of these families begins and ends.
    fn write(&self, project: &Project, families: &BTreeSet<usize>) -> Vec<(String, usize, usize)> {
        let mut places = Vec::new();
        for (at, functions) in self.files.iter().enumerate() {
            let (path, mut text) = (format!("{at}.c"), String::new());
            for function in functions {
                let start = text.lines().count() + 1;
                let body = function.lines.join("\n    ");
                let body =
                    if function.is_wrapped { body.replace(" = ", " =\n        ") } else { body };
                text += &format!("int f{}(void) {{\n    {body}\n}}\n\n", function.family);
                places.extend(
                    families
                        .contains(&function.family)
                        .then(|| (path.clone(), start, text.lines().count())),
                );
            }
            project.write(path, text);
        }
        places
    }
}

#[test]
fn a_gate_fails_exactly_when_something_was_pasted() {
    let rounds = std::env::var("STRDB_PASTE_ROUNDS").map_or(60, |rounds| rounds.parse().unwrap());
    for seed in 0..rounds {
        let (project, mut pasted) = (Project::empty(), BTreeSet::new());
        let mut model =
            Model { files: vec![Vec::new(); FILES], rng: Rng::with_seed(seed), names: 0 };
        for _ in 0..8 {
            let function = model.function();
            (0..model.rng.usize(1..4)).for_each(|_| model.insert(function.clone()));
        }
        model.write(&project, &pasted);
        let project = project.committed();
        project.ok("dupes --no-daemon --baseline ../known.json --update-baseline");

        if seed % 2 == 1 {
            let (file, at) = model.any();
            let mut copy = model.files[file][at].clone();
            if model.rng.bool() {
                copy.lines.truncate(7);
            }
            pasted.insert(copy.family);
            model.insert(copy);
        }
        // To delete a copy of what was pasted would make the paste a move.
        (0..model.rng.usize(1..7)).for_each(|_| model.harmless_step(&pasted));
        let family = model.write(&project, &pasted);

        for gate in ["--since HEAD", "--baseline ../known.json"] {
            let ran = project.run(&format!("dupes --no-daemon --format json {gate}"));
            let new = new_places(&ran.json());
            assert_eq!(ran.code, pasted.len() as i32, "seed {seed}, {gate}: {new:?}");
            let is_of_family = |place: &String| {
                let (path, line) = place.split_once(':').unwrap();
                family.iter().any(|(own, start, end)| {
                    own == path && (start..=end).contains(&&line.parse().unwrap())
                })
            };
            assert!(new.is_empty() || new.iter().any(is_of_family), "seed {seed}, {gate}: {new:?}");
        }
    }
}
