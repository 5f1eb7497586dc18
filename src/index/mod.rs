//! Ordered indexes over a table of pages. Nothing here knows of the store that keeps the pages.

pub(crate) mod key;
