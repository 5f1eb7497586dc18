use inlaydb::format::{Form, encode};
use inlaydb::schema::{DocType, FieldType, Kind, Schema};
use inlaydb::view::Document;
use inlaydb::{ErrorKind, Value, limits};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;

use crate::read_as;

#[derive(Deserialize, Debug)]
struct Chain {
    next: Option<Box<Chain>>,
}

#[test]
fn nesting_stops_at_the_limit() {
    let schema =
        Schema::new([DocType::new("Chain").field(FieldType::optional("next", Kind::doc(0)))]).unwrap();
    let end = encode(&schema, &json!({}), Form::Streamed).unwrap();
    let pair = encode(&schema, &json!({"next": {}}), Form::Streamed).unwrap();
    let chain = |depth: usize| [pair[..pair.len() - end.len()].repeat(depth - 1), end.clone()].concat();

    let deepest = chain(limits::NESTING);
    let read: Chain = Document::new(&schema, &deepest).view().unwrap().deserialize().unwrap();
    assert_eq!(std::iter::successors(Some(&read), |link| link.next.as_deref()).count(), limits::NESTING);

    let too_deep = chain(limits::NESTING + 1);
    let document = Document::new(&schema, &too_deep);
    assert_eq!(document.view().unwrap().deserialize::<Chain>().unwrap_err().kind(), ErrorKind::Limit);
    assert!(serde_json::to_string(&document.view().unwrap()).unwrap_err().to_string().contains("nesting"));
}

#[test]
fn the_deepest_value_is_read() {
    let value = (0..limits::NESTING).fold(Value::Null, |inner, _| vec![inner].into());
    assert_eq!(read_as::<Value>(&value).unwrap(), value);
}

#[test]
fn a_long_name_cannot_be_multiplied_past_the_record_size() {
    let name = "n".repeat(1 << 20);
    let item = DocType::new("Item").field(FieldType::required(&name, Kind::UInt8));
    let list = |kind| DocType::new("List").field(FieldType::list("items", kind));
    let plain = Schema::new([list(Kind::UInt8)]).unwrap();
    let bytes = encode(&plain, &json!({"items": vec![0; 300]}), Form::Streamed).unwrap();
    let schema = Schema::new([list(Kind::inline(1)), item]).unwrap();
    let document = Document::new(&schema, &bytes);

    #[derive(Deserialize, Debug)]
    struct Item {}
    let items = document.view().unwrap().get("items").unwrap().unwrap();
    assert_eq!(items.deserialize::<Vec<IgnoredAny>>().unwrap().len(), 300);
    assert_eq!(items.deserialize::<Vec<Item>>().unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_member_that_is_not_wanted_is_not_decoded() {
    #[derive(Deserialize)]
    struct Later {
        kept: u8,
    }

    let fields = [FieldType::required("dropped", Kind::TEXT), FieldType::required("kept", Kind::UInt8)];
    let schema = Schema::new([fields.into_iter().fold(DocType::new("Earlier"), DocType::field)]).unwrap();
    for form in [Form::Indexed, Form::Streamed] {
        let mut bytes = encode(&schema, &json!({"dropped": "text", "kept": 7}), form).unwrap();
        let last_letter = bytes.len() - 2;
        bytes[last_letter] = 0xFF;
        let document = Document::new(&schema, &bytes);
        assert_eq!(document.view().unwrap().deserialize::<Later>().unwrap().kept, 7);
        assert!(document.view().unwrap().deserialize::<Value>().is_err());
    }
}
