//! A transaction: changes to any number of collections that commit together or not at all.

use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;

use super::indexing::Upkeep;
use super::layout::definitions::{Definition, Definitions};
use super::layout::tables::Tables;
use super::leader::{Leader, Turn};
use super::read::State;
use super::write::{Pager, Pending, Work, Writer};
use super::{CollectionMut, Snapshot};
use crate::error::{Error, ErrorKind, Result};
use crate::value::tape::Tape;

/// Changes that take effect together at [`commit`](Self::commit). Dropping it, or a panic, undoes them.
///
/// A write that is refused, for a duplicate key or a value that does not fit, changes nothing, and the
/// transaction can go on. An update, deletion or import of many records that fails partway leaves one that can
/// only be dropped.
///
/// Like a mutex's guard, it stays on the thread that began it:
///
/// ```compile_fail,E0277
/// fn hand_over(tx: inlaydb::Transaction) {
///     std::thread::spawn(move || tx.commit());
/// }
/// ```
#[must_use = "dropping a transaction undoes it"]
pub struct Transaction {
    /// Its own state, with what has been laid out so far.
    snapshot: Snapshot,
    work: Work,
    /// By table. Few are touched at once, so a search is quickest.
    pub(super) pending: Vec<Pending>,
    /// Blobs that are being changed, by table and id.
    pub(super) pages: HashMap<(u64, u64), Vec<u8>>,
    /// The catalog as it was last laid out.
    before: (Arc<Definitions>, Arc<Tables>),
    pub(super) batch_bytes: usize,
    pub(super) page_bytes: usize,
    /// Set when a change stopped halfway, after which only undoing is safe.
    failure: Option<String>,
    has_changes: bool,
    is_committed: bool,
    /// Reused by each write.
    pub(super) tape: Tape,
    pub(super) document: Vec<u8>,
    pub(super) upkeep: Upkeep,
    turn: Turn,
}

impl Transaction {
    pub(crate) fn begin(mut turn: Turn) -> Result<Self> {
        let leader: Arc<Leader> = turn.leader.clone();
        let writer: &mut Writer = turn.writer()?;
        let state: State = writer.next_state(&leader.current());
        Ok(Self {
            before: (state.definitions.clone(), state.tables.clone()),
            snapshot: Snapshot::new(Arc::new(state), leader),
            work: Work::new(),
            pending: Vec::new(),
            pages: HashMap::default(),
            batch_bytes: writer.options.batch_bytes,
            page_bytes: writer.options.transaction_bytes,
            failure: None,
            has_changes: false,
            is_committed: false,
            tape: Tape::default(),
            document: Vec::new(),
            upkeep: Upkeep::default(),
            turn,
        })
    }

    /// The collection with this name, to change. It is created if there is none.
    pub fn collection(&mut self, name: &str) -> Result<CollectionMut<'_>> {
        const LONGEST_NAME: usize = 1024;
        if let Some(definition) = self.state().definitions.collections.get(name) {
            let definition: Arc<Definition> = definition.clone();
            return Ok(CollectionMut::new(self, definition));
        }
        if !(1..=LONGEST_NAME).contains(&name.len()) {
            return Err(Error::invalid(format!(
                "a collection's name must have from 1 to {LONGEST_NAME} bytes"
            )));
        }
        let definition: Definition =
            Definition { name: name.to_owned(), table: self.new_table(), ..Definition::default() };
        let definition: Arc<Definition> = self.define(definition);
        Ok(CollectionMut::new(self, definition))
    }

    /// Deletes a collection with its records and indexes. False if there was none.
    pub fn drop_collection(&mut self, name: &str) -> Result<bool> {
        let Some(definition) = self.state().definitions.collections.get(name).cloned() else {
            return Ok(false);
        };
        definition.tables().try_for_each(|table| self.drop_table(table))?;
        self.definitions_mut().collections.remove(name);
        Ok(true)
    }

    /// The store with this transaction's changes so far, to scan or query.
    pub fn read(&mut self) -> Result<&Snapshot> {
        self.flush_all().map(|()| &self.snapshot)
    }

    /// Makes the changes visible and, unless the store is relaxed, durable.
    ///
    /// After an error from the disk the commit is whole or absent when the store is reopened.
    pub fn commit(mut self) -> Result<()> {
        if !self.prepare()? {
            return Ok(());
        }
        self.with_pager(|pager| pager.writer.commit(pager.state, pager.work))?;
        self.is_committed = true;
        let leader: Arc<Leader> = self.turn.leader.clone();
        leader.publish(self.snapshot.state.clone());
        let writer: &mut Writer = self.turn.writer()?;
        if writer.wants_checkpoint() {
            // The commit stands whatever happens here. A failure is kept, and the next write reports it.
            let _ = leader.checkpoint(writer);
        }
        Ok(())
    }

    /// Ends a draft's transaction, leaving what it wrote in the file.
    pub(super) fn keep(mut self) {
        self.is_committed = true;
    }

    pub(super) fn flush_definitions(&mut self) -> Result<()> {
        if !Arc::ptr_eq(&self.state().definitions, &self.before.0)
            && self.state().definitions != self.before.0
        {
            self.with_pager(|pager| pager.store_definitions())?;
        }
        self.before.0 = self.state().definitions.clone();
        Ok(())
    }

    /// Lays out everything, and says whether there is anything to commit.
    pub(super) fn prepare(&mut self) -> Result<bool> {
        self.grow_crowded_hints()?;
        self.flush_all()?;
        self.flush_definitions()?;
        if !Arc::ptr_eq(&self.state().tables, &self.before.1) {
            self.with_pager(|pager| pager.store_tables())?;
        }
        if self.has_changes {
            self.with_pager(|pager| pager.writer.prepare(pager.state, pager.work))?;
        }
        Ok(self.has_changes)
    }

    #[inline(always)]
    pub(crate) fn state(&self) -> &State {
        &self.snapshot.state
    }

    pub(super) fn state_mut(&mut self) -> &mut State {
        Arc::make_mut(&mut self.snapshot.state)
    }

    pub(super) fn definitions_mut(&mut self) -> &mut Definitions {
        Arc::make_mut(&mut self.state_mut().definitions)
    }

    /// Adds a collection's definition, or replaces the one with its name.
    pub(crate) fn define(&mut self, definition: Definition) -> Arc<Definition> {
        let definition: Arc<Definition> = Arc::new(definition);
        self.definitions_mut().collections.insert(definition.name.clone(), definition.clone());
        definition
    }

    /// Runs a change that must not stop halfway. If it does, the transaction can only be undone.
    #[inline]
    pub(crate) fn all_or_nothing<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.check_health()?;
        let result: Result<T> = change(self);
        result.map_err(|error| self.fail(error))
    }

    /// Marks the transaction as one that must not commit.
    #[cold]
    pub(crate) fn fail(&mut self, error: Error) -> Error {
        self.failure.get_or_insert_with(|| error.to_string());
        error
    }

    #[inline(always)]
    pub(crate) fn check_health(&self) -> Result<()> {
        match &self.failure {
            None => Ok(()),
            Some(cause) => Err(Error::new(
                ErrorKind::Poisoned,
                format!("the transaction cannot go on after this failure: {cause}"),
            )),
        }
    }

    pub(super) fn with_pager(&mut self, change: impl FnOnce(&mut Pager<'_>) -> Result<()>) -> Result<()> {
        self.check_health()?;
        // It stays set if a custom layer panics and the app catches that.
        self.failure = Some(String::new());
        self.has_changes = true;
        let writer: &mut Writer = self.turn.writer()?;
        let result: Result<()> = change(&mut Pager {
            state: Arc::make_mut(&mut self.snapshot.state),
            writer,
            work: &mut self.work,
        });
        self.failure = None;
        writer.watch(result).map_err(|error| self.fail(error))
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if let (false, Ok(writer)) = (self.is_committed, self.turn.writer()) {
            writer.roll_back(&self.work);
        }
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Transaction").field(&self.state().codec.name).finish()
    }
}
