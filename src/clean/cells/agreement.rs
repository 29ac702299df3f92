//! Writes the values that the dependencies single out.
//!
//! A value is *evident* if the explanations that give it have most of the weight, and it also leads a
//! plain vote. How often each column is wrong is estimated from all rows, so that a column with many
//! errors takes the blame before one with few.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use super::belief::{HANDICAP, PRIOR_ROWS, ln_sum};
use super::explanations::{AlikeRows, Explainer, Fault, RowExplanation};
use super::search::{
    Blame, CellSearch, ErrorRates, FunctionalDependency, Grounds, Reason, count_of,
};
use crate::base::Result;
use crate::clean::edited::EditedRow;
use crate::ir::TableId;
use crate::table::Cell;

/// The share of the weight that singles a value out.
pub(super) const EVIDENT: f64 = 0.8;
/// The chance that a spelling without a lead must have by its group alone.
const LIKELIER: f64 = 0.6;
/// Until the rows show otherwise, a left side is wrong this much less often than a right side.
const LEFT_SIDE_PRIOR: f64 = 0.05;

/// A value that the dependencies single out.
pub(super) struct Change {
    pub row: EditedRow,
    pub fault: Fault,
    evidence: Grounds,
}

/// Rows that are the same to all dependencies, and their explanations.
struct RowCase {
    rows: Vec<EditedRow>,
    explanations: Vec<RowExplanation>,
}

impl RowCase {
    fn table(&self) -> TableId {
        self.rows[0].table()
    }

    /// Each fault of each explanation, with the share of that in the weight.
    fn faults(&self, rates: &ErrorRates) -> impl Iterator<Item = (&Fault, f64)> + use<'_> {
        let ln_rate =
            |fault: &Fault| rates[&((self.table(), fault.column), fault.is_misspelling)].ln();
        let weights = Vec::from_iter(
            self.explanations
                .iter()
                .map(|own| own.ln_weight + own.faults.iter().map(ln_rate).sum::<f64>()),
        );
        let total = ln_sum(weights.iter().copied());
        let shares = weights
            .into_iter()
            .map(move |weight| (weight - total).exp());
        self.explanations
            .iter()
            .zip(shares)
            .flat_map(|(own, share)| own.faults.iter().map(move |fault| (fault, share)))
    }
}

impl CellSearch<'_> {
    /// False if no value was evident.
    pub(super) fn follow_agreement(
        &mut self,
        suspects: &BTreeSet<(EditedRow, usize)>,
    ) -> Result<bool> {
        self.ledger.forget_beliefs();
        self.blame.clear();
        let cases = self.cases(suspects)?;
        self.estimate_error_rates(&cases);
        // All are judged before any changes, so that the order of the rows does not matter.
        let mut changes = Vec::new();
        for case in &cases {
            for (fault, evidence) in self.judge(case) {
                changes.extend(case.rows.iter().map(|&row| Change {
                    row,
                    fault,
                    evidence,
                }));
            }
        }
        let start = self.steps.len();
        for Change {
            row,
            fault,
            evidence,
        } in self.without_corroborated(changes, suspects)
        {
            let is_untouched = !self.changed_columns(row).contains(&fault.column);
            if is_untouched
                && self.may_change(row, fault.column)
                && self.breaks_nothing_else(row, fault)?
            {
                let rule = fault.rule;
                self.set_cell(row, fault.column, fault.value, Reason { rule, evidence });
            }
        }
        Ok(self.steps.len() > start)
    }

    /// The rows that are outvoted, and those of a group whose leading value is likely wrong itself.
    fn cases(&mut self, suspects: &BTreeSet<(EditedRow, usize)>) -> Result<Vec<RowCase>> {
        let mut rows = BTreeSet::new();
        self.contested.clear();
        for &(row, rule) in suspects {
            let dependencies = self.dependencies(row.table());
            let Some(dependency) = dependencies.iter().find(|own| own.rule == rule) else {
                continue;
            };
            rows.insert(row);
            let (own, cells) = ((row.table(), dependency), self.cells(row));
            let group = (rule, dependency.key_in(&cells));
            if self.contested.contains_key(&group) {
                continue;
            }
            let likeliest = self.likeliest(own, &cells);
            let evident = likeliest
                .filter(|&(value, chance)| chance >= EVIDENT && self.has_lead(own, &cells, value));
            self.contested
                .insert(group, evident.map(|(value, _)| value));
            let leader = self
                .instance
                .group(rule, &cells)
                .and_then(|group| group.leaders().next());
            if likeliest
                .zip(leader)
                .is_some_and(|((likely, _), (leading, _))| likely != leading)
            {
                rows.extend(self.instance.rows_of_group(rule, &cells));
            }
        }
        let mut alike_rows = IndexMap::<_, Vec<EditedRow>>::new();
        for row in rows {
            let cells = self.cells(row);
            let dependencies = self.dependencies(row.table());
            let columns = dependencies
                .iter()
                .flat_map(|own| own.key.iter().chain([&own.dependent]));
            let read = Vec::from_iter(columns.map(|&column| cells[column]));
            alike_rows
                .entry((row.table(), read, self.instance.votes(row)))
                .or_default()
                .push(row);
        }
        let mut alike = AlikeRows::new();
        let mut cases = Vec::new();
        for rows in alike_rows.into_values() {
            self.instance.workspace.context.check_cancelled()?;
            let explanations = Explainer::new(self, &mut alike, rows[0]).explanations();
            cases.push(RowCase { rows, explanations });
        }
        Ok(cases)
    }

    /// The rates of a table are estimated once, while its errors are all there.
    fn estimate_error_rates(&mut self, cases: &[RowCase]) {
        const ROUNDS: usize = 25;
        const SAMPLE: usize = 2000;
        for cases in cases.chunk_by(|left, right| left.table() == right.table()) {
            let table = cases[0].table();
            if self.error_rates.keys().any(|((own, _), _)| *own == table) {
                continue;
            }
            // For each column: its errors before any is seen, the rows in which one would show, and its first rate.
            let mut columns = BTreeMap::<usize, [f64; 3]>::new();
            for dependency in self.dependencies(table).iter() {
                let (model, voters) = self.model(table, dependency);
                let left = dependency
                    .key
                    .iter()
                    .map(|&column| (column, LEFT_SIDE_PRIOR));
                for (column, prior) in left.chain([(dependency.dependent, 1.0)]) {
                    let own = [prior, voters + PRIOR_ROWS, prior * model.error_rate];
                    let known = columns.entry(column).or_insert(own);
                    *known = [0, 1, 2].map(|part| known[part].max(own[part]));
                }
            }
            let for_each_kind = |of_column: fn(&[f64; 3]) -> f64| -> ErrorRates {
                let kinds = |(&column, own)| {
                    [false, true].map(|kind| (((table, column), kind), of_column(own)))
                };
                columns.iter().flat_map(kinds).collect()
            };
            let mut rates = for_each_kind(|own| own[2]);
            let one_in = cases.len() / SAMPLE + 1;
            for round in 1..=ROUNDS {
                let mut errors = for_each_kind(|own| own[0]);
                for case in cases.iter().step_by(one_in) {
                    let rows =
                        one_in * case.rows.len() * self.instance.votes(case.rows[0]).rows as usize;
                    for (fault, share) in case.faults(&rates) {
                        *errors
                            .entry(((table, fault.column), fault.is_misspelling))
                            .or_default() += share * rows as f64;
                    }
                }
                for (((_, column), _), count) in &mut errors {
                    let [prior, rows, _] = columns[column];
                    *count = (*count / rows).min(0.5);
                    if prior == LEFT_SIDE_PRIOR && round < ROUNDS {
                        *count *= HANDICAP;
                    }
                }
                rates = errors;
            }
            self.error_rates.append(&mut rates);
        }
    }

    /// The evident changes. It also notes which cell is to blame, should no value be found for it.
    fn judge(&mut self, case: &RowCase) -> Vec<(Fault, Grounds)> {
        let (table, mut cells) = (case.table(), self.cells(case.rows[0]));
        let dependencies = self.dependencies(table);
        let mut by_value = IndexMap::<(usize, Cell), (Fault, f64)>::new();
        let mut by_column = BTreeMap::<usize, f64>::new();
        for (fault, share) in case.faults(&self.error_rates) {
            let (best, sum) = by_value
                .entry((fault.column, fault.value))
                .or_insert((*fault, 0.0));
            *sum += share;
            if fault.share > best.share {
                *best = *fault;
            }
            *by_column.entry(fault.column).or_default() += share;
        }
        let likeliest = by_column
            .into_iter()
            .max_by(|left, right| left.1.total_cmp(&right.1));
        let mut blame = Blame {
            column: likeliest
                .filter(|&(_, chance)| chance > 0.5)
                .map(|(column, _)| column),
            percent: likeliest.map_or(0, |(_, chance)| (100.0 * chance).round() as u32),
        };
        blame.column = self
            .placeholder_column(table, &dependencies, &cells)
            .or(blame.column);
        self.blame.extend(case.rows.iter().map(|&row| (row, blame)));

        let mut evident = Vec::new();
        by_value.retain(|&(_, value), (_, share)| !value.is_null() && *share >= EVIDENT);
        // A value may lead only in the group that another change puts the row in.
        while let Some(change) = by_value
            .values()
            .find_map(|&(fault, _)| self.grounds_for(fault, table, &cells))
        {
            by_value.shift_remove(&(change.0.column, change.0.value));
            cells[change.0.column] = change.0.value;
            evident.push(change);
        }
        evident
    }

    /// A left column whose value in this row determines nothing, though the others of its dependency do.
    fn placeholder_column(
        &mut self,
        table: TableId,
        dependencies: &[FunctionalDependency],
        cells: &[Cell],
    ) -> Option<usize> {
        for dependency in dependencies {
            if !self.instance.backing(dependency.rule, cells).is_contested() {
                continue;
            }
            let mut columns = dependency.key.iter().copied();
            if let Some(column) =
                columns.find(|&column| self.values((table, column)).is_placeholder(cells[column]))
            {
                return Some(column);
            }
            if let [column] = dependency.key[..]
                && self.model(table, dependency).0.mostly_holds()
                && self
                    .belief((table, dependency), cells, None)
                    .is_some_and(|belief| belief.is_scattered() && !belief.is_trusted())
            {
                return Some(column);
            }
        }
        None
    }

    /// The vote that the value leads, if there is one.
    fn grounds_for(
        &mut self,
        fault: Fault,
        table: TableId,
        cells: &[Cell],
    ) -> Option<(Fault, Grounds)> {
        let dependencies = self.dependencies(table);
        for dependency in dependencies
            .iter()
            .filter(|own| own.dependent == fault.column)
        {
            if self.has_lead((table, dependency), cells, fault.value) {
                let mut mended = cells.to_vec();
                mended[fault.column] = fault.value;
                let mut grounds = Grounds::Agreement;
                if self
                    .instance
                    .backing(dependency.rule, &mended)
                    .is_outvoted()
                {
                    // Each of two spellings explains the other as a slip. The whole group must tell which is.
                    let likeliest = self.likeliest((table, dependency), cells);
                    if likeliest
                        .is_none_or(|(value, chance)| value != fault.value || chance < LIKELIER)
                    {
                        continue;
                    }
                    grounds = Grounds::Misspelling;
                }
                return Some((
                    Fault {
                        rule: dependency.rule,
                        ..fault
                    },
                    grounds,
                ));
            }
        }
        let dependency = dependencies.iter().find(|own| own.rule == fault.rule)?;
        let [left, right] =
            [fault.column, dependency.dependent].map(|column| self.values((table, column)));
        // Where many rows have a left side of their own, the true one may be in no other row.
        let is_among_the_known =
            left.lone_share <= 0.15 || 10 * right.variety() >= 9 * left.variety();
        let is_led =
            fault.share >= 0.75 && left.count(fault.value) > 1 && !left.is_placeholder(fault.value);
        (is_led && is_among_the_known).then_some((fault, Grounds::Agreement))
    }

    /// Whether the change leaves all constraints but the dependencies no worse off.
    fn breaks_nothing_else(&mut self, row: EditedRow, fault: Fault) -> Result<bool> {
        let before = self.instance.violations(row)?;
        let place = self.place_with(row, fault.column, fault.value);
        let dependencies = self.dependencies(row.table());
        Ok(self.effect(row, Some(place))?.is_some_and(|effect| {
            let is_no_worse = |rule: usize| {
                dependencies.iter().any(|own| own.rule == rule)
                    || count_of(rule, &effect.violations) <= count_of(rule, &before)
            };
            let mut rules = effect.violations.iter().map(|violation| violation.rule);
            effect.orphans.is_empty() && rules.all(is_no_worse)
        }))
    }
}
