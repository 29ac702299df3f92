//! Conversions that a query would make in its database and does not make here.
//!
//! They make no difference on most data. Once the rows are read, each is either shown not to matter
//! or keeps the query from being answered by its rules.

use super::catalog::Catalog;
use super::equality::ComparisonKey;
use crate::ir::{Attribute, Database, Diagnostic, Place, Query, Value};

#[derive(Clone)]
pub(crate) enum Hazard {
    /// The other side of a comparison would make a number of a text in this column.
    NumericText(Attribute),
    /// The column is put in order, and MySQL's times beyond a day do not sort as their texts do.
    LongTime(Attribute),
    /// The column is a condition, and SQLite would make a number of a text in it.
    TextAsTruth(Attribute),
    /// The column is compared with this literal, and its type has several spellings of one value.
    OtherSpelling(Attribute, String),
}

#[derive(Clone)]
pub(crate) struct Caveat {
    pub hazard: Hazard,
    pub place: Place,
}

impl Hazard {
    pub fn attribute(&self) -> Attribute {
        let (Self::NumericText(attribute)
        | Self::LongTime(attribute)
        | Self::TextAsTruth(attribute)
        | Self::OtherSpelling(attribute, _)) = self;
        *attribute
    }

    /// Why it matters on this data, if it does.
    fn evidence(&self, database: &Database) -> Option<Diagnostic> {
        let dictionary = &database.dictionary;
        let (table, column) = self.attribute();
        if database.relations[table].unfetched.is_some() {
            return Some(
                Diagnostic::error(
                    "this comparison may convert values that are left in the database",
                )
                .with_hint("load the rows into memory"),
            );
        }
        let matters = |text: &&str| match self {
            Self::NumericText(_) => dictionary.sql_number(text.trim()).is_some(),
            Self::LongTime(_) => text.find(':') != Some(2),
            Self::TextAsTruth(_) => true,
            Self::OtherSpelling(_, literal) => {
                let key = |text: &str| {
                    ComparisonKey::of(&text.into(), &database.relations[table].types[column])
                };
                text != literal && key(text).equals(&key(literal)) != Some(false)
            }
        };
        let text = database.tables[table]
            .column(column)
            .filter_map(|cell| dictionary.text(cell))
            .find(matters)?;
        let (effect, hint) = match self {
            Self::NumericText(_) => (
                "convert to a number",
                "a number never equals a text here; give both columns one type",
            ),
            Self::LongTime(_) => (
                "order as a duration",
                "times are ordered here only within 0 to 99 hours",
            ),
            Self::TextAsTruth(_) => (
                "convert to a truth value",
                "compare the column with a value",
            ),
            Self::OtherSpelling(..) => (
                "perhaps take for equal to the literal",
                "write the literal as the database prints it",
            ),
        };
        let relation = &database.relations[table];
        let cause = format!(
            "{}.{} holds {}, which the database would {effect} here",
            relation.name,
            relation.column_name(column),
            Value::from(text)
        );
        Some(Diagnostic::error(cause).with_hint(hint))
    }
}

impl Catalog {
    /// Fails if something keeps the rules from being exact on this data.
    pub fn settle_caveats(&mut self, query: Option<&Query>) -> Result<(), Diagnostic> {
        let caveats = std::mem::take(&mut self.caveats);
        query.map_or(Ok(()), |query| self.require_known_values(query))?;
        caveats
            .into_iter()
            .find_map(|Caveat { hazard, place }| Some(hazard.evidence(&self.database)?.at(&place)))
            .map_or(Ok(()), Err)
    }
}
