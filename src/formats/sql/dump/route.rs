//! Where the values of a statement go, and what fills the columns that it leaves out.

use std::sync::Arc;

use itertools::Itertools;

use super::Dump;
use super::statement::{DataStatement, TargetTable};
use super::values::DumpValue;
use crate::base::{Diagnostic, Source};
use crate::formats::Loader;
use crate::formats::batch::Destination;
use crate::sql::{
    ColumnDefault, ColumnDefinition, Counter, Identifier, TableDefinition, TokenCursor, tokens_of,
};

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
    pub target: Arc<TargetTable>,
}

#[derive(Clone)]
pub enum Fallback {
    Value(DumpValue<'static>),
    Counter(Counter),
}

impl Route {
    pub fn counters(&self) -> impl Iterator<Item = (&Counter, usize)> {
        let fields = self.fallbacks.iter().zip(&self.layout);
        fields.filter_map(|(fallback, &column)| match fallback {
            Fallback::Counter(counter) => Some((counter, column)),
            Fallback::Value(_) => None,
        })
    }
}

impl Dump {
    pub(super) fn fallback(&self, column: &ColumnDefinition) -> Result<Fallback, Diagnostic> {
        let expression = match &column.default {
            ColumnDefault::Null => return Ok(Fallback::Value(DumpValue::Null)),
            ColumnDefault::Counter(counter) => return Ok(Fallback::Counter(counter.clone())),
            ColumnDefault::Expression(expression) => expression.text(),
        };
        let source = Source::new("", expression);
        let (lexer, tokens) = tokens_of(&source, self.dialect)?;
        let value = DumpValue::of(TokenCursor::new(&lexer, &tokens)).map(DumpValue::into_owned);
        Ok(Fallback::Value(value.unwrap_or_else(|_| {
            DumpValue::Unknown(expression.to_owned().into())
        })))
    }

    pub(super) fn route(&self, data: &DataStatement, loader: &Loader) -> Result<Route, Diagnostic> {
        let name = self.root(data);
        let target = self.target(data);
        let definition = target.definition.as_ref();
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
            let fallback = self.fallback(column)?;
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
            target,
        })
    }
}
