//! Splits a `.sql` file into statements.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::state::{Session, Settings};

use super::statement::{RowStep, ScriptStep, TargetTable};
use crate::base::{Diagnostic, Diagnostics, Place, Setting, Source, message};
use crate::sql::{Lexer, SearchPath, SqlSchema, Token, TokenCursor, tokens_of};
use crate::value::SqlDialect;

/// Reads one script within its session.
pub(crate) struct ScriptReader<'a> {
    pub(super) lexer: Lexer<'a>,
    pub session: &'a mut Session,
    pub(super) is_from_a_tool: bool,
    /// Those of the statement that is being read.
    pub(super) steps: Vec<ScriptStep>,
    /// By relation, the tables that statements have filled since the last definition.
    pub(super) targets: HashMap<String, Arc<TargetTable>>,
    /// The relations that it has created, in lower case.
    pub(super) created: HashSet<String>,
    pub(super) redefinition: Redefinition,
    pub(super) warnings: Vec<Diagnostic>,
}

/// Whether a script defines anew what an earlier input has, and so is a source of its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Redefinition {
    None,
    /// It says `IF NOT EXISTS`, as a schema and a migration both may.
    Possible,
    Certain,
}

impl<'a> ScriptReader<'a> {
    pub fn new(source: &'a Arc<Source>, is_from_a_tool: bool, session: &'a mut Session) -> Self {
        let mut reader = Self {
            lexer: Lexer::new(source, session.schema.dialect),
            session,
            is_from_a_tool,
            steps: Vec::new(),
            targets: HashMap::new(),
            created: HashSet::new(),
            redefinition: Redefinition::None,
            warnings: Vec::new(),
        };
        reader.follow_settings();
        reader
    }

    pub(super) fn dialect(&self) -> SqlDialect {
        self.lexer.dialect
    }

    pub(super) fn schema_mut(&mut self) -> &mut SqlSchema {
        Arc::make_mut(&mut self.session.schema)
    }

    fn follow_settings(&mut self) {
        let Session {
            settings, schema, ..
        } = &self.session;
        self.lexer.has_escapes = settings.values.has_escapes;
        self.lexer.databases.clone_from(&settings.databases);
        let partitions = schema.partitions.iter().map(|partition| &partition.name);
        let relations = schema
            .tables
            .iter()
            .map(|table| &table.name)
            .chain(&schema.views)
            .chain(partitions);
        self.lexer.search_path = SearchPath::new(&settings.search_path, relations).map(Arc::new);
    }

    /// The steps of the next statement. None at the end.
    ///
    /// The error is one in framing, after which the next statement cannot be found.
    pub fn next_statement(
        &mut self,
        diagnostics: &mut Diagnostics,
    ) -> Result<Option<Vec<ScriptStep>>, Diagnostic> {
        let gap_start = self.lexer.at;
        self.lexer.skip_blanks()?;
        if self.dialect() == SqlDialect::MySql {
            self.conditional_comments(gap_start..self.lexer.at)?;
        }
        let Some(first) = self.lexer.next()? else {
            if self.dialect() == SqlDialect::MySql {
                self.hidden_definitions();
            }
            return Ok(None);
        };
        if first.is("\\") {
            self.client_command(first)?;
        } else if first.is("delimiter") {
            self.skip_routines(first)?;
        } else if !first.is(";") {
            let tokens = self.frame(first)?;
            let lexer = self.lexer.clone();
            let cursor = TokenCursor::new(&lexer, &tokens);
            if first.is("copy") || self.is_at_rows(&tokens) {
                self.rows(cursor)?;
            } else {
                self.targets.clear();
                diagnostics.keep(self.statement_in_any_quoting(cursor));
                self.follow_settings();
            }
        }
        for warning in self.warnings.drain(..) {
            diagnostics.add(warning);
        }
        // A new column's counter is set before the column is filled.
        let mut steps = Vec::new();
        if !self.session.schema.counter_settings.is_empty() {
            let settings = self.schema_mut().counter_settings.drain(..);
            steps.extend(settings.map(|setting| ScriptStep::Plain(RowStep::Counter(setting))));
        }
        steps.append(&mut self.steps);
        Ok(Some(steps))
    }

    fn statement_in_any_quoting(&mut self, cursor: TokenCursor) -> Result<(), Diagnostic> {
        let Some(usual) = self.with_usual_quotes(&cursor) else {
            return self.statement(cursor);
        };
        let (plain, tokens) = tokens_of(usual.source(), self.dialect())?;
        let lexer = Lexer {
            databases: self.lexer.databases.clone(),
            search_path: self.lexer.search_path.clone(),
            ..plain
        };
        self.statement(TokenCursor::new(&lexer, &tokens))
    }

    fn client_command(&mut self, first: Token) -> Result<(), Diagnostic> {
        const HARMLESS: [&str; 15] = [
            "set",
            "unset",
            "echo",
            "qecho",
            "warn",
            "restrict",
            "unrestrict",
            "timing",
            "pset",
            "encoding",
            "a",
            "t",
            "x",
            "l",
            "conninfo",
        ];
        match self
            .lexer
            .rest_of_line()
            .split_whitespace()
            .next()
            .unwrap_or_default()
        {
            "c" | "connect" => {
                self.session.settings = Settings::new(&self.session.schema);
                self.follow_settings();
            }
            name if HARMLESS.contains(&name) || name.starts_with('d') => {}
            "i" | "ir" | "include" | "copy" => {
                return Err(self.not_run(first, "a psql command that reads another file"));
            }
            name => {
                return Err(self.not_run(
                    first,
                    &format!("the psql command \\{}", name.escape_debug()),
                ));
            }
        }
        Ok(())
    }

    pub(super) fn not_run(&self, token: Token, what: &str) -> Diagnostic {
        not_read(what, &self.lexer.place(token.range()))
    }

    /// Whether `VALUES` has just been taken, and rows follow.
    fn is_at_rows(&self, tokens: &[Token]) -> bool {
        let last = tokens[tokens.len() - 1];
        let starts_rows = last.is("values")
            || last.is("value") && self.dialect() == SqlDialect::MySql && tokens.len() > 3;
        starts_rows
            && tokens[0].is_any(&["insert", "replace"])
            && !tokens.iter().any(|token| token.is("select"))
            && !tokens[tokens.len() - 2].is("default")
    }

    /// The tokens up to the semicolon, which is taken too; of an `INSERT`, only those up to `VALUES`.
    fn frame(&mut self, first: Token<'a>) -> Result<Vec<Token<'a>>, Diagnostic> {
        let mut tokens = vec![first];
        let mut brackets = 0;
        loop {
            match self.lexer.next()? {
                None if brackets == 0
                    && (tokens[tokens.len() - 1].is(")") || tokens.len() == 1)
                    && !first.is_any(&["insert", "copy"]) =>
                {
                    return Ok(tokens);
                }
                None => {
                    return Err(self
                        .lexer
                        .cut_short(first.start, "this statement does not end with a semicolon"));
                }
                Some(token) if token.is(";") && !self.is_within_routine(&tokens, brackets) => {
                    return Ok(tokens);
                }
                Some(token) => {
                    brackets += i64::from(token.is("(")) - i64::from(token.is(")"));
                    tokens.push(token);
                    if brackets == 0 && self.is_at_rows(&tokens) {
                        return Ok(tokens);
                    }
                }
            }
        }
    }

    /// Whether a semicolon after these tokens only ends a statement in the body of a routine.
    ///
    /// `BEGIN` and `END` may also be names, but a body ends only at an `END` that follows a semicolon.
    fn is_within_routine(&self, tokens: &[Token], brackets: i64) -> bool {
        let cursor = TokenCursor::new(&self.lexer, tokens);
        if !created_kind(&mut cursor.clone()).is_some_and(|kind| ROUTINES.contains(&kind)) {
            return false;
        }
        if let [.., before, last] = tokens
            && last.is("end")
            && before.is_any(&[";", "atomic"])
        {
            return false;
        }
        let opening = if self.dialect() == SqlDialect::Postgres {
            "begin atomic"
        } else {
            "begin"
        };
        let mut rest = cursor;
        rest.until(&[opening]);
        brackets > 0 || !rest.is_done()
    }
}

pub(super) fn not_read(what: &str, place: &Place) -> Diagnostic {
    Diagnostic::error(format!("{what} is not read from a .sql file"))
        .at(place)
        .with_hint(message![
            "run the script in its database, and give repairc the database or a \
            dump of it; a query goes after ",
            Setting::Query
        ])
}

pub(super) const ROUTINES: [&str; 6] = [
    "trigger",
    "function",
    "procedure",
    "rule",
    "aggregate",
    "event",
];

pub(super) const VIEWS: [&str; 3] = ["view", "virtual table", "foreign table"];

/// Takes `CREATE` and the words up to what it creates, and gives that if it is of a known kind.
pub(super) fn created_kind(cursor: &mut TokenCursor) -> Option<&'static str> {
    cursor.eat("create").then_some(())?;
    while cursor
        .eat_any(&[
            "or replace",
            "temp",
            "temporary",
            "global",
            "local",
            "unlogged",
            "materialized",
            "constraint",
            "recursive",
        ])
        .is_some()
    {}
    if cursor.sees_any(&["algorithm", "definer", "sql security"]) {
        cursor.until(&[&["view"][..], &ROUTINES].concat());
    }
    cursor.eat_any(
        &[
            &[
                "table",
                "unique index",
                "index",
                "fulltext index",
                "spatial index",
                "domain",
                "type",
                "collation",
                "database",
                "sequence",
                "event trigger",
                "policy",
            ][..],
            &VIEWS,
            &ROUTINES,
        ]
        .concat(),
    )
}
