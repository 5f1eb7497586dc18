//! Rust values go in through serde and come back the same.

mod hostile;
mod shapes;
mod widening;

use inlaydb::format::{Form, encode};
use inlaydb::schema::{DocType, FieldType, Kind, Role, Schema};
use inlaydb::view::Document;
use inlaydb::{Result, View};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Gives `read` a view of the value, stored with its own type.
fn viewed<R>(value: &impl Serialize, form: Form, read: impl FnOnce(View<'_>) -> R) -> R {
    let any = DocType::new("Any").role(Role::Union).field(FieldType::optional("value", Kind::Variable));
    let schema = Schema::new([any]).unwrap();
    let bytes = encode(&schema, value, form).unwrap();
    read(Document::new(&schema, &bytes).view().unwrap())
}

fn read_as<T: DeserializeOwned>(value: &impl Serialize) -> Result<T> {
    viewed(value, Form::Indexed, |view| view.deserialize())
}
