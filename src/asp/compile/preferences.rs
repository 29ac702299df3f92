//! The user's preferences, as program denials and weak constraints.

use super::covers::Covers;
use super::names::{STEP_PREFIX, row_variables};
use super::translation::Translation;
use super::tree::{AspLiteral, AspRule, AspStatement, AspTerm, variables};
use super::{Annotation::Covered, Annotation::Fa, Annotation::Ta, Dialect};
use crate::base::{Diagnostic, Place, Result, Setting, message};
use crate::ir::TableId;
use crate::repair::{CostLevel, ResolvedPreferences, Weight};
use crate::table::Cell;

impl Translation<'_> {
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
