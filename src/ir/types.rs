//! What a schema says about a column's values.

/// A dialect of SQL.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SqlDialect {
    /// No database's in particular.
    #[default]
    Standard,
    /// SQLite's.
    Sqlite,
    /// PostgreSQL's.
    Postgres,
    /// MySQL's and MariaDB's.
    MySql,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ColumnType {
    pub kind: TypeKind,
    /// Whose rules the column follows.
    pub dialect: SqlDialect,
    /// The type as the schema spells it, in lower case.
    pub declared: String,
    /// A collation under which different texts can be equal.
    pub collation: Option<String>,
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

    pub fn is_declared(&self) -> bool {
        self.kind != TypeKind::Any || self.dialect != SqlDialect::Standard
    }
}
