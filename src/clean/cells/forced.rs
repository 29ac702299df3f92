//! Ends the violations that no agreement of rows can, each by the mildest change that does.

use std::cmp::Reverse;
use std::collections::{BTreeSet, VecDeque};

use indexmap::IndexSet;

use super::CellSearch;
use super::search::{Grounds, Reason, count_of};
use super::spelling::folded;
use crate::engine::{Breach, EditedRow};
use crate::ir::{Attribute, Cell, Constraint, ConstraintKind, Diagnostic, Error, Result, Term};
use crate::syntax::can_store;

/// A shorter text is too easily one error away from another by chance, and so is a shorter number.
const MIN_LENGTH: usize = 4;
const MIN_DIGITS: usize = 5;
/// With more neighbours than this, none is evident.
const MAX_NEIGHBOURS: usize = 8;

/// How often a cell may be changed at the cost of other violations, so that the search ends.
const MAX_TRIES: usize = 4;

/// Whether a new value for one cell helps, and harms no other row.
type ValueTest<'t, 'a> = &'t dyn Fn(&mut CellSearch<'a>, Cell) -> Result<bool>;

/// The ways to change a cell, from the mildest on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Remedy {
    EvidentValue,
    Null,
    GuessedValue,
    /// The rows that referred to the cell must then change too.
    NullWithOrphans,
}

impl Remedy {
    pub const HARMLESS: [Self; 3] = [Self::EvidentValue, Self::Null, Self::GuessedValue];
}

impl<'a> CellSearch<'a> {
    pub(super) fn constraint_of(&self, rule: usize) -> &'a Constraint {
        &self.instance.constraints[self.instance.rules[rule].constraint]
    }

    /// The rows with the least to say for them change first, which often ends the violations of the others.
    pub(super) fn force(&mut self, suspects: &BTreeSet<(EditedRow, usize)>) -> Result<()> {
        let mut ranked = Vec::new();
        for row in suspects
            .iter()
            .map(|&(row, _)| row)
            .collect::<BTreeSet<_>>()
        {
            let nulls = self.cells(row).iter().filter(|cell| cell.is_null()).count();
            ranked.push((
                self.instance.votes(row),
                Reverse((self.instance.breaches(row)?.len(), nulls, row)),
            ));
        }
        ranked.sort_unstable();
        let start = self.steps.len();
        let mut queue: VecDeque<EditedRow> = ranked
            .into_iter()
            .map(|(_, Reverse((.., row)))| row)
            .collect();
        while let Some(row) = queue.pop_front() {
            while let Some(breach) = self.next_breach(row)? {
                let mut rows = IndexSet::from([row]);
                rows.extend(&breach.rows);
                let rows = Vec::from_iter(rows);
                let orphans = match self.mend(&rows, breach.rule, &Remedy::HARMLESS)? {
                    None => self.mend(&rows, breach.rule, &[Remedy::NullWithOrphans])?,
                    mended => mended,
                };
                queue.extend(match orphans {
                    Some(orphans) => orphans,
                    None => self.insert_or_delete(&rows, &breach)?,
                });
            }
        }
        if self.steps.len() == start {
            return Err(Diagnostic::error("a violation is left that no single row shows").into());
        }
        Ok(())
    }

    /// Dependencies come last, since another change may end their conflict. A row that leads its group has none.
    fn next_breach(&mut self, row: EditedRow) -> Result<Option<Breach>> {
        let dependencies = self.dependencies(row.table());
        let cells = self.cells(row);
        let (of_dependencies, others): (Vec<Breach>, Vec<Breach>) = self
            .instance
            .breaches(row)?
            .into_iter()
            .partition(|breach| dependencies.iter().any(|own| own.rule == breach.rule));
        Ok(others.into_iter().next().or_else(|| {
            of_dependencies
                .into_iter()
                .find(|breach| self.instance.backing(breach.rule, &cells).is_outvoted())
        }))
    }

    /// The columns of the row that could end a violation of the rule. Those that join or identify rows come last.
    fn columns_to_try(&self, row: EditedRow, rule: usize) -> Vec<usize> {
        let table = row.table();
        let own = self.instance.rules[rule].rule;
        let occurrences = own.body.occurrences();
        let mut ranked = Vec::new();
        for atom in own.body.atoms.iter().filter(|atom| atom.table == table) {
            let columns = match &self.constraint_of(rule).kind {
                ConstraintKind::Reference(key) if !own.head.is_empty() => key.child.1.clone(),
                _ => own.relevant_columns(atom),
            };
            for column in columns
                .into_iter()
                .filter(|&column| self.may_change(row, column))
            {
                let is_join = matches!(atom.terms[column], Term::Var(var) if occurrences[var] > 1);
                ranked.push((
                    is_join,
                    self.key_widths((table, column)).next().is_some(),
                    Reverse(column),
                ));
            }
        }
        ranked.sort_unstable();
        ranked
            .into_iter()
            .map(|(.., Reverse(column))| column)
            .collect::<IndexSet<_>>()
            .into_iter()
            .collect()
    }

    /// The number of columns of each key that this one is part of.
    fn key_widths(&self, (table, column): Attribute) -> impl Iterator<Item = usize> {
        self.instance
            .constraints
            .iter()
            .filter_map(move |constraint| match &constraint.kind {
                ConstraintKind::Unique {
                    table: own,
                    columns,
                    ..
                } if *own == table && columns.contains(&column) => Some(columns.len()),
                _ => None,
            })
    }

    /// Changes one cell of one of the rows, so that it is in fewer violations of the rule and in no
    /// more of any other. Gives the rows that lose a witness, or none if no such change was found.
    pub(super) fn mend(
        &mut self,
        rows: &[EditedRow],
        rule: usize,
        remedies: &[Remedy],
    ) -> Result<Option<Vec<EditedRow>>> {
        for &remedy in remedies {
            for &row in rows {
                let before = self.instance.breaches(row)?;
                for column in self.columns_to_try(row, rule) {
                    let helps = |search: &mut Self, value: Cell| {
                        search.orphans_if_it_helps(row, (column, value), rule, &before)
                    };
                    let is_harmless = |search: &mut Self, value: Cell| {
                        Ok(helps(search, value)?.is_some_and(|orphans| orphans.is_empty()))
                    };
                    let mut orphans = Vec::new();
                    let change = match remedy {
                        Remedy::EvidentValue => {
                            self.evident_value(row, column, rule, &is_harmless)?
                        }
                        Remedy::Null => is_harmless(self, Cell::NULL)?.then_some((
                            Cell::NULL,
                            Reason {
                                rule,
                                evidence: Grounds::Lacking,
                            },
                        )),
                        Remedy::GuessedValue => self
                            .guessed_value(row, column, rule, &is_harmless)?
                            .map(|value| {
                                (
                                    value,
                                    Reason {
                                        rule,
                                        evidence: Grounds::Guess,
                                    },
                                )
                            }),
                        Remedy::NullWithOrphans => {
                            let tries = self.risky_changes.entry((row, column)).or_default();
                            *tries += 1;
                            let found = if *tries <= MAX_TRIES {
                                helps(self, Cell::NULL)?
                            } else {
                                None
                            };
                            found.map(|found| {
                                orphans = found;
                                (
                                    Cell::NULL,
                                    Reason {
                                        rule,
                                        evidence: Grounds::Lacking,
                                    },
                                )
                            })
                        }
                    };
                    if let Some((value, reason)) = change {
                        self.set_cell(row, column, value, reason);
                        return Ok(Some(orphans));
                    }
                }
            }
        }
        Ok(None)
    }

    fn orphans_if_it_helps(
        &mut self,
        row: EditedRow,
        (column, value): (usize, Cell),
        rule: usize,
        before: &[Breach],
    ) -> Result<Option<Vec<EditedRow>>> {
        let place = self.place_with(row, column, value);
        let Some(effect) = self.effect(row, Some(place))? else {
            return Ok(None);
        };
        let dependencies = self.dependencies(row.table());
        let rules: BTreeSet<usize> = effect.breaches.iter().map(|breach| breach.rule).collect();
        let is_no_worse = |own: usize| {
            count_of(own, &effect.breaches) <= count_of(own, before)
                && !dependencies
                    .iter()
                    .any(|dependency| dependency.rule == own && dependency.involves(column))
        };
        let helps = count_of(rule, &effect.breaches) < count_of(rule, before)
            && rules.into_iter().all(is_no_worse);
        Ok(helps.then(|| {
            effect
                .orphans
                .into_iter()
                .flat_map(|breach| breach.rows)
                .collect()
        }))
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

    fn evident_value(
        &mut self,
        row: EditedRow,
        column: usize,
        rule: usize,
        is_harmless: ValueTest<'_, 'a>,
    ) -> Result<Option<(Cell, Reason)>> {
        let cells = self.cells(row);
        let old = cells[column];
        if old.is_null() {
            for dependency in self
                .dependencies(row.table())
                .iter()
                .filter(|own| own.dependent == column)
            {
                if let Some((value, true)) = self.leading_value(dependency.rule, &cells)
                    && is_harmless(self, value)?
                {
                    return Ok(Some((
                        value,
                        Reason {
                            rule: dependency.rule,
                            evidence: Grounds::Agreement,
                        },
                    )));
                }
            }
            return Ok(None);
        }
        // Where two rows conflict, a near spelling does not tell which of them is wrong.
        if self.instance.rules[rule].rule.body.atoms.len() > 1 {
            return Ok(None);
        }
        let own = (row.table(), column);
        let is_reference = self
            .constraint_of(rule)
            .references()
            .iter()
            .any(|&(child, _)| child == own);
        if !is_reference && self.instance.workspace.dictionary.is_number(old) {
            return Ok(None);
        }
        let values = self.values(self.source_of(own, rule));
        let mut neighbours = values.neighbours(old);
        let fewest = neighbours.first().map_or(0, |&(errors, _)| errors);
        neighbours.retain(|&(errors, _)| errors == fewest);
        let mut fitting = Vec::new();
        for &(_, value) in neighbours
            .iter()
            .filter(|_| neighbours.len() <= MAX_NEIGHBOURS)
        {
            if self.can_take(own, value) && is_harmless(self, value)? {
                fitting.push(value);
            }
        }
        let [value] = fitting[..] else {
            return Ok(None);
        };
        let [old_text, new_text] = [old, value].map(|cell| folded(&values.text(cell)));
        let letters = |text: &str| text.replace(|character: char| character.is_ascii_digit(), "");
        // Among serial numbers, each is one digit away from others.
        let is_evident = fewest == 0
            || if letters(&old_text) == letters(&new_text) {
                old_text.len() >= MIN_DIGITS && values.neighbours(value).is_empty()
            } else {
                old_text.chars().count().max(new_text.chars().count()) >= MIN_LENGTH
            };
        Ok(is_evident.then_some((
            value,
            Reason {
                rule,
                evidence: Grounds::Spelling,
            },
        )))
    }

    fn guessed_value(
        &mut self,
        row: EditedRow,
        column: usize,
        rule: usize,
        is_harmless: ValueTest<'_, 'a>,
    ) -> Result<Option<Cell>> {
        let own = (row.table(), column);
        let source = self.source_of(own, rule);
        // Of two rows under one key, neither is given another identity.
        let is_key_conflict =
            matches!(self.constraint_of(rule).kind, ConstraintKind::Unique { .. })
                && self.instance.rules[rule].rule.body.atoms.len() > 1;
        if is_key_conflict {
            return Ok(None);
        }
        let cells = self.cells(row);
        let mut guesses = IndexSet::new();
        for dependency in self
            .dependencies(row.table())
            .iter()
            .filter(|own| own.dependent == column)
        {
            guesses.extend(
                self.instance
                    .group(dependency.rule, &cells)
                    .into_iter()
                    .flat_map(|group| group.leaders().take(2))
                    .map(|(value, _)| value),
            );
        }
        // Each value of a key is taken.
        if source != own || self.key_widths(own).all(|width| width > 1) {
            guesses.extend(self.values(source).guesses(cells[column]));
        }
        for value in guesses {
            if value != cells[column] && self.can_take(own, value) && is_harmless(self, value)? {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }

    /// Inserts a witness if it can, as that loses nothing, and else deletes one of the rows. Gives the rows to look at next.
    fn insert_or_delete(&mut self, rows: &[EditedRow], breach: &Breach) -> Result<Vec<EditedRow>> {
        let options = self.options;
        for atom in self.instance.rules[breach.rule]
            .rule
            .head
            .iter()
            .filter(|atom| options.may_insert && !options.protects_table(atom.table))
        {
            let place = self
                .instance
                .place_for(atom.table, &atom.cells(&breach.values).collect::<Vec<_>>());
            if self.instance.workspace.is_given(place) || !self.inserted.insert(place) {
                continue;
            }
            let row = self.instance.new_row(atom.table);
            let asks_for_rows = |search: &Self, own: &Breach| {
                !search.instance.rules[own.rule].head_atoms.is_empty()
            };
            if self
                .effect(row, Some(place))?
                .is_some_and(|effect| effect.breaches.iter().all(|own| asks_for_rows(self, own)))
            {
                self.apply(row, Some(place)).rule = Some(breach.rule);
                return Ok(vec![row]);
            }
        }
        let Some((row, place)) = rows
            .iter()
            .filter(|row| !options.protects_table(row.table()))
            .find_map(|&row| Some((row, self.instance.place(row)?)))
        else {
            let workspace = &self.instance.workspace;
            let shown: Vec<String> = rows
                .iter()
                .filter_map(|&row| Some(workspace.row(self.instance.place(row)?).to_string()))
                .collect();
            let error = Diagnostic::error(format!(
                "no repair of cells was found: `{}` stands in the way: {}",
                self.constraint_of(breach.rule).name(),
                shown.join(", ")
            ));
            return Err(Error::no_repair(
                error.with_hint("protect less, allow insertions, or mend these rows"),
            ));
        };
        self.apply(row, None).rule = Some(breach.rule);
        Ok(self
            .instance
            .orphans(place)?
            .into_iter()
            .flat_map(|breach| breach.rows)
            .collect())
    }
}
