//! Counts and optimises a component that has only groups, by variable elimination.
//!
//! In a minimal model each group chooses one class in which a row is kept, or keeps no row. A row is
//! deleted just if one of its groups chooses another class. A *table* stands for some atoms, and has
//! a *state* for each way to choose in the groups that reach beyond them. Each atom starts as a table
//! of its own, and tables are joined until no group reaches further.
//!
//! With `zip -> city` and `city -> state`, a few typos link thousands of rows. Yet the rows of one zip
//! code touch the others in only two or three groups, so their table is small and is filled once.

mod border;
mod counter;
mod optimiser;
mod plan;
mod tables;

pub(crate) use self::counter::{Counter, count};
pub(crate) use self::optimiser::{Optimiser, cheapest_model, in_no_cheapest_model};
pub(crate) use self::plan::MAX_STATES;
