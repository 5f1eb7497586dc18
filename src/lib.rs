//! An embedded document database: one memory-mapped file, zero-copy reads and in-place edits.

#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod disk;
mod error;
pub mod format;
mod index;
pub mod interchange;
pub mod layer;
pub mod limits;
pub mod maintain;
pub mod query;
pub mod schema;
#[cfg(test)]
mod simulation;
mod store;
mod value;
mod varuint;
pub mod view;

pub use error::{Error, ErrorKind, Result};
pub use query::{Filter, Query, Update};
pub use store::{
    Collection, CollectionMut, Index, Key, Options, Record, Records, Snapshot, Stats, Store, Transaction,
};
pub use value::{BigInt, Link, Object, Value};
pub use view::{Field, View};
