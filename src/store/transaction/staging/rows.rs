//! A transaction's tables, as rows and blobs under ids.

use std::sync::Arc;

use super::Staging;
use crate::error::Result;
use crate::store::changes::Verb;
use crate::store::layout::block::{self, Row};
use crate::store::layout::frame::{Label, kind};
use crate::store::layout::tables::Table;
use crate::store::snapshot::{Bytes, Scan, Stored};
use crate::store::space::{Pager, Pending};
use crate::view::Replacements;

impl Staging {
    /// The number of a table that is new and empty.
    pub(crate) fn new_table(&mut self) -> u64 {
        let last = &mut self.definitions_mut().last_table;
        *last += 1;
        *last
    }

    /// Deletes every row of a table, and the table.
    pub(crate) fn drop_table(&mut self, number: u64) -> Result<()> {
        self.clear_table(number)?;
        self.pending.retain(|pending| pending.table.number != number);
        Arc::make_mut(&mut self.state_mut().tables).remove(number);
        Ok(())
    }

    /// Deletes every row of a table. Their ids are not used again.
    pub(crate) fn clear_table(&mut self, number: u64) -> Result<()> {
        // Few enough for the rows that the scan has fetched to be still in the cache when they are freed.
        const BATCH: usize = 2048;
        self.all_or_nothing(|this| {
            this.flush_all()?;
            while this.table(number).top != 0 {
                let mut scan = Scan::new(this.state(), this.table(number), 0);
                let next = || scan.next_offset().transpose().map(|found| found.map(|(id, _)| id));
                let ids: Vec<u64> = std::iter::from_fn(next).take(BATCH).collect::<Result<_>>()?;
                if ids.is_empty() {
                    break;
                }
                this.pending_mut(number).delete_in_order(&ids);
                ids.into_iter().for_each(|id| this.changes.note(number, Verb::Delete, id));
                this.flush(number)?;
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn pending(&self, number: u64) -> Option<&Pending> {
        self.pending.iter().find(|pending| pending.table.number == number)
    }

    #[inline(always)]
    fn pending_position(&mut self, number: u64) -> usize {
        self.pending.iter().position(|pending| pending.table.number == number).unwrap_or_else(|| {
            self.pending.push(Pending::new(self.state().table(number)));
            self.pending.len() - 1
        })
    }

    #[inline(always)]
    pub(crate) fn pending_mut(&mut self, number: u64) -> &mut Pending {
        let position = self.pending_position(number);
        &mut self.pending[position]
    }

    /// A table, with this transaction's count and next id.
    #[inline]
    pub(crate) fn table(&self, number: u64) -> Table {
        self.pending(number).map_or_else(|| self.state().table(number), |pending| pending.table)
    }

    /// `Some` if the id has a change that the state does not have, with its row unless that is a deletion.
    #[inline]
    fn staged_row(&self, number: u64, id: u64) -> Option<Option<Row<'_>>> {
        let appending = || self.appending.as_ref().filter(|appending| appending.rows.table.number == number);
        self.pending(number)?.get(id).or_else(|| appending()?.rows.get(id))
    }

    /// A row as this transaction has left it.
    #[inline]
    pub(crate) fn row(&self, number: u64, id: u64) -> Result<Option<Stored<'_>>> {
        self.check_health()?;
        match self.staged_row(number, id) {
            Some(row) => {
                Ok(row.map(|row| Stored { kind: row.kind, body: Bytes::Borrowed(row.body), offset: 0 }))
            }
            None => self.state().get(&self.table(number), id),
        }
    }

    /// Whether a row exists. It is not read.
    pub(crate) fn has_row(&self, number: u64, id: u64) -> Result<bool> {
        self.check_health()?;
        match self.staged_row(number, id) {
            Some(row) => Ok(row.is_some()),
            None => self.state().offset_of(&self.table(number), id).map(|offset| offset != 0),
        }
    }

    /// Overwrites stretches of a row where it stands, if that can be done. `offset` is that of [`Stored`].
    #[inline]
    pub(crate) fn overwrite_row(
        &mut self,
        number: u64,
        id: u64,
        offset: u64,
        replacements: &Replacements,
    ) -> Result<bool> {
        let stretches = replacements.iter().map(|(old, new)| (old.start, new));
        if !replacements.moves_nothing() {
            return Ok(false);
        }
        if offset == 0 {
            let Some(body) = self.pending_mut(number).body_mut(id) else { return Ok(false) };
            stretches.for_each(|(at, new)| body[at..][..new.len()].copy_from_slice(new));
            return Ok(true);
        }
        self.with_pager(|pager| match pager.can_patch(offset) {
            true => pager.patch(offset, Label::new(kind::RECORD, number, id), stretches).map(|()| true),
            false => Ok(false),
        })
    }

    /// Lays out a table's changes if they have grown large. Call it after each write.
    #[inline(always)]
    pub(crate) fn spill_if_full(&mut self, number: u64) -> Result<()> {
        self.flush_if_over(number, self.batch_bytes)
    }

    /// The same for records, of which new ones may be written while the transaction goes on.
    #[inline(always)]
    pub(crate) fn spill_records_if_full(&mut self, number: u64) -> Result<()> {
        if self.is_over(number, self.batch_bytes) { self.spill_records(number) } else { Ok(()) }
    }

    #[inline(always)]
    pub(super) fn flush_if_over(&mut self, number: u64, bytes: usize) -> Result<()> {
        if self.is_over(number, bytes) { self.flush(number) } else { Ok(()) }
    }

    #[inline(always)]
    fn is_over(&self, number: u64, bytes: usize) -> bool {
        // A large row stays while it is the only one, since more edits to it are likely.
        self.pending(number).is_some_and(|pending| pending.footprint() > bytes && pending.len() > 1)
    }

    fn spill_records(&mut self, number: u64) -> Result<()> {
        let spare = self.finish_appending()?;
        self.appending = self.with_pending(number, |pager, pending| pager.start_appending(pending, spare))?;
        if self.appending.is_none() { self.flush(number) } else { Ok(()) }
    }

    /// Waits until the state has the rows that were on their way, and returns their buffers.
    #[inline]
    pub(super) fn finish_appending(&mut self) -> Result<Option<Pending>> {
        self.check_health()?;
        self.state().check_process()?;
        let Some(appending) = self.appending.take() else { return Ok(None) };
        let number = appending.rows.table.number;
        let spare = self.with_pager(|pager| pager.finish_appending(appending))?;
        let (Table { top, depth, .. }, table) =
            (self.state().table(number), &mut self.pending_mut(number).table);
        *table = Table { top, depth, ..*table };
        Ok(spare)
    }

    fn flush(&mut self, number: u64) -> Result<()> {
        self.finish_appending()?;
        let laid_out = self.state().table(number);
        if self.pending(number).is_none_or(|pending| pending.len() == 0 && pending.table == laid_out) {
            return Ok(());
        }
        self.with_pending(number, |pager, pending| pager.flush(pending))
    }

    fn with_pending<T>(
        &mut self,
        number: u64,
        lay_out: impl FnOnce(&mut Pager<'_>, &mut Pending) -> Result<T>,
    ) -> Result<T> {
        // Types precede their records in the file, so that what a truncation leaves can still be read.
        self.flush_definitions()?;
        let mut pending = std::mem::replace(self.pending_mut(number), Pending::new(Table::empty(number)));
        let result = self.with_pager(|pager| lay_out(pager, &mut pending));
        *self.pending_mut(number) = pending;
        result
    }

    pub(super) fn flush_all(&mut self) -> Result<()> {
        self.check_health()?;
        self.update_indexes()?;
        (0..self.pending.len()).try_for_each(|position| self.flush(self.pending[position].table.number))
    }

    /// The bytes of a blob, which must exist.
    #[inline]
    pub(crate) fn blob(&self, number: u64, id: u64) -> Result<Bytes<'_>> {
        self.state().blob_in(self.row(number, id)?, &self.table(number), id)
    }

    /// The bytes of a blob, which must exist, to change.
    #[inline]
    pub(crate) fn blob_mut(&mut self, number: u64, id: u64) -> Result<&mut [u8]> {
        let (at, state) = (self.pending_position(number), &self.snapshot.state);
        let pending = &mut self.pending[at];
        let top = pending.table.top;
        if pending.get(id).is_none()
            && let Some(Stored { kind: kind::BLOB, body, .. }) = state.get(&pending.table, id)?
        {
            pending.replace(Row { id, kind: kind::BLOB, body: &body });
        }
        let blob =
            pending.body_mut(id).and_then(|body| block::blob_start(body).map(|start| &mut body[start..]));
        blob.ok_or_else(|| {
            state.damaged(top, Label::new(kind::BLOB, number, id), "it is missing or malformed")
        })
    }

    /// Replaces a blob, which must exist.
    pub(crate) fn replace_blob(&mut self, number: u64, id: u64, bytes: &[u8]) -> Result<()> {
        self.blob(number, id)?;
        self.pending_mut(number).replace(Row { id, kind: kind::BLOB, body: &block::blob_document(bytes) });
        self.spill_if_full(number)
    }

    /// Adds a blob, and returns its id. The first of a table is 1.
    pub(crate) fn add_blob(&mut self, number: u64, bytes: &[u8]) -> Result<u64> {
        let pending = self.pending_mut(number);
        let id = pending.table.next_id;
        pending.add(Row { id, kind: kind::BLOB, body: &block::blob_document(bytes) })?;
        self.spill_if_full(number).map(|()| id)
    }
}
