//! The queries of the public API. They are written once, for both [`Index`](crate::Index) and
//! [`Client`](crate::Client), which differ only in how a request reaches an answer.

/// Defines the queries for a type that has `ask(&self, Request, Receive) -> Result<()>`.
macro_rules! queries {
    ($owner:ty) => {
        const _: () = {
            use std::ops::ControlFlow;
            use std::path::Path;

            use crate::protocol::{Reply, Request};
            use crate::*;

            impl $owner {
                /// The lines that match.
                ///
                /// # Errors
                ///
                /// If a pattern or a glob is not valid.
                pub fn search(&self, query: &Query) -> Result<Matches> {
                    let mut lines = Vec::new();
                    let rest = self.search_each(query, |line| {
                        lines.push(line);
                        ControlFlow::Continue(())
                    })?;
                    Ok(Matches { lines, ..rest })
                }

                /// Like [`search`](Self::search), but `take` gets each line as it is found, and may end the
                /// search. What is returned has no lines, and counts as truncated if `take` ended it.
                pub fn search_each(
                    &self,
                    query: &Query,
                    mut take: impl FnMut(MatchedLine) -> ControlFlow<()>,
                ) -> Result<Matches> {
                    let (mut rest, mut has_enough) = (Matches::default(), false);
                    let outcome = self.ask(Request::Find(query.clone()), &mut |reply| {
                        match reply {
                            Reply::Line(line) => has_enough = take(line).is_break(),
                            Reply::Truncated => rest.truncated = true,
                            Reply::Note(error) => rest.errors.push(error),
                            _ => {}
                        }
                        if has_enough { Err(Error::Cancelled) } else { Ok(()) }
                    });
                    if has_enough {
                        Ok(Matches { truncated: true, ..rest })
                    } else {
                        outcome.map(|()| rest)
                    }
                }

                /// The files that are not ignored: all of them, or those that best fit some words.
                pub fn files(&self, query: &FilesQuery) -> Result<Files> {
                    self.collect(
                        Request::Files(query.clone()),
                        |all: &mut Files, reply| match reply {
                            Reply::Files(more) => all.found.extend(more),
                            Reply::Truncated => all.truncated = true,
                            Reply::Note(note) => all.notes.push(note),
                            _ => {}
                        },
                    )
                }

                /// The places that define a name, the likeliest first.
                ///
                /// # Errors
                ///
                /// If the name is empty, or a path is missing.
                pub fn definitions(&self, query: &DefinitionsQuery) -> Result<Definitions> {
                    self.collect(
                        Request::Definitions(query.clone()),
                        |all: &mut Definitions, reply| match reply {
                            Reply::Definitions(more) => all.found.extend(more),
                            Reply::Truncated => all.truncated = true,
                            Reply::Note(note) => all.notes.push(note),
                            _ => {}
                        },
                    )
                }

                /// What the file at `path`, relative to the root, defines. Each symbol comes before those that
                /// lie in it. A file that is half written, or in an unknown language, gives what can be read.
                ///
                /// # Errors
                ///
                /// If the file cannot be read, or is not text.
                pub fn outline(&self, path: impl AsRef<Path>) -> Result<Vec<Symbol>> {
                    self.collect(
                        Request::Outline(paths::normal(path.as_ref())),
                        |all: &mut Vec<Symbol>, reply| {
                            if let Reply::Symbols(more) = reply {
                                all.extend(more);
                            }
                        },
                    )
                }

                /// The identifiers with a prefix: the most frequent first, and ties in byte order.
                /// With them come notes on any files that are not counted.
                ///
                /// # Errors
                ///
                /// If strdb.toml is not valid.
                pub fn identifiers(&self, query: &PrefixQuery) -> Result<Identifiers> {
                    self.collect(Request::Prefix(query.clone()), |all: &mut Identifiers, reply| {
                        match reply {
                            Reply::Identifiers(more) => all.found.extend(more),
                            Reply::Note(note) => all.notes.push(note),
                            _ => {}
                        }
                    })
                }

                /// Like [`identifiers`](Self::identifiers), but each note is logged as a `tracing` warning.
                pub fn prefix(&self, query: &PrefixQuery) -> Result<Vec<Identifier>> {
                    let Identifiers { found, notes } = self.identifiers(query)?;
                    notes.iter().for_each(|note| tracing::warn!("{note}"));
                    Ok(found)
                }

                /// The repeated blocks among the source files.
                ///
                /// # Errors
                ///
                /// If a path is missing or a setting is out of range.
                pub fn duplicates(&self, query: &DuplicatesQuery) -> Result<Duplicates> {
                    self.collect(
                        Request::Duplicates(query.clone().into()),
                        |all: &mut Duplicates, reply| match reply {
                            Reply::Groups(more) => all.groups.extend(more),
                            Reply::Totals(summary, skipped, hidden) => {
                                (all.summary, all.skipped, all.hidden) = (summary, skipped, hidden)
                            }
                            _ => {}
                        },
                    )
                }

                fn collect<T: Default>(
                    &self,
                    request: Request,
                    add: impl Fn(&mut T, Reply),
                ) -> Result<T> {
                    let mut all = T::default();
                    let mut receive = |reply| {
                        add(&mut all, reply);
                        Ok(())
                    };
                    self.ask(request, &mut receive).map(|()| all)
                }
            }
        };
    };
}

pub(super) use queries;
