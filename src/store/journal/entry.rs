//! One commit in the journal: a checked head that holds its root, and then its changes.

use super::Change;
use crate::error::Result;
use crate::format::cursor::Cursor;
use crate::store::layout::header::FileId;
use crate::store::layout::root::{self, Root};

/// After the file's id come the root, three more words, and the checksums of the changes and of the head.
pub(super) const HEAD_LENGTH: usize = size_of::<FileId>() + 8 * (root::WORDS + 3) + 8;

#[derive(Clone, Copy)]
pub(super) struct Head {
    pub(super) root: Root,
    /// The stamp of the commit that this one follows.
    pub(super) previous_stamp: u64,
    /// The last commit that was known to be on the disk when this one was written.
    pub(super) synced_through: u64,
    pub(super) changes_length: u64,
    changes_checksum: u32,
}

impl Head {
    /// The head at the start of `bytes`, if it is whole and belongs to this file.
    pub(super) fn read(bytes: &[u8], file_id: &FileId) -> Option<Self> {
        let (covered, checksum): (&[u8], &[u8; 4]) = bytes.get(..HEAD_LENGTH)?.split_last_chunk()?;
        let (numbers, changes_checksum): (&[u8], &[u8; 4]) =
            covered.strip_prefix(file_id)?.split_last_chunk()?;
        let words: Vec<u64> = numbers.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
        let (root, &[previous_stamp, synced_through, changes_length]) = words.split_last_chunk()?;
        let changes_checksum: u32 = u32::from_le_bytes(*changes_checksum);
        let head: Self = Self {
            root: Root::from_words(root)?,
            previous_stamp,
            synced_through,
            changes_length,
            changes_checksum,
        };
        (crc32fast::hash(covered).to_le_bytes() == *checksum).then_some(head)
    }

    /// Whether it is the commit after `root`.
    pub(super) fn follows(&self, root: &Root) -> bool {
        self.root.sequence == root.sequence + 1 && self.previous_stamp == root.stamp
    }
}

pub(crate) struct Entry {
    pub(crate) root: Root,
    /// As they are in the journal.
    pub(crate) bytes: Vec<u8>,
}

impl Entry {
    /// A buffer with room for a head, for changes to be written to.
    pub(crate) fn begin() -> Vec<u8> {
        vec![0; HEAD_LENGTH]
    }

    /// Fills in the head of a buffer from [`begin`](Self::begin).
    pub(crate) fn finish(
        mut bytes: Vec<u8>,
        file_id: &FileId,
        root: Root,
        previous_stamp: u64,
        synced_through: u64,
    ) -> Self {
        let changes: &[u8] = &bytes[HEAD_LENGTH..];
        let mut head: Vec<u8> = Vec::with_capacity(HEAD_LENGTH);
        head.extend_from_slice(file_id);
        let more: [u64; 3] = [previous_stamp, synced_through, changes.len() as u64];
        head.extend(root.to_words().into_iter().chain(more).flat_map(u64::to_le_bytes));
        head.extend(crc32fast::hash(changes).to_le_bytes());
        head.extend(crc32fast::hash(&head).to_le_bytes());
        bytes[..HEAD_LENGTH].copy_from_slice(&head);
        Self { root, bytes }
    }

    /// The entry in `bytes`, if its changes are whole.
    pub(super) fn check(head: &Head, bytes: Vec<u8>) -> Option<Self> {
        let changes: &[u8] = bytes.get(HEAD_LENGTH..)?;
        (changes.len() as u64 == head.changes_length && crc32fast::hash(changes) == head.changes_checksum)
            .then_some(Self { root: head.root, bytes })
    }

    /// Its changes in order. It ends after an error.
    pub(crate) fn changes(&self) -> impl Iterator<Item = Result<Change<'_>>> {
        let mut cursor: Cursor<'_> = Cursor::new(&self.bytes[HEAD_LENGTH..]);
        std::iter::from_fn(move || {
            (!cursor.rest().is_empty())
                .then(|| Change::read(&mut cursor).inspect_err(|_| cursor = Cursor::new(&[])))
        })
    }
}
