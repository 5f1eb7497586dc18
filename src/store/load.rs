//! Opening a store's file under its locks, and reading its last commit.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Options;
use super::codec::{self, Codec};
use super::journal::{self, Entry, Reader};
use super::layout::header::{Fault, Header, MAGIC, VERSION};
use super::layout::root::Root;
use super::layout::{DATA_START, HEADERS, ROOTS};
use super::read::State;
use crate::disk::{self, File, Lock, Mode, NewFile};
use crate::error::{Error, ErrorKind, Result};

/// Who else may have the file open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// Anyone.
    Read,
    /// Any number of readers.
    Write,
    /// No one.
    Alone,
}

/// Opens and locks the file that is at `path` once the locks are had. `None` if there is none.
pub(crate) fn open_file(path: &Path, options: &Options, access: Access) -> Result<Option<File>> {
    let start: Instant = Instant::now();
    let patience = || options.timeout.saturating_sub(start.elapsed());
    let busy = |why: &str| Error::new(ErrorKind::Busy, format!("{} is {why}", path.display()));
    loop {
        let Some(file) = File::open(&options.disk, &resolve(path)?, access != Access::Read)? else {
            return Ok(None);
        };
        if !file.metadata()?.is_file() {
            return Err(Error::new(
                ErrorKind::NotAStore,
                format!("{} is not a regular file", path.display()),
            ));
        }
        match access {
            Access::Alone if !file.lock(Lock::Open, Mode::Exclusive, patience())? => {
                return Err(busy("in use"));
            }
            Access::Alone => {}
            _ if !file.lock(Lock::Open, Mode::Shared, patience())? => return Err(busy("being compacted")),
            _ => {}
        }
        let is_locked: bool =
            access == Access::Read || file.lock(Lock::Writer, Mode::Exclusive, patience())?;
        // A compaction, or someone restoring a backup, may have replaced the file during either wait.
        if file.is_at_its_path()? {
            return if is_locked { Ok(Some(file)) } else { Err(busy("locked by another writer")) };
        }
    }
}

/// The absolute path with no symbolic links, of a file that need not exist. The journal lies beside that.
pub(crate) fn resolve(path: &Path) -> Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut target: PathBuf =
        std::path::absolute(path).map_err(|error| disk::io_error(error, "open", path))?;
    for _ in 0..MOST_LINKS {
        match (target.canonicalize(), target.read_link()) {
            (Ok(resolved), _) => return Ok(resolved),
            (_, Ok(link)) => target = target.parent().map_or(link.clone(), |folder| folder.join(&link)),
            _ => break,
        }
    }
    Ok(target)
}

/// Makes an empty store, unless another process gets there first.
pub(crate) fn create_file(path: &Path, options: &Options) -> Result<Option<Codec>> {
    let (codec, target): (Codec, PathBuf) = (Codec::create(path, options)?, resolve(path)?);
    NewFile::clear_leftovers(&options.disk, &target);
    let new: NewFile = NewFile::create(&options.disk, &target, None)?;
    new.file().write_at(0, &codec.header.prologue(codec.signed(Root::empty())))?;
    match new.publish(false) {
        Err(error) if error.kind() == ErrorKind::Duplicate => Ok(None),
        result => result.map(|_| Some(codec)),
    }
}

pub(crate) fn no_such_store(path: &Path) -> Error {
    Error::not_found(format!("{}: no such store", path.display()))
}

/// Reads the header, and says what the file is if it is not a whole store of this version.
pub(crate) fn read_header(path: &Path, file: &File) -> Result<Header> {
    let (start, name): (Vec<u8>, _) = (file.read_at(0, DATA_START)?, path.display());
    let not_a_store = |why: &str| Err(Error::new(ErrorKind::NotAStore, format!("{name} is {why}")));
    let is_short: bool = (start.len() as u64) < DATA_START;
    match Header::read(&start, 0) {
        _ if start.is_empty() => not_a_store("empty, and so not an inlaydb store"),
        Err(_) if Header::read(&start, 1).is_ok() => {
            Err(codec::damaged(name, HEADERS[0], "the header", "it differs from its copy"))
        }
        Err(Fault::Version(version)) => Err(Error::new(
            ErrorKind::Unsupported,
            format!(
                "{name} has format version {version}, but this inlaydb reads version {VERSION}; a newer one is needed"
            ),
        )),
        Err(Fault::Foreign) if !MAGIC.starts_with(&start) => not_a_store("not an inlaydb store"),
        _ if is_short => Err(truncated(name, start.len() as u64, DATA_START)),
        Ok(header) => Ok(header),
        Err(_) => Err(codec::damaged(name, HEADERS[0], "the header", "checksum mismatch")),
    }
}

pub(crate) fn truncated(name: impl std::fmt::Display, length: u64, needed: u64) -> Error {
    codec::damaged(
        name,
        length,
        "its end",
        format_args!("the file is truncated, and should have at least {needed} bytes"),
    )
}

/// Keeps checkpoints out until it is unlocked. One in progress is waited for, as it always ends.
pub(crate) fn lock_for_reading(file: &File, options: &Options) -> Result<()> {
    const LONGEST_CHECKPOINT: Duration = Duration::from_secs(60);
    if file.lock(Lock::Readers, Mode::Shared, options.timeout.max(LONGEST_CHECKPOINT))? {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Busy, format!("{} is locked by a checkpoint", file.path().display())))
}

/// The root and its spare, each if it is intact.
pub(crate) fn read_roots(file: &File) -> Result<[Option<Root>; 2]> {
    let start: Vec<u8> = file.read_at(0, DATA_START)?;
    Ok([0, 1].map(|copy| Root::read(&start, copy)))
}

/// A store's last commit, and what it was put together from.
pub(crate) struct Loaded {
    pub(crate) state: State,
    pub(crate) roots: [Option<Root>; 2],
    /// The commits that the journal adds to the root.
    pub(crate) entries: Vec<Entry>,
    pub(crate) journal: Option<Reader>,
}

/// Reads the root, and the journal into an overlay. No checkpoint may run meanwhile.
pub(crate) fn load(codec: &Arc<Codec>, file: &File) -> Result<Loaded> {
    let roots: [Option<Root>; 2] = read_roots(file)?;
    let Some(root) = roots[0].or(roots[1]) else {
        return Err(codec::damaged(&codec.name, ROOTS[0], "the root", "checksum mismatch in both copies"));
    };
    let length: u64 = file.len()?;
    if length < root.end {
        return Err(truncated(&codec.name, length, root.end));
    }
    let mut state: State = State::bare(codec.clone(), file, root, root.end)?;
    let mut journal: Option<Reader> = Reader::open(file)?;
    let entries: Vec<Entry> =
        journal.as_mut().map_or(Ok(Vec::new()), |journal| journal.read_all(codec.file_id(), root))?;
    check_checkpoint(file, roots, &entries)?;
    journal::apply(&mut state, file, &entries)?;
    state.load_catalog()?;
    Ok(Loaded { state, roots, entries, journal })
}

/// An error if a checkpoint was cut short and `entries` cannot complete it. The file may then hold parts of
/// two commits, each with a right checksum.
pub(crate) fn check_checkpoint(file: &File, roots: [Option<Root>; 2], entries: &[Entry]) -> Result<()> {
    match (entries.last().map(|entry| entry.root).or(roots[0]), roots[1]) {
        (Some(last), Some(spare)) if last.sequence < spare.sequence => Err(codec::damaged(
            file.path().display(),
            ROOTS[0],
            "the root",
            format_args!(
                "commit {} is partly written, and the rest should be in {}",
                last.sequence + 1,
                journal::path_of(file.path()).display()
            ),
        )),
        _ => Ok(()),
    }
}
