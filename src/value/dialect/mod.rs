//! The dialects of SQL. Each has a file that lists what it does, and other code asks for a `Feature`.

mod feature;
mod mysql;
mod operator_class;
mod postgres;
mod sqlite;
mod standard;

pub(crate) use self::feature::Feature;
pub(crate) use self::operator_class::OperatorClass;

/// A dialect of SQL.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SqlDialect {
    /// That of files, and of scripts that show no other. Queries mean what they mean to DuckDB.
    #[default]
    Standard,
    /// SQLite's.
    Sqlite,
    /// PostgreSQL's.
    Postgres,
    /// MySQL's and MariaDB's.
    MySql,
}

impl SqlDialect {
    #[inline]
    pub(crate) fn has(self, feature: Feature) -> bool {
        let features = match self {
            Self::Standard => const { bits(standard::FEATURES) },
            Self::Sqlite => const { bits(sqlite::FEATURES) },
            Self::Postgres => const { bits(postgres::FEATURES) },
            Self::MySql => const { bits(mysql::FEATURES) },
        };
        features & 1 << feature as u32 != 0
    }

    /// How tightly an operator binds, from 1 up.
    pub(crate) fn precedence(self, class: OperatorClass) -> usize {
        let levels = match self {
            Self::Sqlite => sqlite::PRECEDENCE,
            // DuckDB has PostgreSQL's grammar.
            Self::Standard | Self::Postgres => postgres::PRECEDENCE,
            Self::MySql => mysql::PRECEDENCE,
        };
        1 + levels
            .iter()
            .take_while(|level| !level.contains(&class))
            .count()
    }
}

const fn bits(features: &[Feature]) -> u128 {
    match features {
        [] => 0,
        [first, rest @ ..] => 1 << *first as u32 | bits(rest),
    }
}
