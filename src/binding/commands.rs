//! Executes a command, and gives its outcome in the forms that Python takes.

use anyhow::Result;

use super::load::{LoadedData, Sources};
use super::outcome::{FixResult, LazyTable, Outcome, RepairStream, Violations};
use super::request::Request;
use crate::api;
use crate::api::{Command, Dataset, Run, Task, Wanted, drafts};
use crate::base::{Diagnostic, Error};
use crate::cli::Attached;
use crate::formats::{ColumnForm, TypedTable};
use crate::ir::{Answers, Certainty};
use crate::present::{OutputFormat, Printer, remarks_on, suggestions_in};
use crate::value::{TypeKind, Value};

/// What the command line would read from files that its flags name.
#[derive(Default)]
pub struct Attachments {
    pub repaired: Sources,
    /// What a solver printed or, for verifying, a list of changes; after its name.
    pub text: (String, Vec<u8>),
    /// Whether the answers are to stay in the lent session.
    pub is_lazy: bool,
}

struct Call<'a> {
    command: &'a Command,
    dataset: &'a Dataset,
    run: &'a Run,
    request: &'a Request,
}

impl LoadedData {
    pub fn ask(&self, request: &Request, attachments: Attachments) -> Result<Outcome> {
        let command = request.cli.to_command(Attached {
            text: Some(attachments.text),
            copies: attachments.repaired.paths.clone(),
        })?;
        let dataset = match command.task {
            Task::Verify(_) => self.beside(attachments.repaired, &command, request)?,
            _ => self.dataset_for(&command, request)?,
        };
        if matches!(command.task, Task::Check(_) | Task::Fix(_)) && dataset.lacks_constraints() {
            let warning = Diagnostic::warning(
                "there are no constraints, so nothing can be found wrong or repaired",
            );
            let hint =
                "give some as `constraints`, such as `key orders(id).`; `suggest()` proposes some";
            request.remark([&warning.with_hint(hint)]);
        }
        let tuning = &request.tuning;
        let run = dataset
            .run()
            .tuning(tuning.clone())
            .cancellation(&tuning.cancellation);
        let run = command.prefer(command.query.ask(run)?)?;
        if request.cli.general.show_plan
            && let Some(plan) = run.query_plan()
        {
            request.show(plan);
        }
        if attachments.is_lazy {
            let certainty = match command.task {
                Task::Solve(Wanted::Answers(certainty), _) => certainty,
                _ => Certainty::Certain,
            };
            let (statement, columns) = run.answers_query(certainty)?;
            return Ok(Outcome::Query(LazyTable { statement, columns }));
        }
        let call = Call {
            command: &command,
            dataset: &dataset,
            run: &run,
            request,
        };
        call.convert(command.execute(&dataset, &run)?)
    }
}

impl Call<'_> {
    fn convert(&self, outcome: api::Outcome) -> Result<Outcome> {
        let is_checked = self.dataset.unchecked().is_empty();
        Ok(match outcome {
            api::Outcome::Violations(check) => Outcome::Violations(Violations {
                dataset: self.dataset.clone(),
                check: check.into(),
            }),
            api::Outcome::Answers {
                answers,
                is_complete,
                remarks,
                ..
            } => {
                self.request.remark(&remarks);
                self.answers(
                    &answers,
                    self.run.typed_answers(&answers),
                    is_complete && is_checked,
                )
            }
            api::Outcome::Shares(answers, shares) => {
                let fractions = shares
                    .iter()
                    .map(|share| Value::Text(format!("{}/{}", share.numerator, share.denominator)));
                let mut table = self.run.typed_answers(&answers);
                table.push(
                    "share",
                    &ColumnForm::of_kind(TypeKind::Text),
                    &Vec::from_iter(fractions),
                );
                self.answers(&answers, table, is_checked)
            }
            api::Outcome::Comparison(answers) => {
                self.request.remark(&remarks_on(&answers));
                self.answers(&answers, self.run.typed_answers(&answers), is_checked)
            }
            api::Outcome::Count(count) => Outcome::Count(count.to_string()),
            api::Outcome::Repairs(repairs, are_all) => {
                let wants_instances = self.request.cli.command.wants_instances();
                let rows = wants_instances.then(|| self.dataset.rows());
                Outcome::Repairs(RepairStream::new(
                    repairs,
                    rows,
                    are_all && is_checked,
                    self.request,
                ))
            }
            api::Outcome::Program(program) => {
                let mut text = Vec::new();
                program.write(&mut text)?;
                self.stored(String::from_utf8(text)?, Vec::new())?
            }
            api::Outcome::Analysis(analysis) => Outcome::Printed(vec![
                ("text", analysis.to_string()),
                ("json", analysis.to_json()),
                ("dot", analysis.to_dot()),
                ("mermaid", analysis.to_mermaid()),
            ]),
            api::Outcome::Explanation(explanation) => Outcome::Printed(vec![
                ("text", explanation.to_string()),
                ("json", explanation.to_json()),
            ]),
            api::Outcome::Fix(drafted) => {
                self.require_wanted()?;
                drafts::publish(drafted.drafts)?;
                Outcome::Fix(FixResult::new(drafted.fix, self.dataset))
            }
            api::Outcome::Verdict(verdict) => {
                let mut json = Vec::new();
                Printer {
                    sink: Box::new(&mut json),
                    format: OutputFormat::Json,
                    has_colour: false,
                    width: None,
                    unchecked: self.dataset.unchecked(),
                }
                .verification(&verdict)?;
                Outcome::Printed(vec![
                    ("text", verdict.to_string()),
                    ("json", String::from_utf8(json)?),
                ])
            }
            api::Outcome::Suggestions(suggestions) => {
                let [text, json] = [OutputFormat::Table, OutputFormat::Json]
                    .map(|format| suggestions_in(format, &suggestions));
                self.stored(text, vec![("json", json)])?
            }
            api::Outcome::Export(export) => {
                let json = serde_json::json!({ "left_out": export.left_out });
                self.stored(export.text, vec![("json", json.to_string())])?
            }
            api::Outcome::Report(page) => self.stored(page, Vec::new())?,
        })
    }

    fn answers(&self, answers: &Answers, table: TypedTable, is_complete: bool) -> Outcome {
        Outcome::Answers {
            table,
            is_complete,
            more_possible: answers.more_possible,
            tie_decided: answers.tie_decided,
        }
    }

    /// The caller has given up on work that was stopped, so that must write nothing.
    fn require_wanted(&self) -> Result<(), Error> {
        if self.request.tuning.cancellation.is_cancelled() {
            Err(Error::cancelled())
        } else {
            Ok(())
        }
    }

    /// The text and the other formats, once the text is in the file if one is named.
    fn stored(&self, text: String, mut formats: Vec<(&'static str, String)>) -> Result<Outcome> {
        self.require_wanted()?;
        if let Some(path) = &self.command.output
            && path.as_os_str() != "-"
        {
            drafts::write(path, self.dataset.files(), |out| {
                Ok(out.write_all(text.as_bytes())?)
            })?;
        }
        formats.push(("text", text));
        Ok(Outcome::Printed(formats))
    }
}
