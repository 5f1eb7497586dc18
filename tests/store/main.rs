//! The store through its public API.

mod edits;
mod model;
mod support;
