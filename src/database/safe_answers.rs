//! The answers that the safe rows give alone, as one statement. Every repair has them.

use std::collections::BTreeSet;

use super::conditions::SqlBindings;
use super::operands::SqlOperand;
use super::query_lookups::TouchedTuples;
use super::statement::{RowHome, StatementBuilder, all, exists, numbered};
use super::{Changes, Fetcher};
use crate::base::{Result, RunContext};
use crate::formats::{RemoteColumn, RemoteDatabase, RemoteTable, SqlStatement, ValueClass};
use crate::ir::{Atom, Expr, Query, QueryRule, TableId};
use crate::table::{Dictionary, RowCells};
use crate::value::{ColumnType, Value};

/// A query whose columns are `c0`, `c1` and so on.
pub(crate) struct SafeAnswers {
    pub statement: SqlStatement,
    classes: Vec<ValueClass>,
    remote: RemoteDatabase,
}

impl SafeAnswers {
    /// Each comes once, in any order.
    pub fn fetch(&self, context: &RunContext) -> Result<Vec<Vec<Value>>> {
        context.monitor().begin("matching the query");
        let kinds = self.classes.iter().map(|class| class.kind());
        let mut types = Vec::from_iter(kinds.map(ColumnType::of_kind).map(Some));
        types.resize(types.len().max(1), Some(ColumnType::default()));
        let (mut dictionary, mut batches) = (Dictionary::default(), Vec::new());
        self.remote.fetch(
            &self.statement,
            &types,
            &mut dictionary,
            context,
            &mut |batch| {
                context.spend(batch.rows as u64, "answers")?;
                batches.push(batch);
                Ok(())
            },
        )?;
        let mut rows = Vec::new();
        for batch in batches {
            let columns = &batch.columns[..self.classes.len()];
            rows.extend((0..batch.rows).map(|row| {
                Vec::from_iter(columns.iter().map(|cells| dictionary.value(cells[row])))
            }));
        }
        Ok(rows)
    }
}

struct QueryWriter<'a> {
    builder: StatementBuilder<'a>,
    fetcher: &'a Fetcher<'a>,
    changes: &'a Changes,
    touched: &'a TouchedTuples,
    /// The predicates so far, as tables. None for one that has no tuple from safe rows.
    predicates: Vec<Option<RemoteTable>>,
}

/// The sources, the conditions and the selected values of one rule.
type RuleSql = (Vec<String>, Vec<String>, Vec<SqlOperand>);

impl StatementBuilder<'_> {
    /// Whether the row with this alias is none of these, as far as the needed columns tell.
    pub(super) fn is_safe(
        &mut self,
        (table, alias): (&RemoteTable, &str),
        needed: &[usize],
        in_doubt: &[RowCells],
    ) -> Option<String> {
        let tuples = Vec::from_iter(
            in_doubt
                .iter()
                .map(|cells| RowCells::from_iter(needed.iter().map(|&column| cells[column]))),
        );
        (!tuples.is_empty()).then(|| {
            format!(
                "not ({})",
                self.is_among((table, alias), needed, &Vec::from_iter(&tuples))
            )
        })
    }
}

impl QueryWriter<'_> {
    fn predicate(&self, atom: &Atom) -> Option<usize> {
        atom.table.checked_sub(self.changes.given.len())
    }

    /// The outer none means that the rule has no exact form in SQL, and the inner one that it has no match.
    fn rule(&mut self, rule: &QueryRule) -> Option<Option<RuleSql>> {
        let mut bindings = SqlBindings::new(&rule.body);
        let (mut sources, mut conditions) = (Vec::new(), Vec::new());

        for atom in &rule.body.atoms {
            let alias = self.builder.alias();
            let table = match self.predicate(atom).map_or_else(
                || Err(self.builder.home(atom.table)),
                |own| Ok(self.predicates[own].as_ref()),
            ) {
                Ok(None) | Err(RowHome::Nowhere) => return Some(None),
                Err(RowHome::Memory) => return None,
                Ok(Some(table)) => table,
                Err(RowHome::Remote(table)) => {
                    let needed = self.fetcher.needed_columns(atom.table);
                    conditions.extend(self.builder.is_safe(
                        (table, &alias),
                        &needed,
                        &self.changes.given[atom.table],
                    ));
                    table
                }
            };
            sources.push(format!("{} {alias}", table.source));
            conditions.extend(self.builder.atom(
                atom,
                SqlOperand::of_row(table, &alias),
                false,
                &mut bindings,
            )?);
        }
        conditions.extend(self.builder.body_conditions(&mut bindings)?);
        for atom in &rule.negated {
            let predicate = self.predicate(atom)?;
            if let Some(table) = &self.predicates[predicate] {
                let alias = self.builder.alias();
                let tests = self.builder.atom(
                    atom,
                    SqlOperand::of_row(table, &alias),
                    false,
                    &mut bindings,
                )?;
                conditions.push(format!(
                    "not {}",
                    exists(&[format!("{} {alias}", table.source)], tests)
                ));
            }
            conditions.extend(self.is_untouched(atom, predicate, &bindings)?);
        }
        let operand = |&term| self.builder.operand(&Expr::Term(term), &bindings);
        let values = rule.head.terms.iter().map(operand);
        Some(Some((sources, conditions, values.collect::<Option<_>>()?)))
    }

    /// That the negated tuple is none that only some repairs may have. The inner none means that there is no such tuple.
    fn is_untouched(
        &mut self,
        atom: &Atom,
        predicate: usize,
        bindings: &SqlBindings,
    ) -> Option<Option<String>> {
        let dictionary = &self.builder.database.dictionary;
        let mut tuples = Vec::from_iter(&self.touched[predicate]);
        let (mut columns, mut positions) = (Vec::new(), Vec::new());
        for (position, &term) in atom.terms.iter().enumerate() {
            match self.builder.operand(&Expr::Term(term), bindings)? {
                SqlOperand::Constant(value) => {
                    tuples.retain(|tuple| dictionary.value(tuple[position]) == value)
                }
                SqlOperand::Typed(sql, class) => {
                    let column = RemoteColumn::of_expression(sql, class)?;
                    let dialect = &self.builder.remote.dialect;
                    tuples.retain(|tuple| {
                        dialect.may_hold(&column, &dictionary.value(tuple[position]))
                    });
                    columns.push(column);
                    positions.push(position);
                }
            }
        }
        let tuples =
            Vec::from_iter(tuples.iter().map(|tuple| {
                RowCells::from_iter(positions.iter().map(|&position| tuple[position]))
            }));
        let values = RemoteTable {
            source: String::new(),
            columns,
            is_loaded: false,
        };
        Some(
            self.builder
                .is_safe((&values, ""), &Vec::from_iter(0..positions.len()), &tuples),
        )
    }

    /// The union of a predicate's rules, and the classes of its columns.
    fn union(&mut self, rules: &[QueryRule]) -> Option<Option<(String, Vec<ValueClass>)>> {
        let mut parts = Vec::new();
        for rule in rules {
            parts.extend(self.rule(rule)?);
        }
        let column = |column: usize| {
            self.builder.unified(&Vec::from_iter(
                parts.iter().map(|(.., values)| values[column].clone()),
            ))
        };
        let (columns, classes): (Vec<Vec<String>>, Vec<ValueClass>) =
            (0..rules[0].head.terms.len())
                .map(column)
                .collect::<Option<_>>()?;
        let select = |(number, (sources, conditions, _)): (usize, RuleSql)| {
            let values = columns
                .iter()
                .map(|values| values[number].clone())
                .chain(columns.is_empty().then(|| "1".into()));
            let from = if sources.is_empty() {
                String::new()
            } else {
                format!(" from {}", sources.join(" cross join "))
            };
            format!(
                "select distinct {}{from} where {}",
                numbered(values),
                all(conditions)
            )
        };
        let selects = Vec::from_iter(parts.into_iter().enumerate().map(select));
        Some((!selects.is_empty()).then(|| (selects.join(" union "), classes)))
    }
}

impl Fetcher<'_> {
    /// The outer none means that the query has no exact form in SQL, and the inner one that the safe rows give no answer.
    fn safe_answers(
        &self,
        query: &Query,
        changes: &Changes,
        touched: &TouchedTuples,
    ) -> Option<Option<SafeAnswers>> {
        let mut writer = QueryWriter {
            builder: self.builder(),
            fetcher: self,
            changes,
            touched,
            predicates: vec![None; query.predicates.len()],
        };
        let mut definitions = Vec::new();
        for rules in &query.strata {
            let head = rules[0].head.table;
            if rules.iter().any(|rule| {
                rule.head.table != head || rule.body.atoms.iter().any(|atom| atom.table == head)
            }) {
                return None;
            }
            let Some((select, classes)) = writer.union(rules)? else {
                continue;
            };
            if head == query.answer {
                let with = if definitions.is_empty() {
                    String::new()
                } else {
                    format!("with {} ", definitions.join(", "))
                };
                return Some(Some(SafeAnswers {
                    statement: writer.builder.finish(with + &select),
                    classes,
                    remote: self.remote.clone(),
                }));
            }
            let source = format!("repairc_tuples_{head}");
            definitions.push(format!("{source} as ({select})"));
            let columns = classes
                .into_iter()
                .enumerate()
                .map(|(number, class)| RemoteColumn::named(format!("c{number}"), class));
            writer.predicates[head - changes.given.len()] = Some(RemoteTable {
                source,
                columns: columns.collect(),
                is_loaded: false,
            });
        }
        Some(None)
    }

    /// Fetches what the query needs in memory, and gives the statement for its other answers if there can be any.
    pub fn fetch_for_rules(
        &mut self,
        query: &Query,
        changes: &Changes,
    ) -> Result<Option<SafeAnswers>> {
        let atoms = query.rules().flat_map(|rule| &rule.body.atoms);
        let tables: BTreeSet<TableId> = atoms
            .map(|atom| atom.table)
            .filter(|&table| table < changes.given.len())
            .collect();
        let is_all_here = |fetcher: &Self| tables.iter().all(|&table| fetcher.is_whole(table));
        let nothing = Changes {
            given: vec![Vec::new(); changes.given.len()],
            candidates: Vec::new(),
        };
        if !is_all_here(self)
            && self
                .safe_answers(
                    query,
                    &nothing,
                    &vec![Default::default(); query.predicates.len()],
                )
                .is_some()
        {
            let touched = self.fetch_touching(query, changes)?;
            if !is_all_here(self)
                && let Some(answers) = self.safe_answers(query, changes, &touched)
            {
                return Ok(answers);
            }
        }
        let reason = format!(
            "the query recurs, or {} cannot answer it exactly",
            self.remote.dialect.product()
        );
        self.fetch_whole(tables, &reason).map(|()| None)
    }
}
