//! Making and dropping keys and indexes.

use super::{CollectionMut, IndexSpec};
use crate::error::{Error, ErrorKind, Result};
use crate::index::build::Builder;
use crate::index::sort::Sorter;
use crate::index::verify::Repeats;
use crate::store::layout::definitions::IndexDefinition;
use crate::store::transaction::staging::StagedPages;

impl CollectionMut<'_> {
    /// Makes the field at a path the collection's key: text, an integer or Extended JSON such as an `$oid`, that
    /// every record has and no two share. False if it was already. The key is also an index.
    ///
    /// It is refused if a record does not fit, or if the collection has another key.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let store = inlaydb::Store::open(folder.path().join("shop.inlay"))?;
    /// #[derive(serde::Serialize, serde::Deserialize)]
    /// struct Part<'a> { code: &'a str, stock: u32 }
    ///
    /// let mut tx = store.write()?;
    /// let mut parts = tx.collection("parts")?;
    /// parts.set_key("code")?;
    /// parts.upsert(&Part { code: "M4", stock: 10 })?;
    /// parts.upsert(&Part { code: "M4", stock: 8 })?;
    /// tx.commit()?;
    ///
    /// let snapshot = store.read()?;
    /// let part = snapshot.collection("parts")?.get_by_key("M4")?.ok_or("no such part")?;
    /// assert_eq!((part.id(), part.deserialize::<Part>()?.stock), (1, 8));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn set_key(&mut self, path: &str) -> Result<bool> {
        let unique = IndexSpec::new([path]).unique().to_definition(&self.definition.meanings)?;
        self.ensure_index(&IndexDefinition { is_key: true, ..unique })
    }

    /// Indexes the value at a path, or each element if that is a list. False if there was such an index already.
    ///
    /// The records that are there are sorted in bounded memory.
    pub fn create_index(&mut self, path: &str) -> Result<bool> {
        self.create_index_with(&IndexSpec::new([path]))
    }

    /// As [`create_index`](Self::create_index), and refuses two records with the same value, now and from now on.
    /// Records where the value is missing or null do not count.
    pub fn create_unique_index(&mut self, path: &str) -> Result<bool> {
        self.create_index_with(&IndexSpec::new([path]).unique())
    }

    /// Makes an index that may be compound, partial or both. False if there was such an index already.
    pub fn create_index_with(&mut self, index: &IndexSpec) -> Result<bool> {
        self.ensure_index(&index.to_definition(&self.definition.meanings)?)
    }

    /// Drops the index on a path. False if there was none. The key's goes only by [`drop_key`](Self::drop_key).
    pub fn drop_index(&mut self, path: &str) -> Result<bool> {
        self.drop_index_with(&IndexSpec::new([path]))
    }

    /// Drops the index with these paths and this filter, unique or not. False if there was none.
    pub fn drop_index_with(&mut self, index: &IndexSpec) -> Result<bool> {
        let unwanted = index.to_definition(&self.definition.meanings)?;
        if self.definition.key().is_some_and(|key| key.is_alike(&unwanted)) {
            let (path, name) = (&unwanted.path, self.name());
            return Err(Error::invalid(format!("{path:?} is the key of {name}, which needs its index")));
        }
        self.drop_index_where(|index| index.is_alike(&unwanted))
    }

    /// Leaves the collection with no key, and drops that index. False if it had none.
    pub fn drop_key(&mut self) -> Result<bool> {
        self.drop_index_where(|index| index.is_key)
    }

    fn drop_index_where(&mut self, is_wanted: impl Fn(&IndexDefinition) -> bool) -> Result<bool> {
        self.transaction.check_health()?;
        let Some(position) = self.definition.indexes.iter().position(is_wanted) else { return Ok(false) };
        self.definition.indexes[position]
            .tables()
            .try_for_each(|table| self.transaction.drop_table(table))?;
        self.redefine(|definition| drop(definition.indexes.remove(position)));
        Ok(true)
    }

    /// Builds an index with the paths and the rules of `like` from the records, unless one with at least those
    /// rules is there. It takes the place of a weaker one. If the records break the rules, nothing changes.
    pub(crate) fn ensure_index(&mut self, like: &IndexDefinition) -> Result<bool> {
        self.transaction.check_health()?;
        let is_alike = |index: &IndexDefinition| index.is_alike(like);
        let is_as_strict =
            |index: &IndexDefinition| (index.is_key, index.is_unique) >= (like.is_key, like.is_unique);
        if self.definition.indexes.iter().any(|index| is_alike(index) && is_as_strict(index)) {
            return Ok(false);
        }
        if let Some(key) = self.key().filter(|_| like.is_key) {
            return Err(Error::invalid(format!("{} already has the key {key:?}", self.name())));
        }
        let mut index = like.renewed(&self.definition.meanings)?;
        self.build(&mut index, false)?;
        self.drop_index_where(is_alike)?;
        self.redefine(|definition| definition.indexes.push(index));
        self.transaction.grow_hints(&self.definition).map(|()| true)
    }

    /// Runs `delete` with no indexes to keep up, and then builds them anew from the records that are left.
    pub(crate) fn reindex_after<T>(&mut self, delete: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.transaction.check_health()?;
        let old = self.definition.clone();
        if old.indexes.is_empty() {
            return delete(self);
        }
        self.all_or_nothing(|this| {
            old.indexes
                .iter()
                .flat_map(IndexDefinition::tables)
                .try_for_each(|table| this.transaction.drop_table(table))?;
            this.redefine(|definition| definition.indexes.clear());
            let deleted = delete(this)?;
            let mut indexes = Vec::new();
            for like in &old.indexes {
                // An index of format 1 stays one, so that deleting never upgrades a store.
                let mut index =
                    IndexDefinition { reads_extended: like.reads_extended, ..like.renewed(&old.meanings)? };
                let (entries, _) = this.read()?.entries_for(&mut index)?;
                this.give_tables(&mut index, entries)?;
                indexes.push(index);
            }
            this.redefine(|definition| definition.indexes = indexes);
            this.transaction.grow_hints(&this.definition).map(|()| deleted)
        })
    }

    /// Builds anew an index of format 1, so that it holds Extended JSON by what that stands for.
    #[cold]
    pub(super) fn upgrade_index(&mut self, position: usize) -> Result<()> {
        let mut index = self.definition.indexes[position].renewed(&self.definition.meanings)?;
        self.build(&mut index, true)?;
        self.install(position, index)
    }

    /// Builds indexes in the place of those at some positions. If the records break a rule, nothing changes.
    pub(super) fn replace_indexes(&mut self, mut new: Vec<(usize, IndexDefinition)>) -> Result<()> {
        self.in_steps(|this| {
            for at in 0..new.len() {
                if let Err(error) = this.build(&mut new[at].1, false) {
                    new[..at].iter().for_each(|(_, built)| this.discard(built));
                    return Err(error);
                }
            }
            new.into_iter().try_for_each(|(position, index)| this.install(position, index))
        })
    }

    fn install(&mut self, position: usize, index: IndexDefinition) -> Result<()> {
        self.definition.indexes[position]
            .tables()
            .try_for_each(|table| self.transaction.drop_table(table))?;
        self.redefine(|definition| definition.indexes[position] = index);
        self.transaction.grow_hints(&self.definition)
    }

    /// Drops the pages of an index that will not be used after all.
    fn discard(&mut self, index: &IndexDefinition) {
        // If this fails too, the transaction is marked, and the first error is still the one to tell.
        let _ = self.transaction.drop_table(index.table);
    }

    /// Gives an index its tables, filled from the records. It keeps to format 1 if it can, unless Extended JSON is
    /// about to come.
    fn build(&mut self, index: &mut IndexDefinition, expects_extended: bool) -> Result<()> {
        let (entries, has_extended) = self.read()?.entries_for(index)?;
        index.reads_extended = expects_extended || has_extended || !index.is_plain();
        self.give_tables(index, entries)
    }

    fn give_tables(&mut self, index: &mut IndexDefinition, entries: Sorter) -> Result<()> {
        index.table = self.transaction.new_table();
        self.in_steps(|this| this.fill(index, entries)).inspect_err(|_| self.discard(index))?;
        if index.is_key {
            index.hints_table = self.transaction.new_table();
        }
        Ok(())
    }

    fn fill(&mut self, index: &IndexDefinition, entries: Sorter) -> Result<()> {
        let mut builder = Builder::new(&mut StagedPages(&mut *self.transaction, index.table))?;
        let mut repeats = Repeats::new(index.is_compound());
        entries.for_each(|entry: &[u8]| {
            if index.is_unique
                && let Some((key, [first, second])) = repeats.next(entry)?
            {
                let value = index.quote(&self.existing(second)?.view()?, key)?;
                let (name, title) = (self.name(), index.title());
                let message = format!("records {first} and {second} of {name} both have {value} as {title}");
                return Err(Error::new(ErrorKind::Duplicate, message));
            }
            builder.push(&mut StagedPages(&mut *self.transaction, index.table), entry)
        })?;
        builder.finish(&mut StagedPages(&mut *self.transaction, index.table))
    }
}
