//! Changing a collection that is bound to a struct.

use std::any::type_name;
use std::fmt;
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{TypedCollection, paths, read_found};
use crate::error::Result;
use crate::meaning::Meaning;
use crate::query::{Filter, Query, Returned, Update, Updated};
use crate::store::{CollectionMut, IndexSpec};
use crate::view::View;

/// A [`CollectionMut`] that holds `T`s. It refuses a path that `T` does not have, as a [`TypedCollection`] does, and any
/// write after which the record would not read as `T`. Each method is otherwise that of `CollectionMut`.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let store = inlaydb::Store::open(folder.path().join("app.inlay"))?;
/// use inlaydb::{Filter, Update};
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct User { name: String, credits: u32 }
///
/// let mut tx = store.write()?;
/// let mut users = tx.collection("users")?.typed::<User>();
/// let id = users.insert(&User { name: "ada".into(), credits: 1 })?;
/// assert!(users.delete_where(&Filter::ne("nmae", "ada")).is_err());
/// assert!(users.update_by_id(id, &Update::new().inc("credits", -2)).is_err());
/// # Ok::<(), inlaydb::Error>(())
/// ```
pub struct TypedCollectionMut<'a, T> {
    collection: CollectionMut<'a>,
    record: PhantomData<fn(T) -> T>,
}

impl<'a> CollectionMut<'a> {
    /// This collection, held to `T`. Nothing about `T` is stored, and the records already there are not checked.
    pub fn typed<T: Serialize + DeserializeOwned>(mut self) -> TypedCollectionMut<'a, T> {
        self.check = Some(reads_as::<T>);
        TypedCollectionMut { collection: self, record: PhantomData }
    }
}

fn reads_as<T: DeserializeOwned>(record: &View<'_>) -> Result<()> {
    let read = record.deserialize::<T>().map(drop);
    read.map_err(|error| error.within(format_args!("the record would not read as {}", type_name::<T>())))
}

impl<T: Serialize + DeserializeOwned> TypedCollectionMut<'_, T> {
    /// The collection with the transaction's changes so far, to query.
    pub fn read(&mut self) -> Result<TypedCollection<'_, T>> {
        Ok(self.collection.read()?.typed())
    }

    /// The record with this id.
    pub fn get(&self, id: u64) -> Result<Option<T>> {
        read_found(self.collection.get(id)?, self.collection.name())
    }

    /// The record with this key.
    pub fn get_by_key(&self, key: impl Serialize) -> Result<Option<T>> {
        read_found(self.collection.record_by_key(key)?, self.collection.name())
    }

    /// Adds a record, and returns its id.
    pub fn insert(&mut self, record: &T) -> Result<u64> {
        self.collection.insert(record)
    }

    /// Replaces the record that has the same key, or else inserts. Returns the id.
    pub fn upsert(&mut self, record: &T) -> Result<u64> {
        self.collection.upsert(record)
    }

    /// Replaces the record with this id.
    pub fn replace(&mut self, id: u64, record: &T) -> Result<()> {
        self.collection.replace(id, record)
    }

    /// Replaces the first record that matches a filter.
    pub fn replace_one(&mut self, filter: &Filter, record: &T) -> Result<Updated> {
        self.for_filter(filter)?.replace_one(filter, record)
    }

    /// Sets the value at a path.
    pub fn set(&mut self, id: u64, path: &str, value: impl Serialize) -> Result<()> {
        // A last step of "-" appends to a list.
        self.for_path(path.strip_suffix("/-").or(path.strip_suffix(".-")).unwrap_or(path))?
            .set(id, path, value)
    }

    /// Takes out the member or element at a path. False if there was none.
    pub fn remove(&mut self, id: u64, path: &str) -> Result<bool> {
        self.for_path(path)?.remove(id, path)
    }

    /// Changes every record that matches a filter.
    pub fn update(&mut self, filter: &Filter, update: &Update) -> Result<Updated> {
        self.check_update(update)?;
        self.for_filter(filter)?.update(filter, update)
    }

    /// Changes the first record that matches a filter.
    pub fn update_one(&mut self, filter: &Filter, update: &Update) -> Result<Updated> {
        self.check_update(update)?;
        self.for_filter(filter)?.update_one(filter, update)
    }

    /// Changes the record with this id. False if it stays the same.
    pub fn update_by_id(&mut self, id: u64, update: &Update) -> Result<bool> {
        self.check_update(update)?;
        self.collection.update_by_id(id, update)
    }

    /// Changes the first record that a query finds, and returns it whole.
    pub fn find_and_update(
        &mut self,
        query: impl Into<Query>,
        update: &Update,
        returned: Returned,
    ) -> Result<Option<T>> {
        let query = query.into();
        self.check_update(update)?;
        self.for_query(&query)?.find_and_update_with(&query, update, returned, |record| record.deserialize())
    }

    /// Deletes the first record that a query finds, and returns it whole.
    pub fn find_and_delete(&mut self, query: impl Into<Query>) -> Result<Option<T>> {
        let query = query.into();
        self.for_query(&query)?.find_and_delete_with(&query, |record| record.deserialize())
    }

    /// Deletes the record with this id. False if there was none.
    pub fn delete(&mut self, id: u64) -> Result<bool> {
        self.collection.delete(id)
    }

    /// Deletes the record with this key. False if there was none.
    pub fn delete_by_key(&mut self, key: impl Serialize) -> Result<bool> {
        self.collection.id_by_key(key)?.map_or(Ok(false), |id| self.delete(id))
    }

    /// Deletes every record that matches a filter, and returns how many there were.
    pub fn delete_where(&mut self, filter: &Filter) -> Result<u64> {
        self.for_filter(filter)?.delete_where(filter)
    }

    /// Deletes the first record that matches a filter. False if there was none.
    pub fn delete_one(&mut self, filter: &Filter) -> Result<bool> {
        self.for_filter(filter)?.delete_one(filter)
    }

    /// Makes the field at a path the collection's key. False if it was already.
    pub fn set_key(&mut self, path: &str) -> Result<bool> {
        self.for_path(path)?.set_key(path)
    }

    /// Declares how the values at a path compare. False if they compared so already.
    pub fn compare_as(&mut self, path: &str, meaning: Meaning) -> Result<bool> {
        self.for_path(path)?.compare_as(path, meaning)
    }

    /// Indexes the value at a path. False if there was such an index already.
    pub fn create_index(&mut self, path: &str) -> Result<bool> {
        self.for_path(path)?.create_index(path)
    }

    /// The same, and refuses two records with the same value.
    pub fn create_unique_index(&mut self, path: &str) -> Result<bool> {
        self.for_path(path)?.create_unique_index(path)
    }

    /// Makes an index that may be compound, partial or both. False if there was such an index already.
    pub fn create_index_with(&mut self, index: &IndexSpec) -> Result<bool> {
        index.paths.iter().try_for_each(|path| paths::in_text::<T>(path))?;
        self.for_filter(&index.filter.clone().unwrap_or_default())?.create_index_with(index)
    }

    fn check_update(&self, update: &Update) -> Result<()> {
        paths::in_update::<T>(update, &self.collection.definition.meanings)
    }
}

/// Each gives the collection, once it has checked the paths of an argument.
impl<'a, T: DeserializeOwned> TypedCollectionMut<'a, T> {
    fn for_path(&mut self, path: &str) -> Result<&mut CollectionMut<'a>> {
        paths::in_text::<T>(path).map(|()| &mut self.collection)
    }

    fn for_filter(&mut self, filter: &Filter) -> Result<&mut CollectionMut<'a>> {
        paths::in_filter::<T>(filter, &self.collection.definition.meanings).map(|()| &mut self.collection)
    }

    fn for_query(&mut self, query: &Query) -> Result<&mut CollectionMut<'a>> {
        paths::in_query::<T>(query, &self.collection.definition.meanings).map(|()| &mut self.collection)
    }
}

impl<T> fmt::Debug for TypedCollectionMut<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("TypedCollectionMut").field(&self.collection.name()).finish()
    }
}
