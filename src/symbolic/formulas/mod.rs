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
mod datum;
mod draws;
mod exact_bounds;
mod extremes;
mod independent;
mod influence;
mod known_models;
mod maximise;
mod outcomes;
mod restrict;
mod shared_results;
mod shared_value;
mod to_elimination;
mod to_solver;
mod weights;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hashbrown::HashMap;
use indexmap::IndexMap;

use self::datum::{MAX_DEPTH, OpenValue};
use self::known_models::KnownShapes;
use self::shared_results::SharedResults;
use crate::base::{Diagnostic, Error, Result, Setting, message};
use crate::engine::Workspace;
use crate::ir::{GroundLiteral, SqlQuery};
use crate::repair::{Conflicts, ValueChoices};
use crate::solve::Optimiser;
use crate::sql::Calculator;

pub(crate) use self::datum::Datum;

/// Builds formulas over the components of some conflicts, and answers questions about them.
pub(super) struct Formulas<'a> {
    pub calculator: Calculator<'a>,
    conflicts: &'a Conflicts,
    workspace: &'a Workspace,
    shapes: RefCell<KnownShapes>,
    /// The condition for each literal that several rows share.
    shared_conditions: RefCell<HashMap<(u32, GroundLiteral), Datum<'a>>>,
    optimisers: RefCell<Optimisers>,
    shared_results: SharedResults<'a>,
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
        Self::with_calculator(
            Calculator::new(query, workspace.loaded.has_local_zone()),
            conflicts,
            workspace,
        )
    }

    fn with_calculator(
        calculator: Calculator<'a>,
        conflicts: &'a Conflicts,
        workspace: &'a Workspace,
    ) -> Self {
        Self {
            calculator,
            conflicts,
            workspace,
            shapes: RefCell::default(),
            shared_conditions: RefCell::default(),
            optimisers: RefCell::default(),
            shared_results: SharedResults::default(),
            steps: Cell::new(0),
            deadline: Cell::new(None),
            depth: Cell::new(0),
            is_too_deep: Cell::new(false),
            task: RefCell::new("the rows of the query".into()),
            satisfiable: RefCell::default(),
        }
    }

    /// For other conflicts among the same rows. Values compare as they did.
    pub fn about(self, conflicts: &'a Conflicts) -> Self {
        Self::with_calculator(self.calculator, conflicts, self.workspace)
    }

    pub fn value_choices(&self) -> Option<&'a ValueChoices> {
        self.conflicts.value_choices()
    }

    pub fn steps(&self) -> u64 {
        self.steps.get()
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

    /// The result of some work that can be done without, unless it takes more than so many steps.
    pub fn tried<T>(&self, steps: u64, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        let outer = self.deadline.get();
        let end = self.steps.get() + steps;
        self.deadline.set(Some(end.min(outer.unwrap_or(end))));
        let result = work();
        self.deadline.set(outer);
        match result {
            Err(error) if error.is_limit() => Ok(None),
            other => other.map(Some),
        }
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

/// The tables of the components that goals have asked for. A component that elimination cannot take has none.
#[derive(Default)]
pub(super) struct Optimisers {
    by_component: HashMap<u32, Option<Rc<Optimiser>>>,
    states: usize,
}
