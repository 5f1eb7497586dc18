//! Any bytes as an Elsa stream. What imports must export, and the export must come back exactly.
//!
//! `mkdir -p fuzz/corpus/elsa && cargo fuzz run -s none elsa fuzz/corpus/elsa fuzz/seeds/elsa`
#![no_main]

use std::sync::LazyLock;

use inlaydb::interchange::{Format, Import, elsa};

const CONFIG: &str = r#"{
    "catalog": [
        {"class": "A", "fields": [["v", "long"]]},
        {"class": "B", "is_enum": true},
        {"class": "C", "is_enum": true, "flags": 1}
    ],
    "user": {"0": ["boolean", "char", "float"], "1": ["short", "utf", "object"]},
    "externals": {"X": ["int", "object"], "Y": ["object", "object"]},
    "singletons": ["first"]
}"#;

static IMPORT: LazyLock<Import> =
    LazyLock::new(|| Import::new().elsa(elsa::Options::new().config(CONFIG.parse().unwrap()).unwrap()));

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    inlaydb_fuzz::round_trip(&IMPORT, Format::Elsa, file);
});
