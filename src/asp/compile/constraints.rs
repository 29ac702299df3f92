//! The non-ground rules of a constraint: items 2 to 4 of Definition 9, exact or as printed.

use indexmap::IndexMap;

use super::Encoding;
use super::builtins::{Alternatives, both};
use super::names::Variables;
use super::translation::Translation;
use super::tree::Annotation::{Fa, Ta, Ts};
use super::tree::{AspAtom, AspLiteral, AspPredicate, AspTerm, variables};
use crate::engine::PreparedRule;
use crate::ir::{Atom, Cell, Result, Rule, TableId};

/// The paper writes a rule for each subset of the head atoms. Beyond this many, each gets an `aux`.
const MAX_EXPANDED_ATOMS: usize = 3;

/// A head atom, in the program's terms.
struct Witness {
    table: TableId,
    terms: Vec<AspTerm>,
    /// The row that is inserted for it: null at the existential positions.
    blank: Vec<AspTerm>,
}

impl Witness {
    fn new(rule: &Rule, atom: &Atom, names: &Variables) -> Self {
        let terms = names.terms(atom);
        let blank = terms
            .iter()
            .zip(rule.open_columns(atom))
            .map(|(term, open)| if open { AspTerm::NULL } else { term.clone() });
        Self {
            table: atom.table,
            blank: blank.collect(),
            terms,
        }
    }

    fn is_existential(&self) -> bool {
        self.terms != self.blank
    }

    fn key(&self) -> Vec<AspTerm> {
        variables(&self.blank)
    }

    fn fact(&self) -> AspAtom {
        AspPredicate::Fact(self.table).of(&self.terms)
    }

    fn deleted(&self) -> AspAtom {
        Fa.of(self.table, &self.terms)
    }
}

impl Translation<'_> {
    pub fn non_ground_rules(&mut self, prepared: &PreparedRule) -> Result<()> {
        let rule = prepared.rule;
        let names = Variables::of(&rule.body, &rule.head, self.workspace);
        let rows = |annotation: super::tree::Annotation| {
            rule.body
                .atoms
                .iter()
                .map(|atom| annotation.of(atom.table, &names.terms(atom)))
                .collect::<Vec<AspAtom>>()
        };
        let matches = vec![rows(Ts).into_iter().map(AspLiteral::Holds).collect()];
        let conditions = self.conditions(&rule.body, &names)?;
        let witnesses: Vec<Witness> = rule
            .head
            .iter()
            .map(|atom| Witness::new(rule, atom, &names))
            .collect();

        let is_paper = self.options.encoding == Encoding::Paper;
        let expands = is_paper
            || witnesses
                .iter()
                .filter(|witness| !witness.is_existential())
                .count()
                <= MAX_EXPANDED_ATOMS;
        if is_paper {
            self.workspace.context.spend(
                1000_u64.saturating_mul(1 << witnesses.len().min(40)),
                "rules of Definition 9",
            )?;
        }
        let mut unsatisfied = matches.clone();
        let mut auxiliaries = Vec::new();
        for (position, witness) in witnesses.iter().enumerate() {
            let lacking = if expands && !witness.is_existential() {
                vec![
                    vec![AspLiteral::Holds(witness.deleted())],
                    vec![AspLiteral::Not(witness.fact())],
                ]
            } else {
                let aux = self.names.helper("aux").of(&witness.key());
                auxiliaries.push((position, aux.clone()));
                vec![vec![if is_paper {
                    AspLiteral::Not(aux)
                } else {
                    AspLiteral::Holds(aux)
                }]]
            };
            unsatisfied = both(&unsatisfied, &lacking);
        }
        let head = [
            rows(Fa),
            witnesses
                .iter()
                .map(|witness| Ta.of(witness.table, &witness.blank))
                .collect(),
        ]
        .concat();
        for body in both(&unsatisfied, &conditions) {
            self.rule(head.clone(), body);
        }

        let asking = both(&matches, &conditions);
        for (position, aux) in auxiliaries {
            let witness = &witnesses[position];
            if is_paper {
                self.some_witness_stays(&aux, witness);
            } else if !witness.is_existential() {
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
            self.rule(
                [aux.clone()],
                stays
                    .into_iter()
                    .chain(key.iter().chain([other]).map(AspLiteral::not_null)),
            );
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
