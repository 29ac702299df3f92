//! Grounds only what matters: starts from the violations, and follows what each deletion or
//! insertion could break next.
//!
//! A rule instance is left out only if every minimal model of the others satisfies it, so the
//! minimal models are those of the whole ground program.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::dependency::Dependency;
use super::ground::GroundRules;
use super::violations::{self, RuleViolations};
use super::{HeadAtom, InformationOrder, Insertions, Member, PreparedRule, add_candidates};
use crate::engine::{Match, Plan, Start, Workspace};
use crate::ir::{Cell, Constraint, GroundAtom, Result, RowRef, Var};

pub(super) fn localise(constraints: &[Constraint], workspace: &mut Workspace) -> Result<GroundRules> {
    let rules = PreparedRule::all(constraints, workspace);
    let broken = violations::find(&rules, workspace)?;
    let insertions = Insertions::of_each_relation(&rules, workspace);
    // Otherwise the only new witness of a head atom is its blank row, which is made on demand.
    if insertions.iter().any(Insertions::is_nested) {
        add_candidates(&rules, workspace)?;
    }
    let triggers = Triggers::new(&rules, workspace);
    let mut localiser = Localiser {
        ground: GroundRules::new(workspace, InformationOrder::find(&rules, &insertions, workspace)),
        has_plain_blanks: insertions.iter().map(|them| !them.is_nested() && !them.has_repeats).collect(),
        rules: &rules,
        triggers: &triggers,
        workspace,
        events: VecDeque::new(),
        deletable_witnesses: HashSet::new(),
        witness_sets: HashMap::new(),
        grounded: HashSet::new(),
    };
    for (rule, broken) in broken.into_iter().enumerate() {
        match broken {
            RuleViolations::Matches(matches) => matches.iter().for_each(|matched| localiser.instantiate(rule, matched)),
            RuleViolations::Groups(table, groups) => {
                let mut members = Vec::new();
                for group in groups.iter() {
                    for &Member { id, class } in group {
                        let id = localiser.deletion_atom(RowRef::new(table, id), rules[rule].dependency.as_ref());
                        members.push(Member { id, class });
                    }
                    localiser.ground.groups.push(members.drain(..));
                    localiser.ground.group_causes.push(rules[rule].constraint as u32);
                }
            }
        }
    }
    while let Some(event) = localiser.events.pop_front() {
        localiser.workspace.context.check_cancelled()?;
        match event {
            Event::WitnessDeleted(head_atom, row) => localiser.follow_deletion(head_atom, row)?,
            Event::RowInserted(row) => localiser.follow_insertion(row)?,
        }
    }
    Ok(localiser.ground)
}

/// A rule and the position of one of its head atoms.
type HeadAtomId = (usize, usize);

/// For each relation, the rules that a change to it can break.
struct Triggers {
    on_deletion: Vec<Vec<HeadAtomId>>,
    /// For each rule and head atom, the matches that ask for a given witness.
    askers: Vec<Vec<Plan>>,
    on_insertion: Vec<Vec<(usize, Plan)>>,
}

impl Triggers {
    fn new(rules: &[PreparedRule], workspace: &mut Workspace) -> Self {
        let relations = workspace.relations.len();
        let mut triggers = Self {
            on_deletion: vec![Vec::new(); relations],
            askers: Vec::new(),
            on_insertion: (0..relations).map(|_| Vec::new()).collect(),
        };
        for (number, rule) in rules.iter().enumerate() {
            let mut askers = Vec::new();
            for (position, HeadAtom { atom, key, .. }) in rule.head_atoms.iter().enumerate() {
                let known: Vec<Var> = key.iter().filter_map(|&column| atom.terms[column].as_var()).collect();
                askers.push(rule.plan(Start::Bound(&known), workspace));
                triggers.on_deletion[atom.table].push((number, position));
            }
            triggers.askers.push(askers);
            for (position, atom) in rule.rule.body.atoms.iter().enumerate() {
                triggers.on_insertion[atom.table].push((number, rule.plan(Start::Atom(position), workspace)));
            }
        }
        triggers
    }
}

enum Event {
    /// The row may be deleted even where no other witness of the head atom stays.
    WitnessDeleted(HeadAtomId, RowRef),
    /// The new row may be inserted.
    RowInserted(RowRef),
}

/// The user's rows that satisfy a head atom for the same matches.
enum WitnessSet {
    /// This many of them are not exposed, so one is in every repair.
    Safe(usize),
    /// The atom says that they are all deleted.
    Deletable(GroundAtom),
}

struct Localiser<'a> {
    rules: &'a [PreparedRule<'a>],
    triggers: &'a Triggers,
    workspace: &'a mut Workspace,
    /// Whether a new row of the relation is needed only once every fuller row is deleted.
    has_plain_blanks: Vec<bool>,
    ground: GroundRules,
    events: VecDeque<Event>,
    deletable_witnesses: HashSet<(HeadAtomId, RowRef)>,
    /// By head atom and first witness.
    witness_sets: HashMap<(HeadAtomId, RowRef), WitnessSet>,
    grounded: HashSet<(usize, SmallVec<[RowRef; 2]>)>,
}

impl Localiser<'_> {
    fn head_atom(&self, (rule, position): HeadAtomId) -> &HeadAtom<'_> {
        &self.rules[rule].head_atoms[position]
    }

    /// The atom that deletes one of the user's rows.
    ///
    /// A group whose rows are all witnesses of a head atom cannot cost it its last witness: were
    /// they all deleted, one could be put back.
    fn deletion_atom(&mut self, row: RowRef, group: Option<&Dependency>) -> GroundAtom {
        for &id in &self.triggers.on_deletion[row.table()] {
            let head_atom = self.head_atom(id);
            let stays_within = |group: &Dependency| {
                head_atom.repeats.is_empty() && head_atom.key.iter().all(|column| group.key.contains(column))
            };
            if !group.is_some_and(stays_within) && self.deletable_witnesses.insert((id, row)) {
                self.events.push_back(Event::WitnessDeleted(id, row));
            }
        }
        self.ground.atom(row).unwrap_or_else(|| self.ground.add_atom(Some(row)))
    }

    /// The atom that inserts a new row.
    fn insertion_atom(&mut self, row: RowRef) -> GroundAtom {
        self.ground.atom(row).unwrap_or_else(|| {
            self.events.push_back(Event::RowInserted(row));
            self.ground.add_atom(Some(row))
        })
    }

    fn follow_deletion(&mut self, id: HeadAtomId, row: RowRef) -> Result<()> {
        let (plan, head_atom) = (&self.triggers.askers[id.0][id.1], &self.rules[id.0].head_atoms[id.1]);
        let (cells, mut start) = (self.workspace.cells(row), plan.empty_match());
        start.bind(head_atom.atom, cells, &head_atom.key);
        if !head_atom.is_witness(cells) {
            return Ok(());
        }
        let witnesses = || head_atom.given_witnesses(self.workspace, &start.values);
        let first = witnesses().next().unwrap_or(row);
        let set = self.witness_sets.entry((id, first)).or_insert_with(|| WitnessSet::Safe(witnesses().count()));
        if let WitnessSet::Safe(held @ 2..) = set {
            *held -= 1;
            return Ok(());
        }
        let deletions: Vec<GroundAtom> = witnesses().filter_map(|witness| self.ground.atom(witness)).collect();
        *set = WitnessSet::Deletable(match deletions[..] {
            [only] => only,
            _ => {
                let all_deleted = self.ground.add_atom(None);
                self.ground.add_clause([all_deleted], deletions, None);
                all_deleted
            }
        });
        self.instantiate_all(id.0, plan, start, 0)
    }

    fn follow_insertion(&mut self, row: RowRef) -> Result<()> {
        let inserted = self.insertion_atom(row);
        for blank in self.ground.information_order.covered_by(row).to_vec() {
            let stood_in_for = self.insertion_atom(blank);
            self.ground.add_clause([stood_in_for], [inserted], None);
        }
        for (rule, plan) in &self.triggers.on_insertion[row.table()] {
            self.instantiate_all(*rule, plan, plan.empty_match(), row.row)?;
        }
        Ok(())
    }

    fn instantiate_all(&mut self, rule: usize, plan: &Plan, start: Match, driving_row: u32) -> Result<()> {
        let mut matches = Vec::new();
        let may_be_there = |_, row| self.workspace.is_given(row) || self.ground.atom(row).is_some();
        plan.run(self.workspace, start, driving_row..driving_row + 1, may_be_there, |matched| {
            matches.push(matched.clone());
            Ok(())
        })?;
        self.workspace.context.spend(4 * matches.len() as u64, "candidates and ground rules")?;
        matches.iter().for_each(|matched| self.instantiate(rule, matched));
        Ok(())
    }

    /// Adds the rule's instance for a match, unless a witness is sure to stay.
    fn instantiate(&mut self, rule: usize, matched: &Match) {
        let head_atoms = &self.rules[rule].head_atoms;
        let (mut head, mut body) = (SmallVec::<[GroundAtom; 4]>::new(), SmallVec::<[GroundAtom; 4]>::new());
        for (position, head_atom) in head_atoms.iter().enumerate() {
            if let Some(first) = head_atom.given_witnesses(self.workspace, &matched.values).next() {
                let Some(&WitnessSet::Deletable(lost)) = self.witness_sets.get(&((rule, position), first)) else {
                    return;
                };
                body.push(lost);
            }
        }
        let mut rows = SmallVec::from_slice(&matched.rows);
        if head_atoms.is_empty() {
            rows.sort_unstable();
        }
        if self.holds_blank_of_given(&rows) || !self.grounded.insert((rule, rows)) {
            return;
        }
        for &row in &matched.rows {
            if self.workspace.is_given(row) {
                head.push(self.deletion_atom(row, None));
            } else {
                body.push(self.insertion_atom(row));
                head.extend(
                    self.ground
                        .information_order
                        .covers_of(row)
                        .to_vec()
                        .into_iter()
                        .map(|cover| self.insertion_atom(cover)),
                );
            }
        }
        for head_atom in head_atoms {
            let blank: SmallVec<[Cell; 8]> = head_atom.atom.cells(&matched.values).collect();
            self.workspace.tables[head_atom.atom.table].insert(&blank);
            let witnesses: SmallVec<[RowRef; 2]> = head_atom.new_witnesses(self.workspace, &matched.values).collect();
            head.extend(witnesses.into_iter().map(|witness| self.insertion_atom(witness)));
        }
        for atoms in [&mut head, &mut body] {
            atoms.sort_unstable();
            atoms.dedup();
        }
        if !body.iter().any(|atom| head.binary_search(atom).is_ok()) {
            self.ground.add_clause(head, body, Some(self.rules[rule].constraint));
        }
    }

    /// Whether the rows include a blank one and a fuller row of the user's, which no repair has
    /// together. Leaving these instances out keeps a key with a foreign key head-cycle-free.
    fn holds_blank_of_given(&self, rows: &[RowRef]) -> bool {
        let workspace = &*self.workspace;
        let fills = |full: RowRef, blank: RowRef| {
            let mut cells = workspace.cells(blank).iter().zip(workspace.cells(full));
            full.table() == blank.table() && cells.all(|(blank, full)| blank.is_null() || blank == full)
        };
        let mut blanks = rows.iter().filter(|&&row| !workspace.is_given(row) && self.has_plain_blanks[row.table()]);
        blanks.any(|&blank| rows.iter().any(|&full| workspace.is_given(full) && fills(full, blank)))
    }
}
