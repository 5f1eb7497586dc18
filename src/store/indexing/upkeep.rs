//! Keeping every index in step with a write: first all that can refuse it, then all that changes.

use std::borrow::Cow;
use std::sync::Arc;

use super::pages::Changing;
use super::placed;
use crate::error::{Error, ErrorKind, Result};
use crate::index::entry::Entry;
use crate::index::hints::{self, Spot};
use crate::index::record_keys::RecordKeys;
use crate::index::{key, tree};
use crate::store::layout::block::Row;
use crate::store::layout::definitions::{Definition, IndexDefinition};
use crate::store::{CollectionMut, Record, Transaction};
use crate::value::path;
use crate::view::{Arena, View};

/// What a write may change of a record.
#[derive(Clone, Copy)]
pub(in crate::store) enum Scope<'a> {
    /// There was no record.
    New,
    /// What lies at or under a path. The empty path is the whole record.
    Path(&'a str),
}

impl Scope<'_> {
    pub(in crate::store) const WHOLE: Self = Self::Path("");

    /// A path is clear of an index once it names another member. Past a list's position nothing is sure.
    #[inline]
    pub(in crate::store) fn touches(self, index: &IndexDefinition) -> bool {
        let Self::Path(path) = self else { return true };
        let names =
            path::steps(path).take_while(|step: &Cow<'_, str>| step != "-" && path::position(step).is_none());
        names.zip(&index.steps).all(|(name, step)| name == *step)
    }
}

/// What a transaction keeps for its indexes.
#[derive(Default)]
pub(in crate::store) struct Upkeep {
    /// A record's keys before and after a write, for each index.
    keys: Vec<(RecordKeys, RecordKeys)>,
    /// Whether a key has outgrown its hints. They are then left until the commit, which builds them once.
    has_crowded_hints: bool,
}

impl CollectionMut<'_> {
    /// Stores or, with no `row`, deletes a record and its entries.
    #[inline(never)]
    pub(in crate::store) fn write_indexed(
        &mut self,
        id: u64,
        row: Option<Row<'_>>,
        scope: Scope<'_>,
    ) -> Result<()> {
        let mut keys: Vec<(RecordKeys, RecordKeys)> = std::mem::take(&mut self.transaction.upkeep.keys);
        keys.resize_with(self.definition.indexes.len(), Default::default);
        let result: Result<()> = self.plan(id, row, scope, &mut keys).and_then(|()| {
            let applied: Result<()> = self.apply(id, &keys).and_then(|()| self.write_row(id, row, scope));
            applied.map_err(|error| self.transaction.fail(error))
        });
        self.transaction.upkeep.keys = keys;
        result
    }

    fn plan(
        &self,
        id: u64,
        row: Option<Row<'_>>,
        scope: Scope<'_>,
        keys: &mut [(RecordKeys, RecordKeys)],
    ) -> Result<()> {
        let old: Option<Record<'_>> =
            matches!(scope, Scope::Path(_)).then(|| self.existing(id)).transpose()?;
        let old: Option<View<'_>> = old.as_ref().map(Record::view).transpose()?;
        let arena: Arena = Arena::default();
        let new: Option<View<'_>> = row.map(|row| self.view_of(row, &arena)).transpose()?;
        for (index, (old_keys, new_keys)) in self.definition.indexes.iter().zip(keys) {
            old_keys.clear();
            new_keys.clear();
            if !scope.touches(index) {
                continue;
            }
            if let Some(old) = &old {
                old_keys.read(old, &index.steps)?;
            }
            let Some(new) = &new else { continue };
            index.read_keys(new, new_keys)?;
            for key in new_keys.without(old_keys).filter(|key| index.is_unique && **key != [key::NULL]) {
                if let Some(other) = self.holder(index, key)? {
                    let (name, value): (&str, String) = (self.name(), index.quote(new, key)?);
                    let message: String =
                        format!("record {other} of {name} already has {value} as {}", index.title());
                    return Err(Error::new(ErrorKind::Duplicate, message));
                }
            }
        }
        Ok(())
    }

    fn apply(&mut self, id: u64, keys: &[(RecordKeys, RecordKeys)]) -> Result<()> {
        for (position, (old, new)) in keys.iter().enumerate() {
            let (collection, transaction): (&Definition, &mut Transaction) =
                (&self.definition, self.transaction);
            let index: &IndexDefinition = &collection.indexes[position];
            transaction
                .exchange(collection, index, id, old, new)
                .map_err(|error| placed(error, transaction.state(), collection, index))?;
            if (new.is_multi() && !index.is_multi) || (new.has_long_key() && !index.has_cut_keys) {
                self.redefine(|definition| {
                    definition.indexes[position].is_multi |= new.is_multi();
                    definition.indexes[position].has_cut_keys |= new.has_long_key();
                });
            }
        }
        Ok(())
    }
}

impl Transaction {
    fn exchange(
        &mut self,
        collection: &Definition,
        index: &IndexDefinition,
        id: u64,
        old: &RecordKeys,
        new: &RecordKeys,
    ) -> Result<()> {
        let hint_pages: u64 = if index.is_key { self.table(index.hints_table).count } else { 0 };
        for key in old.without(new) {
            tree::remove(&mut Changing(&mut *self, index.table), &Entry::new(key, id))?;
            if let Some(spot) = Spot::of(key, hint_pages) {
                spot.forget(&mut Changing(&mut *self, index.hints_table), id)?;
            }
            self.relieve(index.table)?;
        }
        for key in new.without(old) {
            tree::insert(&mut Changing(&mut *self, index.table), &Entry::new(key, id))?;
            if index.is_key && hints::is_crowded(hint_pages, self.table(collection.table).count) {
                self.upkeep.has_crowded_hints = true;
            } else if let Some(spot) = Spot::of(key, hint_pages) {
                spot.remember(&mut Changing(&mut *self, index.hints_table), id)?;
            }
            self.relieve(index.table)?;
        }
        Ok(())
    }

    /// Before a commit, gives more hints to each key that has outgrown its own.
    #[inline]
    pub(in crate::store) fn grow_crowded_hints(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.upkeep.has_crowded_hints) {
            return Ok(());
        }
        let collections: Vec<Arc<Definition>> =
            self.state().definitions.collections.values().cloned().collect();
        collections.iter().try_for_each(|collection| self.grow_hints(collection))
    }

    pub(super) fn grow_hints(&mut self, collection: &Definition) -> Result<()> {
        let Some(key) = collection.key() else { return Ok(()) };
        let (page_count, key_count): (u64, u64) =
            (self.table(key.hints_table).count, self.table(collection.table).count);
        if !hints::is_crowded(page_count, key_count) {
            return Ok(());
        }
        self.all_or_nothing(|this| {
            hints::build(&Changing(&*this, key.table), key_count)
                .and_then(|table| {
                    hints::replace(&mut Changing(&mut *this, key.hints_table), page_count, table)
                })
                .map_err(|error| placed(error, this.state(), collection, key))
        })
    }
}
