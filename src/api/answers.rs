//! The answers to a run's query.

use std::collections::BTreeMap;

use rayon::slice::ParallelSliceMut;

use super::Run;
use super::run::{Purpose, no_query};
use crate::base::{Diagnostic, Result, Setting, Shortcut, message};
use crate::database::SafeAnswers;
use crate::engine::Dependency;
use crate::ir::{Answers, Certainty, Constraint, Evaluation};
use crate::load::relevant_constraints;
use crate::repair::{Conflicts, Question, without_outranked_rows};
use crate::solve;
use crate::solve::{Share, preferred_conflicts};
use crate::symbolic::{sql_answers, sql_comparison};
use crate::value::Value;

impl Run {
    /// The certain or the possible answers to the query.
    ///
    /// A selected value that holds an aggregate gives two columns: its least and its greatest value
    /// over the repairs that have the line.
    pub fn answers(&self, certainty: Certainty) -> Result<Answers> {
        self.answers_to(self.evaluation()?, certainty)
    }

    /// Every line that a repair or the data as it is given has.
    ///
    /// Each range has a third column with the given value, and a last column says whether the line is
    /// `certain`, `possible` or `neither`. What a line lacks is null.
    pub fn compare(&self) -> Result<Answers> {
        let query = self.evaluation()?;
        let (mut question, safe) = self.question_for_answers(query)?;
        let elsewhere = fetched(safe, &question)?;
        let conflicts = preferred_conflicts(&mut question)?;
        let Question {
            constraints,
            workspace,
            ..
        } = &mut question;
        let mut answers = match query {
            Evaluation::Plan(plan) => sql_comparison(plan, &conflicts, constraints, workspace)?,
            Evaluation::Rules(rules) => {
                solve::comparison(rules, (&conflicts, constraints), elsewhere, workspace)?
            }
        };
        answers.costly_dependency = costly_dependency(query, &conflicts, &question);
        Ok(answers)
    }

    /// The possible answers, and for each the fraction of the repairs that give it.
    pub fn shares(&self) -> Result<(Answers, Vec<Share>)> {
        if self.doubts_values {
            let cause = message![
                Setting::Shares,
                " counts repairs of whole rows, and not those of ",
                Setting::Cells
            ];
            return Err(Diagnostic::error(cause).into());
        }
        let query = self.rules_for(Setting::Shares)?.ok_or_else(no_query)?;
        self.require_all_columns()?;
        self.require_all_constraints()?;
        let (mut question, safe) =
            self.question_for(Purpose::Answers(Evaluation::Rules(query), false))?;
        let conflicts = preferred_conflicts(&mut question)?;
        let Some(safe) = safe else {
            return solve::shares(query, &conflicts, &mut question.workspace);
        };
        let (mut answers, shares) =
            solve::shares(&query.unlisted(), &conflicts, &mut question.workspace)?;
        let mut lines = BTreeMap::from_iter(answers.rows.into_iter().zip(shares));
        lines.extend(
            safe.fetch(&question.workspace.context)?
                .into_iter()
                .map(|row| (row, Share::whole())),
        );
        let mut lines = Vec::from_iter(lines);
        query.listing.apply(&mut lines, |(values, _)| values);
        let shares;
        (answers.rows, shares) = lines.into_iter().unzip();
        Ok((answers, shares))
    }

    fn answers_to(&self, query: Evaluation, certainty: Certainty) -> Result<Answers> {
        let (mut question, safe) = self.question_for_answers(query)?;
        let elsewhere = fetched(safe, &question)?;
        if matches!(query, Evaluation::Rules(_)) && self.loaded.remote.is_none() {
            question = without_outranked_rows(question);
        }
        self.answers_in_memory(question, query, certainty, elsewhere)
    }

    /// The question, and the statement for the answers that a database's safe rows give.
    pub(super) fn question_for_answers(
        &self,
        query: Evaluation,
    ) -> Result<(Question, Option<SafeAnswers>)> {
        self.require_all_constraints()?;
        let (mut question, safe) = self.question_for(Purpose::Answers(query, true))?;
        if let Evaluation::Rules(rules) = query
            && self.tuning.takes(Shortcut::Columns)
            && self.preferences.keeps_all()
            && self.require_all_rows().is_ok()
        {
            question.constraints = relevant_constraints(&self.loaded, rules).into();
        }
        Ok((question, safe))
    }

    pub(super) fn answers_in_memory(
        &self,
        mut question: Question,
        query: Evaluation,
        certainty: Certainty,
        elsewhere: Vec<Vec<Value>>,
    ) -> Result<Answers> {
        let conflicts = match query {
            Evaluation::Plan(_) => preferred_conflicts(&mut question)?,
            Evaluation::Rules(_) => solve::conflicts_for_answers(&mut question, certainty)?,
        };
        let Question {
            constraints,
            workspace,
            ..
        } = &mut question;
        let mut answers = match query {
            Evaluation::Plan(plan) => {
                sql_answers(plan, certainty, &conflicts, constraints, workspace)?
            }
            Evaluation::Rules(rules) => solve::answers(
                rules,
                certainty,
                (&conflicts, constraints),
                elsewhere,
                workspace,
            )?,
        };
        answers.costly_dependency = costly_dependency(query, &conflicts, &question);
        Ok(answers)
    }
}

/// The sorted answers that a database's safe rows give.
fn fetched(safe: Option<SafeAnswers>, question: &Question) -> Result<Vec<Vec<Value>>> {
    let mut rows = safe.map_or(Ok(Vec::new()), |safe| {
        safe.fetch(&question.workspace.context)
    })?;
    rows.par_sort_unstable();
    Ok(rows)
}

/// A dependency for which repairs delete rows that the query reads.
fn costly_dependency(
    query: Evaluation,
    conflicts: &Conflicts,
    question: &Question,
) -> Option<String> {
    if question.read_for_values.is_some() {
        return None;
    }
    let read = query.columns_read(question.workspace.relations.len());
    let is_costly = |constraint: &&Constraint| {
        let mut stated = constraint.rules.iter().filter_map(Dependency::stated_by);
        stated.any(|own| own.dependent.is_some() && read.contains_key(&own.table))
    };
    let mut broken = conflicts
        .causes()
        .into_iter()
        .map(|cause| &question.constraints[cause]);
    Some(broken.find(is_costly)?.name().into())
}
