//! The rules of a query as text, for people.

use super::{Atom, Condition, Database, Expr, Query, QueryRule, Term, Var};

impl Query {
    /// One line for each rule, the lowest stratum first.
    pub fn printed(&self, database: &Database) -> String {
        let mut text = String::new();
        for rule in self.rules() {
            let printer = RulePrinter {
                query: self,
                rule,
                database,
            };
            text += &printer.line();
        }
        text
    }
}

struct RulePrinter<'a> {
    query: &'a Query,
    rule: &'a QueryRule,
    database: &'a Database,
}

impl RulePrinter<'_> {
    fn line(&self) -> String {
        let QueryRule {
            head,
            body,
            negated,
        } = self.rule;
        let mut parts: Vec<String> = body.atoms.iter().map(|atom| self.atom(atom)).collect();
        parts.extend(body.conditions.iter().map(|own| self.condition(own)));
        for atom in negated {
            parts.push(format!("not {}", self.atom(atom)));
        }
        if parts.is_empty() {
            format!("{}.\n", self.atom(head))
        } else {
            format!("{} :- {}.\n", self.atom(head), parts.join(", "))
        }
    }

    fn atom(&self, atom: &Atom) -> String {
        let relations = &self.database.relations;
        let name = match atom.table.checked_sub(relations.len()) {
            None => relations[atom.table].name.clone(),
            Some(number) => numbered(number, self.query.predicates.iter().map(|own| &own.name)),
        };
        let terms = atom.terms.iter().map(|&term| self.term(term));
        format!("{name}({})", Vec::from_iter(terms).join(", "))
    }

    fn var(&self, var: Var) -> String {
        let name = numbered(var, self.rule.body.names.iter());
        let mut letters = name.chars();
        let first = letters.next().into_iter().flat_map(char::to_uppercase);
        first.chain(letters).collect()
    }

    fn vars(&self, vars: impl Iterator<Item = Var>) -> String {
        Vec::from_iter(vars.map(|var| self.var(var))).join(", ")
    }

    fn term(&self, term: Term) -> String {
        match term {
            Term::Var(var) => self.var(var),
            Term::Const(cell) => self.database.dictionary.value(cell).to_string(),
        }
    }

    fn value(&self, value: &Expr) -> String {
        match value {
            Expr::Term(term) => self.term(*term),
            Expr::Binary(operator, left, right) => {
                format!("({} {operator} {})", self.value(left), self.value(right))
            }
            Expr::Call(function, arguments) => {
                let arguments = Vec::from_iter(arguments.iter().map(|own| self.value(own)));
                format!("{}({})", function.name(), arguments.join(", "))
            }
        }
    }

    fn condition(&self, condition: &Condition) -> String {
        match condition {
            Condition::Compare(comparison, left, right) => {
                format!("{} {comparison} {}", self.value(left), self.value(right))
            }
            Condition::Same(left, right) => {
                format!("{} is {}", self.value(left), self.value(right))
            }
            Condition::IsNull(var) => format!("{} is null", self.var(*var)),
            Condition::NotNull(var) => format!("{} is not null", self.var(*var)),
            Condition::Differ(pairs) => format!(
                "({}) differs from ({})",
                self.vars(pairs.iter().map(|pair| pair.0)),
                self.vars(pairs.iter().map(|pair| pair.1))
            ),
            Condition::Like(value, pattern, true) => {
                format!("{} like {pattern}", self.value(value))
            }
            Condition::Like(value, pattern, false) => {
                format!("{} not like {pattern}", self.value(value))
            }
            Condition::Listed(_, vars) => format!("judged({})", self.vars(vars.iter().copied())),
            Condition::Unlisted(_, vars) => {
                format!("not judged({})", self.vars(vars.iter().copied()))
            }
            Condition::Any(alternatives) if alternatives.is_empty() => "false".into(),
            Condition::Any(alternatives) => {
                let all = |conditions: &Vec<Condition>| {
                    Vec::from_iter(conditions.iter().map(|own| self.condition(own))).join(" and ")
                };
                format!(
                    "({})",
                    Vec::from_iter(alternatives.iter().map(all)).join(" or ")
                )
            }
        }
    }
}

/// The name at this position, with a number if an earlier one is the same.
fn numbered<'a>(position: usize, names: impl Iterator<Item = &'a String>) -> String {
    let names: Vec<&String> = names.take(position + 1).collect();
    let name = names[position];
    match names.iter().filter(|&&other| other == name).count() {
        1 if !name.is_empty() => name.clone(),
        count => format!("{name}_{count}"),
    }
}
