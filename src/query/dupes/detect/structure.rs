//! What is kept of a file's [outline](crate::text::outline), to cut blocks where a person would and to
//! say where each copy lies. All places are indexes among the compared tokens of the file.

use std::ops::Range;

use super::piece::{Piece, Shape};
use crate::query::dupes::corpus::Corpus;
use crate::query::roles;
use crate::text::languages::Feature;
use crate::text::lexer::Token;
use crate::text::markers::Accept;
use crate::text::notebook;
use crate::text::outline;
use crate::text::tokens::SourceTokens;

/// A file that keeps tests beside its code holds one of these.
pub(super) const TEST_ATTRIBUTES: [&str; 4] = ["[test]", "::test", "(test", " test)"];

#[derive(Default)]
pub(crate) struct Structure {
    /// By where they begin.
    parts: Vec<Part>,
    /// Where the parts that [stand apart](Part::stands_apart) begin and end, ascending.
    seams: Vec<u32>,
    /// For a notebook, the first token of each cell.
    cells: Vec<u32>,
    /// Whether all of the file is a test.
    pub is_test_file: bool,
    /// Whether it is an example that nobody asked to have compared.
    pub is_example: bool,
    pub is_reference: bool,
    pub accepts: Vec<Accept>,
}

/// A function, a class or the like.
struct Part {
    tokens: Range<u32>,
    /// Where its signature ends, if a body follows.
    body: Option<u32>,
    /// Where its code begins. A class has none but that of its functions.
    code: u32,
    parent: Option<u32>,
    name: Option<Box<str>>,
    /// A function or a route within a function is one of its statements, and no reason to cut a block.
    stands_apart: bool,
    holds_statements: bool,
    is_test: bool,
}

/// A file that has been read and lexed.
pub(crate) struct LexedFile<'a> {
    pub corpus: &'a Corpus<'a>,
    pub path: &'a [u8],
    pub text: &'a [u8],
    pub lexed: &'a SourceTokens,
    /// Only what touches these tokens is of interest, or everything if there are none.
    pub stretches: &'a [Range<usize>],
}

impl LexedFile<'_> {
    pub fn wants(&self, piece: &Piece) -> bool {
        let next = self.stretches.partition_point(|stretch| stretch.end <= piece.tokens.start);
        self.stretches.is_empty()
            || self.stretches.get(next).is_some_and(|stretch| stretch.start < piece.tokens.end)
    }
}

impl Structure {
    pub fn new(file: &LexedFile) -> Self {
        let LexedFile { corpus, path, text, lexed, .. } = *file;
        let (tokens, code) = (&lexed.tokens[..], corpus.code_language(path, text, lexed));
        let pieces = outline::units(tokens, text, code).into_iter().filter_map(|unit| {
            let mut piece = Piece::of(&unit, tokens).filter(|piece| file.wants(piece))?;
            piece.fold_stub(tokens, text, code.roles());
            Some((piece, unit.title(tokens, text)))
        });
        Self {
            is_test_file: roles::is_test(path),
            is_example: corpus.is_unwanted_example(path, roles::holds_examples),
            ..Self::of_pieces(pieces, file)
        }
    }

    /// The `pieces` come by where they begin, each with its name.
    pub fn of_pieces(
        pieces: impl Iterator<Item = (Piece, Option<String>)>,
        &LexedFile { corpus, path, text, lexed, .. }: &LexedFile,
    ) -> Self {
        let (tokens, mut structure) = (&lexed.tokens[..], Self::default());
        pieces.for_each(|(piece, name)| structure.add(&piece, name, tokens, text));
        structure.seams.sort_unstable();
        structure.is_reference = corpus.parts.is_reference(path);
        // What a reference accepts in itself says nothing of a paste from it.
        if !structure.is_reference {
            structure.accepts.clone_from(&lexed.accepts);
        }
        if corpus.language(path, text).has(Feature::Notebook) {
            let first_token =
                |start| tokens.partition_point(|token| (token.start as usize) < start) as u32;
            structure.cells = notebook::cell_starts(text).into_iter().map(first_token).collect();
        }
        structure
    }

    fn add(&mut self, unit: &Piece, name: Option<String>, tokens: &[Token], text: &[u8]) {
        let Range { start, end } = unit.tokens;
        let parent = self.numbers_around(start).next();
        let outer = parent.map(|parent| &self.parts[parent]);
        let is_in_function =
            unit.may_be_statement && outer.is_some_and(|outer| outer.holds_statements);
        let head = &tokens[start..unit.name.unwrap_or(start).clamp(start, end)];
        let part = Part {
            tokens: start as u32..end as u32,
            body: unit.body.filter(|_| unit.shape != Shape::Other).map(|body| body as u32),
            code: match unit.shape {
                Shape::Function => unit.body.unwrap_or(end),
                Shape::Members => end,
                Shape::Other => start,
            } as u32,
            parent: parent.map(|parent| parent as u32),
            name: name.map(Into::into),
            stands_apart: !is_in_function,
            holds_statements: is_in_function || unit.shape == Shape::Function,
            is_test: outer.is_some_and(|outer| outer.is_test) || has_test_attribute(head, text),
        };
        self.seams
            .extend([part.tokens.start, part.tokens.end].into_iter().filter(|_| part.stands_apart));
        self.parts.push(part);
    }

    fn numbers_around(&self, at: usize) -> impl Iterator<Item = usize> {
        let last =
            self.parts.partition_point(|part| part.tokens.start as usize <= at).checked_sub(1);
        std::iter::successors(last, |&part| Some(self.parts[part].parent? as usize))
            .filter(move |&part| at < self.parts[part].tokens.end as usize)
    }

    /// The parts that hold a token, innermost first.
    fn around(&self, at: usize) -> impl Iterator<Item = &Part> {
        self.numbers_around(at).map(|part| &self.parts[part])
    }

    /// How many parts a block would begin in the middle of, if it began here.
    pub fn depth(&self, at: usize) -> usize {
        self.around(at)
            .filter(|part| part.stands_apart && (part.tokens.start as usize) < at)
            .count()
    }

    /// Where to cut a block, ascending: after each part that it has only the tail of, and before each
    /// that it has only the head of. Whole parts in a row stay together.
    pub fn cuts(&self, block: Range<usize>) -> Vec<usize> {
        let edges = |at| {
            let parts = self.around(at).filter(|part| part.stands_apart);
            parts.map(|part| part.tokens.start as usize..part.tokens.end as usize)
        };
        let tails = edges(block.start).filter(|part| part.start < block.start).map(|part| part.end);
        let heads = edges(block.end - 1).filter(|part| block.end < part.end).map(|part| part.start);
        let mut cuts: Vec<_> =
            tails.chain(heads).filter(|&at| block.start < at && at < block.end).collect();
        cuts.sort_unstable();
        cuts.dedup();
        cuts
    }

    /// The tokens around this one among which no part begins or ends.
    pub fn between_seams(&self, at: usize) -> Range<usize> {
        let next = self.seams.partition_point(|&seam| seam as usize <= at);
        let start = next.checked_sub(1).map_or(0, |last| self.seams[last] as usize);
        start..self.seams.get(next).map_or(usize::MAX, |&seam| seam as usize)
    }

    /// Whether a token is in a signature, a decorator or a class's list of fields.
    pub fn only_declares(&self, at: usize) -> bool {
        self.around(at).next().is_some_and(|part| at < part.code as usize)
    }

    pub fn is_in_function(&self, at: usize) -> bool {
        self.around(at).next().is_some_and(|part| part.holds_statements)
    }

    /// Whether the block has all of some function, with its name.
    pub fn holds_a_function(&self, block: Range<usize>) -> bool {
        let first = self.parts.partition_point(|part| (part.tokens.start as usize) < block.start);
        let begun = self.parts[first..].iter();
        begun.take_while(|part| (part.tokens.start as usize) < block.end).any(|part| {
            part.stands_apart && part.holds_statements && part.tokens.end as usize <= block.end
        })
    }

    /// The innermost part that [stands apart](Part::stands_apart) and holds all of the block.
    pub fn holder(&self, block: Range<usize>) -> Option<Range<usize>> {
        let parts = self.around(block.start).filter(|part| part.stands_apart);
        let mut parts = parts.map(|part| part.tokens.start as usize..part.tokens.end as usize);
        parts.find(|part| block.end <= part.end)
    }

    pub fn is_in_signature(&self, at: usize) -> bool {
        self.around(at).next().and_then(|part| part.body).is_some_and(|body| at < body as usize)
    }

    /// Like [`is_in_signature`](Self::is_in_signature), but a function within another is a statement.
    pub fn is_in_outer_signature(&self, at: usize) -> bool {
        self.is_in_signature(at) && self.around(at).next().is_some_and(|part| part.stands_apart)
    }

    /// Whether a token is in the signature of a function that goes on past `end`.
    pub fn heads_more_than(&self, at: usize, end: usize) -> bool {
        self.is_in_signature(at)
            && self
                .around(at)
                .next()
                .is_some_and(|part| part.holds_statements && end < part.tokens.end as usize)
    }

    /// The name of the innermost part that holds the whole block.
    pub fn name(&self, block: Range<usize>) -> Option<&str> {
        let holders = self.around(block.start).filter(|part| block.end <= part.tokens.end as usize);
        holders.filter_map(|part| part.name.as_deref()).next()
    }

    /// From 1, among all the cells of a notebook.
    pub fn cell(&self, at: usize) -> Option<u32> {
        Some(self.cells.partition_point(|&start| start as usize <= at) as u32)
            .filter(|&cell| cell > 0)
    }

    pub fn is_test(&self, at: usize) -> bool {
        self.is_test_file || self.around(at).next().is_some_and(|part| part.is_test)
    }
}

/// Whether these tokens have `#[test]`, `#[tokio::test]` or `#[cfg(test)]`, with which Rust keeps tests
/// beside the code.
fn has_test_attribute(head: &[Token], text: &[u8]) -> bool {
    let words = || head.iter().map(|token| token.text(text));
    words().next() == Some(b"#")
        && words().any(|word| word == b"test")
        && !words().any(|word| word == b"not")
}
