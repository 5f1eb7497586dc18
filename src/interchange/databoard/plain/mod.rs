//! Collections of plain data, as an array with an inferred type. Metadata in that type marks the few things
//! that Databoard has no word for, so that an import gives equal records back.

mod read;
mod shape;
mod write;

pub(super) use read::read;
pub(super) use write::write;

/// The metadata key of the marks.
const MARK: &str = "inlaydb";
/// On the root Array: its elements are plain records.
const RECORDS: &str = "records";
/// On an Optional: where it is absent, the field is missing and not null.
const MAY_BE_MISSING: &str = "missing";
/// On the Union of [`Case`].
const ANY: &str = "any";

/// The cases of the recursive union that holds any value. The discriminant is the tag.
#[derive(Clone, Copy)]
enum Case {
    Null,
    Boolean,
    Long,
    Double,
    String,
    Bytes,
    /// Decimal digits.
    BigInteger,
    List,
    /// An array of name and value, since a Map would lose their order.
    Object,
    /// A link to the record at this position in the file.
    Row,
    /// Any other link.
    Link,
}

const CASES: [(Case, &str); 11] = [
    (Case::Null, "Null"),
    (Case::Boolean, "Boolean"),
    (Case::Long, "Long"),
    (Case::Double, "Double"),
    (Case::String, "String"),
    (Case::Bytes, "Bytes"),
    (Case::BigInteger, "BigInteger"),
    (Case::List, "List"),
    (Case::Object, "Object"),
    (Case::Row, "Row"),
    (Case::Link, "Link"),
];
