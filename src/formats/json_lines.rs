//! JSON Lines, and JSON arrays: each line or item is an object, whose members are the columns of one row.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;
use itertools::Itertools;
use rayon::prelude::*;
use serde_json::value::RawValue;

use super::batch::{Batch, Destination};
use super::rewrite::{KeptRows, RowFate, Splice, appended, line_end, with_line_end};
use super::{Edit, InputFile, Loader, RowSource, RowUpdate, read_source};
use crate::base::{Diagnostic, Diagnostics, Lines, Place, Source, threshold, with_line_feeds};
use crate::ir::{Header, RowLookup, RowRef, same_name};
use crate::table::{ParsedValue, ValueParser};
use crate::value::{ColumnType, Reading, TypeKind, Value};

/// How many lines one core takes at a time.
const BLOCK: usize = 1 << 13;

/// A batch has a cell for each column of each row, however few members its objects have. This many wait for the table at a time.
const WAITING_CELLS: usize = 1 << 22;

pub(crate) struct JsonLinesFile {
    source: Arc<Source>,
    header: Header,
    /// Each line that is not empty or each item of the array, with the number of the line on which it starts.
    lines: Vec<(usize, Range<usize>)>,
    is_array: bool,
    /// The columns that hold `true` or `false`.
    truths: HashSet<String>,
    /// Those that hold only arrays, beside null.
    lists: HashSet<String>,
}

/// What the values of a member are.
#[derive(Clone, Copy, Default)]
struct Seen {
    truth: bool,
    array: bool,
    other: bool,
}

impl Seen {
    fn of(json: &str) -> Self {
        Self {
            truth: matches!(json, "true" | "false"),
            array: json.starts_with('['),
            other: json != "null" && !json.starts_with('['),
        }
    }

    fn add(&mut self, more: Self) {
        self.truth |= more.truth;
        self.array |= more.array;
        self.other |= more.other;
    }
}

fn members<'a>(
    source: &'a Arc<Source>,
    line: &Range<usize>,
) -> Result<IndexMap<String, &'a RawValue>, Diagnostic> {
    let object: Result<BTreeMap<String, &RawValue>, _> =
        serde_json::from_str(&source.text[line.clone()]);
    let mut members = Vec::from_iter(object.map_err(|error| {
        let at = line.start + error.column().saturating_sub(1);
        let cause = error.to_string();
        let error = Diagnostic::error(format!(
            "this row is no JSON object: {}",
            cause.split(" at line ").next().unwrap_or_default()
        ));
        error
            .at(&Place::excerpt(&source.name, 1, &source.text, at..at + 1))
            .with_hint("write one object for each row")
    })?);
    // The values lie in the line, so their addresses give the order in which they are written.
    members.sort_by_key(|(_, value)| value.get().as_ptr());
    Ok(members.into_iter().collect())
}

fn lines_of(text: &str) -> Vec<(usize, Range<usize>)> {
    let mut lines = Vec::new();
    let mut start = 0;
    for (line, number) in with_line_feeds(text).split_inclusive('\n').zip(1..) {
        lines.extend(
            (!line.trim().is_empty()).then_some((number, start..start + line.trim_end().len())),
        );
        start += line.len();
    }
    lines
}

fn items_of_array(source: &Arc<Source>) -> Result<Vec<(usize, Range<usize>)>, Diagnostic> {
    let items: Vec<&RawValue> = serde_json::from_str(&source.text).map_err(|error| {
        Diagnostic::error(format!("{} is no JSON array: {error}", source.name))
            .in_file(&source.name, Some(error.line()))
            .with_hint("write one array of objects, or one object on each line")
    })?;
    let mut lines = Lines::default();
    let located = |item: &RawValue| {
        let start = item.get().as_ptr().addr() - source.text.as_ptr().addr();
        let range = start..start + item.get().len();
        (lines.of(&Place::new(source, range.clone())), range)
    };
    Ok(items.into_iter().map(located).collect())
}

/// Whether a file starts as an array of objects does, or with a line that is a whole object or too long to tell.
pub(super) fn holds_json_rows(start: &[u8]) -> bool {
    let start = start
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(start)
        .trim_ascii_start();
    let line = start
        .split(|&byte| byte == b'\n')
        .next()
        .unwrap_or_default()
        .trim_ascii_end();
    match start.strip_prefix(b"[") {
        Some(items) => items.trim_ascii_start().starts_with(b"{"),
        None => line.starts_with(b"{") && (line.ends_with(b"}") || line.len() > 4000),
    }
}

impl JsonLinesFile {
    pub fn open(
        file: &InputFile,
        reading: &Reading,
        diagnostics: &mut Diagnostics,
    ) -> Result<Self, Diagnostic> {
        let source = read_source(file, reading, diagnostics)?;
        let is_array = source.text.trim_start().starts_with('[');
        let lines = if is_array {
            items_of_array(&source)?
        } else {
            lines_of(&source.text)
        };
        let names_in = |lines: &[(usize, Range<usize>)]| {
            let mut names = IndexMap::<String, Seen>::new();
            for (_, line) in lines {
                for (name, value) in members(&source, line)? {
                    names.entry(name).or_default().add(Seen::of(value.get()));
                }
            }
            Ok::<_, Diagnostic>(names)
        };
        let mut names = IndexMap::<String, Seen>::new();
        for block in lines
            .par_chunks(threshold(BLOCK))
            .map(names_in)
            .collect::<Vec<_>>()
        {
            for (name, seen) in block? {
                names.entry(name).or_default().add(seen);
            }
        }
        let Some((_, first)) = lines.first().filter(|_| !names.is_empty()) else {
            return Err(Diagnostic::error(format!("{} is empty", file.name()))
                .in_file(file.name(), None)
                .with_hint("its objects must name the columns"));
        };
        let place = Place::excerpt(&source.name, 1, &source.text, first.clone());
        let columns = names
            .keys()
            .map(|name| (name.clone(), place.narrowed_to(name)))
            .collect();
        let names_where = |test: fn(&Seen) -> bool| {
            let found = names.iter().filter(|(_, seen)| test(seen));
            found.map(|(name, _)| name.clone()).collect()
        };
        Ok(Self {
            header: Header {
                relation: file.relation(),
                place,
                columns,
            },
            source,
            lines,
            is_array,
            truths: names_where(|seen| seen.truth),
            lists: names_where(|seen| seen.array && !seen.other),
        })
    }

    fn read_block(
        &self,
        lines: &[(usize, Range<usize>)],
        destination: &Destination,
        parser: ValueParser,
    ) -> Result<Batch, Diagnostic> {
        let names = self.header.columns.iter().map(|(name, _)| name);
        let fields: HashMap<&String, _> = names.zip(&destination.fields).collect();
        let mut batch = Batch::default();
        for (number, line) in lines {
            batch.start_row_on(*number, destination);
            for (name, json) in members(&self.source, line)? {
                let Some((column, own)) = fields[&name] else {
                    continue;
                };
                match value(json.get(), own, parser) {
                    Ok(value) => batch.set(*column, &value),
                    Err(error) => batch.report(|| {
                        error.at(&Place::excerpt(
                            &self.source.name,
                            1,
                            &self.source.text,
                            line.clone(),
                        )
                        .narrowed_to(json.get()))
                    }),
                }
            }
        }
        Ok(batch)
    }

    /// The text of the file, and what to change in it.
    pub fn splices(
        self,
        edit: &Edit,
        kept_rows: &mut KeptRows,
        lookup: &dyn RowLookup,
    ) -> Result<(String, Vec<Splice>), Diagnostic> {
        let text = &self.source.text;
        let mut splices = Vec::new();
        let mut has_kept = false;
        for (position, (_, line)) in self.lines.iter().enumerate() {
            let fate = kept_rows.next(&self.header.relation)?;
            has_kept |= !matches!(fate, RowFate::Deleted);
            match fate {
                RowFate::Kept => {}
                // An item goes with the comma before it or, at the start of the array, with the one after it.
                RowFate::Deleted if self.is_array => {
                    let next = self
                        .lines
                        .get(position + 1)
                        .map_or(line.end, |(_, next)| next.start);
                    splices.push((
                        if has_kept {
                            self.lines[position - 1].1.end..line.end
                        } else {
                            line.start..next
                        },
                        String::new(),
                    ));
                }
                RowFate::Deleted => {
                    splices.push((with_line_end(line.clone(), text), String::new()))
                }
                RowFate::Updated(update) => {
                    splices.extend(self.updated_members(line, update, lookup)?)
                }
            }
        }
        let object = |&row: &RowRef| {
            let member = |(name, value): (String, Value)| {
                let value = self.json_of(&name, &value);
                format!("{}: {value}", serde_json::json!(name))
            };
            let names = lookup.relations()[row.table()].column_names();
            let members = names.into_iter().zip(lookup.row(row).values);
            format!("{{{}}}", members.map(member).join(", "))
        };
        let mut objects = edit.inserted.iter().map(object);
        splices.push(match self.lines.last().filter(|_| self.is_array) {
            Some((_, last)) => {
                let comma = format!(",{}", line_end(text));
                let before = if has_kept && !edit.inserted.is_empty() {
                    &comma
                } else {
                    ""
                };
                (
                    last.end..last.end,
                    format!("{before}{}", objects.join(&comma)),
                )
            }
            None => appended(text, objects),
        });
        Ok((text.clone(), splices))
    }

    fn json_of(&self, name: &str, value: &Value) -> String {
        match value {
            Value::Null => "null".into(),
            Value::Number(number)
                if self.truths.contains(name)
                    && let Some(truth @ (0 | 1)) = number.as_i64() =>
            {
                (truth == 1).to_string()
            }
            Value::Number(number) => number.to_string(),
            text => serde_json::json!(text.to_plain()).to_string(),
        }
    }

    fn updated_members(
        &self,
        line: &Range<usize>,
        update: &RowUpdate,
        lookup: &dyn RowLookup,
    ) -> Result<Vec<Splice>, Diagnostic> {
        let values = lookup.row(update.new).values;
        let mut is_empty = members(&self.source, line)?.is_empty();
        let mut splices = Vec::new();
        for &(column, model) in &update.columns {
            let name = lookup.relations()[update.new.table()].column_name(column);
            let member = |line: &Range<usize>| {
                let mut members = members(&self.source, line)?.into_iter();
                let found = members.find(|(own, _)| same_name(own, &name));
                Ok::<_, Diagnostic>(found.map(|(_, json)| json.get()))
            };
            let spelled = model
                .map(|model| member(&self.lines[model].1))
                .transpose()?
                .flatten();
            let json = spelled.map_or_else(|| self.json_of(&name, &values[column]), String::from);
            splices.push(match member(line)? {
                Some(old) => {
                    let start = old.as_ptr().addr() - self.source.text.as_ptr().addr();
                    (start..start + old.len(), json)
                }
                None => (
                    line.end - 1..line.end - 1,
                    format!(
                        "{}{}: {json}",
                        if std::mem::take(&mut is_empty) {
                            ""
                        } else {
                            ", "
                        },
                        serde_json::json!(name)
                    ),
                ),
            });
        }
        Ok(splices)
    }
}

/// A text stays a text, and a list or an object is its JSON without spaces.
fn value(
    json: &str,
    column: &ColumnType,
    parser: ValueParser,
) -> Result<ParsedValue<'static>, Diagnostic> {
    let unreadable =
        |error: serde_json::Error| Diagnostic::error(format!("this value cannot be read: {error}"));
    let text = match json {
        "null" => return Ok(ParsedValue::NULL),
        "true" | "false" if column.is_stated || column.kind == TypeKind::Text => json.into(),
        "true" | "false" => return Ok(ParsedValue::Cell(u32::from(json == "true").into())),
        _ if json.starts_with('"') => serde_json::from_str(json).map_err(unreadable)?,
        _ if json.starts_with(['[', '{']) => serde_json::from_str::<serde_json::Value>(json)
            .map_err(unreadable)?
            .to_string(),
        _ => return parser.number(json, column).map(ParsedValue::into_owned),
    };
    if parser.reading.null_markers.contains(&text) {
        Ok(ParsedValue::NULL)
    } else if column.is_declared() && !column.is_stated {
        ValueParser::or_misfit(parser.string(&text, column), &text, column)
            .map(ParsedValue::into_owned)
    } else {
        Ok(ParsedValue::Text(text.into()))
    }
}

impl RowSource for JsonLinesFile {
    fn headers(&self) -> Vec<&Header> {
        vec![&self.header]
    }

    fn column_type(&self, field: usize) -> ColumnType {
        if self.lists.contains(&self.header.columns[field].0) {
            return ColumnType::of_kind(TypeKind::Opaque);
        }
        ColumnType {
            has_bare_cells: true,
            ..ColumnType::default()
        }
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let destination = loader.destination(&self.header)?;
        let wave_length = threshold(WAITING_CELLS / destination.arity.max(1));
        for wave in self.lines.chunks(wave_length) {
            let parser = loader.value_parser();
            let batches: Vec<_> = wave
                .par_chunks(BLOCK.min(wave_length.div_ceil(8)))
                .map(|lines| self.read_block(lines, &destination, parser))
                .collect();
            for batch in batches {
                loader.commit(&destination, batch?)?;
            }
        }
        Ok(())
    }
}
