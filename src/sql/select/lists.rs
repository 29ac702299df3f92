//! Lists that a query spells out and takes apart again. No value is a list, so each use becomes a call on their parts.

use sqlparser::ast;

use super::from::Joined;
use super::{Binder, BoundValue, NamedColumn};
use crate::base::{Diagnostic, Place};
use crate::ir::{Comparison, SqlExpr, SqlFunction};
use crate::sql::parse::{function_name, plain_values, refusal, unnested};
use crate::value::{Feature, TypeKind};

pub(super) enum List<'e> {
    /// A text and its separator.
    Split([&'e ast::Expr; 2]),
    Items(&'e [ast::Expr]),
    /// The bounds, and whether the last is part of it.
    Series(Vec<&'e ast::Expr>, bool),
    /// The aggregate `list` or `array_agg`.
    Collected(&'e ast::Function),
}

impl<'e> List<'e> {
    pub fn of(expression: &'e ast::Expr) -> Option<Self> {
        let call = match unnested(expression) {
            ast::Expr::Array(array) if !array.elem.is_empty() => {
                let is_flat = array.elem.iter().all(|item| Self::of(item).is_none());
                return is_flat.then_some(Self::Items(&array.elem));
            }
            ast::Expr::Function(call) => call,
            _ => return None,
        };
        match function_name(call).as_str() {
            "string_split" | "str_split" | "split" | "string_to_array" => {
                Some(Self::Split(plain_values(call)?.try_into().ok()?))
            }
            "generate_series" => Some(Self::Series(plain_values(call)?, true)),
            "range" => Some(Self::Series(plain_values(call)?, false)),
            "list" | "array_agg" => Some(Self::Collected(call)),
            _ => None,
        }
    }
}

/// The same aggregate under another name, with its arguments changed.
fn renamed(
    call: &ast::Function,
    name: &str,
    change: impl FnOnce(&mut ast::FunctionArgumentList),
) -> ast::Function {
    let mut other = call.clone();
    other.name = ast::ObjectName::from(vec![name.into()]);
    if let ast::FunctionArguments::List(list) = &mut other.args {
        change(list);
    }
    other
}

fn is_distinct(call: &ast::Function) -> bool {
    matches!(&call.args, ast::FunctionArguments::List(list) if list.duplicate_treatment == Some(ast::DuplicateTreatment::Distinct))
}

impl Binder<'_> {
    /// None unless the function takes such a list apart.
    pub(super) fn on_list(
        &mut self,
        name: &str,
        arguments: &[&ast::Expr],
        place: &Place,
    ) -> Result<Option<BoundValue>, Diagnostic> {
        let is_friendly = self.has(Feature::FriendlySyntax);
        let Some(list) = arguments.first().and_then(|first| List::of(first)) else {
            return Ok(None);
        };
        if !is_friendly && !self.has(Feature::RichTypes) {
            return Ok(None);
        }
        let is_length = name == "cardinality"
            || is_friendly && ["len", "length", "array_length"].contains(&name);
        let tests_item = is_friendly
            && ["list_contains", "array_contains", "list_has", "contains"].contains(&name);
        let value = match (list, &arguments[1..]) {
            (list, []) if name == "unnest" => {
                let join = |binder: &mut Self, bounds, includes_stop| {
                    binder.selected_series(bounds, includes_stop, place)
                };
                self.each_item(list, join, place)?.0
            }
            (List::Split(parts), []) if is_length => self.named("<part_count>", &parts, place)?,
            (List::Split([text, separator]), [item]) if tests_item => {
                self.named("<has_part>", &[text, separator, item], place)?
            }
            (List::Collected(call), []) if is_length && !is_distinct(call) => {
                let count = self.function(&renamed(call, "count", |list| {
                    list.args = vec![ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard)];
                    list.clauses.clear();
                }))?;
                // Without rows there is no list.
                let zero = self.integer(0);
                let has_rows = self.call(
                    SqlFunction::Compare(Comparison::Greater),
                    [count.expr.clone(), zero],
                );
                BoundValue::typed(
                    SqlExpr::Case(vec![has_rows, count.expr, self.null()]),
                    count.of,
                )
            }
            (List::Collected(call), [separator]) if name == "array_to_string" => {
                self.joined_items(call, separator, place)?
            }
            _ => return Ok(None),
        };
        Ok(Some(value))
    }

    fn joined_items(
        &mut self,
        call: &ast::Function,
        separator: &ast::Expr,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        // PostgreSQL writes these otherwise than a cast to text does.
        if let ast::FunctionArguments::List(list) = &call.args
            && let [ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(item))] = &list.args[..]
            && matches!(
                self.value(item)?.kind(),
                TypeKind::PaddedText | TypeKind::Boolean
            )
        {
            return Err(refusal("ARRAY_TO_STRING of `char` or truth values", place));
        }
        let separator = ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(separator.clone()));
        let joined = self.function(&renamed(call, "string_agg", |list| {
            list.args.push(separator)
        }))?;
        // The engines differ on a list of nulls alone.
        let list = self.function(call)?;
        let has_list = BoundValue::computed(self.is_not_null(list.expr), TypeKind::Boolean);
        self.named_on("<joined_items>", vec![joined, has_list], place)
    }

    /// `UNNEST` as a table.
    pub(super) fn unnested_table(
        &mut self,
        list: &ast::Expr,
        column: &str,
        with_position: bool,
    ) -> Result<Joined, Diagnostic> {
        let place = self.place(list);
        let list =
            List::of(list).ok_or_else(|| refusal("UNNEST of a stored or computed list", &place))?;
        if with_position && matches!(list, List::Series(..)) {
            return Err(refusal("a series WITH ORDINALITY", &place));
        }
        let mut joined = Joined::default();
        let join = |binder: &mut Self, bounds, includes_stop| {
            let series = binder.series(bounds, includes_stop, &place)?;
            Ok(binder.join(&series, &mut joined.join).swap_remove(0).value)
        };
        let (item, position) = self.each_item(list, join, &place)?;
        joined
            .columns
            .push(NamedColumn::new(None, column.into(), item));
        if with_position {
            joined
                .columns
                .push(NamedColumn::new(None, "ordinality".into(), position));
        }
        Ok(joined)
    }

    /// An item and its position. `join` gives each row the values of a series.
    fn each_item(
        &mut self,
        list: List,
        join: impl FnOnce(&mut Self, Vec<BoundValue>, bool) -> Result<BoundValue, Diagnostic>,
        place: &Place,
    ) -> Result<(BoundValue, BoundValue), Diagnostic> {
        let one = self.number(1.into(), true);
        match list {
            List::Split([text, separator]) => {
                let mut arguments = vec![self.value(text)?, self.value(separator)?];
                let count = self.named_on("<part_count>", arguments.clone(), place)?;
                let position = join(self, vec![one, count], true)?;
                arguments.push(position.clone());
                Ok((self.named_on("<part>", arguments, place)?, position))
            }
            List::Items(items) => {
                let count = self.number((items.len() as i64).into(), true);
                let position = join(self, vec![one, count], true)?;
                let (mut conditions, mut values) = (Vec::new(), Vec::new());
                for (item, number) in items.iter().zip(1..) {
                    let sides = [position.expr.clone(), self.integer(number)];
                    conditions.push(self.call(SqlFunction::Compare(Comparison::Equal), sides));
                    values.push(self.value(item)?);
                }
                conditions.pop();
                Ok((self.choice(conditions, values, place)?, position))
            }
            List::Series(bounds, includes_stop) => {
                let bounds = bounds.into_iter().map(|bound| self.value(bound));
                let bounds = bounds.collect::<Result<_, _>>()?;
                let value = join(self, bounds, includes_stop)?;
                Ok((value.clone(), value))
            }
            List::Collected(_) => Err(refusal("UNNEST of an aggregate", place)),
        }
    }
}
