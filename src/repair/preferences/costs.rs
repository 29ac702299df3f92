//! What it costs to delete or insert a row.

use bigdecimal::ToPrimitive;
use hashbrown::HashMap;

use crate::base::{Diagnostic, Result, Setting, message};
use crate::engine::Workspace;
use crate::ir::{Attribute, Database, GroundAtom, RowRef, TableId, same_name};
use crate::repair::Conflicts;
use crate::table::Cell;

#[derive(Clone)]
pub(crate) enum CostLevel {
    Changes,
    Cost(Weights),
}

#[derive(Clone)]
pub(crate) enum Weight {
    Fixed(i64),
    /// The cost of each value in the column; a row with another value there costs the unit.
    ByColumn(usize, HashMap<Cell, i64>),
}

/// All costs are multiplied by one power of ten, which makes them integers.
#[derive(Clone)]
pub(crate) struct Weights {
    pub unit: i64,
    pub by_relation: Vec<Weight>,
}

/// The column that a weight refers to, and the cost of each of its values. A weight for a whole
/// relation has no column, and one cost.
type Priced = (Option<usize>, Vec<(Cell, Cell)>);

fn malformed(text: &str, cause: &str) -> Diagnostic {
    Diagnostic::error(message![Setting::Weights, format!(" {text}: {cause}")])
        .with_hint("write RELATION=NUMBER, RELATION.COLUMN or RELATION.COLUMN:rank")
}

fn priced(text: &str, database: &Database) -> Result<(TableId, Priced), Diagnostic> {
    if let Some((name, number)) = text.rsplit_once('=') {
        let cost = database
            .dictionary
            .sql_number(number.trim())
            .ok_or_else(|| malformed(text, "a number must follow `=`"))?;
        return Ok((
            find_relation(name, database)?,
            (None, vec![(Cell::NULL, cost)]),
        ));
    }
    let (path, is_ranked) = text
        .strip_suffix(":rank")
        .map_or((text, false), |path| (path, true));
    if !path.contains('.') {
        return Err(malformed(text, "it names no number and no column"));
    }
    let (table, column) = find_column(path, database)?;

    let mut values: Vec<Cell> = database.tables[table]
        .column(column)
        .filter(|cell| !cell.is_null())
        .collect();
    values.sort_unstable_by(|&left, &right| database.dictionary.compare(left, right));
    values.dedup();
    let costs = values
        .into_iter()
        .zip(1..)
        .map(|(value, rank)| (value, if is_ranked { Cell::from(rank) } else { value }));
    Ok((table, (Some(column), costs.collect())))
}

impl Weights {
    pub fn new(texts: &[String], database: &Database) -> Result<Self, Diagnostic> {
        let all: Vec<(TableId, Priced)> = texts
            .iter()
            .map(|text| priced(text, database))
            .collect::<Result<_, _>>()?;
        let decimals = all
            .iter()
            .flat_map(|(_, (_, costs))| costs)
            .filter_map(|&(_, cost)| database.dictionary.decimal(cost));
        let scale = decimals
            .map(|cost| cost.fractional_digit_count())
            .max()
            .unwrap_or(0)
            .clamp(0, 18);
        let unit = 10_i64.pow(scale as u32);
        let mut by_relation = vec![None; database.relations.len()];
        for (text, (table, (column, costs))) in texts.iter().zip(all) {
            let scaled = |(value, cost): (Cell, Cell)| {
                if let Some(scaled) = database.dictionary.decimal(cost).map(|cost| cost * unit)
                    && scaled.is_integer()
                    && let Some(scaled @ 0..) = scaled.to_i64()
                {
                    return Ok((value, scaled));
                }
                let cost = database.dictionary.value(cost);
                let cause =
                    format!("{cost} is no cost: one is a number from 0 on, of at most 18 digits");
                Err(malformed(text, &cause))
            };
            let costs: HashMap<Cell, i64> =
                costs.into_iter().map(scaled).collect::<Result<_, _>>()?;
            let weight = match column {
                Some(column) => Weight::ByColumn(column, costs),
                None => Weight::Fixed(costs[&Cell::NULL]),
            };
            if by_relation[table].replace(weight).is_some() {
                return Err(malformed(text, "its relation has a weight already"));
            }
        }
        let or_unit = |weight: Option<Weight>| weight.unwrap_or(Weight::Fixed(unit));
        let by_relation = by_relation.into_iter().map(or_unit).collect();
        Ok(Self { unit, by_relation })
    }
}

impl CostLevel {
    pub fn cost(&self, row: RowRef, workspace: &Workspace) -> i64 {
        let Self::Cost(weights) = self else { return 1 };
        match &weights.by_relation[row.table()] {
            Weight::Fixed(cost) => *cost,
            Weight::ByColumn(column, costs) => costs
                .get(&workspace.cell(row, *column))
                .copied()
                .unwrap_or(weights.unit),
        }
    }

    /// The cost of each atom.
    pub fn costs(&self, conflicts: &Conflicts, workspace: &Workspace) -> Vec<i64> {
        let rows = (0..conflicts.atom_count() as GroundAtom).map(|atom| conflicts.row(atom));
        let choices = conflicts.value_choices();
        let is_paid = |&row: &RowRef| !choices.is_some_and(|choices| choices.repeats_another(row));
        let cost = |row: Option<RowRef>| {
            row.filter(is_paid)
                .map_or(0, |row| self.cost(row, workspace))
        };
        rows.map(cost).collect()
    }
}

pub(crate) fn find_relation(name: &str, database: &Database) -> Result<TableId, Diagnostic> {
    let names = || database.relation_names();
    let unknown = || Diagnostic::error(format!("unknown relation `{name}`")).suggest(name, names());
    names()
        .position(|known| same_name(known, name.trim().trim_matches('`')))
        .ok_or_else(unknown)
}

/// The column that `RELATION.COLUMN` names. Either name may hold dots of its own.
pub(crate) fn find_column(path: &str, database: &Database) -> Result<Attribute, Diagnostic> {
    let mut splits = path
        .rmatch_indices('.')
        .map(|(at, _)| (&path[..at], &path[at + 1..]));
    let known = splits
        .clone()
        .find(|(name, _)| find_relation(name, database).is_ok());
    let (name, column) = known.or(splits.next()).ok_or_else(|| {
        Diagnostic::error(format!("`{path}` names no column")).with_hint("write RELATION.COLUMN")
    })?;
    let table = find_relation(name, database)?;
    let column = column.trim().trim_matches('`');
    let names = database.relations[table].column_names();
    let unknown = || {
        Diagnostic::error(format!("unknown column `{column}` of `{name}`"))
            .suggest(column, names.iter().map(String::as_str))
    };
    let position = names.iter().position(|known| same_name(known, column));
    Ok((table, position.ok_or_else(unknown)?))
}
