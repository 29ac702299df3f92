//! Whether an instance is a repair of the given one: the problem of the paper's Theorem 1.

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use crate::base::{Diagnostic, Diagnostics, Result, Tuning, counted};
use crate::engine::{PreparedRule, Workspace, drop_duplicates};
use crate::ir::{Database, GroundAtom, Repair, RowRef, TableId};
use crate::repair::{Conflicts, CostLevel, Question, check};
use crate::solve::{Repairs, demands_of_priorities, preferred_conflicts};
use crate::table::Cell;
use crate::value::{Row, Value};

/// Whether some rows are a repair, and if not, why. `Display` writes it for people.
pub struct Verdict {
    pub(crate) objection: Option<Objection>,
    pub(crate) is_of_cells: bool,
}

impl Verdict {
    /// Whether they are one, and one that the preferences keep.
    pub fn is_repair(&self) -> bool {
        self.objection.is_none()
    }
}

#[derive(Clone, Copy)]
pub(crate) enum ObjectionKind {
    Violation,
    ForeignRow,
    NotMinimal,
    NotPreferred,
}

pub(crate) struct Objection {
    pub kind: ObjectionKind,
    pub text: String,
    pub constraint: Option<String>,
    pub rows: Vec<Row>,
}

impl Objection {
    fn new(kind: ObjectionKind, text: impl Into<String>, rows: Vec<Row>) -> Self {
        Self {
            kind,
            text: text.into(),
            constraint: None,
            rows,
        }
    }
}

pub(super) fn first_violation(
    question: &Question,
    repaired: &Database,
) -> Result<Option<Objection>> {
    let mut repaired = Database {
        dictionary: question.workspace.dictionary.clone(),
        ..repaired.clone()
    };
    drop_duplicates(
        &mut repaired,
        |_| true,
        &Tuning::default(),
        &mut Diagnostics::default(),
    );
    let check = check(question.about(&repaired))?;
    let first = check.violations().next();
    Ok(first.map(|violation| Objection {
        kind: ObjectionKind::Violation,
        text: format!("it violates `{}`", violation.constraint),
        constraint: Some(violation.constraint),
        rows: violation.rows,
    }))
}

pub(crate) fn verify(question: &Question, repaired: &Database) -> Result<Verdict> {
    Ok(Verdict {
        objection: objection_to(question, repaired)?,
        is_of_cells: false,
    })
}

fn objection_to(question: &Question, repaired: &Database) -> Result<Option<Objection>> {
    let mut candidates = question.workspace.on(&question.workspace.loaded);
    let rules = PreparedRule::all(&question.constraints, &mut candidates);
    candidates
        .engine()
        .add_candidates(&rules, &mut candidates)?;
    let mut held = HashSet::new();
    for (table, rows) in repaired.tables.iter().enumerate() {
        for (cells, number) in rows.rows().zip(0..) {
            let Some(row) = candidates.tables[table].find(&cells) else {
                let row = Row {
                    relation: repaired.relations[table].name.clone(),
                    values: repaired.dictionary.values(&cells),
                };
                let at = repaired
                    .origin(RowRef::new(table, number), &question.constraints)
                    .unwrap_or_default();
                return Ok(Some(Objection::new(
                    ObjectionKind::ForeignRow,
                    format!(
                        "no repair holds a row that is not in the data and that no constraint asks for ({at})"
                    ),
                    vec![row],
                )));
            };
            held.insert(RowRef::new(table, row));
        }
    }
    if let Some(objection) = first_violation(question, repaired)? {
        return Ok(Some(objection));
    }
    let deleted = candidates.given_rows().filter(|row| !held.contains(row));
    let inserted = held.iter().filter(|&&row| !candidates.is_given(row));
    let changes = Vec::from_iter(deleted.chain(inserted.copied()));
    let forbidden = candidates.sorted_rows(
        changes
            .iter()
            .copied()
            .filter(|&row| question.preferences.forbids(row, &candidates)),
    );
    if let Some(objection) = closer_repair(question, &changes, &candidates)? {
        return Ok(Some(objection));
    }
    if !forbidden.is_empty() {
        return Ok(Some(Objection::new(
            ObjectionKind::NotPreferred,
            "it is a repair, but the preferences forbid changing these rows",
            forbidden,
        )));
    }
    let is_deleted = |row: RowRef| !held.contains(&row);
    if let Some(unmet) = demands_of_priorities(question)?
        .iter()
        .find(|own| !own.is_met(is_deleted))
    {
        return Ok(Some(Objection::new(
            ObjectionKind::NotPreferred,
            "it is a repair, but under the priorities one that decides otherwise on these rows beats it",
            candidates.sorted_rows(unmet.rows().into_iter().unique()),
        )));
    }
    cheaper_repair(question, &changes, &mut candidates)
}

fn is_less_informative(blank: &Row, full: &Row) -> bool {
    let mut values = blank.values.iter().zip(&full.values);
    blank != full
        && blank.relation == full.relation
        && values.all(|(own, other)| *own == Value::Null || own == other)
}

/// Each repair that is at least as close makes only some of these changes, or inserts less
/// informative rows. So with all other changes forbidden, few repairs are left to compare with.
fn closer_repair(
    question: &Question,
    changes: &[RowRef],
    candidates: &Workspace,
) -> Result<Option<Objection>> {
    let mut workspace = question.workspace.on(&question.workspace.loaded);
    let mut conflicts = Conflicts::find(&question.constraints, &mut workspace)?;
    let (deleted, inserted): (Vec<RowRef>, Vec<RowRef>) =
        changes.iter().partition(|&&row| candidates.is_given(row));
    let mut allowed: HashSet<RowRef> = deleted.into_iter().collect();
    // By table and the columns that are null, what the inserted rows have in the others.
    let mut blanked = HashMap::<(TableId, Vec<bool>), HashSet<Vec<Cell>>>::new();
    for row in (0..conflicts.atom_count() as GroundAtom)
        .filter_map(|atom| conflicts.row(atom))
        .filter(|&row| !workspace.is_given(row))
    {
        let cells = workspace.cells(row);
        let blank = |full: &RowRef| {
            let blanked = |(value, own): (Cell, &Cell)| if own.is_null() { *own } else { value };
            let values = candidates.cells(*full).into_iter();
            values.zip(&cells).map(blanked).collect()
        };
        let nulls = cells.iter().map(|cell| cell.is_null()).collect();
        let alike = blanked.entry((row.table(), nulls)).or_insert_with(|| {
            let of_table = inserted.iter().filter(|full| full.table() == row.table());
            of_table.map(blank).collect()
        });
        allowed.extend(alike.contains(&cells[..]).then_some(row));
    }
    conflicts.forbid(|row| !allowed.contains(&row));
    let own = candidates.repair(changes.iter().copied());
    for other in Repairs::new(conflicts, workspace)? {
        let other = other?;
        if other == own {
            return Ok(None);
        }
        let only_in = |rows: &[Row], others: &[Row]| {
            rows.iter()
                .filter(|row| others.binary_search(row).is_err())
                .cloned()
                .collect::<Vec<_>>()
        };
        let spared = only_in(&own.insert, &other.insert);
        let blanker = only_in(&other.insert, &own.insert);
        if blanker
            .iter()
            .all(|blank| spared.iter().any(|full| is_less_informative(blank, full)))
        {
            let text = if blanker.is_empty() {
                "the changes to these rows can be taken back"
            } else {
                "the changes to these rows can be taken back, with less informative rows inserted instead"
            };
            return Ok(Some(Objection::new(
                ObjectionKind::NotMinimal,
                text,
                [only_in(&own.delete, &other.delete), spared].concat(),
            )));
        }
    }
    Err(Diagnostic::error("a consistent instance has no repair that is at least as close").into())
}

fn cheaper_repair(
    question: &Question,
    changes: &[RowRef],
    candidates: &mut Workspace,
) -> Result<Option<Objection>> {
    if question.preferences.levels.is_empty() {
        return Ok(None);
    }
    let mut preferred = question.about(&question.workspace.loaded);
    let conflicts = preferred_conflicts(&mut preferred)?;
    let Repair { delete, insert } = Repairs::new(conflicts, preferred.workspace)?
        .next()
        .transpose()?
        .unwrap_or_default();
    let rows = [delete, insert].concat();
    let find = |row: &Row| {
        let mut relations = candidates.relations.iter();
        let table = relations.position(|relation| relation.name == row.relation)?;
        let intern = |value| candidates.dictionary.intern(value);
        let cells = Vec::from_iter(row.values.iter().map(intern));
        Some(RowRef::new(table, candidates.tables[table].find(&cells)?))
    };
    let best: Vec<RowRef> = rows.iter().filter_map(find).collect();
    for level in &question.preferences.levels {
        let cost = |changes: &[RowRef]| {
            changes
                .iter()
                .map(|&row| i128::from(level.cost(row, candidates)))
                .sum::<i128>()
        };
        if cost(&best) < cost(changes) {
            let text = match level {
                CostLevel::Changes => format!(
                    "it is a repair of {}, but one changes only these {}",
                    counted(changes.len(), "change"),
                    best.len()
                ),
                CostLevel::Cost(_) => {
                    "it is a repair, but the one that changes these rows costs less".into()
                }
            };
            return Ok(Some(Objection::new(
                ObjectionKind::NotPreferred,
                text,
                rows,
            )));
        }
    }
    Ok(None)
}
