//! Names each row that was read, so that no other has its name.

use hashbrown::HashMap;

use crate::ir::{Constraint, Database, RowRef, TableId};
use crate::table::Cell;

/// The places of the rows of one relation.
pub(crate) struct RowPlaces<'a> {
    database: &'a Database,
    constraints: &'a [Constraint],
    table: TableId,
    /// For each row with duplicates, their read numbers.
    duplicates: HashMap<u32, Vec<u32>>,
    /// Rows with lines of their own need none.
    counts: Option<PlaceCounts>,
}

#[derive(Default)]
struct PlaceCounts {
    /// How many rows have each key.
    keys: HashMap<Vec<Cell>, u32>,
    /// At which row each input starts.
    starts: HashMap<usize, u32>,
}

impl<'a> RowPlaces<'a> {
    pub fn new(database: &'a Database, constraints: &'a [Constraint], table: TableId) -> Self {
        let origins = &database.relations[table].origins;
        let mut duplicates = HashMap::<u32, Vec<u32>>::new();
        for &(read, _) in &origins.dropped {
            duplicates
                .entry(origins.final_row(read))
                .or_default()
                .push(read);
        }
        Self {
            database,
            constraints,
            table,
            duplicates,
            counts: None,
        }
    }

    /// The place of each copy of a given row.
    pub fn of_copies(&mut self, row: u32) -> Vec<String> {
        let mut reads = vec![self.database.relations[self.table].origins.read_number(row)];
        reads.extend(self.duplicates.get(&row).into_iter().flatten());
        reads
            .into_iter()
            .map(|read| self.of_read_row(read))
            .collect()
    }

    /// Its input and line. Where that is not enough its key follows, and then its position among the input's rows.
    pub fn of_read_row(&mut self, read: u32) -> String {
        let (database, table) = (self.database, self.table);
        let relation = &database.relations[table];
        let origins = &relation.origins;
        let (input, line) = origins.of_read_row(read);
        let mut place = database.input_names[input].clone();
        if let Some(line) = line {
            place += &format!(":{line}");
            let rows = relation.given + origins.dropped.len() as u32;
            let is_beside =
                |other: u32| other < rows && origins.of_read_row(other) == (input, Some(line));
            if !is_beside(read.wrapping_sub(1)) && !is_beside(read + 1) {
                return place;
            }
        }
        let columns = Database::first_key(table, self.constraints);
        let rows = &database.tables[table];
        let key_of =
            |row: u32| Vec::from_iter(columns.iter().map(|&column| rows.cell(row, column)));
        let PlaceCounts { keys, starts } = self.counts.get_or_insert_with(|| {
            let mut counts = PlaceCounts::default();
            for ((input, row), read) in origins.read_rows(relation.given).zip(0..) {
                *counts.keys.entry(key_of(row)).or_default() += 1;
                counts.starts.entry(input).or_insert(read);
            }
            counts
        });
        let row = origins.final_row(read);
        place += &database.key_text(RowRef::new(table, row), self.constraints);
        if keys[&key_of(row)] > 1 {
            place += &format!(", row {}", read - starts[&input] + 1);
        }
        place
    }
}
