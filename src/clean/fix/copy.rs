//! The repair as a copy of the inputs, each in its own form.

use std::collections::BTreeSet;
use std::path::Path;

use hashbrown::{HashMap, HashSet};

use super::Fix;
use super::order::Ordering;
use crate::base::{Diagnostic, Result};
use crate::formats::{Copier, Edit, InputFormat, RowUpdate, UnitedFiles, format_by_name};
use crate::ir::{RowRef, TableId};
use crate::table::Cell;

impl Fix {
    /// What to do to each input, and the insertions that no input can take.
    fn edits(&self) -> (Vec<Edit>, Vec<RowRef>) {
        let workspace = &self.question.workspace;
        let mut without_input = Vec::new();
        let mut edits = vec![Edit::default(); self.question.workspace.loaded.input_names.len()];
        for (table, relation) in workspace.relations.iter().enumerate() {
            let mut seen = HashSet::new();
            for ((input, row), read) in relation.origins.read_rows(relation.given).zip(0..) {
                let row = RowRef::new(table, row);
                let is_surplus = self.is_deduplicated(row)
                    && !seen.insert((relation.origins.source_of(read), row));
                edits[input]
                    .kept
                    .entry(table)
                    .or_default()
                    .push(!is_surplus && !self.changes.contains(&row));
            }
        }
        self.add_updates(&mut edits);
        for row in self.sorted_changes(false) {
            let only_input = || self.files.is_one_file_of_facts().then_some(0);
            match workspace.relations[row.table()]
                .insertion_input
                .or_else(|| {
                    edits
                        .iter()
                        .position(|edit| edit.kept.contains_key(&row.table()))
                })
                .or_else(only_input)
            {
                Some(input) => edits[input].inserted.push(row),
                None => without_input.push(row),
            }
        }
        (edits, without_input)
    }

    fn add_updates(&self, edits: &mut [Edit]) {
        let workspace = &self.question.workspace;
        let updates: HashMap<RowRef, RowRef> = self.updates().iter().copied().collect();
        let differing = |old: RowRef, new: RowRef| {
            (0..workspace.cells(old).len())
                .filter(move |&column| workspace.cell(old, column) != workspace.cell(new, column))
        };
        for table in updates
            .keys()
            .map(|row| row.table())
            .collect::<BTreeSet<_>>()
        {
            let own = updates.iter().filter(|(old, _)| old.table() == table);
            let wanted: HashSet<(usize, Cell)> = own
                .flat_map(|(&old, &new)| {
                    differing(old, new).map(move |column| (column, workspace.cell(new, column)))
                })
                .collect();
            let columns: BTreeSet<usize> = wanted.iter().map(|&(column, _)| column).collect();
            let relation = &workspace.relations[table];
            let mut positions = vec![0; edits.len()];
            let mut models = HashMap::new();
            let mut changed = Vec::new();
            for (input, row) in relation.origins.read_rows(relation.given) {
                let row = RowRef::new(table, row);
                for value in columns
                    .iter()
                    .map(|&column| (column, workspace.cell(row, column)))
                    .filter(|value| wanted.contains(value))
                {
                    models.entry((input, value)).or_insert(positions[input]);
                }
                changed.extend(
                    updates
                        .get(&row)
                        .map(|&new| (input, positions[input], row, new)),
                );
                positions[input] += 1;
            }
            for (input, position, old, new) in changed {
                let with_model = |column: usize| {
                    let key = (input, (column, workspace.cell(new, column)));
                    (column, models.get(&key).copied())
                };
                edits[input].updated.insert(
                    (table, position),
                    RowUpdate {
                        new,
                        columns: differing(old, new).map(with_model).collect(),
                    },
                );
            }
        }
    }

    /// The rows of a relation after the fix: those that stay in their order, and then the inserted ones.
    /// A row is there as often as one source has it.
    ///
    /// Each comes with its read number, unless it is inserted.
    pub(crate) fn repaired_rows(&self, table: TableId) -> Vec<(u32, Option<u32>)> {
        let relation = &self.question.workspace.relations[table];
        let updates: HashMap<RowRef, RowRef> = self.updates().iter().copied().collect();
        let has_duplicates = !relation.origins.dropped.is_empty();
        let mut listed = vec![0_u32; relation.given as usize];
        let mut by_source = HashMap::<usize, Vec<u32>>::new();
        let mut rows = Vec::new();
        for ((_, number), read) in relation.origins.read_rows(relation.given).zip(0..) {
            let row = RowRef::new(table, number);
            if has_duplicates {
                let in_source = by_source
                    .entry(relation.origins.source_of(read))
                    .or_insert_with(|| vec![0; listed.len()]);
                let (own, listed) = (
                    &mut in_source[number as usize],
                    &mut listed[number as usize],
                );
                *own += 1;
                let is_single = self.is_deduplicated(row);
                if *own <= *listed || is_single && *listed > 0 {
                    continue;
                }
                *listed += 1;
            }
            rows.extend(
                (!self.changes.contains(&row))
                    .then(|| (updates.get(&row).unwrap_or(&row).row, Some(read))),
            );
        }
        rows.extend(
            self.sorted_changes(false)
                .into_iter()
                .filter(|row| row.table() == table)
                .map(|row| (row.row, None)),
        );
        rows
    }

    /// The rows of a relation that are deleted, that lose their duplicates, and that are inserted.
    pub(crate) fn changes_of(&self, table: TableId) -> [Vec<RowRef>; 3] {
        let deduplicated = self.deduplicated.iter().map(|&(row, _)| row).collect();
        let [deleted, inserted] = [true, false].map(|are_given| self.sorted_changes(are_given));
        [deleted, deduplicated, inserted].map(|mut rows| {
            rows.retain(|row| row.table() == table);
            rows
        })
    }

    /// The one input that holds all the rows, if there is one, and what to do to it.
    fn only_edit(&self) -> Option<(usize, Edit)> {
        let (edits, without_input) = self.edits();
        let mut with_rows = edits
            .into_iter()
            .enumerate()
            .filter(|(_, edit)| !edit.is_empty());
        with_rows
            .next()
            .filter(|_| without_input.is_empty() && with_rows.next().is_none())
    }

    /// The merged relations whose rows come from several flat files.
    fn united_files(&self) -> Vec<UnitedFiles> {
        let mut all = Vec::new();
        for &table in &self.merged {
            let relation = &self.workspace().relations[table];
            let mut inputs = relation.origins.inputs();
            inputs.extend(relation.insertion_input);
            let is_flat = |&input: &usize| {
                self.files
                    .inputs
                    .get(input)
                    .is_some_and(UnitedFiles::can_take)
            };
            if inputs.len() > 1 && inputs.iter().all(is_flat) {
                all.push(UnitedFiles {
                    table,
                    inputs: inputs.into_iter().collect(),
                    rows: self
                        .repaired_rows(table)
                        .into_iter()
                        .map(|(row, _)| row)
                        .collect(),
                });
            }
        }
        all
    }

    /// Whether all rows are those of one relation whose files become one.
    fn is_one_united_file(&self) -> bool {
        let [united] = &self.united_files()[..] else {
            return false;
        };
        let mut tallies = self.tallies().into_iter().enumerate();
        tallies.all(|(table, tally)| table == united.table || tally.rows + tally.inserted == 0)
    }

    /// Whether one file holds all the rows, so that the copy can be a file.
    pub fn is_one_file(&self) -> bool {
        self.is_one_united_file()
            || self.only_edit().is_some_and(|(input, _)| {
                self.files
                    .inputs
                    .get(input)
                    .is_none_or(|file| file.format != InputFormat::ParquetParts)
            })
    }

    /// Writes the copy of the one file with rows to `path`, which must be empty or not exist.
    ///
    /// A path that ends in `.zip` gets all that [`Fix::write_folder`] would write.
    pub fn write_file(&self, path: &Path) -> Result<()> {
        if format_by_name(path) == Some(InputFormat::Zip) {
            let (edits, without_input) = self.edits();
            return self.copier().write_zip(&edits, &without_input, path);
        }
        if self.is_one_united_file() {
            return self.copier().write_united(path);
        }
        let only = self
            .only_edit()
            .filter(|(input, _)| *input < self.files.inputs.len());
        let (input, edit) = only.ok_or_else(|| {
            Diagnostic::error("the rows are not those of one file, so their copy is a folder")
        })?;
        self.copier().write_file(input, &edit, path)
    }

    /// Fills an empty folder with a copy of each file. Rows of relations without a file go to `inserted.ic`.
    pub fn write_folder(&self, folder: &Path) -> Result<()> {
        let (edits, without_input) = self.edits();
        self.copier().write_folder(&edits, &without_input, folder)
    }

    fn copier(&self) -> Copier<'_> {
        Copier {
            files: &self.files,
            lookup: &self.question.workspace,
            monitor: self.question.workspace.context.monitor(),
            united: self.united_files(),
            plan: Box::new(|| self.plan(Ordering::Keys).0),
        }
    }
}
