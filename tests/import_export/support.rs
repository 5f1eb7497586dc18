use std::io::{Read, Write};

use inlaydb::interchange::{Export, Import, Imported};
use inlaydb::{CollectionMut, Error, Options, Result, Store, Value};
use tempfile::TempDir;

pub fn named(name: &str) -> Import {
    Import::new().name(name)
}

pub fn attempt(import: &Import, input: impl Read) -> Result<(Vec<String>, Imported)> {
    let mut records = Vec::new();
    let imported = import.for_each(input, |record| {
        records.push(record.to_string());
        Ok(())
    })?;
    assert_eq!(imported.records, records.len() as u64);
    Ok((records, imported))
}

/// The records as JSON, and the notices, each joined into one text.
#[track_caller]
pub fn read(import: &Import, input: impl AsRef<[u8]>) -> (String, String) {
    let (records, imported) = attempt(import, input.as_ref()).unwrap();
    (records.join(" "), imported.notices.join("\n"))
}

/// Checks the records, and that there is a notice with these words, or none if they are empty.
#[track_caller]
pub fn check(import: &Import, input: impl AsRef<[u8]>, records: &str, notice: &str) {
    let (found, notices) = read(import, input);
    assert_eq!(found, records, "{notices}");
    assert!(notices.contains(notice) && notices.is_empty() == notice.is_empty(), "notices: {notices}");
}

#[track_caller]
pub fn refused(import: &Import, input: impl AsRef<[u8]>, words: &str) -> Error {
    let error = attempt(import, input.as_ref()).unwrap_err();
    assert!(error.to_string().contains(words), "{error}");
    error
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// A store with one collection, "c".
pub struct Scratch {
    pub store: Store,
    folder: TempDir,
}

impl Scratch {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { store: Options::new().relaxed(true).open(folder.path().join("a.inlay")).unwrap(), folder }
    }

    #[track_caller]
    pub fn with(import: &Import, input: impl AsRef<[u8]>) -> Self {
        let scratch = Self::new();
        scratch.import(import, input.as_ref()).unwrap();
        scratch
    }

    pub fn change<T>(&self, change: impl FnOnce(&mut CollectionMut) -> Result<T>) -> Result<T> {
        let mut tx = self.store.write()?;
        let outcome = change(&mut tx.collection("c")?)?;
        tx.commit().map(|()| outcome)
    }

    pub fn import(&self, import: &Import, input: impl Read) -> Result<Imported> {
        self.change(|records| import.read(input, records))
    }

    pub fn bytes(&self, export: Export) -> Vec<u8> {
        let mut out = Vec::new();
        export.write(&self.store.read().unwrap().collection("c").unwrap(), &mut out).unwrap();
        out
    }

    pub fn text(&self, export: Export) -> String {
        String::from_utf8(self.bytes(export)).unwrap()
    }

    pub fn values(&self) -> Vec<Value> {
        let snapshot = self.store.read().unwrap();
        snapshot.collection("c").unwrap().iter().map(|record| record.unwrap().to_value().unwrap()).collect()
    }

    /// The size of all that the store leaves on disk.
    pub fn closed_size(self) -> u64 {
        drop(self.store);
        self.folder.path().read_dir().unwrap().map(|entry| entry.unwrap().metadata().unwrap().len()).sum()
    }
}
