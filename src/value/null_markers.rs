//! Texts that exports and people write for a missing value.

const MARKERS: [&str; 11] = [
    "null", "na", "n/a", "nan", "none", "nil", "\\n", "#n/a", "-", "?", "(null)",
];

/// It may also be a value, as `NA` is for Namibia. So it is pointed out, and never read as null.
pub(crate) fn looks_like_null(text: &str) -> bool {
    let text = text.trim();
    MARKERS
        .iter()
        .any(|marker| marker.eq_ignore_ascii_case(text))
}
