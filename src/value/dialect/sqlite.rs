//! What SQLite does.

use super::{Feature, Feature::*};

pub(super) const FEATURES: &[Feature] = &[
    OwnRules,
    Affinities,
    OverflowToFloat,
    NullForZeroDivisor,
    IntegerTruths,
    ColumnCollations,
    LikeIgnoresCase,
    LinkedFunctions,
    FlatJoins,
    FirstOfSeveral,
    BareColumns,
    LenientSyntax,
    BracketNames,
    HexIntegers,
    RowIds,
    UncheckedReferences,
    DropsParents,
];
