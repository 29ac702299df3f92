//! Applies the functions of one query, by the rules of its dialect.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use hashbrown::HashMap;

use super::cast::cast;
use super::keys::CollationKeys;
use super::library::{division_by_zero, median, standard_function, variance};
use super::moments::{moment_arithmetic, parse_interval};
use super::sqlite::LinkedSqlite;
use super::{Scalar, ScalarClass};
use crate::ir::{
    BaseType, CollationKey, ColumnType, Diagnostic, Like, LikeCase, Number, Operator, Relation,
    Setting, SqlDialect, SqlExpr, SqlFunction, SqlQuery, SqlServer, TypeKind, Value, message,
};
use crate::syntax::sql::evaluate::is_portable_regex;
use crate::syntax::sql::types::column_type;
use crate::syntax::storage::parse_as;
use crate::syntax::temporal::has_offset;

/// A pattern for `LIKE`, with its escape character.
type WrittenPattern<'a> = (Scalar<'a>, Option<char>, LikeCase);

pub(crate) struct Calculator<'a> {
    query: &'a SqlQuery,
    server: Option<&'a dyn SqlServer>,
    /// Whether the server's time zone bears on what a function makes of an instant.
    has_local_zone: bool,
    sqlite: LinkedSqlite,
    keys: CollationKeys,
    patterns: RefCell<HashMap<WrittenPattern<'a>, Option<Like>>>,
    regexes: RefCell<HashMap<String, Option<regex::Regex>>>,
    from_server: RefCell<HashMap<String, Scalar<'a>>>,
}

/// The number that SQLite makes of a text which spells one.
fn spelled_number<'a>(text: &str) -> Option<Scalar<'a>> {
    let digits = Some(text.trim_ascii()).filter(|digits| {
        digits
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte))
    })?;
    digits
        .parse()
        .map(Scalar::Integer)
        .ok()
        .or_else(|| digits.parse().map(Scalar::Float).ok())
}

fn has_float(left: &Scalar, right: &Scalar) -> bool {
    matches!(left, Scalar::Float(_)) || matches!(right, Scalar::Float(_))
}

impl<'a> Calculator<'a> {
    pub fn new(query: &'a SqlQuery, relations: &[Relation]) -> Self {
        let has_local_zone = relations
            .iter()
            .flat_map(|relation| &relation.types)
            .any(|own| own.has_local_zone);
        Self {
            query,
            server: query.server.as_deref(),
            has_local_zone,
            sqlite: LinkedSqlite::default(),
            keys: CollationKeys::default(),
            patterns: RefCell::default(),
            regexes: RefCell::default(),
            from_server: RefCell::default(),
        }
    }

    /// What only the server can compute then fails.
    pub fn without_server(self) -> Self {
        Self {
            server: None,
            ..self
        }
    }

    /// The values of the query's constants.
    pub fn constants(&self) -> Vec<Scalar<'a>> {
        let mut values: Vec<Scalar> = Vec::new();
        for constant in &self.query.constants {
            let argument = |part: &SqlExpr| match part {
                &SqlExpr::Constant(number) => values[number].clone(),
                _ => unreachable!("a constant is made of earlier ones"),
            };
            values.push(match constant {
                SqlExpr::Literal(value, kind) => Scalar::of_value(value, *kind),
                SqlExpr::Call(function, parts) => {
                    self.apply(function, &Vec::from_iter(parts.iter().map(argument)))
                }
                other => argument(other),
            });
        }
        values
    }

    pub fn division_by_zero_is_null(&self) -> bool {
        division_by_zero(self.dialect()).is_null()
    }

    /// Whether a comparison goes by the order of these different classes alone.
    pub fn sorts_apart(&self, left: ScalarClass, right: ScalarClass) -> bool {
        let fails = left.min(right) == ScalarClass::Number
            && matches!(left.max(right), ScalarClass::Moment | ScalarClass::Interval);
        !fails && !self.converts(left, right)
    }

    pub fn dialect(&self) -> SqlDialect {
        self.query.dialect
    }

    fn is_sqlite(&self) -> bool {
        self.query.dialect == SqlDialect::Sqlite
    }

    /// A text gets its rank from the server only after it has been met. True if some have just got
    /// theirs, so that what was computed with them must be computed again.
    pub fn fetch_ranks(&self) -> Result<bool, Diagnostic> {
        self.keys.fetch_ranks(self.query)
    }

    pub fn casts_to_number(&self, target: usize) -> bool {
        matches!(
            self.query.types[target].kind,
            TypeKind::Integer | TypeKind::Decimal | TypeKind::Float
        )
    }

    /// Whether some arguments could make it fail. SQLite's functions give null instead.
    pub fn may_fail(&self, function: &SqlFunction) -> bool {
        !self.is_sqlite()
            && !matches!(
                function,
                SqlFunction::ToExact
                    | SqlFunction::JoinTexts
                    | SqlFunction::Variance { .. }
                    | SqlFunction::Median
                    | SqlFunction::Key(CollationKey::Ranked(_))
            )
    }

    /// Whether a comparison converts a value of one class to the other.
    pub fn converts(&self, left: ScalarClass, right: ScalarClass) -> bool {
        match (left.min(right), left.max(right)) {
            (ScalarClass::Moment | ScalarClass::Interval, ScalarClass::Text) => true,
            (ScalarClass::Number, ScalarClass::Text) => {
                matches!(self.dialect(), SqlDialect::Postgres | SqlDialect::MySql)
            }
            _ => false,
        }
    }

    /// The order of two values that are not null. The error is a `Failure`.
    #[inline]
    pub fn compare(&self, left: &Scalar<'a>, right: &Scalar<'a>) -> Result<Ordering, Scalar<'a>> {
        if left.class() == right.class() {
            return Ok(left.order(right));
        }
        if left.class() > right.class() {
            return self.compare(right, left).map(Ordering::reverse);
        }
        let converted = match left {
            _ if left.is_number()
                && matches!(right.class(), ScalarClass::Moment | ScalarClass::Interval) =>
            {
                None
            }
            _ if !self.converts(left.class(), right.class()) => return Ok(left.order(right)),
            // MySQL's stand-in for a missing date comes before all others.
            Scalar::Moment(..)
                if right
                    .as_text()
                    .is_some_and(|text| text.starts_with("0000-00-00")) =>
            {
                return Ok(Ordering::Greater);
            }
            Scalar::Moment(..) => right
                .to_moment()
                .map(|(moment, kind)| Scalar::Moment(moment, kind)),
            Scalar::Interval(..) => right.as_text().and_then(parse_interval),
            _ if self.dialect() == SqlDialect::MySql => {
                Some(self.sqlite.call("?1 + 0.0", std::slice::from_ref(right)))
            }
            _ => right
                .as_text()
                .and_then(|text| text.trim().parse::<Number>().ok())
                .map(|number| Scalar::of_decimal(&number.decimal())),
        };
        converted.map(|right| left.order(&right)).ok_or_else(|| {
            self.misfit(&format!(
                "{} cannot be compared with {}",
                right.shown(),
                left.shown()
            ))
        })
    }

    fn misfit(&self, cause: &str) -> Scalar<'a> {
        Scalar::Failure(Rc::new(Diagnostic::error(cause).with_hint(message![
            "mend the value or, if it stands for a missing one, name it with ",
            Setting::NullMarkers
        ])))
    }

    /// Whether a value that is not null counts as true. The error is a `Failure`.
    pub fn is_true(&self, value: &Scalar<'a>) -> Result<bool, Scalar<'a>> {
        match self.dialect() {
            _ if value.is_number() => Ok(value.sign().is_ne()),
            SqlDialect::Sqlite | SqlDialect::MySql => Ok(self
                .sqlite
                .call("not ?1", std::slice::from_ref(value))
                .sign()
                .is_eq()),
            _ => cast(value, &ColumnType::of_kind(TypeKind::Boolean))
                .map(|truth| truth.sign().is_ne())
                .ok_or_else(|| self.misfit(&format!("{} is no truth value", value.shown()))),
        }
    }

    /// What a value that is not null adds to a sum.
    pub fn summand(&self, value: &Scalar<'a>) -> Scalar<'a> {
        match self.dialect() {
            _ if value.is_number() || value.is_null() || value.class() == ScalarClass::Failure => {
                value.clone()
            }
            SqlDialect::Sqlite | SqlDialect::MySql => {
                self.sqlite.call("sum(?1)", std::slice::from_ref(value))
            }
            _ => self.misfit(&format!("SUM meets {}, which is no number", value.shown())),
        }
    }

    #[inline]
    pub fn apply(&self, function: &SqlFunction, arguments: &[Scalar<'a>]) -> Scalar<'a> {
        if let Some(failure) = arguments
            .iter()
            .find(|argument| matches!(argument, Scalar::Failure(_)))
        {
            return failure.clone();
        }
        let present = || arguments.iter().filter(|argument| !argument.is_null());
        match (function, arguments) {
            (SqlFunction::IsNull, _) => Scalar::truth(arguments[0].is_null()),
            (SqlFunction::Named(name, call), _) => self.named(name, call, arguments),
            (SqlFunction::Extreme(side), _) => present()
                .reduce(|best, next| {
                    if next.order(best) == *side {
                        next
                    } else {
                        best
                    }
                })
                .cloned()
                .unwrap_or(Scalar::Null),
            (SqlFunction::JoinTexts, _) => self.join_texts(arguments),
            (SqlFunction::Variance { .. } | SqlFunction::Median, _)
                if let Some(text) = present().find(|value| !value.is_number()) =>
            {
                self.misfit(&format!("{} is no number", text.shown()))
            }
            (SqlFunction::Variance { is_sample }, _) => {
                variance(&present().collect::<Vec<_>>(), *is_sample).unwrap_or(Scalar::Null)
            }
            (SqlFunction::Median, _) => median(present().collect()).unwrap_or(Scalar::Null),
            _ if arguments.iter().any(Scalar::is_null) => Scalar::Null,
            (SqlFunction::Arithmetic(operator), [left, right]) => {
                self.arithmetic(left, *operator, right)
            }
            (SqlFunction::Average, [_, count]) if count.sign().is_eq() => Scalar::Null,
            (SqlFunction::Average, [sum, count]) => self.divide(sum, &count.to_exact()),
            (SqlFunction::Divide, [left, right]) => self.divide(left, right),
            (SqlFunction::Compare(comparison), [left, right]) => {
                self.compare(left, right).map_or_else(
                    |failure| failure,
                    |order| Scalar::truth(comparison.accepts(order)),
                )
            }
            (SqlFunction::Not, [value]) => self
                .is_true(value)
                .map_or_else(|failure| failure, |truth| Scalar::truth(!truth)),
            (SqlFunction::ToExact, [value]) => {
                if let Scalar::Integer(_) = value {
                    value.to_exact()
                } else {
                    value.clone()
                }
            }
            (SqlFunction::ToFloat, [value]) if value.is_number() => Scalar::Float(value.to_float()),
            (SqlFunction::ToFloat, _) => self.sqlite.call("cast(?1 as real)", arguments),
            (SqlFunction::Like(case), _) => self.like(arguments, *case),
            (SqlFunction::Affinity { is_numeric: true }, [value]) => value
                .as_text()
                .and_then(spelled_number)
                .unwrap_or_else(|| value.clone()),
            (SqlFunction::Affinity { .. }, [value]) => {
                if value.is_number() {
                    self.text_of(value)
                } else {
                    value.clone()
                }
            }
            (SqlFunction::Key(CollationKey::Ranked(_)), _) if self.server.is_none() => {
                Scalar::failure("only the server knows this collation")
            }
            (SqlFunction::Key(key), [value]) => self.keys.key(key, value, self.query),
            (SqlFunction::Cast(_, call), _) if self.is_sqlite() => {
                self.sqlite.call(call, arguments)
            }
            (SqlFunction::Cast(target, call), [value]) => {
                let target = &self.query.types[*target];
                let needs_zone = self.needs_zone(arguments)
                    || self.has_local_zone
                        && target.kind == TypeKind::Instant
                        && !value.as_text().is_some_and(has_offset);
                cast(value, target)
                    .filter(|_| !needs_zone)
                    .unwrap_or_else(|| self.ask_server(call, arguments))
            }
            _ => Scalar::failure("a function has the wrong number of arguments"),
        }
    }

    fn needs_zone(&self, arguments: &[Scalar]) -> bool {
        self.has_local_zone
            && arguments
                .iter()
                .any(|argument| matches!(argument, Scalar::Moment(_, TypeKind::Instant)))
    }

    #[inline]
    fn arithmetic(&self, left: &Scalar<'a>, operator: Operator, right: &Scalar<'a>) -> Scalar<'a> {
        if !left.is_number() || !right.is_number() {
            let call = format!("?1 {operator} ?2");
            let operands = [left.clone(), right.clone()];
            let is_mysql_text = self.dialect() == SqlDialect::MySql
                && operands
                    .iter()
                    .all(|operand| operand.is_number() || operand.as_text().is_some());
            if self.is_sqlite() || is_mysql_text {
                return self.sqlite.call(&call, &operands);
            }
            return moment_arithmetic(left, operator, right, self.dialect())
                .filter(|_| !self.needs_zone(&operands))
                .unwrap_or_else(|| self.ask_server(&call, &operands));
        }
        let as_floats = || self.float(operator.apply(left.to_float(), right.to_float()));
        if has_float(left, right) {
            return as_floats();
        }
        let result = left.exactly(operator, right);
        match (left, right, &result) {
            (Scalar::Integer(_), Scalar::Integer(_), Scalar::Decimal(..)) if self.is_sqlite() => {
                as_floats()
            }
            (Scalar::Integer(_), Scalar::Integer(_), Scalar::Decimal(..)) => {
                Scalar::failure(format!(
                    "{} {operator} {} overflows a 64-bit integer",
                    left.shown(),
                    right.shown()
                ))
            }
            _ if result.is_too_long() => Scalar::failure("a computed number overflows 2000 digits"),
            _ => result,
        }
    }

    fn float(&self, float: f64) -> Scalar<'a> {
        if float.is_nan() && self.is_sqlite() {
            Scalar::Null
        } else {
            Scalar::Float(float)
        }
    }

    fn divide(&self, left: &Scalar<'a>, right: &Scalar<'a>) -> Scalar<'a> {
        match (left, right) {
            _ if !left.is_number() || !right.is_number() => {
                self.named("/", "?1 / ?2", &[left.clone(), right.clone()])
            }
            _ if right.sign().is_eq() => division_by_zero(self.dialect()),
            (Scalar::Integer(left), Scalar::Integer(right))
                if self.dialect() != SqlDialect::MySql
                    && let Some(quotient) = left.checked_div(*right) =>
            {
                Scalar::Integer(quotient)
            }
            _ if has_float(left, right) || self.is_sqlite() => {
                self.float(left.to_float() / right.to_float())
            }
            _ => left.divided_exactly(right),
        }
    }

    fn text_of(&self, value: &Scalar<'a>) -> Scalar<'a> {
        match value {
            Scalar::Text(_) | Scalar::NewText(_) => value.clone(),
            Scalar::Float(_) | Scalar::Blob(_) if self.is_sqlite() => self
                .sqlite
                .call("cast(?1 as text)", std::slice::from_ref(value)),
            _ => value.to_text(self.dialect()).map_or_else(
                || self.ask_server("cast(?1 as text)", std::slice::from_ref(value)),
                Scalar::new_text,
            ),
        }
    }

    /// The escape character of a `LIKE` that names this one, or none.
    pub fn like_escape(&self, named: Option<&Scalar>) -> Option<char> {
        let usual =
            matches!(self.dialect(), SqlDialect::Postgres | SqlDialect::MySql).then_some('\\');
        named.map_or(usual, |escape| escape.as_text()?.chars().next())
    }

    fn like(&self, arguments: &[Scalar<'a>], case: LikeCase) -> Scalar<'a> {
        let (Some(subject), Some(pattern)) = (arguments[0].as_text(), arguments[1].as_text())
        else {
            let texts: Vec<Scalar> = arguments
                .iter()
                .map(|argument| self.text_of(argument))
                .collect();
            return self.apply(&SqlFunction::Like(case), &texts);
        };
        let escape = self.like_escape(arguments.get(2));
        let mut patterns = self.patterns.borrow_mut();
        match patterns
            .entry((arguments[1].clone(), escape, case))
            .or_insert_with(|| Like::new(pattern, escape, case))
        {
            Some(like) => Scalar::truth(like.matches(subject)),
            None if self.is_sqlite() => Scalar::truth(false),
            None => Scalar::failure(format!(
                "the pattern {} ends in its escape character",
                arguments[1].shown()
            )),
        }
    }

    fn join_texts(&self, pairs: &[Scalar<'a>]) -> Scalar<'a> {
        let mut joined: Option<String> = None;
        for pair in pairs.chunks(2).filter(|pair| !pair[0].is_null()) {
            for part in [&pair[1], &pair[0]]
                .into_iter()
                .skip(usize::from(joined.is_none()))
                .filter(|part| !part.is_null())
            {
                let text = self.text_of(part);
                let Some(text) = text.as_text() else {
                    return text;
                };
                joined.get_or_insert_default().push_str(text);
            }
        }
        joined.map_or(Scalar::Null, Scalar::new_text)
    }

    fn named(&self, name: &str, call: &str, arguments: &[Scalar<'a>]) -> Scalar<'a> {
        if self.is_sqlite() {
            return self.sqlite.call(call, arguments);
        }
        if let ("~" | "~*", [subject, pattern], None) = (name, arguments, &self.query.server)
            && let Some((subject, pattern)) = subject.to_text(self.dialect()).zip(pattern.as_text())
        {
            let is_known = self.dialect() == SqlDialect::Standard
                || is_portable_regex(pattern) && subject.is_ascii();
            let mut regexes = self.regexes.borrow_mut();
            let pattern = format!("(?s{}){pattern}", if name == "~*" { "i" } else { "" });
            if let Some(regex) = regexes
                .entry_ref(&pattern)
                .or_insert_with(|| regex::Regex::new(&pattern).ok())
                .as_ref()
                .filter(|_| is_known)
            {
                return Scalar::truth(regex.is_match(&subject));
            }
        }
        let needs_zone = self.needs_zone(arguments) || self.has_local_zone && name == "date_trunc";
        standard_function(name, arguments, self.dialect())
            .filter(|_| !needs_zone)
            .unwrap_or_else(|| self.ask_server(call, arguments))
    }

    /// The call with its arguments as literals.
    fn spelled(&self, call: &str, arguments: &[Scalar]) -> Result<String, Diagnostic> {
        let mut parts = call.split('?');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let digits = part
                .find(|character: char| !character.is_ascii_digit())
                .unwrap_or(part.len());
            // A question mark without a number is an operator.
            let Some(argument) = part[..digits]
                .parse::<usize>()
                .ok()
                .and_then(|number| arguments.get(number.checked_sub(1)?))
            else {
                text.extend(["?", part]);
                continue;
            };
            let value = argument.to_value(self.dialect())?;
            let quoted = format!("'{}'", value.to_plain().replace('\'', "''"));
            text += &match argument {
                Scalar::Null => "null".into(),
                _ if self.query.server.is_none() && argument.is_number() => value.to_string(),
                Scalar::Integer(integer) => format!("({integer})"),
                Scalar::Decimal(..) | Scalar::Ratio(_) => {
                    format!("({}::numeric)", argument.to_decimal().to_plain_string())
                }
                Scalar::Float(float) => format!("float8 '{float}'"),
                Scalar::Moment(_, TypeKind::Date) => format!("date {quoted}"),
                Scalar::Moment(_, TypeKind::Timestamp) => format!("timestamp {quoted}"),
                Scalar::Moment(..) => format!("timestamptz {quoted}"),
                Scalar::Interval(..) => format!("interval {quoted}"),
                Scalar::Blob(_) => format!("bytea {quoted}"),
                _ => quoted,
            };
            text += &part[digits..];
        }
        Ok(text)
    }

    fn ask_server(&self, call: &str, arguments: &[Scalar<'a>]) -> Scalar<'a> {
        let ask = |expression: &str| {
            let Some(server) = self.server else {
                return Ok(self.misfit(&format!("`{expression}` cannot be computed")));
            };
            let (type_name, Some(text)) = server.evaluate(expression)? else {
                return Ok(Scalar::Null);
            };
            let own = column_type(&type_name, SqlDialect::Postgres);
            let interval = parse_interval(&text).filter(|_| own.is(BaseType::Interval));
            let decimal = text
                .parse()
                .ok()
                .filter(|_| own.kind == TypeKind::Decimal)
                .map(|number| Scalar::of_decimal(&number));
            Ok(interval.or(decimal).unwrap_or_else(|| {
                Scalar::of_value(
                    &parse_as(&text, &own).unwrap_or(Value::Text(text)),
                    own.kind,
                )
            }))
        };
        let failure = |cause: Diagnostic| Scalar::Failure(Rc::new(cause));
        self.spelled(call, arguments)
            .map_or_else(failure, |expression| {
                self.from_server
                    .borrow_mut()
                    .entry_ref(&expression)
                    .or_insert_with(|| ask(&expression).unwrap_or_else(failure))
                    .clone()
            })
    }
}
