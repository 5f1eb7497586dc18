//! Free Electron streams through a store and the command line.

#![cfg(feature = "cli")]

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Command;

use inlaydb::interchange::{Export, Format, Import};
use inlaydb::{Options, Value};

/// Two nodes that link to each other. The second's weight is a NaN with a payload.
const NODES: &[u8] = b"\x02\0\0\0\x05\
    \x03\0\0\0\x04name\0\0\0\x01\0\0\0\x06string\xff\xff\xff\xff\
    \x03\0\0\0\x06weight\0\0\0\x01\0\0\0\x03F32\0\0\0\x04\
    \x03\0\0\0\x04next\0\0\0\x01\0\0\0\x06record\xff\xff\xff\xff\
    \x04\0\0\0\x04Node\0\0\0\x03\0\0\0\x01\0\0\0\x02\0\0\0\x03\
    \x06\0\0\0\x01\0\0\0\x02\0\0\0\x01a\x3f\x80\0\0\0\0\0\x02\0\0\0\x01b\xff\x80\0\x01\0\0\0\x01\
    \x05\0\0\0\x01\0\0\0\x02\0\0\0\x01\0\0\0\x02\0";

#[test]
fn a_stream_exports_unchanged_and_then_with_what_was_set() {
    let folder = tempfile::tempdir().unwrap();
    let run = |line: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_inlaydb"));
        let output = command.current_dir(&folder).args(line.split(' ')).output().unwrap();
        assert!(output.status.success(), "{line}: {output:?}");
        output.stdout
    };
    std::fs::write(folder.path().join("nodes"), NODES).unwrap();
    run("import db scene nodes");
    assert_eq!(run("export db scene --format free-electron"), NODES);
    run("compact db");
    assert_eq!(run("export db scene --format free-electron"), NODES);
    run("set db scene 1 name=first weight=0.1 next=#/1");
    run("export db scene -o edited.fe");
    run("import db again edited.fe");
    let first = String::from_utf8(run("get db again 1")).unwrap();
    assert_eq!(first.trim(), r##"{"_class":"Node","name":"first","weight":0.1,"next":{"$ref":"#/1"}}"##);
}

/// Takes the first `count` cities out as a stream and in again.
fn assert_cities_come_back(count: usize) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/cities.jsonl.gz");
    let cities = || {
        let lines = BufReader::new(flate2::read::GzDecoder::new(std::fs::File::open(&path).unwrap())).lines();
        lines.take(count).map(|line| line.unwrap().parse::<Value>().unwrap())
    };
    let folder = tempfile::tempdir().unwrap();
    let store = Options::new().relaxed(true).open(folder.path().join("db")).unwrap();
    let mut tx = store.write().unwrap();
    let mut collection = tx.collection("cities").unwrap();
    cities().for_each(|city| _ = collection.insert(&city).unwrap());
    let mut stream = Vec::new();
    Export::new().format(Format::FreeElectron).write(&collection.read().unwrap(), &mut stream).unwrap();
    let mut again = tx.collection("again").unwrap();
    Import::new().format(Format::FreeElectron).read(&stream[..], &mut again).unwrap();
    let again = again.read().unwrap();
    assert_eq!(again.len(), count as u64);
    again
        .iter()
        .zip(cities())
        .for_each(|(record, city)| assert_eq!(record.unwrap().to_value().unwrap(), city));
}

#[test]
#[ignore = "needs the shared corpora"]
fn cities_come_back_equal() {
    assert_cities_come_back(10_000);
}

#[test]
#[ignore = "needs the shared corpora"]
fn long_all_cities_come_back_equal() {
    assert_cities_come_back(234_908);
}
