//! The functions of one row.

use std::cmp::Ordering;

use sqlparser::ast;

use super::types::suits;
use super::{Binder, BoundValue, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{Comparison, SqlExpr, SqlFunction};
use crate::sql::Locale;
use crate::sql::parse::{function_name, plain_call, refusal};
use crate::sql::scalar::{Gives, Takes, check_sqlite_call, named_locale, signature};
use crate::value::{
    Affinity, BaseType, ColumnType, Feature, Operator, TypeKind, Value, column_type, iso_text,
};

/// Their results do not follow from the data.
const VOLATILE: [&str; 14] = [
    "random",
    "rand",
    "randomblob",
    "uuid",
    "gen_random_uuid",
    "nextval",
    "setval",
    "currval",
    "clock_timestamp",
    "changes",
    "total_changes",
    "last_insert_rowid",
    "load_extension",
    "set_config",
];

/// The variant of a function that its argument's collation chooses.
fn under_collation<'a>(name: &'a str, own: &ColumnType) -> &'a str {
    let is_utf_8 = own
        .collation
        .as_ref()
        .is_some_and(|collation| collation.name.starts_with("utf8"));
    match (name, named_locale(own)) {
        ("length" | "octet_length", _) if is_utf_8 && own.dialect.has(Feature::ByteLengths) => {
            "utf8_length"
        }
        _ if !own.dialect.has(Feature::Locales) => name,
        ("upper", Some(Locale::C)) => "upper_in_c",
        ("lower", Some(Locale::C)) => "lower_in_c",
        ("upper", Some(Locale::Language)) => "upper_in_language",
        ("lower", Some(Locale::Language)) => "lower_in_language",
        _ => name,
    }
}

impl Binder<'_> {
    /// The call with a cast on each argument whose type the server could not tell from its value.
    pub(super) fn with_types(&self, mut call: String, arguments: &[BoundValue]) -> String {
        if self.query.server.is_some() && arguments.len() < 10 {
            for (position, argument) in arguments.iter().enumerate() {
                let own = match argument.kind() {
                    TypeKind::Boolean => Some("boolean"),
                    TypeKind::Text if argument.literal.is_none() => Some("text"),
                    _ => None,
                };
                if let Some(own) = argument.of.type_spelling.as_deref().or(own) {
                    let collate = argument
                        .of
                        .collation_spelling
                        .as_ref()
                        .map_or(String::new(), |name| format!(" collate {name}"));
                    call = call.replace(
                        &format!("?{}", position + 1),
                        &format!("(?{}::{own}{collate})", position + 1),
                    );
                }
            }
        }
        call
    }

    pub(super) fn named(
        &mut self,
        name: &str,
        arguments: &[&ast::Expr],
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let values: Vec<BoundValue> = arguments
            .iter()
            .map(|argument| self.value(argument))
            .collect::<Result<_, _>>()?;
        self.named_on(name, values, place)
    }

    pub(super) fn named_on(
        &mut self,
        name: &str,
        values: Vec<BoundValue>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let parameters: Vec<String> = (1..=values.len())
            .map(|number| format!("?{number}"))
            .collect();
        self.native(
            name,
            format!("{name}({})", parameters.join(", ")),
            values,
            place,
        )
    }

    /// A function or operator whose meaning is the dialect's.
    pub(super) fn native(
        &mut self,
        mut name: &str,
        call: String,
        mut arguments: Vec<BoundValue>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let what = if name.contains(char::is_alphabetic) {
            format!(
                "the function {}",
                if self.is_constraint {
                    name.into()
                } else {
                    name.to_uppercase()
                }
            )
        } else {
            format!("the operator `{name}`")
        };
        let is_plain_name = !name.contains(char::is_alphabetic)
            || name
                .chars()
                .all(|character| character.is_alphanumeric() || "_. ".contains(character));
        if VOLATILE.contains(&name)
            || name.starts_with("pg_")
            || !is_plain_name
            || !self.has(Feature::LinkedFunctions)
                && self.query.server.is_none()
                && signature(name).is_none()
        {
            if self.is_constraint {
                return Err(Diagnostic::error(format!("only the server knows {what}")));
            }
            return Err(refusal(&what, place));
        }
        if self.has(Feature::LinkedFunctions) {
            check_sqlite_call(&call).map_err(|cause| {
                Diagnostic::error(format!("SQLite refuses {what}: {cause}")).at(place)
            })?;
        }
        let (takes, gives) = signature(name).unwrap_or((Takes::Anything, Gives::Other));
        if self.is_constraint
            && !self.has(Feature::Affinities)
            && let Some(argument) = arguments.iter().find(|argument| !suits(argument, takes))
        {
            let own = &argument.of.column_type.declared;
            return Err(refusal(
                &format!("{what} on a value of the type {own}"),
                place,
            ));
        }
        if takes == Takes::Numbers {
            if let Some(first) = arguments.first() {
                self.note_number(first);
            }
            for argument in &mut arguments {
                if argument.of.column_type.is_single_precision() && name != "abs" {
                    *argument = self.as_double(argument);
                }
            }
        }
        let of = self.result_type(name, gives, &arguments);
        if let (Some(first), None) = (arguments.first(), &self.query.server) {
            name = under_collation(name, &first.of.column_type);
        }
        let call = self.with_types(call, &arguments);
        let expression = |argument: &BoundValue| match name {
            "||" => self.as_text(argument),
            _ => argument.expr.clone(),
        };
        let arguments = Vec::from_iter(arguments.iter().map(expression));
        let result = self.call(SqlFunction::Named(name.into(), call), arguments);
        if self.is_constraint && name == "abs" && of.column_type.kind == TypeKind::Integer {
            return Ok(self.within(result, of.column_type));
        }
        Ok(BoundValue::typed(result, of))
    }

    fn result_type(&self, name: &str, gives: Gives, arguments: &[BoundValue]) -> ValueType {
        let named = |name| ValueType::computed(column_type(name, self.dialect()));
        let of_kind = |kind| ValueType::computed(ColumnType::of_kind(kind));
        let numbers = Vec::from_iter(arguments);
        let are_integers = arguments
            .iter()
            .all(|argument| argument.kind() == TypeKind::Integer);
        match gives {
            Gives::Text => self.derived_text(arguments),
            Gives::Integer | Gives::Number | Gives::SameNumber if self.has(Feature::Affinities) => {
                of_kind(TypeKind::Decimal)
            }
            Gives::Integer => named("integer"),
            Gives::SameNumber if are_integers => ValueType::computed(self.integer_type(&numbers)),
            Gives::SameNumber
                if let [only] = arguments
                    && only.kind() == TypeKind::Float =>
            {
                ValueType::computed(only.of.column_type.clone())
            }
            Gives::Number | Gives::SameNumber if self.meet_as_doubles(&numbers) => {
                named("double precision")
            }
            Gives::Number | Gives::SameNumber => of_kind(TypeKind::Decimal),
            Gives::Truth => of_kind(TypeKind::Boolean),
            Gives::Range => named(name),
            Gives::Other => ValueType::default(),
        }
    }

    /// A text that is made of others has the strongest of their collations.
    fn derived_text(&self, arguments: &[BoundValue]) -> ValueType {
        let mut of = ValueType::computed(ColumnType::of_kind(TypeKind::Text));
        let has_collation = |argument: &&BoundValue| {
            argument.of.column_type.collation.is_some()
                && !argument.of.column_type.is(BaseType::Citext)
        };
        let sources = arguments.iter().filter(has_collation);
        let Some(source) =
            sources.min_by_key(|argument| (!argument.of.is_collated, argument.literal.is_some()))
        else {
            return of;
        };
        of.column_type
            .collation
            .clone_from(&source.of.column_type.collation);
        of.column_type.dialect = self.dialect();
        self.without_collation(ValueType {
            is_collated: source.of.is_collated,
            collation_spelling: source.of.collation_spelling.clone(),
            ..of
        })
    }

    pub(super) fn function(&mut self, call: &ast::Function) -> Result<BoundValue, Diagnostic> {
        let name = function_name(call);
        let place = self.place(call);
        if call.over.is_some() {
            return self.window(call);
        }
        if let Some(aggregate) = self.aggregate(call)? {
            return Ok(aggregate);
        }
        if ["current_date", "current_timestamp", "now"].contains(&name.as_str()) {
            return self.now(&name, &place);
        }
        let arguments = plain_call(call)
            .ok_or_else(|| refusal(&format!("this form of {}", name.to_uppercase()), &place))?;
        let mut values = Vec::new();
        for argument in arguments {
            let ast::FunctionArgExpr::Expr(argument) = argument else {
                return Err(refusal(&format!("`*` in {}", name.to_uppercase()), &place));
            };
            values.push(self.value(argument)?);
        }
        match (name.as_str(), &values[..]) {
            ("coalesce" | "ifnull" | "nvl", [others @ .., _]) => {
                let is_there = |value: &BoundValue| self.is_not_null(value.expr.clone());
                let conditions = others.iter().map(is_there).collect();
                Ok(self.choice(conditions, values))
            }
            ("nullif", [value, other]) => {
                let plain = |value: &BoundValue| {
                    let mut plain = value.clone();
                    plain.of.affinity = value.of.affinity.and(Some(Affinity::None));
                    plain
                };
                let equal =
                    self.compare(&plain(value), Comparison::Equal, &plain(other), &place)?;
                let null = BoundValue::computed(self.null(), TypeKind::Any);
                Ok(self.choice(vec![equal], vec![null, value.clone()]))
            }
            ("if" | "iif", [condition, rest @ ..]) if rest.len() == 2 => {
                Ok(self.choice(vec![condition.expr.clone()], rest.into()))
            }
            ("greatest" | "least" | "min" | "max", [_, ..]) => self.extreme_of(
                if ["max", "greatest"].contains(&name.as_str()) {
                    Ordering::Greater
                } else {
                    Ordering::Less
                },
                values,
                &place,
            ),
            ("date_add" | "date_sub", [moment, interval])
                if !self.has(Feature::LinkedFunctions) =>
            {
                Ok(self.arithmetic(
                    SqlFunction::Arithmetic(if name == "date_add" {
                        Operator::Add
                    } else {
                        Operator::Subtract
                    }),
                    [moment.clone(), interval.clone()],
                ))
            }
            _ => self.named_on(&name, values, &place),
        }
    }

    fn extreme_of(
        &mut self,
        side: Ordering,
        mut values: Vec<BoundValue>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        for value in &values {
            if self.key(value, true, place)? != value.expr && value.literal.is_none() {
                return Err(refusal(
                    "the greatest or least of several values under a collation",
                    place,
                ));
            }
        }
        let of = ValueType {
            affinity: None,
            ..self.unify(&mut values)
        };
        let arguments: Vec<SqlExpr> = values.into_iter().map(|value| value.expr).collect();
        let nulls = arguments
            .iter()
            .map(|argument| self.call(SqlFunction::IsNull, [argument.clone()]))
            .collect();
        let extreme = self.call(SqlFunction::Extreme(side), arguments);
        let skips_nulls = self.has(Feature::ExtremesSkipNulls);
        Ok(BoundValue::typed(
            if skips_nulls {
                extreme
            } else {
                SqlExpr::Case(vec![SqlExpr::Or(nulls), self.null(), extreme])
            },
            of,
        ))
    }

    /// Without a server to ask, it is the time in UTC.
    fn now(&mut self, name: &str, place: &Place) -> Result<BoundValue, Diagnostic> {
        if self.is_constraint {
            return Err(refusal("the current time in a constraint", place));
        }
        let is_date = name == "current_date";
        if self.has(Feature::LinkedFunctions) || self.query.server.is_some() {
            return self.native(
                "now",
                if is_date {
                    "current_date"
                } else {
                    "current_timestamp"
                }
                .into(),
                Vec::new(),
                place,
            );
        }
        let seconds = std::time::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs();
        let kind = if is_date {
            TypeKind::Date
        } else {
            TypeKind::Timestamp
        };
        let now = chrono::DateTime::from_timestamp(seconds as i64, 0).unwrap_or_default();
        let text = iso_text(now.naive_utc(), kind).unwrap_or_default();
        Ok(BoundValue::computed(
            self.constant(Value::Text(text), kind),
            kind,
        ))
    }
}
