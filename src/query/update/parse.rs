//! From MongoDB's JSON form of an update to edits.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::Clause;
use super::edit::{Action, Edit, Step, names};
use super::lists::{ListChange, Push};
use crate::error::{Error, Result};
use crate::language::filter::{Node, Parser};
use crate::language::operand::{self, is_operator, operators, unknown_operator, wrong_operand};
use crate::language::values::arithmetic::Operation;
use crate::language::values::{ValueRef, compare};
use crate::meaning::{Meaning, Meanings, extended};
use crate::query::Filter;
use crate::query::order::SortKey;
use crate::value::tape::Tape;
use crate::value::{Object, Value, path};
use crate::view::View;

const OPERATORS: [&str; 14] = [
    "$set",
    "$setOnInsert",
    "$unset",
    "$inc",
    "$mul",
    "$min",
    "$max",
    "$currentDate",
    "$rename",
    "$push",
    "$addToSet",
    "$pop",
    "$pull",
    "$pullAll",
];
const EXAMPLE: &str = r#"an update is an object of operators, such as {"$set": {"name": "Oslo"}}"#;

/// A parsed update.
pub(super) struct Edits {
    /// In the order of their steps.
    pub(super) edits: Vec<Edit>,
    /// By the name that paths know them by.
    array_filters: BTreeMap<String, Arc<Node>>,
    pub(super) meanings: Meanings,
}

impl Edits {
    pub(super) fn new(clauses: &[Clause], array_filters: &[Filter], meanings: &Meanings) -> Result<Self> {
        let edits = edits(clauses, Some(meanings))?;
        let (mut unused, mut used) = (IndexMap::new(), BTreeMap::new());
        for filter in array_filters {
            let name = name_in(filter).map_err(|error| error.within("an array filter"))?;
            if unused.insert(name, filter).is_some() {
                return Err(Error::invalid(format!("two array filters are for {name:.40?}")));
            }
        }
        for edit in &edits {
            for (depth, step) in edit.steps.iter().enumerate() {
                let Step::Filtered(name) = step else { continue };
                if let Some(filter) = unused.swap_remove(name.as_str()) {
                    let of_elements =
                        meanings.within(&names(&edit.steps[..depth])).under(std::slice::from_ref(name));
                    used.insert(name.clone(), filter.node_under(&of_elements)?);
                } else if !used.contains_key(name) {
                    return Err(
                        Error::invalid(format!("no array filter is for {name:.40?}")).in_field(&edit.path)
                    );
                }
            }
        }
        match unused.first() {
            Some((name, _)) => Err(Error::invalid(format!("no path uses the array filter for {name:.40?}"))),
            None => Ok(Self { edits, array_filters: used, meanings: meanings.clone() }),
        }
    }

    /// Whether `$[]` or `$[name]` stands for an element.
    pub(super) fn selects(&self, step: &Step, element: &View<'_>, scratch: &mut Vec<u8>) -> Result<bool> {
        let Some(filter) = self.array_filter(step) else { return Ok(true) };
        filter.holds(&mut |condition| condition.holds_after(1, element, scratch))
    }

    /// The filter for a step, if that is `$[name]`.
    pub(super) fn array_filter(&self, step: &Step) -> Option<&Node> {
        let Step::Filtered(name) = step else { return None };
        self.array_filters.get(name).map(|filter| &**filter)
    }
}

/// The name that all the paths of an array filter start with.
fn name_in(filter: &Filter) -> Result<&str> {
    let mut names = IndexSet::new();
    for condition in filter.node()?.leaves() {
        let name = condition.steps.first().ok_or_else(|| Error::invalid("each condition needs a path"))?;
        names.insert(name.as_str());
    }
    match Vec::from_iter(names)[..] {
        [name] => checked_name(name),
        [] => Err(Error::invalid("it needs a condition")),
        [one, other, ..] => Err(Error::invalid(format!(
            "its paths must start with one name, not {one:.40?} and {other:.40?}"
        ))),
    }
}

fn checked_name(name: &str) -> Result<&str> {
    if name.starts_with(|first: char| first.is_ascii_lowercase())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric())
    {
        return Ok(name);
    }
    Err(Error::invalid(format!(
        "a name for elements has letters and digits and starts in lower case, unlike {name:.40?}"
    )))
}

pub(super) fn is_known(operator: &str) -> bool {
    OPERATORS.contains(&operator)
}

pub(super) fn clauses(form: &Value) -> Result<Vec<Clause>> {
    Tape::of(form)?; // Bounds the depth before anything is copied.
    let mut clauses = Vec::new();
    for (name, fields) in operators(form).ok_or_else(|| Error::invalid(EXAMPLE))?.iter() {
        let operator = OPERATORS
            .into_iter()
            .find(|known| *known == name)
            .ok_or_else(|| unknown_operator(name, &operand::in_words(OPERATORS)))?;
        for (path, operand) in operand::object(name, fields)?.iter() {
            clauses.push(Clause { operator, path: path.to_owned(), operand: operand.clone() });
        }
    }
    Ok(clauses)
}

/// With no `meanings`, any path may yet be declared to hold decimals.
pub(super) fn edits(clauses: &[Clause], meanings: Option<&Meanings>) -> Result<Vec<Edit>> {
    let mut edits = Vec::new();
    for clause in clauses {
        add_edits(clause, meanings, &mut edits).map_err(|error| error.in_field(&clause.path))?;
    }
    edits.sort_by(|left, right| left.steps.cmp(&right.steps));
    match edits.array_windows().find(|[outer, inner]| inner.steps.starts_with(&outer.steps)) {
        Some([outer, inner]) => Err(conflict(&outer.steps, &inner.steps)),
        None => Ok(edits),
    }
}

#[cold]
pub(super) fn conflict(one: &[Step], other: &[Step]) -> Error {
    let [one, other] = [one, other].map(|steps| Vec::from_iter(steps.iter().map(Step::spelling)).join("."));
    Error::invalid(format!("the changes to \"{one}\" and \"{other}\" conflict"))
}

fn add_edits(
    Clause { operator, path, operand }: &Clause,
    meanings: Option<&Meanings>,
    edits: &mut Vec<Edit>,
) -> Result<()> {
    Tape::of(operand)?;
    let (operator, steps) = (*operator, steps(path)?);
    let inside =
        meanings.filter(|all| !all.is_empty()).map(|all| all.within(&names(&steps))).unwrap_or_default();
    let (meaning, stored) = (inside.at(&[]), || operand.clone().with_links());
    let number =
        || match ValueRef::from(operand).as_number_under(meanings.map_or(Meaning::Decimal, |_| meaning)) {
            Some(_) => Ok(operand.clone()),
            None => Err(wrong_operand(operator, "a number", operand)),
        };
    let action = match operator {
        "$set" => Action::Set(stored()),
        "$setOnInsert" => Action::SetOnInsert(stored()),
        "$unset" => Action::Unset,
        "$inc" => Action::Calculate(Operation::Add, number()?),
        "$mul" => Action::Calculate(Operation::Multiply, number()?),
        "$min" => Action::Bound(Ordering::Greater, stored()),
        "$max" => Action::Bound(Ordering::Less, stored()),
        "$currentDate" => current_date(operand)?,
        "$rename" => {
            let to =
                operand.as_str().ok_or_else(|| wrong_operand(operator, "the new path as text", operand))?;
            let new_steps = self::steps(to)?;
            if steps.iter().chain(&new_steps).any(|step| step.name().is_none()) {
                return Err(Error::invalid("$rename takes no positional steps"));
            }
            let action = Action::MoveIn(steps.clone());
            edits.push(Edit { operator, path: to.to_owned(), steps: new_steps, action, meaning });
            Action::MoveOut
        }
        _ => Action::List(list_change(operator, operand, &inside)?),
    };
    edits.push(Edit { operator, path: path.clone(), steps, action, meaning });
    Ok(())
}

fn steps(path: &str) -> Result<Vec<Step>> {
    let names = path::owned_steps(path)?;
    let is_dotted = !path.starts_with('/');
    if names.is_empty() || is_dotted && names.iter().any(String::is_empty) {
        return Err(Error::invalid("a path to change cannot be empty or have an empty step"));
    }
    let step = |(depth, name): (usize, String)| match name.as_str() {
        _ if let Some(position) = path::position(&name) => Ok(Step::Position(position, name)),
        _ if !is_dotted || !is_operator(&name) => Ok(Step::Name(name)),
        _ if depth == 0 => Err(Error::invalid(format!(
            "a path cannot start with {name:.40?}; for a name that starts with $, write the path as a JSON Pointer"
        ))),
        "$" => Ok(Step::Matched),
        "$[]" => Ok(Step::All),
        _ if let Some(rest) = name.strip_prefix("$[") => match rest.strip_suffix(']') {
            Some(inside) => Ok(Step::Filtered(checked_name(inside)?.to_owned())),
            None => Err(Error::invalid(format!("the step {name:.40?} lacks its closing bracket"))),
        },
        _ => Ok(Step::Name(name)),
    };
    let steps = names.into_iter().enumerate().map(step).collect::<Result<Vec<_>>>()?;
    if steps.iter().filter(|step| **step == Step::Matched).count() > 1 {
        return Err(Error::invalid("a path can have only one $; use $[name] for lists inside lists"));
    }
    Ok(steps)
}

fn current_date(operand: &Value) -> Result<Action> {
    if operand.as_bool().is_some() || *operand == Object::new().with("$type", "date").into() {
        return Ok(Action::CurrentDate);
    }
    Err(Error::invalid(format!(r#"$currentDate takes true or {{"$type": "date"}}, not {operand:.40}"#)))
}

fn list_change(operator: &str, operand: &Value, meanings: &Meanings) -> Result<ListChange> {
    let key_of = |value: &Value| compare::key_of(value, meanings.at(&[]));
    Ok(match operator {
        "$push" => ListChange::Push(push(operand, meanings)?),
        "$addToSet" => {
            if let Some((name, _)) =
                operators(operand).and_then(|all| all.iter().find(|(name, _)| *name != "$each"))
            {
                return Err(unknown_operator(name, "$each"));
            }
            let mut distinct = IndexMap::new();
            for value in push(operand, meanings)?.values {
                distinct.entry(key_of(&value)?).or_insert(value);
            }
            let (keys, values) = distinct.into_iter().unzip();
            ListChange::AddToSet(values, keys)
        }
        "$pop" if operand::is_descending(operator, operand)? => ListChange::PopFirst,
        "$pop" => ListChange::PopLast,
        "$pullAll" => {
            ListChange::PullAll(operand::list(operator, operand)?.iter().map(key_of).collect::<Result<_>>()?)
        }
        _ => pull(operand, meanings)?,
    })
}

fn push(operand: &Value, meanings: &Meanings) -> Result<Push> {
    let mut push = Push::default();
    let Some(modifiers) = operators(operand) else {
        return Ok(Push { values: vec![operand.clone().with_links()], ..push });
    };
    let signed = |name, value| {
        let number = operand::whole(value).and_then(|whole| whole.try_into().ok());
        number.map(Some).ok_or_else(|| wrong_operand(name, "a whole number", value))
    };
    for (name, value) in modifiers {
        match name {
            "$each" => {
                push.values = operand::list(name, value)?.iter().cloned().map(Value::with_links).collect()
            }
            "$position" => push.position = signed(name, value)?,
            "$slice" => push.slice = signed(name, value)?,
            "$sort" if value.as_object().is_some() => push.sort = SortKey::all_in(name, value, meanings)?,
            "$sort" => push.sort = vec![SortKey::new("", operand::is_descending(name, value)?, meanings)?],
            _ => return Err(unknown_operator(name, "$each, $position, $slice and $sort")),
        }
        if modifiers.get("$each").is_none() {
            return Err(Error::invalid(format!("{name} needs an $each beside it")));
        }
    }
    Ok(push)
}

fn pull(operand: &Value, meanings: &Meanings) -> Result<ListChange> {
    let parse = |form: &Value| Parser::new(meanings).element_filter(form);
    Ok(match operand {
        _ if Parser::has_field_operators(operand) => ListChange::PullAsField(parse(operand)?),
        Value::Object(_) | Value::Link(_) if extended::tag(operand).is_none() => {
            ListChange::PullAsElement(parse(operand)?)
        }
        _ => ListChange::PullAsElement(parse(&Object::new().with("$eq", operand.clone()).into())?),
    })
}
