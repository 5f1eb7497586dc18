//! Any bytes as a Free Electron stream. What imports must export, and the export must come back exactly.
//!
//! `mkdir -p fuzz/corpus/fe && cargo fuzz run -s none free_electron fuzz/corpus/fe fuzz/seeds/free_electron`
#![no_main]

use inlaydb::interchange::{Format, Import};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    // A link that is given as a URI may name a record that is not there, which an export rightly refuses.
    if !file.windows(2).any(|pair: &[u8]| pair == b"#/") {
        inlaydb_fuzz::round_trip(&Import::new(), Format::FreeElectron, file);
    }
});
