//! Compaction, backup, checking and salvage, through the public API.

mod checking;
mod cities;
mod compaction;
mod damage;
mod exercise;
mod forgery;
mod hostile;
mod model;
mod salvage;
#[path = "../store/support.rs"]
mod support;
mod tampering;
mod tools;
