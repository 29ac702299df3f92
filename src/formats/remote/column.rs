//! A column in a database, and how its values compare there.

use arrow_schema::DataType;

use crate::formats::ColumnForm;
use crate::value::{Number, TypeKind, Value};

/// The most digits that some numbers have before and after their point.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Digits {
    pub whole: u32,
    pub scale: u32,
}

impl Digits {
    /// Those of a 64-bit integer, as Spark counts them.
    pub const INTEGER: Self = Self {
        whole: 20,
        scale: 0,
    };

    pub fn of(number: &Number) -> Self {
        let text = number.decimal().abs().to_plain_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        Self {
            whole: whole.len() as u32,
            scale: fraction.len() as u32,
        }
    }

    pub fn precision(self) -> u32 {
        self.whole + self.scale
    }

    /// Enough for the numbers of both.
    pub fn with(self, other: Self) -> Self {
        Self {
            whole: self.whole.max(other.whole),
            scale: self.scale.max(other.scale),
        }
    }
}

/// Values of one class compare in their database just as their cells do here.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ValueClass {
    Exact(Digits),
    /// Floats of 32 bits, which equal other numbers than their shortest decimals do.
    Single,
    Of(TypeKind),
}

impl ValueClass {
    pub const TEXT: Self = Self::Of(TypeKind::Text);

    /// The kind by which a result of this class is read.
    pub fn kind(self) -> TypeKind {
        match self {
            Self::Exact(_) => TypeKind::Decimal,
            Self::Single => TypeKind::Float,
            Self::Of(kind) => kind,
        }
    }
}

#[derive(Clone)]
pub(crate) struct RemoteColumn {
    /// In quotes.
    pub name: String,
    /// The name of the column as it is stored, where `name` is that of a value made from it.
    pub stored_name: String,
    /// The type as the database spells it.
    pub declared: String,
    pub class: ValueClass,
    /// What stands before and after the name to give a value of that class. A `?` before it is the name too.
    pub wrapping: [&'static str; 2],
    /// The type in which a list holds its values.
    pub(crate) form: ColumnForm,
}

impl RemoteColumn {
    /// A column of a result.
    pub fn named(name: String, class: ValueClass) -> Self {
        let form = match class {
            ValueClass::Exact(digits) => ColumnForm::of_type(DataType::Decimal128(
                digits.precision().clamp(1, 38) as u8,
                digits.scale.min(38) as i8,
            )),
            ValueClass::Single => ColumnForm::of_type(DataType::Float32),
            ValueClass::Of(kind) => ColumnForm::of_kind(kind),
        };
        Self {
            stored_name: name.clone(),
            name,
            declared: String::new(),
            class,
            wrapping: ["", ""],
            form,
        }
    }

    /// A value that `of` gives for the empty alias. None if a list might not hold each that it can have.
    pub fn of_expression(sql: String, class: ValueClass) -> Option<Self> {
        match class {
            ValueClass::Exact(digits) if digits.precision() > 38 => None,
            // Some engines have timestamps with nanoseconds.
            ValueClass::Of(TypeKind::Timestamp) => None,
            _ => Some(Self::named(sql, class)),
        }
    }

    /// Its value in the row with this alias.
    pub fn of(&self, alias: &str) -> String {
        let name = if alias.is_empty() {
            self.name.clone()
        } else {
            format!("{alias}.{}", self.name)
        };
        format!(
            "{}{name}{}",
            self.wrapping[0].replace('?', &name),
            self.wrapping[1]
        )
    }

    /// Whether its type has the value. An integer of another size counts.
    pub(crate) fn has_room_for(&self, value: &Value) -> bool {
        match (self.class, value) {
            (_, Value::Null) | (ValueClass::TEXT, Value::Text(_)) => true,
            (_, Value::Number(number)) if self.form.kind() == TypeKind::Integer => {
                number.as_i64().is_some()
            }
            _ => self.form.holds(value),
        }
    }
}
