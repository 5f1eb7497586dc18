//! Owned values, paths into them, and the flat tape that every write goes through.

pub(crate) mod json;
mod object;
mod owned;
pub(crate) mod path;
pub(crate) mod tape;

pub use object::Object;
pub use owned::{BigInt, Value};
