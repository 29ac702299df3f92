//! Where the rows of a violation were read, and what it is about.

use hashbrown::HashMap;
use itertools::Itertools;

use crate::ir::{Database, RowRef};
use crate::repair::Check;
use crate::value::quote_name;

pub(super) struct RowPlace<'a> {
    pub input: &'a str,
    pub line: Option<u32>,
    /// The input and the line, or else the input and the row's key.
    pub origin: String,
}

pub(super) struct Places<'a> {
    check: &'a Check,
    /// For each row that an input repeats, the read number of a duplicate.
    duplicates: HashMap<RowRef, u32>,
}

impl<'a> Places<'a> {
    pub fn new(check: &'a Check) -> Self {
        let mut duplicates = HashMap::new();
        for (table, relation) in check.workspace.relations.iter().enumerate() {
            let origins = &relation.origins;
            for &(read, first) in origins
                .dropped
                .iter()
                .filter(|_| !origins.repeated.is_empty())
            {
                duplicates
                    .entry(RowRef::new(table, origins.final_row(first)))
                    .or_insert(read);
            }
        }
        Self { check, duplicates }
    }

    /// The place of the violation's row at this position. One that is listed twice is there for its duplicate.
    pub fn of(&self, rows: &[RowRef], position: usize) -> RowPlace<'a> {
        let (database, row) = (&self.check.workspace.loaded, rows[position]);
        let origins = &database.relations[row.table()].origins;
        let duplicate = self
            .duplicates
            .get(&row)
            .filter(|_| position > 0 && rows[position - 1] == row);
        let (input, line) =
            duplicate.map_or_else(|| origins.of(row.row), |&read| origins.of_read_row(read));
        let input = &database.input_names[input];
        let origin = match line {
            Some(line) => format!("{input}:{line}"),
            None => format!("{input}{}", database.key_text(row, &self.check.constraints)),
        };
        RowPlace {
            input,
            line,
            origin,
        }
    }

    pub fn key_columns(&self, row: RowRef) -> &'a [usize] {
        Database::first_key(row.table(), &self.check.constraints)
    }
}

/// `orders(customer: 9)`, with the values in the constraint's own columns.
pub(super) fn in_brief(check: &Check, constraint: usize, row: RowRef) -> String {
    let (workspace, relation) = (&check.workspace, &check.workspace.relations[row.table()]);
    let columns = check.constraints[constraint]
        .own_columns(row.table())
        .into_iter();
    let mut values = columns.map(|own| {
        format!(
            "{}: {}",
            relation.column_name(own),
            workspace.dictionary.value(workspace.cell(row, own))
        )
    });
    format!("{}({})", quote_name(&relation.name), values.join(", "))
}
