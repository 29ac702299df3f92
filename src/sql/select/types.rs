//! The types in which values meet, and those on which a constraint can be judged without its database.

use super::{Binder, BoundValue, Digits, ValueType};
use crate::base::Diagnostic;
use crate::ir::{SqlExpr, SqlFunction};

use crate::table::integer_range;
use crate::value::{
    BaseType, Collation, ColumnType, Feature, Number, SERVER_COLLATION, TypeKind, Value,
    column_type,
};

fn is_text(own: &ColumnType) -> bool {
    matches!(own.kind, TypeKind::Text | TypeKind::PaddedText)
}

/// Whether the value alone tells how the database writes it as a text.
pub(super) fn has_known_text(own: &ColumnType) -> bool {
    match own.kind {
        TypeKind::Text | TypeKind::PaddedText | TypeKind::Any | TypeKind::Uuid | TypeKind::Date => {
            true
        }
        TypeKind::Integer => {
            !own.declared.is_zero_filled && !own.is(BaseType::Bit) && !own.is(BaseType::Year)
        }
        _ => own.labels.is_some(),
    }
}

/// Whether a cast gives what is written out here.
pub(super) fn is_known_cast(value: &BoundValue, target: &ColumnType) -> bool {
    use TypeKind as K;
    let source = &value.of.column_type;
    match (source.kind, target.kind) {
        (K::Any, _) => true,
        _ if matches!(value.literal, Some(Value::Text(_))) => true,
        (_, K::Text | K::PaddedText) => has_known_text(source),
        (K::Float, K::Decimal) => !source.is_single_precision(),
        (K::Text | K::PaddedText, K::Integer | K::Decimal) => true,
        (K::Date, K::Timestamp) | (K::Timestamp, K::Date) => true,
        (K::Text, K::Opaque) => target.labels.is_some(),
        (K::Opaque, K::Opaque) => source.declared == target.declared,
        (from, to) => from == to || from.is_numeric() && to.is_numeric(),
    }
}

impl Binder<'_> {
    pub(super) fn type_named(&self, name: &str) -> ColumnType {
        let schemas = self
            .schemas
            .iter()
            .filter(|schema| schema.dialect == self.dialect());
        let built_in = column_type(name, self.dialect());
        let mut found = schemas.map(|schema| schema.type_named(name));
        found.find(|own| *own != built_in).unwrap_or(built_in)
    }

    /// A value of a built-in type.
    pub(super) fn of_type(&self, value: SqlExpr, name: &str) -> BoundValue {
        BoundValue::typed(
            value,
            ValueType::computed(column_type(name, self.dialect())),
        )
    }

    /// Stands for a part of a constraint that cannot be bound. It counts only on the rows that reach it.
    pub(super) fn unknown(&mut self, cause: &Diagnostic) -> BoundValue {
        let failure = self.call(SqlFunction::Unknown(cause.message().into()), []);
        BoundValue::computed(failure, TypeKind::Any)
    }

    pub(super) fn has_binary_floats(&self) -> bool {
        self.has(Feature::BinaryFloats)
    }

    pub(super) fn as_double(&mut self, number: &BoundValue) -> BoundValue {
        let value = number.expr.clone();
        let double = if number.of.column_type.is_single_precision() {
            self.call(SqlFunction::Widen, [value])
        } else if matches!(number.kind(), TypeKind::Float | TypeKind::Any) {
            value
        } else {
            self.call(SqlFunction::ToFloat, [value])
        };
        self.of_type(double, "double precision")
    }

    /// Whether the values are numbers that a float among them turns into doubles.
    pub(super) fn meet_as_doubles(&self, values: &[&BoundValue]) -> bool {
        self.has_binary_floats()
            && values.iter().any(|value| value.kind() == TypeKind::Float)
            && values
                .iter()
                .all(|value| value.kind().is_numeric() || value.kind() == TypeKind::Any)
    }

    /// Whether that float is a single one.
    pub(super) fn meet_as_singles(&self, values: &[&BoundValue]) -> bool {
        let follows = |value: &&BoundValue| {
            self.has(Feature::IeeeFloats)
                && value.kind() != TypeKind::Float
                && value.kind() != TypeKind::Any
                && value.digits() != Digits::OfFloat
        };
        self.has(Feature::SingleFloats)
            && values
                .iter()
                .all(|value| value.of.column_type.is_single_precision() || follows(value))
    }

    /// As `as_double`, perhaps by way of a single float.
    pub(super) fn as_float(&mut self, number: &BoundValue, is_single: bool) -> BoundValue {
        if !is_single || number.of.column_type.is_single_precision() {
            return self.as_double(number);
        }
        let single = self.within(number.expr.clone(), self.cast_target("real"));
        self.as_double(&single)
    }

    /// The type in which the database computes with these integers.
    pub(super) fn integer_type(&self, integers: &[&BoundValue]) -> ColumnType {
        let named = |name| column_type(name, self.dialect());
        if self.has(Feature::WideIntegers) {
            let is_unsigned = |value: &&BoundValue| {
                let own = &value.of.column_type;
                own.declared.is_unsigned
                    || own.declared.is_serial
                    || own.is(BaseType::Bit)
                    || own.is(BaseType::Year)
            };
            return named(if integers.iter().any(is_unsigned) {
                "bigint unsigned"
            } else {
                "bigint"
            });
        }
        let is_small = |number: &Number| {
            number
                .as_i64()
                .is_some_and(|own| i32::try_from(own).is_ok())
        };
        let own_type = |value: &&BoundValue| match &value.literal {
            Some(Value::Number(number)) if is_small(number) => named("integer"),
            _ => value.of.column_type.clone(),
        };
        let widest = integers
            .iter()
            .map(own_type)
            .max_by_key(|own| *integer_range(own).end());
        widest.unwrap_or_else(|| named("bigint"))
    }

    /// The type in which the values are chosen among, or compared in a constraint. None if it is not known.
    pub(super) fn common_type(&mut self, values: &[&BoundValue]) -> Option<ColumnType> {
        let null = self.null();
        let mut typed: Vec<&BoundValue> = values
            .iter()
            .copied()
            .filter(|value| value.expr != null)
            .collect();
        let is_text_literal = |value: &&BoundValue| matches!(value.literal, Some(Value::Text(_)));
        if !typed.iter().all(is_text_literal) {
            typed.retain(|value| !is_text_literal(value));
        }
        let types = Vec::from_iter(typed.iter().map(|value| &value.of.column_type));
        if self.has(Feature::Affinities)
            || types.is_empty()
            || types.iter().any(|own| own.kind == TypeKind::Any)
        {
            let collation = types.iter().find_map(|own| own.collation.clone());
            return Some(ColumnType {
                collation,
                ..ColumnType::default()
            });
        }
        let first = types[0];
        let all = |test: &dyn Fn(&ColumnType) -> bool| types.iter().all(|own| test(own));
        let named = |name| Some(column_type(name, self.dialect()));
        let is_enum =
            |own: &ColumnType| own.dialect.has(Feature::NumberedLabels) && own.labels.is_some();
        if all(&|own| own.kind == TypeKind::Integer) {
            Some(self.integer_type(&typed))
        } else if all(&|own| is_text(own) || is_enum(own)) {
            self.common_text_type(&typed)
        } else if all(&|own| own.kind == TypeKind::Boolean) {
            Some(first.clone())
        } else if all(&|own| own.kind.is_numeric()) {
            // PostgreSQL chooses a single float, though it compares it with an exact number as a double.
            let has_no_double =
                all(&|own| own.kind != TypeKind::Float || own.is_single_precision());
            match self.meet_as_doubles(&typed) {
                true if self.meet_as_singles(&typed)
                    || has_no_double && self.has(Feature::FreeScale) =>
                {
                    Some(self.cast_target("real"))
                }
                true if all(&ColumnType::is_single_precision) => Some(first.clone()),
                true => named("double precision"),
                false if all(&|own| own.kind != TypeKind::Decimal) => named("bigint"),
                false => Some(ColumnType::of_kind(TypeKind::Decimal)),
            }
        } else if all(&|own| own.is(BaseType::Interval)) {
            named("interval")
        } else if all(&|own| own.kind == first.kind && own.kind != TypeKind::Opaque)
            || all(&|own| own.declared == first.declared)
        {
            types
                .iter()
                .max_by_key(|own| own.declared.first_modifier())
                .map(|&own| own.clone())
        } else if all(&|own| matches!(own.kind, TypeKind::Date | TypeKind::Timestamp)) {
            types
                .iter()
                .filter(|own| own.kind == TypeKind::Timestamp)
                .max_by_key(|own| own.declared.first_modifier())
                .map(|&own| own.clone())
        } else if all(&|own| own.kind.is_temporal() && own.kind != TypeKind::Time)
            && !self.is_constraint
        {
            types
                .iter()
                .find(|own| own.kind == TypeKind::Instant)
                .map(|&own| own.clone())
        } else {
            None
        }
    }

    /// A collation that is named wins, and then that of a column.
    fn common_text_type(&self, texts: &[&BoundValue]) -> Option<ColumnType> {
        let all_are =
            |test: fn(&ColumnType) -> bool| texts.iter().all(|text| test(&text.of.column_type));
        let name = if all_are(|own| own.kind == TypeKind::PaddedText) {
            "bpchar"
        } else if all_are(|own| own.is(BaseType::Citext)) {
            return Some(texts[0].of.column_type.clone());
        } else {
            "text"
        };
        let mut collations = Vec::new();
        for text in texts
            .iter()
            .filter(|text| !text.of.column_type.is(BaseType::Citext))
        {
            if let Some(collation) = &text.of.column_type.collation {
                collations.push((collation_strength(text, collation), collation));
            }
        }
        let strongest = collations.iter().max_by_key(|(strength, _)| *strength);
        if let Some(strongest) = strongest
            && collations
                .iter()
                .any(|other| other.0 == strongest.0 && other.1 != strongest.1)
        {
            return None;
        }
        Some(ColumnType {
            collation: strongest.map(|(_, collation)| (*collation).clone()),
            ..column_type(name, self.dialect())
        })
    }
}

/// One that is named wins, and then that of a column. In MySQL, one for Unicode does next, and then a binary one.
pub(super) fn collation_strength(value: &BoundValue, collation: &Collation) -> [bool; 4] {
    let name = &collation.name;
    [
        value.of.is_collated,
        name != SERVER_COLLATION,
        name.starts_with("utf8"),
        name.ends_with("_bin"),
    ]
}
