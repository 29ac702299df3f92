//! What MySQL and MariaDB do.

use super::{Feature, Feature::*};

pub(super) const FEATURES: &[Feature] = &[
    OwnRules,
    BinaryFloats,
    WideIntegers,
    WholeDecimals,
    FractionalDivision,
    NullForZeroDivisor,
    LenientErrors,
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
