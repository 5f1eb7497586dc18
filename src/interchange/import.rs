//! The options of an import, and what it reports.

use std::io::Read;

use super::Format;
use super::input::Head;
use super::text::{self, Batch, Syntax};
use crate::error::{Error, Result};
use crate::value::Value;

/// Reads records from a file in any [`Format`].
///
/// Whatever is not set here is worked out from the input, and each guess comes back as a notice.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Import {
    format: Option<Format>,
    name: Option<String>,
    text: text::Options,
}

/// What an import did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Imported {
    /// The number of records that were read.
    pub records: u64,
    /// The format that the input had.
    pub format: Format,
    /// What was guessed or skipped, each with the option that overrides it. Show these to the user.
    pub notices: Vec<String>,
}

impl Import {
    /// An import that works everything out from the input.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the format, whatever the name and the content suggest.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Names the input in errors and notices. Its extension is a hint at the format.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Text: sets the encoding, such as `utf-16le` or `shift_jis`. A byte-order mark overrides it.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.text.encoding = Some(label.into());
        self
    }

    /// JSON: takes the value at this JSON Pointer or dotted path, in place of the top-level value.
    pub fn at(mut self, pointer: impl Into<String>) -> Self {
        self.text.selection.at = pointer.into();
        self
    }

    /// JSON: makes one record of each entry of an object, with its key in this field. An entry that is not
    /// an object goes in the field `value`.
    pub fn entries(mut self, field: impl Into<String>) -> Self {
        self.text.selection.entries = Some(field.into());
        self
    }

    /// JSON: makes one record of the value, even if it is an array.
    pub fn whole(mut self, whole: bool) -> Self {
        self.text.selection.whole = whole;
        self
    }

    /// Gives each record of JSON, JSON Lines, CSV or TSV to `visit`, with no store.
    ///
    /// ```
    /// let mut records = Vec::new();
    /// inlaydb::interchange::Import::new().at("/rows").for_each(&br#"{"rows": [1, 2.5]}"#[..], |record| {
    ///     records.push(record.to_string());
    ///     Ok(())
    /// })?;
    /// assert_eq!(records, ["1", "2.5"]);
    /// # Ok::<(), inlaydb::Error>(())
    /// ```
    pub fn for_each(&self, input: impl Read, mut visit: impl FnMut(Value) -> Result<()>) -> Result<Imported> {
        self.run(input, &mut |plan: Plan, input: &mut dyn Read, imported: &mut Imported| match plan {
            Plan::Text(syntax) => {
                self.read_text(input, syntax, imported, &mut |item, _| visit(item.to_value()))
            }
            Plan::Binary(format) => {
                Err(Error::invalid(format!("{format} can only be imported into a store")))
            }
        })
    }

    /// Settles the format, lets `read` read, and puts the input's name on all that comes of it.
    fn run(
        &self,
        input: impl Read,
        read: &mut dyn FnMut(Plan, &mut dyn Read, &mut Imported) -> Result<()>,
    ) -> Result<Imported> {
        let unnamed = || {
            let (head, mut input) = Head::of(input)?;
            let mut notices: Vec<String> = Vec::new();
            let plan: Plan = self.plan(&head, &mut notices)?;
            let mut imported: Imported = Imported { records: 0, format: plan.format(), notices };
            self.check(imported.format)?;
            read(plan, &mut input, &mut imported).map(|()| imported)
        };
        let Some(name) = &self.name else { return unnamed() };
        let mut imported: Imported = unnamed().map_err(|error: Error| match error.to_string() {
            placed if placed.starts_with("line ") => Error::new(error.kind(), format!("{name}, {placed}")),
            _ => error.within(name),
        })?;
        imported.notices.iter_mut().for_each(|notice| *notice = format!("{name}: {notice}"));
        Ok(imported)
    }

    fn read_text(
        &self,
        input: &mut dyn Read,
        syntax: Syntax,
        imported: &mut Imported,
        store: &mut dyn FnMut(crate::value::tape::Item<'_>, &text::Origin) -> Result<()>,
    ) -> Result<()> {
        let notices: Vec<String> = text::read(input, syntax, &self.text, &mut |batch: &Batch| {
            batch.records().try_for_each(|(item, origin)| {
                imported.records += 1;
                store(item, origin).map_err(|error| error.within(origin))
            })
        })?;
        imported.notices.extend(notices);
        Ok(())
    }

    /// Refuses options that would have no effect, since the records would not be the ones asked for.
    fn check(&self, format: Format) -> Result<()> {
        let text::Selection { at, entries, whole } = &self.text.selection;
        if entries.is_some() && *whole {
            return Err(Error::invalid("--entries and --whole cannot be used together"));
        }
        if (!at.is_empty() || entries.is_some() || *whole)
            && !matches!(format, Format::Json | Format::JsonLines)
        {
            return Err(Error::invalid(format!(
                "--at, --entries and --whole are for JSON, and this is {format}"
            )));
        }
        format.check_enabled()
    }

    fn plan(&self, head: &Head, notices: &mut Vec<String>) -> Result<Plan> {
        if let Some(kind) = head.foreign_kind().filter(|_| self.format.is_none_or(Format::is_text)) {
            return Err(Error::malformed(format!("this is {kind}")));
        }
        if let Some(format) = self.format {
            return Ok(format.syntax().map_or(Plan::Binary(format), Plan::Text));
        }
        let named: Option<Format> = self.name.as_ref().and_then(Format::from_path);
        let plan: Plan = text::sniff(&head.bytes, head.is_whole, named.and_then(Format::syntax), &self.text)
            .map(Plan::Text)
            .ok_or_else(|| Error::malformed("cannot tell the format; name it with --format"))?;
        let format: Format = plan.format();
        match named {
            Some(named) if named != format => {
                notices
                    .push(format!("read as {format}, though the name says {named}; --format says otherwise"));
            }
            None if !matches!(format, Format::Json | Format::JsonLines) => {
                notices.push(format!("read as {format}; --format says otherwise"));
            }
            _ => {}
        }
        Ok(plan)
    }
}

/// Options for CSV and TSV. Other formats ignore them.
#[cfg(feature = "csv")]
impl Import {
    /// Keeps every cell as text, an empty one included.
    pub fn text(mut self, text: bool) -> Self {
        self.text.table.text = text;
        self
    }

    /// Sets what separates cells: a tab, a space or ASCII punctuation.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.text.table.delimiter = Some(delimiter);
        self
    }

    /// Sets the decimal mark, `.` or `,`. The other one may then group thousands.
    pub fn decimal(mut self, mark: char) -> Self {
        self.text.table.decimal = Some(mark);
        self
    }

    /// Passes over this many lines at the top, and looks for no title after them.
    pub fn skip_rows(mut self, lines: u64) -> Self {
        self.text.table.skip_rows = Some(lines);
        self
    }

    /// Sets whether the first row names the columns. Without a header they are `column_1`, `column_2` and so on.
    pub fn header(mut self, header: bool) -> Self {
        self.text.table.has_header = header;
        self
    }

    /// Sets whether `"` quotes a cell, as it does by default, or is an ordinary character.
    pub fn quotes(mut self, quotes: bool) -> Self {
        self.text.table.has_quotes = quotes;
        self
    }

    /// Adds a word, such as `NA`, that stands for null.
    pub fn null(mut self, word: impl Into<String>) -> Self {
        self.text.table.nulls.push(word.into());
        self
    }
}

/// How an input will be read.
#[derive(Clone, Copy)]
enum Plan {
    Text(Syntax),
    Binary(Format),
}

impl Plan {
    fn format(self) -> Format {
        match self {
            Self::Text(syntax) => syntax.into(),
            Self::Binary(format) => format,
        }
    }
}
