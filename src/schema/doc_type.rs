//! Document types and field types, as they are declared and stored.

use super::ValueType;

/// A named list of texts on a type or a field. It is stored, and only a [`Role`] is interpreted.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Attribute {
    /// The attribute's name.
    pub name: String,
    /// Its values.
    pub values: Vec<String>,
}

impl Attribute {
    /// An attribute with these values.
    pub fn new(name: impl Into<String>, values: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { name: name.into(), values: values.into_iter().map(Into::into).collect() }
    }
}

/// One field of a document type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct FieldType {
    /// The field's name.
    pub name: String,
    /// The fewest values that it holds.
    pub min: u32,
    /// The most values that it holds, or `None` for any number. Unless this is 1, it is read as a list.
    pub max: Option<u32>,
    /// The type of each value.
    pub value_type: ValueType,
    /// An encoded default value. It is stored for other programs, and never applied.
    pub default: Option<Vec<u8>>,
    /// The field's attributes.
    pub attributes: Vec<Attribute>,
}

impl FieldType {
    /// A field with exactly one value.
    pub fn required(name: impl Into<String>, value_type: impl Into<ValueType>) -> Self {
        Self::repeated(name, value_type, 1, Some(1))
    }

    /// A field that may be missing.
    pub fn optional(name: impl Into<String>, value_type: impl Into<ValueType>) -> Self {
        Self::repeated(name, value_type, 0, Some(1))
    }

    /// A field with any number of values.
    pub fn list(name: impl Into<String>, value_type: impl Into<ValueType>) -> Self {
        Self::repeated(name, value_type, 0, None)
    }

    /// A field with from `min` to `max` values.
    pub fn repeated(
        name: impl Into<String>,
        value_type: impl Into<ValueType>,
        min: u32,
        max: Option<u32>,
    ) -> Self {
        let value_type: ValueType = value_type.into();
        Self { name: name.into(), min, max, value_type, default: None, attributes: Vec::new() }
    }
}

/// What kind of value the documents of a type stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// An object with one member for each field that is present.
    #[default]
    Record,
    /// The value of the first field that is present, or null if none is. A value is written to the first
    /// field that takes its kind.
    Union,
    /// An object whose names are data. The one field is a list of inline documents: a text, then a value.
    Map,
    /// An integer of any size. The one field holds its decimal digits.
    BigInt,
    /// A link. The type has no fields, and its documents are in the reference form.
    Link,
}

impl Role {
    const ATTRIBUTE: &str = "inlay.role";
    const ALL: [Self; 5] = [Self::Record, Self::Union, Self::Map, Self::BigInt, Self::Link];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Record => "record",
            Self::Union => "union",
            Self::Map => "map",
            Self::BigInt => "bigint",
            Self::Link => "link",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.name() == name)
    }

    /// The attribute that a role is stored as.
    pub(crate) fn to_attribute(self) -> Option<Attribute> {
        (self != Self::Record).then(|| Attribute::new(Self::ATTRIBUTE, [self.name()]))
    }

    pub(crate) fn from_attribute(attribute: &Attribute) -> Option<Self> {
        let [name] = attribute.values.as_slice() else { return None };
        Self::named(name).filter(|role| attribute.name == Self::ATTRIBUTE && *role != Self::Record)
    }
}

/// The type of a document.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct DocType {
    /// The type's name.
    pub name: String,
    /// What kind of value its documents stand for.
    pub role: Role,
    /// The positions in the schema of the types whose fields come before its own.
    pub parents: Vec<u32>,
    /// Its own fields.
    pub fields: Vec<FieldType>,
    /// The type's attributes.
    pub attributes: Vec<Attribute>,
}

impl DocType {
    /// A record type with no fields.
    pub fn new(name: impl Into<String>) -> Self {
        let name: String = name.into();
        Self { name, role: Role::Record, parents: Vec::new(), fields: Vec::new(), attributes: Vec::new() }
    }

    /// Adds a field.
    #[must_use]
    pub fn field(mut self, field: FieldType) -> Self {
        self.fields.push(field);
        self
    }

    /// Inherits the fields of the type at this position in the schema.
    #[must_use]
    pub fn parent(mut self, position: u32) -> Self {
        self.parents.push(position);
        self
    }

    /// Sets the role.
    #[must_use]
    pub fn role(mut self, role: Role) -> Self {
        self.role = role;
        self
    }
}
