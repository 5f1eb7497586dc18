//! Documents from any `Read` and to any `Write`, with no seek and in constant memory.

mod decoder;
mod input;
mod producer;
mod reader;
mod sink;
mod writer;

pub use reader::{Event, StreamReader};
pub use sink::Wrapping;
pub use writer::StreamWriter;

use std::cell::RefCell;
use std::rc::Rc;

use crate::error::{Error, ErrorKind, Result};
use crate::limits;
use crate::schema::{Kind, Schema, ValueType};

/// How many layers may be open at once, over all the documents around a value. Each takes stack and buffers.
const OPEN_LAYERS: usize = 8 * limits::LAYERS;

/// What a layer's reader or writer uses until it ends, and the stream then takes back.
type Lent<T> = Rc<RefCell<T>>;

/// The type of a value, with the schema that its positions refer to.
#[derive(Clone)]
struct Typed {
    schema: Schema,
    kind: Kind,
    dimensions: Vec<u64>,
    /// Counted as views and the encoder count it, so that all accept the same documents.
    depth: usize,
    /// The memory that embedded types, size tables and decoded layers around this value hold.
    held: usize,
}

impl Typed {
    fn document(schema: &Schema, position: u32) -> Self {
        Self { schema: schema.clone(), kind: Kind::doc(position), dimensions: Vec::new(), depth: 0, held: 0 }
    }

    /// A value of another type in the same surroundings.
    fn beside(&self, value_type: &ValueType) -> Self {
        let ValueType { kind, dimensions } = value_type.clone();
        Self { schema: self.schema.clone(), kind, dimensions, ..*self }
    }

    fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > limits::DOCUMENT_NESTING { Err(limits::too_deep()) } else { Ok(()) }
    }

    fn hold(&mut self, bytes: usize) -> Result<()> {
        self.held = self.held.saturating_add(bytes);
        if self.held > limits::RECORD_BYTES { Err(limits::too_large()) } else { Ok(()) }
    }

    fn is_untyped(&self) -> bool {
        matches!(self.kind, Kind::Doc { of: None, .. })
    }

    /// Makes an untyped document one of the schema's primary type.
    fn adopt(&mut self, schema: Schema) -> Result<()> {
        self.kind = Kind::Doc { of: Some(0), inline: matches!(self.kind, Kind::Doc { inline: true, .. }) };
        self.schema = schema;
        self.schema.compiled().check_kind(self.kind)
    }
}

/// How many more documents a stream has at its top level.
#[derive(Clone, Copy, PartialEq)]
enum Quota {
    Any,
    One,
    Spent,
}

fn failed_before() -> Error {
    Error::new(ErrorKind::Poisoned, "the stream cannot go on after an error")
}
