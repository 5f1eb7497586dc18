//! An ordered set of layers.

use std::sync::Arc;

use super::Layer;
use crate::error::{Error, ErrorKind, Result};

/// Layers in order, innermost first. A writer applies them all; a reader looks methods up in them.
#[derive(Clone, Default)]
pub struct Layers(Vec<Arc<dyn Layer>>);

impl Layers {
    /// No layers.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Adds a layer outside those already there.
    #[must_use]
    pub fn with(mut self, layer: impl Layer + 'static) -> Self {
        self.0.push(Arc::new(layer));
        self
    }

    /// The layer that reads `method`.
    pub(crate) fn find(&self, method: &str) -> Result<&dyn Layer> {
        self.0.iter().map(|layer| &**layer).find(|layer| layer.method() == method).ok_or_else(|| {
            Error::new(ErrorKind::Unsupported, format!("unknown encapsulation method {method:.40?}"))
        })
    }
}
