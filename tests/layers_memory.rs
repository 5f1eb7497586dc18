//! A document of any size passes through both layers in constant memory. This is a binary of its own
//! because it measures its whole process.
#![cfg(target_os = "linux")]

use std::{fs, io, thread};

use inlaydb::format::{Event, StreamReader, StreamWriter, Wrapping};
use inlaydb::layer::{Aes, Layers, Secret, Zip};
use inlaydb::schema::Schema;
use serde_bytes::Bytes;

const CHUNK_BYTES: usize = 64 << 10;
const CHUNKS: u64 = (1 << 30) / CHUNK_BYTES as u64;

/// An eighth of it is noise, so that what reaches AES is also twice the bound.
fn chunk(number: u64) -> Vec<u8> {
    let mut chunk = vec![number as u8; CHUNK_BYTES];
    fastrand::Rng::with_seed(number).fill(&mut chunk[..CHUNK_BYTES / 8]);
    chunk
}

fn peak_kib() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
#[ignore = "moves a gibibyte"]
fn a_gibibyte_passes_through_zip_and_aes_in_under_64_mib() {
    let schema = Schema::from_value(&r#"{"fields": {"chunks": "UInt8[]*"}}"#.parse().unwrap()).unwrap();
    let layers = Layers::new().with(Zip).with(Aes::new(Secret::passphrase("at the default costs")));
    let (input, output) = io::pipe().unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut writer = StreamWriter::new(&schema, output);
            writer.encapsulate(&layers, Wrapping::Blocks(64 << 10)).unwrap();
            writer.begin_document().unwrap().field("chunks").unwrap().begin_list(None).unwrap();
            for number in 0..CHUNKS {
                writer.value(Bytes::new(&chunk(number))).unwrap();
            }
            writer.end().unwrap().end().unwrap();
            writer.finish().unwrap();
        });
        let mut reader = StreamReader::new(&schema, input).with_layers(layers.clone());
        let mut count = 0;
        while let Some(event) = reader.next_event().unwrap() {
            if let Event::Bytes(bytes) = event {
                assert!(bytes == chunk(count), "chunk {count}");
                count += 1;
            }
        }
        assert_eq!(count, CHUNKS);
    });
    println!("peak resident memory: {} KiB", peak_kib());
    assert!(peak_kib() < 64 << 10);
}
