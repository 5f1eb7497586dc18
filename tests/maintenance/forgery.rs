//! Making a store's checksums right again after its bytes have been changed.

/// Corrects the checksum of both headers and of everything that looks like a frame.
pub fn forge(file: &mut [u8]) {
    for start in [0, 5120] {
        if let Some((size, at)) = varuint(file, start + 9)
            && let Some(document) = file.get(at + 8..at + size)
        {
            let sum = crc32fast::hash(document);
            file[at + 4..at + 8].copy_from_slice(&sum.to_le_bytes());
        }
    }
    // Backward, so that a frame within another is done first.
    for start in (0..file.len()).rev() {
        if file[start] == 2
            && file[start + 1..].starts_with(b"\x01I")
            && let Some((size, at)) = varuint(file, start + 3)
            && let Some(covered) = file.get(at + 4..at + size)
        {
            let sum = crc32fast::hash(covered) ^ start as u32;
            file[at..at + 4].copy_from_slice(&sum.to_le_bytes());
        }
    }
}

/// Corrects the checksums of a journal's entries, and returns where the last one ends.
pub fn forge_journal(mut journal: &mut [u8]) -> usize {
    let mut end = 0;
    while let Some((head, rest)) = journal.split_first_chunk_mut::<120>()
        && let length @ 1.. = u64::from_le_bytes(head[104..112].try_into().unwrap()) as usize
        && let Some((changes, rest)) = rest.split_at_mut_checked(length)
    {
        head[112..116].copy_from_slice(&crc32fast::hash(changes).to_le_bytes());
        let sum = crc32fast::hash(&head[..116]);
        head[116..].copy_from_slice(&sum.to_le_bytes());
        (journal, end) = (rest, end + head.len() + length);
    }
    end
}

/// The number at an offset, and the offset after it.
fn varuint(file: &[u8], start: usize) -> Option<(usize, usize)> {
    let length = file.get(start..)?.iter().take(4).position(|byte| *byte < 0x80)? + 1;
    let value =
        file[start..start + length].iter().rfold(0, |value, byte| value << 7 | usize::from(byte & 0x7F));
    Some((value, start + length))
}
