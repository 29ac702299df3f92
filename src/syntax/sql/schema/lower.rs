//! Lowers a schema: its tables to relations, its constraints to rules.

use super::{
    ConstraintClause, ConstraintDefinition, Identifier, SqlSchema, TableName, UniqueIndex,
};
use crate::ir::{
    Body, Condition, Constraint, ConstraintKind, Diagnostic, Diagnostics, ForeignKey, Place, Rule,
    SqlDialect, SqlName, SqlTable, TableId, counted, quote_name, same_name,
};
use crate::syntax::caveats::{Caveat, Hazard};
use crate::syntax::rule_builder::RuleBuilder;
use crate::syntax::sql::query::row_condition;
use crate::syntax::value_parser::Affinity;
use crate::syntax::{Catalog, Reading};

impl SqlSchema {
    /// Gives the relations, which must exist, their types and their names in the database.
    pub fn describe(&self, input: &str, catalog: &mut Catalog, diagnostics: &mut Diagnostics) {
        for table in self.relations() {
            let Ok((id, layout)) = catalog.unite(&table.header()) else {
                continue;
            };
            let children = self
                .tables
                .iter()
                .filter(|child| child.parents.iter().any(|parent| parent.is(&table.name)));
            let children = children
                .filter_map(|child| catalog.find(&child.name.relation))
                .collect();
            let names = catalog.database.relations[id]
                .column_names()
                .into_iter()
                .map(|text| SqlName {
                    text,
                    is_quoted: true,
                });
            let relation = &mut catalog.database.relations[id];
            let mut sql = SqlTable {
                path: table.name.path.clone(),
                columns: names.collect(),
                has_triggers: false,
                children,
            };
            for (column, &at) in table.stored_columns().zip(&layout) {
                sql.columns[at] = column.name.sql.clone();
                let known = &mut relation.types[at];
                if !known.is_declared() {
                    known.clone_from(&column.column_type);
                } else if known.kind.is_numeric() != column.column_type.kind.is_numeric() {
                    let message = format!(
                        "another input has this column as {}; a number never equals a text",
                        known.declared
                    );
                    diagnostics.add(Diagnostic::warning(message).at(&column.name.place));
                }
            }
            relation.sql.get_or_insert(sql).has_triggers |= self
                .triggered
                .iter()
                .any(|name| name.is_empty() || same_name(name, &table.name.relation));
        }
        if catalog.database.dialect == SqlDialect::Standard {
            catalog.database.dialect = self.dialect;
        }
        let generated = self
            .tables
            .iter()
            .flat_map(|table| &table.columns)
            .filter(|column| column.is_generated)
            .count();
        let passed = self
            .passed_over
            .iter()
            .map(|(&what, &count)| (what, count))
            .chain([("generated column", generated)]);
        let passed: Vec<String> = passed
            .filter(|&(_, count)| count > 0)
            .map(|(what, count)| counted(count, what))
            .collect();
        if !passed.is_empty() {
            diagnostics.add(Diagnostic::notice(format!(
                "{input}: passed over {}",
                passed.join(", ")
            )));
        }
        if self.has_loose_collation {
            diagnostics.add(Diagnostic::notice(format!(
                "{input}: MySQL's collation ignores case, but queries here compare texts bytewise"
            )));
        }
    }

    /// Adds each constraint that is not there yet, or else names it among the unchecked.
    pub fn lower(
        &self,
        all: &[&Self],
        reading: &Reading,
        catalog: &mut Catalog,
        constraints: &mut Vec<Constraint>,
    ) {
        // A partition repeats its table's constraints, so those come first.
        let (own, of_partitions): (Vec<&ConstraintDefinition>, Vec<&ConstraintDefinition>) = self
            .rules
            .iter()
            .partition(|rule| self.root(&rule.table).is(&rule.table));
        for (position, rule) in own.iter().chain(&of_partitions).enumerate() {
            let mut lowering = SchemaLowering {
                schema: self,
                all,
                reading,
                catalog,
                rule,
                hazards: Vec::new(),
            };
            let lowered = lowering.constraint();
            let hazards = lowering.hazards;
            match lowered {
                Ok(constraint)
                    if constraints
                        .iter()
                        .any(|known| known.text == constraint.text) => {}
                Ok(constraint) if position < own.len() => {
                    let caveat = |hazard| Caveat {
                        hazard,
                        place: rule.place.clone(),
                        constraint: Some(constraint.name().into()),
                    };
                    catalog.caveats.extend(hazards.into_iter().map(caveat));
                    constraints.push(constraint);
                }
                other => {
                    let cause = other.err().unwrap_or_else(|| {
                        Diagnostic::error("it binds one partition only").at(&rule.place)
                    });
                    let text =
                        || format!("{}: {}", rule.table.relation, one_line(rule.place.text()));
                    catalog.leave_unchecked(rule.label.clone().unwrap_or_else(text), cause);
                }
            }
        }
    }
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

struct SchemaLowering<'a> {
    schema: &'a SqlSchema,
    all: &'a [&'a SqlSchema],
    reading: &'a Reading,
    catalog: &'a mut Catalog,
    rule: &'a ConstraintDefinition,
    hazards: Vec<Hazard>,
}

impl SchemaLowering<'_> {
    fn table(&self, name: &TableName) -> Result<TableId, Diagnostic> {
        self.catalog
            .existing(&self.schema.root(name).relation, &name.place)
    }

    fn columns(&self, table: TableId, names: &[Identifier]) -> Result<Vec<usize>, Diagnostic> {
        self.catalog.columns(
            table,
            names
                .iter()
                .map(|name| (name.sql.text.as_str(), &name.place)),
        )
    }

    fn rule_builder(&self) -> RuleBuilder<'_> {
        RuleBuilder {
            database: &self.catalog.database,
            place: &self.rule.place,
        }
    }

    /// `emp(id, name)`.
    fn spelled(&self, table: TableId, columns: &[usize]) -> String {
        let database = &self.catalog.database;
        let names: Vec<String> = columns
            .iter()
            .map(|&column| quote_name(&database.relations[table].column_name(column)))
            .collect();
        format!(
            "{}({})",
            quote_name(&database.relations[table].name),
            names.join(", ")
        )
    }

    fn condition(
        &mut self,
        table: TableId,
        text: &Place,
        value: Option<usize>,
        truth: bool,
    ) -> Result<Vec<Condition>, Diagnostic> {
        row_condition(
            (table, value),
            text,
            truth,
            (self.schema.dialect, self.reading),
            self.catalog,
            &mut self.hazards,
        )
    }

    fn constraint(&mut self) -> Result<Constraint, Diagnostic> {
        let rule = self.rule;
        if let ConstraintClause::Unsupported(cause) = rule.form {
            return Err(Diagnostic::error(cause).at(&rule.place));
        }
        let table = self.table(&rule.table)?;
        let (text, kind, rules) = match &rule.form {
            ConstraintClause::NotNull(column) => {
                let columns = self.columns(table, std::slice::from_ref(column))?;
                (
                    format!("not null {}", self.spelled(table, &columns)),
                    ConstraintKind::Other,
                    self.rule_builder().not_null(table, &columns),
                )
            }
            ConstraintClause::Check(condition, value) => {
                let value = value
                    .as_ref()
                    .map(|name| self.catalog.column(table, &name.sql.text, &name.place))
                    .transpose()?;
                let conditions = self.condition(table, condition, value, false)?;
                let body = Body {
                    conditions,
                    ..self.rule_builder().one_row(table).0
                };
                let subject = value.map_or_else(
                    || quote_name(&self.catalog.database.relations[table].name),
                    |column| self.spelled(table, &[column]),
                );
                (
                    format!("check {subject}: {}", one_line(condition.text())),
                    ConstraintKind::Other,
                    vec![Rule {
                        body,
                        head: Vec::new(),
                    }],
                )
            }
            ConstraintClause::Unique(index) => self.unique(table, index)?,
            ConstraintClause::Reference {
                columns,
                parent,
                keys,
                is_full,
                on_delete,
            } => {
                let keys = if keys.is_empty() {
                    self.primary_key(parent)?
                } else {
                    keys.clone()
                };
                let child = (table, self.columns(table, columns)?);
                let parent = self.table(parent)?;
                self.reference(
                    ForeignKey {
                        child,
                        parent: (parent, self.columns(parent, &keys)?),
                        on_delete: on_delete.clone(),
                    },
                    *is_full,
                )?
            }
            ConstraintClause::Unsupported(_) => unreachable!("it was refused above"),
        };
        Ok(Constraint {
            label: rule.label.clone(),
            text,
            kind,
            rules,
        })
    }

    fn primary_key(&self, table: &TableName) -> Result<Vec<Identifier>, Diagnostic> {
        let key = self
            .all
            .iter()
            .flat_map(|schema| &schema.rules)
            .find_map(|rule| match &rule.form {
                ConstraintClause::Unique(index) if index.is_primary && rule.table.is(table) => {
                    Some(index.columns.clone())
                }
                _ => None,
            });
        key.ok_or_else(|| {
            Diagnostic::error(format!("no primary key of `{}` is known", table.relation))
                .at(&table.place)
        })
    }

    fn unique(
        &mut self,
        table: TableId,
        index: &UniqueIndex,
    ) -> Result<(String, ConstraintKind, Vec<Rule>), Diagnostic> {
        let columns = self.columns(table, &index.columns)?;
        for &column in &columns {
            let collation = index
                .collation
                .as_ref()
                .or(self.catalog.database.relations[table].types[column]
                    .collation
                    .as_ref());
            self.hazards.extend(
                collation.map(|name| Hazard::Collation(vec![(table, column)], name.clone())),
            );
        }
        let mut text = format!(
            "{} {}",
            if index.is_primary { "key" } else { "unique" },
            self.spelled(table, &columns)
        );
        let mut rules = self.rule_builder().unique(table, &columns);
        let mut applies: Vec<Condition> = columns.iter().copied().map(Condition::NotNull).collect();
        if index.nulls_conflict {
            text.push_str(" nulls not distinct");
            for rule in &mut rules {
                rule.body
                    .conditions
                    .retain(|condition| !applies.contains(condition));
            }
            applies.clear();
        }
        if let Some(condition) = &index.condition {
            text.push_str(&format!(" where {}", one_line(condition.text())));
            let conditions = self.condition(table, condition, None, true)?;
            for body in rules.iter_mut().map(|rule| &mut rule.body) {
                for vars in body
                    .atoms
                    .iter()
                    .map(|atom| atom.vars().collect::<Vec<_>>())
                {
                    body.conditions
                        .extend(conditions.iter().cloned().map(|mut condition| {
                            condition.rename(&|column| vars[column]);
                            condition
                        }));
                }
            }
            applies.extend(conditions);
        }
        if index.is_primary {
            rules.extend(self.rule_builder().not_null(table, &columns));
        }
        Ok((
            text,
            ConstraintKind::Unique {
                table,
                columns,
                applies,
            },
            rules,
        ))
    }

    fn reference(
        &mut self,
        key: ForeignKey,
        is_full: bool,
    ) -> Result<(String, ConstraintKind, Vec<Rule>), Diagnostic> {
        let ForeignKey {
            child: (child, from),
            parent: (parent, to),
            ..
        } = &key;
        let mut rules = vec![
            self.rule_builder()
                .foreign_key((*child, from), (*parent, to))?,
        ];
        let mut text = format!(
            "foreign key {} references {}",
            self.spelled(*child, from),
            self.spelled(*parent, to)
        );
        if is_full && from.len() > 1 {
            text.push_str(" match full");
            let (mut body, vars) = self.rule_builder().one_row(*child);
            let some = |condition: fn(usize) -> Condition| {
                Condition::Any(
                    from.iter()
                        .map(|&column| vec![condition(vars[column])])
                        .collect(),
                )
            };
            body.conditions = vec![some(Condition::IsNull), some(Condition::NotNull)];
            rules.push(Rule {
                body,
                head: Vec::new(),
            });
        }
        let relations = &self.catalog.database.relations;
        for (&from, &to) in from.iter().zip(to) {
            let own = &relations[*child].types[from];
            let wanted = &relations[*parent].types[to];
            self.hazards.extend(
                wanted
                    .collation
                    .clone()
                    .map(|name| Hazard::Collation(vec![(*child, from), (*parent, to)], name)),
            );
            if own.kind.is_temporal()
                && wanted.kind.is_temporal()
                && own.kind != wanted.kind
                && own.dialect != SqlDialect::Sqlite
            {
                return Err(Diagnostic::error(format!(
                    "it matches a {} with a {}",
                    own.declared, wanted.declared
                ))
                .at(&self.rule.place));
            }
            match (Affinity::of(&own.declared), Affinity::of(&wanted.declared)) {
                (Affinity::Text | Affinity::None, Affinity::Numeric)
                    if wanted.kind.is_numeric() =>
                {
                    self.hazards.push(Hazard::NumericText((*child, from)))
                }
                (Affinity::Numeric | Affinity::None, Affinity::Text) => {
                    self.hazards.push(Hazard::Number((*child, from)))
                }
                _ => {}
            }
        }
        Ok((text, ConstraintKind::Reference(key), rules))
    }
}
