//! Sums over literals, with exact weights and with whole ones.

use bigdecimal::ToPrimitive;
use bigdecimal::num_bigint::BigInt;
use indexmap::IndexMap;
use num_integer::Integer;
use num_rational::BigRational;

use crate::ir::GroundLiteral;
use crate::repair::Sum;

/// A constant, and the weight of each literal.
pub(super) type Weights = (BigRational, IndexMap<GroundLiteral, BigRational>);

/// The same sum up to a positive factor, with positive whole weights.
pub(super) fn whole_weights((mut constant, weights): Weights) -> Option<(BigRational, Sum)> {
    let denominator = weights
        .iter()
        .fold(BigInt::from(1), |all, (_, weight)| all.lcm(weight.denom()));
    let divisor = weights
        .iter()
        .fold(BigInt::from(0), |all, (_, weight)| {
            all.gcd(&(weight * &denominator).to_integer())
        })
        .max(1.into());
    let factor = BigRational::new(denominator, divisor);
    constant *= &factor;
    let mut sum = Vec::new();
    for (literal, weight) in weights {
        let weight = (weight * &factor)
            .to_integer()
            .to_i64()
            .filter(|&weight| weight != i64::MIN)?;
        constant += BigInt::from(weight.min(0));
        sum.extend(
            (weight != 0).then_some((if weight < 0 { !literal } else { literal }, weight.abs())),
        );
    }
    Some((constant, sum))
}
