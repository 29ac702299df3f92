//! The results that several layers hand to the caller.

use std::collections::BTreeMap;

use crate::value::{Row, TypeKind, Value};

/// Which answers to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Certainty {
    /// Those that every repair gives.
    Certain,
    /// Those that some repair gives.
    Possible,
}

/// The answers to a query. A yes/no query has no columns, and one row for yes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answers {
    /// The names of the columns.
    pub columns: Vec<String>,
    /// The answers, sorted.
    pub rows: Vec<Vec<Value>>,
    /// Whether some repair gives a line that is left out, since it is not certain. None if that
    /// would take a search of its own to find out.
    pub more_possible: Option<bool>,
    /// Whether rows that differ were found to tie at the edge of a `LIMIT` or `OFFSET`, so that their values decided.
    pub tie_decided: bool,
    /// A dependency for which repairs delete rows that the query reads.
    pub(crate) costly_dependency: Option<String>,
    /// Whether a given value follows each range, and a status ends each line.
    pub(crate) is_comparison: bool,
    /// The first column of each pair that holds a range.
    pub(crate) ranges: Vec<usize>,
    /// The kind of each column whose values were computed as floats or moments, which they no longer show.
    pub(crate) kinds: BTreeMap<usize, TypeKind>,
}

impl Answers {
    /// The rows have their status, and the columns get its name.
    pub(crate) fn compared(mut columns: Vec<String>, rows: Vec<Vec<Value>>) -> Self {
        columns.push("status".into());
        Self {
            more_possible: Some(false),
            is_comparison: true,
            ..Self::without_ranges(columns, rows)
        }
    }

    pub(crate) fn without_ranges(columns: Vec<String>, rows: Vec<Vec<Value>>) -> Self {
        Self {
            columns,
            rows,
            more_possible: None,
            tie_decided: false,
            costly_dependency: None,
            is_comparison: false,
            ranges: Vec::new(),
            kinds: BTreeMap::new(),
        }
    }
}

/// The other fields hang on how the answers were found, and do not count.
impl PartialEq for Answers {
    fn eq(&self, other: &Self) -> bool {
        (&self.columns, &self.rows, &self.ranges) == (&other.columns, &other.rows, &other.ranges)
    }
}

impl Eq for Answers {}

/// A relation's name and shape.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Schema {
    /// The name, as it was first spelled.
    pub name: String,
    /// The columns' names or, where nothing names them, their positions from 1.
    pub columns: Vec<String>,
    /// The number of different rows.
    pub rows: usize,
}

/// A minimal way to make the data consistent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// The rows to delete, sorted.
    pub delete: Vec<Row>,
    /// The rows to insert, sorted.
    pub insert: Vec<Row>,
}

impl Repair {
    /// Puts repairs in the order in which they are listed: fewest changes first.
    pub(crate) fn sort(repairs: &mut [Self]) {
        let size = |repair: &Self| repair.delete.len() + repair.insert.len();
        repairs
            .sort_by(|a, b| (size(a), &a.delete, &a.insert).cmp(&(size(b), &b.delete, &b.insert)));
    }

    /// The repaired instance, sorted, given all the rows of the problem.
    pub fn apply<'a>(&'a self, rows: &'a [Row]) -> Vec<&'a Row> {
        let kept = rows
            .iter()
            .filter(|row| self.delete.binary_search(row).is_err());
        let mut instance: Vec<&Row> = kept.chain(&self.insert).collect();
        instance.sort();
        instance
    }
}
