//! Warns of cells that an order comparison will not treat as their writer meant.

use indexmap::IndexSet;

use crate::base::{Diagnostic, Message, Setting, message};
use crate::ir::{
    Attribute, Condition, Constraint, Database, Expr, Lineage, Query, RowRef, ValueSources,
    all_rules,
};
use crate::sql::is_sql;
use crate::table::Cell;
use crate::value::{TypeKind, Unreadable, normalise_temporal, time_of_day};

fn may_be_number(value: &ValueSources, database: &Database) -> bool {
    let has_numbers = |&column| database.span(column).has_numbers();
    value.has_number || value.columns.iter().any(has_numbers)
}

fn cells((table, column): Attribute, database: &Database) -> impl Iterator<Item = Cell> {
    database.tables[table].column(column)
}

fn orders<'a>(conditions: &'a [Condition], found: &mut Vec<[&'a Expr; 2]>) {
    for condition in conditions {
        match condition {
            Condition::Compare(comparison, left, right) if comparison.is_order() => {
                found.push([left, right])
            }
            Condition::Any(alternatives) => {
                for conditions in alternatives {
                    orders(conditions, found);
                }
            }
            _ => {}
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum OrderMismatch {
    TextAgainstNumber,
    NumberAgainstText,
    DateAsText,
    MemberAsText,
}

impl OrderMismatch {
    fn cause_and_hint(self) -> (&'static str, Message) {
        match self {
            Self::TextAgainstNumber => (
                "is a text, and is compared by order with a number: every text is greater",
                message![
                    "mend it, or pass ",
                    Setting::NullMarkers,
                    " for a missing value or ",
                    Setting::DecimalMark,
                    " for another spelling"
                ],
            ),
            Self::NumberAgainstText => (
                "is a number, and is compared by order with a text: every number is less",
                "mend it or, if the constant is meant as a number, write that without quotes"
                    .into(),
            ),
            Self::DateAsText => (
                "is compared as a text, and not as a date",
                message![Setting::DateOrder, " reads such cells as dates"],
            ),
            Self::MemberAsText => (
                "is compared as a text, and not by the order of its categories",
                "list the categories that are meant, or ask in SQL".into(),
            ),
        }
    }

    /// Whether the column could have such cells, if it is ordered against the other side.
    fn may_occur(
        self,
        (table, column): Attribute,
        other: &ValueSources,
        database: &Database,
    ) -> bool {
        /// A column whose first texts are no dates is not searched for them, which would be slow.
        const SAMPLE: usize = 10_000;
        let span = database.span((table, column));
        match self {
            Self::TextAgainstNumber => span.has_texts() && may_be_number(other, database),
            Self::NumberAgainstText => other.has_text_constant && span.has_numbers(),
            Self::MemberAsText => database.relations[table].types[column].labels.is_some(),
            Self::DateAsText => {
                database.relations[table].types[column].has_bare_cells
                    && !span.has_only_dates()
                    && database.texts((table, column)).take(SAMPLE).any(is_date)
            }
        }
    }

    fn describes(self, cell: Cell, database: &Database) -> bool {
        let is_iso =
            |text: &str| matches!(text.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _, ..]);
        match self {
            Self::TextAgainstNumber | Self::MemberAsText => {
                database.dictionary.text(cell).is_some()
            }
            Self::NumberAgainstText => database.dictionary.is_number(cell),
            Self::DateAsText => database
                .dictionary
                .text(cell)
                .is_some_and(|text| !is_iso(text) && is_date(text)),
        }
    }

    fn warning(
        self,
        (table, column): Attribute,
        database: &Database,
        constraints: &[Constraint],
    ) -> Option<Diagnostic> {
        let mut mismatched = cells((table, column), database)
            .zip(0..)
            .filter(|&(cell, _)| self.describes(cell, database));
        let (cell, row) = mismatched.next()?;
        let (cause, hint) = self.cause_and_hint();
        let origin = database
            .origin(RowRef::new(table, row), constraints)
            .unwrap_or_default();
        let value = database.dictionary.value(cell);
        let others = if mismatched.next().is_some() {
            "; so are later cells"
        } else {
            ""
        };
        let column = database.relations[table].column_name(column);
        Some(
            Diagnostic::warning(format!(
                "{origin}: {value} in column `{column}` {cause}{others}"
            ))
            .with_hint(hint),
        )
    }
}

fn is_date(text: &str) -> bool {
    text.len() >= 8
        && time_of_day(text).is_none()
        && normalise_temporal(text, TypeKind::Timestamp, None) != Err(Unreadable::Malformed)
}

/// The warnings for the query and, if asked, for the constraints.
pub(crate) fn order_mismatches(
    constraints: &[Constraint],
    in_constraints: bool,
    query: Option<&Query>,
    database: &Database,
) -> Vec<Diagnostic> {
    let constraints = if in_constraints { constraints } else { &[] };
    let rules = all_rules(constraints).map(|rule| &rule.body);
    let lineage = Lineage::new(query, database);
    let mut ordered = IndexSet::new();
    // SQL orders categories as their type does, and only rules do not. Rules without a text stand in for SQL.
    let mut ordered_by_rules = IndexSet::<Attribute>::new();
    let of_query = query.iter().flat_map(|query| {
        query
            .rules()
            .map(|rule| (&rule.body, query.text.is_empty() || is_sql(&query.text)))
    });
    for (body, is_in_sql) in rules.map(|body| (body, false)).chain(of_query) {
        let mut comparisons = Vec::new();
        orders(&body.conditions, &mut comparisons);
        for [own, other] in comparisons
            .into_iter()
            .flat_map(|[left, right]| [[left, right], [right, left]])
        {
            let [own, other] = [own, other].map(|side| lineage.sources(side, body));
            if !is_in_sql {
                ordered_by_rules.extend(&own.columns);
            }
            for column in own.columns {
                ordered.insert((column, other.clone()));
            }
        }
    }
    if let Some(query) = query {
        for own in query
            .ordered_columns()
            .into_iter()
            .filter_map(|column| lineage.of_derived((query.answer, column)))
        {
            ordered.extend(own.columns.iter().map(|&column| (column, own.clone())));
        }
    }
    let mut suspected = IndexSet::new();
    // A cell that does not fit a stated type is a violation.
    for (column, other) in ordered
        .into_iter()
        .filter(|((table, column), _)| !database.relations[*table].types[*column].is_stated)
    {
        let all = [
            OrderMismatch::TextAgainstNumber,
            OrderMismatch::NumberAgainstText,
            OrderMismatch::DateAsText,
        ];
        let mut mismatches = Vec::from_iter(all);
        if ordered_by_rules.contains(&column) {
            mismatches.push(OrderMismatch::MemberAsText);
        }
        mismatches.retain(|mismatch| mismatch.may_occur(column, &other, database));
        suspected.extend(mismatches.into_iter().map(|mismatch| (column, mismatch)));
    }
    suspected
        .into_iter()
        .filter_map(|(column, mismatch)| mismatch.warning(column, database, constraints))
        .collect()
}
