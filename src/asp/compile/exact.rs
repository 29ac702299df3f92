//! The rules for a constraint in the exact encoding, whose stable models are the repairs, one to one.
//!
//! It is Definition 9 with a positive `aux`, which says that every witness in the data is deleted. The
//! paper's `not aux` lets changes justify each other, and overlooks a witness with nulls. For
//! `p(X) -> exists Y: q(X,Y)`:
//!
//! ```text
//! p_(X,fa) | q_(X,null,ta) :- p_(X,ts), aux(X), X != null.
//! aux(X) :- p_(X,ts), X != null, q_(X,Y,fa) : q(X,Y).
//! ```
//!
//! An inserted row can be a witness too. `covers.rs` has the rules for that.

use indexmap::IndexMap;

use super::Annotation::Fa;
use super::builtins::{Alternatives, both};
use super::constraints::Witness;
use super::translation::Translation;
use super::tree::{AspAtom, AspLiteral, AspTerm};
use crate::base::Result;
use crate::engine::PreparedRule;
use crate::table::Cell;

/// The paper writes a rule for each subset of the head atoms. Beyond this many, each gets an `aux`.
const MAX_EXPANDED_ATOMS: usize = 3;

impl Translation<'_> {
    pub fn exact_rules(&mut self, prepared: &PreparedRule) -> Result<()> {
        let parts = self.parts_of(prepared.rule)?;
        let universal = parts
            .witnesses
            .iter()
            .filter(|witness| !witness.is_existential());
        let expands = universal.count() <= MAX_EXPANDED_ATOMS;
        let mut lacking = Vec::new();
        let mut auxiliaries = Vec::new();
        for (position, witness) in parts.witnesses.iter().enumerate() {
            if expands && !witness.is_existential() {
                lacking.push(witness.is_missing());
            } else {
                let aux = self.names.helper("aux").of(&witness.key());
                lacking.push(vec![vec![AspLiteral::Holds(aux.clone())]]);
                auxiliaries.push((position, aux));
            }
        }
        self.advise(&parts, &lacking);

        let asking = both(&parts.matches, &parts.conditions);
        for (position, aux) in auxiliaries {
            let witness = &parts.witnesses[position];
            if !witness.is_existential() {
                self.rule([aux.clone()], [AspLiteral::Holds(witness.deleted())]);
                self.where_asked(&aux, &asking, AspLiteral::Not(witness.fact()));
            } else if self.is_clingo() {
                self.where_asked(
                    &aux,
                    &asking,
                    AspLiteral::ForAll(witness.deleted(), witness.fact()),
                );
            } else {
                self.all_witnesses_go(&aux, witness, &asking, prepared, position)?;
            }
        }
        Ok(())
    }

    fn where_asked(&mut self, aux: &AspAtom, asking: &Alternatives, literal: AspLiteral) {
        for body in both(asking, &vec![vec![literal]]) {
            self.rule([aux.clone()], body);
        }
    }

    /// "Every witness in the data is deleted", without a conditional literal.
    fn all_witnesses_go(
        &mut self,
        aux: &AspAtom,
        witness: &Witness,
        asking: &Alternatives,
        prepared: &PreparedRule,
        position: usize,
    ) -> Result<()> {
        let reason = format!(
            "{} has no conditional literal to range over a key's witnesses",
            self.options.dialect.solver()
        );
        self.require_data(&reason, &prepared.rule.body.place)?;
        let witnessed = self.names.helper("witnessed").of(&aux.terms);
        self.rule([witnessed.clone()], [AspLiteral::Holds(witness.fact())]);
        self.where_asked(aux, asking, AspLiteral::Not(witnessed));

        let head_atom = &prepared.head_atoms[position];
        let columns: Vec<usize> = aux
            .terms
            .iter()
            .filter_map(|var| witness.terms.iter().position(|term| term == var))
            .collect();
        let mut by_key = IndexMap::<Vec<Cell>, Vec<AspLiteral>>::new();
        let given = self.workspace.relations[witness.table].given as usize;
        for row in self.workspace.tables[witness.table]
            .rows()
            .take(given)
            .filter(|row| head_atom.is_witness(row))
        {
            let deleted = AspLiteral::Holds(Fa.of(witness.table, &AspTerm::values(&row)));
            by_key
                .entry(columns.iter().map(|&column| row[column]).collect())
                .or_default()
                .push(deleted);
        }
        self.remark(format!(
            "Ground, one rule for each key in the data, since {reason}."
        ));
        for (key, body) in by_key {
            self.instance([aux.predicate.of(&AspTerm::values(&key))], body);
        }
        Ok(())
    }
}
