//! How the types of two values meet in a comparison.

use super::value::{SqlLiteral, TypedExpr};
use super::{SelectLowering, refusal};
use crate::ir::{Affinity, Diagnostic, Expr, Place, SqlDialect, TypeKind};
use crate::syntax::caveats::Hazard;
use crate::syntax::equality::has_loose_equality;
use crate::syntax::temporal::has_offset;

impl SelectLowering<'_> {
    /// Refuses a value whose database compares it in a way that we do not.
    pub(super) fn require_comparable(
        &mut self,
        value: &TypedExpr,
        is_order: bool,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let own = &value.column_type;
        let is_mysql = own.dialect == SqlDialect::MySql;
        let has_other_order = own.collation.is_some()
            || self
                .catalog
                .server
                .as_ref()
                .is_some_and(|server| !server.orders_bytewise());
        self.may_differ |= has_loose_equality(own)
            || is_order
                && has_other_order
                && matches!(own.kind, TypeKind::Text | TypeKind::PaddedText);
        if is_order && is_mysql && own.kind == TypeKind::Time {
            self.hazards.extend(
                value
                    .sources
                    .iter()
                    .map(|&source| (Hazard::LongTime(source), place.clone())),
            );
        }
        match own.loose_collation() {
            Some(name) if !is_mysql => Err(refusal(
                &format!("a comparison under the collation {name}"),
                place,
            )),
            _ if is_order && own.kind == TypeKind::Opaque => Err(refusal(
                &format!("the order of the type {}", own.declared),
                place,
            )),
            _ => Ok(()),
        }
    }

    /// The literal as the column would hold a value that equals it.
    fn literal_for(
        &mut self,
        literal: SqlLiteral,
        own: &TypedExpr,
        other: &TypedExpr,
        place: &Place,
    ) -> Result<SqlLiteral, Diagnostic> {
        let column = &other.column_type;
        match (&literal, &column.labels) {
            (SqlLiteral::Number(digits), Some(labels)) if column.dialect == SqlDialect::MySql => {
                let member = digits
                    .parse::<usize>()
                    .ok()
                    .and_then(|number| labels.get(number.checked_sub(1)?));
                member.cloned().map(SqlLiteral::Text).ok_or_else(|| {
                    refusal(
                        "a number that is the position of no member of the enum",
                        place,
                    )
                })
            }
            (SqlLiteral::Text(text), _)
                if column.kind == TypeKind::Instant
                    && column.has_local_zone
                    && !has_offset(text) =>
            {
                Err(refusal(
                    "a timestamp without an offset, in a database whose time zone is not UTC,",
                    place,
                )
                .with_hint("write its offset, as in '2024-03-01 00:00+01'"))
            }
            // A literal without a type of its own becomes a date, and loses its time.
            (SqlLiteral::Text(text), _)
                if column.kind == TypeKind::Date
                    && column.dialect == SqlDialect::Postgres
                    && own.column_type.kind == TypeKind::Text
                    && let Some((start, _)) = text.split_once(':') =>
            {
                Ok(SqlLiteral::Text(
                    start
                        .trim_end_matches(|c: char| c.is_ascii_digit())
                        .trim_end_matches(['T', ' '])
                        .into(),
                ))
            }
            (SqlLiteral::Text(text), _)
                if column.kind == TypeKind::Opaque && has_loose_equality(column) =>
            {
                self.hazards.extend(
                    other.sources.iter().map(|&source| {
                        (Hazard::OtherSpelling(source, text.clone()), place.clone())
                    }),
                );
                Ok(literal)
            }
            _ => Ok(literal),
        }
    }

    /// The two values as they are compared.
    pub(super) fn operands(
        &mut self,
        mut sides: [TypedExpr; 2],
        is_order: bool,
        place: &Place,
    ) -> Result<[Expr; 2], Diagnostic> {
        for (own, other) in [(0, 1), (1, 0)] {
            self.require_comparable(&sides[own], is_order, place)?;
            if let (Some(literal), None) = (sides[own].literal.clone(), &sides[other].literal) {
                let column_type = sides[other].column_type.clone();
                let literal = self.literal_for(literal, &sides[own], &sides[other], place)?;
                // SQLite converts a literal only for a column.
                if self.dialect != SqlDialect::Sqlite || !sides[other].sources.is_empty() {
                    sides[own] = TypedExpr {
                        literal: None,
                        ..self.constant(literal, &column_type, place)?
                    };
                }
                return self
                    .require_comparable(&sides[other], is_order, place)
                    .map(|()| sides.map(|side| side.expr));
            }
        }
        for (own, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
            let this = &own.column_type;
            let that = &other.column_type;
            let converts = this.dialect == SqlDialect::Sqlite
                && this.declared.affinity != Affinity::Numeric
                && (that.has_bare_cells && this.kind != TypeKind::Text
                    || !that.has_bare_cells
                        && that.declared.affinity == Affinity::Numeric
                        && that.kind != TypeKind::Text);
            let clashes = match this.dialect {
                SqlDialect::Sqlite => {
                    this.kind == TypeKind::Text
                        && that.kind.is_numeric()
                        && other.sources.is_empty()
                }
                _ => {
                    this.kind.is_numeric() && that.kind == TypeKind::Text
                        || this.kind.is_temporal()
                            && that.kind.is_temporal()
                            && this.kind != that.kind
                }
            };
            if clashes && other.literal.is_none() {
                let what = format!(
                    "a comparison between the types {:?} and {:?}",
                    this.kind, that.kind
                );
                return Err(refusal(&what.to_lowercase(), place));
            }
            let sources = own.sources.iter().filter(|_| converts);
            self.hazards
                .extend(sources.map(|&source| (Hazard::NumericText(source), place.clone())));
        }
        Ok(sides.map(|side| side.expr))
    }
}
