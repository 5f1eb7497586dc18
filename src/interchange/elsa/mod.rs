//! Elsa streams.
