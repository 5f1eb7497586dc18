//! What filters, updates and projections have in common: checking and comparing what the caller gives.

use std::sync::OnceLock;

use crate::error::{Error, Result};
use crate::format::Form;
use crate::format::encode::{self, Fit};
use crate::index::key;
use crate::schema::{Schema, infer};
use crate::value::tape::Tape;
use crate::value::{Object, Value};
use crate::view::{Document, LINK_MEMBER, View};

/// Whether a member's name asks for an operation. The members of a link or a MongoDB `DBRef` are data.
pub(super) fn is_operator(name: &str) -> bool {
    name.starts_with('$') && ![LINK_MEMBER, "$id", "$db"].contains(&name)
}

/// The members of a value, if any of them is an operator.
pub(super) fn operators(value: &Value) -> Option<&Object> {
    value.as_object().filter(|object| object.iter().any(|(name, _)| is_operator(name)))
}

pub(super) fn unknown_operator(name: &str, known: &str) -> Error {
    Error::invalid(format!("unknown operator {name:.40?}; here there can be {known}"))
}

pub(super) fn wrong_operand(operator: &str, needed: &str, given: &Value) -> Error {
    match given {
        Value::Int(_) | Value::Float(_) => Error::invalid(format!("{operator} takes {needed}, not {given}")),
        _ => Error::invalid(format!("{operator} takes {needed}, not {}", given.kind_name())),
    }
}

pub(super) fn object<'v>(operator: &str, operand: &'v Value) -> Result<&'v Object> {
    operand.as_object().ok_or_else(|| wrong_operand(operator, "an object", operand))
}

pub(super) fn list<'v>(operator: &str, operand: &'v Value) -> Result<&'v [Value]> {
    operand.as_list().ok_or_else(|| wrong_operand(operator, "a list", operand))
}

/// An integer, however it is written.
pub(super) fn whole(operand: &Value) -> Option<i128> {
    match *operand {
        Value::Float(float) if float.fract() == 0.0 => Some(float as i128),
        _ => operand.as_int(),
    }
}

pub(super) fn count(operator: &str, operand: &Value) -> Result<u64> {
    whole(operand)
        .and_then(|int| int.try_into().ok())
        .ok_or_else(|| wrong_operand(operator, "a whole number from 0 up", operand))
}

pub(super) fn flag(operator: &str, operand: &Value) -> Result<bool> {
    match *operand {
        Value::Bool(flag) => Ok(flag),
        Value::Int(int) => Ok(int != 0),
        Value::Float(float) => Ok(float != 0.0),
        _ => Err(wrong_operand(operator, "true or false", operand)),
    }
}

/// Shows an owned value as a view, so that conditions and keys need only one implementation.
pub(super) fn viewed<R>(value: &Value, read: impl FnOnce(View<'_>) -> Result<R>) -> Result<R> {
    static ANY: OnceLock<Schema> = OnceLock::new();
    match value {
        Value::Int(int) => return read(View::Int(*int)),
        Value::Float(float) => return read(View::Float(*float)),
        Value::Text(text) => return read(View::Text(text)),
        _ => {}
    }
    let schema: &Schema = once(&ANY, infer::any)?;
    let mut bytes: Vec<u8> = Vec::new();
    encode::append(&mut bytes, schema, Tape::of(value)?.root(), Form::Indexed, Fit::Exact)?;
    read(Document::new(schema, &bytes).view()?)
}

pub(super) fn key_of(value: &Value) -> Result<Vec<u8>> {
    let mut bytes: Vec<u8> = Vec::new();
    viewed(value, |view| key::encode(view, &mut bytes)).map(|()| bytes)
}

/// Fills a cell the first time that `make` succeeds.
pub(super) fn once<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    cell.get().map_or_else(|| make().map(|made| cell.get_or_init(|| made)), Ok)
}
