//! The operators of a plan as unions of conjunctions.

use super::conditions::Wanted;
use super::datalog::{Arm, Branch, Defined};
use super::exactness::{Inexact, Meeting};
use super::formula::Formula;
use super::lowering::Lowering;
use super::sources::Source;
use crate::ir::{
    Expr, GroupBy, Join, JoinSource, PlanId, SelectBlock, SetOperation, Slot, SqlExpr, SqlPlan,
};

impl<'a> Lowering<'a> {
    /// The conjunctions whose union the plan is, each with its first `width` values.
    pub fn arms(
        &mut self,
        plan: PlanId,
        width: usize,
        outer: &Branch,
    ) -> Result<Vec<Arm>, Inexact> {
        let mut arms = Vec::new();
        match &self.query.plans[plan] {
            SqlPlan::Select(block) => return self.block(block, width, outer),
            SqlPlan::Values(rows) => {
                for row in rows {
                    arms.push((Branch::default(), self.values(&row[..width])?));
                }
            }
            SqlPlan::Concatenation(parts) => {
                for &part in parts {
                    arms.extend(self.arms(part, width, outer)?);
                }
            }
            SqlPlan::Series { .. } => return Err("a series".into()),
            SqlPlan::Repeat(..) => return Err("INTERSECT ALL or EXCEPT ALL".into()),
            SqlPlan::Top(_) if plan == self.query.result => {
                return Err("ORDER BY with LIMIT or OFFSET".into());
            }
            SqlPlan::Top(_) => return Err("LIMIT in a subquery".into()),
            SqlPlan::Table(_) | SqlPlan::Recursion { .. } | SqlPlan::LatestRound(_) => {
                unreachable!("these are only the sources of a join")
            }
        }
        Ok(arms)
    }

    fn values(&mut self, values: &'a [SqlExpr]) -> Result<Vec<Expr>, Inexact> {
        values.iter().map(|value| self.value(value)).collect()
    }

    fn names(&self, slot: Slot) -> &'a [String] {
        &self.query.column_names[&slot]
    }

    fn block(
        &mut self,
        block: &'a SelectBlock,
        width: usize,
        outer: &Branch,
    ) -> Result<Vec<Arm>, Inexact> {
        if block
            .group
            .as_ref()
            .is_some_and(|group| !group.empty_groups.is_empty())
        {
            return Err("a grand total".into());
        }
        if block.windows.is_some() {
            return Err("a window function".into());
        }
        let set_operation = block.group.as_ref().and_then(|group| group.set_operation);
        // A block that only passes on the rows of one other needs no predicate for them.
        let passed_on = match (&block.join.sources[..], &block.join.conditions[..]) {
            ([source], []) if self.is_unnamed_union(source.plan) => Some(source),
            _ => None,
        };
        let mut arms = match (passed_on, set_operation) {
            (Some(source), Some(operation)) => self.set_operation(source, operation, outer)?,
            (Some(source), None) => self.arms(source.plan, self.names(source.slot).len(), outer)?,
            (None, _) => vec![(self.join(&block.join)?, Vec::new())],
        };
        for (branch, values) in &mut arms {
            if let Some(source) = passed_on {
                self.slots.insert(source.slot, std::mem::take(values));
            }
            if let Some(GroupBy {
                having: Some(having),
                set_operation: None,
                ..
            }) = &block.group
            {
                self.require(having, branch)?;
            }
            *values = self.values(&block.values[..width])?;
        }
        // Answers are a set, so groups without aggregates only have to keep different cells apart.
        if let Some(group) = &block.group {
            if group.keys.is_empty() {
                return Err("an aggregate".into());
            }
            for key in &group.keys {
                self.require_plain_cells(&self.tracer.of_value(key), false)?;
            }
        }
        Ok(arms)
    }

    fn is_unnamed_union(&self, plan: PlanId) -> bool {
        matches!(
            self.query.plans[plan],
            SqlPlan::Select(_) | SqlPlan::Concatenation(_)
        ) && !self.query.plan_names.contains_key(&plan)
    }

    /// Fails unless the values are grouped, or sorted, as their cells are.
    pub fn require_plain_cells(
        &mut self,
        sources: &[Source<'a>],
        is_order: bool,
    ) -> Result<(), Inexact> {
        match self
            .exactness
            .ranks([sources; 2], Meeting::Collected { is_order })?
        {
            None => Ok(()),
            Some(_) if is_order => Err("an order that is not that of the stored values".into()),
            Some(_) => Err("a grouping that takes different stored values for equal".into()),
        }
    }

    /// The rows of the left side that the right side has, or lacks.
    fn set_operation(
        &mut self,
        both: &JoinSource,
        operation: SetOperation,
        outer: &Branch,
    ) -> Result<Vec<Arm>, Inexact> {
        let sides = self.query.plans[both.plan].inputs();
        let width = self.names(both.slot).len();
        let mut arms = self.arms(sides[0], width, outer)?;
        let mark = self.datalog.mark();
        let others = self.arms(sides[1], width, outer)?;
        let other = self.datalog.define("other", others, mark, outer);
        for (branch, values) in &mut arms {
            let terms: Vec<_> = values
                .iter()
                .map(|value| self.datalog.term(value.clone(), branch))
                .collect();
            let test = Formula::of_atom(other.atom(terms), operation == SetOperation::Intersect);
            self.datalog.attach(test, branch);
        }
        Ok(arms)
    }

    pub fn require(&mut self, condition: &'a SqlExpr, branch: &mut Branch) -> Result<(), Inexact> {
        let formula = self.condition(condition, Wanted::exactly(true), branch)?;
        self.datalog.attach(formula, branch);
        Ok(())
    }

    /// A source comes after those that it reads, and a condition as soon as it can.
    fn join(&mut self, join: &'a Join) -> Result<Branch, Inexact> {
        let mut branch = Branch::default();
        let mut sources: Vec<&JoinSource> = join.sources.iter().collect();
        let mut conditions: Vec<&SqlExpr> = join.conditions.iter().collect();
        while !sources.is_empty() {
            let is_ready = |source: &&JoinSource| {
                let outer = &self.query.outer_columns[source.plan];
                let mut read = Vec::from_iter(outer.iter().map(|(slot, _)| *slot));
                for condition in source.outer.iter().flatten() {
                    read.extend(self.query.slots_in(condition));
                }
                let mut others = sources.iter().filter(|other| other.slot != source.slot);
                others.all(|other| !read.contains(&other.slot))
            };
            let next = sources
                .iter()
                .position(is_ready)
                .ok_or("this order of outer joins")?;
            let source = sources.remove(next);
            match &source.outer {
                Some(on) => self.left_join(source, on, &mut branch)?,
                None => {
                    let defined = self.predicate(source, &branch)?;
                    self.add_atom(source, &defined, &mut branch);
                }
            }
            // A subquery waits for all joins, since it may take them as the range of its variables.
            let query = self.query;
            let is_ready = |condition: &mut &SqlExpr| {
                let read = query.slots_in(condition);
                !condition.has_subquery()
                    && sources.iter().all(|source| !read.contains(&source.slot))
            };
            for condition in conditions.extract_if(.., is_ready) {
                self.require(condition, &mut branch)?;
            }
        }
        for condition in conditions {
            self.require(condition, &mut branch)?;
        }
        Ok(branch)
    }

    fn add_atom(&mut self, source: &JoinSource, defined: &Defined, branch: &mut Branch) {
        let values = self.datalog.join(defined, self.names(source.slot), branch);
        self.slots.insert(source.slot, values);
    }

    /// The source's matches, or else nulls.
    fn left_join(
        &mut self,
        source: &JoinSource,
        on: &'a [SqlExpr],
        left: &mut Branch,
    ) -> Result<(), Inexact> {
        let mark = self.datalog.mark();
        let defined = self.predicate(source, left)?;
        let mut joined = Branch::default();
        self.add_atom(source, &defined, &mut joined);
        for condition in on {
            self.require(condition, &mut joined)?;
        }
        let values = self.slots[&source.slot].clone();
        let nulls = vec![Expr::NULL; values.len()];
        let padded = self
            .datalog
            .define("left_join", vec![(joined.clone(), values)], mark, left);
        let matched = self
            .datalog
            .define("matched", vec![(joined, Vec::new())], mark, left);
        let unmatched = Branch {
            negated: vec![matched.atom([])],
            ..Branch::default()
        };
        self.datalog.add_rule(&padded, (unmatched, nulls), left);
        self.add_atom(source, &padded, left);
        Ok(())
    }

    /// The relation or the predicate that holds the source's rows.
    fn predicate(&mut self, source: &JoinSource, outer: &Branch) -> Result<Defined, Inexact> {
        let plan = source.plan;
        let width = self.names(source.slot).len();
        if let Some(known) = self.predicates.get(&(plan, width)) {
            return Ok(known.clone());
        }
        let name = self.query.plan_names.get(&plan);
        let name = name.map_or("subquery", String::as_str);
        let is_correlated = !self.query.outer_columns[plan].is_empty();
        let defined = match self.query.plans[plan] {
            SqlPlan::Table(table) => Defined {
                table,
                parameters: Vec::new(),
            },
            SqlPlan::LatestRound(slot) => self.rounds[&slot].clone(),
            SqlPlan::Recursion { .. } if is_correlated => {
                return Err("a recursive query that uses an outer column".into());
            }
            SqlPlan::Recursion {
                slot, start, step, ..
            } => {
                let defined = self.datalog.declare(name, Vec::new(), width);
                self.rounds.insert(slot, defined.clone());
                for part in [start, step] {
                    for arm in self.arms(part, width, outer)? {
                        self.datalog.add_rule(&defined, arm, outer);
                    }
                }
                defined
            }
            _ => {
                let mark = self.datalog.mark();
                let arms = self.arms(plan, width, outer)?;
                self.datalog.define(name, arms, mark, outer)
            }
        };
        if !is_correlated {
            self.predicates.insert((plan, width), defined.clone());
        }
        Ok(defined)
    }
}
