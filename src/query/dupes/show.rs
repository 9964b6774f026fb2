//! One family in full, with what varies among the copies of each group.

use bstr::ByteSlice;

use super::detect::groups::Group;
use super::judge::families::leaders;
use super::variations::{Texts, Variation, differences, variations};
use super::{CloneGroup, Detection, DuplicatesQuery, References, Today, with_corpus};
use crate::Result;
use crate::advice::Advice;
use crate::cancel::Cancel;
use crate::error::{invalid, mistake};
use crate::index::LiveIndex;
use crate::query::Buffers;

/// One group of a family.
pub(crate) struct Member {
    pub group: CloneGroup,
    /// The lines of its first copy.
    pub code: Vec<String>,
    pub varies: Vec<Variation>,
}

/// The family of the group whose id begins with `id`, its leader first. A hidden group stands alone.
pub(crate) fn show(
    query: &DuplicatesQuery,
    id: &str,
    index: &LiveIndex,
    cancel: &Cancel,
) -> Result<Vec<Member>> {
    with_corpus(query, (Some(index), &Buffers::new()), (References::ThatShare, cancel), |corpus| {
        let found = Detection::run(corpus, query, &Today, cancel)?;
        let mut leaders = leaders(&found.groups, None);
        let all = Vec::from_iter(found.all_groups());
        leaders.extend(leaders.len()..all.len());
        let named = Vec::from_iter((0..all.len()).filter(|&at| all[at].name().starts_with(id)));
        let Some(&first) = named.first() else {
            return Err(mistake(format!("no group has the id `{id}`"), Advice::ShowWithSameFlags));
        };
        if named.iter().any(|&other| all[other].id != all[first].id) {
            return Err(invalid(format!(
                "the ids of {} groups begin with `{id}`; give more of it",
                named.len()
            )));
        }
        let (leader, mut texts) = (leaders[first], Texts::of(&found));
        let members = (0..all.len()).filter(|&at| leaders[at] == leader);
        members.map(|at| member([all[at], all[leader]], &found, &mut texts, cancel)).collect()
    })
}

fn member(
    [group, leader]: [&Group; 2],
    found: &Detection,
    texts: &mut Texts,
    cancel: &Cancel,
) -> Result<Member> {
    let varies = variations(group, &differences(group, found, cancel)?, texts)?;
    let described = found.described(group, leader);
    let (first, text) = (&described.occurrences[0], texts.read(&group.copies[0])?.text);
    let lines = text.lines().take(first.end_line as usize).skip(first.start_line as usize - 1);
    Ok(Member {
        code: lines.map(|line| line.to_str_lossy().into()).collect(),
        group: described,
        varies,
    })
}
