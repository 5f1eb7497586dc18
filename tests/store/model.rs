//! Random edit sequences against a plain in-memory model.

use std::collections::BTreeMap;

use inlaydb::{CollectionMut, Object, Options, Snapshot, Value};

use crate::support::{place, records, stacks};

/// The next id and the records of each collection.
type Model = BTreeMap<&'static str, (u64, BTreeMap<u64, Value>)>;

fn value(rng: &mut fastrand::Rng, depth: u32) -> Value {
    match rng.u8(..if depth == 0 { 7 } else { 9 }) {
        0 => Value::Null,
        1 => rng.bool().into(),
        2 | 3 => (rng.i64(..) >> rng.u32(20..64)).into(),
        4 => f64::from(rng.i8(..)).into(),
        5 | 6 => {
            let longest = 1 << rng.u32(..11);
            String::from_iter((0..rng.usize(..longest)).map(|_| rng.alphabetic())).into()
        }
        7 => (0..rng.u8(..4)).map(|_| value(rng, depth - 1)).collect(),
        _ => Object::new().with("x", value(rng, depth - 1)).into(),
    }
}

fn record(rng: &mut fastrand::Rng) -> Value {
    if rng.u8(..30) == 0 {
        value(rng, 2)
    } else {
        Object::new().with("n", rng.i32(..)).with("a", value(rng, 1)).into()
    }
}

fn step(
    rng: &mut fastrand::Rng,
    collection: &mut CollectionMut,
    (next, model): &mut (u64, BTreeMap<u64, Value>),
) {
    let id = model.range(rng.u64(..=*next)..).next().map_or(*next, |(id, _)| *id);
    let path = ["n", "n", "a", "a.x", "a.0", "b", "b.c"][rng.usize(..7)];
    match rng.u8(..100) {
        0..30 => {
            for _ in 0..if rng.u8(..40) == 0 { 400 } else { 1 } {
                model.insert(*next, record(rng));
                assert_eq!(collection.insert(&model[next]).unwrap(), *next);
                *next += 1;
            }
        }
        30..45 => assert_eq!(collection.delete(id).unwrap(), model.remove(&id).is_some()),
        45 => (id..id + 600)
            .for_each(|id| assert_eq!(collection.delete(id).unwrap(), model.remove(&id).is_some())),
        46..55 => {
            let new = record(rng);
            assert_eq!(
                collection.replace(id, &new).is_ok(),
                model.get_mut(&id).map(|old| *old = new).is_some()
            );
        }
        55..62 => assert_eq!(
            collection.remove(id, path).ok(),
            model.get_mut(&id).map(|old| old.remove(path).is_some())
        ),
        62..65 => assert_eq!(collection.read().unwrap().len(), model.len() as u64),
        _ => {
            let new = value(rng, 1);
            assert_eq!(
                collection.set(id, path, &new).is_ok(),
                model.get_mut(&id).is_some_and(|old| old.set(path, new).is_ok())
            );
        }
    }
    assert_eq!(collection.get(id).unwrap().map(|record| record.to_value().unwrap()).as_ref(), model.get(&id));
}

fn assert_holds(snapshot: &Snapshot, model: &Model) {
    assert_eq!(
        Vec::from_iter(snapshot.collections().map(|each| each.name())),
        Vec::from_iter(model.keys().copied())
    );
    for (name, (_, expected)) in model {
        let collection = snapshot.collection(name).unwrap();
        assert_eq!(collection.len(), expected.len() as u64);
        assert!(records(collection).iter().map(|(id, value)| (id, value)).eq(expected), "{name} differs");
    }
}

fn run(seed: u64, options: &Options) {
    println!("seed {seed}, {options:?}");
    let mut rng = fastrand::Rng::with_seed(seed);
    let options = options.clone().checkpoint_bytes(1 << rng.u32(10..20));
    let (_folder, path) = place();
    let mut store = options.open(&path).unwrap();
    let (mut model, mut held) = (Model::new(), Vec::new());
    for _ in 0..60 {
        let (mut tx, mut draft) = (store.write().unwrap(), model.clone());
        for _ in 0..rng.u8(..12) {
            let name = ["one", "one", "two"][rng.usize(..3)];
            if rng.u8(..150) == 0 {
                assert_eq!(tx.drop_collection(name).unwrap(), draft.remove(name).is_some());
            } else {
                step(
                    &mut rng,
                    &mut tx.collection(name).unwrap(),
                    draft.entry(name).or_insert((1, BTreeMap::new())),
                );
            }
        }
        if rng.u8(..8) == 0 {
            drop(tx);
        } else {
            tx.commit().unwrap();
            model = draft;
        }
        match rng.u8(..12) {
            0 | 1 => held.push((store.read().unwrap(), model.clone())),
            2 | 3 if !held.is_empty() => {
                let (snapshot, then) = held.remove(0);
                assert_holds(&snapshot, &then);
            }
            4 => assert_holds(&options.clone().read_only(true).open(&path).unwrap().read().unwrap(), &model),
            5 => {
                held.drain(..).for_each(|(snapshot, then)| assert_holds(&snapshot, &then));
                store.close().unwrap();
                store = options.open(&path).unwrap();
            }
            _ => {}
        }
    }
    assert_holds(&store.read().unwrap(), &model);
}

#[test]
fn random_edits_match_a_model() {
    (0..8).for_each(|seed| run(seed, &stacks()[0]));
}

#[test]
fn random_edits_match_a_model_under_each_stack_of_layers() {
    (0..6).for_each(|seed| run(100 + seed, &stacks()[1 + seed as usize % 3]));
}
