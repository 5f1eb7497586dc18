//! A table of blobs as the pages of an index.

use std::borrow::{Borrow, BorrowMut};
use std::ops::Deref;

use crate::error::Result;
use crate::index::{Pages, PagesMut};
use crate::store::Transaction;
use crate::store::layout::tables::Table;
use crate::store::read::State;

/// The pages as a snapshot has them.
#[derive(Clone, Copy)]
pub(super) struct Settled<'a> {
    pub(super) state: &'a State,
    pub(super) table: Table,
}

impl<'a> Settled<'a> {
    #[inline]
    pub(super) fn new(state: &'a State, table: u64) -> Self {
        Self { state, table: state.table(table) }
    }
}

impl Pages for Settled<'_> {
    #[inline(always)]
    fn page(&self, id: u64) -> Result<impl Deref<Target = [u8]>> {
        self.state.blob(&self.table, id)
    }
}

/// The pages of the table with this number, as a transaction has left them.
pub(super) struct Changing<T>(pub(super) T, pub(super) u64);

impl<T: Borrow<Transaction>> Pages for Changing<T> {
    #[inline]
    fn page(&self, id: u64) -> Result<impl Deref<Target = [u8]>> {
        self.0.borrow().blob(self.1, id)
    }
}

impl<T: BorrowMut<Transaction>> PagesMut for Changing<T> {
    #[inline]
    fn page_mut(&mut self, id: u64) -> Result<&mut [u8]> {
        self.0.borrow_mut().blob_mut(self.1, id).map(Vec::as_mut_slice)
    }

    fn add_page(&mut self, bytes: Vec<u8>) -> Result<u64> {
        self.0.borrow_mut().add_blob(self.1, &bytes)
    }

    fn remove_page(&mut self, id: u64) -> Result<()> {
        // Only damage can lead to one page twice, but the table's count must stay true even then.
        self.page(id)?;
        self.0.borrow_mut().remove_blob(self.1, id);
        Ok(())
    }
}
