//! Numbers as people spell them: with groups of digits, an exponent, a currency or a percent sign.

use super::Number;

const CURRENCIES: &str = "$€£¥₹₩₽₺₪฿₫";
const CURRENCY_CODES: [&str; 14] = [
    "USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "CNY", "INR", "SEK", "NOK", "DKK", "PLN", "R$",
];

pub(crate) struct SpelledNumber<'a> {
    /// For a percentage, the number before the sign.
    pub value: Number,
    /// A currency, `%` or nothing.
    pub unit: &'a str,
}

/// Whether the letters are those of a currency's code.
pub(crate) fn is_currency(word: &str) -> bool {
    CURRENCY_CODES
        .iter()
        .any(|code| code.trim_end_matches('$') == word)
}

/// The unit at either end of the text, and the rest.
fn without_unit(text: &str) -> (&str, &str) {
    let signs = CURRENCIES
        .char_indices()
        .map(|(start, sign)| &CURRENCIES[start..start + sign.len_utf8()]);
    let split = |unit: &'static str| {
        let amount = match text.strip_suffix(unit) {
            None if unit != "%" => text.strip_prefix(unit)?,
            amount => amount?,
        };
        Some((unit, amount.trim()))
    };
    let mut units = CURRENCY_CODES.into_iter().chain(signs).chain(["%"]);
    units.find_map(split).unwrap_or(("", text))
}

impl<'a> SpelledNumber<'a> {
    /// `mark` is the decimal mark. Accountants write a negative amount in brackets.
    pub fn read(text: &'a str, mark: char) -> Option<Self> {
        let text = text.trim();
        let in_brackets = text
            .strip_prefix('(')
            .and_then(|rest| rest.strip_suffix(')'))
            .filter(|inner| inner.contains(|c| CURRENCIES.contains(c) || c == mark));
        let negative = in_brackets.or(text.strip_prefix(['-', '−']));
        let (unit, digits) = without_unit(negative.unwrap_or(text));
        let digits = format!("{}{digits}", if negative.is_some() { "-" } else { "" });
        let ungrouped = || {
            if mark != '.' && digits.contains('.') {
                return None;
            }
            digits.replace(mark, ".").parse().ok()
        };
        let value = plain_digits(&digits, mark)
            .and_then(|plain| plain.parse().ok())
            .or_else(ungrouped)?;
        Some(Self { value, unit })
    }
}

/// The number in plain digits, if the text is one with this decimal mark and perhaps groups of three.
pub(crate) fn plain_digits(text: &str, mark: char) -> Option<String> {
    let text = text.trim();
    let (sign, unsigned) = text
        .strip_prefix(['-', '−'])
        .map_or(("", text.strip_prefix('+').unwrap_or(text)), |rest| {
            ("-", rest)
        });
    let (whole, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, "0"));
    let other_mark = if mark == ',' { '.' } else { ',' };
    let groups = Vec::from_iter(whole.split([other_mark, ' ', '\u{a0}', '\u{202f}', '\'']));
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

/// Whether a number would lose a zero at the end of its fraction.
pub(crate) fn has_idle_zero(number: &str) -> bool {
    number.contains('.') && number.ends_with('0')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_come_in_groups_of_three() {
        assert_eq!(plain_digits("-1.234,5", ',').as_deref(), Some("-1234.5"));
        assert_eq!(plain_digits("1'234'567", '.').as_deref(), Some("1234567.0"));
        for text in ["1,23.5", "1234,567", "01,234", "1.2.3"] {
            assert_eq!(plain_digits(text, '.'), None, "{text}");
        }
    }

    #[test]
    fn a_unit_may_stand_at_either_end() {
        let read = |text, mark| {
            SpelledNumber::read(text, mark)
                .map(|number| format!("{} {}", number.value, number.unit))
        };
        for text in ["-$1,200.50", "$-1200.5", "($1,200.50)"] {
            assert_eq!(read(text, '.').as_deref(), Some("-1200.5 $"), "{text}");
        }
        assert_eq!(read("1.200,5 €", ',').as_deref(), Some("1200.5 €"));
        assert_eq!(read(" 1e-2%", '.').as_deref(), Some("0.01 %"));
        assert_eq!(
            [read("$", '.'), read("--1", '.'), read("1.2.3", '.')],
            [None, None, None]
        );
    }
}
