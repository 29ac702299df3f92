//! Chooses the order in which a body's atoms and conditions are taken.

use super::listed::ListingScan;
use crate::base::Place;
use crate::engine::{HeadAtom, IndexId, Workspace};
use crate::ir::{Atom, Body, Condition, Expr, TableId, Term, Var};

/// What is known when the join begins.
#[derive(Clone, Copy)]
pub(super) enum Start<'a> {
    /// Nothing: the planner picks the atom whose rows drive the join.
    Anywhere,
    /// The caller gives the rows for this atom.
    Atom(usize),
    /// The caller gives the values of these variables.
    Bound(&'a [Var]),
}

/// Matches one atom against rows.
pub(super) struct Scan {
    pub atom: usize,
    pub table: TableId,
    /// The index and the key to look up; without it, the scan takes the caller's rows.
    pub lookup: Option<(IndexId, Vec<Term>)>,
    pub binds: Vec<(usize, Var)>,
    pub checks: Vec<(usize, Term)>,
}

pub(super) enum Step {
    Scan(Scan),
    Listing(ListingScan),
    /// Gives the variable a value, and says whether that may be null.
    Bind(Var, Expr, bool),
    Condition(Condition),
    /// No given row of the table has this key in this index.
    Unwitnessed(TableId, IndexId, Vec<Term>),
}

pub(super) struct Plan {
    pub(super) steps: Vec<Step>,
    pub(super) variables: usize,
    pub(super) atoms: usize,
    pub(super) place: Place,
}

impl Plan {
    pub fn new(body: &Body, start: Start, workspace: &mut Workspace) -> Self {
        let (first, known) = match start {
            Start::Anywhere => (
                (0..body.atoms.len()).min_by_key(|&first| cost(body, first, workspace)),
                &[][..],
            ),
            Start::Atom(first) => (Some(first), &[][..]),
            Start::Bound(known) => (None, known),
        };
        let mut steps = Vec::new();
        for (pick, bound) in order(body, first, known, workspace) {
            steps.push(match pick {
                Pick::Atom(atom) => Step::Scan(scan(
                    &body.atoms[atom],
                    atom,
                    Some(atom) == first,
                    bound,
                    workspace,
                )),
                Pick::Condition(Condition::Listed(listing, vars))
                    if vars.iter().any(|&var| !bound[var]) =>
                {
                    Step::Listing(ListingScan::new(listing, vars, &bound))
                }
                Pick::Condition(condition) => match condition.binding(&bound) {
                    Some((var, value)) => {
                        Step::Bind(var, value.clone(), matches!(condition, Condition::Same(..)))
                    }
                    None => Step::Condition(condition.clone()),
                },
            });
        }
        Self {
            steps,
            variables: body.names.len(),
            atoms: body.atoms.len(),
            place: body.place.clone(),
        }
    }

    /// Leaves out the matches for which a given row has the key of a head atom, where that makes it a witness.
    pub(super) fn skip_satisfied(&mut self, head_atoms: &[HeadAtom]) {
        for HeadAtom {
            atom, key, index, ..
        } in head_atoms
            .iter()
            .filter(|head_atom| head_atom.repeats.is_empty())
        {
            let key = key.iter().map(|&column| atom.terms[column]).collect();
            self.steps.push(Step::Unwitnessed(atom.table, *index, key));
        }
    }

    /// The table whose rows drive the join.
    pub(super) fn driver(&self) -> Option<TableId> {
        self.steps.iter().find_map(|step| match step {
            Step::Scan(Scan {
                table,
                lookup: None,
                ..
            }) => Some(*table),
            _ => None,
        })
    }
}

enum Pick<'a> {
    Atom(usize),
    Condition(&'a Condition),
}

/// Each atom and condition, with the variables that are bound before it.
///
/// Arithmetic comes last, unless it saves a cross product, so that it fails only on real matches.
fn order<'a>(
    body: &'a Body,
    first: Option<usize>,
    known: &[Var],
    workspace: &Workspace,
) -> Vec<(Pick<'a>, Vec<bool>)> {
    let mut bound = vec![false; body.names.len()];
    for &var in known {
        bound[var] = true;
    }
    let matched = body.matched();
    let mut atoms: Vec<usize> = (0..body.atoms.len()).collect();
    let mut conditions: Vec<&Condition> = body.conditions.iter().collect();
    let mut picks = Vec::new();
    loop {
        let is_check = |condition: &Condition| condition.vars().iter().all(|&var| bound[var]);
        let is_lookup = |condition: &Condition| matches!(condition, Condition::Listed(_, vars) if vars.iter().any(|&var| bound[var]));
        let is_ready = |condition: &Condition| {
            is_check(condition) || is_lookup(condition) || condition.binding(&bound).is_some()
        };
        let rank = |&atom: &usize| {
            let own = &body.atoms[atom];
            let joined = own.vars().any(|var| bound[var]);
            let keys = key_columns(own, &bound).len();
            let smallness = std::cmp::Reverse((workspace.tables[own.table].len(), atom));
            (joined, keys == own.terms.len(), keys, smallness)
        };
        let next_atom = atoms.iter().copied().max_by_key(rank);
        let next_condition = match next_atom {
            _ if picks.is_empty() && first.is_some() => None,
            _ if let Some(plain) = conditions
                .iter()
                .position(|condition| !condition.has_arithmetic() && is_ready(condition)) =>
            {
                Some(plain)
            }
            Some(atom) if rank(&atom).0 => None,
            Some(_) => conditions.iter().position(|condition| {
                condition
                    .binding(&bound)
                    .is_some_and(|(var, _)| matched[var])
            }),
            None => conditions
                .iter()
                .position(|condition| is_check(condition))
                .or_else(|| conditions.iter().position(|condition| is_ready(condition))),
        };
        let before = bound.clone();
        if let Some(position) = next_condition {
            let condition = conditions.remove(position);
            for var in condition.vars() {
                bound[var] = true;
            }
            picks.push((Pick::Condition(condition), before));
        } else if let Some(atom) = first.filter(|_| picks.is_empty()).or(next_atom) {
            atoms.retain(|&other| other != atom);
            for var in body.atoms[atom].vars() {
                bound[var] = true;
            }
            picks.push((Pick::Atom(atom), before));
        } else {
            assert!(
                conditions.is_empty(),
                "front ends refuse a test on a variable that nothing binds"
            );
            return picks;
        }
    }
}

fn key_columns(atom: &Atom, bound: &[bool]) -> Vec<usize> {
    (0..atom.terms.len())
        .filter(|&column| atom.terms[column].as_var().is_none_or(|var| bound[var]))
        .collect()
}

/// Rows read or indexed when the join starts from `first`; indexing a row costs about two probes.
fn cost(body: &Body, first: usize, workspace: &Workspace) -> u64 {
    let cost_of = |(pick, bound): (Pick, Vec<bool>)| {
        let Pick::Atom(atom) = pick else { return 0 };
        let table = &workspace.tables[body.atoms[atom].table];
        let rows = u64::from(table.len());
        if atom == first {
            rows
        } else if table.is_indexed_on(&key_columns(&body.atoms[atom], &bound)) {
            0
        } else {
            2 * rows
        }
    };
    order(body, Some(first), &[], workspace)
        .into_iter()
        .map(cost_of)
        .sum()
}

fn scan(
    atom: &Atom,
    position: usize,
    drives: bool,
    mut bound: Vec<bool>,
    workspace: &mut Workspace,
) -> Scan {
    let keys = if drives {
        Vec::new()
    } else {
        key_columns(atom, &bound)
    };
    let lookup = (!drives).then(|| {
        (
            workspace.tables[atom.table].index_on(&keys),
            keys.iter().map(|&column| atom.terms[column]).collect(),
        )
    });
    let mut binds = Vec::new();
    let mut checks = Vec::new();
    for (column, &term) in atom
        .terms
        .iter()
        .enumerate()
        .filter(|(column, _)| !keys.contains(column))
    {
        match term {
            Term::Var(var) if !bound[var] => {
                bound[var] = true;
                binds.push((column, var));
            }
            _ => checks.push((column, term)),
        }
    }
    Scan {
        atom: position,
        table: atom.table,
        lookup,
        binds,
        checks,
    }
}
