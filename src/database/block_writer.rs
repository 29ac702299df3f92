//! Writes the values, conditions and aggregates of one `SELECT` as SQL, where that is exact.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::operands::SqlOperand;
use super::statement::{StatementBuilder, all, any};
use crate::base::Place;
use crate::engine::PartialValue;
use crate::formats::{Digits, RemoteTable, ValueClass};
use crate::ir::{
    AggregateKind, Atom, Body, Comparison, Condition, Expr, QueryRule, Slot, SqlAggregate, SqlExpr,
    SqlFunction, SqlQuery, TableId, Term,
};
use crate::sql::{Calculator, Scalar};
use crate::value::{ColumnType, Like, TypeKind, Value, iso_text};

pub(super) struct BlockWriter<'a> {
    pub builder: StatementBuilder<'a>,
    pub query: &'a SqlQuery,
    pub calculator: Calculator<'a>,
    /// The relation, the table and the alias of each source.
    pub sources: BTreeMap<Slot, (TableId, &'a RemoteTable, String)>,
}

impl<'a> BlockWriter<'a> {
    fn constant(&self, value: &'a SqlExpr) -> Option<Scalar<'a>> {
        match value {
            SqlExpr::Literal(value, kind) => Some(Scalar::of_value(value, *kind)),
            &SqlExpr::Constant(number) => self.constant(&self.query.constants[number]),
            SqlExpr::Call(SqlFunction::Key(_) | SqlFunction::Compare(_) | SqlFunction::Not, _) => {
                None
            }
            SqlExpr::Call(function, parts) => Some(
                self.calculator.apply(
                    function,
                    &parts
                        .iter()
                        .map(|part| self.constant(part))
                        .collect::<Option<Vec<_>>>()?,
                ),
            ),
            _ => None,
        }
    }

    pub fn column_type(&self, slot: Slot, column: usize) -> &'a ColumnType {
        &self.builder.database.relations[self.sources[&slot].0].types[column]
    }

    /// The value, and whether it is an integer. `beside` is the class of what it is compared with.
    fn value(&self, value: &'a SqlExpr, beside: Option<ValueClass>) -> Option<(SqlOperand, bool)> {
        if let Some(constant) = self.constant(value) {
            let is_integer = matches!(constant, Scalar::Integer(_));
            let constant = match (&constant, beside) {
                (&Scalar::Moment(moment, own), Some(ValueClass::Of(kind)))
                    if own == kind || own != TypeKind::Instant && kind != TypeKind::Instant =>
                {
                    let is_exact = kind == TypeKind::Timestamp
                        || own == kind
                        || kind == TypeKind::Date && moment == moment.date().into();
                    if !is_exact {
                        return None;
                    }
                    Value::Text(iso_text(moment, kind)?)
                }
                (Scalar::Text(_) | Scalar::NewText(_), Some(ValueClass::Of(kind)))
                    if kind.is_temporal() =>
                {
                    return None;
                }
                (
                    Scalar::Null
                    | Scalar::Integer(_)
                    | Scalar::Decimal(..)
                    | Scalar::Text(_)
                    | Scalar::NewText(_),
                    _,
                )
                | (Scalar::Float(_), Some(ValueClass::Of(TypeKind::Float))) => {
                    constant.to_value(self.query.dialect).ok()?
                }
                _ => return None,
            };
            return Some((SqlOperand::Constant(constant), is_integer));
        }
        match value {
            &SqlExpr::Column(slot, column) => {
                let (_, table, alias) = self.sources.get(&slot)?;
                Some((
                    SqlOperand::of_column(&table.columns[column], alias),
                    self.column_type(slot, column).kind == TypeKind::Integer,
                ))
            }
            SqlExpr::Call(SqlFunction::ToExact, parts) => {
                Some((self.value(&parts[0], beside)?.0, false))
            }
            SqlExpr::Call(SqlFunction::Arithmetic(operator), parts) => {
                let [(left, is_integer), (right, is_too)] =
                    [self.value(&parts[0], None)?, self.value(&parts[1], None)?];
                Some((
                    self.builder.arithmetic(*operator, [left, right])?,
                    is_integer && is_too,
                ))
            }
            SqlExpr::Case(parts) => {
                let results = parts.iter().skip(1).step_by(2).chain(parts.last());
                let results = results.map(|part| self.value(part, None));
                let (results, are_integers): (Vec<_>, Vec<_>) = results.collect::<Option<_>>()?;
                let mut kinds = results
                    .iter()
                    .zip(are_integers)
                    .filter(|(own, _)| !matches!(own, SqlOperand::Constant(Value::Null)))
                    .map(|(_, is_integer)| is_integer);
                let is_integer = kinds
                    .next()
                    .filter(|&first| kinds.all(|other| other == first))?;
                let (results, class) = self.builder.unified(&results)?;
                let branch = |(pair, result): (&'a [SqlExpr], &String)| {
                    Some(format!("when {} then {result}", self.condition(&pair[0])?))
                };
                let branches = parts.chunks_exact(2).zip(&results).map(branch);
                let branches = branches.collect::<Option<Vec<_>>>()?;
                Some((
                    SqlOperand::Typed(
                        format!("(case {} else {} end)", branches.join(" "), results.last()?),
                        class,
                    ),
                    is_integer,
                ))
            }
            _ => None,
        }
    }

    pub fn condition(&self, condition: &'a SqlExpr) -> Option<String> {
        let each = |parts: &'a [SqlExpr]| -> Option<Vec<_>> {
            parts.iter().map(|part| self.condition(part)).collect()
        };
        match condition {
            SqlExpr::And(parts) => each(parts).map(all),
            SqlExpr::Or(parts) => each(parts).map(any),
            SqlExpr::Call(SqlFunction::Not, parts) => {
                Some(format!("not ({})", self.condition(&parts[0])?))
            }
            SqlExpr::Call(SqlFunction::IsNull, parts) => {
                Some(self.value(&parts[0], None)?.0.is_null(true))
            }
            SqlExpr::Call(SqlFunction::Compare(comparison), sides) => {
                let class = sides
                    .iter()
                    .find_map(|side| match self.value(side, None)?.0 {
                        SqlOperand::Typed(_, class) => Some(class),
                        SqlOperand::Constant(_) => None,
                    });
                let (left, _) = self.value(&sides[0], class)?;
                let (right, _) = self.value(&sides[1], class)?;
                self.builder.comparison(*comparison, [left, right])
            }
            SqlExpr::Call(SqlFunction::Like(case), parts) if parts.len() == 2 => {
                let pattern = Like::new(
                    self.constant(&parts[1])?.as_text()?,
                    self.calculator.like_escape(None),
                    *case,
                )?;
                self.builder
                    .like(self.value(&parts[0], None)?.0, &pattern, true)
            }
            _ => match self.value(condition, None)?.0 {
                SqlOperand::Typed(sql, ValueClass::Of(TypeKind::Boolean)) => Some(sql),
                _ => None,
            },
        }
    }

    /// The count and the value that the database gives for the aggregate, and the type of that value.
    pub fn partial(
        &self,
        aggregate: &'a SqlAggregate,
    ) -> Option<(PartialValue, [String; 2], ColumnType)> {
        let SqlAggregate {
            kind,
            arguments,
            distinct: None,
            filter: None,
            ..
        } = aggregate
        else {
            return None;
        };
        let (operand, is_integer) = self.value(&arguments[0], None)?;
        let (sql, class) = self.builder.unified(std::slice::from_ref(&operand))?;
        let number = ColumnType::of_kind(TypeKind::Decimal);
        let (partial, value, own_type) = match (kind, &arguments[0]) {
            (AggregateKind::Count, _) => (PartialValue::Nothing, "0".into(), number),
            (AggregateKind::Sum | AggregateKind::Average, _) => {
                // Spark allows a sum ten more digits than its terms.
                let (term, digits) = self.builder.widened(&operand, |digits| Digits {
                    whole: digits.whole + 10,
                    ..digits
                })?;
                (
                    PartialValue::Sum((!is_integer).then_some(digits.scale.try_into().ok()?)),
                    format!("sum({term})"),
                    number,
                )
            }
            (AggregateKind::Extreme(side), &SqlExpr::Column(slot, column))
                if !matches!(
                    class,
                    ValueClass::Of(TypeKind::Boolean | TypeKind::Uuid | TypeKind::Blob)
                ) =>
            {
                let order = if class == ValueClass::TEXT {
                    self.builder.remote.dialect.bytewise()
                } else {
                    ""
                };
                let value = format!(
                    "{}({}{order})",
                    if *side == Ordering::Less {
                        "min"
                    } else {
                        "max"
                    },
                    sql[0]
                );
                (
                    PartialValue::Extreme((self.sources[&slot].0, column)),
                    value,
                    self.column_type(slot, column).clone(),
                )
            }
            _ => return None,
        };
        Some((partial, [format!("count({})", sql[0]), value], own_type))
    }

    /// The join as a rule that has at least its matches.
    pub fn as_rule(&self, tested: &[&SqlExpr], head: TableId) -> QueryRule {
        let mut body = Body::new(&Place::named("query", ""));
        let mut vars = BTreeMap::new();
        for (&slot, (table, remote, _)) in &self.sources {
            let terms = (0..remote.columns.len())
                .map(|column| Term::Var(*vars.entry((slot, column)).or_insert(body.new_var("_"))));
            let atom = Atom {
                table: *table,
                terms: terms.collect(),
            };
            body.atoms.push(atom);
        }
        for condition in tested {
            if let SqlExpr::Call(SqlFunction::Compare(Comparison::Equal), sides) = condition
                && let [
                    SqlExpr::Column(slot, column),
                    SqlExpr::Column(other_slot, other),
                ] = sides[..]
            {
                body.conditions.push(Condition::Compare(
                    Comparison::Equal,
                    Expr::var(vars[&(slot, column)]),
                    Expr::var(vars[&(other_slot, other)]),
                ));
            }
        }
        body.merge_equal_variables();
        QueryRule {
            head: Atom {
                table: head,
                terms: Vec::new(),
            },
            body,
            negated: Vec::new(),
        }
    }
}
