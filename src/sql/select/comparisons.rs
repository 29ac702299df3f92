//! How the types and collations of values meet when they are compared, grouped or sorted.

use std::sync::Arc;

use sqlparser::ast;

use super::functions::type_name;
use super::types::collation_strength;
use super::{Binder, BoundQuery, BoundValue, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{CollationKey, Comparison, Join, SqlExpr, SqlFunction, SqlPlan};
use crate::sql::parse::refusal;
use crate::table::read_literal;
use crate::value::{
    Affinity, BaseType, ColumnType, Feature, Locale, SERVER_COLLATION, SqlDialect, TypeKind, Value,
    column_type, has_loose_equality, has_offset,
};

impl Binder<'_> {
    /// The literal as a value of the other side's type.
    pub(super) fn adapted(
        &mut self,
        own: &BoundValue,
        other: &ValueType,
        place: &Place,
    ) -> Result<SqlExpr, Diagnostic> {
        let target = &other.column_type;
        let converts = !self.has(Feature::Affinities) || target.has_bare_cells;
        let (Some(literal), true) = (&own.literal, converts) else {
            return Ok(own.expr.clone());
        };
        let reads_as_float = self.has(Feature::TextsAsFloats);
        let text = literal.to_plain();
        let is_text = matches!(literal, Value::Text(_));
        let parse = |target: &ColumnType| {
            read_literal(&text, target, &self.catalog.reading).map_err(|error| error.at(place))
        };
        let converted = other.origin.and_then(|origin| {
            self.catalog
                .converted_constants
                .get(&(origin, literal.clone()))
        });
        // A dump does not say in which zone its constraints were read.
        let has_local_zone =
            target.has_local_zone || self.is_constraint && self.has(Feature::OwnRules);
        let mut kind = target.kind;
        let value = if let Some(converted) = converted {
            converted.clone()
        } else if kind == TypeKind::Instant && has_local_zone && !has_offset(&text) {
            return Err(refusal(
                "a timestamp without an offset, in a database whose time zone is not UTC,",
                place,
            )
            .with_hint("write its offset, as in '2024-03-01 00:00+01'"));
        } else if !is_text
            && target.dialect.has(Feature::NumberedLabels)
            && let Some(labels) = &target.labels
        {
            let position = text.parse::<usize>().ok();
            let member = position.and_then(|number| labels.get(number.checked_sub(1)?));
            let what = "a number that is the position of no member of the enum";
            Value::Text(member.ok_or_else(|| refusal(what, place))?.clone())
        } else if !is_text
            && kind == TypeKind::Text
            && !target.dialect.has(Feature::OwnRules)
            && other.origin.is_some()
        {
            Value::Text(text.into())
        } else if !is_text
            || kind == TypeKind::Any && !target.has_bare_cells
            || reads_as_float && kind.is_numeric()
        {
            return Ok(own.expr.clone());
        } else if kind == TypeKind::Date && text.contains(':') {
            kind = TypeKind::Timestamp;
            match parse(&ColumnType::of_kind(kind))? {
                // PostgreSQL makes a date of the literal, which loses its time.
                Value::Text(moment) if target.dialect.has(Feature::DatesWiden) => {
                    kind = TypeKind::Date;
                    Value::from(moment.split(' ').next().unwrap_or_default())
                }
                moment => moment,
            }
        } else if kind == TypeKind::Integer {
            parse(&column_type("number", SqlDialect::Standard))?
        } else {
            parse(target)?
        };
        Ok(match &value {
            Value::Number(_) if kind == TypeKind::Float => self.constant(value, kind),
            Value::Number(number) => self.number(number.clone(), number.as_i64().is_some()).expr,
            _ => self.constant(
                value,
                if self.has(Feature::Affinities) {
                    TypeKind::Text
                } else {
                    kind
                },
            ),
        })
    }

    /// SQLite's affinity makes a number of a text, or a text of a number, before they are compared.
    fn with_affinity(&mut self, value: SqlExpr, own: &ValueType, other: &ValueType) -> SqlExpr {
        let is_numeric = match (own.affinity, other.affinity) {
            (Some(Affinity::Numeric), _) => return value,
            (_, Some(Affinity::Numeric)) => true,
            (None, Some(Affinity::Text)) => false,
            _ => return value,
        };
        if self.has(Feature::Affinities) {
            self.call(SqlFunction::Affinity { is_numeric }, [value])
        } else {
            value
        }
    }

    /// None where values compare as they are held.
    pub(super) fn collation_key(
        &mut self,
        of: &ValueType,
        is_order: bool,
        place: &Place,
    ) -> Result<Option<CollationKey>, Diagnostic> {
        let own = &of.column_type;
        let collation = own
            .collation
            .as_ref()
            .map(|collation| collation.name.as_str());
        let is_loose = has_loose_equality(own);
        let may_be_text = matches!(
            own.kind,
            TypeKind::Text | TypeKind::PaddedText | TypeKind::Any
        );
        let has_own_order = collation
            .is_some_and(|name| !["binary", "c", "posix", "ucs_basic", "default"].contains(&name));
        Ok(match &self.query.server {
            // An interval is read with its length, but two equal ones may be spelled differently.
            _ if own.is(BaseType::Interval) && !self.has(Feature::Affinities) => {
                Some(CollationKey::Imitated {
                    column_type: self.add_type(own),
                    is_order,
                })
            }
            _ if let Some(labels) = &own.labels => {
                is_order.then(|| CollationKey::Member(Arc::clone(labels)))
            }
            Some(server) => {
                let has_other_order = own.kind == TypeKind::Opaque
                    || has_own_order
                    || may_be_text && collation.is_none() && !server.orders_bytewise();
                let is_no_text = own.kind == TypeKind::Opaque || own.is(BaseType::Citext);
                let mut sql_type = match &of.type_spelling {
                    Some(spelling) if is_no_text => spelling.clone(),
                    None if is_no_text => own.declared.to_string(),
                    _ => "text".into(),
                };
                if let Some(name) = &of.collation_spelling {
                    sql_type += &format!(" collate {name}");
                }
                (is_loose || is_order && has_other_order).then_some(CollationKey::Ranked(sql_type))
            }
            None if is_order
                && self.has(Feature::Locales)
                && !self.is_constraint
                && matches!(own.kind, TypeKind::Text | TypeKind::PaddedText)
                && (is_loose
                    || self.query.locales_of(collation.unwrap_or_default()) != [Locale::C]) =>
            {
                let own = ColumnType {
                    dialect: self.dialect(),
                    ..own.clone()
                };
                self.note_locale(collation.unwrap_or_default());
                Some(CollationKey::Imitated {
                    column_type: self.add_type(&own),
                    is_order,
                })
            }
            None if is_order && own.kind == TypeKind::Opaque => {
                return Err(refusal(
                    &format!("the order of the type {}", own.declared),
                    place,
                ));
            }
            None if self.has(Feature::LinkedFunctions)
                && is_loose
                && !matches!(collation, Some("nocase" | "rtrim")) =>
            {
                return Err(refusal(
                    &format!("the collation {}", collation.unwrap_or_default()),
                    place,
                ));
            }
            None => {
                let is_duration =
                    own.dialect.has(Feature::DurationTimes) && own.kind == TypeKind::Time;
                (is_loose || is_order && (has_own_order || is_duration)).then(|| {
                    CollationKey::Imitated {
                        column_type: self.add_type(own),
                        is_order,
                    }
                })
            }
        })
    }

    fn keyed(&mut self, value: SqlExpr, key: Option<CollationKey>) -> SqlExpr {
        match key {
            Some(key) => self.call(SqlFunction::Key(key), [value]),
            None => value,
        }
    }

    /// What the value is grouped or sorted by.
    pub(super) fn key(
        &mut self,
        value: &BoundValue,
        is_order: bool,
        place: &Place,
    ) -> Result<SqlExpr, Diagnostic> {
        let unknown = BoundValue::computed(value.expr.clone(), TypeKind::Any);
        self.note_comparison(value, is_order, if is_order { value } else { &unknown });
        let key = self.collation_key(&value.of, is_order, place)?;
        Ok(self.keyed(value.expr.clone(), key))
    }

    /// The two values, where one of them makes a double or an enum's position of the other.
    fn as_numbers(&mut self, sides: [&BoundValue; 2], is_order: bool) -> [BoundValue; 2] {
        let are_single = sides
            .iter()
            .all(|side| side.of.column_type.is_single_precision());
        if self.meet_as_doubles(&sides) && !are_single {
            let as_singles = self.meet_as_singles(&sides);
            return sides.map(|side| {
                if side.kind() == TypeKind::Any {
                    side.clone()
                } else {
                    self.as_float(side, as_singles)
                }
            });
        }
        if sides
            .iter()
            .any(|side| side.of.column_type.is(BaseType::Citext))
        {
            return [
                self.beside(sides[0], sides[1]),
                self.beside(sides[1], sides[0]),
            ];
        }
        // PostgreSQL compares `char` with `varchar` as `char`.
        if let Some(padded) = sides
            .iter()
            .find(|side| side.kind() == TypeKind::PaddedText)
        {
            return sides.map(|side| {
                if side.of.column_type.is(BaseType::Varchar) {
                    self.as_padded(side, padded)
                } else {
                    side.clone()
                }
            });
        }
        [(sides[0], sides[1]), (sides[1], sides[0])].map(|(own, other)| {
            match &own.of.column_type.labels {
                // A number that is only tested for equality becomes a member instead.
                Some(_) if other.kind().is_numeric() && (is_order || other.literal.is_none()) => {
                    self.as_number(own)
                }
                Some(_) if !other.kind().is_numeric() && !self.is_constraint => {
                    self.without_labels(own.clone())
                }
                _ => own.clone(),
            }
        })
    }

    /// A `citext` or a `char` is a plain text where it meets one.
    pub(super) fn beside(&self, value: &BoundValue, other: &BoundValue) -> BoundValue {
        let (own, theirs) = (&value.of.column_type, &other.of.column_type);
        let is_text =
            other.literal.is_none() && matches!(theirs.kind, TypeKind::Text | TypeKind::PaddedText);
        let gives_way = own.is(BaseType::Citext) && !theirs.is(BaseType::Citext)
            || own.kind == TypeKind::PaddedText
                && theirs.kind == TypeKind::Text
                && !theirs.is(BaseType::Varchar);
        if !is_text || !gives_way {
            return value.clone();
        }
        BoundValue::typed(
            value.expr.clone(),
            ValueType {
                origin: value.of.origin,
                ..self.derived_text(std::slice::from_ref(value))
            },
        )
    }

    /// The two values as they are compared.
    pub(super) fn operands(
        &mut self,
        left: &BoundValue,
        right: &BoundValue,
        is_order: bool,
        place: &Place,
    ) -> Result<[SqlExpr; 2], Diagnostic> {
        self.note_comparison(left, is_order, right);
        let [left, right] = &self.as_numbers([left, right], is_order);
        let kinds = [left.kind(), right.kind()];
        let is_strict = self.has(Feature::StrictComparisons)
            && left.literal.is_none()
            && right.literal.is_none();
        let is_of_file = |value: &BoundValue| value.of.column_type.has_bare_cells;
        let clashes = kinds.contains(&TypeKind::Text)
            && kinds.iter().any(|kind| kind.is_numeric())
            && !is_of_file(left)
            && !is_of_file(right);
        let is_local = |kind: &TypeKind| matches!(kind, TypeKind::Date | TypeKind::Timestamp);
        let has_zone = left.of.column_type.has_local_zone || right.of.column_type.has_local_zone;
        let needs_zone = has_zone && kinds.iter().any(is_local);
        // A time is held as a text, but meets only its like.
        let is_odd = |own: &BoundValue, other: &BoundValue| {
            own.kind() == TypeKind::Time
                && !matches!(other.kind(), TypeKind::Time | TypeKind::Any)
                && other.text_literal().is_none()
                || own.kind() == TypeKind::Blob
                    && matches!(other.kind(), TypeKind::Text | TypeKind::Integer)
                    && other.text_literal().is_none()
        };
        if is_strict && (clashes || needs_zone)
            || !self.has(Feature::Affinities)
                && !self.is_constraint
                && (is_odd(left, right) || is_odd(right, left))
        {
            return Err(refusal(
                &format!(
                    "a comparison between the types {} and {}",
                    type_name(left),
                    type_name(right)
                ),
                place,
            )
            .with_hint("cast one side"));
        }
        // MySQL converts a text that meets a number or a moment, whatever its collation.
        let are_texts = !self.has(Feature::TextsAsFloats)
            || kinds.iter().all(|kind| {
                !kind.is_numeric()
                    && !matches!(
                        kind,
                        TypeKind::Date | TypeKind::Timestamp | TypeKind::Instant
                    )
            })
            || [left, right]
                .iter()
                .any(|side| side.of.column_type.labels.is_some());
        // A collation that is named wins, and then that of a column. The left side goes first.
        let rank = |value: &BoundValue| {
            let own = &value.of.column_type;
            (
                value.of.is_collated,
                if self.has(Feature::ColumnCollations) {
                    value.of.affinity.is_some() || value.of.is_selected
                } else {
                    own.collation
                        .as_ref()
                        .is_some_and(|own| own.name != SERVER_COLLATION)
                        || matches!(own.kind, TypeKind::Opaque | TypeKind::Time)
                },
                own.collation
                    .as_ref()
                    .filter(|_| self.has(Feature::CollatedTexts))
                    .map(|own| collation_strength(value, own))
                    .filter(|strength| strength[1]),
                value.literal.is_none() && !self.has(Feature::ColumnCollations),
            )
        };
        let deciding = if rank(right) > rank(left) {
            right
        } else {
            left
        };
        let key = if self.is_constraint || !are_texts {
            None
        } else {
            self.collation_key(&deciding.of, is_order, place)?
        };
        let mut side = |own: &BoundValue, other: &BoundValue| {
            let value = if own.text_literal().is_some()
                && other.is_interval()
                && !self.has(Feature::Affinities)
            {
                self.cast(own.clone(), "interval", place)?.expr
            } else if other.literal.is_none() {
                self.adapted(own, &other.of, place)?
            } else {
                own.expr.clone()
            };
            let value = self.with_affinity(value, &own.of, &other.of);
            Ok::<_, Diagnostic>(self.keyed(value, key.clone()))
        };
        Ok([side(left, right)?, side(right, left)?])
    }

    pub(super) fn compare(
        &mut self,
        left: &BoundValue,
        comparison: Comparison,
        right: &BoundValue,
        place: &Place,
    ) -> Result<SqlExpr, Diagnostic> {
        let operands = self.operands(left, right, comparison.is_order(), place)?;
        if !self.is_constraint {
            return Ok(self.call(SqlFunction::Compare(comparison), operands));
        }
        let mut sides = Vec::from(self.as_numbers([left, right], comparison.is_order()));
        // Such a number has become a member of the enum.
        if sides
            .iter()
            .any(|side| side.of.column_type.labels.is_some())
        {
            sides.retain(|side| side.literal.is_none());
        }
        let common = self.common_type(&Vec::from_iter(&sides));
        let common =
            common.ok_or_else(|| refusal("a comparison between values of these types", place))?;
        let function = SqlFunction::CompareAs(comparison, self.add_type(&common));
        Ok(self.call(function, operands))
    }

    /// Rows compare from left to right.
    pub(super) fn compare_rows(
        &mut self,
        left: &[BoundValue],
        comparison: Comparison,
        right: &[BoundValue],
        place: &Place,
    ) -> Result<SqlExpr, Diagnostic> {
        let strict = match comparison {
            Comparison::LessOrEqual => Comparison::Less,
            Comparison::GreaterOrEqual => Comparison::Greater,
            other => other,
        };
        match (left, right) {
            ([left], [right]) => self.compare(left, comparison, right, place),
            ([left, left_rest @ ..], [right, right_rest @ ..])
                if left_rest.len() == right_rest.len() =>
            {
                let first = self.compare(left, strict, right, place)?;
                let rest = self.compare_rows(left_rest, comparison, right_rest, place)?;
                Ok(match comparison {
                    Comparison::Equal => SqlExpr::And(vec![first, rest]),
                    Comparison::NotEqual => SqlExpr::Or(vec![first, rest]),
                    _ => SqlExpr::Or(vec![
                        first,
                        SqlExpr::And(vec![
                            self.compare(left, Comparison::Equal, right, place)?,
                            rest,
                        ]),
                    ]),
                })
            }
            _ => Err(Diagnostic::error("the two sides differ in their number of values").at(place)),
        }
    }

    /// Equal, or both null.
    pub(super) fn same(
        &mut self,
        left: &BoundValue,
        right: &BoundValue,
        place: &Place,
    ) -> Result<SqlExpr, Diagnostic> {
        let equal = self.compare(left, Comparison::Equal, right, place)?;
        let nulls = [left, right].map(|side| self.call(SqlFunction::IsNull, [side.expr.clone()]));
        Ok(SqlExpr::Case(vec![
            equal,
            self.integer(1),
            SqlExpr::And(nulls.into()),
        ]))
    }

    /// Whether some row of the subquery compares so with the values.
    pub(super) fn compare_with_any(
        &mut self,
        values: &[BoundValue],
        comparison: Comparison,
        subquery: &BoundQuery,
        place: &Place,
    ) -> Result<SqlExpr, Diagnostic> {
        if values.len() != subquery.columns.len()
            || values.len() > 1 && comparison != Comparison::Equal
        {
            return Err(refusal(
                "this comparison with the rows of a subquery",
                place,
            ));
        }
        let mut join = Join::default();
        let mut own = Vec::new();
        let mut others = Vec::new();
        for (value, column) in values.iter().zip(self.join(subquery, &mut join)) {
            let [left, right] =
                self.operands(value, &column.value, comparison.is_order(), place)?;
            own.push(left);
            others.push(BoundValue::computed(right, TypeKind::Any));
        }
        let are_as_given = others
            .iter()
            .all(|other| matches!(other.expr, SqlExpr::Column(..)));
        Ok(SqlExpr::Any(
            comparison,
            own,
            if are_as_given {
                subquery.plan
            } else {
                self.project(join, others).plan
            },
        ))
    }

    pub(super) fn compare_with_list(
        &mut self,
        values: &[BoundValue],
        comparison: Comparison,
        items: &[ast::Expr],
        place: &Place,
    ) -> Result<SqlExpr, Diagnostic> {
        /// A longer list of constants is looked up, and not run through.
        const SHORT: usize = 8;
        let mut parts = Vec::new();
        for item in items {
            let mut row = self.row(item)?;
            // In SQLite the items of a list have no affinity and no collation of their own.
            if self.has(Feature::ColumnCollations) && values.len() == 1 {
                for value in &mut row {
                    value.of = ValueType::default();
                }
            }
            parts.push(self.compare_rows(values, comparison, &row, place)?);
        }
        let subject = parts
            .first()
            .and_then(|first| first.parts().first())
            .cloned();
        let constant = |part: &SqlExpr| match part {
            SqlExpr::Call(SqlFunction::Compare(_), sides)
                if Some(&sides[0]) == subject.as_ref()
                    && matches!(sides[1], SqlExpr::Constant(_)) =>
            {
                Some(vec![sides[1].clone()])
            }
            _ => None,
        };
        if parts.len() > SHORT
            && let Some(rows) = parts.iter().map(constant).collect()
        {
            let list = self.query.add_plan(SqlPlan::Values(rows));
            return Ok(SqlExpr::Any(comparison, Vec::from_iter(subject), list));
        }
        Ok(SqlExpr::Or(parts))
    }
}
