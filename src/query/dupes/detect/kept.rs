//! Keeps the tokens of the first pass for the second, in a fifth of their size, since to unpack them is
//! several times quicker than to lex again.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use twox_hash::XxHash3_64;

use crate::text::lexer::{Kind, Token};
use crate::text::tokens::SourceTokens;

/// Enough for about 80 MB of source. Files past that are lexed twice.
const MOST_BYTES: usize = 64 << 20;

/// The widths of a packed token's fields, from the lowest bits up. The rest is its length.
const KIND_BITS: u32 = 3;
const LINE_BITS: u32 = 7;
const GAP_BITS: u32 = 12;
const LENGTH_BITS: u32 = u32::BITS - KIND_BITS - LINE_BITS - GAP_BITS;
/// Stands for a token that does not fit. No kind has these bits.
const ODD: u32 = u32::MAX;

/// How much one run has kept.
#[derive(Default)]
pub(crate) struct Budget(AtomicUsize);

pub(crate) struct Kept {
    /// Of the text, which is read again and may have changed.
    hash: u64,
    /// Each token, as measured from the end of the one before.
    packed: Vec<u32>,
    /// With only the tokens that do not fit, and no comments.
    rest: SourceTokens,
}

impl Kept {
    pub fn new(source: SourceTokens, text: &[u8], budget: &Budget) -> Option<Box<Self>> {
        let bytes = size_of::<Self>() + size_of::<u32>() * source.tokens.len();
        if budget.0.fetch_add(bytes, Relaxed) + bytes > MOST_BYTES {
            return None;
        }
        let (mut odd, mut end, mut line) = (Vec::new(), 0, 0);
        let pack = |token: &Token| {
            let (gap, lines) = (token.start.wrapping_sub(end), token.line.wrapping_sub(line));
            let length = token.end - token.start;
            (end, line) = (token.end, token.end_line);
            let excess = lines >> LINE_BITS | gap >> GAP_BITS | length >> LENGTH_BITS;
            if excess | (token.end_line ^ token.line) != 0 {
                odd.push(*token);
                return ODD;
            }
            ((length << GAP_BITS | gap) << LINE_BITS | lines) << KIND_BITS | token.kind as u32
        };
        let packed = source.tokens.iter().map(pack).collect();
        let rest = SourceTokens { tokens: odd, comments: Vec::new(), ..source };
        Some(Box::new(Self { hash: XxHash3_64::oneshot(text), packed, rest }))
    }

    /// The tokens, without the comments, if `text` is still the one that they came from.
    pub fn unpack(&self, text: &[u8]) -> Option<SourceTokens> {
        if XxHash3_64::oneshot(text) != self.hash {
            return None;
        }
        let (mut odd, mut end, mut line) = (self.rest.tokens.iter(), 0, 0);
        let unpack = |&packed: &u32| {
            let field = |shift: u32, bits: u32| packed >> shift & ((1 << bits) - 1);
            let token = if packed == ODD {
                *odd.next().expect("each was put there")
            } else {
                let start = end + field(KIND_BITS + LINE_BITS, GAP_BITS);
                let line = line + field(KIND_BITS, LINE_BITS);
                let end = start + (packed >> (u32::BITS - LENGTH_BITS));
                Token { start, end, line, end_line: line, kind: Kind::of_bits(packed) }
            };
            (end, line) = (token.end, token.end_line);
            token
        };
        let tokens = self.packed.iter().map(unpack).collect();
        Some(SourceTokens { tokens, ..self.rest.clone() })
    }
}

#[test]
fn tokens_come_back_unless_the_text_has_changed() {
    let languages = crate::text::languages::Languages::built_in();
    let [long, wide, tall] = ["n".repeat(1500), " ".repeat(5000), "\n".repeat(200)];
    let text = format!("int a = 1;\n{long} + \"two\\\nlines\"{wide}b{tall}c /* d */ e");
    let language = (languages, languages.named("c").unwrap());
    let source = SourceTokens::new(b"a.c", text.as_bytes(), language, false);
    let (expected, budget) = (source.tokens.clone(), Budget::default());
    let kept = Kept::new(source.clone(), text.as_bytes(), &budget).unwrap();
    assert_eq!(kept.unpack(text.as_bytes()).unwrap().tokens, expected);
    assert!(kept.unpack(text.replace("int", "for").as_bytes()).is_none());
    assert!(Kept::new(source, text.as_bytes(), &Budget(MOST_BYTES.into())).is_none());
}
