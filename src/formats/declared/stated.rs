//! Gives columns their stated types, and makes a violation of each cell that does not fit.

use hashbrown::HashMap;
use indexmap::IndexSet;

use super::cell_format::cell_reader;
use super::python_values::Strptime;
use super::{Declarations, StatedType, ValueRule, is_of_kind};
use crate::base::{Diagnostic, Diagnostics, Place};
use crate::ir::{
    Attribute, Catalog, Condition, Constraint, ConstraintKind, Database, Rule, RuleBuilder,
};
use crate::table::{Cell, Listing, Table};
use crate::value::{
    ColumnType, Looks, SpelledNumber, SqlDialect, TypeKind, Value, date_order_of, quote_name,
};

impl Declarations {
    /// A column of a database keeps its own type, and its values are only checked.
    pub fn state_type(
        &mut self,
        attribute: Attribute,
        column_type: ColumnType,
        place: &Place,
        catalog: &mut Catalog,
    ) -> Result<(), Diagnostic> {
        if let Some(earlier) = self
            .types
            .iter()
            .find(|earlier| earlier.attribute == attribute)
        {
            let error = Diagnostic::error(format!(
                "this column has the type {} already, from {}",
                earlier.column_type.declared, earlier.place
            ));
            return if earlier.column_type.kind == column_type.kind {
                Ok(())
            } else {
                Err(error.at(place).with_hint("state one type for each column"))
            };
        }
        let own = &mut catalog.database.relations[attribute.0].types[attribute.1];
        if own.dialect == SqlDialect::Standard {
            *own = ColumnType {
                is_stated: true,
                has_bare_cells: true,
                ..column_type.clone()
            };
        }
        self.types.push(StatedType {
            attribute,
            column_type,
            place: place.clone(),
        });
        Ok(())
    }

    /// Turns the texts in the stated columns into values. Those that do not fit stay texts.
    pub fn convert_cells(&mut self, catalog: &mut Catalog, diagnostics: &mut Diagnostics) {
        for (table, seed) in &self.seeds {
            seed.convert(*table, catalog);
        }
        let mut rules = Vec::new();
        for stated in self.types.drain(..) {
            let (table, column) = stated.attribute;
            let relation = &catalog.database.relations[table];
            let text = format!(
                "type {}({}: {})",
                quote_name(&relation.name),
                quote_name(&relation.column_name(column)),
                stated.column_type.declared
            );
            let kind = stated.column_type.kind;
            let accepts: Box<dyn Fn(&Value) -> bool> = if relation.types[column].is_stated {
                diagnostics.keep(convert_column(&stated, catalog));
                Box::new(move |value| is_of_kind(value, kind))
            } else {
                let (own, reading) = (stated.column_type.clone(), catalog.reading.clone());

                Box::new(move |value| cell_reader(&own, &reading)(&value.to_plain()).is_some())
            };
            let is_loosely_read = stated.column_type.format.as_ref().is_some_and(|format| {
                !format.is_iso
                    && format.pattern.as_ref().is_none_or(|pattern| {
                        format.is_of_package && Strptime::new(pattern).is_none()
                    })
            });
            if kind.is_temporal() && is_loosely_read {
                // frictionless knows more spellings, so a cell that is not read here need not be wrong.
                let cells = catalog.database.tables[table]
                    .column(column)
                    .filter(|cell| !cell.is_null());
                let has_pattern = stated
                    .column_type
                    .format
                    .as_ref()
                    .is_some_and(|format| format.pattern.is_some());
                let unread = cells
                    .map(|cell| catalog.database.dictionary.value(cell))
                    .find(|value| has_pattern || !accepts(value));
                if let Some(value) = unread {
                    let cause = Diagnostic::error(format!(
                        "it is not known whether its format takes {value}"
                    ))
                    .at(&stated.place);
                    catalog.leave_unchecked(text, cause);
                    continue;
                }
            }
            rules.extend((kind != TypeKind::Text).then_some(ValueRule {
                attribute: (table, column),
                text,
                place: stated.place,
                accepts,
            }));
        }
        self.value_rules.splice(..0, rules);
    }

    /// The constraints on values. `with_candidates` also has the rows that a repair could insert.
    pub fn value_constraints(
        &self,
        database: &Database,
        with_candidates: &[Table],
    ) -> Vec<Constraint> {
        let mut all = Vec::new();
        for ValueRule {
            attribute: (table, column),
            text,
            place,
            accepts,
        } in &self.value_rules
        {
            let cells: IndexSet<Cell> = with_candidates[*table]
                .column(*column)
                .filter(|cell| !cell.is_null())
                .collect();
            let rejected = cells
                .into_iter()
                .filter(|&cell| !accepts(&database.dictionary.value(cell)));
            let (mut body, vars) = RuleBuilder { database, place }.one_row(*table);
            let listing: Listing = rejected.map(|cell| [cell]).collect();
            let is_broken = !listing.is_empty();
            body.conditions
                .push(Condition::Listed(listing, vec![vars[*column]]));
            let rules = is_broken
                .then_some(Rule::denial(body))
                .into_iter()
                .collect();
            all.push(Constraint {
                checked: Some((*table, vec![*column])),
                ..Constraint::new(None, text.clone(), ConstraintKind::Values, rules)
            });
        }
        all
    }
}

fn convert_column(stated: &StatedType, catalog: &mut Catalog) -> Result<(), Diagnostic> {
    let (table, column) = stated.attribute;
    let own = &stated.column_type;
    let mut reading = catalog.reading.clone();
    let database = &mut catalog.database;
    let cells: IndexSet<Cell> = database.tables[table].column(column).collect();
    if own.kind.is_temporal()
        && own
            .format
            .as_ref()
            .is_none_or(|format| !format.is_iso && format.pattern.is_none())
    {
        let texts: Vec<&str> = cells
            .iter()
            .filter_map(|&cell| database.dictionary.text(cell))
            .collect();
        reading.date_order =
            date_order_of(&texts, &reading).map_err(|error| error.at(&stated.place))?;
    }
    let empty_is_null = own
        .format
        .as_ref()
        .is_none_or(|format| format.missing_values.iter().any(String::is_empty));
    let read_cell = cell_reader(own, &reading);
    let mut converted = HashMap::new();
    let mut looks = Looks::default();
    let mut unread = Vec::new();
    let value_count = cells.iter().filter(|cell| !cell.is_null()).count();
    for cell in cells {
        let value = match database.dictionary.value(cell) {
            Value::Null if empty_is_null => continue,
            Value::Number(_) if own.kind.is_numeric() => continue,
            value => value.to_plain().into_owned(),
        };
        // The space keeps a misspelt cell apart from the value that it looks like.
        let misfit = || {
            Value::Text(if is_of_kind(&value.as_str().into(), own.kind) {
                format!("{value} ")
            } else {
                value.clone()
            })
        };
        let read = read_cell(&value);
        if read.is_none()
            && own.format.is_none()
            && SpelledNumber::read(&value, reading.decimal_mark()).is_none()
            && let Some(look) = looks.of(&value)
        {
            unread.push((value.clone(), look));
        }
        converted.insert(
            cell,
            database.dictionary.intern(&read.unwrap_or_else(misfit)),
        );
    }
    // Most of the rows would go for a spelling that is their file's own.
    if 2 * unread.len() > value_count {
        let (example, look) = &unread[0];
        let error = Diagnostic::error(format!(
            "most cells of this column are in a spelling that is not read, such as `{example}`"
        ));
        return Err(error
            .at(&stated.place)
            .with_hint(look.hint(stated.attribute, catalog)));
    }
    let cells = database.tables[table]
        .column(column)
        .map(|cell| converted.get(&cell).copied().unwrap_or(cell))
        .collect();
    database.tables[table].set_column(column, cells);
    Ok(())
}
