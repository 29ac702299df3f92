//! What the constraints alone say about the rows that may be inserted into each relation.

use crate::engine::{PreparedRule, Workspace};
use crate::ir::{Condition, Rule, TableId};

#[derive(Clone, Default)]
pub(crate) struct Insertions {
    /// For each way in which a rule asks for a row, the columns that it leaves null.
    pub patterns: Vec<Vec<bool>>,
    /// Whether a head atom repeats an existential variable.
    pub has_repeats: bool,
}

impl Insertions {
    pub fn of_each_relation(rules: &[PreparedRule], workspace: &Workspace) -> Vec<Self> {
        let mut all = vec![Self::default(); workspace.relations.len()];
        for rule in rules {
            for head_atom in &rule.head_atoms {
                let insertions = &mut all[head_atom.atom.table];
                let pattern = rule.rule.open_columns(head_atom.atom);
                insertions.has_repeats |= !head_atom.repeats.is_empty();
                if !insertions.patterns.contains(&pattern) {
                    insertions.patterns.push(pattern);
                }
            }
        }
        all
    }

    /// The pairs of patterns in which the second leaves null only some of the columns that the
    /// first does.
    pub fn nested_pairs(&self) -> impl Iterator<Item = (&[bool], &[bool])> {
        let patterns = || self.patterns.iter().map(Vec::as_slice);
        let pairs = patterns().flat_map(move |blank| patterns().map(move |full| (blank, full)));
        pairs.filter(|(blank, full)| {
            blank != full && full.iter().zip(*blank).all(|(full, blank)| full <= blank)
        })
    }

    /// The patterns whose rows can be less informative than the rows of another.
    pub fn less_informative_patterns(&self) -> impl Iterator<Item = &[bool]> {
        self.patterns
            .iter()
            .map(Vec::as_slice)
            .filter(|&pattern| self.nested_pairs().any(|(blank, _)| blank == pattern))
    }

    /// Whether one new row can be less informative than another.
    pub fn is_nested(&self) -> bool {
        self.less_informative_patterns().next().is_some()
    }

    /// Whether a blank row of `table` can break the rule where a more informative one would not.
    /// For `not null dept(city)`, `dept(1, null)` does and `dept(1, lyon)` does not.
    pub fn tells_blanks_apart(&self, table: TableId, rule: &Rule) -> bool {
        let conditions = rule.body.conditions.iter();
        let sensitive = Vec::from_iter(conditions.flat_map(Condition::null_sensitive_vars));
        let mut atoms = rule.body.atoms.iter().filter(|atom| atom.table == table);
        atoms.any(|atom| {
            let is_sensitive = |column: usize| {
                let var = atom.terms[column].as_var();
                var.is_some_and(|var| sensitive.contains(&var))
            };
            let mut patterns = self.less_informative_patterns();
            patterns.any(|pattern| (0..pattern.len()).any(|at| pattern[at] && is_sensitive(at)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_is_less_informative_only_if_it_has_all_nulls_of_another() {
        let insertions = |patterns: &[[bool; 2]]| Insertions {
            patterns: patterns.iter().map(Vec::from).collect(),
            has_repeats: false,
        };
        assert!(!insertions(&[[true, false], [false, true]]).is_nested());
        let nested = insertions(&[[false, false], [false, true]]);
        assert_eq!(
            Vec::from_iter(nested.less_informative_patterns()),
            [[false, true]]
        );
    }
}
