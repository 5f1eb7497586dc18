//! Damaged and crafted input gets an error: never a panic, a hang or an unbounded allocation.

use fastrand::Rng;
use inlaydb::format::{StreamReader, Wrapping};
use inlaydb::layer::{Layer, Layers, Zip};
use inlaydb::schema::Schema;
use inlaydb::{ErrorKind, limits};

use crate::{hex, random, schema, streamed, viewed, written};

#[test]
fn a_document_that_is_cut_anywhere_is_never_read() {
    for seed in 0..150 {
        let ((schema, bytes, value), mut rng) = (random::document(seed), Rng::with_seed(seed));
        for end in (0..20).map(|_| rng.usize(..bytes.len())).chain([bytes.len() - 1]) {
            let read = streamed(&schema, &bytes[..end], &random::layers());
            assert!(read.unwrap_or_default().is_empty(), "seed {seed}, cut at {end}");
            // A view reads no more than it needs, so it may not miss a last flag.
            if let Ok(read) = viewed(&schema, &bytes[..end], &random::layers()) {
                assert_eq!(format!("{read:?}"), format!("{value:?}"), "seed {seed}, cut at {end}");
            }
        }
    }
}

#[test]
fn what_the_stream_reader_accepts_after_a_change_a_view_reads_the_same() {
    let mut accepted = 0;
    for seed in 0..200 {
        let ((schema, original, _), mut rng) = (random::document(seed), Rng::with_seed(seed));
        for _ in 0..20 {
            let mut bytes = original.clone();
            for _ in 0..rng.u8(1..3) {
                bytes[rng.usize(..original.len())] = [0, 1, 2, 3, 0x80, 0xFF, rng.u8(..)][rng.usize(..7)];
            }
            let view = viewed(&schema, &bytes, &random::layers());
            let mut reader = StreamReader::new(&schema, &bytes[..]).with_layers(random::layers());
            if let Ok(Some(value)) = reader.next_value() {
                assert_eq!(format!("{view:?}"), format!("Ok({value:?})"), "seed {seed}");
                accepted += 1;
            }
        }
    }
    assert!(accepted > 400, "{accepted}");
}

#[track_caller]
fn refusals(schema: &Schema, bytes: &[u8]) -> [ErrorKind; 2] {
    let none = Layers::new();
    [viewed(schema, bytes, &none).unwrap_err().kind(), streamed(schema, bytes, &none).unwrap_err().kind()]
}

#[test]
fn lengths_that_the_input_cannot_hold_are_refused() {
    const HUGE: &str = "FF FF FF FF FF FF FF 7F";
    for (spelled, bytes) in [
        ("Text", format!("00 {HUGE} 61")),
        ("Text", "00 FF FF FF 7F 61".to_owned()),
        ("Bit*", format!("00 {HUGE} FF")),
        ("UInt8[]", format!("00 {HUGE} 00")),
        ("Double[][]", format!("00 {HUGE} {HUGE} 00")),
        ("Int8[][]", format!("00 {HUGE} 00")),
        ("VarUInt", "00 80 80 80 80 80 80 80 80 00".to_owned()),
        ("Int8{1,2}", "00 00 01 05 01 05 01 05 00".to_owned()),
        ("Int8{1,2}", "00 00 00".to_owned()),
        ("Int16", "01 01 01 05 05".to_owned()),
        ("Int8", "01 08 FF FF FF FF FF FF FF FF 05".to_owned()),
        ("Int8", "01 00 05".to_owned()),
        ("Int8", format!("FF {HUGE} 00 05")),
        ("Int8", format!("02 03 5A 49 50 {HUGE} 00")),
        ("Int8", format!("02 03 5A 49 50 00 {HUGE} 00")),
        ("Int8", "02 03 5A 49 50 00 00 00".to_owned()),
        ("Variable", "00 00 16 01 80 09 00 00 00 00 00".to_owned()),
    ] {
        let kinds = refusals(&schema(&format!(r#"{{"fields": {{"x": "{spelled}"}}}}"#)), &hex(&bytes));
        assert!(kinds.iter().all(|kind| matches!(kind, ErrorKind::Malformed | ErrorKind::Limit)), "{bytes}");
    }
}

#[test]
fn endless_nesting_is_refused() {
    let limit = [ErrorKind::Limit; 2];
    assert_eq!(refusals(&schema(r##"{"fields": {"x": "#0"}}"##), &[0; 100_000]), limit);
    assert_eq!(refusals(&schema(r##"{"role": "union", "fields": {"x": "inline #0"}}"##), &[0]), limit);
    let variables = [vec![0], hex("00 17 01 00").repeat(10_000)].concat();
    assert_eq!(refusals(&schema(r#"{"fields": {"x": "Variable"}}"#), &variables), limit);
}

fn zipped(document: Vec<u8>) -> Vec<u8> {
    let mut payload = Vec::new();
    Zip.encode(&document, b"", &mut payload).unwrap();
    [hex("02 03 5A 49 50"), vec![payload.len() as u8 | 0x80, (payload.len() >> 7) as u8], payload].concat()
}

#[test]
fn layers_are_limited_in_depth() {
    let schema = schema(r#"{"fields": {}}"#);
    let deepest = (0..limits::LAYERS).fold(vec![0], |inner, _| zipped(inner));
    crate::assert_reads(&schema, &deepest, "{}");
    assert_eq!(refusals(&schema, &zipped(deepest)), [ErrorKind::Limit; 2]);
}

#[test]
fn layers_are_limited_in_what_they_give() {
    let schema = schema(r#"{"fields": {}}"#);
    let bomb = written(&schema, |writer| {
        writer.encapsulate(&Layers::new().with(Zip).with(Zip), Wrapping::Blocks(256))?;
        writer.deleted(limits::RECORD_BYTES as u64 + (32 << 20))?.begin_document()?.end().map(drop)
    });
    assert_eq!(refusals(&schema, &bomb.unwrap()), [ErrorKind::Limit; 2]);
}
