//! The items of a `SELECT`: values, `*` with its options, and DuckDB's `COLUMNS`.

use std::ops::ControlFlow;

use regex::Regex;
use sqlparser::ast;
use sqlparser::ast::SelectItem;

use super::{Binder, NamedColumn};
use crate::base::Diagnostic;
use crate::ir::same_name;
use crate::sql::parse::{function_name, item_name, plain_call};
use crate::value::Feature;

/// The pattern of the names that `COLUMNS(*)` or `COLUMNS('pattern')` stands for.
fn pattern_of_columns(expression: &ast::Expr) -> Option<&str> {
    let ast::Expr::Function(call) = expression else {
        return None;
    };
    if function_name(call) != "columns" {
        return None;
    }
    match plain_call(call)?[..] {
        [ast::FunctionArgExpr::Wildcard] => Some(""),
        [
            ast::FunctionArgExpr::Expr(ast::Expr::Value(ast::ValueWithSpan {
                value: ast::Value::SingleQuotedString(pattern),
                ..
            })),
        ] => Some(pattern),
        _ => None,
    }
}

impl Binder<'_> {
    /// The value once for each column that its `COLUMNS` stands for. None if it has no such call.
    fn for_each_column(
        &mut self,
        expression: &ast::Expr,
    ) -> Result<Option<Vec<NamedColumn>>, Diagnostic> {
        if !self.has(Feature::FriendlySyntax) {
            return Ok(None);
        }
        let mut has_subquery = false;
        let first = ast::visit_expressions(expression, |part| {
            has_subquery |= matches!(
                part,
                ast::Expr::Subquery(_) | ast::Expr::Exists { .. } | ast::Expr::In { .. }
            );
            pattern_of_columns(part).map_or(ControlFlow::Continue(()), |own| {
                ControlFlow::Break(own.to_owned())
            })
        });
        let ControlFlow::Break(pattern) = first else {
            return Ok(None);
        };
        if has_subquery {
            return Ok(None);
        }
        let regex =
            Regex::new(&pattern).map_err(|_| self.refuse("this pattern of names", expression))?;
        let mut columns = self.scope().columns.clone();
        columns.retain(|column| !column.is_merged && regex.is_match(&column.name));
        for column in &mut columns {
            let path = Vec::from_iter(
                column
                    .table
                    .iter()
                    .chain([&column.name])
                    .map(ast::Ident::new),
            );
            let mut own = expression.clone();
            let _ = ast::visit_expressions_mut(&mut own, |part| {
                if pattern_of_columns(part) == Some(&pattern) {
                    *part = ast::Expr::CompoundIdentifier(path.clone());
                }
                ControlFlow::<()>::Continue(())
            });
            column.value = self.value(&own)?;
        }
        Ok(Some(columns))
    }

    /// Applies `EXCLUDE`, `REPLACE` and `RENAME`.
    fn chosen_columns(
        &mut self,
        mut columns: Vec<NamedColumn>,
        options: &ast::WildcardAdditionalOptions,
    ) -> Result<Vec<NamedColumn>, Diagnostic> {
        let excluded = match &options.opt_exclude {
            None => &[][..],
            Some(ast::ExcludeSelectItem::Single(name)) => std::slice::from_ref(name),
            Some(ast::ExcludeSelectItem::Multiple(names)) => names,
        };
        for name in excluded {
            let path = Vec::from_iter(name.0.iter().filter_map(|part| part.as_ident().cloned()));
            let is_it = |column: &NamedColumn| {
                path.iter()
                    .rev()
                    .zip([Some(&column.name), column.table.as_ref()])
                    .all(|(part, own)| own.is_some_and(|own| same_name(own, &part.value)))
            };
            if !columns.iter().any(is_it) {
                self.value(&ast::Expr::CompoundIdentifier(path.clone()))?;
            }
            columns.retain(|column| !is_it(column));
        }
        for replaced in options
            .opt_replace
            .iter()
            .flat_map(|replace| &replace.items)
        {
            let value = self.value(&replaced.expr)?;
            self.value(&ast::Expr::Identifier(replaced.column_name.clone()))?;
            for column in columns
                .iter_mut()
                .filter(|column| same_name(&column.name, &replaced.column_name.value))
            {
                column.value = value.clone();
            }
        }
        let renamed = match &options.opt_rename {
            None => &[][..],
            Some(ast::RenameSelectItem::Single(one)) => std::slice::from_ref(one),
            Some(ast::RenameSelectItem::Multiple(all)) => all,
        };
        for column in &mut columns {
            if let Some(new) = renamed
                .iter()
                .find(|own| same_name(&own.ident.value, &column.name))
            {
                column.name.clone_from(&new.alias.value);
            }
        }
        Ok(columns)
    }

    pub(super) fn item(&mut self, item: &SelectItem) -> Result<Vec<NamedColumn>, Diagnostic> {
        if let SelectItem::UnnamedExpr(expression) = item
            && let Some(columns) = self.for_each_column(expression)?
            && !columns.is_empty()
        {
            return Ok(columns);
        }
        let all = self.scopes.last().map_or(&[][..], |scope| &scope.columns);
        let columns = all.iter().filter(|column| !column.is_generated);
        let is_plain = |options: &ast::WildcardAdditionalOptions| {
            ast::WildcardAdditionalOptions {
                opt_exclude: None,
                opt_replace: None,
                opt_rename: None,
                ..options.clone()
            }
            .to_string()
            .is_empty()
        };
        let found: Vec<NamedColumn> = match item {
            SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => {
                return Ok(vec![NamedColumn::new(
                    None,
                    item_name(item),
                    self.value(expr)?,
                )]);
            }
            SelectItem::Wildcard(options) if is_plain(options) => {
                let all = columns
                    .filter(|column| !column.is_merged)
                    .cloned()
                    .collect();
                self.chosen_columns(all, options)?
            }
            SelectItem::QualifiedWildcard(
                ast::SelectItemQualifiedWildcardKind::ObjectName(name),
                options,
            ) if is_plain(options) => {
                let name = name
                    .0
                    .last()
                    .and_then(|part| part.as_ident())
                    .map_or("", |name| &name.value);
                let is_named = |table: &str| same_name(table, name);
                let own = columns.filter(|column| column.table.as_deref().is_some_and(is_named));
                let own = own.cloned().collect();
                self.chosen_columns(own, options)?
            }
            _ => return Err(self.refuse(&format!("`{item}`"), item)),
        };
        if found.is_empty() {
            return Err(Diagnostic::error(format!("`{item}` stands for no column"))
                .at(&self.place(item))
                .with_hint("check the tables after FROM"));
        }
        Ok(found)
    }
}
