//! Stores whose checksums are right and whose contents are not.

use inlaydb::{ErrorKind, Options};

use crate::exercise::exercise;
use crate::forgery::forge;
use crate::support::{fill, town};
use crate::tools::Sample;

#[test]
fn the_unchanged_bases_are_sound() {
    assert!((0..4).all(|base| exercise(&[base])));
}

#[test]
fn check_finds_an_altered_root_in_the_journal() {
    assert!(!exercise(&[0x6A, 0xDA, 0x2F, 0x7A, 0x2F]));
}

#[test]
fn random_forgeries_break_nothing() {
    let is_sound = |seed: u64| {
        println!("seed {seed}");
        let mut rng = fastrand::Rng::with_seed(seed);
        exercise(&Vec::from_iter((0..rng.usize(5..14)).map(|_| rng.u8(..))))
    };
    let sound = (0..60).filter(|seed| is_sound(*seed)).count();
    assert!((1..50).contains(&sound), "{sound} were sound");
}

#[test]
fn an_id_that_leads_to_another_record_does_not_destroy_it() {
    let sample = Sample::made(&Options::new(), |store| fill(store, (0..3).map(town)));
    let (records, mut bytes) = (sample.find("c, record"), sample.bytes());
    let [first, second] = [0, 1].map(|position| records[position].start.to_le_bytes());
    let slot = bytes.windows(16).position(|slots| slots == [first, second].concat()).unwrap();
    bytes[slot..slot + 8].copy_from_slice(&second);
    forge(&mut bytes);
    std::fs::write(&sample.path, bytes).unwrap();

    let store = sample.open();
    let second =
        || store.read().unwrap().collection("c").unwrap().get(2).unwrap().unwrap().to_value().unwrap();
    assert_eq!(second(), town(1));
    let mut tx = store.write().unwrap();
    tx.collection("c").unwrap().delete(1).unwrap();
    assert_eq!(tx.commit().unwrap_err().kind(), ErrorKind::Damaged);
    assert_eq!(second(), town(1));
}
