//! The classes of one file, and which class a value has where nothing says.

use std::collections::HashMap;
use std::rc::Rc;

use super::builtin::{Container, Leaf};
use super::definition::{Body, Definition};
use crate::error::{Error, Result};
use crate::value::Value;

/// The class name of the placeholder for a registered singleton.
const SINGLETON: &str = "singleton";

/// The class of an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Class {
    Leaf(Leaf),
    Container(Container),
    /// An array of objects, of any component class.
    Array,
    Singleton,
    /// A position in [`Classes`].
    Defined(u32),
}

impl Class {
    /// The class that plain data is written as.
    pub(super) fn natural(value: &Value) -> Self {
        Self::Leaf(match value {
            Value::Bool(_) => Leaf::Boolean,
            Value::Int(int) if i32::try_from(*int).is_ok() => Leaf::Integer,
            Value::Int(int) if i64::try_from(*int).is_ok() => Leaf::Long,
            Value::Int(_) | Value::BigInt(_) => Leaf::BigInteger,
            Value::Float(_) => Leaf::Double,
            Value::Text(_) => Leaf::String,
            Value::Bytes(_) => Leaf::Bytes,
            Value::List(_) => return Self::Container(Container::ArrayList),
            _ => return Self::Container(Container::LinkedHashMap),
        })
    }

    /// Whether equal values here are normally one Java instance, so that repeats are back-references.
    pub(super) fn is_usually_shared(self, value: &Value, is_key: bool) -> bool {
        match self {
            Self::Leaf(Leaf::String) => is_key,
            Self::Leaf(leaf) => leaf.is_cached(value),
            _ => true,
        }
    }
}

/// The component class of a declared array type: `[I` for `[[I`, and `a.B` for `[La.B;`.
pub(super) fn component_of(declared: &str) -> Option<&str> {
    let inner: &str = declared.strip_prefix('[')?;
    if inner.starts_with('[') { Some(inner) } else { inner.strip_prefix('L')?.strip_suffix(';') }
}

/// The classes that a file defines, takes from a catalog, or writes with a user serializer.
#[derive(Default)]
pub(super) struct Classes {
    definitions: Vec<Rc<Definition>>,
    by_name: HashMap<String, u32>,
}

impl Classes {
    pub(super) fn get(&self, index: u32) -> &Rc<Definition> {
        &self.definitions[index as usize]
    }

    pub(super) fn get_mut(&mut self, index: u32) -> &mut Definition {
        Rc::make_mut(&mut self.definitions[index as usize])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Definition> {
        self.definitions.iter().map(Rc::as_ref)
    }

    /// Adds a class, or finds it if it is there. Records name their class, so a name must mean one thing.
    pub(super) fn add(&mut self, definition: Definition) -> Result<u32> {
        match self.named(&definition.name) {
            None => {
                let index: u32 = self.definitions.len() as u32;
                self.by_name.insert(definition.name.clone(), index);
                self.definitions.push(Rc::new(definition));
                Ok(index)
            }
            Some(Class::Defined(index)) if self.get(index).is_same_class(&definition) => Ok(index),
            Some(_) => Err(Error::malformed(format!("two different classes are called {}", definition.name))),
        }
    }

    pub(super) fn named(&self, name: &str) -> Option<Class> {
        let defined: Option<Class> = self.by_name.get(name).copied().map(Class::Defined);
        defined
            .or_else(|| Leaf::named(name).map(Class::Leaf))
            .or_else(|| Container::named(name).map(Class::Container))
            .or_else(|| name.ends_with("[]").then_some(Class::Array))
            .or_else(|| (name == SINGLETON).then_some(Class::Singleton))
    }

    pub(super) fn name(&self, class: Class) -> &str {
        match class {
            Class::Leaf(leaf) => leaf.name(),
            Class::Container(container) => container.name(),
            Class::Array => "an array",
            Class::Singleton => SINGLETON,
            Class::Defined(index) => &self.get(index).name,
        }
    }

    /// Whether an instance can change, so that sharing it must become a link and not a copy.
    pub(super) fn has_identity(&self, class: Class) -> bool {
        match class {
            Class::Leaf(leaf) => leaf.is_array(),
            Class::Container(_) | Class::Array => true,
            Class::Singleton => false,
            Class::Defined(index) => matches!(self.get(index).body(), Body::Fields | Body::Items(_)),
        }
    }

    /// Whether the value is of the kind that instances of the class are shown as.
    pub(super) fn accepts(&self, class: Class, value: &Value) -> bool {
        match (class, value) {
            (Class::Leaf(leaf), _) => leaf.accepts(value),
            (Class::Container(_) | Class::Array, Value::List(_)) => true,
            (Class::Container(container), Value::Object(_)) => container.is_map(),
            (Class::Defined(index), _) if self.get(index).body() == Body::Enum => value.as_str().is_some(),
            (Class::Defined(_) | Class::Singleton, Value::Object(_)) => true,
            _ => false,
        }
    }

    /// The class for a value with no hint, in a field or array of the `declared` type.
    pub(super) fn choose(&self, declared: Option<&str>, value: &Value) -> Class {
        let natural: Class = Class::natural(value);
        let Some(declared) = declared else {
            return natural;
        };
        let exact: Option<Class> =
            component_of(declared).map(|_| Class::Array).or_else(|| self.named(declared));
        let mut candidates = exact.into_iter().chain([natural]).chain(Container::ALL.map(Class::Container));
        let suits = |class: &Class| self.accepts(*class, value) && self.is_assignable(*class, declared);
        candidates.find(suits).unwrap_or(natural)
    }

    /// Refuses an element, or a null, that Java could not assign to the `declared` type.
    pub(super) fn check_assignment(&self, class: Option<Class>, declared: Option<&str>) -> Result<()> {
        let Some(declared) = declared else {
            return Ok(());
        };
        if class
            .map_or_else(|| Leaf::primitive(declared).is_none(), |class| self.is_assignable(class, declared))
        {
            return Ok(());
        }
        let found: &str = class.map_or("null", |class: Class| self.name(class));
        Err(Error::mismatch(format!("the declared type is {declared}, which cannot hold {found}")))
    }

    /// A stream names no supertypes, so this errs towards yes.
    fn is_assignable(&self, class: Class, declared: &str) -> bool {
        let is_general: bool = declared.starts_with("java.");
        match (class, Leaf::named(declared)) {
            (Class::Singleton, _) => true,
            (Class::Defined(index), _) if self.get(index).serializer.is_some() => true,
            (Class::Defined(_), Some(leaf)) => {
                matches!(leaf, Leaf::Date | Leaf::BigInteger | Leaf::BigDecimal)
            }
            (_, Some(leaf)) => class == Class::Leaf(leaf),
            _ if declared.starts_with('[') => class == Class::Array && component_of(declared).is_some(),
            (Class::Defined(_), _) => true,
            _ if declared == "java.lang.Number" => matches!(class, Class::Leaf(leaf) if leaf.is_number()),
            (Class::Container(container), _) => container.is_a(declared).unwrap_or(is_general),
            _ => is_general && Container::ArrayList.is_a(declared).is_none(),
        }
    }
}
