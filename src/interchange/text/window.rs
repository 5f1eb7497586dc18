//! A sliding view of UTF-8 text that knows its line.

use crate::error::{Error, ErrorKind, Result};
use crate::limits;
use crate::value::json::{Place, is_in_number};

/// Text that comes in pieces.
pub(super) trait Pieces {
    /// Appends the next piece. False at the end. An error lies just after what has been appended.
    fn append(&mut self, out: &mut Vec<u8>) -> Result<bool>;
}

/// All of the text in one piece.
impl Pieces for &[u8] {
    fn append(&mut self, out: &mut Vec<u8>) -> Result<bool> {
        out.extend_from_slice(std::mem::take(self));
        Ok(false)
    }
}

/// The text from the current position on, as far as it has been read. A reader that runs off its end
/// calls [`grow`](Self::grow) and tries again.
pub(super) struct Window<'a> {
    pieces: &'a mut dyn Pieces,
    buffer: Vec<u8>,
    start: usize,
    /// Short of the buffer's end while that may be the first part of a number or of a CRLF.
    end: usize,
    is_final: bool,
    /// The place of the byte at `counted`.
    place: Place,
    counted: usize,
}

impl<'a> Window<'a> {
    pub(super) fn new(pieces: &'a mut dyn Pieces) -> Self {
        Self {
            pieces,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            is_final: false,
            place: Place::START,
            counted: 0,
        }
    }

    #[inline]
    pub(super) fn rest(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Whether [`rest`](Self::rest) reaches the end of the text.
    #[inline]
    pub(super) fn is_final(&self) -> bool {
        self.is_final
    }

    #[inline]
    pub(super) fn consume(&mut self, length: usize) {
        self.start += length;
    }

    /// The place of the current position.
    #[inline]
    pub(super) fn place(&mut self) -> Place {
        self.place = self.place.after(&self.buffer[self.counted..self.start]);
        self.counted = self.start;
        self.place
    }

    /// At least doubles what is in view, so that trying again costs linear time in all.
    pub(super) fn grow(&mut self) -> Result<()> {
        let place: Place = self.place();
        self.buffer.drain(..self.start);
        (self.start, self.counted) = (0, 0);
        if self.buffer.len() > limits::RECORD_BYTES {
            return Err(limits::too_large().within(format_args!("line {}", place.line)));
        }
        let wanted: usize = (2 * self.buffer.len()).min(limits::RECORD_BYTES);
        while !self.is_final && self.buffer.len() <= wanted {
            self.is_final =
                !self.pieces.append(&mut self.buffer).map_err(|error: Error| match error.kind() {
                    ErrorKind::Malformed => {
                        error.within(format_args!("line {}", place.after(&self.buffer).line))
                    }
                    _ => error,
                })?;
        }
        let is_open = |byte: &&u8| !self.is_final && (is_in_number(**byte) || **byte == b'\r');
        let mut hidden: usize = self.buffer.iter().rev().take_while(is_open).count();
        // Only the last CR can be half of a CRLF, and a number ends at any CR before it.
        let tail: &[u8] = &self.buffer[self.buffer.len() - hidden..];
        if let Some(at) = memchr::memrchr(b'\r', &tail[..hidden.saturating_sub(1)]) {
            hidden -= at + 1;
        }
        self.end = self.buffer.len() - hidden;
        Ok(())
    }
}
