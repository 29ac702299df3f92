//! `generate_series` and `range`.

use sqlparser::ast;

use super::{Binder, BoundQuery, BoundValue, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{Join, SqlPlan};
use crate::sql::parse::refusal;
use crate::value::{Feature, TypeKind};

impl Binder<'_> {
    pub(super) fn table_function(
        &mut self,
        name: &ast::ObjectName,
        arguments: &[ast::FunctionArg],
        alias: Option<&ast::TableAlias>,
    ) -> Result<BoundQuery, Diagnostic> {
        let (place, name) = (
            self.place(name),
            name.to_string().to_lowercase().replace("pg_catalog.", ""),
        );
        if name != "generate_series" && !(name == "range" && self.has(Feature::FriendlySyntax)) {
            return Err(refusal(
                &format!("the table function {}", name.to_uppercase()),
                &place,
            ));
        }
        let mut bounds = Vec::new();
        for argument in arguments {
            let ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(argument)) = argument else {
                return Err(refusal("this form of a series", &place));
            };
            bounds.push(self.value(argument)?);
        }
        let mut series = self.series(bounds, name != "range", &place)?;
        series.columns[0].0 = match alias {
            Some(alias) if self.has(Feature::RichTypes) => alias.name.value.clone(),
            _ if self.has(Feature::Affinities) => "value".into(),
            _ => name,
        };
        Ok(series)
    }

    /// Among the selected values, it gives a row for each of its own.
    pub(super) fn selected_series(
        &mut self,
        bounds: Vec<BoundValue>,
        includes_stop: bool,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let series = self.series(bounds, includes_stop, place)?;
        let mut join = Join::default();
        let value = self.join(&series, &mut join).swap_remove(0).value;
        let scope = self.scope();
        if scope.aggregates.is_none() || scope.has_group_by || scope.series.replace(join).is_some()
        {
            return Err(refusal("GENERATE_SERIES or UNNEST in this place", place)
                .with_hint("put it in FROM"));
        }
        Ok(value)
    }

    pub(super) fn series(
        &mut self,
        mut bounds: Vec<BoundValue>,
        includes_stop: bool,
        place: &Place,
    ) -> Result<BoundQuery, Diagnostic> {
        if bounds.len() == 1 && self.has(Feature::FriendlySyntax) {
            bounds.insert(0, self.number(0.into(), true));
        }
        if bounds.len() == 2 {
            bounds.push(self.number(1.into(), true));
        }
        let [start, stop, step] = <[BoundValue; 3]>::try_from(bounds)
            .map_err(|_| refusal("this form of a series", place))?;
        let mut bounds = [start, stop, step];
        let kinds = [0, 1].map(|end| self.apparent_kind(&bounds[end]));
        let of = if bounds[2].is_interval() || kinds.iter().any(|kind| kind.is_temporal()) {
            // PostgreSQL takes a date for midnight in its zone.
            let has_zone = kinds.contains(&TypeKind::Instant)
                || self.has(Feature::DatesWiden)
                    && bounds
                        .iter()
                        .all(|bound| bound.kind() != TypeKind::Timestamp);
            if has_zone
                && self
                    .catalog
                    .database
                    .relations
                    .iter()
                    .flat_map(|relation| &relation.types)
                    .any(|own| own.has_local_zone)
            {
                return Err(refusal("a series of instants, outside UTC,", place)
                    .with_hint("cast its bounds to timestamp"));
            }
            let name = if has_zone { "timestamptz" } else { "timestamp" };
            for (bound, name) in bounds.iter_mut().zip([name, name, "interval"]) {
                *bound = self.cast(bound.clone(), name, place)?;
            }
            ValueType::computed(bounds[0].of.column_type.clone())
        } else {
            ValueType {
                origin: None,
                ..self.unify(&mut bounds, place)?
            }
        };
        let plan = self.query.add_plan(SqlPlan::Series {
            bounds: bounds.map(|bound| bound.expr),
            includes_stop,
        });
        Ok(BoundQuery {
            plan,
            columns: vec![(String::new(), of)],
            order: Vec::new(),
        })
    }
}
