//! A document in memory, and the ways into one.

use std::fmt;

use super::object::Entered;
use super::place::{Count, Place};
use super::{Arena, View};
use crate::error::Result;
use crate::format::cursor::Cursor;
use crate::layer::Layers;
use crate::schema::{Compiled, Kind, Layout, Role, Schema, register};
use crate::value::path;

/// The document at the start of some bytes, in any form, ready to be viewed.
pub struct Document<'a> {
    schema: &'a Schema,
    bytes: &'a [u8],
    arena: Arena,
}

impl<'a> Document<'a> {
    /// A document of the schema's primary type. Nothing is read yet.
    pub fn new(schema: &'a Schema, bytes: &'a [u8]) -> Self {
        Self { schema, bytes, arena: Arena::default() }
    }

    /// Gives the layers that it, or documents within it, are encapsulated in. `ZIP` needs no giving.
    /// Views then borrow from decoded copies, which live as long as this value.
    #[must_use]
    pub fn with_layers(self, layers: Layers) -> Self {
        Self { arena: Arena::with_layers(layers), ..self }
    }

    /// Its value.
    pub fn view(&self) -> Result<View<'_>> {
        root(self.schema.compiled(), &self.arena, self.bytes)
    }

    /// How many of the bytes it takes, with any deleted documents before it. The next document starts there.
    pub fn encoded_len(&self) -> Result<usize> {
        let mut place: Place<'_> =
            Place::document(self.schema.compiled(), &self.arena, Cursor::new(self.bytes), 0);
        place.skip().map(|()| place.cursor.offset())
    }
}

impl fmt::Debug for Document<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Document").field("bytes", &self.bytes.len()).finish_non_exhaustive()
    }
}

/// The value of the document at the start of `bytes`.
#[inline]
pub(crate) fn root<'a>(schema: &'a Compiled, arena: &'a Arena, bytes: &'a [u8]) -> Result<View<'a>> {
    Place::document(schema, arena, Cursor::new(bytes), 0).view()
}

/// The schema in the Register document at the start of `bytes`.
pub(crate) fn read_register(bytes: &[u8]) -> Result<Schema> {
    register::interpret(&Document::new(register::meta()?, bytes).view()?.to_value()?)
}

/// The offset and kind of the value at a path, if it is a boolean or a number of whole bytes that can be
/// overwritten where it stands.
pub(crate) fn fixed_place(schema: &Compiled, bytes: &[u8], path: &str) -> Result<Option<(usize, Kind)>> {
    let arena: Arena = Arena::default();
    let mut place: Place<'_> = Place::document(schema, &arena, Cursor::new(bytes), 0);
    for step in path::steps(path) {
        let child: Option<Place<'_>> = match place.view()? {
            View::Object(object) => object.enter(&step)?.and_then(only_value),
            View::List(list) => path::position(&step).map_or(Ok(None), |position| list.place(position))?,
            _ => None,
        };
        let Some(child) = child else { return Ok(None) };
        place = child;
    }
    if let (Kind::Doc { of: Some(position), inline: true }, []) = (place.kind, place.dimensions) {
        let layout: &Layout = place.schema.layout(position);
        if layout.role == Role::Union
            && let Ok(fields) = place.enter_document(layout, true)?
        {
            place = fields.first_present()?.and_then(only_value).unwrap_or(place);
        }
    }
    let is_in_bytes: bool = std::ptr::eq(place.cursor.all().as_ptr(), bytes.as_ptr());
    let is_whole = |(width, _): &(usize, _)| *width <= place.cursor.rest().len();
    let is_plain: bool = is_in_bytes && place.dimensions.is_empty() && std::ptr::eq(place.schema, schema);
    Ok(place.kind.fixed().filter(is_whole).filter(|_| is_plain).map(|_| (place.cursor.offset(), place.kind)))
}

fn only_value((place, _, count): Entered<'_>) -> Option<Place<'_>> {
    matches!(count, Count::One).then_some(place)
}
