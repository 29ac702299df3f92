//! What PostgreSQL does.

use super::operator_class::{OperatorClass::*, Precedence};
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

pub(super) const PRECEDENCE: Precedence = &[
    &[Or],
    &[Xor],
    &[And],
    &[Not],
    &[Is],
    &[Equality, Order],
    &[Predicate],
    &[Other, BitwiseOr, BitwiseAnd, BitwiseNot, Shift],
    &[Sum],
    &[Product],
    &[Caret],
    &[Collate],
    &[Sign],
];
