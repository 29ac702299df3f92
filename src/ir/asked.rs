//! The query that was asked, in the forms that can answer it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::lineage::value_origins;
use super::{Atom, Condition, Database, Query, SqlQuery, TableId, ValueOrigin};
use crate::base::{Diagnostic, Result, Shortcut, Tuning};

#[derive(Clone)]
pub(crate) enum AskedQuery {
    Datalog(Arc<Query>),
    /// The plan can answer any query. Rules answer fastest, and only they can be compiled.
    Sql {
        plan: Arc<SqlQuery>,
        rules: Result<Arc<Query>, Obstacle>,
        /// Whether the rules would be others on other rows.
        rest_on_rows: bool,
    },
}

/// The form in which a query is answered.
#[derive(Clone, Copy)]
pub(crate) enum Evaluation<'a> {
    Rules(&'a Query),
    Plan(&'a SqlQuery),
}

impl Evaluation<'_> {
    /// Each relation whose rows the query reads, with the columns on which its result can hang.
    pub fn columns_read(self, relations: usize) -> BTreeMap<TableId, BTreeSet<usize>> {
        let rules = match self {
            Self::Plan(plan) => return plan.columns_read(),
            Self::Rules(query) => query.rules(),
        };
        let mut read = BTreeMap::<TableId, BTreeSet<usize>>::new();
        for rule in rules {
            let mut uses = rule.body.occurrences();
            let in_atoms = rule.negated.iter().chain([&rule.head]).flat_map(Atom::vars);
            for var in in_atoms.chain(rule.body.conditions.iter().flat_map(Condition::vars)) {
                uses[var] += 1;
            }
            for atom in rule.body.atoms.iter().filter(|atom| atom.table < relations) {
                let is_read =
                    |column: &usize| atom.terms[*column].as_var().is_none_or(|var| uses[var] > 1);
                read.entry(atom.table)
                    .or_default()
                    .extend((0..atom.terms.len()).filter(is_read));
            }
        }
        read
    }
}

impl AskedQuery {
    pub fn rules(&self) -> Result<&Arc<Query>, &Obstacle> {
        match self {
            Self::Datalog(rules) => Ok(rules),
            Self::Sql { rules, .. } => rules.as_ref(),
        }
    }

    pub fn evaluation(&self, tuning: &Tuning) -> Evaluation<'_> {
        match self {
            Self::Datalog(rules) => Evaluation::Rules(rules),
            Self::Sql {
                rules: Ok(rules), ..
            } if tuning.takes(Shortcut::Rules) => Evaluation::Rules(rules),
            Self::Sql { plan, .. } => Evaluation::Plan(plan),
        }
    }

    /// For each column of the answers.
    pub fn value_origins(&self, database: &Database) -> Vec<ValueOrigin> {
        match self {
            Self::Datalog(rules) => value_origins(rules, database),
            Self::Sql { plan, .. } => plan.value_origins(),
        }
    }

    pub fn columns(&self) -> &[String] {
        match self {
            Self::Datalog(rules) => &rules.columns,
            Self::Sql { plan, .. } => &plan.columns,
        }
    }

    pub fn text(&self) -> &str {
        match self {
            Self::Datalog(rules) => &rules.text,
            Self::Sql { plan, .. } => &plan.text,
        }
    }

    /// Its plan, and its rules or why it has none.
    pub fn printed(&self, database: &Database) -> String {
        let rules = match self.rules() {
            Ok(rules) => format!("% rules\n{}", rules.printed(database)),
            Err(obstacle) => format!("% {}\n", obstacle.0.message()),
        };
        match self {
            Self::Datalog(_) => rules,
            Self::Sql { plan, .. } => {
                format!("% plan\n{}{rules}", plan.printed(&database.relations))
            }
        }
    }
}

/// What keeps a plan from being rules.
#[derive(Clone)]
pub(crate) struct Obstacle(pub Diagnostic);
