//! What kind of program to write.

use std::ops::RangeInclusive;

use crate::base::SettingNames;

/// The solver that a program is written for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// clingo 5.4 or later.
    #[default]
    Clingo,
    /// Classic DLV.
    Dlv,
    /// DLV2.
    Dlv2,
}

impl Dialect {
    /// The integers that the solver holds and computes with rightly.
    pub(crate) fn integers(self) -> RangeInclusive<i64> {
        match self {
            Self::Clingo => i32::MIN.into()..=i32::MAX.into(),
            Self::Dlv => 0..=999_999_999,
            Self::Dlv2 => (-i32::MAX).into()..=i32::MAX.into(),
        }
    }

    pub(crate) fn solver(self) -> &'static str {
        match self {
            Self::Clingo => "clingo",
            Self::Dlv => "DLV",
            Self::Dlv2 => "DLV2",
        }
    }
}

/// The rules that constraints become.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// The stable models are the repairs, one to one.
    #[default]
    Exact,
    /// Definition 9 as printed, which is not exact.
    Paper,
}

/// Whether disjunctions are shifted into normal rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shift {
    /// Where the program is provably head-cycle-free.
    Auto,
    /// Not at all.
    Never,
}

/// How to compile. Start from `default()` and set the fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CompileOptions {
    /// The solver to write for.
    pub dialect: Dialect,
    /// The rules to write.
    pub encoding: Encoding,
    /// Unless set, the exact encoding is shifted where it can be, and the paper's is not.
    pub shift: Option<Shift>,
    /// Whether to write the rules alone.
    pub no_facts: bool,
    /// What the commands in the header call the program's file.
    pub file_name: Option<String>,
    pub(crate) setting_names: SettingNames,
}

impl CompileOptions {
    pub(super) fn may_shift(&self) -> bool {
        self.shift
            .map_or(self.encoding == Encoding::Exact, |shift| {
                shift == Shift::Auto
            })
    }
}
