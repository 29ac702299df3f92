//! The joins of rules, behind one seam.
//!
//! The layers above ask an `Engine` what is violated, what a change could break next, and what
//! matches a query. They see only the rows that it puts in the `Workspace`. The engine in memory has
//! all rows there from the start, while the one in `database` first fetches those that a question needs.

mod candidates;
mod dependency;
mod duplicates;
mod groups;
mod index;
mod keys;
mod memory;
mod provenance;
mod rules;
mod safe_matches;
mod table;
mod workspace;

use std::panic::RefUnwindSafe;

use smallvec::SmallVec;

use crate::base::{Lists, Result};
use crate::ir::{Body, Query, RowRef, TableId, Var};
use crate::table::{Cell, RowCells};

pub(crate) use self::candidates::with_candidates;
pub(crate) use self::dependency::{Dependency, Member};
pub(crate) use self::duplicates::drop_duplicates;
pub(crate) use self::groups::{KeyIndex, key_numbers};
pub(crate) use self::keys::{CellFilter, keep_where};
pub(crate) use self::memory::MemoryEngine;
pub(crate) use self::provenance::{AllInDoubt, Alternative, Presence, Provenance};
pub(crate) use self::rules::{BodyAtomId, HeadAtom, HeadAtomId, PreparedRule};
pub(crate) use self::safe_matches::{PartialValue, SafeMatches};
pub(crate) use self::table::{IndexId, IndexedTable};
pub(crate) use self::workspace::Workspace;

/// One way to satisfy a body.
#[derive(Clone)]
pub(crate) struct Match {
    /// A value per variable; null for those that the body does not bind, or missing if they come last.
    pub values: RowCells,
    /// A row per atom.
    pub rows: SmallVec<[RowRef; 2]>,
}

/// How the given rows break one rule.
pub(crate) enum RuleViolations {
    /// For a key or a dependency, the groups of rows that share a key and disagree.
    Groups(TableId, Lists<Member>),
    /// For any other rule, the matches of its body that have no witness. They may lack the values that the head does not use.
    Matches(Vec<Match>),
}

/// Says which of the workspace's rows a join may use.
pub(crate) type RowFilter<'a> = &'a (dyn Fn(&Workspace, RowRef) -> bool + Sync);

/// Where the joins run.
///
/// Each row of a match that it gives is in the workspace. So are the witnesses of that match, if
/// the body is a constraint's.
pub(crate) trait Engine: Send + Sync + RefUnwindSafe {
    /// What is violated, for each rule.
    fn violations(
        &self,
        rules: &[PreparedRule],
        workspace: &mut Workspace,
    ) -> Result<Vec<RuleViolations>>;

    /// These given rows, and each that loses its last witness when they go. A rule that has a head must
    /// have one atom there and one in its body, and repeat no existential variable.
    fn cascade(
        &self,
        rules: &[PreparedRule],
        deleted: Vec<RowRef>,
        workspace: &mut Workspace,
    ) -> Result<Vec<RowRef>>;

    /// Prepares to say what a change could break next.
    fn impact(&self, rules: &[PreparedRule], workspace: &mut Workspace) -> Box<dyn Impact>;

    /// Builds the indexes that `evaluate` will read first.
    fn prepare(&self, query: &Query, workspace: &mut Workspace);

    /// What matches the query. It fills the query's tables with each tuple that some repair may
    /// give, and says which rows in doubt each one rests on.
    fn evaluate(
        &self,
        query: &Query,
        presence: &dyn Presence,
        workspace: &mut Workspace,
    ) -> Result<Provenance>;

    /// Adds to the workspace every row that a rule asks for, to a fixpoint.
    fn add_candidates(&self, rules: &[PreparedRule], workspace: &mut Workspace) -> Result<()>;

    /// Visits each match of the body in which the `known` variables have their values.
    fn for_each_match(
        &self,
        body: &Body,
        known: &[(Var, Cell)],
        filter: RowFilter,
        workspace: &mut Workspace,
        visit: &mut dyn FnMut(&Workspace, &Match) -> Result<()>,
    ) -> Result<()>;

    /// The different values that the variables have in the matches of the body, sorted.
    fn distinct_values(
        &self,
        body: &Body,
        vars: &[Var],
        workspace: &mut Workspace,
    ) -> Result<Vec<Vec<Cell>>>;
}

/// What a change to one row could break next.
pub(crate) trait Impact {
    /// Says that `of_deletion` will be asked about these values, which can then be looked up together.
    fn expect_deletions(
        &self,
        head_atom: HeadAtomId,
        values: Vec<RowCells>,
        workspace: &mut Workspace,
    );

    /// The matches that need a witness for the head atom, and whose variables have these values at its key.
    fn of_deletion(
        &self,
        head_atom: HeadAtomId,
        values: RowCells,
        filter: RowFilter,
        workspace: &mut Workspace,
    ) -> Result<Vec<Match>>;

    /// The matches in which the body atom is this new row.
    fn of_insertion(
        &self,
        body_atom: BodyAtomId,
        row: RowRef,
        filter: RowFilter,
        workspace: &mut Workspace,
    ) -> Result<Vec<Match>>;
}
