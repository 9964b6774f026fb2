//! The nominated tokens of all files in one array, with a boundary after each stretch.
//!
//! Where names may change, a name is compared by how far back it was last used within the block.
//! Two blocks agree in that exactly when each name of one stands for one name of the other.

use std::ops::Range;

use foldhash::HashMap;
use parking_lot::Mutex;
use rayon::prelude::*;

use super::indexes::{FileIndex, LineIndex, Span, TokenIndex};
use super::interner::{Interner, Recent, StableHashes};
use super::nominate::Nominee;
use super::structure::{LexedFile, Structure};
use crate::Result;
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::query::dupes::Method;
use crate::query::dupes::corpus::Corpus;
use crate::text::languages::{Feature, Role, Roles};
use crate::text::lexer::{Kind, Token};
use crate::text::notebook;
use crate::text::tokens::{Abstraction, spelling};

/// The number of a spelling, and in the low bits the token's kind.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub(crate) struct Packed(u32);

impl Packed {
    #[inline]
    pub fn bits(self) -> u32 {
        self.0
    }

    /// The same for all names and literals, and otherwise for equal tokens.
    #[inline]
    pub fn shape(self) -> u32 {
        let kind = self.0 & ((1 << KIND_BITS) - 1);
        let is_word = (kind == Kind::Name as u32) | (kind == Kind::Literal as u32);
        if is_word { Kind::Name as u32 } else { self.0 }
    }
}

const BOUNDARY: Packed = Packed(u32::MAX);
const KIND_BITS: u32 = 3;
const STRIDE: usize = 64;

/// What a token is compared by. A boundary's key is its own.
pub(crate) type Key = u64;
const LITERAL: Key = 1 << 32;
const NAME: Key = 2 << 32;
const UNIQUE: Key = 3 << 32;

/// Tokens that share a line, or are joined by a literal that spans several. A boundary has its own.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub first_token: TokenIndex,
    /// The index of that token among those of its file.
    pub index_in_file: u32,
    /// The numbers of the first and the last line in the file; 0 for a boundary.
    pub start: u32,
    pub end: u32,
}

#[derive(Default)]
struct Tokens {
    tokens: Vec<Packed>,
    roles: Vec<Roles>,
    /// For a name, the distances to its last and next use, or 0. Empty unless names may change.
    uses: Vec<[u16; 2]>,
    lines: Vec<Line>,
}

pub(crate) struct Sequence {
    all: Tokens,
    /// The line of every [`STRIDE`]th token. A search through all the lines would miss the cache at each step.
    signposts: Vec<LineIndex>,
    files: Vec<(TokenIndex, FileIndex)>,
    /// One for each of `files`.
    structures: Vec<Structure>,
    /// How tokens are compared. It may be made stricter than it was when they were read.
    pub abstraction: Abstraction,
    hashes: StableHashes,
    /// `#`, `else` and `,`.
    directive: u32,
    otherwise: u32,
    comma: u32,
    /// Those that open, and then those that close.
    brackets: Vec<u32>,
}

impl Sequence {
    /// Stretches are widened to whole lines; or to whole files, if gaps are to be bridged.
    pub fn new(
        corpus: &Corpus,
        mut nominees: Vec<Nominee>,
        method: &dyn Method,
        cancel: &Cancel,
    ) -> Result<Self> {
        let interner = Interner::new();
        let numbers =
            |words: &str| words.split(' ').map(|w| interner.number(w.as_bytes())).collect();
        let brackets = numbers("( [ { ) ] }");
        let (mut all, mut files, mut structures) = (Tokens::default(), Vec::new(), Vec::new());
        all.end_stretch(corpus.rules.abstraction);
        let idle = Mutex::new(Vec::<Recent>::new());
        for batch in nominees.chunks_mut(512) {
            let read = |nominee: &mut Nominee| {
                cancel.check()?;
                let mut recent = idle.lock().pop().unwrap_or_default();
                let read = Tokens::read((corpus, method), nominee, (&interner, &mut recent));
                idle.lock().push(recent);
                read
            };
            let parts: Vec<_> =
                batch.par_iter_mut().with_max_len(4).map(read).collect::<Result<_>>()?;
            for ((part, structure), Nominee { source, .. }) in parts.into_iter().zip(batch) {
                let offset = all.tokens.len();
                if all.tokens.len() + part.tokens.len() >= 1 << (u32::BITS - KIND_BITS) {
                    return Err(invalid(
                        "over 500 million tokens may be copies; compare fewer files at a time",
                    ));
                }
                files.push((TokenIndex::new(offset), *source));
                structures.push(structure);
                all.tokens.extend(part.tokens);
                all.roles.extend(part.roles);
                all.uses.extend(part.uses);
                all.lines.extend(
                    part.lines.iter().map(|&l| Line { first_token: l.first_token + offset, ..l }),
                );
            }
        }
        Ok(Self {
            signposts: all.signposts(),
            all,
            files,
            structures,
            abstraction: corpus.rules.abstraction,
            directive: interner.number(b"#"),
            otherwise: interner.number(b"else"),
            comma: interner.number(b","),
            hashes: interner.finish(),
            brackets,
        })
    }

    pub fn len(&self) -> usize {
        self.all.tokens.len()
    }

    #[inline]
    fn token(&self, at: TokenIndex) -> Packed {
        self.all.tokens[at.get()]
    }

    pub fn tokens(&self) -> &[Packed] {
        &self.all.tokens
    }

    /// A hash of the token's spelling that is the same in every run.
    pub fn stable_hash(&self, at: TokenIndex) -> u64 {
        self.hashes.of(self.number(at))
    }

    pub fn is_boundary(&self, at: TokenIndex) -> bool {
        self.token(at) == BOUNDARY
    }

    pub fn kind(&self, at: TokenIndex) -> Kind {
        Kind::of_bits(self.token(at).0)
    }

    /// Equal for equal spellings. It differs from run to run.
    pub fn number(&self, at: TokenIndex) -> u32 {
        self.token(at).0 >> KIND_BITS
    }

    /// The [number](Self::number) of each of these tokens.
    pub fn numbers(&self, tokens: &Range<TokenIndex>) -> Vec<u32> {
        tokens.each().map(|at| self.number(at)).collect()
    }

    fn has_role(&self, at: TokenIndex, role: Role) -> bool {
        self.all.roles[at.get()].has(role)
    }

    /// Whether the token only ends something.
    pub fn is_closer(&self, at: TokenIndex) -> bool {
        self.has_role(at, Role::Closer) || self.has_role(at, Role::Separator)
    }

    pub fn is_opener(&self, at: TokenIndex) -> bool {
        self.has_role(at, Role::Opener)
    }

    /// If the token is a bracket, whether it opens.
    pub fn opens_bracket(&self, at: TokenIndex) -> Option<bool> {
        let brackets = if self.kind(at) == Kind::Punctuation { &self.brackets[..] } else { &[] };
        brackets
            .iter()
            .position(|&own| own == self.number(at))
            .map(|place| 2 * place < brackets.len())
    }

    pub fn is_comma(&self, at: TokenIndex) -> bool {
        self.number(at) == self.comma
    }

    /// Whether this is a name, and a round bracket follows it.
    pub fn is_called(&self, at: TokenIndex) -> bool {
        self.kind(at) == Kind::Name && self.brackets.first() == Some(&self.number(at + 1))
    }

    /// Whether the token is a name or a literal, which copies may spell differently.
    pub fn is_word(&self, at: TokenIndex) -> bool {
        matches!(self.kind(at), Kind::Name | Kind::Literal)
    }

    /// Whether the token shows that code does something, and does not only declare or list.
    pub fn is_action(&self, at: TokenIndex) -> bool {
        self.kind(at) != Kind::Text
            && (self.has_role(at, Role::Logic) || self.has_role(at, Role::Flow))
    }

    /// An operator between two literals only spells a longer one, and a directive only chooses lines.
    pub fn is_logic(&self, at: TokenIndex) -> bool {
        let joins_literals = || [at - 1, at + 1].map(|side| self.kind(side)) == [Kind::Literal; 2];
        let is_in_directive = || self.number(self.line_around(at).first_token) == self.directive;
        self.is_action(at)
            && self.has_role(at, Role::Logic)
            && !joins_literals()
            && !is_in_directive()
    }

    pub fn is_else(&self, at: TokenIndex) -> bool {
        self.number(at) == self.otherwise
    }

    /// Whether the token begins an arm of a switch.
    pub fn is_label(&self, at: TokenIndex) -> bool {
        self.kind(at) == Kind::Keyword && self.has_role(at, Role::Label)
    }

    /// If `self.name = name` begins here, where it ends; and so for a line that begins `name: self.name`.
    pub fn end_of_field_setting(&self, at: TokenIndex) -> Option<TokenIndex> {
        if at.get() + 4 >= self.len() {
            return None;
        }
        let joins = |name: TokenIndex, other| {
            self.kind(name) == Kind::Name
                && self.number(name) == self.number(other)
                && self.kind(name + 1) == Kind::Punctuation
        };
        let is_self = |at| self.has_role(at, Role::Receiver);
        if joins(at + 2, at + 4) && is_self(at) {
            return Some(at + 5);
        }
        let is_copied = joins(at, at + 4) && self.is_opener(at + 1) && is_self(at + 2);
        is_copied
            .then(|| self.tokens_of(self.line_of(at)))
            .filter(|line| line.start == at)
            .map(|line| line.end)
    }

    #[inline]
    fn key_by(&self, at: TokenIndex, distance: impl FnOnce([u16; 2]) -> usize) -> Key {
        match self.kind(at) {
            _ if self.is_boundary(at) => UNIQUE + at.get() as Key,
            Kind::Name if self.abstraction.names => NAME + distance(self.all.uses[at.get()]) as Key,
            Kind::Literal if self.abstraction.literals => LITERAL,
            _ => self.number(at).into(),
        }
    }

    /// The key of the token at `offset` in a block that begins at `start`.
    #[inline]
    pub fn key(&self, start: TokenIndex, offset: usize) -> Key {
        self.key_by(
            start + offset,
            |[last, _]| if usize::from(last) <= offset { last.into() } else { 0 },
        )
    }

    /// The key of the token before a block, as it bears on a block of this length.
    #[inline]
    pub fn key_before(&self, start: TokenIndex, length: usize) -> Key {
        self.key_by(
            start - 1,
            |[_, next]| if usize::from(next) <= length { next.into() } else { 0 },
        )
    }

    /// How far it is from a name to its next use, if names may change.
    pub fn next_use(&self, at: TokenIndex) -> Option<usize> {
        let uses = self.all.uses.get(at.get()).filter(|_| self.abstraction.names);
        uses.map(|uses| usize::from(uses[1])).filter(|&distance| distance > 0)
    }

    /// How far two blocks agree, from `known` up to `most`.
    #[inline]
    pub fn agreement(&self, [a, b]: [TokenIndex; 2], known: usize, most: usize) -> usize {
        (known..most).find(|&offset| self.key(a, offset) != self.key(b, offset)).unwrap_or(most)
    }

    pub fn is_identical(&self, [a, b]: [TokenIndex; 2], length: usize) -> bool {
        (0..length).all(|offset| self.number(a + offset) == self.number(b + offset))
    }

    /// The keys of a block, in a form that is the same in every run.
    pub fn stable_keys(&self, start: TokenIndex, length: usize) -> impl Iterator<Item = u64> {
        (0..length).map(move |offset| match self.key(start, offset) {
            key @ LITERAL.. => key,
            number => self.hashes.of(number as u32),
        })
    }

    /// Like [`stable_keys`](Self::stable_keys), but the same wherever the block begins.
    pub fn stable_shapes(&self, start: TokenIndex, length: usize) -> impl Iterator<Item = u64> {
        (start..start + length).each().flat_map(|at| self.stable_keys(at, 1))
    }

    pub fn lines(&self) -> &[Line] {
        &self.all.lines
    }

    pub fn line_of(&self, at: TokenIndex) -> LineIndex {
        let first = self.signposts[at.get() / STRIDE];
        let later = &self.all.lines[first.get() + 1..];
        first + later.iter().take_while(|line| line.first_token <= at).count()
    }

    pub fn ends_line(&self, at: TokenIndex) -> bool {
        self.line_of(at) != self.line_of(at + 1)
    }

    fn line_around(&self, at: TokenIndex) -> Line {
        self.all.lines[self.line_of(at).get()]
    }

    /// The index of a token among the compared tokens of its file.
    pub fn index_in_file(&self, at: TokenIndex) -> usize {
        let line = self.line_around(at);
        at - line.first_token + line.index_in_file as usize
    }

    pub fn tokens_of(&self, line: LineIndex) -> Range<TokenIndex> {
        let next = self.all.lines.get(line.get() + 1);
        let end = next.map_or(TokenIndex::new(self.len()), |next| next.first_token);
        self.all.lines[line.get()].first_token..end
    }

    /// The numbers in its file of the first and the last line of a block.
    pub fn line_numbers(&self, block: Range<TokenIndex>) -> [u32; 2] {
        [self.line_around(block.start).start, self.line_around(block.end - 1).end]
    }

    /// In a notebook, many lines of code may be on one of the file.
    pub fn line_count(&self, block: Range<TokenIndex>) -> usize {
        let [first, last] = [block.start, block.end - 1].map(|at| self.line_of(at).get());
        let in_file = self.all.lines[last].end - self.all.lines[first].start;
        1 + (in_file as usize).max(last - first)
    }

    /// Whether this is the first compared token of its file.
    pub fn begins_file(&self, at: TokenIndex) -> bool {
        self.files.binary_search_by_key(&at, |&(start, _)| start).is_ok() && !self.is_boundary(at)
    }

    /// Where each file's tokens start, and which source it is.
    pub fn files(&self) -> &[(TokenIndex, FileIndex)] {
        &self.files
    }

    pub fn source_of(&self, at: TokenIndex) -> FileIndex {
        self.files[self.place_in_files(at)].1
    }

    /// The structure of the file that holds a block, and where the block lies among that file's tokens.
    pub fn in_file(&self, block: Range<TokenIndex>) -> (&Structure, Range<usize>) {
        let start = self.index_in_file(block.start);
        (&self.structures[self.place_in_files(block.start)], start..start + block.len())
    }

    fn place_in_files(&self, at: TokenIndex) -> usize {
        self.files.partition_point(|&(start, _)| start <= at) - 1
    }
}

impl Tokens {
    fn read(
        (corpus, method): (&Corpus, &dyn Method),
        Nominee { source, stretches, kept }: &mut Nominee,
        (interner, recent): (&Interner, &mut Recent),
    ) -> Result<(Self, Structure)> {
        let (source, abstraction) = (corpus.source(*source), corpus.rules.abstraction);
        let text = corpus.text_again(source)?;
        let kept = kept.take().and_then(|kept| kept.unpack(&text));
        let lexed = kept.unwrap_or_else(|| corpus.tokens(source, &text));
        let wanted = if corpus.rules.bridges_gaps() { &[] } else { &stretches[..] };
        let file =
            LexedFile { corpus, path: &source.path, text: &text, lexed: &lexed, stretches: wanted };
        let structure = method.structure(&file);
        let roles = corpus.code_language(&source.path, &text, &lexed).roles();
        let compared = lexed.compared(&text);
        let mut breaks = lexed.breaks.iter().peekable();
        let mut out = Self::default();
        let mut last_uses = HashMap::default();
        let is_notebook = corpus.language(&source.path, &text).has(Feature::Notebook);
        let share_a_line = |a: &Token, b: &Token| {
            a.end_line == b.line && !(is_notebook && notebook::is_line_end_between(a, b, &text))
        };
        let begins_line =
            |at: usize| at == 0 || !share_a_line(&lexed.tokens[at - 1], &lexed.tokens[at]);
        for stretch in whole_lines(wanted, lexed.tokens.len(), begins_line) {
            if stretch.start > 0 {
                out.end_stretch(abstraction);
            }
            for (index, token) in stretch.clone().zip(&lexed.tokens[stretch]) {
                let mut starts_line = begins_line(index);
                while let Some(&at) = breaks.next_if(|&&at| at <= index) {
                    if at == index {
                        out.end_stretch(abstraction);
                        starts_line = true;
                    }
                }
                let at = out.tokens.len();
                match out.lines.last_mut().filter(|_| !starts_line) {
                    Some(line) => line.end = token.end_line,
                    None => out.lines.push(Line {
                        first_token: TokenIndex::new(at),
                        index_in_file: index as u32,
                        start: token.line,
                        end: token.end_line,
                    }),
                }
                let length = (token.end - token.start) as usize;
                let number = || interner.number(&spelling(token, &compared));
                let number = recent.number(&compared[token.start as usize..], length, number);
                out.tokens.push(Packed(number << KIND_BITS | token.kind as u32));
                out.roles.push(roles.of(token.text(&text)));
                if abstraction.names {
                    let last =
                        (token.kind == Kind::Name).then(|| last_uses.insert(number, at)).flatten();
                    let distance = last.and_then(|last| u16::try_from(at - last).ok()).unwrap_or(0);
                    out.uses.push([distance, 0]);
                    out.uses[at - usize::from(distance)][1] = distance;
                }
            }
        }
        out.end_stretch(abstraction);
        Ok((out, structure))
    }

    fn signposts(&self) -> Vec<LineIndex> {
        let mut line = 0;
        let line_of = |token: usize| {
            let later = self.lines[line + 1..].iter();
            line += later.take_while(|next| next.first_token.get() <= token).count();
            LineIndex::new(line)
        };
        (0..=self.tokens.len()).step_by(STRIDE).map(line_of).collect()
    }

    fn end_stretch(&mut self, abstraction: Abstraction) {
        if self.tokens.last() != Some(&BOUNDARY) {
            self.lines.push(Line {
                first_token: TokenIndex::new(self.tokens.len()),
                index_in_file: 0,
                start: 0,
                end: 0,
            });
            self.tokens.push(BOUNDARY);
            self.roles.push(Roles::default());
            self.uses.extend(abstraction.names.then_some([0, 0]));
        }
    }
}

/// The `stretches` among `count` tokens, widened to whole lines and joined where they then meet. With
/// none, it is all the tokens.
fn whole_lines(
    stretches: &[Range<usize>],
    count: usize,
    begins_line: impl Fn(usize) -> bool,
) -> Vec<Range<usize>> {
    let mut whole = Vec::from_iter(stretches.is_empty().then_some(0..count));
    for stretch in stretches.iter().take_while(|stretch| stretch.start < count) {
        let done = whole.last().map_or(0, |last| last.end);
        let start = (done..=stretch.start).rfind(|&at| begins_line(at)).unwrap_or(done);
        let end = (stretch.end.max(done)..count).find(|&at| begins_line(at)).unwrap_or(count);
        match whole.last_mut().filter(|last| last.end == start) {
            Some(last) => last.end = end,
            None => whole.push(start..end),
        }
    }
    whole
}
