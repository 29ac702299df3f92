//! The table of functions and operators. Of several entries with one name, the first that suits the arguments counts.

mod aggregates;
mod calendar;
mod codes;
mod dates;
mod formats;
mod json;
mod numbers;
mod searches;
mod texts;

use std::sync::LazyLock;

use super::function::Function;
use crate::value::SqlDialect;

static TABLE: LazyLock<Vec<&Function>> = LazyLock::new(|| {
    let parts = [
        texts::FUNCTIONS,
        searches::FUNCTIONS,
        numbers::FUNCTIONS,
        codes::FUNCTIONS,
        dates::FUNCTIONS,
        formats::FUNCTIONS,
        json::FUNCTIONS,
        aggregates::FUNCTIONS,
        super::ranges::FUNCTIONS,
    ];
    parts.into_iter().flatten().collect()
});

pub(crate) fn function_at(entry: usize) -> &'static Function {
    TABLE[entry]
}

/// Each with its position in the table.
pub(crate) fn functions_named(
    name: &str,
    dialect: SqlDialect,
) -> impl Iterator<Item = (usize, &'static Function)> {
    let is_it = move |function: &Function| {
        function.names.split(' ').any(|own| own == name)
            && (function.dialects.contains(&dialect)
                || name.starts_with('<') && name.ends_with('>'))
    };
    TABLE
        .iter()
        .copied()
        .enumerate()
        .filter(move |(_, function)| is_it(function))
}
