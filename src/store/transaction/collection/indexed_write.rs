//! Keeping every index in step with a write: first all that can refuse it, then all that changes.

use super::CollectionMut;
use crate::error::{Error, ErrorKind, Result};
use crate::index::record_keys::{self, RecordKeys};
use crate::store::layout::block::Row;
use crate::store::layout::definitions::IndexDefinition;
use crate::store::snapshot::Record;
use crate::value::patch::Patch;
use crate::value::path;
use crate::view::Arena;

/// What a write may change of a record.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    /// There was no record.
    New,
    /// Any of it.
    Whole,
    Patch(&'a Patch<'a>),
}

impl Scope<'_> {
    /// Whether the write may change what a path leads to.
    #[inline]
    pub(super) fn reaches(self, steps: &[String]) -> bool {
        if let Self::Patch(patch) = self { reaches(patch, steps) } else { true }
    }

    /// Whether the write may change a record's keys in an index.
    #[inline]
    fn touches(self, index: &IndexDefinition) -> bool {
        index.paths_read().any(|steps| self.reaches(steps))
    }
}

/// Whether a patch may change what a path leads to, where a list on the way stands for its elements.
fn reaches(patch: &Patch<'_>, steps: &[String]) -> bool {
    match (patch, steps) {
        (Patch::Members(changes), [step, rest @ ..]) => {
            changes.iter().any(|(name, inner)| name == step && reaches(inner, rest))
        }
        // A number in the path can be a position, or the name of a member of any element.
        (Patch::Elements(changes), [step, ..]) if path::position(step).is_none() => {
            changes.iter().any(|(_, inner)| reaches(inner, steps))
        }
        _ => true,
    }
}

impl CollectionMut<'_> {
    /// Whether a write has to read the record, to check it or to find its keys.
    #[inline(always)]
    pub(super) fn must_read(&self, scope: Scope<'_>) -> bool {
        self.check.is_some()
            || self.definition.indexes.iter().any(|index| scope.touches(index))
            || self.definition.meanings.iter().any(|declared| scope.reaches(&declared.steps))
    }

    /// Stores or, with no `row`, deletes a record and its entries.
    #[inline(never)]
    pub(super) fn write_indexed(&mut self, id: u64, row: Option<Row<'_>>, scope: Scope<'_>) -> Result<()> {
        let mut keys = std::mem::take(&mut self.transaction.keys);
        keys.resize_with(self.definition.indexes.len(), Default::default);
        let result = self.plan_in_any_format(id, row, scope, &mut keys).and_then(|()| {
            self.all_or_nothing(|this| this.apply(id, &keys).and_then(|()| this.write_row(id, row, scope)))
        });
        self.transaction.keys = keys;
        result
    }

    /// An index of format 1 is built anew when it is first given Extended JSON.
    fn plan_in_any_format(
        &mut self,
        id: u64,
        row: Option<Row<'_>>,
        scope: Scope<'_>,
        keys: &mut [(RecordKeys, RecordKeys)],
    ) -> Result<()> {
        while let Some(outdated) = self.plan(id, row, scope, keys)? {
            self.upgrade_index(outdated)?;
        }
        Ok(())
    }

    /// Reads the keys before and after, and refuses what breaks a rule. It stops at an index that must be upgraded,
    /// and returns its position.
    fn plan(
        &self,
        id: u64,
        row: Option<Row<'_>>,
        scope: Scope<'_>,
        keys: &mut [(RecordKeys, RecordKeys)],
    ) -> Result<Option<usize>> {
        let old = (!matches!(scope, Scope::New)).then(|| self.existing(id)).transpose()?;
        let old = old.as_ref().map(Record::view).transpose()?;
        let arena = Arena::default();
        let new = row.map(|row| self.view_of(row, &arena)).transpose()?;
        if let Some(new) = &new {
            self.check.map_or(Ok(()), |check| check(new))?;
            self.check_meanings(new, scope)?;
        }
        for (position, (index, (old_keys, new_keys))) in self.definition.indexes.iter().zip(keys).enumerate()
        {
            old_keys.clear();
            new_keys.clear();
            if !scope.touches(index) {
                continue;
            }
            if let Some(old) = &old {
                index.read_keys(old, old_keys)?;
            }
            let Some(new) = &new else { continue };
            index.read_new_keys(new, new_keys)?;
            if new_keys.has_extended() && !index.reads_extended {
                return Ok(Some(position));
            }
            let must_be_alone =
                |key: &&[u8]| index.is_unique && !record_keys::has_null(key, index.is_compound());
            for key in new_keys.without(old_keys).filter(must_be_alone) {
                if let Some(other) = self.transaction.find_in_index(&self.definition, index, key)? {
                    let (name, value) = (self.name(), index.quote(new, key)?);
                    let message =
                        format!("record {other} of {name} already has {value} as {}", index.title());
                    return Err(Error::new(ErrorKind::Duplicate, message));
                }
            }
        }
        Ok(None)
    }

    fn apply(&mut self, id: u64, keys: &[(RecordKeys, RecordKeys)]) -> Result<()> {
        for (position, keys @ (old, new)) in keys.iter().enumerate() {
            self.transaction.exchange_entries(&self.definition, position, id, keys)?;
            let index = &self.definition.indexes[position];
            // Older snapshots must not share a definition that will find no outdated entry left.
            let lost_outdated_entry = old.has_extended() && !index.reads_extended;
            if index.needs_flags_for(new) || lost_outdated_entry {
                self.redefine(|definition| definition.indexes[position].raise_flags(new));
            }
        }
        Ok(())
    }
}
