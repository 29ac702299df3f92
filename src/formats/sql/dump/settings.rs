//! `SET`, `USE` and `PRAGMA`: what a session has been told, as far as it bears on rows and names.

use std::sync::Arc;

use super::framing::ScriptReader;
use crate::base::Place;
use crate::sql::{
    CounterPosition, CounterSetting, Databases, Identifier, TokenCursor, TokenKind, quoted_name,
};
use crate::value::{Feature, SqlDialect};

fn is_off(value: &str) -> bool {
    ["off", "0", "false", "no"].contains(&value)
}

impl ScriptReader<'_> {
    /// The cursor stands after `SET` or `PRAGMA`.
    pub(super) fn set(&mut self, cursor: TokenCursor) {
        if self.dialect() == SqlDialect::MySql {
            for assignment in cursor.items() {
                self.assign(assignment);
            }
        } else {
            self.assign(cursor);
        }
    }

    fn assign(&mut self, mut cursor: TokenCursor) {
        let place = cursor.place();
        cursor.eat_any(&["session", "local", "@ @ session .", "@ @", "main ."]);
        let is_of_user = cursor.eat("@");
        let name = match cursor.eat_any(&["time zone", "schema"]) {
            Some("time zone") => "timezone".into(),
            Some(_) => "search_path".into(),
            None => cursor.skip().place().text().to_lowercase(),
        };
        cursor.eat_any(&["=", ": =", "to"]);
        let written = cursor.place();
        let value = written
            .text()
            .trim_matches(['\'', '"', '(', ')'])
            .to_lowercase();
        let is_in_transaction = self.session.open_transaction.is_some();
        let dialect = self.dialect();
        let settings = &mut self.session.settings;
        match name.as_str() {
            _ if is_of_user && value.ends_with("sql_mode") => {
                settings
                    .saved_modes
                    .insert(format!("@{name}"), settings.sql_mode.clone());
            }
            _ if is_of_user => {}
            "standard_conforming_strings" => settings.values.has_escapes = is_off(&value),
            "search_path" if dialect.has(Feature::LowerCaseNames) => {
                settings.set_search_path(written.text())
            }
            "timezone" | "time_zone" => {
                settings.values.has_local_zone =
                    !["utc", "gmt", "etc/utc", "+00:00", "+00", "0", "default"]
                        .contains(&value.as_str())
            }
            "session_replication_role" => {
                settings.fires_triggers = value != "replica";
                settings.enforces_references = Some(value != "replica");
            }
            // SQLite ignores it within a transaction.
            "foreign_keys" if is_in_transaction || value.is_empty() => {}
            "foreign_keys" | "foreign_key_checks" => {
                settings.enforces_references = Some(!is_off(&value))
            }
            "sql_mode" if cursor.tokens.len() == 1 => settings.set_sql_mode(value),
            "sql_mode" if cursor.sees("@") => settings.set_sql_mode(
                settings
                    .saved_modes
                    .get(&value)
                    .cloned()
                    .unwrap_or_default(),
            ),
            "sql_mode"
                if ["ansi", "backslash", "auto_value"]
                    .iter()
                    .any(|word| value.contains(word)) =>
            {
                self.leave_unchecked(&place, "a computed sql_mode is not understood")
            }
            "legacy_alter_table" | "case_sensitive_like" if !is_off(&value) => {
                self.leave_unchecked(&place, "this setting is not followed")
            }
            "insert_id" | "auto_increment_increment" | "auto_increment_offset" => {
                self.forget_counters()
            }
            _ => {}
        }
    }

    pub(super) fn forget_counters(&mut self) {
        self.schema_mut().counter_settings.push(CounterSetting {
            name: None,
            position: CounterPosition::Unknown,
            step: None,
        });
    }

    pub(super) fn use_database(&mut self, name: Identifier) {
        let current = name.sql.text;
        self.schema_mut()
            .used_databases
            .insert(current.to_lowercase());
        self.session.settings.databases = Some(Arc::new(Databases {
            current,
            ..self.session.naming.clone()
        }));
    }

    /// The statement as it is written under the dialect's usual quoting, if that is another text.
    pub(super) fn with_usual_quotes(&self, cursor: &TokenCursor) -> Option<Place> {
        let (dialect, settings) = (self.dialect(), &self.session.settings);
        let usually_escapes = dialect.has(Feature::BackslashEscapes);
        if !settings.quotes_names && settings.values.has_escapes == usually_escapes {
            return None;
        }
        let place = cursor.place();
        let mut text = place.text().to_owned();
        for token in cursor.tokens.iter().rev() {
            let respelled = match token.class {
                TokenKind::Text { .. } if settings.quotes_names && token.text.starts_with('"') => {
                    quoted_name(&token.unquoted(dialect), dialect)
                }
                TokenKind::Text { has_escapes: false } if usually_escapes => {
                    token.text.replace('\\', "\\\\")
                }
                TokenKind::Text { has_escapes: true }
                    if !usually_escapes
                        && token.text.starts_with('\'')
                        && token.text.contains('\\') =>
                {
                    format!("E{}", token.text)
                }
                _ => continue,
            };
            let start = token.start - place.range().start;
            text.replace_range(start..start + token.text.len(), &respelled);
        }
        (text != place.text()).then(|| place.with_text(text))
    }
}
