//! Shows an outcome, and gives the exit code that it stands for.

use std::mem::ManuallyDrop;

use anyhow::{Result, bail};

use super::args::{AnalysisFormat, CheckFormat, FormatArg};
use super::console;
use super::exit::{Exit, is_closed_pipe};
use super::view::View;
use crate::api::{Command, Dataset, DraftedFix, FixRequest, Outcome, RepairIterator, Task, drafts};
use crate::asp::Analysis;
use crate::base::Monitor;
use crate::clean::Suggestion;
use crate::ir::Certainty;
use crate::present::{
    Printer, RepairListing, check_as_junit, check_as_sarif, counted_in_groups, remarks_on,
    suggestions_in,
};
use crate::repair::Check;

pub struct Printing<'a> {
    pub command: &'a Command,
    pub view: &'a View,
    pub dataset: &'a Dataset,
    pub monitor: &'a Monitor,
}

/// An exit code that is a verdict stands even if the reader has gone.
fn unless_reader_has_gone(printed: Result<(), impl Into<anyhow::Error>>) -> Result<()> {
    match printed.map_err(Into::into) {
        Err(error) if is_closed_pipe(&error) => Ok(()),
        other => other,
    }
}

impl Printing<'_> {
    pub fn show(&self, outcome: Outcome) -> Result<Exit> {
        match outcome {
            Outcome::Violations(check) => {
                self.monitor.begin("writing");
                unless_reader_has_gone(self.violations(&check))?;
                let is_whole =
                    self.dataset.has_constraints() && self.dataset.left_open().is_empty();
                return Ok(Exit::of_verdict(
                    check.passes() && (is_whole || !self.view.is_strict),
                ));
            }
            Outcome::Answers {
                answers,
                certainty,
                is_complete,
                remarks,
            } => {
                // The process is about to end, and freeing each value would only delay that.
                let answers = ManuallyDrop::new(answers);
                self.monitor.begin("writing");
                self.printer().answers(&answers, is_complete)?;
                if !answers.columns.is_empty() {
                    self.summarise_answers(answers.rows.len(), certainty)?;
                }
                if !is_complete && !self.view.is_json() {
                    console::warning("the answers are incomplete");
                }
                console::finish()?;
                console::notices(&remarks);
            }
            Outcome::Shares(answers, shares) => {
                let count = answers.rows.len();
                self.printer().shares(answers, &shares)?;
                self.summarise_answers(count, Certainty::Possible)?;
            }
            Outcome::Comparison(answers) => {
                self.printer().answers(&answers, true)?;
                console::finish()?;
                console::notices(&remarks_on(&answers));
            }
            Outcome::Count(count) => self.printer().count(&count.to_string())?,
            Outcome::Repairs(repairs, are_all) => self.repairs(repairs, are_all)?,
            Outcome::Program(program) => {
                // No solver accepts this ending, so none runs half a program.
                let cut = "\n#repairc was stopped here: this program is incomplete\n";
                let output = self.command.output.as_deref();
                console::write_or_print(output, self.dataset.files(), cut, |out| {
                    Ok(program.write(out)?)
                })?;
            }
            Outcome::Analysis(analysis) => self.analysis(&analysis)?,
            Outcome::Explanation(explanation) if self.view.is_json() => {
                console::print(explanation.to_json() + "\n")?
            }
            Outcome::Explanation(explanation) => console::print_lines(explanation)?,
            Outcome::Fix(drafted) => {
                let Task::Fix(request) = &self.command.task else {
                    unreachable!("only `fix` drafts a repair");
                };
                return self.fix(*drafted, request);
            }
            Outcome::Verdict(verdict) => {
                unless_reader_has_gone(self.printer().verification(&verdict))?;
                return Ok(Exit::of_verdict(verdict.is_repair()));
            }
            Outcome::Suggestions(suggestions) => self.suggestions(&suggestions)?,
            Outcome::Export(export) => self.output(&export.text, "This file is incomplete.")?,
            Outcome::Report(page) => self.output(&page, "<p>This page is incomplete.</p>")?,
        }
        Ok(Exit::Done)
    }

    fn printer(&self) -> Printer<'_> {
        console::printer(self.view.format, self.dataset)
    }

    fn output(&self, text: &str, ending_if_cut: &str) -> Result<()> {
        let path = self.command.output.as_deref();
        console::write_or_print(path, self.dataset.files(), ending_if_cut, |out| {
            Ok(out.write_all(text.as_bytes())?)
        })
    }

    fn violations(&self, check: &Check) -> Result<()> {
        let most = self.view.most;
        let left_open = self.dataset.left_open();
        match self.view.check {
            CheckFormat::Junit => return console::print(check_as_junit(check, &left_open, most)),
            CheckFormat::Sarif => return console::print(check_as_sarif(check, &left_open, most)),
            _ => {}
        }
        let mut printer = self.printer();
        printer.unchecked = &left_open;
        printer.check(check, &self.dataset.relations(), most, self.view.is_full)?;
        let counts = check
            .baseline_counts()
            .filter(|_| self.view.format == FormatArg::Table);
        let count = counts.map_or(check.violation_count(), |own| own.new);
        if count > most && !self.view.is_json() {
            console::finish()?;
            let all = counted_in_groups(count, "violation");
            console::warning(format!("incomplete: {most} of {all} are listed"));
        }
        Ok(())
    }

    fn summarise_answers(&self, count: usize, certainty: Certainty) -> Result<()> {
        if self.view.format == FormatArg::Table {
            console::finish()?;
            let noun = match certainty {
                Certainty::Certain => "certain answer",
                Certainty::Possible => "possible answer",
            };
            console::summary(counted_in_groups(count, noun));
        }
        Ok(())
    }

    fn repairs(&self, mut repairs: RepairIterator, are_all: bool) -> Result<()> {
        let mut printer = self.printer();
        let rows = self.view.is_full.then(|| self.dataset.rows());
        let mut listing =
            RepairListing::open(&self.dataset.relations(), rows.as_deref(), &mut printer)?;
        for repair in repairs.by_ref().take(self.view.most) {
            listing.push(&repair?, &mut printer)?;
        }
        let has_more = repairs.next().transpose()?.is_some();
        let listed = counted_in_groups(listing.listed, "repair");
        listing.close(are_all && !has_more, &mut printer)?;
        if self.view.is_json() {
            return Ok(());
        }
        console::finish()?;
        if has_more {
            console::warning(format!(
                "incomplete: there are more than {listed}; -n 0 lists all, and --count counts them"
            ));
        } else if !are_all {
            console::warning("incomplete: the solver did not print all its models");
        } else if self.view.format == FormatArg::Table {
            console::summary(listed);
        }
        Ok(())
    }

    fn analysis(&self, analysis: &Analysis) -> Result<()> {
        match self.view.analysis {
            AnalysisFormat::Table => console::print_lines(analysis),
            AnalysisFormat::Json => console::print(analysis.to_json() + "\n"),
            AnalysisFormat::Dot => console::print(analysis.to_dot()),
            AnalysisFormat::Mermaid => console::print(analysis.to_mermaid()),
        }
    }

    fn suggestions(&self, suggestions: &[Suggestion]) -> Result<()> {
        self.output(&suggestions_in(self.printer().format, suggestions), "")?;
        console::finish()?;
        let doubtful = suggestions.iter().filter(|own| own.doubt.is_some()).count();
        let safe = counted_in_groups(suggestions.len() - doubtful, "safe suggestion");
        console::summary(format!("{safe}, and {doubtful} in doubt"));
        Ok(())
    }

    fn fix(&self, mut drafted: DraftedFix, request: &FixRequest) -> Result<Exit> {
        if !console::is_quiet() && drafted.fix.deletes_over_a_dependency()? {
            console::summary(
                "rows that break a dependency are deleted whole; --cells mends the wrong cells and keeps the rows",
            );
        }
        let sql = request.sql.as_deref();
        if sql.is_some() && request.script_file().is_none() {
            let printed =
                console::write_or_print(sql, self.dataset.files(), "\nROLLBACK;\n", |out| {
                    Ok(out.write_all(drafted.script.as_bytes())?)
                });
            // Elsewhere a reader may stop early. Here that would leave an output missing.
            if let Err(error) = printed.and_then(|()| console::finish()) {
                bail!("the script was cut short, so nothing is written: {error:#}");
            }
        }
        drafts::publish(drafted.drafts)?;

        let open = drafted.fix.open_rows().len();
        if open > 0 {
            let violations = counted_in_groups(open, "violation");
            let is_evident_only = request.cells.as_ref().is_some_and(|own| own.evident_only);
            let cause = if is_evident_only {
                ", where no change is evident"
            } else {
                ""
            };
            console::summary(format!("{violations} left open{cause}"));
        }
        if sql.is_none() && request.out.is_none() {
            console::summary("nothing is written without --sql FILE or --out PATH");
        }
        if sql.is_none_or(|path| path.as_os_str() != "-") {
            unless_reader_has_gone(self.printer().fix_summary(&drafted.fix, &drafted.removals))?;
        }
        Ok(Exit::of_verdict(open == 0))
    }
}
