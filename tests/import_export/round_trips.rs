//! Through a store and out again.

use inlaydb::interchange::{Export, Format, Import};
use inlaydb::{ErrorKind, Object, Value};

use crate::support::{Scratch, gzip, named};

const MIXED: &str = r##"{"a":4,"b":null,"c":[],"$ref":"#/1"}
{"b":{},"a":4.0}
[1,"x",[-0.0,1e+300]]
null
-123456789012345678901234567890123456789012345678901234567890
"é\n\u0000"
"##;

#[test]
fn json_and_dbn_give_back_what_went_in() {
    let source = Scratch::with(&named("a.jsonl"), MIXED);
    assert_eq!(source.text(Export::new()), MIXED);
    for format in [Format::Json, Format::JsonLines, Format::Dbn] {
        let file = source.bytes(Export::new().format(format));
        for input in [gzip(&file), file] {
            let copy = Scratch::new();
            assert_eq!(copy.import(&Import::new(), &input[..]).unwrap().format, format);
            assert_eq!(copy.text(Export::new()), MIXED);
        }
    }
}

#[test]
fn dbn_keeps_what_json_cannot() {
    let record = Object::new().with("link", inlaydb::Link::record(1)).with("raw", Value::Bytes(vec![1]));
    let source = Scratch::new();
    source.change(|records| records.insert(&record.clone().with("far", f64::INFINITY))).unwrap();
    let file = source.bytes(Export::new().format(Format::Dbn));
    assert_eq!(Scratch::with(&named("misnamed.csv"), &file).values(), source.values());
    assert_eq!(Scratch::with(&Import::new().whole(true), &file).values(), [Value::List(source.values())]);
    assert_eq!(Scratch::with(&Import::new().at("/0/far"), &file).values(), [f64::INFINITY.into()]);
    assert!(Scratch::new().import(&Import::new(), &file[..file.len() - 1]).is_err());
}

#[test]
fn an_empty_collection_imports_as_empty() {
    let source = Scratch::with(&Import::new(), "[]");
    assert_eq!(source.text(Export::new().format(Format::Json)), "[]\n");
    for format in [Format::Json, Format::JsonLines, Format::Dbn] {
        assert_eq!(Scratch::with(&Import::new(), source.bytes(Export::new().format(format))).values(), []);
    }
}

#[test]
fn ids_can_be_exported() {
    let store = Scratch::with(&Import::new(), "[7,8,{\"id\":9}]");
    store.change(|records| records.delete(2)).unwrap();
    let export = Export::new().with_id(true);
    assert_eq!(store.text(export.clone()), "{\"id\":1,\"record\":7}\n{\"id\":3,\"record\":{\"id\":9}}\n");
    let array = "[\n{\"id\":1,\"record\":7},\n{\"id\":3,\"record\":{\"id\":9}}\n]\n";
    assert_eq!(store.text(export.format(Format::Json)), array);
}

#[test]
fn a_key_or_a_repeated_entry_replaces_its_record() {
    let store = Scratch::new();
    store.change(|records| records.set_key("k")).unwrap();
    store.import(&Import::new(), &br#"[{"k":"a","v":1},{"k":"b"},{"k":"a","v":2.5}]"#[..]).unwrap();
    assert_eq!(store.text(Export::new()), "{\"k\":\"a\",\"v\":2.5}\n{\"k\":\"b\"}\n");

    let store = Scratch::with(&Import::new().entries("k"), r#"{"a":1,"b":{},"a":{"v":2}} {"b":{}}"#);
    assert_eq!(store.text(Export::new()), "{\"k\":\"a\",\"v\":2}\n{\"k\":\"b\"}\n{\"k\":\"b\"}\n");
}

#[test]
fn a_failed_import_names_its_line_and_cannot_be_committed() {
    let scratch = Scratch::with(&Import::new(), "{\"k\":0}");
    let lines: String = (1..=20_000).map(|key| format!("{{\"k\":{key}}}\n")).collect();
    let mut tx = scratch.store.write().unwrap();
    let mut records = tx.collection("c").unwrap();
    records.create_unique_index("k").unwrap();
    let error = named("a.jsonl").read(format!("{lines}{{\"k\":5}}\n").as_bytes(), &mut records).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Duplicate);
    assert!(error.to_string().starts_with("a.jsonl, line 20001: "), "{error}");
    assert_eq!(tx.commit().unwrap_err().kind(), ErrorKind::Poisoned);
    assert_eq!(scratch.text(Export::new()), "{\"k\":0}\n");
}

#[test]
fn a_failed_write_is_reported() {
    let scratch = Scratch::with(&Import::new(), "1");
    let snapshot = scratch.store.read().unwrap();
    let error = Export::new().write(&snapshot.collection("c").unwrap(), &mut [0u8; 1][..]).unwrap_err();
    assert_eq!(error.io_kind(), Some(std::io::ErrorKind::WriteZero));
}

#[test]
#[cfg(all(feature = "elsa", feature = "databoard", feature = "free-electron"))]
fn object_formats_are_told_by_their_content() {
    let source = Scratch::with(&Import::new(), r#"[{"_class":"A","x":1},{"_class":"A","x":2}]"#);
    for format in [Format::Elsa, Format::Databoard, Format::FreeElectron] {
        let file = source.bytes(Export::new().format(format));
        for import in [Import::new(), named("a.bin"), named("a.json")] {
            let copy = Scratch::new();
            assert_eq!(copy.import(&import, &gzip(&file)[..]).unwrap().format, format);
            let numbers: Vec<_> = copy.values().iter().map(|record| record.get("x").cloned()).collect();
            assert_eq!(numbers, [Some(1.into()), Some(2.into())]);
        }
    }
}
