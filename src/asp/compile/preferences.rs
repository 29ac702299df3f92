//! The user's preferences, as program denials and weak constraints.

use itertools::Itertools;

use super::covers::Covers;
use super::names::{STEP_PREFIX, row_variables};
use super::translation::Translation;
use super::tree::{AspAtom, AspLiteral, AspRule, AspStatement, AspTerm, variables};
use super::{Annotation::Covered, Annotation::Fa, Annotation::Ta, Dialect};
use crate::base::{Diagnostic, Place, Result, Setting, message};
use crate::ir::{RowPreferences, RowRef, TableId};
use crate::repair::{CostLevel, Demand, ResolvedPreferences, Weight};
use crate::table::Cell;

impl Translation<'_> {
    /// Which repair beats which hangs on the rows, so the priorities are stated as what they demand of those.
    pub fn row_preferences(
        &mut self,
        preferences: &RowPreferences,
        demands: &[Demand],
    ) -> Result<()> {
        if !preferences.kept.is_empty() {
            self.require_data("`keep` names rows", &Place::named("keep", "keep"))?;
            self.section("Rows to keep");
        }
        for row in preferences.kept.iter().copied().sorted() {
            self.instance([], [AspLiteral::Holds(self.deletion(row))]);
        }
        if preferences.rankings.is_empty() {
            return Ok(());
        }
        self.section("Priorities, ground: each denial rules out repairs that another beats");
        for priority in preferences.rankings.iter().map(|own| &own.priority) {
            self.require_data("`prefer` ranks rows", &priority.stated.place)?;
            self.comment(format!("{}.", priority.stated.text));
        }
        let loses = self.names.helper("loses");
        let mut numbers = (0_u32..).map(|number| loses.of(&[AspTerm::Value(Cell::from(number))]));
        for demand in demands {
            let mut body = Vec::new();
            match demand {
                Demand::Deleted(row) => body.push(AspLiteral::Not(self.deletion(*row))),
                Demand::OneKept(sets) => {
                    for set in sets {
                        if let [only] = set[..] {
                            body.push(AspLiteral::Holds(self.deletion(only)));
                        } else if let Some(lost) = numbers.next() {
                            for &row in set {
                                self.instance(
                                    [lost.clone()],
                                    [AspLiteral::Holds(self.deletion(row))],
                                );
                            }
                            body.push(AspLiteral::Holds(lost));
                        }
                    }
                }
            }
            self.instance([], body);
        }
        Ok(())
    }

    fn deletion(&self, row: RowRef) -> AspAtom {
        Fa.of(row.table(), &AspTerm::values(&self.workspace.cells(row)))
    }

    pub fn preferences(
        &mut self,
        preferences: &ResolvedPreferences,
        covers: Option<&Covers>,
    ) -> Result<()> {
        let tables = 0..self.workspace.relations.len();
        if preferences.deletions_only || !preferences.protected.is_empty() {
            self.section("Forbidden changes");
        }
        for table in tables.clone() {
            let row = row_variables(self.workspace, table);
            let is_protected = preferences.protected.contains(&table);
            let forbidden = [
                (Fa, is_protected),
                (Ta, is_protected || preferences.deletions_only),
            ];
            for (change, _) in forbidden.iter().filter(|(_, is)| *is) {
                self.rule([], [AspLiteral::Holds(change.of(table, &row))]);
            }
        }
        let is_yes_no = self.query.map(|query| query.columns.is_empty());
        if !preferences.levels.is_empty()
            && matches!(
                (self.options.dialect, is_yes_no),
                (Dialect::Dlv, Some(true)) | (Dialect::Dlv2, Some(_))
            )
        {
            let cause = message![
                Setting::FewestChanges,
                " and ",
                Setting::Weights,
                format!(
                    ": {} ignores weak constraints when it answers this query",
                    self.options.dialect.solver()
                )
            ];
            return Err(Diagnostic::error(cause)
                .with_hint("compile without the query, or for clingo")
                .into());
        }
        for (level, priority) in preferences
            .levels
            .iter()
            .zip((1..=preferences.levels.len()).rev())
        {
            self.section(if matches!(level, CostLevel::Changes) {
                "Fewest changes"
            } else {
                "Least cost"
            });
            for table in tables.clone() {
                let row = row_variables(self.workspace, table);
                let (cost, lookup) = self.cost(level, table, &row)?;
                let covered = covers
                    .filter(|covers| covers.applies_to(table))
                    .map(|_| AspLiteral::Not(Covered.of(table, &row)));
                for (change, unless) in [(Fa, None), (Ta, covered)] {
                    let body = [AspLiteral::Holds(change.of(table, &row))]
                        .into_iter()
                        .chain(unless)
                        .chain(lookup.clone());
                    let identity = [AspTerm::Value(Cell::from(table as u32))]
                        .into_iter()
                        .chain(row.clone())
                        .collect();
                    self.weak_constraint(body.collect(), &cost, priority, identity);
                }
            }
        }
        Ok(())
    }

    fn weak_constraint(
        &mut self,
        mut body: Vec<AspLiteral>,
        cost: &AspTerm,
        priority: usize,
        identity: Vec<AspTerm>,
    ) {
        // DLV2 2.0 can charge nothing for a weak constraint with a negated atom.
        if self.options.dialect == Dialect::Dlv2 && body.len() > 1 {
            let paid = self
                .names
                .helper("paid")
                .of(&variables(identity.iter().chain([cost])));
            self.rule(
                [paid.clone()],
                std::mem::replace(&mut body, vec![AspLiteral::Holds(paid)]),
            );
        }
        self.statements.push(AspStatement::Weak {
            rule: AspRule::new([], body),
            cost: cost.clone(),
            priority,
            identity,
        });
    }

    /// The cost of changing the row, and the literal that finds it if it depends on a column.
    fn cost(
        &mut self,
        level: &CostLevel,
        table: TableId,
        row: &[AspTerm],
    ) -> Result<(AspTerm, Option<AspLiteral>)> {
        let dialect = self.options.dialect;
        let held = |cost: i64| {
            if dialect.integers().contains(&cost)
                && let Some(cell) = Cell::small(cost, 0)
            {
                return Ok(cell);
            }
            let solver = dialect.solver();
            let cause = format!(": a cost, made an integer, is {cost}, which {solver} cannot hold");
            let error = Diagnostic::error(message![Setting::Weights, cause]);
            Err(error.with_hint("round the weights, or use :rank"))
        };
        let CostLevel::Cost(weights) = level else {
            return Ok((AspTerm::Value(held(1)?), None));
        };
        let (column, costs) = match &weights.by_relation[table] {
            Weight::Fixed(cost) => return Ok((AspTerm::Value(held(*cost)?), None)),
            Weight::ByColumn(column, costs) => (*column, costs),
        };
        self.require_data(
            "a weight comes from a column",
            &Place::named("weight", &self.workspace.relations[table].name),
        )?;
        self.load_candidates()?;
        let lookup = self.names.helper("cost");
        self.remark(format!(
            "Ground: the cost of each value, times {} to make it an integer.",
            weights.unit
        ));
        for value in self.workspace.tables[table]
            .column(column)
            .collect::<indexmap::IndexSet<Cell>>()
        {
            self.instance(
                [lookup.of(&AspTerm::values(&[
                    value,
                    held(costs.get(&value).copied().unwrap_or(weights.unit))?,
                ]))],
                [],
            );
        }
        let cost = AspTerm::Var(format!("{}cost", STEP_PREFIX));
        Ok((
            cost.clone(),
            Some(AspLiteral::Holds(lookup.of(&[row[column].clone(), cost]))),
        ))
    }
}
