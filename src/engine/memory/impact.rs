//! What a change could break next, with a plan ready for each atom of each rule.

use super::plan::{Plan, Scan, Start, Step};
use super::run::TakenRows;
use super::zones::OrderedScan;
use crate::base::Result;
use crate::engine::{
    BodyAtomId, HeadAtom, HeadAtomId, Impact, Match, PreparedRule, RowFilter, Workspace,
};
use crate::ir::{RowRef, Var};
use crate::table::RowCells;

pub(super) struct ImpactPlans {
    /// For each rule and head atom, a plan that starts from the values at the atom's key.
    from_head_atoms: Vec<Vec<Plan>>,
    /// For each rule and body atom, a plan that starts from one row of that atom.
    from_body_atoms: Vec<Vec<(Plan, Option<OrderedScan>)>>,
}

impl ImpactPlans {
    pub fn new(rules: &[PreparedRule], workspace: &mut Workspace) -> Self {
        let mut plans = Self {
            from_head_atoms: Vec::new(),
            from_body_atoms: Vec::new(),
        };
        for prepared in rules {
            let body = &prepared.rule.body;
            let from_key = |HeadAtom { atom, key, .. }: &HeadAtom| {
                let known: Vec<Var> = key
                    .iter()
                    .filter_map(|&column| atom.terms[column].as_var())
                    .collect();
                Plan::new(body, Start::Bound(&known), workspace)
            };
            plans
                .from_head_atoms
                .push(prepared.head_atoms.iter().map(from_key).collect());
            let from_row = |atom: usize| {
                let plan = Plan::new(body, Start::Atom(atom), workspace);
                let ordered = OrderedScan::of(&plan, workspace);
                (plan, ordered)
            };
            plans
                .from_body_atoms
                .push((0..body.atoms.len()).map(from_row).collect());
        }
        plans
    }
}

impl Impact for ImpactPlans {
    fn expect_deletions(
        &self,
        (rule, position): HeadAtomId,
        values: Vec<RowCells>,
        workspace: &mut Workspace,
    ) {
        let mut steps = self.from_head_atoms[rule][position].steps.iter();
        if let Some(Step::Scan(Scan {
            table,
            lookup: Some((index, key)),
            ..
        })) = steps.find(|step| !matches!(step, Step::Condition(_)))
        {
            let keys = values
                .iter()
                .map(|values| key.iter().map(|term| term.cell(values)).collect());
            workspace.tables[*table].expect_keys(*index, keys);
        }
    }

    fn of_deletion(
        &self,
        (rule, position): HeadAtomId,
        values: RowCells,
        filter: RowFilter,
        workspace: &mut Workspace,
    ) -> Result<Vec<Match>> {
        let plan = &self.from_head_atoms[rule][position];
        all_matches(
            plan,
            plan.match_from(values),
            TakenRows::driving(0..0),
            filter,
            workspace,
        )
    }

    fn of_insertion(
        &self,
        (rule, position): BodyAtomId,
        row: RowRef,
        filter: RowFilter,
        workspace: &mut Workspace,
    ) -> Result<Vec<Match>> {
        let (plan, ordered) = &self.from_body_atoms[rule][position];
        let taken = TakenRows {
            driving: row.row..row.row + 1,
            of_scan: ordered
                .as_ref()
                .map(|scan| (scan.step, scan.candidates(row, workspace))),
        };
        all_matches(plan, plan.empty_match(), taken, filter, workspace)
    }
}

fn all_matches(
    plan: &Plan,
    start: Match,
    taken: TakenRows,
    filter: RowFilter,
    workspace: &Workspace,
) -> Result<Vec<Match>> {
    let mut matches = Vec::new();
    plan.run_on(
        workspace,
        start,
        taken,
        |_, row| filter(workspace, row),
        |matched| {
            matches.push(matched.clone());
            Ok(())
        },
    )?;
    Ok(matches)
}
