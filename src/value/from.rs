//! Conversions into a [`Value`]. Each gives what [`Value::from_serialize`] would.
//!
//! There is none from `serde_json`. Merely linking that crate makes `assert_eq!(ids, [])` ambiguous in an app.

use chrono::{DateTime, SecondsFormat, TimeZone};
use uuid::Uuid;

use super::{BigInt, Link, Object, Value};

macro_rules! value_from {
    ($variant:ident: $($source:ty),*) => {$(
        impl From<$source> for Value {
            fn from(source: $source) -> Self {
                Self::$variant(source.into())
            }
        }
    )*};
}

value_from!(Bool: bool);
value_from!(Int: i8, i16, i32, i64, i128, u8, u16, u32, u64);
value_from!(Float: f32, f64);
value_from!(Text: &str, &String, String);
// With a second kind of `Vec`, Rust could no longer infer the elements of `vec![]` or `vec![1.into()]`.
value_from!(List: Vec<Value>);
value_from!(Object: Object);
value_from!(Link: Link);

impl From<u128> for Value {
    fn from(int: u128) -> Self {
        i128::try_from(int).map_or_else(|_| Self::BigInt(BigInt(int.to_string())), Self::Int)
    }
}

impl From<isize> for Value {
    fn from(int: isize) -> Self {
        Self::Int(int as i128)
    }
}

impl From<usize> for Value {
    fn from(int: usize) -> Self {
        Self::Int(int as i128)
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::Null, Into::into)
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        Self::List(elements.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(elements: [T; N]) -> Self {
        Self::from_iter(elements)
    }
}

impl<T: Into<Value> + Clone> From<&[T]> for Value {
    fn from(elements: &[T]) -> Self {
        elements.iter().cloned().collect()
    }
}

impl From<Uuid> for Value {
    fn from(uuid: Uuid) -> Self {
        Self::Text(uuid.to_string())
    }
}

impl<Zone: TimeZone> From<DateTime<Zone>> for Value {
    fn from(time: DateTime<Zone>) -> Self {
        Self::Text(time.to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }
}
