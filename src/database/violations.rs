//! Has the database find the rows in violation.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::Fetcher;
use super::conditions::SqlBindings;
use super::fetcher::FETCHED;
use super::operands::SqlOperand;
use super::statement::{RowHome, StatementBuilder, all, any, exists, numbered};
use crate::base::{Place, Result};
use crate::engine::{Dependency, MemoryEngine, Workspace};
use crate::formats::{SqlStatement, ValueClass};
use crate::ir::{
    Body, Comparison, Condition, Constraint, ConstraintKind, RowRef, Rule, RuleBuilder, TableId,
};
use crate::table::RowCells;
use crate::value::TypeKind;

/// The rows that the database has found without a witness. Other fetched rows have theirs there.
#[derive(Default)]
pub(crate) struct Suspects {
    /// By constraint and relation. Any row is a suspect where there is no entry.
    rows: HashMap<(usize, TableId), HashSet<RowCells>>,
    /// The constraints for which each suspect is a violation by itself.
    proven: BTreeSet<usize>,
}

impl Suspects {
    pub(super) fn includes(&self, constraint: usize, row: RowRef, workspace: &Workspace) -> bool {
        self.rows
            .get(&(constraint, row.table()))
            .is_none_or(|rows| rows.contains(&workspace.cells(row)))
    }

    /// Any row of these tables may break the constraint, so its witnesses must be looked up.
    fn suspect_all(&mut self, constraint: usize, tables: &[TableId]) {
        self.rows
            .retain(|(own, table), _| *own != constraint || !tables.contains(table));
        self.proven.remove(&constraint);
    }

    pub(super) fn are_proven(&self, constraint: usize) -> bool {
        self.proven.contains(&constraint)
    }
}

impl StatementBuilder<'_> {
    /// Whether the fetched row is this atom's in a match without a witness.
    fn is_in_violation(&mut self, rule: &Rule, position: usize) -> Option<String> {
        let mut bindings = SqlBindings::new(&rule.body);
        let (mut sources, mut conditions) = (Vec::new(), Vec::new());
        let others = (0..rule.body.atoms.len()).filter(|&other| other != position);
        for own in std::iter::once(position).chain(others) {
            let atom = &rule.body.atoms[own];
            let table = match self.home(atom.table) {
                RowHome::Remote(table) => table,
                RowHome::Nowhere => return Some("false".into()),
                RowHome::Memory => return None,
            };
            // Spark lets a subquery see only the query just outside it, so the match is made of other rows and then compared.
            let alias = if rule.body.atoms.len() == 1 || own == position && rule.head.is_empty() {
                FETCHED.into()
            } else {
                self.alias()
            };
            sources.extend((alias != FETCHED).then(|| format!("{} {alias}", table.source)));
            conditions.extend(self.atom(
                atom,
                SqlOperand::of_row(table, &alias),
                false,
                &mut bindings,
            )?);
            if own == position && alias != FETCHED {
                for column in rule.relevant_columns(atom) {
                    let is_never_null = atom.terms[column]
                        .as_var()
                        .is_some_and(|var| bindings.is_never_null(var));
                    conditions.push(self.equal(
                        [
                            &table.columns[column].of(FETCHED),
                            &table.columns[column].of(&alias),
                        ],
                        table.columns[column].class,
                        !is_never_null,
                    ));
                }
            }
        }
        conditions.extend(self.body_conditions(&mut bindings)?);
        for atom in &rule.head {
            match self.home(atom.table) {
                RowHome::Remote(table) => {
                    let alias = self.alias();
                    let tests = self.atom(
                        atom,
                        SqlOperand::of_row(table, &alias),
                        true,
                        &mut bindings.clone(),
                    )?;
                    conditions.push(format!(
                        "not {}",
                        exists(&[format!("{} {alias}", table.source)], tests)
                    ));
                }
                RowHome::Nowhere => {}
                RowHome::Memory => return None,
            }
        }
        Some(if sources.is_empty() {
            all(conditions)
        } else {
            exists(&sources, conditions)
        })
    }

    /// Whether the fetched row shares its key with others that meet the conditions, and if a column depends on the key, with another value there.
    fn is_in_group(
        &mut self,
        body: &Body,
        (key, dependent): (&[usize], Option<usize>),
        applies: &[Condition],
    ) -> Option<String> {
        let atom = &body.atoms[0];
        let RowHome::Remote(table) = self.home(atom.table) else {
            return None;
        };
        let [alias, groups] = [self.alias(), self.alias()];
        let bindings = SqlBindings::of_values(body, SqlOperand::of_row(table, &alias));
        let conditions = self.conditions(applies, &bindings)?;
        let values = Vec::from_iter(key.iter().map(|&column| table.columns[column].of(&alias)));
        let differ = match dependent.map(|column| &table.columns[column]) {
            None => "count(*) > 1".into(),
            // PostgreSQL has no least value of these types.
            Some(column)
                if matches!(
                    column.class,
                    ValueClass::Of(TypeKind::Boolean | TypeKind::Uuid | TypeKind::Blob)
                ) =>
            {
                format!("count(distinct {}) > 1", column.of(&alias))
            }
            Some(column) => {
                let ends = ["min", "max"].map(|end| {
                    SqlOperand::Typed(format!("{end}({})", column.of(&alias)), column.class)
                });
                self.comparison(Comparison::NotEqual, ends)?
            }
        };
        let (selected, grouping) = match &values[..] {
            [] => ("count(*) as n".into(), String::new()),
            _ => (
                numbered(values.clone()),
                format!(" group by {}", values.join(", ")),
            ),
        };
        let source = format!(
            "(select {selected} from {} {alias} where {}{grouping} having {differ}) {groups}",
            table.source,
            all(conditions)
        );
        let same = |(number, &column): (usize, &usize)| {
            self.equal(
                [
                    &table.columns[column].of(FETCHED),
                    &format!("{groups}.c{number}"),
                ],
                table.columns[column].class,
                !applies.contains(&Condition::NotNull(column)),
            )
        };
        Some(exists(
            &[source],
            key.iter().enumerate().map(same).collect(),
        ))
    }
}

impl Fetcher<'_> {
    /// For each relation in the rule's body, a condition on its rows. None if the rule has no exact form in SQL.
    fn violation_conditions(
        &self,
        constraint: &Constraint,
        rule: &Rule,
        blank: &mut Workspace,
    ) -> Option<Vec<(TableId, SqlStatement)>> {
        let statement = |build: &dyn Fn(&mut StatementBuilder) -> Option<String>| {
            let mut builder = self.builder();
            build(&mut builder).map(|text| builder.finish(text))
        };
        let of_groups = match (&constraint.kind, Dependency::of(rule, blank)) {
            (
                ConstraintKind::Unique {
                    columns, applies, ..
                },
                _,
            ) if rule.body.atoms.len() == 2 => {
                statement(&|builder| builder.is_in_group(&rule.body, (columns, None), applies))
            }
            (
                _,
                Some(Dependency {
                    key,
                    dependent,
                    listed_keys: None,
                    ..
                }),
            ) => {
                let applies = Vec::from_iter(key.iter().copied().map(Condition::NotNull));
                statement(&|builder| builder.is_in_group(&rule.body, (&key, dependent), &applies))
            }
            _ => {
                let mut statements = Vec::new();
                for (position, atom) in rule.body.atoms.iter().enumerate() {
                    let own = statement(&|builder| builder.is_in_violation(rule, position))?;
                    statements.push((atom.table, own));
                }
                return Some(statements);
            }
        };
        Some(vec![(rule.body.atoms[0].table, of_groups?)])
    }

    /// A `CHECK` may call its row by the name of the table, which the fetched row then has to get.
    pub fn on_fetched_row(condition: &str, table: &str) -> String {
        let name = table.replace('"', "\"\"");
        if !condition.contains(&name) {
            return condition.into();
        }
        format!("(select {condition} from (select {FETCHED}.*) \"{name}\")")
    }

    /// Fetches each row that is in a violation.
    ///
    /// `checks` has the constraints that only their database can judge, each with its relation and
    /// with its condition unless that is known to hold.
    pub fn fetch_violations(
        &mut self,
        constraints: &[Constraint],
        checks: &BTreeMap<usize, (TableId, Option<String>)>,
    ) -> Result<Suspects> {
        let mut blank = Workspace::new(
            &self.database,
            Arc::new(MemoryEngine),
            self.context.renewed(),
        );
        let mut suspects = Suspects::default();
        // The conditions on single rows, which one scan of their table tests together.
        let mut of_rows = BTreeMap::<TableId, Vec<(String, String)>>::new();
        for (number, constraint) in constraints.iter().enumerate() {
            let cause = format!("`{}`", constraint.name());
            if let Some((table, condition)) = checks.get(&number) {
                of_rows.entry(*table).or_default().extend(
                    condition
                        .iter()
                        .map(|condition| (format!("not ({condition})"), cause.clone())),
                );
                continue;
            }
            self.fetch_duplicates(constraint, &cause)?;
            for rule in &constraint.rules {
                let tables = Vec::from_iter(rule.body.atoms.iter().map(|atom| atom.table));
                if tables.iter().all(|&table| self.is_whole(table)) {
                    suspects.suspect_all(number, &tables);
                    continue;
                }
                let Some(conditions) = self.violation_conditions(constraint, rule, &mut blank)
                else {
                    self.fetch_whole(
                        tables.clone(),
                        &format!(
                            "{} cannot check {cause} exactly",
                            self.remote.dialect.product()
                        ),
                    )?;
                    suspects.suspect_all(number, &tables);
                    continue;
                };
                if let ([table], []) = (&tables[..], &rule.head[..]) {
                    of_rows.entry(*table).or_default().extend(
                        conditions
                            .into_iter()
                            .map(|(_, condition)| (condition.text, cause.clone())),
                    );
                    continue;
                }
                for (table, condition) in conditions {
                    if self.is_whole(table) {
                        continue;
                    }
                    let mut rows = (!rule.head.is_empty())
                        .then(|| suspects.rows.entry((number, table)).or_default());
                    self.fetch_rows(table, condition, &cause, &mut |cells| {
                        if let Some(rows) = &mut rows {
                            rows.insert(cells);
                        }
                    })?;
                }
                if tables.len() == 1
                    && constraint
                        .rules
                        .iter()
                        .filter(|rule| !rule.head.is_empty())
                        .count()
                        == 1
                    && !rule.head.is_empty()
                {
                    suspects.proven.insert(number);
                }
            }
        }
        for (table, conditions) in of_rows {
            self.fetch_single_rows(table, &conditions)?;
        }
        Ok(suspects)
    }

    /// A key on all columns has no rule about two rows, whose groups would bring the duplicates along.
    fn fetch_duplicates(&mut self, constraint: &Constraint, cause: &str) -> Result<()> {
        let ConstraintKind::Unique {
            table,
            columns,
            applies,
        } = &constraint.kind
        else {
            return Ok(());
        };
        if columns.len() < self.database.tables[*table].arity() || self.is_whole(*table) {
            return Ok(());
        }
        let (body, _) = RuleBuilder {
            database: &self.database,
            place: &Place::named(cause, &constraint.text),
        }
        .one_row(*table);
        let mut builder = self.builder();
        match builder.is_in_group(&body, (columns, None), applies) {
            Some(text) => {
                let condition = builder.finish(text);
                self.fetch_rows(*table, condition, cause, &mut drop)
            }
            None => {
                let product = self.remote.dialect.product();
                self.fetch_whole([*table], &format!("{product} cannot check {cause} exactly"))
            }
        }
    }

    fn fetch_single_rows(&mut self, table: TableId, conditions: &[(String, String)]) -> Result<()> {
        let Some((_, cause)) = conditions.first().filter(|_| !self.is_whole(table)) else {
            return Ok(());
        };
        let together = self.builder().finish(any(conditions
            .iter()
            .map(|(condition, _)| condition.clone())
            .collect()));
        let fetched = self.fetch_rows(table, together, cause, &mut drop);
        if conditions.len() > 1 && fetched.as_ref().is_err_and(|error| error.is_limit()) {
            // Each is run by itself, so that the error names the right one.
            for condition in conditions {
                self.fetch_single_rows(table, std::slice::from_ref(condition))?;
            }
        }
        fetched
    }
}
