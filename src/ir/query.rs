//! Queries, as Datalog with stratified negation.

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::Dfs;

use super::{Atom, Body, Condition, TableId, Var};
use crate::base::Diagnostic;
use crate::value::Value;

#[derive(Clone, Debug)]
pub(crate) struct Predicate {
    pub name: String,
    pub arity: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct QueryRule {
    pub head: Atom,
    pub body: Body,
    /// Atoms of the query's own predicates, with every variable bound by the body.
    pub negated: Vec<Atom>,
}

impl QueryRule {
    fn rename_outside_body(&mut self, new: &impl Fn(Var) -> Var) {
        for atom in self.negated.iter_mut().chain([&mut self.head]) {
            atom.rename(new);
        }
    }

    pub fn merge_equal_variables(&mut self) {
        let new = self.body.merge_equal_variables();
        self.rename_outside_body(&|var| new[var]);
    }

    pub fn drop_unused_names(&mut self) {
        let in_atoms = self.body.atoms.iter().flat_map(Atom::vars);
        let used: IndexSet<Var> = in_atoms
            .chain(self.body.conditions.iter().flat_map(Condition::vars))
            .collect();
        let new = |var: Var| {
            used.get_index_of(&var)
                .expect("a rule's body binds all its variables")
        };
        self.body.names = used
            .iter()
            .map(|&var| std::mem::take(&mut self.body.names[var]))
            .collect();
        self.body.rename(&new);
        self.rename_outside_body(&new);
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SortKey {
    pub column: usize,
    pub is_descending: bool,
    pub has_nulls_first: bool,
}

/// SQL's `ORDER BY`, `OFFSET` and `LIMIT`, which apply to the final answers.
#[derive(Clone, Debug, Default)]
pub(crate) struct OrderAndLimit {
    pub order: Vec<SortKey>,
    pub offset: usize,
    pub limit: Option<usize>,
}

impl OrderAndLimit {
    pub fn is_plain(&self) -> bool {
        self.order.is_empty() && self.offset == 0 && self.limit.is_none()
    }

    /// Sorts the rows and cuts the list. Rows that tie keep their order.
    pub fn apply<T>(&self, rows: &mut Vec<T>, values: impl Fn(&T) -> &[Value]) {
        if !self.order.is_empty() {
            rows.sort_by(|left, right| {
                for key in &self.order {
                    let (left, right) = (&values(left)[key.column], &values(right)[key.column]);
                    let has_null = *left == Value::Null || *right == Value::Null;
                    let is_reversed = if has_null {
                        !key.has_nulls_first
                    } else {
                        key.is_descending
                    };
                    match left.cmp(right) {
                        std::cmp::Ordering::Equal => {}
                        order if is_reversed => return order.reverse(),
                        order => return order,
                    }
                }
                std::cmp::Ordering::Equal
            });
        }
        rows.drain(..self.offset.min(rows.len()));
        rows.truncate(self.limit.unwrap_or(usize::MAX));
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Query {
    /// The query's own predicates; their tables follow those of the relations.
    pub predicates: Vec<Predicate>,
    /// The rules that the answer needs, in sets that recur through each other, lowest first.
    pub strata: Vec<Vec<QueryRule>>,
    pub answer: TableId,
    pub columns: Vec<String>,
    pub listing: OrderAndLimit,

    /// The query as the user wrote it.
    pub text: String,
}

impl Query {
    /// The same query without its order and limit.
    pub fn unlisted(&self) -> Self {
        Self {
            listing: OrderAndLimit::default(),
            ..self.clone()
        }
    }

    /// Orders the rules into strata and drops those that the answer does not need.
    pub fn stratify(
        relations: usize,
        predicates: &[Predicate],
        rules: Vec<QueryRule>,
        answer: TableId,
    ) -> Result<Vec<Vec<QueryRule>>, Diagnostic> {
        let mut uses = DiGraph::<(), ()>::new();
        let nodes: Vec<NodeIndex> = (0..relations + predicates.len())
            .map(|_| uses.add_node(()))
            .collect();
        for rule in &rules {
            for atom in rule.body.atoms.iter().chain(&rule.negated) {
                uses.add_edge(nodes[rule.head.table], nodes[atom.table], ());
            }
        }
        let components = kosaraju_scc(&uses);
        let mut stratum_of = vec![0; nodes.len()];
        for (stratum, component) in components.iter().enumerate() {
            for node in component {
                stratum_of[node.index()] = stratum;
            }
        }
        let mut needed = Dfs::new(&uses, nodes[answer]);
        while needed.next(&uses).is_some() {}

        let mut strata = vec![Vec::new(); components.len()];
        for rule in rules {
            let stratum = stratum_of[rule.head.table];
            if rule
                .negated
                .iter()
                .any(|atom| stratum_of[atom.table] == stratum)
            {
                let name = &predicates[rule.head.table - relations].name;
                return Err(Diagnostic::error(format!(
                    "negation is not stratified: `{name}` depends on itself through `not`"
                ))
                .at(&rule.body.place)
                .with_hint(
                    "a predicate under `not` must be defined without the predicate that negates it",
                ));
            }
            if needed.discovered.contains(rule.head.table) {
                strata[stratum].push(rule);
            }
        }
        strata.retain(|stratum| !stratum.is_empty());
        Ok(strata)
    }

    /// The columns of the answer predicate that `ORDER BY` puts in order.
    pub fn ordered_columns(&self) -> Vec<usize> {
        self.listing.order.iter().map(|key| key.column).collect()
    }

    pub fn rules(&self) -> impl Iterator<Item = &QueryRule> {
        self.strata.iter().flatten()
    }
}
