//! Reading records by their collection's key.

use std::cell::Cell;

use serde::Serialize;

use super::index::can_be_a_key;
use super::{Collection, Index, Record, SnapshotPages};
use crate::error::{Error, Result};
use crate::index::hints::Spot;
use crate::index::{entry, key, tree};
use crate::language::values::{compare, viewed};
use crate::meaning::Meaning;
use crate::schema::Schema;
use crate::store::layout::definitions::{Definition, IndexDefinition};
use crate::value::key::Key;
use crate::value::serde::with_item;
use crate::value::tape::Token;
use crate::view::{Field, View};

/// Calls `then` with the view of a key, unless it cannot be one of this index.
#[inline(always)]
pub(crate) fn with_key<T>(
    index: &IndexDefinition,
    key: &impl Serialize,
    then: impl FnOnce(View<'_>) -> Result<T>,
) -> Result<T> {
    let checked = |key: View<'_>| {
        if !can_be_a_key(&key)? {
            return Err(Error::mismatch(format!("a key is text or an integer, not {}", key.kind_name())));
        }
        index.parts[0].meaning.check(&key).map_err(|error| error.in_field(&index.path))?;
        then(key)
    };
    with_item(key, |item| match item.token() {
        Token::Text(text) => checked(View::Text(text)),
        Token::Int(int) => checked(View::Int(int)),
        _ => viewed(&item.to_value(), checked),
    })
}

thread_local! {
    /// Reused, so that a lookup allocates nothing.
    static ENCODED: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// Calls `then` with a key's bytes as a tree keeps them.
#[inline(always)]
pub(crate) fn with_index_key<T>(
    index: &IndexDefinition,
    key: View<'_>,
    then: impl FnOnce(&[u8]) -> Result<T>,
) -> Result<T> {
    let mut encoded = ENCODED.try_with(Cell::take).unwrap_or_default();
    encoded.clear();
    key::encode(key, index.parts[0].meaning, &mut encoded)?;
    entry::cut(&mut encoded);
    let result = then(&encoded);
    // It fails only while the thread ends.
    let _ = ENCODED.try_with(|cell| cell.set(encoded));
    result
}

impl Definition {
    #[inline]
    pub(crate) fn key(&self) -> Option<&IndexDefinition> {
        self.indexes.iter().find(|index| index.is_key)
    }

    #[inline]
    pub(crate) fn required_key(&self) -> Result<&IndexDefinition> {
        self.key().ok_or_else(|| Error::invalid(format!("{} has no key", self.name)))
    }
}

impl<'a> Collection<'a> {
    /// The path of its key, if it has one.
    pub fn key(&self) -> Option<&'a str> {
        self.definition.key().map(|key| &*key.path)
    }

    /// The record with this key, if there is one. It is an error if the collection has no key.
    #[inline]
    pub fn get_by_key(&self, key: impl Key) -> Result<Option<Record<'a>>> {
        self.record_by_key(key.plain())
    }

    #[inline]
    pub(crate) fn record_by_key(&self, key: impl Serialize) -> Result<Option<Record<'a>>> {
        let index = Index { collection: *self, definition: self.definition.required_key()? };
        with_key(index.definition, &key, |key| index.get(key))
    }
}

impl<'a> Index<'a> {
    #[inline]
    fn get(&self, key: View<'_>) -> Result<Option<Record<'a>>> {
        match self.guess(key).map_err(|error| self.locate_damage(error))? {
            Some(id)
                if let Some(record) = self.collection.get(id)?
                    && self.is_key_of(&record, key)? =>
            {
                Ok(Some(record))
            }
            _ => self.search(key).map_err(|error| self.locate_damage(error)),
        }
    }

    #[inline(always)]
    fn guess(&self, key: View<'_>) -> Result<Option<u64>> {
        let hints = SnapshotPages::new(self.collection.state, self.definition.hints_table);
        let spot = match key {
            View::Text(text) if self.meaning() == Meaning::Default => Spot::of_text(text, hints.table.count),
            _ => with_index_key(self.definition, key, |kept| Ok(Spot::of(kept, hints.table.count)))?,
        };
        spot.map_or(Ok(None), |spot| spot.guess(&hints, self.collection.table.next_id))
    }

    #[inline(never)]
    fn search(&self, key: View<'_>) -> Result<Option<Record<'a>>> {
        with_index_key(self.definition, key, |kept| tree::find(&self.pages(), kept))?
            .map(|id| self.record(id))
            .transpose()
    }

    #[inline(always)]
    fn is_key_of(&self, record: &Record<'_>, key: View<'_>) -> Result<bool> {
        let types: &[Schema] = &self.collection.definition.types;
        let field = self.definition.field.0.get_or_init(|| Field::new(self.path(), types.iter()));
        record.get(field)?.map_or(Ok(false), |own| Ok(compare::order(&own, &key, self.meaning())?.is_eq()))
    }

    #[inline(always)]
    fn meaning(&self) -> Meaning {
        self.definition.parts[0].meaning
    }
}
