//! A small problem, and how it is written in the `.ic` language.

use std::collections::BTreeSet;
use std::fmt::{self, Display};

/// The derived order is that of the semantics.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Val {
    Null,
    Thousandths(i128),
    Text(String),
}

pub fn int(integer: i128) -> Val {
    Val::Thousandths(1000 * integer)
}

impl Val {
    pub fn number(digits: &str) -> Self {
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        Self::Thousandths(format!("{whole}{fraction:0<3}").parse().unwrap())
    }

    pub fn of(value: &repairc::Value) -> Self {
        match value {
            repairc::Value::Null => Self::Null,
            repairc::Value::Number(number) => Self::number(&number.to_string()),
            text => Self::Text(text.to_plain().into()),
        }
    }
}

impl Display for Val {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Thousandths(n) if n % 1000 == 0 => write!(f, "{}", n / 1000),
            Self::Thousandths(n) => {
                write!(
                    f,
                    "{}{}.{:03}",
                    if *n < 0 { "-" } else { "" },
                    n.abs() / 1000,
                    n.abs() % 1000
                )
            }
            Self::Text(text) => write!(f, "{text:?}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fact(pub String, pub Vec<Val>);

pub type Instance = BTreeSet<Fact>;
pub type Tuples = BTreeSet<Vec<Val>>;

impl Fact {
    pub fn of(row: &repairc::Row) -> Self {
        Self(
            row.relation.clone(),
            row.values.iter().map(Val::of).collect(),
        )
    }
}

pub fn tuples(answers: &repairc::Answers) -> Tuples {
    answers
        .rows
        .iter()
        .map(|row| row.iter().map(Val::of).collect())
        .collect()
}

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Var(&'static str),
    Any,
    Const(Val),
    Op(char, Box<Term>, Box<Term>),
}

#[derive(Clone, Debug)]
pub struct Atom(pub &'static str, pub Vec<Term>);

#[derive(Clone, Debug)]
pub enum Literal {
    Atom(Atom),
    Not(Atom),
    Compare(Term, &'static str, Term),
    IsNull(&'static str),
}

#[derive(Clone, Debug)]
pub enum Constraint {
    Rule {
        body: Vec<Literal>,
        exists: Vec<&'static str>,
        head: Vec<Literal>,
    },
    Key(&'static str, Vec<usize>),
    Unique(&'static str, Vec<usize>),
    NotNull(&'static str, usize),
    Dependency(&'static str, Vec<usize>, Vec<usize>),
    ForeignKey(&'static str, Vec<usize>, &'static str, Vec<usize>),
}

#[derive(Clone, Debug)]
pub struct QueryRule(pub Atom, pub Vec<Literal>);

pub const RELATIONS: [(&str, usize); 5] = [("p", 1), ("q", 2), ("r", 2), ("s", 3), ("t", 1)];
pub const COLUMNS: [&str; 3] = ["a", "b", "c"];

pub fn arity(relation: &str) -> usize {
    RELATIONS
        .iter()
        .find(|(name, _)| *name == relation)
        .unwrap()
        .1
}

#[derive(Clone, Debug)]
pub struct Case {
    pub seed: u64,
    pub data: Instance,
    pub constraints: Vec<Constraint>,
    /// The strata, lowest first; the last defines `ans`.
    pub query: Vec<Vec<QueryRule>>,
}

pub fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items
        .into_iter()
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(separator)
}

impl Case {
    /// Constraint `i` has the label `ci`.
    pub fn text(&self) -> String {
        let schema = RELATIONS
            .map(|(name, arity)| format!("relation {name}({}). ", joined(&COLUMNS[..arity], ", ")));
        let facts = self
            .data
            .iter()
            .map(|Fact(name, values)| format!("{name}({}). ", joined(values, ", ")));
        let constraints = self
            .constraints
            .iter()
            .enumerate()
            .map(|(at, constraint)| format!("c{at}: {constraint}.\n"));
        format!(
            "{}\n{}\n{}",
            schema.concat(),
            joined(facts, ""),
            joined(constraints, "")
        )
    }

    pub fn query_text(&self) -> String {
        joined(
            self.query
                .iter()
                .flatten()
                .map(|QueryRule(head, body)| format!("{head} :- {}.\n", joined(body, ", "))),
            "",
        )
    }

    pub fn inputs(&self) -> repairc::Inputs {
        repairc::Inputs::new().text("case.ic", self.text())
    }

    pub fn apply(&self, repair: &repairc::Repair) -> Instance {
        let mut instance = self.data.clone();
        assert!(
            repair
                .delete
                .iter()
                .all(|row| instance.remove(&Fact::of(row))),
            "a deleted row is not there"
        );
        assert!(
            repair
                .insert
                .iter()
                .all(|row| !self.data.contains(&Fact::of(row))),
            "an inserted row is there"
        );
        instance.extend(repair.insert.iter().map(Fact::of));
        instance
    }

    /// Sorted, and with repeats kept so that they show.
    pub fn instances(&self, repairs: &[repairc::Repair]) -> Vec<Instance> {
        let mut instances: Vec<Instance> =
            repairs.iter().map(|repair| self.apply(repair)).collect();
        instances.sort();
        instances
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Var(name) => f.write_str(name),
            Self::Any => f.write_str("_"),
            Self::Const(value) => value.fmt(f),
            Self::Op(sign, left, right) => write!(f, "({left} {sign} {right})"),
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.1.is_empty() {
            f.write_str(self.0)
        } else {
            write!(f, "{}({})", self.0, joined(&self.1, ", "))
        }
    }
}

impl Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Atom(atom) => atom.fmt(f),
            Self::Not(atom) => write!(f, "not {atom}"),
            Self::Compare(left, sign, right) => write!(f, "{left} {sign} {right}"),
            Self::IsNull(name) => write!(f, "isnull({name})"),
        }
    }
}

impl Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let named = |columns: &[usize]| joined(columns.iter().map(|&column| COLUMNS[column]), ", ");
        match self {
            Self::Rule { body, head, .. } if head.is_empty() => {
                write!(f, "{} -> false", joined(body, ", "))
            }
            Self::Rule { body, exists, head } => {
                let exists = if exists.is_empty() {
                    String::new()
                } else {
                    format!("exists {}: ", joined(exists, ", "))
                };
                write!(
                    f,
                    "{} -> {exists}{}",
                    joined(body, ", "),
                    joined(head, " | ")
                )
            }
            Self::Key(name, columns) => write!(f, "key {name}({})", named(columns)),
            Self::Unique(name, columns) => write!(f, "unique {name}({})", named(columns)),
            Self::NotNull(name, column) => write!(f, "not null {name}({})", COLUMNS[*column]),
            Self::Dependency(name, left, right) => {
                write!(f, "fd {name}: {} -> {}", named(left), named(right))
            }
            Self::ForeignKey(child, from, parent, to) => {
                write!(
                    f,
                    "foreign key {child}({}) references {parent}({})",
                    named(from),
                    named(to)
                )
            }
        }
    }
}
