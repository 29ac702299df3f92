//! Functions that write or read a moment or a number by a pattern.

use chrono::format::{Parsed, StrftimeItems};
use chrono::{Datelike, NaiveDate, NaiveDateTime};
use num_rational::BigRational;

use super::texts::text;
use crate::sql::scalar::Scalar;
use crate::sql::scalar::function::Takes::*;
use crate::sql::scalar::function::{
    ALL, Call, DUCKDB, Function, Gives, MYSQL, NOT_POSTGRES, POSTGRES, function,
};
use crate::sql::scalar::intervals::DAY;
use crate::sql::scalar::moments::is_ordinary;
use crate::sql::scalar::spelling::float_text;
use crate::value::{SqlDialect, TypeKind};

pub(super) const FUNCTIONS: &[Function] = &[
    // SQLite has the pattern first, and DuckDB takes it in either place.
    function(
        "strftime",
        DUCKDB,
        &[Anything, Anything],
        Gives::Text,
        |call| {
            let pattern = usize::from(
                !call.arguments[0]
                    .as_text()
                    .is_some_and(|first| first.contains('%')),
            );
            text(written(
                call.moment(1 - pattern)?,
                &in_chrono(&call.text(pattern)?, call.dialect)?,
            )?)
        },
    ),
    function("date_format", MYSQL, &[Moment, Text], Gives::Text, |call| {
        let (moment, pattern) = (
            call.moment(0)?,
            call.text(1)
                .filter(|pattern| !pattern.is_empty() && !pattern.contains("%%"))?,
        );
        let pattern = pattern
            .replace(
                "%D",
                &format!("{}{}", moment.day(), ordinal_suffix(moment.day())),
            )
            .replace("%u", &format!("{:02}", week_from_monday(moment.date())));
        text(written(moment, &in_chrono(&pattern, call.dialect)?)?)
    }),
    function("monthname", NOT_POSTGRES, &[Moment], Gives::Text, |call| {
        text(call.moment(0)?.format("%B"))
    }),
    function("dayname", NOT_POSTGRES, &[Moment], Gives::Text, |call| {
        text(call.moment(0)?.format("%A"))
    }),
    function("to_char", POSTGRES, &[Moment, Text], Gives::Text, |call| {
        text(by_template(
            call.moment(0)?,
            &call.text(1).filter(|template| !template.is_empty())?,
        )?)
    }),
    function("to_char", POSTGRES, &[Exact, Text], Gives::Text, |call| {
        text(number_by_template(call.number(0)?, &call.text(1)?)?)
    }),
    function(
        "strptime",
        DUCKDB,
        &[Text, Text],
        Gives::Type("timestamp"),
        |call| {
            read(
                call,
                &in_chrono(&call.text(1)?, call.dialect)?,
                TypeKind::Timestamp,
            )
        },
    ),
    function(
        "try_strptime",
        DUCKDB,
        &[Text, Text],
        Gives::Type("timestamp"),
        |call| {
            let pattern = in_chrono(&call.text(1)?, call.dialect)?;
            let has_other_form = chrono::format::parse(
                &mut Parsed::new(),
                call.text(0)?.trim(),
                StrftimeItems::new(&pattern),
            )
            .is_err();
            read(call, &pattern, TypeKind::Timestamp).or(has_other_form.then_some(Scalar::Null))
        },
    ),
    function(
        "str_to_date",
        MYSQL,
        &[Text, Text],
        Gives::Type("date"),
        |call| str_to_date(call, TypeKind::Date),
    ),
    function(
        "<str_to_datetime>",
        MYSQL,
        &[Text, Text],
        Gives::Type("datetime"),
        |call| str_to_date(call, TypeKind::Timestamp),
    ),
    function(
        "time_format",
        MYSQL,
        &[Anything, Text],
        Gives::Text,
        |call| {
            let of_day = || {
                Some(
                    NaiveDateTime::default()
                        + chrono::TimeDelta::microseconds(
                            call.time(0).filter(|time| (0..DAY).contains(time))?,
                        ),
                )
            };
            let pattern = call.text(1).filter(|pattern| {
                !pattern.is_empty()
                    && pattern.split('%').skip(1).all(|rest| {
                        rest.starts_with([
                            'H', 'h', 'I', 'k', 'l', 'i', 's', 'S', 'p', 'r', 'T', 'f',
                        ])
                    })
            })?;
            text(written(
                of_day().or_else(|| call.moment(0).filter(|_| call.time(0).is_none()))?,
                &in_chrono(&pattern, call.dialect)?,
            )?)
        },
    ),
    function(
        "to_date",
        POSTGRES,
        &[Text, Text],
        Gives::Type("date"),
        |call| {
            let mut pattern = call.text(1)?.to_uppercase();
            for (field, directive) in [
                ("YYYY", "%Y"),
                ("MONTH", "%B"),
                ("MON", "%b"),
                ("MM", "%m"),
                ("DD", "%d"),
            ] {
                pattern = pattern.replace(field, directive);
            }
            read(call, &pattern, TypeKind::Date).filter(|_| {
                pattern.contains("%Y")
                    && pattern.matches(char::is_alphabetic).count() == pattern.matches('%').count()
            })
        },
    ),
    function("format", MYSQL, &[Number, Whole], Gives::Text, |call| {
        let (mut number, scale) = (call.number(0)?.clone(), call.whole(1)?.clamp(0, 30));
        // A float is rounded as by ROUND.
        if let Scalar::Float(float) = number {
            let digits = (float * 10_f64.powi(scale as i32)).round_ties_even();
            if !(1.0..1e15).contains(&digits.abs()) && float != 0.0 {
                return None;
            }
            number = Scalar::Decimal(digits as i128, scale as u8);
        }
        text(with_groups(
            &number
                .rounded(scale, BigRational::round)
                .to_decimal()
                .to_plain_string(),
        ))
    }),
    function("printf", DUCKDB, &[Text, Anything], Gives::Text, printf).variadic(),
    function(
        "format",
        DUCKDB,
        &[Text, Anything],
        Gives::Text,
        format_in_braces,
    )
    .variadic(),
    function("format", POSTGRES, &[Text, Shown], Gives::Text, |call| {
        let pattern = call.text(0)?;
        let mut pieces = pattern.split("%s");
        let mut result = pieces.next()?.to_owned();
        for (piece, position) in pieces.zip(1..) {
            if !call.arguments.get(position)?.is_null() {
                result += &call.text(position)?;
            }
            result += piece;
        }
        text(result).filter(|_| !pattern.replace("%s", "").contains('%'))
    })
    .variadic()
    .seeing_nulls(),
    function(
        "<with_scale>",
        ALL,
        &[Anything, Anything],
        Gives::Text,
        |call| {
            let (number, scale) = (call.number(0)?, call.whole(1)?);
            if matches!(number, Scalar::Float(float) if !(1e-4..1e15).contains(&float.abs()) && float.to_bits() != 0)
            {
                return None;
            }
            let rounded = number.to_exact().rounded(scale, BigRational::round);
            // Only MySQL shows fewer digits than it has.
            text(
                if call.is_mysql() || rounded == *number {
                    &rounded
                } else {
                    number
                }
                .to_decimal()
                .to_plain_string(),
            )
        },
    ),
    function("<single>", ALL, &[Anything], Gives::Text, |call| {
        let single = call.float(0)? as f32;
        // MySQL shows six digits.
        let shown = if call.is_mysql() {
            format!("{single:.5e}").parse().ok()?
        } else {
            single
        };
        text(float_text(shown, 6, call.dialect)?)
    }),
    function(
        "<with_fraction>",
        MYSQL,
        &[Anything, Anything],
        Gives::Text,
        |call| {
            let (plain, digits) = (call.text(0)?, call.whole(1)? as usize);
            let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
            text(format!("{whole}.{fraction:0<digits$}"))
        },
    ),
];

/// MySQL's `WEEK` in mode 1, where week 1 is the first with four days, and none belongs to another year.
pub(super) fn week_from_monday(date: NaiveDate) -> i64 {
    let thursday =
        i64::from(date.ordinal0()) - i64::from(date.weekday().num_days_from_monday()) + 3;
    thursday.div_euclid(7) + 1
}

fn ordinal_suffix(number: u32) -> &'static str {
    match (number % 100, number % 10) {
        (11..=13, _) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        (_, 3) => "rd",
        _ => "th",
    }
}

/// The pattern with chrono's directives. None if it has one that chrono lacks.
fn in_chrono(pattern: &str, dialect: SqlDialect) -> Option<String> {
    const OF_MYSQL: [(char, &str); 17] = [
        ('c', "%-m"),
        ('e', "%-d"),
        ('f', "%6f"),
        ('h', "%I"),
        ('i', "%M"),
        ('k', "%-H"),
        ('l', "%-I"),
        ('M', "%B"),
        ('r', "%I:%M:%S %p"),
        ('s', "%S"),
        ('v', "%V"),
        ('W', "%A"),
        ('x', "%G"),
        ('T', "%T"),
        ('U', "%U"),
        ('w', "%w"),
        ('j', "%j"),
    ];
    let mut result = String::new();
    let mut characters = pattern.chars();
    while let Some(character) = characters.next() {
        if character != '%' {
            result.push(character);
            continue;
        }
        match (characters.next()?, dialect) {
            (same @ ('a' | 'b' | 'd' | 'H' | 'I' | 'm' | 'p' | 'S' | 'Y' | 'y' | '%'), _) => {
                result.extend(['%', same])
            }
            (own, SqlDialect::MySql) => {
                result += OF_MYSQL.iter().find(|(known, _)| *known == own)?.1
            }
            ('f', _) => result += "%6f",
            ('g', _) => result += "%3f",
            ('-', _) => result.extend([
                '%',
                '-',
                characters
                    .next()
                    .filter(|&next| "dHIjmMSy".contains(next))?,
            ]),
            (same, _) if "ABGjMTuUVwW".contains(same) => result.extend(['%', same]),
            _ => return None,
        }
    }
    Some(result)
}

fn written(moment: NaiveDateTime, pattern: &str) -> Option<String> {
    let mut result = String::new();
    moment
        .format_with_items(StrftimeItems::new(pattern))
        .write_to(&mut result)
        .ok()?;
    Some(result)
}

/// What the pattern leaves out is as at the start of 1900.
fn read<'a>(call: &Call, pattern: &str, kind: TypeKind) -> Option<Scalar<'a>> {
    if [
        "%y", "%j", "%U", "%W", "%V", "%G", "%6f", "%3f", "%a", "%A", "%w", "%u",
    ]
    .iter()
    .any(|directive| pattern.contains(directive))
    {
        return None;
    }
    let mut parts = Parsed::new();
    chrono::format::parse(
        &mut parts,
        call.text(0)?.trim(),
        StrftimeItems::new(pattern),
    )
    .ok()?;
    let date = NaiveDate::from_ymd_opt(
        parts.year().unwrap_or(1900),
        parts.month().unwrap_or(1),
        parts.day().unwrap_or(1),
    )?;
    let hour = parts.hour_div_12().unwrap_or(0) * 12 + parts.hour_mod_12().unwrap_or(0);
    let moment = date.and_hms_opt(
        hour,
        parts.minute().unwrap_or(0),
        parts.second().unwrap_or(0),
    )?;
    (is_ordinary(moment) && date.year() > 99).then_some(Scalar::Moment(moment, kind))
}

/// None unless the pattern has a whole date, since MySQL takes a missing part for 0.
fn str_to_date<'a>(call: &Call, kind: TypeKind) -> Option<Scalar<'a>> {
    let pattern = in_chrono(&call.text(1)?, call.dialect)?;
    let has = |directives: &[&str]| {
        directives
            .iter()
            .any(|directive| pattern.contains(directive))
    };
    let is_whole = has(&["%Y"]) && has(&["%m", "%-m", "%b", "%B"]) && has(&["%d", "%-d"]);
    read(call, &pattern, kind).filter(|_| {
        is_whole && (kind == TypeKind::Timestamp || !has(&["H", "I", "%T", "%M", "%S"]))
    })
}

/// The fields of PostgreSQL's templates, the longer of two first. An empty directive is one that is not known here.
const FIELDS: [(&str, &str); 39] = [
    ("HH24", "%H"),
    ("HH12", "%I"),
    ("HH", "%I"),
    ("MI", "%M"),
    ("SSSS", ""),
    ("SS", "%S"),
    ("MS", "%3f"),
    ("US", "%6f"),
    ("AM", "%p"),
    ("PM", "%p"),
    ("Y,YYY", ""),
    ("YYYY", "%Y"),
    ("YYY", ""),
    ("YY", "%y"),
    ("IYYY", "%G"),
    ("IW", "%V"),
    ("IDDD", ""),
    ("ID", "%u"),
    ("MONTH", "%B"),
    ("MON", "%b"),
    ("MM", "%m"),
    ("DAY", "%A"),
    ("DY", "%a"),
    ("DDD", "%j"),
    ("DD", "%d"),
    ("D", "weekday"),
    ("WW", "week"),
    ("W", "week of month"),
    ("Q", "%q"),
    ("A.", ""),
    ("AD", ""),
    ("B", ""),
    ("CC", ""),
    ("F", ""),
    ("I", ""),
    ("J", ""),
    ("OF", ""),
    ("P.", ""),
    ("RM", ""),
];

fn by_template(moment: NaiveDateTime, mut template: &str) -> Option<String> {
    let starts = |template: &str, word: &str| {
        template
            .get(..word.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    let mut result = String::new();
    while let Some(first) = template.chars().next() {
        let is_trimmed = starts(template, "FM");
        let rest = if is_trimmed { &template[2..] } else { template };
        let Some((name, directive)) = FIELDS.iter().find(|(name, _)| starts(rest, name)) else {
            if is_trimmed
                || ["Y", "TM", "TZ", "\\"]
                    .iter()
                    .any(|other| starts(rest, other))
            {
                return None;
            }
            let (kept, later) = if first == '"' {
                template[1..].split_once('"')?
            } else {
                template.split_at(first.len_utf8())
            };
            result += kept;
            template = later;
            continue;
        };
        let spelling = &rest[..name.len()];
        template = &rest[name.len()..];
        let mut field = match *directive {
            "" => return None,
            "weekday" => moment.weekday().number_from_sunday().to_string(),
            "week" => format!("{:02}", moment.ordinal0() / 7 + 1),
            "week of month" => (moment.day0() / 7 + 1).to_string(),
            _ => written(moment, directive)?,
        };
        // A name takes the case in which the template spells it.
        if spelling == *name {
            field.make_ascii_uppercase();
        } else if spelling == name.to_lowercase() {
            field.make_ascii_lowercase();
        } else if !["Month", "Mon", "Day", "Dy"].contains(&spelling) {
            return None;
        }
        match field.parse::<u32>() {
            Ok(number) => {
                result += &if is_trimmed && !directive.ends_with('f') {
                    number.to_string()
                } else {
                    field
                };
                if let Some(later) = template.strip_prefix("th") {
                    result += ordinal_suffix(number);
                    template = later;
                } else if let Some(later) = template.strip_prefix("TH") {
                    result += &ordinal_suffix(number).to_uppercase();
                    template = later;
                }
            }
            Err(_) if !is_trimmed && ["MONTH", "DAY"].contains(name) => {
                result += &format!("{field:9}")
            }
            Err(_) => result += &field,
        }
    }
    Some(result)
}

/// For templates of `9`, `0`, commas and a point.
fn number_by_template(number: &Scalar, template: &str) -> Option<String> {
    let bare = template.strip_prefix("FM").or(template.strip_prefix("fm"));
    let is_trimmed = bare.is_some();
    let (whole, fraction) = bare
        .unwrap_or(template)
        .split_once('.')
        .unwrap_or((bare.unwrap_or(template), ""));
    if whole.contains(|own| !"90,".contains(own))
        || !whole.starts_with(['9', '0'])
        || fraction.contains(|own| !"90".contains(own))
        || template.ends_with('.')
        || matches!(number, Scalar::Float(_))
    {
        return None;
    }
    let rounded = number.rounded(fraction.len() as i64, BigRational::round);
    let plain = rounded.to_decimal().abs().to_plain_string();
    let (digits, decimals) = plain.split_once('.').unwrap_or((&plain, ""));
    let mut digits = if digits == "0" && !fraction.is_empty() {
        ""
    } else {
        digits
    }
    .chars()
    .rev()
    .peekable();
    let mut result = String::new();
    for (position, sign) in whole.char_indices().rev() {
        let has_zero = whole[..=position].contains('0');
        if digits.peek().is_some() || has_zero {
            result.insert(
                0,
                if sign == ',' {
                    ','
                } else {
                    digits.next().unwrap_or('0')
                },
            );
        }
    }
    if digits.peek().is_some() || is_trimmed && rounded.sign().is_eq() {
        return None;
    }
    if rounded.sign().is_lt() {
        result.insert(0, '-');
    }
    if !is_trimmed {
        result = format!("{result:>0$}", whole.len() + 1);
    }
    if !fraction.is_empty() {
        let least = if is_trimmed {
            fraction.trim_end_matches('9').len()
        } else {
            fraction.len()
        };
        result += &format!(".{:0<least$}", decimals.trim_end_matches('0'));
    }
    Some(result)
}

/// With a comma between the thousands.
fn with_groups(number: &str) -> String {
    let mut result = number.to_owned();
    let mut end = number.find('.').unwrap_or(number.len());
    while end > 3 + usize::from(number.starts_with('-')) {
        end -= 3;
        result.insert(end, ',');
    }
    result
}

/// One argument by a specification such as `05d`, `,d` or `.2f`.
fn specified(call: &Call, position: usize, specification: &str) -> Option<String> {
    let (options, kind) = specification.split_at(
        specification
            .find(char::is_alphabetic)
            .unwrap_or(specification.len()),
    );
    let (width, precision) = options.split_once('.').unwrap_or((options, "6"));
    let argument = call.arguments.get(position)?;
    let plain = match kind {
        "f" => format!(
            "{:.*}",
            precision.parse::<u8>().ok()?.into(),
            call.float(position).filter(|float| float.is_finite())?
        ),
        _ if options.contains('.') => return None,
        "d" | "" if argument.is_number() => call
            .whole(position)
            .filter(|_| !matches!(argument, Scalar::Float(_)))?
            .to_string(),
        "s" | "" if !argument.is_number() && options.is_empty() => call.text(position)?.into(),
        _ => return None,
    };
    if width.is_empty() {
        return Some(plain);
    }
    if width == "," {
        return Some(with_groups(&plain));
    }
    let length = usize::from(
        width
            .parse::<u8>()
            .ok()
            .filter(|_| !plain.starts_with('-'))?,
    );
    Some(if width.starts_with('0') {
        format!("{plain:0>length$}")
    } else {
        format!("{plain:>length$}")
    })
}

fn printf<'a>(call: &Call) -> Option<Scalar<'a>> {
    let pattern = call.text(0)?;
    let (mut result, mut rest, mut position) = (String::new(), &*pattern, 0);
    while let Some((before, after)) = rest.split_once('%') {
        let end = after.find(|own: char| own.is_ascii_alphabetic() || own == '%')? + 1;
        position += usize::from(!after.starts_with('%'));
        result += before;
        result += &if after.starts_with('%') {
            "%".into()
        } else {
            specified(call, position, &after[..end])?
        };
        rest = &after[end..];
    }
    text(result + rest)
}

fn format_in_braces<'a>(call: &Call) -> Option<Scalar<'a>> {
    let pattern = call.text(0)?;
    let mut pieces = pattern.split('{');
    let mut result = pieces
        .next()
        .filter(|first| !first.contains('}'))?
        .to_owned();
    for (piece, position) in pieces.zip(1..) {
        let (inner, after) = piece
            .split_once('}')
            .filter(|(_, after)| !after.contains('}'))?;
        result += &specified(
            call,
            position,
            if inner.is_empty() {
                inner
            } else {
                inner.strip_prefix(':')?
            },
        )?;
        result += after;
    }
    text(result)
}
