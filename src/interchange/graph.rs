//! The mapping that the four object formats share: objects are records, and links are references.

use crate::error::{Error, Result};
use crate::value::Value;

/// The member that holds an object's class name.
pub(crate) const CLASS: &str = "_class";

/// The member that holds what only the wire format needs, such as exact types and order.
pub(crate) const WIRE: &str = "_wire";

/// Where a reader puts the objects of one file.
pub(crate) trait Sink {
    /// The id that the next record gets. Ids are consecutive, so links can be worked out ahead.
    fn next_id(&self) -> u64;

    /// Adds a record.
    fn push(&mut self, record: &Value) -> Result<()>;

    /// What an earlier import kept under `name`.
    fn note(&self, name: &str) -> Result<Option<Value>>;

    /// Keeps what belongs to the whole file, such as its version or metamodel, beside the records.
    fn set_note(&mut self, name: &str, note: Value) -> Result<()>;
}

/// Where a writer finds the objects to write.
pub(crate) trait Source {
    /// The collection's name.
    fn name(&self) -> &str;

    /// The number of records.
    fn count(&self) -> u64;

    /// The records in id order. A writer may go through them more than once.
    fn records(&self) -> Box<dyn Iterator<Item = Result<(u64, Value)>> + '_>;

    /// One record, or `None` if it was deleted or never existed.
    fn record(&self, id: u64) -> Result<Option<Value>>;

    /// What the import kept under `name`.
    fn note(&self, name: &str) -> Result<Option<Value>>;
}

/// A link to a record of the same collection.
pub(crate) fn link(id: u64) -> Value {
    Value::Reference(format!("#/{id}"))
}

/// The record of `source` that a link names, or `None` for a link to anywhere else.
pub(crate) fn linked_id(source: &dyn Source, target: &str) -> Option<u64> {
    let inside: &str = target.strip_prefix("#/")?;
    let id: &str =
        inside.strip_prefix(source.name()).and_then(|rest| rest.strip_prefix('/')).unwrap_or(inside);
    id.bytes().all(|byte| byte.is_ascii_digit()).then(|| id.parse().ok())?
}

/// Names the record that an error is about. Call [`Error::in_field`] first to name the field.
pub(crate) fn in_record(error: Error, id: u64) -> Error {
    error.within(format_args!("record {id}"))
}

/// Records in memory, for testing a format without a store.
#[cfg(test)]
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Memory {
    pub(crate) records: std::collections::BTreeMap<u64, Value>,
    pub(crate) notes: crate::value::Object,
}

#[cfg(test)]
impl Sink for Memory {
    fn next_id(&self) -> u64 {
        self.records.keys().next_back().map_or(1, |id| id + 1)
    }

    fn push(&mut self, record: &Value) -> Result<()> {
        // Through a tape, so that a store's limits apply.
        self.records.insert(self.next_id(), crate::value::tape::Tape::of(record)?.root().to_value());
        Ok(())
    }

    fn note(&self, name: &str) -> Result<Option<Value>> {
        Source::note(self, name)
    }

    fn set_note(&mut self, name: &str, note: Value) -> Result<()> {
        self.notes.insert(name, note);
        Ok(())
    }
}

#[cfg(test)]
impl Source for Memory {
    fn name(&self) -> &str {
        "memory"
    }

    fn count(&self) -> u64 {
        self.records.len() as u64
    }

    fn records(&self) -> Box<dyn Iterator<Item = Result<(u64, Value)>> + '_> {
        Box::new(self.records.iter().map(|(id, record)| Ok((*id, record.clone()))))
    }

    fn record(&self, id: u64) -> Result<Option<Value>> {
        Ok(self.records.get(&id).cloned())
    }

    fn note(&self, name: &str) -> Result<Option<Value>> {
        Ok(self.notes.get(name).cloned())
    }
}
