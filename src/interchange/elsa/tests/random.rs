//! Random streams, made here without the library's writer.

use fastrand::Rng;

use super::vectors::LEAVES;
use super::{A_TONE, ELSA};
use crate::interchange::testing::{for_seeds, hex};

struct Stream<'a> {
    rng: &'a mut Rng,
    bytes: Vec<u8>,
    slots: usize,
    has_classes: bool,
    is_head: bool,
}

impl Stream<'_> {
    fn put(&mut self, bytes: &str) {
        self.bytes.extend(hex(bytes));
    }

    /// Writes an instance of `Tone`, which is class 0, or `Pair`, which is class 1 and must come second.
    fn object(&mut self, depth: usize) {
        if !std::mem::replace(&mut self.has_classes, true) {
            return self.put(&format!("{} {A_TONE} 0001'A'", super::TONE));
        }
        if self.rng.bool() {
            let name = self.rng.char('A'..='B');
            return self.put(&format!("{A_TONE} 0001'{name}'"));
        }
        if !self.bytes.windows(4).any(|window| window == b"Pair") {
            self.put("b0 81 0004'Pair' 00 00 82 0006'_class' 00 0010'java.lang.Object'");
            self.put("0001'b' 00 0014'java.io.Serializable'");
        }
        self.put(if self.is_head { "af81 82 80 81" } else { "af81 82 80" });
        self.element(depth);
        self.put(if self.is_head { "" } else { "81" });
        self.element(depth);
    }

    fn element(&mut self, depth: usize) {
        let choice = self.rng.u8(..if depth == 0 { 6 } else { 12 });
        if choice == 0 {
            return self.put("01");
        }
        if choice <= 2 && self.slots > 0 {
            return self.bytes.extend([0xae, 0x80 | self.rng.usize(..self.slots.min(128)) as u8]);
        }
        self.slots += 1;
        let count = self.rng.u8(..4);
        let children = match choice {
            ..=3 => return self.bytes.extend(hex(["7ee1", "7ee2", "0e", "9f80"][usize::from(count)])),
            4 | 5 => return self.bytes.extend(hex(LEAVES[self.rng.usize(..LEAVES.len())].0)),
            6 | 7 => return self.object(depth - 1),
            8 => {
                self.put(&format!("a0 8{} 0010'java.lang.Object' 0e", count + 1));
                self.slots += 1;
                count
            }
            _ => {
                let header = self.rng.u8(163..=171);
                self.bytes.extend([header, 0x80 | count]);
                count * if matches!(header, 164..=166 | 171) { 2 } else { 1 }
                    + u8::from(matches!(header, 164 | 167))
            }
        };
        (0..children).for_each(|_| self.element(depth - 1));
    }
}

fn stream(rng: &mut Rng) -> Vec<u8> {
    let mut stream = Stream { is_head: rng.bool(), rng, bytes: Vec::new(), slots: 0, has_classes: false };
    stream.element(5);
    stream.bytes
}

#[test]
fn streams_come_back_byte_for_byte() {
    for_seeds(3000, |rng| drop(ELSA.exact(&stream(rng))));
}

#[test]
fn cut_or_damaged_streams_do_no_harm() {
    for_seeds(200, |rng| ELSA.assert_robust(&stream(rng), rng));
}
