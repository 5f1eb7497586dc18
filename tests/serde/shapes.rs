use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;

use inlaydb::format::Form;
use inlaydb::{Link, Object, Value};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use serde_json::json;

use crate::{read_as, viewed};

#[track_caller]
fn round_trips<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) {
    for form in [Form::Indexed, Form::Streamed] {
        viewed(&value, form, |view| {
            assert_eq!(view.deserialize::<T>().unwrap(), value);
            assert_eq!(Value::from_serialize(&view).unwrap(), Value::from_serialize(&value).unwrap());
        });
    }
}

macro_rules! enums {
    ($($(#[$tagging:meta])? $name:ident),*) => {$(
        #[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
        $(#[$tagging])?
        enum $name {
            Unit,
            Struct { size: i64, link: Option<Link>, bytes: ByteBuf },
            Newtype(BTreeMap<String, f64>),
        }

        impl $name {
            fn all() -> Vec<Self> {
                vec![
                    Self::Unit,
                    Self::Struct { size: -1, link: Some(Link::record(2)), bytes: ByteBuf::from([0, 255]) },
                    Self::Struct { size: i64::MAX, link: None, bytes: ByteBuf::new() },
                    Self::Newtype(BTreeMap::from([("x".into(), 0.5)])),
                ]
            }
        }
    )*};
}

enums!(
    External,
    #[serde(tag = "t")]
    Internal,
    #[serde(tag = "t", content = "c")]
    Adjacent,
    #[serde(untagged)]
    Untagged
);

#[test]
fn enums_of_every_tagging() {
    round_trips((External::all(), Internal::all(), Adjacent::all(), Untagged::all()));
    round_trips([Ok((1, 'é')), Err(())]);
    round_trips([std::ops::Bound::Included(1), std::ops::Bound::Unbounded]);

    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    enum Tuple {
        Pair(u8, String),
    }
    round_trips(Tuple::Pair(1, "a".into()));
}

#[test]
fn field_attributes() {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    #[serde(rename_all = "camelCase")]
    struct Outer {
        #[serde(rename = "a.b")]
        renamed: u8,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        some_tags: Vec<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        note: Option<String>,
        #[serde(flatten)]
        inner: Inner,
        #[serde(flatten)]
        rest: HashMap<String, Value>,
    }

    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Inner {
        count: u64,
        kind: External,
    }

    for (kind, some_tags) in
        External::all().into_iter().zip([vec![], vec!["a".to_owned()]].into_iter().cycle())
    {
        let rest = HashMap::from([("x".into(), Link::record(1).into()), ("y".into(), Value::Null)]);
        let note = some_tags.first().cloned();
        round_trips(Outer { renamed: 1, some_tags, note, inner: Inner { count: u64::MAX, kind }, rest });
    }
}

#[test]
fn maps_with_keys_that_are_not_text() {
    #[derive(Serialize, Deserialize, PartialEq, Eq, PartialOrd, Ord, Debug)]
    enum Colour {
        Red,
    }
    #[derive(Serialize, Deserialize, PartialEq, Eq, PartialOrd, Ord, Debug)]
    struct Id(u32);

    round_trips(BTreeMap::from([(i128::MIN, 1), (0, 2)]));
    round_trips((BTreeMap::from([(true, 1)]), BTreeMap::from([('é', 1)]), BTreeMap::<u8, u8>::new()));
    round_trips((BTreeMap::from([(Colour::Red, 1)]), BTreeMap::from([(Id(7), ())])));
    round_trips(BTreeMap::from([(uuid::Uuid::max(), 1)]));
}

#[test]
fn numbers_dates_and_ids() {
    round_trips((i128::MIN, i128::MAX, u128::MAX, u64::MAX, i64::MIN, 0.1f32, f64::MIN_POSITIVE));
    round_trips((f64::INFINITY, f32::NEG_INFINITY, [0u8, 255], vec![vec![1u8], vec![]]));
    assert!(read_as::<f64>(&f64::NAN).unwrap().is_nan());
    assert!(read_as::<f32>(&-0.0f32).unwrap().is_sign_negative());
    let time = chrono::DateTime::from_timestamp(1_700_000_000, 5).unwrap();
    round_trips((time, time.date_naive(), uuid::Uuid::from_u128(7), std::time::Duration::new(1, 2)));
    round_trips("127.0.0.1".parse::<std::net::IpAddr>().unwrap());
}

#[test]
fn dynamic_values() {
    round_trips(json!({"a": [1, -2, 2.5, null, {"$ref": "x"}], "": {}}));
    round_trips(Value::from_iter([
        Value::parse_int(&"9".repeat(60)).unwrap(),
        Link::uri("https://example.org").into(),
        Object::new().with("$ref", "data").into(),
        Value::Bytes(vec![1]),
    ]));
}

#[test]
fn text_and_bytes_are_borrowed() {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Borrowed<'a> {
        name: &'a str,
        #[serde(with = "serde_bytes")]
        data: &'a [u8],
        #[serde(borrow)]
        by_name: BTreeMap<&'a str, Vec<&'a str>>,
    }

    let value = Borrowed { name: "é\"", data: &[1, 2], by_name: BTreeMap::from([("k", vec!["v"])]) };
    viewed(&value, Form::Indexed, |view| assert_eq!(view.deserialize::<Borrowed>().unwrap(), value));
}
