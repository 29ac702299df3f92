//! What MySQL and MariaDB do.

use super::operator_class::{OperatorClass::*, Precedence};
use super::{Feature, Feature::*};

pub(super) const FEATURES: &[Feature] = &[
    OwnRules,
    StrictColumns,
    BinaryFloats,
    FixedScales,
    WideIntegers,
    WholeDecimals,
    FractionalDivision,
    NullForZeroDivisor,
    LenientErrors,
    HavingFiltersRows,
    IntegerTruths,
    TextsMeetNumbers,
    TextsAsFloats,
    NumberedLabels,
    DatesAsDigits,
    WholeSeconds,
    DurationTimes,
    CollatedTexts,
    CollatedPatterns,
    LineEndsInRegex,
    ByteLengths,
    LenientPositions,
    ConcatKeepsNull,
    PopulationVariance,
    AmbiguousBars,
    BacktickNames,
    BackslashEscapes,
    BitIntegers,
    DropsParents,
    InlineIndexes,
    DatabasesByUse,
];

pub(super) const PRECEDENCE: Precedence = &[
    &[Or],
    &[Xor],
    &[And],
    &[Not],
    &[Is, Equality, Order],
    &[Predicate],
    &[BitwiseOr],
    &[BitwiseAnd],
    &[Shift],
    &[Sum],
    &[Product],
    &[Caret],
    &[Sign, BitwiseNot],
];
