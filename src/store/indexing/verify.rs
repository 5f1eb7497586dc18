//! Checking an index against its records.

use super::Index;
use super::pages::Settled;
use crate::error::{Error, ErrorKind, Result};
use crate::index::sort::Sorter;
use crate::index::{damaged, hints, verify};
use crate::store::layout::definitions::IndexDefinition;

impl Index<'_> {
    /// Checks in bounded memory that its pages are sound, and hold just what the records call for.
    pub(crate) fn verify(&self) -> Result<()> {
        self.compare().map_err(|error: Error| match error.kind() {
            // A stored record has no proper key.
            ErrorKind::Mismatch => self.placed(damaged(error)),
            _ => self.placed(error),
        })
    }

    fn compare(&self) -> Result<()> {
        let pages: Settled<'_> = self.pages();
        if verify::structure(&pages)? != pages.table.count {
            return Err(damaged("it has pages that nothing leads to"));
        }
        let hint_pages: Settled<'_> = Settled::new(pages.state, self.definition.hints_table);
        hints::verify(&hint_pages, hint_pages.table.count)?;
        let mut needed: IndexDefinition = self.definition.clone();
        let entries: Sorter = self.collection.entries_for(&mut needed)?;
        if needed != *self.definition {
            return Err(damaged("it is not marked as holding lists or long values, but does"));
        }
        verify::contents(&pages, entries, self.is_unique())
    }
}
