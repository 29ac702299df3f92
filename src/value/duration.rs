//! The lengths of PostgreSQL's intervals and MySQL's times, in microseconds.

const SECOND: i128 = 1_000_000;
const DAY: i128 = 86_400 * SECOND;

/// PostgreSQL compares intervals as if a month had 30 days.
const UNITS: [(&str, i128); 9] = [
    ("year", 360 * DAY),
    ("mon", 30 * DAY),
    ("month", 30 * DAY),
    ("week", 7 * DAY),
    ("day", DAY),
    ("hour", 3600 * SECOND),
    ("minute", 60 * SECOND),
    ("min", 60 * SECOND),
    ("second", SECOND),
];

/// The length of `-100:30:00.5` or `8:00`.
pub(crate) fn clock_length(text: &str) -> Option<i128> {
    let (sign, unsigned) = text
        .strip_prefix('-')
        .map_or((1, text.trim_start_matches('+')), |rest| (-1, rest));
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let parts: Vec<i128> = whole
        .split(':')
        .map(|part| part.parse::<u32>().ok().map(i128::from))
        .collect::<Option<_>>()?;
    let seconds = match parts[..] {
        [hours, minutes @ ..60, seconds @ ..60] => hours * 3600 + minutes * 60 + seconds,
        [hours, minutes @ ..60] if fraction.is_empty() => hours * 3600 + minutes * 60,
        _ => return None,
    };
    if fraction.len() > 6 {
        return None;
    }
    let microseconds: u32 = format!("{fraction:0<6}").parse().ok()?;
    Some(sign * (seconds * SECOND + i128::from(microseconds)))
}

/// The length of an interval as PostgreSQL prints it, or in whole numbers of other units.
pub(crate) fn interval_length(text: &str) -> Option<i128> {
    let text = text.to_lowercase();
    let mut words = text.split_whitespace().peekable();
    words.peek()?;
    let mut length = 0;
    while let Some(word) = words.next() {
        length += if word.contains(':') {
            clock_length(word)?
        } else {
            let unit = words.next()?.trim_end_matches('s');
            i128::from(word.parse::<i64>().ok()?) * UNITS.iter().find(|(name, _)| *name == unit)?.1
        };
    }
    Some(length)
}

/// The inverse of `clock_length`.
pub(crate) fn clock_text(length: i128) -> String {
    let seconds = length.abs() / SECOND;
    let fraction = format!(".{:06}", length.abs() % SECOND);
    let sign = if length < 0 { "-" } else { "" };
    format!(
        "{sign}{:02}:{:02}:{:02}{}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60,
        fraction.trim_end_matches('0').trim_end_matches('.')
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_length_agree() {
        for spelling in ["1 day", "24:00:00", "24 hours", "1 mon -28 days -24:00:00"] {
            assert_eq!(interval_length(spelling), Some(DAY), "{spelling}");
        }
        assert_eq!(
            clock_length("-100:00:00.5"),
            Some(-360_000 * SECOND - SECOND / 2)
        );
        assert_eq!(interval_length("P1D"), None);
    }
}
