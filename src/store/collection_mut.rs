//! Changing the records of one collection.

use std::fmt;
use std::iter;
use std::sync::Arc;

use serde::Serialize;

use super::layout::block::Row;
use super::layout::definitions::Definition;
use super::layout::frame::kind;
use super::write::Pending;
use super::{Collection, Record, Transaction};
use crate::error::{Error, Result};
use crate::format::output::Output;
use crate::format::scalar;
use crate::value::Value;
use crate::value::tape::{Item, Tape, Token};
use crate::view;

/// One collection within a [`Transaction`].
pub struct CollectionMut<'a> {
    pub(crate) transaction: &'a mut Transaction,
    pub(crate) definition: Arc<Definition>,
}

impl<'a> CollectionMut<'a> {
    pub(super) fn new(transaction: &'a mut Transaction, definition: Arc<Definition>) -> Self {
        Self { transaction, definition }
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
    pub fn insert(&mut self, record: &(impl Serialize + ?Sized)) -> Result<u64> {
        self.with_tape(record, |this, item| this.insert_item(item, iter::empty()))
    }

    /// Replaces a whole record, which keeps its id.
    pub fn replace(&mut self, id: u64, record: &(impl Serialize + ?Sized)) -> Result<()> {
        self.with_tape(record, |this, item| this.replace_item(id, item, iter::empty()))
    }

    /// Sets the value at a path: dotted (`tags.0`), or a JSON Pointer for names with dots.
    ///
    /// Objects are made on the way where members are missing. The position just past a list's end appends.
    pub fn set(&mut self, id: u64, path: &str, value: impl Serialize) -> Result<()> {
        self.with_tape(&value, |this, item| {
            if this.overwrite_number(id, path, item)? {
                return Ok(());
            }
            this.edit(id, |record| record.set(path, item.to_value()).map(|()| true)).map(drop)
        })
    }

    /// Takes out the member or element at a path. False if there was none.
    pub fn remove(&mut self, id: u64, path: &str) -> Result<bool> {
        self.edit(id, |record| Ok(record.remove(path).is_some()))
    }

    /// Deletes a record and zeroes its bytes. False if there was none.
    pub fn delete(&mut self, id: u64) -> Result<bool> {
        if !self.transaction.has_row(self.definition.table, id)? {
            return Ok(false);
        }
        self.transaction.pending_mut(self.definition.table).delete(id);
        self.transaction.relieve(self.definition.table).map(|()| true)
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
        self.transaction.check_health()?;
        self.with_document(|this, document| {
            let type_position: usize = this.encode(document, item, None, upcoming)?;
            let id: u64 = this.next_id();
            this.write(id, type_position, document, true).map(|()| id)
        })
    }

    pub(crate) fn replace_item<'t>(
        &mut self,
        id: u64,
        item: Item<'t>,
        upcoming: impl Iterator<Item = Item<'t>>,
    ) -> Result<()> {
        let own_type: usize = self.existing(id)?.type_position;
        self.with_document(|this, document| {
            let type_position: usize = this.encode(document, item, Some(own_type), upcoming)?;
            this.write(id, type_position, document, false)
        })
    }

    /// Changes a copy of a record, and stores it if `change` returns true.
    pub(crate) fn edit(&mut self, id: u64, change: impl FnOnce(&mut Value) -> Result<bool>) -> Result<bool> {
        let mut record: Value = self.existing(id)?.to_value()?;
        if !change(&mut record)? {
            return Ok(false);
        }
        self.replace_item(id, Tape::of(&record)?.root(), iter::empty()).map(|()| true)
    }

    /// Sets a number or boolean without decoding the record, if the new one has the kind of the old.
    fn overwrite_number(&mut self, id: u64, path: &str, item: Item<'_>) -> Result<bool> {
        let token: Token<'_> = item.token();
        if !matches!(token, Token::Bool(_) | Token::Int(_) | Token::Float(_)) {
            return Ok(false);
        }
        self.with_document(|this, document| {
            let record: Record<'_> = this.existing(id)?;
            let type_position: usize = record.type_position;
            let may_keep_type: bool =
                !this.definition.is_declared || type_position + 1 == this.definition.types.len();
            let Some((offset, kind)) =
                view::fixed_place(record.schema, &record.bytes, path)?.filter(|_| may_keep_type)
            else {
                return Ok(false);
            };
            document.clear();
            document.extend_from_slice(&record.bytes[..offset]);
            let mut out: Output = Output::after(std::mem::take(document));
            let fits: bool = scalar::write_exact(&mut out, kind, &token);
            *document = out.into_bytes();
            if fits {
                document.extend_from_slice(&record.bytes[document.len()..]);
                drop(record);
                this.write(id, type_position, document, false)?;
            }
            Ok(fits)
        })
    }

    /// Every insert and replacement ends here.
    #[inline(always)]
    fn write(&mut self, id: u64, type_position: usize, document: &[u8], is_new: bool) -> Result<()> {
        let row: Row<'_> = Row { id, kind: kind::RECORD + type_position as u64, body: document };
        let pending: &mut Pending = self.transaction.pending_mut(self.definition.table);
        if is_new {
            pending.add(row)?;
        } else {
            pending.replace(row);
        }
        self.transaction.relieve(self.definition.table)
    }

    #[inline]
    pub(crate) fn existing(&self, id: u64) -> Result<Record<'_>> {
        self.get(id)?.ok_or_else(|| Error::not_found(format!("{} has no record {id}", self.name())))
    }

    pub(crate) fn redefine(&mut self, change: impl FnOnce(&mut Definition)) {
        let mut definition: Definition = Definition::clone(&self.definition);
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
        let mut tape: Tape = std::mem::take(&mut self.transaction.tape);
        tape.clear();
        let result: Result<T> = tape.serialize(value).and_then(|()| write(self, tape.root()));
        self.transaction.tape = tape;
        result
    }

    /// Lends the transaction's buffer for one document.
    #[inline(always)]
    fn with_document<T>(&mut self, write: impl FnOnce(&mut Self, &mut Vec<u8>) -> Result<T>) -> Result<T> {
        let mut document: Vec<u8> = std::mem::take(&mut self.transaction.document);
        let result: Result<T> = write(self, &mut document);
        self.transaction.document = document;
        result
    }
}

impl fmt::Debug for CollectionMut<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("CollectionMut").field(&self.name()).finish()
    }
}
