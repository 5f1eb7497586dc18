//! Importing and exporting text, as people really save it.

#[cfg(feature = "csv")]
mod csv_columns;
#[cfg(feature = "csv")]
mod csv_layouts;
mod encodings;
mod json;
mod limits;

use std::io::{Read, Write};

use inlaydb::interchange::{Import, Imported};
use inlaydb::{Error, Result};

fn named(name: &str) -> Import {
    Import::new().name(name)
}

fn attempt(import: &Import, input: impl Read) -> Result<(Vec<String>, Imported)> {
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
fn read(import: &Import, input: impl AsRef<[u8]>) -> (String, String) {
    let (records, imported) = attempt(import, input.as_ref()).unwrap();
    (records.join(" "), imported.notices.join("\n"))
}

/// Checks the records, and that there is a notice with these words, or none if they are empty.
#[track_caller]
fn check(import: &Import, input: impl AsRef<[u8]>, records: &str, notice: &str) {
    let (found, notices) = read(import, input);
    assert_eq!(found, records, "{notices}");
    assert!(notices.contains(notice) && notices.is_empty() == notice.is_empty(), "notices: {notices}");
}

#[track_caller]
fn refused(import: &Import, input: impl AsRef<[u8]>, words: &str) -> Error {
    let error = attempt(import, input.as_ref()).unwrap_err();
    assert!(error.to_string().contains(words), "{error}");
    error
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}
