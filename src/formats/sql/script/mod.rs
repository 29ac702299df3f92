//! Changes to rows as one SQL transaction, which is rolled back unless it does just what it lists.
//!
//! A script puts the rows that it is about into temporary tables, finds them with one join, and
//! changes them with one statement for each step. So it needs no index to take linear time.

mod mysql;
mod plan;
mod postgres;
mod sqlite;
mod stages;

use self::plan::comment;
use self::stages::Stages;
use super::SqlWriter;
use crate::base::Result;
use crate::value::SqlDialect;

pub(crate) use self::plan::{Copies, RowAction, RowChange, ScriptPlan, TableTotal};

/// MySQL shows a message only up to a comma.
const CHANGED: &str = "the rows are not as repairc read them: nothing was changed";
const SIDE_EFFECT: &str = "a trigger or an action changes more than is listed: nothing was changed";

impl SqlWriter<'_> {
    pub fn transaction(self, comments: &[String], plan: &ScriptPlan) -> Result<String> {
        let comments: String = comments.iter().map(|line| comment(line)).collect();
        let stages = Stages::of(plan, self);
        let script = match self.dialect {
            SqlDialect::Postgres => self.for_postgres(plan, &stages),
            SqlDialect::MySql => self.for_mysql(plan, &stages),
            _ => self.for_sqlite(plan, &stages),
        };
        Ok(comments + &script?)
    }

    /// The conditions that each table has the number of rows that `count` picks.
    fn totals(
        self,
        plan: &ScriptPlan,
        count: impl Fn(&TableTotal) -> Option<usize>,
    ) -> Vec<String> {
        let mut conditions = Vec::new();
        for total in &plan.totals {
            if let Some(count) = count(total) {
                let table = self.own_rows(total.table);
                conditions.push(format!("(SELECT count(*) FROM {table}) = {count}"));
            }
        }
        conditions
    }
}

/// The text of a script without `IF`. It notes each condition that must hold, and counts them at its end.
struct NotingScript {
    text: String,
    conditions: usize,
    /// Makes the statement that notes a condition.
    note: fn(&str) -> String,
}

impl NotingScript {
    fn new(note: fn(&str) -> String) -> Self {
        Self {
            text: String::new(),
            conditions: 0,
            note,
        }
    }

    fn run(&mut self, statement: impl AsRef<str>) {
        self.text.extend([statement.as_ref(), ";\n"]);
    }

    fn expect(&mut self, condition: impl AsRef<str>) {
        self.conditions += 1;
        self.run((self.note)(condition.as_ref()));
    }
}
