//! The order of loading: relations first, then constraints and query, then rows.

use std::path::PathBuf;
use std::sync::Arc;

use super::Inputs;
use super::inputs::QueryInput;
use crate::engine::{drop_duplicates, with_candidates};
use crate::formats::{InputFiles, OpenInputs, read_source, settle_constraints};
use crate::ir::{
    Constraint, Database, Diagnostic, Diagnostics, Query, Result, Shortcut, Source, Tuning,
};
use crate::syntax::{Catalog, QueryRuleSyntax, lower_query, order_mismatches, project};

/// All that a load gives.
pub(super) struct Loaded {
    /// The database, and what it takes to resolve the names in a later query.
    pub catalog: Catalog,
    pub constraints: Arc<[Constraint]>,
    pub unchecked: Arc<[String]>,
    /// The query rules in the inputs, which any query may use as helpers.
    pub query_rules: Vec<QueryRuleSyntax>,
    /// The query that came with the inputs.
    pub query: Option<Arc<Query>>,
    pub files: Arc<InputFiles>,
    pub paths: Vec<PathBuf>,
    pub notices: Vec<Diagnostic>,
    pub tuning: Tuning,
}

pub(super) fn load(inputs: &Inputs) -> Result<Loaded> {
    let Inputs {
        reading, tuning, ..
    } = inputs;
    tuning.monitor.begin("reading");
    let mut diagnostics = Diagnostics::default();
    let mut open = OpenInputs::of_paths(&inputs.paths, reading, &mut diagnostics);
    for (name, text) in &inputs.texts {
        open.add_text(name, text, &mut diagnostics);
    }

    for rows in &inputs.rows {
        open.add_rows(rows.clone());
    }
    let mut catalog = Catalog::new(reading);
    open.declare_relations(&mut catalog, &mut diagnostics);
    open.read_facts(&mut catalog, &mut diagnostics);
    let mut constraints = open.constraints(reading, &mut catalog, &mut diagnostics);
    let query_rules = open.take_query_rules();
    let source = query_source(inputs, &mut diagnostics);
    let mut query = diagnostics.keep(source).and_then(|source| {
        lower_query(
            source.as_ref(),
            &query_rules,
            !inputs.ignores_query,
            &mut catalog,
            &mut diagnostics,
        )
    });

    // The rows come last, so that columns which nothing looks at can be left unread.
    let may_project = tuning.takes(Shortcut::Columns)
        && tuning
            .answers_only_from
            .is_some_and(|least| open.size() >= least);
    if let Some(query) = query
        .as_mut()
        .filter(|query| may_project && query.grouping.is_none())
    {
        project(&mut constraints, query, &mut catalog);
    }
    let judges = open.read_rows(reading, &mut catalog, &mut diagnostics);
    catalog.finish();

    let mut paths = open.paths();
    if let Some(QueryInput::File(path)) = &inputs.query {
        paths.push(path.clone());
    }
    let database = &mut catalog.database;
    database.input_names = open.names;
    if !database.is_projected {
        drop_duplicates(database, tuning, &mut diagnostics);
    }
    tuning.monitor.count(
        "rows",
        database
            .relations
            .iter()
            .map(|relation| relation.given as usize)
            .sum(),
    );
    if !diagnostics.has_errors() {
        let chase = |database: &Database, constraints: &[Constraint]| {
            with_candidates(database, constraints, tuning)
        };
        settle_constraints(&mut constraints, &mut catalog, judges, &chase)?;
    }
    catalog.settle_caveats(query.as_ref(), &mut diagnostics);
    let unchecked = catalog.take_unchecked(&mut diagnostics);
    let mut notices = diagnostics.finish()?;
    notices.extend(order_mismatches(
        &constraints,
        true,
        query.as_ref(),
        &catalog.database,
    ));
    Ok(Loaded {
        catalog,
        query_rules,
        constraints: constraints.into(),
        query: query.map(Arc::new),
        unchecked: unchecked.into(),

        files: Arc::new(InputFiles {
            inputs: open.files,
            dumps: open.dumps,
            reading: inputs.reading.clone(),
        }),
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
        Some(QueryInput::File(path)) => read_source(path, &inputs.reading, diagnostics).map(Some),
    }
}
