//! The trait that every layer method implements.

use std::io::{self, Read, Write};

use crate::error::{Error, ErrorKind, Result};

/// A reversible transformation of bytes, named by its method.
///
/// `context` says what the bytes are, such as their store and their place in it. It is not stored, and
/// both directions get the same one. A layer that authenticates must bind it; others may ignore it.
pub trait Layer: Send + Sync {
    /// The name that is written in front of the payload, such as `ZIP`.
    fn method(&self) -> &str;

    /// Appends the payload for `plain` to `out`.
    fn encode(&self, plain: &[u8], context: &[u8], out: &mut Vec<u8>) -> Result<()>;

    /// Appends what `payload` holds to `out`, and fails rather than append more than `limit` bytes.
    fn decode(&self, payload: &[u8], context: &[u8], limit: usize, out: &mut Vec<u8>) -> Result<()>;

    /// Starts a payload that goes to `out` in blocks of `block_size`. The last block is padded with zeros,
    /// so the payload must tell its own end.
    fn writer<'a>(&self, out: Box<dyn Write + 'a>, block_size: usize) -> Result<Box<dyn LayerWriter + 'a>> {
        let _ = (out, block_size);
        Err(Error::new(ErrorKind::Unsupported, format!("the method {} has no block form", self.method())))
    }

    /// Reads what [`writer`](Self::writer) wrote. `blocks` yields the blocks joined, padding included.
    fn reader<'a>(&self, blocks: Box<dyn Read + 'a>, block_size: usize) -> Result<Box<dyn Read + 'a>> {
        let _ = (blocks, block_size);
        Err(Error::new(ErrorKind::Unsupported, format!("the method {} has no block form", self.method())))
    }
}

/// A payload that is being written in blocks.
pub trait LayerWriter: Write {
    /// Writes the payload's end.
    fn finish(self: Box<Self>) -> io::Result<()>;
}
