//! Stores whose checksums are right and whose contents are not.

use crate::exercise::exercise;

#[test]
fn the_unchanged_bases_are_sound() {
    assert!((0..4).all(|base| exercise(&[base])));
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
