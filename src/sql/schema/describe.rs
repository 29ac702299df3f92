//! Tells the catalog what a schema says of its relations.

use super::SqlSchema;
use crate::base::{Diagnostic, Diagnostics, counted};
use crate::ir::{Catalog, SqlName, SqlTable};
use crate::value::Feature;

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
            let names = catalog.database.relations[id].column_names();
            let names = names.into_iter().map(|text| SqlName {
                text,
                is_quoted: true,
            });
            let relation = &mut catalog.database.relations[id];
            let mut sql = SqlTable {
                path: table.name.path.clone(),
                columns: names.collect(),
                triggers: Vec::new(),
                key_for_rowid: Vec::new(),
                fixed_columns: Vec::new(),
                engine_without_rollback: table.engine_without_rollback.clone(),
                may_have_children: self.family(&table.name).len() > 1
                    || self.dialect.has(Feature::TableTypes)
                        && self
                            .partition_keys
                            .iter()
                            .all(|(own, _)| !own.is(&table.name)),
                outside_actions: self
                    .outside_actions
                    .iter()
                    .filter(|(parent, _)| self.root(parent).is(&table.name))
                    .map(|(_, key)| key.clone())
                    .collect(),
                children,
            };
            for (column, &at) in table.stored_columns().zip(&layout) {
                sql.columns[at] = column.name.sql.clone();
                if table.key_for_rowid.iter().any(|name| column.is_named(name)) {
                    sql.key_for_rowid.push(at);
                }
                if column.is_fixed {
                    sql.fixed_columns.push(at);
                }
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
            let triggers = self.triggers_of(&table.name);
            relation.sql.get_or_insert(sql).triggers.extend(triggers);
        }
        if catalog.search_path.is_empty() {
            catalog.search_path.clone_from(&self.search_path);
        }
        if !catalog.database.dialect.has(Feature::OwnRules) {
            catalog.database.dialect = self.dialect;
        }
        let all_columns = self.tables.iter().flat_map(|table| &table.columns);
        let generated = all_columns.filter(|own| own.generated.is_some()).count();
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
    }
}
