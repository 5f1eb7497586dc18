//! Databoard files.
