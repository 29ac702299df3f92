//! Values and their types: numbers, dates, texts and collations, and how each is spelled.

pub(crate) mod dates;
mod declared_types;
mod dialect;
mod duration;
mod equality;
mod like;
mod locale;
mod looks;
mod null_markers;
mod number;
mod operator;
mod reading;
mod spelled_number;
mod sql_type;
mod stray_bytes;
pub(crate) mod temporal;
mod types;
mod unknown;
mod values;

pub(crate) use self::declared_types::{SERVER_COLLATION, built_in_collation, column_type};
pub use self::dialect::SqlDialect;
pub(crate) use self::dialect::{Feature, OperatorClass};
pub(crate) use self::duration::{clock_length, clock_text, interval_length};
pub(crate) use self::equality::{
    ComparisonKey, folds_ascii_plainly, has_loose_equality, ignores_accents, without_accent,
};
pub(crate) use self::like::{Like, LikeCase};
pub(crate) use self::locale::{Locale, named_locale};
pub(crate) use self::looks::{Look, Looks};
pub(crate) use self::null_markers::looks_like_null;
pub use self::number::Number;
pub(crate) use self::number::{MAX_COMPUTED_DIGITS, is_past_exact_floats, parse_decimal};
pub(crate) use self::operator::Operator;
pub use self::reading::{DateOrder, Reading};
pub(crate) use self::spelled_number::{SpelledNumber, has_idle_zero, is_currency, plain_digits};
pub(crate) use self::sql_type::{Affinity, BaseType, SqlType};
pub(crate) use self::stray_bytes::{bytes_of_text, stray_byte, text_of_bytes};
pub(crate) use self::temporal::{
    Unreadable, date_order_of, first_ambiguous, has_offset, iso_text, normalise_temporal,
    only_date_order, time_of_day, with_rounded_seconds,
};
pub(crate) use self::types::{Capacity, CellFormat, Collation, ColumnType, Knowledge, TypeKind};
pub(crate) use self::unknown::{knowledge_of, unknown_text};
pub use self::values::{Row, Value};
pub(crate) use self::values::{is_plain_word, quote_name};
