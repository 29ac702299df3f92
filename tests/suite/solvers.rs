//! The round trip through real solvers: compile, run the header's command, decode, and compare
//! with brute force. `REPAIRC_CLINGO`, `REPAIRC_DLV` and `REPAIRC_DLV2` give their paths.

use std::io::Write;

use repairc::{Certainty, CompileOptions, Dialect, Inputs, Shift};

use crate::oracle::case::tuples;
use crate::oracle::{generate, reference, seeds};
use crate::support::Load;
use crate::support::embedded::program_text;
use crate::support::{Folder, Run};

pub struct Solver {
    path: String,
    pub dialect: Dialect,
}

/// Written past the test harness, which shows the output of failed tests only.
pub fn tell(message: &str) {
    std::io::stderr()
        .write_all(format!("{message}\n").as_bytes())
        .unwrap();
}

impl Solver {
    /// Fails the test if the solver's variable is not set.
    pub fn from_environment(dialect: Dialect) -> Self {
        let variable = format!("REPAIRC_{dialect:?}").to_uppercase();
        let path = std::env::var(&variable)
            .unwrap_or_else(|_| panic!("{variable} must give the solver's path"));
        Self { path, dialect }
    }

    /// Runs the command that the program's header gives for this purpose.
    pub fn run(&self, program: &str, purpose: &str) -> Run {
        let command = program
            .lines()
            .find_map(|line| line.strip_prefix(&format!("% {purpose}:")))
            .unwrap();
        let name = format!("{:?}", self.dialect).to_lowercase();
        Folder::with(&[("program.lp", program)]).shell(&format!(
            "{name}() {{ timeout 60 '{}' \"$@\"; }}; {command}",
            self.path
        ))
    }

    pub fn has_failed(&self, run: &Run) -> bool {
        if self.dialect == Dialect::Clingo {
            ![0, 20, 30].contains(&run.code)
        } else {
            run.code != 0
        }
    }
}

pub fn purpose(certainty: Certainty) -> &'static str {
    if certainty == Certainty::Certain {
        "Certain answers"
    } else {
        "Possible answers"
    }
}

fn round_trips(dialect: Dialect) {
    let solver = Solver::from_environment(dialect);
    let mut runs = 0;
    let mut crashes = 0;
    let mut wrong = Vec::new();
    for seed in seeds(1000) {
        let case = generate::case(seed);
        let mut options = CompileOptions::default();
        options.dialect = dialect;
        options.shift = Some(if seed % 3 == 0 {
            Shift::Never
        } else {
            Shift::Auto
        });
        let mut decoded = |inputs: Inputs, purpose: &str, certainty| {
            let dataset = inputs.dataset().unwrap();
            let run = solver.run(&program_text(&dataset.run(), &options), purpose);
            runs += 1;
            if solver.has_failed(&run) {
                // A refusal of the program is our fault, and only a signal is the solver's.
                assert!((129..160).contains(&run.code), "seed {seed}: {run:?}");
                crashes += 1;
                return None;
            }
            Some(
                dataset
                    .run()
                    .decode(&options, certainty, "output", run.out.as_bytes())
                    .ok()
                    .filter(|decoded| decoded.is_complete),
            )
        };
        let repairs = reference::repairs(&case);
        if let Some(found) = decoded(case.inputs(), "All repairs", Certainty::Certain)
            && found.is_none_or(|found| case.instances(&found.repairs) != repairs)
        {
            wrong.push(format!("seed {seed}, repairs:\n{}", case.text()));
        }
        for (certainty, expected) in reference::consequences(&case, &repairs) {
            if let Some(found) = decoded(
                case.inputs().query(case.query_text()),
                purpose(certainty),
                certainty,
            ) && found.is_none_or(|found| tuples(&found.answers.unwrap()) != expected)
            {
                wrong.push(format!(
                    "seed {seed}, {certainty:?}:\n{}{}",
                    case.text(),
                    case.query_text()
                ));
            }
        }
    }
    tell(&format!(
        "{dialect:?}: {} cases, {runs} runs, {crashes} crashes of the solver, {} wrong",
        runs / 3,
        wrong.len()
    ));
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(crashes * 20 < runs, "too few runs had a result");
}

fn keeps_to_the_preferences(dialect: Dialect) {
    let solver = Solver::from_environment(dialect);
    let mut refusals = 0;
    for case in seeds(200).map(generate::case) {
        let (preferences, repairs) = crate::choices::narrowed(&case);
        let mut options = CompileOptions::default();
        options.dialect = solver.dialect;
        let mut decoded = |inputs: Inputs, purpose: &str, certainty| {
            let dataset = inputs.dataset().unwrap();
            let mut program = Vec::new();
            let run = dataset.run().prefer(&preferences).unwrap();
            match run.compile(&options) {
                Ok(compiled) => compiled.write(&mut program).unwrap(),
                // The manual lists the costs that each DLV gets wrong, and those are refused.
                Err(error) if error.to_string().contains(": DLV") => {
                    refusals += 1;
                    return None;
                }
                Err(error) => panic!("{error}"),
            }
            let output = solver
                .run(&String::from_utf8(program).unwrap(), purpose)
                .out;
            let decoded = run.decode(&options, certainty, "output", output.as_bytes());
            assert_eq!(
                decoded.as_ref().is_err_and(repairc::Error::is_no_repair),
                repairs.is_empty(),
                "{options:?}, seed {}",
                case.seed
            );
            (!repairs.is_empty()).then(|| {
                decoded.unwrap_or_else(|error| panic!("seed {}: {error}\n{output}", case.seed))
            })
        };
        if let Some(found) = decoded(case.inputs(), "All repairs", Certainty::Certain) {
            assert_eq!(
                (case.instances(&found.repairs), found.is_complete),
                (repairs.clone(), true),
                "{options:?}, seed {}",
                case.seed
            );
        }
        for (certainty, expected) in reference::consequences(&case, &repairs) {
            if let Some(found) = decoded(
                case.inputs().query(case.query_text()),
                purpose(certainty),
                certainty,
            ) {
                assert_eq!(
                    tuples(&found.answers.unwrap()),
                    expected,
                    "{options:?}, seed {}",
                    case.seed
                );
            }
        }
    }
    tell(&format!(
        "{dialect:?}: {refusals} programs with costs were refused"
    ));
}

/// The same tests for each solver, in a module that is named after it.
macro_rules! solver_tests {
    ($module:ident, $dialect:expr, $reason:literal) => {
        mod $module {
            use super::*;

            #[test]
            #[ignore = $reason]
            fn gives_the_repairs_and_answers() {
                round_trips($dialect);
            }

            #[test]
            #[ignore = $reason]
            fn keeps_to_the_preferences() {
                super::keeps_to_the_preferences($dialect);
            }

            #[test]
            #[ignore = $reason]
            fn finds_the_rows_within_any_bounds() {
                crate::bounds::finds_the_rows_within_any_bounds($dialect);
            }
        }
    };
}

solver_tests!(clingo, Dialect::Clingo, "needs REPAIRC_CLINGO");
solver_tests!(dlv, Dialect::Dlv, "needs REPAIRC_DLV");
solver_tests!(dlv2, Dialect::Dlv2, "needs REPAIRC_DLV2");
