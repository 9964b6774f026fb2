//! Decides which groups are worth reading. A copy's [features] are measured, and [noise] is told from
//! code by those alone. What is hidden is kept with its reason, so that reports can count and explain it.
//! The rest is gathered into [families], and given a [rank]. [edits] judges what a change did to copies.

pub(crate) mod accepted;
pub(crate) mod edits;
pub(crate) mod families;
pub(super) mod features;
pub(super) mod nesting;
pub(super) mod noise;
pub(crate) mod rank;

use std::cmp::Reverse;

use rayon::prelude::*;

use super::detect::blocks::Form;
use super::detect::groups::Group;
use super::detect::sequence::Sequence;
use super::found::{CloneKind, Hidden};
use super::options::Rules;
use crate::text::tokens::Abstraction;
use features::Measurer;

/// The groups of a run. Each list has the largest first.
#[derive(Default)]
pub(crate) struct Judged {
    pub shown: Vec<Group>,
    pub hidden: Vec<(Hidden, Group)>,
}

pub(super) fn judge(candidates: Vec<Group>, sequence: &Sequence, rules: &Rules) -> Judged {
    let measurer = Measurer { sequence, rules };
    let label = |group| (why_hidden(&group, &measurer), group);
    let groups = candidates.into_par_iter().with_min_len(16).map(label).collect();
    let mut groups = nesting::outermost(groups, |(outer_reason, outer), (inner_reason, inner)| {
        // To ask for similar copies loses no other group.
        (outer_reason.is_none() || inner_reason.is_some())
            && (outer.kind != CloneKind::Similar || inner.kind == CloneKind::Similar)
    });
    largest_first(&mut groups);
    let mut judged = Judged::default();
    for (reason, group) in groups {
        match reason {
            Some(reason) => judged.hidden.push((reason, group)),
            None => judged.shown.push(group),
        }
    }
    make_ids_differ(&mut judged.shown);
    judged
}

/// What is a list of fields or a fragment depends on what stands around it, so every copy must be noise.
fn why_hidden(group: &Group, measurer: &Measurer) -> Option<Hidden> {
    let Measurer { sequence, rules } = *measurer;
    let files = group.copies.iter().map(|copy| sequence.in_file(copy.clone()).0);
    if files.filter(|file| !file.is_reference).all(|file| file.is_example) {
        return Some(Hidden::Examples);
    } else if rules.ignore_tests && group.is_test(sequence) {
        return Some(Hidden::Tests);
    }
    let of_form = match group.form {
        Form::ShortUnits => Some(Hidden::Repetition),
        Form::Straddling => Some(Hidden::Fragments),
        Form::Plain | Form::Unit => None,
    };
    let free = if group.kind == CloneKind::Similar { Abstraction::ALL } else { rules.abstraction };
    let mut reasons = group.copies.iter().enumerate().map(|(at, copy)| {
        let other =
            (group.kind != CloneKind::Exact).then(|| (&group.copies[usize::from(at == 0)], free));
        let kinds = noise::classify(&measurer.features(copy, other), rules.min_tokens);
        kinds.chain(of_form).find(|kind| !kind.noise().is_some_and(|own| rules.includes(own)))
    });
    reasons.next()?.filter(|_| reasons.all(|reason| reason.is_some()))
}

pub(super) fn largest_first<L>(groups: &mut [(L, Group)]) {
    groups.sort_by_cached_key(|(_, group)| {
        (Reverse(group.tokens), Reverse(group.copies.len()), group.copies[0].start, group.id)
    });
}

/// Two runs of one unit can be found apart, and their ids must differ all the same.
pub(super) fn make_ids_differ(groups: &mut [Group]) {
    let mut seen = foldhash::HashSet::default();
    for group in groups {
        while !seen.insert(group.id) {
            group.id = group.id.wrapping_add(1);
        }
    }
}
