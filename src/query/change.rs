//! Updating and deleting the records that match a filter.

use super::matcher::in_record;
use super::update::Edit;
use super::{Filter, Update};
use crate::error::Result;
use crate::store::{CollectionMut, Record};
use crate::value::Value;
use crate::view::View;

/// What [`CollectionMut::update`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Updated {
    /// How many records matched the filter.
    pub matched: u64,
    /// How many of them the update left different.
    pub modified: u64,
}

impl CollectionMut<'_> {
    /// Changes every record that matches a filter. A number that keeps its kind is changed in place.
    ///
    /// If a record refuses the update, the error names it. If others had been changed by then, the
    /// transaction can no longer commit, so an update is never stored in part.
    pub fn update(&mut self, filter: &Filter, update: &Update) -> Result<Updated> {
        update.edits()?;
        let ids: Vec<u64> = self.matching_ids(filter)?;
        let modified: u64 =
            self.change_each(&ids, |this, id, changed| this.update_one(id, update, changed))?;
        Ok(Updated { matched: ids.len() as u64, modified })
    }

    /// Changes the record with this id, as [`update`](Self::update) would. False if it stays the same.
    pub fn update_by_id(&mut self, id: u64, update: &Update) -> Result<bool> {
        update.edits()?;
        self.existing(id)?;
        Ok(self.change_each(&[id], |this, id, changed| this.update_one(id, update, changed))? > 0)
    }

    /// Deletes every record that matches a filter, and returns how many there were.
    pub fn delete_where(&mut self, filter: &Filter) -> Result<u64> {
        let ids: Vec<u64> = self.matching_ids(filter)?;
        self.change_each(&ids, |this, id, changed| this.delete(id).map(|deleted| *changed = deleted))
    }

    /// All are found before any is changed, so that a change cannot make a record match again.
    fn matching_ids(&mut self, filter: &Filter) -> Result<Vec<u64>> {
        self.read()?.find(filter)?.map(|record| Ok(record?.id())).collect()
    }

    /// Returns for how many records `change` set its flag, which it does with its first write.
    fn change_each(
        &mut self,
        ids: &[u64],
        change: impl Fn(&mut Self, u64, &mut bool) -> Result<()>,
    ) -> Result<u64> {
        let mut count: u64 = 0;
        for &id in ids {
            let mut changed: bool = false;
            let result: Result<()> = change(self, id, &mut changed);
            count += u64::from(changed);
            if let Err(error) = result.map_err(|error| in_record(error, self.name(), id)) {
                return Err(if count > 0 { self.transaction.fail(error) } else { error });
            }
        }
        Ok(count)
    }

    fn update_one(&mut self, id: u64, update: &Update, changed: &mut bool) -> Result<()> {
        let edits: &[Edit] = update.edits()?;
        let Some(numbers) = new_numbers(&self.existing(id)?, edits)? else {
            return self.edit(id, |record| update.change(record)).map(|differs| *changed = differs);
        };
        for (edit, (number, differs)) in edits.iter().zip(numbers) {
            if differs {
                self.set(id, &edit.path, number)?;
                *changed = true;
            }
        }
        Ok(())
    }
}

/// What each edit leaves, if all of them only replace a number.
fn new_numbers(record: &Record<'_>, edits: &[Edit]) -> Result<Option<Vec<(Value, bool)>>> {
    let view: View<'_> = record.view()?;
    edits.iter().map(|edit| edit.new_number(&view)).collect()
}
