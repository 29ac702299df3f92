//! What SQLite does.

use super::operator_class::{OperatorClass::*, Precedence};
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

pub(super) const PRECEDENCE: Precedence = &[
    &[Or],
    &[Xor],
    &[And],
    &[Not],
    &[Is, Equality, Predicate],
    &[Order],
    &[BitwiseOr, BitwiseAnd, Shift],
    &[Sum],
    &[Product],
    &[Other],
    &[Collate],
    &[Sign, BitwiseNot],
];
