//! An embedded document database: one memory-mapped file, zero-copy reads and in-place edits.
//!
//! Open a [`Store`]. Change it through a [`Transaction`], and read it through a [`Snapshot`].
//!
//! ```
//! use inlaydb::{Filter, Store, Value};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("atlas.inlay");
//! let store = Store::open(path)?;
//!
//! let mut tx = store.write()?;
//! let mut cities = tx.collection("cities")?;
//! cities.set_key("name")?;
//! // Any `Serialize` value will do. Its type is inferred.
//! let id = cities.insert(&Value::from_json(r#"{"name": "Oslo", "population": 580000}"#)?)?;
//! cities.set(id, "population", 709_000)?;
//! tx.commit()?;
//!
//! let snapshot = store.read()?;
//! let cities = snapshot.collection("cities")?;
//! let name = cities.field::<&str>("name")?;
//! let large: Filter = r#"{"population": {"$gt": 700000}}"#.parse()?;
//! for city in cities.find(&large)? {
//!     assert_eq!(city?.get(&name)?, "Oslo");
//! }
//! # Ok::<(), inlaydb::Error>(())
//! ```
//!
//! [`maintain`] compacts, checks, salvages and backs up. [`interchange`] imports and exports. [`schema`],
//! [`format`](mod@format), [`view`] and [`layer`] are the document format, which also works without a store.
//!
//! Views borrow from a map of the file. That is sound as long as no other program writes to the file or
//! shortens it behind inlaydb's locks. Open a file from an untrusted source read-only, or [`maintain::check`] it
//! first: writing to a forged one could change bytes that a view has borrowed.

#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]
// The object formats share helpers, and no one of them uses all. The build that has all four finds dead code.
#![cfg_attr(
    not(all(feature = "emf", feature = "elsa", feature = "databoard", feature = "free-electron")),
    allow(dead_code)
)]

mod disk;
mod error;
pub mod format;
mod index;
pub mod interchange;
mod language;
pub mod layer;
mod lazy;
pub mod limits;
pub mod maintain;
mod meaning;
pub mod query;
pub mod schema;
#[cfg(test)]
mod simulation;
mod store;
mod value;
mod varuint;
pub mod view;

pub use error::{Error, ErrorKind, Result};
pub use meaning::Meaning;
pub use query::{Filter, Pipeline, Query, TypedCollection, TypedCollectionMut, Update};
pub use store::{
    Changes, Collection, CollectionMut, Event, Index, IndexSpec, Options, Record, Records, Snapshot, Stats,
    Store, Transaction, Watcher,
};
pub use value::{BigInt, Key, Link, Object, ObjectIntoIter, ObjectIter, Value};
pub use view::{Field, View};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
