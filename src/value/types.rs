//! What a schema says about a column's values.

use std::collections::HashMap;
use std::sync::Arc;

use super::{BaseType, Feature, SqlDialect, SqlType};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum TypeKind {
    /// Values say what they are, as in `.ic` facts. A cell of a file is typed alone.
    #[default]
    Any,
    Integer,
    Decimal,
    Float,
    /// Held as 1 and 0.
    Boolean,
    Text,
    /// `char(n)`, held without its padding.
    PaddedText,
    /// Dates and times are held as ISO 8601 texts, whose order is theirs.
    Date,
    Time,
    Timestamp,
    /// A timestamp with a time zone, held in UTC.
    Instant,
    Blob,
    Uuid,
    /// Held as its text, which tells equality but not order.
    Opaque,
}

impl TypeKind {
    pub fn is_numeric(self) -> bool {
        matches!(
            self,
            Self::Integer | Self::Decimal | Self::Float | Self::Boolean
        )
    }

    pub fn is_temporal(self) -> bool {
        matches!(
            self,
            Self::Date | Self::Time | Self::Timestamp | Self::Instant
        )
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Collation {
    /// In lower case, and without its schema.
    pub name: String,
    /// Whether texts that differ in more than their padding can be equal under it.
    pub is_loose: bool,
    /// MySQL's character set, where it is named in place of a collation.
    pub named_charset: Option<String>,
}

impl Collation {
    /// Empty if it is not known.
    pub fn charset(&self) -> &str {
        let own = self.name.split_once('_').map_or("", |(charset, _)| charset);
        self.named_charset.as_deref().unwrap_or(own)
    }
}

/// What is known of a value that a script leaves to its database. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Knowledge {
    Nothing,
    NotNull,
    /// It equals no other value.
    Unique,
}

/// Which of the values of its kind a column of Parquet, DuckDB or Spark holds exactly.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Capacity {
    Integers {
        bits: u32,
        is_signed: bool,
    },
    Decimals {
        precision: i64,
        scale: i64,
    },
    SinglePrecision,
    /// Times with this many digits of a second.
    Seconds(usize),
    Characters(usize),
    Labels(Arc<[String]>),
    Uuids,
    /// Only what a column of this very type holds. Any other text might be converted.
    OwnType(String),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ColumnType {
    pub kind: TypeKind,
    /// Whose rules the column follows.
    pub dialect: SqlDialect,
    pub declared: SqlType,
    /// The collation that the column or its table names. In MySQL every text has one.
    pub collation: Option<Collation>,
    /// The members of an enum, in their order.
    pub labels: Option<Arc<[String]>>,
    pub capacity: Option<Capacity>,
    /// Whether a value has fields, as one of PostgreSQL's composite types does.
    pub is_composite: bool,
    /// Whether SQLite refuses a value of another type: in a `STRICT` table, and in a rowid.
    pub is_strict: bool,
    /// Whether the server reads a timestamp without an offset in a zone other than UTC.
    pub has_local_zone: bool,
    /// It is there if a script fills some cells with values that only its database would know. It has
    /// the expressions of whose values something is known all the same.
    pub unknowns: Option<Arc<HashMap<String, Knowledge>>>,
    /// Whether a statement gives the type. The cells are then read as texts first, so that those that
    /// do not fit can become violations.
    pub is_stated: bool,
    /// How a data package or a `type` statement says that the cells are spelled.
    pub format: Option<Arc<CellFormat>>,
    /// Whether a file fills the column with cells that are typed alone.
    pub has_bare_cells: bool,
}

impl ColumnType {
    pub fn of_kind(kind: TypeKind) -> Self {
        Self {
            kind,
            ..Self::default()
        }
    }

    /// The collation's name, if different texts can be equal under it.
    pub fn loose_collation(&self) -> Option<&str> {
        self.collation
            .as_ref()
            .filter(|collation| collation.is_loose)
            .map(|collation| collation.name.as_str())
    }

    pub fn has_unknowns(&self) -> bool {
        self.unknowns.is_some()
    }

    pub fn is(&self, base: BaseType) -> bool {
        self.declared.base == base
    }

    /// Whether the database holds the column's values in 32-bit floats.
    pub fn is_single_precision(&self) -> bool {
        use BaseType::{Float, Float4, Real};
        match (
            self.dialect,
            self.declared.base,
            &self.declared.modifiers[..],
        ) {
            (SqlDialect::Postgres | SqlDialect::MySql, Float, &[bits]) => bits <= 24,
            (SqlDialect::Postgres, Real | Float4, _) | (SqlDialect::MySql, Float | Float4, _) => {
                self.kind == TypeKind::Float
            }
            _ => self.capacity == Some(Capacity::SinglePrecision),
        }
    }

    /// Whether each number has as many digits after its point as it was given, as in PostgreSQL's bare `numeric`.
    pub fn has_free_scale(&self) -> bool {
        self.dialect.has(Feature::FreeScale)
            && self.kind == TypeKind::Decimal
            && self.declared.modifiers.is_empty()
    }

    /// The digits after the point, if all its numbers have as many.
    pub fn scale(&self) -> Option<i64> {
        match (&self.capacity, &self.declared.modifiers[..]) {
            _ if matches!(self.kind, TypeKind::Integer | TypeKind::Boolean) => Some(0),
            _ if self.kind != TypeKind::Decimal => None,
            (Some(Capacity::Decimals { scale, .. }), _) | (_, [_, scale]) => Some(*scale),
            (_, [_]) => Some(0),
            _ => (self.dialect.has(Feature::WholeDecimals) && self.is(BaseType::Decimal))
                .then_some(0),
        }
    }

    /// Whether its cells alone do not tell `1` from `1.0`, or `1.5` from `1.50`.
    pub fn needs_spelling(&self) -> bool {
        self.has_free_scale()
            || self.dialect.has(Feature::Affinities)
                && self.declared.affinity == super::Affinity::None
    }

    pub fn is_declared(&self) -> bool {
        self.kind != TypeKind::Any || self.dialect.has(Feature::OwnRules)
    }
}

/// The properties of a field in a Frictionless table schema that bear on its spelling.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct CellFormat {
    /// False for the pattern of a `type` statement.
    pub is_of_package: bool,
    pub missing_values: Vec<String>,
    /// A pattern for `strptime`.
    pub pattern: Option<String>,
    /// Whether dates and times must be as ISO 8601 has them.
    pub is_iso: bool,
    pub decimal_mark: String,
    pub group_mark: Option<String>,
    /// Whether a number has nothing around it, such as a currency.
    pub is_bare_number: bool,
    /// The spellings of false, and those of true.
    pub truths: [Vec<String>; 2],
}
