//! Counts the models of a component, or finds a cheapest one, by taking it apart.
//!
//! It branches on what holds the component together, splits what remains into parts that share no
//! atom, and solves equal parts once. With 100 orders of one missing customer, of which 40 are listed
//! twice, the customer is inserted or not, and the first case falls into 40 equal parts.
//!
//! Without positive loops, the minimal models are those in which each true atom has support. The
//! demand that *some* order supports the insertion would keep all orders in one part. So the models
//! with a true atom are counted whatever its support, and those in which it has none are subtracted.

mod pivot;
mod propagate;
mod subproblem;

use std::borrow::Cow;
use std::hash::BuildHasher;

use bigdecimal::Zero;
use bigdecimal::num_bigint::BigInt;
use foldhash::fast::FixedState;
use hashbrown::HashTable;
use smallvec::SmallVec;

use self::pivot::{Pivot, pivot};
use self::propagate::{AtomState, propagate};
use self::subproblem::Subproblem;
use super::loops::loops;
use crate::base::{Lists, RunContext, Shortcut};
use crate::engine::Member;
use crate::ir::GroundAtom;
use crate::repair::Shape;

const MAX_DEPTH: usize = 300;

/// How long to try before the component is left to the solver.
#[derive(Clone, Copy)]
pub(super) enum Patience {
    /// In proportion to the component, which is enough where it falls apart.
    Brief,
    /// As long as the size limit allows.
    Long,
}

/// Some of the models of a subproblem: these atoms, and a model of each part.
pub(super) struct ModelBranch {
    /// How many they are. It is negative for models that another branch has counted wrongly.
    pub count: BigInt,
    pub true_atoms: Vec<GroundAtom>,
    /// Each part's position in the decomposition, and the atom here of each of its own.
    pub parts: Vec<(usize, Vec<GroundAtom>)>,
    cost: SmallVec<[i128; 2]>,
}

impl ModelBranch {
    /// The one model with these atoms.
    fn new(true_atoms: Vec<GroundAtom>, problem: &Subproblem) -> Self {
        let cost_of = |costs: &Vec<i64>| {
            let own = true_atoms.iter().map(|&atom| costs[atom as usize]);
            own.map(i128::from).sum()
        };
        Self {
            count: 1.into(),
            cost: problem.costs.iter().map(cost_of).collect(),
            true_atoms,
            parts: Vec::new(),
        }
    }
}

/// The cheapest models of a component.
pub(super) struct Decomposition {
    /// For each subproblem, its cheapest branches and the sum of their counts.
    pub subproblems: Vec<(Vec<ModelBranch>, BigInt)>,
    pub root: ModelBranch,
}

/// The work has passed its limit, or was cancelled.
struct GaveUp;

/// A case of a subproblem: the subproblem with further demands, and values for some atoms.
struct Case<'p> {
    problem: Cow<'p, Subproblem>,
    /// Most cases share these with their subproblem.
    occurrences: Cow<'p, Lists<u32>>,
    given: Vec<(GroundAtom, AtomState)>,
    is_subtracted: bool,
}

/// The cases whose counts add up to that of the subproblem.
fn cases<'p>(
    problem: &'p Subproblem,
    links: &Lists<GroundAtom>,
    occurrences: &'p Lists<u32>,
) -> Vec<Case<'p>> {
    let case = |given: Vec<(GroundAtom, AtomState)>| Case {
        problem: Cow::Borrowed(problem),
        occurrences: Cow::Borrowed(occurrences),
        given,
        is_subtracted: false,
    };
    let all = |members: &[Member], state: AtomState| {
        Vec::from_iter(members.iter().map(|member| (member.id, state)))
    };
    match pivot(problem, links, occurrences) {
        Pivot::Atom(atom) => {
            let mut unsupported = Case {
                is_subtracted: true,
                ..case(vec![(atom, AtomState::True)])
            };
            for ((head, body), _) in problem
                .clauses
                .iter()
                .zip(&problem.is_rule)
                .filter(|((head, _), is_rule)| **is_rule && head.contains(&atom))
            {
                unsupported.problem.to_mut().add_constraint(
                    head.iter().copied().filter(|&other| other != atom),
                    body.iter().copied(),
                );
            }
            if let Cow::Owned(extended) = &unsupported.problem {
                unsupported.occurrences = Cow::Owned(extended.occurrences(&extended.links()));
            }
            for group in problem.groups.iter() {
                if let Some(own) = group.iter().find(|member| member.id == atom) {
                    let others = group.iter().filter(|member| member.class != own.class);
                    unsupported
                        .given
                        .extend(others.map(|member| (member.id, AtomState::Required)));
                }
            }
            vec![
                case(vec![(atom, AtomState::False)]),
                case(vec![(atom, AtomState::True)]),
                unsupported,
            ]
        }
        Pivot::Group(group) => {
            let members = &problem.groups[group];
            let keeps_a_row = problem.keeps_a_row[group];
            if keeps_a_row && Member::is_conflict(members) {
                // Halving the classes, and not trying each, keeps a large group near to linear.
                let middle = members[members.len() / 2].class.max(members[0].class + 1);
                let (first, second) =
                    members.split_at(members.partition_point(|member| member.class < middle));
                return vec![
                    case(all(second, AtomState::True)),
                    case(all(first, AtomState::True)),
                ];
            }
            // The group keeps a row or none. With one class left, those that keep a row are all but the latter.
            let mut cases = vec![
                case(Vec::new()),
                Case {
                    is_subtracted: keeps_a_row,
                    ..case(all(members, AtomState::Required))
                },
            ];
            cases[0].problem.to_mut().keeps_a_row[group] = !keeps_a_row;
            cases[1].problem.to_mut().keeps_a_row[group] = false;
            cases
        }
    }
}

/// If the subproblem is a small group and nothing else, a branch for each class that it may keep.
fn lone_group_branches(problem: &Subproblem) -> Option<Vec<ModelBranch>> {
    const MAX_MEMBERS: usize = 64;
    let members =
        (problem.clauses.is_empty() && problem.groups.len() == 1).then(|| &problem.groups[0])?;
    let keeping = |kept: &[Member]| {
        let deleted = members
            .iter()
            .filter(|member| member.class != kept[0].class);
        let mut atoms: Vec<GroundAtom> = deleted.map(|member| member.id).collect();
        atoms.sort_unstable();
        ModelBranch::new(atoms, problem)
    };
    (members.len() <= MAX_MEMBERS).then(|| Member::classes(members).map(keeping).collect())
}

struct Decomposer<'a> {
    subproblems: Vec<(Vec<ModelBranch>, BigInt)>,
    /// Each subproblem that has been met, after its hash, and its position unless it has no model.
    known: HashTable<(u64, Subproblem, Option<usize>)>,
    /// False where a cheapest model is enough. Nothing is then subtracted, and the counts mean nothing.
    is_counting: bool,
    steps_left: u64,
    context: &'a RunContext,
}

impl Decomposer<'_> {
    fn branch(&mut self, case: &Case, depth: usize) -> Result<Option<ModelBranch>, GaveUp> {
        let Case {
            problem,
            occurrences,
            given,
            is_subtracted,
        } = case;
        let size = 16
            + problem.atoms as usize
            + problem.clauses.len()
            + problem.groups.iter().map(<[Member]>::len).sum::<usize>();
        self.steps_left = self
            .steps_left
            .checked_sub(size as u64)
            .filter(|_| depth < MAX_DEPTH && !self.context.is_cancelled())
            .ok_or(GaveUp)?;
        let Some((true_atoms, rest)) = propagate(problem, occurrences, given) else {
            return Ok(None);
        };
        let mut branch = ModelBranch::new(true_atoms, problem);
        if *is_subtracted {
            branch.count = -branch.count;
        }
        let mut parts = rest.parts();
        // A small part without a model spares the large ones.
        parts.sort_by_key(|(part, _)| part.atoms);
        for (part, atoms) in parts {
            let Some(position) = self.solve(part, depth + 1)? else {
                return Ok(None);
            };
            let (branches, count) = &self.subproblems[position];
            branch.count *= count;
            for (sum, cost) in branch.cost.iter_mut().zip(&branches[0].cost) {
                *sum += cost;
            }
            branch.parts.push((position, atoms));
        }
        Ok(Some(branch))
    }

    fn branches_of_cases(
        &mut self,
        problem: &Subproblem,
        depth: usize,
    ) -> Result<Vec<ModelBranch>, GaveUp> {
        let links = problem.links();
        let occurrences = problem.occurrences(&links);
        let mut branches = Vec::new();
        for case in cases(problem, &links, &occurrences) {
            if self.is_counting || !case.is_subtracted {
                branches.extend(self.branch(&case, depth)?);
            }
        }
        Ok(branches)
    }

    fn solve(&mut self, problem: Subproblem, depth: usize) -> Result<Option<usize>, GaveUp> {
        let hash = FixedState::default().hash_one(&problem);
        if let Some(&(.., known)) = self.known.find(hash, |(own_hash, own, _)| {
            *own_hash == hash && *own == problem
        }) {
            return Ok(known);
        }
        let mut branches = match lone_group_branches(&problem) {
            Some(branches) => branches,
            None => self.branches_of_cases(&problem, depth)?,
        };
        let least = branches.iter().map(|branch| branch.cost.clone()).min();
        branches.retain(|branch| Some(&branch.cost) == least.as_ref());
        if !self.is_counting {
            branches.truncate(1);
        }
        // Where the cheapest models cancel out, each of them has a cheaper subset. No cheapest repair then has this part.
        let count: BigInt = branches.iter().map(|branch| &branch.count).sum();
        let position = (!count.is_zero()).then(|| {
            self.subproblems.push((branches, count));
            self.subproblems.len() - 1
        });
        self.known
            .insert_unique(hash, (hash, problem, position), |&(hash, ..)| hash);
        Ok(position)
    }
}

impl Decomposition {
    /// None if the shape is not suited, has no model, or does not fall apart in time.
    fn of(
        shape: &Shape,
        costs: Vec<Vec<i64>>,
        is_counting: bool,
        patience: Patience,
        context: &RunContext,
    ) -> Option<Self> {
        if !context.takes(Shortcut::Structure)
            || shape.changes.is_some()
            || !shape.covers.is_empty()
        {
            return None;
        }
        let size = shape.atoms as usize
            + shape.clauses.len()
            + shape.groups.iter().map(<[Member]>::len).sum::<usize>();
        let brief = 200_000 + 400 * size as u64;
        let steps_left = match patience {
            Patience::Brief => brief.min(context.max_size()),
            Patience::Long => context.max_size() / 5,
        };
        let mut decomposer = Decomposer {
            subproblems: Vec::new(),
            known: HashTable::new(),
            is_counting,
            steps_left,
            context,
        };
        let given = shape
            .forbidden
            .iter()
            .map(|&atom| (atom, AtomState::False))
            .collect();
        let problem = Subproblem::of(shape, costs);
        let whole = Case {
            occurrences: Cow::Owned(problem.occurrences(&problem.links())),
            problem: Cow::Owned(problem),
            given,
            is_subtracted: false,
        };
        let root = decomposer.branch(&whole, 0).ok()??;
        Some(Self {
            subproblems: decomposer.subproblems,
            root,
        })
    }

    /// The models that the shape's preferences keep.
    pub fn of_models(shape: &Shape, patience: Patience, context: &RunContext) -> Option<Self> {
        let costs = shape.preferred_costs().to_vec();
        is_tight(shape).then(|| Self::of(shape, costs, true, patience, context))?
    }
}

/// Whether no atom depends on itself.
fn is_tight(shape: &Shape) -> bool {
    let clauses = shape.clauses.iter();
    let dependencies = clauses.map(|(head, body)| (head, body.iter().copied()));
    let mut numbers = loops(shape.atoms, dependencies);
    numbers.sort_unstable();
    numbers.windows(2).all(|pair| pair[0] != pair[1]) && !has_idle_clause(shape)
}

/// Whether a clause has an atom on both sides. The grounding leaves those out.
fn has_idle_clause(shape: &Shape) -> bool {
    shape
        .clauses
        .iter()
        .any(|(head, body)| body.iter().any(|atom| head.contains(atom)))
}

/// The sorted atoms of a cheapest minimal model. None if the shape does not fall apart soon.
pub(super) fn cheapest_model(shape: &Shape, context: &RunContext) -> Option<Vec<GroundAtom>> {
    // Of the cheapest models, one with the fewest atoms is minimal.
    let mut costs = shape.costs.clone();
    costs.push(vec![1; shape.atoms as usize]);
    let decomposition = (!has_idle_clause(shape))
        .then(|| Decomposition::of(shape, costs, false, Patience::Brief, context))??;
    let mut model = Vec::new();
    let mut open = vec![(&decomposition.root, Vec::from_iter(0..shape.atoms))];
    while let Some((branch, atoms)) = open.pop() {
        let outer =
            |own: &[GroundAtom]| Vec::from_iter(own.iter().map(|&atom| atoms[atom as usize]));
        model.extend(outer(&branch.true_atoms));
        for (part, own) in &branch.parts {
            open.push((&decomposition.subproblems[*part].0[0], outer(own)));
        }
    }
    model.sort_unstable();
    Some(model)
}
