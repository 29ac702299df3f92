//! What stands around the rules: the header with its commands, and the solver's directives.

use indexmap::IndexSet;
use itertools::Itertools;

use super::names::row_variables;
use super::print::{ProgramPrinter, comment};
use super::translation::Translation;
use super::tree::{AspLiteral, AspStatement, AspTerm};
use super::values::Spelling;
use super::{ANSWER, Annotation, AspPredicate, Dialect, Encoding, NUMBER_WRAPPER, TEXT_WRAPPER};
use crate::base::Setting;
use crate::repair::ResolvedPreferences;
use crate::value::quote_name;

/// Raised only with a change to names or values that `decode` has to know of.
const FORMAT: u32 = 1;

impl Translation<'_> {
    fn printer(&self) -> ProgramPrinter<'_> {
        ProgramPrinter {
            workspace: self.workspace,
            names: &self.names,
            dialect: self.options.dialect,
        }
    }

    fn answer_arity(&self) -> Option<usize> {
        self.query.map(|query| query.columns.len())
    }

    /// What the program is, why it is shifted or not, and how to run it.
    pub fn header(
        &self,
        possible_head_cycle: Option<[AspPredicate; 2]>,
        preferences: &ResolvedPreferences,
    ) -> String {
        let solver = self.options.dialect.solver();
        let mut lines = vec![format!(
            "Repair program Π(D,IC) for {solver}, written by repairc (format {FORMAT})."
        )];
        lines.push(match self.options.encoding {
            Encoding::Exact if !preferences.levels.is_empty() => {
                "Its optimal stable models are the preferred repairs, one to one.".into()
            }
            Encoding::Exact if !preferences.keeps_all() => {
                "Its stable models are the allowed repairs, one to one.".into()
            }
            Encoding::Exact => "Its stable models are the repairs, one to one.".into(),
            Encoding::Paper => {
                "It is Definition 9 of Bravo and Bertossi as printed, which is not exact.".into()
            }
        });
        lines.push(match (possible_head_cycle, self.options.may_shift()) {
            (None, true) => {
                "Shifted to a normal program: it is head-cycle-free, as no positive cycle joins two atoms of a head."
                    .into()
            }
            (None, false) => format!(
                "Not shifted, though head-cycle-free: that takes {}.",
                self.options.setting_names.of(Setting::AutoShift)
            ),
            (Some(pair), _) => format!("Not shifted: {}.", self.head_cycle(pair)),
        });
        if possible_head_cycle.is_some() && self.is_clingo() {
            lines.push(
                "clingo 5.6 and earlier now and then lose a model of a program with head cycles; prefer 5.8.".into(),
            );
        }
        if self.options.dialect == Dialect::Dlv
            && self.answer_arity().is_some_and(|arity| arity > 0)
        {
            lines.push(
                "DLV visits most repairs for a query with variables; if they are many, ask yes/no queries.".into(),
            );
        }
        lines.push(String::new());
        let has_costs = !preferences.levels.is_empty();
        for (purpose, command) in self.commands(possible_head_cycle.is_some(), has_costs) {
            lines.push(format!("{:<18}{command}", format!("{purpose}:")));
        }
        let legend = self.legend();
        if !legend.is_empty() {
            lines.push(String::new());
            lines.extend(legend);
        }
        lines.iter().map(|line| comment(line)).collect()
    }

    pub fn head_cycle(&self, pair: [AspPredicate; 2]) -> String {
        let [first, second] = pair.map(|predicate| {
            self.printer()
                .atom(&predicate.of(&[AspTerm::Var("..".into())]))
        });
        format!("a positive cycle may pass through {first} and {second} of one head")
    }

    fn commands(&self, has_head_cycle: bool, has_costs: bool) -> Vec<(&'static str, String)> {
        let file = shell_word(self.options.file_name.as_deref().unwrap_or("program.lp"));
        let file = if self.options.no_facts {
            format!("{file} facts.lp")
        } else {
            file
        };
        let shown = |with_arity: bool| {
            let one = |table: usize| {
                let name = self
                    .names
                    .of(AspPredicate::Annotated(table, Annotation::Tss));
                if with_arity {
                    format!("{name}/{}", self.workspace.tables[table].arity())
                } else {
                    name
                }
            };
            (0..self.workspace.relations.len()).map(one).join(",")
        };
        let models = "All repairs";
        let certain = "Certain answers";
        let possible = "Possible answers";
        // With `--no-gamma`, older versions of clingo lose far fewer models.
        let clingo = format!(
            "clingo 0{}{}",
            if has_head_cycle { " --no-gamma" } else { "" },
            if has_costs { " --opt-mode=optN" } else { "" }
        );
        let all = format!(
            "{clingo}{} {file}",
            if has_costs { " --quiet=1" } else { "" }
        );
        let dlv2 = format!(
            "dlv2 --silent --no-projection{}",
            if has_costs { " --printonlyoptimum" } else { "" }
        );
        match (self.options.dialect, self.answer_arity()) {
            (Dialect::Clingo, None) => vec![(models, all)],
            (Dialect::Clingo, Some(_)) => vec![
                (
                    certain,
                    format!("{clingo} --enum-mode=cautious --quiet=1 {file}"),
                ),
                (
                    possible,
                    format!("{clingo} --enum-mode=brave --quiet=1 {file}"),
                ),
                ("In each repair", all),
            ],
            (Dialect::Dlv, None) => vec![(
                models,
                format!("dlv -silent -filter={} {file}", shown(false)),
            )],
            (Dialect::Dlv, Some(_)) => vec![
                (certain, format!("dlv -cautious {file}")),
                (possible, format!("dlv -brave {file}")),
                (
                    models,
                    format!(
                        "grep -hv '?$' {file} | dlv -silent -filter={} --",
                        shown(false)
                    ),
                ),
            ],
            (Dialect::Dlv2, arity) => {
                let answers = arity.into_iter().flat_map(|arity| {
                    [(certain, "--query-algorithm=ict"), (possible, "-n 0")].map(
                        |(purpose, mode)| {
                            (
                                purpose,
                                format!("{dlv2} {mode} --filter={ANSWER}/{arity} {file}"),
                            )
                        },
                    )
                });
                let command = format!("{dlv2} -n 0 --filter={} {file}", shown(true));
                answers.chain([(models, command)]).collect()
            }
        }
    }

    fn legend(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (table, relation) in self.workspace.relations.iter().enumerate() {
            let name = self.names.of(AspPredicate::Fact(table));
            if name != relation.name {
                lines.push(format!(
                    "The relation {} is called {name} here.",
                    quote_name(&relation.name)
                ));
            }
        }
        let dictionary = &self.workspace.dictionary;
        let dialect = self.options.dialect;
        let is_wrapped = |&cell: &_| Spelling::of(cell, dictionary, dialect).is_wrapped();
        if self.options.no_facts
            || self
                .workspace
                .tables
                .iter()
                .any(|table| table.rows().flatten().any(|cell| is_wrapped(&cell)))
        {
            let integers = dialect.integers();
            let least = integers.start();
            let greatest = integers.end();
            lines.push(format!(
                "A number that is no integer in {least}..{greatest} is written {NUMBER_WRAPPER}(\"1200.5\")."
            ));
            lines.push(format!(
                "A text with a quote, a backslash or a control character is written {TEXT_WRAPPER}(\"say %22hi%22\")."
            ));
        }
        if self.options.no_facts {
            lines.push(
                "In the facts, write null as null, a lower-case word as a constant, and any other text as a string."
                    .into(),
            );
            lines.extend(self.trusts_builtins.then(|| self.condition_on_facts()));
        }
        lines
    }

    pub fn condition_on_facts(&self) -> String {
        let integers = self.options.dialect.integers();
        format!(
            "These rules are exact only where the values that they order or compute, results too, are integers in {}..{}.",
            integers.start(),
            integers.end()
        )
    }

    pub fn directives(&self) -> String {
        let lines = match self.options.dialect {
            Dialect::Clingo => self.clingo_directives(),
            Dialect::Dlv2 => Vec::new(),
            Dialect::Dlv => {
                let computes = |literal: &AspLiteral| {
                    matches!(literal, AspLiteral::Compare(_, _, AspTerm::Binary(..)))
                };
                let computes = self
                    .statements
                    .iter()
                    .filter_map(AspStatement::rule)
                    .flat_map(|rule| &rule.body)
                    .any(computes);
                let bound = computes.then(|| format!("#maxint={}.", Dialect::Dlv.integers().end()));
                let question = self.answer_arity().map(|arity| {
                    let variables: Vec<String> =
                        (1..=arity).map(|column| format!("X{column}")).collect();
                    if arity == 0 {
                        format!("{ANSWER}?")
                    } else {
                        format!("{ANSWER}({})?", variables.join(","))
                    }
                });
                bound.into_iter().chain(question).collect()
            }
        };
        if lines.is_empty() {
            String::new()
        } else {
            format!("\n{}{}\n", comment("==== Output ===="), lines.join("\n"))
        }
    }

    fn clingo_directives(&self) -> Vec<String> {
        let rules = || self.statements.iter().filter_map(AspStatement::rule);
        let defined: IndexSet<AspPredicate> = rules()
            .flat_map(|rule| &rule.head)
            .map(|atom| atom.predicate)
            .collect();
        let is_undefined = |predicate: AspPredicate| match predicate {
            AspPredicate::Fact(table) => {
                self.options.no_facts || self.workspace.relations[table].given == 0
            }
            _ => !defined.contains(&predicate),
        };
        let used = rules()
            .flat_map(|rule| &rule.body)
            .filter_map(|literal| match literal {
                AspLiteral::Holds(atom) | AspLiteral::Not(atom) | AspLiteral::ForAll(atom, _) => {
                    Some(atom)
                }
                _ => None,
            });
        // Without these, clingo remarks on every empty relation.
        let mut lines: IndexSet<String> = (used.filter(|atom| is_undefined(atom.predicate)))
            .map(|atom| {
                let arity = atom.terms.len()
                    + usize::from(matches!(atom.predicate, AspPredicate::Annotated(..)));
                format!("#defined {}/{arity}.", self.names.of(atom.predicate))
            })
            .collect();
        match self.answer_arity() {
            Some(arity) => lines.extend([format!("#show {ANSWER}/{arity}.")]),
            None => {
                lines.insert("#show.".into());
                for table in 0..self.workspace.relations.len() {
                    let kept = self
                        .printer()
                        .atom(&Annotation::Tss.of(table, &row_variables(self.workspace, table)));
                    lines.insert(format!("#show {kept} : {kept}."));
                }
            }
        }
        lines.into_iter().collect()
    }
}

fn shell_word(name: &str) -> String {
    let name = if name.starts_with('-') {
        format!("./{name}")
    } else {
        name.into()
    };
    let is_plain = name
        .chars()
        .all(|character| character.is_alphanumeric() || "._-/".contains(character));
    if is_plain {
        name
    } else {
        format!("'{}'", name.replace('\'', r"'\''"))
    }
}
