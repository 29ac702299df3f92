//! Shortcuts and size limits. None of them changes a result.

use std::sync::Arc;

use super::Monitor;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shortcut {
    /// Columns that neither the constraints nor the query look at are not read.
    Columns,
    /// Small integers index an array, and not a hash table.
    DenseIndex,
    /// A key's conflicts are groups, and not pairs.
    Groups,
    /// A denial that orders two rows is checked by a sort.
    Sweep,
    /// Changes that every repair makes, or none, never reach the solver.
    Settle,
    /// Conflicts that share no row are solved apart.
    Components,
    /// Answers are tried against the components' models before the solver is asked.
    Models,
    /// A SQL query whose answers are a set of matches is answered as rules.
    Rules,
}

/// How to go about the work. Start from `default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuning {
    /// The shortcuts not to take, out of [`Tuning::SHORTCUTS`] and `rules`.
    pub disabled: Vec<String>,
    /// The most candidates, matches and ground rules that one question may hold.
    pub most_size: u64,
    /// Set this if only certain or possible answers will be asked, without preferences. From this
    /// many bytes of input on, unused columns are then left unread, and other questions refused.
    pub answers_only_from: Option<u64>,
    /// Where the work is measured.
    pub monitor: Arc<Monitor>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            disabled: Vec::new(),
            most_size: 100_000_000,
            answers_only_from: None,
            monitor: Arc::default(),
        }
    }
}

impl Tuning {
    /// The names of the shortcuts.
    pub const SHORTCUTS: [&str; 7] = [
        "columns",
        "dense-index",
        "groups",
        "sweep",
        "settle",
        "components",
        "models",
    ];

    /// The length of `SHORTCUTS` is part of its released type, so later names follow here.
    pub(crate) fn all_shortcuts() -> impl Iterator<Item = &'static str> {
        Self::SHORTCUTS.into_iter().chain(["rules"])
    }

    pub(crate) fn takes(&self, shortcut: Shortcut) -> bool {
        self.disabled
            .iter()
            .all(|name| Self::all_shortcuts().nth(shortcut as usize) != Some(name))
    }
}
