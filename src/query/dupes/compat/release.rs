//! Finds the groups that an earlier release found. It shares today's steps wherever those have not
//! changed, so a change to one of them must leave the old step here.

use std::ops::Range;

use bstr::ByteSlice;
use fixedbitset::FixedBitSet;

use super::loose_noise::{is_other_data, tests_other_things};
use super::second_outline;
use crate::Result;
use crate::cancel::Cancel;
use crate::paths;
use crate::query::dupes::Method;
use crate::query::dupes::corpus::Corpus;
use crate::query::dupes::corpus::Source;
use crate::query::dupes::detect::blocks::{Finder, Form};
use crate::query::dupes::detect::gaps::{Aligned, Aligner};
use crate::query::dupes::detect::groups::{Group, period};
use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::detect::sequence::Sequence;
use crate::query::dupes::detect::structure::{LexedFile, Structure};
use crate::query::dupes::detect::{rows, trim};
use crate::query::dupes::found::CloneKind;
use crate::query::dupes::judge::features::Measurer;
use crate::query::dupes::judge::{self, Judged, nesting, noise};
use crate::query::dupes::options::Rules;
use crate::query::roles;
use crate::settings::Noise;
use crate::strings::KarpRabin;
use crate::text::languages::LexerVersion;
use crate::text::tokens::Abstraction;

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Release {
    /// strdb 0.1, which had no outline, and knew of no tests, examples or vendored code.
    First,
    /// strdb 0.2.
    Second,
}

impl Release {
    /// The files that it would have compared.
    pub fn corpus<'a>(self, now: &Corpus<'a>) -> Result<Corpus<'a>> {
        let lexer = if self == Self::First { LexerVersion::First } else { LexerVersion::Second };
        let mut then = now.with_sources(Vec::new());
        // The store's fingerprints are of today's tokens.
        (then.settings, then.snapshot) = (now.settings.with_lexer(lexer)?.into(), None);
        then.attributes = now.attributes.as_in_second_release().into();
        let is_compared = |source: &&Source| match self {
            Self::First => {
                now.rules.generic || !then.language_of(source).is_ok_and(|own| own.is_data)
            }
            Self::Second => then.not_its_own(&source.path).is_none(),
        };
        let others = now.in_other_languages.iter().filter(|_| self == Self::First);
        let all = now.sources.iter().chain(&now.not_own).chain(others);
        then.sources = all.filter(is_compared).cloned().collect();
        then.sort();
        Ok(then)
    }

    fn without_gaps(self, measurer: &Measurer, cancel: &Cancel) -> Result<Vec<Group>> {
        let Measurer { sequence, rules } = *measurer;
        let finder =
            Finder { sequence, rules, hasher: KarpRabin::random(), window: rules.min_tokens };
        finder.find(cancel, |block, groups| {
            if block.form == Form::ShortUnits && !rules.includes(Noise::Repetition) {
                return;
            }
            let pieces = trim::pieces(&block, sequence, rules).into_iter();
            for mut block in pieces.filter_map(|piece| trim::to_lines(piece, sequence, rules)) {
                if self == Self::Second {
                    block = trim::balanced(block, sequence, rules);
                }
                let is_shown = |group: &Group| {
                    !(self.is_noise(&group.copies, measurer) || self.is_data(group, measurer))
                };
                groups.extend(Group::of(&block, sequence, rules).filter(is_shown));
            }
        })
    }

    fn is_noise(self, copies: &[Range<TokenIndex>], measurer: &Measurer) -> bool {
        let Measurer { sequence, rules } = *measurer;
        let (hides, least) = (|kind| !rules.includes(kind), rules.min_tokens);
        let mut all = copies.iter().map(|copy| measurer.features(copy, None)).peekable();
        let is_table = |first| noise::is_table(first, sequence.abstraction.literals, least);
        let is_periodic = || measurer.is_periodic(&copies[0], |part| period(part, sequence));
        (hides(Noise::Tables) && all.peek().is_some_and(is_table))
            || (hides(Noise::Repetition) && is_periodic())
            || (self == Self::Second
                && all.all(|copy| {
                    (hides(Noise::Declarations) && noise::is_declarations(&copy, least))
                        || (hides(Noise::Fragments) && noise::is_fragment(&copy, least))
                }))
    }

    fn is_data(self, group: &Group, &Measurer { sequence, rules }: &Measurer) -> bool {
        let (first, others) = (&group.copies[0], &group.copies[1..]);
        let is_data = |copy: &&Range<TokenIndex>| {
            let pairs = first.each().zip(copy.each()).map(Into::into);
            is_other_data(first.clone(), pairs, sequence, rules)
        };
        self == Self::Second
            && group.kind != CloneKind::Exact
            && 2 * others.iter().filter(is_data).count() >= others.len()
    }

    fn accepts(self, pair: &Aligned, measurer: &Measurer) -> bool {
        let Measurer { sequence, rules } = *measurer;
        if pair.tokens.iter().any(|copy| self.is_noise(std::slice::from_ref(copy), measurer)) {
            return false;
        } else if self == Self::First {
            return true;
        }
        let first = &pair.tokens[0];
        let pairs = || {
            let lines = pair.lines.iter().map(|lines| lines.map(|line| sequence.tokens_of(line)));
            let tokens = lines.flat_map(|[a, b]| a.each().zip(b.each()).map(<[_; 2]>::from));
            tokens.filter(|[a, _]| first.contains(a))
        };
        let (structure, tokens) = sequence.in_file(first.clone());
        let is_data = is_other_data(first.clone(), pairs(), sequence, rules);
        let is_data = match structure.is_test(tokens.start) {
            true => is_data || tests_other_things(pairs(), sequence, rules),
            false => is_data && !first.each().any(|at| sequence.is_logic(at)),
        };
        pair.shared_tokens >= rules.min_tokens && !is_data
    }
}

impl Method for Release {
    fn structure(&self, file: &LexedFile) -> Structure {
        let LexedFile { corpus, path, text, lexed, .. } = *file;
        if *self == Self::First {
            return Structure::default();
        }
        let pieces =
            second_outline::units(&lexed.tokens, text, corpus.code_language(path, text, lexed));
        let pieces = pieces.into_iter().filter(|piece| file.wants(piece));
        let mut structure = Structure::of_pieces(pieces.map(|piece| (piece, None)), file);
        let name = paths::split(path).1;
        let stem = name.rsplit_once_str(".").map_or(name, |(stem, _)| stem);
        structure.is_test_file = roles::is_test(path)
            || ["Test", "Tests", "Spec"].iter().any(|end| stem.ends_with_str(end));
        structure.is_example = corpus.is_unwanted_example(path, |folder| {
            roles::holds_examples_by(folder, |name| {
                name.rsplit(|byte| b"_-".contains(byte)).next().unwrap_or(name)
            })
        });
        structure
    }

    fn groups(&self, sequence: &mut Sequence, rules: &Rules, cancel: &Cancel) -> Result<Judged> {
        let is_second = *self == Self::Second;
        let mut groups = self.without_gaps(&Measurer { sequence, rules }, cancel)?;
        if is_second && rules.needs_exact_pass() {
            sequence.abstraction = Abstraction::NONE;
            groups.extend(self.without_gaps(&Measurer { sequence, rules }, cancel)?);
            sequence.abstraction = rules.abstraction;
        }
        let sequence = &*sequence;
        if rules.max_gap_lines > 0 {
            let rows = if is_second { rows::deep_rows(sequence) } else { FixedBitSet::new() };
            let accepts = &|pair: &Aligned| self.accepts(pair, &Measurer { sequence, rules });
            groups.extend(Aligner { sequence, rules, rows, accepts }.groups(cancel)?);
        }
        let unlabelled = groups.into_iter().map(|group| ((), group)).collect();
        let mut groups = nesting::outermost(unlabelled, |_, _| true);
        judge::largest_first(&mut groups);
        let mut shown: Vec<_> = groups.into_iter().map(|((), group)| group).collect();
        if is_second {
            drop_retellings(&mut shown, sequence);
        }
        let is_example = |copy| sequence.in_file(copy).0.is_example;
        shown.retain(|group| !group.copies.iter().cloned().all(is_example));
        shown.retain(|group| !rules.ignore_tests || !group.is_test(sequence));
        judge::make_ids_differ(&mut shown);
        Ok(Judged { shown, hidden: Vec::new() })
    }
}

/// Drops each group that is not exact, if larger ones have told of over half of every copy in it.
fn drop_retellings(groups: &mut Vec<Group>, sequence: &Sequence) {
    let mut told = FixedBitSet::with_capacity(sequence.len());
    groups.retain(|group| {
        let is_told = |copy: &Range<TokenIndex>| 2 * told.count_ones(copy.get()) > copy.len();
        let is_news = group.kind == CloneKind::Exact || !group.copies.iter().all(is_told);
        group.copies.iter().filter(|_| is_news).for_each(|copy| told.insert_range(copy.get()));
        is_news
    });
}
