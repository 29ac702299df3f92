//! Whether some rows keep the promises of a cell repair.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::CellOptions;
use super::alignment::alignments;
use super::judged::judged_search;
use super::listed::listed_pairing;
use super::options::ResolvedCellOptions;
use super::search::{CellSearch, Grounds, Reason, RowHistory};
use crate::base::{Announcement, Diagnostic, Result};
use crate::clean::edited::EditedRow;
use crate::clean::verify::first_violation;
use crate::clean::{Objection, ObjectionKind, Verdict};
use crate::ir::{
    Attribute, Comparison, Condition, Constraint, Database, RowRef, TableId, Term, all_rules,
};
use crate::load::Loaded;
use crate::repair::Question;
use crate::table::RowCells;

/// A file does not say which of its rows is which. Without a list of changes that does, it passes if it
/// does under one of two pairings.
pub(crate) fn verify_cells(
    question: &Question,
    repaired: &Database,
    options: &CellOptions,
    source: Option<&Loaded>,
) -> Result<Verdict> {
    let list = options.changes.as_ref();
    let options = ResolvedCellOptions::new(options, question)?;
    let loaded = &question.workspace.loaded;
    let of_table = |table: TableId| {
        if let Some(list) = list {
            if let Some(pairing) =
                listed_pairing(list, (loaded, repaired), &question.constraints, table)
            {
                return vec![pairing];
            }
            let notice = Diagnostic::notice(format!(
                "the list of changes does not lead to the repaired rows of `{}`, so they are paired by their order or values",
                loaded.relations[table].name
            ));
            question
                .workspace
                .context
                .monitor()
                .announce(Announcement::Notice(&notice));
        }
        let relation = &loaded.relations[table];
        let given: Vec<RowCells> = relation
            .origins
            .read_rows(relation.given)
            .map(|(_, row)| loaded.tables[table].row(row))
            .collect();
        alignments(&given, &repaired.tables[table].rows().collect::<Vec<_>>())
    };
    let pairings: Vec<_> = (0..loaded.tables.len()).map(of_table).collect();
    let under = |choice: usize| {
        objection_to(
            question,
            repaired,
            &pairings
                .iter()
                .map(|own| &own[choice.min(own.len() - 1)][..])
                .collect::<Vec<_>>(),
            &options,
            source,
        )
    };
    let mut objection = under(0)?;
    if objection.is_some() && pairings.iter().any(|own| own.len() > 1) && under(1)?.is_none() {
        objection = None;
    }
    Ok(Verdict {
        objection,
        is_of_cells: true,
    })
}

fn objection_to(
    question: &Question,
    repaired: &Database,
    pairings: &[&[Option<usize>]],
    options: &ResolvedCellOptions,
    source: Option<&Loaded>,
) -> Result<Option<Objection>> {
    let (objection, _) = judged_search(source, question, options, |search| {
        for (table, partners) in pairings.iter().enumerate() {
            search.adopt(table, repaired, partners);
        }
        let rows: Vec<EditedRow> = search.histories.keys().copied().collect();
        for &row in &rows {
            if let Some(objection) = search.forbidden_change(row) {
                return Ok(Some(objection));
            }
            if let Some(place) = search
                .instance
                .place(row)
                .filter(|&place| !search.judged.contains(place))
            {
                return Err(Diagnostic::error(format!(
                    "only its database could say whether it accepts {}",
                    search.instance.workspace.row(place)
                ))
                .into());
            }
        }
        let judged = Question {
            constraints: search.instance.constraints.into(),
            ..question.about(&search.instance.workspace.loaded)
        };
        if !options.is_evident_only
            && let Some(objection) = first_violation(&judged, repaired)?
        {
            return Ok(Some(objection));
        }
        for row in rows {
            if let Some(objection) = search.needless_change(row)? {
                return Ok(Some(objection));
            }
        }
        Ok(None)
    })?;
    Ok(objection)
}

/// The column, and all that the constraints tie to it, also through others.
fn tied_columns(column: Attribute, constraints: &[Constraint]) -> IndexSet<Attribute> {
    let mut ties: Vec<(Attribute, Attribute)> = constraints
        .iter()
        .flat_map(Constraint::references)
        .collect();
    for rule in all_rules(constraints) {
        let are_compared = |terms: [Term; 2]| {
            rule.body.conditions.iter().any(|condition| {
            matches!(condition, Condition::Compare(Comparison::Equal | Comparison::NotEqual, left, right) if [left.as_var(), right.as_var()] == terms.map(Term::as_var))
        })
        };
        let attributes = || {
            let all = rule.body.atoms.iter().flat_map(|atom| atom.attributes());
            all.filter(|(_, term)| term.as_var().is_some())
        };
        for (own, term) in attributes() {
            ties.extend(
                attributes()
                    .filter(|&(_, other)| other == term || are_compared([term, other]))
                    .map(|(other, _)| (own, other)),
            );
        }
    }
    let mut tied = IndexSet::from([column]);
    let mut next = 0;
    while let Some(&known) = tied.get_index(next) {
        tied.extend(
            ties.iter()
                .filter(|&&(left, right)| left == known || right == known)
                .flat_map(|&(left, right)| [left, right]),
        );
        next += 1;
    }
    tied
}

impl CellSearch<'_> {
    /// Makes the changes that lead from the given rows of a table to the repaired ones.
    fn adopt(&mut self, table: TableId, repaired: &Database, partners: &[Option<usize>]) {
        let loaded = self.instance.workspace.loaded.clone();
        let relation = &loaded.relations[table];
        let new: Vec<RowCells> = repaired.tables[table].rows().collect();
        let mut unpaired: BTreeSet<usize> = (0..new.len()).collect();
        // The copies of a row may have been changed in different ways.
        let mut fates = vec![Vec::new(); relation.given as usize];
        for ((_, row), &partner) in relation.origins.read_rows(relation.given).zip(partners) {
            let Some(partner) = partner else { continue };
            unpaired.remove(&partner);
            let place = self.instance.place_for(table, &new[partner]);
            if !fates[row as usize].contains(&place) {
                fates[row as usize].push(place);
            }
        }
        for (number, places) in (0..).zip(fates) {
            let origin = RowRef::new(table, number);
            if places.first() != Some(&origin) {
                self.adopt_row(EditedRow(origin), places.first().copied());
            }
            for &place in places.iter().skip(1) {
                let copy = self.instance.new_row(table);
                self.histories.insert(
                    copy,
                    RowHistory {
                        origin: Some(origin),
                        ..RowHistory::default()
                    },
                );
                self.adopt_row(copy, Some(place));
            }
        }
        for position in unpaired {
            let row = self.instance.new_row(table);
            let place = self.instance.place_for(table, &new[position]);
            self.apply(row, Some(place));
        }
    }

    fn adopt_row(&mut self, row: EditedRow, place: Option<RowRef>) {
        self.apply(row, place);
        let given = self
            .origin(row)
            .map(|origin| self.instance.workspace.cells(origin))
            .unwrap_or_default();
        for dependency in self
            .determining(row.table())
            .iter()
            .filter(|own| self.options.fills && given[own.dependent].is_null())
        {
            if let Some(history) = self.histories.get_mut(&row) {
                history.reasons.insert(
                    dependency.dependent,
                    Reason {
                        rule: dependency.rule,
                        evidence: Grounds::Fill,
                    },
                );
            }
        }
    }

    fn objection(&self, kind: ObjectionKind, text: String, row: EditedRow) -> Objection {
        let workspace = &self.instance.workspace;
        let at = self
            .origin(row)
            .and_then(|origin| workspace.loaded.origin(origin, self.instance.constraints));
        let places = self.origin(row).into_iter().chain(self.instance.place(row));
        Objection {
            kind,
            text: text + &at.map_or(String::new(), |at| format!(" ({at})")),
            constraint: None,
            rows: places.map(|place| workspace.row(place)).collect(),
        }
    }

    fn column_name(&self, row: EditedRow, column: usize) -> String {
        self.instance.workspace.relations[row.table()].column_name(column)
    }

    fn forbidden_change(&mut self, row: EditedRow) -> Option<Objection> {
        let table = row.table();
        let is_inserted = self.origin(row).is_none();
        let cells = self.cells(row);
        let changed = if is_inserted {
            (0..cells.len()).collect()
        } else {
            self.changed_columns(row)
        };
        let is_whole = is_inserted || self.instance.place(row).is_none();
        if is_inserted && !self.options.may_insert
            || is_whole && self.options.protection.covers_table(table)
            || !is_inserted
                && changed
                    .iter()
                    .any(|&column| self.options.protection.covers((table, column)))
        {
            return Some(self.objection(
                ObjectionKind::NotPreferred,
                "the preferences forbid a change that it makes".into(),
                row,
            ));
        }
        let constraints = self.instance.constraints;
        for column in changed
            .into_iter()
            .filter(|&column| !cells[column].is_null())
        {
            let is_asked_for = || {
                all_rules(constraints)
                    .flat_map(|rule| &rule.head)
                    .any(|atom| atom.terms.contains(&Term::Const(cells[column])))
            };
            if self.values((table, column)).count(cells[column]) == 0
                && !(is_inserted && is_asked_for())
                && tied_columns((table, column), constraints)
                    .into_iter()
                    .all(|tied| self.values(tied).count(cells[column]) == 0)
            {
                let value = self.instance.workspace.dictionary.value(cells[column]);
                return Some(self.objection(ObjectionKind::ForeignRow, format!("the value {value} occurs neither in `{}` nor in a column that is tied to it", self.column_name(row, column)), row));
            }
        }
        None
    }

    fn needless_change(&mut self, row: EditedRow) -> Result<Option<Objection>> {
        let start = self.steps.len();
        let changed = self.changed_columns(row);
        self.take_back_in(row)?;
        if self.steps.len() == start {
            return Ok(None);
        }
        let still_changed = self.changed_columns(row);
        let with_cells = if self.steps.len() > start + 1 {
            ", since a change of cells would serve"
        } else {
            ""
        };
        self.undo_to(start);
        let text = match changed
            .into_iter()
            .find(|column| !still_changed.contains(column))
        {
            Some(column) => format!(
                "the change of `{}` can be taken back",
                self.column_name(row, column)
            ),
            None if self.origin(row).is_some() => {
                format!("a deletion can be taken back{with_cells}")
            }
            None => format!("an insertion can be taken back{with_cells}"),
        };
        Ok(Some(self.objection(ObjectionKind::NotMinimal, text, row)))
    }
}
