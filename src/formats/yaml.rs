//! YAML as dbt and frictionless read it: version 1.1, as in PyYAML. Each value keeps its place.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use granit_parser::{Event, Parser, ScalarStyle};
use hashbrown::HashMap;
use regex::Regex;
use serde_json::Value as Json;

use crate::base::{Diagnostic, Place, Source};

const MAX_DEPTH: usize = 100;

/// Aliases of aliases could make a small file stand for any number of values.
const MAX_COPIED_VALUES: usize = 2_000_000;

pub(crate) struct YamlFile {
    pub json: Json,
    source: Arc<Source>,
    /// By the JSON pointer of a value, where it or its key stands.
    ranges: HashMap<String, Range<usize>>,
}

/// A value in a file. One that is not there is null.
#[derive(Clone)]
pub(crate) struct YamlNode<'a> {
    pub json: &'a Json,
    file: &'a YamlFile,
    pointer: String,
}

impl<'a> YamlNode<'a> {
    pub fn get(&self, key: &str) -> Self {
        Self {
            json: &self.json[key],
            file: self.file,
            pointer: format!("{}/{key}", self.pointer),
        }
    }

    /// None unless it is a list.
    pub fn items(&self) -> Vec<Self> {
        let listed = self.json.as_array().into_iter().flatten().enumerate();
        listed
            .map(|(at, json)| Self {
                json,
                file: self.file,
                pointer: format!("{}/{at}", self.pointer),
            })
            .collect()
    }

    /// For a value within an alias, that of the alias.
    pub fn place(&self) -> Place {
        let mut outer = std::iter::successors(Some(self.pointer.as_str()), |pointer| {
            Some(pointer.rsplit_once('/')?.0)
        });
        let range = outer.find_map(|pointer| self.file.ranges.get(pointer));
        Place::new(&self.file.source, range.cloned().unwrap_or(0..0))
    }
}

/// An integer in base 2, 8, 10, 16 or 60.
fn integer(text: &str) -> Option<i128> {
    static SHAPE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new("^[-+]?(0b[01_]+|0[0-7_]*|0x[0-9a-fA-F_]+|[1-9][0-9_]*(:[0-5]?[0-9])*)$")
            .expect("it is valid")
    });
    if !SHAPE.is_match(text) {
        return None;
    }
    let digits = text.trim_start_matches(['-', '+']).replace('_', "");
    let size = match digits.as_bytes() {
        [b'0', b'b', ..] => i128::from_str_radix(&digits[2..], 2).ok()?,
        [b'0', b'x', ..] => i128::from_str_radix(&digits[2..], 16).ok()?,
        [b'0', ..] => i128::from_str_radix(&digits, 8).ok()?,
        _ => digits.split(':').try_fold(0_i128, |sum, part| {
            sum.checked_mul(60)?.checked_add(part.parse().ok()?)
        })?,
    };
    Some(if text.starts_with('-') { -size } else { size })
}

/// A float needs its point, and an exponent its sign.
fn float(text: &str) -> Option<f64> {
    static SHAPE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^([-+]?[0-9][0-9_]*\.[0-9_]*|\.[0-9][0-9_]*)([eE][-+][0-9]+)?$")
            .expect("it is valid")
    });
    SHAPE
        .is_match(text)
        .then(|| text.replace('_', "").parse().ok())?
}

/// What a scalar without quotes stands for.
fn plain_scalar(text: &str) -> Json {
    let number = || {
        let digits = integer(text)
            .map(|integer| integer.to_string())
            .or_else(|| Some(format!("{:?}", float(text)?)))?;
        digits.parse().ok().map(Json::Number)
    };
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Json::Null,
        "true" | "True" | "TRUE" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" => true.into(),
        "false" | "False" | "FALSE" | "no" | "No" | "NO" | "off" | "Off" | "OFF" => false.into(),
        _ if text.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first)) => {
            number().unwrap_or_else(|| text.into())
        }
        _ => text.into(),
    }
}

/// How many values it has, and how deep they lie.
fn size_and_depth(json: &Json) -> (usize, usize) {
    let members = json
        .as_object()
        .into_iter()
        .flat_map(|members| members.values());
    let inner = json
        .as_array()
        .into_iter()
        .flatten()
        .chain(members)
        .map(size_and_depth);
    inner.fold((1, 1), |(size, depth), own| {
        (size + own.0, depth.max(own.1 + 1))
    })
}

struct YamlReader<'a> {
    source: &'a Arc<Source>,
    events: std::vec::IntoIter<(Event<'a>, Range<usize>)>,
    anchors: HashMap<usize, Json>,
    copied: usize,
    ranges: HashMap<String, Range<usize>>,
}

impl YamlReader<'_> {
    fn failure(&self, cause: &str, range: Range<usize>) -> Diagnostic {
        Diagnostic::error(format!(
            "{} cannot be read as YAML: {cause}",
            self.source.name
        ))
        .at(&Place::new(self.source, range))
    }

    /// None at the end of a list or a mapping.
    fn value(&mut self, pointer: &str, depth: usize) -> Result<Option<Json>, Diagnostic> {
        let Some((event, range)) = self.events.next() else {
            return Ok(None);
        };
        if depth > MAX_DEPTH {
            return Err(self.failure(&format!("it is nested more than {MAX_DEPTH} deep"), range));
        }
        let (json, anchor) = match event {
            Event::Scalar {
                value,
                style,
                anchor_id,
                tag,
                ..
            } => {
                let is_text = !matches!(style, ScalarStyle::Plain { .. })
                    || tag.is_some_and(|tag| tag.suffix() == "str");
                (
                    if is_text {
                        value.into()
                    } else {
                        plain_scalar(&value)
                    },
                    anchor_id,
                )
            }
            Event::Alias { anchor_id, .. } => {
                let json = self.anchors.get(&anchor_id).ok_or_else(|| {
                    self.failure("this alias lies within its own anchor", range.clone())
                })?;
                let (size, own_depth) = size_and_depth(json);
                self.copied += size;
                if self.copied > MAX_COPIED_VALUES || depth + own_depth > MAX_DEPTH {
                    return Err(self.failure(
                        &format!(
                            "its aliases stand for more than {MAX_COPIED_VALUES} values, or lie \
                            too deep"
                        ),
                        range,
                    ));
                }
                (json.clone(), 0)
            }
            Event::SequenceStart { anchor_id, .. } => {
                let mut items = Vec::new();
                while let Some(item) =
                    self.value(&format!("{pointer}/{}", items.len()), depth + 1)?
                {
                    items.push(item);
                }
                (items.into(), anchor_id)
            }
            Event::MappingStart { anchor_id, .. } => (self.mapping(pointer, depth)?, anchor_id),
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } | Event::StreamEnd { .. } => {
                return Ok(None);
            }
            _ => return self.value(pointer, depth),
        };
        self.ranges.entry_ref(pointer).or_insert(range);
        if anchor != 0 {
            self.anchors.insert(anchor, json.clone());
        }
        Ok(Some(json))
    }

    fn mapping(&mut self, pointer: &str, depth: usize) -> Result<Json, Diagnostic> {
        const KEY: &str = "key";
        let mut members = serde_json::Map::new();
        while let Some(key) = self.value(KEY, depth + 1)? {
            let key = key.as_str().map_or_else(|| key.to_string(), String::from);
            let inner = format!("{pointer}/{key}");
            if let Some(range) = self.ranges.remove(KEY) {
                // A mapping has the place of its first key.
                self.ranges.entry_ref(pointer).or_insert(range.clone());
                self.ranges.insert(inner.clone(), range);
            }
            let value = self.value(&inner, depth + 1)?.unwrap_or_default();
            if key != "<<" {
                members.insert(key, value);
                continue;
            }
            let merged = value
                .as_array()
                .map_or(std::slice::from_ref(&value), Vec::as_slice);
            for (key, value) in merged.iter().filter_map(Json::as_object).flatten() {
                members.entry(key).or_insert_with(|| value.clone());
            }
        }
        Ok(members.into())
    }
}

impl YamlFile {
    pub fn parse(source: &Arc<Source>) -> Result<Self, Diagnostic> {
        let mut reader = YamlReader {
            source,
            events: Vec::new().into_iter(),
            anchors: HashMap::new(),
            copied: 0,
            ranges: HashMap::new(),
        };
        let mut events = Vec::new();
        for event in Parser::new_from_str(&source.text) {
            let (event, span) = event.map_err(|error| {
                let at = error.marker().byte_offset().unwrap_or_default();
                reader.failure(&error.info(), at..at + 1)
            })?;
            events.push((event, span.byte_range().unwrap_or_default()));
        }
        reader.events = events.into_iter();
        let json = reader.value("", 0)?.unwrap_or_default();
        if reader
            .value("second", 0)?
            .is_some_and(|second| !second.is_null())
        {
            return Err(reader.failure("it has a second document", reader.ranges["second"].clone()));
        }
        Ok(Self {
            json,
            source: Arc::clone(source),
            ranges: reader.ranges,
        })
    }

    pub fn root(&self) -> YamlNode<'_> {
        YamlNode {
            json: &self.json,
            file: self,
            pointer: String::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Json, Diagnostic> {
        YamlFile::parse(&Source::new("t.yml", text)).map(|file| file.json)
    }

    #[test]
    fn scalars_are_those_of_version_1_1() {
        let json =
            read("[Y, n, yes, Off, 010, 09, 0x1f, 1_000, 1:30, 2.50, 1e3, ~, 'no', 2020-01-01]")
                .unwrap();
        assert_eq!(
            json.to_string(),
            r#"["Y","n",true,false,8,"09",31,1000,90,2.5,"1e3",null,"no","2020-01-01"]"#
        );
    }

    #[test]
    fn a_merge_adds_the_keys_that_are_missing() {
        assert_eq!(
            read("a: &x {p: 1, q: 2}\nb: {q: 3, <<: *x}").unwrap()["b"].to_string(),
            r#"{"q":3,"p":1}"#
        );
    }

    #[test]
    fn aliases_that_multiply_are_refused() {
        let level = |at: usize| {
            format!(
                "k{}: &a{} [{}]\n",
                at + 1,
                at + 1,
                format!("*a{at}, ").repeat(10)
            )
        };
        let text = format!("k0: &a0 x\n{}", (0..12).map(level).collect::<String>());
        assert!(read(&text).unwrap_err().message().contains("aliases"));
    }
}
