//! Finds who computes a function or an operator: an entry of the table, SQLite, or the server.

use itertools::Itertools;
use sqlparser::ast;

use super::types::collation_strength;
use super::{Binder, BoundValue, Digits, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{BuiltInCall, SqlExpr, SqlFunction};
use crate::sql::parse::refusal;
use crate::sql::scalar::{Function, Gives, check_sqlite_call, function_at, functions_named};
use crate::value::{
    BaseType, Collation, ColumnType, Feature, TypeKind, Value, column_type, folds_ascii_plainly,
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

/// Puts a text in the place of each `?1`, `?2` and so on. A question mark without a number is an operator.
fn with_arguments(call: &str, mut argument: impl FnMut(usize) -> String) -> String {
    let mut parts = call.split('?');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let rest = part.trim_start_matches(|own: char| own.is_ascii_digit());
        text += &part[..part.len() - rest.len()]
            .parse::<usize>()
            .map_or("?".into(), |number| argument(number - 1));
        text += rest;
    }
    text
}

/// None for a literal text and for null, which take any type.
pub(super) fn type_for_server(value: &BoundValue) -> Option<&str> {
    let own = &value.of.column_type;
    let is_long = value
        .literal
        .as_ref()
        .is_some_and(|literal| literal.to_plain().parse::<i32>().is_err());
    let by_kind = match own.kind {
        TypeKind::Integer if !is_long => "integer",
        TypeKind::Integer => "bigint",
        TypeKind::Decimal => "numeric",
        TypeKind::Float => "float8",
        TypeKind::Boolean => "boolean",
        TypeKind::Text if value.literal.is_none() => "text",
        TypeKind::Date => "date",
        TypeKind::Timestamp => "timestamp",
        TypeKind::Blob => "bytea",
        _ => "",
    };
    [
        value.of.type_spelling.as_deref().unwrap_or_default(),
        own.declared.spelling(),
        by_kind,
    ]
    .into_iter()
    .find(|name| !name.is_empty())
}

fn unknown_collation() -> Collation {
    Collation {
        name: "of a computed text".into(),
        is_loose: true,
        named_charset: None,
    }
}

/// As a message names it.
pub(super) fn type_name(value: &BoundValue) -> String {
    match value.of.column_type.declared.spelling() {
        "" if value.kind() == TypeKind::Any => "untyped".into(),
        "" if value.kind() == TypeKind::Opaque => "list or struct".into(),
        "" => format!("{:?}", value.kind()).to_lowercase(),
        spelling => spelling.into(),
    }
}

impl Binder<'_> {
    /// The call with a cast on each argument, since the server could not tell its type from its value.
    pub(super) fn with_types(&self, call: String, arguments: &[BoundValue]) -> String {
        if self.query.server.is_none() {
            return call;
        }
        with_arguments(&call, |position| {
            let argument = &arguments[position];
            let cast = type_for_server(argument).map_or(String::new(), |own| format!("::{own}"));
            let collate = argument
                .of
                .collation_spelling
                .as_ref()
                .map_or(String::new(), |name| format!(" collate {name}"));
            format!("(?{}{cast}{collate})", position + 1)
        })
    }

    pub(super) fn named(
        &mut self,
        name: &str,
        arguments: &[&ast::Expr],
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let values = arguments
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
        let parameters = (1..=values.len())
            .map(|number| format!("?{number}"))
            .join(", ");
        let call = if name.starts_with('<') {
            String::new()
        } else {
            format!("{name}({parameters})")
        };
        self.native(name, call, values, place)
    }

    /// A function or operator whose meaning is the dialect's. `call` is empty for one that no database has.
    pub(super) fn native(
        &mut self,
        name: &str,
        call: String,
        arguments: Vec<BoundValue>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let what = match name.trim_matches(['<', '>']) {
            word if !word.contains(char::is_alphabetic) => format!("the operator `{name}`"),
            word if self.is_constraint => format!("the function {word}"),
            word => format!("the function {}", word.to_uppercase()),
        };
        let is_plain_name = call.is_empty()
            || !name.contains(char::is_alphabetic)
            || name
                .chars()
                .all(|own| own.is_alphanumeric() || "_. ".contains(own));
        if !VOLATILE.contains(&name) && !name.starts_with("pg_") && is_plain_name {
            if self.has(Feature::LinkedFunctions) && !call.is_empty() {
                return self.in_sqlite(name, call, arguments).map_err(|cause| {
                    Diagnostic::error(format!("SQLite refuses {what}: {cause}")).at(place)
                });
            }
            let is_single = arguments
                .first()
                .is_some_and(|first| first.of.column_type.is_single_precision());
            if let Some((function, arguments, of)) =
                self.built_in(name, &call, &arguments, false, place)
            {
                let stays_single = is_single
                    && self.has(Feature::IeeeFloats)
                    && matches!(&function, SqlFunction::BuiltIn(call) if function_at(call.entry).gives == Gives::Rounded);
                let result = self.call(
                    function,
                    Vec::from_iter(arguments.into_iter().map(|argument| argument.expr)),
                );
                if stays_single {
                    return Ok(self.within(result, self.cast_target("real")));
                }
                if self.is_constraint && name == "abs" && of.column_type.kind == TypeKind::Integer {
                    return Ok(self.within(result, of.column_type));
                }
                return Ok(BoundValue::typed(result, of));
            }
            if self.query.server.is_some() && !call.is_empty() {
                return self
                    .on_server(name, call, arguments)
                    .map_err(|error| error.at(place));
            }
        }
        if functions_named(name, self.dialect()).next().is_some() {
            return Err(refusal(
                &format!("{what} on ({})", arguments.iter().map(type_name).join(", ")),
                place,
            ));
        }
        Err(if self.is_constraint {
            Diagnostic::error(format!("only the server knows {what}"))
        } else {
            refusal(&what, place)
        })
    }

    fn in_sqlite(
        &mut self,
        name: &str,
        mut call: String,
        arguments: Vec<BoundValue>,
    ) -> Result<BoundValue, String> {
        check_sqlite_call(&call)?;
        let mut of = ValueType::default();
        match name {
            "||" | "upper" | "lower" | "substr" | "substring" | "trim" | "ltrim" | "rtrim"
            | "replace" => of = self.derived_text(&arguments),
            "abs" | "round" | "%" | "floor" | "ceil" | "sqrt" | "power" => {
                if let Some(first) = arguments.first() {
                    self.note_number(first);
                }
                of.column_type.kind = TypeKind::Decimal;
            }
            _ => {}
        }
        // JSON is told from a text only within one statement, so the inner calls become part of this one.
        let is_json = |name: &str| name.starts_with("json") || name.starts_with("->");
        let mut parts = Vec::new();
        call = with_arguments(&call, |position| {
            let mut expr = &arguments[position].expr;
            if let SqlExpr::Constant(number) = expr {
                expr = &self.query.constants[*number];
            }
            let first = parts.len();
            match expr {
                SqlExpr::Call(SqlFunction::Named(inner, own), operands)
                    if is_json(name) && is_json(inner) =>
                {
                    parts.extend(operands.iter().cloned());
                    format!(
                        "({})",
                        with_arguments(own, |position| format!("?{}", first + position + 1))
                    )
                }
                _ => {
                    parts.push(arguments[position].expr.clone());
                    format!("?{}", first + 1)
                }
            }
        });
        Ok(BoundValue::typed(
            self.call(SqlFunction::Named(name.into(), call), parts),
            of,
        ))
    }

    fn on_server(
        &mut self,
        name: &str,
        call: String,
        arguments: Vec<BoundValue>,
    ) -> Result<BoundValue, Diagnostic> {
        if arguments
            .iter()
            .any(|argument| type_for_server(argument) == Some("bpchar"))
        {
            return Err(
                Diagnostic::error("the padding of a computed `char` is not supported")
                    .with_hint("cast it to text"),
            );
        }
        let call = self.with_types(call, &arguments);
        let sample = with_arguments(&call, |position| {
            arguments[position]
                .text_literal()
                .map_or("null".into(), |text| {
                    format!("'{}'", text.replace('\'', "''"))
                })
        });
        let spelling = self
            .query
            .server
            .as_ref()
            .map_or(Ok(String::new()), |server| server.type_of(&sample))?;
        let own = self.type_named(&spelling);
        let of = if own.kind == TypeKind::Text && !own.is(BaseType::Citext) {
            self.derived_text(&arguments)
        } else {
            ValueType {
                type_spelling: Some(spelling),
                ..ValueType::computed(own)
            }
        };
        // Its text shows all the digits of a decimal.
        if arguments
            .iter()
            .any(|argument| argument.digits() == Digits::Unknown)
            && !of.column_type.kind.is_numeric()
            && !["to_char", "round"].contains(&name)
            && of.column_type.kind != TypeKind::Boolean
        {
            return Err(
                Diagnostic::error("the digits of a quotient as a text are not supported")
                    .with_hint("round it first"),
            );
        }
        let parts = Vec::from_iter(arguments.into_iter().map(|argument| argument.expr));
        Ok(BoundValue::typed(
            self.call(SqlFunction::Named(name.into(), call), parts),
            of,
        ))
    }

    /// The first entry that suits the arguments, with the arguments as it takes them, and the type of its result.
    pub(super) fn built_in(
        &mut self,
        name: &str,
        call: &str,
        given: &[BoundValue],
        is_aggregate: bool,
        place: &Place,
    ) -> Option<(SqlFunction, Vec<BoundValue>, ValueType)> {
        let texts = self.derived_text(given).column_type;
        let collation = texts
            .collation
            .as_ref()
            .map_or("", |collation| &collation.name);
        let loose = given
            .iter()
            .find_map(|value| value.of.column_type.loose_collation());
        let can_search = loose.is_none()
            || self.has(Feature::CollatedTexts)
                && (texts.loose_collation().is_none() || folds_ascii_plainly(collation))
            || matches!(name, "upper" | "lower" | "~" | "~*");
        for (entry, function) in functions_named(name, self.dialect()) {
            let Some(parameters) = function.parameters(given.len()).filter(|_| {
                function.is_aggregate == is_aggregate && (can_search || !function.is_collated)
            }) else {
                continue;
            };
            let parameters = Vec::from_iter(parameters);
            if !given
                .iter()
                .zip(&parameters)
                .all(|(value, &takes)| self.suits(value, takes))
            {
                continue;
            }
            let converted = given
                .iter()
                .zip(parameters)
                .map(|(value, takes)| self.argument(value, takes, function.gives, place));
            let arguments = converted.collect::<Result<Vec<_>, _>>().ok()?;
            if function.is_collated {
                self.note_locale(collation);
            }
            let of = self.result_type(name, function, &arguments);
            let call = self.with_types(call.into(), &arguments);
            return Some((
                SqlFunction::BuiltIn(Box::new(BuiltInCall {
                    entry,
                    name: name.into(),
                    call,
                    collation: collation.into(),
                })),
                arguments,
                of,
            ));
        }
        None
    }

    /// The result may hang on the locale of texts under this collation.
    pub(super) fn note_locale(&mut self, collation: &str) {
        if self.has(Feature::Locales) && self.query.server.is_none() {
            self.query.locale_count = self
                .query
                .locale_count
                .max(self.query.locales_of(collation).len());
        }
    }

    fn result_type(&self, name: &str, function: &Function, arguments: &[BoundValue]) -> ValueType {
        let named = |name| ValueType::computed(column_type(name, self.dialect()));
        let decimal = |digits| ValueType {
            digits,
            ..ValueType::computed(ColumnType::of_kind(TypeKind::Decimal))
        };
        let same = |value: &BoundValue| ValueType {
            origin: None,
            affinity: None,
            ..value.of.clone()
        };
        let all = Vec::from_iter(arguments);
        match function.gives {
            // MySQL and MariaDB differ on the collation of a text from JSON.
            Gives::Text if name == "json_value" || name == "json_extract" => {
                ValueType::computed(ColumnType {
                    collation: Some(unknown_collation()),
                    ..self.plain_text()
                })
            }
            Gives::Text => self.derived_text(arguments),
            Gives::Integer if name == "yearweek" && self.has(Feature::TextsAsFloats) => ValueType {
                digits: Digits::Disputed,
                ..named("integer")
            },
            Gives::Integer => named(if name == "div" { "bigint" } else { "integer" }),
            Gives::Double => named("double precision"),
            Gives::Truth => ValueType::computed(ColumnType::of_kind(TypeKind::Boolean)),
            Gives::Quotient => decimal(Digits::Unknown),
            Gives::SameNumber
                if all
                    .iter()
                    .all(|value| matches!(value.kind(), TypeKind::Integer | TypeKind::Boolean)) =>
            {
                ValueType::computed(self.integer_type(&all))
            }
            Gives::Rounded
                if arguments[0].kind() == TypeKind::Float
                    && arguments.len() == 2
                    && self.has(Feature::TextsAsFloats) =>
            {
                let digits = match &arguments[1].literal {
                    Some(Value::Number(digits)) if let Some(digits @ 0..=15) = digits.as_i64() => {
                        Digits::Fixed(digits)
                    }
                    _ => Digits::Unknown,
                };
                ValueType {
                    digits,
                    ..same(&arguments[0])
                }
            }
            Gives::SameNumber | Gives::Rounded if arguments[0].kind() == TypeKind::Float => {
                same(&arguments[0])
            }
            Gives::SameNumber => decimal(self.widest_digits(&all)),
            Gives::Rounded => {
                let wanted = match arguments.get(1).map(|digits| &digits.literal) {
                    None => Some(0),
                    Some(Some(Value::Number(digits))) => {
                        digits.as_i64().map(|digits| digits.max(0))
                    }
                    Some(_) => None,
                };
                match (arguments[0].kind(), arguments[0].digits(), wanted) {
                    _ if !self.has(Feature::FixedScales) => decimal(Digits::Own),
                    (TypeKind::Integer, ..)
                        if !self.has(Feature::IeeeFloats)
                            || !["floor", "ceil", "ceiling"].contains(&name) =>
                    {
                        same(&arguments[0])
                    }
                    (TypeKind::Integer, ..) | (_, Digits::OfFloat, _) => decimal(Digits::OfFloat),
                    (_, Digits::Fixed(own), Some(wanted)) if self.has(Feature::IeeeFloats) => {
                        decimal(Digits::Fixed(wanted.min(own)))
                    }
                    (_, Digits::Own, _) if self.has(Feature::IeeeFloats) => decimal(Digits::Own),
                    (.., Some(wanted)) if !self.has(Feature::IeeeFloats) => {
                        decimal(Digits::Fixed(wanted))
                    }
                    _ => decimal(Digits::Unknown),
                }
            }
            Gives::Same(position) => ValueType {
                origin: arguments[position].of.origin,
                ..same(&arguments[position])
            },
            Gives::Widened(position)
                if matches!(
                    arguments[position].kind(),
                    TypeKind::Timestamp | TypeKind::Instant
                ) =>
            {
                same(&arguments[position])
            }
            Gives::Widened(_) => named("timestamp"),
            Gives::Type("text") => ValueType::computed(self.plain_text()),
            Gives::Type(name) => named(name),
            Gives::Namesake => named(name),
        }
    }

    /// A text that is made of others has the strongest of their collations.
    pub(super) fn derived_text(&self, arguments: &[BoundValue]) -> ValueType {
        let mut of = ValueType::computed(self.plain_text());
        let strength = |argument: &BoundValue| {
            let own = &argument.of.column_type;
            let collation = own
                .collation
                .as_ref()
                .filter(|_| !own.is(BaseType::Citext))?;
            Some(collation_strength(argument, collation))
        };
        let Some(source) = arguments
            .iter()
            .rev()
            .filter(|argument| strength(argument).is_some())
            .max_by_key(|argument| strength(argument))
        else {
            return of;
        };
        of.column_type
            .collation
            .clone_from(&source.of.column_type.collation);
        // What MySQL makes of two collations that are equally strong is not known here.
        let is_rival = |other: &BoundValue| {
            strength(other) == strength(source)
                && other.of.column_type.collation.as_ref().map(|own| &own.name)
                    != source
                        .of
                        .column_type
                        .collation
                        .as_ref()
                        .map(|own| &own.name)
        };
        if self.has(Feature::CollatedTexts) && arguments.iter().any(is_rival) {
            of.column_type.collation = Some(unknown_collation());
        }
        of.column_type.dialect = self.dialect();
        self.without_collation(ValueType {
            is_collated: source.of.is_collated,
            collation_spelling: source.of.collation_spelling.clone(),
            ..of
        })
    }
}
