//! The order in which the tables are joined. Its cost is known before any table is filled.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use hashbrown::HashSet;

use super::border::{Border, JoinTerm, KeptRow, atom_values};
use crate::engine::Member;
use crate::repair::Shape;

/// The most states of all tables together, which bounds the memory. It also goes for several plans that are kept at once.
pub(crate) const MAX_STATES: usize = 1 << 24;

/// Two tables, and how they make a third.
pub(super) struct TableJoin {
    pub left: usize,
    pub right: usize,
    pub joined: usize,
    pub states: usize,
    pub terms: u64,
    /// For each group on a border, its terms. One of each adds up to a term of the tables.
    factors: Vec<Vec<JoinTerm>>,
}

impl TableJoin {
    pub fn each_term(&self, mut visit: impl FnMut(JoinTerm)) {
        let both = |first: &JoinTerm, second: &JoinTerm| JoinTerm {
            left: first.left + second.left,
            right: first.right + second.right,
            joined: first.joined + second.joined,
            is_subtracted: first.is_subtracted != second.is_subtracted,
        };
        let products = |factors: &[Vec<JoinTerm>]| {
            factors
                .iter()
                .fold(vec![JoinTerm::default()], |so_far, terms| {
                    let with = |term| so_far.iter().map(move |earlier| both(earlier, term));
                    terms.iter().flat_map(with).collect()
                })
        };
        // Two short lists take the place of one that is as long as their product.
        let (inner, outer) = self.factors.split_at(self.factors.len().div_ceil(2));
        let inner = products(inner);
        for outer in &products(outer) {
            for inner in &inner {
                visit(both(outer, inner));
            }
        }
    }
}

/// The first tables are those of the atoms. Each join adds one, and the last has all atoms and one state.
pub(super) struct EliminationPlan {
    /// For each atom and each state of its table, whether the atom is true in it.
    pub atom_values: Vec<Vec<Option<bool>>>,
    pub joins: Vec<TableJoin>,
    /// Of all tables together.
    pub states: usize,
    /// For each table but the last, the position of the join that takes it.
    next_join: Vec<Option<usize>>,
}

/// The borders of a table, sorted by group. The states of the first lie next to each other.
type Borders = Vec<Border>;

/// For each atom, its borders.
fn atom_borders(shape: &Shape) -> Vec<Borders> {
    let mut borders = vec![Borders::new(); shape.atoms as usize];
    for (members, group) in shape.groups.iter().zip(0..) {
        let classes = Member::classes(members).count() as u32;
        if classes > 1 {
            for (own, class) in Member::classes(members).zip(0..) {
                for member in own {
                    borders[member.id as usize].push(Border::of_atom(
                        group,
                        classes,
                        class,
                        own.len(),
                    ));
                }
            }
        }
    }
    borders
}

/// Which groups are on the border of one table together.
struct GroupGraph {
    neighbours: Vec<HashSet<u32>>,
    /// Each group after its number of neighbours. An entry is out of date once that has changed.
    by_degree: BinaryHeap<Reverse<(usize, u32)>>,
}

impl GroupGraph {
    fn enqueue(&mut self, group: u32) {
        let degree = self.neighbours[group as usize].len();
        self.by_degree.push(Reverse((degree, group)));
    }

    fn link(&mut self, borders: &[Border]) {
        for border in borders {
            let own = &mut self.neighbours[border.group as usize];
            let before = own.len();
            own.extend(borders.iter().map(|other| other.group));
            if own.len() > before {
                self.enqueue(border.group);
            }
        }
    }

    fn remove(&mut self, group: u32) {
        for other in std::mem::take(&mut self.neighbours[group as usize]) {
            if self.neighbours[other as usize].remove(&group) {
                self.enqueue(other);
            }
        }
    }

    fn least_linked(&mut self) -> Option<u32> {
        std::iter::from_fn(|| self.by_degree.pop())
            .find(|&Reverse((degree, group))| degree == self.neighbours[group as usize].len())
            .map(|Reverse((_, group))| group)
    }
}

/// Its methods give none once the plan has grown too costly.
struct Planner {
    kept_row: KeptRow,
    /// The borders of each table that is not yet joined.
    tables: Vec<Option<Borders>>,
    joins: Vec<TableJoin>,
    graph: GroupGraph,
    terms_left: u64,
    states_left: usize,
}

impl Planner {
    fn pay(&mut self, terms: u64, states: usize) -> Option<()> {
        self.terms_left = self.terms_left.checked_sub(terms)?;
        self.states_left = self.states_left.checked_sub(states)?;
        Some(())
    }

    /// The number of the joined table.
    fn join(&mut self, left: usize, right: usize) -> Option<usize> {
        let [mut of_left, mut of_right] = [left, right].map(|table| {
            let borders = self.tables[table].take().expect("a table is joined once");
            borders.into_iter().peekable()
        });
        let (mut borders, mut factors) = (Borders::new(), Vec::new());
        let (mut left_states, mut right_states, mut states) = (1, 1, 1_usize);
        let mut term_count = 1_u64;
        while let Some(group) = (of_left.peek().into_iter().chain(of_right.peek()))
            .map(|border| border.group)
            .min()
        {
            let sides = [&mut of_left, &mut of_right]
                .map(|side| side.next_if(|border| border.group == group));
            let [in_left, in_right] = sides
                .each_ref()
                .map(|side| side.as_ref().map_or(1, Border::state_count));
            let (border, mut terms) = match sides {
                [Some(left), Some(right)] => left.join(&right, self.kept_row),
                // A group that only one table has keeps its states.
                [left, right] => {
                    let same = |state| JoinTerm {
                        left: state % in_left,
                        right: state % in_right,
                        joined: state,
                        is_subtracted: false,
                    };
                    (left.or(right)?, (0..in_left * in_right).map(same).collect())
                }
            };
            let states_before = states;
            states = states.checked_mul(border.state_count())?;
            term_count = term_count.checked_mul(terms.len() as u64)?;
            for term in &mut terms {
                term.left *= left_states;
                term.right *= right_states;
                term.joined *= states_before;
            }
            left_states *= in_left;
            right_states *= in_right;
            factors.push(terms);
            if border.is_closed() {
                self.graph.remove(group);
            } else {
                borders.push(border);
            }
        }
        self.pay(term_count, states)?;
        self.joins.push(TableJoin {
            left,
            right,
            joined: self.tables.len(),
            states,
            terms: term_count,
            factors,
        });
        self.tables.push(Some(borders));
        Some(self.tables.len() - 1)
    }

    /// Joining halves keeps each table few joins away from the last.
    fn join_halves(&mut self, tables: &[usize]) -> Option<usize> {
        if tables.len() < 2 {
            return tables.first().copied();
        }
        let (first, second) = tables.split_at(tables.len() / 2);
        let (left, right) = (self.join_halves(first)?, self.join_halves(second)?);
        self.join(left, right)
    }

    /// Joins those of the group's tables that are left, which closes it.
    fn eliminate(&mut self, group: u32, tables: &[usize]) -> Option<usize> {
        // Tables with the same groups, and among them those of one class, have few states when joined.
        let with_key = |&table: &usize| {
            let borders = self.tables[table].as_ref()?;
            let groups = Vec::from_iter(borders.iter().map(|border| border.group));
            let own = borders.iter().find(|border| border.group == group)?;
            Some(((groups.len(), groups), own.first_shared_class(), table))
        };
        let mut sorted = Vec::from_iter(tables.iter().filter_map(with_key));
        sorted.sort_unstable();
        let mut joined = None;
        for alike in sorted.chunk_by(|left, right| left.0 == right.0) {
            let next = self.join_halves(&Vec::from_iter(alike.iter().map(|&(.., table)| table)))?;
            joined = Some(match joined {
                Some(earlier) => self.join(earlier, next)?,
                None => next,
            });
        }
        joined
    }
}

impl EliminationPlan {
    /// The group with the fewest neighbours goes first. None if the plan would have more terms than this.
    pub fn of(shape: &Shape, kept_row: KeptRow, most_terms: u64) -> Option<Self> {
        let mut planner = Planner {
            kept_row,
            tables: Vec::new(),
            joins: Vec::new(),
            graph: GroupGraph {
                neighbours: vec![HashSet::new(); shape.groups.len()],
                by_degree: BinaryHeap::new(),
            },
            terms_left: most_terms,
            states_left: MAX_STATES,
        };
        let of_atoms = atom_borders(shape);
        let mut tables_of_group = vec![Vec::new(); shape.groups.len()];
        for (table, borders) in of_atoms.iter().enumerate() {
            let states = borders.iter().try_fold(1_usize, |states, border| {
                states.checked_mul(border.state_count())
            })?;
            planner.pay(states as u64, states)?;
            planner.graph.link(borders);
            for border in borders {
                tables_of_group[border.group as usize].push(table);
            }
        }
        planner.tables.extend(of_atoms.iter().cloned().map(Some));
        while let Some(group) = planner.graph.least_linked() {
            let tables = std::mem::take(&mut tables_of_group[group as usize]);
            let table = planner.eliminate(group, &tables)?;
            let borders = planner.tables[table].as_ref()?;
            planner.graph.link(borders);
            for border in borders {
                tables_of_group[border.group as usize].push(table);
            }
        }
        let unlinked = (0..planner.tables.len()).filter(|&table| planner.tables[table].is_some());
        planner.join_halves(&Vec::from_iter(unlinked))?;
        let mut next_join = vec![None; planner.tables.len()];
        for (number, join) in planner.joins.iter().enumerate() {
            next_join[join.left] = Some(number);
            next_join[join.right] = Some(number);
        }
        Some(Self {
            atom_values: of_atoms
                .iter()
                .map(|borders| atom_values(borders, kept_row))
                .collect(),
            joins: planner.joins,
            states: MAX_STATES - planner.states_left,
            next_join,
        })
    }

    pub fn table_count(&self) -> usize {
        self.atom_values.len() + self.joins.len()
    }

    /// The joins whose tables have any of these atoms, in their order.
    pub fn joins_above(&self, atoms: impl Iterator<Item = usize>) -> Vec<&TableJoin> {
        let mut numbers = BTreeSet::new();
        for mut table in atoms {
            while let Some(number) = self.next_join[table].filter(|&number| numbers.insert(number))
            {
                table = self.joins[number].joined;
            }
        }
        numbers
            .into_iter()
            .map(|number| &self.joins[number])
            .collect()
    }
}
