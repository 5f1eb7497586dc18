//! Free Electron's binary stream (`fe::data`).
//!
//! Each record of a stream is one record, with its layout's name in `_class`, and each reference is a link.
//! Any other collection can be exported too. Only the framing of the format is published, and no real stream
//! was available: **interoperation with Free Electron is unverified**. `docs/free-electron.md` gives the whole
//! mapping, and what had to be assumed.

mod assumed;
mod definitions;
mod extension;
mod layouts;
mod outline;
mod read;
#[cfg(test)]
mod tests;
mod values;
mod write;

pub(crate) use read::read;
pub(crate) use write::write;

const NOTE: &str = "free-electron";

/// The `_class` of a group's record, and the member that lists the group's records.
const GROUP_CLASS: &str = "RecordGroup";
const GROUP_RECORDS: &str = "records";

/// Whether a file that starts with `head` seems to be a stream. There is no signature, so this looks for an
/// info block with a small version, or an attribute with a short, printable name.
pub(crate) fn looks_like(head: &[u8]) -> bool {
    match head {
        [outline::INFO, 0, 0, _, _, next, ..] => *next <= outline::STATE,
        [outline::ATTRIBUTE, 0, 0, 0, length @ 1..=255, rest @ ..] => rest
            .split_at_checked((*length).into())
            .is_some_and(|(name, rest)| !name.iter().any(u8::is_ascii_control) && rest.starts_with(&[0; 3])),
        _ => false,
    }
}
