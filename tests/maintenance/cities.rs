//! Sizes, edits in place and salvage, on the real cities.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader};

use inlaydb::maintain::{self, Compaction};
use inlaydb::{Options, Store, Value};

use crate::support::{change, fill, json, length, stacks};
use crate::tools::{Sample, has, worst_salvage};

fn cities() -> impl Iterator<Item = Value> {
    let file = File::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/data/cities.jsonl.gz")).unwrap();
    BufReader::new(flate2::read::GzDecoder::new(file)).lines().map(|line| json(&line.unwrap()))
}

/// A hash of every id and record.
fn digest(store: &Store) -> u64 {
    let mut hasher = DefaultHasher::new();
    for city in store.read().unwrap().collection("c").unwrap().iter().map(Result::unwrap) {
        (city.id(), city.view().unwrap().to_json().unwrap()).hash(&mut hasher);
    }
    hasher.finish()
}

fn all_cities(options: &Options) -> Sample {
    let sample = Sample::made(options, |store| fill(store, []));
    fill(&sample.open(), cities());
    sample
}

#[test]
#[ignore = "needs the shared corpora"]
fn the_cities_are_edited_in_place_and_compacted_within_their_sizes() {
    let sample = all_cities(&Options::new());
    let before = sample.bytes();
    println!("plain: {} bytes", before.len());
    assert!(before.len() <= 40_000_000);

    change(&sample.open(), |cities| cities.set(100_000, "population", 123_456));
    let after = sample.bytes();
    let differing = |(old, new): (&[u8], &[u8])| {
        if old == new { 0 } else { old.iter().zip(new).filter(|(a, b)| a != b).count() }
    };
    let changed: usize = before.chunks(4096).zip(after.chunks(4096)).map(differing).sum();
    println!("one population: {changed} bytes changed");
    assert!((1..=256).contains(&changed) && after.len() == before.len());

    let (store, mut rng) = (sample.open(), fastrand::Rng::with_seed(2));
    for round in 0..200 {
        let name = "doomed!".repeat(if round % 2 == 0 { rng.usize(100..585) } else { rng.usize(1..9) });
        change(&store, |cities| cities.set(100_000, "name", &name));
    }
    drop(store);
    println!("200 names: {} bytes added", length(&sample.path) - before.len() as u64);
    assert!(length(&sample.path) < before.len() as u64 + 65_536 && has(&sample.bytes(), "doomed!"));
    change(&sample.open(), |cities| cities.delete(100_000));
    assert!(!has(&sample.bytes(), "doomed!"));

    for (options, most) in stacks().into_iter().skip(1).zip([19_000_000, 42_000_000, 19_500_000]) {
        let (name, methods) = (format!("{most}"), format!("{options:?}"));
        let mut compaction = Compaction::new().to(sample.beside(&name)).zip(methods.contains("ZIP"));
        if methods.contains("AES") {
            compaction = compaction.encrypt(inlaydb::layer::Secret::key([9; 32]));
        }
        let size = compaction.run(&sample.path, &sample.options).unwrap().bytes_after;
        println!("{methods}: {size} bytes");
        assert!(size <= most);
    }

    change(&sample.open(), |cities| {
        (1..=234_908).filter(|id| id % 16 != 0).try_for_each(|id| cities.delete(id).map(drop))
    });
    let kept = digest(&sample.open());
    let copied = maintain::compact(&sample.path, &sample.options).unwrap();
    assert!(copied.bytes_after < copied.bytes_before / 8 && copied.records == 14_680, "{copied:?}");
    assert_eq!(digest(&sample.open()), kept);
    sample.assert_sound();
}

#[test]
#[ignore = "needs the shared corpora, and takes minutes"]
fn long_the_cities_load_and_read_back_under_every_stack() {
    let mut expected = DefaultHasher::new();
    (1_u64..).zip(cities()).for_each(|(id, city)| (id, city.to_string()).hash(&mut expected));
    for (options, most) in stacks().into_iter().zip([40_000_000, 19_000_000, 42_000_000, 19_500_000]) {
        let sample = all_cities(&options);
        let copied = maintain::compact(&sample.path, &options).unwrap();
        println!("{options:?}: {copied:?}");
        assert!(copied.bytes_before <= most && copied.bytes_after <= copied.bytes_before);
        assert_eq!(digest(&sample.open()), expected.finish());
        sample.assert_sound();
    }
}

fn assert_salvage_saves_96_percent(step: usize) {
    for options in stacks() {
        let sample = Sample::made(&options, |store| fill(store, cities().take(3000)));
        let worst = worst_salvage(&sample, (0..length(&sample.path)).step_by(step));
        println!("{options:?}: at least {:.2}% saved", worst * 100.0);
        assert!(worst >= 0.96);
    }
}

#[test]
#[ignore = "needs the shared corpora"]
fn salvage_saves_96_percent_of_3000_cities() {
    assert_salvage_saves_96_percent(120_001);
}

#[test]
#[ignore = "needs the shared corpora, and takes minutes"]
fn long_salvage_saves_96_percent_wherever_the_damage_is() {
    assert_salvage_saves_96_percent(2048);
}
