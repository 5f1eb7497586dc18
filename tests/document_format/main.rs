//! The document format, without a store.

mod schemas;
