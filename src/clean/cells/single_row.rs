//! The values that are evident for a row which breaks a constraint by itself: an orphan, a failed check, a forbidden null.

use std::collections::BTreeSet;

use super::forced::Remedy;
use super::search::{CellSearch, Grounds, Reason};
use super::spelling::{folded, without_digits};
use crate::base::Result;
use crate::clean::edited::EditedRow;
use crate::ir::{Attribute, Constraint, ConstraintKind};
use crate::table::{Cell, can_store};

/// A shorter word is too easily one error away from another by chance, and so is a shorter code.
const MIN_WORD: usize = 4;
const MIN_CODE: usize = 5;
/// With more neighbours than this, none is evident.
const MAX_NEIGHBOURS: usize = 8;
/// Where more of the parents than this are one error apart, a missing one is near another by chance.
const MAX_CROWDING: f64 = 0.1;

impl CellSearch<'_> {
    /// False if no value was evident.
    pub(super) fn follow_single_rows(
        &mut self,
        suspects: &BTreeSet<(EditedRow, usize)>,
    ) -> Result<bool> {
        let start = self.steps.len();
        for &(row, rule) in suspects {
            // Where two rows conflict, a near spelling does not tell which of them is wrong.
            if self.instance.rules[rule].rule.body.atoms.len() == 1 {
                self.mend(&[row], rule, &[Remedy::Determined, Remedy::Spelling])?;
            }
        }
        Ok(self.steps.len() > start)
    }

    /// The value that a dependency has for a null, if that ends a violation of the rule.
    pub(super) fn determined_value(
        &mut self,
        row: EditedRow,
        column: usize,
        rule: usize,
    ) -> Result<Option<(Cell, Reason)>> {
        let cells = self.cells(row);
        for dependency in self.dependencies(row.table()).iter() {
            if dependency.dependent == column
                && cells[column].is_null()
                && let Some(value) = self.determined((row.table(), dependency), &cells)
                && self.is_harmless(row, (column, value), rule)?
            {
                let reason = Reason {
                    rule: dependency.rule,
                    evidence: Grounds::Agreement,
                };
                return Ok(Some((value, reason)));
            }
        }
        Ok(None)
    }

    /// The one value that ends a violation of the rule and is spelled nearly as the cell, if the cell is likely a misspelling of it.
    pub(super) fn spelled_value(
        &mut self,
        row: EditedRow,
        column: usize,
        rule: usize,
    ) -> Result<Option<(Cell, Reason)>> {
        let (own, old) = ((row.table(), column), self.cells(row)[column]);
        let is_reference = self
            .constraint_of(rule)
            .references()
            .iter()
            .any(|&(child, _)| child == own);
        if old.is_null()
            || self.instance.rules[rule].rule.body.atoms.len() > 1
            || !is_reference && self.instance.workspace.dictionary.is_number(old)
        {
            return Ok(None);
        }
        let source = self.source_of(own, rule);
        let values = self.values(source);
        let mut neighbours = values.neighbours(old);
        let fewest = neighbours.first().map_or(0, |&(errors, _)| errors);
        neighbours.retain(|&(errors, _)| errors == fewest);
        if neighbours.len() > MAX_NEIGHBOURS || values.is_placeholder(old) && fewest > 0 {
            return Ok(None);
        }
        let mut fitting = Vec::new();
        for (_, value) in neighbours {
            if self.can_take(own, value) && self.is_harmless(row, (column, value), rule)? {
                fitting.push(value);
            }
        }
        let [value] = fitting[..] else {
            return Ok(None);
        };
        let reason = Reason {
            rule,
            evidence: Grounds::Spelling,
        };
        Ok(
            (fewest == 0 || self.is_typing_error(own, source, [old, value]))
                .then_some((value, reason)),
        )
    }

    /// Whether a value that is one error away from another is better explained so than as a value of its own.
    fn is_typing_error(
        &mut self,
        own: Attribute,
        source: Attribute,
        [old, new]: [Cell; 2],
    ) -> bool {
        let (column, sources) = (self.values(own), self.values(source));
        let texts = [old, new].map(|cell| sources.text(cell));
        let length = texts
            .iter()
            .map(|text| folded(text).chars().count())
            .max()
            .unwrap_or(0);
        let is_word = texts[1].contains(char::is_lowercase)
            && !texts[1].contains(|sign: char| sign.is_ascii_digit());
        let is_serial = without_digits(&folded(&texts[0])) == without_digits(&folded(&texts[1]));
        // A value that many rows share is no slip of one finger.
        let is_rare = column.count(old) == 1 || 4 * column.count(old) <= column.count(new);
        let stands_apart = if source == own {
            !is_serial || sources.neighbours(new).len() == 1
        } else {
            sources.neighbours(new).is_empty() && sources.crowding() <= MAX_CROWDING
        };
        length >= if is_word { MIN_WORD } else { MIN_CODE } && is_rare && stands_apart
    }

    /// The column from which a new value comes: the parent's for a reference, and else its own.
    fn source_of(&self, column: Attribute, rule: usize) -> Attribute {
        let references = self
            .instance
            .constraints
            .iter()
            .flat_map(Constraint::references);
        self.constraint_of(rule)
            .references()
            .into_iter()
            .chain(references)
            .find(|&(child, _)| child == column)
            .map_or(column, |(_, parent)| parent)
    }

    /// Whether the column can take a value of another one.
    fn can_take(&mut self, (table, column): Attribute, value: Cell) -> bool {
        let workspace = &self.instance.workspace;
        // A demand on each value has been settled only for the values that were there.
        let has_demands = self.instance.constraints.iter().any(|constraint| {
            constraint.kind == ConstraintKind::Values
                && constraint.own_columns(table).contains(&column)
        });
        !has_demands
            && can_store(
                &workspace.dictionary.value(value),
                &workspace.relations[table].types[column],
            )
            || self.values((table, column)).count(value) > 0
    }
}
