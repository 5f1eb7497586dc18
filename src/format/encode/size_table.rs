//! The table of field sizes at the start of an indexed document.

use crate::format::envelope;

/// The table of a document whose fields are being written. Its sizes are one byte wide until it is finished.
pub(super) struct SizeTable {
    start: usize,
    end: usize,
    next: usize,
    field_start: usize,
    /// The position and size of each field that needs more than one byte.
    large: Vec<(usize, usize)>,
}

impl SizeTable {
    #[inline(always)]
    pub(super) fn begin(out: &mut Vec<u8>, count: usize) -> Self {
        out.extend_from_slice(&[envelope::INDEXED, 1]);
        let (start, end): (usize, usize) = (out.len(), out.len() + count);
        out.resize(end, 0);
        Self { start, end, next: start, field_start: end, large: Vec::new() }
    }

    /// Where the first field starts, until the table is finished.
    pub(super) fn end(&self) -> usize {
        self.end
    }

    #[inline(always)]
    pub(super) fn end_field(&mut self, out: &mut [u8]) {
        let size: usize = out.len() - self.field_start;
        match u8::try_from(size) {
            Ok(small) => out[self.next] = small,
            Err(_) => self.large.push((self.next - self.start, size)),
        }
        (self.next, self.field_start) = (self.next + 1, out.len());
    }

    /// Widens the sizes, if one of them needs that.
    #[inline(always)]
    pub(super) fn finish(&self, out: &mut Vec<u8>) {
        if let Some(largest) = self.large.iter().map(|(_, size)| *size).max() {
            self.widen(out, largest.ilog2() as usize / 8 + 1);
        }
    }

    fn widen(&self, out: &mut Vec<u8>, width: usize) {
        let (count, length): (usize, usize) = (self.end - self.start, out.len());
        out[self.start - 1] = width as u8;
        out.resize(length + count * (width - 1), 0);
        out.copy_within(self.end..length, self.start + count * width);
        let table: &mut [u8] = &mut out[self.start..][..count * width];
        let mut large = self.large.iter().rev().peekable();
        // From the last, so that each narrow size is read before a wide one covers it.
        for index in (0..count).rev() {
            let size: usize = large
                .next_if(|(position, _)| *position == index)
                .map_or(table[index].into(), |(_, size)| *size);
            (0..width).for_each(|byte| table[index * width + byte] = (size >> (8 * byte)) as u8);
        }
    }
}
