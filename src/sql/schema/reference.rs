//! Lowers a foreign key.

use hashbrown::HashMap;

use super::lower::{LoweredConstraint, SchemaLowering};
use super::{ConstraintClause, KeyPart, PendingForm, Reference, RowKey};
use crate::base::{Diagnostic, counted};
use crate::ir::{Condition, ConstraintKind, ForeignKey, Rule};
use crate::sql::{Identifier, TableName, quoted_name};
use crate::value::{Affinity, ColumnType, Feature, TypeKind, has_loose_equality, quote_name};

/// Whether the database finds the parent of a child's value just where the two are held alike.
fn matches_plainly(child: &ColumnType, parent: &ColumnType) -> bool {
    let are_exact_numbers = [child, parent]
        .iter()
        .all(|own| matches!(own.kind, TypeKind::Integer | TypeKind::Decimal));
    let converts = if parent.dialect.has(Feature::Affinities) {
        ![Affinity::None, child.declared.affinity].contains(&parent.declared.affinity)
    } else {
        !are_exact_numbers
            && (child.kind != parent.kind
                || child.is_single_precision() != parent.is_single_precision())
    };
    !converts && !has_loose_equality(parent)
}

impl SchemaLowering<'_> {
    pub(super) fn reference(
        &mut self,
        reference: &Reference,
    ) -> Result<Option<LoweredConstraint>, Diagnostic> {
        let child = self.key_where(
            &self.rule.table,
            &reference.columns,
            reference.child_condition.as_ref(),
        )?;
        let is_lenient = self.schema.dialect.has(Feature::UncheckedReferences);
        let is_read = self
            .catalog
            .find_in_any_schema(&self.schema.root(&reference.parent).relation)
            .is_some();
        if !is_read
            && !self.schema.is_view(&reference.parent)
            && (is_lenient || self.schema.is_from_server)
        {
            return Ok(Some(self.reference_without_parent(reference, child)));
        }
        let parent = match self.parent_key(reference) {
            // SQLite takes such a definition, and says "foreign key mismatch" when it is used.
            Err(cause) if is_lenient => {
                let warning = cause.reworded(|cause| format!("a foreign key of `{}` is passed over, as SQLite cannot check it either: {cause}", self.rule.table.relation));
                self.diagnostics.add(warning.into_warning());
                return Ok(None);
            }
            parent => parent?,
        };
        let mut text = format!(
            "foreign key {} references {}",
            self.spelled(&child),
            self.spelled(&parent)
        );
        if !self.schema.root(&reference.parent).is(&reference.parent) && parent.condition.is_some()
        {
            text = format!("{text} of {}", quote_name(&reference.parent.relation));
        }
        text += &self.where_clause(reference.parent_condition.as_ref());
        text += &self
            .where_clause(reference.child_condition.as_ref())
            .replacen(" where", ", for the rows where", 1);
        let mut lowered = LoweredConstraint::new(text);
        if reference.is_full && child.parts.len() > 1 {
            lowered.text.push_str(" match full");
            let (Some(columns), None) = (child.columns(), &child.condition) else {
                return Err(Diagnostic::error(
                    "it has MATCH FULL on a partition or a generated column",
                )
                .at(&self.rule.place));
            };
            let (mut body, vars) = self.rule_builder().one_row(child.table.id);
            let some = |condition: fn(usize) -> Condition| {
                let alternatives = columns.iter().map(|&column| vec![condition(vars[column])]);
                Condition::Any(alternatives.collect())
            };
            body.conditions = vec![some(Condition::IsNull), some(Condition::NotNull)];
            lowered.other_rules.push(Rule::denial(body));
        }
        let on_delete = reference.on_delete.clone();
        if let (Some(from), Some(to), None, None) = (
            child.columns(),
            parent.columns(),
            &child.condition,
            &parent.condition,
        ) {
            lowered.rules = vec![
                self.rule_builder()
                    .foreign_key((child.table.id, &from), (parent.table.id, &to))?,
            ];
            lowered.plain = Some(from.iter().copied().map(Condition::NotNull).collect());
            lowered.kind = ConstraintKind::Reference(ForeignKey {
                child: (child.table.id, from),
                parent: (parent.table.id, to),
                on_delete: on_delete.clone(),
                judged_parents: HashMap::new(),
            });
        }
        let is_plain = |(from, to)| {
            let types = child.table.type_of(from).zip(parent.table.type_of(to));
            types.is_some_and(|(from, to)| matches_plainly(&from, &to))
        };
        if lowered.plain.is_none() || !child.parts.iter().zip(&parent.parts).all(is_plain) {
            lowered.pending = Some(PendingForm::Reference {
                child,
                parent: Box::new(parent),
                on_delete,
            });
        }
        Ok(Some(lowered))
    }

    fn parent_key(&self, reference: &Reference) -> Result<RowKey, Diagnostic> {
        let parent = &reference.parent;
        let keys = if reference.keys.is_empty() {
            self.primary_key(parent)?
        } else {
            reference.keys.clone()
        };
        if keys.len() != reference.columns.len() {
            let error = Diagnostic::error(format!(
                "a foreign key of {} references {}",
                counted(reference.columns.len(), "column"),
                keys.len()
            ));
            return Err(error
                .at(&self.rule.place)
                .with_hint("list as many columns on each side"));
        }
        self.key_where(parent, &keys, reference.parent_condition.as_ref())
    }

    fn primary_key(&self, table: &TableName) -> Result<Vec<Identifier>, Diagnostic> {
        let names = self
            .all
            .iter()
            .flat_map(|schema| self.schema.ancestry(table).map(move |own| (schema, own)));
        let mut rules = names.flat_map(|(schema, own)| schema.rules.of(&own.relation));
        let key = rules.find_map(|rule| match &rule.form {
            ConstraintClause::Unique(index) if index.is_primary => {
                index.parts.iter().map(|part| part.column.clone()).collect()
            }
            _ => None,
        });
        key.ok_or_else(|| {
            Diagnostic::error(format!("no primary key of `{}` is known", table.relation))
                .at(&table.place)
        })
    }

    /// A server can look for the parent in a schema that was not read. In SQLite the parent's table
    /// is gone, and no row has a parent.
    fn reference_without_parent(
        &mut self,
        reference: &Reference,
        child: RowKey,
    ) -> LoweredConstraint {
        let parent = &reference.parent;
        let values = child.parts.iter().map(|part| &part.expression);
        let nulls = Vec::from_iter(values.map(|value| format!("{value} is null")));
        let mut condition = format!(
            "({})",
            nulls.join(if reference.is_full && self.schema.is_from_server {
                " and "
            } else {
                " or "
            })
        );
        if self.schema.is_from_server {
            let own = quoted_name(
                &child.table.definition.name.own_identifier().sql.text,
                self.schema.dialect,
            );
            let equal = |(key, part): (&Identifier, &KeyPart)| {
                format!(
                    "repairc_parent.{} = {own}.{}",
                    quoted_name(&key.sql.text, self.schema.dialect),
                    part.expression
                )
            };
            let equations: Vec<String> =
                reference.keys.iter().zip(&child.parts).map(equal).collect();
            condition += &format!(
                " or exists (select from {} repairc_parent where {})",
                parent.quoted_path(),
                equations.join(" and ")
            );
        } else {
            let warning = Diagnostic::warning(format!(
                "there is no table `{}`, so each row that refers to it is in violation",
                parent.relation
            ));
            self.diagnostics.add(
                warning
                    .at(&parent.place)
                    .with_hint("if the table is kept elsewhere, give it as an input too"),
            );
        }
        self.check(
            format!(
                "foreign key {} references {}",
                self.spelled(&child),
                quote_name(&parent.relation)
            ),
            &condition,
            child,
        )
    }
}
