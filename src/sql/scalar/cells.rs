//! How the cells of a column become the values that SQL computes with.

use super::Scalar;
use super::intervals::Interval;
use crate::table::{Cell, Dictionary};
use crate::value::{BaseType, ColumnType, Feature, SqlDialect, TypeKind, Value};

#[derive(Clone, Copy)]
pub(crate) struct CellForm {
    pub numbers: NumberForm,
    /// The kind by which a text is read.
    pub texts: TypeKind,
    pub is_interval: bool,
    pub has_unknowns: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NumberForm {
    /// With at least this many digits after the point.
    Exact(u8),
    Integer,
    Float,
    /// An integer where it is whole, and else a float.
    Sqlite,
}

impl CellForm {
    pub fn of(own: &ColumnType, dialect: SqlDialect) -> Self {
        let has_affinity = dialect.has(Feature::Affinities);
        let numbers = match own.kind {
            _ if has_affinity && own.declared.has_real_affinity => NumberForm::Float,
            _ if has_affinity => NumberForm::Sqlite,
            TypeKind::Integer | TypeKind::Boolean => NumberForm::Integer,

            TypeKind::Float => NumberForm::Float,
            _ => NumberForm::Exact(own.scale().unwrap_or(0).clamp(0, 18) as u8),
        };
        Self {
            numbers,
            texts: if dialect.has(Feature::Affinities) {
                TypeKind::Text
            } else {
                own.kind
            },
            is_interval: own.is(BaseType::Interval) && !has_affinity,
            has_unknowns: own.has_unknowns(),
        }
    }

    #[inline]
    pub fn value(self, cell: Cell, dictionary: &Dictionary) -> Scalar<'_> {
        match (cell.small_parts(), self.numbers) {
            (Some((digits, 0)), NumberForm::Integer | NumberForm::Sqlite) => {
                return Scalar::Integer(digits);
            }
            (Some((digits, scale)), NumberForm::Exact(least)) => {
                let padding = u32::from(least).saturating_sub(scale);
                return Scalar::Decimal(
                    i128::from(digits) * 10_i128.pow(padding),
                    (scale + padding) as u8,
                );
            }
            (Some((digits, scale)), NumberForm::Float | NumberForm::Sqlite) => {
                return Scalar::Float(Scalar::Decimal(digits.into(), scale as u8).to_float());
            }
            _ => {}
        }
        if cell.is_null() {
            return Scalar::Null;
        }
        if self.texts == TypeKind::Date
            && let Some(date) = cell.date()
        {
            return Scalar::Moment(date.into(), TypeKind::Date);
        }
        if let Some(text) = dictionary.text(cell)
            && (!text.starts_with(char::MAX) || dictionary.blob(cell).is_none())
        {
            return self.of_text(text).unwrap_or(Scalar::Text(text));
        }
        self.of_value(&dictionary.value(cell))
    }

    #[inline]
    fn of_text<'a>(self, text: &str) -> Option<Scalar<'a>> {
        if self.is_interval {
            Interval::parse(text).map(Scalar::Interval)
        } else {
            Scalar::of_typed_text(text, self.texts)
        }
    }

    pub fn of_value<'a>(self, value: &Value) -> Scalar<'a> {
        match (value, self.numbers) {
            (Value::Text(text), _) => self.of_text(text).unwrap_or_else(|| Scalar::new_text(text)),
            (Value::Number(number), NumberForm::Integer | NumberForm::Sqlite)
                if let Some(integer) = number.as_i64() =>
            {
                Scalar::Integer(integer)
            }
            (value, NumberForm::Float | NumberForm::Sqlite) => {
                Scalar::of_value(value, TypeKind::Float)
            }
            (value, _) => Scalar::of_value(value, TypeKind::Decimal),
        }
    }
}
