//! Stacks of layers around a document.

use std::io::{self, Read, Write};

use inlaydb::format::{StreamReader, StreamWriter, Wrapping};
use inlaydb::layer::{Aes, Layer, LayerWriter, Layers, Secret, Zip};
use inlaydb::schema::Schema;
use inlaydb::view::Document;
use inlaydb::{ErrorKind, Result, Value, limits};

const WRAPPINGS: [Wrapping; 3] = [Wrapping::Whole, Wrapping::Blocks(7), Wrapping::Blocks(256)];

/// An app's own method, with no block form: the bytes backwards.
struct Reverse;

impl Layer for Reverse {
    fn method(&self) -> &str {
        "REVERSE"
    }

    fn encode(&self, plain: &[u8], _: &[u8], out: &mut Vec<u8>) -> Result<()> {
        out.extend(plain.iter().rev());
        Ok(())
    }

    fn decode(&self, payload: &[u8], context: &[u8], _: usize, out: &mut Vec<u8>) -> Result<()> {
        self.encode(payload, context, out)
    }
}

/// An app's own method with a block form, which changes nothing.
struct Plain;

struct Passing<'a>(Box<dyn Write + 'a>);

impl Layer for Plain {
    fn method(&self) -> &str {
        "PLAIN"
    }

    fn encode(&self, plain: &[u8], _: &[u8], out: &mut Vec<u8>) -> Result<()> {
        Ok(out.write_all(plain)?)
    }

    fn decode(&self, payload: &[u8], _: &[u8], _: usize, out: &mut Vec<u8>) -> Result<()> {
        Ok(out.write_all(payload)?)
    }

    fn writer<'a>(&self, out: Box<dyn Write + 'a>, _: usize) -> Result<Box<dyn LayerWriter + 'a>> {
        Ok(Box::new(Passing(out)))
    }

    fn reader<'a>(&self, blocks: Box<dyn Read + 'a>, _: usize) -> Result<Box<dyn Read + 'a>> {
        Ok(blocks)
    }
}

impl Write for Passing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl LayerWriter for Passing<'_> {
    fn finish(self: Box<Self>) -> io::Result<()> {
        Ok(())
    }
}

/// A letter a layer, innermost first. A digit is AES with that key.
fn stack(letters: &str) -> Layers {
    letters.bytes().fold(Layers::new(), |layers, letter| match letter {
        b'Z' => layers.with(Zip),
        b'R' => layers.with(Reverse),
        b'P' => layers.with(Plain),
        key => layers.with(Aes::new(Secret::key([key; 32]))),
    })
}

fn schema() -> Schema {
    Schema::from_value(&r#"{"role": "union", "fields": {"text": "Text"}}"#.parse().unwrap()).unwrap()
}

fn secret_text() -> Value {
    "attack at dawn, ".repeat(40).into()
}

fn write(letters: &str, wrapping: Wrapping) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut writer = StreamWriter::new(&schema(), &mut bytes);
    writer.encapsulate(&stack(letters), wrapping)?.value(&secret_text())?;
    writer.finish().map(|()| bytes)
}

/// What the stream reader gives, having checked that a view gives the same value or kind of error.
fn read(bytes: &[u8], letters: &str) -> Result<Value> {
    let schema = schema();
    let viewed =
        Document::new(&schema, bytes).with_layers(stack(letters)).view().and_then(|it| it.to_value());
    let streamed =
        StreamReader::new(&schema, bytes).with_layers(stack(letters)).next_value().map(Option::unwrap);
    assert_eq!(viewed.as_ref().map_err(|it| it.kind()), streamed.as_ref().map_err(|it| it.kind()));
    streamed
}

#[test]
fn layers_stack_in_any_order_and_depth() {
    for letters in ["", "Z", "1", "P", "Z1", "1Z", "12", "1Z2P1", "ZZZZ", "Z1P2Z3P4"] {
        for wrapping in WRAPPINGS {
            let bytes = write(letters, wrapping).unwrap();
            assert_eq!(read(&bytes, letters).unwrap(), secret_text(), "{letters} {wrapping:?}");
            let is_readable = bytes.windows(6).any(|window| window == b"attack");
            assert!(!(is_readable && letters.contains('1')), "{letters} {wrapping:?}");
        }
    }
    let too_many = "Z".repeat(limits::LAYERS + 1);
    assert_eq!(write(&too_many, Wrapping::Whole).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_method_that_is_not_known_is_named() {
    let bytes = write("RZ", Wrapping::Whole).unwrap();
    assert_eq!(read(&bytes, "R").unwrap(), secret_text());
    let error = read(&bytes, "").unwrap_err();
    assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("\"REVERSE\""), "{error}");
    let error = write("R", Wrapping::Blocks(64)).unwrap_err();
    assert_eq!(error.to_string(), "the method REVERSE has no block form");
}

#[test]
fn no_key_a_wrong_key_and_damage_are_three_errors() {
    for wrapping in WRAPPINGS {
        let mut bytes = write("Z1", wrapping).unwrap();
        assert_eq!(read(&bytes, "").unwrap_err().kind(), ErrorKind::KeyRequired);
        assert_eq!(read(&bytes, "2").unwrap_err().kind(), ErrorKind::WrongKey);
        let near_the_end = bytes.len() - 2;
        bytes[near_the_end] ^= 1;
        assert_eq!(read(&bytes, "1").unwrap_err().kind(), ErrorKind::Damaged);
    }
}
