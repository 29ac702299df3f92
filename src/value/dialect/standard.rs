//! SQL on files, where no database has a say.

use super::{Feature, Feature::*};

pub(super) const FEATURES: &[Feature] = &[ExactNumbers, StrictComparisons, ExtremesSkipNulls];
