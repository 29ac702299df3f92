//! The promises of a cell repair, checked from their definitions.

use repairc::{CellOptions, Dataset, Fix, Tuning, Value};

use super::with_repaired;
use crate::oracle::case::{COLUMNS, Case, Constraint, Fact, Instance, Val};
use crate::oracle::{for_cases, reference};
use crate::support::Folder;

/// Two rows may have become the same, which a key forbids.
fn is_consistent(case: &Case, rows: &[Fact]) -> bool {
    let instance: Instance = rows.iter().cloned().collect();
    case.constraints.iter().all(|constraint| {
        let is_repeated = |row: &Fact| rows.iter().filter(|other| *other == row).count() > 1;
        let has_duplicate = match constraint {
            Constraint::Key(name, columns) | Constraint::Unique(name, columns) => {
                rows.iter().any(|row| {
                    row.0 == *name
                        && columns.iter().all(|&column| row.1[column] != Val::Null)
                        && is_repeated(row)
                })
            }
            _ => false,
        };
        !has_duplicate && reference::violations(constraint, &instance).is_empty()
    })
}

/// The given rows that stay, and what they become. The inserted rows follow those.
fn outcome(case: &Case, fix: &Fix) -> (Vec<Fact>, Vec<Fact>) {
    let repair = fix.repair();
    let kept: Vec<Fact> = case
        .data
        .iter()
        .filter(|row| {
            repair
                .delete
                .iter()
                .all(|deleted| Fact::of(deleted) != **row)
        })
        .cloned()
        .collect();
    let mut rows = kept.clone();
    for change in fix.cell_changes().unwrap() {
        let position = kept
            .iter()
            .position(|row| *row == Fact::of(&change.row))
            .unwrap();
        rows[position].1[COLUMNS
            .iter()
            .position(|name| *name == change.column)
            .unwrap()] = Val::of(&change.new);
    }
    rows.extend(repair.insert.iter().map(Fact::of));
    (kept, rows)
}

#[test]
fn a_repair_is_consistent_and_minimal_and_keeps_the_rows_that_it_can() {
    for_cases(1500, |case| {
        let dataset = Dataset::load(&case.inputs()).unwrap();
        let mut options = CellOptions::default();
        options.fill = case.seed % 3 == 0;
        options
            .protect
            .extend((case.seed % 5 == 0).then(|| "q.a".into()));
        let is_protected =
            |row: &Fact, column: usize| !options.protect.is_empty() && row.0 == "q" && column == 0;
        let fix = dataset.run().fix_cells(&options).unwrap();
        let (kept, rows) = outcome(case, &fix);
        assert!(is_consistent(case, &rows), "{rows:?}");
        for (position, (old, new)) in kept.iter().zip(&rows).enumerate() {
            for column in (0..old.1.len()).filter(|&column| old.1[column] != new.1[column]) {
                assert!(!is_protected(old, column));
                assert!(
                    new.1[column] == Val::Null
                        || case.data.iter().any(|row| row.1.contains(&new.1[column]))
                );
                let mut reverted = rows.clone();
                reverted[position].1[column] = old.1[column].clone();
                assert!(
                    options.fill && old.1[column] == Val::Null || !is_consistent(case, &reverted),
                    "{old:?} need not change in {rows:?}"
                );
            }
        }
        for deleted in case.data.iter().filter(|row| !kept.contains(row)) {
            for nulled in (0..deleted.1.len())
                .filter(|&column| !is_protected(deleted, column))
                .map(Some)
                .chain([None])
            {
                let mut row = deleted.clone();
                if let Some(column) = nulled {
                    row.1[column] = Val::Null;
                }
                assert!(
                    !is_consistent(case, &[&rows[..], &[row]].concat()),
                    "{deleted:?} need not go from {rows:?}"
                );
            }
        }
        for inserted in kept.len()..rows.len() {
            assert!(
                !is_consistent(case, &[&rows[..inserted], &rows[inserted + 1..]].concat()),
                "{rows:?}"
            );
        }
        let mut tuning = Tuning::default();
        tuning.disabled = Tuning::shortcuts().map(String::from).collect();
        assert_eq!(
            outcome(
                case,
                &dataset.run().tuning(tuning).fix_cells(&options).unwrap()
            )
            .1,
            rows
        );

        let folder = Folder::with(&[]);
        let verdict = with_repaired(case, &rows, &folder)
            .run()
            .verify_cells(&options)
            .unwrap();
        // Where rows come and go, those of one or two cells could be paired in many ways.
        let keeps_all_rows = kept.len() == case.data.len() && rows.len() == kept.len();
        assert!(
            verdict.is_repair() || !keeps_all_rows,
            "{rows:?}: {verdict}"
        );
    });
}

#[test]
fn one_more_null_passes_only_if_each_change_is_still_needed() {
    for_cases(500, |case| {
        let options = CellOptions::default();
        let fix = Dataset::load(&case.inputs())
            .unwrap()
            .run()
            .fix_cells(&options)
            .unwrap();
        let (kept, mut rows) = outcome(case, &fix);
        let position = case.seed as usize % rows.len().max(1);
        if kept.len() < case.data.len() || rows.len() > kept.len() || rows.is_empty() {
            return;
        }
        rows[position].1[0] = Val::Null;
        let is_needed = |(position, column): (usize, usize)| {
            let mut reverted = rows.clone();
            reverted[position].1[column] = kept[position].1[column].clone();
            reverted == rows || !is_consistent(case, &reverted)
        };
        let mut cells = (0..rows.len())
            .flat_map(|position| (0..kept[position].1.len()).map(move |column| (position, column)));
        let verdict = with_repaired(case, &rows, &Folder::with(&[]))
            .run()
            .verify_cells(&options)
            .unwrap();
        assert_eq!(
            verdict.is_repair(),
            is_consistent(case, &rows) && cells.all(is_needed),
            "{rows:?}: {verdict}"
        );
    });
}

#[test]
fn evident_changes_are_needed_and_leave_open_just_what_is_still_violated() {
    for_cases(1000, |case| {
        let mut options = CellOptions::default();
        options.evident_only = true;
        let dataset = Dataset::load(&case.inputs()).unwrap();
        let fix = dataset.run().fix_cells(&options).unwrap();
        let (kept, rows) = outcome(case, &fix);
        assert_eq!((kept.len(), rows.len()), (case.data.len(), case.data.len()));
        assert!(
            fix.cell_changes()
                .unwrap()
                .iter()
                .all(|change| change.new != Value::Null)
        );
        assert_eq!(
            fix.open_rows().is_empty(),
            is_consistent(case, &rows),
            "{rows:?}"
        );
    });
}

#[test]
fn a_copy_passes_verify_by_its_list_whatever_rows_come_and_go() {
    for_cases(150, |case| {
        let folder = Folder::with(&[("case.ic", &case.text())]);
        folder
            .shell("repairc fix case.ic --cells --out clean")
            .exits(0);
        folder
            .shell("repairc verify case.ic --cells --repaired clean")
            .exits(0);
    });
}
