//! Named values that keep their order.

use std::fmt;
use std::iter::FusedIterator;

use indexmap::IndexMap;

use super::Value;

/// Named values in the order that they were first inserted. Equality ignores the order.
#[derive(Clone, Default, PartialEq)]
pub struct Object(Box<IndexMap<String, Value>>);

impl Object {
    /// An object with no members.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are no members.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The member with this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
    }

    /// The member with this name, to change.
    pub fn get_mut(&mut self, name: &str) -> Option<&mut Value> {
        self.0.get_mut(name)
    }

    /// Sets a member and returns its old value. A new member goes last, and an old one keeps its place.
    pub fn insert(&mut self, name: impl Into<String>, value: impl Into<Value>) -> Option<Value> {
        self.0.insert(name.into(), value.into())
    }

    /// [`insert`](Self::insert), for building an object in one expression.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.insert(name, value);
        self
    }

    /// Takes a member out. The others keep their order.
    pub fn remove(&mut self, name: &str) -> Option<Value> {
        self.0.shift_remove(name)
    }

    /// The members in order.
    pub fn iter(&self) -> ObjectIter<'_> {
        ObjectIter(self.0.iter())
    }
}

impl fmt::Debug for Object {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl<K: Into<String>, V: Into<Value>> FromIterator<(K, V)> for Object {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(members: I) -> Self {
        Self(Box::new(members.into_iter().map(|(name, value)| (name.into(), value.into())).collect()))
    }
}

impl<K: Into<String>, V: Into<Value>> Extend<(K, V)> for Object {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, members: I) {
        self.0.extend(members.into_iter().map(|(name, value)| (name.into(), value.into())));
    }
}

impl IntoIterator for Object {
    type Item = (String, Value);
    type IntoIter = ObjectIntoIter;

    fn into_iter(self) -> ObjectIntoIter {
        ObjectIntoIter(self.0.into_iter())
    }
}

impl<'a> IntoIterator for &'a Object {
    type Item = (&'a str, &'a Value);
    type IntoIter = ObjectIter<'a>;

    fn into_iter(self) -> ObjectIter<'a> {
        self.iter()
    }
}

/// The members of an [`Object`] in order, borrowed.
#[derive(Clone, Debug)]
pub struct ObjectIter<'a>(indexmap::map::Iter<'a, String, Value>);

/// The members of an [`Object`] in order, owned.
#[derive(Clone, Debug)]
pub struct ObjectIntoIter(indexmap::map::IntoIter<String, Value>);

macro_rules! members {
    ($name:ident $(<$life:lifetime>)?: $item:ty = $convert:expr) => {
        impl$(<$life>)? Iterator for $name$(<$life>)? {
            type Item = $item;

            fn next(&mut self) -> Option<$item> {
                self.0.next().map($convert)
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                self.0.size_hint()
            }
        }

        impl$(<$life>)? DoubleEndedIterator for $name$(<$life>)? {
            fn next_back(&mut self) -> Option<$item> {
                self.0.next_back().map($convert)
            }
        }

        impl$(<$life>)? ExactSizeIterator for $name$(<$life>)? {}

        impl$(<$life>)? FusedIterator for $name$(<$life>)? {}
    };
}

members!(ObjectIter<'a>: (&'a str, &'a Value) = |(name, value)| (name.as_str(), value));
members!(ObjectIntoIter: (String, Value) = std::convert::identity);
