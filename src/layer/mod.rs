//! Block transformers, which stack around one document or under a whole store.
//!
//! ```
//! use inlaydb::layer::{Aes, Layer, Secret};
//!
//! let aes = Aes::new(Secret::key([7; 32]));
//! let (mut payload, mut plain) = (Vec::new(), Vec::new());
//! aes.encode(b"attack at dawn", b"message 1", &mut payload)?;
//! aes.decode(&payload, b"message 1", 1024, &mut plain)?;
//! assert_eq!(plain, b"attack at dawn");
//! # Ok::<(), inlaydb::Error>(())
//! ```

mod aes;
mod aes_blocks;
mod cipher;
mod kdf;
mod secret;
mod stack;
#[cfg(test)]
mod tests;
mod transformer;
mod zip;

pub use aes::Aes;
pub(crate) use cipher::{StoreAes, random};
pub(crate) use kdf::Kdf;
pub use secret::Secret;
pub use stack::Layers;
pub use transformer::{Layer, LayerWriter};
pub use zip::Zip;

use crate::error::{Error, ErrorKind};

#[cold]
fn damaged(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Damaged, message)
}

#[cold]
fn over_limit(limit: usize) -> Error {
    crate::limits::exceeded("the decoded size in bytes", limit)
}
