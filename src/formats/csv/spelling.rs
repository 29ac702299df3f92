//! Numbers and dates as people spell them in cells.

use super::layout::Layout;
use crate::ir::{ColumnType, Diagnostic, Setting, TypeKind, message};
use crate::syntax::{ParsedValue, ValueParser, normalise_temporal};

/// The number in plain digits, if the text is one with this decimal mark and perhaps groups of three.
fn plain(text: &str, mark: char) -> Option<String> {
    let text = text.trim();
    let (sign, unsigned) = text
        .strip_prefix(['-', '−'])
        .map_or(("", text.strip_prefix('+').unwrap_or(text)), |rest| {
            ("-", rest)
        });
    let (whole, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, "0"));
    let groups: Vec<&str> = whole
        .split([
            if mark == ',' { '.' } else { ',' },
            ' ',
            '\u{a0}',
            '\u{202f}',
            '\'',
        ])
        .collect();
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped = groups.len() == 1
        || groups[0].len() <= 3 && groups[1..].iter().all(|group| group.len() == 3);
    let has_leading_zero = whole.len() > 1 && whole.starts_with('0');
    (is_grouped
        && !has_leading_zero
        && is_digits(fraction)
        && groups.iter().all(|group| is_digits(group)))
    .then(|| format!("{sign}{}.{fraction}", groups.concat()))
}

/// The value, and whether it rests on the guess that commas are decimal marks.
pub fn read<'t>(
    text: &'t str,
    column: &ColumnType,
    layout: &Layout,
    value_parser: ValueParser,
) -> Result<(ParsedValue<'t>, bool), Diagnostic> {
    let reading = value_parser.reading;
    let is_bare = column.kind == TypeKind::Any;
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
        .with_hint(message![
            "say which is decimal: ",
            Setting::DecimalPoint,
            " or ",
            Setting::DecimalComma
        ])
    };
    let by_point = plain(text, '.');
    let by_comma = plain(text, ',');
    match (reading.decimal_comma, &by_point, &by_comma) {
        (Some(true), _, Some(digits)) | (Some(false), Some(digits), _) => {
            return number(digits, false);
        }
        (None, Some(_), Some(_)) if text.contains('.') && layout.has_decimal_commas => {
            return Err(ambiguous());
        }
        (None, _, Some(digits))
            if text.contains(',')
                && (layout.delimiter == b';'
                    || by_point.is_none() && (!is_bare || layout.delimiter != b',')) =>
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_come_in_groups_of_three() {
        assert_eq!(plain("-1.234,5", ',').as_deref(), Some("-1234.5"));
        assert_eq!(plain("1'234'567", '.').as_deref(), Some("1234567.0"));
        for text in ["1,23.5", "1234,567", "01,234", "1.2.3"] {
            assert_eq!(plain(text, '.'), None, "{text}");
        }
    }
}
