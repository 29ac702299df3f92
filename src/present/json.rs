//! JSON that is printed as it is found. Numbers keep all their digits.

use std::io;

use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;
use serde_json::value::RawValue;

use super::Printer;
use crate::ir::Repair;
use crate::value::{Row, Value};

/// Gives a value, a row or a list of them its JSON form.
pub(super) struct Json<T>(pub T);

impl Serialize for Json<&Value> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Null => serializer.serialize_none(),
            Value::Number(number) if let Some(integer) = number.as_i64() => {
                serializer.serialize_i64(integer)
            }
            Value::Number(number) => RawValue::from_string(number.to_string())
                .map_err(serde::ser::Error::custom)?
                .serialize(serializer),
            other => serializer.serialize_str(&other.to_plain()),
        }
    }
}

#[derive(Serialize)]
pub(super) struct RowJson<'a> {
    relation: &'a str,
    values: Json<&'a [Value]>,
}

impl<'a> From<&'a Row> for RowJson<'a> {
    fn from(row: &'a Row) -> Self {
        Self {
            relation: &row.relation,
            values: Json(&row.values),
        }
    }
}

impl Serialize for Json<&[Value]> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(Json))
    }
}

impl Serialize for Json<&[Row]> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(RowJson::from))
    }
}

#[derive(Serialize)]
pub(super) struct RepairJson<'a> {
    delete: Json<&'a [Row]>,
    insert: Json<&'a [Row]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    instance: Option<Vec<RowJson<'a>>>,
}

impl<'a> RepairJson<'a> {
    pub fn new(repair: &'a Repair, instance: Option<&[&'a Row]>) -> Self {
        let instance = instance.map(|rows| rows.iter().map(|&row| row.into()).collect());
        Self {
            delete: Json(&repair.delete),
            insert: Json(&repair.insert),
            instance,
        }
    }
}

/// Writes on one line, with a space after each comma and colon.
struct Spaced;

impl Formatter for Spaced {
    fn begin_array_value<W: ?Sized + io::Write>(
        &mut self,
        out: &mut W,
        is_first: bool,
    ) -> io::Result<()> {
        out.write_all(if is_first { b"" } else { b", " })
    }

    fn begin_object_key<W: ?Sized + io::Write>(
        &mut self,
        out: &mut W,
        is_first: bool,
    ) -> io::Result<()> {
        self.begin_array_value(out, is_first)
    }

    fn begin_object_value<W: ?Sized + io::Write>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }
}

const INFALLIBLE: &str = "our results have only texts as keys, and memory takes any output";

fn write_line(value: &(impl Serialize + ?Sized), out: &mut Vec<u8>) {
    value
        .serialize(&mut serde_json::Serializer::with_formatter(out, Spaced))
        .expect(INFALLIBLE);
}

pub(super) fn indented(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect(INFALLIBLE)
}

/// The outermost object of a result. It is built key by key, so that it can be printed before its
/// long list is known.
#[derive(Clone)]
pub(super) struct JsonObject(Vec<u8>);

impl JsonObject {
    pub fn new() -> Self {
        Self(b"{".into())
    }

    fn key(mut self, key: &str) -> Self {
        if self.0 != b"{" {
            self.0.extend(b", ");
        }
        write_line(key, &mut self.0);
        self.0.extend(b": ");
        self
    }

    pub fn with(self, key: &str, value: impl Serialize) -> Self {
        let mut object = self.key(key);
        write_line(&value, &mut object.0);
        object
    }

    /// Adds the last keys of every result.
    pub fn close(self, is_whole: bool, unchecked: &[String]) -> String {
        let object = if unchecked.is_empty() {
            self
        } else {
            self.with("unchecked", unchecked)
        };
        let object = object.with("complete", is_whole && unchecked.is_empty());
        String::from_utf8_lossy(&object.0).into_owned() + "}\n"
    }
}

/// The long list at the end of an object, printed one item to a line.
pub(super) struct JsonListing {
    is_empty: bool,
    piece: Vec<u8>,
    ending_if_cut: String,
}

impl JsonListing {
    pub fn open(object: JsonObject, key: &str, printer: &mut Printer) -> io::Result<Self> {
        let mut piece = object.key(key).0;
        piece.push(b'[');
        let ending_if_cut = JsonObject(b"]".into()).close(false, &[]);
        printer.sink.write(&piece, &ending_if_cut)?;
        Ok(Self {
            is_empty: true,
            piece,
            ending_if_cut,
        })
    }

    pub fn push(&mut self, item: &impl Serialize, printer: &mut Printer) -> io::Result<()> {
        self.piece.clear();
        self.piece.extend(if self.is_empty {
            &b"\n  "[..]
        } else {
            b",\n  "
        });
        self.is_empty = false;
        write_line(item, &mut self.piece);
        printer.sink.write(&self.piece, &self.ending_if_cut)
    }

    pub fn close(self, is_whole: bool, printer: &mut Printer) -> io::Result<()> {
        let end_of_list = if self.is_empty { "]" } else { "\n]" };
        printer.print(JsonObject(end_of_list.into()).close(is_whole, printer.unchecked))
    }
}
