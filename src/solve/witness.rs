//! Whether all, some or no repairs have one tuple or row, and a repair that lacks it.

use std::collections::BTreeMap;

use super::answer_rules::{AnswerRules, Subprogram};
use super::{Effort, encode, solver};
use crate::base::{Result, RunContext};
use crate::engine::{Provenance, Workspace};
use crate::ir::{GroundAtom, GroundLiteral, RowRef};
use crate::repair::{Conflicts, GroundProgram};

/// How many of the repairs have an answer or a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// All of them.
    Certain,
    /// Some, and not all.
    Possible,
    /// None.
    Neither,
}

impl Standing {
    pub(crate) fn name(self) -> &'static str {
        ["certain", "possible", "neither"][self as usize]
    }
}

/// Whether some model gives the program's atom 0 this value.
fn can_be(program: &GroundProgram, value: bool, context: &RunContext) -> Result<bool> {
    let mut program = program.clone();
    program.add_rule([], [GroundLiteral::new(0, !value)]);
    solver::is_satisfiable(&program, context)
}

fn standing(program: &GroundProgram, context: &RunContext) -> Result<Standing> {
    Ok(if !can_be(program, false, context)? {
        Standing::Certain
    } else if can_be(program, true, context)? {
        Standing::Possible
    } else {
        Standing::Neither
    })
}

pub(crate) fn standing_of_row(
    row: RowRef,
    conflicts: &Conflicts,
    workspace: &Workspace,
) -> Result<Standing> {
    let mut needs = Vec::new();
    if !conflicts.presence(row, workspace.is_given(row), |atom, value| {
        needs.push((conflicts.locate(atom), value))
    }) {
        return Ok(Standing::Neither);
    }
    if needs.is_empty() {
        return Ok(Standing::Certain);
    }
    let mut program = GroundProgram::default();
    let present = program.add_atom();
    let mut bases = BTreeMap::new();
    let mut body = Vec::new();
    for ((component, atom), value) in needs {
        let base = bases.entry(component).or_insert_with(|| {
            encode(
                &conflicts.shape(component as usize, workspace),
                &mut program,
            )
        });
        body.push(GroundLiteral::new(*base + atom, value));
    }
    program.add_rule([present], body);
    standing(&program, &workspace.context)
}

/// Whether all, some or no repairs give the tuple. If only some do, it also returns a small set of
/// changes with which a repair loses it.
pub(crate) fn standing_of_tuple(
    tuple: RowRef,
    provenance: &Provenance,
    conflicts: &Conflicts,
    workspace: &Workspace,
) -> Result<(Standing, Vec<RowRef>)> {
    let Some(atom) = provenance.uncertain_atom(tuple) else {
        return Ok((Standing::Certain, Vec::new()));
    };
    let answer_rules = AnswerRules::new(provenance, conflicts);
    let mut tuples = answer_rules.clusters([atom]).concat();
    tuples.sort_by_key(|&other| other != atom);
    let Subprogram { mut program, atoms } = answer_rules.subprogram(&tuples, workspace);
    let found = standing(&program, &workspace.context)?;
    if found != Standing::Possible {
        return Ok((found, Vec::new()));
    }
    let own = |(component, atoms): (u32, Vec<GroundAtom>)| {
        let outer = conflicts.atoms_of(component as usize);
        outer.iter().copied().zip(atoms)
    };
    let atoms: Vec<(GroundAtom, GroundAtom)> = atoms.into_iter().flat_map(own).collect();
    program.add_rule([], [GroundLiteral::positive(0)]);
    let changes = atoms.iter().map(|&(_, atom)| GroundLiteral::positive(atom));
    program.objectives = vec![changes.map(|change| (change, 1)).collect()];
    let (model, _) = solver::optimum(
        &program,
        program.atom_count(),
        Effort::Bounded(None),
        &workspace.context,
    )?
    .ok_or_else(solver::no_model)?;
    let mut changed: Vec<GroundAtom> = atoms
        .into_iter()
        .filter(|(_, atom)| model.binary_search(atom).is_ok())
        .map(|(atom, _)| atom)
        .collect();
    changed.sort_unstable();
    Ok((found, conflicts.changed_rows(&changed).collect()))
}
