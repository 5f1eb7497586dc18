//! The crate-private side, which stores use. `tests/layers` covers the public one.

use std::sync::Arc;

use super::*;

fn stack(methods: &[&str], aes: &StoreAes) -> Layers {
    let mut layers = Layers::new();
    for method in methods {
        layers.push(if *method == "ZIP" { Arc::new(Zip) } else { Arc::new(aes.clone()) });
    }
    layers
}

fn sealed(layers: &Layers, plain: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    layers.seal(plain, b"block 1", &mut out).unwrap();
    out
}

fn fresh_aes() -> StoreAes {
    let secret = Secret::key([1; 32]);
    Kdf::fresh(&secret).unwrap().unlock(&secret).unwrap()
}

#[test]
fn a_stack_opens_only_what_the_same_stack_sealed() {
    let aes = fresh_aes();
    let stacks: [&[&str]; 5] = [&["ZIP"], &["AES"], &["ZIP", "AES"], &["AES", "ZIP"], &["ZIP", "AES", "AES"]];
    for plain in [Vec::new(), b"text ".repeat(2000)] {
        for writer in stacks {
            let bytes = sealed(&stack(writer, &aes), &plain);
            assert_eq!(stack(writer, &aes).open(&bytes, b"block 1", plain.len()).unwrap(), plain);
            // A reader that has only the outer layers gets the inner document, still wrapped.
            for reader in stacks.into_iter().filter(|reader| !writer.ends_with(reader)) {
                let error = stack(reader, &aes).open(&bytes, b"block 1", 1 << 20).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::Damaged, "{writer:?} as {reader:?}");
            }
        }
    }
}

#[test]
fn a_block_is_bound_to_its_bytes_its_context_and_its_store() {
    let layers = stack(&["ZIP", "AES"], &fresh_aes());
    let bytes = sealed(&layers, b"some records");
    let kind =
        |layers: &Layers, bytes: &[u8], context: &[u8]| layers.open(bytes, context, 99).unwrap_err().kind();
    assert_eq!(kind(&layers, &bytes, b"block 2"), ErrorKind::Damaged);
    assert_eq!(kind(&stack(&["ZIP", "AES"], &fresh_aes()), &bytes, b"block 1"), ErrorKind::Damaged);
    assert_eq!(kind(&layers, &[&bytes[..], &[0]].concat(), b"block 1"), ErrorKind::Damaged);
    for bit in 0..bytes.len() * 8 {
        let mut flipped = bytes.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(kind(&layers, &flipped, b"block 1"), ErrorKind::Damaged, "bit {bit}");
        assert_eq!(kind(&layers, &bytes[..bit / 8], b"block 1"), ErrorKind::Damaged, "cut at {bit}");
    }
    assert_eq!(layers.open(&bytes, b"block 1", 11).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_stored_derivation_gives_the_same_key_to_the_same_secret_alone() {
    let passphrase = |text: &str| Secret::passphrase(text).with_costs(8, 1);
    for (right, wrong) in [(Secret::key([1; 32]), Secret::key([2; 32])), (passphrase("a"), passphrase("b"))] {
        let kdf = Kdf::fresh(&right).unwrap();
        let bytes = kdf.to_bytes();
        let check = |kdf: &Kdf, secret: &Secret| kdf.unlock(secret).unwrap().authenticate(b"header");
        assert_eq!(check(&kdf, &right), check(&Kdf::from_bytes(&bytes).unwrap(), &right));
        assert_ne!(check(&kdf, &right), check(&kdf, &wrong));
        assert!((0..bytes.len()).all(|end| Kdf::from_bytes(&bytes[..end]).is_err()));
    }
}

#[test]
fn costs_are_bounded_when_read() {
    let kind = |costs: [u32; 3]| {
        let bytes = [&[1; 17][..], costs.map(u32::to_le_bytes).as_flattened()].concat();
        Kdf::from_bytes(&bytes).err().map(|error| error.kind())
    };
    assert_eq!(kind([1 << 20, 4, 4]), None);
    for costs in [[(1 << 20) + 1, 1, 1], [1 << 20, 5, 1], [8, u32::MAX, 1], [1024, 1, u32::MAX]] {
        assert_eq!(kind(costs), Some(ErrorKind::Limit), "{costs:?}");
    }
    for costs in [[7, 1, 1], [8, 0, 1], [8, 1, 0]] {
        assert_eq!(kind(costs), Some(ErrorKind::Damaged), "{costs:?}");
    }
}

#[test]
fn methods_that_were_not_given() {
    let none = Layers::new();
    assert_eq!(none.find_inside("ZIP", &["ZIP"]).unwrap().method(), "ZIP");
    assert_eq!(none.find_inside("AES", &["ZIP"]).err().unwrap().kind(), ErrorKind::KeyRequired);
    assert_eq!(
        none.find_inside("LZ4", &["ZIP"]).err().unwrap().to_string(),
        "unknown encapsulation method \"LZ4\""
    );
}
