//! From the text of a program to ground rules that the solver can be trusted with.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::sync::Arc;

use itertools::Either;

use crate::base::{Diagnostic, Diagnostics, Result, RunContext, Source, with_line_feeds};
use crate::ir::{GroundAtom, GroundLiteral};
use crate::repair::{GroundProgram, Sum};
use crate::solve::loops::loops;
use crate::solve::solver;
use crate::solve::solver::{Grounding, Literal, RawBody};

/// Grounds the texts as one program. Warnings about the first, which is the compiled one, are left out.
pub fn ground(texts: &[Arc<Source>], context: &RunContext) -> Result<(Grounding, Vec<Diagnostic>)> {
    let mut whole = String::new();
    let mut lines_before = Vec::new();
    for source in texts {
        whole += "\n#program base.\n";
        lines_before.push(whole.matches('\n').count());
        whole += &with_line_feeds(&source.text);
        if source.text.contains('\0') {
            return Err(Diagnostic::error(format!("{} has a zero byte", source.name)).into());
        }
    }
    let grounding = solver::ground(&CString::new(whole).unwrap_or_default(), context)?;
    let mut diagnostics = Diagnostics::default();
    for (message, is_error) in &grounding.messages {
        let (diagnostic, text) = located(message, texts, &lines_before);
        if *is_error {
            diagnostics.add(diagnostic);
        } else if text != Some(0) {
            diagnostics.add(diagnostic.into_warning());
        }
    }
    if grounding.has_theory {
        diagnostics.add(Diagnostic::error(
            "theory atoms and `#edge` are not supported",
        ));
    }
    Ok((grounding, diagnostics.finish()?))
}

/// clingo's message with the file and the line that it is about, and which of the texts that is.
fn located(
    message: &str,
    texts: &[Arc<Source>],
    lines_before: &[usize],
) -> (Diagnostic, Option<usize>) {
    let mut first = None;
    let mut lines = Vec::new();
    for line in message.lines() {
        let place = line.strip_prefix("<block>:").and_then(|rest| {
            let (number, rest) = rest.split_once(':')?;
            let (_columns, rest) = rest.split_once(": ")?;
            let number: usize = number.parse().ok()?;
            let text = lines_before.iter().rposition(|&before| before < number)?;
            Some((text, number - lines_before[text], rest))
        });
        let Some((text, number, rest)) = place else {
            lines.push(line.to_owned());
            continue;
        };
        first.get_or_insert((text, number));
        let cause = rest
            .trim_start_matches("error: ")
            .trim_start_matches("info: ");
        lines.push(format!("{}:{number}: {cause}", texts[text].name));
    }
    let diagnostic = Diagnostic::error(lines.join("\n"));
    match first {
        Some((text, line)) => (
            diagnostic.in_file(&texts[text].name, Some(line)),
            Some(text),
        ),
        None => (diagnostic, None),
    }
}

/// The rules without choices. Atom `i` is true just where `observed[i]` is.
pub fn ground_program(grounding: &Grounding, observed: &[u32]) -> Result<GroundProgram> {
    let mut program = GroundProgram::default();
    let offset = observed.len() as u32;
    program.add_atoms(offset + last_atom(grounding) + 1);
    let literal =
        |literal: &Literal| GroundLiteral::new(offset + literal.unsigned_abs(), *literal > 0);
    for (atom, copy) in observed.iter().zip(0..) {
        program.add_rule([copy], [GroundLiteral::positive(offset + atom)]);
    }
    for rule in &grounding.rules {
        let body: Vec<GroundLiteral> = match &rule.body {
            RawBody::All(literals) => literals.iter().map(literal).collect(),
            RawBody::AtLeast(bound, terms) => {
                let holds = program.add_atom();
                let sum = terms
                    .iter()
                    .map(|(own, weight)| (literal(own), i64::from(*weight)));
                program.aggregates.push((holds, sum.collect(), *bound));
                vec![GroundLiteral::positive(holds)]
            }
        };
        let head = rule.head.iter().map(|atom| offset + atom);
        if !rule.is_choice {
            program.add_rule(head, body);
            continue;
        }
        // The check of stability knows no choices: `{a} :- b` is `a :- b, not n` and `n :- not a`.
        for atom in head {
            let left_out = program.add_atom();
            let is_in = GroundLiteral::negative(left_out);
            program.add_rule([atom], body.iter().copied().chain([is_in]));
            program.add_rule([left_out], [GroundLiteral::negative(atom)]);
        }
    }
    let mut costs = BTreeMap::<i32, Sum>::new();
    for (priority, own, weight) in &grounding.costs {
        // A reward for a literal is a cost for its opposite.
        let charged = if *weight < 0 {
            !literal(own)
        } else {
            literal(own)
        };
        costs
            .entry(*priority)
            .or_default()
            .push((charged, i64::from(*weight).abs()));
    }
    program.objectives = costs.into_values().rev().collect();
    require_no_aggregate_on_head_cycle(&program)?;
    Ok(program)
}

fn last_atom(grounding: &Grounding) -> u32 {
    let numbers = grounding.atoms.iter().filter_map(|named| named.atom);
    let mut last = numbers.max().unwrap_or(0);
    let mut meet = |literal: Literal| last = last.max(literal.unsigned_abs());
    for rule in &grounding.rules {
        for &atom in &rule.head {
            meet(atom as Literal);
        }
        let body = match &rule.body {
            RawBody::All(literals) => Either::Left(literals.iter()),
            RawBody::AtLeast(_, terms) => Either::Right(terms.iter().map(|term| &term.0)),
        };
        for &literal in body {
            meet(literal);
        }
    }
    for cost in &grounding.costs {
        meet(cost.1);
    }
    last
}

/// The check of stability takes an aggregate's truth as given, which is sound only off the loops that it looks at.
fn require_no_aggregate_on_head_cycle(program: &GroundProgram) -> Result<()> {
    if program.aggregates.is_empty() {
        return Ok(());
    }
    let of_rules = program.rules().map(|(head, body)| (head, body.to_vec()));
    let of_aggregates = program.aggregates.iter().map(|(holds, sum, _)| {
        (
            std::slice::from_ref(holds),
            sum.iter().map(|term| term.0).collect(),
        )
    });
    let positive = |body: Vec<GroundLiteral>| {
        body.into_iter()
            .filter(|own| own.is_positive())
            .map(GroundLiteral::atom)
    };
    let all = of_rules.chain(of_aggregates);
    let dependencies = all.map(|(head, body)| (head, positive(body)));
    let loops = loops(program.atom_count(), dependencies);
    let loop_of = |atom: &GroundAtom| loops[*atom as usize];
    let with_aggregate: hashbrown::HashSet<u32> = program
        .aggregates
        .iter()
        .map(|(holds, ..)| loop_of(holds))
        .collect();
    let mut disjuncts = program
        .rules()
        .filter(|(head, _)| head.len() > 1)
        .flat_map(|(head, _)| head);
    if disjuncts.any(|atom| with_aggregate.contains(&loop_of(atom))) {
        let error = Diagnostic::error(
            "an aggregate that is recursive through a disjunction is not supported",
        );
        return Err(error
            .with_hint("`compile` writes the program for another solver")
            .into());
    }
    Ok(())
}
