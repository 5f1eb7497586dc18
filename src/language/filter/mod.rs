//! Filters: which records a query is about.

mod comparison;
mod condition;
mod implication;
mod logic;
mod parse;
mod pattern;
mod position;

use std::fmt;
use std::ops::Not;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use comparison::Comparison;
pub(crate) use condition::{Condition, ElementFilter, Node, Test};
pub(crate) use logic::Logic;
pub(crate) use parse::Parser;
use pattern::Pattern;

use super::operand;
use crate::error::{Error, Result};
use crate::lazy;
use crate::meaning::Meanings;
use crate::value::{Object, Value};
use crate::view::View;

/// A condition on records, with the meaning that it has in MongoDB.
///
/// ```
/// use inlaydb::Filter;
///
/// let built = Filter::eq("country", "NO").and(Filter::gt("population", 100_000));
/// let parsed: Filter = r#"{"country": "NO", "population": {"$gt": 100000}}"#.parse()?;
/// # Ok::<(), inlaydb::Error>(())
/// ```
///
/// A path is dotted, or a JSON Pointer if it starts with `/`. The empty path is the record itself. Where a
/// path meets a list, the condition holds if it holds for any element. A filter that is parsed is checked at
/// once, and one that is built, when it is first used. `!filter` is its opposite, and `Display` gives its
/// JSON form.
///
/// A builder takes whatever converts into a [`Value`]. For any other type, such as an enum, use [`Value::from_serialize`].
#[derive(Clone)]
pub struct Filter(Arc<Shared>);

struct Shared {
    form: Form,
    parsed: OnceLock<Arc<Node>>,
    /// As it was parsed for the first collection with declared meanings that it was used on.
    parsed_under: OnceLock<(Meanings, Arc<Node>)>,
}

#[derive(Clone)]
enum Form {
    /// A path, an operator and its operand. Many filters are just that, and are built for one use.
    Field(String, &'static str, Value),
    Any(Value),
}

macro_rules! comparisons {
    ($($(#[$doc:meta])* $name:ident => $operator:literal;)*) => {$(
        $(#[$doc])*
        pub fn $name(path: &str, value: impl Into<Value>) -> Self {
            Self::field(path, $operator, value)
        }
    )*};
}

impl Filter {
    /// Reads MongoDB's JSON form.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::from_value(Value::from_json(text)?)
    }

    /// Takes MongoDB's form as a value.
    pub fn from_value(form: Value) -> Result<Self> {
        let filter = Self::of(form);
        filter.node()?;
        Ok(filter)
    }

    /// Matches every record: `{}`.
    pub fn all() -> Self {
        Self::of(Object::new())
    }

    comparisons! {
        /// `$eq`. Null also matches a missing field.
        eq => "$eq";
        /// `$ne`, which also matches a missing field.
        ne => "$ne";
        /// `$gt`. Like the other ranges, it matches only values of the same type; all numbers are one type.
        gt => "$gt";
        /// `$gte`.
        gte => "$gte";
        /// `$lt`.
        lt => "$lt";
        /// `$lte`.
        lte => "$lte";
    }

    /// `$in`: equal to one of the values.
    pub fn one_of(path: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::field(path, "$in", Value::from_iter(values))
    }

    /// `$nin`: equal to none of the values.
    pub fn none_of(path: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::field(path, "$nin", Value::from_iter(values))
    }

    /// `$all`: a list that has each of the values.
    pub fn contains_all(path: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::field(path, "$all", Value::from_iter(values))
    }

    /// `$exists`: the field is there, even if it is null.
    pub fn exists(path: &str) -> Self {
        Self::field(path, "$exists", true)
    }

    /// `$regex`: text in which the pattern is found. Options go in the pattern, as in `(?i)^oslo`.
    pub fn regex(path: &str, pattern: &str) -> Self {
        Self::field(path, "$regex", pattern)
    }

    /// `$size`: a list of this length.
    pub fn size(path: &str, length: usize) -> Self {
        Self::field(path, "$size", length)
    }

    /// `$type`: a value of the type that has this name in MongoDB, such as `"string"`, `"number"` or `"date"`.
    pub fn has_type(path: &str, name: &str) -> Self {
        Self::field(path, "$type", name)
    }

    /// `$mod`: a number that leaves this remainder.
    pub fn remainder(path: &str, divisor: i64, remainder: i64) -> Self {
        Self::field(path, "$mod", Value::from_iter([divisor, remainder]))
    }

    /// `$elemMatch`: a list with one element that matches all of `filter`, in which the empty path is the
    /// element itself.
    pub fn any_element(path: &str, filter: Self) -> Self {
        Self::field(path, "$elemMatch", filter.into_form())
    }

    /// `$and`.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        self.joined("$and", other)
    }

    /// `$or`.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        self.joined("$or", other)
    }

    /// Whether a value matches. No collection is involved, so no path has a declared meaning.
    pub fn matches(&self, value: &View<'_>) -> Result<bool> {
        self.node()?.matches(value, &mut Vec::new())
    }

    /// Its conditions where no meanings are declared.
    pub(crate) fn node(&self) -> Result<&Arc<Node>> {
        lazy::get_or_try_init(&self.0.parsed, || self.parse(Meanings::NONE))
    }

    pub(crate) fn node_under(&self, meanings: &Meanings) -> Result<Arc<Node>> {
        if meanings.is_empty() {
            return self.node().cloned();
        }
        match lazy::get_or_try_init(&self.0.parsed_under, || Ok((meanings.clone(), self.parse(meanings)?)))? {
            (first, node) if first == meanings => Ok(node.clone()),
            _ => self.parse(meanings),
        }
    }

    fn parse(&self, meanings: &Meanings) -> Result<Arc<Node>> {
        match &self.0.form {
            Form::Field(path, operator, operand) => Parser::new(meanings).field(path, operator, operand),
            Form::Any(form) => Parser::new(meanings).filter(form),
        }
        .map(Arc::new)
    }

    /// The operand, if it was built as just an equality on this path.
    #[inline]
    pub(crate) fn as_equality_on(&self, wanted: &str) -> Option<&Value> {
        match &self.0.form {
            Form::Field(path, "$eq", operand) if path == wanted => Some(operand),
            _ => None,
        }
    }

    pub(crate) fn into_form(self) -> Value {
        match Arc::try_unwrap(self.0).map_or_else(|shared| shared.form.clone(), |own| own.form) {
            Form::Field(path, operator, operand) => {
                Object::new().with(path, Object::new().with(operator, operand)).into()
            }
            Form::Any(form) => form,
        }
    }

    fn new(form: Form) -> Self {
        Self(Arc::new(Shared { form, parsed: OnceLock::new(), parsed_under: OnceLock::new() }))
    }

    fn of(form: impl Into<Value>) -> Self {
        Self::new(Form::Any(form.into()))
    }

    fn field(path: &str, operator: &'static str, operand: impl Into<Value>) -> Self {
        if operand::is_operator(path) {
            // It is refused as it would be in JSON.
            return Self::of(Object::new().with(path, Object::new().with(operator, operand)));
        }
        Self::new(Form::Field(path.to_owned(), operator, operand.into()))
    }

    /// A chain of calls makes one list, so its length is not bound by the nesting limit.
    fn joined(self, connective: &str, other: Self) -> Self {
        let mut form = self.into_form();
        if form.as_object().is_some_and(|members| members.len() == 1)
            && let Some(Value::List(parts)) = form.child_mut(connective)
        {
            parts.push(other.into_form());
            return Self::of(form);
        }
        Self::of(Object::new().with(connective, vec![form, other.into_form()]))
    }
}

impl Default for Filter {
    fn default() -> Self {
        Self::all()
    }
}

impl Not for Filter {
    type Output = Self;

    fn not(self) -> Self {
        Self::of(Object::new().with("$nor", vec![self.into_form()]))
    }
}

impl FromStr for Filter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_json(text)
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.clone().into_form().fmt(formatter)
    }
}

impl fmt::Debug for Filter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Filter({self})")
    }
}
