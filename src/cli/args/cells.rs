//! How to repair by changing cells.

use clap::Args;

use super::choice::ChoiceArgs;
use crate::clean::CellOptions;

#[derive(Args)]
#[command(next_help_heading = "Changing cells")]
pub struct CellArgs {
    /// Repair by changing cells, and keep the rows; --protect then also takes RELATION.COLUMN
    #[arg(long, conflicts_with_all = ["minimal", "weight"])]
    cells: bool,
    /// Make only the changes that the evidence singles out; the other violations stay, and are listed as open
    #[arg(long, requires = "cells")]
    evident_only: bool,
    /// Also give a null the value that a dependency determines
    #[arg(long, requires = "cells")]
    fill: bool,
    /// Let the rows with this value outweigh all others (repeatable)
    #[arg(long, requires = "cells", value_name = "RELATION.COLUMN=VALUE")]
    trust: Vec<String>,
}

impl CellArgs {
    /// None for a repair of whole rows.
    pub fn to_options(&self, choice: &ChoiceArgs) -> Option<CellOptions> {
        self.cells.then(|| CellOptions {
            fill: self.fill,
            evident_only: self.evident_only,
            trust: self.trust.clone(),
            protect: choice.to_preferences().protect,
            changes: None,
        })
    }
}
