//! The order of loading: relations first, then constraints and query, then rows.

use std::sync::Arc;

use super::inputs::QueryInput;
use super::misfits::exempt_misfits;
use super::open::OpenInputs;
use super::remote::leave_in_database;
use super::{
    Inputs, Loaded, QueryDraft, TypingStage, order_mismatches, project, settle_constraints,
};
use crate::base::{Diagnostic, Diagnostics, Result, RunContext, Shortcut, Source, Tuning};
use crate::engine::{MemoryEngine, Workspace, drop_duplicates, with_candidates};
use crate::formats::{InputFile, InputFiles, InputFormat, read_source};
use crate::ir::{Catalog, ColumnNeed, Constraint, Database, Evaluation, TableId, key_columns};
use crate::repair::{Question, warnings_of_markers};

pub(crate) fn load(inputs: &Inputs) -> Result<Loaded> {
    let Inputs {
        reading, tuning, ..
    } = inputs;
    tuning.monitor.begin("reading");
    let folder = std::env::current_dir().ok();
    let mut diagnostics = Diagnostics::default();
    let source = query_source(inputs, &mut diagnostics);
    let source = diagnostics.keep(source);
    let other_texts: Vec<&str> = inputs
        .texts
        .iter()
        .map(|(_, text)| text)
        .chain(source.iter().flatten().map(|source| &source.text))
        .map(String::as_str)
        .collect();
    let mut open = OpenInputs::of_paths(&inputs.paths, &other_texts, reading, &mut diagnostics);
    for (name, text) in &inputs.texts {
        open.add_text(name, text, &mut diagnostics);
    }

    for rows in &inputs.rows {
        open.add_rows(rows.clone());
    }
    for frame in &inputs.frames {
        open.add_frame(frame.clone());
    }
    if let Some(database) = &inputs.lent {
        open.add_lent(database);
    }
    let mut catalog = Catalog::new(reading);
    open.declare_relations(&mut catalog, &mut diagnostics);
    open.read_facts(tuning, &mut catalog, &mut diagnostics);
    let mut constraints = open.constraints(reading, &mut catalog, &mut diagnostics);
    let query_rules = open.take_query_rules();
    let remote = leave_in_database(inputs, &open, &mut catalog, &mut diagnostics);
    let keys = key_columns(&constraints);
    let mut query = source.and_then(|source| {
        QueryDraft::new(
            source.as_ref(),
            &query_rules,
            !inputs.ignores_query,
            &mut catalog,
            &mut diagnostics,
        )
    });

    // The input that could not be opened is the cause.
    if open.is_incomplete {
        diagnostics.forget_unknown_relations();
    }

    // The rows come last, so that columns which nothing looks at can be left unread.
    let evaluation = query.as_ref().map(|query| query.evaluation(tuning));
    let is_counted = matches!(evaluation, Some(Evaluation::Plan(_)));
    let may_project = remote.is_none()
        && tuning.takes(Shortcut::Columns)
        && tuning
            .answers_only_from
            .is_some_and(|least| open.size() >= least)
        && (!is_counted || tuning.takes(Shortcut::Groups));
    if may_project && let Some(evaluation) = evaluation {
        // A row that two inputs share counts once, and only whole rows show which those are.
        if is_counted {
            catalog
                .whole_tables
                .extend(open.tables_with_several_sources(&catalog));
        }
        project(&mut constraints, evaluation, &mut catalog);
    }
    let relations = catalog.database.relations.iter().enumerate();
    let unread = relations
        .filter_map(|(table, relation)| relation.unfetched.map(|_| table))
        .collect();
    let judges = open.read_rows(&unread, reading, tuning, &mut catalog, &mut diagnostics);
    let own_inputs = open.names.len();
    if inputs.has_repaired_rows() {
        open.read_further_rows(
            (
                &inputs.repaired,
                inputs.repaired_frames.as_deref().unwrap_or_default(),
            ),
            reading,
            tuning,
            &mut catalog,
            &mut diagnostics,
        );
    }

    catalog.database.input_names = std::mem::take(&mut open.names);
    if !diagnostics.has_errors() {
        catalog.refuse_rounded_ids(&constraints, &keys, &mut diagnostics);
        open.declared.convert_cells(&mut catalog, &mut diagnostics);
        catalog.type_columns(
            &mut constraints,
            query.as_mut().map(|query| &mut query.uses),
            &keys,
            TypingStage::Loading,
            &mut diagnostics,
        );
        exempt_misfits(
            constraints
                .iter_mut()
                .flat_map(|constraint| &mut constraint.rules)
                .map(|rule| &mut rule.body),
            &catalog.database,
        );
    }
    catalog.database.dictionary.share();
    if let Some(QueryInput::File(path)) = &inputs.query {
        open.read.note_path(path);
    }
    let paths = open.read.paths();
    let database = &mut catalog.database;
    let repaired = inputs
        .has_repaired_rows()
        .then(|| database.split_off(own_inputs));

    // Rows that are read in part can look identical, and a set of answers is the same with duplicates.
    let has_whole_rows = |table: TableId| {
        catalog
            .needs
            .get(table)
            .is_none_or(|needs| is_counted && needs.iter().all(|&need| need == ColumnNeed::Values))
    };
    drop_duplicates(database, has_whole_rows, tuning, &mut diagnostics);
    tuning.monitor.count(
        "rows",
        database
            .relations
            .iter()
            .map(|relation| relation.given as usize)
            .sum(),
    );
    let unsettled = (catalog.unsettled.clone(), constraints.clone());
    if !diagnostics.has_errors() {
        let chase = |database: &Database, constraints: &[Constraint]| {
            with_candidates(database, constraints, tuning)
        };
        let tables = catalog.database.tables.clone();
        settle_constraints(&mut constraints, &mut catalog, tables, judges, &chase)?;
        catalog.warn_of_near_orphans(&constraints, &mut diagnostics);
        if !open.declared.value_rules.is_empty() {
            let of_values = open
                .declared
                .value_constraints(&catalog.database, &chase(&catalog.database, &constraints)?);
            constraints.extend(of_values);
        }
    }
    if diagnostics.has_errors() {
        query = None;
    }
    let uses = query.as_ref().map(|query| &query.uses);
    let mismatches = order_mismatches(&constraints, true, uses, &catalog.database);
    let unchecked = catalog.take_unchecked(&mut diagnostics);
    let mut notices = diagnostics.finish()?;
    notices.extend(mismatches);
    let candidates = |database: &Database| with_candidates(database, &constraints, tuning);
    let query = query
        .map(|query| query.finish(&constraints, &mut catalog, candidates))
        .transpose()?;
    let constraints: Arc<[Constraint]> = constraints.into();
    // The work of this check is no part of any question, and a fault in it is met again there.
    let aside = Tuning {
        monitor: Arc::default(),
        ..tuning.clone()
    };
    let question = Question {
        workspace: Workspace::new(
            &catalog.database,
            Arc::new(MemoryEngine),
            RunContext::new(aside, Some(tuning.cancellation.clone())),
        ),
        constraints: Arc::clone(&constraints),
        unchecked: Arc::default(),
        query: None,
        preferences: Arc::default(),
    };
    notices.extend(warnings_of_markers(&question).unwrap_or_default());
    Ok(Loaded {
        catalog,
        repaired,
        unsettled,
        query_rules,
        constraints,
        query,
        unchecked: unchecked.into(),

        files: Arc::new(InputFiles {
            inputs: open.files,
            dumps: open.dumps,
            reading: inputs.reading.clone(),
            read: open.read,
            folder,
        }),
        frames: open.frames,
        lent_layouts: open.lent_layouts,
        remote,
        paths,
        notices,
        tuning: inputs.tuning.clone(),
    })
}

fn query_source(
    inputs: &Inputs,
    diagnostics: &mut Diagnostics,
) -> Result<Option<Arc<Source>>, Diagnostic> {
    match &inputs.query {
        None => Ok(None),
        Some(QueryInput::Text(text)) => Ok(Some(Source::new("query", text))),
        Some(QueryInput::File(path)) => read_source(
            &InputFile::new(path, InputFormat::Ic),
            &inputs.reading,
            diagnostics,
        )
        .map(Some),
    }
}
