//! What the one handle that writes keeps between transactions, and how it commits.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{FreeSpace, Pager, Work};
use crate::disk::{Barrier, File};
use crate::error::{Error, ErrorKind, Result};
use crate::layer;
use crate::store::Options;
use crate::store::journal::{Entry, Journal};
use crate::store::layout::root::Root;
use crate::store::read::State;

pub(crate) struct Writer {
    pub(crate) file: Arc<File>,
    pub(crate) options: Options,
    /// Made at the first commit, so that a handle that only reads leaves no trace.
    pub(super) journal: Option<Journal>,
    /// The commits that are not yet written in place, each with the memory that it holds.
    pub(super) log: VecDeque<(Entry, u64)>,
    pub(super) log_weight: u64,
    /// The last commit that is known to be on the disk.
    pub(super) synced_through: u64,
    /// The last commit made.
    pub(super) committed: Root,
    stamp: u64,
    pub(super) serial: u64,
    pub(super) file_length: u64,
    pub(super) free_space: Option<FreeSpace>,
    /// Why the handle can no longer write. After a failed write or sync, what the disk holds is unknown.
    failure: Option<String>,
    pub(super) scratch: Vec<u8>,
}

impl Writer {
    pub(crate) fn new(file: Arc<File>, options: Options, committed: Root) -> Result<Self> {
        Ok(Self {
            file_length: file.len()?,
            file,
            options,
            journal: None,
            log: VecDeque::new(),
            log_weight: 0,
            synced_through: committed.sequence,
            committed,
            stamp: u64::from_le_bytes(layer::random()?),
            serial: committed.serial,
            free_space: None,
            failure: None,
            scratch: Vec::new(),
        })
    }

    pub(crate) fn check_health(&self) -> Result<()> {
        match &self.failure {
            None => Ok(()),
            Some(cause) => Err(Error::new(
                ErrorKind::Poisoned,
                format!(
                    "{} must be reopened before it is written again, after this failure: {cause}",
                    self.file.path().display()
                ),
            )),
        }
    }

    /// Refuses further writes if `result` is a failure of the disk.
    pub(crate) fn watch<T>(&mut self, result: Result<T>) -> Result<T> {
        result.inspect_err(|error| {
            if error.kind() == ErrorKind::Io {
                self.failure.get_or_insert_with(|| error.to_string());
            }
        })
    }

    /// The state that a transaction starts from: the last commit's, under the next commit's name.
    pub(crate) fn next_state(&self, current: &State) -> State {
        let mut state: State = current.clone();
        state.root = Root { sequence: current.root.sequence + 1, stamp: self.stamp, ..current.root };
        state
    }

    /// Lengthens the file now, so that a full disk fails the commit and not a later checkpoint.
    pub(super) fn reserve(&mut self, end: u64) -> Result<()> {
        let start: u64 = self.file_length;
        self.file_length = start.max(end);
        self.file.write_zeros(start, end.saturating_sub(start))
    }

    /// Cuts off what was written past the last commit.
    pub(super) fn trim(&mut self) -> Result<()> {
        if self.file_length > self.committed.end {
            self.file.set_len(self.committed.end)?;
            self.file_length = self.committed.end;
        }
        Ok(())
    }

    /// Undoes a transaction that did not reach the journal. Nothing may borrow from its state.
    pub(crate) fn roll_back(&mut self, work: &Work) {
        if work.has_changed_free_space {
            self.free_space = None;
        }
        let trimmed: Result<()> = self.trim();
        // The failure is kept, and the next transaction reports it.
        let _ = self.watch(trimmed);
    }

    /// Finishes a transaction's writes to the store's own file.
    pub(crate) fn prepare(&mut self, state: &mut State, work: &mut Work) -> Result<()> {
        let mut pager: Pager<'_> = Pager { state, writer: self, work };
        pager.store_free_space()?;
        pager.settle()
    }

    /// Makes a prepared transaction a commit.
    pub(crate) fn commit(&mut self, state: &mut State, work: &mut Work) -> Result<()> {
        const LARGEST_SCRATCH: usize = 1 << 20;
        if work.is_large() {
            self.file.sync(Barrier::Tail)?;
        }
        let journal: &mut Journal = match &mut self.journal {
            Some(journal) => journal,
            absent => absent.insert(Journal::create(&self.file)?),
        };
        let weight: u64 = work.weight() as u64;
        state.root = state.codec.signed(state.root);
        let entry: Entry = Entry::finish(
            std::mem::take(&mut work.entry),
            state.codec.file_id(),
            state.root,
            self.committed.stamp,
            self.synced_through,
        );
        // From here on the entry may be read, even if writing it fails, so the end must not be cut back.
        self.committed = state.root;
        journal.append(&entry)?;
        if !self.options.is_relaxed {
            journal.sync(Barrier::Commit)?;
            self.synced_through = state.root.sequence;
        }
        state.journaled_bytes += entry.bytes.len() as u64;
        self.log.push_back((entry, weight));
        self.log_weight += weight;
        self.scratch.clear();
        self.scratch.shrink_to(LARGEST_SCRATCH);
        Ok(())
    }

    /// Puts every commit on the disk.
    pub(crate) fn sync(&mut self, barrier: Barrier) -> Result<()> {
        if let Some(journal) = self.journal.as_ref().filter(|_| self.synced_through < self.committed.sequence)
        {
            journal.sync(barrier)?;
            self.synced_through = self.committed.sequence;
        }
        Ok(())
    }
}
