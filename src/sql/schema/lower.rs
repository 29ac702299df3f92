//! Lowers the constraints of schemas to rules.
//!
//! A constraint gets its plain rules wherever it has some. If the database could see it otherwise,
//! it is also left pending, and the plain rules stay only if they agree with it on the data.

use std::sync::Arc;

use hashbrown::HashMap;
use indexmap::IndexSet;
use itertools::Itertools;

use super::{
    ColumnDefault, ColumnDefinition, ConstraintClause, ConstraintDefinition, DefinedTable, KeyPart,
    Pending, PendingForm, Routing, RowKey, SqlSchema, TableDefinition, UniqueIndex, Unjudged,
};
use crate::base::{Diagnostic, Diagnostics, Place, Topic};
use crate::ir::{
    Body, Catalog, Condition, Constraint, ConstraintKind, Rule, RuleBuilder, SqlName, TableId,
    same_name,
};
use crate::sql::lexer::{names_in, one_line, respelled};
use crate::sql::rules::row_conditions;
use crate::sql::{Identifier, RowColumns, RowExpression, TableName, Token};
use crate::value::{ColumnType, Feature, has_loose_equality, quote_name};

/// Adds each constraint that is not there yet, or else names it among the unchecked. Each schema
/// comes with the number of its input. Each of the `declared` rules belongs to the first schema that
/// defines its table.
pub(crate) fn lower_schemas(
    schemas: &[(usize, Arc<SqlSchema>)],
    declared: &[ConstraintDefinition],
    catalog: &mut Catalog,
    diagnostics: &mut Diagnostics,
) -> (Vec<Constraint>, Unjudged) {
    let all = Vec::from_iter(schemas.iter().map(|(_, schema)| Arc::clone(schema)));
    let mut constraints: Vec<Constraint> = Vec::new();
    let mut unjudged = Unjudged::default();
    let mut known = HashMap::<_, usize>::new();
    let has_local_zone = catalog.database.has_local_zone();
    let for_files = (usize::MAX, Arc::default());
    let host = |rule: &ConstraintDefinition| {
        let defining = schemas
            .iter()
            .find(|(_, own)| own.table(&rule.table).is_some());
        defining.unwrap_or(&for_files).0
    };
    for (input, schema) in schemas.iter().chain([&for_files]) {
        for (statement, cause) in &schema.unchecked {
            catalog.leave_out(statement.clone(), cause.clone());
        }
        // A partition repeats its table's constraints, so those come first.
        let (own, of_partitions): (Vec<_>, Vec<_>) = schema
            .rules
            .iter()
            .partition(|rule| schema.root(&rule.table).is(&rule.table));
        let stated_beside = declared.iter().filter(|rule| host(rule) == *input);
        let rules = own.into_iter().chain(of_partitions).chain(stated_beside);
        for (position, rule) in rules.enumerate() {
            let mut lowering = SchemaLowering {
                schema,
                all: &all,
                catalog,
                diagnostics,
                rule,
                has_local_zone,
            };
            let lowered = match lowering.constraint() {
                Ok(Some(lowered)) => lowered,
                Ok(None) => continue,
                Err(cause) if rule.is_users_own => {
                    diagnostics.add(cause);
                    continue;
                }
                Err(cause) => {
                    let text = || {
                        format!(
                            "{}: {}",
                            rule.table.relation,
                            one_line(rule.place.text(), schema.dialect)
                        )
                    };
                    catalog.leave_unchecked_as(
                        rule.severity,
                        rule.label.clone().unwrap_or_else(text),
                        cause,
                    );
                    continue;
                }
            };
            let identity =
                |table: &TableName| (table.relation.to_lowercase(), lowered.text.clone());
            if let Some(&position) = schema
                .ancestry(&rule.table)
                .find_map(|table| known.get(&identity(table)))
            {
                let earlier = &mut constraints[position];
                if rule.is_users_own {
                    diagnostics.keep(earlier.restate(
                        rule.label.as_deref(),
                        rule.action,
                        rule.severity,
                    ));
                    continue;
                } else if (earlier.severity, &earlier.thresholds)
                    == (rule.severity, &rule.thresholds)
                {
                    continue;
                }
            }
            known
                .entry(identity(&rule.table))
                .or_insert(constraints.len());
            if lowered.may_hold_null {
                unjudged.nullable_keys.push(constraints.len());
            }
            if let Some(form) = lowered.pending {
                unjudged.constraints.push(Pending {
                    constraint: constraints.len(),
                    input: *input,
                    schema: Arc::clone(schema),
                    form,
                    place: rule.place.clone(),
                    plain: lowered.plain,
                    other_rules: lowered.other_rules.clone(),
                });
            }
            let mut text = lowered.text.replace(char::is_control, " ");
            if !schema.root(&rule.table).is(&rule.table) {
                text = format!("{text} in {}", quote_name(&rule.table.relation));
            }
            constraints.push(Constraint {
                checked: lowered.checked,
                condition: lowered.condition.map(|own| (own, schema.dialect)),
                schema_dialect: (position < schema.rules.len()).then_some(schema.dialect),
                action: rule.action,
                severity: rule.severity,
                thresholds: rule.thresholds.clone(),
                ..Constraint::new(
                    rule.label.clone(),
                    text,
                    lowered.kind,
                    [lowered.rules, lowered.other_rules].concat(),
                )
            });
        }
        for table in schema.relations() {
            if let Some(condition) = schema.routing_condition(&table.name)
                && let Ok(table) = defined_table(schema, &table.name, &all, catalog)
            {
                unjudged.routings.push(Routing {
                    input: *input,
                    schema: Arc::clone(schema),
                    table,
                    condition,
                });
            }
        }
    }
    (constraints, unjudged)
}

/// The root of the table, as this schema or another defines it.
fn defined_table(
    schema: &SqlSchema,
    name: &TableName,
    all: &[Arc<SqlSchema>],
    catalog: &Catalog,
) -> Result<DefinedTable, Diagnostic> {
    let root = schema.root(name);
    let id = catalog.existing(&root.relation, &name.place)?;
    let relation = &catalog.database.relations[id];
    let defined = schema
        .table(root)
        .or_else(|| all.iter().find_map(|other| other.table(root)));
    // A script may also constrain a relation that only a file of rows gives.
    let definition = defined.cloned().unwrap_or_else(|| {
        let column = |(text, own): (String, &ColumnType)| ColumnDefinition {
            name: Identifier {
                sql: SqlName {
                    text,
                    is_quoted: true,
                },
                place: name.place.clone(),
            },
            column_type: own.clone(),
            type_spelling: own.declared.to_string(),
            collation_spelling: None,
            domains: Vec::new(),
            default: ColumnDefault::Null,
            is_stamped: false,
            generated: None,
            is_fixed: false,
        };
        let typed_names = relation.column_names().into_iter().zip(&relation.types);
        TableDefinition {
            name: root.clone(),
            columns: typed_names.map(column).collect(),
            parents: Vec::new(),
            may_have_null_in_key: false,
            key_for_rowid: Vec::new(),
            engine_without_rollback: None,
            collation: None,
            is_strict: false,
        }
    });
    let names = definition
        .stored_columns()
        .map(|column| (column.name.sql.text.as_str(), &column.name.place));
    Ok(DefinedTable {
        id,
        layout: catalog.columns(id, names)?,
        definition,
    })
}

pub(super) struct LoweredConstraint {
    /// As in `Constraint`.
    pub checked: Option<(TableId, Vec<usize>)>,
    pub condition: Option<String>,
    /// Two constraints on one table are the same if their texts are.
    pub text: String,
    pub kind: ConstraintKind,
    /// The plain rules, if there are any.
    pub rules: Vec<Rule>,
    /// As in `Pending`.
    pub plain: Option<Vec<Condition>>,
    pub other_rules: Vec<Rule>,
    pub pending: Option<PendingForm>,
    pub may_hold_null: bool,
}

impl LoweredConstraint {
    pub fn new(text: String) -> Self {
        Self {
            text,
            kind: ConstraintKind::Other,
            checked: None,
            condition: None,
            rules: Vec::new(),
            plain: None,
            other_rules: Vec::new(),
            pending: None,
            may_hold_null: false,
        }
    }
}

pub(super) struct SchemaLowering<'a> {
    pub schema: &'a SqlSchema,
    /// Those of all inputs.
    pub all: &'a [Arc<SqlSchema>],
    pub catalog: &'a mut Catalog,
    pub diagnostics: &'a mut Diagnostics,
    pub rule: &'a ConstraintDefinition,
    /// As the database says, which takes a look at each column.
    pub has_local_zone: bool,
}

impl SchemaLowering<'_> {
    pub fn rule_builder(&self) -> RuleBuilder<'_> {
        RuleBuilder {
            database: &self.catalog.database,
            place: &self.rule.place,
        }
    }

    /// These values of the rows of a table, or of a partition.
    pub fn row_key(
        &self,
        name: &TableName,
        parts: Vec<KeyPart>,
        condition: Option<&Place>,
    ) -> Result<RowKey, Diagnostic> {
        let table = defined_table(self.schema, name, self.all, self.catalog)?;
        for column in parts.iter().filter_map(|part| part.column.as_ref()) {
            if table.definition.column(&column.sql.text).is_none() {
                self.catalog
                    .column(table.id, &column.sql.text, &column.place)?;
            }
        }
        let own = condition
            .map(|condition| format!("({})", one_line(condition.text(), self.schema.dialect)));
        let mut conditions = Vec::from_iter(self.schema.partition_condition(name)?);
        conditions.extend(own);
        Ok(RowKey {
            table,
            parts,
            condition: (!conditions.is_empty()).then(|| conditions.join(" and ")),
        })
    }

    pub fn key_where(
        &self,
        table: &TableName,
        columns: &[Identifier],
        condition: Option<&Place>,
    ) -> Result<RowKey, Diagnostic> {
        let part = |column| KeyPart::of_column(column, self.schema.dialect);
        self.row_key(table, columns.iter().map(part).collect(), condition)
    }

    /// `emp(id, lower(name))`.
    pub fn spelled(&self, key: &RowKey) -> String {
        let relation = &self.catalog.database.relations[key.table.id];
        let part = |part: &KeyPart| {
            let value = match (key.table.position(part), &part.column) {
                (Some(column), _) => quote_name(&relation.column_name(column)),
                (_, Some(generated)) => quote_name(&generated.sql.text),
                _ => one_line(&part.expression, self.schema.dialect),
            };
            let own = part.column.as_ref().and_then(|column| {
                let defined = key.table.definition.column(&column.sql.text)?;
                defined.column_type.loose_collation()
            });
            match &part.collation {
                Some((collation, _))
                    if own != collation.is_loose.then_some(collation.name.as_str()) =>
                {
                    format!("{value} collate {}", collation.name)
                }
                _ => value,
            }
        };
        format!(
            "{}({})",
            quote_name(&relation.name),
            key.parts.iter().map(part).join(", ")
        )
    }

    /// The plain conditions under which an expression has this truth value, if it has some.
    fn plain_condition(
        &mut self,
        table: TableId,
        text: &str,
        truth: bool,
    ) -> Option<Vec<Condition>> {
        let place = Place::named("", text);
        let condition = self.bound(table, &place).ok()?;
        row_conditions(
            condition,
            truth,
            table,
            &place,
            (&mut self.catalog.database, self.has_local_zone),
        )
    }

    fn bound(&self, table: TableId, place: &Place) -> Result<RowExpression, Diagnostic> {
        let relation = &self.catalog.database.relations[table];
        let own_name = relation.sql.as_ref().and_then(|sql| sql.path.last());
        let names = relation.column_names().into_iter();
        let columns = RowColumns {
            dialect: self.schema.dialect,
            generated: &[],
            table: own_name.map_or(&relation.name, |name| &name.text),
            stored: names.zip(relation.types.clone()).collect(),
        };
        RowExpression::bind(place, &columns, self.catalog, self.all)
    }

    /// None for a constraint that the database itself does not check.
    fn constraint(&mut self) -> Result<Option<LoweredConstraint>, Diagnostic> {
        let rule = self.rule;
        let dialect = self.schema.dialect;
        Ok(Some(match &rule.form {
            ConstraintClause::Unsupported(cause) => {
                return Err(Diagnostic::error(*cause).at(&rule.place));
            }
            ConstraintClause::NotNull(column) => {
                let key = self.key_where(&rule.table, std::slice::from_ref(column), None)?;
                let text = format!("not null {}", self.spelled(&key));
                match key.columns().filter(|_| key.condition.is_none()) {
                    Some(columns) => LoweredConstraint {
                        rules: self.rule_builder().not_null(key.table.id, &columns),
                        ..LoweredConstraint::new(text)
                    },
                    None => self.check(
                        text,
                        &format!("{} is not null", key.parts[0].expression),
                        key,
                    ),
                }
            }
            ConstraintClause::Check(condition, value) => {
                let key = self.key_where(&rule.table, value.as_slice(), None)?;
                // A database may know more functions than we do, but no more columns.
                if rule.is_users_own
                    && let Err(error) = self.bound(key.table.id, condition)
                    && (!dialect.has(Feature::OwnRules) || error.is_about(Topic::UnknownName))
                {
                    return Err(match error.line() {
                        Some(_) => error,
                        None => error.at(condition),
                    });
                }
                let subject = if value.is_some() {
                    self.spelled(&key)
                } else {
                    quote_name(&self.catalog.database.relations[key.table.id].name)
                };
                let text = format!("check {subject}: {}", one_line(condition.text(), dialect));
                let column = |token: &Token| match key.parts.first() {
                    Some(part) if token.is("value") => Some(part.expression.clone()),
                    _ => None,
                };
                self.check(text, &respelled(condition.text(), dialect, column), key)
            }
            ConstraintClause::Unique(index) => self.unique(index)?,
            ConstraintClause::Exclusion(exclusion) => {
                let (parts, operators): (_, Vec<String>) = exclusion.parts.iter().cloned().unzip();
                let key = self.row_key(&rule.table, parts, exclusion.condition.as_ref())?;
                let text = format!(
                    "exclude {} with {}{}",
                    self.spelled(&key),
                    operators.join(", "),
                    self.where_clause(exclusion.condition.as_ref())
                );
                LoweredConstraint {
                    pending: Some(PendingForm::Exclusion { key, operators }),
                    ..LoweredConstraint::new(text)
                }
            }
            ConstraintClause::Reference(reference) => return self.reference(reference),
        }))
    }

    pub fn where_clause(&self, condition: Option<&Place>) -> String {
        condition.map_or(String::new(), |condition| {
            format!(" where {}", one_line(condition.text(), self.schema.dialect))
        })
    }

    /// A condition on each of the key's rows.
    pub fn check(&mut self, text: String, condition: &str, key: RowKey) -> LoweredConstraint {
        let plain = match key.condition {
            None => self.plain_condition(key.table.id, condition, false),
            Some(_) => None,
        };
        let rule = |conditions: &Vec<Condition>| Rule {
            body: Body {
                conditions: conditions.clone(),
                ..self.rule_builder().one_row(key.table.id).0
            },
            head: Vec::new(),
        };
        let rules = plain.iter().map(rule).collect();
        let named = names_in(condition, self.schema.dialect);
        let columns = self.catalog.database.relations[key.table.id]
            .column_names()
            .into_iter();
        let read = columns.positions(|column| named.iter().any(|name| same_name(name, &column)));
        let checked = Some((key.table.id, read.collect()));
        let condition = key.condition.map_or_else(
            || condition.into(),
            |applies| format!("not ({applies}) or ({condition})"),
        );
        let on_one_line = one_line(&condition, self.schema.dialect);
        let form = PendingForm::Check {
            table: key.table,
            condition,
            is_validated: self.rule.is_validated,
        };
        // Without a dialect, the plain rule is what a condition means.
        let is_settled = plain.is_some() && !self.schema.dialect.has(Feature::OwnRules);
        LoweredConstraint {
            rules,
            checked,
            condition: Some(on_one_line),
            plain,
            pending: (!is_settled).then_some(form),
            ..LoweredConstraint::new(text)
        }
    }

    fn unique(&mut self, index: &UniqueIndex) -> Result<LoweredConstraint, Diagnostic> {
        let key = self.row_key(
            &self.rule.table,
            index.parts.clone(),
            index.condition.as_ref(),
        )?;
        let table = key.table.id;
        let nulls = if index.nulls_conflict {
            " nulls not distinct"
        } else {
            ""
        };
        let word = if index.is_primary { "key" } else { "unique" };
        let mut lowered = LoweredConstraint::new(format!(
            "{word} {}{nulls}{}",
            self.spelled(&key),
            self.where_clause(index.condition.as_ref())
        ));
        let is_partition = !self.schema.root(&self.rule.table).is(&self.rule.table);
        let conditions = match &key.condition {
            Some(_) if is_partition => None,
            Some(condition) => self.plain_condition(table, condition, true),
            None => Some(Vec::new()),
        };
        if let (Some(mut columns), Some(conditions)) = (key.columns(), conditions) {
            columns = IndexSet::<usize>::from_iter(columns).into_iter().collect();
            let not_null: Vec<Condition> =
                columns.iter().copied().map(Condition::NotNull).collect();
            lowered.rules = self.rule_builder().unique(table, &columns);
            for body in lowered.rules.iter_mut().map(|rule| &mut rule.body) {
                body.conditions
                    .retain(|condition| !(index.nulls_conflict && not_null.contains(condition)));
                for vars in body
                    .atoms
                    .iter()
                    .map(|atom| atom.vars().collect::<Vec<_>>())
                {
                    for mut condition in conditions.iter().cloned() {
                        condition.rename(&|column| vars[column]);
                        body.conditions.push(condition);
                    }
                }
            }
            let applies = if index.nulls_conflict {
                conditions
            } else {
                [not_null, conditions].concat()
            };
            lowered.plain = Some(applies.clone());
            lowered.kind = ConstraintKind::Unique {
                table,
                columns,
                applies,
            };
        }
        // A partition's own key comes with its own NOT NULL constraints.
        if index.is_primary && !is_partition {
            let position = |part| key.table.position(part);
            let columns = Vec::from_iter(key.parts.iter().filter_map(position));
            lowered.other_rules = self.rule_builder().not_null(table, &columns);
            lowered.may_hold_null = key.table.definition.may_have_null_in_key;
        }
        let is_loose = key.parts.iter().any(|part| {
            key.table
                .type_of(part)
                .is_none_or(|own| has_loose_equality(&own))
        });
        let has_own_condition =
            key.condition.is_some() && self.schema.dialect.has(Feature::OwnRules);
        if lowered.plain.is_none() || is_loose || has_own_condition {
            lowered.pending = Some(PendingForm::Unique {
                key,
                nulls_conflict: index.nulls_conflict,
            });
        }
        Ok(lowered)
    }
}
