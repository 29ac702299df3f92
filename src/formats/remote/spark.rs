//! Spark's SQL and types.

use arrow_schema::{DataType, TimeUnit};

use super::dialect::{LentDialect, LentType, decimal_type};
use super::{Digits, EngineDialect, ValueClass, standard_type_name};
use crate::value::{Capacity, TypeKind};

pub(super) struct Spark;

impl EngineDialect for Spark {
    fn product(&self) -> &'static str {
        "Spark"
    }

    fn quoted(&self, name: &str) -> String {
        format!("`{}`", name.replace('`', "``"))
    }

    /// Settings decide what a backslash and `${...}` mean in a literal, so all but plain texts are written in hex.
    fn text(&self, text: &str) -> Option<String> {
        let is_plain = text
            .chars()
            .all(|own| own.is_ascii_alphanumeric() || " -+_.:%!".contains(own));
        Some(if is_plain {
            format!("'{text}'")
        } else {
            format!("cast(x'{}' as string)", hex::encode(text))
        })
    }

    fn type_name(&self, class: ValueClass) -> String {
        match class {
            ValueClass::TEXT => "string".into(),
            ValueClass::Of(TypeKind::Float) => "double".into(),
            ValueClass::Of(TypeKind::Timestamp) => "timestamp_ntz".into(),
            ValueClass::Of(TypeKind::Instant) => "timestamp_ltz".into(),
            ValueClass::Of(TypeKind::Blob) => "binary".into(),
            _ => standard_type_name(class),
        }
    }

    /// Past 38 digits it rounds, and without ANSI mode it gives null for an overflow.
    fn exact_type(&self, digits: Digits) -> Option<String> {
        (digits.precision() <= 38).then(|| standard_type_name(ValueClass::Exact(digits)))
    }
}

impl LentDialect for Spark {
    fn capacity(&self, declared: &str) -> Option<Capacity> {
        let declared = declared.to_lowercase();
        let (length, _) = declared.split_once("char(")?.1.split_once(')')?;
        length.parse().ok().map(Capacity::Characters)
    }

    fn column_type(&self, declared: &str) -> LentType {
        let text = |wrapping, is_opaque| LentType {
            data_type: DataType::Utf8,
            wrapping,
            is_opaque,
        };
        LentType::plain(match declared.to_lowercase().as_str() {
            "tinyint" => DataType::Int8,
            "smallint" => DataType::Int16,
            "int" => DataType::Int32,
            "bigint" => DataType::Int64,
            "float" => DataType::Float32,
            "double" => DataType::Float64,
            "boolean" => DataType::Boolean,
            "date" => DataType::Date32,
            "timestamp_ntz" => DataType::Timestamp(TimeUnit::Microsecond, None),
            "timestamp" => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
            "binary" => DataType::Binary,
            "string" => DataType::Utf8,
            name if let Some(decimal) = decimal_type(name) => decimal,
            name if name.starts_with("string collate") => {
                return text(["collate(", ", 'UTF8_BINARY')"], false);
            }
            // A cast would give `["a, b"]` and `["a", "b"]` one text.
            name if name.contains('<') => return text(["to_json(", ")"], true),
            name => return text(["cast(", " as string)"], !name.contains("char")),
        })
    }

    /// It would put the value of a setting in their place, even within a quoted name.
    fn is_misread(&self, name: &str) -> bool {
        name.contains("${")
    }
}
