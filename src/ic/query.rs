//! Lowers query rules, and spells out that null joins with nothing.

use super::QueryRuleSyntax;
use super::lower_case::lower_case_warning;
use super::scope::Scope;
use super::syntax::{AtomSyntax, LiteralKind};
use crate::base::{Diagnostic, Diagnostics, Topic, counted};
use crate::ir::{
    Atom, Body, Catalog, Condition, OrderAndLimit, Predicate, Query, QueryRule, TableId, Term, Var,
    same_name,
};

/// The query that the `asked` rules make with the help of the `stored` ones, or the stored alone.
///
/// Where the command has no use for the query, a relation that is not there is only a warning.
pub fn lower_rules(
    stored: &[QueryRuleSyntax],
    asked: &[QueryRuleSyntax],
    is_used: bool,
    catalog: &mut Catalog,
    diagnostics: &mut Diagnostics,
) -> Option<Query> {
    for rule in stored.iter().chain(asked) {
        if let Some(warning) = lower_case_warning(Some(&rule.head), rule.body.iter()) {
            diagnostics.add(warning);
        }
    }
    let defines = |rule: &QueryRuleSyntax, name: &str| same_name(&rule.head.name.text, name);
    let own = if asked.is_empty() { stored } else { asked };
    let result = own
        .iter()
        .find(|rule| defines(rule, "ans"))
        .or(own.last())?;
    let result = own
        .iter()
        .find(|rule| defines(rule, &result.head.name.text))?;
    let is_replaced = |name: &str| asked.iter().any(|other| defines(other, name));
    let helpers = stored
        .iter()
        .filter(|own| !is_replaced(&own.head.name.text));
    let written: Vec<&QueryRuleSyntax> = helpers.chain(asked).collect();

    let relations = catalog.database.relations.len();
    let mut lowering = RuleLowering {
        catalog,
        diagnostics,
        is_used,
        relations,
        predicates: Vec::new(),
        written: 0,
        rules: Vec::new(),
    };
    let mut is_whole = true;
    for rule in &written {
        let declared = lowering.declare(&rule.head);
        is_whole &= lowering.diagnostics.keep(declared).is_some();
    }
    if !is_whole {
        return None;
    }
    for rule in &written {
        let lowered = lowering.rule(rule);
        is_whole &= lowering.diagnostics.keep(lowered).is_some();
    }
    let answer = lowering.predicate(&result.head.name.text)?;
    let RuleLowering {
        predicates, rules, ..
    } = lowering;
    let strata = diagnostics.keep(Query::stratify(relations, &predicates, rules, answer))?;
    let terms = result.head.arguments.iter().map(|(_, term)| term);
    let columns = terms.map(|term| term.place.text().into()).collect();
    let text = written
        .iter()
        .map(|rule| format!("{}.\n", rule.text))
        .collect();
    is_whole.then_some(Query {
        predicates,
        strata,
        answer,
        columns,
        listing: OrderAndLimit::default(),

        text,
    })
}

struct RuleLowering<'a> {
    catalog: &'a mut Catalog,
    diagnostics: &'a mut Diagnostics,
    is_used: bool,
    relations: usize,
    predicates: Vec<Predicate>,
    /// How many of the predicates the user named; the rest are helpers.
    written: usize,
    rules: Vec<QueryRule>,
}

impl RuleLowering<'_> {
    fn predicate(&self, name: &str) -> Option<TableId> {
        self.predicates[..self.written]
            .iter()
            .position(|known| same_name(&known.name, name))
            .map(|position| self.relations + position)
    }

    fn declare(&mut self, head: &AtomSyntax) -> Result<(), Diagnostic> {
        let name = &head.name.text;
        if self.catalog.find(name).is_some() {
            let error = Diagnostic::error(format!(
                "a query rule defines `{name}`, which is a relation"
            ));
            return Err(error
                .at(&head.name.place)
                .with_hint("give the rule's head another name; a constraint uses `->`"));
        }
        if self.predicate(name).is_none() {
            self.predicates.push(Predicate {
                name: name.clone(),
                arity: head.arguments.len(),
            });
            self.written += 1;
        }
        Ok(())
    }

    fn atom(&mut self, atom: &AtomSyntax, scope: &mut Scope) -> Result<Atom, Diagnostic> {
        let name = &atom.name.text;
        if self.predicate(name).is_none()
            && let Some(table) = self.catalog.find_in_any_schema(name)
        {
            return scope.atom(atom, table, self.catalog);
        }
        let Some(table) = self.predicate(name) else {
            let relations = self.catalog.database.relation_names();
            let predicates = self.predicates[..self.written]
                .iter()
                .map(|predicate| predicate.name.as_str());
            let known = relations.chain(predicates.filter(|known| *known != "ans"));
            let error = Diagnostic::error(format!("unknown relation `{name}`"))
                .about(Topic::UnknownRelation)
                .at(&atom.name.place)
                .suggest(name, known);
            return Err(if self.is_used {
                error
            } else {
                error.into_warning()
            });
        };
        let arity = self.predicates[table - self.relations].arity;
        let given = atom.arguments.len();
        if let Some(column) = atom
            .arguments
            .iter()
            .find_map(|(column, _)| column.as_ref())
        {
            let error = Diagnostic::error(format!(
                "`{name}` is defined by rules, so its columns have no names"
            ));
            return Err(error
                .at(&column.place)
                .with_hint("give its arguments by position"));
        }
        if arity != given {
            let error = Diagnostic::error(format!(
                "wrong arity: `{name}` has {}, not {given}",
                counted(arity, "column")
            ));
            return Err(error
                .at(&atom.place)
                .with_hint("its first rule sets the number of columns"));
        }
        let terms = atom
            .arguments
            .iter()
            .map(|(_, term)| scope.term(term, self.catalog));
        Ok(Atom {
            table,
            terms: terms.collect::<Result<_, Diagnostic>>()?,
        })
    }

    fn rule(&mut self, rule: &QueryRuleSyntax) -> Result<(), Diagnostic> {
        let mut scope = Scope::new(Body::new(&rule.place));
        let head = self.atom(&rule.head, &mut scope)?;
        scope.nulls.clear();
        let mut negated = Vec::new();
        for literal in &rule.body {
            match &literal.kind {
                LiteralKind::Atom(written) => {
                    let mut atom = self.atom(written, &mut scope)?;
                    if literal.negated {
                        negated.push(atom);
                    } else {
                        never_match(&mut atom, &mut scope.body);
                        scope.body.atoms.push(atom);
                    }
                }
                LiteralKind::IsNull(variable) => {
                    let var = scope.variable(variable.place.text(), &variable.place);
                    scope.body.conditions.push(if literal.negated {
                        Condition::NotNull(var)
                    } else {
                        Condition::IsNull(var)
                    });
                }
                LiteralKind::Compare(comparison, left, right) => {
                    let left = scope.expression(left, self.catalog)?;
                    let right = scope.expression(right, self.catalog)?;
                    let condition = Condition::Compare(*comparison, left, right);
                    scope.body.conditions.push(condition);
                }
            }
        }
        for null in &scope.nulls {
            let warning =
                Diagnostic::warning("null matches nothing, and a comparison with it is never true");
            let hint = "use `isnull(X)` or `not isnull(X)`";
            self.diagnostics.add(warning.at(null).with_hint(hint));
        }

        let mut bound = scope.body.matched();
        while let Some((var, _)) = scope
            .body
            .conditions
            .iter()
            .find_map(|condition| condition.binding(&bound))
        {
            bound[var] = true;
        }
        let hint = "add an atom that holds `{}` and is not negated";
        scope.require_bound(
            head.vars()
                .chain(scope.body.conditions.iter().flat_map(Condition::vars)),
            &bound,
            hint,
        )?;
        let named = negated
            .iter()
            .flat_map(Atom::vars)
            .filter(|&var| scope.body.names[var] != "_");
        scope.require_bound(
            named,
            &bound,
            "under `not`, write `_` for any value, or bind `{}` by another atom",
        )?;

        let mut body = scope.body;
        let occurrences = body.occurrences();
        let relevant = (0..bound.len()).filter(|&var| occurrences[var] > 1);
        body.conditions.extend(relevant.map(Condition::NotNull));
        let negated = negated
            .into_iter()
            .map(|atom| self.exists(atom, &body, &bound))
            .collect();
        self.rules.push(QueryRule {
            head,
            body,
            negated,
        });
        Ok(())
    }

    /// An atom that holds where `atom` has a match, as in SQL's `EXISTS`.
    fn exists(&mut self, mut atom: Atom, outer: &Body, bound: &[bool]) -> Atom {
        let mut shared: Vec<Var> = atom.vars().filter(|&var| bound[var]).collect();
        shared.sort_unstable();
        shared.dedup();
        let negated_name = match self.catalog.database.relations.get(atom.table) {
            Some(relation) => &relation.name,
            None => &self.predicates[atom.table - self.relations].name,
        };
        let name = format!("some_{negated_name}");
        let head = Atom {
            table: self.relations + self.predicates.len(),
            terms: shared.iter().map(|&var| Term::Var(var)).collect(),
        };
        self.predicates.push(Predicate {
            name,
            arity: shared.len(),
        });

        let mut body = Body {
            atoms: Vec::new(),
            conditions: shared.into_iter().map(Condition::NotNull).collect(),
            ..outer.clone()
        };
        never_match(&mut atom, &mut body);
        body.atoms.push(atom);
        self.rules.push(QueryRule {
            head: head.clone(),
            body,
            negated: Vec::new(),
        });
        head
    }
}

/// Makes each null constant in the atom fail to match.
fn never_match(atom: &mut Atom, body: &mut Body) {
    for term in atom
        .terms
        .iter_mut()
        .filter(|term| matches!(term, Term::Const(cell) if cell.is_null()))
    {
        let var = body.new_var("Null");
        body.conditions
            .extend([Condition::IsNull(var), Condition::NotNull(var)]);
        *term = Term::Var(var);
    }
}
