//! One conflict, and the statements that decide it.

use indexmap::IndexMap;
use itertools::Itertools;

use crate::ir::{ConstraintKind, Knowledge, Relation, RowRef};
use crate::repair::Question;
use crate::value::{Value, quote_name};

pub(crate) struct OpenConflict {
    pub constraint: String,
    pub sides: Vec<Side>,
    /// The columns that all sides share, if those tell the conflict's rows from all others.
    key: Option<Vec<usize>>,
    /// The column of a dependency.
    dependent: Option<usize>,
}

/// A row or, under a dependency, all rows that have one value.
pub(crate) struct Side {
    pub first: RowRef,
    pub relation: Relation,
    pub values: Vec<Value>,
    pub origin: String,
    pub count: usize,
    /// The columns that tell it from the other sides, and from all other rows.
    own_columns: Vec<usize>,
    /// The columns in which an earlier decision names its value.
    decided_columns: Vec<usize>,
}

impl OpenConflict {
    /// `dependency` has the columns of its left side, and then that of its right side.
    pub(super) fn new(
        constraint: usize,
        rows: &[RowRef],
        dependency: Option<&[usize]>,
        question: &Question,
        knowledge: &Knowledge,
    ) -> Self {
        let (workspace, constraint) = (&question.workspace, &question.constraints[constraint]);
        let (key, dependent) = match (dependency.and_then(<[usize]>::split_last), &constraint.kind)
        {
            (Some((&dependent, key)), _) => (Some(key.to_vec()), Some(dependent)),
            (None, ConstraintKind::Unique { columns, .. }) if !columns.is_empty() => {
                (Some(columns.clone()), None)
            }
            _ => (None, None),
        };
        let differs = |column: usize| {
            !rows
                .iter()
                .map(|&row| workspace.cell(row, column))
                .all_equal()
        };
        // A database may take keys for equal that are spelled differently.
        let key = key.filter(|key| !key.iter().any(|&column| differs(column)));
        let mut alike = IndexMap::<_, Vec<RowRef>>::new();
        for &row in rows.iter().sorted().dedup() {
            let class = dependent
                .map(|column| workspace.cell(row, column))
                .ok_or(row);
            alike.entry(class).or_default().push(row);
        }
        let side = |rows: Vec<RowRef>| {
            let (first, relation) = (rows[0], &workspace.relations[rows[0].table()]);
            let columns = 0..relation.types.len();
            let is_own = |&column: &usize| match &key {
                Some(key) => {
                    key.contains(&column)
                        || dependent.map_or_else(|| differs(column), |own| own == column)
                }
                None => true,
            };
            let patterns = knowledge
                .dropped
                .iter()
                .chain(&knowledge.kept)
                .filter(|own| own.table == first.table());
            let is_decided = |&column: &usize| {
                patterns
                    .clone()
                    .any(|own| own.cells.contains(&(column, workspace.cell(first, column))))
            };
            Side {
                first,
                relation: relation.clone(),
                values: workspace.row(first).values,
                origin: question.origin(first).unwrap_or_default(),
                count: rows.len(),
                own_columns: columns.clone().filter(is_own).collect(),
                decided_columns: columns.filter(is_decided).collect(),
            }
        };
        Self {
            constraint: constraint.name().into(),
            sides: alike.into_values().map(side).collect(),
            key,
            dependent,
        }
    }

    /// It is the same after the inputs have been read again.
    pub fn name(&self) -> String {
        format!(
            "{}: {}",
            self.constraint,
            self.sides.iter().map(Side::pattern).join(", ")
        )
    }

    /// Whether all sides are rows of one relation, which can be set side by side.
    pub fn is_of_one_relation(&self) -> bool {
        self.sides.iter().map(|side| side.first.table()).all_equal()
    }

    pub fn differs_in(&self, column: usize) -> bool {
        self.is_of_one_relation()
            && !self
                .sides
                .iter()
                .map(|side| &side.values[column])
                .all_equal()
    }

    /// The columns in which one side's value can be taken by the others.
    pub fn contested_columns(&self) -> Vec<usize> {
        let all = (0..self.sides[0].values.len()).filter(|&column| self.differs_in(column));
        self.dependent
            .map_or_else(|| all.collect(), |column| vec![column])
    }

    pub fn keeping(&self, side: usize) -> String {
        format!("keep {}.\n", self.sides[side].pattern())
    }

    pub fn dropping(&self, side: usize) -> String {
        format!("drop {}.\n", self.sides[side].pattern())
    }

    /// Gives the other sides the value that this one has in the column.
    pub fn taking(&self, side: usize, column: usize) -> String {
        let new = &self.sides[side].values[column];
        let statement = |other: &Side| {
            // An earlier decision on a row of the same key would no longer match if that row changed too.
            let is_apart = other.decided_columns.contains(&column) && self.dependent.is_none();
            let scope = self
                .key
                .as_ref()
                .filter(|_| !is_apart)
                .unwrap_or(&other.own_columns);
            let name = |own: usize| other.column_name(own);
            let conditions = scope
                .iter()
                .filter(|&&own| own != column)
                .map(|&own| format!(", {}: {}", name(own), other.values[own]));
            format!(
                "replace {}({}{}): {} -> {new}.\n",
                quote_name(&other.relation.name),
                name(column),
                String::from_iter(conditions),
                other.values[column]
            )
        };
        self.sides
            .iter()
            .filter(|other| other.values[column] != *new)
            .map(statement)
            .unique()
            .collect()
    }
}

impl Side {
    fn column_name(&self, column: usize) -> String {
        match &self.relation.columns {
            Some(names) => quote_name(&names[column]),
            None => self.relation.column_name(column),
        }
    }

    fn pattern(&self) -> String {
        let arguments = if self.relation.columns.is_some() {
            self.own_columns
                .iter()
                .map(|&own| format!("{}: {}", self.column_name(own), self.values[own]))
                .join(", ")
        } else {
            let argument = |(column, value): (usize, &Value)| {
                if self.own_columns.contains(&column) {
                    value.to_string()
                } else {
                    "_".into()
                }
            };
            self.values.iter().enumerate().map(argument).join(", ")
        };
        format!("{}({arguments})", quote_name(&self.relation.name))
    }
}
