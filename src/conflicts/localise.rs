//! Grounds only what matters: starts from the violations, and follows what each deletion or
//! insertion could break next.
//!
//! A rule instance is left out only if every minimal model of the others satisfies it, so the
//! minimal models are those of the whole ground program.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::dependency::Dependency;
use super::ground::{GroundAtom, GroundRules};
use super::violations::{self, Broken};
use super::{Fuller, Insertions, Member, Prepared, Target, add_candidates};
use crate::diagnostic::Result;
use crate::join::{Match, Plan, Start};
use crate::model::{Cell, Constraint, Database, RowRef, Var};

pub(super) fn localise(constraints: &[Constraint], database: &mut Database) -> Result<GroundRules> {
    let rules = Prepared::all(constraints, database);
    let broken = violations::find(&rules, database)?;
    let insertions = Insertions::of_each_relation(&rules, database);
    // Otherwise the only new witness of a head atom is its blank row, which is made on demand.
    if insertions.iter().any(Insertions::is_nested) {
        add_candidates(&rules, database)?;
    }
    let triggers = Triggers::new(&rules, database);
    let mut localiser = Localiser {
        ground: GroundRules::new(database, Fuller::find(&rules, &insertions, database)),
        has_plain_blanks: insertions.iter().map(|them| !them.is_nested() && !them.has_repeats).collect(),
        rules: &rules,
        triggers: &triggers,
        database,
        events: VecDeque::new(),
        exposed: HashSet::new(),
        witness_sets: HashMap::new(),
        grounded: HashSet::new(),
    };
    for (rule, broken) in broken.into_iter().enumerate() {
        match broken {
            Broken::Matches(matches) => matches.iter().for_each(|matched| localiser.instantiate(rule, matched)),
            Broken::Groups(table, groups) => {
                let mut members = Vec::new();
                for group in groups.iter() {
                    for &Member { id, class } in group {
                        let id = localiser.threaten(RowRef::new(table, id), rules[rule].dependency.as_ref());
                        members.push(Member { id, class });
                    }
                    localiser.ground.groups.push(members.drain(..));
                    localiser.ground.group_causes.push(rules[rule].constraint as u32);
                }
            }
        }
    }
    while let Some(event) = localiser.events.pop_front() {
        match event {
            Event::Exposed(target, row) => localiser.follow_deletion(target, row)?,
            Event::Offered(row) => localiser.follow_insertion(row)?,
        }
    }
    Ok(localiser.ground)
}

/// A rule and the position of one of its head atoms.
type TargetId = (usize, usize);

/// For each relation, the rules that a change to it can break.
struct Triggers {
    on_deletion: Vec<Vec<TargetId>>,
    /// For each rule and head atom, the matches that ask for a given witness.
    askers: Vec<Vec<Plan>>,
    on_insertion: Vec<Vec<(usize, Plan)>>,
}

impl Triggers {
    fn new(rules: &[Prepared], database: &mut Database) -> Self {
        let relations = database.relations.len();
        let mut triggers = Self {
            on_deletion: vec![Vec::new(); relations],
            askers: Vec::new(),
            on_insertion: (0..relations).map(|_| Vec::new()).collect(),
        };
        for (number, rule) in rules.iter().enumerate() {
            let mut askers = Vec::new();
            for (position, Target { atom, key, .. }) in rule.targets.iter().enumerate() {
                let known: Vec<Var> = key.iter().filter_map(|&column| atom.terms[column].as_var()).collect();
                askers.push(rule.plan(Start::Bound(&known), database));
                triggers.on_deletion[atom.table].push((number, position));
            }
            triggers.askers.push(askers);
            for (position, atom) in rule.rule.body.atoms.iter().enumerate() {
                triggers.on_insertion[atom.table].push((number, rule.plan(Start::Atom(position), database)));
            }
        }
        triggers
    }
}

enum Event {
    /// The row may be deleted even where no other witness of the head atom stays.
    Exposed(TargetId, RowRef),
    /// The new row may be inserted.
    Offered(RowRef),
}

/// The user's rows that satisfy a head atom for the same matches.
enum WitnessSet {
    /// This many of them are not exposed, so one is in every repair.
    Held(usize),
    /// The atom says that they are all deleted.
    Losable(GroundAtom),
}

struct Localiser<'a> {
    rules: &'a [Prepared<'a>],
    triggers: &'a Triggers,
    database: &'a mut Database,
    /// Whether a new row of the relation is needed only once every fuller row is deleted.
    has_plain_blanks: Vec<bool>,
    ground: GroundRules,
    events: VecDeque<Event>,
    exposed: HashSet<(TargetId, RowRef)>,
    /// By head atom and first witness.
    witness_sets: HashMap<(TargetId, RowRef), WitnessSet>,
    grounded: HashSet<(usize, SmallVec<[RowRef; 2]>)>,
}

impl Localiser<'_> {
    fn target(&self, (rule, position): TargetId) -> &Target<'_> {
        &self.rules[rule].targets[position]
    }

    /// The atom that deletes one of the user's rows.
    ///
    /// A group whose rows are all witnesses of a head atom cannot cost it its last witness: were
    /// they all deleted, one could be put back.
    fn threaten(&mut self, row: RowRef, group: Option<&Dependency>) -> GroundAtom {
        for &id in &self.triggers.on_deletion[row.table()] {
            let target = self.target(id);
            let stays_within = |group: &Dependency| {
                target.repeats.is_empty() && target.key.iter().all(|column| group.key.contains(column))
            };
            if !group.is_some_and(stays_within) && self.exposed.insert((id, row)) {
                self.events.push_back(Event::Exposed(id, row));
            }
        }
        self.ground.atom(row).unwrap_or_else(|| self.ground.add_atom(Some(row)))
    }

    /// The atom that inserts a new row.
    fn offer(&mut self, row: RowRef) -> GroundAtom {
        self.ground.atom(row).unwrap_or_else(|| {
            self.events.push_back(Event::Offered(row));
            self.ground.add_atom(Some(row))
        })
    }

    fn follow_deletion(&mut self, id: TargetId, row: RowRef) -> Result<()> {
        let (plan, target) = (&self.triggers.askers[id.0][id.1], &self.rules[id.0].targets[id.1]);
        let (cells, mut start) = (self.database.cells(row), plan.empty_match());
        start.bind(target.atom, cells, &target.key);
        if !target.is_witness(cells) {
            return Ok(());
        }
        let witnesses = || target.given_witnesses(self.database, &start.values);
        let first = witnesses().next().unwrap_or(row);
        let set = self.witness_sets.entry((id, first)).or_insert_with(|| WitnessSet::Held(witnesses().count()));
        if let WitnessSet::Held(held @ 2..) = set {
            *held -= 1;
            return Ok(());
        }
        let deletions: Vec<GroundAtom> = witnesses().filter_map(|witness| self.ground.atom(witness)).collect();
        *set = WitnessSet::Losable(match deletions[..] {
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
        let inserted = self.offer(row);
        for blank in self.ground.fuller.covered_by(row).to_vec() {
            let stood_in_for = self.offer(blank);
            self.ground.add_clause([stood_in_for], [inserted], None);
        }
        for (rule, plan) in &self.triggers.on_insertion[row.table()] {
            self.instantiate_all(*rule, plan, plan.empty_match(), row.row)?;
        }
        Ok(())
    }

    fn instantiate_all(&mut self, rule: usize, plan: &Plan, start: Match, driving_row: u32) -> Result<()> {
        let mut matches = Vec::new();
        let may_be_there = |_, row| self.database.is_given(row) || self.ground.atom(row).is_some();
        plan.run(self.database, start, driving_row..driving_row + 1, may_be_there, |matched| {
            matches.push(matched.clone());
            Ok(())
        })?;
        self.database.budget.spend(4 * matches.len() as u64, "candidates and ground rules")?;
        matches.iter().for_each(|matched| self.instantiate(rule, matched));
        Ok(())
    }

    /// Adds the rule's instance for a match, unless a witness is sure to stay.
    fn instantiate(&mut self, rule: usize, matched: &Match) {
        let targets = &self.rules[rule].targets;
        let (mut head, mut body) = (SmallVec::<[GroundAtom; 4]>::new(), SmallVec::<[GroundAtom; 4]>::new());
        for (position, target) in targets.iter().enumerate() {
            if let Some(first) = target.given_witnesses(self.database, &matched.values).next() {
                let Some(&WitnessSet::Losable(lost)) = self.witness_sets.get(&((rule, position), first)) else {
                    return;
                };
                body.push(lost);
            }
        }
        let mut rows = SmallVec::from_slice(&matched.rows);
        if targets.is_empty() {
            rows.sort_unstable();
        }
        if self.holds_blank_of_given(&rows) || !self.grounded.insert((rule, rows)) {
            return;
        }
        for &row in &matched.rows {
            if self.database.is_given(row) {
                head.push(self.threaten(row, None));
            } else {
                body.push(self.offer(row));
                head.extend(self.ground.fuller.covers_of(row).to_vec().into_iter().map(|cover| self.offer(cover)));
            }
        }
        for target in targets {
            let blank: SmallVec<[Cell; 8]> = target.atom.cells(&matched.values).collect();
            self.database.tables[target.atom.table].insert(&blank);
            let witnesses: SmallVec<[RowRef; 2]> = target.new_witnesses(self.database, &matched.values).collect();
            head.extend(witnesses.into_iter().map(|witness| self.offer(witness)));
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
        let database = &*self.database;
        let fills = |full: RowRef, blank: RowRef| {
            let mut cells = database.cells(blank).iter().zip(database.cells(full));
            full.table() == blank.table() && cells.all(|(blank, full)| blank.is_null() || blank == full)
        };
        let mut blanks = rows.iter().filter(|&&row| !database.is_given(row) && self.has_plain_blanks[row.table()]);
        blanks.any(|&blank| rows.iter().any(|&full| database.is_given(full) && fills(full, blank)))
    }
}
