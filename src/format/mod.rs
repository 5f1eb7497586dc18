//! The document format, which works without a store. `docs/format.md` gives its bytes.

pub(crate) mod cursor;
pub mod dbn;
pub(crate) mod encode;
pub(crate) mod envelope;
pub(crate) mod output;
pub(crate) mod scalar;
mod stream;
pub(crate) mod text;

pub use encode::{Form, encode};
pub use stream::{Event, StreamReader, StreamWriter, Wrapping};
