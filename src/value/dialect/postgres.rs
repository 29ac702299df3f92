//! What PostgreSQL does.

use super::{Feature, Feature::*};

pub(super) const FEATURES: &[Feature] = &[
    OwnRules,
    StrictColumns,
    BinaryFloats,
    SingleFloats,
    IntegerSums,
    FreeScale,
    TextsMeetNumbers,
    StrictComparisons,
    RichTypes,
    DatesWiden,
    Locales,
    CollatedPatterns,
    ServerFunctions,
    ExtremesSkipNulls,
    NullsSortHigh,
    LowerCaseNames,
    TableTypes,
];
