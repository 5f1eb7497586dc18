//! The serializer that writes onto a tape.

use std::fmt::{self, Display};
use std::io::{Cursor, Write};

use serde::ser::{self, Serialize, Serializer};

use super::scalar::{Role, Scalar};
use super::{BIG_INT_NAME, LINK_NAME};
use crate::error::{Error, Result};
use crate::value::tape::{Open, Tape};

impl Tape {
    /// Appends one value, in the shape that `serde_json` would give it.
    #[inline]
    pub(crate) fn serialize(&mut self, value: &(impl Serialize + ?Sized)) -> Result<()> {
        value.serialize(Writer(self))
    }
}

struct Writer<'a>(&'a mut Tape);

/// A list or object that is being written.
struct Compound<'a> {
    tape: &'a mut Tape,
    open: Open,
    /// The object of one member that names an enum's variant, around this one.
    variant: Option<Open>,
}

impl<'a> Writer<'a> {
    #[inline]
    fn begin(self, variant: Option<&str>, begin: fn(&mut Tape) -> Result<Open>) -> Result<Compound<'a>> {
        let variant: Option<Open> = match variant {
            Some(name) => Some(self.0.begin_object().and_then(|open| self.0.name(name).map(|()| open))?),
            None => None,
        };
        Ok(Compound { open: begin(self.0)?, tape: self.0, variant })
    }
}

impl Compound<'_> {
    #[inline]
    fn member(&mut self, name: &str, value: &(impl Serialize + ?Sized)) -> Result<()> {
        self.tape.name(name)?;
        self.tape.serialize(value).map_err(|error| error.in_field(name))
    }

    #[inline]
    fn close(self) -> Result<()> {
        self.tape.end(self.open);
        if let Some(variant) = self.variant {
            self.tape.end(variant);
        }
        Ok(())
    }
}

macro_rules! scalars {
    ($push:ident: $($method:ident($source:ty)),*) => {$(
        #[inline]
        fn $method(self, source: $source) -> Result<()> {
            self.0.$push(source.into())
        }
    )*};
}

type Name = &'static str;

impl<'a> Serializer for Writer<'a> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Compound<'a>;
    type SerializeTuple = Compound<'a>;
    type SerializeTupleStruct = Compound<'a>;
    type SerializeTupleVariant = Compound<'a>;
    type SerializeMap = Compound<'a>;
    type SerializeStruct = Compound<'a>;
    type SerializeStructVariant = Compound<'a>;

    scalars!(bool: serialize_bool(bool));
    scalars!(int: serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64));
    scalars!(int: serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64));
    scalars!(int: serialize_i128(i128));
    // Widening is exact, so an `f32` reads back equal and fits a field that is declared as one.
    scalars!(float: serialize_f32(f32), serialize_f64(f64));
    scalars!(text: serialize_str(&str));
    scalars!(bytes: serialize_bytes(&[u8]));

    fn serialize_u128(self, int: u128) -> Result<()> {
        match i128::try_from(int) {
            Ok(signed) => self.0.int(signed),
            Err(_) => self.0.digits(itoa::Buffer::new().format(int)),
        }
    }

    fn serialize_char(self, letter: char) -> Result<()> {
        self.0.text(letter.encode_utf8(&mut [0; 4]))
    }

    /// Dates and the like come this way, and are short enough for the stack.
    fn collect_str<T: Display + ?Sized>(self, value: &T) -> Result<()> {
        struct Short(Cursor<[u8; 64]>);

        impl fmt::Write for Short {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                self.0.write_all(text.as_bytes()).map_err(|_| fmt::Error)
            }
        }

        let mut short: Short = Short(Cursor::new([0; 64]));
        if fmt::write(&mut short, format_args!("{value}")).is_ok()
            && let Ok(text) = str::from_utf8(&short.0.get_ref()[..short.0.position() as usize])
        {
            return self.0.text(text);
        }
        let mut long: String = String::new();
        fmt::write(&mut long, format_args!("{value}"))
            .map_err(ser::Error::custom)
            .and_then(|()| self.0.text(&long))
    }

    #[inline]
    fn serialize_none(self) -> Result<()> {
        self.0.null()
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<()> {
        value.serialize(self)
    }

    #[inline]
    fn serialize_unit(self) -> Result<()> {
        self.0.null()
    }

    #[inline]
    fn serialize_unit_struct(self, _: Name) -> Result<()> {
        self.0.null()
    }

    #[inline]
    fn serialize_unit_variant(self, _: Name, _: u32, variant: Name) -> Result<()> {
        self.0.text(variant)
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: Name, value: &T) -> Result<()> {
        match name {
            LINK_NAME => value.serialize(Scalar(self.0, Role::Link)),
            BIG_INT_NAME => value.serialize(Scalar(self.0, Role::Digits)),
            _ => value.serialize(self),
        }
    }

    #[inline]
    fn serialize_newtype_variant<T>(self, _: Name, _: u32, variant: Name, value: &T) -> Result<()>
    where
        T: Serialize + ?Sized,
    {
        let mut object: Compound<'a> = self.begin(None, Tape::begin_object)?;
        object.member(variant, value)?;
        object.close()
    }

    #[inline]
    fn serialize_seq(self, _: Option<usize>) -> Result<Compound<'a>> {
        self.begin(None, Tape::begin_list)
    }

    #[inline]
    fn serialize_tuple(self, _: usize) -> Result<Compound<'a>> {
        self.begin(None, Tape::begin_list)
    }

    #[inline]
    fn serialize_tuple_struct(self, _: Name, _: usize) -> Result<Compound<'a>> {
        self.begin(None, Tape::begin_list)
    }

    #[inline]
    fn serialize_tuple_variant(self, _: Name, _: u32, variant: Name, _: usize) -> Result<Compound<'a>> {
        self.begin(Some(variant), Tape::begin_list)
    }

    #[inline]
    fn serialize_map(self, _: Option<usize>) -> Result<Compound<'a>> {
        self.begin(None, Tape::begin_object)
    }

    #[inline]
    fn serialize_struct(self, _: Name, _: usize) -> Result<Compound<'a>> {
        self.begin(None, Tape::begin_object)
    }

    #[inline]
    fn serialize_struct_variant(self, _: Name, _: u32, variant: Name, _: usize) -> Result<Compound<'a>> {
        self.begin(Some(variant), Tape::begin_object)
    }
}

macro_rules! compound {
    ($kind:ident: $($method:ident($this:ident, $($name:ident,)? &$value:ident) => $body:expr),*) => {
        impl ser::$kind for Compound<'_> {
            type Ok = ();
            type Error = Error;

            $(
                #[inline]
                fn $method<T: Serialize + ?Sized>(&mut $this, $($name: Name,)? $value: &T) -> Result<()> {
                    $body
                }
            )*

            #[inline]
            fn end(self) -> Result<()> {
                self.close()
            }
        }
    };
}

compound!(SerializeSeq: serialize_element(self, &value) => self.tape.serialize(value));
compound!(SerializeTuple: serialize_element(self, &value) => self.tape.serialize(value));
compound!(SerializeTupleStruct: serialize_field(self, &value) => self.tape.serialize(value));
compound!(SerializeTupleVariant: serialize_field(self, &value) => self.tape.serialize(value));
compound!(SerializeStruct: serialize_field(self, name, &value) => self.member(name, value));
compound!(SerializeStructVariant: serialize_field(self, name, &value) => self.member(name, value));
compound!(SerializeMap:
    serialize_key(self, &key) => key.serialize(Scalar(self.tape, Role::Name)),
    serialize_value(self, &value) => self.tape.serialize(value)
);
