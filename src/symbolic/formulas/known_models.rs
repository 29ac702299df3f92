//! The models that have been listed, for each shape of a component.

use std::cell::OnceCell;
use std::rc::Rc;

use hashbrown::HashMap;

use crate::ir::GroundAtom;
use crate::repair::{MergedShape, Shape};

/// One model of a component.
#[derive(Clone)]
pub(crate) struct ChosenModel {
    /// Its position, in a small component.
    pub(super) number: usize,
    /// Its true atoms, sorted.
    pub(super) atoms: Rc<[GroundAtom]>,
}

impl ChosenModel {
    pub(super) fn has(&self, atom: GroundAtom) -> bool {
        self.atoms.binary_search(&atom).is_ok()
    }
}

/// A repair, by a model for some components. The others have their first.
pub(crate) type ModelChoice = Vec<(u32, ChosenModel)>;

pub(super) struct ModelList {
    pub models: Vec<ChosenModel>,
    pub is_complete: bool,
}

/// What is known of the components of one shape. Formulas and models speak of its merged atoms.
pub(super) struct KnownShape {
    pub merged: MergedShape,
    pub first_models: OnceCell<Rc<ModelList>>,
    pub listed_models: OnceCell<Rc<ModelList>>,
    pub drawn_models: OnceCell<Vec<ChosenModel>>,
}

#[derive(Default)]
pub(super) struct KnownShapes {
    pub by_component: HashMap<u32, Rc<KnownShape>>,
    /// Most components are pairs, whose shapes need not be built and compared.
    pub of_pairs: [Option<Rc<KnownShape>>; 2],
    pub by_shape: HashMap<Shape, Rc<KnownShape>>,
}
