//! Decides most answers by looking at the models of small components, without a search.
//!
//! Each way to derive an answer is a body, which holds in some set of each component's models. Take
//! `key emp(id)` with the rows `emp(1, sales)` and `emp(1, legal)`. That is one component with two
//! models, and the answer "employee 1 exists" has two bodies, each true in one model.
//!
//! - The answer is possible if some body holds in at least one model of each of its components.
//! - It is certain if the bodies that touch just one component hold, together, in all of its
//!   models, as they do here.
//! - It is not certain if a greedy choice of one model for each component makes every body false.
//!
//! Any other answer goes to the solver.

use std::ops::ControlFlow;

use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use super::answer_rules::AnswerRules;
use super::each_model;
use crate::base::{Result, RunContext, threshold};
use crate::engine::Workspace;
use crate::ir::{Certainty, GroundAtom};
use crate::repair::Shape;

const MAX_ATOMS: usize = 64;
const MAX_MODELS: usize = 64;

/// A set of one component's models.
type ModelSet = SmallVec<[u64; 1]>;

fn first_models(count: usize) -> ModelSet {
    (0..count.div_ceil(64))
        .map(|word| u64::MAX >> (64 * (word + 1)).saturating_sub(count))
        .collect()
}

fn is_empty(models: &ModelSet) -> bool {
    models.iter().all(|&word| word == 0)
}

fn without(models: &ModelSet, others: &ModelSet) -> ModelSet {
    models
        .iter()
        .zip(others)
        .map(|(own, other)| own & !other)
        .collect()
}

/// The number of a shape's models and, for each atom, those that have it; none if they are too many.
type TruthTable = Option<(usize, Vec<u64>)>;

pub(super) struct ModelCheck<'a> {
    answer_rules: &'a AnswerRules<'a>,
    workspace: &'a Workspace,
    /// For each atom of a lone group, its class and the number of classes.
    classes: &'a [(u32, u32)],
    tables: indexmap::IndexMap<Shape, TruthTable, foldhash::fast::FixedState>,
    table_of: HashMap<u32, usize>,
    /// For each component, the models in which no body has been found true yet.
    left: HashMap<u32, ModelSet>,
    /// The bodies that touch several components, end to end: for each component, the models in
    /// which the body holds.
    parts: Vec<(u32, ModelSet)>,
    /// Where each of those bodies ends in `parts`.
    ends: Vec<usize>,
}

impl<'a> ModelCheck<'a> {
    pub fn new(
        answer_rules: &'a AnswerRules<'a>,
        classes: &'a [(u32, u32)],
        workspace: &'a Workspace,
    ) -> Self {
        Self {
            answer_rules,
            workspace,
            classes,
            tables: Default::default(),
            table_of: HashMap::new(),
            left: HashMap::new(),
            parts: Vec::new(),
            ends: Vec::new(),
        }
    }

    /// All the models of the atom's component, and those that have the atom.
    fn models(&mut self, atom: GroundAtom) -> Result<Option<(ModelSet, ModelSet)>> {
        if let (class, count @ 1..) = self.classes[atom as usize] {
            let all = first_models(count as usize);
            let mut deleting = all.clone();
            deleting[class as usize / 64] ^= 1 << (class % 64);
            return Ok(Some((all, deleting)));
        }
        let conflicts = self.answer_rules.conflicts;
        let (component, local) = self.answer_rules.conflicts.locate(atom);
        if conflicts.atoms_of(component as usize).len() > MAX_ATOMS {
            return Ok(None);
        }
        if !self.table_of.contains_key(&component) {
            let shape = conflicts.shape(component as usize, self.workspace);
            let table = match self.tables.get_index_of(&shape) {
                Some(known) => known,
                None => tabulate(&shape, &self.workspace.context)
                    .map(|table| self.tables.insert_full(shape, table).0)?,
            };
            self.table_of.insert(component, table);
        }
        Ok(self.tables[self.table_of[&component]]
            .as_ref()
            .map(|(count, having)| (first_models(*count), smallvec![having[local as usize]])))
    }

    /// Whether the tuple is an answer; none if the solver has to decide.
    pub fn decide(&mut self, tuple: GroundAtom, certainty: Certainty) -> Result<Option<bool>> {
        self.left.clear();
        self.left.shrink_to(64);
        self.parts.clear();
        self.ends.clear();
        let mut has_judged_every_body = true;
        'bodies: for body in self.answer_rules.bodies(tuple) {
            let mut parts = SmallVec::<[(u32, ModelSet); 4]>::new();
            for literal in body {
                let models = if self.answer_rules.is_tuple(literal.atom()) {
                    None
                } else {
                    self.models(literal.atom())?
                };
                let Some((all, having)) = models else {
                    has_judged_every_body = false;
                    continue 'bodies;
                };
                let component = self.answer_rules.conflicts.locate(literal.atom()).0;
                let failing = if literal.is_positive() {
                    without(&all, &having)
                } else {
                    having
                };
                match parts.iter_mut().find(|(own, _)| *own == component) {
                    Some((_, models)) => *models = without(models, &failing),
                    None => parts.push((component, without(&all, &failing))),
                }
                self.left.entry(component).or_insert(all);
            }
            match &parts[..] {
                _ if parts.iter().any(|(_, models)| is_empty(models)) => {}
                _ if certainty == Certainty::Possible || parts.is_empty() => return Ok(Some(true)),
                [(component, models)] => {
                    let rest = without(&self.left[component], models);
                    if is_empty(&rest) {
                        return Ok(Some(true));
                    }
                    self.left.insert(*component, rest);
                }
                _ => {
                    self.parts.extend(parts);
                    self.ends.push(self.parts.len());
                }
            }
        }
        Ok((has_judged_every_body && self.falsifies_the_rest()).then_some(false))
    }

    /// Tries to narrow the models of the components until each body on several of them is false.
    fn falsifies_the_rest(&mut self) -> bool {
        let mut start = 0;
        self.ends.iter().all(|&end| {
            let parts = &self.parts[std::mem::replace(&mut start, end)..end];
            let rests = || {
                parts
                    .iter()
                    .map(|(component, models)| (*component, without(&self.left[component], models)))
            };
            rests().any(|(component, rest)| rest == self.left[&component])
                || rests()
                    .find(|(_, rest)| !is_empty(rest))
                    .map(|(component, rest)| self.left.insert(component, rest))
                    .is_some()
        })
    }
}

fn tabulate(shape: &Shape, context: &RunContext) -> Result<TruthTable> {
    let mut count = 0;
    let mut having = vec![0; shape.atoms as usize];
    let is_whole = each_model(shape, context, |model| {
        if count == threshold(MAX_MODELS) {
            return ControlFlow::Break(());
        }
        for &atom in model {
            having[atom as usize] |= 1 << count;
        }
        count += 1;
        ControlFlow::Continue(())
    })?;
    Ok(is_whole.then_some((count, having)))
}
