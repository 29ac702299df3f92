//! The rules that keys, `not null`, dependencies and foreign keys stand for.

use super::{Atom, Body, Comparison, Condition, Database, Expr, Rule, TableId, Term, Var};
use crate::base::{Diagnostic, Place, counted};
use crate::table::Listing;

pub(crate) struct RuleBuilder<'a> {
    pub database: &'a Database,
    pub place: &'a Place,
}

impl RuleBuilder<'_> {
    /// No rule where the columns are all there are, since a relation is a set.
    pub fn unique(&self, table: TableId, columns: &[usize]) -> Vec<Rule> {
        let (mut body, first, second) = self.agreeing_rows(table, columns);
        let mut others = Vec::from_iter(first.into_iter().zip(second));
        others.retain(|(first, second)| first != second);
        if others.is_empty() {
            return Vec::new();
        }
        body.conditions.push(Condition::Differ(others));
        vec![Rule::denial(body)]
    }

    pub fn not_null(&self, table: TableId, columns: &[usize]) -> Vec<Rule> {
        let rule = |&column: &usize| {
            let (mut body, vars) = self.one_row(table);
            body.conditions.push(Condition::IsNull(vars[column]));
            Rule::denial(body)
        };
        columns.iter().map(rule).collect()
    }

    pub fn dependency(&self, table: TableId, left: &[usize], right: &[usize]) -> Vec<Rule> {
        let rule = |&column: &usize| {
            let (mut body, first, second) = self.agreeing_rows(table, left);
            let first = first[column];
            let second = second[column];
            let differ =
                Condition::Compare(Comparison::NotEqual, Expr::var(first), Expr::var(second));
            body.conditions.extend([
                differ,
                Condition::NotNull(first),
                Condition::NotNull(second),
            ]);
            Rule::denial(body)
        };
        let dependent = right.iter().filter(|column| !left.contains(column));
        dependent.map(rule).collect()
    }

    pub fn foreign_key(
        &self,
        child: (TableId, &[usize]),
        parent: (TableId, &[usize]),
    ) -> Result<Rule, Diagnostic> {
        if child.1.len() != parent.1.len() {
            let from = counted(child.1.len(), "column");
            let to = parent.1.len();
            let error = Diagnostic::error(format!("a foreign key of {from} references {to}"));
            return Err(error
                .at(self.place)
                .with_hint("list as many columns on each side"));
        }
        let (mut body, vars) = self.one_row(child.0);
        for &column in child.1 {
            body.conditions.push(Condition::NotNull(vars[column]));
        }
        let shared = |column: usize| {
            let position = parent.1.iter().position(|&key| key == column)?;
            Some(vars[child.1[position]])
        };
        let head = atom(parent.0, &self.row_vars(&mut body, parent.0, shared));
        Ok(Rule {
            body,
            head: vec![head],
        })
    }

    /// Forbids each of these rows.
    pub fn forbid(&self, table: TableId, rows: Listing) -> Rule {
        let (mut body, vars) = self.one_row(table);
        body.conditions.push(Condition::Listed(rows, vars));
        Rule::denial(body)
    }

    /// A head atom with new variables in these columns, and existential ones in the others.
    pub fn witness(&self, body: &mut Body, table: TableId, columns: &[usize]) -> (Atom, Vec<Var>) {
        let vars = self.row_vars(body, table, |_| None);
        (
            atom(table, &vars),
            columns.iter().map(|&column| vars[column]).collect(),
        )
    }

    /// A body that matches each row of the table, and its variable for each column.
    pub fn one_row(&self, table: TableId) -> (Body, Vec<Var>) {
        let mut body = Body::new(self.place);
        let vars = self.add_row(&mut body, table);
        (body, vars)
    }

    pub fn add_row(&self, body: &mut Body, table: TableId) -> Vec<Var> {
        let vars = self.row_vars(body, table, |_| None);
        body.atoms.push(atom(table, &vars));
        vars
    }

    pub fn agreeing_rows(&self, table: TableId, columns: &[usize]) -> (Body, Vec<Var>, Vec<Var>) {
        let (mut body, first) = self.one_row(table);
        let second = self.row_vars(&mut body, table, |column| {
            columns.contains(&column).then(|| first[column])
        });
        body.atoms.push(atom(table, &second));
        for &column in columns {
            body.conditions.push(Condition::NotNull(first[column]));
        }
        (body, first, second)
    }

    fn row_vars(
        &self,
        body: &mut Body,
        table: TableId,
        shared: impl Fn(usize) -> Option<Var>,
    ) -> Vec<Var> {
        let name = |column| self.database.relations[table].column_name(column);
        let columns = 0..self.database.tables[table].arity();
        columns
            .map(|column| shared(column).unwrap_or_else(|| body.new_var(name(column))))
            .collect()
    }
}

fn atom(table: TableId, vars: &[Var]) -> Atom {
    Atom {
        table,
        terms: vars.iter().map(|&var| Term::Var(var)).collect(),
    }
}
