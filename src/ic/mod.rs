//! The `.ic` language: text to syntax tree, and syntax tree to the checked form.

mod constraint;
mod facts;
mod grammar;
mod knowledge;
mod lower_case;
mod parse;
mod plain_fact;
mod query;
mod scope;
mod syntax;
mod syntax_error;

use std::sync::Arc;

use itertools::Itertools;

use self::facts::FactSyntax;
use self::syntax::{
    ConstraintForm, ConstraintSyntax, KnowledgeSyntax, NameSyntax, StatementSyntax, TypeSyntax,
};
use crate::base::{Diagnostic, Diagnostics, Place, Shortcut, Source, Topic, Tuning};
use crate::ir::{Action, Attribute, Catalog, Constraint, Header, Knowledge, Severity, same_name};
use crate::value::{CellFormat, ColumnType, SqlType, TypeKind};

pub(crate) use self::facts::fact_ranges;
pub(crate) use self::parse::unescape;
pub(crate) use self::query::lower_rules;
pub(crate) use self::syntax::QueryRuleSyntax;

/// The statements of one file, by kind.
#[derive(Default)]
pub(crate) struct IcFile {
    declarations: Vec<(NameSyntax, Vec<NameSyntax>)>,
    types: Vec<(NameSyntax, Vec<TypeSyntax>)>,
    facts: Vec<FactSyntax>,
    constraints: Vec<ConstraintSyntax>,
    knowledge: Vec<KnowledgeSyntax>,
    pub query_rules: Vec<QueryRuleSyntax>,
}

/// A `check` statement.
pub(crate) struct SqlCheck<'a> {
    pub relation: (&'a str, &'a Place),
    pub condition: &'a Place,
    pub label: Option<&'a str>,
    pub action: Option<Action>,
    pub severity: Severity,
    pub place: &'a Place,
}

impl IcFile {
    pub fn parse(source: &Arc<Source>, diagnostics: &mut Diagnostics) -> Self {
        let mut program = Self::default();
        parse::statements(source, diagnostics, |statement, place| match statement {
            StatementSyntax::Declaration(name, columns) => {
                program.declarations.push((name, columns))
            }
            StatementSyntax::Types(name, columns) => program.types.push((name, columns)),
            StatementSyntax::Fact(atom) => program.facts.push(FactSyntax::Other(Box::new(atom))),
            StatementSyntax::PlainFact => program.facts.push(FactSyntax::Plain(place.clone())),
            StatementSyntax::Constraint(constraint) => program.constraints.push(constraint),
            StatementSyntax::Knowledge(own) => program.knowledge.push(own),
            StatementSyntax::QueryRule(rule) => program.query_rules.push(rule),
        });
        program
    }

    /// Parses what follows `prefer`. That word and the full stop may be left out.
    pub fn parse_priority(text: &str, diagnostics: &mut Diagnostics) -> Self {
        let text = text.trim().trim_end_matches('.');
        let is_whole = text
            .strip_prefix("prefer ")
            .is_some_and(|rest| !rest.trim_start().starts_with(':'));
        let source = Source::new(
            "prefer",
            format!("{}{text}.", if is_whole { "" } else { "prefer " }),
        );
        let mut file = Self::default();
        let mut others = Vec::new();
        parse::statements(&source, diagnostics, |statement, place| match statement {
            StatementSyntax::Knowledge(own) if file.knowledge.is_empty() => {
                file.knowledge.push(own)
            }
            _ => others.push(place.clone()),
        });
        for place in others {
            let error = Diagnostic::error("this is no priority").at(&place);
            diagnostics.add(error.with_hint("write one such as `emp: max updated`"));
        }
        file
    }

    /// Parses a query, whose last full stop may be left out.
    pub fn parse_query(
        name: &str,
        text: &str,
        diagnostics: &mut Diagnostics,
    ) -> Vec<QueryRuleSyntax> {
        let last_line = text.trim_end().lines().last().unwrap_or_default();
        let is_open =
            !last_line.is_empty() && !last_line.ends_with('.') && !last_line.contains('%');
        let source = Source::new(
            name,
            if is_open {
                format!("{}.", text.trim_end())
            } else {
                text.into()
            },
        );
        let program = Self::parse(&source, diagnostics);
        let relations = program.declarations.iter().map(|(name, _)| &name.place);
        let types = program.types.iter().map(|(name, _)| &name.place);
        let facts = program.facts.iter().map(FactSyntax::place);
        let constraints = program.constraints.iter().map(|own| &own.place);
        let knowledge = program.knowledge.iter().map(|own| &own.place);
        let others = relations
            .chain(types)
            .chain(facts)
            .chain(constraints)
            .chain(knowledge);
        let hint = "write rules such as `ans(X) :- emp(X, _).`";
        for place in others {
            let error = Diagnostic::error("a query holds only rules");
            diagnostics.add(error.at(place).with_hint(hint));
        }
        if program.query_rules.is_empty() && !diagnostics.has_errors() {
            diagnostics
                .add(Diagnostic::error(format!("{name}: the query is empty")).with_hint(hint));
        }
        program.query_rules
    }

    pub fn declare(&self, catalog: &mut Catalog, diagnostics: &mut Diagnostics) {
        for (name, columns) in &self.declarations {
            let columns = columns
                .iter()
                .map(|column| (column.text.clone(), column.place.clone()))
                .collect();
            diagnostics.keep(catalog.declare(&Header {
                relation: name.text.clone(),
                place: name.place.clone(),
                columns,
            }));
        }
    }

    pub fn sql_checks(&self) -> impl Iterator<Item = SqlCheck<'_>> {
        self.constraints.iter().filter_map(|own| {
            let ConstraintForm::Check(relation, condition) = &own.form else {
                return None;
            };
            Some(SqlCheck {
                relation: (&relation.text, &relation.place),
                condition,
                label: own.label.as_ref().map(|label| label.text.as_str()),
                action: own.action,
                severity: own.severity,
                place: &own.place,
            })
        })
    }

    /// The relations of the keys that say `else merge`.
    pub fn merged_relations(&self) -> impl Iterator<Item = &str> {
        let merging = self
            .constraints
            .iter()
            .filter(|own| own.action == Some(Action::Merge));
        merging.filter_map(|own| match &own.form {
            ConstraintForm::Key(key) | ConstraintForm::Unique(key) => {
                Some(key.relation.text.as_str())
            }
            _ => None,
        })
    }

    pub fn relations_with_facts(&self) -> impl Iterator<Item = &str> {
        self.facts.iter().map(|fact| fact.name()).dedup()
    }

    pub fn has_facts_of(&self, relation: &str) -> bool {
        self.facts
            .iter()
            .any(|fact| same_name(fact.name(), relation))
    }

    /// The type that each `type` statement gives a column, and where it does.
    pub fn stated_types(
        &self,
        catalog: &Catalog,
    ) -> Vec<Result<(Attribute, ColumnType, &Place), Diagnostic>> {
        let mut types = Vec::new();
        for (relation, columns) in &self.types {
            types.extend(columns.iter().map(|stated| {
                let column = &stated.column;
                let table = catalog.existing(&relation.text, &relation.place)?;
                let attribute = (table, catalog.column(table, &column.text, &column.place)?);
                Ok((attribute, stated_type(stated)?, &column.place))
            }));
        }
        types
    }

    pub fn load_facts(
        &mut self,
        input: usize,
        tuning: &Tuning,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) {
        let is_in_bulk = tuning.takes(Shortcut::BulkRead);
        facts::load_facts(
            &std::mem::take(&mut self.facts),
            input,
            is_in_bulk,
            catalog,
            diagnostics,
        );
    }

    pub fn add_knowledge(
        &self,
        knowledge: &mut Knowledge,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) {
        for statement in &self.knowledge {
            diagnostics.keep(knowledge::lower(statement, catalog, knowledge));
        }
    }

    pub fn lower_constraints(
        &self,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Vec<Constraint> {
        // Rules go first: they may be all that gives a relation its arity.
        let mut order: Vec<usize> = (0..self.constraints.len()).collect();
        order.retain(|&position| {
            !matches!(self.constraints[position].form, ConstraintForm::Check(..))
        });
        order.sort_by_key(|&position| !self.constraints[position].is_implication());
        let mut lowered = vec![None; self.constraints.len()];
        for position in order {
            if let ConstraintForm::Implication { body, head, .. } = &self.constraints[position].form
                && let Some(warning) = lower_case::lower_case_warning(None, body.iter().chain(head))
            {
                diagnostics.add(warning);
            }
            lowered[position] =
                diagnostics.keep(constraint::lower(&self.constraints[position], catalog));
        }
        lowered.into_iter().flatten().collect()
    }
}

fn stated_type(stated: &TypeSyntax) -> Result<ColumnType, Diagnostic> {
    let mut own = named_type(&stated.name)?;
    let Some(pattern) = &stated.pattern else {
        return Ok(own);
    };
    let is_pattern = pattern.text.contains('%')
        && chrono::format::StrftimeItems::new(&pattern.text)
            .parse()
            .is_ok();
    if !own.kind.is_temporal() || !is_pattern {
        return Err(Diagnostic::error("this is no pattern for dates or times")
            .at(&pattern.place)
            .with_hint("write one as for strptime, such as `date \"%d-%m-%y\"`"));
    }
    own.format = Some(Arc::new(CellFormat {
        missing_values: vec![String::new()],
        pattern: Some(pattern.text.clone()),
        ..CellFormat::default()
    }));
    Ok(own)
}

fn named_type(name: &NameSyntax) -> Result<ColumnType, Diagnostic> {
    const TYPES: [(&str, TypeKind); 7] = [
        ("text", TypeKind::Text),
        ("integer", TypeKind::Integer),
        ("number", TypeKind::Decimal),
        ("boolean", TypeKind::Boolean),
        ("date", TypeKind::Date),
        ("time", TypeKind::Time),
        ("timestamp", TypeKind::Timestamp),
    ];
    let lower = name.text.to_lowercase();
    let usual = match lower.as_str() {
        "string" => "text",
        "int" => "integer",
        "decimal" | "numeric" => "number",
        "bool" => "boolean",
        "datetime" => "timestamp",
        other => other,
    };
    let found = TYPES.into_iter().find(|(known, _)| *known == usual);
    let unknown = || {
        Diagnostic::error(format!("unknown type `{}`", name.text))
            .about(Topic::UnknownName)
            .at(&name.place)
            .suggest(&name.text, TYPES.map(|(known, _)| known))
    };
    let (declared, kind) = found.ok_or_else(unknown)?;
    Ok(ColumnType {
        declared: SqlType::parse(declared),
        ..ColumnType::of_kind(kind)
    })
}
