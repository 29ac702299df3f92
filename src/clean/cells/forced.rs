//! Ends the violations for which no value is evident: by a null, a blank parent or a deletion, in that order.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeSet, VecDeque};

use indexmap::IndexSet;
use itertools::Itertools;
use smallvec::SmallVec;

use super::search::{CellSearch, Grounds, Reason, count_of};
use crate::base::{Diagnostic, Error, Result};
use crate::clean::edited::{EditedRow, Violation, WitnessRows};
use crate::ir::{Constraint, ConstraintKind, TableId, Term, key_columns};
use crate::table::Cell;

/// The ways to change a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Remedy {
    /// The value that a dependency has for a null.
    Determined,
    Spelling,
    Null,
    /// The cells that referred to it become null too.
    NullWithChildren,
}

impl Remedy {
    /// Those that change just one row, and hang on no vote.
    pub const HARMLESS: [Self; 2] = [Self::Spelling, Self::Null];
}

impl<'a> CellSearch<'a> {
    pub(super) fn constraint_of(&self, rule: usize) -> &'a Constraint {
        &self.instance.constraints[self.instance.rules[rule].constraint]
    }

    /// The rows with the least to say for them change first, which often ends the violations of the others.
    pub(super) fn force(&mut self, suspects: &BTreeSet<(EditedRow, usize)>) -> Result<()> {
        let mut ranked = Vec::new();
        for row in suspects
            .iter()
            .map(|&(row, _)| row)
            .collect::<BTreeSet<_>>()
        {
            let nulls = self.cells(row).iter().filter(|cell| cell.is_null()).count();
            ranked.push((
                self.instance.votes(row),
                Reverse((
                    self.blame.get(&row).map_or(0, |blame| blame.percent),
                    self.instance.violations(row)?.len(),
                    nulls,
                    row,
                )),
            ));
        }
        ranked.sort_unstable();
        let start = self.steps.len();
        let mut queue: VecDeque<EditedRow> = ranked
            .into_iter()
            .map(|(_, Reverse((.., row)))| row)
            .collect();
        let (preferences, workspace) = (&self.options.rows, &self.instance.workspace);
        if !preferences.is_empty() {
            // What the user knows comes before that.
            let kind = |row: &EditedRow| (row.table(), workspace.is_given(row.0));
            queue
                .make_contiguous()
                .sort_by(|left, right| match kind(left).cmp(&kind(right)) {
                    Ordering::Equal if workspace.is_given(left.0) => {
                        preferences.compare(right.0, left.0, &workspace.loaded)
                    }
                    order => order,
                });
        }
        while let Some(row) = queue.pop_front() {
            while let Some(violation) = self.next_breach(row)? {
                let mut rows = IndexSet::from([row]);
                rows.extend(&violation.rows);
                let rows = Vec::from_iter(rows);
                let remedies = [Remedy::Spelling, Remedy::Null, Remedy::NullWithChildren];
                if !self.mend(&rows, violation.rule, &remedies)? {
                    queue.extend(self.insert_or_delete(&rows, &violation)?);
                }
            }
        }
        if self.steps.len() == start {
            return Err(Diagnostic::error("a violation is left that no single row shows").into());
        }
        Ok(())
    }

    /// Dependencies come last, since another change may end their conflict. A row that leads its group has none.
    fn next_breach(&mut self, row: EditedRow) -> Result<Option<Violation>> {
        let dependencies = self.dependencies(row.table());
        let cells = self.cells(row);
        let (of_dependencies, others): (Vec<Violation>, Vec<Violation>) = self
            .instance
            .violations(row)?
            .into_iter()
            .partition(|violation| dependencies.iter().any(|own| own.rule == violation.rule));
        Ok(others.into_iter().next().or_else(|| {
            of_dependencies
                .into_iter()
                .find(|violation| self.instance.backing(violation.rule, &cells).is_outvoted())
        }))
    }

    /// The columns of the row that could end a violation of the rule. The one that the evidence
    /// blames comes first, and those that join or identify rows come last.
    fn columns_to_try(&mut self, row: EditedRow, rule: usize) -> SmallVec<[usize; 8]> {
        let table = row.table();
        if !self.rule_columns.contains_key(&(rule, table)) {
            self.rule_columns
                .insert((rule, table), self.rule_columns(rule, table));
        }
        let all = self.rule_columns[&(rule, table)].iter().copied();
        let mut columns = SmallVec::from_iter(all.filter(|&column| self.may_change(row, column)));
        let blamed = self.blame.get(&row).and_then(|blame| blame.column);
        columns.sort_by_key(|&column| blamed != Some(column));
        columns
    }

    /// As `columns_to_try`, for any row of the table.
    fn rule_columns(&self, rule: usize, table: TableId) -> Vec<usize> {
        let own = self.instance.rules[rule].rule;
        let occurrences = own.body.occurrences();
        let keys = key_columns(self.instance.constraints);
        let mut ranked = Vec::new();
        for atom in own.body.atoms.iter().filter(|atom| atom.table == table) {
            let columns = match &self.constraint_of(rule).kind {
                ConstraintKind::Reference(key) if !own.head.is_empty() => key.child.1.clone(),
                _ => own.relevant_columns(atom),
            };
            for column in columns {
                let is_join = matches!(atom.terms[column], Term::Var(var) if occurrences[var] > 1);
                ranked.push((is_join, keys.contains(&(table, column)), Reverse(column)));
            }
        }
        ranked.sort_unstable();
        let columns = ranked.into_iter().map(|(.., Reverse(column))| column);
        columns.unique().collect()
    }

    /// Changes one cell of one of the rows, so that it is in fewer violations of the rule and in no
    /// more of any other. False if no such change was found.
    pub(super) fn mend(
        &mut self,
        rows: &[EditedRow],
        rule: usize,
        remedies: &[Remedy],
    ) -> Result<bool> {
        let lacking = Reason {
            rule,
            evidence: Grounds::Lacking,
        };
        for &remedy in remedies {
            for &row in rows {
                for column in self.columns_to_try(row, rule) {
                    let change = match remedy {
                        Remedy::Determined => self.determined_value(row, column, rule)?,
                        Remedy::Spelling => self.spelled_value(row, column, rule)?,
                        Remedy::Null => self
                            .is_harmless(row, (column, Cell::NULL), rule)?
                            .then_some((Cell::NULL, lacking)),
                        Remedy::NullWithChildren => {
                            if self.empty_with_children(row, column, lacking)? {
                                return Ok(true);
                            }
                            None
                        }
                    };
                    if let Some((value, reason)) = change {
                        self.set_cell(row, column, value, reason);
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// Changes nothing unless all rows that referred to the cell can follow.
    fn empty_with_children(
        &mut self,
        row: EditedRow,
        column: usize,
        reason: Reason,
    ) -> Result<bool> {
        let Some(orphans) = self.orphans_if_it_helps(row, (column, Cell::NULL), reason.rule)?
        else {
            return Ok(false);
        };
        let start = self.steps.len();
        self.set_cell(row, column, Cell::NULL, reason);
        for violation in orphans {
            for &child in &violation.rows {
                if count_of(violation.rule, &self.instance.violations(child)?) > 0 {
                    self.mend(&[child], violation.rule, &[Remedy::Null])?;
                }
            }
            let has_followed = |child: &EditedRow| {
                self.histories
                    .get(child)
                    .is_some_and(|history| history.step > start)
            };
            let mut is_settled = violation.rows.iter().any(has_followed);
            for &child in &violation.rows {
                is_settled &= count_of(violation.rule, &self.instance.violations(child)?) == 0;
            }
            if !is_settled {
                self.undo_to(start);
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether a new value for one cell helps against the rule, and harms no other row.
    pub(super) fn is_harmless(
        &mut self,
        row: EditedRow,
        change: (usize, Cell),
        rule: usize,
    ) -> Result<bool> {
        Ok(self
            .orphans_if_it_helps(row, change, rule)?
            .is_some_and(|orphans| orphans.is_empty()))
    }

    /// The violations of the rows that would lose their parent, which no blank one may stand in for.
    fn orphans_if_it_helps(
        &mut self,
        row: EditedRow,
        (column, value): (usize, Cell),
        rule: usize,
    ) -> Result<Option<Vec<Violation>>> {
        let before = self.instance.violations(row)?;
        let place = self.place_with(row, column, value);
        let Some(effect) = self.effect_among(row, Some(place), WitnessRows::Given)? else {
            return Ok(None);
        };
        let dependencies = self.dependencies(row.table());
        let rules: BTreeSet<usize> = effect
            .violations
            .iter()
            .map(|violation| violation.rule)
            .collect();
        let is_no_worse = |own: usize| {
            count_of(own, &effect.violations) <= count_of(own, &before)
                && !dependencies
                    .iter()
                    .any(|dependency| dependency.rule == own && dependency.involves(column))
        };
        let helps = count_of(rule, &effect.violations) < count_of(rule, &before)
            && rules.into_iter().all(is_no_worse);
        Ok(helps.then_some(effect.orphans))
    }

    /// Inserts a witness if it can, as that loses nothing, and else deletes one of the rows. Gives the rows to look at next.
    fn insert_or_delete(
        &mut self,
        rows: &[EditedRow],
        violation: &Violation,
    ) -> Result<Vec<EditedRow>> {
        let options = self.options;
        for atom in self.instance.rules[violation.rule]
            .rule
            .head
            .iter()
            .filter(|atom| options.may_insert && !options.protection.covers_table(atom.table))
        {
            let place = self.instance.place_for(
                atom.table,
                &atom.cells(&violation.values).collect::<Vec<_>>(),
            );
            if self.instance.workspace.is_given(place) || !self.inserted.insert(place) {
                continue;
            }
            let row = self.instance.new_row(atom.table);
            let asks_for_rows = |search: &Self, own: &Violation| {
                !search.instance.rules[own.rule].head_atoms.is_empty()
            };
            if self
                .effect(row, Some(place))?
                .is_some_and(|effect| effect.violations.iter().all(|own| asks_for_rows(self, own)))
            {
                self.apply(row, Some(place)).rule = Some(violation.rule);
                return Ok(vec![row]);
            }
        }
        let Some((row, place)) = rows
            .iter()
            .filter(|row| {
                !options.protection.covers_table(row.table()) && !options.rows.kept.contains(&row.0)
            })
            .find_map(|&row| Some((row, self.instance.place(row)?)))
        else {
            let workspace = &self.instance.workspace;
            let shown: Vec<String> = rows
                .iter()
                .filter_map(|&row| Some(workspace.row(self.instance.place(row)?).to_string()))
                .collect();
            let error = Diagnostic::error(format!(
                "no repair of cells was found: `{}` stands in the way: {}",
                self.constraint_of(violation.rule).name(),
                shown.join(", ")
            ));
            return Err(Error::no_repair(
                error.with_hint("protect less, allow insertions, or mend these rows"),
            ));
        };
        self.apply(row, None).rule = Some(violation.rule);
        let orphans = self.instance.orphans(place, WitnessRows::All)?;
        Ok(orphans
            .into_iter()
            .flat_map(|violation| violation.rows)
            .collect())
    }
}
