//! The redo journal beside the store: one entry for each commit that is not yet written in place.

mod change;
mod entry;
mod log;
mod replay;

pub(crate) use change::Change;
pub(crate) use entry::Entry;
pub(crate) use log::{Journal, path_of};
pub(crate) use replay::{Reader, apply, apply_or};
