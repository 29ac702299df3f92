//! Keys and exclusion constraints, under their database's equality.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;
use itertools::Itertools;
use smallvec::SmallVec;

use super::constraints::{JudgedRules, Judging};
use crate::base::Diagnostic;
use crate::formats::{JudgedRows, KeyClass, NoValue};
use crate::ir::{Condition, ConstraintKind, RowRef, Rule};
use crate::sql::RowKey;
use crate::table::{Cell, Listing};

/// The rough forms that several exact ones share, where it is open which of those are equal.
pub(super) fn doubtful_forms(classes: impl Iterator<Item = KeyClass>) -> HashSet<u32> {
    let mut forms = HashMap::new();
    for class in classes {
        let (first, has_several, has_unsure) =
            forms
                .entry(class.rough)
                .or_insert((class.exact, false, false));
        *has_several |= *first != class.exact;
        *has_unsure |= !class.is_sure;
    }
    forms
        .into_iter()
        .filter(|(_, (_, has_several, has_unsure))| *has_several && *has_unsure)
        .map(|(rough, _)| rough)
        .collect()
}

pub(super) const OPEN_EQUALITY: &str = "only the server knows whether these keys are equal";

impl Judging<'_> {
    /// None where two rows have equal keys just if their cells are equal.
    pub(super) fn unique(
        &mut self,
        key: &RowKey,
        nulls_conflict: bool,
    ) -> Result<Option<JudgedRules>, Diagnostic> {
        let table = key.table.id;
        let rows = &self.tables[table];
        let judged = JudgedRows {
            database: self.database,
            table: &key.table,
            rows,
            dialect: self.dialect,
        };
        let (sample, map) = judged.key_sample(self.judge, key)?;
        let mut findings = map.spread(&self.judge.keys(&[sample], nulls_conflict)?[0]);
        for (finding, row) in findings.iter_mut().zip(0..) {
            if matches!(finding, Err(NoValue::Rejected))
                && self.judge.enforces_constraints()
                && judged.is_from(row, self.pending.input)
            {
                *finding = Err(NoValue::Unknown(
                    "the server has accepted the row, but cannot compute its key again".into(),
                ));
            }
        }
        self.doubts.add_unknown(table, &findings);
        let class_of = |row: u32| findings[row as usize].clone().ok().flatten();
        let doubtful = doubtful_forms((0..rows.len()).filter_map(class_of));
        let mut classes = IndexMap::<u32, SmallVec<[u32; 2]>>::new();
        for (row, class) in (0..rows.len()).filter_map(|row| Some((row, class_of(row)?))) {
            classes.entry(class.exact).or_default().push(row);
            if doubtful.contains(&class.rough) {
                self.doubts
                    .add(RowRef::new(table, row), || OPEN_EQUALITY.into());
            }
        }

        let columns = key.columns().unwrap_or_default();
        let rejected = self.forbid(table, |row| matches!(findings[row], Err(NoValue::Rejected)));
        let is_spelled_alike = |members: &[u32]| {
            let cells = |column| members.iter().map(move |&row| rows.cell(row, column));
            columns.iter().all(|&column| cells(column).all_equal())
        };
        let applies_alike =
            |row: u32| self.plainly_applies(&rows.row(row)) == Some(class_of(row).is_some());
        if self.pending.plain.is_some()
            && rejected.is_none()
            && (0..rows.len()).all(applies_alike)
            && classes.values().all(|members| is_spelled_alike(members))
        {
            return Ok(None);
        }

        let shared = classes
            .values()
            .filter(|members| members.len() > 1)
            .zip(1..);
        let listing: Listing = shared
            .flat_map(|(members, number)| {
                members
                    .iter()
                    .map(move |&row| [&rows.row(row)[..], &[Cell::from(number)]].concat())
            })
            .collect();
        let (mut body, first, second) = self.rule_builder().agreeing_rows(table, &[]);
        let number = body.new_var("key");
        body.conditions = vec![
            Condition::Listed(listing.clone(), [&first[..], &[number]].concat()),
            Condition::Listed(listing, [&second[..], &[number]].concat()),
            Condition::Differ(first.into_iter().zip(second).collect()),
        ];
        let repeated = &self.database.relations[table].origins.repeated;
        let repeated = repeated.iter().filter(|&&row| class_of(row).is_some());
        let applies = vec![Condition::Listed(
            repeated.map(|&row| rows.row(row)).collect(),
            (0..rows.arity()).collect(),
        )];
        let rules = [Rule::denial(body)].into_iter().chain(rejected).collect();
        Ok(Some((
            rules,
            ConstraintKind::Unique {
                table,
                columns,
                applies,
            },
        )))
    }

    pub(super) fn exclusion(
        &mut self,
        key: &RowKey,
        operators: &[String],
    ) -> Result<JudgedRules, Diagnostic> {
        let table = key.table.id;
        let rows = &self.tables[table];
        let judged = JudgedRows {
            database: self.database,
            table: &key.table,
            rows,
            dialect: self.dialect,
        };
        let (sample, map) = judged.key_sample(self.judge, key)?;
        let mut members = vec![Vec::new(); sample.sample.rows.len()];
        for (position, row) in map.0.iter().zip(0..) {
            if let Ok(Some(position)) = position {
                members[*position].push(row);
            }
        }
        // A server's own rows cannot conflict with each other.
        let is_trusted =
            |row: u32| self.judge.enforces_constraints() && judged.is_from(row, self.pending.input);
        let wanted: Vec<bool> = members
            .iter()
            .map(|rows| !rows.iter().all(|&row| is_trusted(row)))
            .collect();
        let partners = map.spread(&self.judge.partners(&sample, operators, &wanted)?);
        self.doubts.add_unknown(table, &partners);
        let mut pairs = BTreeSet::new();
        for (found, row) in partners.iter().zip(0..) {
            let others = found
                .iter()
                .flatten()
                .flat_map(|&position| &members[position]);
            pairs.extend(
                others
                    .filter(|&&other| rows.row(other) != rows.row(row))
                    .map(|&other| (row.min(other), row.max(other))),
            );
        }
        let listing = pairs
            .into_iter()
            .map(|(first, second)| [rows.row(first), rows.row(second)].concat())
            .collect();
        let (mut body, first, second) = self.rule_builder().agreeing_rows(table, &[]);
        body.conditions
            .push(Condition::Listed(listing, [first, second].concat()));
        let rejected = self.forbid(table, |row| partners[row] == Err(NoValue::Rejected));
        let mut rules = vec![Rule::denial(body)];
        rules.extend(rejected);
        Ok((rules, ConstraintKind::Other))
    }
}
