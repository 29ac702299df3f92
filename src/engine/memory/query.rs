//! Evaluates a query stratum by stratum, and records the provenance of its tuples.

use super::fixpoint::{MatchSink, fixpoint};
use crate::base::{BATCH, Diagnostic, Error, Lists, Result, Setting, message, threshold};
use crate::engine::{Match, Presence, Provenance, Workspace};
use crate::ir::{Atom, Body, Condition, GroundLiteral, Query, QueryRule, RowRef, TableId};
use crate::table::Cell;

pub(super) fn evaluate(
    query: &Query,
    presence: &dyn Presence,
    workspace: &mut Workspace,
) -> Result<Provenance> {
    workspace.reset_query_tables(query);
    let relations = workspace.relations.len();
    let mut provenance = Provenance::new(relations, query.predicates.len(), presence.atom_count());
    let is_each_row_usable: Vec<bool> = (0..workspace.tables.len())
        .map(|table| table >= relations || presence.is_each_row_possible(table, workspace))
        .collect();
    for rules in &query.strata {
        let bodies: Vec<&Body> = rules.iter().map(|rule| &rule.body).collect();
        let first_rule = provenance.heads.len();
        let mut stratum = Stratum {
            rules,
            are_tuples_new: gives_each_tuple_once(rules, workspace),
            presence,
            is_each_row_usable: &is_each_row_usable,
            relations,
            provenance: &mut provenance,
        };
        fixpoint(&bodies, &mut stratum, workspace)?;
        provenance.settle_alternatives(first_rule, presence.alternatives());
    }
    Ok(provenance)
}

/// Whether no two matches give one tuple, since that has all their values and their rows differ.
fn gives_each_tuple_once(rules: &[QueryRule], workspace: &Workspace) -> bool {
    let [QueryRule { head, body, .. }] = rules else {
        return false;
    };
    let has_different_rows = |atom: &Atom| match workspace.relations.get(atom.table) {
        Some(relation) => {
            !workspace.loaded.is_projected
                && relation.unfetched.is_none()
                && workspace.tables[atom.table].len() == relation.given
        }
        None => atom.table != head.table,
    };
    let is_shown =
        |(var, is_matched): (usize, bool)| !is_matched || head.vars().any(|own| own == var);
    !head.terms.is_empty()
        && body.atoms.iter().all(has_different_rows)
        && body.matched().into_iter().enumerate().all(is_shown)
}

/// A batch takes this many matches as they come. It leaves out later ones whose tuple is certain, so
/// that a join with many matches for few tuples does not fill the memory.
const UNSIFTED: usize = 1 << 15;

/// Rules that may recur through each other.
struct Stratum<'a> {
    rules: &'a [QueryRule],
    /// It spares the search for each tuple.
    are_tuples_new: bool,
    presence: &'a dyn Presence,
    /// For each table. It spares a question about each row.
    is_each_row_usable: &'a [bool],
    relations: usize,
    provenance: &'a mut Provenance,
}

/// Derived tuples, each with the literals that it rests on.
#[derive(Default)]
struct TupleBatch {
    tuples: Lists<Cell>,
    bodies: Lists<GroundLiteral>,
    /// These two are kept from match to match to spare allocations.
    literals: Vec<GroundLiteral>,
    cells: Vec<Cell>,
}

impl Stratum<'_> {
    /// The tuple that the atom stands for in a match, if it has been derived. `cells` gets its values.
    #[inline]
    fn find(
        atom: &Atom,
        matched: &Match,
        workspace: &Workspace,
        cells: &mut Vec<Cell>,
    ) -> Option<RowRef> {
        cells.clear();
        cells.extend(atom.cells(&matched.values));
        workspace.tables[atom.table]
            .find(cells)
            .map(|row| RowRef::new(atom.table, row))
    }

    /// Only arithmetic can keep a recursion making new values, so only such a recursion has a limit.
    fn check_recursion(&self, table: TableId, workspace: &Workspace) -> Result<()> {
        let computes = |rule: &&QueryRule| {
            rule.body.atoms.iter().any(|atom| self.may_grow(atom.table))
                && rule.body.conditions.iter().any(Condition::has_arithmetic)
        };
        let Some(rule) = self.rules.iter().find(computes) else {
            return Ok(());
        };
        let given: u64 = workspace
            .relations
            .iter()
            .map(|relation| u64::from(relation.given))
            .sum();
        let max = workspace.context.max_size() / 100 + 10 * given;
        if u64::from(workspace.tables[table].len()) <= max {
            return Ok(());
        }
        let error = Diagnostic::error(format!(
            "this recursion has computed more than {max} tuples, and may never end"
        ));
        Err(Error::limit(error.at(&rule.body.place).with_hint(
            message![
                "bound it with a comparison, or raise the limit with ",
                Setting::MaxSize
            ],
        )))
    }
}

impl MatchSink for Stratum<'_> {
    type Batch = TupleBatch;

    fn may_grow(&self, table: TableId) -> bool {
        self.rules.iter().any(|rule| rule.head.table == table)
    }

    #[inline]
    fn may_use(&self, row: RowRef, workspace: &Workspace) -> bool {
        self.is_each_row_usable[row.table()] || self.presence.is_possible(row, workspace)
    }

    #[inline]
    fn collect(
        &self,
        rule: usize,
        matched: &Match,
        workspace: &Workspace,
        batch: &mut TupleBatch,
    ) -> Result<()> {
        let rule = &self.rules[rule];
        batch.literals.clear();
        for &row in &matched.rows {
            if row.table() < self.relations {
                self.presence
                    .add_literals(row, workspace, &mut batch.literals);
            } else {
                batch.literals.extend(
                    self.provenance
                        .uncertain_atom(row)
                        .map(GroundLiteral::positive),
                );
            }
        }
        for negated in &rule.negated {
            if let Some(tuple) = Self::find(negated, matched, workspace, &mut batch.cells) {
                // The negation of a certain tuple fails in every repair.
                let Some(atom) = self.provenance.uncertain_atom(tuple) else {
                    return Ok(());
                };
                batch.literals.push(GroundLiteral::negative(atom));
            }
        }
        if batch.tuples.len() < threshold(UNSIFTED) {
            batch.tuples.push(rule.head.cells(&matched.values));
            batch.bodies.push(batch.literals.iter().copied());
            return Ok(());
        }
        if !self.are_tuples_new
            && let Some(known) = Self::find(&rule.head, matched, workspace, &mut batch.cells)
            && self.provenance.uncertain_atom(known).is_none()
        {
            return Ok(());
        }
        batch.tuples.push(rule.head.cells(&matched.values));
        batch.bodies.push(batch.literals.iter().copied());
        workspace
            .context
            .spend_on_item(batch.tuples.len(), 1, "matches of the query")
    }

    fn apply(&mut self, rule: usize, batch: TupleBatch, workspace: &mut Workspace) -> Result<()> {
        let table = self.rules[rule].head.table;
        let tuples = &mut workspace.tables[table];
        let mut rows = Vec::with_capacity(batch.tuples.len());
        if self.are_tuples_new {
            let first = tuples.len();
            tuples.append(batch.tuples.items().into());
            rows.extend(first..tuples.len());
        } else {
            for some in Vec::from_iter(batch.tuples.iter()).chunks(threshold(BATCH)) {
                rows.extend(tuples.insert_each(some));
            }
        }
        let mut unpaid = 0;
        for (position, (row, body)) in rows.into_iter().zip(batch.bodies.iter()).enumerate() {
            if self.provenance.record(RowRef::new(table, row), body)
                && position < threshold(UNSIFTED)
            {
                unpaid += 1;
                workspace
                    .context
                    .spend_on_item(unpaid, 1, "matches of the query")?;
            }
        }
        self.check_recursion(table, workspace)
    }
}
