//! Elsa and Databoard files through a store: reopened, compacted, and edited on the command line.

#![cfg(feature = "cli")]

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use inlaydb::interchange::{Export, Format, Import, elsa};
use inlaydb::{Options, Store, Value, maintain};

/// An `ArrayList` of two `Node { int n; String label; Node next; }`, the first of which points at the second.
const ELSA_NODES: &[u8] = include_bytes!("../fuzz/seeds/elsa/nodes.elsa");
/// The same as an Array of a referable Record.
const DATABOARD_NODES: &[u8] = include_bytes!("../fuzz/seeds/databoard/nodes.dbb");

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}

fn exported(store: &Store, name: &str, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    Export::new().format(format).write(&store.read().unwrap().collection(name).unwrap(), &mut bytes).unwrap();
    bytes
}

/// Imports each file into a collection of its own, and exports it after reopening and again after compaction.
fn assert_files_last(format: Format, files: &[(Import, Vec<u8>)]) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("files.inlay");
    let store = Store::open(&path).unwrap();
    let mut tx = store.write().unwrap();
    for (at, (import, bytes)) in files.iter().enumerate() {
        import
            .clone()
            .format(format)
            .read(&bytes[..], &mut tx.collection(&format!("c{at}")).unwrap())
            .unwrap();
    }
    tx.commit().unwrap();
    store.close().unwrap();
    let check = || {
        let store = Store::open(&path).unwrap();
        for (at, (_, bytes)) in files.iter().enumerate() {
            assert!(exported(&store, &format!("c{at}"), format) == *bytes, "file {at} changed");
        }
    };
    check();
    maintain::compact(&path, &Options::new()).unwrap();
    check();
}

fn files_in(folder: &Path, extension: &str) -> impl Iterator<Item = PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(move |path| path.extension().is_some_and(|found| found == extension))
}

fn unconfigured(path: PathBuf) -> (Import, Vec<u8>) {
    (Import::new(), fs::read(path).unwrap())
}

#[test]
fn small_files_last() {
    let seeds = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds");
    for (format, extension) in [(Format::Elsa, "elsa"), (Format::Databoard, "dbb")] {
        let files: Vec<_> = files_in(&seeds.join(format.name()), extension).map(unconfigured).collect();
        assert!(files.len() > 5);
        assert_files_last(format, &files);
    }
}

#[test]
fn a_link_that_names_its_own_collection_is_exported_whatever_the_name() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path().join("nodes.inlay")).unwrap();
    for (format, file, name) in
        [(Format::Elsa, ELSA_NODES, "a/b"), (Format::Databoard, DATABOARD_NODES, "~c")]
    {
        let mut tx = store.write().unwrap();
        let mut nodes = tx.collection(name).unwrap();
        Import::new().format(format).read(file, &mut nodes).unwrap();
        nodes.set(1, "next", inlaydb::Link::to(name, 2)).unwrap();
        tx.commit().unwrap();
        assert_eq!(exported(&store, name, format), file);
    }
}

#[test]
fn text_a_number_and_a_link_are_set_on_the_command_line() {
    for (format, file) in [("elsa", ELSA_NODES), ("databoard", DATABOARD_NODES)] {
        let folder = tempfile::tempdir().unwrap();
        let run = |line: &str| {
            let mut command = Command::new(env!("CARGO_BIN_EXE_inlaydb"));
            let output = command.current_dir(&folder).args(line.split(' ')).output().unwrap();
            assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
            String::from_utf8(output.stdout).unwrap()
        };
        fs::write(folder.path().join("nodes.bin"), file).unwrap();
        run("import s.inlay before nodes.bin");
        run("set s.inlay before 1 label=first n=900 next=#/1");
        run(r##"set s.inlay before 2 next={"$ref":"#/1"}"##);
        run(&format!("export s.inlay before --format {format} -o edited.bin"));
        run("import s.inlay after edited.bin");
        assert_eq!(
            run("find s.inlay after --select n,label,next")
                .lines()
                .map(str::parse)
                .map(Result::unwrap)
                .collect::<Vec<Value>>(),
            [
                r##"{"n":900,"label":"first","next":{"$ref":"#/1"}}"##,
                r##"{"n":2,"label":"b","next":{"$ref":"#/1"}}"##
            ]
            .map(|record| record.parse::<Value>().unwrap()),
        );
    }
}

#[test]
#[ignore = "needs the shared corpora"]
fn reference_elsa_streams_last() {
    let folder = shared("formats/elsa/corpus");
    let import = |case: &Value| {
        let config = case.get("config").cloned().unwrap_or("{}".parse().unwrap());
        Import::new().elsa(elsa::Options::new().config(config).unwrap())
    };
    let mut files = Vec::new();
    for path in files_in(&folder, "elsa") {
        let case: Value = fs::read_to_string(path.with_extension("json")).unwrap().parse().unwrap();
        files.push((import(&case), fs::read(path).unwrap()));
    }
    for line in fs::read_to_string(folder.join("vectors.jsonl")).unwrap().lines() {
        let case: Value = line.parse().unwrap();
        let hex = case.get("hex").and_then(Value::as_str).unwrap();
        let bytes = (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap());
        files.extend(case.get("needs_jvm").is_none().then(|| (import(&case), bytes.collect())));
    }
    assert_eq!(files.len(), 423);
    assert_files_last(Format::Elsa, &files);
}

#[test]
#[ignore = "needs the shared corpora"]
fn reference_databoard_files_last() {
    let folder = shared("formats/databoard/corpus");
    let slices = folder.join("slices");
    let files: Vec<_> =
        files_in(&slices, "bin").chain([folder.join("pipe.apros")]).map(unconfigured).collect();
    assert_eq!(files.len(), 17);
    assert_files_last(Format::Databoard, &files);
}

fn assert_plain_data_comes_back(file: &str, count: u64) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path().join("plain.inlay")).unwrap();
    let import = |name: &str, input: &mut dyn std::io::Read| {
        let mut tx = store.write().unwrap();
        assert_eq!(Import::new().read(input, &mut tx.collection(name).unwrap()).unwrap().records, count);
        tx.commit().unwrap();
        exported(&store, name, Format::JsonLines)
    };
    let original = import("original", &mut File::open(shared("data").join(file)).unwrap());
    for format in [Format::Elsa, Format::Databoard] {
        assert!(
            import(format.name(), &mut &exported(&store, "original", format)[..]) == original,
            "{format}"
        );
    }
}

#[test]
#[ignore = "needs the shared corpora"]
fn movies_come_back_equal() {
    assert_plain_data_comes_back("movies.json", 3201);
}

#[test]
#[ignore = "needs the shared corpora"]
fn long_cities_come_back_equal() {
    assert_plain_data_comes_back("cities.jsonl.gz", 234_908);
}
