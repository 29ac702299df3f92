//! The rules for relations in which one inserted row can be more informative than another.
//!
//! If one constraint asks for `dept(1, null)` and another for `dept(1, lyon)`, a repair inserts
//! only the second, which *covers* the first. Non-ground rules can say that, as long as no
//! constraint forbids the blank row while it allows the other. `not null dept(city)` does, and then
//! the rules involved are written ground.

use indexmap::IndexSet;

use super::names::row_variables;
use super::translation::Translation;
use super::tree::{AspAtom, AspLiteral, AspRule, AspStatement, AspTerm, variables};
use super::{Annotation::Covered, Annotation::Fa, Annotation::Ta, AspPredicate};
use crate::base::Result;
use crate::engine::{Match, PreparedRule, Workspace};
use crate::ir::{RowRef, TableId};
use crate::repair::{Conflicts, GroundProgram, InformationOrder, Insertions, require_closest};
use crate::table::Cell;
use crate::value::quote_name;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Treatment {
    /// No new row is more informative than another.
    Plain,
    NonGround,
    Ground,
}

pub(super) struct Covers {
    pub insertions: Vec<Insertions>,
    treatments: Vec<Treatment>,
    information_order: InformationOrder,
}

fn change(row: RowRef, workspace: &Workspace) -> AspAtom {
    if workspace.is_given(row) { Fa } else { Ta }
        .of(row.table(), &AspTerm::values(&workspace.cells(row)))
}

impl Covers {
    pub fn plan(rules: &[PreparedRule], translation: &mut Translation) -> Result<Self> {
        let insertions = Insertions::of_each_relation(rules, translation.workspace);
        let mut treatments = vec![Treatment::Plain; insertions.len()];
        for (table, them) in insertions
            .iter()
            .enumerate()
            .filter(|(_, them)| them.is_nested())
        {
            let repeats = |rule: &PreparedRule| {
                rule.head_atoms
                    .iter()
                    .any(|head_atom| head_atom.atom.table == table && !head_atom.repeats.is_empty())
            };
            treatments[table] = Treatment::NonGround;
            if let Some(rule) = rules
                .iter()
                .find(|rule| them.tells_blanks_apart(table, rule.rule) || repeats(rule))
            {
                let name = quote_name(&translation.workspace.relations[table].name);
                let reason = format!(
                    "this constraint tells the blank insertions into {name} from the fuller ones"
                );
                translation.require_data(&reason, &rule.rule.body.place)?;
                treatments[table] = Treatment::Ground;
            }
        }
        let mut information_order = InformationOrder::default();
        if treatments.contains(&Treatment::Ground) {
            translation.load_candidates()?;
            information_order = InformationOrder::find(rules, &insertions, translation.workspace);
        }
        for (table, treatment) in treatments.iter_mut().enumerate() {
            if *treatment == Treatment::Ground && !information_order.tables.contains(&table) {
                *treatment = Treatment::Plain;
                let name = quote_name(&translation.workspace.relations[table].name);
                translation.comment(format!(
                    "In this data no insertion into {name} is fuller than another. Compile again if it changes."
                ));
            }
        }
        Ok(Self {
            insertions,
            treatments,
            information_order,
        })
    }

    pub fn applies_to(&self, table: TableId) -> bool {
        self.treatments[table] != Treatment::Plain
    }

    pub fn needs_ground(&self, rule: &PreparedRule) -> bool {
        let is_ground = |table: TableId| self.treatments[table] == Treatment::Ground;
        rule.head_atoms
            .iter()
            .any(|head_atom| head_atom.is_existential() && is_ground(head_atom.atom.table))
            || (0..self.treatments.len()).any(|table| {
                is_ground(table) && self.insertions[table].tells_blanks_apart(table, rule.rule)
            })
    }

    /// One rule without negation for each match among the candidates.
    pub fn ground_rules(&self, rule: &PreparedRule, translation: &mut Translation) -> Result<()> {
        translation.remark("Ground, since which fuller insertions can stand in for a blank one depends on the data.");
        let workspace = &mut *translation.workspace;
        let mut instances = IndexSet::new();
        let mut instantiate = |workspace: &Workspace, matched: &Match| {
            let (mut head, mut body): (Vec<RowRef>, Vec<RowRef>) = matched
                .rows
                .iter()
                .partition(|&&row| workspace.is_given(row));
            head.extend(
                body.iter()
                    .flat_map(|&row| self.information_order.covers_of(row)),
            );
            for head_atom in &rule.head_atoms {
                head.extend(head_atom.new_witnesses(workspace, &matched.values));
                body.extend(head_atom.given_witnesses(workspace, &matched.values));
            }
            // A cover implies the row that it covers, so a head needs only that row.
            let all = head.clone();
            head.retain(|&row| {
                let covered = self.information_order.covered_by(row);
                !covered.iter().any(|blank| all.contains(blank))
            });
            head.sort_unstable();
            body.sort_unstable();
            if !body.iter().any(|row| head.contains(row)) {
                instances.insert((head, body));
                workspace.context.spend(16, "ground rules")?;
            }
            Ok(())
        };
        workspace.engine().for_each_match(
            &rule.rule.body,
            &[],
            &|_, _| true,
            workspace,
            &mut instantiate,
        )?;
        for (head, body) in instances {
            let atoms = |rows: Vec<RowRef>| rows.into_iter().map(|row| change(row, workspace));
            translation
                .statements
                .push(AspStatement::Instance(AspRule::new(
                    atoms(head),
                    atoms(body).map(AspLiteral::Holds),
                )));
        }
        Ok(())
    }

    pub fn write(&self, translation: &mut Translation) -> Result<()> {
        if (0..self.treatments.len()).any(|table| self.applies_to(table)) {
            translation.section("Covers: a fuller insertion stands in for a blank one");
        }
        for table in (0..self.treatments.len()).filter(|&table| self.applies_to(table)) {
            let row = row_variables(translation.workspace, table);
            translation.comment(quote_name(&translation.workspace.relations[table].name));
            translation.rule(
                [Ta.of(table, &row)],
                [AspLiteral::Holds(Covered.of(table, &row))],
            );
            if self.treatments[table] == Treatment::NonGround {
                self.non_ground_covers(table, &row, translation);
                continue;
            }
            translation.remark("Ground, to go with the ground rules above.");
            for &(blank, full) in self
                .information_order
                .covers
                .iter()
                .filter(|(blank, _)| blank.table() == table)
            {
                let covered =
                    Covered.of(table, &AspTerm::values(&translation.workspace.cells(blank)));
                translation.instance(
                    [covered],
                    [AspLiteral::Holds(change(full, translation.workspace))],
                );
            }
        }
        if self.information_order.non_covers.is_empty() {
            Ok(())
        } else {
            closest_only(translation)
        }
    }

    fn non_ground_covers(&self, table: TableId, row: &[AspTerm], translation: &mut Translation) {
        let of_pattern = |pattern: &[bool]| -> Vec<AspTerm> {
            row.iter()
                .zip(pattern)
                .map(|(term, &open)| if open { AspTerm::NULL } else { term.clone() })
                .collect()
        };
        for (blank, full) in self.insertions[table].nested_pairs() {
            let blank = of_pattern(blank);
            let full = of_pattern(full);
            let mut body = vec![AspLiteral::Holds(Ta.of(table, &full))];
            body.extend(variables(&full).iter().map(AspLiteral::not_null));
            body.push(AspLiteral::Not(AspPredicate::Fact(table).of(&blank)));
            translation.rule([Covered.of(table, &blank)], body);
        }
    }
}

/// Rejects, by saturation, the minimal models that a closer instance beats.
fn closest_only(translation: &mut Translation) -> Result<()> {
    translation.section("Closeness: no consistent instance is strictly closer");
    translation.comment("Ground, since a fuller insertion here does not satisfy every rule that the blank one does.");
    translation.remark(
        "These rules guess a rival instance, and saturate unless it is consistent and closer.",
    );
    let conflicts = Conflicts::find(translation.constraints, translation.workspace)?;
    let rival = translation.names.helper("rival");
    for component in 0..conflicts.component_count() {
        let shape = conflicts.shape(component, translation.workspace);
        let mut program = GroundProgram::default();
        require_closest(&shape, program.add_atoms(shape.atoms), &mut program);
        let workspace = &*translation.workspace;
        let atom = |atom: u32| match conflicts
            .atoms_of(component)
            .get(atom as usize)
            .and_then(|&atom| conflicts.row(atom))
        {
            Some(row) => change(row, workspace),
            None => rival.of(&AspTerm::values(&[
                Cell::from(component as u32),
                Cell::from(atom),
            ])),
        };
        for (head, body) in program.rules() {
            let body = body.iter().map(|literal| {
                if literal.is_positive() {
                    AspLiteral::Holds(atom(literal.atom()))
                } else {
                    AspLiteral::Not(atom(literal.atom()))
                }
            });
            let instance = AspRule::new(head.iter().copied().map(atom), body);
            translation
                .statements
                .push(AspStatement::Instance(instance));
        }
    }
    Ok(())
}
