//! Makes each relation a set, and remembers the copies of rows that it had.

use rayon::prelude::*;

use crate::ir::{Database, Diagnostic, Diagnostics, Relation, Table, counted};

pub(crate) fn drop_duplicates(database: &mut Database, diagnostics: &mut Diagnostics) {
    let parts = (&mut database.tables, &mut database.relations).into_par_iter();
    let copies: Vec<usize> = parts.map(|(table, relation)| drop_copies(table, relation)).collect();
    for (relation, copies) in database.relations.iter().zip(copies).filter(|(_, copies)| *copies > 0) {
        let rows = counted(copies, "duplicate row");
        diagnostics.add(Diagnostic::notice(format!("`{}` has {rows}; identical rows count once", relation.name)));
    }
}

fn drop_copies(table: &mut Table, relation: &mut Relation) -> usize {
    let input_of = |row: u32| relation.origins.of_read_row(row).0;
    let mut copies = Vec::new();
    for row in table.shared_keys(Table::WHOLE_ROW) {
        let rows: Vec<u32> = table.peers(Table::WHOLE_ROW, row).collect();
        // Two sources that agree on a row do not break a key; one that lists it twice does.
        let is_repeated = rows.windows(2).any(|pair| input_of(pair[0]) == input_of(pair[1]));
        if let Some((&first, later)) = rows.split_last() {
            copies.extend(later.iter().map(|&copy| (copy, first)));
            relation.repeated.extend(is_repeated.then_some(first));
        }
    }
    copies.sort_unstable();
    table.drop_indexes();
    if !copies.is_empty() {
        table.retain(|row| copies.binary_search_by_key(&row, |&(copy, _)| copy).is_err());
    }
    relation.origins.dropped = copies;
    relation.repeated.iter_mut().for_each(|row| *row = relation.origins.final_row(*row));
    relation.repeated.sort_unstable();
    relation.given = table.len();
    relation.origins.dropped.len()
}
