//! Encoding a flat record as serde gives it, with no tape in between.
//!
//! Most records are flat, and have the type of the one before. At the first piece that does not fit, what has
//! been encoded is read back onto a tape, and the rest follows it there. So a value is serialized only once.

use serde::Serialize;

use super::size_table::SizeTable;
use crate::error::Result;
use crate::format::cursor::Cursor;
use crate::format::output::Output;
use crate::format::scalar::{self, Fixed};
use crate::schema::{Column, Kind, Schema};
use crate::value::receiver::Receiver;
use crate::value::serde::serialize;
use crate::value::tape::{Open, Tape, Token};
use crate::varuint;

/// Larger records go to the tape, which enforces the limits.
const MOST_BYTES: usize = 1 << 20;

/// Writes a value over `out` as an indexed document of `schema`, or else returns false and has it on the tape,
/// which must be empty.
#[inline(always)]
pub(crate) fn encode_or_tape(
    value: &(impl Serialize + ?Sized),
    schema: Option<&Schema>,
    out: &mut Vec<u8>,
    tape: &mut Tape,
) -> Result<bool> {
    let columns: Option<&[Column]> = schema.and_then(|schema| schema.compiled().columns());
    let mut flat: Flat<'_> = Flat::new(columns, std::mem::take(out), tape);
    let result: Result<()> = serialize(value, &mut flat);
    *out = flat.out.into_bytes();
    result.map(|()| matches!(flat.stage, Stage::Done))
}

struct Flat<'a> {
    columns: &'a [Column],
    /// How many of them have been written.
    done: usize,
    stage: Stage<'a>,
    out: Output,
    table: SizeTable,
    /// In a list: where its count will be, and its length so far.
    count_at: usize,
    count: u64,
    tape: &'a mut Tape,
    /// The record and the list that were open when the tape took over.
    record: Option<Open>,
    list: Option<Open>,
}

#[derive(Clone, Copy)]
enum Stage<'a> {
    Start,
    BetweenFields,
    Named(&'a Column),
    InList(Kind),
    Done,
    Taped,
}

enum Opened {
    Record,
    List,
    Taped(Open),
}

impl<'a> Flat<'a> {
    #[inline(always)]
    fn new(columns: Option<&'a [Column]>, mut out: Vec<u8>, tape: &'a mut Tape) -> Self {
        let stage: Stage<'a> = if columns.is_some() { Stage::Start } else { Stage::Taped };
        let columns: &[Column] = columns.unwrap_or_default();
        out.clear();
        let table: SizeTable = SizeTable::begin(&mut out, columns.len());
        let out: Output = Output::after(out);
        Self { columns, done: 0, stage, out, table, count_at: 0, count: 0, tape, record: None, list: None }
    }

    /// False, with nothing written, if the value does not fit here.
    #[inline(always)]
    fn scalar(&mut self, token: Token<'_>, length: usize) -> bool {
        let start: usize = self.out.len();
        match self.stage {
            _ if start + length > MOST_BYTES => return false,
            Stage::InList(kind) if scalar::write_exact(&mut self.out, kind, &token) => self.count += 1,
            Stage::Named(column) if !column.is_list => {
                self.mark_present(column);
                if !scalar::write_exact(&mut self.out, column.kind, &token) {
                    self.out.aligned().truncate(start);
                    return false;
                }
                self.end_field();
            }
            _ => return false,
        }
        true
    }

    /// Kept out of line, so that what calls it stays small enough to be inlined.
    #[inline(never)]
    fn taped(&mut self, write: impl FnOnce(&mut Tape) -> Result<()>) -> Result<()> {
        write(self.tape()?)
    }

    #[inline(always)]
    fn mark_present(&mut self, column: &Column) {
        if column.present != 0 {
            self.out.aligned().push(column.present);
        }
    }

    #[inline(always)]
    fn end_field(&mut self) {
        self.table.end_field(self.out.aligned());
        (self.done, self.stage) = (self.done + 1, Stage::BetweenFields);
    }

    /// Writes the optional fields before the one with this name as missing, and returns the field after them.
    fn skip_missing(&mut self, name: Option<&str>) -> Option<&'a Column> {
        loop {
            let column: &'a Column = self.columns.get(self.done)?;
            if !column.is_optional || Some(&*column.name) == name {
                return Some(column);
            }
            self.out.aligned().push(0);
            self.end_field();
        }
    }

    fn other_name(&mut self, name: &str) -> Result<()> {
        if matches!(self.stage, Stage::BetweenFields)
            && let Some(column) = self.skip_missing(Some(name)).filter(|column| *column.name == *name)
        {
            self.stage = Stage::Named(column);
            return Ok(());
        }
        self.tape()?.name(name)
    }

    #[inline(always)]
    fn write_count(&mut self) {
        if self.count < 0x80 {
            self.out.aligned()[self.count_at] = self.count as u8;
        } else {
            let mut count: Vec<u8> = Vec::new();
            varuint::write(&mut count, self.count);
            self.out.aligned().splice(self.count_at..=self.count_at, count);
        }
    }

    /// Puts on the tape every piece that has come so far.
    #[cold]
    fn replay(&mut self) -> Result<()> {
        let stage: Stage<'a> = std::mem::replace(&mut self.stage, Stage::Taped);
        match stage {
            Stage::Start => return Ok(()),
            Stage::InList(_) => self.write_count(),
            _ => {}
        }
        let mut cursor: Cursor<'_> = Cursor::new(&self.out.aligned()[self.table.end()..]);
        self.record = Some(self.tape.begin_object()?);
        for column in &self.columns[..self.done] {
            if let Some(list) = replay_field(&mut cursor, column, self.tape)? {
                self.tape.end(list);
            }
        }
        match stage {
            Stage::Named(column) => self.tape.name(&column.name)?,
            Stage::InList(_) => self.list = replay_field(&mut cursor, &self.columns[self.done], self.tape)?,
            _ => {}
        }
        Ok(())
    }
}

/// A list is left open, and returned.
fn replay_field(cursor: &mut Cursor<'_>, column: &Column, tape: &mut Tape) -> Result<Option<Open>> {
    let presence: u8 = if column.present == 0 { 0 } else { cursor.byte()? };
    if column.is_optional && presence == 0 {
        return Ok(None);
    }
    tape.name(&column.name)?;
    if presence != column.present {
        return tape.null().map(|()| None);
    }
    let (list, count): (Option<Open>, u64) =
        if column.is_list { (Some(tape.begin_list()?), cursor.varuint()?) } else { (None, 1) };
    for _ in 0..count {
        let width: usize = column.kind.fixed().map_or(0, |(width, _)| width);
        match scalar::read_fixed(column.kind, cursor.take(width as u64)?) {
            Some(Fixed::Bool(flag)) => tape.bool(flag)?,
            Some(Fixed::Int(int)) => tape.int(int)?,
            Some(Fixed::Float(float)) => tape.float(float)?,
            None => tape.text(cursor.utf8()?)?,
        }
    }
    Ok(list)
}

impl Receiver for Flat<'_> {
    type Open = Opened;

    #[inline(always)]
    fn tape(&mut self) -> Result<&mut Tape> {
        if !matches!(self.stage, Stage::Taped) {
            self.replay()?;
        }
        Ok(self.tape)
    }

    /// Inlined, so that the name of a struct's field is compared as a constant.
    #[inline(always)]
    fn name(&mut self, name: &str) -> Result<()> {
        match (self.stage, self.columns.get(self.done)) {
            (Stage::BetweenFields, Some(column)) if *name == *column.name => {
                self.stage = Stage::Named(column);
                Ok(())
            }
            _ => self.other_name(name),
        }
    }

    fn null(&mut self) -> Result<()> {
        let Stage::Named(Column { null: Some(byte), .. }) = self.stage else { return self.tape()?.null() };
        self.out.aligned().push(*byte);
        self.end_field();
        Ok(())
    }

    #[inline]
    fn bool(&mut self, flag: bool) -> Result<()> {
        if self.scalar(Token::Bool(flag), 0) { Ok(()) } else { self.taped(|tape| tape.bool(flag)) }
    }

    #[inline]
    fn int(&mut self, int: i128) -> Result<()> {
        if self.scalar(Token::Int(int), 0) { Ok(()) } else { self.taped(|tape| tape.int(int)) }
    }

    #[inline]
    fn float(&mut self, float: f64) -> Result<()> {
        if self.scalar(Token::Float(float), 0) { Ok(()) } else { self.taped(|tape| tape.float(float)) }
    }

    #[inline]
    fn text(&mut self, text: &str) -> Result<()> {
        if self.scalar(Token::Text(text), text.len()) { Ok(()) } else { self.taped(|tape| tape.text(text)) }
    }

    #[inline]
    fn begin_list(&mut self) -> Result<Opened> {
        let Stage::Named(column @ Column { is_list: true, .. }) = self.stage else {
            return self.tape()?.begin_list().map(Opened::Taped);
        };
        self.mark_present(column);
        (self.stage, self.count_at, self.count) = (Stage::InList(column.kind), self.out.len(), 0);
        self.out.aligned().push(0);
        Ok(Opened::List)
    }

    #[inline]
    fn begin_object(&mut self) -> Result<Opened> {
        let Stage::Start = self.stage else { return self.tape()?.begin_object().map(Opened::Taped) };
        self.stage = Stage::BetweenFields;
        Ok(Opened::Record)
    }

    fn end(&mut self, opened: Opened) -> Result<()> {
        match (&opened, self.stage) {
            (Opened::List, Stage::InList(_)) => {
                self.write_count();
                self.end_field();
            }
            (Opened::Record, Stage::BetweenFields) if self.skip_missing(None).is_none() => {
                self.table.finish(self.out.aligned());
                self.stage = Stage::Done;
            }
            _ => {
                self.tape()?;
                let open: Option<Open> = match opened {
                    Opened::Record => self.record.take(),
                    Opened::List => self.list.take(),
                    Opened::Taped(open) => Some(open),
                };
                open.into_iter().for_each(|open| self.tape.end(open));
            }
        }
        Ok(())
    }
}
