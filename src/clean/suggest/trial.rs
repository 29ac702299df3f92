//! Tries the suggestions as a user would, and puts in doubt each that could harm a right cell.
//!
//! An exception to a rule that nobody has confirmed is more likely true than wrong. So a suggestion
//! stands only if it has no exception, or if nearly all of them are evident misspellings.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::Suggestion;
use crate::base::{Diagnostics, Result, Source};
use crate::clean::cells::{CellRepair, is_misspelling};
use crate::clean::{CellChange, CellOptions, repair_cells};
use crate::ic::IcFile;
use crate::ir::{
    Attribute, Catalog, Condition, Constraint, ConstraintKind, Database, Knowledge, key_columns,
};
use crate::load::TypingStage;
use crate::repair::{Question, check};
use crate::table::Cell;

pub(super) struct Trial<'a> {
    pub question: &'a Question,
    pub catalog: &'a Catalog,
}

/// Whether it says only which cells may be null or repeat. Such a constraint can turn a null into a deletion.
fn limits_remedies(constraint: &Constraint) -> bool {
    let mut conditions = constraint
        .rules
        .iter()
        .flat_map(|rule| &rule.body.conditions);
    conditions
        .all(|condition| condition.is_about_null() || matches!(condition, Condition::Differ(_)))
}

/// The columns that a repair would empty for a dependency or a reference.
fn emptied_columns(constraint: &Constraint) -> Vec<Attribute> {
    let Some(atom) = constraint
        .rules
        .first()
        .and_then(|rule| rule.body.atoms.first())
    else {
        return Vec::new();
    };
    let occurrences = constraint.rules[0].body.occurrences();
    let is_left_side = |&column: &usize| {
        atom.terms[column]
            .as_var()
            .is_some_and(|var| occurrences[var] > 1)
    };
    let columns = constraint.own_columns(atom.table).into_iter();
    columns
        .filter(|column| !is_left_side(column))
        .map(|column| (atom.table, column))
        .collect()
}

/// Another column with a value whose rows are mostly exceptions. Slips would be spread evenly.
fn column_of_exceptions(
    changes: &[&CellChange],
    constraint: &Constraint,
    database: &Database,
) -> Option<String> {
    const MIN_ROWS: usize = 5;
    let table = constraint.rules.first()?.body.atoms.first()?.table;
    let (relation, own) = (&database.relations[table], constraint.own_columns(table));
    let changes = Vec::from_iter(
        changes
            .iter()
            .filter(|change| change.row.relation == relation.name),
    );
    let mut dictionary = database.dictionary.clone();
    for column in (0..changes.first()?.row.values.len()).filter(|column| !own.contains(column)) {
        // For each value, the rows that change and all rows.
        let mut counts = HashMap::<Cell, [usize; 2]>::new();
        for change in &changes {
            counts
                .entry(dictionary.intern(&change.row.values[column]))
                .or_default()[0] += 1;
        }
        counts.retain(|cell, [changed, _]| !cell.is_null() && *changed >= MIN_ROWS);
        for cell in database.tables[table].column(column) {
            if let Some([_, rows]) = counts.get_mut(&cell) {
                *rows += 1;
            }
        }
        if counts
            .values()
            .any(|[changed, rows]| 4 * changed >= 3 * rows)
        {
            return Some(relation.column_name(column).to_string());
        }
    }
    None
}

/// The constraints of the statements and then the others, as a load with all of them would have them.
pub(crate) fn lower_suggestions(
    statements: &[&str],
    others: impl Iterator<Item = Constraint>,
    catalog: &mut Catalog,
) -> Result<Vec<Constraint>> {
    let mut diagnostics = Diagnostics::default();
    let source = Source::new("suggestions", statements.join("\n"));
    let file = IcFile::parse(&source, &mut diagnostics);
    let mut constraints = file.lower_constraints(catalog, &mut diagnostics);
    constraints.extend(others);
    let keys = key_columns(&constraints);
    catalog.refuse_rounded_ids(&constraints, &keys, &mut diagnostics);
    catalog.type_columns(
        &mut constraints,
        None,
        &mut Knowledge::default(),
        &keys,
        TypingStage::Loading,
        &mut diagnostics,
    );
    diagnostics.finish()?;
    Ok(constraints)
}

impl Trial<'_> {
    /// The question as a load with these statements would put it. Their constraints come first.
    fn with(&self, statements: &[&str]) -> Result<Question> {
        let mut catalog = self.catalog.clone();
        let declared = self.question.constraints.iter();
        let others = declared.filter(|own| limits_remedies(own)).cloned();
        let constraints = lower_suggestions(statements, others, &mut catalog)?;
        Ok(Question {
            constraints: constraints.into(),
            ..self.question.about(&catalog.database)
        })
    }

    /// A suggestion that goes may leave another's exceptions without a cause, so the rest is tried again.
    pub fn run(&self, suggestions: &mut [Suggestion]) -> Result<()> {
        loop {
            let mut standing =
                Vec::from_iter(suggestions.iter_mut().filter(|own| own.doubt.is_none()));
            let doubts = self.doubts(&standing)?;
            if doubts.is_empty() {
                return Ok(());
            }
            for (position, doubt) in doubts {
                standing[position].doubt.get_or_insert(doubt);
            }
        }
    }

    /// Each after the position of its suggestion.
    fn doubts(&self, standing: &[&mut Suggestion]) -> Result<Vec<(usize, String)>> {
        let statements = Vec::from_iter(standing.iter().map(|own| own.statement.as_str()));
        let question = match self.with(&statements) {
            Ok(question) => question,
            Err(of_all) => {
                // The first statement that cannot be loaded beside those before it.
                let counts = Vec::from_iter(1..=statements.len());
                let loaded =
                    counts.partition_point(|&count| self.with(&statements[..count]).is_ok());
                if loaded == statements.len() {
                    return Err(of_all);
                }
                let error = self.with(&statements[..=loaded]).err().unwrap_or(of_all);
                return Ok(vec![(loaded, error.diagnostics()[0].message().into())]);
            }
        };
        let checked = check(question.afresh())?;
        if checked.found[..standing.len()]
            .iter()
            .all(|found| found.is_empty())
        {
            return Ok(Vec::new());
        }
        let repair = |evident_only: bool| -> Result<CellRepair> {
            let options = CellOptions {
                evident_only,
                ..CellOptions::default()
            };
            Ok(repair_cells(&question, &options, None)?.0)
        };
        let evident = repair(true)?;
        let mut doubts = Vec::new();
        let mut emptied = BTreeSet::new();
        for (position, (own, constraint)) in standing.iter().zip(&*question.constraints).enumerate()
        {
            let open = evident
                .open
                .iter()
                .filter(|row| row.constraint == constraint.name())
                .count();
            let changes = evident
                .changes
                .iter()
                .filter(|change| change.constraint == constraint.name());
            let changes = Vec::from_iter(changes);
            let replaced = changes
                .iter()
                .filter(|change| !is_misspelling(&change.old, &change.new))
                .count();
            if own.exceptions == 0 && open + replaced > 0 {
                doubts.push((
                    position,
                    "it holds only if the markers of missing values are read as null".into(),
                ));
            } else if 5 * (open + replaced) > own.exceptions {
                doubts.push((
                    position,
                    "its exceptions are no evident misspellings, and may be right".into(),
                ));
            } else if let Some(column) =
                column_of_exceptions(&changes, constraint, &question.workspace.loaded)
            {
                doubts.push((
                    position,
                    format!("most rows with some `{column}` are exceptions, so they may be right"),
                ));
            } else if open > 0 {
                emptied.extend(emptied_columns(constraint));
            }
        }
        if !doubts.is_empty() || evident.open.is_empty() {
            return Ok(doubts);
        }
        for (position, constraint) in question.constraints[..standing.len()].iter().enumerate() {
            let is_not_null = constraint.kind == ConstraintKind::Other
                && constraint.references().is_empty()
                && limits_remedies(constraint);
            if is_not_null
                && emptied_columns(constraint)
                    .iter()
                    .any(|column| emptied.contains(column))
            {
                doubts.push((
                    position,
                    "a repair needs null here, where no value is evident".into(),
                ));
            }
        }
        if doubts.is_empty() {
            let whole = repair(false)?;
            let causes = whole
                .whole_rows
                .iter()
                .chain(&whole.deduplicated)
                .map(|&(_, constraint)| constraint);
            for position in causes.filter(|&position| position < standing.len()) {
                doubts.push((
                    position,
                    "a repair would delete or insert rows for it".into(),
                ));
            }
        }
        Ok(doubts)
    }
}
