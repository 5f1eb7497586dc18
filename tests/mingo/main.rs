//! Random queries and updates over the shared data agree with mingo, an independent implementation.
//!
//! Run `npm install --prefix tests/mingo` first. `MINGO_SEED` picks other cases.

mod cases;

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Command;

use cases::Cases;
use inlaydb::{ErrorKind, Options, Query, Update};
use serde_json::{Value, json};

const CASES: usize = 200;
/// How many of each query's results are projected and updated.
const SAMPLED: usize = 8;

fn at_root(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn shared(name: &str) -> std::fs::File {
    std::fs::File::open(at_root("../shared/data").join(name)).unwrap()
}

fn records_at(name: &str, pointer: &str) -> Vec<Value> {
    let whole: Value = serde_json::from_reader(BufReader::new(shared(name))).unwrap();
    whole.pointer(pointer).unwrap().as_array().unwrap().clone()
}

/// JavaScript has one type of number.
fn with_floats(value: &Value) -> Value {
    match value {
        Value::Number(number) => number.as_f64().into(),
        Value::Array(list) => list.iter().map(with_floats).collect(),
        Value::Object(members) => {
            members.iter().map(|(name, member)| (name.clone(), with_floats(member))).collect()
        }
        other => other.clone(),
    }
}

fn ask_mingo(folder: &Path, records: &[Value], cases: &[Value]) -> Vec<Value> {
    let input = folder.join("cases.json");
    std::fs::write(&input, json!({"records": records, "cases": cases}).to_string()).unwrap();
    let output = Command::new("node").arg(at_root("tests/mingo/oracle.cjs")).arg(input).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn agree(records: &[Value]) {
    let seed = std::env::var("MINGO_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = Cases { rng: fastrand::Rng::with_seed(seed), records };
    let cases: Vec<Value> = (0..CASES)
        .map(|_| json!({"query": random.query(), "update": random.update(), "sampled": SAMPLED}))
        .collect();
    let folder = tempfile::tempdir().unwrap();
    let answers = ask_mingo(folder.path(), records, &cases);
    assert_eq!(answers.len(), CASES);

    let store = Options::new().relaxed(true).open(folder.path().join("test.inlay")).unwrap();
    let mut tx = store.write().unwrap();
    let mut collection = tx.collection("c").unwrap();
    for record in records {
        collection.insert(record).unwrap();
    }
    tx.commit().unwrap();

    let (mut selective, mut updated, mut refused) = (0, 0, 0);
    for (case, answer) in cases.iter().zip(&answers) {
        let same = |ours: inlaydb::Value, part: &str, at: usize| {
            assert_eq!(
                with_floats(&json!(ours)),
                with_floats(&answer[part][at]),
                "seed {seed}, {part}: {case}"
            );
        };
        let query = Query::from_json(&case["query"].to_string()).unwrap();
        let update = Update::from_json(&case["update"].to_string()).unwrap();
        let mut tx = store.write().unwrap();
        let mut collection = tx.collection("c").unwrap();
        let ids: Vec<u64> =
            collection.read().unwrap().find(&query).unwrap().map(|found| found.unwrap().id()).collect();
        assert_eq!(json!(ids), answer["ids"], "seed {seed}: {}", case["query"]);
        selective += usize::from((1..records.len()).contains(&ids.len()));

        for (at, id) in ids.into_iter().take(SAMPLED).enumerate() {
            same(
                query.project(&collection.get(id).unwrap().unwrap().view().unwrap()).unwrap(),
                "projected",
                at,
            );
            match collection.update_by_id(id, &update) {
                Ok(_) => updated += 1,
                // Where a record holds the wrong type for an operator, MongoDB refuses and mingo goes on.
                Err(error) => {
                    assert_eq!(error.kind(), ErrorKind::Mismatch, "seed {seed}: {error}");
                    refused += 1;
                    break;
                }
            }
            same(collection.get(id).unwrap().unwrap().to_value().unwrap(), "updated", at);
        }
    }
    println!(
        "{selective} of {CASES} queries found some records but not all; {updated} updated, {refused} refused"
    );
    assert!(selective > CASES / 3 && updated > 10 * refused, "the cases test too little");
}

#[test]
#[ignore = "needs the shared corpora"]
fn movies() {
    agree(&records_at("movies.json", ""));
}

#[test]
#[ignore = "needs the shared corpora"]
fn countries() {
    agree(&records_at("countries.json", ""));
}

#[test]
#[ignore = "needs the shared corpora"]
fn earthquakes() {
    agree(&records_at("earthquakes.json", "/features"));
}

#[test]
#[ignore = "needs the shared corpora"]
fn performances() {
    agree(&records_at("citm_catalog.json", "/performances"));
}

#[test]
#[ignore = "needs the shared corpora"]
fn cities() {
    let lines = BufReader::new(flate2::read::GzDecoder::new(shared("cities.jsonl.gz"))).lines().step_by(150);
    agree(&Vec::from_iter(lines.map(|line| serde_json::from_str(&line.unwrap()).unwrap())));
}
