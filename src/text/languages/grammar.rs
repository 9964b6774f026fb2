//! How a language's definitions begin and end, in the form in which the outline uses it.

use std::collections::BTreeMap;

use super::patterns;
use super::program::Program;
use super::row::{Blocks, Feature, HeadKind, HeadRow, Row};

/// The places that every language has. A row may name more, for the bodies of its own heads.
const PLACES: [&str; 4] = ["file", "type", "code", "enum"];
const USUAL_PLACES: &str = "file type code";
/// What may come before a defining word on its line, and the name after it, in the short form of a head.
const LEAD: &str = "('(' | '@' | !CLOSER WORD !NEWLINE)*?";
const SHORT_NAME: &str = "('!' | '*' | '&')? !NEWLINE ANGLES? '('?? (owner:WORD ('.' | '::' | ':') JOINED)* \
    name:(!STATEMENT WORD (JOINED ('?' | '!'))? | STRING)";
/// The head that the feature `bare-functions` stands for.
const BARE_FUNCTION: &str = "(!STATEMENT WORD | ANGLES | BRACKETS | '*' | '?' | '.')*? !STATEMENT name:NAME ANGLES? \
    PARENS (!NEWLINE ANY)*? &('{' | '=>')";

/// The kind of place where a statement stands, which decides what heads it may have.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Scope(u8);

impl Scope {
    /// The top of a file, or a namespace.
    pub const FILE: Self = Self(0);
    /// Among the members of a class or the like.
    pub const TYPE: Self = Self(1);
    /// In a function, or in any braces that are not recognised.
    pub const CODE: Self = Self(2);
    /// Among an enum's constants, each of which ends at a comma.
    pub const ENUM: Self = Self(3);
}

#[derive(Debug)]
pub(crate) struct Head {
    pub kind: HeadKind,
    pub program: Program,
    /// The scope of its body.
    pub opens: Scope,
}

#[derive(Debug)]
pub(crate) struct Grammar {
    pub blocks: Blocks,
    heads: Vec<Head>,
    /// For each scope and each byte, a bit for every head that may start with that byte there.
    candidates: Vec<[u64; 256]>,
    /// The rule `ANNOTATION`: what belongs to the definition that follows it.
    pub annotation: Program,
    /// The rule `QUOTED`: code that is only data, and so defines nothing.
    pub quoted: Program,
}

impl Grammar {
    pub(super) fn new(row: &Row) -> Result<Self, String> {
        let (no_rules, rows) = (BTreeMap::new(), all_heads(row));
        let rules = row.rules.as_ref().unwrap_or(&no_rules);
        if rows.len() > u64::BITS as usize {
            return Err(format!("it may have {} heads at most", u64::BITS));
        }
        let mut places = Vec::from(PLACES);
        places.extend(rows.iter().flat_map(|head| head.opens.as_deref()));
        let scope = |name: &str| {
            let known = places.iter().position(|&place| place == name);
            known.map(|at| Scope(at as u8)).ok_or_else(|| format!("no head opens `{name}`"))
        };
        let (mut heads, mut candidates) = (Vec::new(), vec![[0; 256]; places.len()]);
        for (number, head) in rows.iter().enumerate() {
            let (kind, pattern) = head.pattern()?;
            let program = Program::new(patterns::compile(pattern, rules)?);
            for place in head.r#in.as_deref().unwrap_or(USUAL_PLACES).split_whitespace() {
                let by_byte = candidates[usize::from(scope(place)?.0)].iter_mut().zip(0..=u8::MAX);
                by_byte
                    .for_each(|(all, byte)| *all |= u64::from(program.may_take(0, byte)) << number);
            }
            let usual = if kind == HeadKind::Type { Scope::TYPE } else { Scope::CODE };
            let opens = head.opens.as_deref().map_or(Ok(usual), scope)?;
            heads.push(Head { kind, program, opens });
        }
        let rule = |name: &str| match rules.get(name) {
            Some(pattern) => patterns::compile(pattern, rules).map(Program::new),
            None => Ok(Program::default()),
        };
        let (annotation, quoted) = (rule("ANNOTATION")?, rule("QUOTED")?);
        Ok(Self { blocks: row.blocks.unwrap_or_default(), heads, candidates, annotation, quoted })
    }

    /// The heads that may stand in `scope` and start with this byte, in the order of the row.
    #[inline]
    pub fn heads(&self, scope: Scope, first_byte: u8) -> impl Iterator<Item = &Head> {
        let mut left = self.candidates[usize::from(scope.0)][usize::from(first_byte)];
        std::iter::from_fn(move || {
            let head = self.heads.get(left.trailing_zeros() as usize)?;
            left &= left - 1;
            Some(head)
        })
    }

    /// Whether anything can be defined in `scope`.
    pub fn has_heads_in(&self, scope: Scope) -> bool {
        self.candidates[usize::from(scope.0)].iter().any(|&heads| heads != 0)
    }
}

/// The row's `heads`, and then those that its shorter keys stand for.
fn all_heads(row: &Row) -> Vec<HeadRow> {
    let mut heads = row.heads.clone().unwrap_or_default();
    let is_bare =
        heads.is_empty() && row.features.iter().flatten().any(|&own| own == Feature::BareFunctions);
    let after_any = |words: &Option<String>| {
        let words = words.iter().flat_map(|list| list.split_whitespace());
        let quoted = Vec::from_iter(
            words.filter(|word| !word.contains('\'')).map(|word| format!("'{word}'")),
        );
        (!quoted.is_empty()).then(|| format!("{LEAD} ({}) {SHORT_NAME}", quoted.join(" | ")))
    };
    let function = |pattern| HeadRow { function: Some(pattern), ..HeadRow::default() };
    heads.extend(after_any(&row.functions).map(function));
    heads.extend(
        after_any(&row.types)
            .map(|pattern| HeadRow { r#type: Some(pattern), ..HeadRow::default() }),
    );
    heads.extend(is_bare.then(|| function(BARE_FUNCTION.into())));
    heads
}
