//! PostgreSQL's SQL and types, for the statements that run on its tables.

use crate::formats::remote::{EngineDialect, standard_type_name};
use crate::formats::{ColumnForm, Digits, RemoteColumn, TypedTable, ValueClass};
use crate::sql::ColumnDefinition;
use crate::table::uuid_text;
use crate::value::{BaseType, TypeKind, Value};

pub(super) struct PostgresSql;

/// Any type but the plain ones is taken as the text that `COPY` would give, and compared by its bytes.
pub(super) fn remote_column(definition: &ColumnDefinition) -> RemoteColumn {
    let own = &definition.column_type;
    let scale = own
        .declared
        .modifiers
        .get(1)
        .map_or(0, |&scale| scale.max(0) as u32);
    let (class, wrapping) = match own.kind {
        TypeKind::Integer | TypeKind::Decimal => (
            ValueClass::Exact(Digits {
                scale,
                ..Digits::INTEGER
            }),
            ["", ""],
        ),
        TypeKind::Float if own.is_single_precision() => (ValueClass::Single, ["", ""]),
        TypeKind::Text
            if own.collation.is_none()
                && matches!(
                    own.declared.base,
                    BaseType::Text | BaseType::Varchar | BaseType::Char
                ) =>
        {
            (ValueClass::TEXT, ["", ""])
        }
        TypeKind::PaddedText => (ValueClass::TEXT, ["(", "::text collate \"C\")"]),
        TypeKind::Text | TypeKind::Opaque | TypeKind::Any => (
            ValueClass::TEXT,
            [
                "(case when num_nulls(?) = 0 then concat(",
                ") end collate \"C\")",
            ],
        ),
        kind => (ValueClass::Of(kind), ["", ""]),
    };
    let name = PostgresSql.quoted(&definition.name.sql.text);
    RemoteColumn {
        stored_name: name.clone(),
        name,
        declared: definition.type_spelling.clone(),
        class,
        wrapping,
        form: ColumnForm::of_kind(own.kind),
    }
}

fn push_element(value: &Value, array: &mut String) {
    match value {
        Value::Null => array.push_str("NULL"),
        Value::Number(number) => array.push_str(&number.to_postgres()),
        _ => array.extend([
            "\"",
            &value.to_plain().replace('\\', "\\\\").replace('"', "\\\""),
            "\"",
        ]),
    }
}

impl EngineDialect for PostgresSql {
    fn product(&self) -> &'static str {
        "PostgreSQL"
    }

    fn bytewise(&self) -> &'static str {
        " collate \"C\""
    }

    fn type_name(&self, class: ValueClass) -> String {
        match class {
            ValueClass::Exact(_) => "numeric".into(),
            _ => standard_type_name(class),
        }
    }

    fn exact_type(&self, _: Digits) -> Option<String> {
        Some("numeric".into())
    }

    /// Arrays are equal where their nulls are. With `IS NOT DISTINCT FROM`, a join would compare all pairs.
    fn are_same(&self, [left, right]: [&str; 2], class: ValueClass) -> String {
        let own = self.type_name(class);
        format!("array[({left})::{own}] = array[({right})::{own}]")
    }

    fn row_address(&self, alias: &str) -> Vec<String> {
        let part = |axis: usize| format!("({alias}.ctid::text::point)[{axis}]::int8");
        vec![
            format!("{alias}.tableoid::int8"),
            format!("({} << 16) + {}", part(0), part(1)),
        ]
    }

    fn may_hold(&self, column: &RemoteColumn, value: &Value) -> bool {
        // Its moments reach further than ours, and are then held as they are printed.
        let is_far = |text: &str| {
            let (year, _) = text.split_once('-').unwrap_or_default();
            let is_late = year.len() > 4 && year.parse::<u32>().is_ok();
            is_late
                || text.ends_with(" BC")
                || ["infinity", "-infinity", "24:00:00"].contains(&text)
        };
        match (column.form.kind(), value) {
            (_, Value::Text(text)) if text.contains('\0') => false,
            (TypeKind::Decimal, _) => {
                matches!(value, Value::Null | Value::Number(_)) || *value == Value::from("NaN")
            }
            (TypeKind::Uuid, Value::Text(text)) => hex::decode(text.replace('-', ""))
                .is_ok_and(|bytes| uuid_text(&bytes).as_ref() == Some(text)),
            (kind, Value::Text(text)) if kind.is_temporal() && is_far(text) => true,
            _ => column.has_room_for(value),
        }
    }

    /// An array for each column, since the parser takes long over a list of rows and `COPY` takes no parameter.
    fn list(
        &self,
        columns: &[(&RemoteColumn, Vec<Value>)],
        alias: &str,
        _: &mut Vec<(String, TypedTable)>,
    ) -> String {
        let array = |(column, values): &(&RemoteColumn, Vec<Value>)| {
            let mut elements = String::new();
            for value in values {
                elements.push_str(if elements.is_empty() { "" } else { "," });
                push_element(value, &mut elements);
            }
            let is_integer = column.form.kind() == TypeKind::Integer;
            let type_name = if is_integer {
                "int8".into()
            } else {
                self.type_name(column.class)
            };
            format!("'{{{}}}'::{type_name}[]", elements.replace('\'', "''"))
        };
        let names = Vec::from_iter((0..columns.len()).map(|number| format!("k{number}")));
        format!(
            "unnest({}) {alias}({})",
            Vec::from_iter(columns.iter().map(array)).join(", "),
            names.join(", ")
        )
    }
}
