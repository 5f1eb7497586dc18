//! Updating and deleting the records that match a filter.

use serde::Serialize;

use super::id_set::IdSet;
use super::matcher::in_record;
use super::update::Occasion;
use super::{Filter, Query, Update};
use crate::error::Result;
use crate::language::values::viewed;
use crate::store::snapshot::can_be_a_key;
use crate::store::{CollectionMut, Record};
use crate::value::Value;

/// What an update did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Updated {
    /// How many records matched the filter.
    pub matched: u64,
    /// How many of them the update left different.
    pub modified: u64,
    /// The id of the record that an [upsert](Update::upsert) inserted, because none matched.
    pub upserted: Option<u64>,
}

/// Which state of its record [`CollectionMut::find_and_update`] returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returned {
    /// As it was found.
    Before,
    /// As the update left it.
    After,
}

impl CollectionMut<'_> {
    /// Changes every record that matches a filter.
    ///
    /// If a record refuses the update, the error names it. If others had been changed by then, the
    /// transaction can no longer commit, so an update is never stored in part.
    pub fn update(&mut self, filter: &Filter, update: &Update) -> Result<Updated> {
        let update = &*update.under(&self.definition.meanings)?;
        let ids = self.all_matches(filter)?;
        match self.change_each(ids, |this, id| this.change(id, update, Occasion::Matched(filter)))? {
            Updated { matched: 0, .. } => self.update_none(filter, update),
            done => Ok(done),
        }
    }

    /// Changes the first record that matches a filter, which is the one with the lowest id.
    pub fn update_one(&mut self, filter: &Filter, update: &Update) -> Result<Updated> {
        let update = &*update.under(&self.definition.meanings)?;
        match self.first_match(filter)? {
            Some(id) => self.update_match(id, filter, update),
            None => self.update_none(filter, update),
        }
    }

    /// Replaces the first record that matches a filter. It is short for [`update_one`](Self::update_one) with an
    /// [`Update::replacement`], which can also upsert.
    pub fn replace_one(&mut self, filter: &Filter, record: &(impl Serialize + ?Sized)) -> Result<Updated> {
        self.update_one(filter, &Update::replacement(record)?)
    }

    /// Changes the record with this id, wholly or not at all. False if it stays the same.
    #[inline]
    pub fn update_by_id(&mut self, id: u64, update: &Update) -> Result<bool> {
        self.change(id, &*update.under(&self.definition.meanings)?, Occasion::Direct)
    }

    /// Changes the first record that a query finds. Returns its id, and the parts of it that the query's
    /// projection keeps.
    ///
    /// A record that an upsert inserts has no state [`Before`](Returned::Before), so that gives `None`.
    pub fn find_and_update(
        &mut self,
        query: impl Into<Query>,
        update: &Update,
        returned: Returned,
    ) -> Result<Option<(u64, Value)>> {
        let query = query.into();
        self.find_and_update_with(&query, update, returned, |record| projected(record, &query))
    }

    pub(super) fn find_and_update_with<R>(
        &mut self,
        query: &Query,
        update: &Update,
        returned: Returned,
        read: impl Fn(&Record<'_>) -> Result<R>,
    ) -> Result<Option<R>> {
        let update = &*update.under(&self.definition.meanings)?;
        let found = self.first_found(query)?;
        let before = self.read_with(found.filter(|_| returned == Returned::Before), &read)?;
        let done = match found {
            Some(id) => self.update_match(id, &query.filter, update)?,
            None => self.update_none(&query.filter, update)?,
        };
        match returned {
            Returned::Before => Ok(before),
            Returned::After => self.read_with(found.or(done.upserted), &read),
        }
    }

    /// Deletes every record that matches a filter, and returns how many there were.
    pub fn delete_where(&mut self, filter: &Filter) -> Result<u64> {
        // For so few, changing the definitions would cost more than it saves.
        const FEWEST_IN_BULK: u64 = 256;
        let (len, node) = (self.len(), filter.node_under(&self.definition.meanings)?);
        if node.is_always_true() && len >= FEWEST_IN_BULK {
            return self.reindex_after(Self::clear).map(|()| len);
        }
        let ids = self.all_matches(filter)?;
        let count = ids.len();
        let delete = |this: &mut Self| this.change_each(ids, Self::delete).map(|deleted| deleted.modified);
        // Taking an entry out of an index costs about twice as much as sorting one into a new index.
        if count >= FEWEST_IN_BULK.max(len / 2) { self.reindex_after(delete) } else { delete(self) }
    }

    /// Deletes the first record that matches a filter. False if there was none.
    pub fn delete_one(&mut self, filter: &Filter) -> Result<bool> {
        self.first_match(filter)?.map_or(Ok(false), |id| self.delete(id))
    }

    /// Deletes the first record that a query finds. Returns its id, and the parts of it that the query's
    /// projection keeps.
    pub fn find_and_delete(&mut self, query: impl Into<Query>) -> Result<Option<(u64, Value)>> {
        let query = query.into();
        self.find_and_delete_with(&query, |record| projected(record, &query))
    }

    pub(super) fn find_and_delete_with<R>(
        &mut self,
        query: &Query,
        read: impl Fn(&Record<'_>) -> Result<R>,
    ) -> Result<Option<R>> {
        let found = self.first_found(query)?;
        let record = self.read_with(found, read)?;
        found.map(|id| self.delete(id)).transpose()?;
        Ok(record)
    }

    #[inline]
    fn change(&mut self, id: u64, update: &Update, occasion: Occasion<'_>) -> Result<bool> {
        let key = update.is_replacement().then(|| self.key().map(str::to_owned)).flatten();
        self.patch(id, |record| update.patch(&record, occasion, key.as_deref()))
    }

    fn update_match(&mut self, id: u64, filter: &Filter, update: &Update) -> Result<Updated> {
        let differs = self.change(id, update, Occasion::Matched(filter));
        let differs = differs.map_err(|error| in_record(error, self.name(), id))?;
        Ok(Updated { matched: 1, modified: differs.into(), upserted: None })
    }

    /// What an update does when nothing matches.
    fn update_none(&mut self, filter: &Filter, update: &Update) -> Result<Updated> {
        let upserted = (update.new_record(filter, self.key()))
            .and_then(|record| record.map(|record| self.insert(&record)).transpose())
            .map_err(|error| error.within(format_args!("{}, the record to upsert", self.name())))?;
        Ok(Updated { matched: 0, modified: 0, upserted })
    }

    fn read_with<R>(&self, id: Option<u64>, read: impl Fn(&Record<'_>) -> Result<R>) -> Result<Option<R>> {
        id.map(|id| read(&self.existing(id)?).map_err(|error| in_record(error, self.name(), id))).transpose()
    }

    fn first_found(&mut self, query: &Query) -> Result<Option<u64>> {
        query.projection()?;
        if query.starts_at_first_match() {
            return self.first_match(&query.filter);
        }
        Ok(self.read()?.find_one(query)?.map(|record| record.id()))
    }

    fn first_match(&mut self, filter: &Filter) -> Result<Option<u64>> {
        match self.match_by_key(filter)? {
            Some(only) => Ok(only),
            None => Ok(self.read()?.find_one(filter)?.map(|record| record.id())),
        }
    }

    /// The one match or none, if the filter names a key. That spares laying out the transaction's changes so
    /// far, as a query must.
    fn match_by_key(&self, filter: &Filter) -> Result<Option<Option<u64>>> {
        let Some(key) = self.definition.key() else { return Ok(None) };
        let is_key = |value: &&Value| {
            let meaning = key.parts[0].meaning;
            viewed(value, |view| Ok(can_be_a_key(&view)? && meaning.check(&view).is_ok())).unwrap_or(false)
        };
        if let Some(value) = filter.as_equality_on(&key.path).filter(is_key) {
            return self.id_by_key(value).map(Some);
        }
        let node = filter.node_under(&self.definition.meanings)?;
        let Some(value) = node.required_value(&key.path).filter(is_key) else { return Ok(None) };
        let Some(record) = self.get_by_key(value)? else { return Ok(Some(None)) };
        let is_match = (record.view().and_then(|view| node.matches(&view, &mut Vec::new())))
            .map_err(|error| in_record(error, self.name(), record.id()))?;
        Ok(Some(is_match.then_some(record.id())))
    }

    /// All are found before any is changed, so that a change cannot make a record match again.
    fn all_matches(&mut self, filter: &Filter) -> Result<IdSet> {
        let mut ids = IdSet::below(self.next_id());
        match self.match_by_key(filter)? {
            Some(only) => only.into_iter().for_each(|id| ids.insert(id)),
            None => self
                .read()?
                .find(filter)?
                .try_for_each(|record| record.map(|found| ids.insert(found.id())))?,
        }
        Ok(ids)
    }

    fn change_each(
        &mut self,
        ids: IdSet,
        change: impl Fn(&mut Self, u64) -> Result<bool>,
    ) -> Result<Updated> {
        let mut done = Updated { matched: 0, modified: 0, upserted: None };
        self.in_steps(|this| {
            for id in ids {
                done.matched += 1;
                match change(this, id).map_err(|error| in_record(error, this.name(), id)) {
                    Ok(differs) => done.modified += u64::from(differs),
                    Err(error) if done.modified > 0 => return Err(this.transaction.fail(error)),
                    Err(error) => return Err(error),
                }
            }
            Ok(done)
        })
    }
}

fn projected(record: &Record<'_>, query: &Query) -> Result<(u64, Value)> {
    Ok((record.id(), query.project(&record.view()?)?))
}
