//! Any one bit flipped, and a cut anywhere: the right data or an error, and `check` always notices.

use std::fs;

use inlaydb::maintain::{self, ItemKind};
use inlaydb::{ErrorKind, Options, Result};

use crate::support::stacks;
use crate::tools::{Contents, Sample};

fn read(sample: &Sample) -> Result<Contents> {
    let snapshot = sample.options.clone().read_only(true).open(&sample.path)?.read()?;
    let towns = snapshot.collection("c")?;
    assert_eq!(towns.get_by_key("Town 3 on the river")?.map(|town| town.id()), Some(3));
    towns.iter().map(|town| town.and_then(|town| Ok((town.id(), town.to_value()?)))).collect()
}

fn assert_noticed(sample: &Sample, harm: &str) {
    let is_refusal = |kind| matches!(kind, ErrorKind::Damaged | ErrorKind::NotAStore);
    match read(sample) {
        Ok(contents) => assert_eq!(contents, sample.expected, "{harm}"),
        Err(error) => assert!(is_refusal(error.kind()), "{harm}: {error:?}"),
    }
    match maintain::check(&sample.path, &sample.options) {
        Ok(checked) => assert!(!checked.is_sound(), "{harm}, {:?}", sample.options),
        Err(error) => assert!(sample.bytes().is_empty() && is_refusal(error.kind()), "{harm}: {error:?}"),
    }
}

/// Every offset if `is_thorough`. Otherwise the edges of each item, and a sample of what lies between.
fn offsets(sample: &Sample, is_thorough: bool) -> Vec<u64> {
    let edge = if sample.open().layers().count() == 0 { 14 } else { 3 };
    let mut offsets = Vec::new();
    for item in sample.items() {
        let step = if item.kind == ItemKind::Padding { 1021 } else { 61 };
        let is_edge = |at: &u64| at - item.range.start < edge || at + 1 == item.range.end;
        offsets.extend(item.range.clone().filter(|at| is_thorough || is_edge(at) || at % step == 0));
    }
    offsets
}

fn flip_and_cut(options: &Options, is_thorough: bool) {
    let sample = Sample::new(options, 6);
    let (whole, offsets) = (sample.bytes(), offsets(&sample, is_thorough));
    sample.assert_sound();
    for &at in &offsets {
        for bit in (0..8).filter(|bit| is_thorough || *bit == at % 8) {
            sample.write(at, &[whole[at as usize] ^ 1 << bit]);
            assert_noticed(&sample, &format!("bit {bit} of byte {at}"));
        }
        sample.write(at, &[whole[at as usize]]);
    }
    sample.assert_sound();
    let file = fs::OpenOptions::new().write(true).open(&sample.path).unwrap();
    for &at in offsets.iter().rev() {
        file.set_len(at).unwrap();
        assert_noticed(&sample, &format!("cut at {at}"));
    }
    println!("{options:?}: {} offsets", offsets.len());
}

#[test]
fn flipped_bits_and_cuts_are_noticed() {
    stacks().iter().for_each(|options| flip_and_cut(options, false));
}

#[test]
#[ignore = "takes minutes"]
fn long_every_flipped_bit_and_cut_is_noticed() {
    stacks().iter().for_each(|options| flip_and_cut(options, true));
}
