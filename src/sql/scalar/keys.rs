//! What stands for a value in a comparison under a collation.

use std::cell::RefCell;

use hashbrown::HashMap;
use indexmap::IndexMap;

use super::Scalar;
use crate::base::Diagnostic;
use crate::ir::{CollationKey, SqlQuery};
use crate::value::{
    BaseType, ColumnType, ComparisonKey, Feature, SERVER_COLLATION, TypeKind, Value, clock_length,
    folds_ascii_plainly,
};

/// ASCII in the order of the Unicode Collation Algorithm, without the capitals.
const UNICODE_ORDER: &str =
    " _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$0123456789abcdefghijklmnopqrstuvwxyz";

/// Values with one rough form, each with its key.
type AlikeValues = Vec<(Value, ComparisonKey)>;

#[derive(Default)]
pub(super) struct CollationKeys {
    /// By type and rough form, the keys that have been met.
    met: RefCell<HashMap<(usize, Value), AlikeValues>>,
    /// By type, each text's rank once the server has given it.
    ranks: RefCell<HashMap<String, IndexMap<String, Option<i64>>>>,
}

/// A text that sorts as this one does in MySQL. None if the collation's order is not known for it.
fn mysql_sort_key(key: &ComparisonKey, collation: &str) -> Option<String> {
    let text = key.exact.to_plain();
    if collation == "binary" || collation.ends_with("_bin") {
        return Some(text.into());
    }
    if !key.is_sure || !folds_ascii_plainly(collation) {
        return None;
    }
    let is_unicode = !collation.ends_with("_general_ci") && !collation.starts_with("latin1");
    let weight = |character: char| match character {
        // The usual collations agree only on these.
        _ if collation == SERVER_COLLATION => {
            (character.is_ascii_alphanumeric() || character == ' ').then_some(character)
        }
        _ if is_unicode => char::from_u32(UNICODE_ORDER.find(character)? as u32 + 32),
        _ => Some(character.to_ascii_uppercase()),
    };
    text.chars().map(weight).collect()
}

impl CollationKeys {
    pub fn key<'a>(&self, key: &CollationKey, value: &Scalar<'a>, query: &SqlQuery) -> Scalar<'a> {
        let Some(text) = value.as_text() else {
            return value.clone();
        };
        match key {
            CollationKey::Member(labels) => {
                labels.iter().position(|label| label == text).map_or_else(
                    || Scalar::failure(format!("{} is no member of the enum", value.shown())),
                    |position| Scalar::Integer(position as i64),
                )
            }
            CollationKey::Imitated {
                column_type,
                is_order: true,
            } if let own = &query.types[*column_type]
                && own.dialect.has(Feature::Locales)
                && own.kind != TypeKind::Opaque
                && (own.loose_collation().is_none()
                    || own.is(BaseType::Citext) && text.is_ascii()) =>
            {
                let collation = own
                    .collation
                    .as_ref()
                    .map_or("", |collation| &collation.name);
                let folded = if own.is(BaseType::Citext) {
                    &text.to_ascii_lowercase()
                } else {
                    text
                };
                query.locale(collation).map_or_else(
                    || {
                        Scalar::unknown(
                            Diagnostic::error(
                                "the order of texts in this database's locale is not known",
                            )
                            .with_hint("give the live database, or write COLLATE \"C\""),
                        )
                    },
                    |locale| Scalar::Blob(locale.sort_key(folded).into()),
                )
            }
            CollationKey::Imitated {
                column_type,
                is_order,
            } => self
                .imitated(text, *column_type, &query.types[*column_type], *is_order)
                .unwrap_or_else(|cause| {
                    Scalar::unknown(
                        Diagnostic::error(cause)
                            .with_hint("only the database itself knows; give it if you can"),
                    )
                }),
            CollationKey::Ranked(sql_type) => {
                let mut ranks = self.ranks.borrow_mut();
                let ranks = ranks.entry_ref(sql_type).or_default();
                let rank = ranks
                    .get(text)
                    .copied()
                    .unwrap_or_else(|| ranks.insert(text.into(), None).flatten());
                Scalar::Integer(rank.unwrap_or(0))
            }
        }
    }

    fn imitated<'a>(
        &self,
        text: &str,
        number: usize,
        own: &ColumnType,
        is_order: bool,
    ) -> Result<Scalar<'a>, String> {
        let value = Value::from(text);
        let collation = own
            .collation
            .as_ref()
            .map_or("", |collation| &collation.name);
        if own.dialect.has(Feature::DurationTimes) && own.kind == TypeKind::Time {
            return clock_length(text)
                .map(|length| Scalar::Decimal(length, 0))
                .ok_or_else(|| format!("{value} is no time"));
        } else if !own.dialect.has(Feature::CollatedTexts) && collation == "nocase" {
            return Ok(Scalar::new_text(text.to_ascii_lowercase()));
        }
        let key = ComparisonKey::of(&value, own);
        if is_order && collation != "rtrim" {
            let known =
                mysql_sort_key(&key, collation).filter(|_| own.dialect.has(Feature::CollatedTexts));
            return known.map(Scalar::new_text).ok_or_else(|| {
                format!("the order of {value} under the collation {collation} is not known")
            });
        }
        let mut met = self.met.borrow_mut();
        let alike = met.entry((number, key.rough.clone())).or_default();
        if let Some((other, _)) = alike.iter().find(|(_, other)| key.equals(other).is_none()) {
            return Err(format!("it is not known whether {value} equals {other}"));
        }
        let exact = Scalar::of_value(&key.exact, TypeKind::Text);
        if alike.iter().all(|(_, other)| other.exact != key.exact) {
            alike.push((value, key));
        }
        Ok(exact)
    }

    /// Asks the server for the ranks of the texts that have been met. False if none lacked one.
    pub fn fetch_ranks(&self, query: &SqlQuery) -> Result<bool, Diagnostic> {
        let mut has_fetched = false;
        for (sql_type, ranks) in self.ranks.borrow_mut().iter_mut() {
            let Some(server) = query
                .server
                .as_ref()
                .filter(|_| ranks.values().any(Option::is_none))
            else {
                continue;
            };
            let fetched = server.ranks(
                &ranks.keys().map(String::as_str).collect::<Vec<_>>(),
                sql_type,
            )?;
            for (rank, new) in ranks.values_mut().zip(fetched) {
                *rank = Some(new);
            }
            has_fetched = true;
        }
        Ok(has_fetched)
    }
}
