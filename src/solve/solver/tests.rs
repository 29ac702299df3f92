//! The solver against a search of all subsets.

use std::collections::BTreeSet;

use super::*;
use crate::engine::Member;
use crate::repair::Shape;
use crate::solve::encode;

pub(crate) fn random_shape(random: &mut fastrand::Rng) -> Shape {
    let atoms = random.u32(3..=8);
    let mut shape = Shape {
        atoms,
        ..Shape::default()
    };
    let some_atoms = |random: &mut fastrand::Rng, count| random.choose_multiple(0..atoms, count);
    for _ in 0..random.usize(2..=12) {
        let head = random.choice([0, 1, 1, 1, 1, 2, 2, 2, 3, 4]).unwrap();
        let body = random.choice([0, 1, 1, 1, 2]).unwrap();
        shape.clauses.push(
            some_atoms(random, head),
            some_atoms(random, body.max(usize::from(head == 0))),
        );
    }
    for _ in 0..random.choice([0, 0, 1, 2]).unwrap() {
        let size = random.usize(2..=5);
        let mut group: Vec<Member> = some_atoms(random, size)
            .into_iter()
            .map(|id| Member {
                id,
                class: random.u32(..3),
            })
            .collect();
        group.sort_by_key(|member| member.class);
        shape.groups.push(group);
    }
    shape
}

pub(crate) fn minimal_models(shape: &Shape) -> BTreeSet<Vec<GroundAtom>> {
    let has = |set: u32, atom: &GroundAtom| set >> atom & 1 == 1;
    let is_model = |&set: &u32| {
        shape.clauses.iter().all(|(head, body)| {
            head.iter().any(|a| has(set, a)) || !body.iter().all(|a| has(set, a))
        }) && shape.groups.iter().all(|group| {
            group
                .iter()
                .filter(|m| !has(set, &m.id))
                .map(|m| m.class)
                .collect::<BTreeSet<_>>()
                .len()
                <= 1
        })
    };
    let models: Vec<u32> = (0..1 << shape.atoms).filter(is_model).collect();
    let minimal = models.iter().filter(|&&set| {
        !models
            .iter()
            .any(|&other| other != set && other & set == other)
    });
    minimal
        .map(|&set| (0..shape.atoms).filter(|atom| has(set, atom)).collect())
        .collect()
}

/// Dense head cycles are where clasp's own treatment is wrong, and repair programs seldom have them.
#[test]
fn encoded_shapes_have_just_the_minimal_models() {
    let cases = std::env::var("REPAIRC_CASES").map_or(3000, |cases| cases.parse().unwrap());
    let context = RunContext::default();
    for seed in 0..cases {
        let shape = random_shape(&mut fastrand::Rng::with_seed(seed));
        let mut program = GroundProgram::default();
        encode(&shape, &mut program);
        let mut found = Vec::new();
        let is_complete = models(&program, shape.atoms, &context, |model| {
            found.push(model.to_vec());
            ControlFlow::Continue(())
        });
        assert!(is_complete.unwrap());
        found.sort();
        let expected = Vec::from_iter(minimal_models(&shape));
        assert_eq!(found, expected, "seed {seed}");
        if expected.is_empty() {
            continue;
        }
        let atoms: Vec<GroundAtom> = (0..shape.atoms).collect();
        for (certainty, least) in [
            (Certainty::Certain, expected.len()),
            (Certainty::Possible, 1),
        ] {
            let is_often_true = |&atom: &usize| {
                expected
                    .iter()
                    .filter(|model| model.contains(&(atom as GroundAtom)))
                    .count()
                    >= least
            };
            let mut found = consequences(&program, &atoms, certainty, &context, || None).unwrap();
            found.sort_unstable();
            assert_eq!(
                found,
                Vec::from_iter((0..atoms.len()).filter(is_often_true)),
                "seed {seed}"
            );
        }
    }
}
