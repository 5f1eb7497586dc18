//! CSV and TSV.

mod columns;
mod layout;
mod number;
mod read;
mod rows;
mod spool;
mod write;

use std::collections::{HashMap, HashSet};

pub(super) use layout::sniff;
pub(super) use read::read;
pub(crate) use write::{Columns, TableWriter};

use super::Syntax;
use crate::error::{Error, Result};
use number::Decimal;
use rows::Cell;

/// What the caller has settled about a table.
#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub(crate) text: bool,
    pub(crate) delimiter: Option<char>,
    pub(crate) decimal: Option<char>,
    pub(crate) skip_rows: Option<u64>,
    pub(crate) has_header: bool,
    pub(crate) has_quotes: bool,
    pub(crate) nulls: Vec<String>,
    /// The columns that the collection holds as text, whatever they look like here.
    pub(crate) text_columns: Vec<String>,
    /// The collection's key, if it holds integers.
    pub(crate) integer_key: Option<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            text: false,
            delimiter: None,
            decimal: None,
            skip_rows: None,
            has_header: true,
            has_quotes: true,
            nulls: Vec::new(),
            text_columns: Vec::new(),
            integer_key: None,
        }
    }
}

impl Options {
    fn check(&self) -> Result<()> {
        if let Some(mark) = self.decimal.filter(|_| self.decimal().is_none()) {
            return Err(Error::invalid(format!("the decimal mark must be . or , and not {mark:?}")));
        }
        self.delimiter.map(delimiter_byte).transpose().map(drop)
    }

    fn decimal(&self) -> Option<Decimal> {
        Decimal::BOTH.into_iter().find(|decimal| Some(decimal.mark()) == self.decimal)
    }

    fn is_null(&self, cell: Cell<'_>) -> bool {
        cell.text.is_empty() && !cell.is_quoted && !self.text
            || self.nulls.iter().any(|word| word == cell.text.trim())
    }
}

fn delimiter_byte(delimiter: char) -> Result<u8> {
    match u8::try_from(delimiter) {
        Ok(byte @ 1..0x80) if !byte.is_ascii_alphanumeric() && !matches!(byte, b'"' | b'\n' | b'\r') => {
            Ok(byte)
        }
        _ => Err(Error::invalid(format!(
            "{delimiter:?} cannot separate cells; use a tab, a space or ASCII punctuation"
        ))),
    }
}

fn usual_delimiter(syntax: Syntax) -> u8 {
    if syntax == Syntax::Tsv { b'\t' } else { b',' }
}

/// Names an unnamed column `column_3` by its position, and a second `name` `name_2`. No new name takes one
/// that another column was given.
fn unique_names(written: &[String]) -> Vec<String> {
    let mut taken: HashSet<String> = written.iter().cloned().collect();
    let mut uses: HashMap<&str, usize> = HashMap::new();
    let mut names: Vec<String> = Vec::new();
    for (position, name) in (1..).zip(written) {
        let count: &mut usize = uses.entry(name).or_default();
        *count += 1;
        let mut unique: String = match (name.is_empty(), *count) {
            (true, _) => format!("column_{position}"),
            (false, 1) => name.clone(),
            (false, count) => format!("{name}_{count}"),
        };
        while unique != *name && !taken.insert(unique.clone()) {
            unique.push('_');
        }
        names.push(unique);
    }
    names
}
