//! The ways to solve a component without the solver, against a search of all subsets.

use num_rational::BigRational;

use super::atom_functions::ComponentModels;
use super::backbone::in_no_cheapest_model;
use super::diagram::{Diagram, Operation};
use super::elimination::Counter;
use super::greedy::{Draw, greedy_model};
use super::structure::{Decomposition, Patience, cheapest_model};
use super::{Optimiser, elimination};
use crate::base::RunContext;
use crate::engine::Member;
use crate::ir::{GroundAtom, GroundLiteral};
use crate::repair::{Shape, Sum};
use crate::solve::solver::tests::{minimal_models, random_shape};

fn add_group(shape: &mut Shape, ids: Vec<GroundAtom>, classes: u32, random: &mut fastrand::Rng) {
    let mut group: Vec<Member> = ids
        .into_iter()
        .map(|id| Member {
            id,
            class: random.u32(..classes),
        })
        .collect();
    group.sort_by_key(|member| member.class);
    if !group.is_empty() {
        shape.groups.push(group);
    }
}

/// Groups that overlap, and clauses whose bodies come before their heads, so that no atom depends on itself.
fn tight_shape(random: &mut fastrand::Rng) -> Shape {
    let atoms = random.u32(2..=10);
    let mut shape = Shape {
        atoms,
        ..Shape::default()
    };
    for _ in 0..random.choice([0, 0, 1, 3, 6]).unwrap() {
        let split = random.u32(..atoms);
        let sizes = [
            random.choice([0, 1, 2, 2, 2, 3]).unwrap(),
            random.usize(..3),
        ];
        let [head, body] = [
            random.choose_multiple(split..atoms, sizes[0]),
            random.choose_multiple(0..split, sizes[1]),
        ];
        if head.len() + body.len() > 0 {
            shape.clauses.push(head, body);
        }
    }
    for _ in 0..random.usize(..6) {
        let (size, classes) = (random.usize(2..=7), random.u32(2..8));
        let ids = random.choose_multiple(0..atoms, size);
        add_group(&mut shape, ids, classes, random);
    }
    shape
}

/// Groups that overlap and nothing else, with classes of one member and of several.
fn grouped_shape(random: &mut fastrand::Rng) -> Shape {
    let atoms = random.u32(2..=10);
    let mut shape = Shape {
        atoms,
        ..Shape::default()
    };
    let mut groups_of_atom = vec![0; atoms as usize];
    for _ in 0..random.usize(1..8) {
        let (size, classes) = (random.usize(2..=7), random.u32(2..5));
        // An atom's table grows threefold with each of its groups.
        let free = (0..atoms).filter(|&atom| groups_of_atom[atom as usize] < 3);
        let ids = random.choose_multiple(free, size);
        for &id in &ids {
            groups_of_atom[id as usize] += 1;
        }
        add_group(&mut shape, ids, classes, random);
    }
    shape
}

/// Each shape with its minimal models, if it has any. Some atoms are forbidden, and all have costs.
fn for_shapes(
    draw: fn(&mut fastrand::Rng) -> Shape,
    mut test: impl FnMut(u64, Shape, Vec<Vec<GroundAtom>>),
) {
    let cases = std::env::var("REPAIRC_CASES").map_or(4000, |cases| cases.parse().unwrap());
    for seed in 0..cases {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut shape = draw(&mut random);
        shape.forbidden = (0..shape.atoms).filter(|_| random.u8(..30) == 0).collect();
        shape.costs = (0..random.usize(1..3))
            .map(|_| (0..shape.atoms).map(|_| random.i64(0..3)).collect())
            .collect();
        let mut models = Vec::from_iter(minimal_models(&shape));
        models.retain(|model| !model.iter().any(|atom| shape.forbidden.contains(atom)));
        if !models.is_empty() {
            test(seed, shape, models);
        }
    }
}

#[test]
fn a_decomposition_has_the_counts_and_shares_of_the_minimal_models() {
    for_shapes(tight_shape, |seed, mut shape, mut models| {
        prefer_cheapest_at_times(seed, &mut shape, &mut models);
        let decomposition =
            Decomposition::of_models(&shape, Patience::Long, &RunContext::default()).unwrap();
        assert_eq!(decomposition.root.count, models.len().into(), "seed {seed}");
        let mut diagram = Diagram::new();
        let nodes = ComponentModels::Decomposed(decomposition)
            .functions(&Vec::from_iter(0..shape.atoms), &mut diagram)
            .unwrap();
        for (first, second) in
            (0..shape.atoms).map(|atom| (atom, (atom + seed as u32) % shape.atoms))
        {
            let both = diagram
                .apply(
                    Operation::And,
                    nodes[first as usize],
                    nodes[second as usize],
                )
                .unwrap();
            let having = models
                .iter()
                .filter(|model| model.contains(&first) && model.contains(&second))
                .count();
            assert_eq!(
                diagram.fractions(&[both]),
                [BigRational::new(having.into(), models.len().into())],
                "seed {seed}"
            );
        }
    });
}

#[test]
fn the_cheapest_model_is_minimal_and_none_is_cheaper() {
    for draw in [tight_shape, random_shape] {
        let mut found = 0;
        for_shapes(draw, |seed, shape, models| {
            if let Some(model) = cheapest_model(&shape, &RunContext::default()) {
                assert!(models.contains(&model), "seed {seed}");
                assert!(
                    models
                        .iter()
                        .all(|other| shape.cost(other) >= shape.cost(&model)),
                    "seed {seed}"
                );
                found += 1;
            }
        });
        assert!(found > 100);
    }
}

#[test]
fn just_the_atoms_of_no_cheapest_model_are_ruled_out() {
    for draw in [tight_shape, random_shape] {
        for_shapes(draw, |seed, shape, mut models| {
            let least = models.iter().map(|model| shape.cost(model)).min().unwrap();
            models.retain(|model| shape.cost(model) == least);
            let expected =
                (0..shape.atoms).filter(|atom| !models.iter().any(|model| model.contains(atom)));
            let found = in_no_cheapest_model(&shape, models[0].clone(), &RunContext::default());
            assert_eq!(found.unwrap(), Some(expected.collect()), "seed {seed}");
        });
    }
}

/// For every other seed, only the cheapest models count.
fn prefer_cheapest_at_times(seed: u64, shape: &mut Shape, models: &mut Vec<Vec<GroundAtom>>) {
    if seed.is_multiple_of(2) {
        shape.bounds = models.iter().map(|model| shape.cost(model)).min().unwrap();
        models.retain(|model| shape.cost(model) == shape.bounds);
    }
}

fn some_literals(shape: &Shape, most: usize, random: &mut fastrand::Rng) -> Vec<GroundLiteral> {
    (0..random.usize(..=most))
        .map(|_| GroundLiteral::new(random.u32(..shape.atoms), random.bool()))
        .collect()
}

fn holds(literal: GroundLiteral, model: &[GroundAtom]) -> bool {
    model.contains(&literal.atom()) == literal.is_positive()
}

/// Elimination leaves a small shape alone if it is very tangled. The test says whether it took the shape.
fn for_most_grouped_shapes(mut test: impl FnMut(u64, Shape, Vec<Vec<GroundAtom>>) -> Option<()>) {
    let (mut drawn, mut taken) = (0, 0);
    for_shapes(grouped_shape, |seed, shape, models| {
        drawn += 1;
        taken += usize::from(test(seed, shape, models).is_some());
    });
    assert!(4 * taken > 3 * drawn, "{taken} of {drawn}");
}

#[test]
fn elimination_counts_the_minimal_models() {
    for_shapes(grouped_shape, |seed, mut shape, mut models| {
        prefer_cheapest_at_times(seed, &mut shape, &mut models);
        let count = elimination::count(&shape, Patience::Long, &RunContext::default());
        assert_eq!(count, Some(models.len().into()), "seed {seed}");
    });
}

#[test]
fn elimination_finds_the_fraction_of_the_models_with_some_literals() {
    for_most_grouped_shapes(|seed, mut shape, mut models| {
        prefer_cheapest_at_times(seed, &mut shape, &mut models);
        let counter = Counter::of(&shape, &RunContext::default())?;
        let literals = some_literals(&shape, 3, &mut fastrand::Rng::with_seed(!seed));
        let having = models
            .iter()
            .filter(|model| literals.iter().all(|&literal| holds(literal, model)));
        let expected = BigRational::new(having.count().into(), models.len().into());
        assert_eq!(counter.fraction(&literals), expected, "seed {seed}");
        Some(())
    });
}

#[test]
fn elimination_finds_the_cheapest_minimal_models() {
    for_most_grouped_shapes(|seed, shape, mut models| {
        let least = models.iter().map(|model| shape.cost(model)).min().unwrap();
        models.retain(|model| shape.cost(model) == least);
        let context = RunContext::default();
        assert!(
            models.contains(&elimination::cheapest_model(&shape, &context)?),
            "seed {seed}"
        );
        let in_none =
            (0..shape.atoms).filter(|atom| !models.iter().any(|model| model.contains(atom)));
        assert_eq!(
            elimination::in_no_cheapest_model(&shape, &context),
            Some(in_none.collect()),
            "seed {seed}"
        );
        Some(())
    });
}

#[test]
fn elimination_finds_the_least_sum_among_the_models_with_some_literals() {
    for_most_grouped_shapes(|seed, mut shape, mut models| {
        prefer_cheapest_at_times(seed, &mut shape, &mut models);
        let (mut random, context) = (fastrand::Rng::with_seed(!seed), RunContext::default());
        let required = some_literals(&shape, 2, &mut random);
        let greatest_weight = random.choice([3, i64::MAX]).unwrap();
        let sum: Sum = some_literals(&shape, 12, &mut random)
            .into_iter()
            .map(|literal| (literal, random.i64(1..=greatest_weight)))
            .collect();
        let value = |model: &Vec<GroundAtom>| -> i128 {
            let holding = sum.iter().filter(|&&(literal, _)| holds(literal, model));
            holding.map(|&(_, weight)| i128::from(weight)).sum()
        };
        models.retain(|model| required.iter().all(|&literal| holds(literal, model)));
        let found = Optimiser::of(&shape, &context)?.least(&sum, &required, &context)?;
        assert!(
            found.iter().all(|model| models.contains(model)),
            "seed {seed}"
        );
        assert_eq!(
            found.as_ref().map(value),
            models.iter().map(value).min(),
            "seed {seed}"
        );
        Some(())
    });
}

#[test]
fn pairs_as_groups_keep_the_minimal_models() {
    let with_pairs = |random: &mut fastrand::Rng| {
        let mut shape = grouped_shape(random);
        for _ in 0..random.usize(1..9) {
            shape
                .clauses
                .push(random.choose_multiple(0..shape.atoms, 2), []);
        }
        shape
    };
    for draw in [with_pairs, tight_shape] {
        let mut converted = 0;
        for_shapes(draw, |seed, shape, _| {
            if let Some(grouped) = shape.with_pairs_as_groups() {
                assert!(grouped.clauses.is_empty());
                assert_eq!(
                    minimal_models(&grouped),
                    minimal_models(&shape),
                    "seed {seed}"
                );
                converted += 1;
            }
        });
        assert!(converted > 100);
    }
}

#[test]
fn a_greedy_model_is_minimal() {
    for draw in [tight_shape, random_shape] {
        let mut found = 0;
        for_shapes(draw, |seed, shape, models| {
            if let Some(values) = greedy_model(
                &shape,
                Draw::new(seed as usize % 4, seed as usize),
                &|atom| atom % 3 == 0,
            ) {
                assert!(
                    models.contains(
                        &(0..shape.atoms)
                            .filter(|&atom| values[atom as usize])
                            .collect()
                    ),
                    "seed {seed}"
                );
                found += 1;
            }
        });
        assert!(found > 100);
    }
}

#[test]
fn merging_twins_keeps_the_models_and_their_costs() {
    let mut merged_atoms = 0;
    for_shapes(tight_shape, |seed, shape, models| {
        let merged = shape.clone().without_twins(true);
        merged_atoms += shape.atoms - merged.shape.atoms;
        let own = minimal_models(&merged.shape).into_iter().filter(|model| {
            !model
                .iter()
                .any(|atom| merged.shape.forbidden.contains(atom))
        });
        let mut found: Vec<_> = own
            .map(|model| (merged.whole_model(&model), merged.shape.cost(&model)))
            .collect();
        found.sort();
        assert_eq!(
            found,
            Vec::from_iter(
                models
                    .into_iter()
                    .map(|model| (model.clone(), shape.cost(&model)))
            ),
            "seed {seed}"
        );
    });
    assert!(merged_atoms > 100);
}
