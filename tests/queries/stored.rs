//! A store to try queries on.

use inlaydb::{Collection, Query, Store, Value};
use tempfile::TempDir;

use crate::json;

/// A store whose collection `c` has the elements of a JSON list.
pub fn store_of(records: &str) -> (Store, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let store = inlaydb::Options::new().relaxed(true).open(folder.path().join("test.inlay")).unwrap();
    let mut tx = store.write().unwrap();
    let mut collection = tx.collection("c").unwrap();
    for record in json(records).as_list().unwrap() {
        collection.insert(record).unwrap();
    }
    tx.commit().unwrap();
    (store, folder)
}

pub fn ids(collection: &Collection<'_>, query: impl Into<Query>) -> Vec<u64> {
    collection.find(query).unwrap().map(|record| record.unwrap().id()).collect()
}

pub fn contents(store: &Store) -> Value {
    let snapshot = store.read().unwrap();
    snapshot.collection("c").unwrap().iter().map(|record| record.unwrap().to_value().unwrap()).collect()
}
