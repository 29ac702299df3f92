//! The steps of a join, the rows that they give, and the indexes that they look those up in.

use std::cell::OnceCell;
use std::hash::BuildHasher;
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::engine::KeyIndex;
use crate::ir::{JoinSource, RowRef, Slot, SqlExpr, TableId};
use crate::sql::{Calculator, Scalar, ScalarClass};
use crate::symbolic::formulas::Datum;
use crate::table::Cell;

const END: u32 = u32::MAX;

/// Narrows the rows that may equal some values. Whoever uses it still compares them.
#[derive(Default)]
pub(super) struct RowIndex {
    /// By hash, the first and the last row.
    ends: HashMap<u64, [u32; 2]>,
    next: Vec<u32>,
    /// The rows with a value that depends on the repair.
    open: Vec<u32>,
    with_null: Vec<u32>,
    /// For each column, the classes of its values.
    classes: Vec<SmallVec<[ScalarClass; 2]>>,
}

#[inline]
pub(super) fn hash_of(values: &[Datum]) -> Option<u64> {
    let state = foldhash::fast::FixedState::default();
    values.iter().try_fold(0, |hash: u64, value| {
        if value.may_fail() {
            return None;
        }
        Some(state.hash_one((hash, value.known()?)))
    })
}

impl RowIndex {
    pub fn add(&mut self, values: &[Datum], keeps_nulls: bool) {
        let row = self.next.len() as u32;
        self.next.push(END);
        if values.iter().any(|value| value.is_same(&Datum::NULL)) {
            return self.with_null.extend(keeps_nulls.then_some(row));
        }
        let Some(hash) = hash_of(values) else {
            return self.open.push(row);
        };
        self.classes.resize(values.len(), SmallVec::new());
        for (classes, value) in self
            .classes
            .iter_mut()
            .zip(values.iter().filter_map(Datum::known))
        {
            if !classes.contains(&value.class()) {
                classes.push(value.class());
            }
        }
        let ends = self.ends.entry(hash).or_insert([row, row]);
        if ends[1] != row {
            self.next[std::mem::replace(&mut ends[1], row) as usize] = row;
        }
    }

    /// The positions among `count` rows that may equal the values or, with `nulls_match`, are not known to differ.
    #[inline]
    pub fn candidates<'i>(
        index: Option<&'i Self>,
        values: &[Datum],
        nulls_match: bool,
        count: usize,
        calculator: &Calculator,
    ) -> impl Iterator<Item = u32> + use<'i> {
        let has_null = values
            .iter()
            .any(|value| matches!(value, Datum::Known(Scalar::Null)));
        let needs_conversion = |index: &Self| {
            let known = values.iter().filter_map(Datum::known);
            index.classes.iter().zip(known).any(|(classes, value)| {
                let converts = |&class| calculator.converts(class, value.class());
                classes.iter().any(converts)
            })
        };
        let usable = index
            .zip(hash_of(values))
            .filter(|(index, _)| !has_null && !needs_conversion(index));
        let all = 0..if usable.is_some() || has_null && !nulls_match {
            0
        } else {
            count as u32
        };
        let narrowed = usable.into_iter().flat_map(move |(index, hash)| {
            let first = index.ends.get(&hash).map(|ends| ends[0]);
            let next = |&row: &u32| Some(index.next[row as usize]).filter(|&next| next != END);
            let with_null = if nulls_match {
                &index.with_null[..]
            } else {
                &[]
            };
            let others = index.open.iter().chain(with_null).copied();
            std::iter::successors(first, next).chain(others)
        });
        all.chain(narrowed)
    }
}

#[derive(Clone)]
pub(super) enum SourceRows<'a> {
    /// The rows that some repair has and that pass the source's own conditions, each as often as it counts.
    Stored(TableId, Rc<Vec<u32>>),
    Computed(ResultRows<'a>),
}

impl SourceRows<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Stored(_, rows) => rows.len(),
            Self::Computed(rows) => rows.len(),
        }
    }
}

/// A column of a source, as cells.
#[derive(Clone)]
pub(super) struct CellColumn {
    pub slot: Slot,
    pub column: usize,
    /// The cell of each row, if the rows are computed.
    pub listed: Option<Arc<[Cell]>>,
}

impl CellColumn {
    pub fn stored(slot: Slot, column: usize) -> Self {
        Self {
            slot,
            column,
            listed: None,
        }
    }
}

impl PartialEq for CellColumn {
    fn eq(&self, other: &Self) -> bool {
        (self.slot, self.column) == (other.slot, other.column)
    }
}

/// How a step finds the rows that may match.
pub(super) enum Lookup<'a> {
    AllRows,
    /// By the values of these expressions.
    Values(RowIndex, Vec<&'a SqlExpr>),
    /// By the cells of these columns, in an index of the rows in reverse. The rows that it gives are equal.
    Cells(KeyIndex, Vec<CellColumn>),
}

pub(super) struct JoinStep<'a> {
    pub source: &'a JoinSource,
    /// None if they depend on rows outside the source.
    pub rows: Option<SourceRows<'a>>,
    /// For each computed row, whether every repair has it.
    pub is_safe: OnceCell<Vec<bool>>,
    pub lookup: Lookup<'a>,
    /// What a row must meet to be a match.
    pub conditions: Vec<&'a SqlExpr>,
    /// What must then hold, also of the nulls of a left join.
    pub later_conditions: Vec<&'a SqlExpr>,
}

pub(super) struct JoinPlan<'a> {
    /// Those that need no row of the join.
    pub first_conditions: Vec<&'a SqlExpr>,
    pub steps: Vec<JoinStep<'a>>,
}

#[derive(Clone)]
pub(super) struct ResultRow<'a> {
    /// The repairs that have it.
    pub condition: Datum<'a>,
    pub values: Rc<[Datum<'a>]>,
    /// The stored rows that it comes from, if an explanation has asked for them.
    pub sources: Vec<RowRef>,
}

pub(super) type ResultRows<'a> = Rc<Vec<ResultRow<'a>>>;
