//! Repairs of cells, suggestions and verification.

mod cells;
mod generated_tables;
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

/// Counts of cells: those that were wrong, that changed, and that became true.
#[derive(Default)]
struct Score {
    wrong: usize,
    changed: usize,
    mended: usize,
}

impl Score {
    /// Takes the same cells as they were given, as they were repaired, and as they truly are.
    fn add(&mut self, given: Vec<String>, repaired: Vec<String>, truth: Vec<String>) {
        for ((old, new), right) in given.iter().zip(&repaired).zip(&truth) {
            self.wrong += usize::from(old != right);
            self.changed += usize::from(old != new);
            self.mended += usize::from(old != new && new == right);
        }
    }

    fn precision(&self) -> f64 {
        self.mended as f64 / self.changed.max(1) as f64
    }

    fn f1(&self) -> f64 {
        2.0 * self.mended as f64 / (self.changed + self.wrong).max(1) as f64
    }
}

impl std::fmt::Display for Score {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (precision, f1) = (self.precision(), self.f1());
        write!(
            f,
            "{} of {} changed, precision {precision:.3}, F1 {f1:.3}",
            self.changed, self.wrong
        )
    }
}
