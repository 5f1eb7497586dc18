//! Recording an item's new bytes: in the journal and the overlay, or straight in the file.

use super::Pager;
use super::differences::{SMALLEST_GAP, differences};
use super::pager::Space;
use crate::error::Result;
use crate::store::journal::Change;
use crate::store::layout::frame::{self, Label};
use crate::store::snapshot::Held;

impl Pager<'_> {
    pub(super) fn change(&mut self, change: Change<'_>) -> Result<()> {
        let (offset, length) = change.extent();
        if !self.write_set.is_direct(offset) {
            self.write_set.journal(change);
            return self.limit_entry();
        }
        match change.bytes() {
            Some(bytes) => self.write_set.direct(self.storage, offset)?.extend_from_slice(bytes),
            None => {
                const STEP: u64 = 1 << 20;
                for done in (0..length).step_by(STEP as usize) {
                    let buffer = self.write_set.direct(self.storage, offset + done)?;
                    buffer.resize(buffer.len() + STEP.min(length - done) as usize, 0);
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn put(&mut self, space: Space, label: &Label, body: &[u8]) -> Result<()> {
        let offset = space.offset;
        if self.write_set.is_direct(offset) {
            frame::write(self.write_set.direct(self.storage, offset)?, offset, label, body, space.is_padded);
            return Ok(());
        }
        self.build(space, label, body);
        let bytes = &self.storage.scratch;
        self.write_set.journal(Change::Item { offset, length: bytes.len() as u64, skip: 0, bytes });
        self.hold_built(offset)
    }

    /// Replaces an item with one of the same length, journaling only what differs.
    pub(super) fn overwrite(&mut self, space: Space, was: Label, label: &Label, body: &[u8]) -> Result<()> {
        if self.write_set.is_direct(space.offset) {
            return self.put(space, label, body);
        }
        self.build(space, label, body);
        let bytes = &self.storage.scratch;
        let differences = differences(self.state.item(space.offset, was)?.bytes, bytes);
        if self.write_set.journal_parts(space.offset, bytes, differences) {
            self.hold_built(space.offset)
        } else {
            Ok(())
        }
    }

    /// Whether [`patch`](Self::patch) can change the item at an offset.
    #[inline]
    pub(crate) fn can_patch(&self, offset: u64) -> bool {
        !self.state.codec.is_layered() && !self.write_set.is_direct(offset)
    }

    /// Overwrites stretches of an item's document, each given by its position, in ascending order.
    #[inline]
    pub(crate) fn patch<'b>(
        &mut self,
        offset: u64,
        was: Label,
        stretches: impl Iterator<Item = (usize, &'b [u8])> + Clone,
    ) -> Result<()> {
        let item = self.state.item(offset, was)?;
        self.state.identify(offset, &item, was)?;
        if stretches.clone().all(|(at, new)| item.body[at..][..new.len()] == *new) {
            return Ok(());
        }
        let (length, body_at) = (item.bytes.len(), item.bytes.len() - item.body.len());
        let stretches = stretches.map(|(at, new)| (body_at + at, new));
        let Some(bytes) = self.state.make_mut(offset, length) else {
            return Err(self.state.damaged(offset, was, "no whole item starts here"));
        };
        let checksum = frame::patch(bytes, offset, stretches.clone());
        let mut parts =
            std::iter::once(checksum).chain(stretches.map(|(at, new)| at..at + new.len())).peekable();
        let joined = std::iter::from_fn(|| {
            let mut part = parts.next()?;
            while let Some(next) = parts.next_if(|next| next.start < part.end + SMALLEST_GAP) {
                part.end = next.end;
            }
            Some(part)
        });
        self.write_set.journal_parts(offset, bytes, joined);
        self.limit_memory()
    }

    /// Frames an item in the scratch buffer.
    fn build(&mut self, space: Space, label: &Label, body: &[u8]) {
        self.storage.scratch.clear();
        frame::write(&mut self.storage.scratch, space.offset, label, body, space.is_padded);
    }

    fn hold_built(&mut self, offset: u64) -> Result<()> {
        let held = Held { bytes: &self.storage.scratch, sequence: self.state.root.sequence, is_sound: true };
        self.state.hold(offset, held);
        self.limit_memory()
    }

    #[inline]
    fn limit_memory(&mut self) -> Result<()> {
        self.state.limit_memory(Some(self.storage.file.path()))?;
        self.limit_entry()
    }

    /// Sends the changes so far to the journal if they are many. They count for nothing until the commit.
    #[inline]
    fn limit_entry(&mut self) -> Result<()> {
        if self.write_set.entry.len() <= self.storage.options.batch_bytes {
            return Ok(());
        }
        // A transaction of this size is better off with one more sync than with writing new items twice.
        self.write_directly();
        self.storage.journal()?.stage(&mut self.write_set.entry)
    }
}
