//! The store that an app opens.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::codec::Codec;
use super::journal::{self, Reader};
use super::options::Options;
use super::sharing::open::{self, Access};
use super::sharing::{Handle, WriterGuard};
use super::shrink;
use super::snapshot::Snapshot;
use super::stats::Stats;
use super::transaction::Transaction;
use super::watcher::Watcher;
use crate::disk::{File, Lock, MemoryDisk, Mode};
use crate::error::Result;

/// An open store. Clones share it, on any thread.
///
/// It closes when the last clone, snapshot, transaction and watcher have been dropped. The one file then holds
/// everything, unless another process is still reading an older commit.
///
/// A child that is forked while it is open must open the store anew. Its copy refuses to be used, and dropping
/// that does nothing.
#[derive(Clone)]
pub struct Store {
    handle: Arc<Handle>,
}

impl Options {
    /// Opens the store at `path`, recovering it if its last writer did not close it. A handle that may create
    /// a store takes a file of no bytes as a new one.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        self.open_for(path.as_ref(), if self.is_read_only { Access::Read } else { Access::Write })
    }

    pub(crate) fn open_for(&self, path: &Path, access: Access) -> Result<Store> {
        const MOST_CREATIONS: usize = 16;
        let (mut created, mut found) = (None, open::open_file(path, self, access)?);
        // Another process may win the race to create it, fail, and remove it again.
        for _ in 0..MOST_CREATIONS {
            if !self.may_create
                || access != Access::Write
                || !found.as_ref().map_or(Ok(true), open::is_blank)?
            {
                break;
            }
            created = open::create_file(path, self, found)?;
            found = open::open_file(path, self, access)?;
        }
        let file = found.ok_or_else(|| open::no_such_store(path))?;
        let header = open::read_header(path, &file)?;
        // Deriving a key from a passphrase is slow on purpose, so it is not done twice.
        let codec = match created {
            Some(codec) if codec.header == header => codec,
            _ => Codec::open(path, header, self)?,
        };
        let options = Self { is_shared: self.is_shared && access == Access::Write, ..self.clone() };
        Ok(Store { handle: Handle::open(Arc::new(file), Arc::new(codec), options)? })
    }
}

impl Store {
    /// Opens the store at `path` to read and write, and creates it if there is none.
    /// [`Options`] has the other ways.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open(path)
    }

    /// A new store that has no file, and is gone once it is closed. It behaves as any other, and
    /// [`backup`](crate::maintain::backup) can save it.
    pub fn in_memory() -> Result<Self> {
        Options { disk: Arc::new(MemoryDisk::default()), ..Options::new() }.open(":memory:")
    }

    /// A snapshot of the last commit. It does not wait for a transaction, nor make one wait. It waits for the end
    /// of a checkpoint that another handle is running.
    #[inline]
    pub fn read(&self) -> Result<Snapshot> {
        self.handle.read()
    }

    /// Begins a transaction, after those that other threads have begun or asked for. One on this thread is an error.
    ///
    /// A [shared](Options::shared) handle also waits for other handles' transactions, and is `Busy` after the
    /// [timeout](Options::timeout).
    pub fn write(&self) -> Result<Transaction> {
        Transaction::begin(self.lock_writer()?)
    }

    /// As [`write`](Self::write), but `Busy` if the transaction cannot begin within this time.
    pub fn write_timeout(&self, timeout: Duration) -> Result<Transaction> {
        Transaction::begin(self.handle.lock_writer(Some(timeout))?)
    }

    /// Starts to watch the commits that any handle or process makes from now on.
    pub fn watch(&self) -> Result<Watcher> {
        Watcher::new(&self.handle)
    }

    /// Makes every commit durable, which only a [relaxed](Options::relaxed) store needs. It is an error if the
    /// store's files have been moved or removed.
    pub fn sync(&self) -> Result<()> {
        self.handle.sync()
    }

    /// Gives nearly all free space back to the file system, and returns how many bytes that is.
    ///
    /// It moves records in short transactions, so others can go on reading and writing. If a snapshot from before
    /// is still held, the file is cut by the first checkpoint after that has been dropped. On Windows it is cut when
    /// the last handle closes.
    pub fn shrink(&self) -> Result<u64> {
        shrink::shrink(&self.handle)
    }

    /// Drops this handle, and reports any failure that dropping alone would hide. Commits are safe either way.
    pub fn close(self) -> Result<()> {
        match Arc::try_unwrap(self.handle) {
            Ok(mut handle) => handle.close(),
            Err(handle) if handle.file().is_writable() => handle.sync(),
            Err(_) => Ok(()),
        }
    }

    /// Closes a store and deletes its file, if nothing was ever committed to it and no other handle or process
    /// has it open. False if it stays. This undoes a creation whose first transaction failed.
    pub fn remove_if_unused(self) -> Result<bool> {
        let file = self.file().clone();
        // Whoever waits for this lock looks again, once it has it, at what the path names.
        let is_alone = file.is_writable()
            && Arc::strong_count(&self.handle) == 1
            && file.lock(Lock::Open, Mode::Exclusive, Duration::ZERO)?
            && file.is_at_its_path()?;
        let is_unused = is_alone
            && self
                .read()
                .map(|last| last.state.root.sequence == 0 && last.state.definitions.collections.is_empty())?;
        if is_unused {
            // A file that is mapped may not be removable. It keeps its locks.
            drop(self);
            // A first commit that failed may have made the journal.
            Reader::open(&file)?.iter().try_for_each(|journal| journal.file.remove())?;
            file.remove()?;
        }
        Ok(is_unused)
    }

    /// Where the store at `path` has its journal, whether or not either exists. That is beside the file that any
    /// symbolic links lead to, under its name with `-journal` added. A very long name is shortened first.
    pub fn journal_path(path: impl AsRef<Path>) -> Result<PathBuf> {
        open::resolve(path.as_ref()).map(|file| journal::path_of(&file))
    }

    /// Whether the file was copied or moved without the journal that belongs with it. It then holds the store as
    /// of its last checkpoint, and later commits are missing. Put the journal beside it before anything is written.
    pub fn is_journal_missing(&self) -> bool {
        self.handle.lacks_journal()
    }

    /// Sizes, and what the oldest snapshot holds back.
    pub fn stats(&self) -> Result<Stats> {
        Ok(Stats::new(&self.read()?.state, self.handle.oldest_snapshot()))
    }

    /// The methods of its layers, innermost first.
    pub fn layers(&self) -> impl Iterator<Item = &str> {
        self.codec().layers.methods()
    }

    pub(crate) fn codec(&self) -> &Arc<Codec> {
        self.handle.codec()
    }

    pub(crate) fn file(&self) -> &Arc<File> {
        self.handle.file()
    }

    pub(crate) fn lock_writer(&self) -> Result<WriterGuard> {
        self.handle.lock_writer(None)
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Store").field(&self.codec().name).finish()
    }
}
