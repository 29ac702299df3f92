//! Fetches the rows of a query that join with a row in doubt.
//!
//! Afterwards, in each repair, the answers are those among the fetched rows and those of the safe rows
//! alone. For that, a tuple of the query that is looked up or negated gets all its ways to be derived.

use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;

use super::Fetcher;
use super::lookups::{AtomLookup, Walk, bind};
use super::wanted::{Lookups, WantedRows};
use crate::base::Result;
use crate::engine::{AllInDoubt, Engine, MemoryEngine, Workspace};
use crate::ir::{Query, QueryRule, TableId};
use crate::table::{Cell, RowCells};
use crate::value::Value;

pub(super) const THE_QUERY: &str = "the query";

type Tuples = IndexSet<RowCells, foldhash::fast::FixedState>;

/// For each relation, the rows that not every repair leaves as they are.
#[derive(Default)]
pub(crate) struct Changes {
    pub given: Vec<Vec<RowCells>>,
    pub candidates: Vec<Vec<RowCells>>,
}

/// For each predicate of a query, the tuples that have a match with a row in doubt, or with another such tuple.
pub(super) type TouchedTuples = Vec<Tuples>;

fn blank(rule: &QueryRule) -> RowCells {
    RowCells::from_elem(Cell::NULL, rule.body.names.len())
}

impl Fetcher<'_> {
    /// Notes that all rows are wanted that start with these values, or with others that print the same.
    pub fn look_up_written(&mut self, table: TableId, values: &[Value]) {
        // Each value has two readings, so only a few narrow the search.
        const MAX_COLUMNS: usize = 6;
        let mut keys = vec![RowCells::new()];
        for value in values.iter().take(MAX_COLUMNS) {
            let dictionary = &mut self.database.dictionary;
            let plain = value.to_plain();
            let readings = [
                Some(dictionary.intern(value)),
                Some(dictionary.intern(&plain.as_ref().into())),
                dictionary.plain_number(&plain),
                plain.is_empty().then_some(Cell::NULL),
            ];
            let readings = IndexSet::<Cell>::from_iter(readings.into_iter().flatten());
            let longer = |(key, cell): (&RowCells, _)| key.iter().chain([cell]).copied().collect();
            let pairs = keys.iter().cartesian_product(&readings);
            keys = pairs.map(longer).collect();
        }
        let number = self
            .lookups
            .on(table, &Vec::from_iter(0..keys[0].len()), THE_QUERY);
        for key in keys {
            self.lookups.add(number, key);
        }
    }

    /// The fetched rows and the candidates, and each tuple that some of them give.
    fn with_all_tuples(&self, query: &Query, changes: &Changes) -> Result<Workspace> {
        let mut database = self.rows();
        for (relation, table) in database.relations.iter_mut().zip(&database.tables) {
            relation.given = table.len();
        }
        let mut workspace =
            Workspace::new(&database, Arc::new(MemoryEngine), self.context.renewed());
        for (table, candidates) in workspace.tables.iter_mut().zip(&changes.candidates) {
            for cells in candidates {
                table.insert(cells);
            }
        }
        let relations = workspace.relations.len();
        if query
            .rules()
            .flat_map(|rule| rule.body.atoms.iter().chain(&rule.negated))
            .any(|atom| atom.table >= relations)
        {
            MemoryEngine.evaluate(query, &AllInDoubt(&|_, _| true), &mut workspace)?;
        }
        Ok(workspace)
    }

    /// Fetches the rows of the matches that touch a row in doubt. The query must not recur.
    pub(super) fn fetch_touching(
        &mut self,
        query: &Query,
        changes: &Changes,
    ) -> Result<TouchedTuples> {
        let relations = self.database.relations.len();
        // Where no lookup follows another, the first round brings all that is needed.
        let takes_one_round = query.rules().all(|rule| {
            rule.negated.is_empty()
                && rule.body.atoms.len() <= 2
                && rule.body.atoms.iter().all(|atom| atom.table < relations)
        });
        loop {
            let mut workspace = self.with_all_tuples(query, changes)?;
            let mut touched = vec![Tuples::default(); query.predicates.len()];
            self.lookups.forget_from(relations);
            for rule in query.rules() {
                let heads = self.follow_changes(
                    rule,
                    (changes, &touched),
                    rule.head.table != query.answer,
                    &mut workspace,
                )?;
                touched[rule.head.table - relations].extend(heads);
            }
            self.follow_tuples(query, &mut workspace)?;
            if !self.fetch_lookups()? || takes_one_round {
                return Ok(touched);
            }
        }
    }

    /// Fetches the rows of each way to derive an answer that prints like these values.
    pub fn fetch_derivations(
        &mut self,
        query: &Query,
        values: &[Value],
        changes: &Changes,
    ) -> Result<()> {
        loop {
            self.lookups.forget_from(self.database.relations.len());
            self.look_up_written(
                query.answer,
                &values[..values.len().min(query.columns.len())],
            );
            let mut workspace = self.with_all_tuples(query, changes)?;
            self.follow_tuples(query, &mut workspace)?;
            if !self.fetch_lookups()? {
                return Ok(());
            }
        }
    }

    /// Walks the rule from each row in doubt and each touched tuple. Gives the heads of the matches if they are wanted.
    fn follow_changes(
        &mut self,
        rule: &QueryRule,
        (changes, touched): (&Changes, &TouchedTuples),
        wants_heads: bool,
        workspace: &mut Workspace,
    ) -> Result<Vec<RowCells>> {
        let mut heads = Vec::new();
        for (position, atom) in rule.body.atoms.iter().chain(&rule.negated).enumerate() {
            let starts: Vec<&RowCells> = match atom.table.checked_sub(changes.given.len()) {
                None => changes.given[atom.table]
                    .iter()
                    .chain(&changes.candidates[atom.table])
                    .collect(),
                Some(predicate) => touched[predicate].iter().collect(),
            };
            let walk = Walk::new(
                &rule.body,
                (atom.vars(), Some(position)),
                THE_QUERY,
                workspace,
                &mut self.lookups,
            );
            let walk = if wants_heads {
                walk
            } else {
                walk.without_matches()
            };
            let mut values = blank(rule);
            for cells in starts {
                if bind(atom, 0..cells.len(), cells, &mut values) {
                    walk.run(
                        &mut values,
                        workspace,
                        &mut self.lookups,
                        &mut |values, _| {
                            heads.extend(wants_heads.then(|| rule.head.cells(values).collect()))
                        },
                    )?;
                }
            }
        }
        Ok(heads)
    }

    /// Notes the lookups that derive each tuple that is looked up, or is negated in a match among the fetched rows.
    fn follow_tuples(&mut self, query: &Query, workspace: &mut Workspace) -> Result<()> {
        for rule in query.rules().filter(|rule| !rule.negated.is_empty()) {
            let all_bound = vec![true; rule.body.names.len()];
            let negated = Vec::from_iter(
                rule.negated
                    .iter()
                    .map(|atom| AtomLookup::new(atom, &all_bound, THE_QUERY, &mut self.lookups)),
            );
            MemoryEngine.for_each_match(
                &rule.body,
                &[],
                &|_, _| true,
                workspace,
                &mut |_, matched| {
                    for atom in &negated {
                        atom.note(&matched.values, &mut self.lookups);
                    }
                    Ok(())
                },
            )?;
        }
        loop {
            let wanted = self.lookups.take_open_from(workspace.relations.len());
            if wanted.is_empty() {
                return Ok(());
            }
            for WantedRows {
                table,
                columns,
                keys,
                ..
            } in wanted
            {
                for rule in query.rules().filter(|rule| rule.head.table == table) {
                    let known = columns
                        .iter()
                        .filter_map(|&column| rule.head.terms[column].as_var());
                    let walk = Walk::new(
                        &rule.body,
                        (known, None),
                        THE_QUERY,
                        workspace,
                        &mut self.lookups,
                    )
                    .without_matches();
                    let mut values = blank(rule);
                    for key in &keys {
                        if bind(&rule.head, columns.iter().copied(), key, &mut values) {
                            walk.run(
                                &mut values,
                                workspace,
                                &mut self.lookups,
                                &mut |_, _: &mut Lookups| (),
                            )?;
                        }
                    }
                }
            }
        }
    }
}
