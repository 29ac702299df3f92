//! Values as each database writes them in a text.

use std::borrow::Cow;
use std::fmt::LowerExp;

use chrono::NaiveDateTime;

use super::Scalar;
use super::moments::parse_moment;
use crate::value::{SqlDialect, TypeKind};

/// By its shortest digits. `digits` is how many of them its type is sure of.
pub(super) fn float_text(float: impl LowerExp, digits: i32, dialect: SqlDialect) -> Option<String> {
    let scientific = format!("{float:e}");
    let Some((mantissa, exponent)) = scientific.split_once('e') else {
        return match dialect {
            SqlDialect::Postgres => Some(scientific.replace("inf", "Infinity")),
            // DuckDB shows the sign of NaN, which is not kept here.
            _ => (scientific != "NaN").then_some(scientific),
        };
    };
    let exponent: i32 = exponent.parse().ok()?;
    let plain = || {
        let number: bigdecimal::BigDecimal = scientific.parse().ok()?;
        Some(if scientific == "-0e0" {
            "-0".into()
        } else {
            number.to_plain_string()
        })
    };
    match dialect {
        SqlDialect::MySql if (-4..15).contains(&exponent) && scientific != "-0e0" => plain(),
        SqlDialect::MySql => None,
        SqlDialect::Postgres if (-4..digits).contains(&exponent) => plain(),
        SqlDialect::Standard if (-4..16).contains(&exponent) => plain().map(|text| {
            if text.contains('.') {
                text
            } else {
                text + ".0"
            }
        }),
        _ => Some(format!("{mantissa}e{exponent:+03}")),
    }
}

impl Scalar<'_> {
    /// The value as a cast spells it. None where that is not known.
    pub(super) fn to_text(&self, dialect: SqlDialect) -> Option<Cow<'_, str>> {
        match self {
            Self::Text(_) | Self::NewText(_) => self.as_text().map(Cow::from),
            Self::Decimal(..) => Some(self.to_decimal().to_plain_string().into()),
            Self::Float(float) => float_text(float, 15, dialect).map(Cow::from),
            Self::Ratio(_) if dialect != SqlDialect::Standard => None,
            Self::Null | Self::Blob(_) => None,
            _ => Some(self.to_value(dialect).ok()?.to_plain().into_owned().into()),
        }
    }

    /// As `to_moment`, but a server is only known to agree on a text that starts with its year.
    pub(super) fn to_moment_in(&self, dialect: SqlDialect) -> Option<(NaiveDateTime, TypeKind)> {
        let is_sure = |text: &str| {
            dialect == SqlDialect::Standard
                || text.ends_with("infinity") && dialect == SqlDialect::Postgres
                || text.bytes().take(4).all(|byte| byte.is_ascii_digit())
        };
        self.to_moment()
            .filter(|_| self.as_text().is_none_or(is_sure))
    }

    /// A moment, or a text that spells one.
    #[inline]
    pub(super) fn to_moment(&self) -> Option<(NaiveDateTime, TypeKind)> {
        match self {
            Self::Moment(moment, kind) => Some((*moment, *kind)),
            _ => parse_moment(self.as_text()?),
        }
    }
}
