//! A table as records, in two passes: one to learn the columns, and one to convert the cells.

use super::super::batch::{Batches, Origin};
use super::super::window::{Pieces, Window};
use super::super::{Notices, Syntax, quoted};
use super::columns::{Judge, Kind, Survey};
use super::layout::{self, Layout};
use super::number::is_number;
use super::rows::{Cell, Next, Row, Rows};
use super::spool::Spool;
use super::{Options, unique_names, usual_delimiter};
use crate::error::{Error, Result};
use crate::value::json::Place;
use crate::value::tape::{Open, Tape};

const TOTAL_WORDS: [&str; 6] = ["total", "total:", "totals", "grand total", "sum", "summe"];

pub(in super::super) fn read(
    text: &mut dyn Pieces,
    syntax: Syntax,
    options: &Options,
    out: &mut Batches<'_>,
    notices: &Notices,
) -> Result<()> {
    options.check()?;
    let mut spool: Spool<'_> = Spool::new(text);
    let mut layout: Layout = layout::detect(&layout::sample(&mut spool)?, syntax, options)?;
    let table: Table = loop {
        match Table::survey(spool.rewound(), &layout, options)? {
            Ok(table) => break table,
            // TSV has no standard for quotes, and much of it is written without any.
            Err(line) if layout.dialect.delimiter == b'\t' && layout.dialect.has_quotes => {
                notices.add(format!("line {line} has a quote that does not close its cell, so all quotes were read as ordinary characters"));
                layout.dialect.has_quotes = false;
            }
            Err(line) => {
                return Err(Error::malformed(format!(
                    "line {line}: a cell begins with a quote and does not end with one; write a quote inside \
                     a cell as \"\", or use --no-quotes if quotes are ordinary characters here"
                )));
            }
        }
    };
    describe(&layout, syntax, notices);
    let columns: Vec<(String, Kind)> = table.columns(&layout, options, notices)?;

    let mut rows: Rows<'_> = Rows::new(Window::new(spool.rewound()), layout.dialect);
    rows.skip_to(table.body_line)?;
    let mut plain: String = String::new();
    while rows.next()? == Next::Row {
        let Row { line, .. } = rows.row;
        if !rows.row.is_blank() {
            record(&rows.row, &columns, options, &mut plain, out.tape())
                .map_err(|error| at_line(error, line))?;
            out.accept(Origin { place: Place { line, column: 1 }, entry: None })?;
        }
    }
    Ok(())
}

fn record(
    row: &Row,
    columns: &[(String, Kind)],
    options: &Options,
    plain: &mut String,
    tape: &mut Tape,
) -> Result<()> {
    let open: Open = tape.begin_object()?;
    for ((name, kind), cell) in columns.iter().zip(row.cells().chain(std::iter::repeat(Cell::MISSING))) {
        tape.name(name)?;
        kind.write(cell, options, plain, tape)?;
    }
    tape.end(open);
    Ok(())
}

fn at_line(error: Error, line: u64) -> Error {
    error.within(format_args!("line {line}"))
}

fn describe(layout: &Layout, syntax: Syntax, notices: &Notices) {
    let shown = |delimiter: u8| {
        if delimiter == b'\t' { "tabs".into() } else { format!("\"{}\"", char::from(delimiter)) }
    };
    let delimiter: String = shown(layout.dialect.delimiter);
    if let Some(rival) = layout.rival.map(shown) {
        notices.add(format!(
            "cells were split at {delimiter}, though {rival} would fit too; --delimiter settles it"
        ));
    } else if !layout.is_declared && layout.dialect.delimiter != usual_delimiter(syntax) {
        notices.add(format!("cells were split at {delimiter}; --delimiter says otherwise"));
    }
    if layout.dialect.is_padded {
        notices
            .add("the header has spaces around its delimiters, so spaces around cells were dropped".into());
    }
    let titles: String = match layout.titles[..] {
        [] => return,
        [only] => format!("line {only}"),
        [first, .., last] => format!("lines {first} to {last}"),
    };
    let header: u64 = layout.first_line;
    notices.add(format!(
        "skipped {titles} as a title, and took line {header} as the header; --skip-rows says otherwise"
    ));
}

/// Rows of one sort.
#[derive(Default)]
struct Tally {
    count: u64,
    first_line: u64,
}

impl Tally {
    fn add(&mut self, line: u64) {
        self.count += 1;
        if self.count == 1 {
            self.first_line = line;
        }
    }

    fn shown(&self) -> Option<String> {
        match *self {
            Self { count: 0, .. } => None,
            Self { count: 1, first_line } => Some(format!("1 row (line {first_line})")),
            Self { count, first_line } => Some(format!("{count} rows (from line {first_line})")),
        }
    }
}

/// What the first pass learns.
#[derive(Default)]
struct Table {
    header: Vec<String>,
    surveys: Vec<Survey>,
    /// The line of the first record.
    body_line: u64,
    records: u64,
    blank: Tally,
    short: Tally,
    /// Rows with a delimiter after their last cell. That is harmless only if every row has one.
    overhanging: Tally,
    /// The line of the latest row, if it begins with a word such as `Total`.
    total_line: Option<u64>,
}

impl Table {
    /// The inner error is the line of a misquoted cell.
    fn survey(text: &mut dyn Pieces, layout: &Layout, options: &Options) -> Result<Result<Self, u64>> {
        let mut rows: Rows<'_> = Rows::new(Window::new(text), layout.dialect);
        rows.skip_to(layout.first_line)?;
        let mut table: Self = Self { body_line: u64::MAX, ..Self::default() };
        let mut plain: String = String::new();
        loop {
            match rows.next()? {
                Next::Row => table.see(&rows.row, options, &mut plain)?,
                Next::Misquoted => return Ok(Err(rows.row.line)),
                Next::End => return Ok(Ok(table)),
            }
        }
    }

    fn see(&mut self, row: &Row, options: &Options, plain: &mut String) -> Result<()> {
        if row.is_blank() {
            self.blank.add(row.line);
            return Ok(());
        }
        if row.has_nul() {
            let cause: &str = "a zero byte: this is not text, or is in an encoding that --encoding must name";
            return Err(at_line(Error::malformed(cause), row.line));
        }
        if self.header.is_empty() {
            let name =
                |cell: Cell<'_>| if options.has_header { cell.text.trim().to_owned() } else { String::new() };
            self.header = row.cells().map(name).collect();
            self.surveys.resize_with(row.len(), Survey::default);
            if options.has_header {
                return Ok(());
            }
        }
        self.body_line = self.body_line.min(row.line);
        self.records += 1;
        let is_total = |cell: Cell<'_>| TOTAL_WORDS.iter().any(|word| word.eq_ignore_ascii_case(cell.text));
        self.total_line = row.cells().next().is_some_and(is_total).then_some(row.line);
        let width: usize = self.header.len();
        if row.len() == width + 1 && row.cells().last().is_some_and(|cell| cell.text.is_empty()) {
            self.overhanging.add(row.line);
        } else if row.len() > width {
            return Err(self.too_wide(row.line, row.len(), options));
        } else if row.len() < width {
            self.short.add(row.line);
        }
        if (1..self.records).contains(&self.overhanging.count) {
            return Err(self.too_wide(self.overhanging.first_line, width + 1, options));
        }
        for (survey, cell) in self.surveys.iter_mut().zip(row.cells()) {
            survey.see(cell, row.line, options, plain);
        }
        Ok(())
    }

    fn too_wide(&self, line: u64, cells: usize, options: &Options) -> Error {
        let first: &str = if options.has_header { "header" } else { "first row" };
        let advice: &str = if line == self.body_line || self.header.len() == 1 {
            "; --skip-rows passes over a title, and --delimiter names what separates cells"
        } else {
            ""
        };
        at_line(
            Error::malformed(format!("{cells} cells, but the {first} has {}{advice}", self.header.len())),
            line,
        )
    }

    /// The name and kind of each column.
    fn columns(&self, layout: &Layout, options: &Options, notices: &Notices) -> Result<Vec<(String, Kind)>> {
        let is_unused =
            |(name, survey): &(&String, &Survey)| options.has_header && name.is_empty() && survey.filled == 0;
        let unused: usize = self.header.iter().zip(&self.surveys).skip(1).rev().take_while(is_unused).count();
        let header: &[String] = &self.header[..self.header.len() - unused];
        let names: Vec<String> = unique_names(header);
        let judge: Judge<'_> = Judge::new(&self.surveys, layout.dialect.delimiter, options, notices);
        let mut columns: Vec<(String, Kind)> = Vec::new();
        for (position, ((name, written), survey)) in
            (1..).zip(names.into_iter().zip(header).zip(&self.surveys))
        {
            if options.has_header && name != *written {
                let fault: &str = if written.is_empty() { "has no name" } else { "repeats a name" };
                notices.add(format!("column {position} {fault}, and became {}", quoted(&name)));
            }
            let kind: Kind = judge.kind(&name, survey)?;
            columns.push((name, kind));
        }
        let is_data =
            |((_, kind), written): &(&(String, Kind), &String)| *kind != Kind::Text && is_number(written);
        if let Some((_, written)) = columns.iter().zip(header).find(is_data) {
            let written: String = quoted(written);
            notices.add(format!(
                "the header holds the number {written}; if that line is a record, use --no-header"
            ));
        }
        if header.first().is_some_and(|name| name.starts_with('#') && name != "#")
            && options.skip_rows.is_none()
            && columns.iter().all(|(_, kind)| *kind == Kind::Text)
        {
            let line: u64 = layout.first_line;
            notices.add(format!(
                "line {line} was taken as the header; if it is a comment, use --skip-rows {line}"
            ));
        }
        if unused > 0 || self.overhanging.count > 0 {
            notices.add("dropped the empty, unnamed cells at the end of each row".into());
        }
        if let Some(rows) = self.blank.shown() {
            notices.add(format!("skipped {rows} as blank"));
        }
        if let Some(rows) = self.short.shown() {
            notices.add(format!(
                "filled up {rows} with empty cells, to the {} columns of the table",
                self.header.len()
            ));
        }
        if let Some(line) = self.total_line {
            notices.add(format!("line {line} looks like a row of totals, and was kept as a record"));
        }
        if self.records == 0 {
            notices.add(
                if header.is_empty() {
                    "the input is empty"
                } else {
                    "there is a header, and no row under it"
                }
                .into(),
            );
        }
        Ok(columns)
    }
}
