//! Updates: what to change in each record.

mod edit;
mod lists;
mod parse;
mod upsert;
mod walk;

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use edit::Action;
use lists::ListChange;
use parse::Edits;
use serde::Serialize;
pub(super) use walk::Occasion;

use super::Filter;
use crate::error::{Error, Result};
use crate::language::filter::Node;
use crate::language::values::viewed;
use crate::lazy;
use crate::meaning::Meanings;
use crate::value::patch::Patch;
use crate::value::{Object, Value, path};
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
/// No two changes may be to the same path, or one inside the other. In a dotted path, `$` is the element that the
/// filter matched, `$[]` is every element, and `$[name]` those that an [`array_filter`](Self::array_filter) picks.
/// `{"$ref": "..."}` in a value is stored as a link. An update that is parsed is checked at once, and one that is
/// built, when it is first used. A builder takes whatever converts into a [`Value`]. For any other type, such as an
/// enum, use [`Value::from_serialize`].
#[derive(Clone, Default)]
pub struct Update {
    clauses: Vec<Clause>,
    array_filters: Vec<Filter>,
    replacement: Option<Arc<Value>>,
    is_upsert: bool,
    /// Those of the collection that it is being used on.
    meanings: Meanings,
    parsed: OnceLock<Arc<Edits>>,
    /// Itself, for the first collection with declared meanings that it was used on.
    bound: OnceLock<Arc<Self>>,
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
        let clauses = parse::clauses(&form)?;
        let parsed = Edits::new(&clauses, &[], Meanings::NONE).map(|edits| OnceLock::from(Arc::new(edits)));
        // Array filters may be yet to come, and text may turn out to be a decimal.
        let parsed = parsed.or_else(|_| parse::edits(&clauses, None).map(|_| OnceLock::new()))?;
        Ok(Self { clauses, parsed, ..Self::default() })
    }

    /// An update that puts another record in the place of the whole. It cannot be combined with operators.
    ///
    /// The record keeps its id, and also its key if the collection has one and the replacement lacks it.
    pub fn replacement(record: &(impl Serialize + ?Sized)) -> Result<Self> {
        let record = Value::from_serialize(record)?;
        if let Some((name, _)) =
            record.as_object().and_then(|all| all.iter().find(|(name, _)| parse::is_known(name)))
        {
            return Err(Error::invalid(format!(
                "a replacement is a whole record, but {name} belongs in an update"
            )));
        }
        Ok(Self { replacement: Some(Arc::new(record)), ..Self::default() })
    }

    /// Makes it insert a record if its filter matches none: the values that the filter requires fields to
    /// equal, with the changes made to them.
    #[must_use]
    pub fn upsert(self) -> Self {
        Self { is_upsert: true, bound: OnceLock::new(), ..self }
    }

    /// Says which elements `$[name]` stands for. Every path of the filter starts with that name.
    ///
    /// ```
    /// use inlaydb::{Filter, Update};
    ///
    /// let capped = Update::new().set("grades.$[high].score", 100).array_filter(Filter::gt("high.score", 100));
    /// ```
    #[must_use]
    pub fn array_filter(mut self, filter: Filter) -> Self {
        self.array_filters.push(filter);
        self.changed()
    }

    /// `$set`. Missing objects on the way are made, and a list is filled up with nulls.
    #[must_use]
    pub fn set(self, path: &str, value: impl Into<Value>) -> Self {
        self.with("$set", path, value)
    }

    /// `$setOnInsert`: like [`set`](Self::set), but only in a record that an [`upsert`](Self::upsert) inserts.
    #[must_use]
    pub fn set_on_insert(self, path: &str, value: impl Into<Value>) -> Self {
        self.with("$setOnInsert", path, value)
    }

    /// `$unset`: removes a member, or makes an element null.
    #[must_use]
    pub fn unset(self, path: &str) -> Self {
        self.with("$unset", path, true)
    }

    /// `$inc`: adds to a number. A missing one counts as 0. Where decimals are declared, it adds exactly.
    #[must_use]
    pub fn inc(self, path: &str, amount: impl Into<Value>) -> Self {
        self.with("$inc", path, amount)
    }

    /// `$mul`: multiplies a number. A missing one counts as 0.
    #[must_use]
    pub fn multiply(self, path: &str, factor: impl Into<Value>) -> Self {
        self.with("$mul", path, factor)
    }

    /// `$min`: sets a value if the field is missing or greater.
    #[must_use]
    pub fn min(self, path: &str, value: impl Into<Value>) -> Self {
        self.with("$min", path, value)
    }

    /// `$max`: sets a value if the field is missing or less.
    #[must_use]
    pub fn max(self, path: &str, value: impl Into<Value>) -> Self {
        self.with("$max", path, value)
    }

    /// `$currentDate`: sets the time now, as `{"$date": "..."}`, or as text in the place of RFC 3339 text.
    #[must_use]
    pub fn current_date(self, path: &str) -> Self {
        self.with("$currentDate", path, true)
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

    /// `$addToSet`: appends to a list, unless it has an equal element.
    #[must_use]
    pub fn add_to_set(self, path: &str, value: impl Into<Value>) -> Self {
        self.with("$addToSet", path, Object::new().with("$each", [value]))
    }

    /// `$pop` with -1: removes the first element of a list.
    #[must_use]
    pub fn pop_first(self, path: &str) -> Self {
        self.with("$pop", path, -1)
    }

    /// `$pop` with 1: removes the last element of a list.
    #[must_use]
    pub fn pop_last(self, path: &str) -> Self {
        self.with("$pop", path, 1)
    }

    /// `$pullAll`: removes the elements of a list that equal any of the values.
    #[must_use]
    pub fn pull_all(self, path: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        self.with("$pullAll", path, Value::from_iter(values))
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

    /// A copy of a value with the changes made. No collection is involved, so no path has a declared meaning.
    pub fn apply(&self, value: &View<'_>) -> Result<Value> {
        self.changed_copy(value, Occasion::Direct, None)
    }

    /// The update for a collection with these meanings, once it is checked.
    #[inline]
    pub(super) fn under(&self, meanings: &Meanings) -> Result<Cow<'_, Self>> {
        let bind = || Self { meanings: meanings.clone(), ..self.clone().changed() };
        let update = match (!meanings.is_empty()).then(|| self.bound.get_or_init(|| bind().into())) {
            None => Cow::Borrowed(self),
            Some(bound) if bound.meanings == *meanings => Cow::Borrowed(&**bound),
            Some(_) => Cow::Owned(bind()),
        };
        update.edits()?;
        Ok(update)
    }

    /// Gives `on_path` each path that it names, with its steps other than the positional ones. Gives `on_filter` each
    /// filter of elements, with the steps of their list, and how many steps of its paths only name the element.
    pub(super) fn for_each_path(
        &self,
        on_path: impl Fn(&str, &[String]) -> Result<()>,
        on_filter: impl Fn(&Node, &[String], usize) -> Result<()>,
    ) -> Result<()> {
        let edits = self.edits()?;
        for edit in &edits.edits {
            let steps = edit::names(&edit.steps);
            on_path(&edit.path, &steps)?;
            match &edit.action {
                Action::List(ListChange::PullAsField(filter) | ListChange::PullAsElement(filter)) => {
                    on_filter(&filter.node, &steps, 0)?
                }
                Action::List(ListChange::Push(push)) => {
                    push.sort
                        .iter()
                        .try_for_each(|key| on_path(&key.path, &[&*steps, &key.steps].concat()))?;
                }
                _ => {}
            }
            for (depth, step) in edit.steps.iter().enumerate() {
                if let Some(filter) = edits.array_filter(step) {
                    on_filter(filter, &edit::names(&edit.steps[..depth]), 1)?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn is_replacement(&self) -> bool {
        self.replacement.is_some()
    }

    /// The changes to a record, if there are any. `key` is the path of the collection's key.
    #[inline]
    pub(super) fn patch(
        &self,
        record: &View<'_>,
        occasion: Occasion<'_>,
        key: Option<&str>,
    ) -> Result<Option<Patch<'_>>> {
        let edits = self.edits()?;
        let Some(replacement) = &self.replacement else { return edits.patch(record, occasion) };
        let mut new = Cow::Borrowed(&**replacement);
        if let Some(key) = key.filter(|key| replacement.get(key).is_none())
            && let Some(kept) = record.get(key)?
        {
            new.to_mut().set(key, kept.to_value()?)?;
        }
        edit::set(Some(record), new)
    }

    /// The record to insert when a filter matches none, if this is an upsert.
    pub(super) fn new_record(&self, filter: &Filter, key: Option<&str>) -> Result<Option<Value>> {
        if !self.is_upsert {
            return Ok(None);
        }
        // A replacement takes nothing but the key from the filter.
        let is_wanted = |steps: &[String]| {
            !self.is_replacement()
                || key.is_some_and(|key| path::steps(key).eq(steps.iter().map(String::as_str)))
        };
        let mut seed = upsert::seed(filter, key, is_wanted)?;
        if let (Value::Object(members), None) = (&mut seed, &self.replacement)
            && self.edits()?.add_members(members)?
        {
            return Ok(Some(seed));
        }
        viewed(&seed, |seed| self.changed_copy(&seed, Occasion::Insert, key)).map(Some)
    }

    fn changed_copy(&self, value: &View<'_>, occasion: Occasion<'_>, key: Option<&str>) -> Result<Value> {
        let mut copy = value.to_value()?;
        self.patch(value, occasion, key)?.map_or(Ok(()), |patch| patch.apply(&mut copy))?;
        Ok(copy)
    }

    #[inline]
    fn edits(&self) -> Result<&Edits> {
        let parse = || {
            if self.is_replacement() && !self.clauses.is_empty() {
                return Err(Error::invalid("a replacement cannot be combined with operators"));
            }
            Edits::new(&self.clauses, &self.array_filters, &self.meanings).map(Arc::new)
        };
        lazy::get_or_try_init(&self.parsed, parse).map(|edits| &**edits)
    }

    fn with(mut self, operator: &'static str, path: &str, operand: impl Into<Value>) -> Self {
        self.clauses.push(Clause { operator, path: path.to_owned(), operand: operand.into() });
        self.changed()
    }

    /// Forgets how it was parsed.
    fn changed(self) -> Self {
        Self { parsed: OnceLock::new(), bound: OnceLock::new(), ..self }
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
        formatter
            .debug_struct("Update")
            .field("clauses", &self.clauses)
            .field("array_filters", &self.array_filters)
            .field("replacement", &self.replacement)
            .field("is_upsert", &self.is_upsert)
            .finish()
    }
}
