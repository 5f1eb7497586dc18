//! JSON, JSON Lines, CSV and TSV, read as people save them.

mod batch;
#[cfg(feature = "csv")]
pub(super) mod csv;
mod decode;
mod json;
mod pipeline;
mod sniff;
mod window;

use std::cell::RefCell;
use std::io::Read;

pub(super) use batch::Batch;
pub(super) use json::Selection;
pub(super) use sniff::sniff;

use batch::Batches;
use decode::Decoder;
use window::Window;

use super::input;
use crate::error::Result;

/// How text is to be parsed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    Json,
    JsonLines,
    /// JSON by a guess that a second line would put in doubt.
    JsonOrLines,
    Csv,
    Tsv,
}

/// What the caller has settled about the text. The rest is worked out.
#[derive(Clone, Debug, Default)]
pub(super) struct Options {
    pub(super) encoding: Option<String>,
    pub(super) selection: Selection,
    #[cfg(feature = "csv")]
    pub(super) table: csv::Options,
}

/// What was guessed or skipped, in words for the user.
#[derive(Default)]
struct Notices(RefCell<Vec<String>>);

impl Notices {
    fn add(&self, notice: String) {
        self.0.borrow_mut().push(notice);
    }
}

/// Gives the records of `input`, which may be gzip, to `store` in batches. Returns the notices.
pub(super) fn read(
    input: &mut dyn Read,
    syntax: Syntax,
    options: &Options,
    store: &mut dyn FnMut(&Batch) -> Result<()>,
) -> Result<Vec<String>> {
    let parse = |input: &mut dyn Read, out: &mut Batches<'_>| {
        let notices: Notices = Notices::default();
        let mut input: Box<dyn Read> = input::unzipped(input)?;
        let mut text: Decoder<'_> = Decoder::new(&mut input, options.encoding.as_deref(), &notices)?;
        match syntax {
            #[cfg(feature = "csv")]
            Syntax::Csv | Syntax::Tsv => csv::read(&mut text, syntax, &options.table, out, &notices)?,
            Syntax::Json | Syntax::JsonLines | Syntax::JsonOrLines => {
                json::read(Window::new(&mut text), syntax, &options.selection, out, &notices)?;
            }
            #[cfg(not(feature = "csv"))]
            other => return Err(super::Format::from(other).disabled()),
        }
        Ok(notices.0.take())
    };
    pipeline::run(input, parse, store)
}

/// A piece of the input, cut short and made safe for a message.
fn quoted(text: &str) -> String {
    const SHOWN: usize = 40;
    match text.char_indices().nth(SHOWN) {
        Some((cut, _)) => format!("{:?}...", &text[..cut]),
        None => format!("{text:?}"),
    }
}
