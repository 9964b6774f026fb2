//! The lexer's quick way through names, numbers and punctuation, which are nine tokens in ten.
//!
//! Byte by byte, most of the time goes on mispredicted branches. So 64 bytes are classified at once,
//! into masks that give each token's start, length and line. Whatever a token's first byte and the
//! byte after it cannot settle is left to [`Lexer::step`], whose results these must equal.

use super::{Kind, Lexer, Token, operator_length};
use crate::text::block::{BLOCK, Block};
use crate::text::languages::{OPERATOR_GOES_ON, PlainTables, WORD_GOES_ON};
use crate::text::{PACKED_BYTES, packed};

impl Lexer<'_> {
    /// Lexes the rest of the text, with the processor's own instructions for masks if it has them.
    pub(super) fn blocks(&mut self, tables: &PlainTables) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
        {
            #[target_feature(enable = "popcnt,bmi1,bmi2")]
            fn with_bit_instructions(lexer: &mut Lexer, tables: &PlainTables) {
                lexer.each_block(tables);
            }
            // SAFETY: the processor has just been found to have them.
            return unsafe { with_bit_instructions(self, tables) };
        }
        self.each_block(tables);
    }

    #[inline(always)]
    fn each_block(&mut self, tables: &PlainTables) {
        while self.at < self.text.len() {
            self.block(tables);
        }
    }

    /// Lexes the tokens that begin in the next block. It leaves the end of the text alone, and lines
    /// that a heredoc is to follow.
    #[inline(always)]
    fn block(&mut self, tables: &PlainTables) {
        let (start, first_line) = (self.at, self.line);
        let bytes = self.rest().first_chunk::<{ BLOCK + PACKED_BYTES }>();
        let Some(bytes) = bytes.filter(|_| self.heredocs.is_empty()) else {
            return self.step(self.tables.classes[usize::from(self.text[start])]);
        };
        let block = Block::at(bytes);
        let (words, blanks, newlines) = (block.words(), block.between(0, b' '), block.equal(b'\n'));
        let mut starts = !blanks & !(words & words << 1);
        while starts != 0 {
            let at = starts.trailing_zeros() as usize;
            let length = ((words >> at).trailing_ones() as usize).max(1);
            let line = first_line + (newlines & ((1 << at) - 1)).count_ones();
            let (kind, doubts) = tables.firsts[usize::from(bytes[at])];
            let doubts = doubts & tables.followers[usize::from(bytes[at + length])];
            if doubts == 0 {
                let word = packed(&bytes[at..at + PACKED_BYTES], length.min(PACKED_BYTES));
                let is_keyword = tables.is_keyword(word)
                    & (length <= PACKED_BYTES)
                    & (tables.firsts[usize::from(bytes[at])].1 == WORD_GOES_ON);
                let kind = std::hint::select_unpredictable(is_keyword, Kind::Keyword, kind);
                let (start, end) = ((start + at) as u32, (start + at + length) as u32);
                self.out.tokens.push(Token { start, end, line, end_line: line, kind });
                starts &= starts - 1;
                continue;
            }
            (self.at, self.line) = (start + at, line);
            if doubts == OPERATOR_GOES_ON {
                self.emit(operator_length(&bytes[at..]), Kind::Punctuation);
            } else if at > 0 && at + length == BLOCK {
                // It is cut by the end of the block, and begins the next.
                return;
            } else {
                self.step(self.tables.classes[usize::from(bytes[at])]);
            }
            let done = self.at - start;
            if done >= BLOCK || !self.heredocs.is_empty() {
                return;
            }
            starts = (starts | (!blanks & 1 << done)) >> done << done;
        }
        (self.at, self.line) = (start + BLOCK, first_line + newlines.count_ones());
    }
}
