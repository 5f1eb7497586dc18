//! The store: one file of framed documents, read through snapshots and changed by transactions.
//!
//! Each module uses only those listed before it. `tests/structure.rs` checks that.

mod options;

pub(crate) mod parallel;

pub(crate) mod layout;

pub(crate) mod codec;

pub(crate) mod snapshot;

pub(crate) mod journal;

pub(crate) mod changes;

pub(crate) mod space;

pub(crate) mod commit;

pub(crate) mod sharing;

mod transaction;

pub(crate) mod bulk;

mod stats;

mod shrink;

mod watcher;

mod handle;

pub use changes::Changes;
pub use handle::Store;
pub use options::Options;
pub(crate) use snapshot::IndexScan;
pub use snapshot::{Collection, Index, Record, Records, Snapshot};
pub use stats::Stats;
pub use transaction::{CollectionMut, IndexSpec, Transaction};
pub use watcher::{Event, Watcher};
