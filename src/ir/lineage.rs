//! Traces a value in a rule back to the columns that it may come from.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use super::{
    Attribute, Body, Comparison, Condition, Database, Expr, Function, Query, QueryRule, Term,
    ValueOrigin, Var,
};

/// What a value draws on.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct ValueSources {
    pub columns: BTreeSet<Attribute>,
    pub has_text_constant: bool,
    /// A constant or a computed one.
    pub has_number: bool,
}

impl ValueSources {
    /// Whether anything was new.
    fn add(&mut self, other: &Self) -> bool {
        let before = (self.columns.len(), self.has_text_constant, self.has_number);
        self.columns.extend(&other.columns);
        self.has_text_constant |= other.has_text_constant;
        self.has_number |= other.has_number;
        before != (self.columns.len(), self.has_text_constant, self.has_number)
    }
}

pub(crate) struct Lineage<'a> {
    database: &'a Database,
    /// For the columns of the query's own predicates.
    derived: HashMap<Attribute, ValueSources>,
}

impl<'a> Lineage<'a> {
    pub fn new(query: Option<&Query>, database: &'a Database) -> Self {
        let mut lineage = Self {
            database,
            derived: HashMap::new(),
        };
        for rules in query.iter().flat_map(|query| &query.strata) {
            let mut is_growing = true;
            while is_growing {
                is_growing = false;
                for rule in rules {
                    is_growing |= lineage.learns_from(rule);
                }
            }
        }
        lineage
    }

    fn learns_from(&mut self, rule: &QueryRule) -> bool {
        let mut is_new = false;
        for (column, &term) in rule.head.terms.iter().enumerate() {
            let sources = self.sources(&Expr::Term(term), &rule.body);
            let known = self.derived.entry((rule.head.table, column)).or_default();
            is_new |= known.add(&sources);
        }
        is_new
    }

    pub fn of_derived(&self, column: Attribute) -> Option<&ValueSources> {
        self.derived.get(&column)
    }

    pub fn sources(&self, value: &Expr, body: &Body) -> ValueSources {
        let mut sources = ValueSources::default();
        let mut open = vec![value];
        let mut seen = HashSet::new();
        while let Some(value) = open.pop() {
            match value {
                Expr::Term(Term::Const(cell)) if self.database.dictionary.text(*cell).is_some() => {
                    sources.has_text_constant = true
                }
                Expr::Term(Term::Const(cell)) => sources.has_number |= !cell.is_null(),
                Expr::Term(Term::Var(var)) => {
                    if seen.insert(*var) && !self.add_columns(*var, body, &mut sources) {
                        open.extend(definitions(*var, body));
                    }
                }
                Expr::Call(Function::Coalesce, arguments) => open.extend(arguments),
                Expr::Call(Function::Length, _) => sources.has_number = true,
                Expr::Call(_, arguments) => {
                    sources.has_number = true;
                    open.extend(arguments);
                }
                Expr::Binary(_, left, right) => {
                    sources.has_number = true;
                    open.extend([&**left, right]);
                }
            }
        }
        sources
    }

    /// False if no atom has the variable.
    fn add_columns(&self, var: Var, body: &Body, sources: &mut ValueSources) -> bool {
        let mut is_bound = false;
        for atom in &body.atoms {
            for column in
                (0..atom.terms.len()).filter(|&column| atom.terms[column] == Term::Var(var))
            {
                is_bound = true;
                if atom.table < self.database.relations.len() {
                    sources.columns.insert((atom.table, column));
                } else if let Some(derived) = self.of_derived((atom.table, column)) {
                    sources.add(derived);
                }
            }
        }
        is_bound
    }
}

/// For each column of the answers.
pub(crate) fn value_origins(query: &Query, database: &Database) -> Vec<ValueOrigin> {
    let lineage = Lineage::new(Some(query), database);
    let kind = |&(table, column): &Attribute| database.relations[table].types[column].kind;
    let origin = |sources: &ValueSources| {
        let is_of_one_kind = sources.columns.iter().map(kind).all_equal();
        match sources.columns.first() {
            Some(first) if is_of_one_kind && !sources.has_number => ValueOrigin::Column(*first),
            _ => ValueOrigin::Calculated(sources.columns.iter().copied().collect()),
        }
    };
    let of_column = |column| {
        let sources = lineage.of_derived((query.answer, column));
        sources.map_or(ValueOrigin::UNKNOWN, origin)
    };
    (0..query.columns.len()).map(of_column).collect()
}

/// The values that the body sets equal to the variable.
fn definitions(var: Var, body: &Body) -> impl Iterator<Item = &Expr> {
    let equations =
        body.conditions
            .iter()
            .filter_map(|condition| match condition {
                Condition::Compare(Comparison::Equal, left, right)
                | Condition::Same(left, right) => Some([(left, right), (right, left)]),
                _ => None,
            });
    equations
        .flatten()
        .filter(move |(own, _)| own.as_var() == Some(var))
        .map(|(_, other)| other)
}
