//! Each method by itself: bytes in, bytes out.

use std::collections::HashSet;
use std::io::{Read, Write};

use inlaydb::layer::{Aes, Layer, Secret, Zip};
use inlaydb::{ErrorKind, Result};

fn keyed(byte: u8) -> Aes {
    Aes::new(Secret::key([byte; 32]))
}

fn with_passphrase(text: &str) -> Aes {
    Aes::new(Secret::passphrase(text).with_costs(8, 1))
}

fn encode(layer: &dyn Layer, plain: &[u8]) -> Vec<u8> {
    let mut payload = Vec::new();
    layer.encode(plain, b"here", &mut payload).unwrap();
    payload
}

fn decode(layer: &dyn Layer, payload: &[u8], limit: usize) -> Result<Vec<u8>> {
    let mut out = b"kept".to_vec();
    let result = layer.decode(payload, b"here", limit, &mut out);
    assert!(out.starts_with(b"kept") && (result.is_ok() || out.len() == 4), "a failure released data");
    result.map(|()| out.split_off(4))
}

fn encode_blocks(layer: &dyn Layer, plain: &[u8], block_size: usize) -> Vec<u8> {
    let mut blocks = Vec::new();
    let mut writer = layer.writer(Box::new(&mut blocks), block_size).unwrap();
    plain.chunks(97).for_each(|chunk| writer.write_all(chunk).unwrap());
    writer.finish().unwrap();
    blocks.resize(blocks.len().next_multiple_of(block_size), 0);
    blocks
}

/// What was released, and how reading ended.
fn decode_blocks(layer: &dyn Layer, blocks: &[u8], block_size: usize) -> (Vec<u8>, Option<ErrorKind>) {
    let mut plain = Vec::new();
    let result =
        layer.reader(Box::new(blocks), block_size).and_then(|mut it| Ok(it.read_to_end(&mut plain)?));
    (plain, result.err().map(|error| error.kind()))
}

fn noise(length: usize, alphabet: u8) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(length as u64);
    (0..length).map(|_| random.u8(..=alphabet)).collect()
}

#[test]
fn every_length_comes_back_whole_and_in_blocks() {
    for layer in [&Zip as &dyn Layer, &keyed(1), &with_passphrase("open sesame")] {
        for length in (0..300).chain([1024, 1025, 4096, 200_000]) {
            let plain = noise(length, [0, 3, 255][length % 3]);
            let payload = encode(layer, &plain);
            assert_eq!(decode(layer, &payload, length).unwrap(), plain);
            if length > 0 {
                assert_eq!(decode(layer, &payload, length - 1).unwrap_err().kind(), ErrorKind::Limit);
            }
            for block_size in [1, 50, 128, 4096] {
                let blocks = encode_blocks(layer, &plain, block_size);
                assert_eq!(decode_blocks(layer, &blocks, block_size), (plain.clone(), None));
            }
        }
    }
}

#[test]
fn a_cut_or_extended_payload_is_damage() {
    for layer in [&Zip as &dyn Layer, &keyed(1)] {
        let plain = noise(600, 7);
        let (payload, blocks) = (encode(layer, &plain), encode_blocks(layer, &plain, 1));
        for end in 0..payload.len() {
            assert_eq!(decode(layer, &payload[..end], 600).unwrap_err().kind(), ErrorKind::Damaged);
        }
        for end in 0..blocks.len() {
            assert_eq!(decode_blocks(layer, &blocks[..end], 1).1, Some(ErrorKind::Damaged), "{end}");
        }
        assert_eq!(
            decode(layer, &[&payload[..], &[0]].concat(), 999).unwrap_err().kind(),
            ErrorKind::Damaged
        );
        assert_eq!(decode_blocks(layer, &[&blocks[..], &[1]].concat(), 1).1, Some(ErrorKind::Damaged));
    }
}

#[test]
fn a_zip_bomb_is_refused_without_being_inflated() {
    let bomb = encode(&Zip, &vec![0; 32 << 20]);
    let mut out = Vec::new();
    assert_eq!(Zip.decode(&bomb, b"", 1000, &mut out).unwrap_err().kind(), ErrorKind::Limit);
    assert!(out.capacity() < 4096, "{}", out.capacity());
}

#[test]
fn every_flipped_bit_is_damage_and_releases_nothing_false() {
    let plain = noise(300, 255);
    for aes in [keyed(1), with_passphrase("open sesame")] {
        let flips = |bytes: Vec<u8>| {
            (0..bytes.len() * 8).map(move |bit| {
                let mut flipped = bytes.clone();
                flipped[bit / 8] ^= 1 << (bit % 8);
                flipped
            })
        };
        for payload in flips(encode(&aes, &plain)) {
            assert_eq!(decode(&aes, &payload, 300).unwrap_err().kind(), ErrorKind::Damaged);
        }
        for blocks in flips(encode_blocks(&aes, &plain, 128)) {
            let (released, ending) = decode_blocks(&aes, &blocks, 128);
            assert_eq!(ending, Some(ErrorKind::Damaged));
            assert!(plain.starts_with(&released) && released.len() < plain.len());
        }
    }
}

#[test]
fn blocks_cannot_be_moved_repeated_dropped_or_borrowed() {
    let aes = keyed(1);
    let both = [encode_blocks(&aes, &[5; 300], 128), encode_blocks(&aes, &[5; 300], 128)].concat();
    let blocks: Vec<&[u8]> = both.chunks(128).collect();
    let ending = |order: &[usize]| {
        decode_blocks(&aes, &order.iter().flat_map(|at| blocks[*at]).copied().collect::<Vec<_>>(), 128).1
    };
    assert_eq!(ending(&[0, 1, 2, 3]), None);
    for order in
        [&[0, 2, 1, 3][..], &[0, 1, 1, 2, 3], &[0, 1, 3], &[0, 1, 2], &[0, 5, 2, 3], &[0, 1, 2, 3, 3]]
    {
        assert_eq!(ending(order), Some(ErrorKind::Damaged), "{order:?}");
    }
}

#[test]
fn a_wrong_secret_is_not_damage() {
    let layers = || [keyed(1), keyed(2), with_passphrase("a"), with_passphrase("b")];
    for (written_by, writer) in layers().iter().enumerate() {
        for (read_by, reader) in layers().iter().enumerate() {
            let expected = (written_by != read_by).then_some(ErrorKind::WrongKey);
            assert_eq!(decode(reader, &encode(writer, b"x"), 1).err().map(|error| error.kind()), expected);
            assert_eq!(decode_blocks(reader, &encode_blocks(writer, b"x", 256), 256).1, expected);
        }
    }
}

#[test]
fn the_context_is_bound_and_equal_texts_never_look_alike() {
    let aes = keyed(1);
    let moved = aes.decode(&encode(&aes, b"x"), b"there", 1, &mut Vec::new());
    assert_eq!(moved.unwrap_err().kind(), ErrorKind::Damaged);
    let tails: HashSet<Vec<u8>> = (0..1000).map(|_| encode(&aes, &[0; 16]).split_off(29 + 24)).collect();
    assert_eq!(tails.len(), 1000);
}

#[test]
fn secrets_are_not_printed_and_senseless_ones_are_refused() {
    assert_eq!(format!("{:?}", with_passphrase("hunter2")), "Aes(Secret::passphrase(..))");
    assert_eq!(format!("{:?}", keyed(9)), "Aes(Secret::key(..))");
    let kind = |secret| Aes::new(secret).encode(b"x", b"", &mut Vec::new()).unwrap_err().kind();
    assert_eq!(kind(Secret::passphrase("")), ErrorKind::Invalid);
    assert_eq!(kind(Secret::passphrase("a").with_costs(8, 0)), ErrorKind::Invalid);
    assert_eq!(kind(Secret::passphrase("a").with_costs(u32::MAX, 1)), ErrorKind::Limit);
}
