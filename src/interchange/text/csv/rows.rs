//! Text into rows of cells.
//!
//! This drives the `csv` crate's parser, `csv_core`, a cell at a time. `csv::Reader` hides whether a cell was
//! quoted, which tells empty text from null, and it accepts a quote that is never closed.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::super::window::Window;
use crate::error::{Error, Result};
use crate::limits;
use crate::value::json::Place;

/// How cells are written.
#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub(super) delimiter: u8,
    pub(super) has_quotes: bool,
    /// Whether spaces around cells are layout, as in `a, b, c`.
    pub(super) is_padded: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub(super) text: &'a str,
    pub(super) is_quoted: bool,
}

impl Cell<'_> {
    pub(super) const MISSING: Self = Self { text: "", is_quoted: false };
}

#[derive(Clone, Default)]
pub(super) struct Row {
    pub(super) line: u64,
    text: String,
    /// Where each cell ends in `text`, and whether it was quoted.
    ends: Vec<(usize, bool)>,
    /// How many delimiters had padding beside them.
    pub(super) padded: usize,
}

impl Row {
    /// Stands for a row that could not be read.
    pub(super) fn unread(line: u64) -> Self {
        Self { line, ..Self::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        self.ends.iter().scan(0, |start: &mut usize, &(end, is_quoted)| {
            Some(Cell { text: self.text.get(std::mem::replace(start, end)..end)?, is_quoted })
        })
    }

    /// Whether a zero byte lies outside quotes, as in a file that is not text.
    pub(super) fn has_nul(&self) -> bool {
        self.text.contains('\0') && self.cells().any(|cell| !cell.is_quoted && cell.text.contains('\0'))
    }

    /// Whether it holds only delimiters, white space, or the Ctrl-Z that ends a DOS file.
    pub(super) fn is_blank(&self) -> bool {
        self.text.bytes().all(|byte| matches!(byte, b' ' | b'\t' | 0x1a))
            && self.cells().all(|cell| !cell.is_quoted)
    }
}

/// What came next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Next {
    Row,
    /// A cell begins with a quote, and does not end with the one that closes it. Nothing was consumed.
    Misquoted,
    End,
}

pub(super) struct Rows<'a> {
    window: Window<'a>,
    dialect: Dialect,
    reader: Reader,
    /// Room for the cells of one row.
    unquoted: Vec<u8>,
    pub(super) row: Row,
}

impl<'a> Rows<'a> {
    pub(super) fn new(window: Window<'a>, dialect: Dialect) -> Self {
        let reader: Reader =
            ReaderBuilder::new().delimiter(dialect.delimiter).quoting(dialect.has_quotes).build();
        Self { window, dialect, reader, unquoted: Vec::new(), row: Row::default() }
    }

    /// Passes over lines, whatever they hold, up to the start of `line`.
    pub(super) fn skip_to(&mut self, line: u64) -> Result<()> {
        while self.window.place().line < line {
            let rest: &[u8] = self.window.rest();
            match memchr::memchr2(b'\n', b'\r', rest) {
                Some(at) => self.window.consume(at + 1 + usize::from(rest[at..].starts_with(b"\r\n"))),
                None if self.window.is_final() => {
                    self.window.consume(rest.len());
                    break;
                }
                None => self.window.grow()?,
            }
        }
        Ok(())
    }

    /// Reads into [`row`](Self::row). An empty line is a blank row.
    pub(super) fn next(&mut self) -> Result<Next> {
        let Place { line, .. } = self.window.place();
        self.row.line = line;
        loop {
            match self.attempt().map_err(|error| error.within(format_args!("line {line}")))? {
                Some(next) => return Ok(next),
                None => self.window.grow()?,
            }
        }
    }

    /// `None` if the row runs past the text in view.
    fn attempt(&mut self) -> Result<Option<Next>> {
        let (input, is_final): (&[u8], bool) = (self.window.rest(), self.window.is_final());
        if input.is_empty() {
            return Ok(is_final.then_some(Next::End));
        }
        self.row.ends.clear();
        self.row.padded = 0;
        self.unquoted.resize(self.unquoted.len().max(input.len() + 1), 0);
        // Its first read would drop a byte-order mark unseen, so give it an empty line to begin with.
        self.reader.reset();
        self.reader.read_field(b"\n", &mut self.unquoted);
        // Joined files have a byte-order mark on any line.
        let mut at: usize =
            input.as_chunks::<3>().0.iter().take_while(|mark| *mark == b"\xef\xbb\xbf").count() * 3;
        let mut used: usize = 0;
        let mut was_padded: bool = false;
        loop {
            let padding: usize = if self.dialect.is_padded { leading_spaces(&input[at..]) } else { 0 };
            at += padding;
            self.row.padded += usize::from(!self.row.ends.is_empty() && (padding > 0 || was_padded));
            let rest: &[u8] = &input[at..];
            // The reader would pass over an empty line, and go on to the next.
            let (result, read, mut length): (ReadFieldResult, usize, usize) = match rest.first() {
                Some(b'\n' | b'\r') => (ReadFieldResult::Field { record_end: true }, 1, 0),
                _ => self.reader.read_field(rest, &mut self.unquoted[used..]),
            };
            let (raw, is_last): (&[u8], bool) = match result {
                ReadFieldResult::Field { record_end } if read > 0 => (&rest[..read - 1], record_end),
                _ if is_final => (rest, true),
                _ => return Ok(None),
            };
            let is_quoted: bool = self.dialect.has_quotes && raw.first() == Some(&b'"');
            let trailing: usize = raw.iter().rev().take_while(|byte| **byte == b' ').count();
            was_padded = trailing > 0;
            if is_quoted || self.dialect.is_padded {
                length = length.saturating_sub(trailing);
            }
            if is_quoted && !is_well_quoted(&raw[..raw.len() - trailing], &self.unquoted[used..used + length])
            {
                return Ok(Some(Next::Misquoted));
            }
            (at, used) = (at + read, used + length);
            self.row.ends.push((used, is_quoted));
            if self.row.ends.len() > limits::SCHEMA_FIELDS {
                return Err(limits::exceeded("the number of columns", limits::SCHEMA_FIELDS));
            }
            if is_last {
                break;
            }
        }
        let text: &str =
            std::str::from_utf8(&self.unquoted[..used]).map_err(|_| Error::malformed("invalid UTF-8"))?;
        text.clone_into(&mut self.row.text);
        let is_crlf: bool = input[at.saturating_sub(1)..].starts_with(b"\r\n");
        self.window.consume(at + usize::from(is_crlf));
        Ok(Some(Next::Row))
    }
}

fn leading_spaces(text: &[u8]) -> usize {
    text.iter().take_while(|byte| **byte == b' ').count()
}

/// Whether `raw` is exactly `text` in quotes, with its own quotes doubled.
fn is_well_quoted(raw: &[u8], text: &[u8]) -> bool {
    raw.ends_with(b"\"") && raw.len() == text.len() + 2 + text.iter().filter(|byte| **byte == b'"').count()
}
