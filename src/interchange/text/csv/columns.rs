//! Each column's type, from all of its values.

use super::super::{Notices, quoted};
use super::Options;
use super::number::{self, Decimal, Spelling};
use super::rows::Cell;
use crate::error::{Error, Result};
use crate::value::tape::Tape;

/// Words that often stand for a missing number. They are only ever pointed out, never assumed.
const MISSING_WORDS: [&str; 11] = ["NA", "N/A", "#N/A", "None", "null", "NaN", "\\N", "-", "–", "?", "."];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Text,
    Bool,
    Int(Decimal),
    Float(Decimal),
}

/// A cell to show in a message.
struct Example {
    line: u64,
    text: String,
}

impl Example {
    fn of(text: &str, line: u64) -> Self {
        Self { line, text: quoted(text) }
    }
}

/// What has been seen in one column.
#[derive(Default)]
pub(super) struct Survey {
    /// Cells that hold something.
    pub(super) filled: u64,
    bools: u64,
    numbers: u64,
    /// Cells that are no number with either mark, and are not one of the words for a missing one.
    others: u64,
    /// Those of the others that are numbers with a symbol, such as `$5`, `5%` or `(5)`.
    decorated: u64,
    /// For each decimal mark, how many cells are numbers with it, and how they are spelled.
    readings: [(u64, Spelling); 2],
    first_stray: Option<Example>,
    first_quoted_empty: Option<u64>,
    /// The first number whose reading depends on the mark.
    first_marked: Option<Example>,
}

impl Survey {
    pub(super) fn see(&mut self, cell: Cell<'_>, line: u64, options: &Options, plain: &mut String) {
        let text: &str = cell.text.trim();
        if options.is_null(cell) {
            return;
        }
        if text.is_empty() {
            self.first_quoted_empty = self.first_quoted_empty.or(cell.is_quoted.then_some(line));
            return;
        }
        self.filled += 1;
        self.bools += u64::from(as_bool(text).is_some());
        let point: Option<Spelling> = number::scan(text, Decimal::Point, plain);
        let is_marked: bool = point.is_none_or(|spelling| spelling.fraction || spelling.groups);
        let comma: Option<Spelling> =
            if is_marked { number::scan(text, Decimal::Comma, plain) } else { point };
        for ((count, all), spelling) in self.readings.iter_mut().zip([point, comma]) {
            if let Some(spelling) = spelling {
                (*count, *all) = (*count + 1, all.or(spelling));
            }
        }
        if point.or(comma).is_none() {
            self.others += u64::from(!MISSING_WORDS.iter().any(|word| word.eq_ignore_ascii_case(text)));
            let bare: &str = text.trim_matches(['$', '€', '£', '¥', '%', '(', ')', '-', ' ', '\u{a0}']);
            self.decorated += u64::from(bare.len() < text.len() && number::is_number(bare));
            self.first_stray.get_or_insert_with(|| Example::of(cell.text, line));
        } else {
            self.numbers += 1;
            if is_marked {
                self.first_marked.get_or_insert_with(|| Example::of(text, line));
            }
        }
    }

    /// How the column is spelled, if all of it reads as numbers with this mark.
    fn reading(&self, decimal: Decimal) -> Option<Spelling> {
        let (count, spelling): (u64, Spelling) = self.readings[decimal as usize];
        let is_phone_like: bool = spelling.spaces || spelling.plus && !spelling.minus;
        (count == self.filled && (spelling.is_float() || !is_phone_like)).then_some(spelling)
    }

    /// The mark that this column proves, as `1.5` and `1.234,567` do, and `1.234` does not.
    fn proven_mark(&self) -> Option<Decimal> {
        match Decimal::BOTH.map(|decimal| self.reading(decimal)) {
            [Some(point), None] if point.fraction => Some(Decimal::Point),
            [None, Some(comma)] if comma.fraction => Some(Decimal::Comma),
            _ => None,
        }
    }
}

/// Settles the kinds of a table's columns.
pub(super) struct Judge<'a> {
    options: &'a Options,
    delimiter: u8,
    /// For each decimal mark, whether some column proves it.
    is_proven: [bool; 2],
    notices: &'a Notices,
}

impl<'a> Judge<'a> {
    pub(super) fn new(surveys: &[Survey], delimiter: u8, options: &'a Options, notices: &'a Notices) -> Self {
        let is_proven: [bool; 2] =
            Decimal::BOTH.map(|decimal| surveys.iter().any(|survey| survey.proven_mark() == Some(decimal)));
        Self { options, delimiter, is_proven, notices }
    }

    pub(super) fn kind(&self, name: &str, survey: &Survey) -> Result<Kind> {
        if self.options.text_columns.iter().any(|column| column == name) {
            return Ok(Kind::Text);
        }
        let kind: Kind = self.own_kind(name, survey)?;
        if kind == Kind::Text && survey.numbers > 0 && self.options.integer_key.as_deref() == Some(name) {
            self.notices.add(format!(
                "the key {} is text here but an integer in the collection, so \"7\" does not replace 7",
                quoted(name)
            ));
        }
        Ok(kind)
    }

    fn own_kind(&self, name: &str, survey: &Survey) -> Result<Kind> {
        let name: String = quoted(name);
        if self.options.text || survey.filled == 0 {
            return Ok(Kind::Text);
        }
        if survey.bools == survey.filled {
            return Ok(Kind::Bool);
        }
        if let Some(stray) = &survey.first_stray {
            self.explain_text(&name, survey, stray);
            return Ok(Kind::Text);
        }
        if let Some(line) = survey.first_quoted_empty {
            self.notices.add(format!(
                "column {name} has empty text among its numbers (line {line}); --null \"\" reads that as null"
            ));
        }
        let decimal: Option<Decimal> = match &survey.first_marked {
            Some(example) => self.decimal(&name, survey, example)?,
            None => Some(Decimal::Point),
        };
        Ok(match decimal.and_then(|decimal| Some((decimal, survey.reading(decimal)?))) {
            Some((decimal, spelling)) if spelling.is_float() => Kind::Float(decimal),
            Some((decimal, _)) => Kind::Int(decimal),
            None => Kind::Text,
        })
    }

    /// Says why a column is text, if it was likely meant to be numbers.
    fn explain_text(&self, name: &str, survey: &Survey, Example { line, text }: &Example) {
        // A leading zero makes text on purpose.
        let is_code: bool =
            text.starts_with("\"0") && text.trim_matches('"').chars().all(char::is_alphanumeric);
        let advice: String = if survey.numbers > 0 && survey.others == 0 {
            format!("; --null {text} reads that as null")
        } else if survey.numbers + survey.decorated > survey.others - survey.decorated && !is_code {
            ", which is not a plain number".into()
        } else {
            return;
        };
        self.notices.add(format!("column {name} is text because line {line} has {text}{advice}"));
    }

    /// The mark to read a column with, or `None` to leave it as text, which loses nothing.
    fn decimal(
        &self,
        name: &str,
        survey: &Survey,
        Example { line, text }: &Example,
    ) -> Result<Option<Decimal>> {
        use Decimal::{Comma, Point};
        let is_pointed: bool = survey.reading(Point).is_some_and(|spelling| !spelling.groups);
        let guess: Option<Decimal> = match (self.options.decimal(), survey.proven_mark(), self.is_proven) {
            (Some(asked), ..) => Some(asked),
            // Beside decimal points or between commas, `1,5` may as well be a list.
            (_, Some(Comma), [has_points, _]) => {
                (self.delimiter == b';' || self.delimiter != b',' && !has_points).then_some(Comma)
            }
            (_, Some(Point), _) | (_, None, [true, false]) => Some(Point),
            _ if self.delimiter == b',' => is_pointed.then_some(Point),
            (_, None, [false, true]) => Some(Comma),
            _ if self.delimiter == b';' && is_pointed => {
                return Err(Error::malformed(format!(
                    "line {line}: the point in {text}, in column {name}, may mark a fraction or thousands; \
                     say which with --decimal . or --decimal ,"
                )));
            }
            (_, None, [false, false]) if self.delimiter == b';' => Some(Comma),
            _ => is_pointed.then_some(Point),
        };
        match guess.and_then(|decimal| Some((decimal, survey.reading(decimal)?))) {
            Some(_) if self.options.decimal.is_some() => {}
            Some((Point, spelling)) if !spelling.groups => {}
            Some((decimal, spelling)) => {
                let thousands: &str = if spelling.groups { " and grouped thousands" } else { "" };
                let mark: &str = if decimal == Point { "point" } else { "comma" };
                self.notices.add(format!(
                    "column {name} was read as numbers with a decimal {mark}{thousands} ({text} on line {line}); \
                     --decimal or --text says otherwise"
                ));
            }
            None if self.options.decimal.is_some()
                || Decimal::BOTH.iter().all(|mark| survey.reading(*mark).is_none()) =>
            {
                self.notices
                    .add(format!("column {name} is text: its numbers do not all fit one decimal mark"));
            }
            None => self.notices.add(format!(
                "column {name} is text because {text} on line {line} can be read in more than one way; \
                 --decimal . or --decimal , reads it as a number"
            )),
        }
        Ok(guess)
    }
}

impl Kind {
    /// Appends a cell of a column of this kind to the tape.
    pub(super) fn write(
        self,
        cell: Cell<'_>,
        options: &Options,
        plain: &mut String,
        tape: &mut Tape,
    ) -> Result<()> {
        if options.is_null(cell) {
            return tape.null();
        }
        let text: &str = cell.text.trim();
        match self {
            Self::Text => tape.text(cell.text),
            _ if text.is_empty() && cell.is_quoted => tape.text(cell.text),
            _ if text.is_empty() => tape.null(),
            Self::Bool => tape.bool(as_bool(text) == Some(true)),
            Self::Int(decimal) | Self::Float(decimal) => {
                let Some(spelling) = number::scan(text, decimal, plain) else { return tape.text(cell.text) };
                let is_float: bool = self == Self::Float(decimal);
                match (spelling.is_float(), plain.parse::<i128>()) {
                    // Among floats too, an integer stays one if a double would round it.
                    (false, Ok(int)) if !is_float || int.unsigned_abs() > 1 << f64::MANTISSA_DIGITS => {
                        tape.int(int)
                    }
                    (false, Err(_)) => tape.digits(plain),
                    _ => tape.float(plain.parse().map_err(|_| Error::malformed("invalid number"))?),
                }
            }
        }
    }
}

fn as_bool(text: &str) -> Option<bool> {
    match text {
        "true" | "True" | "TRUE" => Some(true),
        "false" | "False" | "FALSE" => Some(false),
        _ => None,
    }
}
