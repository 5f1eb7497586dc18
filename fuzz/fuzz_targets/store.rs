//! Opens, reads, edits, checks, salvages and compacts a store whose checksums have been made right.

#![no_main]

#[path = "../../tests/maintenance/exercise.rs"]
mod exercise;
#[path = "../../tests/maintenance/forgery.rs"]
mod forgery;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    exercise::exercise(input);
});
