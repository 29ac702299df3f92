//! Pairs the given rows with the repaired ones by a repair's own list of changes.

use std::path::Path;

use hashbrown::{HashMap, HashSet};

use super::alignment::identical_pairs;
use super::places::RowPlaces;
use crate::formats::{ChangeList, ListedKind};
use crate::ir::{Constraint, Database, TableId, same_name};
use crate::table::{Cell, RowCells};

/// For each row that was read, the position of the repaired one. None unless the list leads to just the repaired rows.
pub(super) fn listed_pairing(
    list: &ChangeList,
    (given, repaired): (&Database, &Database),
    constraints: &[Constraint],
    table: TableId,
) -> Option<Vec<Option<usize>>> {
    let relation = &given.relations[table];
    let read_rows = || relation.origins.read_rows(relation.given);
    let mut expected = Vec::from_iter(read_rows().map(|(_, row)| given.tables[table].row(row)));
    let changes = Vec::from_iter(
        list.0
            .iter()
            .filter(|change| same_name(&change.relation, &relation.name)),
    );

    // The inputs may have been named from another folder, so a place is also known from its file's name on.
    let from_file_name = |place: &str, input: &str| {
        let name = Path::new(input).file_name()?.to_str()?;
        place.find(name).map(|start| place[start..].to_owned())
    };
    let (mut by_place, mut by_ending) = (HashMap::new(), HashMap::new());
    if !changes.is_empty() {
        let mut places = RowPlaces::new(given, constraints, table);
        for ((input, _), read) in read_rows().zip(0..) {
            let place = places.of_read_row(read as u32);
            by_ending.extend(
                from_file_name(&place, &given.input_names[input]).map(|ending| (ending, read)),
            );
            by_place.insert(place, read);
        }
    }
    let row_at = |place: &str| -> Option<usize> {
        let by_name = |input: &String| by_ending.get(&from_file_name(place, input)?);
        by_place
            .get(place)
            .or_else(|| given.input_names.iter().find_map(by_name))
            .copied()
    };

    let mut spellings = HashMap::<usize, HashMap<String, Cell>>::new();
    let mut is_deleted = vec![false; expected.len()];
    let mut insertions = 0;
    for change in changes {
        match &change.kind {
            ListedKind::Insert => insertions += 1,
            ListedKind::Delete => is_deleted[row_at(&change.origin)?] = true,
            ListedKind::Update(name, new) => {
                let column = relation
                    .column_names()
                    .iter()
                    .position(|own| same_name(own, name))?;
                let known = spellings
                    .entry(column)
                    .or_insert_with(|| spellings_in(repaired, table, column));
                expected[row_at(&change.origin)?][column] = *known.get(new)?;
            }
        }
    }

    // Rows that the list keeps pair first. Of the copies of a listed row, one may stay.
    let order = Vec::from_iter([false, true].into_iter().flat_map(|wanted| {
        let is_deleted = &is_deleted;
        (0..is_deleted.len()).filter(move |&read| is_deleted[read] == wanted)
    }));
    let rows: Vec<RowCells> = order.iter().map(|&read| expected[read].clone()).collect();
    let mut partners = vec![None; expected.len()];
    for (&read, partner) in order.iter().zip(identical_pairs(
        &rows,
        &Vec::from_iter(repaired.tables[table].rows()),
    )) {
        partners[read] = partner;
    }
    let mut is_explained = vec![false; relation.given as usize];
    for ((_, row), read) in read_rows().zip(0..) {
        is_explained[row as usize] |= partners[read].is_some() || is_deleted[read];
    }
    let unpaired = repaired.tables[table].len() as usize - partners.iter().flatten().count();
    (unpaired == insertions && !is_explained.contains(&false)).then_some(partners)
}

/// The cells of a column by their plain texts. The empty one is null.
fn spellings_in(database: &Database, table: TableId, column: usize) -> HashMap<String, Cell> {
    let cells: HashSet<Cell> = database.tables[table].column(column).collect();
    let spelled = |cell: Cell| {
        (
            database.dictionary.value(cell).to_plain().into_owned(),
            cell,
        )
    };
    let mut spellings: HashMap<String, Cell> = cells
        .into_iter()
        .filter(|cell| !cell.is_null())
        .map(spelled)
        .collect();
    spellings.insert(String::new(), Cell::NULL);
    spellings
}
