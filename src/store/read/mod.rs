//! Reading one commit: its items, id tables, collections and records.

mod bytes;
mod collection;
mod ids;
mod overlay;
mod record;
mod scan;
mod snapshot;
mod state;

pub(crate) use bytes::{Bytes, Stored};
pub use collection::{Collection, Records};
pub(crate) use overlay::Held;
pub use record::Record;
pub(crate) use scan::Scan;
pub use snapshot::Snapshot;
pub(crate) use state::State;
