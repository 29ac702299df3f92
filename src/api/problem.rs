//! A loaded problem, and the questions that can be put to it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use hashbrown::HashSet;

use crate::asp::{Analysis, CompileOptions, Decoded, Program, analyze_constraints, compile_program, decode_output};
use crate::clean::{Explanation, Fix, explain_answer, explain_row};
use crate::engine::{MemoryEngine, Workspace};
use crate::formats::InputFiles;
use crate::ir::{
    Answers, Certainty, Constraint, Database, Diagnostic, Error, Number, Query, Relation, Result, Row, RunContext,
    Schema, Tuning, Value,
};
use crate::present::{ReportedAnswers, report_page};
use crate::repair::{Check, Preferences, Question, ResolvedPreferences, check};
use crate::solve::{self, Repairs, Share, allowed_conflicts, preferred_conflicts};

/// Data, constraints and perhaps a query, all checked. [`Inputs`](crate::Inputs) loads one.
pub struct Problem {
    pub(super) database: Database,
    pub(super) constraints: Arc<[Constraint]>,
    pub(super) query: Option<Arc<Query>>,
    pub(super) unchecked: Arc<[String]>,
    pub(super) preferences: Arc<ResolvedPreferences>,
    pub(super) files: Arc<InputFiles>,
    pub(super) paths: Vec<PathBuf>,
    pub(super) notices: Vec<Diagnostic>,
    pub(super) tuning: Tuning,
}

impl Problem {
    /// What the user should know about how the inputs were read.
    pub fn notices(&self) -> &[Diagnostic] {
        &self.notices
    }

    /// The constraints of a schema that cannot be honoured exactly. No result says anything of them.
    pub fn unchecked(&self) -> Vec<&str> {
        self.unchecked.iter().map(String::as_str).collect()
    }

    /// Every file that was read, so that a caller can keep from writing over one.
    pub fn files(&self) -> &[PathBuf] {
        &self.paths
    }

    /// The names of the query's columns, if there is a query.
    pub fn query_columns(&self) -> Option<&[String]> {
        self.query.as_ref().map(|query| &query.columns[..])
    }

    /// The relations, in the order in which they were met.
    pub fn relations(&self) -> Vec<Schema> {
        self.database.relations.iter().map(Relation::schema).collect()
    }

    /// All rows of all relations, sorted.
    pub fn rows(&self) -> Vec<Row> {
        let workspace = Workspace::new(&self.database, Arc::new(MemoryEngine), RunContext::default());
        workspace.sorted_rows(workspace.given_rows())
    }

    /// Narrows the repairs for every later question.
    pub fn prefer(&mut self, preferences: &Preferences) -> Result<()> {
        self.require_all_columns()?;
        self.preferences = Arc::new(ResolvedPreferences::new(preferences, &self.database.clone())?);
        Ok(())
    }

    /// Finds the violations.
    pub fn check(&mut self) -> Result<Check<'_>> {
        self.require_all_columns()?;
        check(self.question())
    }

    /// Lists the repairs lazily.
    pub fn repairs(&mut self) -> Result<Repairs<'_>> {
        let mut question = self.question_on_repairs()?;
        Repairs::new(preferred_conflicts(&mut question)?, question.workspace)
    }

    /// The exact number of repairs.
    pub fn count(&mut self) -> Result<Number> {
        let mut question = self.question_on_repairs()?;
        solve::count(&preferred_conflicts(&mut question)?, &question.workspace)
    }

    /// The certain or the possible answers to the query.
    ///
    /// With aggregates, they are the certain groups, with the least and the greatest value of each aggregate.
    pub fn answers(&mut self, certainty: Certainty) -> Result<Answers> {
        if certainty == Certainty::Possible {
            self.query_without_aggregate("--possible")?;
        }
        self.answers_to(self.query.as_ref().ok_or_else(no_query)?, certainty)
    }

    /// The possible answers, and for each the fraction of the repairs that give it.
    pub fn shares(&mut self) -> Result<(Answers, Vec<Share>)> {
        let query = self.query_without_aggregate("--share")?;
        let mut question = self.question_on_repairs()?;
        solve::shares(query, &preferred_conflicts(&mut question)?, &mut question.workspace)
    }

    /// Why an answer is certain, only possible, or neither. Its values are apart by commas; a text may be in quotes.
    pub fn explain_answer(&mut self, values: &str) -> Result<Explanation> {
        self.query_without_aggregate("explain")?;
        explain_answer(&mut self.question_on_repairs()?, values)
    }

    /// Why a row, written as a fact, is in all, some or no repairs. Its first values are enough if they tell it apart.
    pub fn explain_row(&mut self, row: &str) -> Result<Explanation> {
        explain_row(&mut self.question_on_repairs()?, row)
    }

    /// One repair: a preferred one with the fewest changes, as far as a bounded search finds it.
    ///
    /// It is the same on every run, unless the deadline cuts the search short.
    pub fn fix(&mut self, deadline: Option<Instant>) -> Result<Fix<'_>> {
        Fix::new(self.question_on_repairs()?, Arc::clone(&self.files), deadline)
    }

    /// A web page that stands alone, with the violations, a repair and the query's answers.
    pub fn report(&mut self, deadline: Option<Instant>) -> Result<String> {
        self.require_all_columns()?;
        let check = check(self.question())?;
        let mut fix = Fix::new(self.question_on_repairs()?, Arc::clone(&self.files), deadline)?;
        let answers = self.query.as_deref().map(|query| self.reported_answers(query)).transpose()?;
        report_page(&check, &mut fix, answers, &self.unchecked)
    }

    /// The repair program Π(D,IC), with the query if there is one.
    pub fn compile(&mut self, options: &CompileOptions) -> Result<Program<'_>> {
        compile_program(self.question_on_repairs()?, options)
    }

    /// Reads what a solver printed for the program that these options give. Messages call it `name`.
    ///
    /// `certainty` says which answers to take from it, if there is a query.
    pub fn decode(
        &mut self,
        options: &CompileOptions,
        certainty: Certainty,
        name: &str,
        output: &[u8],
    ) -> Result<Decoded> {
        if self.query.is_some() {
            self.query_without_aggregate("decode")?;
        }
        let find_conflicts = |question: &mut Question| {
            self.require_all_columns()?;
            self.require_all_constraints()?;
            allowed_conflicts(question)
        };
        decode_output(&mut self.question(), &find_conflicts, options, certainty, name, output)
    }

    /// Classifies the constraints, and the program that these options give.
    pub fn analyze(&mut self, options: &CompileOptions) -> Result<Analysis> {
        self.require_all_columns()?;
        analyze_constraints(self.question(), options)
    }

    /// A fresh workspace, so that no question sees what another has added.
    fn question(&self) -> Question {
        Question {
            workspace: Workspace::new(
                &self.database,
                Arc::new(MemoryEngine),
                RunContext::new(self.tuning.clone(), None),
            ),
            constraints: Arc::clone(&self.constraints),
            unchecked: Arc::clone(&self.unchecked),
            query: self.query.clone(),
            preferences: Arc::clone(&self.preferences),
        }
    }

    fn question_on_repairs(&self) -> Result<Question> {
        self.require_all_columns()?;
        self.require_all_constraints()?;
        Ok(self.question())
    }

    fn require_all_columns(&self) -> Result<()> {
        if self.database.is_projected {
            return Err(Diagnostic::error("the problem was loaded for answers only").into());
        }
        Ok(())
    }

    /// Repairs under some of the constraints are not repairs, so they are given only on request.
    fn require_all_constraints(&self) -> Result<()> {
        if self.unchecked.is_empty() || self.files.reading.skip_unsupported {
            return Ok(());
        }
        let error = Diagnostic::error(format!("the result would ignore `{}`", self.unchecked().join("`, `")));
        Err(Error::from(error.hint("pass --skip-unsupported to go on all the same")))
    }

    fn query_without_aggregate(&self, asker: &str) -> Result<&Query> {
        let query = self.query.as_ref().ok_or_else(no_query)?;
        if query.grouping.is_some() {
            let error = Diagnostic::error(format!("{asker} does not take an aggregate"));
            return Err(error.hint("`solve` gives its range for each certain group").into());
        }
        Ok(query)
    }

    fn answers_to(&self, query: &Query, certainty: Certainty) -> Result<Answers> {
        self.require_all_constraints()?;
        let mut question = self.question();
        let conflicts = preferred_conflicts(&mut question)?;
        match &query.grouping {
            Some(grouping) => solve::ranges(query, grouping, &conflicts, &mut question.workspace),
            None => solve::answers(query, certainty, &conflicts, &mut question.workspace),
        }
    }

    fn reported_answers<'a>(&self, query: &'a Query) -> Result<ReportedAnswers<'a>> {
        let mut certain;
        let mut doubtful = None;
        if query.grouping.is_some() {
            certain = self.answers_to(query, Certainty::Certain)?.rows;
        } else {
            // A LIMIT would hide certain answers, which would then pass for doubtful.
            let mut uncut = query.clone();
            uncut.listing.offset = 0;
            uncut.listing.limit = None;
            certain = self.answers_to(&uncut, Certainty::Certain)?.rows;
            let mut possible = self.answers_to(&uncut, Certainty::Possible)?.rows;
            let is_certain: HashSet<&Vec<Value>> = certain.iter().collect();
            possible.retain(|row| !is_certain.contains(row));
            drop(is_certain);
            doubtful = Some(possible);
            query.listing.apply(&mut certain, Vec::as_slice);
        }
        Ok(ReportedAnswers { query, certain, doubtful })
    }
}

fn no_query() -> Diagnostic {
    Diagnostic::error("there is no query").hint("give one with -q")
}
