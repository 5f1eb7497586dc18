//! Keys and indexes: trees in tables of pages, kept in step with a collection's records.

mod define;
mod keyed;
mod pages;
mod read;
mod repack;
#[cfg(test)]
mod tests;
mod upkeep;
mod verify;

pub use keyed::Key;
pub use read::Index;
pub(crate) use read::IndexScan;
pub(super) use upkeep::{Scope, Upkeep};

use super::layout::definitions::{Definition, IndexDefinition};
use super::read::State;
use crate::error::{Damage, Error, ErrorKind, Result};
use crate::index::record_keys::{self, RecordKeys};
use crate::view::View;

impl IndexDefinition {
    /// Reads a record's keys. A collection's key must be one text or integer.
    #[inline]
    fn read_keys(&self, record: &View<'_>, keys: &mut RecordKeys) -> Result<()> {
        keys.read(record, &self.steps)?;
        if !self.is_key {
            return Ok(());
        }
        let found: &str = match self.value_in(record)? {
            Some(View::Text(_) | View::Int(_) | View::BigInt(_)) if !keys.is_multi() => return Ok(()),
            Some(_) if keys.is_multi() => "a list",
            Some(other) => other.kind_name(),
            None => "missing",
        };
        Err(Error::mismatch(format!("the key {:?} must be text or an integer, but is {found}", self.path)))
    }

    /// The value at the path, with no list standing for its elements.
    #[inline]
    fn value_in<'a>(&self, record: &View<'a>) -> Result<Option<View<'a>>> {
        let Some((first, rest)) = self.steps.split_first() else { return Ok(Some(*record)) };
        rest.iter()
            .try_fold(record.child(first)?, |view, step| view.map_or(Ok(None), |view| view.child(step)))
    }

    /// The value that gives a record a key, for a message.
    #[cold]
    fn quote(&self, record: &View<'_>, kept_key: &[u8]) -> Result<String> {
        const LONGEST: usize = 100;
        let json: String = record_keys::value_with(record, &self.steps, kept_key)?.to_json()?;
        Ok(if json.chars().nth(LONGEST).is_some() { format!("{json:.LONGEST$}...") } else { json })
    }

    /// What to call it in a message.
    fn title(&self) -> String {
        format!("the {} {:?}", if self.is_key { "key" } else { "unique field" }, self.path)
    }
}

/// Gives a place to damage that a tree finds in its pages. Damage that the store finds already has one.
#[cold]
fn placed(error: Error, state: &State, collection: &Definition, index: &IndexDefinition) -> Error {
    let damaged: String = format!("{} is damaged", state.codec.name);
    if error.kind() != ErrorKind::Damaged || error.to_string().starts_with(&damaged) {
        return error;
    }
    let (name, path): (&str, &str) = (&collection.name, &index.path);
    Error::new(
        ErrorKind::Damaged,
        format!("{damaged} ({name}, index on {path}): {error}; \"inlaydb salvage\" builds indexes anew"),
    )
    .with_damage(Damage {
        offset: state.table(index.table).top,
        place: format!("{name}, index on {path}"),
        cause: error.to_string(),
    })
}
