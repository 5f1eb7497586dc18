//! From MongoDB's JSON form of a filter to conditions.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{Comparison, Condition, ElementFilter, Logic, Node, Pattern, Test};
use crate::error::{Error, Result};
use crate::language::expression::Expression;
use crate::language::operand::{self, is_operator, operators, text, unknown_operator, wrong_operand};
use crate::language::values::{ValueRef, types, viewed};
use crate::limits;
use crate::meaning::{Meaning, Meanings};
use crate::value::{Object, Value, path};
use crate::view::LINK_MEMBER;

const CONNECTIVES: [&str; 3] = ["$and", "$or", "$nor"];
const FIELD_OPERATORS: &str = "$eq, $ne, $gt, $gte, $lt, $lte, $in, $nin, $exists, $regex, $options, $size, $all, $elemMatch, $type, \
     $mod and $not";

/// Where in a filter the parser stands.
#[derive(Clone, Copy)]
pub(crate) struct Parser<'p> {
    path: &'p str,
    depth: usize,
    is_in_element: bool,
    /// Those of the record or the element that paths start from.
    meanings: &'p Meanings,
}

impl<'p> Parser<'p> {
    pub(crate) fn new(meanings: &'p Meanings) -> Self {
        Self { path: "", depth: 0, is_in_element: false, meanings }
    }

    /// A filter of one operator on one path.
    pub(super) fn field(self, path: &str, operator: &str, operand: &Value) -> Result<Node> {
        let field = Parser { path, depth: 2, ..self };
        field.operator(operator, operand, None).map_err(|error| error.in_field(path))
    }

    /// Whether a form has operators that test a value, as opposed to those that make up a filter.
    pub(crate) fn has_field_operators(form: &Value) -> bool {
        let tests_value = |name| is_operator(name) && !CONNECTIVES.contains(&name);
        operators(form).is_some_and(|members| members.iter().any(|(name, _)| tests_value(name)))
    }

    fn deeper(self) -> Result<Self> {
        if self.depth >= limits::NESTING {
            Err(limits::too_deep())
        } else {
            Ok(Self { depth: self.depth + 1, ..self })
        }
    }

    pub(super) fn filter(self, form: &Value) -> Result<Node> {
        let inner = self.deeper()?;
        match form {
            Value::Object(members) => {
                Logic::all(members.iter().map(|(name, operand)| inner.clause(name, operand)))
            }
            Value::Link(target) => inner.clause(LINK_MEMBER, &target.as_str().into()),
            other => Err(Error::invalid(format!("a filter is an object, not {}", other.kind_name()))),
        }
    }

    fn clause(self, name: &str, operand: &Value) -> Result<Node> {
        if !is_operator(name) {
            let field = Parser { path: name, ..self };
            return operators(operand)
                .map_or_else(|| field.compare(operand, Equal..=Equal), |members| field.operators(members))
                .map_err(|error| error.in_field(name));
        }
        if name == "$expr" && !self.is_in_element {
            let expression = Expression::parse(operand, self.meanings).map_err(|error| error.within(name))?;
            return Parser { path: "", ..self }.leaf(Test::Expression(expression));
        }
        if !CONNECTIVES.contains(&name) {
            return Err(unknown_operator(
                name,
                "$and, $or, $nor, $expr for a whole record, and the path of a field",
            ));
        }
        let forms = operand::list(name, operand)?;
        if forms.is_empty() {
            return Err(Error::invalid(format!("{name} needs at least one filter")));
        }
        let parts = forms.iter().map(|form| self.filter(form));
        match name {
            "$and" => Logic::all(parts),
            "$or" => parts.collect::<Result<_>>().map(Logic::Any),
            _ => parts.collect::<Result<_>>().map(|parts| Logic::Any(parts).negated()),
        }
    }

    fn operators(self, members: &Object) -> Result<Node> {
        let inner = self.deeper()?;
        Logic::all(members.iter().map(|(name, operand)| inner.operator(name, operand, Some(members))))
    }

    fn operator(self, name: &str, operand: &Value, siblings: Option<&Object>) -> Result<Node> {
        let beside = |name| siblings?.get(name);
        match name {
            "$eq" => self.compare(operand, Equal..=Equal),
            "$ne" => self.compare(operand, Equal..=Equal).map(Logic::negated),
            "$gt" => self.compare(operand, Greater..=Greater),
            "$gte" => self.compare(operand, Equal..=Greater),
            "$lt" => self.compare(operand, Less..=Less),
            "$lte" => self.compare(operand, Less..=Equal),
            "$in" => self.one_of(name, operand),
            "$nin" => self.one_of(name, operand).map(Logic::negated),
            "$exists" if ValueRef::from(operand).is_true() => self.leaf(Test::Exists),
            "$exists" => self.leaf(Test::Exists).map(Logic::negated),
            "$regex" => {
                let options = beside("$options").map_or(Ok(""), |options| text("$options", options))?;
                self.leaf(Test::Regex(Pattern::new(text(name, operand)?, options)?))
            }
            "$options" if beside("$regex").is_some() => Ok(Logic::All(Vec::new())),
            "$options" => Err(Error::invalid("$options needs a $regex beside it")),
            "$size" => self.leaf(Test::Size(operand::count(name, operand)?)),
            "$type" => self.leaf(Test::Type(type_names(operand)?)),
            "$mod" => self.leaf(remainder(operand)?),
            "$all" => self.all(operand::list(name, operand)?),
            "$elemMatch" => self.leaf(Test::AnyElement(self.element_filter(operand)?)),
            "$not" => operators(operand)
                .ok_or_else(|| Error::invalid("$not takes operators, such as {\"$gt\": 1}"))
                .and_then(|members| self.operators(members).map(Logic::negated)),
            _ => Err(unknown_operator(name, FIELD_OPERATORS)),
        }
    }

    fn leaf(self, test: Test) -> Result<Node> {
        let steps = path::owned_steps(self.path)?;
        Ok(Logic::Leaf(Arc::new(Condition { path: self.path.to_owned(), steps, test })))
    }

    /// The meaning of the path, which each operand must be able to have.
    fn meaning_for(self, operands: &[Value]) -> Result<Meaning> {
        if self.meanings.is_empty() {
            return Ok(Meaning::Default);
        }
        let meaning = self.meanings.at(&path::owned_steps(self.path)?);
        operands.iter().try_for_each(|operand| viewed(operand, |view| meaning.check(&view))).map(|()| meaning)
    }

    fn compare(self, operand: &Value, accepted: RangeInclusive<Ordering>) -> Result<Node> {
        let meaning = self.meaning_for(std::slice::from_ref(operand))?;
        self.leaf(Test::Compare(Comparison::with(operand, accepted, meaning)?))
    }

    fn one_of(self, name: &str, operand: &Value) -> Result<Node> {
        let values = operand::list(name, operand)?;
        if values.iter().any(|value| operators(value).is_some()) {
            return Err(Error::invalid(format!("{name} takes values, not operators; $or joins conditions")));
        }
        self.leaf(Test::Compare(Comparison::one_of(values, self.meaning_for(values)?)?))
    }

    /// Like `$in`, for values that come from data, and so may look like operators or lack the path's meaning.
    pub(crate) fn among(self, path: &str, values: &[Value]) -> Result<Node> {
        let field = Parser { path, ..self };
        field.leaf(Test::Compare(Comparison::one_of(values, field.meaning_for(&[])?)?))
    }

    fn all(self, wanted: &[Value]) -> Result<Node> {
        if wanted.is_empty() {
            return self.among(self.path, &[]);
        }
        if wanted.iter().any(|value| operators(value).is_some() != operators(&wanted[0]).is_some()) {
            return Err(Error::invalid("$all takes either values or $elemMatch conditions, not both"));
        }
        Logic::all(wanted.iter().map(|value| match operators(value) {
            None => self.compare(value, Equal..=Equal),
            Some(members) if members.iter().all(|(name, _)| name == "$elemMatch") => self.operators(members),
            Some(_) => Err(Error::invalid("$all takes values or $elemMatch conditions")),
        }))
    }

    /// Either operators for the element itself, or a filter of its members.
    pub(crate) fn element_filter(self, form: &Value) -> Result<ElementFilter> {
        let meanings = self.meanings.within(&path::owned_steps(self.path)?);
        let inside = Parser { path: "", is_in_element: true, meanings: &meanings, ..self };
        let node = match form {
            Value::Object(members) if Self::has_field_operators(form) => inside.operators(members)?,
            Value::Object(_) | Value::Link(_) => inside.filter(form)?,
            other => return Err(wrong_operand("$elemMatch", "an object", other)),
        };
        Ok(ElementFilter::new(node))
    }
}

/// Fractions are cut off.
fn remainder(operand: &Value) -> Result<Test> {
    let whole = |value| ValueRef::from(value).as_number()?.truncated();
    match Vec::from_iter(operand::list("$mod", operand)?.iter().map(whole))[..] {
        [Some(0), Some(_)] => Err(Error::invalid("$mod cannot divide by zero")),
        [Some(divisor), Some(remainder)] => Ok(Test::Remainder(divisor, remainder)),
        _ => Err(Error::invalid("$mod takes two numbers, a divisor and a remainder")),
    }
}

/// The names that the operand of `$type` stands for.
fn type_names(operand: &Value) -> Result<Vec<&'static str>> {
    let mut names = Vec::new();
    for given in operand.as_list().unwrap_or(std::slice::from_ref(operand)) {
        let (text, code) = (given.as_str(), operand::whole(given));
        match types::TYPES.iter().find(|(name, number)| text == Some(name) || code == Some(*number)) {
            Some((name, _)) => names.push(*name),
            None if text == Some("number") => names.extend(["int", "long", "double", "decimal"]),
            None if text.is_some() || code.is_some() => {
                return Err(Error::invalid(format!("$type knows no type {given:.40}")));
            }
            None => return Err(wrong_operand("$type", "the name or number of a type", given)),
        }
    }
    if names.is_empty() { Err(Error::invalid("$type needs at least one type")) } else { Ok(names) }
}
