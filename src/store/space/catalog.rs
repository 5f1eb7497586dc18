//! Storing what the root points to: the definitions, the list of tables and the list of free space.

use super::pager::Space;
use super::{FreeSpace, Pager};
use crate::error::Result;
use crate::store::layout::frame::{self, Label, kind};
use crate::store::layout::{definitions, tables};

impl Pager<'_> {
    pub(crate) fn store_definitions(&mut self) -> Result<()> {
        let (start, mut old) = (self.state.root.definitions, Vec::new());
        let mut end = start;
        for label in definitions::labels().into_iter().filter(|_| start != 0) {
            let item = self.state.item(end, label)?;
            old.push((end, label, item.body.len()));
            end += item.bytes.len() as u64;
        }
        let is_plain = !self.state.codec.is_layered();
        let old_length = is_plain.then(|| old.first().map_or(0, |(_, _, length)| *length));
        let document = self.state.definitions.encode(old_length)?;
        if let [first, _, second] = old[..]
            && is_plain
            && [first.2, second.2] == [document.len(); 2]
        {
            for (offset, label, _) in [first, second] {
                self.store(offset, label, label, &document)?;
            }
            return self.make_readable();
        }
        old.into_iter().try_for_each(|(offset, label, _)| self.remove(offset, label))?;
        let items = definitions::items(&document, end - start, |label, document| self.seal(label, document))?;
        let length = |(label, body): &(Label, Vec<u8>)| frame::length(label, body.len());
        let mut space = self.allocate(items.iter().map(length).sum())?;
        self.state.root.definitions = space.offset;
        for item in &items {
            self.put(space, &item.0, &item.1)?;
            space =
                Space { offset: space.offset + length(item) + u64::from(space.is_padded), is_padded: false };
        }
        // They are read again if they change again.
        self.make_readable()
    }

    pub(crate) fn store_tables(&mut self) -> Result<()> {
        let document = tables::encode(&self.state.tables);
        self.state.root.tables =
            self.store_document(self.state.root.tables, Label::new(kind::TABLES, 0, 0), &document)?;
        Ok(())
    }

    /// Frees the pages that the list of free space has outgrown the need for.
    pub(super) fn release_free_pages(&mut self) -> Result<()> {
        while let Some((number, offset)) = self.free_space()?.pop_spare_page() {
            self.remove(offset, FreeSpace::page_label(number))?;
        }
        Ok(())
    }

    /// This comes last. It frees nothing, and so cannot make the list any longer.
    pub(crate) fn store_free_space(&mut self) -> Result<()> {
        if !self.write_set.has_changed_free_space {
            return Ok(());
        }
        self.drop_last_tombstone()?;
        let stored = self.free_space()?.pages.len();
        while let Some(number) = self.free_space()?.missing_page() {
            let space = self.allocate_unpadded(FreeSpace::page_length(number))?;
            self.free_space()?.pages.push(space.offset);
        }
        while let Some((number, offset, document)) = self.free_space()?.next_changed_page() {
            let (label, space) = (FreeSpace::page_label(number), Space { offset, is_padded: false });
            if number >= stored {
                self.put(space, &label, &document)?;
            } else if self.state.item(offset, label)?.bytes.len() as u64 == FreeSpace::page_length(number) {
                self.overwrite(space, label, &label, &document)?;
            } else {
                return Err(self.state.damaged(offset, label, "a page has the wrong length"));
            }
        }
        self.state.root.last_free_page = self.free_space()?.pages.last().copied().unwrap_or(0);
        Ok(())
    }
}
