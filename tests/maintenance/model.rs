//! Random edits against a model, with every kind of maintenance in between.

use std::collections::BTreeMap;

use inlaydb::maintain::{self, Compaction};
use inlaydb::{CollectionMut, Object, Options, Value};

use crate::support::{change, contents, stacks};
use crate::tools::Sample;

#[derive(Default)]
struct Model {
    last_id: u64,
    records: BTreeMap<u64, Value>,
}

fn record(rng: &mut fastrand::Rng, key: u64) -> Value {
    let longest = if rng.u8(..50) == 0 { 12_000 } else { 90 };
    let text = String::from_iter((0..rng.usize(..longest)).map(|_| rng.alphabetic()));
    let record = Object::new().with("key", key).with("text", text);
    (if rng.bool() { record.with(["n", "m", "o"][rng.usize(..3)], rng.u8(..9)) } else { record }).into()
}

fn edit(rng: &mut fastrand::Rng, collection: &mut CollectionMut, model: &mut Model) -> inlaydb::Result<()> {
    let id = model.records.range(rng.u64(..=model.last_id)..).next().map(|(id, _)| *id);
    let run = if rng.u8(..12) == 0 { rng.u64(..300) } else { 1 };
    match (rng.u8(..20), id) {
        (0, _) => drop(collection.create_index(["n", "text"][rng.usize(..2)])?),
        (1, _) => drop(collection.drop_index(["n", "text"][rng.usize(..2)])?),
        (2, _) => drop(collection.set_key("key")?),
        (3..8, Some(id)) => {
            for id in id..id + run {
                assert_eq!(collection.delete(id)?, model.records.remove(&id).is_some());
            }
        }
        (8..13, Some(id)) => {
            model.records.insert(id, record(rng, id));
            collection.replace(id, &model.records[&id])?;
        }
        _ => {
            for id in model.last_id + 1..=model.last_id + run {
                model.records.insert(id, record(rng, id));
                model.last_id = collection.insert(&model.records[&id])?;
                assert_eq!(model.last_id, id);
            }
        }
    }
    Ok(())
}

fn run(options: &Options, seed: u64) {
    println!("seed {seed}, {options:?}");
    let (mut rng, mut model) = (fastrand::Rng::with_seed(seed), Model::default());
    let options = options.clone().checkpoint_bytes(1 << rng.u32(12..22));
    let sample = Sample::made(&options, |store| change(store, |_| Ok(())));
    for _ in 0..5 {
        let store = sample.open();
        for _ in 0..rng.u8(1..5) {
            change(&store, |collection| (0..8).try_for_each(|_| edit(&mut rng, collection, &mut model)));
        }
        let killed = sample.killed(Vec::from_iter(model.records.clone()));
        killed.assert_sound();
        let (report, saved) = killed.salvage();
        assert!(
            report.problems.is_empty() && report.is_complete() && saved.expected == killed.expected,
            "{report:?}"
        );
        drop(store);
        sample.assert_sound();
        match rng.u8(..4) {
            0 => drop(maintain::compact(&sample.path, &options).unwrap()),
            1 => drop(Compaction::new().zip(rng.bool()).run(&sample.path, &options).unwrap()),
            _ => continue,
        }
        sample.assert_sound();
        assert!(contents(&sample.open()) == killed.expected);
    }
}

#[test]
fn stores_stay_sound_through_edits_reopenings_and_compactions() {
    (0..).zip(stacks()).for_each(|(seed, options)| run(&options, seed));
}

#[test]
#[ignore = "takes minutes"]
fn long_model_run() {
    (4..400).for_each(|seed| run(&stacks()[seed as usize % 4], seed));
}
