//! The rules for a constraint in Definition 9 of the paper, as it is printed.
//!
//! | Item | Constraint | Its head atom lacks a row where |
//! |---|---|---|
//! | 2 | universal | the row is deleted, or was never there; a rule for each subset of the head |
//! | 3 | referential | `not aux`: no witness stays |
//! | 4 | not null | it has no head atom |
//!
//! `sections.rs` has item 1, the facts, and items 5 to 7, the annotations. The stable models are not
//! always the repairs: docs/semantics.md has the cases, and `exact.rs` the mended rules.

use super::Annotation::Ts;
use super::constraints::Witness;
use super::translation::Translation;
use super::tree::{AspAtom, AspLiteral, variables};
use crate::base::Result;
use crate::ir::Rule;

impl Translation<'_> {
    pub fn rules_of_definition_9(&mut self, rule: &Rule) -> Result<()> {
        let parts = self.parts_of(rule)?;
        let size = 1000_u64.saturating_mul(1 << parts.witnesses.len().min(40));
        self.workspace
            .context
            .spend(size, "rules of Definition 9")?;
        let mut lacking = Vec::new();
        let mut auxiliaries = Vec::new();
        for witness in &parts.witnesses {
            if witness.is_existential() {
                let aux = self.names.helper("aux").of(&witness.key());
                lacking.push(vec![vec![AspLiteral::Not(aux.clone())]]);
                auxiliaries.push((aux, witness));
            } else {
                lacking.push(witness.is_missing());
            }
        }
        self.advise(&parts, &lacking);
        for (aux, witness) in auxiliaries {
            self.some_witness_stays(&aux, witness);
        }
        Ok(())
    }

    /// The paper's `aux`, which overlooks a witness that is null in all its other columns.
    fn some_witness_stays(&mut self, aux: &AspAtom, witness: &Witness) {
        let key = witness.key();
        for other in variables(&witness.terms)
            .iter()
            .filter(|var| !key.contains(var))
        {
            let stays = [
                AspLiteral::Holds(Ts.of(witness.table, &witness.terms)),
                AspLiteral::Not(witness.deleted()),
            ];
            let not_nulls = key.iter().chain([other]).map(AspLiteral::not_null);
            self.rule([aux.clone()], stays.into_iter().chain(not_nulls));
        }
    }
}
