//! Draws the tables, constraints and rows of a case.

use std::fmt;

use fastrand::Rng;
use repairc::SqlDialect;

use super::families::Family;

pub struct TableRow {
    pub table: &'static str,
    pub id: i64,
    values: String,
}

impl TableRow {
    pub fn insert(&self, table: &str) -> String {
        format!(
            "insert into {table} (id, k, a, b) values ({}, {})",
            self.id, self.values
        )
    }
}

/// Both tables have the columns `id`, `k`, `a` and `b`. The child's `k` refers to the parent's.
pub struct Schema {
    parent_columns: String,
    child_columns: String,
    /// Each with its table.
    pub checks: Vec<(&'static str, String)>,
    /// What follows the table's name in the parent's second unique index.
    index: Option<String>,
    action: &'static str,
    pub rows: Vec<TableRow>,
}

/// One of the items, which broken bars separate.
pub fn pick(random: &mut Rng, items: &'static str) -> &'static str {
    let items: Vec<&str> = items.split(" ¦ ").collect();
    items[random.usize(..items.len())].trim()
}

impl Schema {
    pub fn draw(seed: u64, dialect: SqlDialect, families: &[Family]) -> Self {
        let random = &mut Rng::with_seed(seed);
        let key = &families[random.usize(..families.len())];
        let other = &families[random.usize(..families.len())];
        let key_type = pick(random, key.types);
        // MySQL joins only columns of one type.
        let reference_type = if dialect == SqlDialect::MySql || random.bool() {
            key_type
        } else {
            pick(random, key.types)
        };
        // Before version 18, PostgreSQL matches such a reference by the parent's collation on an
        // insert, and by the child's on a delete.
        let reference_type = if reference_type.contains("collate loose") {
            key_type
        } else {
            reference_type
        };
        let first = pick(random, other.types);
        let second = if random.bool() || first.contains("collate") {
            first
        } else {
            pick(random, other.types)
        };
        let required = if random.u8(..4) == 0 { " not null" } else { "" };
        let mut parent_columns =
            format!("id integer, k {key_type}, a {first}{required}, b {second}");
        let expression = pick(random, other.expressions).replace('#', "a");
        let index = match random.u8(..6) {
            0 => None,
            1 => Some("(a, b)".into()),
            2 if dialect != SqlDialect::MySql => Some(format!(
                "(a) where {}",
                pick(random, other.checks)
                    .replace('#', "b")
                    .replace('¤', "a")
            )),
            3 | 4 if dialect != SqlDialect::MySql => Some(format!("(({expression}))")),
            3 if first.starts_with("varchar") => Some("(a(2))".into()),
            _ => {
                parent_columns +=
                    &format!(", g {second} generated always as ({expression}) stored");
                Some("(g)".into())
            }
        };
        let mut checks = Vec::new();
        for table in ["parent", "child", "child"] {
            let condition = pick(random, other.checks)
                .replace('#', "a")
                .replace('¤', "b");
            checks.extend(random.bool().then_some((table, condition)));
        }
        let mut rows = Vec::new();
        for (table, ids) in [("parent", 1..8), ("child", 11..19)] {
            for id in ids {
                let values = [key, other, other].map(|family| {
                    if random.u8(..8) == 0 {
                        "null"
                    } else {
                        pick(random, family.values)
                    }
                });
                rows.push(TableRow {
                    table,
                    id,
                    values: values.join(", "),
                });
            }
        }
        Self {
            parent_columns,
            child_columns: format!("id integer, k {reference_type}, a {first}, b {second}"),
            checks,
            index,
            action: pick(random, " ¦ on delete cascade ¦ on delete set null"),
            rows,
        }
    }

    fn columns(&self, table: &str) -> &str {
        if table == "parent" {
            &self.parent_columns
        } else {
            &self.child_columns
        }
    }

    /// A table without constraints but for NOT NULL.
    pub fn plain(&self, table: &str, name: &str) -> String {
        format!("create table {name} ({})", self.columns(table))
    }

    pub fn indexes(&self, prefix: &str) -> Vec<String> {
        let indexes = ["(k)"].into_iter().chain(self.index.as_deref());
        indexes
            .zip(1..)
            .map(|(index, number)| {
                format!("create unique index {prefix}once_{number} on {prefix}parent {index}")
            })
            .collect()
    }

    pub fn foreign_key(&self, parent: &str) -> String {
        format!("foreign key (k) references {parent} (k) {}", self.action)
    }

    /// A table with its checks and, for the child, its foreign key.
    fn checked(&self, table: &str, prefix: &str, parent: &str) -> String {
        let checks = self
            .checks
            .iter()
            .filter(|(own, _)| *own == table)
            .map(|(_, condition)| format!(", check ({condition})"));
        let key = (table == "child").then(|| format!(", {}", self.foreign_key(parent)));
        format!(
            "create table {prefix}{table} ({}{})",
            self.columns(table),
            checks.chain(key).collect::<String>()
        )
    }

    /// Both tables with all their constraints.
    pub fn strict(&self, prefix: &str) -> Vec<String> {
        let parent = format!("{prefix}parent");
        [
            vec![self.checked("parent", prefix, &parent)],
            self.indexes(prefix),
            vec![self.checked("child", prefix, &parent)],
        ]
        .concat()
    }

    /// Tables that take a row just if it meets its checks and has its parent in the loaded table.
    pub fn probes(&self) -> Vec<String> {
        ["parent", "child"]
            .map(|table| self.checked(table, "probe_", "parent"))
            .into()
    }

    pub fn drop(prefix: &str) -> Vec<String> {
        ["child", "parent"]
            .map(|table| format!("drop table {prefix}{table}"))
            .into()
    }

    pub fn inserts(&self) -> Vec<String> {
        self.rows.iter().map(|row| row.insert(row.table)).collect()
    }
}

impl fmt::Display for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{};",
            [self.strict(""), self.inserts()].concat().join(";\n")
        )
    }
}
