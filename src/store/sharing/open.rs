//! Opening or creating a store's file under its locks.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::disk::{self, File, Lock, Mode, NewFile};
use crate::error::{Error, ErrorKind, Result};
use crate::layer;
use crate::store::Options;
use crate::store::codec::{self, Codec};
use crate::store::commit::load::truncated;
use crate::store::journal;
use crate::store::layout::header::{Fault, Header, MAGIC, NEWEST_VERSION};
use crate::store::layout::root::Root;
use crate::store::layout::{DATA_START, HEADERS};

/// Who else may have the file open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// Anyone.
    Read,
    /// Any number of readers, and other writers if they and this one are all shared.
    Write,
    /// No one.
    Alone,
}

/// Opens and locks the file that is at `path` once the locks are had. `None` if there is none.
pub(crate) fn open_file(path: &Path, options: &Options, access: Access) -> Result<Option<File>> {
    let start = Instant::now();
    let patience = || options.timeout.saturating_sub(start.elapsed());
    let mut opened = None;
    // A store that is replaced just once must not be `Busy`, however short the timeout.
    let mut is_done = || {
        let resolved = resolve(path)?;
        opened = match File::open(&options.disk, &resolved, access != Access::Read) {
            Ok(Some(file)) => match lock_file(path, file, options, access, patience)? {
                None => return Ok(false),
                locked => locked,
            },
            // On Windows, a file that is being replaced can resolve to a name that it has on its way out.
            _ if cfg!(windows) && resolve(path)? != resolved => return Ok(false),
            missing => missing?,
        };
        Ok(true)
    };
    if is_done()? || disk::poll(patience(), is_done)? {
        return Ok(opened);
    }
    Err(busy(path, if access == Access::Alone { "in use" } else { "being compacted" }))
}

/// `None` if it is worth opening the path again.
fn lock_file(
    path: &Path,
    file: File,
    options: &Options,
    access: Access,
    patience: impl Fn() -> Duration,
) -> Result<Option<File>> {
    if !file.metadata()?.is_file() {
        return Err(Error::new(ErrorKind::NotAStore, format!("{} is not a regular file", path.display())));
    }
    if !file.enter(if access == Access::Alone { Mode::Exclusive } else { Mode::Shared }, patience())? {
        return Ok(None);
    }
    let is_shared = access == Access::Write && options.is_shared;
    let mode = if is_shared { Mode::Shared } else { Mode::Exclusive };
    let is_locked = access == Access::Read
        || file.lock(Lock::SilentWriter, Mode::Shared, patience())?
            && file.lock(Lock::Writers, mode, patience())?;
    if (access == Access::Read || is_shared) && !file.lock(Lock::Observers, Mode::Shared, patience())? {
        return Err(busy(path, "locked by another program"));
    }
    // A compaction, or someone restoring a backup, may have replaced the file during either wait.
    if !file.is_at_its_path()? {
        return Ok(None);
    }
    file.clear_guard();
    if is_locked { Ok(Some(file)) } else { Err(busy(path, ANOTHER_WRITER)) }
}

const ANOTHER_WRITER: &str = "locked by another writer; to take turns, every handle that writes must be opened with Options::shared(true)";

pub(super) fn busy(path: &Path, why: &str) -> Error {
    Error::new(ErrorKind::Busy, format!("{} is {why}", path.display()))
}

/// The absolute path with no symbolic links, of a file that need not exist. The journal lies beside that.
pub(crate) fn resolve(path: &Path) -> Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut target = std::path::absolute(path).map_err(|error| disk::io_error(error, "open", path))?;
    for _ in 0..MOST_LINKS {
        match (disk::canonicalize(&target), target.read_link()) {
            (Ok(resolved), _) => return Ok(resolved),
            (_, Ok(link)) => target = target.parent().map_or(link.clone(), |folder| folder.join(&link)),
            _ => break,
        }
    }
    Ok(target)
}

/// Makes an empty store, unless another process gets there first. It takes the place of `empty`, a file of no
/// bytes, such as `mktemp` makes.
pub(crate) fn create_file(path: &Path, options: &Options, empty: Option<File>) -> Result<Option<Codec>> {
    let target = resolve(path)?;
    if let Some(file) = &empty {
        // Two handles that both waited with their shared locks would wait for ever.
        [Lock::Writers, Lock::Open].into_iter().for_each(|lock| file.unlock(lock));
        if !file.enter(Mode::Exclusive, options.timeout)? || !file.is_at_its_path()? || file.len()? > 0 {
            // Otherwise rivals could go on getting in each other's way.
            drop(empty);
            std::thread::sleep(Duration::from_millis(u64::from_le_bytes(layer::random()?) % 16));
            return Ok(None);
        }
    }
    match File::open(&options.disk, &journal::path_of(&target), false) {
        // A store that another process has just made may be writing its journal.
        _ if empty.is_none() && options.disk.metadata(&target).is_ok() => return Ok(None),
        Ok(Some(journal)) => journal::check_disposable(&journal, None)?,
        Err(error) if error.io_kind() == Some(io::ErrorKind::InvalidFilename) => return Err(error),
        _ => {}
    }
    let codec = Codec::create(path, options)?;
    NewFile::clear_leftovers(&options.disk, &target);
    let new = NewFile::create(&options.disk, &target, empty.as_ref())?;
    empty.iter().try_for_each(|empty| new.file().copy_attributes(empty))?;
    new.file().write_at(0, &codec.header.prologue(codec.signed(Root::empty())))?;
    let published = match empty {
        Some(empty) => new.replace(Arc::new(empty), ()),
        None => new.publish(),
    };
    match published {
        Err(error) if error.kind() == ErrorKind::Duplicate => Ok(None),
        result => result.map(|_| Some(codec)),
    }
}

/// Whether a file has no bytes, and no journal beside it shows that it once had.
pub(crate) fn is_blank(file: &File) -> Result<bool> {
    Ok(file.len()? == 0 && file.disk().metadata(&journal::path_of(file.path())).is_err())
}

pub(crate) fn no_such_store(path: &Path) -> Error {
    Error::not_found(format!("{}: no such store", path.display()))
}

/// Reads the header, and says what the file is if it is not a whole store of this version.
pub(crate) fn read_header(path: &Path, file: &File) -> Result<Header> {
    let (start, name) = (file.read_at(0, DATA_START)?, path.display());
    let not_a_store = |why: &str| Err(Error::new(ErrorKind::NotAStore, format!("{name} is {why}")));
    let is_short = (start.len() as u64) < DATA_START;
    match Header::read(&start, 0) {
        _ if start.is_empty() => not_a_store("empty, and so not an inlaydb store"),
        Err(_) if !is_short && let Some(header) = Header::after_torn_upgrade(&start) => Ok(header),
        Err(_) if Header::read(&start, 1).is_ok() => {
            Err(codec::damaged(name, HEADERS[0], "the header", "it differs from its copy"))
        }
        Err(Fault::Version(version)) => Err(Error::new(
            ErrorKind::Unsupported,
            format!(
                "{name} has format version {version}, but this inlaydb reads up to version {NEWEST_VERSION}; a newer one is needed"
            ),
        )),
        Err(Fault::Foreign) if !MAGIC.starts_with(&start) => not_a_store("not an inlaydb store"),
        _ if is_short => Err(truncated(name, start.len() as u64, DATA_START)),
        Ok(header) => Ok(header),
        Err(_) => Err(codec::damaged(name, HEADERS[0], "the header", "checksum mismatch")),
    }
}

/// Keeps checkpoints out until it is unlocked. One in progress is waited for, as it always ends.
pub(crate) fn lock_for_reading(file: &File, options: &Options) -> Result<()> {
    const LONGEST_CHECKPOINT: Duration = Duration::from_secs(60);
    // One that is waiting goes first, or a stream of readers would keep it out for ever.
    let enter =
        || Ok(!file.is_locked(Lock::Checkpoint)? && file.lock(Lock::Readers, Mode::Shared, Duration::ZERO)?);
    if disk::poll(options.timeout.max(LONGEST_CHECKPOINT), enter)? {
        return Ok(());
    }
    Err(busy(file.path(), "locked by a checkpoint"))
}
