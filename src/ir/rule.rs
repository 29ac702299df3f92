//! Constraints, as rules of the paper's form (1).
//!
//! Here null is a value like any other: front ends spell out SQL's treatment of it as conditions.

use std::borrow::Cow;

use hashbrown::HashMap;
use itertools::Itertools;

use super::{Attribute, Comparison, Condition, Severity, TableId, Term, Thresholds, Var};
use crate::base::{Diagnostic, Place};
use crate::table::Cell;
use crate::value::SqlDialect;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Atom {
    pub table: TableId,
    pub terms: Vec<Term>,
}

impl Atom {
    pub fn attributes(&self) -> impl Iterator<Item = (Attribute, Term)> {
        self.terms
            .iter()
            .enumerate()
            .map(|(column, &term)| ((self.table, column), term))
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.terms.iter().filter_map(|term| term.as_var())
    }

    pub fn rename(&mut self, new: &impl Fn(Var) -> Var) {
        for term in &mut self.terms {
            term.rename(new);
        }
    }

    pub fn cells(&self, values: &[Cell]) -> impl Iterator<Item = Cell> {
        self.terms.iter().map(move |term| term.cell(values))
    }
}

/// A conjunction to be matched.
#[derive(Clone, Debug)]
pub(crate) struct Body {
    /// The name of every variable of the rule; several may share one.
    pub names: Vec<String>,
    pub atoms: Vec<Atom>,
    pub conditions: Vec<Condition>,
    pub place: Place,
}

impl Body {
    pub fn new(place: &Place) -> Self {
        Self {
            names: Vec::new(),
            atoms: Vec::new(),
            conditions: Vec::new(),
            place: place.clone(),
        }
    }

    pub fn new_var(&mut self, name: impl Into<String>) -> Var {
        self.names.push(name.into());
        self.names.len() - 1
    }

    pub fn rename(&mut self, new: &impl Fn(Var) -> Var) {
        for atom in &mut self.atoms {
            atom.rename(new);
        }
        for condition in &mut self.conditions {
            condition.rename(new);
        }
    }

    /// Turns each equation between variables into a shared variable. Gives each variable's new number.
    pub fn merge_equal_variables(&mut self) -> Vec<Var> {
        let mut merged = petgraph::unionfind::UnionFind::<Var>::new(self.names.len());
        for condition in &mut self.conditions {
            if let Condition::Compare(Comparison::Equal, left, right) = condition
                && let Some((left, right)) = left.as_var().zip(right.as_var())
            {
                merged.union(left, right);
                *condition = Condition::NotNull(left);
            }
        }
        let new = merged.into_labeling();
        self.rename(&|var| new[var]);
        new
    }

    /// How often each variable occurs in the atoms.
    pub fn occurrences(&self) -> Vec<usize> {
        let mut occurrences = vec![0; self.names.len()];
        for var in self.atoms.iter().flat_map(Atom::vars) {
            occurrences[var] += 1;
        }
        occurrences
    }

    /// For each variable, whether an atom or a listing holds it.
    pub fn matched(&self) -> Vec<bool> {
        let mut matched = Vec::from_iter(self.occurrences().iter().map(|&count| count > 0));
        for condition in &self.conditions {
            if let Condition::Listed(_, vars) = condition {
                for &var in vars {
                    matched[var] = true;
                }
            }
        }
        matched
    }
}

/// Each match of the body needs a row for one of the head atoms.
///
/// The comparisons of the written head are among the body's conditions, negated. A head variable that
/// no body atom holds is existential; the others are never null in a match.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub body: Body,
    pub head: Vec<Atom>,
}

impl Rule {
    /// The rule that forbids each match of the body.
    pub fn denial(body: Body) -> Self {
        let head = Vec::new();
        Self { body, head }
    }

    /// Those of the body, and then those of the head.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.atoms.iter().chain(&self.head)
    }

    /// The columns of a body atom on which it hangs whether a match is a violation.
    ///
    /// That two rows differ somewhere does not make each of their columns count.
    pub fn relevant_columns(&self, atom: &Atom) -> Vec<usize> {
        let mut uses = self.body.occurrences();
        let conditions = self
            .body
            .conditions
            .iter()
            .filter(|condition| !matches!(condition, Condition::Differ(_)));
        for var in conditions
            .flat_map(Condition::vars)
            .chain(self.head.iter().flat_map(Atom::vars))
        {
            uses[var] += 1;
        }
        (0..atom.terms.len())
            .filter(|&column| atom.terms[column].as_var().is_none_or(|var| uses[var] > 1))
            .collect()
    }

    /// The column, if the rule just forbids a null there.
    pub fn not_null_column(&self) -> Option<Attribute> {
        let ([atom], [Condition::IsNull(var)], []) = (
            &self.body.atoms[..],
            &self.body.conditions[..],
            &self.head[..],
        ) else {
            return None;
        };
        let [column] = self.relevant_columns(atom)[..] else {
            return None;
        };
        (atom.terms[column] == Term::Var(*var)).then_some((atom.table, column))
    }

    /// Pairs of a body column and a head column that must hold the same value.
    pub fn references(&self) -> Vec<(Attribute, Attribute)> {
        let mut pairs = Vec::new();
        for (child, term) in self.body.atoms.iter().flat_map(Atom::attributes) {
            let parents = self
                .head
                .iter()
                .flat_map(Atom::attributes)
                .filter(|&(_, other)| other == term && term.as_var().is_some());
            pairs.extend(parents.map(|(parent, _)| (child, parent)));
        }
        pairs
    }

    /// For each column of a head atom, whether it is existential.
    pub fn open_columns(&self, atom: &Atom) -> Vec<bool> {
        let matched = self.body.matched();
        atom.terms
            .iter()
            .map(|term| term.as_var().is_some_and(|var| !matched[var]))
            .collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ForeignKey {
    pub child: (TableId, Vec<usize>),
    pub parent: (TableId, Vec<usize>),
    /// The `ON DELETE` action, unless it is `NO ACTION`.
    pub on_delete: Option<String>,
    /// For each child row that spells its parent's key otherwise, that key. It is empty if the row has no parent.
    pub judged_parents: HashMap<Box<[Cell]>, Box<[Cell]>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ConstraintKind {
    /// A key or `unique`. It also forbids a duplicate of any row that meets the conditions in
    /// `applies`, in which variable `i` is column `i`.
    Unique {
        table: TableId,
        columns: Vec<usize>,
        applies: Vec<Condition>,
    },
    /// A foreign key that a database may enforce.
    Reference(ForeignKey),
    /// A demand on each value of one column, such as its type.
    Values,
    Other,
}

impl ConstraintKind {
    pub fn unique(table: TableId, columns: Vec<usize>) -> Self {
        Self::Unique {
            table,
            applies: columns.iter().copied().map(Condition::NotNull).collect(),
            columns,
        }
    }
}

/// What the user wrote as one statement.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub label: Option<String>,
    /// The statement on one line, without label and full stop.
    pub text: String,
    pub kind: ConstraintKind,
    pub rules: Vec<Rule>,
    /// The relation and the columns that a check reads, since its rules may only list the rows that break it.
    pub checked: Option<(TableId, Vec<usize>)>,
    /// The condition of a check in SQL, and the dialect that it is read in.
    pub condition: Option<(String, SqlDialect)>,
    /// The dialect of the schema that has it, if one does.
    pub schema_dialect: Option<SqlDialect>,
    pub severity: Severity,
    /// If there are some, the load sets the severity by them.
    pub thresholds: Option<Thresholds>,
    /// How `fix` mends it.
    pub action: Option<Action>,
    /// Whether no row is inserted for its sake. Only `fix` sets this.
    pub only_deletes: bool,
    /// Whether it only holds its place among the others.
    pub is_set_aside: bool,
}

/// How `fix` mends one constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Deletes rows. It inserts none and changes no cell.
    Delete,
    /// Inserts the blank parent of an orphan.
    Insert,
    /// Empties the cells that a reference or a check reads.
    Null,
    /// Makes one row of those that share a key, and moves the rows that refer to them along.
    Merge,
    /// Does nothing, and lists the violations as open.
    Leave,
}

impl Action {
    const ALL: [Self; 5] = [
        Self::Delete,
        Self::Insert,
        Self::Null,
        Self::Merge,
        Self::Leave,
    ];

    pub(crate) fn name(self) -> &'static str {
        ["delete", "insert", "null", "merge", "leave"][self as usize]
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|own| own.name() == name)
    }

    pub(crate) fn require_fit(self, constraint: &Constraint) -> Result<(), Diagnostic> {
        let is_reference = constraint.as_reference().is_some();
        let wanted = match self {
            Self::Insert if !is_reference => "a reference",
            Self::Null if !is_reference && !constraint.is_check() => {
                "a reference or a check of one row"
            }
            Self::Merge if !constraint.is_key() => "a key or `unique`",
            _ => return Ok(()),
        };
        Err(Diagnostic::error(format!(
            "`{}` is for {wanted}, and `{}` is none",
            self.name(),
            constraint.name()
        )))
    }
}

impl Constraint {
    pub fn new(
        label: Option<String>,
        text: String,
        kind: ConstraintKind,
        rules: Vec<Rule>,
    ) -> Self {
        Self {
            label,
            text,
            kind,
            rules,
            checked: None,
            condition: None,
            schema_dialect: None,
            severity: Severity::Error,
            thresholds: None,
            action: None,
            only_deletes: false,
            is_set_aside: false,
        }
    }

    /// Takes what a second statement of it adds.
    pub fn restate(
        &mut self,
        label: Option<&str>,
        action: Option<Action>,
        severity: Severity,
    ) -> Result<(), Diagnostic> {
        if let (Some(first), Some(second)) = (self.action, action)
            && first != second
        {
            return Err(Diagnostic::error(format!(
                "`{}` is stated both with `else {}` and with `else {}`",
                self.text,
                first.name(),
                second.name()
            )));
        }
        self.action = self.action.or(action);
        self.label = self.label.take().or(label.map(String::from));
        if severity != Severity::Error {
            (self.severity, self.thresholds) = (severity, None);
        }
        Ok(())
    }

    /// From now on it forbids nothing.
    pub fn set_aside(&mut self) {
        self.rules.clear();
        self.kind = ConstraintKind::Other;
        self.is_set_aside = true;
        self.action = None;
        self.only_deletes = false;
    }

    /// The relations whose rows can break it.
    pub fn tables(&self) -> Vec<TableId> {
        let own = match &self.kind {
            ConstraintKind::Unique { table, .. } => Some(*table),
            ConstraintKind::Reference(key) => Some(key.child.0),
            _ => self.checked.as_ref().map(|(table, _)| *table),
        };
        let in_bodies = self
            .rules
            .iter()
            .flat_map(|rule| &rule.body.atoms)
            .map(|atom| atom.table);
        own.map_or_else(|| in_bodies.unique().collect(), |table| vec![table])
    }

    /// Whether it is a key or `unique`.
    pub fn is_key(&self) -> bool {
        matches!(self.kind, ConstraintKind::Unique { .. })
    }

    /// Whether each row meets or breaks it alone.
    pub fn is_check(&self) -> bool {
        let is_of_one_row = |rule: &Rule| rule.body.atoms.len() == 1 && rule.head.is_empty();
        matches!(self.kind, ConstraintKind::Values | ConstraintKind::Other)
            && self.rules.iter().all(is_of_one_row)
    }

    /// The foreign key, also if it is written as a rule from one atom to another.
    pub fn as_reference(&self) -> Option<Cow<'_, ForeignKey>> {
        if let ConstraintKind::Reference(key) = &self.kind {
            return Some(Cow::Borrowed(key));
        }
        let rule = self.rules.first()?;
        let ([child], [parent]) = (&rule.body.atoms[..], &rule.head[..]) else {
            return None;
        };
        let (from, to): (Vec<usize>, _) = rule
            .references()
            .into_iter()
            .map(|(from, to)| (from.1, to.1))
            .unzip();
        (!from.is_empty()).then(|| {
            Cow::Owned(ForeignKey {
                child: (child.table, from),
                parent: (parent.table, to),
                on_delete: None,
                judged_parents: HashMap::new(),
            })
        })
    }

    /// Pairs of a column and one to whose values it must refer.
    pub fn references(&self) -> Vec<(Attribute, Attribute)> {
        match &self.kind {
            ConstraintKind::Reference(ForeignKey { child, parent, .. }) => child
                .1
                .iter()
                .zip(&parent.1)
                .map(|(&from, &to)| ((child.0, from), (parent.0, to)))
                .collect(),
            _ => self.rules.iter().flat_map(Rule::references).collect(),
        }
    }

    /// The columns of a relation that the constraint is about, in their order.
    pub fn own_columns(&self, table: TableId) -> Vec<usize> {
        let mut columns: Vec<usize> = match &self.kind {
            ConstraintKind::Unique { columns, .. } => columns.clone(),
            ConstraintKind::Reference(key) => key.child.1.clone(),
            _ => self
                .checked
                .iter()
                .flat_map(|(_, columns)| columns.clone())
                .collect(),
        };
        if columns.is_empty() {
            for rule in &self.rules {
                for atom in rule.body.atoms.iter().filter(|atom| atom.table == table) {
                    columns.extend(rule.relevant_columns(atom));
                }
            }
        }
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    pub fn name(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.text)
    }

    /// The text, after the label if there is one.
    pub fn statement(&self) -> String {
        self.label.as_ref().map_or_else(
            || self.text.clone(),
            |label| format!("{label}: {}", self.text),
        )
    }
}

/// The columns of all keys.
pub(crate) fn key_columns(constraints: &[Constraint]) -> Vec<Attribute> {
    let mut keys = Vec::new();
    for constraint in constraints {
        if let ConstraintKind::Unique { table, columns, .. } = &constraint.kind {
            keys.extend(columns.iter().map(|&column| (*table, column)));
        }
    }
    keys
}

/// Whether some action asks for more than a repair of whole rows.
pub(crate) fn goes_beyond_a_repair(constraints: &[Constraint]) -> bool {
    constraints
        .iter()
        .any(|own| own.action.is_some_and(|action| action != Action::Delete))
}

/// Leaves the constraints that repairs have to meet.
pub(crate) fn set_warnings_aside(constraints: &mut [Constraint]) {
    for constraint in constraints
        .iter_mut()
        .filter(|own| own.severity != Severity::Error)
    {
        constraint.set_aside();
    }
}

pub(crate) fn all_rules(constraints: &[Constraint]) -> impl Iterator<Item = &Rule> {
    constraints.iter().flat_map(|constraint| &constraint.rules)
}
