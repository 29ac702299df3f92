//! Numbers and dates as people spell them in cells.

use super::layout::Layout;
use crate::base::{Diagnostic, Setting, Topic, message};
use crate::table::{ParsedValue, ValueParser};
use crate::value::{ColumnType, TypeKind, normalise_temporal, plain_digits};

/// The value, and whether it rests on the guess that commas are decimal marks.
pub fn read<'t>(
    text: &'t str,
    column: &ColumnType,
    layout: &Layout,
    value_parser: ValueParser,
) -> Result<(ParsedValue<'t>, bool), Diagnostic> {
    let reading = value_parser.reading;
    if column.is_stated {
        return Ok((ParsedValue::Text(text.into()), false));
    }
    let is_bare = column.kind == TypeKind::Any;
    // Most cells are plain numbers, whose reading no mark could change.
    if matches!(
        column.kind,
        TypeKind::Any | TypeKind::Integer | TypeKind::Decimal
    ) && let Some(number) = value_parser.dictionary.plain_number(text)
        && (!text.contains('.')
            || column.kind == TypeKind::Decimal
                && reading.decimal_comma.is_none()
                && !layout.has_decimal_commas)
    {
        return Ok((ParsedValue::Cell(number), false));
    }
    let may_be_respelled = reading.decimal_comma.is_some()
        || reading.date_order.is_some()
        || layout.has_decimal_commas
        || text.contains(',');
    if is_bare && !may_be_respelled
        || !is_bare
            && !matches!(
                column.kind,
                TypeKind::Integer | TypeKind::Decimal | TypeKind::Float
            )
    {
        return Ok((value_parser.read(text, column)?, false));
    }
    let number = |digits: &str, is_guess: bool| {
        Ok((value_parser.read(digits, column)?.into_owned(), is_guess))
    };
    let ambiguous = || {
        Diagnostic::error(format!(
            "in `{text}`, the mark could be a decimal one or separate thousands"
        ))
        .about(Topic::AmbiguousNumber)
        .with_hint(message![
            "say which is decimal: ",
            Setting::DecimalPoint,
            " or ",
            Setting::DecimalComma
        ])
    };
    let by_point = plain_digits(text, '.');
    let by_comma = plain_digits(text, ',');
    match (reading.decimal_comma, &by_point, &by_comma) {
        (Some(true), _, Some(digits)) | (Some(false), Some(digits), _) => {
            return number(digits, false);
        }
        (None, Some(_), Some(_)) if text.contains('.') && layout.has_decimal_commas => {
            return Err(ambiguous());
        }
        (None, _, Some(digits))
            if text.contains(',')
                && (layout.dialect.delimiter == b';'
                    || by_point.is_none() && (!is_bare || layout.dialect.delimiter != b',')) =>
        {
            return number(digits, true);
        }
        (None, Some(_), Some(_))
            if text.contains(',') && (!is_bare || layout.has_decimal_commas) =>
        {
            return Err(ambiguous());
        }
        (None, Some(digits), _) if !is_bare => return number(digits, false),
        _ => {}
    }
    let value = value_parser.read(text, column)?;
    let kind = if text.contains(':') {
        TypeKind::Timestamp
    } else {
        TypeKind::Date
    };
    let is_text = matches!(value, ParsedValue::Text(_)) && is_bare;
    let date = reading
        .date_order
        .filter(|_| is_text)
        .and_then(|order| normalise_temporal(text.trim(), kind, Some(order)).ok());
    Ok((
        date.map_or(value, |date| ParsedValue::Text(date.into())),
        false,
    ))
}
