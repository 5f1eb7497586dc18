//! Writing the journal's file.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Entry;
use crate::disk::{self, Barrier, File, NewFile};
use crate::error::Result;

/// The journal of the store at a path that has no symbolic links.
pub(crate) fn path_of(store: &Path) -> PathBuf {
    let mut path: OsString = store.into();
    path.push("-journal");
    path.into()
}

/// The path for a new journal, unless recovery would not look there, or it may be another store's by now.
fn claim(store: &File) -> Result<PathBuf> {
    if store.is_at_its_path()? {
        return Ok(path_of(store.path()));
    }
    Err(disk::io_error(io::Error::other("it was moved or removed while it was open"), "write", store.path()))
}

pub(super) fn is_empty(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() == 0)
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
        let path: PathBuf = claim(store)?;
        // Recovery passes over an empty one that it may not open.
        if is_empty(&path) {
            store.disk().remove(&path).map_err(|error| disk::io_error(error, "remove", &path))?;
        }
        let file: File = store.create_beside(&path)?;
        file.sync_folder(Barrier::JournalName)?;
        Ok(Self { file: Arc::new(file), position: 0, length: 0 })
    }

    /// Replaces a store's journal, in one step, with one that holds just these entries, synced.
    pub(crate) fn replace<'a>(store: &File, entries: impl Iterator<Item = &'a Entry>) -> Result<Self> {
        let new: NewFile = NewFile::create(store.disk(), &claim(store)?, Some(store))?;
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

    pub(crate) fn length(&self) -> u64 {
        self.length
    }

    pub(crate) fn sync(&self, barrier: Barrier) -> Result<()> {
        self.file.sync(barrier)
    }

    /// Starts again at the top. The old entries must all be in the store, where the root disowns them.
    pub(crate) fn rewind(&mut self) {
        self.position = 0;
    }

    /// Removes it, unless its name has passed to another store's journal.
    pub(crate) fn remove(self) -> Result<()> {
        if self.file.is_at_its_path()? { self.file.remove() } else { Ok(()) }
    }
}
