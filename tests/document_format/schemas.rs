//! The JSON form of schemas.

use inlaydb::format::{Form, encode};
use inlaydb::schema::{DocType, Encoding, Endian, FieldType, Kind, Schema, ValueType};
use inlaydb::view::Document;
use inlaydb::{ErrorKind, Value};

use crate::schema;

#[test]
fn spellings_mean_what_the_builder_does() {
    let json = r##"{"name": "A", "fields": {"a": "UInt16BE", "b": "Text(utf-16le)?", "c": "inline B[2][]{2,5}",
        "d": "Bits7+", "e": "#0*", "f": "Doc{3}"}, "types": [{"name": "B", "parents": ["A"]}]}"##;
    let built = DocType::new("A")
        .field(FieldType::required("a", Kind::UInt16(Endian::Big)))
        .field(FieldType::optional("b", Kind::Text(Encoding::Utf16Le)))
        .field(FieldType::repeated("c", ValueType::array(Kind::inline(1), [2, 0]), 2, Some(5)))
        .field(FieldType::repeated("d", Kind::Bits(7), 1, None))
        .field(FieldType::list("e", Kind::doc(0)))
        .field(FieldType::repeated("f", Kind::Doc { of: None, inline: false }, 3, Some(3)));
    assert_eq!(schema(json), Schema::new([built, DocType::new("B").parent(0)]).unwrap());
}

#[test]
fn the_manual_s_examples_hold_their_records() {
    let records = [
        r##"{"name":"Oslo","aliases":[],"position":[59.9,10.7],"mayor":{"name":"A","deputy":{"name":"B"}},
            "twin":{"$ref":"#/7"},"districts":[{"name":"Frogner","area":8.5}]}"##,
        "null",
        r#"{"the":2,"cat":1}"#,
    ];
    let examples: Vec<&str> = include_str!("../../docs/schemas.md").split("```json").skip(1).collect();
    assert_eq!(examples.len(), records.len());
    for (example, record) in examples.iter().zip(records) {
        let (schema, record) =
            (schema(example.split("```").next().unwrap()), record.parse::<Value>().unwrap());
        let bytes = encode(&schema, &record, Form::Indexed).unwrap();
        let read = Document::new(&schema, &bytes).view().unwrap().to_value().unwrap();
        assert_eq!(read.to_string(), record.to_string());
        assert_eq!(Schema::from_value(&schema.to_value()).unwrap(), schema);
    }
}

#[test]
fn a_slip_is_named_with_its_place() {
    for (json, message) in [
        (r#"[]"#, "expected an object, found a list"),
        (r#"{"name":"Text"}"#, "a type needs \"fields\""),
        (r#"{"title":"Text"}"#, "unknown member \"title\""),
        (r#"{"fields":{"a":"string"}}"#, "field \"fields.a\": unknown type \"string\""),
        (r#"{"fields":{"a":"?"}}"#, "unknown type \"\""),
        (r#"{"fields":{"a":"Bits65"}}"#, "unknown type \"Bits65\""),
        (r#"{"fields":{"a":"Text?[]"}}"#, "\"Text?[]\" is not a type"),
        (r#"{"fields":{"a":"Text{5,2}"}}"#, "cannot hold from 5 to 2 values"),
        (r#"{"fields":{"a":"inline Text"}}"#, "only a document can be inline"),
        (r##"{"fields":{"a":"#9"}}"##, "no type at position 9"),
        (r#"{"fields":{"a":{"type":"Text","fields":{}}}}"#, "the type is Doc"),
        (r#"{"fields":{},"types":[{"fields":{"b":4}}]}"#, "field \"types.0.fields.b\": expected a type"),
        (r#"{"name":"A","fields":{"a":"A?"},"types":[{"name":"A","fields":{}}]}"#, "several types are named"),
        (r#"{"name":"A","parents":["A"]}"#, "cycle"),
    ] {
        let error = Schema::from_value(&json.parse().unwrap()).unwrap_err();
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains(message), "{json}: {error}");
    }
}
