//! The violations that are known, as digests.
//!
//! A violation is known by its constraint and its values in that constraint's columns. Each line of the
//! file has the relation and the columns, a digest of all that, and the number of rows. Under a
//! dependency each value of the right side has a line of its own, so that one can be mended alone.

use std::collections::BTreeMap;
use std::fmt::Write;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;
use rayon::prelude::*;
use sha2::{Digest as _, Sha256};
use smallvec::SmallVec;

use super::violations::Compared;
use super::{Check, copies_of_rows};
use crate::base::{Diagnostic, with_line_feeds};
use crate::ir::{RowRef, TableId};
use crate::value::{Value, quote_name};

const FORMAT: u32 = 1;
const FIRST_LINE: &str = "repairc baseline, format ";

/// Enough that no two of billions are the same by chance.
type Digest = [u8; 12];

/// The digest of a violation and, under a dependency, that of one value of its right side.
type Key = (Digest, Option<Digest>);

type Keyed<T> = Vec<(Key, T)>;

/// The violations that a check is to take as known.
#[derive(Clone, Default)]
pub struct Baseline {
    rows: HashMap<Key, u64>,
}

/// How the violations of a check stand to a baseline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BaselineCounts {
    /// Those that it does not have, or has with fewer rows.
    pub new: usize,
    /// The others.
    pub known: usize,
    /// Those that it has, and that are gone.
    pub mended: usize,
}

/// Each part is written after its length, so that no two lists give the same bytes.
fn digest<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> Digest {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.len() as u64).to_le_bytes());
        hasher.update(part);
    }
    std::array::from_fn({
        let whole = hasher.finalize();
        move |at| whole[at]
    })
}

/// What identifies the violations of one constraint.
struct Identifier<'a> {
    check: &'a Check,
    position: usize,
    statement: String,
    /// For each relation, the constraint's columns by their names.
    columns: BTreeMap<TableId, Vec<(String, usize)>>,
}

impl<'a> Identifier<'a> {
    fn new(check: &'a Check, position: usize) -> Self {
        let constraint = &check.constraints[position];
        let mut columns = BTreeMap::new();
        for table in check.found[position]
            .items()
            .iter()
            .map(|row| row.table())
            .dedup()
        {
            columns
                .entry(table)
                .or_insert_with(|| Self::named(check, table, &constraint.own_columns(table)));
        }
        Self {
            check,
            position,
            statement: constraint.text.split_whitespace().collect(),
            columns,
        }
    }

    fn named(check: &Check, table: TableId, columns: &[usize]) -> Vec<(String, usize)> {
        let name = |&column: &usize| {
            (
                check.workspace.relations[table]
                    .column_name(column)
                    .to_lowercase(),
                column,
            )
        };
        columns.iter().map(name).sorted().collect()
    }

    /// A number and a text that are spelled alike count as one value, since a column's type can change with its other cells.
    fn values(&self, row: RowRef, columns: &[(String, usize)]) -> Vec<u8> {
        let workspace = &self.check.workspace;
        let mut bytes = workspace.relations[row.table()]
            .name
            .to_lowercase()
            .into_bytes();
        for &(_, column) in columns {
            match workspace.dictionary.value(workspace.cell(row, column)) {
                Value::Null => bytes.push(0),
                value => {
                    let text = value.to_plain();
                    bytes.push(1);
                    bytes.extend((text.len() as u64).to_le_bytes());
                    bytes.extend(text.as_bytes());
                }
            }
        }
        bytes
    }

    /// The key of each row of the violation. A row has several where it breaks several dependencies.
    fn keys(&self, violation: usize) -> SmallVec<[(Key, RowRef); 2]> {
        let rows = &self.check.found[self.position][violation];
        let dependents = &self.check.dependents[self.position];
        let start = dependents.partition_point(|(own, _)| *own < violation);
        let mut keys = SmallVec::new();
        for (_, columns) in dependents[start..]
            .iter()
            .take_while(|(own, _)| *own == violation)
        {
            let (left, right) = columns.split_at(columns.len() - 1);
            let [left, right] =
                [left, right].map(|own| Self::named(self.check, rows[0].table(), own));
            let group = digest([
                self.statement.as_bytes(),
                right[0].0.as_bytes(),
                &self.values(rows[0], &left),
            ]);
            let mut parts = HashMap::new();
            for &row in rows {
                let cell = self.check.workspace.cell(row, right[0].1);
                let part = parts
                    .entry(cell)
                    .or_insert_with(|| digest([&group[..], &self.values(row, &right)]));
                keys.push(((group, Some(*part)), row));
            }
        }
        if keys.is_empty() {
            let mut values: SmallVec<[_; 2]> = rows
                .iter()
                .map(|&row| self.values(row, &self.columns[&row.table()]))
                .collect();
            values.sort_unstable();
            values.dedup();
            let key = digest(
                [self.statement.as_bytes()]
                    .into_iter()
                    .chain(values.iter().map(Vec::as_slice)),
            );
            keys.extend(rows.iter().map(|&row| ((key, None), row)));
        }
        keys
    }

    /// For each key, how many rows have it, copies included; and each key with each violation that has it.
    fn count(&self) -> (Keyed<u64>, Keyed<u32>) {
        let violations = (0..self.check.found[self.position].len()).into_par_iter();
        let keyed = |violation: usize| {
            self.keys(violation)
                .into_iter()
                .map(move |(key, row)| (key, row, violation as u32))
        };
        let mut all: Vec<(Key, RowRef, u32)> = violations.flat_map_iter(keyed).collect();
        all.par_sort_unstable();
        let workspace = &self.check.workspace;
        let copies = BTreeMap::from_iter(
            self.columns
                .keys()
                .map(|&table| (table, copies_of_rows(table, &[], workspace))),
        );
        let weight = |row: RowRef| {
            copies[&row.table()]
                .get(&row.row)
                .map_or(1, |&count| count as u64)
        };
        let alike = all.chunk_by(|left, right| left.0 == right.0);
        let counts = alike.map(|own| {
            (
                own[0].0,
                own.iter().map(|&(_, row, _)| row).dedup().map(weight).sum(),
            )
        });
        (
            counts.collect(),
            all.iter()
                .map(|&(key, _, violation)| (key, violation))
                .dedup()
                .collect(),
        )
    }

    /// `emp(dept)`, which tells a reader of the file what a line is about.
    fn subject(&self) -> String {
        let subject = |(&table, columns): (&TableId, &Vec<(String, usize)>)| {
            let names = columns.iter().map(|(name, _)| quote_name(name)).join(",");
            format!(
                "{}({names})",
                quote_name(&self.check.workspace.relations[table].name.to_lowercase())
            )
        };
        self.columns.iter().map(subject).sorted().join(",")
    }
}

impl Baseline {
    /// Reads what [`Check::to_baseline`] has written. Messages call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Diagnostic> {
        let error = |line: usize, cause: &str| {
            Diagnostic::error(format!("{name}:{line}: {cause}"))
                .in_file(name, Some(line))
                .with_hint("give a baseline as `check` wrote it, or have it written anew")
        };
        let text = with_line_feeds(text);
        let mut lines = (1..).zip(text.lines().map(str::trim));
        let first = lines.find(|(_, line)| !line.is_empty()).unwrap_or((1, ""));
        match first
            .1
            .trim_start_matches(['#', ' '])
            .strip_prefix(FIRST_LINE)
            .map(str::parse::<u32>)
        {
            Some(Ok(FORMAT)) => {}
            Some(Ok(other)) => {
                return Err(error(
                    first.0,
                    &format!(
                        "this baseline has format {other}, and this repairc reads format {FORMAT}"
                    ),
                ));
            }
            _ => return Err(error(first.0, "this is no baseline")),
        }
        let mut baseline = Self::default();
        for (number, line) in lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')) {
            let (key, count) = Self::entry(line).ok_or_else(|| {
                error(
                    number,
                    "this line does not end in a digest and a number of rows",
                )
            })?;
            // A merge of two branches may leave both their lines.
            let known = baseline.rows.entry(key).or_default();
            *known = count.max(*known);
        }
        Ok(baseline)
    }

    pub(crate) fn is_one(text: &str) -> bool {
        text.lines().take(2).any(|line| line.contains(FIRST_LINE))
    }

    fn entry(line: &str) -> Option<(Key, u64)> {
        let mut words = line.split_ascii_whitespace().rev();
        let (count, digests) = (words.next()?.parse().ok()?, words.next()?);
        let decoded = |text: &str| {
            let mut digest = Digest::default();
            hex::decode_to_slice(text, &mut digest)
                .ok()
                .map(|()| digest)
        };
        Some(match digests.split_once('/') {
            Some((group, part)) => ((decoded(group)?, Some(decoded(part)?)), count),
            None => ((decoded(digests)?, None), count),
        })
    }
}

impl Check {
    /// The text of a baseline that knows all these violations. It is sorted, and holds no value.
    pub fn to_baseline(&self) -> String {
        let mut lines = Vec::new();
        for identifier in (0..self.found.len()).map(|position| Identifier::new(self, position)) {
            let subject = identifier.subject();
            for ((group, part), count) in identifier.count().0 {
                let mut line = format!("{subject} {}", hex::encode(group));
                line.extend(part.map(|part| format!("/{}", hex::encode(part))));
                let _ = writeln!(line, " {count}");
                lines.push(line);
            }
        }
        lines.par_sort_unstable();
        lines.dedup();
        format!("# {FIRST_LINE}{FORMAT}\n{}", lines.concat())
    }

    /// Marks the violations that the baseline knows. Those then fail nothing.
    pub fn compare_with(&mut self, baseline: &Baseline) {
        let mut present = HashSet::<Digest>::new();
        let mut known = Vec::new();
        for (position, found) in self.found.iter().enumerate() {
            let (counts, violations) = Identifier::new(self, position).count();
            present.extend(counts.iter().map(|((group, _), _)| *group));
            let is_new = |(key, count): &&(Key, u64)| {
                baseline.rows.get(key).is_none_or(|known| count > known)
            };
            let new = HashSet::<&Key>::from_iter(counts.iter().filter(is_new).map(|(key, _)| key));
            let mut is_known = vec![true; found.len()];
            for (_, violation) in violations.iter().filter(|(key, _)| new.contains(key)) {
                is_known[*violation as usize] = false;
            }
            known.push(is_known);
        }
        let gone = baseline
            .rows
            .keys()
            .map(|(group, _)| group)
            .filter(|group| !present.contains(*group));
        let mended = gone.unique().count();
        let count = known.iter().flatten().filter(|&&is_known| is_known).count();
        self.baseline = Some(Compared {
            counts: (self.violation_count() - count, count, mended),
            is_known: known,
        });
    }

    /// None unless it has been compared with a baseline.
    pub fn baseline_counts(&self) -> Option<BaselineCounts> {
        let (new, known, mended) = self.baseline.as_ref()?.counts;
        Some(BaselineCounts { new, known, mended })
    }
}
