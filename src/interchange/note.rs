//! Reading back the notes that an import wrote.

use crate::value::Value;

/// The members of an object. One that is missing or of another kind reads as empty, so a writer leaves
/// empty members out.
pub(crate) trait Members {
    fn member(&self, name: &str) -> &Value;

    fn text(&self, name: &str) -> &str {
        self.member(name).as_str().unwrap_or_default()
    }

    fn list(&self, name: &str) -> &[Value] {
        self.member(name).as_list().unwrap_or_default()
    }

    fn number<T: TryFrom<i128> + Default>(&self, name: &str) -> T {
        self.member(name).as_int().unwrap_or_default()
    }

    fn numbers<T: TryFrom<i128>>(&self, name: &str) -> impl Iterator<Item = T> {
        self.list(name).iter().filter_map(Value::as_int)
    }

    fn flag(&self, name: &str) -> bool {
        self.member(name).as_bool().unwrap_or_default()
    }
}

impl Members for Value {
    fn member(&self, name: &str) -> &Value {
        self.as_object().and_then(|object| object.get(name)).unwrap_or(&Value::Null)
    }
}
