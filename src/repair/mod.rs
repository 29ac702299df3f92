//! Finds what is broken, and what could change because of it.
//!
//! The result is a ground program without negation, over one atom per row in doubt: "this row
//! changes". Its minimal models are the repairs; docs/semantics.md gives the argument.

mod attack_graph;
mod baseline;
mod causes;
mod closest;
mod components;
mod copies;
mod ground;
mod information_order;
mod insertions;
mod least;
mod localise;
mod markers;
mod narrowing;
mod outranked;
mod preferences;
mod program;
mod question;
mod row_map;
mod settle;
mod shape;
mod twins;
mod value_choices;
mod values;
mod violations;

pub(crate) use self::attack_graph::{AttackGraph, QueryClass, is_about, key_of, plain_join};
pub use self::baseline::{Baseline, BaselineCounts};
pub(crate) use self::causes::Causes;
pub(crate) use self::closest::require_closest;
pub(crate) use self::components::Conflicts;
pub(crate) use self::copies::{copies_of_rows, forbidden_duplicates, forbids_duplicates};
pub(crate) use self::ground::Clauses;
pub(crate) use self::information_order::InformationOrder;
pub(crate) use self::insertions::Insertions;
pub(crate) use self::markers::warnings_of_markers;
pub(crate) use self::narrowing::{Demand, Narrowing};
pub(crate) use self::outranked::without_outranked_rows;
pub use self::preferences::Preferences;
pub(crate) use self::preferences::{
    CostLevel, ResolvedPreferences, Weight, find_column, find_relation,
};
pub(crate) use self::program::{GroundProgram, Sum};
pub(crate) use self::question::Question;
pub(crate) use self::shape::Shape;
pub(crate) use self::twins::MergedShape;
pub(crate) use self::value_choices::ValueChoices;
pub(crate) use self::values::{ColumnsRead, conflicts_of_values};
pub(crate) use self::violations::check;
pub use self::violations::{Check, ConstraintCount, Violation};
