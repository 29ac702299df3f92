//! Sorts the `.sql` files into sessions, and finds out whether one of them changes rows.

use std::sync::{Arc, Mutex};

use hashbrown::HashMap;

use super::OpenInputs;
use crate::base::Diagnostics;
use crate::formats::{
    ChangeKind, Counters, Dump, FramedSession, RowStep, ScriptStep, frame_sessions, rows_among,
};

fn own_name(relation: &str) -> String {
    relation
        .rsplit('.')
        .next()
        .unwrap_or_default()
        .to_lowercase()
}

/// Most scripts only add rows. Those are read with all other rows, and only in the columns that are needed.
#[derive(Default)]
struct ChangeFinder {
    /// The own names of the relations that inputs have rows or another definition for, each with the first such input.
    elsewhere: HashMap<String, usize>,
    /// Those that scripts have filled, each with the number of its session, or none if several have.
    filled: HashMap<String, Option<usize>>,
    changes_rows: bool,
}

impl ChangeFinder {
    /// Keeps the steps that add rows, without those of tables that are emptied later.
    fn plain_steps(&mut self, number: usize, session: &mut FramedSession) -> Vec<Vec<RowStep>> {
        let mut scripts: Vec<Vec<RowStep>> = Vec::new();
        for ((input, _), script) in session.plan.scripts.iter().zip(&mut session.scripts) {
            scripts.push(Vec::new());
            for step in script.steps.drain(..) {
                let change = match step {
                    ScriptStep::Change(change) => change,
                    ScriptStep::Plain(step) => {
                        if let RowStep::Rows(data) = &step {
                            let filler = self
                                .filled
                                .entry(own_name(&session.schema.root(&data.table).relation))
                                .or_insert(Some(number));
                            *filler = filler.filter(|&filler| filler == number);
                        }
                        scripts.last_mut().expect("one was just added").push(step);
                        continue;
                    }
                };
                let name = own_name(&change.table.relation);
                let is_on_database = session.plan.database.is_some();
                let is_elsewhere = self
                    .elsewhere
                    .get(&name)
                    .is_some_and(|first| first < input || is_on_database);
                let is_only_here = self.filled.get(&name) == Some(&Some(number))
                    && !is_elsewhere
                    && !self.changes_rows;
                let has_counter = session.schema.counter_of(&change.table).is_some();
                let is_referred_to = session
                    .schema
                    .rules
                    .iter()
                    .any(|rule| rule.parent().is_some_and(|parent| parent.is(&change.table)));
                let is_filled_here = |steps: &Vec<RowStep>| {
                    rows_among(steps).any(|data| data.table.is(&change.table))
                };
                let is_own = !scripts[..scripts.len() - 1].iter().any(is_filled_here)
                    && !session.schema.is_partitioned(&change.table);
                match change.kind {
                    ChangeKind::Constrain(_) => {}
                    ChangeKind::Truncate | ChangeKind::DropTable
                        if is_only_here
                            && is_own
                            && (if matches!(change.kind, ChangeKind::Truncate) {
                                !has_counter
                            } else {
                                !is_referred_to
                            }) =>
                    {
                        let steps = scripts.last_mut().expect("one was just added");
                        steps.retain(|step| !matches!(step, RowStep::Rows(data) if data.table.is(&change.table)));
                    }
                    ChangeKind::Insert(..) | ChangeKind::CreateTable(_) => self.changes_rows = true,
                    ChangeKind::Update(..) | ChangeKind::Delete(_) => self.changes_rows = true,
                    _ if is_elsewhere
                        || self.filled.contains_key(&name)
                        || self.changes_rows
                        || session.schema.table(&change.table).is_none()
                            && !matches!(change.kind, ChangeKind::DropTable) =>
                    {
                        self.changes_rows = true
                    }
                    _ => {}
                }
            }
        }
        scripts
    }
}

impl OpenInputs {
    /// The relations that each input other than a script has rows for.
    pub(super) fn relations_by_input(&self) -> Vec<(usize, &str)> {
        let mut relations = Vec::new();
        for (input, rows) in &self.rows {
            relations.extend(
                rows.headers()
                    .into_iter()
                    .map(|header| (*input, header.relation.as_str())),
            );
        }
        for (input, schema) in &self.schemas {
            relations.extend(
                schema
                    .relations()
                    .map(|table| (*input, table.name.relation.as_str())),
            );
        }
        for (input, file) in &self.ic_files {
            relations.extend(file.relations_with_facts().map(|name| (*input, name)));
        }
        relations
    }

    /// When an input's rows are read: in the order given, but a database before the scripts that run on it.
    pub(super) fn turn_of(&self, input: usize) -> usize {
        let on_it = self
            .sessions
            .iter()
            .find(|plan| plan.database.is_some() && plan.input() == input);
        on_it.map_or(2 * input + 1, |plan| {
            (2 * input + 1).min(2 * plan.scripts[0].0)
        })
    }

    pub(super) fn frame_scripts(&mut self, diagnostics: &mut Diagnostics) {
        let texts = std::mem::take(&mut self.dump_texts);
        let mut finder = ChangeFinder::default();
        for (input, relation) in self.relations_by_input() {
            let first = finder.elsewhere.entry(own_name(relation)).or_insert(input);
            *first = input.min(*first);
        }
        let sessions = frame_sessions(&texts, self.schemas.clone(), diagnostics);
        for session in &sessions {
            self.schemas
                .retain(|(input, _)| *input != session.plan.input());
            self.schemas
                .push((session.plan.input(), Arc::clone(&session.schema)));
        }
        self.schemas.sort_by_key(|(input, _)| *input);
        for (number, mut session) in sessions.into_iter().enumerate() {
            let counters = Arc::<Mutex<Counters>>::default();
            let schemas = [vec![Arc::clone(&session.schema)], self.schemas()].concat();
            let mut source = session.plan.input();
            let steps = finder.plain_steps(number, &mut session);
            for (((input, text), script), steps) in
                session.plan.scripts.iter().zip(session.scripts).zip(steps)
            {
                // Two dumps that have one row agree on it.
                if text.is_from_a_tool {
                    source = *input;
                }
                self.script_sources.push((*input, source));
                let dump = Arc::new(Dump::new(
                    Arc::clone(text),
                    steps,
                    script.created,
                    schemas.clone(),
                    Arc::clone(&counters),
                ));
                self.dumps
                    .insert(self.files[*input].path.clone(), Arc::clone(&dump));
                self.rows.push((*input, Box::new(dump)));
            }
            self.sessions.push(session.plan);
        }

        self.changes_rows = finder.changes_rows;
        let mut rows = std::mem::take(&mut self.rows);
        rows.sort_by_key(|(input, _)| self.turn_of(*input));
        self.rows = rows;
    }
}
