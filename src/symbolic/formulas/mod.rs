//! Values that depend on the repair, and questions about them.
//!
//! A SQL query is evaluated once, on all rows that some repair has. Each row of a result then has a
//! condition, and each value may be a formula over the components of the conflicts. With `emp(1, 900)`
//! and `emp(1, 950)` in conflict beside `emp(2, 100)`, the sum of the salaries is `100 + [900, 950]`.
//!
//! Every formula carries bounds, which settle most comparisons as they are built. What remains is
//! split into parts that share no component, and those are enumerated, eliminated or go to clingo.

mod bounds;
mod build;
mod choices;
mod conditions;
mod exact_bounds;
mod extremes;
mod independent;
mod maximise;
mod outcomes;
mod restrict;
mod shared_value;
mod to_elimination;
mod to_solver;
mod weights;

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use hashbrown::HashMap;
use indexmap::IndexMap;

use self::bounds::ValueBounds;
use self::choices::KnownShapes;
use self::to_elimination::Optimisers;
use crate::base::{Diagnostic, Error, Result, Setting, message};
use crate::engine::Workspace;
use crate::ir::{Comparison, GroundAtom, GroundLiteral, SqlFunction, SqlQuery};
use crate::repair::Conflicts;
use crate::sql::{Calculator, Scalar};

/// Bounds the depth of all recursion over formulas, and that of enumeration.
const MAX_DEPTH: u32 = 250;

/// A value in each repair. A *condition* is one that is always 1 or 0.
#[derive(Clone)]
pub(super) enum Datum<'a> {
    Known(Scalar<'a>),
    Open(Rc<OpenValue<'a>>),
}

#[derive(Clone, Copy, PartialEq)]
enum Formation<'a> {
    /// The parts are the values in the models of one component.
    ByModel,
    /// Whether an atom has this value, in a component with too many models for that.
    Atom(GroundAtom, bool),
    All,
    Any,
    /// False where a side is null.
    Compare(Comparison),
    IsNull(bool),
    Fails(bool),
    /// Pairs of a condition and a value, and then the value for when none holds.
    Case,
    /// An exact sum, in which null counts as 0. Only its first part is known.
    Total,
    Call(&'a SqlFunction),
}

pub(super) struct OpenValue<'a> {
    formation: Formation<'a>,
    parts: Vec<Datum<'a>>,
    /// Sorted.
    components: Rc<[u32]>,
    bounds: ValueBounds<'a>,
    /// Whether each end of the bounds is known to be the value in some repair.
    has_exact_bounds: bool,
    depth: u32,
    /// How often its formula looks at an atom of a large component.
    atoms: usize,
    negation: OnceCell<Datum<'a>>,
}

impl<'a> Datum<'a> {
    pub const TRUE: Self = Self::Known(Scalar::Integer(1));
    pub const FALSE: Self = Self::Known(Scalar::Integer(0));
    pub const ZERO: Self = Self::FALSE;
    pub const NULL: Self = Self::Known(Scalar::Null);

    pub fn truth(holds: bool) -> Self {
        Self::Known(Scalar::truth(holds))
    }

    pub fn integer(integer: i64) -> Self {
        Self::Known(Scalar::Integer(integer))
    }

    #[inline]
    pub fn is_true(&self) -> bool {
        matches!(self, Self::Known(Scalar::Integer(1)))
    }

    #[inline]
    pub fn is_false(&self) -> bool {
        matches!(self, Self::Known(Scalar::Integer(0)))
    }

    #[inline]
    pub fn known(&self) -> Option<&Scalar<'a>> {
        if let Self::Known(value) = self {
            Some(value)
        } else {
            None
        }
    }

    #[inline]
    fn open(&self) -> Option<&Rc<OpenValue<'a>>> {
        if let Self::Open(value) = self {
            Some(value)
        } else {
            None
        }
    }

    /// Its parts, if it is formed in this way.
    fn parts_if(&self, formation: Formation) -> Option<&[Self]> {
        self.open()
            .filter(|value| value.formation == formation)
            .map(|value| &value.parts[..])
    }

    /// Its parts if it is formed in this way, and else itself.
    fn parts_as(&self, formation: Formation) -> &[Self] {
        self.parts_if(formation)
            .unwrap_or(std::slice::from_ref(self))
    }

    pub fn components(&self) -> &[u32] {
        self.open().map_or(&[], |value| &value.components)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Known(left), Self::Known(right)) => left.is_identical(right),
            (Self::Open(left), Self::Open(right)) => Rc::ptr_eq(left, right),
            _ => false,
        }
    }
}

/// Builds formulas over the components of some conflicts, and answers questions about them.
pub(super) struct Formulas<'a> {
    pub calculator: Calculator<'a>,
    conflicts: &'a Conflicts,
    workspace: &'a Workspace,
    shapes: RefCell<KnownShapes>,
    /// The condition for each literal of a component that has twins.
    of_twins: RefCell<HashMap<(u32, GroundLiteral), Datum<'a>>>,
    optimisers: RefCell<Optimisers>,
    /// The work so far, in parts of formulas.
    steps: Cell<u64>,
    /// The step at which a search that is only tried is given up.
    deadline: Cell<Option<u64>>,
    /// How many enumerations are open.
    depth: Cell<u32>,
    is_too_deep: Cell<bool>,
    /// What is being worked on, for the message if that is too costly.
    pub task: RefCell<String>,
    /// Conditions that are known to hold in some repair. Each entry keeps its address taken.
    satisfiable: RefCell<HashMap<*const OpenValue<'a>, Datum<'a>>>,
}

impl<'a> Formulas<'a> {
    pub fn new(query: &'a SqlQuery, conflicts: &'a Conflicts, workspace: &'a Workspace) -> Self {
        Self {
            calculator: Calculator::new(query, &workspace.relations),
            conflicts,
            workspace,
            shapes: RefCell::default(),
            of_twins: RefCell::default(),
            optimisers: RefCell::default(),
            steps: Cell::new(0),
            deadline: Cell::new(None),
            depth: Cell::new(0),
            is_too_deep: Cell::new(false),
            task: RefCell::new("the rows of the query".into()),
            satisfiable: RefCell::default(),
        }
    }

    /// Counts some work, and fails past the size limit.
    #[inline]
    pub fn pay(&self, steps: usize) -> Result<()> {
        self.steps.set(self.steps.get() + steps as u64);
        if self.steps.get()
            > self
                .deadline
                .get()
                .unwrap_or(u64::MAX)
                .min(self.workspace.context.max_size())
        {
            return Err(self.too_costly(&format!(
                "that passes the size limit of {}",
                self.workspace.context.max_size()
            )));
        } else if self.is_too_deep.get() {
            return Err(self.too_costly(&format!(
                "conflicts bear on each other more than {MAX_DEPTH} deep"
            )));
        }
        self.workspace.context.check_cancelled()
    }

    #[cold]
    fn too_costly(&self, cause: &str) -> Error {
        let error = Diagnostic::error(format!(
            "it is too costly to find {} exactly: {cause}",
            self.task.borrow()
        ));
        Error::limit(error.with_hint(message![
            "narrow the query or the repairs, or raise the limit with ",
            Setting::MaxSize
        ]))
    }
}

/// The positions of the data, in sets that share no component with each other.
fn independent_sets(data: &[&Datum]) -> Vec<Vec<usize>> {
    let mut linked = petgraph::unionfind::UnionFind::<usize>::new(data.len());
    let mut first_with = HashMap::new();
    for (position, datum) in data.iter().enumerate() {
        for component in datum.components() {
            linked.union(position, *first_with.entry(*component).or_insert(position));
        }
    }
    let mut sets = IndexMap::<usize, Vec<usize>, foldhash::fast::FixedState>::default();
    for position in (0..data.len()).filter(|&position| data[position].known().is_none()) {
        sets.entry(linked.find_mut(position))
            .or_default()
            .push(position);
    }
    sets.into_values().collect()
}
