//! Owned values, paths into them, and the flat tape that every write goes through.

mod from;
pub(crate) mod json;
pub(crate) mod key;
mod link;
mod object;
mod owned;
pub(crate) mod patch;
pub(crate) mod path;
#[cfg(test)]
pub(crate) mod random;
pub(crate) mod receiver;
pub(crate) mod serde;
pub(crate) mod tape;

pub use key::Key;
pub use link::Link;
pub use object::{Object, ObjectIntoIter, ObjectIter};
pub use owned::{BigInt, Value};
