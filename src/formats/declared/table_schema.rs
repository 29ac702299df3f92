//! Frictionless table schemas, in versions 1 and 2 of the standard.

use std::sync::Arc;

use hashbrown::HashSet;
use itertools::Itertools;
use serde_json::Value as Json;

use super::cell_format::cell_reader;
use super::field_cells::text_type_test;
use super::{
    Declarations, ValueRule, identifier, identifiers, is_of_kind, items, plain, table_name,
    unique_index,
};
use crate::base::{Diagnostic, Diagnostics, Place, Source};
use crate::ir::{Catalog, Comparison, Header, TableId};
use crate::sql::{ConstraintClause, ConstraintDefinition, Reference};
use crate::value::{
    CellFormat, ColumnType, Reading, SqlDialect, SqlType, TypeKind, Value, quote_name,
};

pub(crate) fn table_schema_header(
    name: &str,
    schema: &Json,
    source: &Arc<Source>,
) -> Option<Header> {
    let place = Place::whole(source).next_word(name);
    let column = |field: &Json| {
        (
            plain(&field["name"]),
            place.next_word(&plain(&field["name"])),
        )
    };
    let columns = schema["fields"].as_array()?.iter().map(column).collect();
    Some(Header {
        relation: name.into(),
        place,
        columns,
    })
}

fn texts(json: &Json, default: &[&str]) -> Vec<String> {
    let text = |item: &Json| plain(item.get("value").unwrap_or(item));
    json.as_array().map_or_else(
        || default.iter().map(|&text| text.into()).collect(),
        |list| list.iter().map(text).collect(),
    )
}

fn field_type(field: &Json, schema: &Json) -> ColumnType {
    let declared = field["type"].as_str().unwrap_or("string");
    let kind = match declared {
        "integer" | "year" => TypeKind::Integer,
        "number" => TypeKind::Decimal,
        "boolean" => TypeKind::Boolean,
        "date" => TypeKind::Date,
        "time" => TypeKind::Time,
        "datetime" => TypeKind::Timestamp,
        _ => TypeKind::Text,
    };
    let spelling = field["format"]
        .as_str()
        .unwrap_or("default")
        .trim_start_matches("fmt:");
    let format = CellFormat {
        is_of_package: true,
        missing_values: texts(
            field
                .get("missingValues")
                .unwrap_or(&schema["missingValues"]),
            &[""],
        ),
        pattern: (kind.is_temporal() && !["default", "any"].contains(&spelling))
            .then(|| spelling.into()),
        is_iso: spelling == "default",
        decimal_mark: field["decimalChar"]
            .as_str()
            .filter(|mark| !mark.is_empty())
            .unwrap_or(".")
            .into(),
        group_mark: field["groupChar"].as_str().map(String::from),
        is_bare_number: field["bareNumber"].as_bool().unwrap_or(true),
        truths: [
            texts(&field["falseValues"], &["false", "False", "FALSE", "0"]),
            texts(&field["trueValues"], &["true", "True", "TRUE", "1"]),
        ],
    };
    ColumnType {
        declared: SqlType::parse(declared),
        format: Some(Arc::new(format)),
        ..ColumnType::of_kind(kind)
    }
}

type ValueTest = Box<dyn Fn(&Value) -> bool>;

/// frictionless puts the pattern between `^` and `$` without brackets. None where Python would read it otherwise.
fn matching(pattern: &str) -> Option<ValueTest> {
    if ["[:", "&&", "--", "~~", r"\<", r"\>"]
        .iter()
        .any(|sign| pattern.contains(sign))
    {
        return None;
    }
    let regex = regex::Regex::new(&format!(r"^(?:{pattern}\n?$)")).ok()?;
    Some(Box::new(move |value| regex.is_match(&value.to_plain())))
}

/// None if the constraint is not known, or does not suit the type.
fn constraint_test(
    name: &str,
    argument: &Json,
    own: &ColumnType,
    reading: &Reading,
) -> Option<ValueTest> {
    let constant = |json: &Json| match json {
        Json::Number(number) if own.kind.is_numeric() => {
            number.to_string().parse().ok().map(Value::Number)
        }
        Json::Bool(truth) if own.kind == TypeKind::Boolean => Some(i64::from(*truth).into()),
        _ => cell_reader(own, reading)(&plain(json)),
    };
    let is_string = ["string", "any"].contains(&own.declared.spelling());
    let comparison = match name {
        "minimum" | "minLength" => Comparison::GreaterOrEqual,
        "maximum" | "maxLength" => Comparison::LessOrEqual,
        "exclusiveMinimum" => Comparison::Greater,
        "exclusiveMaximum" => Comparison::Less,
        "pattern" if is_string => return matching(argument.as_str()?),
        "enum" | "categories"
            if is_string
                || own.kind != TypeKind::Text
                || own.declared.spelling() == "yearmonth" =>
        {
            let members = argument
                .as_array()?
                .iter()
                .map(|member| constant(member.get("value").unwrap_or(member)))
                .collect::<Option<HashSet<Value>>>()?;
            return Some(Box::new(move |value| members.contains(value)));
        }
        _ => return None,
    };
    if name.ends_with("Length") {
        let bound = argument.as_u64().filter(|_| is_string)? as usize;
        return Some(Box::new(move |value| {
            comparison.accepts(value.to_plain().chars().count().cmp(&bound))
        }));
    }
    let bound = constant(argument)
        .filter(|_| own.kind != TypeKind::Text || own.declared.spelling() == "yearmonth")?;
    Some(Box::new(move |value| {
        *value != Value::from("NaN") && comparison.accepts(value.cmp(&bound))
    }))
}

impl Declarations {
    pub fn add_table_schema(
        &mut self,
        name: &str,
        schema: &Json,
        source: &Arc<Source>,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) {
        let Some(table) = catalog.find(name) else {
            return;
        };
        let place = Place::whole(source).next_word(name);
        for field in items(&schema["fields"]) {
            let added = self.add_field(
                table,
                field,
                schema,
                &place.next_word(&plain(&field["name"])),
                catalog,
            );
            diagnostics.keep(added);
        }
        let own_name = table_name(table, &place, catalog);
        let primary = schema
            .get("primaryKey")
            .filter(|key| !items(key).is_empty())
            .map(|key| (key, "primaryKey"));
        for (key, word) in primary.into_iter().chain(
            items(&schema["uniqueKeys"])
                .iter()
                .map(|key| (key, "uniqueKeys")),
        ) {
            let place = place.next_word(word);
            let columns = identifiers(key, &place);
            let rule = |form| ConstraintDefinition::new(&own_name, form, &place);
            let mut index = unique_index(&columns, word == "primaryKey", SqlDialect::Standard);
            let mut label = None;
            // To frictionless a null is a value in a key of several fields, unless all are null.
            if index.is_primary && columns.len() > 1 {
                (index.is_primary, index.nulls_conflict) = (false, true);
                label = Some(format!(
                    "key {}({})",
                    quote_name(name),
                    columns
                        .iter()
                        .map(|column| quote_name(&column.sql.text))
                        .join(", ")
                ));
                let condition = index
                    .parts
                    .iter()
                    .map(|part| format!("{} is not null", part.expression))
                    .join(" or ");
                self.rules.push(rule(ConstraintClause::Check(
                    place.with_text(condition),
                    None,
                )));
            }
            self.rules.push(ConstraintDefinition {
                label,
                ..rule(ConstraintClause::Unique(index))
            });
        }
        for key in items(&schema["foreignKeys"]) {
            let place = place.next_word("foreignKeys");
            let target = &key["reference"];
            let parent = target["resource"]
                .as_str()
                .filter(|parent| !["", "self"].contains(parent))
                .unwrap_or(name);
            match catalog.existing(parent, &place).and_then(|parent| {
                target.get("package").map_or(Ok(parent), |_| {
                    Err(Diagnostic::error("it refers to another package").at(&place))
                })
            }) {
                Ok(parent) => {
                    let reference = Reference::new(
                        identifiers(&key["fields"], &place),
                        table_name(parent, &place, catalog),
                        identifiers(&target["fields"], &place),
                    );
                    // To frictionless, a key that is null only in part needs a parent too.
                    let reference = Reference {
                        is_full: true,
                        ..reference
                    };
                    self.rules.push(ConstraintDefinition::new(
                        &own_name,
                        ConstraintClause::Reference(reference),
                        &place,
                    ));
                }
                Err(cause) => catalog
                    .leave_unchecked(format!("foreign key {name} references {parent}"), cause),
            }
        }
    }

    fn add_field(
        &mut self,
        table: TableId,
        field: &Json,
        schema: &Json,
        place: &Place,
        catalog: &mut Catalog,
    ) -> Result<(), Diagnostic> {
        let name = plain(&field["name"]);
        let attribute = (table, catalog.column(table, &name, place)?);
        let own = field_type(field, schema);
        self.state_type(attribute, own.clone(), place, catalog)?;
        let own_name = table_name(table, place, catalog);
        let subject = format!("{}({})", quote_name(&own_name.relation), quote_name(&name));
        if own.kind == TypeKind::Integer && field.get("groupChar").is_some() {
            let warning = Diagnostic::warning(
                "this integer is read with its `groupChar`, which frictionless ignores",
            );
            catalog
                .reservations
                .push((format!("groupChar {subject}"), warning.at(place)));
        }
        let mut tests = Vec::new();
        let format = field["format"].as_str().unwrap_or("default");
        if own.kind == TypeKind::Text
            && own.declared.spelling() != "any"
            && (own.declared.spelling() != "string" || format != "default")
        {
            let type_name = if own.declared.spelling() == "string" {
                format
            } else {
                own.declared.spelling()
            };
            tests.push((
                format!(
                    "type {}({}: {type_name})",
                    quote_name(&own_name.relation),
                    quote_name(&name)
                ),
                text_type_test(own.declared.spelling(), format)
                    .filter(|_| field.get("arrayItem").is_none())
                    .map(|test| {
                        Box::new(move |value: &Value| test(&value.to_plain())) as ValueTest
                    }),
            ));
        }
        let constraints = field["constraints"]
            .as_object()
            .into_iter()
            .flatten()
            .map(|(word, argument)| (word.as_str(), argument));
        for (word, argument) in constraints.chain(
            field
                .get("categories")
                .map(|members| ("categories", members)),
        ) {
            let column = identifier(&name, place);
            let form = match word {
                "required" | "unique" if *argument == Json::Bool(false) => continue,
                _ if argument.is_null() => continue,
                "required" => ConstraintClause::NotNull(column),
                "unique" => {
                    ConstraintClause::Unique(unique_index(&[column], false, SqlDialect::Standard))
                }
                _ => {
                    // A cell of another type is reported as that alone.
                    let kind = own.kind;
                    let test =
                        constraint_test(word, argument, &own, &catalog.reading).map(|test| {
                            Box::new(move |value: &Value| !is_of_kind(value, kind) || test(value))
                                as ValueTest
                        });
                    tests.push((format!("{word} {subject}: {argument}"), test));
                    continue;
                }
            };
            self.rules
                .push(ConstraintDefinition::new(&own_name, form, place));
        }
        for (text, test) in tests {
            match test {
                Some(accepts) => self.value_rules.push(ValueRule {
                    attribute,
                    text,
                    place: place.clone(),
                    accepts,
                }),
                None => catalog
                    .leave_unchecked(text, Diagnostic::error("it is not understood").at(place)),
            }
        }
        Ok(())
    }
}
