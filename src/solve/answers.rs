//! Decides the answers that are in doubt, on just the components that their matches touch.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::answer_rules::AnswerRules;
use super::model_check::ModelCheck;
use super::solver;
use crate::engine::Workspace;
use crate::ir::{Answers, Certainty, GroundAtom, Query, Result, RowRef, Shortcut};
use crate::repair::Conflicts;

/// Small clusters are solved together up to this many tuples, since starting clingo costs more.
const BATCH: usize = 64;

pub(crate) fn answers(
    query: &Query,
    certainty: Certainty,
    conflicts: &Conflicts,
    workspace: &mut Workspace,
) -> Result<Answers> {
    let provenance = conflicts.provenance(query, workspace)?;
    let workspace = &*workspace;
    let table = &workspace.tables[query.answer];
    let answer_rules = AnswerRules::new(&provenance, conflicts);
    let classes = workspace
        .context
        .takes(Shortcut::Models)
        .then(|| conflicts.single_group_classes());
    let check_chunk = |chunk: &[u32]| {
        let mut model_check = classes
            .as_ref()
            .map(|classes| ModelCheck::new(&answer_rules, classes, workspace));
        let verdict = |&row: &u32| match (
            provenance.uncertain_atom(RowRef::new(query.answer, row)),
            &mut model_check,
        ) {
            (None, _) => Ok(Some(true)),
            (Some(atom), model_check) => model_check
                .as_mut()
                .map_or(Ok(None), |model_check| model_check.decide(atom, certainty)),
        };
        chunk.iter().map(verdict).collect::<Result<Vec<_>>>()
    };
    let all = Vec::from_iter(0..table.len());
    let verdicts = all
        .par_chunks((all.len() / 8).max(1024))
        .map(check_chunk)
        .collect::<Result<Vec<_>>>()?
        .concat();
    let with = |wanted: Option<bool>| {
        all.iter()
            .copied()
            .filter(|&row| verdicts[row as usize] == wanted)
            .collect::<Vec<u32>>()
    };
    let mut rows = with(Some(true));
    let uncertain: IndexMap<GroundAtom, u32> = with(None)
        .into_iter()
        .filter_map(|row| {
            Some((
                provenance.uncertain_atom(RowRef::new(query.answer, row))?,
                row,
            ))
        })
        .collect();

    let decide = |batch: &Vec<GroundAtom>| {
        let program = answer_rules.subprogram(batch, workspace).program;
        let asked = batch
            .iter()
            .zip(0..)
            .filter_map(|(tuple, atom)| Some((*uncertain.get(tuple)?, atom)));
        let (rows, atoms): (Vec<u32>, Vec<GroundAtom>) = asked.unzip();
        Ok(
            solver::consequences(&program, &atoms, certainty, &workspace.context)?
                .into_iter()
                .map(|position| rows[position])
                .collect(),
        )
    };
    let mut batches: Vec<Vec<GroundAtom>> = Vec::new();
    for cluster in answer_rules.clusters(uncertain.keys().copied()) {
        match batches.last_mut() {
            Some(batch) if batch.len() + cluster.len() <= BATCH => batch.extend(cluster),
            _ => batches.push(cluster),
        }
    }
    let decided: Result<Vec<Vec<u32>>> = batches.par_iter().map(decide).collect();
    rows.extend(decided?.into_iter().flatten());
    rows.par_sort_unstable_by(|&left, &right| {
        workspace
            .dictionary
            .compare_rows(table.row(left), table.row(right))
    });
    let mut rows = rows
        .into_par_iter()
        .map(|row| workspace.dictionary.values(table.row(row)))
        .collect();
    query.listing.apply(&mut rows, Vec::as_slice);
    Ok(Answers {
        columns: query.columns.clone(),
        rows,
        ranges: Vec::new(),
    })
}
