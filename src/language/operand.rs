//! What filters, updates and pipelines have in common: checking what the caller gives.

use super::values::ValueRef;
use crate::error::{Error, Result};
use crate::meaning::extended;
use crate::value::{Object, Value, path};
use crate::view::LINK_MEMBER;

/// Whether a member's name asks for an operation. The members of a link or a MongoDB `DBRef` are data.
pub(crate) fn is_operator(name: &str) -> bool {
    name.starts_with('$') && ![LINK_MEMBER, "$id", "$db"].contains(&name)
}

/// The members of a value, if any of them is an operator. Extended JSON is data.
pub(crate) fn operators(value: &Value) -> Option<&Object> {
    members(value).filter(|object| object.iter().any(|(name, _)| is_operator(name)))
}

/// The members of an object that is not Extended JSON.
pub(crate) fn members(value: &Value) -> Option<&Object> {
    value.as_object().filter(|_| extended::tag(value).is_none())
}

/// "a, b and c".
pub(crate) fn in_words<'n>(names: impl IntoIterator<Item = &'n str>) -> String {
    match &Vec::from_iter(names)[..] {
        [before @ .., last] if !before.is_empty() => format!("{} and {last}", before.join(", ")),
        few => few.concat(),
    }
}

pub(crate) fn unknown_operator(name: &str, known: &str) -> Error {
    Error::invalid(format!("unknown operator {name:.40?}; here there can be {known}"))
}

pub(crate) fn wrong_operand(operator: &str, needed: &str, given: &Value) -> Error {
    match given {
        Value::Int(_) | Value::Float(_) => Error::invalid(format!("{operator} takes {needed}, not {given}")),
        _ => Error::invalid(format!("{operator} takes {needed}, not {}", ValueRef::from(given).kind_name())),
    }
}

pub(crate) fn object<'v>(operator: &str, operand: &'v Value) -> Result<&'v Object> {
    members(operand).ok_or_else(|| wrong_operand(operator, "an object", operand))
}

pub(crate) fn list<'v>(operator: &str, operand: &'v Value) -> Result<&'v [Value]> {
    operand.as_list().ok_or_else(|| wrong_operand(operator, "a list", operand))
}

pub(crate) fn text<'v>(operator: &str, operand: &'v Value) -> Result<&'v str> {
    operand.as_str().ok_or_else(|| wrong_operand(operator, "text", operand))
}

pub(crate) fn only_member<'v>(what: &str, members: &'v Object) -> Result<(&'v str, &'v Value)> {
    let mut all = members.iter();
    match (all.next(), all.next()) {
        (Some(only), None) => Ok(only),
        (Some((one, _)), Some((other, _))) => {
            Err(Error::invalid(format!("{what} has just one member, not {one:.40?} and {other:.40?}")))
        }
        (None, _) => Err(Error::invalid(format!("{what} cannot be empty"))),
    }
}

pub(crate) fn required<'v>(operator: &str, options: &'v Object, name: &str) -> Result<&'v Value> {
    options.get(name).ok_or_else(|| Error::invalid(format!("{operator} needs {name:?}")))
}

pub(crate) fn refuse_others(operator: &str, options: &Object, known: &[&str]) -> Result<()> {
    match options.iter().find(|(name, _)| !known.contains(name)) {
        Some((name, _)) => Err(Error::invalid(format!(
            "{operator} takes {}, not {name:.40?}",
            in_words(known.iter().copied())
        ))),
        None => Ok(()),
    }
}

/// An integer, however it is written.
pub(crate) fn whole(operand: &Value) -> Option<i128> {
    ValueRef::from(operand).as_number()?.as_whole()
}

pub(crate) fn count(operator: &str, operand: &Value) -> Result<u64> {
    whole(operand)
        .and_then(|int| int.try_into().ok())
        .ok_or_else(|| wrong_operand(operator, "a whole number from 0 up", operand))
}

pub(crate) fn flag(operator: &str, operand: &Value) -> Result<bool> {
    match *operand {
        Value::Bool(flag) => Ok(flag),
        Value::Int(int) => Ok(int != 0),
        Value::Float(float) => Ok(float != 0.0),
        _ => Err(wrong_operand(operator, "true or false", operand)),
    }
}

pub(crate) fn is_descending(operator: &str, direction: &Value) -> Result<bool> {
    match whole(direction) {
        Some(sign @ (1 | -1)) => Ok(sign < 0),
        _ => Err(wrong_operand(operator, "1 or -1", direction)),
    }
}

/// The name of a member that a pipeline makes.
pub(crate) fn plain_name(name: &str) -> Result<&str> {
    if name.is_empty() || name.contains('.') || is_operator(name) {
        return Err(Error::invalid(format!(
            "a name here cannot be empty, have a dot or start with $, unlike {name:.40?}"
        )));
    }
    Ok(name)
}

/// The steps of a path where MongoDB allows only plain names. A JSON Pointer may have any.
pub(crate) fn plain_steps(path: &str) -> Result<Vec<String>> {
    let steps = path::owned_steps(path)?;
    if path.starts_with('/') {
        return Ok(steps);
    }
    if steps.is_empty() || steps.iter().any(String::is_empty) {
        return Err(Error::invalid(format!("the path {path:.40?} is empty or has an empty step")));
    }
    match steps.iter().find(|step| is_operator(step)) {
        Some(step) => Err(Error::invalid(format!(
            "the step {step:.40?} cannot stand here; for a name that starts with $, write the path as a JSON Pointer"
        ))),
        None => Ok(steps),
    }
}
