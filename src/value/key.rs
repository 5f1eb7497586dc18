//! The values that a record can be looked up by.

use serde::{Serialize, Serializer};
use uuid::Uuid;

use super::Value;

/// What a record can be looked up by: text, an integer, a `Uuid`, or a [`Value`] that is one of them or Extended JSON,
/// such as `{"$oid": "..."}`. For any other type, use [`Value::from_serialize`] or a typed collection.
///
/// The text `"7"` and the integer `7` are different keys.
// Apps use both `dyn Key` and references to a generic key, and no implementation over `Serialize` allows both.
pub trait Key: Sealed {}

impl<T: Sealed + ?Sized> Key for T {}

pub trait Sealed {
    fn plain(&self) -> Plain<'_>;
}

pub enum Plain<'a> {
    Text(&'a str),
    Int(i128),
    Unsigned(u128),
    Uuid(&'a Uuid),
    Value(&'a Value),
}

impl Serialize for Plain<'_> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Text(text) => text.serialize(serializer),
            Self::Int(int) => int.serialize(serializer),
            Self::Unsigned(int) => int.serialize(serializer),
            Self::Uuid(uuid) => uuid.serialize(serializer),
            Self::Value(value) => value.serialize(serializer),
        }
    }
}

macro_rules! keys {
    ($($($key:ty),+: |$this:ident| $plain:expr;)*) => {$($(
        impl Sealed for $key {
            #[inline]
            fn plain(&self) -> Plain<'_> {
                let $this = self;
                $plain
            }
        }
    )+)*};
}

keys! {
    str, String: |text| Plain::Text(text);
    i8, i16, i32, i64, isize, u8, u16, u32, u64, usize: |int| Plain::Int(*int as i128);
    i128: |int| Plain::Int(*int);
    u128: |int| Plain::Unsigned(*int);
    Uuid: |uuid| Plain::Uuid(uuid);
    Value: |value| Plain::Value(value);
}

impl<T: Sealed + ?Sized> Sealed for &T {
    #[inline]
    fn plain(&self) -> Plain<'_> {
        T::plain(self)
    }
}
