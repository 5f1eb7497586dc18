//! JSON and CSV.
