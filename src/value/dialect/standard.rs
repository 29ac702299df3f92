//! SQL on files, which have no database of their own. It is that of DuckDB.

use super::{Feature, Feature::*};

pub(super) const FEATURES: &[Feature] = &[
    BinaryFloats,
    IeeeFloats,
    SingleFloats,
    FixedScales,
    FractionalDivision,
    NullsSortLast,
    FriendlySyntax,
    StrictComparisons,
    ExtremesSkipNulls,
];
