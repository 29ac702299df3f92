//! The questions that can be put to a dataset.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use hashbrown::HashSet;

use crate::asp::{
    Analysis, CompileOptions, Decoded, Dialect, Program, analyze_constraints, compile_program,
    decode_output,
};
use crate::base::{
    Announcement, Cancellation, Diagnostic, Diagnostics, Error, ErrorKind, Message, Result,
    RunContext, Setting, Source, Tuning, message,
};
use crate::clean::{
    Actions, CellOptions, Explanation, Export, ExportTarget, Fix, MAX_CONFLICTS, Review,
    Suggestion, Verdict, explain_answer, explain_line, explain_result, explain_row, explained_row,
    explained_values, export, fix, is_quick_to_mend, lower_suggestions, review, suggest, verify,
    verify_cells,
};
use crate::database::SafeAnswers;
use crate::engine::{MemoryEngine, Workspace};
use crate::formats::{InputFile, InputFormat, read_source};
use crate::ir::{
    AskedQuery, Certainty, Database, Evaluation, Query, TableId, goes_beyond_a_repair,
};
use crate::load::Loaded;
use crate::present::report_page;
use crate::repair::{Check, Preferences, Question, ResolvedPreferences, check};
use crate::solve;
use crate::solve::{
    Repairs, StableModels, allowed_conflicts, demands_of_priorities, preferred_conflicts,
};
use crate::value::{Number, Value};

/// How to question a [`Dataset`](crate::api::Dataset): with which query, preferences, limits and cancellation.
///
/// Each question starts afresh from the loaded rows, so its result depends on no other. A result
/// borrows nothing, and may outlive the run.
#[derive(Clone)]
pub struct Run {
    pub(super) loaded: Arc<Loaded>,
    /// The loaded database, whose dictionary here also has the constants of the query.
    pub(super) database: Database,
    pub(super) query: Option<AskedQuery>,
    notices: Vec<Diagnostic>,
    pub(super) preferences: Arc<ResolvedPreferences>,
    /// Those preferences as they were given, since weights hang on the rows that a question fetches.
    pub(super) asked_preferences: Preferences,
    /// Whether answers are over repairs of values.
    pub(super) doubts_values: bool,
    actions: Actions,
    pub(super) tuning: Tuning,
    pub(super) cancellation: Option<Cancellation>,
}

impl Run {
    pub(super) fn new(loaded: &Arc<Loaded>) -> Self {
        Self {
            loaded: Arc::clone(loaded),
            database: loaded.catalog.database.clone(),
            query: loaded.query.clone(),
            notices: Vec::new(),
            preferences: Arc::new(ResolvedPreferences {
                rows: Arc::clone(&loaded.row_preferences),
                ..ResolvedPreferences::default()
            }),
            asked_preferences: Preferences::default(),
            doubts_values: false,
            actions: Actions::default(),
            tuning: loaded.tuning.clone(),
            cancellation: None,
        }
    }

    /// Sets the query, as rules or a SQL `SELECT`. Query rules in the inputs remain as helpers.
    pub fn query(self, query: &str) -> Result<Self> {
        self.query_from(&Source::new("query", query))
    }

    fn query_from(self, source: &Arc<Source>) -> Result<Self> {
        self.require_all_columns()?;
        let (query, notices, database) = self.loaded.with_query(source, &self.tuning)?;
        Ok(Self {
            database,
            query,
            notices,
            ..self
        })
    }

    /// As `query`, from a file.
    pub(crate) fn query_file(self, path: &Path) -> Result<Self> {
        let source = self.read_text(path)?;
        self.query_from(&source)
    }

    /// Drops the query, so that a program or a report is about the repairs alone.
    pub fn without_query(self) -> Self {
        Self {
            query: None,
            notices: Vec::new(),
            ..self
        }
    }

    /// Narrows the repairs.
    pub fn prefer(self, preferences: &Preferences) -> Result<Self> {
        self.require_all_columns()?;
        Ok(Self {
            preferences: Arc::new(ResolvedPreferences::new(
                preferences,
                Arc::clone(&self.loaded.row_preferences),
                &self.database,
            )?),
            asked_preferences: preferences.clone(),
            ..self
        })
    }

    /// Makes answers, comparisons and their explanations those over repairs of values.
    ///
    /// The rows that break a dependency then stay, and take one of the values that they have.
    pub fn cells(self) -> Self {
        Self {
            doubts_values: true,
            ..self
        }
    }

    /// Says how `fix` and `fix_cells` mend the references and the keys that have no `else` of their own.
    pub fn actions(self, actions: Actions) -> Self {
        Self { actions, ..self }
    }

    /// Sets the shortcuts, the size limit and the monitor, in place of those of the inputs.
    pub fn tuning(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    /// Lets another thread stop the questions of this run.
    pub fn cancellation(self, cancellation: &Cancellation) -> Self {
        Self {
            cancellation: Some(cancellation.clone()),
            ..self
        }
    }

    /// What the user should know about the query that [`Run::query`] was given.
    pub fn notices(&self) -> &[Diagnostic] {
        &self.notices
    }

    /// The names of the query's columns, if there is a query.
    pub fn query_columns(&self) -> Option<&[String]> {
        self.query.as_ref().map(AskedQuery::columns)
    }

    /// The query as it is evaluated: the plan of SQL, and the rules if it has some. The form may change.
    pub fn query_plan(&self) -> Option<String> {
        Some(self.query.as_ref()?.printed(&self.database))
    }

    /// Finds the violations.
    pub fn check(&self) -> Result<Check> {
        self.require_all_columns()?;
        check(self.question_for(Purpose::Violations)?.0)
    }

    /// Lists the repairs lazily.
    pub fn repairs(&self) -> Result<Repairs> {
        let mut question = self.question_on_repairs(Purpose::Repairs)?;
        Repairs::new(preferred_conflicts(&mut question)?, question.workspace)
    }

    /// The exact number of repairs.
    pub fn count(&self) -> Result<Number> {
        let mut question = self.question_on_repairs(Purpose::Repairs)?;
        solve::count(&preferred_conflicts(&mut question)?, &question.workspace)
    }

    /// Why an answer is certain, only possible, or neither. Commas separate its values, and a text may be in quotes.
    pub fn explain_answer(&self, values: &str) -> Result<Explanation> {
        self.explain_line(values, MAX_CONFLICTS)
    }

    /// The `most` weightiest conflicts that put lines of the result in doubt or widen a range, and how much each accounts for.
    ///
    /// Its standing is certain if all repairs give the same result.
    pub fn explain_result(&self, most: usize) -> Result<Explanation> {
        let query = self.evaluation()?;
        // Lines that a database's safe rows give too are not in doubt, and only a plan takes those into account.
        let query = match &self.query {
            Some(AskedQuery::Sql { plan, .. }) if self.loaded.remote.is_some() => {
                Evaluation::Plan(plan)
            }
            _ => query,
        };
        let mut question = self.question_on_repairs(Purpose::Doubt(query))?;
        explain_result(&mut question, query, most)
    }

    /// The next conflict to decide, and how much is left. `skipped` has the names of some to pass over.
    pub(crate) fn review(&self, skipped: &HashSet<String>) -> Result<Review> {
        let query = self
            .query
            .as_ref()
            .map(|query| query.evaluation(&self.tuning));
        review(
            self.question_on_all_rows()?,
            query,
            &self.loaded.knowledge,
            skipped,
        )
    }

    /// Whether the values of a line tell it from others, so that some must be given to explain one.
    pub(super) fn has_several_lines(&self) -> bool {
        match &self.query {
            Some(AskedQuery::Sql { plan, .. }) => !plan.identity.is_empty(),
            _ => self
                .query_columns()
                .is_some_and(|columns| !columns.is_empty()),
        }
    }

    pub(super) fn explain_line(&self, values: &str, most: usize) -> Result<Explanation> {
        let query = self.evaluation()?;
        let wanted = explained_values(values, &self.question().workspace)?;
        let mut question = self.question_on_repairs(Purpose::Derivations(query, &wanted))?;
        match query {
            Evaluation::Plan(plan) => explain_line(&mut question, plan, values, most),
            Evaluation::Rules(_) => explain_answer(&mut question, values),
        }
    }

    /// Why a row, written as a fact, is in all, some or no repairs. Its first values are enough if they tell it apart.
    pub fn explain_row(&self, row: &str) -> Result<Explanation> {
        let (table, values) = explained_row(row, &self.question().workspace)?;
        explain_row(
            &mut self.question_on_repairs(Purpose::Rows(table, &values))?,
            row,
        )
    }

    /// One repair: a preferred one with the fewest changes, as far as a bounded search finds it.
    ///
    /// It follows the decisions and each constraint's action. It is the same on every run, unless the deadline cuts the search short.
    pub fn fix(&self, deadline: Option<Instant>) -> Result<Fix> {
        if self.actions.go_beyond_a_repair() || goes_beyond_a_repair(&self.loaded.constraints) {
            self.require_all_rows()?;
        }
        let question = self.question_on_repairs(Purpose::Fix)?;
        fix(question, &self.loaded, self.actions, None, deadline)
    }

    /// One repair that changes cells and keeps the rows, as far as it can.
    ///
    /// Its result is consistent, no single change can be taken back, and it is the same on every run.
    /// Which cells change is a matter of evidence, which each `CellChange` states.
    pub fn fix_cells(&self, options: &CellOptions) -> Result<Fix> {
        fix(
            self.question_on_all_rows()?,
            &self.loaded,
            self.actions,
            Some(options),
            None,
        )
    }

    /// Whether the rows of `Inputs::repaired` are a repair that the preferences keep.
    pub fn verify(&self) -> Result<Verdict> {
        verify(&self.question_on_all_rows()?, self.repaired()?)
    }

    /// Whether those rows keep the promises of [`Run::fix_cells`].
    pub fn verify_cells(&self, options: &CellOptions) -> Result<Verdict> {
        verify_cells(
            &self.question_on_all_rows()?,
            self.repaired()?,
            options,
            Some(&self.loaded),
        )
    }

    /// The keys, foreign keys, dependencies and not-nulls that nearly hold and are not declared, the best first.
    ///
    /// Those without a `doubt` are safe to repair cells by.
    pub fn suggest(&self) -> Result<Vec<Suggestion>> {
        self.require_all_rows()?;
        suggest(
            self.question_for(Purpose::Violations)?.0,
            &self.loaded.catalog,
        )
    }

    /// The constraints in force, and the suggestions without a doubt, in the words of a database or of dbt.
    ///
    /// Those that a schema in the target's own dialect states are not repeated.
    pub fn export(&self, target: ExportTarget, suggestions: &[Suggestion]) -> Result<Export> {
        let mut constraints = self.loaded.stated_constraints();
        let mut catalog = self.loaded.catalog.clone();
        let safe = suggestions.iter().filter(|own| own.doubt.is_none());
        let statements = Vec::from_iter(safe.map(|own| own.statement.as_str()));
        if !statements.is_empty() {
            let others = std::iter::empty();
            constraints.extend(lower_suggestions(&statements, others, &mut catalog)?);
        }
        let workspace = self.question().about(&catalog.database).workspace;
        export(&constraints, &self.loaded.unchecked, &workspace, target)
    }

    /// A web page that stands alone, with the violations, a repair and the query's answers.
    pub fn report(&self, deadline: Option<Instant>) -> Result<String> {
        let question = self.question_on_repairs(Purpose::Fix)?;
        // The page needs the rows of the check and of the fix to have the same numbers.
        let check = if self.loaded.remote.is_none() {
            self.check()?
        } else {
            check(question.afresh())?
        };
        let mut fix = Fix::new(question, Arc::clone(&self.loaded.files), deadline)?;
        let answers = match &self.query {
            Some(query) => Some((query.text(), self.compare()?)),
            None => None,
        };
        // The page is whole without a repair of cells, which some preferences rule out.
        let of_cells = match (self.loaded.remote.is_none() && is_quick_to_mend(&check))
            .then(|| self.fix_cells(&CellOptions::default()))
            .transpose()
        {
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            other => other.ok().flatten(),
        };
        report_page(
            &check,
            &mut fix,
            of_cells.as_ref().and_then(Fix::cell_changes),
            answers,
            &self.loaded.unchecked,
        )
    }

    /// The repair program Π(D,IC), with the query if there is one.
    pub fn compile(&self, options: &CompileOptions) -> Result<Program> {
        self.rules_for("`compile`")?;
        if options.no_facts
            && matches!(
                self.query,
                Some(AskedQuery::Sql {
                    rest_on_rows: true,
                    ..
                })
            )
        {
            let cause = message![
                Setting::NoFacts,
                ": the rules of this query depend on the data, since its database converts or collates values"
            ];
            return Err(Diagnostic::error(cause).into());
        }
        let question = self.question_on_all_rows()?;
        let demands = demands_of_priorities(&question)?;
        compile_program(question, &demands, options)
    }

    /// Grounds the very text that [`Run::compile`] gives, with the further rules in these `.lp` files.
    ///
    /// The dialect must be clingo's. If there is no query, the rules may define `ans` themselves.
    pub fn stable_models(
        &self,
        options: &CompileOptions,
        rule_files: &[PathBuf],
    ) -> Result<StableModels> {
        if options.dialect != Dialect::Clingo {
            let error = Diagnostic::error(message![Setting::Dialect, ": only clingo is linked in"]);
            return Err(error
                .with_hint("`compile` writes the program for another solver")
                .into());
        }
        let mut rules = Vec::new();
        for path in rule_files {
            rules.push(self.read_text(path)?);
        }
        let program = self.compile(options)?;
        let question = self.question();
        StableModels::new(
            &program,
            question.query.as_deref(),
            &rules,
            question.workspace.context,
        )
    }

    fn read_text(&self, path: &Path) -> Result<Arc<Source>, Diagnostic> {
        let mut diagnostics = Diagnostics::default();
        let source = read_source(
            &InputFile::new(path, InputFormat::Ic),
            &self.loaded.files.reading,
            &mut diagnostics,
        )?;
        self.announce(&diagnostics.finish().unwrap_or_default());
        Ok(source)
    }

    /// Tells those who listen to the monitor.
    pub(super) fn announce(&self, notices: &[Diagnostic]) {
        for notice in notices {
            self.tuning.monitor.announce(Announcement::Notice(notice));
        }
    }

    /// Reads what a solver printed for the program that these options give. Messages call it `name`.
    ///
    /// `certainty` says which answers to take from it, if there is a query.
    pub fn decode(
        &self,
        options: &CompileOptions,
        certainty: Certainty,
        name: &str,
        output: &[u8],
    ) -> Result<Decoded> {
        self.rules_for("`decode`")?;
        let mut question = self.question_on_all_rows()?;
        let conflicts = allowed_conflicts(&mut question)?;
        decode_output(&mut question, &conflicts, options, certainty, name, output)
    }

    /// Classifies the constraints, the query, and the program that these options give.
    pub fn analyze(&self, options: &CompileOptions) -> Result<Analysis> {
        self.require_all_rows()?;
        analyze_constraints(self.question(), self.query.is_some(), options)
    }

    /// Each question gets a workspace of its own, so that none sees what another has added.
    pub(super) fn question(&self) -> Question {
        Question {
            workspace: Workspace::new(
                &self.database,
                Arc::new(MemoryEngine),
                RunContext::new(self.tuning.clone(), self.cancellation.clone()),
            ),
            constraints: Arc::clone(&self.loaded.constraints),
            unchecked: Arc::clone(&self.loaded.unchecked),
            query: self
                .query
                .as_ref()
                .and_then(|query| query.rules().ok().cloned()),
            preferences: Arc::clone(&self.preferences),
            read_for_values: None,
        }
    }

    fn repaired(&self) -> Result<&Database> {
        self.loaded
            .repaired
            .as_ref()
            .ok_or_else(|| Diagnostic::error("no repaired rows were loaded").into())
    }

    /// The question on all rows or, if they stay in a database, on those that the purpose needs.
    pub(super) fn question_for(&self, purpose: Purpose) -> Result<(Question, Option<SafeAnswers>)> {
        if self.doubts_values
            && let Purpose::Answers(query, _)
            | Purpose::Derivations(query, _)
            | Purpose::Doubt(query) = purpose
        {
            self.require_local_rows()?;
            let mut question = self.question();
            question.read_for_values = Some(query.columns_read(self.database.relations.len()));
            return Ok((question, None));
        }
        match &self.loaded.remote {
            Some(remote) => self.remote_question(remote, purpose),
            None if matches!(purpose, Purpose::Violations) => {
                let constraints = Arc::clone(&self.loaded.checked);
                Ok((
                    Question {
                        constraints,
                        ..self.question()
                    },
                    None,
                ))
            }
            None => Ok((self.question(), None)),
        }
    }

    fn question_on_repairs(&self, purpose: Purpose) -> Result<Question> {
        self.require_all_columns()?;
        self.require_all_constraints()?;
        Ok(self.question_for(purpose)?.0)
    }

    fn question_on_all_rows(&self) -> Result<Question> {
        self.require_all_rows()?;
        self.question_on_repairs(Purpose::Repairs)
    }

    pub(super) fn require_all_rows(&self) -> Result<()> {
        self.require_local_rows()?;
        self.require_all_columns()
    }

    fn require_local_rows(&self) -> Result<()> {
        if self.loaded.remote.is_some() {
            return Err(Diagnostic::error(
                "this needs all rows, and they were left in their database",
            )
            .into());
        }
        Ok(())
    }

    pub(super) fn require_all_columns(&self) -> Result<()> {
        if self.database.is_projected {
            return Err(Diagnostic::error("the dataset was loaded for answers only").into());
        }
        Ok(())
    }

    /// Repairs under some of the constraints are not repairs, so they are given only on request.
    pub(super) fn require_all_constraints(&self) -> Result<()> {
        if self.loaded.unchecked.is_empty() || self.loaded.files.reading.skip_unsupported {
            return Ok(());
        }
        let error = Diagnostic::error(format!(
            "the result would ignore `{}`",
            self.loaded.unchecked.join("`, `")
        ));
        Err(Error::from(error.with_hint(message![
            "pass ",
            Setting::SkipUnsupported,
            " to go on all the same"
        ])))
    }

    /// The query as rules, if there is one. The error names the part of it that has none.
    pub(super) fn rules_for(&self, asker: impl Into<Message>) -> Result<Option<&Query>> {
        let hint = message![
            asker,
            " takes only a query whose answers are a set of matches; `solve` answers this one"
        ];
        match self.query.as_ref().map(AskedQuery::rules) {
            None => Ok(None),
            Some(Ok(rules)) => Ok(Some(rules)),
            Some(Err(obstacle)) => Err(obstacle.0.clone().with_hint(hint).into()),
        }
    }

    pub(super) fn evaluation(&self) -> Result<Evaluation<'_>> {
        Ok(self
            .query
            .as_ref()
            .ok_or_else(no_query)?
            .evaluation(&self.tuning))
    }
}

pub(super) fn no_query() -> Diagnostic {
    Diagnostic::error("there is no query").with_hint(message!["give one with ", Setting::Query])
}

/// What a question must see of the rows.
#[derive(Clone, Copy)]
pub(super) enum Purpose<'a> {
    Violations,
    Repairs,
    /// The repairs, and the size of each relation.
    Fix,
    /// The flag says whether only certain or possible answers are wanted, for which some columns are enough.
    Answers(Evaluation<'a>, bool),
    /// The repairs, and all ways to derive the answer with these values.
    Derivations(Evaluation<'a>, &'a [Value]),
    /// The repairs, and all that decides which lines are in doubt.
    Doubt(Evaluation<'a>),
    /// The repairs, and the rows of a relation that start with these values.
    Rows(TableId, &'a [Value]),
}
