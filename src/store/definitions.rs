//! A segment's definitions: a run from a name, in lower case, to all that is known of each place that
//! defines it. One look-up therefore gives enough to rank them, and no file is read for those that lose.
//!
//! A block's weight has a bit for each kind of character in its names, so that a search for parts of names
//! passes over the blocks that lack one. docs/format.md gives the bytes.

use std::ops::Range;

use super::run::RunBuilder;
use crate::strings::varint;
use crate::text::outline::{Symbol, SymbolKind};

const KINDS: [SymbolKind; 5] = [
    SymbolKind::Type,
    SymbolKind::Function,
    SymbolKind::Macro,
    SymbolKind::Constant,
    SymbolKind::Block,
];
/// The bits of an entry's first byte.
const KIND: u8 = 0b111;
const IS_DECLARATION: u8 = 1 << 3;
const ALL_CAPITALS: u8 = 1 << 4;
const SOME_CAPITALS: u8 = 1 << 5;
const HAS_LINES: u8 = 1 << 6;
const IS_NESTED: u8 = 1 << 7;

/// The definitions of one text, on their way into a segment: for each, its key and its entry.
#[derive(Default)]
pub(crate) struct EncodedSymbols(Vec<u8>);

impl EncodedSymbols {
    pub fn new(symbols: &[Symbol]) -> Self {
        let (mut all, mut entry) = (Vec::new(), Vec::new());
        for symbol in symbols {
            varint::write_bytes(&mut all, symbol.name.as_bytes());
            let name = all.len() - symbol.name.len();
            all[name..].make_ascii_lowercase();
            encode(symbol, &mut entry);
            varint::write_bytes(&mut all, &entry);
        }
        Self(all)
    }
}

/// Files the definitions of these texts under their names.
pub(super) fn invert<'a>(texts: impl Iterator<Item = &'a EncodedSymbols>) -> RunBuilder {
    let mut all = Vec::new();
    for (slot, EncodedSymbols(bytes)) in texts.enumerate() {
        let mut rest = &bytes[..];
        while let Some((key, entry)) =
            varint::read_bytes(&mut rest).zip(varint::read_bytes(&mut rest))
        {
            all.push((key, slot, entry));
        }
    }
    all.sort_by_key(|&(key, ..)| key);
    let mut builder = DefinitionsBuilder::default();
    for same in all.chunk_by(|a, b| a.0 == b.0) {
        same.iter().for_each(|&(_, slot, entry)| builder.add(slot, entry));
        builder.end_name(same[0].0);
    }
    builder.run
}

#[derive(Default)]
pub(super) struct DefinitionsBuilder {
    pub run: RunBuilder,
    value: Vec<u8>,
}

impl DefinitionsBuilder {
    pub fn add(&mut self, slot: usize, entry: &[u8]) {
        varint::write(&mut self.value, slot as u64);
        varint::write_bytes(&mut self.value, entry);
    }

    /// Files the entries added so far, if any, under `key`.
    pub fn end_name(&mut self, key: &[u8]) {
        if !self.value.is_empty() {
            self.run.push_with_flags(key, &self.value, characters(key));
            self.value.clear();
        }
    }
}

/// Visits each slot of a name's value, with its entry. `None` if the value is malformed.
pub(crate) fn for_each(
    mut value: &[u8],
    mut visit: impl FnMut(usize, &[u8]) -> Option<()>,
) -> Option<()> {
    while !value.is_empty() {
        visit(varint::read(&mut value)? as usize, varint::read_bytes(&mut value)?)?;
    }
    Some(())
}

/// A bit for each letter in a key, and one for each fifth of the digits.
pub(crate) fn characters(key: &[u8]) -> u32 {
    let bit = |&byte: &u8| match byte {
        b'a'..=b'z' => 1 << (byte - b'a'),
        b'0'..=b'9' => 1 << (26 + (byte - b'0') % 5),
        _ => 0,
    };
    key.iter().map(bit).fold(0, |all, own| all | own)
}

/// Which names to look at.
#[derive(Clone, Copy)]
pub(crate) enum Names<'a> {
    Equal(&'a [u8]),
    StartingWith(&'a [u8]),
    /// At least those that have all of these [`characters`].
    Having(u32),
}

impl Names<'_> {
    pub(super) fn keys(self) -> Range<Vec<u8>> {
        match self {
            Self::Equal(key) => key.to_vec()..[key, &[0]].concat(),
            // No UTF-8 has this byte.
            Self::StartingWith(key) => key.to_vec()..[key, &[u8::MAX]].concat(),
            Self::Having(_) => Vec::new()..vec![u8::MAX],
        }
    }
}

fn encode(symbol: &Symbol, out: &mut Vec<u8>) {
    let name = symbol.name.as_bytes();
    let (has_capital, has_small) =
        (name.iter().any(u8::is_ascii_uppercase), name.iter().any(u8::is_ascii_lowercase));
    let flags = [
        (IS_DECLARATION, symbol.is_declaration),
        (ALL_CAPITALS, has_capital && !has_small),
        (SOME_CAPITALS, has_capital && has_small),
        (HAS_LINES, symbol.start_line < symbol.end_line),
        (IS_NESTED, symbol.container.is_some()),
    ];
    let kind =
        KINDS.iter().position(|&kind| kind == symbol.kind).expect("every kind is listed") as u8;
    let first =
        flags.into_iter().fold(kind, |byte, (flag, is_set)| byte | (flag * u8::from(is_set)));
    out.clear();
    out.push(first);
    varint::write(out, symbol.line.into());
    varint::write(out, symbol.column.into());
    if first & HAS_LINES != 0 {
        varint::write(out, (symbol.line - symbol.start_line).into());
        varint::write(out, (symbol.end_line - symbol.line).into());
    }
    if first & SOME_CAPITALS != 0 {
        let bits = |eight: &[u8]| {
            eight.iter().rev().fold(0, |bits, byte| bits << 1 | u8::from(byte.is_ascii_uppercase()))
        };
        out.extend(name.chunks(8).map(bits));
    }
    if let Some(container) = &symbol.container {
        varint::write(out, symbol.depth.into());
        out.extend_from_slice(container.as_bytes());
    }
}

pub(crate) fn decode(key: &[u8], mut entry: &[u8]) -> Option<Symbol> {
    let first = *entry.split_off_first()?;
    let number = |entry: &mut &[u8]| u32::try_from(varint::read(entry)?).ok();
    let (line, column) = (number(&mut entry)?, number(&mut entry)?);
    let (before, after) =
        if first & HAS_LINES != 0 { (number(&mut entry)?, number(&mut entry)?) } else { (0, 0) };
    let mut name = key.to_vec();
    if first & ALL_CAPITALS != 0 {
        name.make_ascii_uppercase();
    } else if first & SOME_CAPITALS != 0 {
        let bits = entry.split_off(..name.len().div_ceil(8))?;
        let capitals =
            name.iter_mut().enumerate().filter(|(at, _)| bits[at / 8] >> (at % 8) & 1 == 1);
        capitals.for_each(|(_, byte)| byte.make_ascii_uppercase());
    }
    let is_nested = first & IS_NESTED != 0;
    let depth = if is_nested { number(&mut entry)? } else { 0 };
    Some(Symbol {
        name: String::from_utf8(name).ok()?,
        kind: *KINDS.get(usize::from(first & KIND))?,
        container: if is_nested { Some(str::from_utf8(entry).ok()?.into()) } else { None },
        line,
        column,
        start_line: line.checked_sub(before)?,
        end_line: line.checked_add(after)?,
        depth,
        is_declaration: first & IS_DECLARATION != 0,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn a_symbol_comes_back(
            name in "[abAB_É9]{1,20}", container in prop::option::of("[aBé]{0,4}"), kind in 0..KINDS.len(),
            [line, column, before, after, depth] in [1000u32..70_000, 0..300, 0..3, 0..3, 0..4], is_declaration: bool,
        ) {
            let depth = if container.is_some() { depth } else { 0 };
            let (kind, start_line, end_line) = (KINDS[kind], line - before, line + after);
            let symbol = Symbol { name, kind, container, line, column, start_line, end_line, depth, is_declaration };
            let mut entry = Vec::new();
            encode(&symbol, &mut entry);
            prop_assert_eq!(decode(symbol.name.to_ascii_lowercase().as_bytes(), &entry), Some(symbol));
        }
    }
}
