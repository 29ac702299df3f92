//! Lets a database judge the rows that changed cells make.
//!
//! A constraint that hangs on a database's own rules is exact only on the rows that it was settled
//! for. So the search runs, the rows that it has tried are judged, and it runs again, until it tries
//! no new one.

use super::options::ResolvedCellOptions;
use super::search::{CellSearch, JudgedPlaces};
use crate::base::{Diagnostic, Error, Result};
use crate::clean::edited::EditedInstance;
use crate::ir::{Condition, Constraint, Database, TableId, all_rules};
use crate::load::Loaded;
use crate::repair::Question;

const MAX_ROUNDS: usize = 40;

/// Whether some rule looks up the rows of this table in a listing, where it would miss a new one.
fn is_listed(table: TableId, constraints: &[Constraint]) -> bool {
    all_rules(constraints).any(|rule| {
        rule.body.atoms.iter().any(|atom| atom.table == table)
            && rule.body.conditions.iter().any(|condition| {
                matches!(condition, Condition::Listed(..) | Condition::Unlisted(..))
            })
    })
}

/// Gives the result of the first search that needed no further judging, and the question with its rows.
///
/// `source` is the load that the constraints come from. Without one they are exact on any row.
pub(super) fn judged_search<T>(
    source: Option<&Loaded>,
    question: &Question,
    options: &ResolvedCellOptions,
    run: impl Fn(&mut CellSearch) -> Result<T>,
) -> Result<(T, Question)> {
    let judged_tables = source
        .map(|loaded| loaded.unjudged.tables())
        .unwrap_or_default();
    let mut question = question.about(&question.workspace.loaded);
    let mut tables = question.workspace.loaded.tables.clone();
    let mut doubtful = Vec::new();
    for _ in 0..MAX_ROUNDS {
        let mut workspace = question.workspace.on(&question.workspace.loaded);
        for (own, judged) in workspace.tables.iter_mut().zip(&tables) {
            for row in own.len()..judged.len() {
                own.insert(&judged.row(row));
            }
        }
        let end = |table: TableId| {
            if judged_tables.contains(&table) && is_listed(table, &question.constraints) {
                tables[table].len()
            } else {
                u32::MAX
            }
        };
        let judged = JudgedPlaces {
            ends: (0..tables.len()).map(end).collect(),
            doubtful: doubtful.into_iter().collect(),
        };
        let instance = EditedInstance::new(workspace, &question.constraints, |table, cells| {
            options.trusts(table, cells)
        });
        let mut search = CellSearch::new(instance, options, judged);
        let result = run(&mut search);
        let workspace = search.instance.workspace;
        workspace.context.check_cancelled()?;
        let has_grown = |&table: &TableId| workspace.tables[table].len() > tables[table].len();
        let Some(loaded) = source.filter(|_| judged_tables.iter().any(has_grown)) else {
            return Ok((
                result?,
                Question {
                    workspace,
                    ..question.about(&Database::default())
                },
            ));
        };
        for (judged, tried) in tables.iter_mut().zip(&workspace.tables) {
            for row in judged.len()..tried.len() {
                judged.push(&tried.row(row));
            }
        }
        let judgement = loaded.judge_rows(&question.workspace.loaded, tables.clone())?;
        doubtful = judgement.doubtful;
        // What the caller has taken out stays out.
        let mut constraints = judgement.constraints;
        for (new, old) in constraints.iter_mut().zip(&*question.constraints) {
            if old.is_set_aside {
                new.set_aside();
            }
        }
        question = Question {
            constraints: constraints.into(),
            ..question.about(&judgement.database)
        };
    }
    let error = Diagnostic::error(format!(
        "the changed rows still need their database's verdict after {MAX_ROUNDS} rounds"
    ));
    Err(Error::limit(
        error.with_hint("protect more columns, or repair whole rows"),
    ))
}
