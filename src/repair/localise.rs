//! Grounds the constraints on just the rows that a repair could change.
//!
//! The grounding starts from the violations. Each one makes the deletion of its rows, or the
//! insertion of a missing row, a possible change. A possible deletion can take away the witness of
//! another match, and a possible insertion can complete a new match. Those matches are grounded in
//! turn, until nothing new comes up.
//!
//! An instance of a rule is left out only if every minimal model of the other instances satisfies
//! it. So the minimal models are those of the whole ground program.

use std::collections::BTreeMap;
use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use hashbrown::HashSet;
use smallvec::SmallVec;

use super::ground::GroundRules;
use super::least::least_repair;
use super::row_map::{RowMap, is_new_in};
use super::{InformationOrder, Insertions};
use crate::base::{Result, threshold};
use crate::engine::{
    BodyAtomId, Dependency, HeadAtom, HeadAtomId, Impact, Match, Member, PreparedRule,
    RuleViolations, Workspace,
};
use crate::ir::{Condition, Constraint, GroundAtom, RowRef, Term, Var};
use crate::table::{Cell, RowCells};

/// Fewer are quickly grounded in full, which also tells whether some answer is only possible.
const MANY_DELETIONS: usize = 10_000;

/// If the repair that all others include is enough and there is one, the program only states its deletions.
pub(super) fn localise(
    constraints: &[Constraint],
    is_least_enough: bool,
    workspace: &mut Workspace,
) -> Result<GroundRules> {
    let rules = PreparedRule::all(constraints, workspace);
    let engine = workspace.engine();
    let violations = engine.violations(&rules, workspace)?;
    if is_least_enough
        && let Some(deleted) = least_repair(&rules, &violations, workspace)?
        && deleted.len() >= threshold(MANY_DELETIONS)
    {
        let mut ground = GroundRules::new(workspace, InformationOrder::default());
        for row in deleted {
            ground.add_atom(Some(row));
        }
        ground.is_each_atom_a_fact = true;
        return Ok(ground);
    }
    let insertions = Insertions::of_each_relation(&rules, workspace);
    // Where one inserted row can be more informative than another, all candidates must be known in
    // advance, so that they can be compared. Elsewhere each is made when a rule asks for it.
    if insertions.iter().any(Insertions::is_nested) {
        engine.add_candidates(&rules, workspace)?;
    }
    let impact = engine.impact(&rules, workspace);
    let occurrences = Occurrences::of_each_relation(&rules, workspace.relations.len());
    let no_witnesses = |head_atom: &HeadAtom| Witnesses {
        deletable: FixedBitSet::new(),
        sets: RowMap::new(workspace.relations[head_atom.atom.table].given),
    };
    let order = InformationOrder::find(&rules, &insertions, workspace);
    let of_rule = |rule: &PreparedRule| rule.head_atoms.iter().map(no_witnesses).collect();
    let is_plain = |them: &Insertions| !them.is_nested() && !them.has_repeats;
    let mut localiser = Localiser {
        witnesses: rules.iter().map(of_rule).collect(),
        ground: GroundRules::new(workspace, order),
        has_plain_blanks: insertions.iter().map(is_plain).collect(),
        rules: &rules,
        constraints,
        impact,
        occurrences: &occurrences,
        workspace,
        events: VecDeque::new(),
        grounded: rules.iter().map(|_| Instances::default()).collect(),
    };
    for (rule, violations) in violations.into_iter().enumerate() {
        match violations {
            RuleViolations::Matches(matches) => {
                for matched in matches {
                    localiser.instantiate(rule, &matched);
                }
            }
            RuleViolations::Groups(table, groups) => {
                let count = groups.iter().map(<[Member]>::len).sum();
                localiser.ground.expect_atoms(table, count);
                let (dependency, cause) = (rules[rule].dependency.as_ref(), rules[rule].constraint);
                let mut members = Vec::new();
                for group in groups.iter() {
                    for &Member { id, class } in group {
                        let id = localiser.deletion_atom(RowRef::new(table, id), dependency);
                        members.push(Member { id, class });
                    }
                    localiser.ground.groups.push(members.drain(..));
                    localiser.ground.group_causes.push(cause as u32);
                }
            }
        }
    }
    localiser.announce_deletions();
    while let Some(event) = localiser.events.pop_front() {
        localiser.workspace.context.check_cancelled()?;
        match event {
            Event::WitnessDeleted(head_atom, row) => localiser.follow_deletion(head_atom, row)?,
            Event::RowInserted(row) => localiser.follow_insertion(row)?,
        }
    }
    Ok(localiser.ground)
}

/// Where the rules mention one relation. A deletion can break a head, and an insertion can match a body.
#[derive(Clone, Default)]
struct Occurrences {
    in_heads: Vec<HeadAtomId>,
    in_bodies: Vec<BodyAtomId>,
}

impl Occurrences {
    fn of_each_relation(rules: &[PreparedRule], relations: usize) -> Vec<Self> {
        let mut all = vec![Self::default(); relations];
        for (number, PreparedRule { rule, .. }) in rules.iter().enumerate() {
            for (position, atom) in rule.head.iter().enumerate() {
                all[atom.table].in_heads.push((number, position));
            }
            for (position, atom) in rule.body.atoms.iter().enumerate() {
                all[atom.table].in_bodies.push((number, position));
            }
        }
        all
    }
}

enum Event {
    /// The row may be deleted, and the head atom may thereby lose its last witness.
    WitnessDeleted(HeadAtomId, RowRef),
    /// The new row may be inserted.
    RowInserted(RowRef),
}

/// The given rows that are witnesses of one head atom for the same matches. For a foreign key, they
/// are the parent rows with one key value.
#[derive(Clone, Copy)]
enum WitnessSet {
    /// This many of them are deleted by no repair, as far as is known yet. While one is left, the
    /// matches are satisfied and need no rule.
    Safe(u32),
    /// Any of them may be deleted. The atom is true where all of them are.
    Deletable(GroundAtom),
}

/// What is known of the given witnesses of one head atom. Both are by row number.
struct Witnesses {
    deletable: FixedBitSet,
    /// A set stands at its first row.
    sets: RowMap<WitnessSet>,
}

/// The instances of one rule that have been added, by their rows.
#[derive(Default)]
struct Instances {
    of_one_row: FixedBitSet,
    others: HashSet<SmallVec<[RowRef; 2]>>,
}

impl Instances {
    fn insert(&mut self, rows: SmallVec<[RowRef; 2]>) -> bool {
        match rows[..] {
            [only] => is_new_in(&mut self.of_one_row, only.row),
            _ => self.others.insert(rows),
        }
    }
}

struct Localiser<'a> {
    constraints: &'a [Constraint],
    rules: &'a [PreparedRule<'a>],
    impact: Box<dyn Impact>,
    occurrences: &'a [Occurrences],
    workspace: &'a mut Workspace,
    /// For each relation, whether all rules leave the same columns null when they insert into it.
    /// Such a blank row is inserted only if no given row is left as a witness.
    has_plain_blanks: Vec<bool>,
    ground: GroundRules,
    events: VecDeque<Event>,
    /// For each rule and head atom.
    witnesses: Vec<Vec<Witnesses>>,
    /// For each rule.
    grounded: Vec<Instances>,
}

impl Localiser<'_> {
    fn head_atom(&self, (rule, position): HeadAtomId) -> &HeadAtom<'_> {
        &self.rules[rule].head_atoms[position]
    }

    /// The atom that deletes a given row. It also queues the head atoms that may lose this witness.
    ///
    /// `group` is the key or dependency whose conflict causes the deletion, if one does. Such a
    /// deletion is harmless to a head atom that looks only at the columns of that key. Take `key
    /// dept(id)` with the rows `dept(1, lyon)` and `dept(1, oslo)`, and a foreign key to
    /// `dept(id)`. The key never makes a repair delete both rows, since one could be put back. So
    /// the rows that refer to department 1 keep a witness, and stay out of doubt.
    fn deletion_atom(&mut self, row: RowRef, group: Option<&Dependency>) -> GroundAtom {
        for &id in &self.occurrences[row.table()].in_heads {
            let head_atom = self.head_atom(id);
            let keeps_a_witness = |group: &Dependency| {
                let is_in_key = |column| group.key.contains(column);
                head_atom.repeats.is_empty() && head_atom.key.iter().all(is_in_key)
            };
            if !group.is_some_and(keeps_a_witness)
                && is_new_in(&mut self.witnesses[id.0][id.1].deletable, row.row)
            {
                self.events.push_back(Event::WitnessDeleted(id, row));
            }
        }
        self.ground
            .atom(row)
            .unwrap_or_else(|| self.ground.add_atom(Some(row)))
    }

    /// The atom that inserts a new row.
    fn insertion_atom(&mut self, row: RowRef) -> GroundAtom {
        self.ground.atom(row).unwrap_or_else(|| {
            self.events.push_back(Event::RowInserted(row));
            self.ground.add_atom(Some(row))
        })
    }

    fn announce_deletions(&mut self) {
        let mut announced = BTreeMap::<HeadAtomId, Vec<RowCells>>::new();
        for event in &self.events {
            if let Event::WitnessDeleted(id, row) = *event {
                let variables = self.rules[id.0].rule.body.names.len();
                announced.entry(id).or_default().push(
                    self.head_atom(id)
                        .values_at_key(&self.workspace.cells(row), variables),
                );
            }
        }
        for (id, values) in announced {
            self.impact.expect_deletions(id, values, self.workspace);
        }
    }

    fn follow_deletion(&mut self, id: HeadAtomId, row: RowRef) -> Result<()> {
        let (rule, position) = id;
        let head_atom = &self.rules[rule].head_atoms[position];
        let cells = self.workspace.cells(row);
        if !head_atom.is_witness(&cells) {
            return Ok(());
        }
        let values = head_atom.values_at_key(&cells, self.rules[rule].rule.body.names.len());
        let witnesses = || head_atom.given_witnesses(self.workspace, &values);
        let first = witnesses().next().unwrap_or(row).row;
        let sets = &mut self.witnesses[rule][position].sets;
        if let WitnessSet::Safe(safe @ 2..) = sets
            .get(first)
            .unwrap_or_else(|| WitnessSet::Safe(witnesses().count() as u32))
        {
            sets.insert(first, WitnessSet::Safe(safe - 1));
            return Ok(());
        }
        let deletions: SmallVec<[GroundAtom; 2]> = witnesses()
            .filter_map(|witness| self.ground.atom(witness))
            .collect();
        let all_deleted = match deletions[..] {
            [only] => only,
            _ => {
                let all_deleted = self.ground.add_atom(None);
                self.ground.add_clause([all_deleted], deletions, None);
                all_deleted
            }
        };
        sets.insert(first, WitnessSet::Deletable(all_deleted));
        let is_candidate =
            |workspace: &Workspace, row| self.ground.is_given_or_reached(row, workspace);
        let matches = self
            .impact
            .of_deletion(id, values, &is_candidate, self.workspace)?;
        self.instantiate_all(rule, &matches)
    }

    fn follow_insertion(&mut self, row: RowRef) -> Result<()> {
        let inserted = self.insertion_atom(row);
        for blank in self.ground.information_order.covered_by(row).to_vec() {
            let covered = self.insertion_atom(blank);
            self.ground.add_clause([covered], [inserted], None);
        }
        let cells = self.workspace.cells(row);
        for &(rule, position) in &self.occurrences[row.table()].in_bodies {
            if self.has_no_instance(rule, position, row, &cells) {
                continue;
            }
            let is_candidate =
                |workspace: &Workspace, row| self.ground.is_given_or_reached(row, workspace);
            let matches =
                self.impact
                    .of_insertion((rule, position), row, &is_candidate, self.workspace)?;
            self.instantiate_all(rule, &matches)?;
        }
        Ok(())
    }

    /// Spares the join where the new row's own cells show that it would give nothing.
    fn has_no_instance(&self, rule: usize, position: usize, row: RowRef, cells: &[Cell]) -> bool {
        let PreparedRule {
            rule, dependency, ..
        } = &self.rules[rule];
        // Any other row with the key of a row that is blank outside it fills in its nulls.
        let is_blank_outside = |key: &[usize]| {
            (0..cells.len()).all(|column| cells[column].is_null() || key.contains(&column))
        };
        if self.has_plain_blanks[row.table()]
            && dependency
                .as_ref()
                .is_some_and(|own| !own.key.is_empty() && is_blank_outside(&own.key))
        {
            return true;
        }
        let terms = &rule.body.atoms[position].terms;
        let is_null = |var: Var| {
            terms
                .iter()
                .position(|&term| term == Term::Var(var))
                .map(|column| cells[column].is_null())
        };
        let conditions = &rule.body.conditions;
        conditions.iter().any(|condition| match condition {
            Condition::IsNull(var) => is_null(*var) == Some(false),
            Condition::NotNull(var) => is_null(*var) == Some(true),
            _ => false,
        })
    }

    fn instantiate_all(&mut self, rule: usize, matches: &[Match]) -> Result<()> {
        self.workspace
            .context
            .spend(4 * matches.len() as u64, "candidates and ground rules")?;
        for matched in matches {
            self.instantiate(rule, matched);
        }
        Ok(())
    }

    /// Adds the rule's instance for a match, unless a witness is sure to stay.
    fn instantiate(&mut self, rule: usize, matched: &Match) {
        let head_atoms = &self.rules[rule].head_atoms;
        let mut head = SmallVec::<[GroundAtom; 4]>::new();
        let mut body = SmallVec::<[GroundAtom; 4]>::new();
        for (position, head_atom) in head_atoms.iter().enumerate() {
            if let Some(first) = head_atom
                .given_witnesses(self.workspace, &matched.values)
                .next()
            {
                let Some(WitnessSet::Deletable(all_deleted)) =
                    self.witnesses[rule][position].sets.get(first.row)
                else {
                    return;
                };
                body.push(all_deleted);
            }
        }
        let mut rows = SmallVec::from_slice(&matched.rows);
        if head_atoms.is_empty() {
            rows.sort_unstable();
        }
        if self.pairs_blank_with_given_row(&rows) || !self.grounded[rule].insert(rows) {
            return;
        }
        for &row in &matched.rows {
            if self.workspace.is_given(row) {
                head.push(self.deletion_atom(row, None));
            } else {
                body.push(self.insertion_atom(row));
                let covers = self.ground.information_order.covers_of(row).to_vec();
                head.extend(covers.into_iter().map(|cover| self.insertion_atom(cover)));
            }
        }
        let inserts = !self.constraints[self.rules[rule].constraint].only_deletes;
        for head_atom in head_atoms.iter().filter(|_| inserts) {
            let blank: SmallVec<[Cell; 8]> = head_atom.atom.cells(&matched.values).collect();
            self.workspace.tables[head_atom.atom.table].insert(&blank);
            let witnesses: SmallVec<[RowRef; 2]> = head_atom
                .new_witnesses(self.workspace, &matched.values)
                .collect();
            head.extend(
                witnesses
                    .into_iter()
                    .map(|witness| self.insertion_atom(witness)),
            );
        }
        for atoms in [&mut head, &mut body] {
            atoms.sort_unstable();
            atoms.dedup();
        }
        if !body.iter().any(|atom| head.binary_search(atom).is_ok()) {
            self.ground
                .add_clause(head, body, Some(self.rules[rule].constraint));
        }
    }

    /// Whether the rows include a blank new row and a given row that fills in its nulls.
    ///
    /// No repair has both. A foreign key inserts `dept(1, null)` only if `dept(1, lyon)` is
    /// deleted, so the instance of `key dept(id)` for these two rows can never be violated. Leaving
    /// it out keeps a key with a foreign key head-cycle-free.
    fn pairs_blank_with_given_row(&self, rows: &[RowRef]) -> bool {
        let workspace = &*self.workspace;
        let fills = |full: RowRef, blank: RowRef| {
            let mut cells = workspace
                .cells(blank)
                .into_iter()
                .zip(workspace.cells(full));
            full.table() == blank.table()
                && cells.all(|(blank, full)| blank.is_null() || blank == full)
        };
        let mut blanks = rows
            .iter()
            .filter(|&&row| !workspace.is_given(row) && self.has_plain_blanks[row.table()]);
        blanks.any(|&blank| {
            rows.iter()
                .any(|&full| workspace.is_given(full) && fills(full, blank))
        })
    }
}
