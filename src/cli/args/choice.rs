//! Which repairs count.

use clap::{Args, ValueEnum};

use crate::repair::Preferences;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Minimal {
    /// No change could be left out
    Set,
    /// The fewest deleted and inserted rows
    Cardinality,
}

#[derive(Args)]
#[command(next_help_heading = "Which repairs count")]
pub struct ChoiceArgs {
    /// Only those that insert nothing
    #[arg(long)]
    deletions_only: bool,
    /// Only those that leave this relation unchanged (repeatable)
    #[arg(long, value_name = "RELATION")]
    protect: Vec<String>,
    /// Only those in which better rows win, as in 'emp: source = crm, max updated' (repeatable)
    #[arg(long, value_name = "PRIORITY")]
    pub prefer: Vec<String>,
    /// In which sense they are minimal
    #[arg(long, value_enum, default_value = "set")]
    minimal: Minimal,
    /// Only those of least cost: RELATION=NUMBER, RELATION.COLUMN or RELATION.COLUMN:rank (repeatable)
    #[arg(long, value_name = "WEIGHT")]
    weight: Vec<String>,
}

impl ChoiceArgs {
    pub fn to_preferences(&self) -> Preferences {
        Preferences {
            deletions_only: self.deletions_only,
            fewest_changes: self.minimal == Minimal::Cardinality,
            protect: self.protect.clone(),
            weights: self.weight.clone(),
        }
    }
}
