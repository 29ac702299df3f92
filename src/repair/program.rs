//! A ground program over integers, as the solver takes it.

use crate::base::Lists;
use crate::ir::{GroundAtom, GroundLiteral};

/// The weights of the literals that are true.
pub(crate) type Sum = Vec<(GroundLiteral, i64)>;

#[derive(Clone, Debug, Default)]
pub(crate) struct GroundProgram {
    atoms: u32,
    heads: Lists<GroundAtom>,
    bodies: Lists<GroundLiteral>,
    choice_heads: Lists<GroundAtom>,
    choice_bodies: Lists<GroundLiteral>,
    /// Each atom is true where its sum is at least the bound. No rule has it in its head.
    pub aggregates: Vec<(GroundAtom, Sum, i32)>,
    /// Only the models in which each sum is at most its bound count.
    pub limits: Vec<(Sum, i128)>,
    /// The sums to minimise, the most important first.
    pub objectives: Vec<Sum>,
}

impl GroundProgram {
    /// The first of `count` new atoms.
    pub fn add_atoms(&mut self, count: u32) -> GroundAtom {
        self.atoms += count;
        self.atoms - count
    }

    pub fn add_atom(&mut self) -> GroundAtom {
        self.add_atoms(1)
    }

    pub fn add_rule(
        &mut self,
        head: impl IntoIterator<Item = GroundAtom>,
        body: impl IntoIterator<Item = GroundLiteral>,
    ) {
        self.heads.push(head);
        self.bodies.push(body);
    }

    /// Where the body holds, any of the head atoms may be true. Only the solver's own programs
    /// have choices, and those have no disjunction.
    pub fn add_choice(
        &mut self,
        head: impl IntoIterator<Item = GroundAtom>,
        body: impl IntoIterator<Item = GroundLiteral>,
    ) {
        self.choice_heads.push(head);
        self.choice_bodies.push(body);
    }

    pub fn without_rules(&self) -> Self {
        Self {
            atoms: self.atoms,
            aggregates: self.aggregates.clone(),
            limits: self.limits.clone(),
            objectives: self.objectives.clone(),
            ..Self::default()
        }
    }

    pub fn choices(&self) -> impl Iterator<Item = (&[GroundAtom], &[GroundLiteral])> {
        self.choice_heads.iter().zip(self.choice_bodies.iter())
    }

    pub fn atom_count(&self) -> u32 {
        self.atoms
    }

    pub fn rules(&self) -> impl Iterator<Item = (&[GroundAtom], &[GroundLiteral])> {
        self.heads.iter().zip(self.bodies.iter())
    }

    pub fn is_disjunctive(&self) -> bool {
        self.heads.iter().any(|head| head.len() > 1)
    }
}
