//! serde for views: reading Rust values straight from a document, and writing a view in any format.

mod key;
mod read;
mod write;

use std::cell::Cell;

use serde::Deserialize;

use super::View;
use crate::error::Result;
use crate::limits;

impl<'a> View<'a> {
    /// Reads the value as any type that serde can deserialize. `&str` and `&[u8]` borrow from the document.
    ///
    /// Shapes are those of `serde_json`. An integer reads as any number type that holds it, and as a float.
    /// Members that `T` does not ask for are passed over. An error names the field at fault.
    ///
    /// ```
    /// use inlaydb::format::{Form, encode};
    /// use inlaydb::schema::{DocType, FieldType, Kind, Schema};
    /// use inlaydb::view::Document;
    ///
    /// #[derive(serde::Serialize, serde::Deserialize)]
    /// struct City<'a> {
    ///     name: &'a str,
    /// }
    ///
    /// let schema = Schema::new([DocType::new("City").field(FieldType::required("name", Kind::TEXT))])?;
    /// let bytes = encode(&schema, &City { name: "Oslo" }, Form::Indexed)?;
    /// let document = Document::new(&schema, &bytes);
    /// assert_eq!(document.view()?.deserialize::<City>()?.name, "Oslo");
    /// # Ok::<(), inlaydb::Error>(())
    /// ```
    #[inline]
    pub fn deserialize<T: Deserialize<'a>>(&self) -> Result<T> {
        T::deserialize(read::Reader { view: self, budget: &Budget::default() })
    }
}

/// What one walk has used of the limits. A small hostile document can unfold into far more than its size.
#[derive(Default)]
struct Budget {
    depth: Cell<usize>,
    values: Cell<usize>,
    /// A name is stored once in the type, but is copied once for each object that has it.
    name_bytes: Cell<usize>,
}

impl Budget {
    /// Counts one element, or one member with its name.
    #[inline]
    fn spend(&self, name: &str) -> Result<()> {
        self.values.set(self.values.get().saturating_add(1));
        self.name_bytes.set(self.name_bytes.get().saturating_add(name.len()));
        if self.values.get() > limits::RECORD_VALUES {
            return Err(limits::too_many_values());
        }
        if self.name_bytes.get() > limits::RECORD_BYTES { Err(limits::too_large()) } else { Ok(()) }
    }

    /// Counts one level of nesting for as long as the result lives.
    #[inline]
    fn nest(&self) -> Result<Level<'_>> {
        if self.depth.get() >= limits::NESTING {
            return Err(limits::too_deep());
        }
        self.depth.set(self.depth.get() + 1);
        Ok(Level(self))
    }
}

struct Level<'b>(&'b Budget);

impl Drop for Level<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.depth.set(self.0.depth.get() - 1);
    }
}
