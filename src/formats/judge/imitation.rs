//! The judge for a schema whose server is not at hand.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{Findings, Judge, KeyClass, KeySample, NoValue, Outcome, Sample, SampleRow};
use crate::base::{Diagnostic, Place};
use crate::ir::Catalog;
use crate::sql::{
    Calculator, CellForm, RangeEnd, RowColumns, RowExpression, Scalar, SqlSchema, range_ends,
};
use crate::table::{converted, parse_as};
use crate::value::{ColumnType, ComparisonKey, Locale, SqlDialect, TypeKind, Value};

pub(crate) struct Imitation {
    dialect: SqlDialect,
    schemas: [Arc<SqlSchema>; 1],
}

/// An expression's value on each row of a sample, in the C locale and in a language's.
struct Evaluated {
    column_type: ColumnType,
    rows: Vec<[Outcome; 2]>,
}

fn unknown<T>(cause: &str) -> Outcome<T> {
    Err(NoValue::Unknown(cause.into()))
}

/// What holds in every locale that the database may have.
fn in_any_locale([first, second]: &[Outcome; 2]) -> Outcome {
    match (first, second) {
        (Err(cause @ NoValue::Unknown(_)), _) | (_, Err(cause @ NoValue::Unknown(_))) => {
            Err(cause.clone())
        }
        _ if first == second => first.clone(),
        _ => unknown("it depends on the server's locale"),
    }
}

fn outcome(result: &Scalar, dialect: SqlDialect) -> Outcome {
    match result {
        Scalar::Failure(failure) if failure.is_rejection => Err(NoValue::Rejected),
        _ => result
            .to_value(dialect)
            .or_else(|cause| unknown(cause.message())),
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
        parts: &[Evaluated],
        targets: &[Evaluated],
        row: usize,
        keeps_nulls: bool,
    ) -> Outcome<Option<KeyClass>> {
        let mut exact = Vec::new();
        let mut rough = Vec::new();
        let mut is_sure = true;
        let mut has_null = false;
        for (part, target) in parts.iter().zip(targets) {
            let target = &target.column_type;
            let [in_c, in_language] = part.rows[row].clone();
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
    use TypeKind as K;
    let is_binary = target.dialect != SqlDialect::Standard;
    let key = match (own.kind, target.kind) {
        _ if value == Value::Null => Some(value),
        // Dates meet timestamps as timestamps, and floats meet as doubles.
        (K::Date, K::Date | K::Timestamp) => {
            parse_as(&value.to_plain(), &ColumnType::of_kind(K::Timestamp))
        }
        (K::Timestamp, K::Date) => Some(value),
        (from, K::Float) if from.is_numeric() && is_binary => {
            let holder = if from == K::Float { own } else { target };
            let float = if holder.is_single_precision() {
                value.to_float::<f32>().map(f64::from)
            } else {
                value.to_float()
            };
            float.map(Value::of_float)
        }
        (from, to) if from == to && (from != K::Opaque || own.declared == target.declared) => {
            Some(value)
        }
        _ if !is_binary => Some(converted(&value, target).unwrap_or(value)),
        (K::Opaque, K::Opaque) if own.labels.is_some() && own.labels == target.labels => {
            Some(value)
        }
        (_, K::Any)
        | (K::Integer | K::Decimal | K::Boolean, K::Integer | K::Decimal | K::Boolean) => {
            Some(value)
        }
        (K::Any, _) | (K::Text | K::PaddedText, K::Text | K::PaddedText) => {
            parse_as(&value.to_plain(), target)
        }
        _ => None,
    };
    key.map_or_else(
        || {
            unknown(&format!(
                "only the server knows how a {} meets a {}",
                own.declared, target.declared
            ))
        },
        Ok,
    )
}

impl Imitation {
    pub fn new(schema: Arc<SqlSchema>) -> Self {
        Self {
            dialect: schema.dialect,
            schemas: [schema],
        }
    }

    fn scalars<'a>(&self, sample: &Sample, row: &SampleRow) -> Vec<Scalar<'a>> {
        let mut scalars = Vec::new();
        for (column, value) in sample.columns.iter().zip(&row.values) {
            let mut own = column.column_type.clone();
            // An infinite `numeric` is held as a very large one.
            if own.has_free_scale()
                && matches!(value, Value::Number(number) if number.is_infinite())
            {
                own.kind = TypeKind::Float;
            }
            scalars.push(CellForm::of(&own, self.dialect).of_value(value));
        }
        scalars
    }

    fn evaluate(&self, sample: &Sample, text: &str) -> Outcome<Evaluated> {
        let stored = sample.columns.iter();
        let columns = RowColumns {
            dialect: self.dialect,
            table: &sample.table.name.own_identifier().sql.text,
            stored: stored
                .map(|column| (column.name.sql.text.clone(), column.column_type.clone()))
                .collect(),
            generated: &sample.generated,
        };
        let bound = RowExpression::bind(
            &Place::named("", text),
            &columns,
            &Catalog::default(),
            &self.schemas,
        )
        .or_else(|cause| unknown(cause.message()))?;
        let calculators =
            [Locale::C, Locale::Language].map(|locale| Calculator::judging(&bound.query, locale));
        let constants = calculators.each_ref().map(Calculator::constants);
        let mut rows = Vec::new();
        for row in &sample.rows {
            let values = self.scalars(sample, row);
            rows.push([0, 1].map(|locale| {
                let result =
                    calculators[locale].evaluate(&bound.value, &values, &constants[locale]);
                outcome(&result, self.dialect)
            }));
        }
        Ok(Evaluated {
            column_type: bound.column_type.clone(),
            rows,
        })
    }

    /// The values of a key, each under the key's collation.
    fn parts(&self, key: &KeySample) -> Outcome<Vec<Evaluated>> {
        let mut parts = Vec::new();
        for part in key.parts {
            let mut values = self.evaluate(&key.sample, &part.expression)?;
            if let Some((collation, _)) = &part.collation {
                values.column_type.collation = Some(collation.clone());
            }
            parts.push(values);
        }
        Ok(parts)
    }
}

impl Judge for Imitation {
    fn truths(
        &mut self,
        sample: &Sample,
        condition: &str,
    ) -> Result<Findings<Option<bool>>, Diagnostic> {
        let values = self.evaluate(sample, condition);
        let truth =
            |row: usize| match in_any_locale(&values.as_ref().map_err(Clone::clone)?.rows[row])? {
                Value::Null => Ok(None),
                value @ Value::Number(_) => Ok(Some(value != Value::from(0))),
                _ => unknown("only the server knows whether a text is true"),
            };
        Ok((0..sample.rows.len()).map(truth).collect())
    }

    fn keys(
        &mut self,
        sides: &[KeySample],
        keeps_nulls: bool,
    ) -> Result<Vec<Findings<Option<KeyClass>>>, Diagnostic> {
        let parts = Vec::from_iter(sides.iter().map(|side| self.parts(side)));
        let mut numbers = KeyNumbers::default();
        let mut findings = Vec::new();
        for (side, own) in sides.iter().zip(&parts) {
            let class = |row: usize| match (own, &parts[0]) {
                (Ok(own), Ok(targets)) => numbers.class(own, targets, row, keeps_nulls),
                (Err(cause), _) | (_, Err(cause)) => Err(cause.clone()),
            };
            findings.push((0..side.sample.rows.len()).map(class).collect());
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
        let operands = (0..rows.sample.rows.len())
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
    fn of(parts: &[Evaluated], operators: &[String], row: usize) -> Outcome<Option<Self>> {
        let mut operands = Self::default();
        for (part, operator) in parts.iter().zip(operators) {
            let value = in_any_locale(&part.rows[row])?;
            let key = ComparisonKey::of(&value, &part.column_type);
            match operator.as_str() {
                _ if value == Value::Null => return Ok(None),
                "=" if key.is_sure => operands.equal.push(key.exact),
                "<>" if key.is_sure => operands.different.push(key.exact),
                "&&" if let Some(ends) =
                    range_ends(&value.to_plain(), &part.column_type.declared) =>
                {
                    if ends[0] >= ends[1] {
                        return Ok(None);
                    }
                    operands.overlapping.push(ends);
                }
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
            let range = row.overlapping.first();
            other.equal == row.equal && range.is_none_or(|own| other.overlapping[0][0] < own[1])
        };
        let conflicts = |other: &Operands| {
            let mut values = row.different.iter().zip(&other.different);
            let mut ranges = row.overlapping.iter().zip(&other.overlapping);
            values.all(|(own, other)| own != other)
                && ranges.all(|(own, other)| own[0] < other[1] && other[0] < own[1])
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
