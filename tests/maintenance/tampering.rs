//! Changes to an encrypted store by someone who can correct its checksums.

use std::ops::Range;

use inlaydb::maintain;
use inlaydb::{ErrorKind, Result};

use crate::forgery::forge;
use crate::support::{fill, stacks, town};
use crate::tools::{PROLOGUE, Sample};

/// Two stores with one key and the same records, in blocks of which the first few have the same length.
fn twins() -> [Sample; 2] {
    [(); 2].map(|()| {
        let sample = Sample::made(&stacks()[2], |store| fill(store, (0..1000).map(|_| town(1))));
        maintain::compact(&sample.path, &sample.options).unwrap();
        sample
    })
}

fn read_all(sample: &Sample) -> Result<()> {
    sample.options.open(&sample.path)?.read()?.collection("c")?.iter().try_for_each(|record| record.map(drop))
}

#[test]
fn swapped_cut_and_transplanted_blocks_are_detected() {
    let [sample, twin] = twins();
    let blocks =
        Vec::from_iter(sample.find("c, record").iter().map(|block| block.start as usize..block.end as usize));
    let (one, other, whole) = (blocks[3].clone(), blocks[4].clone(), sample.bytes());
    assert_eq!((one.len(), &sample.find("c, record")), (other.len(), &twin.find("c, record")));
    let payload = |block: &Range<usize>| block.start + 22..block.end;
    let swap = |file: &mut Vec<u8>, one: Range<usize>, other: Range<usize>| {
        file[one.clone()].copy_from_slice(&whole[other.clone()]);
        file[other].copy_from_slice(&whole[one]);
    };
    type Attack<'a> = &'a dyn Fn(&mut Vec<u8>);
    let attacks: [(&str, Attack); 5] = [
        ("swapped", &|file| swap(file, one.clone(), other.clone())),
        ("swapped under their labels", &|file| swap(file, payload(&one), payload(&other))),
        ("repeated", &|file| file.copy_within(one.clone(), other.start)),
        ("cut short", &|file| file[one.start + 3] ^= 1),
        ("transplanted", &|file| file[one.clone()].copy_from_slice(&twin.bytes()[one.clone()])),
    ];
    for (name, attack) in attacks {
        let mut file = whole.clone();
        attack(&mut file);
        forge(&mut file);
        sample.write(0, &file);
        assert_eq!(read_all(&sample).unwrap_err().kind(), ErrorKind::Damaged, "{name}");
        let problems = sample.problems();
        assert!(!problems.is_empty() && !problems.concat().contains("checksum"), "{name}: {problems:?}");
    }
}

#[test]
fn a_root_that_is_made_to_point_at_nothing_is_reported_and_not_believed() {
    let sample = Sample::new(&stacks()[2], 5);
    let mut file = sample.bytes();
    for root in [512, 5632] {
        // The offsets of the definitions and of the list of tables.
        file[root + 17 + 24..][..16].fill(0);
    }
    forge(&mut file);
    sample.write(0, &file);
    assert_eq!(read_all(&sample).unwrap_err().kind(), ErrorKind::Damaged);
    assert!(sample.problems().concat().contains("it has been altered"));
    assert_eq!(sample.salvage().1.expected, sample.expected);
}

#[test]
fn an_edited_list_of_layers_is_detected() {
    let options =
        inlaydb::Options::new().layer(inlaydb::layer::Zip).secret(inlaydb::layer::Secret::key([1; 32]));
    let sample = Sample::new(&options, 5);
    let whole = sample.bytes();
    let at = memchr::memmem::find(&whole, b"ZIP\x03AES").unwrap();
    for (edited, kind) in [(b"AES\x03ZIP", ErrorKind::WrongKey), (b"ZIP\x03ZIP", ErrorKind::Invalid)] {
        let mut file = whole.clone();
        file[at..][..7].copy_from_slice(edited);
        forge(&mut file);
        sample.write(0, &file);
        assert_eq!(read_all(&sample).unwrap_err().kind(), kind);
        assert!(sample.problems()[0].contains("(the header)"));
        assert_eq!(sample.salvage().1.expected, sample.expected);
        sample.write(PROLOGUE[2], &file[..512]);
        assert_eq!(maintain::check(&sample.path, &options).unwrap_err().kind(), kind);
    }
}
