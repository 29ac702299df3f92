//! Where the values of a statement go, and what fills the columns that it leaves out.

use itertools::Itertools;

use super::Dump;
use super::statement::DataStatement;
use super::values::DumpValue;
use crate::base::{Diagnostic, Source};
use crate::formats::Loader;
use crate::formats::batch::Destination;
use crate::sql::{
    ColumnDefault, ColumnDefinition, Identifier, TableDefinition, TableName, TokenCursor, tokens_of,
};
use crate::value::SqlDialect;

pub struct Route {
    pub destination: Destination,
    /// The relation's column for each field.
    pub layout: Vec<usize>,
    /// How many of the fields the statement gives.
    pub given: usize,
    /// For each field, what it gets if the statement gives no value.
    pub fallbacks: Vec<Fallback>,
    /// The positions at which the statement may have something for a generated column.
    pub generated: Vec<usize>,
}

#[derive(Clone)]
pub enum Fallback {
    Value(DumpValue<'static>),
    /// The next integer, from this one on.
    Counter(i64),
}

impl Dump {
    /// The table that takes the statement's rows. Another input may define its partitions.
    pub fn root<'a>(&'a self, data: &'a DataStatement) -> &'a TableName {
        self.schemas
            .iter()
            .fold(&data.table, |table, schema| schema.root(table))
    }

    /// The definition of the statement's table, and whether it stands in this file.
    pub fn definition(&self, data: &DataStatement) -> Option<(&TableDefinition, bool)> {
        [&data.table, self.root(data)].into_iter().find_map(|name| {
            self.schemas
                .iter()
                .enumerate()
                .find_map(|(position, schema)| Some((schema.table(name)?, position == 0)))
        })
    }

    /// Whether a default changes between the two statements.
    pub fn changes_defaults(&self, earlier: &DataStatement, later: &DataStatement) -> bool {
        self.changes_of_defaults
            .range(earlier.extent.start..later.extent.start)
            .next()
            .is_some()
    }

    fn fallback(
        &self,
        column: &ColumnDefinition,
        data: &DataStatement,
        is_own: bool,
    ) -> Result<Fallback, Diagnostic> {
        let unknown =
            |expression: &str| Fallback::Value(DumpValue::Unknown(expression.to_owned().into()));
        Ok(
            match column.default_at(if is_own {
                data.extent.start
            } else {
                usize::MAX
            }) {
                ColumnDefault::Null => Fallback::Value(DumpValue::Null),
                ColumnDefault::Counter(_)
                    if data.follows_set_sequence && self.schema.dialect != SqlDialect::MySql =>
                {
                    unknown("nextval()")
                }
                ColumnDefault::Counter(first) => Fallback::Counter(first),
                ColumnDefault::Expression(expression) => {
                    let source = Source::new("", expression.text());
                    let (lexer, tokens) = tokens_of(&source, self.schema.dialect)?;
                    DumpValue::of(TokenCursor::new(&lexer, &tokens)).map_or_else(
                        |_| unknown(expression.text()),
                        |value| Fallback::Value(value.into_owned()),
                    )
                }
            },
        )
    }

    pub fn route(&self, data: &DataStatement, loader: &Loader) -> Result<Route, Diagnostic> {
        let name = self.root(data);
        let (definition, is_own) = self.definition(data).unzip();
        let table = loader.catalog.existing(&name.relation, &name.place)?;
        let position =
            |name: &Identifier| loader.catalog.column(table, &name.sql.text, &name.place);
        let is_generated = |name: &Identifier| {
            definition
                .and_then(|table| table.column(&name.sql.text))
                .is_some_and(|column| column.generated.is_some())
        };
        let all_names = || {
            let names = definition?.columns.iter().map(|column| column.name.clone());
            Some(names.collect())
        };
        let listed: Option<Vec<Identifier>> = data.columns.clone().or_else(all_names);
        let mut layout: Vec<usize> = match &listed {
            Some(names) => names
                .iter()
                .filter(|name| !is_generated(name))
                .map(position)
                .collect::<Result<_, Diagnostic>>()?,
            None => (0..loader.catalog.database.relations[table].types.len()).collect(),
        };
        let given = layout.len();
        let mut fallbacks = vec![Fallback::Value(DumpValue::Null); given];
        for column in definition
            .into_iter()
            .flat_map(TableDefinition::stored_columns)
        {
            let at = position(&column.name)?;
            let fallback = self.fallback(column, data, is_own == Some(true))?;
            match layout.iter().position(|&other| other == at) {
                Some(field) => fallbacks[field] = fallback,
                None => {
                    layout.push(at);
                    fallbacks.push(fallback);
                }
            }
        }
        let generated = listed.iter().flatten().positions(is_generated).collect();
        Ok(Route {
            destination: loader.destination_of(table, layout.iter().copied().map(Some)),
            layout,
            given,
            fallbacks,
            generated,
        })
    }
}
