//! Scripts run one after the other, as in one connection to a database.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashSet;

use super::DumpText;
use super::ending::{require_whole, uncommitted};
use super::framing::{Redefinition, ScriptReader};
use super::state::Session;
use super::statement::{ChangeKind, RowStep, ScriptStep};
use crate::base::{Diagnostics, Source};
use crate::sql::{Databases, Lexer, SqlSchema};
use crate::value::SqlDialect;

/// The scripts of a session, and what it starts from.
pub(crate) struct SessionPlan {
    /// The database that they run on, with the number of its input.
    pub database: Option<(usize, Arc<SqlSchema>)>,
    pub scripts: Vec<(usize, Arc<DumpText>)>,
    pub(super) dialect: SqlDialect,
    pub(super) naming: Databases,
}

/// A script whose definitions are read, and whose rows are located.
pub(crate) struct FramedScript {
    pub steps: Vec<ScriptStep>,
    /// The relations that it creates, in lower case.
    pub created: HashSet<String>,
}

impl SessionPlan {
    /// The input under whose number its schema is listed.
    pub fn input(&self) -> usize {
        self.database
            .as_ref()
            .map_or(self.scripts[0].0, |(input, _)| *input)
    }

    pub fn start(&self) -> Session {
        let schema = match &self.database {
            Some((_, schema)) => SqlSchema::clone(schema),
            None => SqlSchema {
                dialect: self.dialect,
                ..SqlSchema::default()
            },
        };
        Session::new(schema, self.naming.clone())
    }

    /// The error is the position of a script that is a source of its own, and so no part of this session.
    fn frame(&self, diagnostics: &mut Diagnostics) -> Result<(Session, Vec<FramedScript>), usize> {
        let mut session = self.start();
        let mut scripts = Vec::new();
        let lexers = Vec::from_iter(
            self.scripts
                .iter()
                .map(|(_, text)| Lexer::new(&text.source, self.dialect)),
        );
        for (position, (_, text)) in self.scripts.iter().enumerate() {
            let mut reader = ScriptReader::new(&text.source, text.is_from_a_tool, &mut session);
            let mut steps = Vec::new();
            let mut is_framed = true;
            while !diagnostics.is_full() && reader.redefinition != Redefinition::Certain {
                match reader.next_statement(diagnostics) {
                    Ok(Some(more)) => steps.extend(more),
                    Ok(None) => break,
                    Err(error) => {
                        diagnostics.add(error);
                        is_framed = false;
                        break;
                    }
                }
            }
            let is_migration = steps.iter().any(|step| matches!(step, ScriptStep::Change(change) if !matches!(change.kind, ChangeKind::Constrain(_))));
            match reader.redefinition {
                Redefinition::Certain => return Err(position),
                Redefinition::Possible if !is_migration => return Err(position),
                _ => {}
            }
            let created = reader.created;
            for name in &created {
                if session.schema.tables.of(name).next().is_some() {
                    session
                        .earlier_tables
                        .insert(name.clone(), text.is_from_a_tool);
                }
            }
            if !is_framed {
                session.open_transaction = None;
            } else if session.open_transaction.is_none() || position + 1 < lexers.len() {
                require_whole(&lexers[position], &lexers[position + 1..], diagnostics);
            }
            scripts.push(FramedScript { steps, created });
        }
        if let Some(begin) = &session.open_transaction {
            diagnostics.add(uncommitted(begin, self.dialect));
        }
        if session.is_on_a_server {
            Arc::make_mut(&mut session.schema).is_from_server = true;
        }
        Ok((session, scripts))
    }

    /// Finds out, in a reading of its own, which names of tables several of MySQL's databases have.
    fn name_databases(&mut self) -> Result<(), usize> {
        let is_use = |line: &&str| {
            line.trim_start()
                .get(..4)
                .is_some_and(|start| start.eq_ignore_ascii_case("use "))
        };
        let lines = self
            .scripts
            .iter()
            .flat_map(|(_, text)| text.source.text.split(['\n', '\r', ';']));
        if self.dialect != SqlDialect::MySql || lines.filter(is_use).nth(1).is_none() {
            return Ok(());
        }
        self.naming = Databases {
            are_several: true,
            ..Databases::default()
        };
        // The real reading reports any error.
        let (session, scripts) = self.frame(&mut Diagnostics::default())?;
        let defined = session.schema.tables.iter().map(|table| &table.name);
        let filled =
            scripts
                .iter()
                .flat_map(|script| &script.steps)
                .filter_map(|step| match step {
                    ScriptStep::Plain(RowStep::Rows(data)) => Some(&data.table),
                    _ => None,
                });
        let mut paths = BTreeSet::<Vec<String>>::new();
        for name in defined.chain(filled) {
            paths.insert(
                name.path
                    .iter()
                    .map(|part| part.text.to_lowercase())
                    .collect(),
            );
        }
        let mut seen = HashSet::new();
        let own_names = paths.into_iter().filter_map(|mut path| path.pop());
        self.naming = Databases {
            are_several: session.schema.used_databases.len() > 1,
            shared_names: Some(
                own_names
                    .filter(|name| !seen.insert(name.clone()))
                    .collect(),
            ),
            ..Databases::default()
        };
        Ok(())
    }

    /// The session of the first scripts: as many as are in one dialect.
    fn of_first(
        scripts: &[(usize, Arc<DumpText>)],
        database: Option<&(usize, Arc<SqlSchema>)>,
    ) -> Self {
        let mut dialect = database.map(|(_, schema)| schema.dialect);
        let fits = |(_, text): &&(usize, Arc<DumpText>)| {
            let is_apart = text.is_from_a_tool && database.is_some();
            !is_apart
                && text
                    .dialect
                    .is_none_or(|own| *dialect.get_or_insert(own) == own)
        };
        let scripts = scripts.iter().take_while(fits).cloned().collect();
        Self {
            database: database.cloned(),
            scripts,
            dialect: dialect.unwrap_or_default(),
            naming: Databases::default(),
        }
    }
}

pub(crate) struct FramedSession {
    pub plan: SessionPlan,
    pub schema: Arc<SqlSchema>,
    pub scripts: Vec<FramedScript>,
}

/// Scripts are one session, in the order given, on the database before them or else the one after.
/// One starts a new session if it is in another dialect, or defines anew what the session has.
pub(crate) fn frame_sessions(
    mut scripts: &[(usize, Arc<DumpText>)],
    mut databases: Vec<(usize, Arc<SqlSchema>)>,
    diagnostics: &mut Diagnostics,
) -> Vec<FramedSession> {
    let mut sessions = Vec::new();
    while let Some((first, _)) = scripts.first() {
        let position = databases
            .iter()
            .rposition(|(input, _)| input < first)
            .unwrap_or(0);
        let mut database = databases.get(position);
        let mut most = scripts.len();
        loop {
            let mut plan = SessionPlan::of_first(&scripts[..most], database);
            if plan.scripts.is_empty() {
                (database, most) = (None, scripts.len());
                continue;
            }
            let mut own = Diagnostics::default();
            match plan.name_databases().and_then(|()| plan.frame(&mut own)) {
                Err(apart) => most = apart,
                Ok((session, framed)) => {
                    diagnostics.extend(own);
                    if plan.database.is_some() {
                        databases.remove(position);
                    }
                    scripts = &scripts[framed.len()..];
                    sessions.push(FramedSession {
                        plan,
                        schema: session.schema,
                        scripts: framed,
                    });
                    break;
                }
            }
        }
    }
    sessions
}

/// The schema that a database describes with these statements.
pub(crate) fn read_definitions(
    database: &str,
    statements: String,
    dialect: SqlDialect,
    diagnostics: &mut Diagnostics,
) -> SqlSchema {
    let schema = SqlSchema {
        dialect,
        is_from_server: dialect == SqlDialect::Postgres,
        ..SqlSchema::default()
    };
    let mut session = Session::new(schema, Databases::default());
    let source = Source::new(format!("{database} (its schema)"), statements);
    let mut reader = ScriptReader::new(&source, true, &mut session);
    let mut settings = Vec::new();
    while let Some(steps) = reader.next_statement(diagnostics).unwrap_or_else(|error| {
        diagnostics.add(error);
        None
    }) {
        for step in steps {
            if let ScriptStep::Plain(RowStep::Counter(setting)) = step {
                settings.push(setting);
            }
        }
    }
    SqlSchema {
        counter_settings: settings,
        ..Arc::unwrap_or_clone(session.schema)
    }
}
