//! Rust values go in through serde and come back the same.

mod evolution;
mod hostile;
mod shapes;
mod typed;
mod viewed;
mod widening;

use inlaydb::Result;
use inlaydb::format::Form;
use serde::Serialize;
use serde::de::DeserializeOwned;
use viewed::viewed;

fn read_as<T: DeserializeOwned>(value: &impl Serialize) -> Result<T> {
    viewed(value, Form::Indexed, |view| view.deserialize())
}
