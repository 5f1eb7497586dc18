//! The document format, without a store.

mod dbn_files;
mod hostile;
mod python;
mod random;
mod round_trips;
mod schemas;
mod streams;
mod vectors;

use inlaydb::format::{StreamReader, StreamWriter};
use inlaydb::layer::Layers;
use inlaydb::schema::Schema;
use inlaydb::view::Document;
use inlaydb::{Result, Value};

fn schema(json: &str) -> Schema {
    Schema::from_value(&json.parse().unwrap()).unwrap()
}

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

fn viewed(schema: &Schema, bytes: &[u8], layers: &Layers) -> Result<Value> {
    Document::new(schema, bytes).with_layers(layers.clone()).view()?.to_value()
}

fn streamed(schema: &Schema, bytes: &[u8], layers: &Layers) -> Result<Vec<Value>> {
    let mut reader = StreamReader::new(schema, bytes).with_layers(layers.clone());
    std::iter::from_fn(|| reader.next_value().transpose()).collect()
}

fn written(schema: &Schema, write: impl FnOnce(&mut StreamWriter) -> Result<()>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut writer = StreamWriter::new(schema, &mut bytes);
    write(&mut writer)?;
    writer.finish()?;
    Ok(bytes)
}

/// Both readers give `json`, and agree that the document takes all the bytes.
#[track_caller]
fn assert_reads(schema: &Schema, bytes: &[u8], json: &str) {
    let value = viewed(schema, bytes, &Layers::new()).unwrap();
    assert_eq!(value.to_string(), json);
    assert_eq!(streamed(schema, bytes, &Layers::new()).unwrap(), [value]);
    assert_eq!(Document::new(schema, bytes).encoded_len().unwrap(), bytes.len());
}
