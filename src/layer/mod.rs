//! Block transformers, which stack around one document or under a whole store.

mod stack;
mod transformer;

pub use stack::Layers;
pub use transformer::{Layer, LayerWriter};
