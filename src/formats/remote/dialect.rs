//! What differs between the engines in the SQL that they get.

use std::panic::RefUnwindSafe;
use std::sync::atomic::{AtomicU64, Ordering};

use arrow_schema::DataType;

use super::{Digits, RemoteColumn, ValueClass};
use crate::formats::TypedTable;
use crate::value::{Capacity, TypeKind, Value};

/// The defaults are those of standard SQL.
pub(crate) trait EngineDialect: Sync + RefUnwindSafe {
    /// For messages.
    fn product(&self) -> &'static str;

    fn quoted(&self, name: &str) -> String {
        format!("\"{}\"", name.replace('"', "\"\""))
    }

    /// None for a text that no statement can hold.
    fn text(&self, text: &str) -> Option<String> {
        (!text.contains('\0')).then(|| format!("'{}'", text.replace('\'', "''")))
    }

    /// What follows a text so that it is ordered by its bytes.
    fn bytewise(&self) -> &'static str {
        ""
    }

    fn type_name(&self, class: ValueClass) -> String {
        standard_type_name(class)
    }

    /// The type in which exact arithmetic on numbers with these digits gives the right result or fails. None if there is none.
    fn exact_type(&self, digits: Digits) -> Option<String>;

    /// Whether two values of this class are equal or both null, in a form that the engine can hash on.
    fn are_same(&self, [left, right]: [&str; 2], _: ValueClass) -> String {
        format!("{left} is not distinct from {right}")
    }

    /// Integers that tell where a row lies. The engine reads a table in their order.
    fn row_address(&self, _alias: &str) -> Vec<String> {
        Vec::new()
    }

    /// False only if no row has this value in the column.
    fn may_hold(&self, column: &RemoteColumn, value: &Value) -> bool {
        column.has_room_for(value)
    }

    /// A table of these values, given column by column, as it stands after `FROM`. Its columns are `k0`, `k1` and so on.
    fn list(
        &self,
        columns: &[(&RemoteColumn, Vec<Value>)],
        alias: &str,
        lists: &mut Vec<(String, TypedTable)>,
    ) -> String {
        let mut table = TypedTable::new(columns.first().map_or(0, |(_, values)| values.len()));
        for (number, (column, values)) in columns.iter().enumerate() {
            table.push(&format!("k{number}"), &column.form, values);
        }
        format!("{} {alias}", attach(table, lists))
    }
}

/// Gives the table a name that no other statement uses, even of another process on the same session.
pub(super) fn attach(table: TypedTable, lists: &mut Vec<(String, TypedTable)>) -> String {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let name = format!(
        "repairc_{}_{}",
        std::process::id(),
        COUNT.fetch_add(1, Ordering::Relaxed)
    );
    lists.push((name.clone(), table));
    name
}

pub(crate) fn standard_type_name(class: ValueClass) -> String {
    match class {
        ValueClass::Exact(digits) => {
            return format!(
                "decimal({}, {})",
                digits.precision().min(38),
                digits.scale.min(38)
            );
        }
        ValueClass::Single => "real",
        ValueClass::Of(TypeKind::Float) => "double precision",
        ValueClass::Of(TypeKind::Boolean) => "boolean",
        ValueClass::Of(TypeKind::Date) => "date",
        ValueClass::Of(TypeKind::Time) => "time",
        ValueClass::Of(TypeKind::Timestamp) => "timestamp",
        ValueClass::Of(TypeKind::Instant) => "timestamp with time zone",
        ValueClass::Of(TypeKind::Uuid) => "uuid",
        ValueClass::Of(TypeKind::Blob) => "bytea",
        ValueClass::Of(_) => "text",
    }
    .into()
}

/// How a column of some type reaches us.
pub(super) struct LentType {
    pub data_type: DataType,
    /// What stands before and after the column's name to give a value of that type.
    pub wrapping: [&'static str; 2],
    /// Whether it comes as a text that only stands for its value.
    pub is_opaque: bool,
}

impl LentType {
    pub fn plain(data_type: DataType) -> Self {
        Self {
            data_type,
            wrapping: ["", ""],
            is_opaque: false,
        }
    }
}

pub(super) trait LentDialect: EngineDialect {
    fn column_type(&self, declared: &str) -> LentType;

    /// For a type that holds less than the type of Arrow in which it comes.
    fn capacity(&self, declared: &str) -> Option<Capacity>;

    /// Whether no quoting makes the engine take this for a name.
    fn is_misread(&self, _name: &str) -> bool {
        false
    }
}

/// The type of `decimal(15,2)`.
pub(super) fn decimal_type(name: &str) -> Option<DataType> {
    let (precision, scale) = name
        .strip_prefix("decimal(")?
        .strip_suffix(')')?
        .split_once(',')?;
    Some(DataType::Decimal128(
        precision.trim().parse().ok()?,
        scale.trim().parse::<u8>().ok()?.try_into().ok()?,
    ))
}
