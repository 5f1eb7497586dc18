//! The JSON form of a schema. `docs/schemas.md` describes it.

mod read;
mod spelling;
mod write;

use std::str::FromStr;

use super::Schema;
use crate::error::{Error, Result};
use crate::value::Value;

impl Schema {
    /// Reads a schema in its JSON form, which `docs/schemas.md` describes.
    ///
    /// ```
    /// use inlaydb::schema::Schema;
    ///
    /// let json = r#"{"name": "City", "fields": {"name": "Text", "population": "UInt32?", "aliases": "Text*"}}"#;
    /// let schema = Schema::from_json(json)?;
    /// assert_eq!(schema.types()[0].fields.len(), 3);
    /// # Ok::<(), inlaydb::Error>(())
    /// ```
    pub fn from_json(text: &str) -> Result<Self> {
        Self::from_value(&Value::from_json(text)?)
    }

    /// Reads a schema from JSON that has been parsed.
    pub fn from_value(json: &Value) -> Result<Self> {
        read::schema(json)
    }

    /// The JSON form, from which [`from_value`](Self::from_value) gives an equal schema.
    pub fn to_value(&self) -> Value {
        write::schema(self).into()
    }
}

impl FromStr for Schema {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_json(text)
    }
}
