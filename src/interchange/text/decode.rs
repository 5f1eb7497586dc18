//! Bytes in any encoding to UTF-8. What cannot be decoded is an error, never a replacement character.

use std::io::Read;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Notices;
use super::window::Pieces;
use crate::error::{Error, Result};

const PIECE_BYTES: usize = 128 << 10;

enum State {
    /// Nothing has been read. Holds the encoding that was asked for.
    Start(Option<&'static Encoding>),
    /// Only ASCII has come, which fits UTF-8 and Windows-1252 alike.
    Ascii,
    Utf8,
    /// Windows-1252 was guessed, and has to stay plausible.
    Western(Evidence),
    Other(encoding_rs::Decoder),
}

/// Decodes a stream, and works out its encoding on the way.
pub(super) struct Decoder<'a> {
    input: &'a mut dyn Read,
    notices: &'a Notices,
    raw: Vec<u8>,
    has_ended: bool,
    state: State,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(input: &'a mut dyn Read, label: Option<&str>, notices: &'a Notices) -> Result<Self> {
        let state: State = State::Start(label.map(named).transpose()?);
        Ok(Self { input, notices, raw: Vec::new(), has_ended: false, state })
    }

    /// Settles what the first bytes tell, and gives the length of the byte-order mark.
    fn start(&mut self, asked: Option<&'static Encoding>) -> Result<usize> {
        if matches!(
            self.raw[..],
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [_, 0, 0, 0, _, 0, 0, 0, ..]
        ) {
            return Err(Error::malformed("the input is UTF-32 or not text; save it as UTF-8"));
        }
        let mark: Option<(&'static Encoding, usize)> = Encoding::for_bom(&self.raw);
        let mut encoding: Option<&'static Encoding> = mark.map(|(encoding, _)| encoding).or(asked);
        if encoding.is_none() {
            encoding = unmarked_utf16(&self.raw).inspect(|guess| self.notice(guess));
        }
        self.state = match encoding {
            None => State::Ascii,
            Some(encoding) if encoding == UTF_8 => State::Utf8,
            Some(encoding) => State::Other(encoding.new_decoder_without_bom_handling()),
        };
        Ok(mark.map_or(0, |(_, length)| length))
    }

    fn notice(&self, guess: &'static Encoding) {
        self.notices.add(format!("not UTF-8, so read as {}; --encoding names another", guess.name()));
    }

    /// Decodes some of `raw`, and says how much.
    fn decode(&mut self, out: &mut Vec<u8>) -> Result<usize> {
        let raw: &[u8] = &self.raw;
        match &mut self.state {
            State::Start(asked) => {
                let asked: Option<&'static Encoding> = *asked;
                self.start(asked)
            }
            State::Ascii => {
                // The choice waits until a whole piece lies after the first byte that needs it.
                let length: usize = Encoding::ascii_valid_up_to(raw);
                out.extend_from_slice(&raw[..length]);
                if length == 0 && !raw.is_empty() {
                    let evidence: Evidence = Evidence::default().with(raw);
                    self.state =
                        if evidence.is_utf8() { State::Utf8 } else { State::Western(Evidence::default()) };
                    if !evidence.is_utf8() {
                        self.notice(WINDOWS_1252);
                    }
                }
                Ok(length)
            }
            State::Utf8 => {
                let length: usize = Encoding::utf8_valid_up_to(raw);
                out.extend_from_slice(&raw[..length]);
                match raw.first() {
                    Some(byte) if length == 0 => Err(Error::malformed(format!(
                        "the byte {byte:#04x} is not UTF-8: the text is damaged, mixes encodings, or is in one that --encoding must name"
                    ))),
                    _ => Ok(length),
                }
            }
            State::Western(evidence) => {
                *evidence = evidence.with(raw);
                if let Some(doubt) = evidence.doubt() {
                    out.extend_from_slice(&raw[..Encoding::ascii_valid_up_to(raw)]);
                    return Err(Error::malformed(format!("{doubt}; name the encoding with --encoding")));
                }
                out.extend_from_slice(WINDOWS_1252.decode_without_bom_handling(raw).0.as_bytes());
                Ok(raw.len())
            }
            State::Other(decoder) => {
                let start: usize = out.len();
                let room: Option<usize> = decoder.max_utf8_buffer_length_without_replacement(raw.len());
                out.resize(start + room.unwrap_or(PIECE_BYTES), 0);
                let (result, read, written): (DecoderResult, usize, usize) =
                    decoder.decode_to_utf8_without_replacement(raw, &mut out[start..], self.has_ended);
                out.truncate(start + written);
                if let DecoderResult::Malformed(..) = result {
                    let name: &str = decoder.encoding().name();
                    return Err(Error::malformed(format!(
                        "the text is not valid {name}; --encoding names another"
                    )));
                }
                Ok(read)
            }
        }
    }
}

impl Pieces for Decoder<'_> {
    fn append(&mut self, out: &mut Vec<u8>) -> Result<bool> {
        if !self.has_ended {
            let missing: usize = PIECE_BYTES - self.raw.len();
            self.raw.reserve(missing);
            self.has_ended = self.input.take(missing as u64).read_to_end(&mut self.raw)? < missing;
        }
        let used: usize = self.decode(out)?;
        self.raw.drain(..used);
        Ok(!(self.has_ended && self.raw.is_empty()))
    }
}

fn named(label: &str) -> Result<&'static Encoding> {
    // The standard's labels lack some usual spellings, such as `latin-1` and `utf_8`.
    [label.to_owned(), label.replace('_', "-"), label.replace(['-', '_'], "")]
        .iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
        .ok_or_else(|| {
            Error::invalid(format!(
                "unknown encoding {label:?}; try utf-8, utf-16le, windows-1252 or shift_jis"
            ))
        })
}

/// Digits, delimiters and line ends put a zero in the same half of many units, whatever the script.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units: &[[u8; 2]] = head[..head.len().min(4096)].as_chunks::<2>().0;
    let zeros = |half: usize| units.iter().filter(|unit| unit[half] == 0 && unit[1 - half] != 0).count();
    let (big, little): (usize, usize) = (zeros(0), zeros(1));
    let is_clear: bool = big.max(little) > (units.len() / 16).max(2 * big.min(little));
    is_clear.then_some(if big > little { UTF_16BE } else { UTF_16LE })
}

/// What the bytes above ASCII say about an unmarked encoding.
#[derive(Clone, Copy, Default)]
struct Evidence {
    /// Characters of several bytes that are valid UTF-8.
    valid: u64,
    invalid: u64,
    /// Bytes above ASCII that follow two others. Western words have few.
    crowded: u64,
    /// Whether a byte came that Windows-1252 leaves unassigned.
    has_unassigned: bool,
}

impl Evidence {
    fn with(mut self, raw: &[u8]) -> Self {
        for chunk in raw.utf8_chunks() {
            self.valid += chunk.valid().bytes().filter(|byte| *byte >= 0xc0).count() as u64;
            self.invalid += chunk.invalid().len() as u64;
        }
        self.crowded += raw.windows(3).filter(|run| run.iter().all(|byte| !byte.is_ascii())).count() as u64;
        self.has_unassigned |= raw.iter().any(|byte| matches!(byte, 0x81 | 0x8d | 0x8f | 0x90 | 0x9d));
        self
    }

    /// Other encodings form valid UTF-8 only by rare chance, so a little of it outweighs much else.
    fn is_utf8(&self) -> bool {
        self.valid * 10 >= self.invalid
    }

    fn doubt(&self) -> Option<&'static str> {
        if self.is_utf8() {
            Some("from about here, UTF-8 follows text that is not UTF-8")
        } else if self.has_unassigned || self.crowded > (self.invalid / 4).max(2) {
            Some("the text is not UTF-8, and does not look like windows-1252")
        } else {
            None
        }
    }
}

/// The start of a stream as text, decoded loosely, for telling its format.
pub(super) fn preview(head: &[u8], label: Option<&str>) -> String {
    let asked: Option<&'static Encoding> = label.and_then(|label| named(label).ok());
    asked.or_else(|| unmarked_utf16(head)).unwrap_or(UTF_8).decode(head).0.into_owned()
}
