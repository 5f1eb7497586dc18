//! What the stream reader and writer do beside round trips.

use std::io;

use inlaydb::format::{Event, StreamReader, StreamWriter, Wrapping};
use inlaydb::layer::{Layers, Zip};
use inlaydb::schema::Kind;
use inlaydb::{ErrorKind, Result};

use crate::{assert_reads, hex, schema, streamed, written};

#[test]
fn events_spell_out_each_value() {
    let schema = schema(r#"{"fields": {"a": "Text?", "b": "Variable*", "c": "Link"}}"#);
    let bytes = hex("00 00 03  00 01 01 00 01  00 03 02 00 00 01 09  03 01 78");
    let mut reader = StreamReader::new(&schema, &bytes[..]);
    use Event::*;
    for event in
        [BeginObject, Name("b"), BeginList, Bool(true), Bytes(&[9]), End, Name("c"), Reference("x"), End]
    {
        assert_eq!(reader.next_event().unwrap(), Some(event));
    }
    assert_eq!(reader.next_event().unwrap(), None);
}

#[test]
fn a_union_is_its_first_field_that_is_present() {
    let schema = schema(r#"{"role": "union", "fields": {"a": "Text?", "b": "Text[]?", "c": "Int8?"}}"#);
    assert_reads(&schema, &hex("00 80 01 61 80 01 01 62 80 07"), "\"a\"");
    assert_reads(&schema, &hex("00 00"), "null");
}

#[test]
fn a_reading_error_has_its_field_and_offset_and_is_final() {
    let schema = schema(r#"{"fields": {"rows": {"type": "Doc*", "fields": {"name": "Text"}}}}"#);
    let bytes = hex("00 03 00 01 61 00 01 FF");
    let mut reader = StreamReader::new(&schema, &bytes[..]);
    let message = reader.next_value().unwrap_err().to_string();
    assert_eq!(message, "field \"rows.1.name\": byte 8: the text before this is not valid UTF-8");
    assert_eq!(reader.next_event().unwrap_err().kind(), ErrorKind::Poisoned);
}

#[test]
fn a_layer_holds_one_document() {
    let schema = schema(r#"{"fields": {"x": "Int8"}}"#);
    let two_stored_documents = hex("02 03 5A 49 50 09  01 04 00 FB FF  00 05 00 06");
    let error = streamed(&schema, &two_stored_documents, &Layers::new()).unwrap_err();
    assert!(error.to_string().contains("data after its document"), "{error}");
}

#[test]
fn calls_that_would_make_a_broken_document_are_refused() {
    type Calls = for<'s, 'a> fn(&'s mut StreamWriter<'a>) -> Result<&'s mut StreamWriter<'a>>;
    let schema = schema(
        r##"{"fields": {"a": "Int8?", "few": "Int8{0,2}", "any": "Doc*", "inner": "inline #0?", "last": "Int8"}}"##,
    );
    let cases: [(Calls, &str); 15] = [
        (|it| it.value(&1), "no field is chosen"),
        (|it| it.end(), "field \"last\": it is required"),
        (|it| it.field("z"), "no field \"z\""),
        (|it| it.field("a")?.value(&300), "field \"a\": the integer 300 does not fit"),
        (|it| it.field("a")?.field("few"), "announced, but not written"),
        (|it| it.field("a")?.value(&1)?.field("a"), "out of its declared order"),
        (|it| it.field("a")?.begin_list(None), "a collection"),
        (|it| it.field("a")?.variable(Kind::Bit), "not a Variable"),
        (|it| it.field("a")?.reference("x"), "Int8, not a document"),
        (|it| it.field("few")?.begin_list(None)?.value(&1)?.value(&2)?.value(&3), "at most 2"),
        (|it| it.field("few")?.begin_list(Some(2))?.value(&1)?.end(), "at least 2"),
        (|it| it.field("any")?.begin_list(None)?.value(&1), "embedded first"),
        (|it| it.field("any")?.begin_list(None)?.end(), "embedded first"),
        (|it| it.field("inner")?.encapsulate(&Layers::new().with(Zip), Wrapping::Whole), "inline"),
        (|it| it.field("last")?.value(&1), "has not been ended"),
    ];
    for (calls, message) in cases {
        let error = written(&schema, |writer| calls(writer.begin_document()?).map(drop)).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn a_full_output_is_an_error_that_finish_repeats() {
    let schema = schema(r#"{"fields": {"x": "Text"}}"#);
    let mut room = [0; 4];
    let mut writer = StreamWriter::new(&schema, &mut room[..]);
    writer.begin_document().unwrap().field("x").unwrap().value("too long").unwrap().end().unwrap();
    assert_eq!(writer.flush().unwrap_err().io_kind(), Some(io::ErrorKind::WriteZero));
    assert_eq!(writer.finish().unwrap_err().kind(), ErrorKind::Poisoned);
}

#[test]
fn bits_stay_packed_across_buffers_and_flushes() {
    const COUNT: u64 = 30_000;
    let schema = schema(r#"{"fields": {"x": "Bits17*"}}"#);
    let bytes = written(&schema, |writer| {
        writer.begin_document()?.field("x")?.begin_list(Some(COUNT))?.value(&0)?.flush()?;
        (1..COUNT).try_for_each(|number| writer.value(&number).map(drop))?;
        writer.end()?.end().map(drop)
    });
    assert_reads(
        &schema,
        &bytes.unwrap(),
        &format!("{{\"x\":{:?}}}", Vec::from_iter(0..COUNT)).replace(' ', ""),
    );
}
