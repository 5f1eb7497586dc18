//! Files that hold their own type.

use inlaydb::format::{StreamWriter, dbn};
use inlaydb::layer::Layers;
use inlaydb::{ErrorKind, Result};

use crate::{assert_reads, hex, schema};

const TYPE: &str = r#"{"fields": {"x": "Int8"}}"#;

fn file(write: impl FnOnce(&mut StreamWriter) -> Result<()>) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut writer = dbn::writer(&schema(TYPE), &mut file)?;
    write(&mut writer).and_then(|()| writer.finish()).map(|()| file)
}

fn one(writer: &mut StreamWriter) -> Result<()> {
    writer.begin_document()?.field("x")?.value(&5)?.end().map(drop)
}

fn read_to_end(file: &[u8]) -> Result<()> {
    let mut reader = dbn::reader(file, Layers::new())?;
    while reader.next_event()?.is_some() {}
    Ok(())
}

#[test]
fn a_file_is_a_head_a_type_and_a_document() {
    let file = file(one).unwrap();
    let stored_type = dbn::encode_schema(&schema(TYPE)).unwrap();
    assert_eq!(file, [hex("44 42 4E 20 01 00 00 00"), stored_type, hex("00 05")].concat());
    let (schema, document) = dbn::split(&file).unwrap();
    assert_reads(&schema, document, r#"{"x":5}"#);
}

#[test]
fn a_file_has_exactly_one_document() {
    assert!(file(|_| Ok(())).is_err() && file(|writer| one(writer).and_then(|()| one(writer))).is_err());
    let file = file(one).unwrap();
    read_to_end(&[&file[..], &hex("FF 01 00")].concat()).unwrap();
    let error = read_to_end(&[&file[..], &hex("00 05")].concat()).unwrap_err();
    assert_eq!(error.to_string(), format!("byte {}: there is data after the document", file.len()));
    for end in 0..file.len() {
        assert_eq!(read_to_end(&file[..end]).unwrap_err().kind(), ErrorKind::Malformed, "cut at {end}");
    }
}

#[test]
fn a_later_version_is_named() {
    assert_eq!(read_to_end(b"DBN \x02\0\0\0").unwrap_err().to_string(), "DBN version 2 is not known");
}
