//! Updates: what to change in each record.

mod edit;
mod parse;

use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use edit::Edit;

use super::{Filter, operand};
use crate::error::{Error, Result};
use crate::value::{Object, Value};
use crate::view::View;

/// Changes to a record, with the meaning that they have in MongoDB.
///
/// ```
/// use inlaydb::Update;
///
/// let built = Update::new().inc("visits", 1).push("tags", "seen");
/// let parsed: Update = r#"{"$inc": {"visits": 1}, "$push": {"tags": "seen"}}"#.parse()?;
/// # Ok::<(), inlaydb::Error>(())
/// ```
///
/// No two changes may be to the same path, or one inside the other. `{"$ref": "..."}` in a value is stored as
/// a link. An update that is parsed is checked at once, and one that is built, when it is first used.
#[derive(Clone, Default)]
pub struct Update {
    clauses: Vec<Clause>,
    parsed: OnceLock<Arc<[Edit]>>,
}

#[derive(Clone, Debug)]
struct Clause {
    operator: &'static str,
    path: String,
    operand: Value,
}

impl Update {
    /// An update that changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads MongoDB's JSON form.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::from_value(Value::from_json(text)?)
    }

    /// Takes MongoDB's form as a value.
    pub fn from_value(form: Value) -> Result<Self> {
        let update: Self = Self { clauses: parse::clauses(&form)?, parsed: OnceLock::new() };
        update.edits()?;
        Ok(update)
    }

    /// `$set`. Missing objects on the way are made, and a list is filled up with nulls.
    #[must_use]
    pub fn set(self, path: &str, value: impl Into<Value>) -> Self {
        self.with("$set", path, value)
    }

    /// `$unset`: removes a member, or makes an element null.
    #[must_use]
    pub fn unset(self, path: &str) -> Self {
        self.with("$unset", path, true)
    }

    /// `$inc`: adds to a number. A missing one counts as 0.
    #[must_use]
    pub fn inc(self, path: &str, amount: impl Into<Value>) -> Self {
        self.with("$inc", path, amount)
    }

    /// `$push`: appends to a list. A missing one counts as empty.
    #[must_use]
    pub fn push(self, path: &str, value: impl Into<Value>) -> Self {
        self.push_each(path, [value])
    }

    /// `$push` with `$each`.
    #[must_use]
    pub fn push_each(self, path: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        self.with("$push", path, Object::new().with("$each", Value::from_iter(values)))
    }

    /// `$pull`: removes the elements of a list that equal a value.
    #[must_use]
    pub fn pull(self, path: &str, value: impl Into<Value>) -> Self {
        self.pull_where(path, Filter::eq("", value))
    }

    /// `$pull`: removes the elements that match a filter, in which the empty path is the element itself.
    #[must_use]
    pub fn pull_where(self, path: &str, filter: Filter) -> Self {
        self.with("$pull", path, filter.into_form())
    }

    /// `$rename`: moves a member, if it is there.
    #[must_use]
    pub fn rename(self, from: &str, to: &str) -> Self {
        self.with("$rename", from, to)
    }

    /// A copy of a value with the changes made.
    pub fn apply(&self, value: &View<'_>) -> Result<Value> {
        let mut copy: Value = value.to_value()?;
        self.change(&mut copy).map(|_| copy)
    }

    /// Returns whether anything changed.
    pub(super) fn change(&self, value: &mut Value) -> Result<bool> {
        Edit::apply_all(self.edits()?, value)
    }

    pub(super) fn edits(&self) -> Result<&[Edit]> {
        operand::once(&self.parsed, || parse::edits(&self.clauses).map(Arc::from)).map(|edits| &**edits)
    }

    fn with(mut self, operator: &'static str, path: &str, operand: impl Into<Value>) -> Self {
        self.clauses.push(Clause { operator, path: path.to_owned(), operand: operand.into() });
        Self { parsed: OnceLock::new(), ..self }
    }
}

impl FromStr for Update {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_json(text)
    }
}

impl fmt::Debug for Update {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Update").field(&self.clauses).finish()
    }
}
