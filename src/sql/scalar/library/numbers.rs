//! Functions on numbers.

use std::f64::consts::PI;

use num_integer::Integer;
use num_rational::BigRational;

use crate::sql::scalar::Scalar;
use crate::sql::scalar::function::Takes::*;
use crate::sql::scalar::function::{
    ALL, Call, DUCKDB, Function, Gives, MYSQL, NOT_MYSQL, POSTGRES, function,
};
use crate::sql::scalar::numbers::{division_by_zero, half_to_even};
use crate::value::Feature;

const POWERS: &str = "sqrt cbrt exp ln log log10 log2";

pub(super) const FUNCTIONS: &[Function] = &[
    function("abs @", ALL, &[Number], Gives::SameNumber, |call| {
        Some(match call.number(0)? {
            Scalar::Float(float) => Scalar::Float(float.abs()),
            number if number.sign().is_lt() => number.negated(),
            number => number.clone(),
        })
    }),
    function("sign", POSTGRES, &[Whole], Gives::Double, |call| {
        Some(Scalar::Float(sign(call)? as f64))
    }),
    function("sign", POSTGRES, &[Exact], Gives::Type("numeric"), |call| {
        Some(Scalar::Decimal(sign(call)?.into(), 0))
    }),
    function("sign", POSTGRES, &[Double], Gives::Double, |call| {
        Some(Scalar::Float(sign(call)? as f64))
    }),
    function("sign", ALL, &[Number], Gives::Integer, |call| {
        sign(call).map(Scalar::Integer)
    }),
    function(
        "round trunc floor ceil ceiling",
        POSTGRES,
        &[Whole],
        Gives::Double,
        |call| call.float(0).map(Scalar::Float),
    ),
    function(
        "round trunc truncate round_even",
        ALL,
        &[Number, Whole],
        Gives::Rounded,
        rounded,
    )
    .optional(1),
    function(
        "floor ceil ceiling",
        ALL,
        &[Number],
        Gives::Rounded,
        rounded,
    ),
    function("% mod", ALL, &[Exact, Exact], Gives::SameNumber, remainder),
    function("% mod", ALL, &[Double, Double], Gives::Double, remainder),
    function("//", DUCKDB, &[Whole, Whole], Gives::Integer, |call| {
        // An untyped cell with a fraction is a float to DuckDB.
        if call.whole(0).and(call.whole(1)).is_none() {
            return finite(call.float(0)? / call.float(1)?);
        }
        quotient(call)
    }),
    function("//", DUCKDB, &[Double, Double], Gives::Double, |call| {
        finite(call.float(0)? / call.float(1)?)
    }),
    function(
        "div",
        POSTGRES,
        &[Exact, Exact],
        Gives::Type("numeric"),
        |call| Some(quotient(call)?.to_exact()),
    ),
    function("div <div>", ALL, &[Exact, Exact], Gives::Integer, quotient),
    function(
        "<mod>",
        ALL,
        &[Anything, Anything],
        Gives::Integer,
        remainder,
    ),
    function(
        "gcd lcm",
        NOT_MYSQL,
        &[Whole, Whole],
        Gives::SameNumber,
        |call| {
            let [left, right] = [call.whole(0)?, call.whole(1)?].map(i128::from);
            (if call.name == "gcd" {
                left.gcd(&right)
            } else {
                left.lcm(&right)
            })
            .try_into()
            .ok()
            .map(Scalar::Integer)
        },
    ),
    function(
        "& | # xor",
        ALL,
        &[Whole, Whole],
        Gives::SameNumber,
        |call| {
            let [left, right] = [call.whole(0)?, call.whole(1)?];
            let result = match call.name {
                "&" => left & right,
                "|" => left | right,
                _ => left ^ right,
            };
            // MySQL's bits have no sign.
            (result >= 0 || !call.is_mysql()).then_some(Scalar::Integer(result))
        },
    ),
    // PostgreSQL has these for decimals too, and rounds them as such.
    function(POWERS, POSTGRES, &[Whole], Gives::Double, of_float),
    function(POWERS, POSTGRES, &[Exact], Gives::Quotient, |call| {
        as_decimal(call, of_float(call)?)
    }),
    function(
        "power pow ^",
        POSTGRES,
        &[Whole, Whole],
        Gives::Double,
        power,
    ),
    function(
        "power pow ^",
        POSTGRES,
        &[Exact, Exact],
        Gives::Quotient,
        |call| match call.whole(1) {
            Some(exponent @ 0..=64) if !call.is_judging => Some(Scalar::of_ratio(
                call.number(0)?.to_ratio().pow(exponent as i32),
            )),
            _ => as_decimal(call, power(call)?),
        },
    ),
    function("log", POSTGRES, &[Exact, Exact], Gives::Quotient, |call| {
        as_decimal(call, finite(call.float(1)?.ln() / call.float(0)?.ln())?)
    }),
    function("power pow", ALL, &[Double, Double], Gives::Double, power),
    function("^ **", NOT_MYSQL, &[Double, Double], Gives::Double, power),
    function(POWERS, ALL, &[Double], Gives::Double, of_float),
    function("log", ALL, &[Double, Double], Gives::Double, |call| {
        let [base, number] = [call.float(0)?, call.float(1)?];
        finite(if call.is_mysql() {
            number.ln() / base.ln()
        } else {
            number.log10() / base.log10()
        })
        .filter(|_| base > 0.0)
    }),
    function(
        "sin cos tan asin acos atan degrees radians",
        ALL,
        &[Double],
        Gives::Double,
        of_float,
    ),
    function("atan2", ALL, &[Double, Double], Gives::Double, |call| {
        finite(call.float(0)?.atan2(call.float(1)?))
    }),
    function("pi", NOT_MYSQL, &[], Gives::Double, |_| finite(PI)),
    function("pi", MYSQL, &[], Gives::Double, |_| finite(PI)),
    function(
        "isnan isinf isfinite",
        DUCKDB,
        &[Double],
        Gives::Truth,
        |call| {
            let float = call.float(0)?;
            Some(Scalar::truth(match call.name {
                "isnan" => float.is_nan(),
                "isinf" => float.is_infinite(),
                _ => float.is_finite(),
            }))
        },
    ),
    function(
        "width_bucket",
        POSTGRES,
        &[Exact, Exact, Exact, Whole],
        Gives::Integer,
        |call| {
            let [number, low, high] =
                [call.number(0)?, call.number(1)?, call.number(2)?].map(Scalar::to_ratio);
            let buckets = call.whole(3).filter(|&buckets| {
                buckets > 0
                    && low != high
                    && !call
                        .arguments
                        .iter()
                        .any(|own| matches!(own, Scalar::Float(_)))
            })?;
            let share = Scalar::of_ratio(
                ((number - &low) / (high - low) * BigRational::from_integer(buckets.into()))
                    .floor(),
            );
            Some(Scalar::Integer(share.to_integer()?.clamp(-1, buckets) + 1))
        },
    ),
    function(
        "<six_digits>",
        POSTGRES,
        &[Anything],
        Gives::Type("numeric"),
        |call| {
            Some(Scalar::of_decimal(
                &format!("{:.5e}", call.float(0)? as f32)
                    .parse::<bigdecimal::BigDecimal>()
                    .ok()?
                    .normalized(),
            ))
        },
    ),
    function(
        "<leading_number> <leading_integer>",
        MYSQL,
        &[Anything],
        Gives::Quotient,
        leading_number,
    ),
];

fn finite<'a>(result: f64) -> Option<Scalar<'a>> {
    result.is_finite().then_some(Scalar::Float(result))
}

fn is_finite(number: &&Scalar) -> bool {
    !matches!(number, Scalar::Float(float) if !float.is_finite())
}

fn sign(call: &Call) -> Option<i64> {
    Some(call.number(0).filter(is_finite)?.sign() as i64)
}

/// With the digits that a float is sure of. They do not do for the verdict on a constraint.
fn as_decimal<'a>(call: &Call, float: Scalar) -> Option<Scalar<'a>> {
    let digits: bigdecimal::BigDecimal = format!("{:.15e}", float.to_float()).parse().ok()?;
    (!call.is_judging).then(|| Scalar::of_decimal(&digits.normalized()))
}

fn power<'a>(call: &Call) -> Option<Scalar<'a>> {
    finite(call.float(0)?.powf(call.float(1)?))
}

fn of_float<'a>(call: &Call) -> Option<Scalar<'a>> {
    let x = call.float(0)?;
    if x.is_nan() && call.is_postgres() {
        return Some(Scalar::Float(x));
    }
    let result = match call.name {
        "sqrt" => x.sqrt(),
        "cbrt" => x.cbrt(),
        "exp" => x.exp(),
        "ln" => x.ln(),
        "log" if call.is_mysql() => x.ln(),
        "log" | "log10" => x.log10(),
        "log2" => x.log2(),
        "sin" => x.sin(),
        "cos" => x.cos(),
        "tan" => x.tan(),
        "asin" => x.asin(),
        "acos" => x.acos(),
        "atan" => x.atan(),
        "degrees" => x.to_degrees(),
        _ => x.to_radians(),
    };
    if call.is_mysql() && call.name != "exp" && !result.is_finite() && !call.is_judging {
        return Some(Scalar::Null);
    }
    finite(result)
}

fn rounded<'a>(call: &Call<'_, 'a>) -> Option<Scalar<'a>> {
    let (number, scale) = (call.number(0)?, call.whole_or(1, 0)?);
    let Scalar::Float(float) = *number else {
        let round = match call.name {
            "round" => BigRational::round,
            "floor" => BigRational::floor,
            "ceil" | "ceiling" => BigRational::ceil,
            "round_even" => half_to_even,
            _ => BigRational::trunc,
        };
        let result = number.rounded(scale, round);
        let stays_whole = matches!(number, Scalar::Integer(_)) && !call.is_postgres();
        return Some(
            result
                .to_integer()
                .filter(|_| stays_whole)
                .map_or(result, Scalar::Integer),
        );
    };
    // MariaDB cuts a greater result off wherever it stores it, as for a window or a group.
    if call.is_mysql() && float.abs() >= 1e16 {
        return None;
    }
    let round = match call.name {
        "round" if call.has(Feature::IeeeFloats) => f64::round,
        "round" | "round_even" => f64::round_ties_even,
        "floor" => f64::floor,
        "ceil" | "ceiling" => f64::ceil,
        _ => f64::trunc,
    };
    if scale == 0 {
        return Some(Scalar::Float(round(float)));
    }
    // The engines round a multiple of the float, with the error of that product.
    let power = 10_f64.powi(
        i32::try_from(scale.unsigned_abs())
            .ok()
            .filter(|&digits| digits <= 22 && !call.is_judging)?,
    );
    finite(if scale > 0 {
        round(float * power) / power
    } else {
        round(float / power) * power
    })
}

/// None unless both are finite. The error is what a zero divisor gives.
fn operands<'c, 'a>(call: &Call<'c, 'a>) -> Option<Result<[&'c Scalar<'a>; 2], Scalar<'a>>> {
    let [number, divisor] = [
        call.number(0).filter(is_finite)?,
        call.number(1).filter(is_finite)?,
    ];
    Some(if divisor.sign().is_eq() {
        Err(division_by_zero(call.dialect, call.is_judging))
    } else {
        Ok([number, divisor])
    })
}

fn remainder<'a>(call: &Call<'_, 'a>) -> Option<Scalar<'a>> {
    Some(match operands(call)? {
        Err(result) => result,
        Ok(both) if !both.iter().all(|number| number.to_float().is_finite()) => return None,
        Ok([Scalar::Integer(number), Scalar::Integer(divisor)]) => {
            Scalar::Integer(number.wrapping_rem(*divisor))
        }
        Ok([number, divisor])
            if matches!(number, Scalar::Float(_)) || matches!(divisor, Scalar::Float(_)) =>
        {
            Scalar::Float(number.to_float() % divisor.to_float())
        }
        Ok([number, divisor]) => {
            let times = Scalar::of_ratio((number.to_ratio() / divisor.to_ratio()).trunc());
            number.plus(&times.times(divisor).negated())
        }
    })
}

fn quotient<'a>(call: &Call<'_, 'a>) -> Option<Scalar<'a>> {
    match operands(call)? {
        Err(result) => Some(result),
        Ok([number, divisor]) => Scalar::of_ratio((number.to_ratio() / divisor.to_ratio()).trunc())
            .to_integer()
            .map(Scalar::Integer),
    }
}

/// MySQL casts a text by the number that it starts with.
fn leading_number<'a>(call: &Call) -> Option<Scalar<'a>> {
    let subject = call.text(0)?;
    let subject = subject.trim_start_matches(' ');
    let signs = if call.name == "<leading_integer>" {
        "+-"
    } else {
        "+-.eE"
    };
    let longest = subject
        .find(|own: char| !own.is_ascii_digit() && !signs.contains(own))
        .unwrap_or(subject.len());
    if longest > 60 || subject.starts_with(char::is_whitespace) {
        return None;
    }
    let number = (1..=longest).rev().find_map(|end| {
        subject[..end]
            .parse::<f64>()
            .ok()
            .and(subject[..end].parse::<crate::value::Number>().ok())
    });
    Some(number.map_or(Scalar::Decimal(0, 0), |number| {
        Scalar::of_decimal(&number.decimal())
    }))
}
