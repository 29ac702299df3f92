//! Applies the functions of one query, by the rules of its dialect.

use std::cell::RefCell;
use std::cmp::Ordering;

use hashbrown::HashMap;

use super::cast::{cast, try_cast};
use super::function::{Call, Gives};
use super::intervals::Interval;
use super::keys::CollationKeys;
use super::library::function_at;
use super::numbers::variance;
use super::patterns::in_either_folding;
use super::sqlite::LinkedSqlite;
use super::sqlite_math::spelled_number;
use super::{Patterns, Scalar, ScalarClass};
use crate::base::{Diagnostic, Setting, message};
use crate::ir::{BuiltInCall, CollationKey, SqlFunction, SqlQuery, SqlServer};
use crate::value::{
    ColumnType, Feature, Like, LikeCase, Locale, Number, SqlDialect, TypeKind, has_offset,
    named_locale,
};

pub(crate) struct Calculator<'a> {
    pub(super) query: &'a SqlQuery,
    pub(super) server: Option<&'a dyn SqlServer>,
    /// Whether the server's time zone bears on what a function makes of an instant.
    pub(super) has_local_zone: bool,
    /// It is there when a constraint is judged.
    pub(super) locale: Option<Locale>,
    pub(super) sqlite: LinkedSqlite,
    keys: CollationKeys,
    pub(super) patterns: Patterns<'a>,
    pub(super) from_server: RefCell<HashMap<String, Scalar<'a>>>,
}

impl<'a> Calculator<'a> {
    pub fn new(query: &'a SqlQuery, has_local_zone: bool) -> Self {
        Self {
            query,
            server: query.server.as_deref(),
            has_local_zone,
            sqlite: LinkedSqlite::default(),
            keys: CollationKeys::default(),
            locale: None,
            patterns: Patterns::default(),
            from_server: RefCell::default(),
        }
    }

    /// For a constraint of a dump, whose verdict must hold to the last digit and in any time zone.
    pub fn judging(query: &'a SqlQuery, locale: Locale) -> Self {
        Self {
            locale: Some(locale),
            ..Self::new(query, query.dialect.has(Feature::OwnRules))
        }
    }

    pub(super) fn is_judging(&self) -> bool {
        self.locale.is_some()
    }

    /// What only the server can compute then fails.
    pub fn without_server(self) -> Self {
        Self {
            server: None,
            ..self
        }
    }

    pub fn division_by_zero_is_null(&self) -> bool {
        self.has(Feature::NullForZeroDivisor)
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

    pub(super) fn has(&self, feature: Feature) -> bool {
        self.query.dialect.has(feature)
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

    /// Whether it gives only numbers, and whether it can make a float of other numbers.
    pub fn gives(&self, function: &SqlFunction) -> (bool, bool) {
        match function {
            SqlFunction::BuiltIn(call) => match function_at(call.entry).gives {
                Gives::Double => (true, true),
                Gives::Quotient | Gives::Rounded | Gives::SameNumber | Gives::Truth => {
                    (true, false)
                }
                Gives::Integer => (true, self.has(Feature::IeeeFloats)),
                _ => (false, true),
            },
            SqlFunction::Variance { .. } => (true, false),
            SqlFunction::Cast(target, _) => (
                false,
                !self.has(Feature::BinaryFloats)
                    || self.query.types[*target].kind == TypeKind::Float,
            ),
            _ => (false, true),
        }
    }

    /// Whether some arguments could make it fail. SQLite's functions give null instead.
    pub fn may_fail(&self, function: &SqlFunction) -> bool {
        !self.has(Feature::LinkedFunctions)
            && !matches!(
                function,
                SqlFunction::ToExact
                    | SqlFunction::Widen
                    | SqlFunction::JoinTexts
                    | SqlFunction::Variance { .. }
                    | SqlFunction::Key(CollationKey::Ranked(_))
            )
    }

    /// Whether a comparison converts a value of one class to the other.
    pub fn converts(&self, left: ScalarClass, right: ScalarClass) -> bool {
        match (left.min(right), left.max(right)) {
            (ScalarClass::Moment | ScalarClass::Interval, ScalarClass::Text) => true,
            (ScalarClass::Number, ScalarClass::Text) => self.has(Feature::TextsMeetNumbers),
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
            Scalar::Moment(..) => right
                .to_moment()
                .map(|(moment, kind)| Scalar::Moment(moment, kind)),
            Scalar::Interval(..) => right
                .as_text()
                .and_then(Interval::parse)
                .map(Scalar::Interval),
            _ if self.has(Feature::TextsAsFloats) => {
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

    pub(super) fn misfit(&self, cause: &str) -> Scalar<'a> {
        Scalar::unknown(Diagnostic::error(cause).with_hint(message![
            "mend the value or, if it stands for a missing one, name it with ",
            Setting::NullMarkers
        ]))
    }

    /// Whether a value that is not null counts as true. The error is a `Failure`.
    pub fn is_true(&self, value: &Scalar<'a>) -> Result<bool, Scalar<'a>> {
        match self.dialect() {
            _ if value.is_number() => Ok(value.sign().is_ne()),
            _ if self.is_judging() => Err(Scalar::failure(
                "only the server knows whether a text is true",
            )),
            _ if self.has(Feature::IntegerTruths) => Ok(self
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
            _ if self.has(Feature::IntegerTruths) => {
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
            (SqlFunction::Unknown(cause), _) => Scalar::failure(cause.as_str()),
            (SqlFunction::Extreme(_), _)
                if self.is_judging() && present().any(|value| value.as_text().is_some()) =>
            {
                Scalar::failure("only the server knows the greatest or least of these values")
            }
            (SqlFunction::Named(_, call), _) => self.ask_database(call, arguments),
            (SqlFunction::BuiltIn(call), _) => self.built_in(call, arguments),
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
            (SqlFunction::Variance { .. }, _)
                if let Some(text) = present().find(|value| !value.is_number()) =>
            {
                self.misfit(&format!("{} is no number", text.shown()))
            }
            (SqlFunction::Variance { is_sample }, _) => {
                variance(&present().collect::<Vec<_>>(), *is_sample).unwrap_or(Scalar::Null)
            }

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
            (SqlFunction::CompareAs(comparison, own), [left, right]) => {
                self.compare_as(*comparison, left, right, &self.query.types[*own])
            }
            (SqlFunction::Widen, [Scalar::Float(float)]) => Scalar::Float(f64::from(*float as f32)),
            (SqlFunction::Widen, [other]) => other.clone(),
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
            (SqlFunction::Cast(_, call), _) if self.has(Feature::LinkedFunctions) => {
                self.sqlite.call(call, arguments)
            }
            (SqlFunction::TryCast(target), [value]) => try_cast(value, &self.query.types[*target])
                .unwrap_or_else(|| {
                    self.misfit(&format!(
                        "it is not known what TRY_CAST makes of {}",
                        value.shown()
                    ))
                }),
            (SqlFunction::Cast(target, call), [value]) => {
                let target = &self.query.types[*target];
                let needs_zone = self.needs_zone(arguments)
                    || self.has_local_zone
                        && target.kind == TypeKind::Instant
                        && !value.as_text().is_some_and(has_offset);
                if !needs_zone && let Some(result) = cast(value, target) {
                    return result;
                }
                self.ask_server(call, arguments)
            }
            _ => Scalar::failure("a function has the wrong number of arguments"),
        }
    }

    pub(super) fn needs_zone(&self, arguments: &[Scalar]) -> bool {
        self.has_local_zone
            && arguments
                .iter()
                .any(|argument| matches!(argument, Scalar::Moment(_, TypeKind::Instant)))
    }

    pub(super) fn text_of(&self, value: &Scalar<'a>) -> Scalar<'a> {
        match value {
            Scalar::Text(_) | Scalar::NewText(_) => value.clone(),
            Scalar::Float(_) | Scalar::Blob(_) if self.has(Feature::LinkedFunctions) => self
                .sqlite
                .call("cast(?1 as text)", std::slice::from_ref(value)),
            _ => value.to_text(self.dialect()).map_or_else(
                || self.ask_server("cast(?1 as text)", std::slice::from_ref(value)),
                Scalar::new_text,
            ),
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

    pub(super) fn ask_database(&self, call: &str, arguments: &[Scalar<'a>]) -> Scalar<'a> {
        if self.has(Feature::LinkedFunctions) {
            self.sqlite.call(call, arguments)
        } else {
            self.ask_server(call, arguments)
        }
    }

    fn built_in(&self, bound: &BuiltInCall, arguments: &[Scalar<'a>]) -> Scalar<'a> {
        let function = function_at(bound.entry);
        if !function.sees_nulls && arguments.iter().any(Scalar::is_null) {
            return Scalar::Null;
        }
        let locale = match self.locale {
            Some(usual) => Some(named_locale(&bound.collation).unwrap_or(usual)),
            None if function.is_collated && self.server.is_none() => {
                self.query.locale(&bound.collation)
            }
            None => None,
        };
        let call = Call {
            name: &bound.name,
            arguments,
            dialect: self.dialect(),
            collation: &bound.collation,
            locale,
            is_judging: self.is_judging(),
            patterns: &self.patterns,
        };
        // What is made of an instant, or into one, hangs on the server's time zone.
        let is_zoned = !matches!(function.gives, Gives::Namesake | Gives::Same(_))
            && bound.name != "<length>"
            && (self.needs_zone(arguments)
                || self.has_local_zone && function.gives == Gives::Type("timestamptz"));
        match (!is_zoned).then(|| (function.compute)(&call)).flatten() {
            Some(result) => result,
            None if bound.call.is_empty() => self.misfit(&format!(
                "{} cannot be computed for {}",
                bound.name.trim_matches(['<', '>']),
                arguments
                    .iter()
                    .find(|own| !own.is_null())
                    .map_or("null".into(), Scalar::shown)
            )),
            None => self.ask_server(&bound.call, arguments),
        }
    }

    /// The escape character of a `LIKE` that names this one, or none.
    pub fn like_escape(&self, named: Option<&Scalar>) -> Option<char> {
        let usual = self.has(Feature::CollatedPatterns).then_some('\\');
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
        let mut case = case;
        let is_ascii = || subject.is_ascii() && pattern.is_ascii();
        if matches!(case, LikeCase::Ignored | LikeCase::IgnoredWithAccents) && !is_ascii() {
            let unknown = || {
                Scalar::failure(format!(
                    "only the server knows whether {} matches the pattern",
                    arguments[0].shown()
                ))
            };
            if self.has(Feature::CollatedTexts) {
                let matches = |[subject, pattern]: [&str; 2]| {
                    Like::new(pattern, escape, LikeCase::Matters).map(|like| like.matches(subject))
                };
                return in_either_folding([subject, pattern], case, matches)
                    .flatten()
                    .map_or_else(unknown, Scalar::truth);
            } else if self.server.is_some() {
                return self.ask_server(
                    if arguments.len() == 2 {
                        "?1 ilike ?2"
                    } else {
                        "?1 ilike ?2 escape ?3"
                    },
                    arguments,
                );
            } else if self.is_judging() {
                return unknown();
            } else if self.has(Feature::Locales) && self.query.locale("") == Some(Locale::C) {
                case = LikeCase::IgnoredInAscii;
            }
        }
        let mut patterns = self.patterns.likes.borrow_mut();
        match patterns
            .entry((arguments[1].clone(), escape, case))
            .or_insert_with(|| Like::new(pattern, escape, case))
        {
            Some(like) => Scalar::truth(like.matches(subject)),
            None if self.has(Feature::LinkedFunctions) => Scalar::truth(false),
            None => Scalar::failure(format!(
                "the pattern {} ends in its escape character",
                arguments[1].shown()
            )),
        }
    }
}
