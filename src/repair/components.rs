//! Splits the ground program into independent parts. The repairs are the product of theirs.

use std::collections::BTreeSet;

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use super::ground::GroundRules;
use super::localise::localise;
use super::settle::settle;
use super::shape::NewRow;
use super::{InformationOrder, MergedShape, Narrowing, Shape, ValueChoices};
use crate::base::{Lists, Result, Shortcut};
use crate::engine::{Member, Presence, Provenance, Workspace};
use crate::ir::{Constraint, GroundAtom, GroundLiteral, Query, RowRef, TableId};

/// The ground rules over the rows in doubt, split into components that share no atom.
///
/// An atom is *settled* if it has the same value in every repair, and *open* otherwise. Only open
/// atoms are in components.
pub(crate) struct Conflicts {
    ground: GroundRules,
    settled: Vec<Option<bool>>,
    /// False only if some repair may have each given row.
    has_lost_rows: bool,
    /// For each open atom, its component and its number there.
    locations: Vec<(u32, GroundAtom)>,
    atoms: Lists<GroundAtom>,
    clauses: Lists<u32>,
    groups: Lists<u32>,
    /// For each atom, those of the more informative rows that do not cover its row. It is empty if no atom has any.
    non_covers: Lists<GroundAtom>,
    /// For each atom, whether the preferences rule out its change. It is empty if they rule out none.
    is_forbidden: Vec<bool>,
    /// For each level of cost, the cost of each atom. It is empty without such preferences.
    costs: Vec<Vec<i64>>,
    /// For each component, its least cost at each level.
    bounds: Vec<Vec<i128>>,
}

impl Conflicts {
    /// Grounds the constraints, and adds the new rows that are in doubt to the workspace.
    pub fn find(constraints: &[Constraint], workspace: &mut Workspace) -> Result<Self> {
        Ok(Self::of(
            localise(constraints, false, workspace)?,
            workspace,
        ))
    }

    /// As `find`, but it may leave out a repair that includes another. That changes no certain answer to a query without negation.
    pub fn find_least(constraints: &[Constraint], workspace: &mut Workspace) -> Result<Self> {
        let is_least_enough = workspace.context.takes(Shortcut::Cascade);
        Ok(Self::of(
            localise(constraints, is_least_enough, workspace)?,
            workspace,
        ))
    }

    pub fn value_choices(&self) -> Option<&ValueChoices> {
        self.ground.value_choices.as_ref()
    }

    /// The only repair is then the data as it is given.
    pub fn none(workspace: &Workspace) -> Self {
        Self::split(
            GroundRules::new(workspace, InformationOrder::default()),
            workspace,
        )
    }

    pub(super) fn of(ground: GroundRules, workspace: &mut Workspace) -> Self {
        workspace.forget_large_indexes();
        let conflicts = Self::split(ground, workspace);
        let has_row = |atom: &&GroundAtom| conflicts.row(**atom).is_some();
        let monitor = workspace.context.monitor();
        monitor.count(
            "rows in doubt",
            conflicts.atoms.items().iter().filter(has_row).count(),
        );
        monitor.count("components", conflicts.component_count());
        monitor.begin("solving");
        conflicts
    }

    fn split(ground: GroundRules, workspace: &Workspace) -> Self {
        let count = ground.rows.len();
        // Nothing is settled where one new row is more informative than another. The check for a
        // closer instance needs an atom for every row, and so does the cost of a blank row, which
        // is free where a cover is inserted.
        let has_covers = ground.has_covers();
        let settled = if ground.is_each_atom_a_fact {
            vec![Some(true); count]
        } else if ground.non_covers().next().is_none()
            && !has_covers
            && !ground.clauses.is_empty()
            && workspace.context.takes(Shortcut::Settle)
        {
            settle(count, &ground.clauses, &ground.groups)
        } else {
            vec![None; count]
        };
        Self::with_settled(ground, settled, workspace)
    }

    /// The conflicts of just the repairs that the narrowing leaves. No costs must have been set.
    pub fn narrowed(self, narrowing: &Narrowing, workspace: &Workspace) -> Self {
        let Self {
            mut ground,
            mut settled,
            mut is_forbidden,
            ..
        } = self;
        for &(atom, value) in &narrowing.settled {
            settled[atom as usize] = Some(value);
        }
        for sets in &narrowing.alternatives {
            let mut all_broken = Vec::new();
            for set in sets {
                if let [only] = set[..] {
                    all_broken.push(only);
                    continue;
                }
                let broken = ground.add_atom(None);
                for &atom in set {
                    ground.add_clause([broken], [atom], None);
                }
                all_broken.push(broken);
            }
            ground.add_clause([], all_broken, None);
        }
        settled.resize(ground.rows.len(), None);
        for &atom in &narrowing.forbidden {
            is_forbidden.resize(settled.len(), false);
            is_forbidden[atom as usize] = true;
        }
        Self {
            is_forbidden,
            ..Self::with_settled(ground, settled, workspace)
        }
    }

    fn with_settled(
        mut ground: GroundRules,
        settled: Vec<Option<bool>>,
        workspace: &Workspace,
    ) -> Self {
        let count = ground.rows.len();
        let non_covers: Vec<(GroundAtom, GroundAtom)> = ground.non_covers().collect();
        simplify(&mut ground, &settled);

        let mut linked = UnionFind::<GroundAtom>::new(count);
        let mut link = |atoms: &mut dyn Iterator<Item = GroundAtom>| {
            atoms.reduce(|first, atom| {
                linked.union(first, atom);
                first
            })
        };
        let clause_atoms: Vec<GroundAtom> = ground
            .clauses
            .iter()
            .filter_map(|(head, body)| link(&mut head.iter().chain(body).copied()))
            .collect();
        let group_atoms: Vec<GroundAtom> = ground
            .groups
            .iter()
            .filter_map(|group| link(&mut group.iter().map(|member| member.id)))
            .collect();
        for &(blank, full) in &non_covers {
            linked.union(blank, full);
        }

        let open = || (0..count as GroundAtom).filter(|&atom| settled[atom as usize].is_none());
        if !workspace.context.takes(Shortcut::Components) {
            for (atom, next) in open().zip(open().skip(1)) {
                linked.union(atom, next);
            }
        }
        let mut locations = vec![(0, 0); count];
        let mut numbers = vec![None; count];
        let mut sizes = Vec::new();
        for atom in open() {
            let component = *numbers[linked.find_mut(atom) as usize].get_or_insert_with(|| {
                sizes.push(0);
                sizes.len() as u32 - 1
            });
            locations[atom as usize] = (component, sizes[component as usize]);
            sizes[component as usize] += 1;
        }
        let component_of = |&atom: &GroundAtom| locations[atom as usize].0;
        Self {
            atoms: Lists::grouped(sizes.len(), open().map(|atom| (component_of(&atom), atom))),
            clauses: Lists::grouped(sizes.len(), clause_atoms.iter().map(component_of).zip(0..)),
            groups: Lists::grouped(sizes.len(), group_atoms.iter().map(component_of).zip(0..)),
            non_covers: Lists::grouped(
                if non_covers.is_empty() { 0 } else { count },
                non_covers.into_iter(),
            ),
            has_lost_rows: settled.contains(&Some(true)) || ground.value_choices.is_some(),
            ground,
            settled,
            locations,
            is_forbidden: Vec::new(),
            costs: Vec::new(),
            bounds: Vec::new(),
        }
    }

    pub fn forbid(&mut self, is_forbidden: impl Fn(RowRef) -> bool) {
        let rows = self.ground.rows.iter();
        self.is_forbidden = rows.map(|row| row.is_some_and(&is_forbidden)).collect();
    }

    /// The atoms are numbered as in the component's shape.
    pub fn forbid_atoms(&mut self, component: usize, atoms: &[GroundAtom]) {
        for &local in atoms {
            self.is_forbidden.resize(self.settled.len(), false);
            self.is_forbidden[self.atoms[component][local as usize] as usize] = true;
        }
    }

    pub fn is_forbidden(&self, atom: GroundAtom) -> bool {
        self.is_forbidden.get(atom as usize) == Some(&true)
    }

    pub fn set_costs(&mut self, costs: Vec<Vec<i64>>) {
        self.costs = costs;
    }

    pub fn set_cost_bounds(&mut self, bounds: Vec<Vec<i128>>) {
        self.bounds = bounds;
    }

    /// For each atom of a component that is one group and nothing else, its class and the number of classes.
    pub fn single_group_classes(&self) -> Vec<(u32, u32)> {
        let mut classes = vec![(0, 0); self.atom_count()];
        if self.is_forbidden.is_empty() && self.costs.is_empty() {
            for group in (0..self.component_count()).filter_map(|own| self.lone_group(own)) {
                let count = Member::classes(group).count() as u32;
                for (members, class) in Member::classes(group).zip(0..) {
                    for member in members {
                        classes[member.id as usize] = (class, count);
                    }
                }
            }
        }
        classes
    }

    /// The members, if the component is one group and nothing else.
    pub fn lone_group(&self, component: usize) -> Option<&[Member]> {
        let ([], &[group]) = (&self.clauses[component], &self.groups[component]) else {
            return None;
        };
        Some(&self.ground.groups[group as usize])
            .filter(|group| group.len() == self.atoms[component].len())
    }

    /// If the component is just a choice between two rows, which of the two shapes of such a one it has.
    pub fn form_of_pair(&self, component: usize) -> Option<usize> {
        let [first, _] = self.lone_group(component)? else {
            return None;
        };
        let is_plain = self.is_forbidden.is_empty()
            && self.costs.is_empty()
            && self.bounds.is_empty()
            && self.non_covers.is_empty();
        is_plain.then(|| self.locate(first.id).1 as usize)
    }

    /// The different shapes, and that of each component.
    pub fn shapes(&self, workspace: &Workspace) -> (Vec<Shape>, Vec<usize>) {
        let mut shapes = indexmap::IndexSet::<Shape, foldhash::fast::FixedState>::default();
        let shape_of = (0..self.component_count())
            .map(|component| shapes.insert_full(self.shape(component, workspace)).0)
            .collect();
        (shapes.into_iter().collect(), shape_of)
    }

    /// Whether `find_least` has left out the other repairs.
    pub fn has_only_the_least_repair(&self) -> bool {
        self.ground.is_each_atom_a_fact
    }

    /// The constraints that call for some change.
    pub fn causes(&self) -> BTreeSet<usize> {
        let ground = &self.ground;
        let all = ground
            .clause_causes
            .iter()
            .flatten()
            .chain(&ground.group_causes);
        all.dedup().map(|&cause| cause as usize).collect()
    }

    pub fn atom_count(&self) -> usize {
        self.settled.len()
    }

    pub fn component_count(&self) -> usize {
        self.atoms.len()
    }

    pub fn atoms_of(&self, component: usize) -> &[GroundAtom] {
        &self.atoms[component]
    }

    /// An open atom's component, and its number there.
    pub fn locate(&self, atom: GroundAtom) -> (u32, GroundAtom) {
        self.locations[atom as usize]
    }

    pub fn row(&self, atom: GroundAtom) -> Option<RowRef> {
        self.ground.rows[atom as usize]
    }

    /// False if every repair leaves the row as it is, there or not.
    #[inline]
    pub fn may_change(&self, row: RowRef) -> bool {
        self.ground
            .atom(row)
            .is_some_and(|atom| self.settled[atom as usize] != Some(false))
            || self
                .value_choices()
                .is_some_and(|choices| choices.is_replaced(row))
    }

    /// The atoms that are true in every repair.
    pub fn forced(&self) -> impl Iterator<Item = GroundAtom> {
        (0..self.atom_count() as GroundAtom)
            .filter(|&atom| self.settled[atom as usize] == Some(true))
    }

    /// The rows that a repair changes, given a model of each component.
    pub fn changes<'a>(&self, models: impl Iterator<Item = &'a [GroundAtom]>) -> Vec<RowRef> {
        let mut atoms: Vec<GroundAtom> = self.forced().collect();
        for (component, model) in models.enumerate() {
            atoms.extend(
                model
                    .iter()
                    .map(|&local| self.atoms_of(component)[local as usize]),
            );
        }
        atoms.sort_unstable();
        self.changed_rows(&atoms).collect()
    }

    /// The rows that change in the model with these true atoms, which are sorted.
    pub fn changed_rows(&self, model: &[GroundAtom]) -> impl Iterator<Item = RowRef> {
        let is_covered = |atom: GroundAtom| {
            self.ground
                .covers(atom)
                .any(|cover| model.binary_search(&cover).is_ok())
        };
        model
            .iter()
            .filter(move |&&atom| !is_covered(atom))
            .filter_map(|&atom| self.row(atom))
    }

    /// Whether some repair may have the row. If so, `needs` gets the values of open atoms under
    /// which a repair has it.
    #[inline]
    pub fn presence(
        &self,
        mut row: RowRef,
        mut is_given: bool,
        mut needs: impl FnMut(GroundAtom, bool),
    ) -> bool {
        if let Some(choices) = self.value_choices() {
            if let Some(variant) = choices.variant(row) {
                for &option in variant.kept_options() {
                    needs(option, false);
                }
                (row, is_given) = (variant.source, true);
            } else if choices.is_replaced(row) {
                return false;
            }
        }
        let Some(atom) = self.ground.atom(row) else {
            return is_given;
        };
        let mut require = |atom: GroundAtom, value: bool| match self.settled[atom as usize] {
            Some(settled) => settled == value,
            None => {
                needs(atom, value);
                true
            }
        };
        require(atom, !is_given)
            && (is_given || self.ground.covers(atom).all(|cover| require(cover, false)))
    }

    /// Evaluates the query on the rows that some repair may have.
    pub fn provenance(&self, query: &Query, workspace: &mut Workspace) -> Result<Provenance> {
        Self::evaluate(query, self, workspace)
    }

    pub fn evaluate(
        query: &Query,
        presence: &dyn Presence,
        workspace: &mut Workspace,
    ) -> Result<Provenance> {
        workspace.context.monitor().begin("matching the query");
        let provenance = workspace.engine().evaluate(query, presence, workspace);
        workspace.context.monitor().begin("solving");
        provenance
    }

    /// The component's shape, with one atom for each set of twins.
    pub fn merged_shape(&self, component: usize, workspace: &Workspace) -> MergedShape {
        self.shape(component, workspace)
            .without_twins(workspace.context.takes(Shortcut::Twins))
    }

    pub fn shape(&self, component: usize, workspace: &Workspace) -> Shape {
        let atoms = self.atoms_of(component);
        let local = |&atom: &GroundAtom| self.locate(atom).1;
        let mut shape = Shape {
            atoms: atoms.len() as u32,
            ..Shape::default()
        };
        for &clause in &self.clauses[component] {
            let (head, body) = self.ground.clauses.get(clause as usize);
            shape
                .clauses
                .push(head.iter().map(local), body.iter().map(local));
        }
        for &group in &self.groups[component] {
            let classes = Member::classes(&self.ground.groups[group as usize]).zip(0..);
            let members = classes
                .flat_map(|(members, class)| members.iter().map(move |member| (member, class)));
            shape.groups.push(members.map(|(member, class)| Member {
                id: local(&member.id),
                class,
            }));
        }
        shape.forbidden = atoms
            .iter()
            .filter(|&&atom| self.is_forbidden(atom))
            .map(local)
            .collect();
        shape.costs = self
            .costs
            .iter()
            .map(|costs| atoms.iter().map(|&atom| costs[atom as usize]).collect())
            .collect();
        shape.bounds = self.bounds.get(component).cloned().unwrap_or_default();
        if !self.costs.is_empty() {
            for atom in atoms {
                shape.covers.extend(
                    self.ground
                        .covers(*atom)
                        .map(|cover| (local(atom), local(&cover))),
                );
            }
        }
        if !self.non_covers.is_empty()
            && atoms
                .iter()
                .any(|&atom| !self.non_covers[atom as usize].is_empty())
        {
            let with_row = |is_given: bool| {
                atoms.iter().filter(move |&&atom| {
                    self.row(atom)
                        .is_some_and(|row| workspace.is_given(row) == is_given)
                })
            };
            let covers = |atom| self.ground.covers(atom).map(|cover| local(&cover));
            let new_row = |atom: &GroundAtom| NewRow {
                atom: local(atom),
                covers: covers(*atom).collect(),
                non_covers: self.non_covers[*atom as usize].iter().map(local).collect(),
            };
            shape.changes = Some((
                with_row(true).map(local).collect(),
                with_row(false).map(new_row).collect(),
            ));
        }
        shape
    }
}

/// Takes the settled atoms out of the clauses and groups.
fn simplify(ground: &mut GroundRules, settled: &[Option<bool>]) {
    if settled.iter().all(Option::is_none) {
        return;
    }
    let is_open = |atom: &GroundAtom| settled[*atom as usize].is_none();
    let has = |atoms: &[GroundAtom], value: bool| {
        atoms
            .iter()
            .any(|&atom| settled[atom as usize] == Some(value))
    };
    for (head, body) in std::mem::take(&mut ground.clauses).iter() {
        if !has(head, true) && !has(body, false) {
            ground.clauses.push(
                head.iter().copied().filter(is_open),
                body.iter().copied().filter(is_open),
            );
        }
    }
    let mut open = Vec::new();
    for group in std::mem::take(&mut ground.groups).iter() {
        open.clear();
        open.extend(group.iter().copied().filter(|member| is_open(&member.id)));
        if Member::is_conflict(&open) {
            ground.groups.push(open.iter().copied());
        }
    }
}

impl Presence for Conflicts {
    fn atom_count(&self) -> GroundAtom {
        Self::atom_count(self) as GroundAtom
    }

    #[inline]
    fn is_possible(&self, row: RowRef, workspace: &Workspace) -> bool {
        let is_given = workspace.is_given(row);
        is_given && !self.has_lost_rows || self.presence(row, is_given, |_, _| ())
    }

    fn is_each_row_possible(&self, table: TableId, workspace: &Workspace) -> bool {
        !self.has_lost_rows && workspace.tables[table].len() == workspace.relations[table].given
    }

    fn add_literals(&self, row: RowRef, workspace: &Workspace, literals: &mut Vec<GroundLiteral>) {
        self.presence(row, workspace.is_given(row), |atom, value| {
            literals.push(GroundLiteral::new(atom, value))
        });
    }
}
