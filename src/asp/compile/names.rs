//! Names that every solver accepts, each for one thing.
//!
//! `decode` finds relations by these names, so the way they are chosen is part of the format.

use hashbrown::HashSet;

use super::tree::AspTerm;
use super::{Annotation, AspPredicate, Dialect};
use crate::engine::Workspace;
use crate::ir::{Atom, Body, TableId, Term, Var};

pub(crate) const ANSWER: &str = "ans";

/// Starts the variables that hold the steps of a computation.
pub(super) const STEP_PREFIX: &str = "Step_";

pub(crate) struct Names {
    dialect: Dialect,
    relations: Vec<String>,
    helpers: Vec<String>,
    taken: HashSet<String>,
}

/// `wanted`, or the first of `wanted_2`, `wanted_3`, ... that is free.
fn first_free(wanted: &str, separator: &str, mut is_free: impl FnMut(&str) -> bool) -> String {
    let numbered = (2_u64..).map(|number| format!("{wanted}{separator}{number}"));
    std::iter::once(wanted.into())
        .chain(numbered)
        .find(|name| is_free(name))
        .expect("the numbers do not run out")
}

fn as_predicate(name: &str) -> String {
    let plain = name
        .to_ascii_lowercase()
        .replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if plain.starts_with(|first: char| first.is_ascii_lowercase()) {
        plain
    } else {
        format!("r{plain}")
    }
}

impl Names {
    pub fn new(workspace: &Workspace, dialect: Dialect, has_query: bool) -> Self {
        let reserved = ["not", "non"]
            .into_iter()
            .chain(has_query.then_some(ANSWER));
        let relations = vec![String::new(); workspace.relations.len()];
        let mut names = Self {
            dialect,
            relations,
            helpers: Vec::new(),
            taken: reserved.map(String::from).collect(),
        };
        // Names are given out in sorted order, so that the order of the inputs does not matter.
        // Those that need no change go first, so that they keep their spelling.
        let mut order: Vec<(String, TableId)> = workspace
            .relations
            .iter()
            .map(|relation| relation.name.to_lowercase())
            .zip(0..)
            .collect();
        order.sort_by_cached_key(|(name, _)| (as_predicate(name) != *name, name.clone()));
        for (name, table) in order {
            let family =
                |base: &str| Annotation::ALL.map(|annotation| annotated(base, annotation, dialect));
            let is_free = |base: &str| {
                !names.taken.contains(base)
                    && family(base).iter().all(|name| !names.taken.contains(name))
            };
            let base = first_free(&as_predicate(&name), "_", is_free);
            names
                .taken
                .extend(family(&base).into_iter().chain([base.clone()]));
            names.relations[table] = base;
        }
        names
    }

    pub fn helper(&mut self, wanted: &str) -> AspPredicate {
        self.helpers
            .push(first_free(&as_predicate(wanted), "_", |name| {
                self.taken.insert(name.into())
            }));
        AspPredicate::Helper(self.helpers.len() - 1)
    }

    pub fn answer(&mut self) -> AspPredicate {
        self.helpers.push(ANSWER.into());
        AspPredicate::Helper(self.helpers.len() - 1)
    }

    pub fn of(&self, predicate: AspPredicate) -> String {
        match predicate {
            AspPredicate::Fact(table) => self.relations[table].clone(),
            AspPredicate::Annotated(table, annotation) => {
                annotated(&self.relations[table], annotation, self.dialect)
            }
            AspPredicate::Helper(helper) => self.helpers[helper].clone(),
        }
    }
}

fn annotated(base: &str, annotation: Annotation, dialect: Dialect) -> String {
    format!(
        "{base}_{}",
        if dialect == Dialect::Clingo {
            ""
        } else {
            annotation.name()
        }
    )
}

fn is_variable(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_uppercase())
        && name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// `dept id` becomes `DeptId`.
fn as_variable(name: &str) -> String {
    if is_variable(name) {
        return name.into();
    }
    let words = name
        .split(|character: char| !character.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let joined: String = words
        .map(|word| word[..1].to_ascii_uppercase() + &word[1..])
        .collect();
    if is_variable(&joined) {
        joined
    } else {
        format!("X{joined}")
    }
}

/// A variable for each name; those that the user wrote stay as they are where they can.
fn distinct_variables(names: &[String], is_written: impl Fn(usize) -> bool) -> Vec<AspTerm> {
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_by_key(|&var| !is_written(var));
    let mut taken = HashSet::new();
    let mut variables = vec![AspTerm::NULL; names.len()];
    for var in order {
        let wanted = as_variable(&names[var]).replace(STEP_PREFIX, "Step");
        let separator = if wanted.ends_with(|last: char| last.is_ascii_digit()) {
            "_"
        } else {
            ""
        };
        variables[var] = AspTerm::Var(first_free(&wanted, separator, |name| {
            taken.insert(name.to_owned())
        }));
    }
    variables
}

/// A variable for each column of the relation.
pub(super) fn row_variables(workspace: &Workspace, table: TableId) -> Vec<AspTerm> {
    distinct_variables(&workspace.relations[table].column_names(), |_| true)
}

/// The program's name for each variable of a rule.
pub(super) struct Variables(Vec<AspTerm>);

impl Variables {
    /// An anonymous variable is named after its column, since a head has to repeat it.
    pub fn of(body: &Body, other_atoms: &[Atom], workspace: &Workspace) -> Self {
        let mut names = body.names.clone();
        for atom in body
            .atoms
            .iter()
            .chain(other_atoms)
            .filter(|atom| atom.table < workspace.relations.len())
        {
            for (column, term) in atom.terms.iter().enumerate() {
                if let Some(var) = term.as_var().filter(|&var| names[var] == "_") {
                    names[var] = workspace.relations[atom.table].column_name(column);
                }
            }
        }
        Self(distinct_variables(&names, |var| {
            is_variable(&body.names[var])
        }))
    }

    pub fn get(&self, var: Var) -> AspTerm {
        self.0[var].clone()
    }

    pub fn term(&self, term: Term) -> AspTerm {
        match term {
            Term::Var(var) => self.get(var),
            Term::Const(cell) => AspTerm::Value(cell),
        }
    }

    pub fn terms(&self, atom: &Atom) -> Vec<AspTerm> {
        atom.terms.iter().map(|&term| self.term(term)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_becomes_a_predicate_or_a_variable() {
        assert_eq!(
            ["Order Line", "2024", "_x"].map(as_predicate),
            ["order_line", "r2024", "r_x"]
        );
        assert_eq!(
            ["dept id", "Name", "1", "é"].map(as_variable),
            ["DeptId", "Name", "X1", "X"]
        );
    }

    #[test]
    fn a_variable_that_the_user_wrote_keeps_its_name() {
        let names = ["id", "Id"].map(String::from);
        assert_eq!(
            distinct_variables(&names, |var| var == 1),
            ["Id2", "Id"].map(|name| AspTerm::Var(name.into()))
        );
    }
}
