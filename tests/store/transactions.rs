//! Transactions, snapshots, and handles that share a store.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering};
use std::time::Duration;

use inlaydb::layer::Layer;
use inlaydb::{ErrorKind, Filter, Options, Snapshot, Store, Transaction, Update, maintain};

use crate::support::{change, contents, fill, json, length, open_length, place, records, stacks, town};

#[test]
fn handles_move_between_threads() {
    fn shared<T: Send + Sync>(_: &T) {}
    let (_folder, path) = place();
    let store = Store::open(path).unwrap();
    shared(&(&store, store.read().unwrap()));
    let other = store.clone();
    std::thread::spawn(move || other.write()?.commit()).join().unwrap().unwrap();
    assert_eq!(store.stats().unwrap().commits, 0, "an empty transaction writes nothing");
}

#[test]
fn a_panic_or_a_drop_undoes_every_collection() {
    let (_folder, path) = place();
    let store = Store::open(path).unwrap();
    fill(&store, [town(0)]);
    let begin = || {
        let mut tx = store.write().unwrap();
        tx.collection("c").unwrap().delete(1).unwrap();
        tx.collection("other").unwrap().insert("x").unwrap();
        assert!(tx.read().unwrap().collection("c").unwrap().is_empty());
        tx
    };
    drop(begin());
    let unwound = catch_unwind(AssertUnwindSafe(|| {
        let _tx = begin();
        panic!("in the middle of a transaction");
    }));
    assert!(unwound.is_err());
    assert_eq!(store.read().unwrap().collection("other").unwrap_err().kind(), ErrorKind::NotFound);
    fill(&store, [town(1)]);
    assert_eq!(contents(&store), [(1, town(0)), (2, town(1))]);
}

/// Panics at the decoding that its count runs out on.
#[derive(Clone, Default)]
struct Fuse(Arc<AtomicIsize>);

impl Layer for Fuse {
    fn method(&self) -> &str {
        "FUSE"
    }

    fn encode(&self, plain: &[u8], _: &[u8], out: &mut Vec<u8>) -> inlaydb::Result<()> {
        out.extend_from_slice(plain);
        Ok(())
    }

    fn decode(&self, payload: &[u8], context: &[u8], _: usize, out: &mut Vec<u8>) -> inlaydb::Result<()> {
        if self.0.fetch_sub(1, Ordering::Relaxed) == 1 {
            resume_unwind(Box::new(()));
        }
        self.encode(payload, context, out)
    }
}

#[test]
fn a_change_that_a_caught_panic_stopped_is_never_committed_in_part() {
    let changes: [fn(&mut Transaction) -> inlaydb::Result<()>; 6] = [
        |tx| tx.collection("c")?.insert(&town(900)).map(drop).and_then(|()| tx.read().map(drop)),
        |tx| tx.collection("c")?.update(&Filter::all(), &Update::new().inc("population", 1)).map(drop),
        |tx| tx.collection("c")?.delete_where(&Filter::all()).map(drop),
        |tx| tx.collection("c")?.create_index("name").map(drop),
        |tx| tx.collection("c")?.drop_index("population").map(drop),
        |tx| tx.drop_collection("c").map(drop),
    ];
    let ((folder, original), fuse) = (place(), Fuse::default());
    let (options, path) = (Options::new().layer(fuse.clone()).relaxed(true), folder.path().join("copy"));
    let store = options.open(&original).unwrap();
    fill(&store, (0..300).map(town));
    change(&store, |towns| towns.create_index("population"));
    drop(store);
    let outline = |store: &Store| {
        let snapshot = store.read().unwrap();
        snapshot.collection("c").ok().map(|towns| (towns.indexes().count(), records(towns)))
    };
    for (number, change) in changes.iter().enumerate() {
        let mut outcomes = Vec::new();
        for decodings in 1.. {
            std::fs::copy(&original, &path).unwrap();
            let store = options.open(&path).unwrap();
            let mut tx = store.write().unwrap();
            fuse.0.store(decodings, Ordering::Relaxed);
            let is_whole = catch_unwind(AssertUnwindSafe(|| change(&mut tx).unwrap())).is_ok();
            fuse.0.store(0, Ordering::Relaxed);
            tx.commit().unwrap_or_else(|error| assert_eq!(error.kind(), ErrorKind::Poisoned));
            assert!(maintain::check(&path, &options).unwrap().is_sound(), "{number} at {decodings}");
            outcomes.push(outline(&store));
            if is_whole {
                break;
            }
        }
        let (before, after) = (outline(&options.open(&original).unwrap()), outcomes.pop().unwrap());
        assert!(before != after && !outcomes.is_empty(), "{number}");
        assert!(outcomes.iter().all(|outcome| [&before, &after].contains(&outcome)), "{number}");
    }
}

#[test]
fn a_second_transaction_on_one_thread_is_an_error() {
    let (_folder, path) = place();
    let store = Store::open(path).unwrap();
    let first = store.write().unwrap();
    assert_eq!(store.clone().write().unwrap_err().kind(), ErrorKind::Busy);
    drop(first);
    assert!(store.write().is_ok());
}

#[test]
fn borrowed_text_outlives_edits_moves_deletion_and_growth() {
    for options in stacks() {
        let (_folder, path) = place();
        let store = options.checkpoint_bytes(0).open(&path).unwrap();
        fill(&store, (0..10).map(town));
        let snapshot = store.read().unwrap();
        let towns = snapshot.collection("c").unwrap();
        let (record, handle) = (towns.get(5).unwrap().unwrap(), towns.field::<&str>("name").unwrap());
        let name = record.get(&handle).unwrap();
        change(&store, |towns| towns.set(5, "name", "Town 4 on the RIVER"));
        change(&store, |towns| towns.set(5, "name", "long".repeat(100)));
        change(&store, |towns| towns.delete(5));
        let mut rng = fastrand::Rng::with_seed(0);
        fill(&store, [String::from_iter((0..2_000_000).map(|_| rng.alphanumeric())).into()]);
        assert_eq!(name, "Town 4 on the river");
        assert_eq!(records(towns), Vec::from_iter((0..10).map(|number| (number + 1, town(number)))));

        let stats = store.stats().unwrap();
        assert_eq!(stats.oldest_reader_lag, 4);
        assert!(stats.held_back_bytes > 0 && stats.held_back_bytes == stats.journal_bytes);
        drop(record);
        drop(snapshot);
        change(&store, |towns| towns.delete(1));
        let stats = store.stats().unwrap();
        assert_eq!(
            (stats.oldest_reader_lag, stats.journal_bytes, stats.file_bytes),
            (0, 0, open_length(&store, &path))
        );
    }
}

#[test]
fn overlapping_readers_do_not_stop_checkpoints() {
    let (_folder, path) = place();
    let store = stacks()[0].clone().checkpoint_bytes(20_000).open(&path).unwrap();
    fill(&store, (0..20).map(town));
    let other = || Options::new().read_only(true).open(&path).unwrap();
    for readers in [vec![store.clone()], vec![other()], vec![other(), store.clone(), other()]] {
        let mut held = std::collections::VecDeque::new();
        for round in 0..400 {
            change(&store, |towns| towns.set(1 + round as u64 % 20, "population", round));
            held.push_back((readers[round % readers.len()].read().unwrap(), contents(&store)));
            if let Some((snapshot, expected)) = (held.len() > 3).then(|| held.pop_front()).flatten() {
                assert_eq!(records(snapshot.collection("c").unwrap()), expected);
            }
            assert!(store.stats().unwrap().journal_bytes < 25_000);
        }
    }
}

#[test]
fn a_journal_that_a_long_snapshot_has_swollen_is_not_kept() {
    let (folder, path) = place();
    let store = stacks()[0].clone().checkpoint_bytes(20_000).open(&path).unwrap();
    let journal = folder.path().join("test.inlay-journal");
    let snapshot = Options::new().read_only(true).open(&path).unwrap().read().unwrap();
    (0..20).for_each(|_| fill(&store, ["x".repeat(100_000).into()]));
    assert!(length(&journal) > 2_000_000);
    drop(snapshot);
    (0..2).for_each(|number| fill(&store, [town(number)]));
    assert!(length(&journal) < 100_000);
    assert_eq!(contents(&store).len(), 22);
}

fn total(snapshot: &Snapshot) -> i64 {
    let accounts = snapshot.collection("c").unwrap();
    let balance = accounts.field::<i64>("balance").unwrap();
    let held: Vec<_> = accounts.iter().map(Result::unwrap).collect();
    std::thread::yield_now();
    held.iter().map(|account| account.get(&balance).unwrap()).sum()
}

#[test]
fn readers_never_see_half_a_transfer() {
    for options in [&stacks()[0], &stacks()[3]] {
        let (_folder, path) = place();
        let store = options.clone().checkpoint_bytes(4000).open(&path).unwrap();
        fill(&store, (0..20).map(|_| json(r#"{"memo": "", "balance": 100}"#)));
        let follower = options.clone().read_only(true).open(&path).unwrap();
        let transfers = |seed| {
            let mut rng = fastrand::Rng::with_seed(seed);
            for _ in 0..200 {
                change(&store, |accounts| {
                    for amount in [-7, 7] {
                        let id = rng.u64(1..=20);
                        let balance: i64 =
                            accounts.get(id)?.unwrap().view()?.get("balance")?.unwrap().deserialize()?;
                        accounts.set(id, "balance", balance + amount)?;
                        accounts.set(id, "memo", "m".repeat(rng.usize(..200)))?;
                    }
                    Ok(())
                });
            }
        };
        let is_done = &AtomicBool::new(false);
        std::thread::scope(|scope| {
            for reader in [&store, &store, &follower] {
                scope.spawn(move || {
                    while !is_done.load(Ordering::Relaxed) {
                        assert_eq!(total(&reader.read().unwrap()), 2000);
                        std::thread::sleep(Duration::from_micros(200));
                    }
                });
            }
            let writers = [1, 2].map(|seed| scope.spawn(move || transfers(seed))).map(|writer| writer.join());
            is_done.store(true, Ordering::Relaxed);
            assert!(writers.iter().all(Result::is_ok));
        });
        assert_eq!(contents(&follower), contents(&store));
    }
}

#[test]
fn a_second_writer_waits_and_then_names_the_file() {
    let (_folder, path) = place();
    let first = Store::open(&path).unwrap();
    let error = Options::new().timeout(Duration::from_millis(20)).open(&path).unwrap_err();
    assert!(error.kind() == ErrorKind::Busy && error.to_string().contains("test.inlay"), "{error}");
    std::thread::scope(|scope| {
        let second = scope.spawn(|| contents(&Options::new().timeout(Duration::MAX).open(&path).unwrap()));
        fill(&first, [town(0)]);
        drop(first);
        assert_eq!(second.join().unwrap(), [(1, town(0))]);
    });
}

#[test]
fn a_writer_that_closes_beside_a_reader_leaves_its_journal_for_the_next() {
    let (folder, path) = place();
    let files = || folder.path().read_dir().unwrap().count();
    fill(&Store::open(&path).unwrap(), [town(0)]);
    let reader = Options::new().read_only(true).open(&path).unwrap();
    assert_eq!(reader.write().unwrap_err().kind(), ErrorKind::ReadOnly);
    let snapshot = reader.read().unwrap();
    for population in [5, 6] {
        change(&Store::open(&path).unwrap(), |towns| towns.set(1, "population", population));
        assert_eq!(contents(&reader)[0].1.get("population"), Some(&population.into()));
    }
    assert_eq!((files(), records(snapshot.collection("c").unwrap())), (2, vec![(1, town(0))]));
    drop(snapshot);
    drop(Store::open(&path).unwrap());
    assert_eq!(contents(&reader)[0].1.get("population"), Some(&6.into()));
    assert_eq!(files(), 1);
}

#[test]
fn records_are_iterated_from_either_end() {
    let folder = tempfile::tempdir().unwrap();
    let plain = inlaydb::Options::new().relaxed(true);
    for (name, options) in [("plain", plain.clone()), ("zip", plain.layer(inlaydb::layer::Zip))] {
        let store = options.open(folder.path().join(name)).unwrap();
        let (mut tx, mut random) = (store.write().unwrap(), fastrand::Rng::with_seed(1));
        let mut numbers = tx.collection("c").unwrap();
        assert!(numbers.read().unwrap().iter().next_back().is_none());
        (1..=1700).for_each(|id| _ = numbers.insert(&id).unwrap());
        // The second page of ids is left empty.
        let (gone, kept): (Vec<u64>, Vec<u64>) =
            (1..=1700).partition(|id| id % 7 == 0 || (500..1100).contains(id));
        gone.iter().for_each(|id| _ = numbers.delete(*id).unwrap());
        for from in [0, 2, 600, 1699, 1701, u64::MAX] {
            let (mut records, mut ids) =
                (numbers.read().unwrap().iter_from(from), kept.iter().filter(|id| **id >= from));
            for _ in 0..kept.len() + 9 {
                let (record, id) = if random.bool() {
                    (records.next(), ids.next())
                } else {
                    (records.next_back(), ids.next_back())
                };
                assert_eq!(record.map(|record| record.unwrap().deserialize().unwrap()), id.copied());
            }
        }
    }
}
