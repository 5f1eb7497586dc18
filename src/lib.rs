//! An embedded document database: one memory-mapped file, zero-copy reads and in-place edits.

#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod error;
pub mod interchange;
pub mod layer;
pub mod limits;
mod value;
mod varuint;

pub use error::{Error, ErrorKind, Result};
pub use value::{BigInt, Link, Object, Value};
