//! Random files, made here without the library's writer.

use fastrand::Rng;

use super::{DATABOARD, bytes};
use crate::interchange::testing::for_seeds;

#[derive(Clone)]
struct Type {
    tag: u8,
    is_referable: bool,
    parts: Vec<usize>,
}

struct File<'a> {
    rng: &'a mut Rng,
    bytes: Vec<u8>,
    types: Vec<Type>,
}

impl File<'_> {
    fn put(&mut self, text: &str) {
        self.bytes.extend(bytes(text));
    }

    /// `named` holds the records and unions so far. Only an Optional refers back, so that values can end.
    fn new_type(&mut self, depth: usize, named: &mut Vec<usize>, may_refer: bool) -> usize {
        if may_refer && !named.is_empty() && self.rng.bool() {
            let position = self.rng.usize(..named.len());
            self.put(&format!("{:02x} #{}", self.types[named[position]].tag, position + 1));
            return named[position];
        }
        let tag = if depth == 0 { self.rng.u8(..7) } else { self.rng.u8(4..16) };
        let (tag, is_referable) = if tag > 12 { (7, self.rng.bool()) } else { (tag, false) };
        let (id, is_named) = (self.types.len(), matches!(tag, 7 | 11));
        self.types.push(Type { tag, is_referable, parts: Vec::new() });
        named.extend(is_named.then_some(id));
        let metadata = if is_referable {
            "#1 09'referable' 04'true'"
        } else {
            ["#0", "#1 01'u' 00"][self.rng.usize(..2)]
        };
        let count = match tag {
            7 => self.rng.usize(..4),
            11 => self.rng.usize(1..4),
            9 => 2,
            _ => usize::from(matches!(tag, 8 | 10)),
        };
        self.put(&if is_named {
            format!("{tag:02x} #0 {metadata} #{count}")
        } else {
            format!("{tag:02x} {metadata}")
        });
        for _ in 0..count {
            if is_named {
                let name = ["01'a'", "05'value'", "06'_class'", "05'_wire'"][self.rng.usize(..4)];
                self.put(name);
            }
            let part = self.new_type(depth - 1, named, tag == 10);
            self.types[id].parts.push(part);
        }
        id
    }

    /// `seen` holds the types of the referable records so far.
    fn value(&mut self, id: usize, fuel: usize, seen: &mut Vec<usize>) {
        let Type { tag, is_referable, parts } = self.types[id].clone();
        let (count, fuel) = (if fuel == 0 { 0 } else { self.rng.usize(..3) }, fuel.saturating_sub(1));
        match tag {
            0 => self.bytes.push(self.rng.u8(..2)),
            1..=5 => self.bytes.extend((0..[1, 4, 8, 4, 8][usize::from(tag) - 1]).map(|_| self.rng.u8(..))),
            6 => self
                .bytes
                .extend(bytes(["00", "01'a'", "05'_wire'", "02 c080", "03 eda080"][self.rng.usize(..5)])),
            7 => {
                if is_referable {
                    if let Some(position) =
                        seen.iter().rposition(|seen| *seen == id).filter(|_| self.rng.bool())
                    {
                        return self.put(&format!("#{}", position + 1));
                    }
                    seen.push(id);
                    self.put("#0");
                }
                parts.iter().for_each(|part| self.value(*part, fuel, seen));
            }
            8..=10 => {
                // Two keys might be equal, unless they are random numbers of four bytes or more.
                let is_free = tag == 8 || tag == 9 && matches!(self.types[parts[0]].tag, 2..=5);
                let count = if is_free { count } else { count.min(1) };
                self.put(&if tag == 10 { format!("0{count}") } else { format!("#{count}") });
                parts.repeat(count).iter().for_each(|part| self.value(*part, fuel, seen));
            }
            11 => {
                self.bytes.push((count % parts.len()) as u8);
                self.value(parts[count % parts.len()], fuel, seen);
            }
            _ => self.variant(fuel.min(2), fuel),
        }
    }

    fn variant(&mut self, depth: usize, fuel: usize) {
        let id = self.new_type(depth, &mut Vec::new(), false);
        self.value(id, fuel, &mut Vec::new());
    }
}

fn file(rng: &mut Rng) -> Vec<u8> {
    let mut file = File { rng, bytes: Vec::new(), types: Vec::new() };
    file.variant(5, 9);
    file.bytes
}

#[test]
fn files_come_back_byte_for_byte() {
    for_seeds(3000, |rng| drop(DATABOARD.exact(&file(rng))));
}

#[test]
fn cut_or_damaged_files_do_no_harm() {
    for_seeds(150, |rng| DATABOARD.assert_robust(&file(rng), rng));
}
