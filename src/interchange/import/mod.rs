//! The options of an import, and what it reports.

#[cfg(feature = "csv")]
mod known;
mod loader;
#[cfg(any(feature = "emf", feature = "elsa", feature = "databoard", feature = "free-electron"))]
mod objects;
mod plan;
#[cfg(feature = "csv")]
mod table_options;

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loader::Loader;
use plan::Plan;

use super::Format;
use super::cancel::Cancel;
use super::input::{self, Head};
use super::text::{self, Batch, Selection};
use crate::error::{Error, Result};
use crate::store::CollectionMut;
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
    cancel: Cancel,
    #[cfg(feature = "emf")]
    ecores: Vec<super::emf::EcoreFile>,
    #[cfg(feature = "elsa")]
    elsa: super::elsa::Options,
}

/// What an import did.
#[derive(Clone, Debug, PartialEq, Eq)]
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

    /// JSON and DBN: takes the value at this JSON Pointer or dotted path, in place of the top-level value.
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

    /// JSON and DBN: makes one record of the value, even if it is an array.
    pub fn whole(mut self, whole: bool) -> Self {
        self.text.selection.whole = whole;
        self
    }

    /// Makes the import fail soon after `flag` is set, as by a signal handler or another thread. A read of the
    /// input that blocks is not cut short.
    pub fn cancel_flag(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = Cancel::by(flag);
        self
    }

    /// Adds the records of `input`, which may be gzip and needs no buffer, to a collection. If that has a key,
    /// a record replaces the one with the same key; in the object formats, where that would break links, it is
    /// refused.
    ///
    /// An import is all or nothing: after an error, the transaction can no longer commit.
    ///
    /// ```
    /// use inlaydb::interchange::{Export, Import};
    /// # let folder = tempfile::tempdir()?;
    /// # let store = inlaydb::Store::open(folder.path().join("atlas.inlay"))?;
    ///
    /// let mut tx = store.write()?;
    /// let imported = Import::new().read(&br#"[{"name": "Oslo"}]"#[..], &mut tx.collection("cities")?)?;
    /// assert_eq!(imported.records, 1);
    /// tx.commit()?;
    ///
    /// let mut lines = Vec::new();
    /// Export::new().write(&store.read()?.collection("cities")?, &mut lines)?;
    /// assert_eq!(lines, b"{\"name\":\"Oslo\"}\n");
    /// # Ok::<(), inlaydb::Error>(())
    /// ```
    pub fn read(&self, input: impl Read, collection: &mut CollectionMut<'_>) -> Result<Imported> {
        collection.all_or_nothing(|collection| self.load(input, collection))
    }

    fn load(&self, input: impl Read, collection: &mut CollectionMut<'_>) -> Result<Imported> {
        self.run(input, &mut |plan, input, notices| {
            let mut loader = Loader::new(collection, &self.cancel);
            match plan {
                Plan::Text(syntax) => {
                    let options = self.text.clone();
                    #[cfg(feature = "csv")]
                    let options = known::with_columns(options, loader.collection)?;
                    notices.extend(text::read(input, syntax, &options, &self.cancel, &mut |batch| {
                        loader.text(batch)
                    })?)
                }
                Plan::Binary(Format::Dbn) => {
                    loader.dbn(self.cancel.watching(input::unzipped(input)?), &self.text.selection)?
                }
                #[cfg(feature = "parquet")]
                Plan::Binary(Format::Parquet) => {
                    notices.extend(loader.parquet(self.cancel.watching(input::unzipped(input)?))?)
                }
                #[cfg(any(
                    feature = "emf",
                    feature = "elsa",
                    feature = "databoard",
                    feature = "free-electron"
                ))]
                Plan::Binary(format) => notices.extend(self.read_objects(
                    format,
                    self.cancel.watching(input::unzipped(input)?),
                    &mut loader,
                )?),
                #[cfg(not(any(
                    feature = "emf",
                    feature = "elsa",
                    feature = "databoard",
                    feature = "free-electron"
                )))]
                Plan::Binary(format) => return Err(format.disabled()),
            }
            loader.flush().map(|()| loader.count)
        })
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
        self.run(input, &mut |plan, input, notices| {
            let Plan::Text(syntax) = plan else {
                return Err(Error::invalid(format!("{} can only be imported into a store", plan.format())));
            };
            let mut count: u64 = 0;
            notices.extend(text::read(input, syntax, &self.text, &self.cancel, &mut |batch: &mut Batch| {
                batch.records().try_for_each(|(item, origin)| {
                    count += 1;
                    visit(item.to_value()).map_err(|error| error.within(origin))
                })
            })?);
            Ok(count)
        })
    }

    /// Settles the format, lets `read` read, and puts the input's name on all that comes of it.
    fn run(&self, input: impl Read, read: &mut Reading<'_>) -> Result<Imported> {
        let unnamed = || {
            let (head, mut input) = Head::of(input)?;
            let mut notices: Vec<String> = Vec::new();
            let plan = self.plan(&head, &mut notices)?;
            self.check(plan.format())?;
            read(plan, &mut input, &mut notices).map(|records| Imported {
                records,
                format: plan.format(),
                notices,
            })
        };
        let Some(name) = &self.name else { return unnamed() };
        let mut imported = unnamed().map_err(|error: Error| match error.to_string() {
            placed if placed.starts_with("line ") => error.prefixed(name, ", "),
            _ => error.within(name),
        })?;
        imported.notices.iter_mut().for_each(|notice| *notice = format!("{name}: {notice}"));
        Ok(imported)
    }

    /// Refuses options that would have no effect, since the records would not be the ones asked for.
    fn check(&self, format: Format) -> Result<()> {
        let Selection { at, entries, whole } = &self.text.selection;
        let (flag, applies) = match format {
            _ if entries.is_some() && *whole => {
                return Err(Error::invalid("--entries and --whole cannot be used together"));
            }
            Format::Json | Format::JsonLines => return Ok(()),
            _ if entries.is_some() => ("--entries", false),
            _ if *whole => ("--whole", format == Format::Dbn),
            _ => ("--at", at.is_empty() || format == Format::Dbn),
        };
        if applies {
            Ok(())
        } else {
            Err(Error::invalid(format!("{flag} is for JSON, and this is {format}")))
        }
    }
}

/// Reads an input as planned, adds to the notices, and gives the number of records.
type Reading<'a> = dyn FnMut(Plan, &mut dyn Read, &mut Vec<String>) -> Result<u64> + 'a;
