//! The names of tables and columns, as a script spells them.

use itertools::Itertools;

use crate::base::Place;
use crate::ir::{SqlName, same_name};
use crate::value::{Feature, SqlDialect};

#[derive(Clone)]
pub struct Identifier {
    pub sql: SqlName,
    pub place: Place,
}

#[derive(Clone)]
pub struct TableName {
    pub path: Vec<SqlName>,
    /// The table's name, after its schema's unless that is the default one.
    pub relation: String,
    pub place: Place,
}

pub(crate) fn relation_name(path: &[&str]) -> String {
    match path {
        [.., schema, table]
            if !["public", "main"]
                .iter()
                .any(|default| same_name(schema, default)) =>
        {
            format!("{schema}.{table}")
        }
        _ => path.last().copied().unwrap_or_default().into(),
    }
}

impl TableName {
    pub fn new(path: Vec<Identifier>) -> Self {
        let texts = Vec::from_iter(path.iter().map(|name| name.sql.text.as_str()));
        let relation = relation_name(&texts);
        Self {
            relation,
            place: path[path.len() - 1].place.clone(),
            path: path.into_iter().map(|name| name.sql).collect(),
        }
    }

    pub fn own_identifier(&self) -> Identifier {
        Identifier {
            sql: self.path[self.path.len() - 1].clone(),
            place: self.place.clone(),
        }
    }

    /// The name as SQLite and PostgreSQL read it.
    pub fn quoted_path(&self) -> String {
        self.path
            .iter()
            .map(|name| quoted_name(&name.text, SqlDialect::Standard))
            .join(".")
    }

    /// The name of another table in the same schema.
    pub fn with_own_name(&self, own: Identifier) -> Self {
        let schema = self.path[..self.path.len() - 1].iter();
        let schema = schema.map(|sql| Identifier {
            sql: sql.clone(),
            place: own.place.clone(),
        });
        Self::new(schema.chain([own.clone()]).collect())
    }

    pub fn is_among(&self, others: &[Self]) -> bool {
        others.iter().any(|other| self.is(other))
    }

    pub fn is(&self, other: &Self) -> bool {
        same_name(&self.relation, &other.relation)
    }
}

/// The name in quotes, as this dialect reads it.
pub fn quoted_name(name: &str, dialect: SqlDialect) -> String {
    let quote = if dialect.has(Feature::BacktickNames) {
        "`"
    } else {
        "\""
    };
    format!("{quote}{}{quote}", name.replace(quote, &quote.repeat(2)))
}
