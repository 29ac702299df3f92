//! Finds the lookups that a join makes from some starting point, as far as the fetched rows show them.

use hashbrown::HashMap;

use super::wanted::Lookups;
use super::{DatabaseEngine, Fetcher, Probe};
use crate::base::Result;
use crate::engine::{IndexId, Workspace};
use crate::ir::{Atom, Body, Condition, Constraint, Expr, Term, Var};
use crate::table::{Cell, RowCells};

/// A lookup of an atom's rows by the columns that are known.
pub(super) struct AtomLookup<'b> {
    atom: &'b Atom,
    columns: Vec<usize>,
    number: usize,
}

impl<'b> AtomLookup<'b> {
    pub fn new(atom: &'b Atom, bound: &[bool], cause: &str, lookups: &mut Lookups) -> Self {
        let columns = Vec::from_iter(
            (0..atom.terms.len())
                .filter(|&column| atom.terms[column].as_var().is_none_or(|var| bound[var])),
        );
        Self {
            atom,
            number: lookups.on(atom.table, &columns, cause),
            columns,
        }
    }

    fn key(&self, values: &[Cell]) -> RowCells {
        self.columns
            .iter()
            .map(|&column| self.atom.terms[column].cell(values))
            .collect()
    }

    pub fn note(&self, values: &[Cell], lookups: &mut Lookups) {
        lookups.add(self.number, self.key(values));
    }
}

enum WalkStep<'b> {
    Test(&'b Condition),
    Bind(Var, &'b Expr),
    Scan(AtomLookup<'b>, IndexId),
}

/// An order in which to match a body.
pub(super) struct Walk<'b> {
    steps: Vec<WalkStep<'b>>,
    /// The variables that a whole match binds.
    pub bound: Vec<bool>,
}

/// Gives the atom's variables the cells of a row at these columns. False if the row does not fit the atom.
pub(super) fn bind(
    atom: &Atom,
    columns: impl Iterator<Item = usize> + Clone,
    cells: &[Cell],
    values: &mut [Cell],
) -> bool {
    for (column, &cell) in columns.clone().zip(cells) {
        if let Term::Var(var) = atom.terms[column] {
            values[var] = cell;
        }
    }
    columns
        .zip(cells)
        .all(|(column, &cell)| atom.terms[column].cell(values) == cell)
}

impl<'b> Walk<'b> {
    /// It starts with these variables bound, and leaves out the atom that has bound them.
    pub fn new(
        body: &'b Body,
        (known, skipped): (impl Iterator<Item = Var>, Option<usize>),
        cause: &str,
        workspace: &mut Workspace,
        lookups: &mut Lookups,
    ) -> Self {
        let mut bound = vec![false; body.names.len()];
        for var in known {
            bound[var] = true;
        }
        let mut conditions = Vec::from_iter(&body.conditions);
        let mut atoms = Vec::from_iter(&body.atoms);
        // A position past the atoms is that of a negated one.
        if let Some(position) = skipped
            && position < atoms.len()
        {
            atoms.remove(position);
        }
        let mut steps = Vec::new();
        loop {
            steps.extend(
                conditions
                    .extract_if(.., |own| own.vars().iter().all(|&var| bound[var]))
                    .map(WalkStep::Test),
            );
            if let Some((var, value)) = conditions.iter().find_map(|own| own.binding(&bound)) {
                bound[var] = true;
                steps.push(WalkStep::Bind(var, value));
                continue;
            }
            let known_vars = |atom: &Atom| atom.vars().filter(|&var| bound[var]).count();
            let Some(next) = (0..atoms.len())
                .rev()
                .max_by_key(|&position| known_vars(atoms[position]))
            else {
                return Self { steps, bound };
            };
            let atom = atoms.remove(next);
            let lookup = AtomLookup::new(atom, &bound, cause, lookups);
            let index = workspace.tables[atom.table].index_on(&lookup.columns);
            steps.push(WalkStep::Scan(lookup, index));
            for var in atom.vars() {
                bound[var] = true;
            }
        }
    }

    /// Leaves out what follows the last lookup, for a caller that wants no matches.
    pub fn without_matches(mut self) -> Self {
        while self
            .steps
            .pop_if(|step| !matches!(step, WalkStep::Scan(..)))
            .is_some()
        {}
        self
    }

    /// Notes each lookup, and visits at least each match among the workspace's rows.
    pub fn run(
        &self,
        values: &mut [Cell],
        workspace: &Workspace,
        lookups: &mut Lookups,
        visit: &mut dyn FnMut(&[Cell], &mut Lookups),
    ) -> Result<()> {
        follow(&self.steps, values, workspace, lookups, visit)
    }
}

fn follow(
    steps: &[WalkStep],
    values: &mut [Cell],
    workspace: &Workspace,
    lookups: &mut Lookups,
    visit: &mut dyn FnMut(&[Cell], &mut Lookups),
) -> Result<()> {
    let Some((step, later)) = steps.split_first() else {
        visit(values, lookups);
        return Ok(());
    };
    match step {
        // Where a value cannot be computed, the join proper says so.
        WalkStep::Test(condition)
            if condition.holds(values, &workspace.dictionary) == Ok(false) =>
        {
            Ok(())
        }
        WalkStep::Test(_) => follow(later, values, workspace, lookups, visit),
        WalkStep::Bind(var, value) => {
            value
                .evaluate(values, &workspace.dictionary)
                .map_or(Ok(()), |cell| {
                    values[*var] = cell;
                    follow(later, values, workspace, lookups, visit)
                })
        }
        WalkStep::Scan(lookup, index) => {
            workspace.context.check_cancelled()?;
            let (key, table) = (lookup.key(values), &workspace.tables[lookup.atom.table]);
            for row in table.lookup(*index, key.iter().copied()) {
                if bind(lookup.atom, 0..table.arity(), &table.row(row), values) {
                    follow(later, values, workspace, lookups, visit)?;
                }
            }
            lookups.add(lookup.number, key);
            Ok(())
        }
    }
}

impl Fetcher<'_> {
    /// Notes the lookups that the engine has made in this workspace.
    pub fn note_lookups(
        &mut self,
        engine: &DatabaseEngine,
        constraints: &[Constraint],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let named = constraints.iter().flat_map(|own| {
            own.rules
                .iter()
                .map(move |rule| (rule, format!("`{}`", own.name())))
        });
        let rules = Vec::from_iter(named);
        let lookups = &mut self.lookups;
        let mut plans = HashMap::new();
        for probe in engine.probes.take() {
            let (number, head_atom, body_atom) = match probe {
                Probe::Witnesses(rule, _) => (rule, None, None),
                Probe::Deletion((rule, position), _) => (rule, Some(position), None),
                Probe::Insertion((rule, position), _) => (rule, None, Some(position)),
            };
            let (rule, cause) = &rules[number];
            let (walk, heads) = plans
                .entry((number, head_atom, body_atom))
                .or_insert_with(|| {
                    let matched = rule.body.matched();
                    let start = head_atom
                        .map(|position| &rule.head[position])
                        .or(body_atom.map(|position| &rule.body.atoms[position]));
                    let walk = start.map(|atom| {
                        Walk::new(
                            &rule.body,
                            (atom.vars().filter(|&var| matched[var]), body_atom),
                            cause,
                            workspace,
                            lookups,
                        )
                    });
                    let bound = walk.as_ref().map_or(&matched, |walk| &walk.bound);
                    let heads = Vec::from_iter(
                        rule.head
                            .iter()
                            .map(|atom| AtomLookup::new(atom, bound, cause, lookups)),
                    );
                    (walk, heads)
                });
            let mut values = match probe {
                Probe::Witnesses(_, values) | Probe::Deletion(_, values) => values,
                Probe::Insertion((_, position), row) => {
                    let (mut values, cells) = (
                        RowCells::from_elem(Cell::NULL, rule.body.names.len()),
                        workspace.cells(row),
                    );
                    if !bind(
                        &rule.body.atoms[position],
                        0..cells.len(),
                        &cells,
                        &mut values,
                    ) {
                        continue;
                    }
                    values
                }
            };
            let mut note_witnesses = |values: &[Cell], lookups: &mut Lookups| {
                for head in heads.iter() {
                    head.note(values, lookups);
                }
            };
            match walk {
                Some(walk) => walk.run(&mut values, workspace, lookups, &mut note_witnesses)?,
                None => note_witnesses(&values, lookups),
            }
        }
        Ok(())
    }
}
