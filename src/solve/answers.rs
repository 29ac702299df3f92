//! Decides the answers that are in doubt, on just the components that their matches touch.

use hashbrown::HashSet;
use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;

use super::answer_rules::AnswerRules;
use super::greedy::greedy_model;
use super::method::by_fractions;
use super::model_check::ModelCheck;
use super::solver;
use crate::base::{Result, Shortcut, threshold};
use crate::engine::Workspace;
use crate::ir::{Answers, Certainty, GroundAtom, Query, RowRef};
use crate::repair::{Conflicts, Shape};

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
    let has_models = workspace.context.takes(Shortcut::Models);
    let (answer_rules, classes) = rayon::join(
        || AnswerRules::new(&provenance, conflicts),
        || has_models.then(|| conflicts.single_group_classes()),
    );
    let check_chunk = |chunk: &[u32]| {
        let new_check = |classes| ModelCheck::new(&answer_rules, classes, workspace);
        let mut model_check = classes.as_deref().map(new_check);
        let verdict = |&row: &u32| {
            let atom = provenance.uncertain_atom(RowRef::new(query.answer, row));
            match (atom, &mut model_check) {
                (None, _) => Ok(Some(true)),
                (Some(_), None) => Ok(None),
                (Some(atom), Some(model_check)) => model_check.decide(atom, certainty),
            }
        };
        chunk.iter().map(verdict).collect::<Result<Vec<_>>>()
    };
    let all = Vec::from_iter(0..table.len());
    let mut verdicts = all
        .par_chunks((all.len() / 32).max(1024))
        .map(check_chunk)
        .collect::<Result<Vec<_>>>()?
        .concat();
    let undecided = all.iter().filter(|&&row| verdicts[row as usize].is_none());
    let undecided: Vec<(u32, GroundAtom)> = undecided
        .map(|&row| (row, provenance.atom(RowRef::new(query.answer, row))))
        .collect();
    if workspace.context.takes(Shortcut::Greedy) && !undecided.is_empty() {
        for values in greedy_repairs(&undecided, &answer_rules, workspace) {
            // A repair that lacks an answer refutes it, and one that has it shows it possible.
            let shown = Some(certainty == Certainty::Possible);
            let decided: Vec<u32> = undecided
                .par_iter()
                .filter(|&&(_, tuple)| answer_rules.holds(tuple, &values) == shown)
                .map(|&(row, _)| row)
                .collect();
            for row in decided {
                verdicts[row as usize] = shown;
            }
        }
    }
    let with = |wanted: Option<bool>| {
        all.iter()
            .copied()
            .filter(|&row| verdicts[row as usize] == wanted)
            .collect::<Vec<u32>>()
    };
    let mut rows = with(Some(true));
    let mut uncertain = IndexMap::new();
    for row in with(None) {
        if let Some(atom) = provenance.uncertain_atom(RowRef::new(query.answer, row)) {
            uncertain.insert(atom, row);
        }
    }

    let decide = |batch: &Vec<GroundAtom>| {
        let mut tuples = batch.clone();
        tuples.retain(|tuple| uncertain.contains_key(tuple));
        let firsts = answer_rules.first_alike(&tuples, workspace);
        let asked = firsts.iter().copied().collect();
        let found = by_solver(&asked, certainty, &answer_rules, workspace)?;
        let answers = tuples
            .iter()
            .zip(firsts)
            .filter(|(_, first)| found.contains(first));
        Ok(answers.map(|(tuple, _)| uncertain[tuple]).collect())
    };
    let mut batches: Vec<Vec<GroundAtom>> = Vec::new();
    for cluster in answer_rules.clusters(uncertain.keys().copied()) {
        match batches.last_mut() {
            Some(batch) if batch.len() + cluster.len() <= threshold(BATCH) => batch.extend(cluster),
            _ => batches.push(cluster),
        }
    }
    let decided: Vec<Vec<u32>> = workspace.context.map_with_progress(&batches, decide)?;
    rows.extend(decided.into_iter().flatten());
    table.sort(&mut rows, &workspace.dictionary);
    let mut rows = table.values(&rows, &workspace.dictionary);
    query.listing.apply(&mut rows, Vec::as_slice);
    Ok(Answers::without_ranges(query.columns.clone(), rows))
}

/// The answers among the asked tuples.
fn by_solver(
    asked: &IndexSet<GroundAtom>,
    certainty: Certainty,
    answer_rules: &AnswerRules,
    workspace: &Workspace,
) -> Result<HashSet<GroundAtom>> {
    let tuples = answer_rules.clusters(asked.iter().copied()).concat();
    let program = answer_rules.subprogram(&tuples, workspace).program;
    let numbered = tuples
        .iter()
        .zip(0..)
        .filter(|(tuple, _)| asked.contains(*tuple));
    let (shown, atoms): (Vec<GroundAtom>, Vec<GroundAtom>) = numbered.unzip();
    let instead = || by_fractions(&tuples, &shown, certainty, answer_rules, workspace);
    let positions = solver::consequences(&program, &atoms, certainty, &workspace.context, instead)?;
    Ok(positions
        .into_iter()
        .map(|position| shown[position])
        .collect())
}

/// Two repairs, as the value of each atom. Only the components that the tuples touch have values, and
/// only where no search is needed.
fn greedy_repairs(
    tuples: &[(u32, GroundAtom)],
    answer_rules: &AnswerRules,
    workspace: &Workspace,
) -> [Vec<Option<bool>>; 2] {
    let conflicts = answer_rules.conflicts;
    let mut is_touched = vec![false; conflicts.component_count()];
    for atom in answer_rules.conflict_atoms(tuples.iter().map(|&(_, tuple)| tuple)) {
        is_touched[conflicts.locate(atom).0 as usize] = true;
    }
    let touched = (0..is_touched.len())
        .into_par_iter()
        .filter(|&component| is_touched[component]);
    let shapes: Vec<(usize, Shape)> = touched
        .map(|component| (component, conflicts.shape(component, workspace)))
        .collect();
    let repair = |takes_last: bool| {
        let mut values = vec![None; conflicts.atom_count()];
        for (component, shape) in &shapes {
            let model = greedy_model(shape, takes_last).unwrap_or_default();
            for (&atom, value) in conflicts.atoms_of(*component).iter().zip(model) {
                values[atom as usize] = Some(value);
            }
        }
        values
    };
    rayon::join(|| repair(false), || repair(true)).into()
}
