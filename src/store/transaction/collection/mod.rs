//! Changing the records of one collection.

mod edit;
mod index_spec;
mod indexed_write;
mod indexes;
mod keys;
mod meanings;
mod notes;
#[cfg(test)]
mod tests;
mod types;

use std::fmt;
use std::iter;
use std::sync::Arc;

use serde::Serialize;

pub use self::index_spec::IndexSpec;
use self::indexed_write::Scope;
use super::Staging;
use crate::error::{Error, Result};
use crate::format::encode;
use crate::store::changes::Verb;
use crate::store::layout::block::Row;
use crate::store::layout::definitions::Definition;
use crate::store::layout::frame::kind;
use crate::store::snapshot::{Collection, Record};
use crate::value::tape::{Item, Tape};
use crate::view::{self, Arena, View};

/// One collection within a [`Transaction`](crate::Transaction).
pub struct CollectionMut<'a> {
    pub(crate) transaction: &'a mut Staging,
    pub(crate) definition: Arc<Definition>,
    /// Refuses a record that must not be written, such as one that a typed handle could not read.
    pub(crate) check: Option<fn(&View<'_>) -> Result<()>>,
}

impl<'a> CollectionMut<'a> {
    pub(super) fn new(transaction: &'a mut Staging, definition: Arc<Definition>) -> Self {
        Self { transaction, definition, check: None }
    }

    /// Runs a change of several steps. If a panic ends it and the app catches that, the commit is refused.
    #[inline]
    pub(crate) fn in_steps<T>(&mut self, change: impl FnOnce(&mut Self) -> T) -> T {
        self.transaction.open_changes += 1;
        let result = change(self);
        self.transaction.open_changes -= 1;
        result
    }

    /// The same for a change that cannot be committed after an error either.
    #[inline]
    pub(crate) fn all_or_nothing<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.in_steps(change).map_err(|error| self.transaction.fail(error))
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.definition.name
    }

    /// The record with this id, as the transaction has left it.
    #[inline]
    pub fn get(&self, id: u64) -> Result<Option<Record<'_>>> {
        let stored = self.transaction.row(self.definition.table, id)?;
        stored.map(|stored| Record::new(self.transaction.state(), &self.definition, id, stored)).transpose()
    }

    /// The collection with the transaction's changes so far, to count, scan or query.
    pub fn read(&mut self) -> Result<Collection<'_>> {
        Ok(Collection::new(&self.transaction.read()?.state, &self.definition))
    }

    /// Adds a record, and returns its id. Ids count up from 1.
    ///
    /// It is refused if another record has its key: see [`upsert`](Self::upsert).
    pub fn insert(&mut self, record: &(impl Serialize + ?Sized)) -> Result<u64> {
        let likely = self.likely_type();
        let schema = likely.map(|position| &self.definition.types[position]);
        let Staging { tape, document, .. } = &mut *self.transaction;
        tape.clear();
        let is_encoded = encode::encode_or_tape(record, schema, document, tape)?;
        self.insert_serialized(likely.filter(|_| is_encoded))
    }

    /// Inserts the transaction's document, which has the type at this position, or else what is on its tape.
    fn insert_serialized(&mut self, type_position: Option<usize>) -> Result<u64> {
        let Some(type_position) = type_position else {
            return self.lend_tape(|this, tape| this.insert_item(tape.root(), iter::empty()));
        };
        self.transaction.check_health()?;
        let id = self.next_id();
        self.with_document(|this, document| {
            this.write(id, Some(record_row(id, type_position, document)), Scope::New)
        })
        .map(|()| id)
    }

    /// Replaces a whole record, which keeps its id.
    pub fn replace(&mut self, id: u64, record: &(impl Serialize + ?Sized)) -> Result<()> {
        self.with_tape(record, |this, item| this.replace_item(id, item, Scope::Whole))
    }

    /// Deletes a record and zeroes its bytes. False if there was none.
    pub fn delete(&mut self, id: u64) -> Result<bool> {
        if !self.transaction.has_row(self.definition.table, id)? {
            return Ok(false);
        }
        self.write(id, None, Scope::Whole).map(|()| true)
    }

    pub(crate) fn len(&self) -> u64 {
        self.transaction.table(self.definition.table).count
    }

    /// Deletes every record, and leaves the indexes as they are.
    pub(crate) fn clear(&mut self) -> Result<()> {
        self.transaction.clear_table(self.definition.table)
    }

    /// The id that the next record inserted will get.
    pub(crate) fn next_id(&self) -> u64 {
        self.transaction.table(self.definition.table).next_id
    }

    /// Inserts a record. `upcoming` are those that will follow, which a new type should fit too.
    #[inline]
    pub(crate) fn insert_item<'t>(
        &mut self,
        item: Item<'t>,
        upcoming: impl Iterator<Item = Item<'t>>,
    ) -> Result<u64> {
        self.with_row(self.next_id(), item, None, upcoming, |this, row| {
            this.write(row.id, Some(row), Scope::New).map(|()| row.id)
        })
    }

    /// Replaces the record with the same key. If there is none, or the collection has no key, it inserts.
    #[inline]
    pub(crate) fn upsert_item<'t>(
        &mut self,
        item: Item<'t>,
        upcoming: impl Iterator<Item = Item<'t>>,
    ) -> Result<u64> {
        if self.key().is_none() {
            return self.insert_item(item, upcoming);
        }
        self.with_row(self.next_id(), item, None, upcoming, |this, row| {
            let existing = this.id_with_same_key(&this.view_of(row, &Arena::default())?)?;
            let (id, scope) = existing.map_or((row.id, Scope::New), |id| (id, Scope::Whole));
            this.write(id, Some(Row { id, ..row }), scope).map(|()| id)
        })
    }

    fn replace_item(&mut self, id: u64, item: Item<'_>, scope: Scope<'_>) -> Result<()> {
        let own_type = self.existing(id)?.type_position;
        self.with_row(id, item, Some(own_type), iter::empty(), |this, row| this.write(id, Some(row), scope))
    }

    /// Encodes a record for `write`. If that refuses it, a type that was made for it is taken back.
    #[inline(always)]
    fn with_row<'t, T>(
        &mut self,
        id: u64,
        item: Item<'t>,
        own_type: Option<usize>,
        upcoming: impl Iterator<Item = Item<'t>>,
        write: impl FnOnce(&mut Self, Row<'_>) -> Result<T>,
    ) -> Result<T> {
        self.transaction.check_health()?;
        let type_count = self.definition.types.len();
        self.with_document(|this, document| {
            let type_position = this.encode(document, item, own_type, upcoming)?;
            write(this, record_row(id, type_position, document)).inspect_err(|_| {
                if type_position == type_count {
                    this.redefine(|definition| definition.types.truncate(type_count));
                    this.transaction.pending_mut(this.definition.table).likely_type = None;
                }
            })
        })
    }

    /// Every insert, replacement and, with no `row`, deletion ends here.
    #[inline(always)]
    fn write(&mut self, id: u64, row: Option<Row<'_>>, scope: Scope<'_>) -> Result<()> {
        if self.must_read(scope) {
            return self.write_indexed(id, row, scope);
        }
        self.write_row(id, row, scope)
    }

    #[inline(always)]
    fn write_row(&mut self, id: u64, row: Option<Row<'_>>, scope: Scope<'_>) -> Result<()> {
        let pending = self.transaction.pending_mut(self.definition.table);
        let verb = match (row, scope) {
            (Some(row), Scope::New) => pending.add(row).map(|()| Verb::Insert)?,
            (Some(row), _) => {
                pending.replace(row);
                Verb::Update
            }
            (None, _) => {
                pending.delete(id);
                Verb::Delete
            }
        };
        self.transaction.changes.note(self.definition.table, verb, id);
        self.transaction.spill_records_if_full(self.definition.table)
    }

    /// The value of a record that has just been encoded.
    #[inline]
    pub(super) fn view_of<'r>(&'r self, row: Row<'r>, arena: &'r Arena) -> Result<View<'r>> {
        view::root(self.definition.types[(row.kind - kind::RECORD) as usize].compiled(), arena, row.body)
    }

    #[inline]
    pub(crate) fn existing(&self, id: u64) -> Result<Record<'_>> {
        self.get(id)?.ok_or_else(|| self.no_such_record(id))
    }

    #[cold]
    fn no_such_record(&self, id: u64) -> Error {
        Error::not_found(format!("{} has no record {id}", self.name()))
    }

    pub(crate) fn redefine(&mut self, change: impl FnOnce(&mut Definition)) {
        let mut definition = Definition::clone(&self.definition);
        change(&mut definition);
        self.definition = self.transaction.define(definition);
    }

    /// Lends the transaction's tape, holding `value`.
    #[inline(always)]
    pub(crate) fn with_tape<T>(
        &mut self,
        value: &(impl Serialize + ?Sized),
        write: impl FnOnce(&mut Self, Item<'_>) -> Result<T>,
    ) -> Result<T> {
        self.transaction.tape.clear();
        self.transaction.tape.serialize(value)?;
        self.lend_tape(|this, tape| write(this, tape.root()))
    }

    #[inline(always)]
    fn lend_tape<T>(&mut self, write: impl FnOnce(&mut Self, &Tape) -> Result<T>) -> Result<T> {
        let tape = std::mem::take(&mut self.transaction.tape);
        let result = write(self, &tape);
        self.transaction.tape = tape;
        result
    }

    /// Lends the transaction's buffer for one document.
    #[inline(always)]
    fn with_document<T>(&mut self, write: impl FnOnce(&mut Self, &mut Vec<u8>) -> Result<T>) -> Result<T> {
        let mut document = std::mem::take(&mut self.transaction.document);
        let result = write(self, &mut document);
        self.transaction.document = document;
        result
    }
}

#[inline(always)]
fn record_row(id: u64, type_position: usize, body: &[u8]) -> Row<'_> {
    Row { id, kind: kind::RECORD + type_position as u64, body }
}

impl fmt::Debug for CollectionMut<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("CollectionMut").field(&self.name()).finish()
    }
}
