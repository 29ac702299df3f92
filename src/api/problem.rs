//! A loaded problem, and the questions that can be put to it.

use std::path::PathBuf;
use std::time::Instant;

use crate::asp::{Analysis, CompileOptions, Decoded, Program, analyze_constraints, compile_program, decode_output};
use crate::clean::{Explanation, Fix, explain_answer, explain_row};
use crate::formats::InputFile;
use crate::ir::{
    Answers, Certainty, Constraint, ConstraintKind, Database, Diagnostic, Error, Number, Query, Relation, Result, Row,
    RowRef, Schema,
};
use crate::present::report_page;
use crate::repair::{Check, Conflicts, Preferences, ResolvedPreferences, check};
use crate::solve::{self, Repairs, Share};
use crate::syntax::Reading;

/// Data, constraints and perhaps a query, all checked. [`Inputs`](crate::Inputs) loads one.
///
/// Questions take `&mut self` because they build indexes; none changes the data.
pub struct Problem {
    pub(crate) database: Database,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) query: Option<Query>,
    pub(crate) unchecked: Vec<(String, Diagnostic)>,
    pub(crate) reading: Reading,
    pub(crate) preferences: ResolvedPreferences,
    /// The inputs that are no texts, and the names of all.
    pub(crate) inputs: Vec<InputFile>,
    pub(crate) input_names: Vec<String>,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) notices: Vec<Diagnostic>,
}

impl Problem {
    /// What the user should know about how the inputs were read.
    pub fn notices(&self) -> &[Diagnostic] {
        &self.notices
    }

    /// The constraints of a schema that cannot be honoured exactly. No result says anything of them.
    pub fn unchecked(&self) -> Vec<&str> {
        self.unchecked.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// Repairs under some of the constraints are not repairs, so they are given only on request.
    fn require_all_constraints(&self) -> Result<()> {
        if self.unchecked.is_empty() || self.reading.skip_unsupported {
            return Ok(());
        }
        let error = Diagnostic::error(format!("the result would ignore `{}`", self.unchecked().join("`, `")));
        Err(Error::from(error.hint("pass --skip-unsupported to go on all the same")))
    }

    /// Every file that was read, so that a caller can keep from writing over one.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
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
        self.database.sorted_rows(self.database.given_rows())
    }

    /// Narrows the repairs for every later question.
    pub fn prefer(&mut self, preferences: &Preferences) -> Result<()> {
        self.begin("reading")?;
        self.preferences = ResolvedPreferences::new(preferences, &self.database)?;
        Ok(())
    }

    /// Finds the violations.
    pub fn check(&mut self) -> Result<Check<'_>> {
        self.begin("finding violations")?;
        check(&self.constraints, &mut self.database)
    }

    /// Lists the repairs lazily.
    pub fn repairs(&mut self) -> Result<Repairs<'_>> {
        Repairs::new(self.conflicts()?, &self.database)
    }

    /// The exact number of repairs.
    pub fn count(&mut self) -> Result<Number> {
        solve::count(&self.conflicts()?, &self.database)
    }

    /// The certain or the possible answers to the query.
    ///
    /// With aggregates, they are the certain groups, with the least and the greatest value of each aggregate.
    pub fn answers(&mut self, certainty: Certainty) -> Result<Answers> {
        if certainty == Certainty::Possible {
            self.require_plain_query("--possible")?;
        }
        self.database.tuning.monitor.begin("finding conflicts");
        let conflicts = self.conflicts_for_answers()?;
        let query = self.query.as_ref().ok_or_else(no_query)?;
        match &query.grouping {
            Some(grouping) => solve::ranges(query, grouping, &conflicts, &mut self.database),
            None => solve::answers(query, certainty, &conflicts, &mut self.database),
        }
    }

    /// The possible answers, and for each the fraction of the repairs that give it.
    pub fn shares(&mut self) -> Result<(Answers, Vec<Share>)> {
        self.require_plain_query("--share")?;
        let conflicts = self.conflicts()?;
        solve::shares(self.query.as_ref().ok_or_else(no_query)?, &conflicts, &mut self.database)
    }

    /// Why an answer is certain, only possible, or neither. Its values are apart by commas; a text may be in quotes.
    pub fn explain_answer(&mut self, values: &str) -> Result<Explanation> {
        self.require_plain_query("explain")?;
        explain_answer(self, values)
    }

    /// Why a row, written as a fact, is in all, some or no repairs. Its first values are enough if they tell it apart.
    pub fn explain_row(&mut self, row: &str) -> Result<Explanation> {
        explain_row(self, row)
    }

    /// One repair: a preferred one with the fewest changes, as far as a bounded search finds it.
    ///
    /// It is the same on every run, unless the deadline cuts the search short.
    pub fn fix(&mut self, deadline: Option<Instant>) -> Result<Fix<'_>> {
        Fix::new(self, deadline)
    }

    /// A web page that stands alone, with the violations, a repair and the query's answers.
    pub fn report(&mut self, deadline: Option<Instant>) -> Result<String> {
        report_page(self, deadline)
    }

    pub(crate) fn require_plain_query(&self, what: &str) -> Result<()> {
        match self.query.as_ref().ok_or_else(no_query)?.grouping {
            None => Ok(()),
            Some(_) => Err(Diagnostic::error(format!("{what} does not take an aggregate"))
                .hint("`solve` gives its range for each certain group")
                .into()),
        }
    }

    /// The repair program Π(D,IC), with the query if there is one.
    pub fn compile(&mut self, options: &CompileOptions) -> Result<Program<'_>> {
        self.begin("compiling")?;
        self.require_all_constraints()?;
        compile_program(self, options)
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
        decode_output(self, options, certainty, name, output)
    }

    /// Classifies the constraints, and the program that these options give.
    pub fn analyze(&mut self, options: &CompileOptions) -> Result<Analysis> {
        self.begin("compiling")?;
        analyze_constraints(self, options)
    }

    pub(crate) fn allowed_conflicts(&mut self) -> Result<Conflicts> {
        self.begin("finding conflicts")?;
        self.require_all_constraints()?;
        self.preferences.allowed(&self.constraints, &mut self.database)
    }

    fn begin(&mut self, stage: &'static str) -> Result<()> {
        if self.database.is_projected {
            return Err(Diagnostic::error("the problem was loaded for answers only").into());
        }
        self.database.tuning.monitor.begin(stage);
        self.database.reset();
        Ok(())
    }

    pub(crate) fn conflicts(&mut self) -> Result<Conflicts> {
        self.begin("finding conflicts")?;
        self.conflicts_for_answers()
    }

    fn conflicts_for_answers(&mut self) -> Result<Conflicts> {
        self.database.reset();
        self.require_all_constraints()?;
        self.preferences.preferred(&self.constraints, &mut self.database)
    }

    /// The file and line of one of the user's rows or, where it has no line, its key.
    pub(crate) fn origin(&self, row: RowRef) -> Option<String> {
        let (input, line) =
            self.database.is_given(row).then(|| self.database.relations[row.table()].origins.of(row.row))?;
        let key = self.constraints.iter().find_map(|constraint| match &constraint.kind {
            ConstraintKind::Unique { table, columns, .. } if *table == row.table() => Some(columns),
            _ => None,
        });
        let part = |&column: &usize| {
            format!(
                ", {} = {}",
                self.database.relations[row.table()].column_name(column),
                self.database.dictionary.value(self.database.cells(row)[column])
            )
        };
        let place = line.map_or_else(|| key.into_iter().flatten().map(part).collect(), |line| format!(":{line}"));
        Some(format!("{}{place}", self.input_names[input]))
    }
}

fn no_query() -> Diagnostic {
    Diagnostic::error("there is no query").hint("give one with -q")
}
