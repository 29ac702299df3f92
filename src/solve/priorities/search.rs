//! A priority on any component: at each level in turn, the greatest sets of rows that a model can keep.

use super::{UNRANKED, atoms_by_level};
use crate::base::{Diagnostic, Error, Result, RunContext};
use crate::ir::{GroundAtom, GroundLiteral, Ranking};
use crate::repair::{GroundProgram, Narrowing, Shape};
use crate::solve::{Effort, encode, solver};

/// The most ways in which the preferred repairs of one component may differ in the priority's relation.
const MAX_WAYS: usize = 2000;

/// Rows that the levels so far keep, and a model that keeps them.
struct Way {
    kept: Vec<GroundAtom>,
    model: Option<Vec<GroundAtom>>,
}

pub(super) fn narrowing(
    shape: &Shape,
    levels: &[u32],
    ranking: &Ranking,
    context: &RunContext,
) -> Result<Narrowing> {
    let mut program = GroundProgram::default();
    encode(shape, &mut program);
    let search = Search {
        program,
        atoms: shape.atoms,
        context,
    };
    let mut ways = vec![Way {
        kept: Vec::new(),
        model: None,
    }];
    for level in atoms_by_level(levels)
        .iter()
        .filter(|level| levels[level[0] as usize] != UNRANKED)
    {
        for way in std::mem::take(&mut ways) {
            search.extend(way, level, &mut ways)?;
            if ways.len() > MAX_WAYS {
                let error = Diagnostic::error(format!(
                    "`{}` leaves more than {MAX_WAYS} ways to keep the rows of one set of linked conflicts",
                    ranking.priority.stated.text
                ));
                return Err(Error::limit(
                    error.with_hint("a further criterion, such as `min id`, ends the ties"),
                ));
            }
        }
    }
    let mut counts = vec![0; levels.len()];
    for &atom in ways.iter().flat_map(|way| &way.kept) {
        counts[atom as usize] += 1;
    }
    let is_in_all = |atom: &GroundAtom| counts[*atom as usize] == ways.len();
    let mut narrowing = Narrowing {
        forbidden: (0..shape.atoms).filter(is_in_all).collect(),
        ..Narrowing::default()
    };
    if ways.len() > 1 {
        let own = |way: &Way| {
            way.kept
                .iter()
                .copied()
                .filter(|atom| !is_in_all(atom))
                .collect()
        };
        narrowing.alternatives.push(ways.iter().map(own).collect());
    }
    Ok(narrowing)
}

struct Search<'a> {
    program: GroundProgram,
    atoms: u32,
    context: &'a RunContext,
}

impl Search<'_> {
    /// Adds a way for each set of the level's rows that can be kept, and is in no greater one.
    fn extend(&self, mut way: Way, level: &[GroundAtom], ways: &mut Vec<Way>) -> Result<()> {
        let is_in = |model: &[GroundAtom], atom: &GroundAtom| model.binary_search(atom).is_ok();
        if way
            .model
            .as_ref()
            .is_some_and(|model| !level.iter().any(|atom| is_in(model, atom)))
        {
            way.kept.extend(level);
            ways.push(way);
            return Ok(());
        }
        let mut program = self.program.clone();
        for &atom in &way.kept {
            program.add_rule([], [GroundLiteral::positive(atom)]);
        }
        program.objectives = vec![
            level
                .iter()
                .map(|&atom| (GroundLiteral::positive(atom), 1))
                .collect(),
        ];
        while ways.len() <= MAX_WAYS {
            self.context
                .spend(u64::from(self.atoms), "searches under a priority")?;
            let Some((model, _)) =
                solver::optimum(&program, self.atoms, Effort::Unbounded, self.context)?
            else {
                break;
            };
            let (deleted, kept): (Vec<GroundAtom>, Vec<GroundAtom>) =
                level.iter().partition(|atom| is_in(&model, atom));
            let is_only = deleted.is_empty() || kept.is_empty();
            ways.push(Way {
                kept: [&way.kept[..], &kept].concat(),
                model: Some(model),
            });
            if is_only {
                break;
            }
            // Any other set has a row that this one lacks.
            program.add_rule([], deleted.into_iter().map(GroundLiteral::positive));
        }
        Ok(())
    }
}
