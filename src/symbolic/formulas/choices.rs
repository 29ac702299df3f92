//! The models of the components, as far as they have to be listed.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::rc::Rc;

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::datum::Formation;
use super::known_models::{ChosenModel, KnownShape, KnownShapes, ModelChoice, ModelList};
use super::{Datum, Formulas};
use crate::base::{Result, Shortcut, break_if, threshold};
use crate::engine::Presence;
use crate::ir::{GroundAtom, GroundLiteral, RowRef, TableId};
use crate::repair::{GroundProgram, MergedShape, Shape};
use crate::solve::{each_model, encode, solver};
use crate::sql::Scalar;

/// A component with at most this many models is *small*, and values are listed for each model.
const MAX_SMALL: usize = 32;

/// Up to this many models, or this many atoms in them, enumeration lists all. Beyond, it asks the
/// solver for those that differ in the atoms that matter.
const MAX_LISTED: usize = 2048;
const MAX_LISTED_ATOMS: usize = 4_000_000;

impl<'a> Formulas<'a> {
    pub(super) fn known_shape(&self, component: u32) -> Rc<KnownShape> {
        let KnownShapes {
            by_component,
            of_pairs,
            by_shape,
        } = &mut *self.shapes.borrow_mut();
        let new = |shape: &Shape| {
            Rc::new(KnownShape {
                merged: shape
                    .clone()
                    .without_twins(self.workspace.context.takes(Shortcut::Twins)),
                first_models: OnceCell::new(),
                listed_models: OnceCell::new(),
                drawn_models: OnceCell::new(),
            })
        };
        let look_up = || {
            let shape = self.conflicts.shape(component as usize, self.workspace);
            Rc::clone(by_shape.entry(shape).or_insert_with_key(new))
        };
        Rc::clone(match self.conflicts.form_of_pair(component as usize) {
            Some(form) => of_pairs[form].get_or_insert_with(look_up),
            None => by_component.entry(component).or_insert_with(look_up),
        })
    }

    /// Fills the list, unless that has been done, with one more than the most models or with all.
    fn list(
        &self,
        list: &OnceCell<Rc<ModelList>>,
        shape: &Shape,
        most: usize,
    ) -> Result<Rc<ModelList>> {
        if let Some(list) = list.get() {
            return Ok(Rc::clone(list));
        }
        let mut models = Vec::new();
        let allowed = if self.workspace.context.takes(Shortcut::Models) {
            most.min(MAX_LISTED_ATOMS / shape.atoms.max(1) as usize)
        } else {
            0
        };
        let is_complete = each_model(shape, &self.workspace.context, |atoms| {
            models.push(ChosenModel {
                number: models.len(),
                atoms: atoms.into(),
            });
            break_if(models.len() > allowed)
        })?;
        if models.is_empty() {
            return Err(solver::no_model());
        }
        Ok(Rc::clone(list.get_or_init(|| {
            Rc::new(ModelList {
                models,
                is_complete,
            })
        })))
    }

    /// It is complete just if the component is small.
    pub(super) fn first_models(&self, component: u32) -> Result<Rc<ModelList>> {
        let known = self.known_shape(component);
        self.list(
            &known.first_models,
            &known.merged.shape,
            threshold(MAX_SMALL),
        )
    }

    fn listed_models(&self, component: u32) -> Result<Rc<ModelList>> {
        let known = self.known_shape(component);
        self.list(&known.listed_models, &known.merged.shape, MAX_LISTED)
    }

    /// The model with these sorted atoms.
    pub(super) fn chosen_model(
        &self,
        component: u32,
        atoms: Vec<GroundAtom>,
    ) -> Result<ChosenModel> {
        let first = self.first_models(component)?;
        let number = first
            .models
            .iter()
            .position(|listed| *listed.atoms == atoms);
        Ok(ChosenModel {
            number: number.unwrap_or(0),
            atoms: atoms.into(),
        })
    }

    /// The atoms of the conflicts that are true in these models, sorted.
    pub fn true_atoms(&self, witness: &ModelChoice) -> Vec<GroundAtom> {
        let mut atoms = Vec::new();
        for (component, model) in witness {
            let all = self.conflicts.atoms_of(*component as usize);
            let own = self
                .known_shape(*component)
                .merged
                .whole_model(&model.atoms);
            atoms.extend(own.into_iter().map(|atom| all[atom as usize]));
        }
        atoms.sort_unstable();
        atoms
    }

    pub(super) fn can_list(&self, component: u32) -> Result<bool> {
        Ok(self.first_models(component)?.is_complete || self.listed_models(component)?.is_complete)
    }

    #[inline]
    pub fn may_be_present(&self, row: RowRef) -> bool {
        self.conflicts.is_possible(row, self.workspace)
    }

    /// A quick test that is true only if `may_be_present` is true of each row in the table.
    pub fn may_have_every_row(&self, table: TableId) -> bool {
        self.conflicts.is_each_row_possible(table, self.workspace)
    }

    /// Whether every repair has the row, as far as that is known without the solver.
    #[inline]
    pub fn is_safe(&self, row: RowRef) -> bool {
        self.safety()(row)
    }

    /// `is_safe`, for other threads.
    pub fn safety(&self) -> impl Fn(RowRef) -> bool + Sync + use<'a> {
        let (workspace, conflicts) = (self.workspace, self.conflicts);
        move |row| workspace.is_given(row) && !conflicts.may_change(row)
    }

    /// The condition under which a repair has the row.
    #[inline]
    pub fn presence(&self, row: RowRef) -> Result<Datum<'a>> {
        if self.is_safe(row) {
            Ok(Datum::TRUE)
        } else {
            self.open_presence(row)
        }
    }

    fn open_presence(&self, row: RowRef) -> Result<Datum<'a>> {
        let mut needs = SmallVec::<[(GroundAtom, bool); 2]>::new();
        let mut condition = Datum::truth(self.conflicts.presence(
            row,
            self.workspace.is_given(row),
            |atom, value| needs.push((atom, value)),
        ));
        for (atom, value) in needs {
            condition = self.and(&condition, &self.atom_condition(atom, value)?);
        }
        Ok(condition)
    }

    /// The condition that an open atom of the conflicts has this value.
    fn atom_condition(&self, atom: GroundAtom, value: bool) -> Result<Datum<'a>> {
        let (component, local) = self.conflicts.locate(atom);
        let is_option = self.conflicts.row(atom).is_none();
        let known = self.known_shape(component);
        let MergedShape { shape, atom_of } = &known.merged;
        let atom = atom_of[local as usize];
        let list = self.list(&known.first_models, shape, threshold(MAX_SMALL))?;
        let new = || {
            if list.is_complete {
                let holds = |model: &ChosenModel| Scalar::truth(model.has(atom) == value);
                self.by_model([component].into(), list.models.iter().map(holds))
            } else {
                self.node_on([component].into(), Formation::Atom(atom, value), Vec::new())
            }
        };
        if shape.atoms as usize == atom_of.len() && !is_option {
            return Ok(new());
        }
        // Twins share one condition, and so do the rows that take one option, so that a sum needs one term for all of them.
        let key = (component, GroundLiteral::new(atom, value));
        let mut known = self.shared_conditions.borrow_mut();
        Ok(known.entry(key).or_insert_with(new).clone())
    }

    /// The atoms of a large component that the data look at.
    pub(super) fn atoms_in(data: &[Datum<'a>], component: u32) -> Vec<GroundAtom> {
        let mut atoms = BTreeSet::new();
        let mut seen = HashSet::new();
        let mut open: Vec<&Datum> = data.iter().collect();
        while let Some(datum) = open.pop() {
            let Some(value) = datum.open().filter(|value| {
                value.components.binary_search(&component).is_ok() && seen.insert(Rc::as_ptr(value))
            }) else {
                continue;
            };
            if let Formation::Atom(atom, _) = value.formation {
                atoms.insert(atom);
            }
            open.extend(&value.parts);
        }
        atoms.into_iter().collect()
    }

    /// A model for each way in which the component can bear on the data.
    pub(super) fn choices(&self, component: u32, data: &[Datum<'a>]) -> Result<Vec<ChosenModel>> {
        let first = self.first_models(component)?;
        if first.is_complete {
            return Ok(first.models.clone());
        }
        let atoms = Self::atoms_in(data, component);
        let listed = self.listed_models(component)?;
        if listed.is_complete {
            self.pay(listed.models.len() * atoms.len() / 16)?;
            let mut seen = HashSet::new();
            let is_new = |model: &&ChosenModel| {
                seen.insert(Vec::from_iter(atoms.iter().map(|&atom| model.has(atom))))
            };
            return Ok(listed.models.iter().filter(is_new).cloned().collect());
        }
        let known = self.known_shape(component);
        let shape = &known.merged.shape;
        let mut program = GroundProgram::default();
        encode(shape, &mut program);
        let mut models = Vec::new();
        loop {
            // Starting the solver costs about as much as this many steps.
            self.pay(5000 + 20 * (shape.atoms as usize + models.len()))?;
            let mut found = None;
            solver::models(&program, shape.atoms, &self.workspace.context, |atoms| {
                found = Some(ChosenModel {
                    number: 0,
                    atoms: atoms.into(),
                });
                ControlFlow::Break(())
            })?;
            let Some(model) = found else {
                return Ok(models);
            };
            let literal = |&atom| GroundLiteral::new(atom, model.has(atom));
            program.add_rule([], atoms.iter().map(literal));
            models.push(model);
        }
    }
}
