//! Named values that belong to a collection as a whole, such as the metamodel of an imported file.

use super::layout::definitions::Definition;
use super::read::Bytes;
use super::{Collection, CollectionMut};
use crate::error::Result;
use crate::format::{self, Form};
use crate::schema::{DocType, FieldType, Kind, Role, Schema};
use crate::value::Value;
use crate::view::Document;

/// A note carries its own type.
fn schema() -> Result<Schema> {
    let value: FieldType = FieldType::required("value", Kind::Doc { of: None, inline: false });
    Schema::new([DocType::new("Note").role(Role::Union).field(value)])
}

fn id_of(definition: &Definition, name: &str) -> Option<u64> {
    definition.notes.iter().position(|note| note == name).map(|position| position as u64 + 1)
}

fn decode(blob: Result<Bytes<'_>>) -> Result<Value> {
    Document::new(&schema()?, &blob?).view()?.to_value()
}

impl Collection<'_> {
    pub(crate) fn note(&self, name: &str) -> Result<Option<Value>> {
        let blob = |id: u64| self.state.blob(&self.state.table(self.definition.notes_table), id);
        id_of(self.definition, name).map(blob).map(decode).transpose()
    }
}

impl CollectionMut<'_> {
    pub(crate) fn note(&self, name: &str) -> Result<Option<Value>> {
        id_of(&self.definition, name)
            .map(|id| decode(self.transaction.blob(self.definition.notes_table, id)))
            .transpose()
    }

    pub(crate) fn set_note(&mut self, name: &str, note: &Value) -> Result<()> {
        let bytes: Vec<u8> = format::encode(&schema()?, note, Form::Streamed)?;
        if let Some(id) = id_of(&self.definition, name) {
            *self.transaction.blob_mut(self.definition.notes_table, id)? = bytes;
            return Ok(());
        }
        let table: u64 = match self.definition.notes_table {
            0 => self.transaction.new_table(),
            table => table,
        };
        self.transaction.add_blob(table, &bytes)?;
        self.redefine(|definition| {
            definition.notes_table = table;
            definition.notes.push(name.to_owned());
        });
        Ok(())
    }
}
