use inlaydb::View;
use inlaydb::format::{Form, encode};
use inlaydb::schema::{DocType, FieldType, Kind, Role, Schema};
use inlaydb::view::Document;
use serde::Serialize;

/// Gives `read` a view of the value, stored with its own type.
pub fn viewed<R>(value: &impl Serialize, form: Form, read: impl FnOnce(View<'_>) -> R) -> R {
    let any = DocType::new("Any").role(Role::Union).field(FieldType::optional("value", Kind::Variable));
    let schema = Schema::new([any]).unwrap();
    let bytes = encode(&schema, value, form).unwrap();
    read(Document::new(&schema, &bytes).view().unwrap())
}
