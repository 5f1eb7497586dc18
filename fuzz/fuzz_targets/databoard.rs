//! Any bytes as a Databoard file. What imports must export byte for byte.
//!
//! `mkdir -p fuzz/corpus/databoard && cargo fuzz run -s none databoard fuzz/corpus/databoard fuzz/seeds/databoard`
#![no_main]

use inlaydb::interchange::{Format, Import};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let Some(exported) = inlaydb_fuzz::round_trip(&Import::new(), Format::Databoard, file) {
        // A file that is marked as plain records has its type inferred afresh.
        assert!(exported == file || file.windows(7).any(|mark| mark == b"inlaydb"), "the file changed");
    }
});
