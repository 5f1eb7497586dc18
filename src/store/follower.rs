//! A read-only handle, which follows a writer that may be in another process.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Options;
use super::codec::Codec;
use super::journal::{self, Entry, Reader};
use super::layout::root::Root;
use super::load::{self, Loaded};
use super::read::{Snapshot, State};
use crate::disk::{File, Lock};
use crate::error::Result;

pub(crate) struct Follower {
    pub(crate) file: File,
    options: Options,
    codec: Arc<Codec>,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    /// The readers' lock is held while this is not 0.
    snapshots: usize,
    seen: Option<Seen>,
}

/// The last commit read, and where it was read from.
struct Seen {
    state: Arc<State>,
    roots: [Option<Root>; 2],
    journal: Option<Reader>,
}

/// One snapshot's share of the readers' lock.
struct Lease(Arc<Follower>);

impl Follower {
    pub(crate) fn new(file: File, codec: Arc<Codec>, options: Options) -> Self {
        Self { file, options, codec, progress: Mutex::default() }
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn read(self: &Arc<Self>) -> Result<Snapshot> {
        let lease: Lease = self.lease()?;
        let state: Arc<State> = {
            let mut progress: MutexGuard<'_, Progress> = self.progress();
            let seen: Seen = self.catch_up(progress.seen.take())?;
            progress.seen.insert(seen).state.clone()
        };
        Ok(Snapshot::new(state, Arc::new(lease)))
    }

    fn lease(self: &Arc<Self>) -> Result<Lease> {
        let mut progress: MutexGuard<'_, Progress> = self.progress();
        if progress.snapshots == 0 {
            load::lock_for_reading(&self.file, &self.options)?;
        }
        progress.snapshots += 1;
        Ok(Lease(self.clone()))
    }

    fn catch_up(&self, seen: Option<Seen>) -> Result<Seen> {
        // With the same roots and the same journal, the file is as it was and the journal has only grown.
        if let Some(mut seen) = seen
            && seen.roots == load::read_roots(&self.file)?
        {
            match &mut seen.journal {
                None if Reader::open(&self.file)?.is_none() => return Ok(seen),
                Some(reader) if reader.file.is_at_its_path()? => {
                    let entries: Vec<Entry> = reader.read_on(self.codec.file_id(), seen.state.root)?;
                    if !entries.is_empty() {
                        let state: &mut State = Arc::make_mut(&mut seen.state);
                        journal::apply(state, &self.file, &entries)?;
                        state.load_catalog()?;
                    }
                    return Ok(seen);
                }
                _ => {}
            }
        }
        let Loaded { state, roots, journal, .. } = load::load(&self.codec, &self.file)?;
        Ok(Seen { state: Arc::new(state), roots, journal })
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut progress: MutexGuard<'_, Progress> = self.0.progress();
        progress.snapshots -= 1;
        if progress.snapshots == 0 {
            self.0.file.unlock(Lock::Readers);
        }
    }
}
