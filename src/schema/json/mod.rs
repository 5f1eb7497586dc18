//! The JSON form of a schema. `docs/schemas.md` describes it.

mod read;
mod spelling;
mod write;

use super::Schema;
use crate::error::Result;
use crate::value::Value;

impl Schema {
    /// Reads a schema in its JSON form, which `docs/schemas.md` describes.
    ///
    /// ```
    /// use inlaydb::schema::Schema;
    ///
    /// let json = r#"{"name": "City", "fields": {"name": "Text", "population": "UInt32?", "aliases": "Text*"}}"#;
    /// let schema = Schema::from_value(&json.parse()?)?;
    /// assert_eq!(schema.types()[0].fields.len(), 3);
    /// # Ok::<(), inlaydb::Error>(())
    /// ```
    pub fn from_value(json: &Value) -> Result<Self> {
        read::schema(json)
    }

    /// The JSON form, from which [`from_value`](Self::from_value) gives an equal schema.
    pub fn to_value(&self) -> Value {
        write::schema(self).into()
    }
}
