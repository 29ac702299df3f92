//! Rules of a database that we do not have, and that make no difference on most data.
//!
//! Once the rows are read, each is either shown not to matter or named to the user.

use hashbrown::HashMap;

use super::catalog::Catalog;
use crate::ir::{
    Attribute, Cell, Constraint, Database, Diagnostic, Diagnostics, Place, Setting, message,
};

#[derive(Clone)]
pub(crate) enum Hazard {
    /// The other side of a comparison would make a number of a text in this column.
    NumericText(Attribute),
    /// The other side would make a text of a number.
    Number(Attribute),
    /// Two texts in these columns could be equal under the collation.
    Collation(Vec<Attribute>, String),
}

#[derive(Clone)]
pub(crate) struct Caveat {
    pub hazard: Hazard,
    pub place: Place,
    /// The constraint that it concerns, by name; none for the query.
    pub constraint: Option<String>,
}

/// Texts that a collation calls equal have the same result; others may too.
fn folded(text: &str, collation: &str) -> String {
    match collation {
        "nocase" => text.to_ascii_lowercase(),
        "rtrim" => text.trim_end_matches(' ').into(),
        _ => {
            let base = |c: char| {
                deunicode::deunicode_char(c)
                    .filter(|_| c < '\u{2e80}')
                    .map_or(c.to_string(), String::from)
            };
            text.trim_end_matches(' ')
                .chars()
                .map(base)
                .collect::<String>()
                .to_lowercase()
        }
    }
}

impl Hazard {
    pub fn attributes(&self) -> &[Attribute] {
        match self {
            Self::NumericText(attribute) | Self::Number(attribute) => {
                std::slice::from_ref(attribute)
            }
            Self::Collation(attributes, _) => attributes,
        }
    }

    /// Why it matters on this data, if it does.
    pub fn evidence(&self, database: &Database) -> Option<String> {
        let dictionary = &database.dictionary;
        let column = |&(table, column): &Attribute| database.tables[table].column(column);
        let mut cells = self.attributes().iter().flat_map(column);
        let converted = |cell: Cell, (table, column): Attribute, into: &str| {
            let relation = &database.relations[table].name;
            let column = database.relations[table].column_name(column);
            format!(
                "{relation}.{column} holds {}, which the database would convert to {into} here",
                dictionary.value(cell)
            )
        };
        match self {
            Self::NumericText(attribute) => {
                let is_numeric = |&cell: &Cell| {
                    dictionary
                        .text(cell)
                        .is_some_and(|text| dictionary.sql_number(text.trim()).is_some())
                };
                cells
                    .find(is_numeric)
                    .map(|cell| converted(cell, *attribute, "a number"))
            }
            Self::Number(attribute) => cells
                .find(|&cell| dictionary.is_number(cell))
                .map(|cell| converted(cell, *attribute, "a text")),
            Self::Collation(_, collation) => {
                let mut seen = HashMap::new();
                cells.filter_map(|cell| dictionary.text(cell)).find_map(|text| {
                    let first = *seen.entry(folded(text, collation)).or_insert(text);
                    (first != text)
                        .then(|| format!("the collation {collation} may take {first:?} and {text:?} for equal"))
                })
            }
        }
    }
}

impl Catalog {
    pub fn leave_unchecked(&mut self, constraint: String, cause: Diagnostic) {
        let cause = cause.reworded(|cause| {
            format!("the constraint `{constraint}` cannot be honoured exactly: {cause}")
        });
        if self.unchecked.iter().all(|(known, _)| *known != constraint) {
            self.unchecked.push((
                constraint,
                cause.with_hint(message![
                    "`check` goes on without it; other commands do with ",
                    Setting::SkipUnsupported
                ]),
            ));
        }
    }

    /// Takes out the constraints whose caveats matter on this data, and names all that are unchecked.
    pub fn settle_caveats(
        &mut self,
        constraints: &mut Vec<Constraint>,
        diagnostics: &mut Diagnostics,
    ) -> Vec<String> {
        for Caveat {
            hazard,
            place,
            constraint,
        } in std::mem::take(&mut self.caveats)
        {
            match (
                hazard
                    .evidence(&self.database)
                    .map(|cause| Diagnostic::error(cause).at(&place)),
                constraint,
            ) {
                (None, _) => {}
                (Some(cause), None) => diagnostics
                    .add(cause.with_hint(
                        "a number never equals a text here; give both columns one type",
                    )),
                (Some(cause), Some(name)) => {
                    constraints.retain(|constraint| constraint.name() != name);
                    self.leave_unchecked(name, cause);
                }
            }
        }
        for (_, cause) in &self.unchecked {
            diagnostics.add(cause.clone().into_warning());
        }
        self.unchecked.drain(..).map(|(name, _)| name).collect()
    }
}
