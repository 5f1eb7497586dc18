//! Keeping output from overwriting a store.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use inlaydb::{ErrorKind, Options, Store};

use crate::failure::{Failure, Outcome};
use crate::platform::{self, identity, identity_at};

/// Whether a file is a store, even one that is locked or damaged.
pub fn is_store(path: &Path) -> bool {
    // A few bytes of any binary format may pass for the start of a truncated store.
    const SHORTEST: u64 = 16;
    path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() >= SHORTEST)
        && match Options::new().read_only(true).timeout(Duration::ZERO).open(path) {
            Ok(_) => true,
            Err(error) => !matches!(error.kind(), ErrorKind::NotAStore | ErrorKind::NotFound | ErrorKind::Io),
        }
}

/// Fails if `path` is the store or its journal, under any name.
pub fn refuse_overwriting(path: &Path, store: &Path) -> Outcome {
    let is_path = |own: &Path| resolve(path) == own || is_same(identity_at(path), identity_at(own));
    refuse_if(store, &path.display().to_string(), is_path)
}

/// Fails if the shell has sent standard output to the store or its journal.
pub fn refuse_printing_into(store: &Path) -> Outcome {
    let out = platform::duplicate(io::stdout())?;
    refuse_if(store, "standard output", |own| own.is_file() && is_same(identity(&out), identity_at(own)))
}

fn refuse_if(store: &Path, name: &str, is_target: impl Fn(&Path) -> bool) -> Outcome {
    let (file, journal) = (resolve(store), resolve(&Store::journal_path(store)?));
    match [(file, "the store"), (journal, "the journal of")].into_iter().find(|(own, _)| is_target(own)) {
        Some((_, what)) => {
            Err(Failure::new(format!("{name} is {what} {}, and is not overwritten", store.display())))
        }
        None => Ok(()),
    }
}

pub fn is_same<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
    one.is_some() && one == other
}

/// The absolute path with no symbolic links, of a file that need not exist.
pub fn resolve(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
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
