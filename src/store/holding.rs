//! A segment as one root holds it: which of the root's files is in each slot, if any.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::segment::Segment;
use super::{FileId, Record};
use crate::Result;
use crate::stamp::Stamp;
use crate::strings::gallop;

/// The slots that are copied on write, and stored, together.
pub(super) const SHEET: usize = 64;

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(super) enum Role {
    /// The text is that of the record's file.
    Current,
    /// It was, until this many seconds after 1970, and is kept in case it comes back.
    Parked(u64),
    /// It stays only until the segment is merged.
    Unused,
}

#[derive(Clone)]
pub(super) struct Slot {
    pub record: Arc<Record>,
    pub role: Role,
}

/// Finds texts and pages in a segment. Unlike the segment it keeps no file open, so a query may hold
/// it for as long as it likes.
pub(crate) struct Numbering {
    /// Each text's id and slot, ascending.
    slots: Vec<(FileId, u32)>,
    page_ends: Arc<[u32]>,
}

impl Numbering {
    pub fn slot_of(&self, id: FileId) -> Option<usize> {
        // Ids mostly run without a gap, and then one look finds the place.
        let guess = id.since(self.slots.first()?.0)?;
        let at = match self.slots.get(guess) {
            Some(&(own, _)) if own == id => guess,
            _ => self.slots.binary_search_by_key(&id, |&(id, _)| id).ok()?,
        };
        Some(self.slots[at].1 as usize)
    }

    pub fn page_count(&self) -> usize {
        self.page_ends.last().map_or(0, |&end| end as usize)
    }

    pub fn pages_of(&self, slot: usize) -> Range<usize> {
        let start = slot.checked_sub(1).map_or(0, |before| self.page_ends[before]);
        start as usize..self.page_ends[slot] as usize
    }

    /// The slot that has `page`, which is `first` or a later one. It is quickest if that is near.
    pub fn slot_from(&self, first: usize, page: usize) -> usize {
        let later = &self.page_ends[first..];
        first + gallop(later.len(), |at| later[at] as usize <= page)
    }
}

#[derive(Clone)]
pub(crate) struct Holding {
    pub(super) segment: Arc<Segment>,
    pub numbering: Arc<Numbering>,
    pub(super) sheets: Vec<Arc<[Slot]>>,
    /// The [weights](Segment::weight) of the slots that are parked, and of those that are unused.
    pub(super) parked: u64,
    pub(super) unused: u64,
}

impl Holding {
    pub(super) fn new(segment: Segment, slots: Vec<Slot>) -> Self {
        let mut ids: Vec<_> = slots.iter().map(|slot| slot.record.id).zip(0..).collect();
        ids.sort_unstable();
        let mut holding = Self {
            numbering: Arc::new(Numbering {
                slots: ids,
                page_ends: segment.head.page_ends.clone(),
            }),
            segment: Arc::new(segment),
            sheets: slots.chunks(SHEET).map(Arc::from).collect(),
            parked: 0,
            unused: 0,
        };
        slots.iter().enumerate().for_each(|(at, slot)| holding.weigh(at, slot.role, 1));
        holding
    }

    /// `files` gives the role of each slot, and the path and stamp of its file.
    pub(super) fn of_stored(
        segment: Segment,
        files: impl Iterator<Item = (Role, Arc<[u8]>, Stamp)>,
    ) -> Result<Self> {
        let texts = segment.texts()?;
        let mut slots = Vec::with_capacity(texts.len());
        for ((id, text), (role, path, stamp)) in FileId::take(texts.len()).zip(texts).zip(files) {
            let record =
                Record { id, path, stamp, size: text.size, key: text.key, content: text.content };
            slots.push(Slot { record: Arc::new(record), role });
        }
        Ok(Self::new(segment, slots))
    }

    pub(super) fn name(&self) -> u128 {
        self.segment.label.name
    }

    pub(super) fn slot_count(&self) -> usize {
        self.numbering.slots.len()
    }

    pub(super) fn slot(&self, at: usize) -> &Slot {
        &self.sheets[at / SHEET][at % SHEET]
    }

    pub(super) fn slots(&self) -> impl Iterator<Item = (usize, &Slot)> + Clone {
        self.sheets.iter().flat_map(|sheet| sheet.iter()).enumerate()
    }

    /// The slots that are parked or unused.
    pub(super) fn spare(&self) -> impl Iterator<Item = (usize, &Slot)> {
        let count = if self.parked + self.unused > 0 { usize::MAX } else { 0 };
        self.slots().take(count).filter(|(_, slot)| slot.role != Role::Current)
    }

    pub fn spare_records(&self) -> impl Iterator<Item = &Arc<Record>> {
        self.spare().map(|(_, slot)| &slot.record)
    }

    /// The record of the file that has this text now.
    pub fn record(&self, at: usize) -> Option<&Arc<Record>> {
        Some(self.slot(at)).filter(|slot| slot.role == Role::Current).map(|slot| &slot.record)
    }

    /// Like [`record`](Self::record) for a number that was read from the disk: `None` if there is no such slot.
    pub fn record_in(&self, at: usize) -> Option<Option<&Arc<Record>>> {
        (at < self.slot_count()).then(|| self.record(at))
    }

    pub(super) fn put(&mut self, at: usize, slot: Slot) {
        self.weigh(at, self.slot(at).role, -1);
        self.weigh(at, slot.role, 1);
        Arc::make_mut(&mut self.sheets[at / SHEET])[at % SHEET] = slot;
    }

    /// The sheets that are not as they are in `old`, by number.
    pub(super) fn sheets_since(
        &self,
        old: Option<&Self>,
    ) -> impl Iterator<Item = (usize, &[Slot])> {
        let sheets = self.sheets.iter().enumerate();
        let changed = sheets
            .filter(move |&(at, own)| old.is_none_or(|old| !Arc::ptr_eq(own, &old.sheets[at])));
        changed.map(|(at, sheet)| (at, &sheet[..]))
    }

    fn weigh(&mut self, at: usize, role: Role, sign: i64) {
        let sum = match role {
            Role::Current => return,
            Role::Parked(_) => &mut self.parked,
            Role::Unused => &mut self.unused,
        };
        *sum = sum.wrapping_add_signed(sign * self.segment.weight(at) as i64);
    }
}
