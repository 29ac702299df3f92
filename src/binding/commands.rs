//! One function for each command.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};

use super::{
    FixResult, LazyTable, LoadedData, Outcome, RepairStream, Request, Sources, Violations,
};
use crate::api::{Dataset, Run};
use crate::cli::args::{
    Command, DecodeArgs, FixArgs, QueryArgs, QuestionArgs, SolveArgs, VerifyArgs,
};
use crate::cli::commands::fix::draft_fix;
use crate::cli::commands::{deadline, run_for, run_preferring};
use crate::cli::output_file;
use crate::formats::{ChangeList, ColumnForm};
use crate::ir::{Diagnostic, Error, TypeKind, Value};
use crate::present::{OutputFormat, Printer, suggestions_in};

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
    dataset: &'a Dataset,
    request: &'a Request,
}

impl LoadedData {
    pub fn ask(&self, request: &Request, attachments: Attachments) -> Result<Outcome> {
        let copies = attachments.repaired.paths.clone();
        let dataset = match request.cli.command {
            Command::Verify(_) => self.beside(attachments.repaired, request)?,
            _ => self.dataset_for(request)?,
        };
        let call = Call {
            dataset: &dataset,
            request,
        };
        match &request.cli.command {
            Command::Check(_) => {
                call.warn_without_constraints();
                let check = Arc::new(call.run().check()?);
                Ok(Outcome::Violations(Violations {
                    dataset: self.dataset.clone(),
                    check,
                }))
            }
            Command::Solve(args) if attachments.is_lazy => call.answers_query(args),
            Command::Solve(args) => call.solve(args),
            Command::Decode(args) => call.decode(args, &attachments.text),
            Command::Fix(args) => call.fix(args),
            Command::Verify(args) => call.verify(args, &copies, &attachments.text),
            Command::Compile(args) => {
                if let Some(output) = &args.output {
                    output_file::refuse_inputs(output, args.query.query_file.as_slice())?;
                }
                let mut options = args.program.to_options();
                options.file_name = args.output.as_ref().map(|path| path.display().to_string());
                let program =
                    run_preferring(call.asking(&args.query)?, &args.choice)?.compile(&options)?;
                request.remark(program.notices());
                let mut text = Vec::new();
                program.write(&mut text)?;
                call.stored(String::from_utf8(text)?, args.output.as_deref(), Vec::new())
            }
            Command::Analyze(args) => {
                let analysis = call
                    .run()
                    .without_query()
                    .analyze(&args.program.to_options())?;
                Ok(Outcome::Printed(vec![
                    ("text", analysis.to_string()),
                    ("json", analysis.to_json()),
                    ("dot", analysis.to_dot()),
                    ("mermaid", analysis.to_mermaid()),
                ]))
            }
            Command::Explain(args) => {
                let explanation = match &args.row {
                    Some(row) => run_preferring(call.run().without_query(), &args.choice)?
                        .explain_row(row)?,
                    None => run_preferring(call.asking(&args.query)?, &args.choice)?
                        .explain_answer(args.answer.as_deref().unwrap_or_default())?,
                };
                Ok(Outcome::Printed(vec![
                    ("text", explanation.to_string()),
                    ("json", explanation.to_json()),
                ]))
            }
            Command::Suggest(args) => {
                let suggestions = call.run().without_query().suggest()?;
                let [text, json] = [OutputFormat::Table, OutputFormat::Json]
                    .map(|format| suggestions_in(format, &suggestions));
                call.stored(text, args.output.as_deref(), vec![("json", json)])
            }
            Command::Report(args) => {
                output_file::refuse_inputs(&args.output, args.query.query_file.as_slice())?;
                let page = run_preferring(call.asking(&args.query)?, &args.choice)?
                    .report(deadline(request.cli.general.timeout))?;
                call.stored(page, Some(&args.output), Vec::new())
            }
            Command::Completions { .. } | Command::Man => bail!("this command is not about data"),
        }
    }
}

impl Call<'_> {
    fn run(&self) -> Run {
        let tuning = &self.request.tuning;
        self.dataset
            .run()
            .tuning(tuning.clone())
            .cancellation(&tuning.cancellation)
    }

    fn asking(&self, query: &QueryArgs) -> Result<Run> {
        let run = match (&query.query, &query.query_file) {
            (Some(query), _) => self.run().query(query)?,
            (_, Some(path)) => self.run().query_file(path)?,
            _ if query.no_query => self.run().without_query(),
            _ => self.run(),
        };
        self.request.remark(run.notices());
        Ok(run)
    }

    fn questioning(&self, question: &QuestionArgs) -> Result<Run> {
        if question.is_about_repairs() {
            Ok(self.run().without_query())
        } else {
            self.asking(&question.query)
        }
    }

    fn warn_without_constraints(&self) {
        if !self.dataset.has_constraints() && self.dataset.unchecked().is_empty() {
            let warning = Diagnostic::warning(
                "there are no constraints, so nothing can be found wrong or repaired",
            );
            self.request.remark([&warning.with_hint(
                "give some as `constraints`, such as `key orders(id).`; `suggest()` proposes some",
            )]);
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
    fn stored(
        &self,
        text: String,
        path: Option<&Path>,
        mut formats: Vec<(&'static str, String)>,
    ) -> Result<Outcome> {
        self.require_wanted()?;
        if let Some(path) = path.filter(|path| path.as_os_str() != "-") {
            output_file::write_or_print(Some(path), self.dataset.files(), "", |out| {
                Ok(out.write_all(text.as_bytes())?)
            })?;
        }
        formats.push(("text", text));
        Ok(Outcome::Printed(formats))
    }

    fn solve(
        &self,
        SolveArgs {
            question,
            share,
            choice,
            ..
        }: &SolveArgs,
    ) -> Result<Outcome> {
        let run = run_preferring(self.questioning(question)?, choice)?;
        let is_complete = self.dataset.unchecked().is_empty();
        Ok(if *share {
            let (answers, shares) = run.shares()?;
            let fractions =
                Vec::from_iter(shares.iter().map(|share| {
                    Value::Text(format!("{}/{}", share.numerator, share.denominator))
                }));
            let mut table = run.typed_answers(&answers);
            table.push("share", &ColumnForm::of_kind(TypeKind::Text), &fractions);
            Outcome::Answers(table, is_complete)
        } else if run.query_columns().is_some() || question.names_a_query() {
            Outcome::Answers(
                run.typed_answers(&run.answers(question.certainty())?),
                is_complete,
            )
        } else if question.count {
            Outcome::Count(run.count()?.to_string())
        } else {
            let rows = question.full.then(|| self.dataset.rows());
            Outcome::Repairs(RepairStream::new(
                Box::new(run.repairs()?),
                rows,
                is_complete,
                self.request,
            ))
        })
    }

    fn answers_query(&self, args: &SolveArgs) -> Result<Outcome> {
        let run = run_preferring(self.asking(&args.question.query)?, &args.choice)?;
        let (statement, columns) = run.answers_query(args.question.certainty())?;
        Ok(Outcome::Query(LazyTable { statement, columns }))
    }

    fn decode(
        &self,
        DecodeArgs {
            question,
            program,
            choice,
            ..
        }: &DecodeArgs,
        (name, output): &(String, Vec<u8>),
    ) -> Result<Outcome> {
        let run = run_preferring(self.questioning(question)?, choice)?;
        let decoded = run.decode(&program.to_options(), question.certainty(), name, output)?;
        self.request.remark(&decoded.notices);
        let is_complete = decoded.is_complete && self.dataset.unchecked().is_empty();
        Ok(match &decoded.answers {
            Some(answers) => Outcome::Answers(run.typed_answers(answers), is_complete),
            None if question.count && !decoded.is_complete => {
                bail!("{name} does not hold all the models, so they cannot be counted")
            }
            None if question.count => Outcome::Count(decoded.repairs.len().to_string()),
            None => {
                let rows = question.full.then(|| self.dataset.rows());
                Outcome::Repairs(RepairStream::new(
                    Box::new(decoded.repairs.into_iter().map(Ok)),
                    rows,
                    is_complete,
                    self.request,
                ))
            }
        })
    }

    fn fix(&self, args: &FixArgs) -> Result<Outcome> {
        self.warn_without_constraints();
        let deadline = deadline(self.request.cli.general.timeout);
        let mut drafted = draft_fix(
            args,
            self.dataset,
            &self.request.tuning,
            self.run().without_query(),
            deadline,
        )?;
        self.request.remark(&drafted.warnings);
        self.require_wanted()?;
        output_file::publish(std::mem::take(&mut drafted.drafts))?;
        Ok(Outcome::Fix(FixResult::new(drafted, self.dataset)))
    }

    fn verify(
        &self,
        args: &VerifyArgs,
        copies: &[PathBuf],
        (name, list): &(String, Vec<u8>),
    ) -> Result<Outcome> {
        let mut cells = args.cell_options(copies)?;
        if let Some(options) = &mut cells
            && !list.is_empty()
        {
            options.changes = Some(ChangeList::parse(name, list).map_err(Error::from)?);
        }
        let run = run_for(self.run(), &args.choice, cells.as_ref())?;
        let verdict = cells
            .as_ref()
            .map_or_else(|| run.verify(), |options| run.verify_cells(options))?;
        let mut json = Vec::new();
        let unchecked = self.dataset.unchecked();
        Printer {
            sink: Box::new(&mut json),
            format: OutputFormat::Json,
            has_colour: false,
            width: None,
            unchecked,
        }
        .verification(&verdict)?;
        Ok(Outcome::Printed(vec![
            ("text", verdict.to_string()),
            ("json", String::from_utf8(json)?),
        ]))
    }
}
