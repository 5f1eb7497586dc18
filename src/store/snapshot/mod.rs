//! Reading one commit: its items, id tables, collections, records and indexes.

mod bytes;
mod collection;
mod ids;
mod index;
mod key;
pub(crate) mod notes;
mod overlay;
mod record;
mod scan;
mod state;

use std::any::Any;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

pub(crate) use bytes::{Bytes, Stored};
pub use collection::{Collection, Records};
pub use index::Index;
pub(crate) use index::{IndexScan, SnapshotPages, can_be_a_key, locate_damage};
pub(crate) use key::{with_index_key, with_key};
pub(crate) use overlay::Held;
pub use record::Record;
pub(crate) use scan::Scan;
pub(crate) use state::State;

use crate::error::{Error, Result};

/// The store as of one commit. Nothing read from it changes, whatever is committed later.
///
/// It keeps the store open, and delays writing later commits in place, so do not hold one for ever.
pub struct Snapshot {
    pub(crate) state: Arc<State>,
    /// Keeps checkpoints from writing any later commit. A transaction needs none.
    _pin: Option<Arc<dyn Any + Send + Sync>>,
    /// Keeps the store open. It is dropped last, so that closing finds no reader.
    _handle: Arc<dyn Any + Send + Sync>,
}

// Nothing in a snapshot can be changed through it, so a panic cannot leave it half changed.
impl RefUnwindSafe for Snapshot {}
impl std::panic::UnwindSafe for Snapshot {}

impl Snapshot {
    #[inline]
    pub(crate) fn new(
        state: Arc<State>,
        pin: Option<Arc<dyn Any + Send + Sync>>,
        handle: Arc<dyn Any + Send + Sync>,
    ) -> Self {
        Self { state, _pin: pin, _handle: handle }
    }

    /// The collection with this name. If there is none, the error is of the kind `NotFound`.
    pub fn collection(&self, name: &str) -> Result<Collection<'_>> {
        self.state.check_process()?;
        match self.state.definitions.collections.get(name) {
            Some(definition) => Ok(Collection::new(&self.state, definition)),
            None => Err(Error::not_found(format!("{} has no collection {name:?}", self.state.codec.name))),
        }
    }

    /// Every collection, in order of name.
    pub fn collections(&self) -> impl Iterator<Item = Collection<'_>> {
        self.state.definitions.collections.values().map(|definition| Collection::new(&self.state, definition))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Snapshot").field("commit", &self.state.root.sequence).finish_non_exhaustive()
    }
}
