//! Random types and values come back the same through every form and both readers.

use std::io::{self, Read};

use fastrand::Rng;
use inlaydb::format::{Form, StreamReader, dbn, encode};
use inlaydb::schema::{Kind, Schema};
use inlaydb::view::Document;
use inlaydb::{Result, Value};

use crate::random::{self, Maker};
use crate::{streamed, viewed};

/// Compares as text, where NaN equals itself and the order of members counts.
#[track_caller]
fn assert_same(read: Result<Value>, expected: &Value, seed: u64) {
    assert_eq!(format!("{read:?}"), format!("Ok({expected:?})"), "seed {seed}");
}

#[test]
fn schemas_come_back_from_documents_and_from_json() {
    for seed in 0..300 {
        let schema = random::schema(&mut Rng::with_seed(seed));
        assert_eq!(dbn::decode_schema(&dbn::encode_schema(&schema).unwrap()).unwrap(), schema, "seed {seed}");
        let json = schema.to_value().to_string();
        assert_eq!(Schema::from_value(&json.parse().unwrap()).unwrap(), schema, "seed {seed}");
    }
}

#[test]
fn values_come_back_from_the_streamed_and_indexed_forms() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let schema = random::schema(&mut rng);
        let value = Maker { rng, writer: None, budget: 40 }.value(&schema, &Kind::doc(0).into()).unwrap();
        for form in [Form::Streamed, Form::Indexed] {
            let bytes = encode(&schema, &value, form).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_same(viewed(&schema, &bytes, &random::layers()), &value, seed);
            assert_same(
                streamed(&schema, &bytes, &random::layers()).map(|mut all| all.remove(0)),
                &value,
                seed,
            );
        }
    }
}

/// Gives a few bytes at a time, and is often interrupted.
struct Trickle<'a>(&'a [u8], Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.1.u64(..6) {
            0 => Err(io::ErrorKind::Interrupted.into()),
            most => (&mut self.0).take(most).read(out),
        }
    }
}

#[test]
fn values_come_back_from_any_mix_of_the_five_forms() {
    for seed in 0..500 {
        let (schema, bytes, value) = random::document(seed);
        assert_same(viewed(&schema, &bytes, &random::layers()), &value, seed);
        let twice = bytes.repeat(2);
        let document = Document::new(&schema, &twice).with_layers(random::layers());
        assert_eq!(document.encoded_len().unwrap(), bytes.len(), "seed {seed}");
        let trickle = Trickle(&twice, Rng::with_seed(seed));
        let mut reader = StreamReader::new(&schema, trickle).with_layers(random::layers());
        for _ in 0..2 {
            assert_same(reader.next_value().map(Option::unwrap), &value, seed);
        }
        assert_eq!(reader.next_event().unwrap(), None, "seed {seed}");
    }
}
