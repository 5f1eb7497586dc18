//! The files of one folder, in memory.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

pub(super) const STORE: &str = "store";
pub(super) const JOURNAL: &str = "store-journal";

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Image(pub(super) BTreeMap<OsString, Vec<u8>>);

/// A temporary folder, in memory if the system has such a place.
pub(super) struct Folder(TempDir);

impl Image {
    pub(super) fn file(&mut self, name: &str) -> &mut Vec<u8> {
        self.0.entry(name.into()).or_default()
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.contains_key(OsStr::new(name))
    }

    pub(super) fn to_folder(&self) -> Folder {
        let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        self.0.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
        Folder(folder)
    }
}

impl Folder {
    pub(super) fn path(&self) -> &Path {
        self.0.path()
    }

    pub(super) fn store(&self) -> PathBuf {
        self.path().join(STORE)
    }

    pub(super) fn to_image(&self) -> Image {
        let entries = self.path().read_dir().unwrap().map(Result::unwrap);
        Image(entries.map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap())).collect())
    }
}
