//! Reading and writing records by their collection's key.

use std::iter;

use serde::Serialize;

use super::CollectionMut;
use crate::error::Result;
use crate::store::layout::definitions::IndexDefinition;
use crate::store::snapshot::{Record, with_index_key, with_key};
use crate::value::key::Key;
use crate::view::View;

impl CollectionMut<'_> {
    /// The path of its key, if it has one.
    pub fn key(&self) -> Option<&str> {
        self.definition.key().map(|key| &*key.path)
    }

    /// The record with this key, as the transaction has left it.
    pub fn get_by_key(&self, key: impl Key) -> Result<Option<Record<'_>>> {
        self.record_by_key(key.plain())
    }

    pub(crate) fn record_by_key(&self, key: impl Serialize) -> Result<Option<Record<'_>>> {
        self.id_by_key(key)?.map(|id| self.existing(id)).transpose()
    }

    /// Replaces the record that has the same key, which keeps its id, or else inserts. Returns the id.
    pub fn upsert(&mut self, record: &(impl Serialize + ?Sized)) -> Result<u64> {
        self.definition.required_key()?;
        self.with_tape(record, |this, item| this.upsert_item(item, iter::empty()))
    }

    /// Deletes the record with this key. False if there was none.
    pub fn delete_by_key(&mut self, key: impl Key) -> Result<bool> {
        self.id_by_key(key.plain())?.map_or(Ok(false), |id| self.delete(id))
    }

    pub(crate) fn id_by_key(&self, key: impl Serialize) -> Result<Option<u64>> {
        let index = self.definition.required_key()?;
        with_key(index, &key, |key| self.holder_of(index, key))
    }

    /// The id of the record with the same key as this one. If it has no proper key, writing it will say so.
    pub(super) fn id_with_same_key(&self, record: &View<'_>) -> Result<Option<u64>> {
        let index = self.definition.required_key()?;
        index.value_in(record)?.map_or(Ok(None), |key| self.holder_of(index, key))
    }

    fn holder_of(&self, index: &IndexDefinition, key: View<'_>) -> Result<Option<u64>> {
        with_index_key(index, key, |kept| self.transaction.find_in_index(&self.definition, index, kept))
    }
}
