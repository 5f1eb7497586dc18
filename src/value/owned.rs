//! The owned form of any value that a record can hold.

use std::fmt;

use super::{Link, Object};
use crate::error::{Error, Result};

/// Any value that a record can hold, owned. It is JSON's model with bytes and links added.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Null, which differs from a missing field.
    #[default]
    Null,
    /// True or false.
    Bool(bool),
    /// An integer. It stays distinct from the float of the same value.
    Int(i128),
    /// An integer too large for [`Value::Int`].
    BigInt(BigInt),
    /// A floating-point number.
    Float(f64),
    /// Text.
    Text(String),
    /// Raw bytes.
    Bytes(Vec<u8>),
    /// Values in order.
    List(Vec<Value>),
    /// Named values in order.
    Object(Object),
    /// A link to a record, or to any URI.
    Link(Link),
}

/// An integer outside the range of `i128`, kept as decimal digits. [`Value::parse_int`] makes one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BigInt(pub(super) String);

impl BigInt {
    /// The digits, with no leading zero, after a minus sign if the integer is negative.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for BigInt {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl Value {
    /// Reads a decimal integer of any size.
    pub fn parse_int(text: &str) -> Result<Self> {
        let (sign, digits) = text.strip_prefix('-').map_or(("", text), |rest| ("-", rest));
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(Error::malformed(format!("{text:.40?} is not an integer")));
        }
        Ok(match text.parse::<i128>() {
            Ok(int) => Self::Int(int),
            Err(_) => Self::BigInt(BigInt(format!("{sign}{}", digits.trim_start_matches('0')))),
        })
    }

    /// The boolean, if this is one.
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(flag) = self { Some(*flag) } else { None }
    }

    /// The integer, if this is one that fits `T`.
    pub fn as_int<T: TryFrom<i128>>(&self) -> Option<T> {
        if let Self::Int(int) = self { T::try_from(*int).ok() } else { None }
    }

    /// The float, if this is one.
    pub fn as_float(&self) -> Option<f64> {
        if let Self::Float(float) = self { Some(*float) } else { None }
    }

    /// The text, if this is text.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The elements, if this is a list.
    pub fn as_list(&self) -> Option<&[Self]> {
        if let Self::List(elements) = self { Some(elements) } else { None }
    }

    /// The members, if this is an object.
    pub fn as_object(&self) -> Option<&Object> {
        if let Self::Object(object) = self { Some(object) } else { None }
    }

    /// What to call this kind of value in a message.
    pub(crate) fn kind_name(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "a boolean",
            Self::Int(_) | Self::BigInt(_) => "an integer",
            Self::Float(_) => "a float",
            Self::Text(_) => "text",
            Self::Bytes(_) => "bytes",
            Self::List(_) => "a list",
            Self::Object(_) => "an object",
            Self::Link(_) => "a link",
        }
    }
}
