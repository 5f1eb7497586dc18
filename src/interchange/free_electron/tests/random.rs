use super::{STREAM, attribute, group, layout, state, stream};
use crate::interchange::testing::for_seeds;

const TYPES: [(&str, i32); 11] = [
    ("record", -1),
    ("group", -1),
    ("array", -1),
    ("string", -1),
    ("bool", 4),
    ("integer", 4),
    ("F32", 4),
    ("real", 8),
    ("vector3", 12),
    ("void", 0),
    ("mesh", -2),
];

fn value(rng: &mut fastrand::Rng, (name, size): (&str, i32), records: u32) -> String {
    let length = if size < 0 { rng.i32(0..4) } else { size };
    let bytes: String =
        (0..length).map(|_| format!("{:02x}", [0, 0x7f, 0xff, rng.u8(..)][rng.usize(..4)])).collect();
    match name {
        "record" => format!("{:08x}", rng.u32(..=records)),
        "group" => format!("{:08x}", rng.u32(..3)),
        "array" => format!("00000001 {:08x}", rng.u32(..=records)),
        _ if size < 0 => format!("{length:08x} {bytes}"),
        _ => bytes,
    }
}

/// Blocks of every kind in a random valid order, up to an end block.
fn section(rng: &mut fastrand::Rng) -> Vec<String> {
    let (mut attributes, mut layouts, mut blocks) = (Vec::new(), Vec::<Vec<u32>>::new(), Vec::new());
    let mut records = 0;
    for _ in 0..rng.u8(..40) {
        match rng.u8(..20) {
            0 => {
                (attributes, layouts) = (Vec::new(), Vec::new());
                blocks.push("01".into());
            }
            1 => blocks.push(format!("02 {:08x}", rng.u32(..))),
            2..8 => {
                let (name, size) = TYPES[rng.usize(..TYPES.len())];
                attributes.push((name, size));
                blocks.push(attribute(["a", "b", "c", "_class", "_wire"][rng.usize(..5)], &[name], size));
            }
            8..12 if !attributes.is_empty() => {
                let ids: Vec<u32> = (0..rng.u8(..5)).map(|_| rng.u32(1..=attributes.len() as u32)).collect();
                blocks.push(layout(["L", "M", "RecordGroup"][rng.usize(..3)], &ids));
                layouts.push(ids);
            }
            12.. if !layouts.is_empty() => {
                let (index, count) = (rng.usize(..layouts.len()), rng.u32(..3));
                // A damaged count of records that take no bytes would be valid, and slow.
                if layouts[index].iter().all(|id| attributes[*id as usize - 1].1 == 0) {
                    continue;
                }
                records += count;
                let mut record = || {
                    layouts[index]
                        .iter()
                        .map(|id| value(rng, attributes[*id as usize - 1], records))
                        .collect()
                };
                let states: Vec<String> = (0..count).map(|_| record()).collect();
                blocks.push(state(index as u32 + 1, &states.iter().map(String::as_str).collect::<Vec<_>>()));
            }
            _ => {}
        }
    }
    blocks.insert(rng.usize(..=blocks.len()), group(2, &[]));
    blocks.push(group(1, &(rng.u32(1..3)..=records).collect::<Vec<_>>()));
    blocks
}

#[test]
fn random_streams_come_back_byte_for_byte() {
    for_seeds(200, |rng| {
        let first = stream(&section(rng));
        STREAM.assert_robust(&first, rng);
        STREAM.exact(&[first, vec![1], stream(&section(rng))].concat());
    });
}
