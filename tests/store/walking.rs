//! A store is a sequence of documents, which the document decoder can walk alone.

use inlaydb::layer::{Layer, Layers};
use inlaydb::view::Document;
use inlaydb::{Store, Value};

use crate::support::{change, contents, fill, place, town};

/// Strips an item's checksum and label.
struct Frame;

impl Layer for Frame {
    fn method(&self) -> &str {
        "I"
    }

    fn encode(&self, _: &[u8], _: &[u8], _: &mut Vec<u8>) -> inlaydb::Result<()> {
        unreachable!("nothing is written")
    }

    fn decode(&self, payload: &[u8], _: &[u8], _: usize, out: &mut Vec<u8>) -> inlaydb::Result<()> {
        out.extend(&payload[5 + usize::from(payload[4])..]);
        Ok(())
    }
}

#[test]
fn the_decoder_walks_from_the_first_byte_to_the_last() {
    let (_folder, path) = place();
    let store = Store::open(&path).unwrap();
    fill(&store, (0..700).map(town));
    for id in (1..690).step_by(5) {
        change(&store, |towns| {
            towns.delete(id)?;
            towns.set(id + 2, "name", "x".repeat(id as usize % 300))
        });
    }
    fill(&store, [town(0)]);
    let schema = store.read().unwrap().collection("c").unwrap().types()[0].clone();
    let mut expected: Vec<Value> = contents(&store).into_iter().map(|(_, record)| record).collect();
    drop(store);

    let file = std::fs::read(&path).unwrap();
    // Deleted documents are skipped on the way to the next, so one is put after any at the end.
    let file = [&file[..], b"\x03\x00"].concat();
    let (mut rest, mut found) = (&file[..], Vec::new());
    while !rest.is_empty() {
        let document = Document::new(&schema, rest).with_layers(Layers::new().with(Frame));
        found.extend(document.view().and_then(|view| view.to_value()).ok());
        rest = &rest[document.encoded_len().unwrap()..];
    }
    assert_eq!(found.pop(), Some(inlaydb::Link::uri("").into()));
    found.retain(|value| value.get("tags.1") == Some(&"b".into()));
    [&mut found, &mut expected].into_iter().for_each(|values| values.sort_by_key(Value::to_string));
    assert_eq!(found, expected);
}
