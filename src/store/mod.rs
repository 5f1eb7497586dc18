//! The store: one file of framed documents, read through snapshots and changed by transactions.

pub(crate) mod codec;
mod collection_mut;
pub(crate) mod draft;
mod follower;
mod handle;
mod indexing;
pub(crate) mod journal;
pub(crate) mod layout;
mod leader;
pub(crate) mod load;
mod notes;
mod options;
pub(crate) mod parallel;
pub(crate) mod read;
mod rows;
mod stats;
mod transaction;
mod typing;
pub(crate) mod write;

pub use collection_mut::CollectionMut;
pub use handle::Store;
pub(crate) use indexing::IndexScan;
pub use indexing::{Index, Key};
pub use options::Options;
pub use read::{Collection, Record, Records, Snapshot};
pub use stats::Stats;
pub use transaction::Transaction;
