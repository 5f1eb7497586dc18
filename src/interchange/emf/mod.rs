//! EMF binary resources.
