//! A collection's indexes as of one snapshot.

use std::fmt;
use std::path::{Path, PathBuf};

use super::pages::Settled;
use crate::error::{Error, Result};
use crate::index::entry::{self, Entry};
use crate::index::key::KeyRange;
use crate::index::record_keys::RecordKeys;
use crate::index::scan::Scan;
use crate::index::sort::{self, Sorter};
use crate::store::layout::definitions::IndexDefinition;
use crate::store::{Collection, Record};

/// One index of a [`Collection`]. Queries use it by themselves.
#[derive(Clone, Copy)]
pub struct Index<'a> {
    pub(super) collection: Collection<'a>,
    pub(crate) definition: &'a IndexDefinition,
}

impl<'a> Collection<'a> {
    /// Its indexes, the key's among them, in the order that they were made.
    pub fn indexes(&self) -> impl Iterator<Item = Index<'a>> + use<'a> {
        let collection: Self = *self;
        self.definition.indexes.iter().map(move |definition| Index { collection, definition })
    }

    pub(crate) fn index_on(&self, steps: &[String]) -> Option<Index<'a>> {
        self.indexes().find(|index| index.definition.steps == steps)
    }

    /// The entries that the records call for in an index, whose flags are raised to suit them.
    pub(super) fn entries_for(&self, index: &mut IndexDefinition) -> Result<Sorter> {
        // Beside the store, because the system's temporary folder is often held in memory.
        let folder: PathBuf = Path::new(&self.state.codec.name).with_file_name(".");
        let mut sorter: Sorter = Sorter::new(sort::MEMORY_BYTES, Some(folder));
        let mut keys: RecordKeys = RecordKeys::default();
        for record in self.iter() {
            let record: Record<'_> = record?;
            index
                .read_keys(&record.view()?, &mut keys)
                .map_err(|error| error.within(format_args!("{}, record {}", self.name(), record.id())))?;
            index.is_multi |= keys.is_multi();
            index.has_cut_keys |= keys.has_long_key();
            keys.iter().try_for_each(|key| sorter.push(&Entry::new(key, record.id())))?;
        }
        Ok(sorter)
    }
}

impl<'a> Index<'a> {
    /// The path that it is on, as it was given.
    pub fn path(&self) -> &'a str {
        &self.definition.path
    }

    /// Whether it refuses a second record with the same value.
    pub fn is_unique(&self) -> bool {
        self.definition.is_unique
    }

    /// Whether it is the collection's key.
    pub fn is_key(&self) -> bool {
        self.definition.is_key
    }

    /// Whether a record has ever had several keys, or an empty list, so that a scan may give an id twice.
    pub(crate) fn is_multi(&self) -> bool {
        self.definition.is_multi
    }

    /// Whether a scan gives each record once, in the order of its value at the path.
    pub(crate) fn keeps_order(&self) -> bool {
        !self.definition.is_multi && !self.definition.has_cut_keys
    }

    /// The keys in a range with their records' ids, by key and then id. A bound that is too long to be kept
    /// whole lets in more.
    pub(crate) fn scan(&self, keys: &KeyRange, is_backward: bool) -> IndexScan<'a> {
        IndexScan { index: *self, pages: self.pages(), scan: Scan::new(keys, is_backward) }
    }

    /// The record that an entry names, which only damage can have taken away.
    #[inline]
    pub(crate) fn record(&self, id: u64) -> Result<Record<'a>> {
        self.collection.get(id)?.ok_or_else(|| self.placed(crate::index::stray_entry(id)))
    }

    #[inline]
    pub(super) fn pages(&self) -> Settled<'a> {
        Settled::new(self.collection.state, self.definition.table)
    }

    #[cold]
    pub(super) fn placed(&self, error: Error) -> Error {
        super::placed(error, self.collection.state, self.collection.definition, self.definition)
    }
}

impl fmt::Debug for Index<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Index")
            .field("path", &self.path())
            .field("is_unique", &self.is_unique())
            .field("is_key", &self.is_key())
            .finish()
    }
}

pub(crate) struct IndexScan<'a> {
    index: Index<'a>,
    pages: Settled<'a>,
    scan: Scan,
}

impl IndexScan<'_> {
    /// The next key as it is kept, and its record's id.
    #[inline]
    pub(crate) fn next_hit(&mut self) -> Result<Option<(&[u8], u64)>> {
        let found: Result<Option<&[u8]>> = self.scan.next(&self.pages);
        found.and_then(|found| found.map(entry::split).transpose()).map_err(|error| self.index.placed(error))
    }
}
