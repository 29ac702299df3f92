//! Writes what a denial on one row demands, as a SQL condition that must not be false.
//!
//! A denial forbids the rows on which all its conditions are true. SQL's `NOT` keeps "unknown", so
//! the opposite of their conjunction is false on just those rows.

use itertools::Itertools;

use crate::formats::SqlWriter;
use crate::ir::{Atom, Comparison, Condition, Database, Expr, Function, Rule, Term, Var};
use crate::value::{Like, SqlDialect, Value};

pub(super) struct RowDemand<'a> {
    rule: &'a Rule,
    atom: &'a Atom,
    database: &'a Database,
    writer: SqlWriter<'a>,
    columns: Vec<String>,
}

impl<'a> RowDemand<'a> {
    pub fn new(rule: &'a Rule, database: &'a Database, writer: SqlWriter<'a>) -> Option<Self> {
        let atom = &rule.body.atoms[0];
        Some(Self {
            rule,
            atom,
            database,
            writer,
            columns: writer.columns(atom.table).ok()?,
        })
    }

    /// None if some part has no words that mean the same in the target.
    pub fn to_sql(&self) -> Option<String> {
        if let Some((column, values)) = self.accepted_values() {
            let literals = values.iter().map(|own| self.literal(own, Some(column)));
            let literals: Vec<String> = literals.collect::<Option<_>>()?;
            let name = &self.columns[column];
            return Some(format!("{name} IN ({})", literals.join(", ")));
        }
        let mut parts = Vec::new();
        for (column, &term) in self.atom.terms.iter().enumerate() {
            if term.as_var().and_then(|var| self.column_of(var)) != Some(column) {
                let value = self.value(&Expr::Term(term), Some(column))?;
                parts.push(format!("{} <> {value}", self.columns[column]));
            }
        }
        for condition in self.needed_conditions() {
            parts.push(self.opposite(condition)?);
        }
        Some(any_of(parts))
    }

    /// The column and its values, if the rule forbids all others and nothing else.
    pub fn accepted_values(&self) -> Option<(usize, Vec<Value>)> {
        let (mut vars, mut values) = (Vec::new(), Vec::new());
        for condition in self.needed_conditions() {
            let Condition::Compare(Comparison::NotEqual, left, right) = condition else {
                return None;
            };
            let (Term::Var(var), Term::Const(cell)) = left.as_term().zip(right.as_term())? else {
                return None;
            };
            vars.push(var);
            values.push(self.database.dictionary.value(cell));
        }
        let is_open = self.atom.vars().unique().count() == self.atom.terms.len();
        let var = vars.into_iter().all_equal_value().ok()?;
        (is_open && !values.contains(&Value::Null)).then_some((self.column_of(var)?, values))
    }

    /// A comparison is not true of a null anyway.
    fn needed_conditions(&self) -> impl Iterator<Item = &Condition> {
        let all = &self.rule.body.conditions;
        let is_compared = |var: Var| {
            all.iter().any(|own| {
                matches!(own, Condition::Compare(..) | Condition::Like(..))
                    && own.vars().contains(&var)
                    && own.null_sensitive_vars().is_empty()
            })
        };
        all.iter()
            .filter(move |own| !matches!(own, Condition::NotNull(var) if is_compared(*var)))
    }

    fn column_of(&self, var: Var) -> Option<usize> {
        let mut terms = self.atom.terms.iter();
        terms.position(|&term| term == Term::Var(var))
    }

    fn opposite(&self, condition: &Condition) -> Option<String> {
        let name = |var: Var| Some(&self.columns[self.column_of(var)?]);
        Some(match condition {
            Condition::IsNull(var) => format!("{} IS NOT NULL", name(*var)?),
            Condition::NotNull(var) => format!("{} IS NULL", name(*var)?),
            Condition::Compare(comparison, left, right) => {
                let sides = [left, right].into_iter();
                let column = sides.filter_map(Expr::as_var).next();
                let column = column.and_then(|var| self.column_of(var));
                let sign = comparison.negated().to_string().replace("!=", "<>");
                let (left, right) = (self.value(left, column)?, self.value(right, column)?);
                format!("{left} {sign} {right}")
            }
            Condition::Like(value, pattern, is_forbidden) => {
                self.like(&self.value(value, None)?, pattern, !is_forbidden)?
            }
            Condition::Any(alternatives) => {
                let mut parts = Vec::new();
                for conditions in alternatives {
                    let own = conditions.iter().map(|own| self.opposite(own));
                    let own = any_of(own.collect::<Option<_>>()?);
                    parts.push(match conditions.len() {
                        1 => own,
                        _ => format!("({own})"),
                    });
                }
                match parts.len() {
                    0 => "1 = 1".into(),
                    _ => parts.join(" AND "),
                }
            }
            _ => return None,
        })
    }

    /// The `LIKE` of SQLite, and that of most MySQL columns, would ignore case.
    fn like(&self, value: &str, pattern: &Like, is_wanted: bool) -> Option<String> {
        let not = if is_wanted { "" } else { "NOT " };
        let text = |text: String| self.writer.text(&text).ok();
        if self.writer.dialect == SqlDialect::Sqlite {
            return Some(format!("{value} {not}GLOB {}", text(pattern.as_glob()?)?));
        }
        let pattern = text(pattern.escaped_pattern()?)?;
        let value = match self.writer.dialect {
            SqlDialect::MySql => format!("CONVERT({value} USING utf8mb4) COLLATE utf8mb4_bin"),
            _ => value.into(),
        };
        Some(format!("{value} {not}LIKE {pattern} ESCAPE '!'"))
    }

    /// `beside` is the column that it is compared with.
    fn value(&self, value: &Expr, beside: Option<usize>) -> Option<String> {
        Some(match value {
            &Expr::Term(Term::Var(var)) => self.columns[self.column_of(var)?].clone(),
            &Expr::Term(Term::Const(cell)) => {
                self.literal(&self.database.dictionary.value(cell), beside)?
            }
            Expr::Binary(operator, left, right) => {
                let (left, right) = (self.value(left, None)?, self.value(right, None)?);
                format!("({left} {operator} {right})")
            }
            Expr::Call(function, arguments) => {
                let name = match (function, self.writer.dialect) {
                    (Function::Quotient { .. } | Function::Remainder { .. }, _) => return None,
                    (Function::Length, SqlDialect::MySql) => "char_length",
                    _ => function.name(),
                };
                let arguments = arguments.iter().map(|own| self.value(own, None));
                let arguments: Vec<String> = arguments.collect::<Option<_>>()?;
                format!("{name}({})", arguments.join(", "))
            }
        })
    }

    fn literal(&self, value: &Value, beside: Option<usize>) -> Option<String> {
        let types = &self.database.relations[self.atom.table].types;
        let column = beside.map(|column| &types[column]);
        self.writer.constant(value, column).ok()
    }
}

fn any_of(parts: Vec<String>) -> String {
    if parts.is_empty() {
        return "1 = 0".into();
    }
    parts.join(" OR ")
}
