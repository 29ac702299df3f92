//! The aggregates that need all values of their group at once.

use chrono::TimeDelta;
use itertools::Itertools;
use num_rational::BigRational;

use super::dates::timestamp;
use super::texts::{count, text};
use crate::sql::scalar::Scalar;
use crate::sql::scalar::function::Takes::*;
use crate::sql::scalar::function::{
    ALL, Call, DUCKDB, Function, Gives, MYSQL, NOT_MYSQL, function,
};
use crate::value::TypeKind;

pub(super) const FUNCTIONS: &[Function] = &[
    function(
        "quantile_cont",
        ALL,
        &[Number, Number],
        Gives::Quotient,
        |call| {
            let (numbers, Some(fraction)) = (sorted(call), fraction(call)?) else {
                return Some(Scalar::Null);
            };
            let position = fraction * BigRational::from_integer((numbers.len() - 1).into());
            let at = |position: BigRational| {
                numbers
                    .get(usize::try_from(position.to_integer()).ok()?)
                    .filter(|number| is_finite(number))
            };
            let [low, high] = [at(position.floor())?, at(position.ceil())?];
            let between = Scalar::of_ratio(
                low.to_ratio() + (high.to_ratio() - low.to_ratio()) * position.fract(),
            );
            Some(if let Scalar::Float(_) = low {
                Scalar::Float(between.to_float())
            } else {
                between
            })
        },
    )
    .aggregate(),
    function("quantile_cont", DUCKDB, &[Moment, Number], Gives::Widened(0), |call| {
        let (moments, Some(fraction)) = (sorted(call), fraction(call)?) else {
            return Some(Scalar::Null);
        };
        let position = fraction * BigRational::from_integer((moments.len() - 1).into());
        let at = |position: BigRational| {
            moments[usize::try_from(position.to_integer()).ok()?].to_moment()
        };
        let [(low, kind), (high, _)] = [at(position.floor())?, at(position.ceil())?];
        let step = position.fract() * BigRational::from_integer((high - low).num_microseconds()?.into());
        // DuckDB computes it in floats, which hold a whole second.
        let microseconds = i64::try_from(step.to_integer()).ok().filter(|own| step.is_integer() && own % 500_000 == 0)?;
        if kind == TypeKind::Instant {
            return None;
        }
        timestamp(low + TimeDelta::microseconds(microseconds))
    })
    .aggregate(),
    function("entropy", DUCKDB, &[Anything], Gives::Double, |call| {
        let values = sorted(call);
        let shares = values.chunk_by(|left, right| left == right).map(|run| run.len() as f64 / values.len() as f64);
        Some(Scalar::Float(shares.fold(0.0, |sum, share| sum - share * share.log2())))
    })
    .aggregate(),
    function("weighted_avg wavg", DUCKDB, &[Double, Double], Gives::Double, |call| {
        let (mut sum, mut weights) = (0.0, None);
        for [value, weight] in call.pairs().filter(|[_, weight]| !weight.is_null()) {
            sum += value.to_float() * weight.to_float();
            *weights.get_or_insert(0.0) += weight.to_float();
        }
        Some(Scalar::Float(sum / weights?)).filter(is_finite)
    })
    .aggregate(),
    function("regr_count", NOT_MYSQL, &[Number, Number], Gives::Integer, |call| {
        count(call.pairs().filter(|[_, x]| !x.is_null()).count())
    })
    .aggregate(),
    // Without a row, and below zero, MySQL has values of 64 bits without a sign.
    function("bit_and bit_or bit_xor", MYSQL, &[Whole], Gives::Integer, |call| {
        let numbers = call.pairs().map(|[number, _]| number.to_integer().filter(|&own| own >= 0));
        let combined = combined_bits(call.name, numbers.collect::<Option<_>>()?);
        Some(Scalar::Integer(combined.or((call.name != "bit_and").then_some(0))?))
    })
    .aggregate(),
    function(
        "quantile_disc quantile",
        NOT_MYSQL,
        &[Anything, Number],
        Gives::Same(0),
        |call| {
            let (values, Some(fraction)) = (sorted(call), fraction(call)?) else {
                return Some(Scalar::Null);
            };
            let count = usize::try_from(
                (fraction * BigRational::from_integer(values.len().into()))
                    .ceil()
                    .to_integer(),
            )
            .ok()?;
            Some(values[count.max(1) - 1].clone())
        },
    )
    .aggregate(),
    // Of values that are equally common, it takes the least.
    function("mode", NOT_MYSQL, &[Anything], Gives::Same(0), |call| {
        let values = sorted(call);
        let longest = values
            .chunk_by(|left, right| left == right)
            .rev()
            .max_by_key(|run| run.len());
        Some(longest.map_or(Scalar::Null, |run| run[0].clone()))
    })
    .aggregate(),
    function(
        "corr covar_pop covar_samp regr_slope regr_intercept regr_r2 regr_avgx regr_avgy regr_sxx regr_sxy regr_syy",
        NOT_MYSQL,
        &[Number, Number],
        Gives::Double,
        regression,
    )
    .aggregate(),
    function(
        "geomean geometric_mean",
        DUCKDB,
        &[Double],
        Gives::Double,
        |call| {
            let logarithms = call
                .pairs()
                .map(|[number, _]| Some(number.to_float().ln()).filter(|own| own.is_finite()))
                .collect::<Option<Vec<f64>>>()?;
            Some(if logarithms.is_empty() {
                Scalar::Null
            } else {
                Scalar::Float((logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
            })
        },
    )
    .aggregate(),
    function("product", DUCKDB, &[Double], Gives::Double, |call| {
        let factors = call
            .pairs()
            .map(|[number, _]| number.is_number().then(|| number.to_float()))
            .collect::<Option<Vec<f64>>>()?;
        Some(
            factors
                .into_iter()
                .reduce(|product, factor| product * factor)
                .map_or(Scalar::Null, Scalar::Float),
        )
    })
    .aggregate(),
    function(
        "skewness kurtosis",
        DUCKDB,
        &[Double],
        Gives::Double,
        higher_moment,
    )
    .aggregate(),
    function(
        "bit_and bit_or bit_xor",
        NOT_MYSQL,
        &[Whole],
        Gives::Same(0),
        |call| {
            let numbers = call
                .pairs()
                .map(|[number, _]| number.to_integer())
                .collect::<Option<Vec<i64>>>()?;
            let combined = combined_bits(call.name, numbers);
Some(combined.map_or(Scalar::Null, Scalar::Integer))
        },
    )
    .aggregate(),
    // These two see nulls, so the value of each row comes second.
    function(
        "<nth>",
        ALL,
        &[Anything, Anything],
        Gives::Same(1),
        |call| {
            let Some([number, _]) = call.pairs().next() else {
                return Some(Scalar::Null);
            };
            let row = call
                .pairs()
                .nth(usize::try_from(number.to_integer()?).ok()?.checked_sub(1)?);
            Some(row.map_or(Scalar::Null, |[_, value]| value.clone()))
        },
    )
    .aggregate(),
    function(
        "<list>",
        ALL,
        &[Anything, Shown],
        Gives::Type("text[]"),
        list,
    )
    .aggregate(),
];

fn combined_bits(name: &str, numbers: Vec<i64>) -> Option<i64> {
    numbers.into_iter().reduce(|left, right| match name {
        "bit_and" => left & right,
        "bit_or" => left | right,
        _ => left ^ right,
    })
}

fn is_finite(number: &Scalar) -> bool {
    number.is_number() && number.to_float().is_finite()
}

fn sorted<'c, 'a>(call: &Call<'c, 'a>) -> Vec<&'c Scalar<'a>> {
    call.pairs()
        .map(|[value, _]| value)
        .sorted_by(|left, right| left.order(right))
        .collect()
}

/// The second value of the rows. The inner option is none if there is no row.
fn fraction(call: &Call) -> Option<Option<BigRational>> {
    let Some([_, fraction]) = call.pairs().next() else {
        return Some(None);
    };
    (fraction.is_number() && (0.0..=1.0).contains(&fraction.to_float()))
        .then(|| Some(fraction.to_ratio()))
}

/// Of the rows `[y, x]` without a null. The sums are exact.
fn regression<'a>(call: &Call<'_, 'a>) -> Option<Scalar<'a>> {
    let rows = Vec::from_iter(call.pairs().filter(|[_, x]| !x.is_null()));
    if !rows.iter().all(|row| row.iter().all(is_finite)) {
        return None;
    }
    if rows.len() <= usize::from(call.name == "covar_samp") {
        return Some(Scalar::Null);
    }
    let count = Scalar::Integer(rows.len() as i64);
    let sum = |term: &dyn Fn(&[Scalar<'a>; 2]) -> Scalar<'a>| {
        rows.iter()
            .fold(Scalar::ZERO, |sum, row| sum.plus(&term(row)))
    };
    let [y, x] = [0, 1].map(|side| sum(&|row| row[side].clone()));
    let spread = |left: usize, right: usize| {
        let products = sum(&|row| row[left].times(&row[right])).times(&count);
        products
            .plus(&[&y, &x][left].times([&y, &x][right]).negated())
            .to_float()
    };
    let (n, [yy, xy, xx]) = (
        rows.len() as f64,
        [spread(0, 0), spread(0, 1), spread(1, 1)],
    );
    let result = match call.name {
        "covar_pop" => xy / n / n,
        "covar_samp" => xy / n / (n - 1.0),
        "corr" => xy / (xx.sqrt() * yy.sqrt()),
        "regr_r2" => xy * xy / (xx * yy),
        "regr_slope" => xy / xx,
        "regr_avgx" => x.to_float() / n,
        "regr_avgy" => y.to_float() / n,
        "regr_sxx" => xx / n,
        "regr_sxy" => xy / n,
        "regr_syy" => yy / n,
        _ => (y.to_float() - xy / xx * x.to_float()) / n,
    };
    if result.is_finite() {
        Some(Scalar::Float(result))
    } else {
        (call.is_postgres() && call.name != "regr_r2").then_some(Scalar::Null)
    }
}

/// An array of PostgreSQL or a list of DuckDB, as each writes it.
fn list<'a>(call: &Call) -> Option<Scalar<'a>> {
    let (signs, quote, separator) = if call.is_postgres() {
        ("{},\"\\", '"', ",")
    } else {
        ("[]{}(),:=\"'\\", '\'', ", ")
    };
    let mut items = Vec::new();
    for [_, value] in call.pairs() {
        if value.is_null() {
            items.push("NULL".into());
            continue;
        }
        let item = value.to_text(call.dialect)?;
        let has_space = if call.is_postgres() {
            item.contains(|own: char| own.is_ascii_whitespace())
        } else {
            item.trim_ascii() != item
        };
        let needs_quotes = has_space
            || item.is_empty()
            || item.eq_ignore_ascii_case("null")
            || item.contains(|own| signs.contains(own));
        items.push(if needs_quotes {
            format!(
                "{quote}{}{quote}",
                item.replace('\\', "\\\\")
                    .replace(quote, &format!("\\{quote}"))
            )
        } else {
            item.into_owned()
        });
    }
    if items.is_empty() {
        return Some(Scalar::Null);
    }
    text(if call.is_postgres() {
        format!("{{{}}}", items.join(separator))
    } else {
        format!("[{}]", items.join(separator))
    })
}

/// Of a sample. The kurtosis is the excess over that of a normal distribution.
fn higher_moment<'a>(call: &Call<'_, 'a>) -> Option<Scalar<'a>> {
    let numbers = Vec::from_iter(call.pairs().map(|[number, _]| number.to_float()));
    let is_skewness = call.name == "skewness";
    if numbers.len() < if is_skewness { 3 } else { 4 } {
        return Some(Scalar::Null);
    }
    let n = numbers.len() as f64;
    let mean = numbers.iter().sum::<f64>() / n;
    let moment = |power| {
        numbers
            .iter()
            .map(|own| (own - mean).powi(power))
            .sum::<f64>()
            / n
    };
    let result = if is_skewness {
        (n * (n - 1.0)).sqrt() / (n - 2.0) * moment(3) / moment(2).powf(1.5)
    } else {
        (n - 1.0) * ((n + 1.0) * moment(4) / moment(2).powi(2) - 3.0 * (n - 1.0))
            / ((n - 2.0) * (n - 3.0))
    };
    result.is_finite().then_some(Scalar::Float(result))
}
