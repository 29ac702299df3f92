//! Which values suit the parameter of a function, and what they become on their way in.

use super::functions::type_name;
use super::types::has_known_text;
use super::{Binder, BoundValue, Digits, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{CollationKey, SqlExpr, SqlFunction};
use crate::sql::parse::refusal;
use crate::sql::scalar::{Gives, Interval, Takes};
use crate::table::text_length;
use crate::value::{
    BaseType, Collation, ColumnType, Feature, Number, Operator, SERVER_COLLATION, TypeKind,
    clock_length, column_type, normalise_temporal,
};

/// The kind of moment or time that a text spells.
fn spelled_kind(text: &str) -> Option<TypeKind> {
    if clock_length(text).is_some() {
        return Some(TypeKind::Time);
    }
    normalise_temporal(text, TypeKind::Instant, None)
        .ok()
        .filter(|_| text.contains(['-', '/', '.', ' ']))?;
    Some(if text.contains(':') {
        TypeKind::Timestamp
    } else {
        TypeKind::Date
    })
}

impl Binder<'_> {
    /// A text that has the collation of no column.
    pub(super) fn plain_text(&self) -> ColumnType {
        if !self.has(Feature::CollatedTexts) {
            return ColumnType::of_kind(TypeKind::Text);
        }
        let collation = Collation {
            named_charset: None,
            name: SERVER_COLLATION.into(),
            is_loose: true,
        };
        ColumnType {
            collation: Some(collation),
            ..column_type("text", self.dialect())
        }
    }

    /// Its kind or, for a literal and for the untyped column of a file, what its text looks like. A cell that is otherwise fails when it is used.
    pub(super) fn apparent_kind(&self, value: &BoundValue) -> TypeKind {
        let of_cells = || {
            let (table, column) = value.of.origin.filter(|_| value.kind() == TypeKind::Any)?;
            let (rows, dictionary) = (
                &self.catalog.database.tables[table],
                &self.catalog.database.dictionary,
            );
            let span =
                Some(rows.span(column)).filter(|span| span.has_texts() && !span.has_numbers())?;
            if span.has_only_dates() {
                return Some(TypeKind::Date);
            }
            let first = rows
                .column(column)
                .filter(|cell| cell.date().is_none())
                .find_map(|cell| dictionary.text(cell))?;
            spelled_kind(first).or_else(|| {
                rows.column(column)
                    .find_map(|cell| cell.date())
                    .map(|_| TypeKind::Date)
            })
        };
        value
            .text_literal()
            .and_then(spelled_kind)
            .or_else(of_cells)
            .unwrap_or(value.kind())
    }

    /// MySQL takes any decimal without a fraction for an integer. So is one that is computed from untyped cells.
    fn may_be_whole(&self, decimal: &BoundValue) -> bool {
        let is_of_cells = self.has(Feature::IeeeFloats) && decimal.of.column_type.scale().is_none();
        match decimal.digits() {
            Digits::Fixed(0) => is_of_cells || self.has(Feature::WideIntegers),
            Digits::Own => is_of_cells,
            _ => false,
        }
    }

    pub(super) fn suits(&self, value: &BoundValue, takes: Takes) -> bool {
        use TypeKind as K;
        let (own, literal) = (&value.of.column_type, value.text_literal());
        let is_null = matches!(value.expr, SqlExpr::Constant(_)) && own.kind == K::Any;
        let spells = |test: fn(&Number) -> bool| {
            literal
                .and_then(|text| text.parse().ok())
                .is_some_and(|number| test(&number))
                && !self.has(Feature::StrictComparisons)
        };
        let is_position = self.has(Feature::NumberedLabels) && own.labels.is_some();
        match takes {
            Takes::Anything => true,
            Takes::Blob => own.kind == K::Blob,
            _ if is_null => true,
            Takes::Text | Takes::Shown => {
                !matches!(own.kind, K::Opaque | K::Blob)
                    || own.labels.is_some()
                    || value.is_interval()
                    // In a file it is a list or a struct, whose length is not that of its text.
                    || own.kind == K::Opaque && !self.has(Feature::FriendlySyntax) && (takes == Takes::Shown || !self.has(Feature::RichTypes))
            }
            Takes::Json => {
                matches!(own.kind, K::Text | K::Any)
                    || own.is(BaseType::Json)
                    || own.is(BaseType::Jsonb)
                    || own.kind == K::Opaque && !self.has(Feature::OwnRules)
            }
            Takes::Interval => value.is_interval() || literal.and_then(Interval::parse).is_some(),
            Takes::Days => own.declared.spelling() == "interval day",
            _ => match (takes, self.apparent_kind(value)) {
                (_, K::Any) => true,
                (Takes::Whole, K::Integer | K::Boolean) => true,
                (Takes::Whole, K::Decimal) => self.may_be_whole(value),
                (Takes::Whole, _) => spells(|number| number.as_i64().is_some()),
                (Takes::Exact, kind) => {
                    kind.is_numeric() && kind != K::Float && value.digits() != Digits::OfFloat
                }
                (Takes::Number | Takes::Double, kind) => kind.is_numeric() || is_position,
                (Takes::Date, kind) => kind == K::Date,
                (Takes::Time, kind) => kind == K::Time,
                (_, kind) => matches!(kind, K::Date | K::Timestamp | K::Instant | K::Text),
            },
        }
    }

    /// The value must suit.
    pub(super) fn argument(
        &mut self,
        value: &BoundValue,
        takes: Takes,
        gives: Gives,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let own = &value.of.column_type;
        if matches!(takes, Takes::Exact | Takes::Number | Takes::Double) {
            self.note_number(value);
        }
        Ok(match takes {
            Takes::Shown if self.has(Feature::RichTypes) && own.kind == TypeKind::Boolean => {
                self.in_words(value, ["t", "f"])?
            }
            Takes::Shown if own.kind == TypeKind::PaddedText => self.with_padding(value, place)?,
            Takes::Text | Takes::Shown => self.as_text(value, place)?,
            Takes::Whole if let Some(Ok(number)) = value.text_literal().map(str::parse) => {
                self.number(number, true)
            }
            Takes::Double => {
                let number = self.as_number(value);
                self.as_double(&number)
            }
            // Only a sign can be changed without a wider float.
            Takes::Number if own.is_single_precision() && gives != Gives::SameNumber => {
                self.as_double(value)
            }
            Takes::Number => self.as_number(value),
            _ => value.clone(),
        })
    }

    /// In arithmetic, a member of one of MySQL's enums is its position.
    pub(super) fn as_number(&mut self, value: &BoundValue) -> BoundValue {
        let Some(labels) = value
            .of
            .column_type
            .labels
            .as_ref()
            .filter(|_| self.has(Feature::NumberedLabels))
        else {
            return value.clone();
        };
        let operands = [
            self.call(
                SqlFunction::Key(CollationKey::Member(labels.clone())),
                [value.expr.clone()],
            ),
            self.integer(1),
        ];
        BoundValue::computed(
            self.call(SqlFunction::Arithmetic(Operator::Add), operands),
            TypeKind::Integer,
        )
    }

    /// Outside `ORDER BY`, it is a text like any other.
    pub(super) fn without_labels(&self, mut value: BoundValue) -> BoundValue {
        let own = &mut value.of.column_type;
        if self.has(Feature::NumberedLabels) && own.labels.is_some() {
            *own = ColumnType {
                collation: own.collation.take(),
                ..column_type("text", self.dialect())
            };
        }
        value
    }

    /// PostgreSQL shows and matches a `char(n)` with its padding.
    pub(super) fn with_padding(
        &mut self,
        value: &BoundValue,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let length = text_length(&value.of.column_type)
            .filter(|_| value.of.column_type.declared.spelling() != "bpchar")
            .ok_or_else(|| refusal("the padding of a computed `char`", place))?;
        let arguments = vec![value.clone(), self.number((length as i64).into(), true)];
        self.named_on("rpad", arguments, place)
    }

    /// A truth value is held as 1 or 0.
    fn in_words(&mut self, value: &BoundValue, words: [&str; 2]) -> Result<BoundValue, Diagnostic> {
        self.sharing(vec![value.clone()], |binder, values| {
            let truth = values[0].expr.clone();
            let [yes, no] = words.map(|word| binder.text_literal(word).expr);
            Ok(BoundValue::computed(
                SqlExpr::Case(vec![
                    truth.clone(),
                    yes,
                    binder.not(truth),
                    no,
                    binder.null(),
                ]),
                TypeKind::Text,
            ))
        })
    }

    /// A value whose text is that which the database makes of this one.
    pub(super) fn as_text(
        &mut self,
        value: &BoundValue,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let own = &value.of.column_type;
        let is_unknown = own.kind == TypeKind::Integer && !has_known_text(own)
            || self.is_constraint && !has_known_text(own) && own.kind != TypeKind::Blob;
        let by_digits = |binder: &mut Self, name: &str, digits: i64| {
            let digits = binder.number(digits.into(), true);
            binder.named_on(name, vec![value.clone(), digits], place)
        };
        match (own.kind, value.digits()) {
            _ if self.has(Feature::Affinities) => Ok(value.clone()),
            (TypeKind::Boolean, _) if !self.has(Feature::IntegerTruths) => {
                self.in_words(value, ["true", "false"])
            }
            _ if is_unknown => Err(refusal(
                &format!("the text of a value of the type {}", type_name(value)),
                place,
            )),
            (TypeKind::Float, Digits::Fixed(digits)) if self.has(Feature::TextsAsFloats) => {
                by_digits(self, "<with_scale>", digits)
            }
            (TypeKind::Decimal | TypeKind::Float, Digits::Unknown | Digits::Disputed)
                if own.kind == TypeKind::Decimal || self.has(Feature::TextsAsFloats) =>
            {
                Err(refusal("the text of a quotient", place)
                    .with_hint("round it first, or cast it to a decimal with a scale"))
            }
            (TypeKind::Decimal, Digits::OfFloat) => Ok(BoundValue::typed(
                self.call(SqlFunction::ToFloat, [value.expr.clone()]),
                ValueType::computed(ColumnType::of_kind(TypeKind::Float)),
            )),
            (TypeKind::Decimal, Digits::Fixed(digits)) if self.has(Feature::FixedScales) => {
                by_digits(self, "<with_scale>", digits)
            }
            (TypeKind::Float, _) if own.declared.modifiers.len() == 2 => {
                Err(refusal("the text of a float with a scale", place))
            }
            (TypeKind::Float, _) if own.is_single_precision() => {
                self.named_on("<single>", vec![value.clone()], place)
            }
            (kind, _)
                if kind.is_temporal()
                    && self.has(Feature::WholeSeconds)
                    && let Some(digits @ 1..) = own.declared.first_modifier() =>
            {
                by_digits(self, "<with_fraction>", digits)
            }
            _ => Ok(value.clone()),
        }
    }
}
