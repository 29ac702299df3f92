//! Decides the answers that are in doubt, on just the components that their matches touch.

use fixedbitset::FixedBitSet;
use hashbrown::HashSet;
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rayon::prelude::*;

use super::answer_rules::AnswerRules;
use super::greedy::{DRAWS, Draw, greedy_model};
use super::method::by_fractions;
use super::model_check::ModelCheck;
use super::rewriting::rewritten_provenance;
use super::solver;
use crate::base::{Result, Shortcut, threshold};
use crate::engine::{Provenance, Workspace};
use crate::ir::{Answers, Certainty, Constraint, GroundAtom, Query, RowRef, TableId};
use crate::repair::{Conflicts, Shape};
use crate::value::Value;

/// Small clusters are solved together up to this many tuples, since starting clingo costs more.
const BATCH: usize = 64;

/// No further repairs are drawn once the last ones have decided less than one in so many of the answers.
const FEW_DECIDED: usize = 16;

/// `elsewhere` has the sorted answers that a database's safe rows give.
pub(crate) fn answers(
    query: &Query,
    certainty: Certainty,
    (conflicts, constraints): (&Conflicts, &[Constraint]),
    elsewhere: Vec<Vec<Value>>,
    workspace: &mut Workspace,
) -> Result<Answers> {
    let (provenance, are_decided) = rewritten_provenance(query, conflicts, constraints, workspace)?;
    let mut tuples = Tuples::new(query, &provenance, conflicts, workspace);
    tuples.are_decided = are_decided;
    let table = &workspace.tables[query.answer];
    let all = Vec::from_iter(0..table.len());
    let mut rows = tuples.answers_among(&all, certainty)?;

    let mut more_possible = Some(false);
    if certainty == Certainty::Certain {
        let mut is_shown = FixedBitSet::with_capacity(all.len());
        is_shown.extend(rows.iter().map(|&row| row as usize));
        let is_elsewhere = |row| {
            !elsewhere.is_empty()
                && elsewhere
                    .binary_search(&workspace.dictionary.values(&table.row(row)))
                    .is_ok()
        };
        let ruled_out = all
            .into_iter()
            .filter(|&row| !is_shown.contains(row as usize) && !is_elsewhere(row));
        more_possible = if conflicts.has_only_the_least_repair() {
            None
        } else {
            Some(tuples.is_any_possible(ruled_out)?)
        };
    }
    table.sort(&mut rows, &workspace.dictionary);
    let mut rows = table.values(&rows, &workspace.dictionary);
    if !elsewhere.is_empty() {
        rows = rows.into_iter().merge(elsewhere).dedup().collect();
    }
    query.listing.apply(&mut rows, Vec::as_slice);
    Ok(Answers {
        more_possible,
        ..Answers::without_ranges(query.columns.clone(), rows)
    })
}

/// The tuples that the rows of some repair may give, by their numbers in the table of answers.
pub(super) struct Tuples<'a> {
    table: TableId,
    provenance: &'a Provenance,
    pub answer_rules: AnswerRules<'a>,
    classes: Option<Vec<(u32, u32)>>,
    /// Whether those that the provenance leaves in doubt are possible, and not certain.
    pub are_decided: bool,
    workspace: &'a Workspace,
}

impl<'a> Tuples<'a> {
    pub fn new(
        query: &Query,
        provenance: &'a Provenance,
        conflicts: &'a Conflicts,
        workspace: &'a Workspace,
    ) -> Self {
        let has_models = workspace.context.takes(Shortcut::Models);
        let (answer_rules, classes) = rayon::join(
            || AnswerRules::new(provenance, conflicts),
            || has_models.then(|| conflicts.single_group_classes()),
        );
        Self {
            table: query.answer,
            provenance,
            answer_rules,
            classes,
            are_decided: false,
            workspace,
        }
    }

    /// Nearly always the first one is, so they are tried in growing batches.
    fn is_any_possible(&self, mut rows: impl Iterator<Item = u32>) -> Result<bool> {
        let mut count = 1;
        loop {
            let batch = Vec::from_iter(rows.by_ref().take(count));
            if batch.is_empty() {
                return Ok(false);
            } else if !self.answers_among(&batch, Certainty::Possible)?.is_empty() {
                return Ok(true);
            }
            count *= 16;
        }
    }

    /// Those of this certainty, in no order.
    pub fn answers_among(&self, all: &[u32], certainty: Certainty) -> Result<Vec<u32>> {
        let Self {
            table,
            provenance,
            ref answer_rules,
            ref classes,
            are_decided,
            workspace,
        } = *self;
        if provenance.heads.is_empty() {
            return Ok(all.into());
        }
        let check_chunk = |chunk: &[u32]| {
            let new_check = |classes| ModelCheck::new(answer_rules, classes, workspace);
            let mut model_check = classes.as_deref().map(new_check);
            let verdict = |&row: &u32| {
                let atom = provenance.uncertain_atom(RowRef::new(table, row));
                match (atom, &mut model_check) {
                    (None, _) => Ok(Some(true)),
                    _ if are_decided => Ok(Some(certainty == Certainty::Possible)),
                    (Some(_), None) => Ok(None),
                    (Some(atom), Some(model_check)) => model_check.decide(atom, certainty),
                }
            };
            chunk.iter().map(verdict).collect::<Result<Vec<_>>>()
        };
        let mut verdicts = all
            .par_chunks((all.len() / 32).max(1024))
            .map(check_chunk)
            .collect::<Result<Vec<_>>>()?
            .concat();
        let atom_at = |position: usize| provenance.atom(RowRef::new(table, all[position]));
        let undecided = (0..all.len()).filter(|&position| verdicts[position].is_none());
        let mut undecided: Vec<(usize, GroundAtom)> = undecided
            .map(|position| (position, atom_at(position)))
            .collect();
        if workspace.context.takes(Shortcut::Greedy) && !undecided.is_empty() {
            let shapes = touched_shapes(&undecided, answer_rules, workspace);
            // A repair that lacks an answer refutes it, and one that has it shows it possible.
            let shown = Some(certainty == Certainty::Possible);
            for first in (0..DRAWS).step_by(2) {
                let repair = |draw| {
                    drawn_repair(&shapes, draw, certainty, answer_rules.conflicts, workspace)
                };
                let repairs: [_; 2] = rayon::join(|| repair(first), || repair(first + 1)).into();
                let is_decided = |tuple| {
                    repairs
                        .iter()
                        .any(|values| answer_rules.holds(tuple, values) == shown)
                };
                let decided: Vec<_>;
                (decided, undecided) = undecided
                    .par_iter()
                    .partition(|&&(_, tuple)| is_decided(tuple));
                for &(position, _) in &decided {
                    verdicts[position] = shown;
                }
                if undecided.is_empty() || decided.len() * FEW_DECIDED < undecided.len() {
                    break;
                }
            }
        }
        let mut rows = Vec::new();
        let mut uncertain = IndexMap::new();
        for (position, verdict) in verdicts.into_iter().enumerate() {
            match verdict {
                Some(true) => rows.push(all[position]),
                Some(false) => {}
                None => drop(uncertain.insert(atom_at(position), all[position])),
            }
        }

        let decide = |batch: &Vec<GroundAtom>| {
            let mut tuples = batch.clone();
            tuples.retain(|tuple| uncertain.contains_key(tuple));
            let firsts = answer_rules.first_alike(&tuples, workspace);
            let asked = firsts.iter().copied().collect();
            let found = by_solver(&asked, certainty, answer_rules, workspace)?;
            let answers = tuples
                .iter()
                .zip(firsts)
                .filter(|(_, first)| found.contains(first));
            Ok(answers.map(|(tuple, _)| uncertain[tuple]).collect())
        };
        let mut batches: Vec<Vec<GroundAtom>> = Vec::new();
        for cluster in answer_rules.clusters(uncertain.keys().copied()) {
            match batches.last_mut() {
                Some(batch) if batch.len() + cluster.len() <= threshold(BATCH) => {
                    batch.extend(cluster)
                }
                _ => batches.push(cluster),
            }
        }
        let decided: Vec<Vec<u32>> = workspace.context.map_with_progress(&batches, decide)?;
        rows.extend(decided.into_iter().flatten());
        Ok(rows)
    }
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

/// The components that the tuples touch, each with its shape.
fn touched_shapes(
    tuples: &[(usize, GroundAtom)],
    answer_rules: &AnswerRules,
    workspace: &Workspace,
) -> Vec<(usize, Shape)> {
    let conflicts = answer_rules.conflicts;
    let mut is_touched = vec![false; conflicts.component_count()];
    for atom in answer_rules.conflict_atoms(tuples.iter().map(|&(_, tuple)| tuple)) {
        is_touched[conflicts.locate(atom).0 as usize] = true;
    }
    let touched = (0..is_touched.len())
        .into_par_iter()
        .filter(|&component| is_touched[component]);
    touched
        .map(|component| (component, conflicts.shape(component, workspace)))
        .collect()
}

/// The value of each atom. Only these components have values, and only where no search is needed.
fn drawn_repair(
    shapes: &[(usize, Shape)],
    draw: usize,
    certainty: Certainty,
    conflicts: &Conflicts,
    workspace: &Workspace,
) -> Vec<Option<bool>> {
    let mut values = vec![None; conflicts.atom_count()];
    for (component, shape) in shapes {
        let atoms = conflicts.atoms_of(*component);
        // A repair that deletes much refutes most, and one that inserts proves most. By chance, no deletion would cascade far.
        let is_favoured = |local: GroundAtom| {
            let suits = |row| workspace.is_given(row) == (certainty == Certainty::Certain);
            draw < DRAWS / 2 && conflicts.row(atoms[local as usize]).is_some_and(suits)
        };
        let model = greedy_model(shape, Draw::new(draw, *component), &is_favoured);
        for (&atom, value) in atoms.iter().zip(model.unwrap_or_default()) {
            values[atom as usize] = Some(value);
        }
    }
    values
}
