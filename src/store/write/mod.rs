//! Turning changes to records into changes to the file, and making them last.

mod blocks;
mod catalog;
mod checkpoint;
mod free;
mod id_pages;
mod pager;
mod pending;
mod recovery;
mod work;
mod writer;

pub(crate) use free::FreeSpace;
pub(crate) use pager::Pager;
pub(crate) use pending::Pending;
pub(crate) use work::Work;
pub(crate) use writer::Writer;
