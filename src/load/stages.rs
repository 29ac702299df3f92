//! The stages of a load, each with a type of its own.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::HashMap;

use itertools::Itertools;

use super::coverage::{mark_constrained, require_rows_to_meet_constraints};
use super::decisions::apply_decisions;
use super::draft::Draft;
use super::inputs::QueryInput;
use super::judge::forbid_unstorable;
use super::migration::Evaluators;
use super::misfits::exempt_misfits;
use super::open::OpenInputs;
use super::query::QueryDraft;
use super::rejected::SqlColumn;
use super::remote::leave_in_database;
use super::thresholds::{has_thresholds, set_severities};
use super::{Inputs, Loaded, Revision, TypingStage, judge_constraints, project};
use crate::base::{Diagnostic, Diagnostics, Result, RunContext, Shortcut, Source};
use crate::engine::{drop_duplicates, with_candidates};
use crate::formats::{InputFile, InputFiles, InputFormat, Judges, RemoteDatabase, read_source};
use crate::ic::QueryRuleSyntax;
use crate::ir::{
    Catalog, ColumnNeed, Database, Evaluation, Projection, RowPreferences, Severity, TableId,
    goes_beyond_a_repair, require_inputs, set_warnings_aside,
};
use crate::sql::Unjudged;
use crate::value::ColumnType;

/// A stage goes on after an error as far as it can, so that one run reports several.
pub(crate) fn load(inputs: &Inputs, evaluators: Evaluators) -> Result<Loaded> {
    inputs.tuning.monitor.begin("reading");
    let context = RunContext::new(
        inputs.tuning.clone(),
        Some(inputs.tuning.cancellation.clone()),
    );
    let opened = Opened::new(inputs);
    context.check_cancelled()?;
    let declared = opened.declare(evaluators);
    context.check_cancelled()?;
    let typed = declared.read().type_columns();
    context.check_cancelled()?;
    typed.judge(evaluators)
}

/// The headers and schemas are read.
struct Opened<'a> {
    inputs: &'a Inputs,
    /// The working folder.
    folder: Option<PathBuf>,
    open: OpenInputs,
    /// None if it could not be read.
    query: Option<Option<Arc<Source>>>,
    diagnostics: Diagnostics,
}

/// The relations have their columns, and the constraints and the query their meaning.
struct Declared<'a> {
    opened: Opened<'a>,
    draft: Draft,
    unjudged: Unjudged,
    query_rules: Vec<QueryRuleSyntax>,
    remote: Option<RemoteDatabase>,
    projection: Projection,
    sql_columns: Vec<SqlColumn>,
    /// As `OpenInputs::fillers`.
    fillers: HashMap<TableId, BTreeSet<usize>>,
}

/// The rows are read, each cell by itself.
struct Read<'a> {
    declared: Declared<'a>,
    judges: Judges,
    /// The inputs after these hold the rows that are to be verified.
    own_inputs: usize,
    counts_rows: bool,
}

/// The columns have their final types, and the relations are sets.
struct Typed<'a> {
    declared: Declared<'a>,
    judges: Judges,
    repaired: Option<Database>,
    decided: Option<Revision>,
}

impl<'a> Opened<'a> {
    fn new(inputs: &'a Inputs) -> Self {
        let folder = std::env::current_dir().ok();
        let mut diagnostics = Diagnostics::default();
        let query = query_source(inputs, &mut diagnostics);
        let query = diagnostics.keep(query);
        let open = OpenInputs::new(inputs, query.iter().flatten().next(), &mut diagnostics);
        Self {
            inputs,
            folder,
            open,
            query,
            diagnostics,
        }
    }

    fn declare(mut self, evaluators: Evaluators) -> Declared<'a> {
        let Self {
            inputs,
            open,
            query,
            diagnostics,
            ..
        } = &mut self;
        let mut catalog = Catalog::new(&inputs.reading);
        if open.changes_rows && !diagnostics.has_errors() {
            open.run_scripts(&inputs.tuning, evaluators, &mut catalog, diagnostics);
            open.is_incomplete |= diagnostics.has_errors();
        }
        open.declare_relations(&mut catalog, diagnostics);
        open.read_facts(&inputs.tuning, &mut catalog, diagnostics);
        let (constraints, unjudged) = open.constraints(&mut catalog, diagnostics);
        let knowledge = open.knowledge(inputs, &mut catalog, diagnostics);
        let mut whole_tables = open.whole_tables(&unjudged, &catalog);
        let sql_columns = SqlColumn::all(&open.schemas(), &open.database_origins(), &catalog);
        let fillers = open.fillers(&catalog);
        whole_tables.extend(
            sql_columns
                .iter()
                .filter_map(|column| column.table_to_read(|table| fillers.contains_key(&table))),
        );
        let stated = open.declared.types.iter().map(|stated| stated.attribute.0);
        mark_constrained(
            &constraints,
            unjudged.tables().into_iter().chain(stated),
            &mut catalog.database,
        );
        let query_rules = open.take_query_rules();
        let needs_all_rows = knowledge.changes_rows()
            || inputs.tuning.is_for_fix && goes_beyond_a_repair(&constraints)
            || has_thresholds(&constraints);
        let remote = leave_in_database(
            inputs,
            open,
            &unjudged,
            needs_all_rows,
            &mut catalog,
            diagnostics,
        );
        let query = query.as_ref().and_then(|source| {
            QueryDraft::new(
                source.as_ref(),
                &query_rules,
                !inputs.ignores_query,
                &open.schemas(),
                &mut catalog,
                diagnostics,
            )
        });
        whole_tables.extend(query.iter().flat_map(|query| &query.spelled_tables));
        // Any query may yet come.
        if !inputs.ignores_query && inputs.tuning.answers_only_from.is_none() {
            let relations = catalog.database.relations.iter();
            whole_tables.extend(
                relations
                    .positions(|relation| relation.types.iter().any(ColumnType::needs_spelling)),
            );
        }
        // The input that could not be opened is the cause.
        if open.is_incomplete {
            diagnostics.forget_unknown_relations();
        }
        let mut draft = Draft::new(catalog, constraints, query, TypingStage::Loading);
        draft.knowledge = knowledge;
        Declared {
            opened: self,
            draft,
            unjudged,
            query_rules,
            remote,
            sql_columns,
            fillers,
            projection: Projection {
                whole_tables,
                ..Projection::default()
            },
        }
    }
}

impl<'a> Declared<'a> {
    /// The rows come last, so that columns which nothing looks at can be left unread.
    fn read(mut self) -> Read<'a> {
        let Opened {
            inputs,
            open,
            diagnostics,
            ..
        } = &mut self.opened;
        let Draft {
            catalog,
            constraints,
            query,
            knowledge,
            ..
        } = &mut self.draft;
        let (tuning, projection) = (&inputs.tuning, &mut self.projection);
        let evaluation = query.as_ref().map(|query| query.evaluation(tuning));
        let counts_rows = matches!(evaluation, Some(Evaluation::Plan(_)));
        let may_project = self.remote.is_none()
            && knowledge.is_empty()
            && !has_thresholds(constraints)
            && tuning.takes(Shortcut::Columns)
            && tuning
                .answers_only_from
                .is_some_and(|least| open.size() >= least)
            && (!counts_rows || tuning.takes(Shortcut::Groups));
        if may_project && let Some(evaluation) = evaluation {
            // A row that two inputs share counts once, and only whole rows show which those are.
            if counts_rows {
                projection
                    .whole_tables
                    .extend(open.tables_with_several_sources(catalog));
            }
            project(constraints, evaluation, &mut catalog.database, projection);
        }
        let relations = catalog.database.relations.iter().enumerate();
        let left = relations
            .filter_map(|(table, relation)| relation.unfetched.map(|_| table))
            .collect();
        let judges = open.read_rows(&left, projection, tuning, catalog, diagnostics);
        // A file that is written to meanwhile gives a part of its rows, or a mix of old and new ones.
        diagnostics.keep(open.read.require_read_whole());
        let own_inputs = open.names.len();
        catalog.database.input_names.clone_from(&open.names);
        if !diagnostics.has_errors() {
            require_rows_to_meet_constraints(
                &self.fillers,
                |table| projection.unread_tables.contains(&table),
                catalog,
                diagnostics,
            );
            for column in &self.sql_columns {
                open.declared
                    .value_rules
                    .extend(column.judge(projection, catalog, diagnostics));
            }
            mark_constrained(
                &[],
                open.declared
                    .value_rules
                    .iter()
                    .map(|rule| rule.attribute.0),
                &mut catalog.database,
            );
        }
        if inputs.has_repaired_rows() {
            open.read_repaired_rows(inputs, projection, catalog, diagnostics);
        }
        catalog.database.input_names = std::mem::take(&mut open.names);
        Read {
            declared: self,
            judges,
            own_inputs,
            counts_rows,
        }
    }
}

impl<'a> Read<'a> {
    fn type_columns(mut self) -> Typed<'a> {
        let Declared {
            opened,
            draft,
            projection,
            ..
        } = &mut self.declared;
        let Opened {
            inputs,
            open,
            diagnostics,
            ..
        } = opened;
        if !diagnostics.has_errors() {
            draft
                .catalog
                .refuse_rounded_ids(&draft.constraints, &draft.keys, diagnostics);
            open.declared.convert_cells(&mut draft.catalog, diagnostics);
            draft.type_columns(diagnostics);
            let rules = draft
                .constraints
                .iter_mut()
                .flat_map(|constraint| &mut constraint.rules);
            exempt_misfits(rules.map(|rule| &mut rule.body), &draft.catalog.database);
        }
        let database = &mut draft.catalog.database;
        database.dictionary.share();
        let repaired = inputs
            .has_repaired_rows()
            .then(|| database.split_off(self.own_inputs));
        // Rows that are read in part can look identical, and a set of answers is the same with duplicates.
        let has_whole_rows = |table: TableId| {
            projection.needs.get(table).is_none_or(|needs| {
                self.counts_rows && needs.iter().all(|&need| need == ColumnNeed::Values)
            })
        };
        drop_duplicates(database, has_whole_rows, &inputs.tuning, diagnostics);
        let decides = draft.knowledge.changes_rows() && !diagnostics.has_errors();
        let decided = decides
            .then(|| apply_decisions(&draft.knowledge, database, &inputs.tuning, diagnostics));
        let given = database
            .relations
            .iter()
            .map(|relation| relation.given as usize);
        inputs.tuning.monitor.count("rows", given.sum());
        Typed {
            declared: self.declared,
            judges: self.judges,
            repaired,
            decided,
        }
    }
}

impl Typed<'_> {
    fn judge(self, evaluators: Evaluators) -> Result<Loaded> {
        let Declared {
            opened,
            mut draft,
            unjudged,
            query_rules,
            remote,
            projection,
            ..
        } = self.declared;
        let Opened {
            inputs,
            folder,
            open,
            mut diagnostics,
            ..
        } = opened;
        let Draft {
            catalog,
            constraints,
            ..
        } = &mut draft;
        let (tuning, mut written) = (&inputs.tuning, constraints.clone());
        if !diagnostics.has_errors() {
            let tables = catalog.database.tables.clone();
            judge_constraints(constraints, &unjudged, catalog, tables, self.judges, tuning)?;
            catalog.warn_of_near_orphans(constraints, &mut diagnostics);
            if !open.declared.value_rules.is_empty() {
                let all = with_candidates(&catalog.database, constraints, tuning)?;
                constraints.extend(open.declared.value_constraints(&catalog.database, &all));
            }
        }
        if !diagnostics.has_errors() && has_thresholds(constraints) {
            set_severities(constraints, &catalog.database, evaluators, tuning)?;
            for (own, judged) in written.iter_mut().zip(&*constraints) {
                own.severity = judged.severity;
            }
        }
        let checked = Arc::from(&constraints[..]);
        if constraints
            .iter()
            .any(|own| own.severity != Severity::Error)
        {
            set_warnings_aside(constraints);
            // One of those may have held the rules against what no table can store.
            forbid_unstorable(constraints, &catalog.database);
        }
        let unchecked = take_names(&mut catalog.unchecked, &mut diagnostics);
        let reservations = take_names(&mut catalog.reservations, &mut diagnostics);
        let database = &draft.catalog.database;
        for priority in &draft.knowledge.priorities {
            diagnostics.keep(require_inputs(priority, database));
        }
        let mut unmatched = Vec::new();
        let row_preferences = RowPreferences::new(&draft.knowledge, database, &mut unmatched);
        let (query, mut notices) = draft.finish(diagnostics, tuning)?;
        notices.append(&mut unmatched);
        let changed_at = draft.catalog.database.changed_at.clone();
        Ok(Loaded {
            catalog: draft.catalog,
            schemas: open.schemas(),
            projection,
            constraints: draft.constraints.into(),
            checked,
            knowledge: draft.knowledge,
            row_preferences: Arc::new(row_preferences),
            unchecked: unchecked.into(),
            reservations,
            query_rules,
            query,
            repaired: self.repaired,
            decided: self.decided,
            written,
            unjudged,
            paths: open.read.paths(),
            files: Arc::new(InputFiles {
                inputs: open.files,
                dumps: open.dumps,
                changed_at,
                reading: inputs.reading.clone(),
                read: open.read,
                folder,
            }),
            frames: open.frames,
            lent_layouts: open.lent_layouts,
            remote,
            notices,
            tuning: tuning.clone(),
        })
    }
}

fn query_source(
    inputs: &Inputs,
    diagnostics: &mut Diagnostics,
) -> Result<Option<Arc<Source>>, Diagnostic> {
    match &inputs.query {
        None => Ok(None),
        Some(QueryInput::Text(text)) => Ok(Some(Source::new("query", text))),
        Some(QueryInput::File(path)) => {
            let file = InputFile::new(path, InputFormat::Ic);
            read_source(&file, &inputs.reading, diagnostics).map(Some)
        }
    }
}

/// Warns of each, and gives their names.
fn take_names(
    left_out: &mut Vec<(String, Diagnostic)>,
    diagnostics: &mut Diagnostics,
) -> Vec<String> {
    let mut names = Vec::new();
    for (name, warning) in left_out.drain(..) {
        diagnostics.add(warning.into_warning());
        names.push(name);
    }
    names
}
