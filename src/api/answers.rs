//! The answers to a run's query.

use std::collections::BTreeMap;

use hashbrown::HashSet;
use rayon::slice::ParallelSliceMut;

use super::Run;
use super::run::{Purpose, no_query};
use crate::base::{Result, RunContext, Setting, Shortcut};
use crate::database::SafeAnswers;
use crate::ir::{Answers, Certainty, Evaluation};
use crate::load::relevant_constraints;
use crate::present::ReportedAnswers;
use crate::solve;
use crate::solve::{Share, preferred_conflicts};
use crate::symbolic::sql_answers;
use crate::value::Value;

impl Run {
    /// The certain or the possible answers to the query.
    ///
    /// A selected value that holds an aggregate gives two columns: its least and its greatest value
    /// over the repairs that have the line.
    pub fn answers(&self, certainty: Certainty) -> Result<Answers> {
        self.answers_to(self.evaluation()?, certainty)
    }

    /// The possible answers, and for each the fraction of the repairs that give it.
    pub fn shares(&self) -> Result<(Answers, Vec<Share>)> {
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
        let (mut answers, safe) = self.answers_in_two_parts(query, certainty)?;
        if let (Some(safe), Evaluation::Rules(rules)) = (safe, query) {
            answers.rows.extend(safe.fetch(&RunContext::new(
                self.tuning.clone(),
                self.cancellation.clone(),
            ))?);
            answers.rows.par_sort_unstable();
            answers.rows.dedup();
            rules.listing.apply(&mut answers.rows, Vec::as_slice);
        }
        Ok(answers)
    }

    /// The answers that are found in memory, and the statement for those that a database's safe rows give.
    /// If there is such a statement, the query's order and limit are yet to be applied.
    pub(super) fn answers_in_two_parts(
        &self,
        query: Evaluation,
        certainty: Certainty,
    ) -> Result<(Answers, Option<SafeAnswers>)> {
        self.require_all_constraints()?;
        let (mut question, safe) = self.question_for(Purpose::Answers(query, true))?;
        let answers = match query {
            Evaluation::Plan(query) => {
                let conflicts = preferred_conflicts(&mut question)?;
                sql_answers(
                    query,
                    certainty,
                    &conflicts,
                    &question.constraints,
                    &question.workspace,
                )
            }
            Evaluation::Rules(rules) => {
                if self.tuning.takes(Shortcut::Columns)
                    && self.preferences.keeps_all()
                    && self.require_all_rows().is_ok()
                {
                    question.constraints = relevant_constraints(&self.loaded, rules).into();
                }
                let conflicts = solve::conflicts_for_answers(&mut question, certainty)?;
                let unlisted = safe.as_ref().map(|_| rules.unlisted());
                solve::answers(
                    unlisted.as_ref().unwrap_or(rules),
                    certainty,
                    &conflicts,
                    &mut question.workspace,
                )
            }
        }?;
        Ok((answers, safe))
    }

    pub(super) fn reported_answers(&self) -> Result<ReportedAnswers> {
        // A LIMIT that only shortens the listing would hide certain answers, which would then pass for doubtful.
        let mut uncut = self.query.clone().ok_or_else(no_query)?;
        let listing = uncut.take_limit();
        let (text, has_ranges) = (uncut.text().into(), uncut.has_ranges());
        let uncut = uncut.evaluation(&self.tuning);
        let Answers {
            columns,
            rows: mut certain,
            ..
        } = self.answers_to(uncut, Certainty::Certain)?;
        let mut doubtful = (!has_ranges)
            .then(|| self.answers_to(uncut, Certainty::Possible))
            .transpose()?
            .map(|possible| possible.rows);
        let is_certain: HashSet<&Vec<Value>> = certain.iter().collect();
        if let Some(rows) = &mut doubtful {
            rows.retain(|row| !is_certain.contains(row));
        }
        drop(is_certain);
        listing.apply(&mut certain, Vec::as_slice);
        Ok(ReportedAnswers {
            text,
            columns,
            certain,
            doubtful,
        })
    }
}
