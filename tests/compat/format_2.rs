//! The fixtures of format 2, and the same stores as each platform writes them.

use std::fs;
use std::path::{Path, PathBuf};

use inlaydb::layer::{Secret, Zip};
use inlaydb::{
    Collection, ErrorKind, Filter, IndexSpec, Meaning, Object, Options, Query, Result, Snapshot, Store,
    Update, maintain,
};
use serde_json::{Value, json};

use crate::{fixture, found, lines, python, records};

const FILES: [&str; 4] = ["plain.inlay", "zip-aes.inlay", "journal.inlay", "journal.inlay-journal"];

fn options(name: &str) -> Options {
    if name == FILES[1] { Options::new().layer(Zip).secret(Secret::key([7; 32])) } else { Options::new() }
}

fn message(id: u32) -> Value {
    // Each is sent a minute after the one before, whatever its text suggests.
    let (hour, offset) = [(12, "Z"), (14, ".000+02:00"), (7, ".5-05:00")][id as usize % 3];
    json!({
        "handle": format!("Straße-{id}"),
        "room": (["lobby", "attic"][id as usize % 2]),
        "sent": format!("2024-05-17T{:02}:{:02}:00{offset}", hour + id / 60, id % 60),
        "tip": format!("{}.{}", id / 10, id % 10 * 10),
        "tags": [id % 5, 5 + id % 7],
        "pinned": id.is_multiple_of(100),
        "pin": id / 100,
        "bytes": [0, id % 256, 255],
    })
}

fn fill(store: &Store) -> Result<()> {
    let mut tx = store.write()?;
    let mut messages = tx.collection("messages")?;
    messages.compare_as("handle", Meaning::Caseless)?;
    messages.compare_as("sent", Meaning::Timestamp)?;
    messages.compare_as("tip", Meaning::Decimal)?;
    messages.set_key("handle")?;
    messages.create_index("tip")?;
    messages.create_index_with(&IndexSpec::new(["room", "sent"]))?;
    messages.create_index_with(&IndexSpec::new(["tags", "sent"]))?;
    messages.create_index_with(&IndexSpec::new(["pin"]).unique().only_where(Filter::eq("pinned", true)))?;
    (1..=300).try_for_each(|id| messages.insert(&message(id)).map(drop))?;
    let mut mongo = tx.collection("mongo")?;
    mongo.set_key("_id")?;
    ["at", "n"].into_iter().try_for_each(|path| mongo.create_index(path).map(drop))?;
    for (id, at, n) in [
        (1, json!("2024-05-17T12:00:00.5Z"), json!({"$numberLong": "9007199254740993"})),
        (2, json!({"$numberLong": "-1"}), json!({"$numberDecimal": "2.50"})),
        (3, json!("2024-05-17T12:00:00Z"), json!(3)),
    ] {
        mongo.insert(&json!({"_id": {"$oid": format!("{id:024x}")}, "at": {"$date": at}, "n": n}))?;
    }
    tx.commit()?;
    (0..60).try_for_each(|tenant| {
        let mut tx = store.write()?;
        tx.collection(&format!("tenant-{tenant:02}"))?.insert(&json!({"tenant": tenant}))?;
        tx.commit()
    })?;
    let mut tx = store.write()?;
    tx.collection("messages")?.insert(&json!({"handle": "large", "padding": "x".repeat(40_000)}))?;
    tx.commit()
}

fn write(folder: &Path) -> Result<()> {
    for name in &FILES[..2] {
        let (path, options) = (folder.join(name), options(name).relaxed(true));
        fill(&options.open(&path)?)?;
        let store = options.shared(true).open(&path)?;
        let mut tx = store.write()?;
        let mut messages = tx.collection("messages")?;
        assert!(messages.delete_by_key("LARGE")? && messages.delete(2)?);
        messages.update_by_id(3, &Update::new().inc("tip", "0.05"))?;
        // It keeps the commit in the journal.
        let _reader = store.read()?;
        tx.commit()?;
        if *name == FILES[0] {
            fs::write(folder.join(FILES[2]), fs::read(&path)?)?;
            fs::write(folder.join(FILES[3]), fs::read(folder.join("plain.inlay-journal"))?)?;
        }
    }
    Ok(())
}

fn in_order(collection: Collection, query: Query) -> Vec<u64> {
    assert!(!collection.explain(&query).unwrap().indexes().is_empty());
    collection.find(query).unwrap().map(|record| record.unwrap().id()).collect()
}

fn expected_records() -> Vec<String> {
    lines("../format-2/records.jsonl")
}

fn assert_whole(snapshot: &Snapshot) {
    assert!(records(snapshot) == expected_records());
    let [messages, mongo] = ["messages", "mongo"].map(|name| snapshot.collection(name).unwrap());
    assert_eq!(messages.get_by_key("STRASSE-7").unwrap().unwrap().id(), 7);
    assert_eq!(found(messages, Filter::lte("tip", "0.5").and(Filter::gt("tip", "0.3"))), [3, 4, 5]);
    let before = |filter: Filter| {
        Query::new(filter.and(Filter::lt("sent", "2024-05-17T14:00:00Z"))).sort_descending("sent").limit(3)
    };
    assert_eq!(in_order(messages, before(Filter::eq("room", "attic"))), [119, 117, 115]);
    assert_eq!(in_order(messages, before(Filter::eq("tags", 5))), [119, 112, 105]);
    assert_eq!(found(messages, Filter::eq("pinned", true).and(Filter::eq("pin", 2))), [200]);
    let extended = |tag: &str, text: &str| Object::new().with(tag, text);
    assert_eq!(found(mongo, Filter::eq("_id", extended("$oid", &format!("{:024x}", 2)))), [2]);
    assert_eq!(found(mongo, Filter::lte("at", extended("$date", "2024-05-17T12:00:00Z"))), [2, 3]);
    assert_eq!(found(mongo, Filter::lt("n", 2.75)), [2]);
}

/// Works on copies.
fn opens_whole_and_is_edited(source: &Path) {
    let folder = tempfile::tempdir().unwrap();
    for name in FILES {
        fs::write(folder.path().join(name), fs::read(source.join(name)).unwrap()).unwrap();
    }
    for name in &FILES[..3] {
        let (path, options) = (folder.path().join(name), options(name));
        let reader = options.clone().read_only(true).open(&path).unwrap();
        assert_eq!(reader.stats().unwrap().journal_bytes > 0, *name == FILES[2]);
        assert_whole(&reader.read().unwrap());
        drop(reader);
        let mut tx = options.open(&path).unwrap().write().unwrap();
        let mut messages = tx.collection("messages").unwrap();
        for rival in [json!({"handle": "strasse-1"}), json!({"handle": "new", "pinned": true, "pin": 1})] {
            assert_eq!(messages.insert(&rival).unwrap_err().kind(), ErrorKind::Duplicate);
        }
        assert_eq!(messages.insert(&message(302)).unwrap(), 302);
        assert!(messages.delete_by_key("straße-302").unwrap());
        tx.commit().unwrap();
        assert_eq!(maintain::check(&path, &options).unwrap().problems, []);
        maintain::compact(&path, &options).unwrap();
        assert_whole(&options.open(&path).unwrap().read().unwrap());
    }
}

#[test]
fn the_fixtures_are_as_released_and_open_whole() {
    let folder = fixture("../format-2");
    let checksums = FILES.map(|name| crc32fast::hash(&fs::read(folder.join(name)).unwrap()));
    assert_eq!(checksums, [0x495F_FF45, 0x045F_19EE, 0x52C2_61BC, 0x30DC_A3E9]);
    opens_whole_and_is_edited(&folder);
}

/// `.ci/platforms` names a folder in which each platform leaves its stores for the others.
#[test]
fn stores_that_are_written_here_and_on_other_platforms_open_whole() {
    let temporary = tempfile::tempdir().unwrap();
    let exchange = std::env::var_os("INLAYDB_EXCHANGE").map_or(temporary.path().to_owned(), PathBuf::from);
    let own = exchange.join(format!("{}-{}", std::env::consts::OS, std::env::consts::ARCH));
    let _ = fs::remove_dir_all(&own);
    fs::create_dir_all(&own).unwrap();
    write(&own).unwrap();
    exchange.read_dir().unwrap().for_each(|platform| opens_whole_and_is_edited(&platform.unwrap().path()));
}

#[test]
#[ignore = "needs Python"]
fn the_python_reader_reads_the_plain_fixture() {
    python::assert_reads(&fixture("../format-2/plain.inlay"), &expected_records());
}
