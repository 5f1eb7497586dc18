//! The value of one attribute, and the wiring of references within one section.

use std::collections::{HashMap, HashSet};

use super::assumed::{self, Codec, EXPLICIT, IMPLICIT, NULL};
use super::definitions::Column;
use super::extension;
use crate::error::{Error, ErrorKind, Result};
use crate::interchange::convert;
use crate::interchange::cursor::Cursor;
use crate::interchange::graph::{self, Source};
use crate::interchange::lenient;
use crate::value::Value;

/// Steps over one value, and returns its bytes.
pub(super) fn skip<'a>(cursor: &mut Cursor<'a>, column: &Column) -> Result<&'a [u8]> {
    let length: usize = match (column.codec, column.attribute.size) {
        (Codec::Record | Codec::Group, _) => 4,
        (Codec::Array, _) => 4 * assumed::count(cursor, 4)?,
        (Codec::String, _) | (_, EXPLICIT) => assumed::count(cursor, 1)?,
        (_, IMPLICIT) => {
            let name: &[u8] = column.attribute.type_names.first().map_or(&[], Vec::as_slice);
            let (offset, name): (usize, String) = (cursor.offset(), String::from_utf8_lossy(name).into());
            let attribute: String = String::from_utf8_lossy(&column.attribute.name).into();
            let message: String = format!(
                "byte {offset}: {attribute:.80?} has the unknown type {name:.80?}, and no size to skip it by"
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        (_, size) => size as usize,
    };
    cursor.take(length)
}

/// The records that a section's record ids and group ids become.
pub(super) struct Incoming {
    pub(super) first: u64,
    pub(super) records: u64,
    pub(super) groups: HashMap<u32, u64>,
}

impl Incoming {
    pub(super) fn link(&self, id: u32) -> Option<Value> {
        match u64::from(id) {
            _ if id == NULL => Some(Value::Null),
            id => (id <= self.records).then(|| graph::link(self.first + id - 1)),
        }
    }

    pub(super) fn record(&self, cursor: &mut Cursor<'_>) -> Result<Value> {
        let id: u32 = assumed::number(cursor)?;
        self.link(id)
            .ok_or_else(|| cursor.error(format_args!("record {id} is not defined before the end block")))
    }

    fn group(&self, cursor: &mut Cursor<'_>) -> Result<Value> {
        let id: u32 = assumed::number(cursor)?;
        match self.groups.get(&id) {
            Some(record) => Ok(graph::link(*record)),
            None if id == NULL => Ok(Value::Null),
            None => Err(cursor.error(format_args!("group {id} is not defined before the end block"))),
        }
    }
}

/// Reads one value. A boolean comes as the number that stands for it.
pub(super) fn read(cursor: &mut Cursor<'_>, column: &Column, links: &Incoming) -> Result<Value> {
    Ok(match column.codec {
        Codec::Record => links.record(cursor)?,
        Codec::Group => links.group(cursor)?,
        Codec::Array => {
            (0..assumed::count(cursor, 4)?).map(|_| links.record(cursor)).collect::<Result<Value>>()?
        }
        Codec::String => String::from_utf8(assumed::string(cursor)?.into())
            .map_or_else(|error| Value::Bytes(error.into_bytes()), Value::Text),
        Codec::U8 | Codec::Boolean(1) => cursor.byte()?.into(),
        Codec::U32 | Codec::Boolean(_) => assumed::number(cursor)?.into(),
        Codec::I32 => (assumed::number(cursor)? as i32).into(),
        Codec::Float(width) => read_float(cursor, width)?,
        Codec::Vector { length, width } => {
            (0..length).map(|_| read_float(cursor, width)).collect::<Result<Value>>()?
        }
        Codec::Void => Value::Null,
        Codec::Extension => {
            let end: usize = assumed::count(cursor, 1)? + cursor.offset();
            let value: Value = extension::read(cursor, links, 0)?;
            if cursor.offset() != end {
                return Err(cursor.error(format_args!("the value should end at byte {end}")));
            }
            value
        }
        Codec::Opaque(_) => Value::Bytes(skip(cursor, column)?.into()),
    })
}

fn read_float(cursor: &mut Cursor<'_>, width: usize) -> Result<Value> {
    Ok(Value::Float(match width {
        4 => convert::readable_f32(f32::from_be_bytes(cursor.array()?)),
        _ => f64::from_be_bytes(cursor.array()?),
    }))
}

/// The record ids and group ids that a section's links become.
pub(super) struct Outgoing<'a> {
    source: &'a dyn Source,
    /// The section's records in order, without its groups.
    pub(super) records: &'a [u64],
    /// Each group's id, by its record.
    groups: HashMap<u64, u32>,
    imported_groups: HashSet<u32>,
    last_group: u32,
    /// The groups that edits gave as lists of links.
    pub(super) new_groups: Vec<(u32, Vec<u32>)>,
}

impl<'a> Outgoing<'a> {
    pub(super) fn new(source: &'a dyn Source, records: &'a [u64], groups: HashMap<u64, u32>) -> Self {
        let imported_groups: HashSet<u32> = groups.values().copied().collect();
        Self {
            source,
            records,
            groups,
            imported_groups,
            last_group: assumed::ROOT_GROUP,
            new_groups: Vec::new(),
        }
    }

    /// The record that `value` links to, if it is a link within the collection.
    pub(super) fn inside(&self, value: &Value) -> Option<u64> {
        if let Value::Link(target) = value { graph::linked_id(self.source, target.as_str()) } else { None }
    }

    pub(super) fn is_group(&self, record: u64) -> bool {
        self.groups.contains_key(&record)
    }

    pub(super) fn record(&self, link: &Value) -> Result<u32> {
        if *link == Value::Null {
            return Ok(NULL);
        }
        let id: u64 = lenient::record_id(self.source, lenient::target(link)?)?;
        self.records
            .binary_search(&id)
            .map_or_else(|_| self.refuse(id), |index| assumed::to_number(index + 1))
    }

    pub(super) fn records(&self, list: &Value) -> Result<Vec<u32>> {
        let links: &[Value] =
            list.as_list().ok_or_else(|| convert::cannot_hold("a list of records", list))?;
        lenient::convert_items(links, |link: &Value| self.record(link))
    }

    fn group(&mut self, value: &Value) -> Result<u32> {
        match value {
            Value::Null => Ok(NULL),
            Value::List(_) => {
                let free: Option<u32> =
                    (self.last_group..=u32::MAX).skip(1).find(|id| !self.imported_groups.contains(id));
                self.last_group = free.ok_or_else(|| Error::mismatch("every group id is taken"))?;
                self.new_groups.push((self.last_group, self.records(value)?));
                Ok(self.last_group)
            }
            _ => {
                let id: u64 = lenient::record_id(self.source, lenient::target(value)?)?;
                self.groups.get(&id).copied().map_or_else(|| self.refuse(id), Ok)
            }
        }
    }

    fn refuse(&self, id: u64) -> Result<u32> {
        let cause: &str = match self.source.contains(id)? {
            false => return Err(lenient::dangling(id)),
            true if self.is_group(id) => "is a group",
            true if self.records.binary_search(&id).is_ok() => "is not a group",
            true => "is on the other side of an end block",
        };
        Err(Error::mismatch(format!("it links to record {id}, which {cause}")))
    }
}

/// Writes one value. `truth` is the number that stands for true.
pub(super) fn write(
    value: &Value,
    codec: Codec,
    truth: u32,
    links: &mut Outgoing<'_>,
    out: &mut Vec<u8>,
) -> Result<()> {
    match (codec, value) {
        (Codec::Record, _) => assumed::put_number(out, links.record(value)?),
        (Codec::Group, _) => assumed::put_number(out, links.group(value)?),
        (Codec::Array, _) => assumed::put_ids(out, &links.records(value)?)?,
        (Codec::String, Value::Text(text)) => assumed::put_string(out, text.as_bytes())?,
        (Codec::String, Value::Bytes(bytes)) => assumed::put_string(out, bytes)?,
        (Codec::Boolean(1), Value::Bool(flag)) => out.push(u8::from(*flag) * (truth as u8).max(1)),
        (Codec::Boolean(_), Value::Bool(flag)) => assumed::put_number(out, u32::from(*flag) * truth.max(1)),
        (Codec::U8, _) => out.push(convert::to_int(value, "a U8")?),
        (Codec::I32, _) => out.extend(convert::to_int::<i32>(value, "an I32")?.to_be_bytes()),
        (Codec::U32, _) => assumed::put_number(out, convert::to_int(value, "a U32")?),
        (Codec::Float(width), _) => write_float(value, width, out)?,
        (Codec::Vector { length, width }, _) => {
            let items: &[Value] = (value.as_list().filter(|items| items.len() == length))
                .ok_or_else(|| Error::mismatch(format!("a vector{length} is a list of {length} numbers")))?;
            lenient::convert_items(items, |item: &Value| write_float(item, width, out))?;
        }
        (Codec::Void, Value::Null) => {}
        (Codec::Extension, _) => {
            let mut payload: Vec<u8> = Vec::new();
            extension::write(value, links, &mut payload)?;
            assumed::put_string(out, &payload)?;
        }
        (Codec::Opaque(EXPLICIT), _) => assumed::put_string(out, &lenient::to_bytes(value)?)?,
        (Codec::Opaque(size), _) => match lenient::to_bytes(value)? {
            bytes if bytes.len() == size as usize => out.extend_from_slice(&bytes),
            bytes => {
                return Err(Error::mismatch(format!("the type takes {size} bytes, not {}", bytes.len())));
            }
        },
        (Codec::String | Codec::Boolean(_) | Codec::Void, _) => {
            return Err(convert::cannot_hold(&format!("a {}", codec.declaration().0), value));
        }
    }
    Ok(())
}

fn write_float(value: &Value, width: usize, out: &mut Vec<u8>) -> Result<()> {
    match width {
        4 => out.extend(convert::to_f32(lenient::number(value))?.to_be_bytes()),
        _ => out.extend(convert::to_f64(lenient::number(value))?.to_be_bytes()),
    }
    Ok(())
}
