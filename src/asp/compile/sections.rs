//! The sections of the program, in the order of Definition 9.

use super::covers::Covers;
use super::names::{Variables, row_variables};
use super::translation::Translation;
use super::tree::{AspAtom, AspLiteral, AspStatement};
use super::{
    Annotation::Covered, Annotation::Fa, Annotation::Ta, Annotation::Ts, Annotation::Tss,
    AspPredicate, Encoding,
};
use crate::base::Result;
use crate::engine::PreparedRule;
use crate::ir::{Atom, Predicate, Query, TableId};
use crate::repair::{Demand, ResolvedPreferences};

impl Translation<'_> {
    pub fn translate(
        &mut self,
        preferences: &ResolvedPreferences,
        demands: &[Demand],
    ) -> Result<()> {
        if !self.options.no_facts {
            self.section("Facts: the database D");
            self.statements.push(AspStatement::Facts);
        }
        self.section("Constraints: each violation advises a deletion (fa) or an insertion (ta)");
        let rules = PreparedRule::all(self.constraints, self.workspace);
        let covers = (self.options.encoding == Encoding::Exact)
            .then(|| Covers::plan(&rules, self))
            .transpose()?;
        for (position, constraint) in self
            .constraints
            .iter()
            .enumerate()
            .filter(|(_, own)| !own.is_set_aside)
        {
            self.comment(format!("{}.", constraint.statement()));
            for rule in rules.iter().filter(|rule| rule.constraint == position) {
                match &covers {
                    Some(covers) if covers.needs_ground(rule) => covers.ground_rules(rule, self)?,
                    Some(_) => self.exact_rules(rule)?,
                    None => self.rules_of_definition_9(rule.rule)?,
                }
            }
        }
        if let Some(covers) = &covers {
            covers.write(self)?;
        }
        self.annotations(covers.as_ref());
        self.row_preferences(&preferences.rows, demands)?;
        self.preferences(preferences, covers.as_ref())?;
        self.query.map_or(Ok(()), |query| self.query_rules(query))
    }

    /// Items 5 to 7. The exact encoding leaves out the rules on `ta` where nothing is inserted.
    fn annotations(&mut self, covers: Option<&Covers>) {
        let rows: Vec<_> = (0..self.workspace.relations.len())
            .map(|table| (table, row_variables(self.workspace, table)))
            .collect();
        let may_grow = |table: TableId| {
            covers.is_none_or(|covers| !covers.insertions[table].patterns.is_empty())
        };
        self.section("Annotation: ts (t*) is what is true or becomes true");
        for (table, row) in &rows {
            self.rule(
                [Ts.of(*table, row)],
                [AspLiteral::Holds(AspPredicate::Fact(*table).of(row))],
            );
            if may_grow(*table) {
                self.rule(
                    [Ts.of(*table, row)],
                    [AspLiteral::Holds(Ta.of(*table, row))],
                );
            }
        }
        self.section("Interpretation: tss (t**) is what is true in the repair");
        for (table, row) in &rows {
            let covered = covers
                .filter(|covers| covers.applies_to(*table))
                .map(|_| AspLiteral::Not(Covered.of(*table, row)));
            let stays = [
                AspLiteral::Holds(Ts.of(*table, row)),
                AspLiteral::Not(Fa.of(*table, row)),
            ];
            self.rule([Tss.of(*table, row)], stays.into_iter().chain(covered));
        }
        if rows.iter().any(|(table, _)| may_grow(*table)) {
            self.section("Program denials: no row is both inserted and deleted");
        }
        for (table, row) in rows.iter().filter(|(table, _)| may_grow(*table)) {
            self.rule(
                [],
                [Ta, Fa].map(|annotation| AspLiteral::Holds(annotation.of(*table, row))),
            );
        }
    }

    fn query_rules(&mut self, query: &Query) -> Result<()> {
        self.section("Query: it is asked of the repair, and null joins with nothing");
        for line in query.text.lines() {
            self.remark(line);
        }
        if !query.listing.is_plain() {
            self.remark("ORDER BY and LIMIT are no part of the program: `repairc decode` applies them to the answers.");
        }
        let relations = self.workspace.relations.len();
        let name = |(predicate, table): (&Predicate, TableId)| {
            if table == query.answer {
                self.names.answer()
            } else {
                self.names.helper(&predicate.name)
            }
        };
        let own: Vec<AspPredicate> = query.predicates.iter().zip(relations..).map(name).collect();
        for rule in query.rules() {
            let variables = Variables::of(&rule.body, &[], self.workspace);
            let atom = |atom: &Atom| -> AspAtom {
                let predicate = match atom.table.checked_sub(relations) {
                    Some(derived) => own[derived],
                    None => AspPredicate::Annotated(atom.table, Tss),
                };
                predicate.of(&variables.terms(atom))
            };
            for conditions in self.conditions(&rule.body, &variables)? {
                let positive = rule.body.atoms.iter().map(atom).map(AspLiteral::Holds);
                let negative = rule.negated.iter().map(atom).map(AspLiteral::Not);
                self.rule(
                    [atom(&rule.head)],
                    positive.chain(conditions).chain(negative),
                );
            }
        }
        Ok(())
    }
}
