//! Input past a limit is refused by name, without reading it all.

use std::io::{self, Read};

use inlaydb::ErrorKind;
use inlaydb::interchange::{Format, Import};

use crate::support::attempt;

/// The input never ends, so only a limit can stop the import.
#[track_caller]
fn check_endless(import: Import, start: &str, filler: u8, limit: &str) {
    let error = attempt(&import, start.as_bytes().chain(io::repeat(filler))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.to_string().starts_with("line 1") && error.to_string().contains(limit), "{error}");
}

#[test]
fn nesting() {
    check_endless(Import::new(), "", b'[', "nesting depth is over the limit of 128");
    check_endless(Import::new().at("/b"), "{\"a\":", b'[', "nesting depth");
    let deepest = format!("{}{}", "[".repeat(129), "]".repeat(129));
    assert_eq!(attempt(&Import::new(), deepest.as_bytes()).unwrap().0, [&deepest[1..257]]);
}

#[test]
fn record_size() {
    check_endless(
        Import::new().format(Format::JsonLines),
        "\"",
        b'x',
        "record size in bytes is over the limit",
    );
}

#[test]
#[cfg(feature = "csv")]
fn column_count() {
    check_endless(
        Import::new().format(Format::Csv),
        "a",
        b',',
        "number of columns is over the limit of 65536",
    );
}
