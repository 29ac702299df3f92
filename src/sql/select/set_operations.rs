//! `UNION`, `INTERSECT`, `EXCEPT`, `VALUES` and `WITH`.

use std::cmp::Ordering;

use sqlparser::ast;
use sqlparser::ast::{SetExpr, SetOperator, SetQuantifier};

use super::SelectUse;
use super::{Binder, BoundQuery, BoundValue, SelectScope};
use crate::base::{Diagnostic, break_if};
use crate::ir::{
    AggregateKind, Comparison, Join, SelectBlock, SetOperation, SqlAggregate, SqlExpr, SqlFunction,
    SqlPlan, same_name,
};
use crate::value::{Affinity, Feature, Operator, TypeKind, Value};

/// The terms and signs of an unbracketed chain of set operations, from left to right.
fn flatten<'a>(
    body: &'a SetExpr,
    terms: &mut Vec<&'a SetExpr>,
    signs: &mut Vec<(SetOperator, SetQuantifier)>,
) {
    let SetExpr::SetOperation {
        left,
        op,
        set_quantifier,
        right,
    } = body
    else {
        return terms.push(body);
    };
    flatten(left, terms, signs);
    signs.push((*op, *set_quantifier));
    flatten(right, terms, signs);
}

fn reads_any(part: &impl ast::Visit, queries: &[ast::Cte]) -> bool {
    ast::visit_relations(part, |table| {
        let [ast::ObjectNamePart::Identifier(only)] = &table.0[..] else {
            return break_if(false);
        };
        let has_name = |query: &ast::Cte| same_name(&only.value, &query.alias.name.value);
        break_if(queries.iter().any(has_name))
    })
    .is_break()
}

impl Binder<'_> {
    pub(super) fn body(&mut self, body: &SetExpr) -> Result<BoundQuery, Diagnostic> {
        let mut terms = Vec::new();
        let mut signs = Vec::new();
        match body {
            SetExpr::Select(select) => {
                return Ok(self.select(select, &[], SelectUse::Inner)?.query);
            }
            SetExpr::Query(query) => return self.subquery(query, false),
            SetExpr::Values(values) => return self.values(values),
            // SQLite gives INTERSECT no precedence.
            SetExpr::SetOperation { .. } if self.has(Feature::FlatJoins) => {
                flatten(body, &mut terms, &mut signs)
            }
            SetExpr::SetOperation {
                left,
                op,
                set_quantifier,
                right,
            } => (terms, signs) = (vec![&**left, &**right], vec![(*op, *set_quantifier)]),
            _ => {
                return Err(self.refuse(
                    &format!(
                        "{} as a query",
                        body.to_string().split(' ').next().unwrap_or_default()
                    ),
                    body,
                ));
            }
        }
        let mut result = self.body(terms[0])?;
        for (term, (sign, quantifier)) in terms[1..].iter().zip(signs) {
            let mut right = self.body(term)?;
            if matches!(
                quantifier,
                SetQuantifier::ByName | SetQuantifier::AllByName | SetQuantifier::DistinctByName
            ) {
                let mut names = Vec::from_iter(result.columns.iter().map(|(name, _)| name.clone()));
                for (name, _) in &right.columns {
                    if names.iter().all(|known| !same_name(known, name)) {
                        names.push(name.clone());
                    }
                }
                (result, right) = (self.by_name(&result, &names), self.by_name(&right, &names));
            }
            self.require_same_width(&result, &right, term)?;
            result = self.set_operation(
                [result, right],
                sign,
                matches!(quantifier, SetQuantifier::All | SetQuantifier::AllByName),
            )?;
        }
        Ok(result)
    }

    /// Its columns of these names, and null for those that it lacks.
    fn by_name(&mut self, query: &BoundQuery, names: &[String]) -> BoundQuery {
        let mut join = Join::default();
        let columns = self.join(query, &mut join);
        let null = BoundValue::computed(self.null(), TypeKind::Any);
        let value = |name: &String| {
            columns
                .iter()
                .find(|column| same_name(&column.name, name))
                .map_or(null.clone(), |column| column.value.clone())
        };
        let mut chosen = self.project(join, names.iter().map(value).collect());
        for ((own, _), name) in chosen.columns.iter_mut().zip(names) {
            own.clone_from(name);
        }
        chosen
    }

    fn require_same_width(
        &self,
        left: &BoundQuery,
        right: &BoundQuery,
        node: &SetExpr,
    ) -> Result<(), Diagnostic> {
        if left.columns.len() == right.columns.len() {
            return Ok(());
        }
        Err(
            Diagnostic::error("the sides of a set operation differ in their number of columns")
                .at(&self.place(node))
                .with_hint("select as many on each"),
        )
    }

    fn values(&mut self, values: &ast::Values) -> Result<BoundQuery, Diagnostic> {
        self.scopes.push(SelectScope {
            is_select: true,
            ..SelectScope::default()
        });
        let mut columns = vec![Vec::new(); values.rows.first().map_or(0, |row| row.content.len())];
        for row in &values.rows {
            if row.content.len() != columns.len() || columns.is_empty() {
                return Err(
                    Diagnostic::error("the rows of VALUES differ in their length")
                        .at(&self.place(values)),
                );
            }
            for (column, value) in columns.iter_mut().zip(&row.content) {
                column.push(self.value(value)?);
            }
        }
        self.scopes.pop();
        let mut named = Vec::new();
        let place = self.text.clone();
        for (column, number) in columns.iter_mut().zip(1..) {
            named.push((format!("column{number}"), self.unify(column, &place)?));
        }
        let row = |row: usize| columns.iter().map(|own| own[row].expr.clone()).collect();
        let rows = (0..values.rows.len()).map(row).collect();
        Ok(BoundQuery {
            plan: self.query.add_plan(SqlPlan::Values(rows)),
            columns: named,
            order: Vec::new(),
        })
    }

    /// The rows of both sides. With `tells_sides`, a last column is 0 on the left and 1 on the right.
    fn concatenation(
        &mut self,
        sides: &[BoundQuery; 2],
        tells_sides: bool,
    ) -> Result<BoundQuery, Diagnostic> {
        let mut joins = [Join::default(), Join::default()];
        let left = self.join(&sides[0], &mut joins[0]);
        let right = self.join(&sides[1], &mut joins[1]);
        let mut rows = [Vec::new(), Vec::new()];
        let mut columns = Vec::new();
        for (left, right) in left.into_iter().zip(right) {
            let mut pair = [left.value, right.value];
            for (side, query) in pair.iter_mut().zip(sides) {
                self.as_selected_constant(side, query);
            }
            let mut pair = pair.map(|side| self.without_labels(side));
            self.note_comparison(&pair[0], false, &pair[1]);
            let mut of = self.unify(&mut pair, &self.text.clone())?;
            if self.has(Feature::ColumnCollations) {
                // The first collation counts. The sides keep their affinity only if they agree on it.
                of = pair
                    .iter()
                    .find(|side| side.of.affinity.is_some() || side.of.is_collated)
                    .unwrap_or(&pair[0])
                    .of
                    .clone();
                of.affinity = of.affinity.map(|own| {
                    if pair[0].of.affinity == pair[1].of.affinity {
                        own
                    } else {
                        Affinity::None
                    }
                });
            }
            columns.push((left.name, of));
            for (row, value) in rows.iter_mut().zip(pair) {
                row.push(value);
            }
        }
        let mut parts = Vec::new();
        for ((join, mut row), side) in joins.into_iter().zip(rows).zip(0..) {
            if tells_sides {
                row.push(self.number(side.into(), true));
            }
            parts.push(self.project(join, row).plan);
        }
        Ok(BoundQuery {
            plan: self.query.add_plan(SqlPlan::Concatenation(parts)),
            columns,
            order: Vec::new(),
        })
    }

    /// A selected null or literal text takes the type of the other side.
    fn as_selected_constant(&self, value: &mut BoundValue, query: &BoundQuery) {
        if let (&SqlExpr::Column(_, column), SqlPlan::Select(block), false) = (
            &value.expr,
            &self.query.plans[query.plan],
            self.has(Feature::Affinities),
        ) && let SqlExpr::Constant(number) = block.values[column]
            && let SqlExpr::Literal(
                literal @ (Value::Null | Value::Text(_)),
                TypeKind::Any | TypeKind::Text,
            ) = &self.query.constants[number]
        {
            value.expr = SqlExpr::Constant(number);
            value.literal = Some(literal.clone()).filter(|literal| *literal != Value::Null);
        }
    }

    fn set_operation(
        &mut self,
        sides: [BoundQuery; 2],
        sign: SetOperator,
        keeps_copies: bool,
    ) -> Result<BoundQuery, Diagnostic> {
        let both = self.concatenation(&sides, sign != SetOperator::Union)?;
        if sign == SetOperator::Union && keeps_copies {
            return Ok(both);
        }
        let mut join = Join::default();
        let columns = self.join(&both, &mut join);
        let is_right = SqlExpr::Column(join.sources[0].slot, columns.len());
        let [zero, one] = [0, 1].map(|integer| self.integer(integer));
        let counts = [self.not(is_right.clone()), is_right].map(|filter| SqlAggregate {
            filter: Some(filter),
            ..SqlAggregate::new(AggregateKind::Count, one.clone())
        });
        let (mut group, mut values) = self.group_alike(
            &columns,
            if sign == SetOperator::Union {
                Vec::new()
            } else {
                counts.into()
            },
        )?;
        let [left, right] = [0, 1].map(|side| SqlExpr::Column(group.slot, side));
        let is_intersection = sign == SetOperator::Intersect;
        if keeps_copies {
            values.push(self.call(
                if is_intersection {
                    SqlFunction::Extreme(Ordering::Less)
                } else {
                    SqlFunction::Arithmetic(Operator::Subtract)
                },
                [left, right],
            ));
        } else if sign != SetOperator::Union {
            let on_left = self.call(
                SqlFunction::Compare(Comparison::Greater),
                [left, zero.clone()],
            );
            let on_right = self.call(
                SqlFunction::Compare(if is_intersection {
                    Comparison::Greater
                } else {
                    Comparison::Equal
                }),
                [right, zero],
            );
            group.having = Some(SqlExpr::And(vec![on_left, on_right]));
            group.set_operation = Some(if is_intersection {
                SetOperation::Intersect
            } else {
                SetOperation::Except
            });
        }
        let plan = self.select_plan(SelectBlock {
            join,
            group: Some(group),
            windows: None,
            values,
        });
        Ok(BoundQuery {
            plan: if keeps_copies {
                self.query.add_plan(SqlPlan::Repeat(plan, columns.len()))
            } else {
                plan
            },
            ..both
        })
    }

    pub(super) fn with(&mut self, with: &ast::With) -> Result<(), Diagnostic> {
        let sees_all_names = with.recursive || self.has(Feature::LenientSyntax);
        for (position, named) in with.cte_tables.iter().enumerate() {
            let name = &named.alias.name.value;
            // Here the name would stand for a table, and in the engine for the later query.
            let later = &with.cte_tables[position + 1..];
            if sees_all_names && reads_any(&*named.query, later) {
                return Err(self
                    .refuse("a named query that reads a later one", named)
                    .with_hint("write each one before those that read it"));
            }
            let mut query = match &*named.query.body {
                SetExpr::SetOperation {
                    left,
                    op: SetOperator::Union,
                    set_quantifier,
                    right,
                } if sees_all_names && reads_any(&**right, std::slice::from_ref(named)) => {
                    self.refuse_clauses(
                        &[
                            (
                                named.query.limit_clause.is_some(),
                                "LIMIT in a recursive query",
                            ),
                            (named.query.with.is_some(), "WITH inside a recursive query"),
                        ],
                        named,
                    )?;
                    self.recursion(
                        &named.alias,
                        [left, right],
                        *set_quantifier == SetQuantifier::All,
                    )?
                }
                _ => self.subquery(&named.query, false)?,
            };
            self.rename(query.columns.iter_mut().map(|(name, _)| name), &named.alias)?;
            self.query.plan_names.insert(query.plan, name.clone());
            self.named_queries.push((name.clone(), query));
        }
        Ok(())
    }

    fn recursion(
        &mut self,
        alias: &ast::TableAlias,
        [start, step]: [&SetExpr; 2],
        keeps_copies: bool,
    ) -> Result<BoundQuery, Diagnostic> {
        let first = self.body(start)?;
        let slot = self.new_slot();
        let mut latest = BoundQuery {
            plan: self.query.add_plan(SqlPlan::LatestRound(slot)),
            order: Vec::new(),
            ..first.clone()
        };
        self.rename(latest.columns.iter_mut().map(|(name, _)| name), alias)?;
        self.named_queries.push((alias.name.value.clone(), latest));
        let next = self.body(step)?;
        self.named_queries.pop();
        self.require_same_width(&first, &next, step)?;
        for (_, of) in first
            .columns
            .iter()
            .filter(|(_, of)| !keeps_copies && !of.column_type.dialect.has(Feature::CollatedTexts))
        {
            if self.collation_key(of, false, &self.place(step))?.is_some() {
                return Err(self.refuse("a recursive UNION under a collation", step));
            }
        }
        let distinct_width = (!keeps_copies).then_some(first.columns.len());
        Ok(BoundQuery {
            plan: self.query.add_plan(SqlPlan::Recursion {
                slot,
                start: first.plan,
                step: next.plan,
                distinct_width,
            }),
            order: Vec::new(),
            ..first
        })
    }
}
