use std::collections::BTreeMap;
use std::fmt::Debug;

use inlaydb::{ErrorKind, Link, Value};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::read_as;

#[test]
fn a_value_reads_as_any_type_that_holds_it() {
    assert_eq!(read_as::<(u128, i8, f32, Option<u8>)>(&(1u8, 2u64, 3, 4)).unwrap(), (1, 2, 3.0, Some(4)));
    assert_eq!(read_as::<[f64; 2]>(&(i128::MIN, u128::MAX)).unwrap(), [i128::MIN as f64, u128::MAX as f64]);
    assert_eq!(read_as::<Vec<u16>>(&Value::Bytes(vec![1, 2])).unwrap(), [1, 2]);
    assert_eq!(read_as::<serde_bytes::ByteBuf>(&[1, 2]).unwrap(), [1, 2]);
    assert_eq!(read_as::<String>(&Link::record(3)).unwrap(), "#/3");
    assert_eq!(read_as::<Link>(&json!({"$ref": "#/3"})).unwrap(), Link::record(3));
}

#[track_caller]
fn refusal<T: DeserializeOwned + Debug>(json: &str) -> String {
    let error = read_as::<T>(&Value::from_json(json).unwrap()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Mismatch);
    error.to_string()
}

#[test]
fn an_error_names_the_field_and_both_types() {
    #[derive(Deserialize, Debug, PartialEq)]
    #[serde(deny_unknown_fields)]
    struct Point {
        x: u8,
    }
    type Shapes = BTreeMap<String, Vec<Point>>;

    assert_eq!(
        refusal::<Shapes>(r#"{"a": [{"x": 1}, {"x": 256}]}"#),
        "field \"a.1.x\": invalid value: integer `256`, expected u8"
    );
    assert_eq!(
        refusal::<Point>(r#"{"x": 1.0}"#),
        "field \"x\": invalid type: floating point `1.0`, expected u8"
    );
    assert_eq!(refusal::<Shapes>(r#"{"a": [{}]}"#), "field \"a.0\": missing field `x`");
    assert_eq!(refusal::<Point>(r#"{"x": 1, "y": 2}"#), "unknown field `y`, expected `x`");
    assert_eq!(refusal::<(u8, u8)>("[1, 2, 3]"), "invalid length 3, expected 2");
    assert_eq!(refusal::<BTreeMap<u8, u8>>(r#"{"a": 1}"#), "invalid value: string \"a\", expected u8");
    assert!(refusal::<Result<u8, u8>>(r#"{"Ok": 1, "Err": 2}"#).contains("one member"));
    assert!(refusal::<u64>(&"9".repeat(60)).contains("past 128 bits"));
    assert!(refusal::<f64>(&"9".repeat(400)).contains("this large"));
}
