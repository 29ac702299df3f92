//! A repaired table as a query, so that its rows can stay in their database.

use itertools::Itertools;

use super::statement::StatementBuilder;
use crate::engine::Workspace;
use crate::formats::{RemoteDatabase, SqlStatement};
use crate::ir::{RowRef, TableId};
use crate::value::Value;

/// The table without the deleted rows, with one copy of each deduplicated one, and with the inserted ones.
/// None if the relation is no table of the database.
pub(crate) fn repaired_rows(
    remote: &RemoteDatabase,
    table: TableId,
    [deleted, deduplicated, inserted]: [&[RowRef]; 3],
    workspace: &Workspace,
) -> Option<SqlStatement> {
    let own = remote.tables.get(&table)?;
    let mut database = workspace.loaded.clone();
    database.dictionary = workspace.dictionary.clone();
    let mut builder = StatementBuilder::new(remote, &database);
    let columns = Vec::from_iter(0..own.columns.len());
    let cells = |rows: &[RowRef]| Vec::from_iter(rows.iter().map(|&row| workspace.cells(row)));
    let names = own.columns.iter().map(|column| &column.stored_name);
    let names = names.map(|name| format!("t.{name}")).join(", ");
    let is_kept = builder.is_safe(
        (own, "t"),
        &columns,
        &cells(&[deleted, deduplicated].concat()),
    );
    let mut selects = vec![format!(
        "select {names} from {} t where {}",
        own.source,
        is_kept.unwrap_or("true".into())
    )];
    if !deduplicated.is_empty() {
        let is_repeated =
            builder.is_among((own, "t"), &columns, &Vec::from_iter(&cells(deduplicated)));
        // `DISTINCT` would follow the columns' collations, and merge rows that differ.
        let values = Vec::from_iter(own.columns.iter().map(|column| column.of("t"))).join(", ");
        selects.push(format!(
            "select {names} from (select {names}, row_number() over (partition by {values} order by {values}) as repairc_copy \
             from {} t where {is_repeated}) t where repairc_copy = 1",
            own.source
        ));
    }
    if !inserted.is_empty() {
        let values = |column: usize| {
            let cells = inserted.iter().map(|&row| workspace.cell(row, column));
            Vec::from_iter(cells.map(|cell| workspace.dictionary.value(cell)))
        };
        let given = columns.iter().map(|&column| values(column));
        let listed = Vec::from_iter(own.columns.iter().zip(given));
        let (source, alias) = builder.list(&listed);
        // No text can be cast to a nested type, but null can.
        let casts = listed.iter().enumerate().map(|(number, (column, values))| {
            let is_blank = values.iter().all(|value| *value == Value::Null);
            format!(
                "cast({} as {})",
                if is_blank {
                    "null".into()
                } else {
                    format!("{alias}.k{number}")
                },
                column.declared
            )
        });
        selects.push(format!(
            "select {} from {source}",
            Vec::from_iter(casts).join(", ")
        ));
    }
    Some(builder.finish(selects.join(" union all ")))
}
