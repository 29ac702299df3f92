//! Repairs of cells, suggestions and verification.

mod cells;
mod public_tables;
mod verify;

use repairc::{Dataset, Inputs};

use crate::oracle::case::{Case, Fact, joined};
use crate::support::Folder;

/// The case, with these rows as the ones to verify.
fn with_repaired<'a>(
    case: &Case,
    rows: impl IntoIterator<Item = &'a Fact>,
    folder: &Folder,
) -> Dataset {
    let facts: String = rows
        .into_iter()
        .map(|Fact(name, values)| format!("{name}({}).\n", joined(values, ", ")))
        .collect();
    folder.write("repaired.ic", facts);
    Dataset::load(&Inputs::repaired(case.inputs(), folder.path("repaired.ic"))).unwrap()
}
