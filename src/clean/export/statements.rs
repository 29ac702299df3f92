//! The statements that make a database enforce constraints on the tables that it has.

use indexmap::IndexSet;
use itertools::Itertools;
use sha2::{Digest, Sha256};

use super::comment;
use super::condition::RowDemand;
use super::shape::{Columns, Shape, shapes_of};
use crate::base::Result;
use crate::engine::Workspace;
use crate::formats::SqlWriter;
use crate::ir::{Constraint, Database, Rule, Severity, TableId};
use crate::value::SqlDialect;

const HAS_NAMES: &str = "`script` has refused a relation without names for its columns";

struct Script<'a> {
    writer: SqlWriter<'a>,
    database: &'a Database,
    /// The keys that the database has or gets, with their columns in order.
    keys: Vec<Columns>,
}

pub(super) fn script(
    constraints: &[Constraint],
    workspace: &Workspace,
    dialect: SqlDialect,
    left_out: &mut Vec<(String, String)>,
) -> Result<String> {
    let mut script = Script {
        writer: SqlWriter {
            lookup: workspace,
            dialect,
        },
        database: &workspace.loaded,
        keys: Vec::new(),
    };
    let mut text = String::new();
    let mut written = IndexSet::new();
    // A foreign key needs the key of its parent to be there.
    for constraint in constraints.iter().sorted_by_key(|own| !own.is_key()) {
        let atoms = constraint.rules.iter().flat_map(Rule::atoms);
        for table in atoms.map(|atom| atom.table).chain(constraint.tables()) {
            script.writer.columns(table)?;
        }
        let statements = script.statements(constraint);
        if constraint.schema_dialect == Some(dialect) {
            continue;
        }
        match statements {
            Ok(mut statements) => {
                statements.retain(|own| written.insert(own.clone()));
                if !statements.is_empty() {
                    text += &comment("--", &constraint.statement());
                    text += &(statements.join(";\n") + ";\n\n");
                }
            }
            Err(cause) => left_out.push((constraint.statement(), cause.into())),
        }
    }
    Ok(match dialect {
        _ if text.is_empty() => comment("--", "There is no constraint to add."),
        // Each ALTER TABLE of MySQL commits.
        SqlDialect::MySql => format!("SET NAMES utf8mb4;\n\n{}\n", text.trim_end()),
        _ => format!("BEGIN;\n\n{text}COMMIT;\n"),
    })
}

impl Script<'_> {
    fn statements(&mut self, constraint: &Constraint) -> Result<Vec<String>, &'static str> {
        if constraint.severity != Severity::Error || constraint.thresholds.is_some() {
            return Err("it lets some violations pass");
        }
        if let (Some((condition, dialect)), Some((table, _))) =
            (&constraint.condition, &constraint.checked)
            && *dialect == self.writer.dialect
        {
            return Ok(self.check(*table, condition, constraint));
        }
        let mut statements = Vec::new();
        for shape in shapes_of(constraint)? {
            statements.extend(match shape {
                Shape::NotNull(table, column) => self.not_null(table, column, constraint),
                Shape::Unique(key) => self.unique(key),
                Shape::Reference(child, parent) => self.reference(&child, &parent, constraint)?,
                Shape::Check(table, rule) => {
                    let demand = RowDemand::new(rule, self.database, self.writer);
                    let condition = demand.and_then(|own| own.to_sql());
                    let condition = condition.ok_or("the target may not have its functions")?;
                    self.check(table, &condition, constraint)
                }
            });
        }
        Ok(statements)
    }

    fn names(&self, (table, columns): &Columns) -> Vec<String> {
        let all = self.writer.columns(*table).expect(HAS_NAMES);
        columns.iter().map(|&own| all[own].clone()).collect()
    }

    fn alter(&self, table: TableId, change: String) -> Vec<String> {
        vec![format!("ALTER TABLE {} {change}", self.writer.table(table))]
    }

    fn not_null(&self, table: TableId, column: usize, constraint: &Constraint) -> Vec<String> {
        let name = self.names(&(table, vec![column])).concat();
        match self.writer.dialect {
            SqlDialect::Postgres => self.alter(table, format!("ALTER COLUMN {name} SET NOT NULL")),
            // MySQL's own way would have to repeat the column's type, default and collation.
            _ => self.check(table, &format!("{name} IS NOT NULL"), constraint),
        }
    }

    /// Not `PRIMARY KEY`, since the table may have one.
    fn unique(&mut self, key: Columns) -> Vec<String> {
        let (table, names) = (key.0, self.names(&key).join(", "));
        self.keys.push(key);
        if self.writer.dialect != SqlDialect::Sqlite {
            return self.alter(table, format!("ADD UNIQUE ({names})"));
        }
        let body = format!("ON {} ({names})", self.writer.table(table));
        vec![created("UNIQUE INDEX", &body)]
    }

    fn check(&self, table: TableId, condition: &str, constraint: &Constraint) -> Vec<String> {
        if self.writer.dialect != SqlDialect::Sqlite {
            return self.alter(table, format!("ADD CHECK ({condition})"));
        }
        // A value of NEW has lost its column's affinity, so the row is looked up.
        let [key, _] = self.writer.row_address(table).expect(HAS_NAMES);
        let is_new = key
            .iter()
            .map(|own| format!("{own} = NEW.{own}"))
            .join(" AND ");
        let name = self.writer.table(table);
        let is_broken =
            format!("EXISTS (SELECT 1 FROM {name} WHERE {is_new} AND NOT ({condition}))");
        self.triggers(["INSERT", "UPDATE"], table, &is_broken, constraint)
    }

    fn reference(
        &self,
        child: &Columns,
        parent: &Columns,
        constraint: &Constraint,
    ) -> Result<Vec<String>, &'static str> {
        if self.writer.dialect == SqlDialect::Sqlite {
            return Ok(self.reference_triggers(child, parent, constraint));
        }
        let is_parents = |key: &&Columns| {
            key.0 == parent.0 && key.1.iter().sorted().eq(parent.1.iter().sorted())
        };
        let key = self.keys.iter().find(is_parents);
        let key = key.ok_or("the columns that it refers to are no key")?;
        // MySQL wants the columns in the order of the key.
        let place = |column: &usize| parent.1.iter().position(|own| own == column);
        let from = key.1.iter().filter_map(place).map(|at| child.1[at]);
        let change = format!(
            "ADD FOREIGN KEY ({}) REFERENCES {} ({})",
            self.names(&(child.0, from.collect())).join(", "),
            self.writer.table(parent.0),
            self.names(key).join(", ")
        );
        Ok(self.alter(child.0, change))
    }

    fn reference_triggers(
        &self,
        child: &Columns,
        parent: &Columns,
        constraint: &Constraint,
    ) -> Vec<String> {
        let (from, to) = (self.names(child), self.names(parent));
        let exists = |table: TableId, columns: &[String], row: &str, values: &[String]| {
            let pairs = columns.iter().zip(values);
            let mut equations = pairs.map(|(column, value)| format!("{column} = {row}.{value}"));
            let name = self.writer.table(table);
            format!(
                "EXISTS (SELECT 1 FROM {name} WHERE {})",
                equations.join(" AND ")
            )
        };
        let is_filled = from
            .iter()
            .map(|own| format!("NEW.{own} IS NOT NULL"))
            .join(" AND ");
        let is_orphan = format!(
            "{is_filled} AND NOT {}",
            exists(parent.0, &to, "NEW", &from)
        );
        let leaves_orphans = format!(
            "{} AND NOT {}",
            exists(child.0, &from, "OLD", &to),
            exists(parent.0, &to, "OLD", &to)
        );
        [
            self.triggers(["INSERT", "UPDATE"], child.0, &is_orphan, constraint),
            self.triggers(["DELETE", "UPDATE"], parent.0, &leaves_orphans, constraint),
        ]
        .concat()
    }

    fn triggers(
        &self,
        events: [&str; 2],
        table: TableId,
        is_broken: &str,
        constraint: &Constraint,
    ) -> Vec<String> {
        let table = self.writer.table(table);
        let name = constraint
            .name()
            .replace(char::is_control, " ")
            .replace('\'', "''");
        let trigger = |event: &&str| {
            let action = format!("BEGIN SELECT RAISE(ABORT, 'constraint failed: {name}'); END");
            let body = format!("AFTER {event} ON {table}\n  WHEN {is_broken}\n  {action}");
            created("TRIGGER", &body)
        };
        events.iter().map(trigger).collect()
    }
}

/// The name follows from the body, so that a script can be run again, or after an older one.
fn created(kind: &str, body: &str) -> String {
    let digest = hex::encode(&Sha256::digest(body)[..6]);
    format!("CREATE {kind} IF NOT EXISTS repairc_{digest} {body}")
}
