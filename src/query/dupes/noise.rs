//! Recognises the blocks that repeat for reasons that nobody would act on.

use std::ops::Range;

use super::options::Rules;
use super::sequence::Sequence;
use crate::settings::Noise;
use crate::strings::kmp::period_by;
use crate::text::lexer::Kind;

/// Whether the block is noise that the rules leave out.
pub(super) fn is_noise(block: Range<usize>, sequence: &Sequence, rules: &Rules) -> bool {
    (!rules.includes(Noise::Tables) && is_table(block.clone(), sequence, rules))
        || (!rules.includes(Noise::Repetition) && is_repetition(block, sequence, rules))
}

/// Whether the block is two or more whole units of a run, which is reported by its unit.
pub(super) fn is_whole_units(block: Range<usize>, sequence: &Sequence, rules: &Rules) -> bool {
    if block.len() < 2 * rules.min_tokens {
        return false;
    }
    let unit = period(block.clone(), sequence);
    (rules.min_tokens..block.len()).contains(&unit)
        && block.len().is_multiple_of(unit)
        && sequence.line_count(block.start..block.start + unit) >= rules.min_lines
}

/// Literals, with hardly more words than it takes to declare them. Where any literal matches any
/// other, all tables of one shape would match, so there a named constant in each row changes nothing.
fn is_table(block: Range<usize>, sequence: &Sequence, rules: &Rules) -> bool {
    let (mut words, mut literals) = (0, 0);
    for at in block {
        match sequence.kind(at) {
            Kind::Name if rules.abstraction.literals => words += 1,
            Kind::Name | Kind::Keyword if 3 * (words + 1) >= rules.min_tokens => return false,
            Kind::Name | Kind::Keyword => words += 1,
            Kind::Literal => literals += 1,
            Kind::Punctuation => {}
        }
    }
    literals >= 4 * words
}

/// One short pattern, twice or more; perhaps between a line that opens and a line that closes it.
fn is_repetition(block: Range<usize>, sequence: &Sequence, rules: &Rules) -> bool {
    let line = |at| sequence.tokens_of(sequence.line_of(at));
    let inner = line(block.start).end..line(block.end - 1).start;
    let repeats = |part: Range<usize>, times: usize| {
        // A short period shows in the head, so a long block that has none costs little.
        let head = part.start..part.end.min(part.start + 3 * rules.min_tokens);
        let is_short = |part: Range<usize>| {
            let period = period(part.clone(), sequence);
            period < rules.min_tokens && period * times <= part.len()
        };
        is_short(head) && is_short(part)
    };
    repeats(block.clone(), 2) || (2 * inner.len() > block.len() && repeats(inner, 3))
}

fn period(block: Range<usize>, sequence: &Sequence) -> usize {
    let start = block.start;
    period_by(block.len(), |matched, at| {
        sequence.key(start, matched) == sequence.key(start + at - matched, matched)
    })
}
