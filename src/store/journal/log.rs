//! Writing the journal's file.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Entry;
use crate::disk::{Barrier, File, NewFile};
use crate::error::Result;

/// The journal of the store at a path that has no symbolic links.
pub(crate) fn path_of(store: &Path) -> PathBuf {
    let mut path: OsString = store.into();
    path.push("-journal");
    path.into()
}

pub(crate) struct Journal {
    file: Arc<File>,
    /// Where the next entry goes.
    position: u64,
    length: u64,
}

impl Journal {
    /// Makes an empty journal for a store that has none.
    pub(crate) fn create(store: &File) -> Result<Self> {
        let file: File = store.create_beside(&path_of(store.path()))?;
        file.sync_folder(Barrier::JournalName)?;
        Ok(Self { file: Arc::new(file), position: 0, length: 0 })
    }

    /// Replaces a store's journal, in one step, with one that holds just these entries, synced.
    pub(crate) fn replace<'a>(store: &File, entries: impl Iterator<Item = &'a Entry>) -> Result<Self> {
        let new: NewFile = NewFile::create(store.disk(), &path_of(store.path()), Some(store))?;
        let bytes: Vec<u8> = Vec::from_iter(entries.map(|entry| entry.bytes.as_slice())).concat();
        new.file().write_at(0, &bytes)?;
        Ok(Self { file: new.publish(true)?, position: bytes.len() as u64, length: bytes.len() as u64 })
    }

    pub(crate) fn append(&mut self, entry: &Entry) -> Result<()> {
        // A sync is much quicker when the file's length and blocks are already on the disk. So the file is
        // grown ahead with zeros, except for entries so large that this would only double the writing.
        const LEAST_GROWTH: u64 = 4 << 10;
        const MOST_GROWTH: u64 = 1 << 20;
        const LARGE_ENTRY: usize = 32 << 10;
        let end: u64 = self.position + entry.bytes.len() as u64;
        if end > self.length && entry.bytes.len() < LARGE_ENTRY {
            let length: u64 = (end + self.length.min(MOST_GROWTH)).next_multiple_of(LEAST_GROWTH);
            self.file.write_zeros(self.length, length - self.length)?;
            self.length = length;
        }
        self.file.write_at(self.position, &entry.bytes)?;
        (self.position, self.length) = (end, self.length.max(end));
        Ok(())
    }

    pub(crate) fn sync(&self, barrier: Barrier) -> Result<()> {
        self.file.sync(barrier)
    }

    /// Starts again at the top. The old entries must all be in the store, where the root disowns them.
    pub(crate) fn rewind(&mut self) {
        self.position = 0;
    }

    pub(crate) fn remove(self) -> Result<()> {
        self.file.remove()
    }
}
