//! Has a live PostgreSQL compute what is not known here.

use super::intervals::Interval;
use super::{Calculator, Scalar};
use crate::base::Diagnostic;
use crate::table::parse_as;
use crate::value::{BaseType, SqlDialect, TypeKind, Value, column_type};

impl<'a> Calculator<'a> {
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
                _ if self.server.is_none() && argument.is_number() => value.to_string(),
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

    pub(super) fn ask_server(&self, call: &str, arguments: &[Scalar<'a>]) -> Scalar<'a> {
        let ask = |expression: &str| {
            let Some(server) = self.server else {
                return Ok(self.misfit(&format!("`{expression}` cannot be computed")));
            };
            let (type_name, Some(text)) = server.evaluate(expression)? else {
                return Ok(Scalar::Null);
            };
            let own = column_type(&type_name, SqlDialect::Postgres);
            let interval = Interval::parse(&text)
                .filter(|_| own.is(BaseType::Interval))
                .map(Scalar::Interval);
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
        self.spelled(call, arguments)
            .map_or_else(Scalar::unknown, |expression| {
                let mut known = self.from_server.borrow_mut();
                let asked = || ask(&expression).unwrap_or_else(Scalar::unknown);
                known.entry_ref(&expression).or_insert_with(asked).clone()
            })
    }
}
