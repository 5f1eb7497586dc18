//! Bytes that were worked out from the format's rules, and not taken from this program.

use inlaydb::Value;
use inlaydb::format::{Form, Wrapping, dbn, encode};
use inlaydb::layer::{Layers, Zip};
use inlaydb::schema::{Endian, Kind, Schema};

use crate::{assert_reads, hex, schema, written};

const FULL: &str = r#"{"id":258,"active":true,"note":"hi","tags":[7,9]}"#;
const STREAMED: &str = "00 01 02 C0 02 68 69 03 07 09";

fn example() -> Schema {
    schema(r#"{"fields": {"id": "UInt16BE", "active": "Bit", "note": "Text?", "tags": "UInt8*"}}"#)
}

#[track_caller]
fn assert_both_ways(schema: &Schema, json: &str, form: Form, bytes: &str) {
    let value: Value = json.parse().unwrap();
    assert_eq!(encode(schema, &value, form).unwrap(), hex(bytes));
    assert_eq!(written(schema, |writer| writer.form(form).value(&value).map(drop)).unwrap(), hex(bytes));
    assert_reads(schema, &hex(bytes), json);
}

#[test]
fn streamed_and_indexed() {
    assert_both_ways(&example(), FULL, Form::Streamed, STREAMED);
    assert_both_ways(&example(), r#"{"id":258,"active":true,"tags":[]}"#, Form::Streamed, "00 01 02 80 01");
    assert_both_ways(&example(), FULL, Form::Indexed, "01 01 02 01 04 03 01 02 80 80 02 68 69 03 07 09");
    // Readers take sizes that are wider than they need be.
    assert_reads(&example(), &hex("01 02 02 00 01 00 04 00 03 00 01 02 80 80 02 68 69 03 07 09"), FULL);
}

#[test]
fn a_streamed_collection() {
    let bytes = written(&example(), |writer| {
        writer.begin_document()?.field("id")?.value(&258)?.field("active")?.value(&true)?;
        writer.field("note")?.value("hi")?.field("tags")?.begin_list(None)?;
        writer.value(&7)?.value(&9)?.end()?.end().map(drop)
    });
    let expected = hex("00 01 02 C0 02 68 69 00 01 07 01 09 00");
    assert_eq!(bytes.unwrap(), expected);
    assert_reads(&example(), &expected, FULL);
}

#[test]
fn zip_whole_and_in_blocks() {
    assert_reads(&example(), &hex("02 03 5A 49 50 0C 63 60 64 3A C0 94 91 C9 CC CE 09 00"), FULL);
    let blocks = "02 03 5A 49 50 00 05  63 60 64 3A C0 01  94 91 C9 CC CE 01  09 00 00 00 00 00";
    assert_reads(&example(), &hex(blocks), FULL);
    let ours = written(&example(), |writer| {
        writer.encapsulate(&Layers::new().with(Zip), Wrapping::Blocks(64))?.reference("#/1").map(drop)
    });
    let ours = ours.unwrap();
    assert_eq!((&ours[..7], ours.len()), (&hex("02 03 5A 49 50 00 40")[..], 7 + 64 + 1));
}

#[test]
fn a_reference() {
    let bytes = written(&example(), |writer| writer.reference("#/1").map(drop)).unwrap();
    assert_eq!(bytes, hex("03 03 23 2F 31"));
    assert_reads(&example(), &bytes, r##"{"$ref":"#/1"}"##);
}

#[test]
fn deleted_documents_of_every_length() {
    let deleted = |length| written(&example(), |writer| writer.deleted(length).map(drop));
    assert_eq!(deleted(5).unwrap(), hex("FF 03 00 00 00"));
    assert_eq!(deleted(130).unwrap(), [hex("FF FF 00"), vec![0; 127]].concat());
    assert!(deleted(1).is_err());
    for length in (2..300).chain(16_380..16_392) {
        let bytes = deleted(length).unwrap();
        assert_eq!(bytes.len() as u64, length);
        assert_reads(&example(), &[bytes, hex(STREAMED)].concat(), FULL);
    }
}

#[test]
fn every_value_type() {
    for (spelled, json, bytes) in [
        ("Bit", "true", "80"),
        ("Bool", "true", "01"),
        ("Int8", "-2", "FE"),
        ("UInt8", "200", "C8"),
        ("Int16", "-2", "FE FF"),
        ("Int16BE", "-2", "FF FE"),
        ("UInt16", "258", "02 01"),
        ("UInt16BE", "258", "01 02"),
        ("Int32", "-2", "FE FF FF FF"),
        ("Int32BE", "-2", "FF FF FF FE"),
        ("UInt32", "258", "02 01 00 00"),
        ("UInt32BE", "258", "00 00 01 02"),
        ("Int64", "-2", "FE FF FF FF FF FF FF FF"),
        ("Int64BE", "-2", "FF FF FF FF FF FF FF FE"),
        ("UInt64", "258", "02 01 00 00 00 00 00 00"),
        ("UInt64BE", "258", "00 00 00 00 00 00 01 02"),
        ("Float", "1.5", "00 00 C0 3F"),
        ("FloatBE", "1.5", "3F C0 00 00"),
        ("Double", "1.5", "00 00 00 00 00 00 F8 3F"),
        ("DoubleBE", "1.5", "3F F8 00 00 00 00 00 00"),
        ("VarUInt", "300", "AC 02"),
        ("VarUInt", "72057594037927935", "FF FF FF FF FF FF FF 7F"),
        ("Bits3[3]", "[5,1,7]", "A7 80"),
        ("Text", "\"é\"", "02 C3 A9"),
        ("Text(UTF-16LE)", "\"é\"", "02 E9 00"),
        ("Text(UTF-16BE)", "\"😀\"", "04 D8 3D DE 00"),
        ("Text(ISO-8859-1)", "\"é\"", "01 E9"),
        ("Text(US-ASCII)", "\"e\"", "01 65"),
        ("Int8[][2][]", "[[[1],[2]]]", "01 01 01 02"),
        ("Int8{2}", "[1,2]", "01 02"),
        ("Int8{2,5}", "[1,2,3]", "02 01 02 03"),
        ("Inner", r#"{"bit":true}"#, "00 80"),
        ("inline Inner[2]", r#"[{"bit":true},{"bit":true}]"#, "C0"),
        ("Variable", "\"a\"", "00 15 01 00 01 61"),
    ] {
        let types = r#"[{"name": "Inner", "fields": {"bit": "Bit"}}]"#;
        let schema = schema(&format!(r#"{{"fields": {{"x": "{spelled}"}}, "types": {types}}}"#));
        assert_both_ways(&schema, &format!(r#"{{"x":{json}}}"#), Form::Streamed, &format!("00 {bytes}"));
    }
    assert_reads(&schema(r#"{"fields": {"x": "VarUInt"}}"#), &hex("00 AC 82 80 00"), r#"{"x":300}"#);
}

#[test]
fn type_codes_in_variable_values() {
    let schema = schema(r#"{"fields": {"x": "Variable"}}"#);
    for (kind, bytes) in [(Kind::UInt16(Endian::Big), "00 0D 01 00 00 05"), (Kind::Bits(3), "00 83 01 00 A0")]
    {
        let ours = written(&schema, |writer| {
            writer.begin_document()?.field("x")?.variable(kind)?.value(&5)?.end().map(drop)
        });
        assert_eq!(ours.unwrap(), hex(&format!("00 {bytes}")));
        assert_reads(&schema, &hex(&format!("00 {bytes}")), r#"{"x":5}"#);
    }
}

#[test]
fn a_stored_type() {
    let schema = schema(r#"{"name": "T", "fields": {"a": "Int8*"}}"#);
    // Register, DocumentType, FieldType, its value type and default, then the type's attributes.
    let bytes = hex("00 02  00 01 54 01 02  00 01 61 00 00 00 00 FF FF FF FF 01  02 01 00  01");
    assert_eq!(dbn::encode_schema(&schema).unwrap(), bytes);
    assert_eq!(dbn::decode_schema(&bytes).unwrap(), schema);
}
