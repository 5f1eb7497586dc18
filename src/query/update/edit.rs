//! One change at one path.

use crate::error::{Error, Result};
use crate::limits;
use crate::query::filter::ElementFilter;
use crate::query::operand::viewed;
use crate::value::{Object, Value, path};
use crate::view::View;

/// How many nulls one update may add to a record's lists to reach positions. MongoDB allows as many to a list.
const PADDING: usize = 1_500_000;

pub(in crate::query) struct Edit {
    /// As it was written.
    pub(in crate::query) path: String,
    pub(super) steps: Vec<String>,
    pub(super) action: Action,
}

pub(super) enum Action {
    Set(Value),
    Unset,
    Add(Value),
    Push(Vec<Value>),
    Pull(Unwanted),
    Rename(Vec<String>),
}

/// The elements that `$pull` removes.
pub(super) enum Unwanted {
    /// Bare operators test an element as they would a field, so a list in the list stands for its elements.
    AsField(ElementFilter),
    AsElement(ElementFilter),
}

impl Edit {
    /// Returns whether anything changed. After an error, some of the edits may have been made.
    pub(super) fn apply_all(edits: &[Self], record: &mut Value) -> Result<bool> {
        let mut padded: usize = 0;
        edits.iter().try_fold(false, |changed: bool, edit| {
            Ok(edit.act(record, &mut padded).map_err(|error| error.in_field(&edit.path))? | changed)
        })
    }

    /// The new number and whether it differs, if the edit only puts one number in the place of another.
    pub(in crate::query) fn new_number(&self, record: &View<'_>) -> Result<Option<(Value, bool)>> {
        let (Action::Set(Value::Int(_) | Value::Float(_)) | Action::Add(_)) = self.action else {
            return Ok(None);
        };
        let mut number: Value = match record.get(&self.path)? {
            Some(View::Int(int)) => int.into(),
            Some(View::Float(float)) => float.into(),
            _ => return Ok(None),
        };
        let changed: bool = self.change(&mut number).map_err(|error| error.in_field(&self.path))?;
        Ok(Some((number, changed)))
    }

    fn act(&self, record: &mut Value, padded: &mut usize) -> Result<bool> {
        match (&self.action, find(record, &self.steps)) {
            (Action::Unset | Action::Pull(_) | Action::Rename(_), None) => Ok(false),
            (Action::Set(value) | Action::Add(value), None) => {
                create(record, &self.steps, value.clone(), padded)
            }
            (Action::Push(values), None) => create(record, &self.steps, values.clone().into(), padded),
            (Action::Unset, Some(_)) => Ok(take(record, &self.steps).is_some()),
            (Action::Rename(to), Some(_)) => {
                refuse_lists(record, &self.steps).and(refuse_lists(record, to))?;
                take(record, &self.steps).map_or(Ok(false), |value| create(record, to, value, padded))
            }
            (_, Some(value)) => self.change(value),
        }
    }

    /// Changes the value that stands at the path.
    fn change(&self, value: &mut Value) -> Result<bool> {
        let new: Value = match (&self.action, &mut *value) {
            (Action::Set(new), _) => new.clone(),
            (Action::Add(amount), _) => sum(value, amount)?,
            (Action::Push(values), Value::List(elements)) => {
                elements.extend_from_slice(values);
                return Ok(!values.is_empty());
            }
            (Action::Pull(unwanted), Value::List(_)) => return pull(value, unwanted),
            (Action::Push(_), _) => return Err(needs("$push", "a list", value)),
            _ => return Err(needs("$pull", "a list", value)),
        };
        let changed: bool = !is_identical(value, &new);
        *value = new;
        Ok(changed)
    }
}

fn needs(operator: &str, needed: &str, found: &Value) -> Error {
    Error::mismatch(format!("{operator} needs {needed}, but it holds {}", found.kind_name()))
}

fn find<'v>(record: &'v mut Value, steps: &[String]) -> Option<&'v mut Value> {
    steps.iter().try_fold(record, |value: &mut Value, step| value.child_mut(step))
}

/// Takes a member out, or leaves null for an element. `None` if that changes nothing.
fn take(record: &mut Value, steps: &[String]) -> Option<Value> {
    let (last, before): (&String, &[String]) = steps.split_last()?;
    match find(record, before)? {
        Value::Object(members) => members.remove(last),
        list => list.child_mut(last).map(std::mem::take).filter(|old| *old != Value::Null),
    }
}

/// Sets the value at a path, making what is missing on the way.
fn create(record: &mut Value, steps: &[String], value: Value, padded: &mut usize) -> Result<bool> {
    let mut at: &mut Value = record;
    for step in steps {
        let missing: bool = at.child_mut(step).is_none();
        match (&mut *at, path::position(step)) {
            (Value::Object(members), _) if missing => drop(members.insert(step, Object::new())),
            (Value::List(elements), Some(position)) if missing => {
                *padded = padded.saturating_add(position - elements.len());
                if *padded > PADDING {
                    return Err(limits::exceeded(
                        "the number of nulls needed to reach the position",
                        PADDING,
                    ));
                }
                elements.resize(position, Value::Null);
                elements.push(Object::new().into());
            }
            _ => {}
        }
        let kind: &str = at.kind_name();
        at = at
            .child_mut(step)
            .ok_or_else(|| Error::mismatch(format!("cannot set \"{step}\" inside {kind}")))?;
    }
    *at = value;
    Ok(true)
}

fn refuse_lists(record: &mut Value, steps: &[String]) -> Result<()> {
    if (0..steps.len()).any(|length| matches!(find(record, &steps[..length]), Some(Value::List(_)))) {
        return Err(Error::mismatch("$rename cannot move a value out of a list or into one"));
    }
    Ok(())
}

fn pull(list: &mut Value, unwanted: &Unwanted) -> Result<bool> {
    let mut scratch: Vec<u8> = Vec::new();
    let mut is_unwanted = |element: View<'_>| match unwanted {
        Unwanted::AsField(filter) => filter.node.matches(&element, &mut scratch),
        Unwanted::AsElement(filter) => filter.matches(&element, &mut scratch),
    };
    let verdicts: Vec<bool> = viewed(list, |view| match view {
        View::List(elements) => elements.iter().map(|element| is_unwanted(element?)).collect(),
        _ => Ok(Vec::new()),
    })?;
    if let Value::List(elements) = list {
        let mut remaining = verdicts.iter();
        elements.retain(|_| remaining.next() != Some(&true));
    }
    Ok(verdicts.contains(&true))
}

/// Integers add exactly. With a float, the sum is a float.
fn sum(value: &Value, amount: &Value) -> Result<Value> {
    let out_of_range = |range: &str| Error::mismatch(format!("$inc would pass the range of {range}"));
    match (value, amount) {
        (Value::Int(left), Value::Int(right)) => {
            left.checked_add(*right).map(Value::Int).ok_or_else(|| out_of_range("a signed 128-bit integer"))
        }
        (Value::Float(float), Value::Int(int)) | (Value::Int(int), Value::Float(float)) => {
            sum(&Value::Float(*float), &Value::Float(*int as f64))
        }
        (Value::Float(left), Value::Float(right)) => match left + right {
            total if total.is_infinite() && left.is_finite() && right.is_finite() => {
                Err(out_of_range("a double"))
            }
            total => Ok(Value::Float(total)),
        },
        (Value::Int(_) | Value::BigInt(_) | Value::Float(_), _) => {
            Err(out_of_range("a signed 128-bit integer"))
        }
        _ => Err(needs("$inc", "a number", value)),
    }
}

/// Stricter than equality: the order of members and the sign of zero count, and NaN is itself.
fn is_identical(left: &Value, right: &Value) -> bool {
    match (left, right) {
        (Value::Float(left), Value::Float(right)) => left.to_bits() == right.to_bits(),
        (Value::List(left), Value::List(right)) => {
            left.len() == right.len() && left.iter().zip(right).all(|(left, right)| is_identical(left, right))
        }
        (Value::Object(left), Value::Object(right)) => {
            left.len() == right.len()
                && left
                    .iter()
                    .zip(right.iter())
                    .all(|(left, right)| left.0 == right.0 && is_identical(left.1, right.1))
        }
        _ => left == right,
    }
}
