//! Where data goes: standard output, or a file that appears whole or not at all.

use std::fmt::Display;
use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use inlaydb::Value;
use tempfile::{NamedTempFile, TempPath};

use crate::failure::{Failure, Outcome, Place};
use crate::{access, input, signals, terminal};

/// Buffered output. Its errors name it.
pub struct Output {
    buffer: BufWriter<Sink>,
    /// The file being written, and the name that it gets at the end.
    replacement: Option<(TempPath, PathBuf)>,
    pub is_terminal: bool,
}

struct Sink {
    file: File,
    name: PathBuf,
    /// Ctrl-C stops a file that can still be taken back, but not the report of what has been committed.
    is_temporary: bool,
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_temporary {
            signals::check()?;
        }
        Ok(self.file.write(bytes).cannot("write", &self.name)?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Output {
    fn new(file: File, name: &Path, replacement: Option<(TempPath, PathBuf)>) -> Self {
        let is_terminal: bool = file.is_terminal();
        let capacity: usize = if is_terminal { 1 << 10 } else { 1 << 16 };
        Self {
            buffer: BufWriter::with_capacity(
                capacity,
                Sink { file, name: name.to_owned(), is_temporary: replacement.is_some() },
            ),
            replacement,
            is_terminal,
        }
    }

    pub fn standard() -> Outcome<Self> {
        Ok(Self::new(standard_output()?, Path::new("standard output"), None))
    }

    /// Writes to `path`, unless that would harm `store`.
    pub fn file(path: &Path, store: &Path) -> Outcome<Self> {
        if path == input::STANDARD {
            return Self::standard();
        }
        refuse_overwriting(path, store)?;
        if access::is_store(path) {
            return Err(Failure::new(format!("{} is a store, and is not overwritten", path.display())));
        }
        // Opening it also proves that it may be written, which renaming over it would not.
        let mode: Option<Permissions> = match OpenOptions::new().append(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            opened => {
                let file: File = opened.cannot("write", path)?;
                let metadata: Metadata = file.metadata()?;
                if is_same(Ok(metadata.clone()), standard_output()?.metadata()) {
                    return Self::standard();
                }
                if !metadata.is_file()
                    || ["/dev/fd", "/dev/stderr", "/proc"].iter().any(|open| path.starts_with(open))
                {
                    return Ok(Self::new(file, path, None));
                }
                Some(metadata.permissions())
            }
        };
        signals::defer();
        let target: PathBuf = resolve(path);
        let (file, temporary): (File, TempPath) =
            create_beside(&target, mode).cannot("write", path)?.into_parts();
        Ok(Self::new(file, path, Some((temporary, target))))
    }

    /// Whether it is a regular file, so that a progress bar cannot get in the way of whoever reads it.
    pub fn is_file(&self) -> bool {
        self.buffer.get_ref().file.metadata().is_ok_and(|metadata| metadata.is_file())
    }

    /// For binary data, which would garble a terminal.
    pub fn refuse_terminal(&self, what: impl Display) -> Outcome {
        if self.is_terminal {
            return Err(Failure::usage(format!("{what} is binary, and is not written to a terminal"))
                .hint("send it to a file or a pipe".to_owned()));
        }
        Ok(())
    }

    pub fn line(&mut self, text: &str) -> io::Result<()> {
        self.buffer.write_all(text.as_bytes())?;
        self.buffer.write_all(b"\n")
    }

    /// A line with data in it, whose control characters must not reach a terminal.
    pub fn data_line(&mut self, text: &str) -> io::Result<()> {
        if self.is_terminal { self.line(&terminal::escape(text)) } else { self.line(text) }
    }

    /// One line in a pipe, and indented on a terminal.
    pub fn json(&mut self, value: &Value) -> io::Result<()> {
        let text: String = if self.is_terminal { format!("{value:#}") } else { value.to_string() };
        text.split('\n').try_for_each(|line| self.data_line(line))
    }

    pub fn finish(mut self) -> Outcome {
        self.buffer.flush()?;
        if let Some((temporary, target)) = self.replacement {
            let Sink { file, name, .. } = self.buffer.get_ref();
            file.sync_all().and_then(|()| Ok(temporary.persist(target)?)).cannot("write", name)?;
        }
        Ok(())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.buffer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.buffer.flush()
    }
}

/// Prints to standard output, and reports a failure to.
pub fn print(write: impl FnOnce(&mut Output) -> Outcome) -> Outcome {
    let mut out: Output = Output::standard()?;
    write(&mut out).and_then(|()| out.finish())
}

fn standard_output() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

fn create_beside(target: &Path, mode: Option<Permissions>) -> io::Result<NamedTempFile> {
    let temporary: NamedTempFile = tempfile::Builder::new()
        .prefix(".inlaydb-")
        .permissions(Permissions::from_mode(if mode.is_some() { 0o600 } else { 0o666 }))
        .tempfile_in(target.parent().unwrap_or(target))
        // Its own message names the temporary file.
        .map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => io::Error::other("no such folder"),
            kind => kind.into(),
        })?;
    if let Some(mode) = mode {
        // Some file systems have no modes to set.
        let _ = temporary.as_file().set_permissions(mode);
    }
    Ok(temporary)
}

/// Fails if `path` is the store or its journal, under any name.
pub fn refuse_overwriting(path: &Path, store: &Path) -> Outcome {
    let is_path = |own: &Path| resolve(path) == own || is_same(fs::metadata(path), fs::metadata(own));
    refuse_if(store, &path.display().to_string(), is_path)
}

/// Fails if the shell has sent standard output to the store or its journal.
pub fn refuse_printing_into(store: &Path) -> Outcome {
    let out: File = standard_output()?;
    refuse_if(store, "standard output", |own| own.is_file() && is_same(out.metadata(), fs::metadata(own)))
}

fn refuse_if(store: &Path, name: &str, is_target: impl Fn(&Path) -> bool) -> Outcome {
    let file: PathBuf = resolve(store);
    let mut journal: PathBuf = file.clone();
    journal.as_mut_os_string().push("-journal");
    match [(file, "the store"), (journal, "the journal of")].into_iter().find(|(own, _)| is_target(own)) {
        Some((_, what)) => {
            Err(Failure::new(format!("{name} is {what} {}, and is not overwritten", store.display())))
        }
        None => Ok(()),
    }
}

fn is_same(one: io::Result<Metadata>, other: io::Result<Metadata>) -> bool {
    matches!((one, other), (Ok(one), Ok(other)) if (one.dev(), one.ino()) == (other.dev(), other.ino()))
}

/// The absolute path with no symbolic links, of a file that need not exist.
fn resolve(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let mut path: PathBuf = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    for _ in 0..MOST_LINKS {
        let Ok(target) = path.read_link() else { break };
        path.pop();
        path.push(target);
    }
    match (path.parent().map(Path::canonicalize), path.file_name()) {
        (Some(Ok(folder)), Some(name)) => folder.join(name),
        _ => path,
    }
}
