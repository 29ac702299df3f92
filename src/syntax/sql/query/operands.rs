//! How the types of two values meet in a comparison.

use super::value::TypedExpr;
use super::{SelectLowering, refusal};
use crate::ir::{ColumnType, Diagnostic, Expr, Place, SqlDialect, TypeKind};
use crate::syntax::caveats::Hazard;
use crate::syntax::value_parser::Affinity;

impl SelectLowering<'_> {
    /// Refuses a value whose database compares it in a way that we do not.
    pub(super) fn require_comparable(
        &self,
        value: &TypedExpr,
        is_order: bool,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let ColumnType {
            kind,
            dialect,
            declared,
            collation,
            ..
        } = &value.column_type;
        match collation {
            Some(name) if *dialect != SqlDialect::MySql || self.is_constraint => Err(refusal(
                &format!("a comparison under the collation {name}"),
                place,
            )),
            _ if is_order && *kind == TypeKind::Opaque => {
                Err(refusal(&format!("the order of the type {declared}"), place))
            }
            _ => Ok(()),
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
            let converts = match this.dialect {
                SqlDialect::Sqlite => {
                    Affinity::of(&this.declared) != Affinity::Numeric
                        && (that.has_bare_cells
                            || Affinity::of(&that.declared) == Affinity::Numeric
                                && that.kind != TypeKind::Text)
                }
                _ => this.kind == TypeKind::Text && that.has_bare_cells,
            };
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
