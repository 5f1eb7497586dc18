//! Finding the delimiter and the header in the first rows.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::super::Syntax;
use super::super::window::{Pieces, Window};
use super::Options;
use super::number::is_number;
use super::rows::{Dialect, Next, Row, Rows};
use crate::error::Result;

/// In order of preference: a comma turns up inside cells by chance far more often than a tab or a semicolon.
const DELIMITERS: [u8; 4] = *b"\t;,|";
const SAMPLE_ROWS: usize = 200;
const SAMPLE_BYTES: usize = 64 << 10;
const MOST_TITLES: usize = 30;

/// Where a table lies in its text.
pub(super) struct Layout {
    pub(super) dialect: Dialect,
    /// The line of the header, or of the first record if there is none.
    pub(super) first_line: u64,
    /// The lines above it that were guessed to be titles.
    pub(super) titles: Vec<u64>,
    /// Whether the delimiter was given, by the caller or by a `sep=` line.
    pub(super) is_declared: bool,
    /// Another delimiter that fits as well.
    pub(super) rival: Option<u8>,
}

/// The first rows under one delimiter, without the blank ones.
struct Trial {
    dialect: Dialect,
    rows: Vec<Sampled>,
    titles: usize,
}

struct Sampled {
    /// Without cells if it is misquoted.
    row: Row,
    follows_blank: bool,
}

impl Sampled {
    fn filled(&self) -> usize {
        self.row.cells().filter(|cell| !cell.text.is_empty()).count()
    }

    /// Whether only its first cell holds anything.
    fn is_lone(&self) -> bool {
        self.row.cells().skip(1).all(|cell| cell.text.is_empty())
    }

    /// Whether it is one phrase, in which any delimiter is punctuation and so has a space after it.
    fn is_prose(&self) -> bool {
        self.is_lone() || self.row.padded + 1 >= self.filled()
    }

    fn starts_with(&self, any_of: &[char]) -> bool {
        self.row.cells().next().is_some_and(|cell| cell.text.starts_with(any_of))
    }

    /// Years aside, a name is no number.
    fn could_be_header(&self) -> bool {
        let is_year = |text: &str| text.parse().is_ok_and(|year: u32| (1800..2200).contains(&year));
        self.row.cells().all(|cell| !is_number(cell.text) || is_year(cell.text))
    }
}

impl Trial {
    fn new(mut text: &[u8], dialect: Dialect, first_line: u64, options: &Options) -> Result<Self> {
        let mut source: Rows<'_> = Rows::new(Window::new(&mut text), dialect);
        source.skip_to(first_line)?;
        let mut trial: Self = Self { dialect, rows: Vec::new(), titles: 0 };
        let mut follows_blank: bool = false;
        while trial.rows.len() < SAMPLE_ROWS {
            // A limit that is passed under the right delimiter is reported when the table is read.
            let row: Row = match source.next() {
                Ok(Next::End) => break,
                Ok(Next::Row) if source.row.is_blank() => {
                    follows_blank = true;
                    continue;
                }
                Ok(Next::Row) => source.row.clone(),
                Ok(Next::Misquoted) | Err(_) => {
                    source.skip_to(source.row.line + 1)?;
                    Row::unread(source.row.line)
                }
            };
            trial.rows.push(Sampled { row, follows_blank: std::mem::take(&mut follows_blank) });
        }
        if options.skip_rows.is_none() && options.has_header {
            trial.titles = trial.count_titles();
        }
        Ok(trial)
    }

    /// The commonest number of cells in a row. Titles and notes have one, so any other number beats that.
    fn usual_width(&self) -> usize {
        let mut counts: BTreeMap<usize, usize> = BTreeMap::new();
        for sampled in self.rows.iter().filter(|sampled| sampled.row.len() > 1) {
            *counts.entry(sampled.row.len()).or_default() += 1;
        }
        counts.into_iter().max_by_key(|(_, count)| *count).map_or(1, |(width, _)| width)
    }

    /// How many rows lie above the header.
    fn count_titles(&self) -> usize {
        let width: usize = self.usual_width();
        let leading = |test: &dyn Fn(&Sampled) -> bool| {
            self.rows.iter().take(MOST_TITLES).take_while(|row| test(row)).count()
        };
        let narrow: usize = leading(&|above| above.row.len() < width || above.is_lone());
        // Notes such as `Author,Ann,,` are padded to the table's width, but a blank row ends them.
        let sparse: usize = leading(&|above| above.row.len() < width || above.filled() < width.min(3));
        let ends_notes =
            |header: &Sampled| header.follows_blank && header.filled() == width && self.heads_numbers(sparse);
        // A comment may hold as many delimiters as a row does.
        let comments: usize = leading(&|above| {
            above.starts_with(&['#']) && above.row.cells().next().is_some_and(|cell| cell.text != "#")
        });
        let ends_comments = |header: &Sampled| {
            header.could_be_header() && header.filled() == width && self.heads_numbers(comments)
        };
        if comments > narrow && self.rows.get(comments).is_some_and(ends_comments) {
            return comments;
        }
        match (self.rows.get(sparse), self.rows.get(narrow)) {
            (Some(header), _) if header.could_be_header() && ends_notes(header) => sparse,
            (_, Some(header))
                if width > 1 && header.row.len() >= width && self.are_titles(narrow, header) =>
            {
                narrow
            }
            _ => 0,
        }
    }

    /// Narrow rows may be titles, or a header that is short of cells. It takes a sign to skip them.
    fn are_titles(&self, count: usize, header: &Sampled) -> bool {
        let titles: &[Sampled] = &self.rows[..count];
        let is_set_apart: bool = header.follows_blank || titles.iter().all(|title| title.starts_with(&['#']));
        if !header.could_be_header() {
            return is_set_apart
                && titles.iter().all(Sampled::is_lone)
                && !header.row.cells().all(|cell| is_number(cell.text));
        }
        let is_far_wider: bool = header.row.len() > 2 && titles.iter().all(Sampled::is_lone);
        is_set_apart
            || self.heads_numbers(count) && titles.iter().all(Sampled::is_prose)
            || is_far_wider && count + 1 < self.rows.len()
    }

    /// Whether some cell of this row is a word above a column of numbers or dates.
    fn heads_numbers(&self, header: usize) -> bool {
        let Some((header, body)) = self.rows[header..].split_first() else { return false };
        let is_figure =
            |text: &str| text.starts_with(|first: char| first.is_ascii_digit()) || is_number(text);
        // For each column: whether it can still be one, and whether a figure has come.
        let mut columns: Vec<(bool, bool)> =
            header.row.cells().map(|name| (!name.text.is_empty() && !is_figure(name.text), false)).collect();
        for below in body.iter().take(20) {
            for ((is_possible, has_figure), cell) in columns.iter_mut().zip(below.row.cells()) {
                *is_possible &= is_figure(cell.text) || cell.text.is_empty();
                *has_figure |= !cell.text.is_empty();
            }
        }
        columns.contains(&(true, true))
    }

    fn table(&self) -> &[Sampled] {
        &self.rows[self.titles..]
    }

    fn width(&self) -> usize {
        self.table().first().map_or(0, |header| header.row.len())
    }

    /// The share of rows, in thousandths, that are as wide as `width`.
    fn fit(&self, width: usize) -> usize {
        1000 * self.table().iter().filter(|sampled| sampled.row.len() == width).count()
            / self.table().len().max(1)
    }

    /// How well the delimiter explains the text, or `None` if it makes no table.
    fn score(&self) -> Option<(usize, Reverse<usize>)> {
        if self.width() > 1 {
            // Most rows of one cell: the delimiter is chance punctuation in the first line.
            let is_chance: bool =
                self.dialect.delimiter != b',' && self.table().len() > 2 && self.fit(1) > 500;
            return (!is_chance).then(|| (self.fit(self.width()), Reverse(self.titles)));
        }
        // A table under a line that may or may not be a title. Reading it gives an error that asks.
        let width: usize = self.usual_width();
        (width > 1 && self.table().len() > 2 && self.fit(width) > 600).then_some((0, Reverse(0)))
    }
}

/// The first whole lines of the text.
pub(super) fn sample(text: &mut dyn Pieces) -> Result<Vec<u8>> {
    let mut window: Window<'_> = Window::new(text);
    while !window.is_final() && window.rest().len() < SAMPLE_BYTES {
        window.grow()?;
    }
    Ok(whole_lines(window.rest(), window.is_final()).to_vec())
}

fn whole_lines(text: &[u8], is_whole: bool) -> &[u8] {
    match memchr::memrchr2(b'\n', b'\r', text) {
        Some(end) if !is_whole => &text[..end],
        _ => text,
    }
}

/// The delimiter that a first line such as `sep=;` declares. Excel may quote the line, or pad it.
fn declared(text: &[u8]) -> Option<u8> {
    let line: &[u8] = text.split(|byte| matches!(byte, b'\n' | b'\r')).next()?;
    let (word, rest): (&[u8], &[u8]) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked(4)?;
    let (delimiter, padding): (u8, &[u8]) = match rest {
        [b'\\', b't', padding @ ..] => (b'\t', padding),
        _ => rest.split_first().map(|(delimiter, padding)| (*delimiter, padding))?,
    };
    let is_padding = |byte: &u8| *byte == delimiter || b"\" ,;\t".contains(byte);
    (word.eq_ignore_ascii_case(b"sep=")
        && super::delimiter_byte(delimiter.into()).is_ok()
        && padding.iter().all(is_padding))
    .then_some(delimiter)
}

/// The trials that make a table, best first.
fn ranked(text: &[u8], delimiters: &[u8], first_line: u64, options: &Options) -> Result<Vec<Trial>> {
    let mut trials: Vec<Trial> = Vec::new();
    for &delimiter in delimiters {
        let dialect: Dialect =
            Dialect { delimiter, has_quotes: options.has_quotes, is_padded: delimiter != b' ' };
        trials.push(Trial::new(text, dialect, first_line, options)?);
    }
    trials.sort_by_key(|trial| Reverse(trial.score()));
    Ok(trials)
}

pub(super) fn detect(text: &[u8], syntax: Syntax, options: &Options) -> Result<Layout> {
    let in_file: Option<u8> = declared(text);
    let given: Option<u8> = options.delimiter.map(super::delimiter_byte).transpose()?.or(in_file);
    let start: u64 = options.skip_rows.unwrap_or(0).max(in_file.is_some().into()).saturating_add(1);
    let mut trials: Vec<Trial> =
        ranked(text, given.as_ref().map_or(&DELIMITERS[..], std::slice::from_ref), start, options)?;
    let fallback: u8 = given.unwrap_or(super::usual_delimiter(syntax));
    trials.retain(|trial| trial.score().is_some() || trial.dialect.delimiter == fallback);
    let mut layout: Layout = Layout {
        dialect: Dialect { delimiter: fallback, has_quotes: options.has_quotes, is_padded: false },
        first_line: start,
        titles: Vec::new(),
        is_declared: given.is_some(),
        rival: None,
    };
    if let Some((best, others)) = trials.split_first()
        && let Some(Sampled { row: header, .. }) = best.table().first()
    {
        let is_padded: bool = header.len() > 1 && header.padded == header.len() - 1;
        layout.dialect = Dialect { is_padded, ..best.dialect };
        layout.first_line = header.line;
        layout.titles = best.rows[..best.titles].iter().map(|title| title.row.line).collect();
        layout.rival =
            others.first().filter(|next| next.score() == best.score()).map(|next| next.dialect.delimiter);
    }
    Ok(layout)
}

/// Whether text that is not JSON is a table. Against its file's name, it has to be a flawless one.
pub(in super::super) fn sniff(
    text: &str,
    is_whole: bool,
    is_named_otherwise: bool,
    options: &Options,
) -> Option<Syntax> {
    let text: &[u8] = whole_lines(text.as_bytes(), is_whole);
    let layout: Layout = detect(text, Syntax::Csv, options).ok()?;
    let options: Options = Options { skip_rows: Some(0), ..options.clone() };
    let trial: Trial = Trial::new(text, layout.dialect, layout.first_line, &options).ok()?;
    let is_flawless: bool = trial.table().len() > 1 && trial.fit(trial.width()) == 1000;
    let has_json: bool = trial.rows.iter().take(1).any(|first| first.starts_with(&['{', '[']));
    let is_table: bool =
        (layout.is_declared || trial.score().is_some()) && !has_json && (is_flawless || !is_named_otherwise);
    (is_table && !trial.rows.iter().any(|sampled| sampled.row.has_nul()))
        .then_some(if layout.dialect.delimiter == b'\t' { Syntax::Tsv } else { Syntax::Csv })
}
