//! What a transaction has changed so far, and how that is laid out, committed or undone.

mod indexes;
mod large;
mod rows;

use std::borrow::Cow;
use std::sync::Arc;

use self::indexes::IndexBatch;
pub(super) use self::indexes::StagedPages;
use crate::error::{Error, ErrorKind, Result};
use crate::index::record_keys::RecordKeys;
use crate::store::changes::ChangeSet;
use crate::store::layout::definitions::{Definition, Definitions};
use crate::store::layout::tables::Tables;
use crate::store::sharing::WriterGuard;
use crate::store::snapshot::{Snapshot, State};
use crate::store::space::{Appending, Pager, Pending, WriteSet};
use crate::value::tape::Tape;
use crate::view::Splicer;

const PANICKED: &str = "a panic stopped a change halfway";

pub(crate) struct Staging {
    /// Its own state, with what has been laid out so far.
    snapshot: Snapshot,
    write_set: WriteSet,
    pub(super) changes: ChangeSet,
    /// By table. Few are touched at once, so a search is quickest.
    pending: Vec<Pending>,
    /// Rows that have left `pending`, and that the state does not have yet.
    pub(crate) appending: Option<Appending>,
    /// By index, with the memory that they take and may take.
    index_batches: Vec<IndexBatch>,
    index_bytes: usize,
    pub(super) most_index_bytes: usize,
    /// The catalog as it was last laid out.
    before: (Arc<Definitions>, Arc<Tables>),
    batch_bytes: usize,
    /// Set when a change stopped halfway, after which only undoing is safe.
    failure: Option<Cow<'static, str>>,
    /// How many changes have begun and not returned. A panic that the app catches leaves some.
    pub(super) open_changes: u32,
    has_changes: bool,
    /// Reused by each write.
    pub(super) tape: Tape,
    pub(super) document: Vec<u8>,
    pub(super) splicer: Option<Box<Splicer>>,
    /// A record's keys before and after a write, for each index.
    pub(super) keys: Vec<(RecordKeys, RecordKeys)>,
    /// Whether a key has outgrown its hints. They are then left until the commit, which builds them once.
    has_crowded_hints: bool,
    guard: WriterGuard,
}

impl Staging {
    pub(crate) fn begin(mut guard: WriterGuard) -> Result<Self> {
        let handle = guard.handle.clone();
        let state = guard.next_state()?;
        let writer = guard.writer()?;
        Ok(Self {
            before: (state.definitions.clone(), state.tables.clone()),
            snapshot: Snapshot::new(Arc::new(state), None, handle),
            write_set: WriteSet::new(writer.commits.longest),
            changes: ChangeSet::default(),
            pending: Vec::new(),
            appending: None,
            index_batches: Vec::new(),
            index_bytes: 0,
            most_index_bytes: writer.storage.options.transaction_bytes,
            batch_bytes: writer.storage.options.batch_bytes,
            failure: None,
            open_changes: 0,
            has_changes: false,
            tape: Tape::default(),
            document: Vec::new(),
            splicer: None,
            keys: Vec::new(),
            has_crowded_hints: false,
            guard,
        })
    }

    /// The store with the changes so far.
    pub(super) fn read(&mut self) -> Result<&Snapshot> {
        self.flush_all().map(|()| &self.snapshot)
    }

    /// Makes what has been prepared a commit.
    pub(super) fn commit(mut self) -> Result<()> {
        if !self.has_changes {
            // It may have read a commit that is still waiting for its sync.
            return self.guard.finish();
        }
        self.guard.commit(&mut self.snapshot.state, &mut self.write_set, &mut self.changes)
    }

    /// Ends a bulk builder's transaction, and leaves what it wrote in the file.
    pub(crate) fn keep(mut self) -> Result<()> {
        self.with_pager(|pager| pager.settle())?;
        self.guard.finish()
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

    /// Lays out everything.
    pub(crate) fn prepare(&mut self) -> Result<()> {
        if self.open_changes > 0 {
            self.failure.get_or_insert_with(|| PANICKED.into());
        }
        self.update_indexes()?;
        self.grow_crowded_hints()?;
        self.flush_all()?;
        self.flush_definitions()?;
        if self.has_changes {
            self.with_pager(|pager| pager.clear_the_end())?;
        }
        if !Arc::ptr_eq(&self.state().tables, &self.before.1) {
            self.with_pager(|pager| pager.store_tables())?;
        }
        if self.has_changes {
            self.with_pager(|pager| pager.store_free_space())?;
        }
        Ok(())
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
        let definition = Arc::new(definition);
        self.definitions_mut().collections.insert(definition.clone());
        definition
    }

    /// Runs a change that must not stop halfway. If it does, the transaction can only be undone.
    #[inline]
    pub(crate) fn all_or_nothing<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.check_health()?;
        self.open_changes += 1;
        let result = change(self);
        self.open_changes -= 1;
        result.map_err(|error| self.fail(error))
    }

    /// Marks the transaction as one that must not commit.
    #[cold]
    pub(crate) fn fail(&mut self, error: Error) -> Error {
        self.failure.get_or_insert_with(|| error.to_string().into());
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

    pub(crate) fn with_pager<T>(&mut self, change: impl FnOnce(&mut Pager<'_>) -> Result<T>) -> Result<T> {
        self.finish_appending()?;
        // It stays set if a custom layer panics and the app catches that.
        self.failure = Some(PANICKED.into());
        self.has_changes = true;
        let (state, storage) = (Arc::make_mut(&mut self.snapshot.state), &mut self.guard.writer()?.storage);
        let result = change(&mut Pager { state, storage, write_set: &mut self.write_set });
        self.failure = None;
        result.map_err(|error| self.fail(error))
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        if let Some(writer) = self.guard.unfinished() {
            self.appending.take().into_iter().for_each(|appending| appending.abandon(&writer.storage.file));
            writer.roll_back(&self.write_set);
        }
    }
}
