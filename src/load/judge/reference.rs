//! Foreign keys, under their database's equality.
//!
//! A child need not spell a key as its parent does: under `NOCASE`, `post(1, kit)` refers to
//! `author(Kit)`. Such children are listed with the spellings that their parents have, and get
//! rules of their own. The plain rule keeps all the others.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use indexmap::IndexSet;
use itertools::Itertools;

use super::constraints::{JudgedRules, Judging};
use super::keys::OPEN_EQUALITY;
use crate::base::Diagnostic;
use crate::formats::{Findings, JudgedRows, KeyClass, NoValue};
use crate::ir::{Condition, ConstraintKind, Database, ForeignKey, RowRef, Rule};
use crate::sql::RowKey;
use crate::table::{Cell, RowCells, Table, can_store, converted};

/// A parent's cells in the columns that its key is made from.
type ParentKey = Box<[Cell]>;

/// The keys of the rows on both sides.
struct JudgedKeys {
    parents: Findings<Option<KeyClass>>,
    children: Findings<Option<KeyClass>>,
    /// For each child, the key of the parent that would be inserted for it.
    new_parents: Findings<Option<KeyClass>>,
}

impl Judging<'_> {
    /// None where each child spells its key as its parents do.
    pub(super) fn reference(
        &mut self,
        child: &RowKey,
        parent: &RowKey,
        on_delete: Option<&str>,
    ) -> Result<Option<JudgedRules>, Diagnostic> {
        let key_columns = self.key_columns(parent);
        let new_parents = self.new_parents(child, parent);
        let keys = self.judge_keys(child, parent, &new_parents)?;
        let spelled = |row: &[Cell]| ParentKey::from_iter(key_columns.iter().map(|&at| row[at]));

        let mut spellings = HashMap::<u32, IndexSet<ParentKey>>::new();
        let mut unknown_parent = None;
        for (cells, finding) in self.tables[parent.table.id].rows().zip(&keys.parents) {
            match finding {
                Ok(Some(_)) if spelled(&cells).contains(&Cell::NULL) => {
                    unknown_parent = Some("a parent's key is computed from a null".into())
                }
                Ok(Some(class)) => {
                    let known = spellings.entry(class.exact).or_default();
                    known.insert(spelled(&cells));
                }
                Err(NoValue::Unknown(cause)) => unknown_parent = Some(cause.to_string()),
                Ok(None) | Err(NoValue::Rejected) => {}
            }
        }
        let open_parents = OpenParents::of(&keys.parents);

        let children = &self.tables[child.table.id];
        let own_columns = child.columns().unwrap_or_default();
        self.doubts.add_unknown(child.table.id, &keys.children);
        // None for a child that the constraint does not bind, or that stays unchecked.
        let mut exceptions: Vec<(RowCells, Option<Vec<ParentKey>>)> = Vec::new();
        for ((cells, finding), row) in children.rows().zip(&keys.children).zip(0..) {
            let parents = match finding {
                Ok(None) | Err(NoValue::Unknown(_)) => None,
                Err(NoValue::Rejected) => Some(Vec::new()),
                Ok(Some(class))
                    if let Some(cause) = unknown_parent
                        .as_deref()
                        .filter(|_| !spellings.contains_key(&class.exact))
                        .or(open_parents.may_equal(*class).then_some(OPEN_EQUALITY)) =>
                {
                    self.doubts
                        .add(RowRef::new(child.table.id, row), || cause.into());
                    None
                }
                Ok(Some(class)) => {
                    let known = spellings.entry(class.exact).or_default();
                    if known.is_empty()
                        && matches!(keys.new_parents[row as usize], Ok(Some(new)) if new.exact == class.exact)
                    {
                        known.insert(spelled(&new_parents.row(row)));
                    }
                    Some(known.iter().cloned().collect())
                }
            };
            let as_plain = self.plainly_applies(&cells).map(|applies| {
                applies.then(|| vec![own_columns.iter().map(|&column| cells[column]).collect()])
            });
            if as_plain.as_ref() != Some(&parents) {
                exceptions.push((cells, parents));
            }
        }
        if exceptions.is_empty() && self.pending.plain.is_some() {
            return Ok(None);
        }

        let judged_parents = exceptions.iter().map(|(cells, parents)| {
            let first = parents.iter().flatten().next();
            (cells[..].into(), first.cloned().unwrap_or_default())
        });
        let key = ForeignKey {
            child: (child.table.id, own_columns),
            parent: (parent.table.id, key_columns.clone()),
            on_delete: on_delete.map(String::from),
            judged_parents: judged_parents.collect(),
        };
        Ok(Some((
            self.reference_rules(&key, &exceptions)?,
            ConstraintKind::Reference(key),
        )))
    }

    /// The stored columns that decide whether a row is the parent of some key.
    fn key_columns(&self, parent: &RowKey) -> Vec<usize> {
        let of_parts = parent.parts.iter().map(|part| part.expression.as_str());
        let expressions = of_parts.chain(parent.condition.as_deref());
        let inputs = parent
            .table
            .columns_in(expressions, self.dialect)
            .into_iter()
            .filter_map(|column| parent.table.position_of(&column.name.sql.text));
        let stored = parent.columns().unwrap_or_default();
        stored.into_iter().chain(inputs).unique().collect()
    }

    /// For each child, the row that would be inserted as its parent: all nulls where there is none.
    fn new_parents(&mut self, child: &RowKey, parent: &RowKey) -> Table {
        let arity = self.tables[parent.table.id].arity();
        let pairs: Vec<(usize, usize)> = child
            .columns()
            .zip(parent.columns())
            .map_or(Vec::new(), |(from, to)| from.into_iter().zip(to).collect());
        let Database {
            dictionary,
            relations,
            ..
        } = &mut *self.database;
        let mut known = HashMap::new();
        let mut rows = Table::new(arity);
        for cells in self.tables[child.table.id].rows() {
            let mut row = vec![Cell::NULL; arity];
            for &(from, to) in &pairs {
                row[to] = *known.entry((to, cells[from])).or_insert_with(|| {
                    let target = &relations[parent.table.id].types[to];
                    let value = converted(&dictionary.value(cells[from]), target)
                        .filter(|value| can_store(value, target));
                    value.map_or(Cell::NULL, |value| dictionary.intern(&value))
                });
            }
            rows.push(&row);
        }
        rows
    }

    fn judge_keys(
        &mut self,
        child: &RowKey,
        parent: &RowKey,
        new_parents: &Table,
    ) -> Result<JudgedKeys, Diagnostic> {
        // The new parents are no rows of the database, so they have none of its spellings.
        let mut without_rows = Database {
            relations: self.database.relations.clone(),
            dictionary: self.database.dictionary.clone(),
            ..Database::default()
        };
        without_rows.relations[parent.table.id].given = 0;
        let sides = [
            (&*self.database, parent, &self.tables[parent.table.id]),
            (self.database, child, &self.tables[child.table.id]),
            (&without_rows, parent, new_parents),
        ];
        let mut samples = Vec::new();
        let mut maps = Vec::new();
        for (database, key, rows) in sides {
            let (sample, map) = JudgedRows {
                database,
                table: &key.table,
                rows,
                dialect: self.dialect,
            }
            .key_sample(self.judge, key)?;
            samples.push(sample);
            maps.push(map);
        }
        let keys = self.judge.keys(&samples, false)?;
        let [parents, children, new_parents] = [0, 1, 2].map(|side| maps[side].spread(&keys[side]));
        Ok(JudgedKeys {
            parents,
            children,
            new_parents,
        })
    }

    /// The plain rule without the exceptions, and a rule for the children with each number of spellings.
    fn reference_rules(
        &self,
        key: &ForeignKey,
        exceptions: &[(RowCells, Option<Vec<ParentKey>>)],
    ) -> Result<Vec<Rule>, Diagnostic> {
        let builder = self.rule_builder();
        let mut rules = Vec::new();
        if self.pending.plain.is_some() {
            let mut plain =
                builder.foreign_key((key.child.0, &key.child.1), (key.parent.0, &key.parent.1))?;
            let row = plain.body.atoms[0].vars().collect();
            plain.body.conditions.push(Condition::Unlisted(
                exceptions.iter().map(|(cells, _)| cells).collect(),
                row,
            ));
            rules.push(plain);
        }
        let mut by_count =
            BTreeMap::<usize, Vec<Vec<Cell>>>::from_iter(rules.is_empty().then(|| (0, Vec::new())));
        for (cells, parents) in exceptions {
            if let Some(parents) = parents {
                by_count
                    .entry(parents.len())
                    .or_default()
                    .push([cells, &parents.concat()[..]].concat());
            }
        }
        for (count, tuples) in by_count {
            let (mut body, mut listed) = builder.one_row(key.child.0);
            let mut head = Vec::new();
            for _ in 0..count {
                let (atom, vars) = builder.witness(&mut body, key.parent.0, &key.parent.1);
                head.push(atom);
                listed.extend(vars);
            }
            body.conditions
                .push(Condition::Listed(tuples.into_iter().collect(), listed));
            rules.push(Rule { body, head });
        }
        Ok(rules)
    }
}

/// The parents' keys by their rough form.
struct OpenParents(HashMap<u32, Vec<KeyClass>>);

impl OpenParents {
    fn of(parents: &Findings<Option<KeyClass>>) -> Self {
        let mut forms = HashMap::<u32, Vec<KeyClass>>::new();
        let mut seen = HashSet::new();
        for &class in parents
            .iter()
            .flatten()
            .flatten()
            .filter(|class| seen.insert(class.exact))
        {
            forms.entry(class.rough).or_default().push(class);
        }
        Self(forms)
    }

    /// Whether it is open if some parent's key equals this one.
    fn may_equal(&self, key: KeyClass) -> bool {
        self.0
            .get(&key.rough)
            .into_iter()
            .flatten()
            .any(|parent| parent.exact != key.exact && !(parent.is_sure && key.is_sure))
    }
}
