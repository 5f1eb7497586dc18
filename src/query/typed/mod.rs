//! Collections that are bound to a struct.

mod paths;
mod probe;
mod writing;

use std::fmt;
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;
pub use writing::TypedCollectionMut;

use super::Query;
use super::matcher::in_record;
use crate::error::Result;
use crate::store::{Collection, Record};

/// A [`Collection`] whose records are read as `T`. It refuses a path that `T` does not have.
///
/// Paths are checked through `T`'s `Deserialize`, so they are the names that serde uses. Nothing can be checked inside
/// a value that does not say what it holds: a struct with a `flatten` field, an enum that is untagged or has a `tag`, a
/// tuple, or a `Value`. Any key of a map passes, and so does an `alias`.
pub struct TypedCollection<'a, T> {
    collection: Collection<'a>,
    record: PhantomData<fn() -> T>,
}

impl<'a> Collection<'a> {
    /// This collection, with its records read as `T`.
    pub fn typed<T: DeserializeOwned>(self) -> TypedCollection<'a, T> {
        TypedCollection { collection: self, record: PhantomData }
    }
}

impl<'a, T: DeserializeOwned> TypedCollection<'a, T> {
    /// The collection with no type, for pipelines, projections and fields that `T` no longer has.
    pub fn untyped(&self) -> Collection<'a> {
        self.collection
    }

    /// The record with this id.
    pub fn get(&self, id: u64) -> Result<Option<T>> {
        read_found(self.collection.get(id)?, self.collection.name())
    }

    /// The record with this key.
    pub fn get_by_key(&self, key: impl Serialize) -> Result<Option<T>> {
        read_found(self.collection.record_by_key(key)?, self.collection.name())
    }

    /// Every record, in the order that they were inserted.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Result<T>> + use<'a, T> {
        let name = self.collection.name();
        self.collection.iter().map(move |record| read(&record?, name))
    }

    /// The records that match a filter or a query, whole.
    pub fn find<Q: Into<Query>>(&self, query: Q) -> Result<impl Iterator<Item = Result<T>> + use<'a, T, Q>> {
        Ok(self.find_with_ids(query)?.map(|found| found.map(|(_, record)| record)))
    }

    /// The same, each with its id.
    pub fn find_with_ids<Q: Into<Query>>(
        &self,
        query: Q,
    ) -> Result<impl Iterator<Item = Result<(u64, T)>> + use<'a, T, Q>> {
        let (matches, name) = (self.collection.find(self.checked(query)?)?, self.collection.name());
        Ok(matches.map(move |record| record.and_then(|record| Ok((record.id(), read(&record, name)?)))))
    }

    /// The first record that [`find`](Self::find) would give.
    pub fn find_one(&self, query: impl Into<Query>) -> Result<Option<T>> {
        read_found(self.collection.find_one(self.checked(query)?)?, self.collection.name())
    }

    /// How many records [`find`](Self::find) would give.
    pub fn count(&self, query: impl Into<Query>) -> Result<u64> {
        self.collection.count(self.checked(query)?)
    }

    fn checked(&self, query: impl Into<Query>) -> Result<Query> {
        let query = query.into();
        paths::in_query::<T>(&query, &self.collection.definition.meanings).map(|()| query)
    }
}

fn read<T: DeserializeOwned>(record: &Record<'_>, collection: &str) -> Result<T> {
    record.deserialize().map_err(|error| in_record(error, collection, record.id()))
}

fn read_found<T: DeserializeOwned>(record: Option<Record<'_>>, collection: &str) -> Result<Option<T>> {
    record.map(|record| read(&record, collection)).transpose()
}

impl<T> Clone for TypedCollection<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for TypedCollection<'_, T> {}

impl<T> fmt::Debug for TypedCollection<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("TypedCollection").field(&self.collection).finish()
    }
}
