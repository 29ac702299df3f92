//! Matches a query against the rows that some repair may have, and notes what each tuple rests on.
//!
//! A tuple with a match among the safe rows is certain at once and needs no rule.

use crate::engine::{Match, Workspace, fixpoint};
use crate::ir::{
    Atom, Body, Cell, Condition, Diagnostic, Error, GroundAtom, GroundLiteral, Lists, Query, QueryRule, Result, RowRef,
};
use crate::repair::Conflicts;

/// Ground rules for the tuples of the query's predicates, whose atoms follow those of the conflicts.
pub(crate) struct Provenance {
    relations: usize,
    pub first_atom: GroundAtom,
    /// For each predicate and row, its atom.
    atoms: Vec<Vec<GroundAtom>>,
    is_certain: Vec<bool>,
    pub heads: Vec<GroundAtom>,
    pub bodies: Lists<GroundLiteral>,
}

#[derive(Default)]
struct DerivationBatch {
    tuples: Lists<Cell>,
    bodies: Lists<GroundLiteral>,
    needs: Vec<GroundLiteral>,
    cells: Vec<Cell>,
}

/// Adds the query's tables, filled with every tuple that some set of the admitted rows may give.
pub(crate) fn possible_tuples(
    query: &Query,
    workspace: &mut Workspace,
    admits: impl Fn(&Workspace, RowRef) -> bool + Sync,
) -> Result<Provenance> {
    let doubt_everything = |_: &Workspace, _: RowRef, needs: &mut Vec<GroundLiteral>| {
        needs.push(GroundLiteral::positive(0));
        true
    };
    Provenance::trace(query, workspace, 1, admits, doubt_everything)
}

impl Provenance {
    pub fn of(query: &Query, conflicts: &Conflicts, workspace: &mut Workspace) -> Result<Self> {
        workspace.context.monitor().begin("matching the query");
        let may_be_there =
            |workspace: &Workspace, row: RowRef| conflicts.presence(row, workspace.is_given(row), |_, _| ());
        let presence = |workspace: &Workspace, row: RowRef, needs: &mut Vec<GroundLiteral>| {
            conflicts.presence(row, workspace.is_given(row), |atom, value| needs.push(GroundLiteral::new(atom, value)))
        };
        let provenance = Self::trace(query, workspace, conflicts.atom_count() as GroundAtom, may_be_there, presence);
        workspace.context.monitor().begin("solving");
        provenance
    }

    fn trace(
        query: &Query,
        workspace: &mut Workspace,
        first_atom: GroundAtom,
        may_be_there: impl Fn(&Workspace, RowRef) -> bool + Sync,
        presence: impl Fn(&Workspace, RowRef, &mut Vec<GroundLiteral>) -> bool + Sync,
    ) -> Result<Self> {
        let relations = workspace.relations.len();
        workspace.reset_query_tables(query);
        let atoms = vec![Vec::new(); query.predicates.len()];
        let mut provenance =
            Self { relations, first_atom, atoms, is_certain: Vec::new(), heads: Vec::new(), bodies: Lists::default() };
        for rules in &query.strata {
            let bodies: Vec<&Body> = rules.iter().map(|rule| &rule.body).collect();
            let note = |workspace: &Workspace,
                        provenance: &Self,
                        rule: usize,
                        matched: &Match,
                        found: &mut DerivationBatch| {
                found.needs.clear();
                for &row in &matched.rows {
                    if row.table() < relations {
                        presence(workspace, row, &mut found.needs);
                    } else {
                        found.needs.extend(provenance.uncertain_atom(row).map(GroundLiteral::positive));
                    }
                }
                let before = found.tuples.len();
                provenance.note(&rules[rule], matched, workspace, found);
                if found.tuples.len() > before {
                    workspace.context.spend_on_item(before + 1, 1, "matches of the query")
                } else {
                    Ok(())
                }
            };
            let growing = |table| rules.iter().any(|rule| rule.head.table == table);
            // Only arithmetic can keep a recursion making new values.
            let computes = |rule: &QueryRule| {
                rule.body.atoms.iter().any(|atom| growing(atom.table))
                    && rule.body.conditions.iter().any(Condition::has_arithmetic)
            };
            let given: u64 = workspace.relations.iter().map(|relation| u64::from(relation.given)).sum();
            let most = rules
                .iter()
                .find(|rule| computes(rule))
                .map(|rule| (rule, workspace.context.max_size() / 100 + 10 * given));
            let record = |workspace: &mut Workspace, provenance: &mut Self, rule: usize, found: DerivationBatch| {
                let table = rules[rule].head.table;
                for (tuple, body) in found.tuples.iter().zip(found.bodies.iter()) {
                    provenance.record(RowRef::new(table, workspace.tables[table].insert(tuple)), body);
                }
                let Some((rule, most)) = most.filter(|&(_, most)| u64::from(workspace.tables[table].len()) > most)
                else {
                    return Ok(());
                };
                let error = Diagnostic::error(format!(
                    "this recursion has computed more than {most} tuples, and may never end"
                ))
                .at(&rule.body.place);
                Err(Error::limit(error.hint("bound it with a comparison, or raise the limit with --max-size")))
            };
            fixpoint(
                &bodies,
                growing,
                (workspace, &mut provenance),
                |workspace, row| row.table() >= relations || may_be_there(workspace, row),
                note,
                record,
            )?;
        }
        Ok(provenance)
    }

    pub fn tuple_count(&self) -> usize {
        self.is_certain.len()
    }

    pub fn is_certain(&self, atom: GroundAtom) -> bool {
        atom.checked_sub(self.first_atom).is_some_and(|tuple| self.is_certain[tuple as usize])
    }

    /// The tuple's atom, unless it is known to be certain.
    pub fn uncertain_atom(&self, tuple: RowRef) -> Option<GroundAtom> {
        Some(self.atom(tuple)).filter(|&atom| !self.is_certain(atom))
    }

    /// Atoms follow the order of derivation, so each tuple has a match among those of lower atoms.
    pub fn atom(&self, tuple: RowRef) -> GroundAtom {
        self.atoms[tuple.table() - self.relations][tuple.row as usize]
    }

    fn note(&self, rule: &QueryRule, matched: &Match, workspace: &Workspace, found: &mut DerivationBatch) {
        let mut find = |atom: &Atom| {
            found.cells.clear();
            found.cells.extend(atom.cells(&matched.values));
            workspace.tables[atom.table].find(&found.cells).map(|row| self.uncertain_atom(RowRef::new(atom.table, row)))
        };
        for negated in &rule.negated {
            match find(negated) {
                None => {}
                Some(None) => return,
                Some(Some(atom)) => found.needs.push(GroundLiteral::negative(atom)),
            }
        }
        if find(&rule.head) != Some(None) {
            found.tuples.push(found.cells.iter().copied());
            found.bodies.push(found.needs.iter().copied());
        }
    }

    fn record(&mut self, tuple: RowRef, body: &[GroundLiteral]) {
        let atoms = &mut self.atoms[tuple.table() - self.relations];
        if tuple.row as usize == atoms.len() {
            atoms.push(self.first_atom + self.is_certain.len() as GroundAtom);
            self.is_certain.push(false);
        }
        let Some(atom) = self.uncertain_atom(tuple) else { return };
        if body.is_empty() {
            self.is_certain[(atom - self.first_atom) as usize] = true;
        } else {
            self.heads.push(atom);
            self.bodies.push(body.iter().copied());
        }
    }
}
