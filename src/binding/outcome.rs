//! What a command gives.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, anyhow};

use super::request::Request;
use crate::api::{Dataset, RepairIterator};
use crate::clean::{CellChange, Fix};
use crate::formats::{CHANGE_COLUMNS, ColumnForm, SqlStatement, TypedTable};
use crate::ir::{Repair, RowRef};
use crate::present::{change_lines, changes_as_csv, check_as_junit, check_as_sarif};
use crate::repair::{BaselineCounts, Check, ConstraintCount};
use crate::value::{Row, TypeKind, Value};

pub enum Outcome {
    Violations(Violations),
    /// Shares are a last column of texts such as `1/3`.
    Answers {
        table: TypedTable,
        is_complete: bool,
        more_possible: Option<bool>,
        tie_decided: bool,
    },
    /// Its digits.
    Count(String),
    Repairs(RepairStream),
    Fix(FixResult),
    Query(LazyTable),
    /// What the command would print, after the name of each format.
    Printed(Vec<(&'static str, String)>),
}

/// Rows that stay in a lent session.
pub struct LazyTable {
    pub statement: SqlStatement,
    /// The names that the columns of its result are to get.
    pub columns: Vec<String>,
}

/// A given row, and where it was read.
pub struct PlacedRow {
    pub row: Row,
    pub origin: Option<String>,
    /// For it and each of its duplicates in a frame, that frame's name and the position there.
    pub positions: Vec<(String, u32)>,
}

pub struct ListedViolation {
    pub constraint: String,
    pub rows: Vec<PlacedRow>,
    pub severity: &'static str,
    /// False if a baseline knows it.
    pub is_new: bool,
}

#[derive(Clone)]
pub struct Violations {
    pub(super) dataset: Dataset,
    pub(super) check: Arc<Check>,
}

impl Violations {
    pub fn counts(&self) -> Vec<ConstraintCount> {
        self.check.counts()
    }

    pub fn rows_in_violation(&self) -> usize {
        self.check.rows_in_violation()
    }

    pub fn unchecked(&self) -> Vec<String> {
        self.dataset.left_open()
    }

    pub fn is_consistent(&self) -> bool {
        self.check.is_consistent()
    }

    pub fn passes(&self) -> bool {
        self.check.passes()
    }

    pub fn baseline_counts(&self) -> Option<BaselineCounts> {
        self.check.baseline_counts()
    }

    pub fn junit(&self, limit: usize) -> String {
        check_as_junit(&self.check, &self.unchecked(), limit)
    }

    pub fn sarif(&self, limit: usize) -> String {
        check_as_sarif(&self.check, &self.unchecked(), limit)
    }

    pub fn rows_checked(&self) -> usize {
        self.check.rows_checked()
    }

    pub fn has_constraints(&self) -> bool {
        self.dataset.has_constraints()
    }

    /// As `listed`, with a line for each row, and for each of its copies in a frame.
    pub fn table(&self, limit: usize) -> TypedTable {
        const COLUMNS: [(&str, TypeKind); 8] = [
            ("violation", TypeKind::Integer),
            ("constraint", TypeKind::Text),
            ("relation", TypeKind::Text),
            ("position", TypeKind::Integer),
            ("origin", TypeKind::Text),
            ("row", TypeKind::Text),
            ("severity", TypeKind::Text),
            ("new", TypeKind::Boolean),
        ];
        let mut lines = Vec::new();
        for (violation, number) in self.listed(limit).into_iter().zip(1..) {
            let ListedViolation {
                constraint,
                mut rows,
                severity,
                is_new,
            } = violation;
            rows.dedup_by(|later, earlier| later.row == earlier.row && !later.positions.is_empty());
            for PlacedRow {
                row,
                origin,
                positions,
            } in rows
            {
                let mut places = Vec::from_iter(positions.iter().map(|(frame, at)| {
                    (i64::from(*at).into(), Value::Text(format!("{frame}:{at}")))
                }));
                places.extend(
                    places
                        .is_empty()
                        .then(|| (Value::Null, origin.map_or(Value::Null, Value::Text))),
                );
                lines.extend(places.into_iter().map(|(position, origin)| {
                    [
                        number.into(),
                        constraint.as_str().into(),
                        row.relation.as_str().into(),
                        position,
                        origin,
                        Value::Text(row.to_string()),
                        severity.into(),
                        i64::from(is_new).into(),
                    ]
                }));
            }
        }
        let mut table = TypedTable::new(lines.len());
        for (column, (name, kind)) in COLUMNS.into_iter().enumerate() {
            table.push(
                name,
                &ColumnForm::of_kind(kind),
                lines.iter().map(|line| &line[column]),
            );
        }
        table
    }

    /// The first violations.
    pub fn listed(&self, limit: usize) -> Vec<ListedViolation> {
        let Check {
            workspace,
            constraints,
            found,
            ..
        } = &*self.check;
        let positions = self.dataset.frame_positions(workspace);
        let placed = |&row: &RowRef| PlacedRow {
            row: workspace.row(row),
            origin: workspace.loaded.origin(row, constraints),
            positions: positions(row)
                .into_iter()
                .map(|(frame, position)| (frame.into(), position))
                .collect(),
        };
        let listed = |(own, position): (usize, usize)| ListedViolation {
            constraint: constraints[own].name().into(),
            rows: found[own][position].iter().map(placed).collect(),
            severity: constraints[own].severity.name(),
            is_new: !self.check.is_known(own, position),
        };
        self.check.positions().take(limit).map(listed).collect()
    }
}

#[derive(Clone)]
pub struct RepairStream {
    /// Each step runs under it, since the search stops with its cancellation.
    pub request: Request,
    /// False if there are repairs that the stream does not have.
    pub is_complete: bool,
    /// None once a step has failed, so that the rest does not pass for all.
    repairs: Arc<Mutex<Option<RepairIterator>>>,
    /// All given rows, if each repair comes with its instance.
    rows: Option<Arc<[Row]>>,
}

impl RepairStream {
    pub(super) fn new(
        repairs: RepairIterator,
        rows: Option<Vec<Row>>,
        is_complete: bool,
        request: &Request,
    ) -> Self {
        Self {
            request: request.clone(),
            is_complete,
            repairs: Arc::new(Mutex::new(Some(repairs))),
            rows: rows.map(Into::into),
        }
    }

    /// The next repair, and its instance if that was asked for.
    pub fn step(&self) -> Result<Option<(Repair, Option<Vec<Row>>)>> {
        let mut held = self.repairs.lock().unwrap_or_else(PoisonError::into_inner);
        let repairs = held
            .take()
            .filter(|_| !self.request.tuning.cancellation.is_cancelled());
        let mut repairs =
            repairs.ok_or_else(|| anyhow!("this listing was stopped, and cannot go on"))?;
        let repair = repairs.next().transpose()?;
        *held = Some(repairs);
        Ok(repair.map(|repair| {
            let instance = self.rows.as_ref().map(|rows| repair.apply(rows));
            let instance = instance.map(|rows| rows.into_iter().cloned().collect());
            (repair, instance)
        }))
    }
}

#[derive(Clone)]
pub struct FixResult {
    dataset: Dataset,
    fix: Arc<Mutex<Fix>>,
}

impl FixResult {
    pub(super) fn new(fix: Fix, dataset: &Dataset) -> Self {
        Self {
            dataset: dataset.clone(),
            fix: Arc::new(Mutex::new(fix)),
        }
    }

    pub fn with_fix<T>(&self, work: impl FnOnce(&mut Fix) -> T) -> T {
        work(&mut self.fix.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// The relation at this position, repaired.
    pub fn table(&self, relation: usize) -> TypedTable {
        self.with_fix(|fix| self.dataset.repaired_table(fix, relation))
    }

    /// For each of its rows, the position in its frame, if it has one.
    pub fn positions(&self, relation: usize) -> Vec<Option<u32>> {
        self.with_fix(|fix| self.dataset.repaired_positions(fix, relation))
    }

    /// The same, if its rows stay in a lent session.
    pub fn lazy_table(&self, relation: usize) -> Result<Option<LazyTable>> {
        let statement = self.with_fix(|fix| self.dataset.repaired_query(fix, relation))?;
        Ok(statement.map(|statement| LazyTable {
            statement,
            columns: self.dataset.relations().swap_remove(relation).columns,
        }))
    }

    /// Each with the positions of its row, as in `PlacedRow`.
    pub fn cell_changes(&self) -> Vec<(CellChange, Vec<(String, u32)>)> {
        self.with_fix(|fix| {
            let positions = self.dataset.frame_positions(fix.workspace());
            let mut placed = Vec::new();
            for change in fix.cell_changes().unwrap_or_default() {
                let found = positions(change.cell.0).into_iter();
                let found = found.map(|(frame, position)| (frame.into(), position));
                placed.push((change.clone(), found.collect()));
            }
            placed
        })
    }

    /// The list of changes, with the position of each changed cell's row in its frame.
    ///
    /// With `are_rows_listed`, the deleted, the inserted and the open rows follow the cells.
    pub fn change_table(&self, are_rows_listed: bool) -> Result<TypedTable> {
        self.with_fix(|fix| {
            let removals = if are_rows_listed {
                fix.removals()?
            } else {
                Vec::new()
            };
            let mut lines = change_lines(fix, &removals);
            let cells = fix.cell_changes().unwrap_or_default();
            if !are_rows_listed {
                lines.truncate(cells.len());
            }
            let mut table = TypedTable::new(lines.len());
            for (column, name) in CHANGE_COLUMNS.into_iter().enumerate() {
                let kind = if ["old", "new"].contains(&name) {
                    TypeKind::Any
                } else {
                    TypeKind::Text
                };
                table.push(
                    name,
                    &ColumnForm::of_kind(kind),
                    lines.iter().map(|line| &line[column]),
                );
            }
            let places = self.dataset.frame_positions(fix.workspace());
            let mut positions = vec![Value::Null; lines.len()];
            for (position, change) in positions.iter_mut().zip(cells) {
                let own = places(change.cell.0);
                let named = own
                    .iter()
                    .find(|(frame, at)| change.origin == format!("{frame}:{at}"));
                if let Some(&(_, at)) = named.or(own.first()) {
                    *position = i64::from(at).into();
                }
            }
            table.push(
                "position",
                &ColumnForm::of_kind(TypeKind::Integer),
                &positions,
            );
            Ok(table)
        })
    }

    /// The list that a copy gets. It is empty for a repair of whole rows.
    pub fn change_list(&self) -> Result<String> {
        self.with_fix(|fix| {
            if fix.cell_changes().is_none() {
                return Ok(String::new());
            }
            let removals = fix.removals()?;
            Ok(changes_as_csv(fix, &removals))
        })
    }

    /// The request is one for `fix`, and has the options of the script.
    pub fn script(&self, request: &Request) -> Result<String> {
        let options = match &request.cli.command {
            crate::cli::CommandArgs::Fix(args) => args.script_options(),
            _ => Default::default(),
        };
        let (script, warnings) = self.with_fix(|fix| fix.sql_with(&options))?;
        request.remark(&warnings);
        Ok(script)
    }
}
