//! Text in encodings other than UTF-8.

use crate::error::{Error, Result};
use crate::schema::Encoding;

/// The text that `bytes` hold, or `None` if they are not valid in the encoding.
pub(crate) fn decode(bytes: &[u8], encoding: Encoding) -> Option<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks::<2>() {
        (pairs, []) => char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok).collect(),
        _ => None,
    };
    match encoding {
        Encoding::Ascii if !bytes.is_ascii() => None,
        Encoding::Utf8 | Encoding::Ascii => str::from_utf8(bytes).ok().map(str::to_owned),
        Encoding::Latin1 => Some(bytes.iter().copied().map(char::from).collect()),
        Encoding::Utf16Le => utf16(u16::from_le_bytes),
        Encoding::Utf16Be => utf16(u16::from_be_bytes),
    }
}

pub(crate) fn encode(text: &str, encoding: Encoding) -> Result<Vec<u8>> {
    let single_bytes = |highest: u8| {
        let refuse = |character: char| Error::mismatch(format!("{} has no {character:?}", encoding.name()));
        text.chars()
            .map(|character| {
                u8::try_from(character).ok().filter(|byte| *byte <= highest).ok_or_else(|| refuse(character))
            })
            .collect()
    };
    match encoding {
        Encoding::Utf8 => Ok(text.as_bytes().to_vec()),
        Encoding::Ascii => single_bytes(0x7F),
        Encoding::Latin1 => single_bytes(0xFF),
        Encoding::Utf16Le => Ok(text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        Encoding::Utf16Be => Ok(text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
    }
}
