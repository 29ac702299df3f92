//! The calls of functions that are more than an entry in the table: those with a syntax or a logic of their own.

use std::cmp::Ordering;

use sqlparser::ast;

use super::{Binder, BoundValue, Digits, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{Comparison, SqlExpr, SqlFunction};
use crate::sql::parse::{function_name, plain_values, refusal};
use crate::value::{Affinity, BaseType, Feature, Operator, TypeKind, Value, iso_text};

/// `upper(c.name)` for `c.name.upper()`.
fn unchained(call: &ast::Function) -> Option<ast::Function> {
    let (name, subject) = call.name.0.split_last()?;
    let subject = Vec::from_iter(subject.iter().filter_map(|part| part.as_ident().cloned()));
    if subject.is_empty() || ["main", "pg_catalog"].contains(&subject[0].value.as_str()) {
        return None;
    }
    let mut plain = call.clone();
    plain.name = ast::ObjectName(vec![name.clone()]);
    if let ast::FunctionArguments::List(list) = &mut plain.args {
        let subject = ast::FunctionArgExpr::Expr(ast::Expr::CompoundIdentifier(subject));
        list.args.insert(0, ast::FunctionArg::Unnamed(subject));
    }
    Some(plain)
}

impl Binder<'_> {
    pub(super) fn function(&mut self, call: &ast::Function) -> Result<BoundValue, Diagnostic> {
        if self.has(Feature::FriendlySyntax)
            && let Some(plain) = unchained(call)
        {
            return self.function(&plain);
        }
        let name = function_name(call);
        let place = self.place(call);
        if call.over.is_some() {
            return self.window(call);
        }
        if let Some(aggregate) = self.aggregate(call)? {
            return Ok(aggregate);
        }
        if let Some(now) = self.now(&name, &place)? {
            return Ok(now);
        }
        let written = plain_values(call)
            .ok_or_else(|| refusal(&format!("this form of {}", name.to_uppercase()), &place))?;
        if let Some(value) = self.on_list(&name, &written, &place)? {
            return Ok(value);
        }
        let mut values = Vec::new();
        for argument in written {
            match argument {
                ast::Expr::Identifier(unit)
                    if values.is_empty()
                        && ["timestampdiff", "timestampadd"].contains(&name.as_str()) =>
                {
                    values.push(self.text_literal(&unit.value))
                }
                ast::Expr::Function(inner)
                    if name == "json_unquote" && function_name(inner) == "json_extract" =>
                {
                    return self.function(&ast::Function {
                        name: ast::ObjectName::from(vec!["json_value".into()]),
                        ..inner.clone()
                    });
                }
                _ => values.push(self.value(argument)?),
            }
        }
        let is_built_in = !self.has(Feature::LinkedFunctions);
        match (name.as_str(), &values[..]) {
            ("coalesce" | "ifnull" | "nvl", [_, ..]) => self.coalesce(values, &place),
            ("round", [number, ..])
                if number.kind() == TypeKind::Float && number.digits() == Digits::Disputed =>
            {
                Err(
                    refusal("ROUND of a number that is made from an ENUM", &place).with_hint(
                        "MySQL and MariaDB round its halves differently; cast the ENUM to SIGNED",
                    ),
                )
            }
            ("float4" | "float8" | "int2" | "int4" | "int8" | "text", [value])
                if self.has(Feature::RichTypes) =>
            {
                self.cast(value.clone(), &name, &place)
            }
            ("nullif", [_, _]) => {
                self.sharing(values, |binder, values| binder.null_if(&values, &place))
            }
            ("if" | "iif", [condition, rest @ ..]) if rest.len() == 2 => {
                self.choice(vec![condition.expr.clone()], rest.into(), &place)
            }
            ("max" | "min", _) if is_built_in => Err(refusal(
                &format!("{} of several values", name.to_uppercase()),
                &place,
            )
            .with_hint("write GREATEST or LEAST")),
            ("greatest" | "max", [_, ..]) => self.extreme_of(Ordering::Greater, values, &place),
            ("least" | "min", [_, ..]) => self.extreme_of(Ordering::Less, values, &place),
            ("grouping" | "grouping_id", [_, ..]) if is_built_in => self.grouping(&values, &place),
            ("generate_series", _) if self.has(Feature::RichTypes) => {
                self.selected_series(values, true, &place)
            }
            ("field", [_, _, ..]) if self.has(Feature::CollatedTexts) => {
                self.sharing(values, |binder, values| {
                    let (mut conditions, mut positions) = (Vec::new(), Vec::new());
                    for (value, position) in values[1..].iter().zip(1_i64..) {
                        conditions.push(binder.compare(
                            &values[0],
                            Comparison::Equal,
                            value,
                            &place,
                        )?);
                        positions.push(binder.number(position.into(), true));
                    }
                    positions.push(binder.number(0.into(), true));
                    binder.choice(conditions, positions, &place)
                })
            }
            ("strcmp", [_, _])
                if self.has(Feature::CollatedTexts)
                    && values.iter().all(|value| value.kind() == TypeKind::Text) =>
            {
                self.sharing(values, |binder, values| {
                    let conditions = [Comparison::Less, Comparison::Equal, Comparison::Greater]
                        .into_iter()
                        .map(|comparison| {
                            binder.compare(&values[0], comparison, &values[1], &place)
                        })
                        .collect::<Result<_, _>>()?;
                    let mut signs =
                        Vec::from([-1_i64, 0, 1].map(|sign| binder.number(sign.into(), true)));
                    signs.push(BoundValue::computed(binder.null(), TypeKind::Any));
                    binder.choice(conditions, signs, &place)
                })
            }
            ("from_unixtime", [seconds, pattern]) if self.has(Feature::DatesAsDigits) => {
                let moment = self.named_on(&name, vec![seconds.clone()], &place)?;
                self.named_on("date_format", vec![moment, pattern.clone()], &place)
            }
            ("timestamp", [moment]) if self.has(Feature::DatesAsDigits) => {
                self.cast(moment.clone(), "datetime", &place)
            }
            // A pattern with a time gives another type.
            ("str_to_date", [_, pattern])
                if self.has(Feature::DatesAsDigits)
                    && pattern.text_literal().is_some_and(|pattern| {
                        ["%H", "%h", "%k", "%l", "%T", "%r"]
                            .iter()
                            .any(|hour| pattern.contains(hour))
                    }) =>
            {
                self.named_on("<str_to_datetime>", values, &place)
            }
            ("timestampadd", [unit, count, moment]) if let Some(unit) = unit.text_literal() => {
                let length = self.interval(count.clone(), unit, &place)?;
                self.arithmetic(
                    SqlFunction::Arithmetic(Operator::Add),
                    [moment.clone(), length],
                    &place,
                )
            }
            ("date_add" | "adddate" | "date_sub" | "subdate", [moment, length]) if is_built_in => {
                let operator = if name.contains("add") {
                    Operator::Add
                } else {
                    Operator::Subtract
                };
                let length = if length.is_interval() || !self.has(Feature::DatesAsDigits) {
                    length.clone()
                } else {
                    self.interval(length.clone(), "day", &place)?
                };
                self.arithmetic(
                    SqlFunction::Arithmetic(operator),
                    [moment.clone(), length],
                    &place,
                )
            }
            ("age", [moment]) if is_built_in && self.query.server.is_none() => {
                let today = self.now("current_date", &place)?;
                self.named_on(
                    "age",
                    today.into_iter().chain([moment.clone()]).collect(),
                    &place,
                )
            }
            // DuckDB gives the seconds as a float.
            ("date_part" | "datepart", [field, source])
                if self.has(Feature::IeeeFloats)
                    && field
                        .text_literal()
                        .is_some_and(|field| field.eq_ignore_ascii_case("epoch")) =>
            {
                self.named_on("epoch", vec![source.clone()], &place)
            }
            _ => self.named_on(&name, values, &place),
        }
    }

    fn null_if(&mut self, values: &[BoundValue], place: &Place) -> Result<BoundValue, Diagnostic> {
        let plain = |value: &BoundValue| {
            let mut plain = value.clone();
            plain.of.affinity = value.of.affinity.and(Some(Affinity::None));
            plain
        };
        let mut second = plain(&values[1]);
        // A function of SQLite takes the first collation, even over a later `COLLATE`.
        let first = &values[0].of;
        if self.has(Feature::ColumnCollations) && (first.affinity.is_some() || first.is_selected) {
            second.of.is_collated = false;
        }
        let equal = self.compare(&plain(&values[0]), Comparison::Equal, &second, place)?;
        let null = BoundValue::computed(self.null(), TypeKind::Any);
        let mut first = self.beside(&values[0], &values[1]);
        if first.text_literal().is_some() && values[1].of.column_type.is(BaseType::Citext) {
            first = BoundValue::typed(first.expr, values[1].of.clone());
        }
        // PostgreSQL gives the text that it has compared, with the collation of both.
        if self.has(Feature::RichTypes)
            && first.kind() == TypeKind::Text
            && !first.of.column_type.is(BaseType::Citext)
            && first.literal.is_none()
            && values[1].kind() == TypeKind::Text
        {
            first = BoundValue::typed(
                first.expr,
                ValueType {
                    origin: first.of.origin,
                    ..self.derived_text(values)
                },
            );
        }
        if first.of.column_type.is(BaseType::Varchar) && values[1].kind() == TypeKind::PaddedText {
            first = self.as_padded(&first, &values[1]);
        }
        if values[1].of.is_collated && !first.of.is_collated {
            first
                .of
                .column_type
                .collation
                .clone_from(&values[1].of.column_type.collation);
            first
                .of
                .collation_spelling
                .clone_from(&values[1].of.collation_spelling);
            first.of.is_collated = true;
        }
        self.choice(vec![equal], vec![null, first], place)
    }

    fn coalesce(
        &mut self,
        mut values: Vec<BoundValue>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let last = values.pop();
        self.sharing(values, |binder, mut values| {
            let conditions = values
                .iter()
                .map(|value| binder.is_not_null(value.expr.clone()))
                .collect();
            values.extend(last);
            binder.choice(conditions, values, place)
        })
    }

    fn extreme_of(
        &mut self,
        side: Ordering,
        values: Vec<BoundValue>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let mut values = Vec::from_iter(values.into_iter().map(|value| self.without_labels(value)));
        let has_text = values.iter().any(|value| value.kind() == TypeKind::Text);
        if self.has(Feature::TextsAsFloats)
            && has_text
            && values
                .iter()
                .any(|value| value.kind() != TypeKind::Text && value.kind() != TypeKind::Any)
        {
            return Err(refusal(
                "the greatest or least of texts and other values",
                place,
            ));
        }
        let of = ValueType {
            affinity: None,
            ..self.unify(&mut values, place)?
        };
        self.sharing(values, |binder, values| {
            let arguments = Vec::from_iter(values.iter().map(|value| value.expr.clone()));
            let mut keys = Vec::new();
            for value in &values {
                let own = if binder.has(Feature::Affinities) {
                    value.clone()
                } else {
                    BoundValue::typed(value.expr.clone(), of.clone())
                };
                keys.push(binder.key(&own, true, place)?);
            }
            let nulls = arguments
                .iter()
                .map(|argument| binder.call(SqlFunction::IsNull, [argument.clone()]))
                .collect();
            let mut extreme = binder.call(SqlFunction::Extreme(side), keys.clone());
            if keys != arguments && !binder.is_constraint {
                // Which of two equal texts it is, engines do not agree.
                if binder.has(Feature::Affinities) || of.column_type.loose_collation().is_some() {
                    return Err(refusal(
                        "the greatest or least of several values under a collation",
                        place,
                    ));
                }
                let mut parts = Vec::new();
                for (key, argument) in keys.into_iter().zip(arguments) {
                    parts.extend([
                        binder.call(
                            SqlFunction::Compare(Comparison::Equal),
                            [key, extreme.clone()],
                        ),
                        argument,
                    ]);
                }
                parts.push(binder.null());
                extreme = SqlExpr::Case(parts);
            } else if keys != arguments {
                return Err(refusal(
                    "the greatest or least of several values under a collation",
                    place,
                ));
            }
            if !binder.has(Feature::ExtremesSkipNulls) {
                extreme = SqlExpr::Case(vec![SqlExpr::Or(nulls), binder.null(), extreme]);
            }
            Ok(BoundValue::typed(extreme, of))
        })
    }

    /// None for another function. Without a server to ask, it is the time in UTC.
    fn now(&mut self, name: &str, place: &Place) -> Result<Option<BoundValue>, Diagnostic> {
        let (kind, call) = match name {
            "current_date" | "curdate" | "utc_date" | "today" => (TypeKind::Date, "current_date"),
            "current_timestamp" | "now" | "utc_timestamp" | "get_current_timestamp" => {
                (TypeKind::Timestamp, "current_timestamp")
            }
            "localtimestamp" => (TypeKind::Timestamp, name),
            _ => return Ok(None),
        };
        if self.is_constraint {
            return Err(refusal("the current time in a constraint", place));
        }
        if self.has(Feature::LinkedFunctions) || self.query.server.is_some() {
            return self.native("now", call.into(), Vec::new(), place).map(Some);
        }
        let seconds = std::time::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs();
        let now = chrono::DateTime::from_timestamp(seconds as i64, 0).unwrap_or_default();
        let text = iso_text(now.naive_utc(), kind).unwrap_or_default();
        Ok(Some(BoundValue::computed(
            self.constant(Value::Text(text), kind),
            kind,
        )))
    }
}
