//! The list of id tables. Each collection has one, and so do its notes and each of its indexes.

use std::collections::BTreeMap;

use super::words;

/// Each page of an id table holds this many offsets.
pub(crate) const SLOTS: usize = 1 << SLOT_BITS;
pub(crate) const SLOT_BITS: u64 = 9;

const DEEPEST: u64 = 6;

/// Ids stay below this, which is what the deepest table holds.
pub(crate) const ID_LIMIT: u64 = 1 << (SLOT_BITS * DEEPEST);

/// A map from dense ids to the offsets of items, as a tree of pages that each take nine bits of the id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Table {
    pub(crate) number: u64,
    /// The offset of the top page, or 0 if the table is empty.
    pub(crate) top: u64,
    /// The number of levels.
    pub(crate) depth: u64,
    pub(crate) next_id: u64,
    pub(crate) count: u64,
}

impl Table {
    pub(crate) fn empty(number: u64) -> Self {
        Self { number, top: 0, depth: 1, next_id: 1, count: 0 }
    }
}

/// The position of an id in its page at a level.
#[inline(always)]
pub(crate) fn slot_of(id: u64, level: u64) -> usize {
    (id >> (SLOT_BITS * level)) as usize % SLOTS
}

/// The number of the page that holds an id at a level.
#[inline(always)]
pub(crate) fn page_of(id: u64, level: u64) -> u64 {
    id >> (SLOT_BITS * (level + 1))
}

/// A table's first page at each level starts small and doubles, so that a small store is small.
pub(crate) fn first_page_slots(last_used: usize) -> usize {
    const FEWEST: usize = 8;
    (last_used + 1).next_power_of_two().max(FEWEST)
}

pub(crate) type Tables = BTreeMap<u64, Table>;

pub(crate) fn encode(tables: &Tables) -> Vec<u8> {
    let row = |table: &Table| [table.number, table.top, table.depth, table.next_id, table.count];
    words::encode(&Vec::from_iter(tables.values().flat_map(row)))
}

pub(crate) fn decode(document: &[u8]) -> Option<Tables> {
    let row = |&[number, top, depth, next_id, count]: &[u64; 5]| {
        ((1..=DEEPEST).contains(&depth) && next_id <= ID_LIMIT && count < next_id && number < ID_LIMIT)
            .then_some((number, Table { number, top, depth, next_id, count }))
    };
    words::decode(document).as_chunks().0.iter().map(row).collect()
}
