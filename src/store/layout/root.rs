//! The root, which names one commit and leads to everything in it.

use super::frame::{self, Frame, Label, kind};
use super::{DATA_START, ROOTS, words};

pub(crate) const WORDS: usize = 9;

/// The length of the root's item: a frame with a one-byte size and a three-byte label.
pub(crate) const LENGTH: u64 = (12 + words::HEAD_LENGTH + 8 * WORDS) as u64;

/// Counters and offsets stay far enough below a VarUInt's limit that they can always grow.
const LARGEST: u64 = 1 << 54;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Root {
    /// The number of commits so far.
    pub(crate) sequence: u64,
    /// Chosen at random by each writer, so that copies of one file that have gone apart are told apart.
    pub(crate) stamp: u64,
    /// The length of the file.
    pub(crate) end: u64,
    /// The offsets of three items, each 0 if there is none.
    pub(crate) definitions: u64,
    pub(crate) tables: u64,
    pub(crate) last_free_page: u64,
    /// The total length of the tombstones.
    pub(crate) free_bytes: u64,
    /// The highest serial that a layered item has had.
    pub(crate) serial: u64,
    /// A keyed check of the words above, or 0 if the store is not encrypted.
    pub(crate) check: u64,
}

impl Root {
    pub(crate) fn empty() -> Self {
        Self { end: DATA_START, ..Self::default() }
    }

    pub(crate) fn to_words(self) -> [u64; WORDS] {
        let Self { sequence, stamp, end, definitions, tables, last_free_page, free_bytes, serial, check } =
            self;
        [sequence, stamp, end, definitions, tables, last_free_page, free_bytes, serial, check]
    }

    pub(crate) fn from_words(words: &[u64]) -> Option<Self> {
        let [sequence, stamp, end, definitions, tables, last_free_page, free_bytes, serial, check] = *words
        else {
            return None;
        };
        ((DATA_START..LARGEST).contains(&end) && free_bytes < end && sequence.max(serial) < LARGEST)
            .then_some(Self {
                sequence,
                stamp,
                end,
                definitions,
                tables,
                last_free_page,
                free_bytes,
                serial,
                check,
            })
    }

    /// The item for copy 0, the root, or copy 1, the spare.
    pub(crate) fn to_item(self, copy: usize) -> Vec<u8> {
        let mut item: Vec<u8> = Vec::new();
        frame::write(
            &mut item,
            ROOTS[copy],
            &Label::new(kind::ROOT, 0, 0),
            &words::encode(&self.to_words()),
            false,
        );
        item
    }

    /// One copy, if it is intact in these first bytes of a file.
    pub(crate) fn read(start: &[u8], copy: usize) -> Option<Self> {
        let frame: Frame<'_> = Frame::parse(start.get(ROOTS[copy] as usize..)?.get(..LENGTH as usize)?)?;
        (frame.is_sound(ROOTS[copy]) && frame.kind() == kind::ROOT)
            .then(|| Self::from_words(&words::decode(frame.body)))?
    }
}
