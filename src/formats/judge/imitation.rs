//! The judge for a schema whose server is not at hand.

use std::sync::Arc;

use indexmap::IndexSet;

use super::sample::{Sample, SampleRow};
use super::{Findings, Judge, KeyClass, KeySample};
use crate::ir::{ColumnType, Diagnostic, SqlDialect, TypeKind, Value};
use crate::syntax::{
    ComparisonKey, Compiled, Compiler, Locale, NoValue, Outcome, RangeEnd, RowValues, SqlSchema,
    column_type, convert, converted, range_ends,
};

pub(super) struct Imitation(pub Arc<SqlSchema>);

const LOCALES: [Locale; 2] = [Locale::C, Locale::Language];

/// What the function gives in every locale that the database may have.
fn in_any_locale<T: PartialEq>(
    row: &SampleRow,
    function: impl Fn(RowValues) -> Outcome<T>,
) -> Outcome<T> {
    let [first, second] = LOCALES.map(|locale| {
        function(RowValues {
            values: &row.values,
            locale,
        })
    });
    match (first, second) {
        (Err(cause @ NoValue::Unknown(_)), _) | (_, Err(cause @ NoValue::Unknown(_))) => Err(cause),
        (first, second) if first == second => first,
        _ => Err(NoValue::Unknown("it depends on the server's locale".into())),
    }
}

/// Numbers the forms of keys.
#[derive(Default)]
struct KeyNumbers {
    exact: IndexSet<Vec<Value>>,
    rough: IndexSet<Vec<Value>>,
}

impl KeyNumbers {
    /// Keys are surely equal if they are in both locales. If they are in any, they are in a language's.
    fn class(
        &mut self,
        parts: &[(Compiled, &ColumnType)],
        row: &SampleRow,
        keeps_nulls: bool,
    ) -> Outcome<Option<KeyClass>> {
        let mut exact = Vec::new();
        let mut rough = Vec::new();
        let mut is_sure = true;
        let mut has_null = false;
        for (part, target) in parts {
            let [in_c, in_language] = LOCALES.map(|locale| {
                part.evaluate(RowValues {
                    values: &row.values,
                    locale,
                })
            });
            let value = in_language?;
            has_null |= value == Value::Null;
            let in_c = Some(in_c?).filter(|in_c| *in_c != value);
            let key = ComparisonKey::of(&as_key_of(value, &part.column_type, target)?, target);
            is_sure &= key.is_sure && in_c.is_none();
            exact.extend([key.exact, in_c.unwrap_or(Value::Null)]);
            rough.push(key.rough);
        }
        Ok((keeps_nulls || !has_null).then(|| KeyClass {
            exact: self.exact.insert_full(exact).0 as u32,
            rough: self.rough.insert_full(rough).0 as u32,
            is_sure,
        }))
    }
}

/// The value in the form in which it is compared with keys of the target type.
fn as_key_of(value: Value, own: &ColumnType, target: &ColumnType) -> Outcome {
    let is_temporal =
        |column: &ColumnType| matches!(column.kind, TypeKind::Date | TypeKind::Timestamp);
    match value {
        Value::Null => Ok(value),
        // Dates meet timestamps as timestamps, and floats meet as doubles.
        _ if is_temporal(own) && is_temporal(target) => {
            convert(&value, own, &ColumnType::of_kind(TypeKind::Timestamp))
        }
        _ if target.kind == TypeKind::Float && own.kind == TypeKind::Float => convert(
            &value,
            own,
            &column_type("double precision", target.dialect),
        ),
        _ if target.is_single_precision() && own.kind.is_numeric() => convert(
            &value,
            target,
            &column_type("double precision", target.dialect),
        ),
        _ if own.kind == target.kind && own.kind != TypeKind::Opaque => Ok(value),
        _ if target.dialect == SqlDialect::Standard => {
            Ok(converted(&value, target).unwrap_or(value))
        }
        _ if own.labels.is_some() && target.labels.is_some() && own.labels == target.labels => {
            Ok(value)
        }
        _ => convert(&value, own, target),
    }
}

impl Imitation {
    fn compiler<'a>(&'a self, sample: &'a Sample) -> Compiler<'a> {
        Compiler {
            schema: &self.0,
            table: sample.table,
            columns: &sample.columns,
            open_columns: Vec::new(),
        }
    }

    fn parts(&self, key: &KeySample) -> Outcome<Vec<Compiled>> {
        key.parts
            .iter()
            .map(|part| self.compiler(&key.sample).key_part(part))
            .collect()
    }
}

impl Judge for Imitation {
    fn truths(
        &mut self,
        sample: &Sample,
        condition: &str,
    ) -> Result<Findings<Option<bool>>, Diagnostic> {
        let condition = self.compiler(sample).compile(condition);
        let truth = |row: &SampleRow| {
            let condition = condition.as_ref().map_err(Clone::clone)?;
            in_any_locale(row, |row| condition.truth(row))
        };
        Ok(sample.rows.iter().map(truth).collect())
    }

    fn keys(
        &mut self,
        sides: &[KeySample],
        keeps_nulls: bool,
    ) -> Result<Vec<Findings<Option<KeyClass>>>, Diagnostic> {
        let targets = self.parts(&sides[0]);
        let mut numbers = KeyNumbers::default();
        let mut findings = Vec::new();
        for side in sides {
            let types = targets
                .as_ref()
                .map(|targets| targets.iter().map(|target| &target.column_type))
                .map_err(Clone::clone);
            let parts: Outcome<Vec<_>> =
                types.and_then(|types| Ok(self.parts(side)?.into_iter().zip(types).collect()));
            findings.push(
                side.sample
                    .rows
                    .iter()
                    .map(|row| {
                        numbers.class(parts.as_ref().map_err(Clone::clone)?, row, keeps_nulls)
                    })
                    .collect(),
            );
        }
        Ok(findings)
    }

    fn partners(
        &mut self,
        rows: &KeySample,
        operators: &[String],
        _: &[bool],
    ) -> Result<Findings<Vec<usize>>, Diagnostic> {
        let parts = self.parts(rows);
        let operands = rows
            .sample
            .rows
            .iter()
            .map(|row| Operands::of(parts.as_ref().map_err(Clone::clone)?, operators, row));
        Ok(partners(&operands.collect::<Vec<_>>()))
    }
}

/// A row's values in an exclusion constraint, by their operator.
#[derive(Default, PartialEq)]
struct Operands {
    equal: Vec<Value>,
    different: Vec<Value>,
    overlapping: Vec<[RangeEnd; 2]>,
}

impl Operands {
    /// None for a row that conflicts with no other: one with a null or an empty range.
    fn of(parts: &[Compiled], operators: &[String], row: &SampleRow) -> Outcome<Option<Self>> {
        let mut operands = Self::default();
        for (part, operator) in parts.iter().zip(operators) {
            let value = in_any_locale(row, |row| part.evaluate(row))?;
            let key = ComparisonKey::of(&value, &part.column_type);
            match operator.as_str() {
                _ if value == Value::Null => return Ok(None),
                "=" if key.is_sure => operands.equal.push(key.exact),
                "<>" if key.is_sure => operands.different.push(key.exact),
                "&&" => match range_ends(&value, &part.column_type)? {
                    Some(ends) => operands.overlapping.push(ends),
                    None => return Ok(None),
                },
                _ => {
                    return Err(NoValue::Unknown(
                        format!(
                            "only the server knows the operator {operator} on a {}",
                            part.column_type.declared
                        )
                        .into(),
                    ));
                }
            }
        }
        Ok(Some(operands))
    }
}

/// For each row, those from itself on that it conflicts with, in the order of their first range.
fn partners(rows: &[Outcome<Option<Operands>>]) -> Findings<Vec<usize>> {
    let mut found: Findings<Vec<usize>> = rows
        .iter()
        .map(|row| row.as_ref().map(|_| Vec::new()).map_err(Clone::clone))
        .collect();
    let mut sorted: Vec<(&Operands, usize)> = rows
        .iter()
        .zip(0..)
        .filter_map(|(row, position)| Some((row.as_ref().ok()?.as_ref()?, position)))
        .collect();
    sorted.sort_by_key(|(row, _)| (&row.equal, &row.overlapping));
    for (start, &(row, position)) in sorted.iter().enumerate() {
        let is_in_reach = |other: &Operands| {
            other.equal == row.equal
                && row
                    .overlapping
                    .first()
                    .is_none_or(|own| other.overlapping[0][0] < own[1])
        };
        let conflicts = |other: &Operands| {
            row.different
                .iter()
                .zip(&other.different)
                .all(|(own, other)| own != other)
                && row
                    .overlapping
                    .iter()
                    .zip(&other.overlapping)
                    .all(|(own, other)| own[0] < other[1] && other[0] < own[1])
        };
        found[position] = Ok(sorted[start..]
            .iter()
            .take_while(|(other, _)| is_in_reach(other))
            .filter(|(other, _)| conflicts(other))
            .map(|&(_, other)| other)
            .collect());
    }
    found
}
