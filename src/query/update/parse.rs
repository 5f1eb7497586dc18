//! From MongoDB's JSON form of an update to edits.

use super::Clause;
use super::edit::{Action, Edit, Unwanted};
use crate::error::{Error, Result};
use crate::query::filter::Parser;
use crate::query::operand::{self, is_operator, operators, unknown_operator, wrong_operand};
use crate::value::tape::Tape;
use crate::value::{Object, Value, path};

const OPERATORS: [&str; 6] = ["$set", "$unset", "$inc", "$push", "$pull", "$rename"];
const EXAMPLE: &str = r#"an update is an object of operators, such as {"$set": {"name": "Oslo"}}"#;

pub(super) fn clauses(form: &Value) -> Result<Vec<Clause>> {
    Tape::of(form)?; // Bounds the depth before anything is copied.
    let mut clauses: Vec<Clause> = Vec::new();
    for (name, fields) in operators(form).ok_or_else(|| Error::invalid(EXAMPLE))?.iter() {
        let operator: &'static str = OPERATORS
            .into_iter()
            .find(|known| *known == name)
            .ok_or_else(|| unknown_operator(name, "$set, $unset, $inc, $push, $pull and $rename"))?;
        for (path, operand) in operand::object(name, fields)?.iter() {
            clauses.push(Clause { operator, path: path.to_owned(), operand: operand.clone() });
        }
    }
    Ok(clauses)
}

/// The edits in MongoDB's order, which is that of their paths.
pub(super) fn edits(clauses: &[Clause]) -> Result<Vec<Edit>> {
    let mut edits: Vec<Edit> = clauses
        .iter()
        .map(|clause| edit(clause).map_err(|error| error.in_field(&clause.path)))
        .collect::<Result<_>>()?;
    let mut touched: Vec<&[String]> = Vec::new();
    for edit in &edits {
        touched.push(&edit.steps);
        if let Action::Rename(to) = &edit.action {
            touched.push(to);
        }
    }
    touched.sort_unstable();
    if let Some([outer, inner]) = touched.array_windows().find(|[outer, inner]| inner.starts_with(outer)) {
        let (outer, inner): (String, String) = (outer.join("."), inner.join("."));
        return Err(Error::invalid(format!("the changes to \"{outer}\" and \"{inner}\" conflict")));
    }
    edits.sort_by_cached_key(|edit| {
        let target: &[String] = if let Action::Rename(to) = &edit.action { to } else { &edit.steps };
        Vec::from_iter(target.iter().map(|step| path::position(step).ok_or_else(|| step.clone())))
    });
    Ok(edits)
}

fn edit(Clause { operator, path, operand }: &Clause) -> Result<Edit> {
    Tape::of(operand)?;
    let action: Action = match (*operator, operand) {
        ("$set", _) => Action::Set(operand.clone().with_links()),
        ("$unset", _) => Action::Unset,
        ("$inc", Value::Int(_) | Value::BigInt(_) | Value::Float(_)) => Action::Add(operand.clone()),
        ("$inc", _) => return Err(wrong_operand(operator, "a number", operand)),
        ("$push", _) => Action::Push(pushed(operand)?.iter().cloned().map(Value::with_links).collect()),
        ("$pull", _) => Action::Pull(unwanted(operand)?),
        (_, Value::Text(to)) => Action::Rename(steps(to)?),
        _ => return Err(wrong_operand(operator, "the new path as text", operand)),
    };
    Ok(Edit { path: path.clone(), steps: steps(path)?, action })
}

fn steps(path: &str) -> Result<Vec<String>> {
    let steps: Vec<String> = path::owned_steps(path)?;
    let is_dotted: bool = !path.starts_with('/');
    if steps.is_empty() || is_dotted && steps.iter().any(String::is_empty) {
        return Err(Error::invalid("a path to change cannot be empty or have an empty step"));
    }
    match steps.iter().find(|step| is_dotted && is_operator(step)) {
        Some(step) => Err(Error::invalid(format!(
            "positional steps such as {step:.40?} are not supported; for a name that starts with $, write the \
             path as a JSON Pointer"
        ))),
        None => Ok(steps),
    }
}

fn pushed(operand: &Value) -> Result<&[Value]> {
    let mut values: &[Value] = std::slice::from_ref(operand);
    for (name, each) in operators(operand).into_iter().flat_map(Object::iter) {
        values =
            if name == "$each" { operand::list(name, each)? } else { Err(unknown_operator(name, "$each"))? };
    }
    Ok(values)
}

fn unwanted(operand: &Value) -> Result<Unwanted> {
    let parse = |form: &Value| Parser::default().element_filter(form);
    Ok(match operand {
        Value::Object(members) if members.iter().any(|(name, _)| Parser::is_field_operator(name)) => {
            Unwanted::AsField(parse(operand)?)
        }
        Value::Object(_) | Value::Link(_) => Unwanted::AsElement(parse(operand)?),
        _ => Unwanted::AsElement(parse(&Object::new().with("$eq", operand.clone()).into())?),
    })
}
