//! One web page for a person to read. It needs no network, and says what it leaves out.

pub(crate) mod conflicts;
mod graph;
mod html;

use self::html::{cell, escaped, figure, left_out, table};
use crate::clean::Fix;
use crate::ir::{Query, Relation, Result, Row, Schema, Value, counted};
use crate::repair::Check;

/// Keeps the page quick on any input.
const MAX_LISTED: usize = 500;

fn section(title: &str, content: &str) -> String {
    format!("<section><h2>{title}</h2>\n{content}</section>\n")
}

fn constraints(check: &Check) -> String {
    let counts = check.counts();
    let most = counts.iter().map(|count| count.rows).max().unwrap_or(0).max(1);
    let mut order: Vec<usize> = (0..counts.len()).collect();
    order.sort_by_key(|&at| std::cmp::Reverse(counts[at].rows));
    let line = |at: usize| {
        let (count, name) = (&counts[at], format!("<code>{}</code>", escaped(&counts[at].constraint)));
        let name = if count.violations > 0 { format!("<a href=\"#c{at}\">{name}</a>") } else { name };
        format!(
            "<td>{name}</td><td class=\"number\">{}</td><td class=\"number\">{}</td><td><progress value=\"{}\" max=\"{most}\"></progress></td>",
            count.violations, count.rows, count.rows
        )
    };
    let (broken, kept) = order.split_at(counts.iter().filter(|count| count.violations > 0).count());
    let listing = |positions: &[usize]| {
        table(
            "",
            &["constraint", "violations", "rows", ""].map(String::from),
            positions.iter().copied().map(line),
            true,
        )
    };
    let kept = (!kept.is_empty()).then(|| {
        format!(
            "<details><summary>{} without a violation</summary>{}</details>\n",
            counted(kept.len(), "constraint"),
            listing(kept)
        )
    });
    (!broken.is_empty()).then(|| listing(broken)).into_iter().chain(kept).collect()
}

fn repair(fix: &mut Fix, relations: &[Schema]) -> Result<(String, String)> {
    let (removals, insertions, tallies) = (fix.removals()?, fix.repair().insert, fix.tallies());
    let mut html = match (removals.len() + insertions.len(), fix.is_proven_smallest()) {
        (0, _) => "<p>Nothing needs to change.</p>".to_owned(),
        (_, true) => "<p>No preferred repair has fewer changes. <code>repairc fix</code> applies it.</p>".into(),
        (_, false) => "<p class=\"warning\">This is a true repair, but it is not proven smallest.</p>".into(),
    };
    for (tally, schema) in
        tallies.iter().zip(relations).filter(|(tally, _)| tally.deleted + tally.inserted + tally.deduplicated > 0)
    {
        let deleted = removals.iter().map(|(row, origin, reason)| (row, ["delete", reason, origin]));
        let own = deleted
            .chain(insertions.iter().map(|row| (row, ["insert", "", ""])))
            .filter(|(row, _)| row.relation == schema.name);
        let line = |(row, notes): (&Row, [&str; 3])| {
            let values: String = row.values.iter().map(|value| cell(value, false)).collect();
            format!(
                "<td class=\"{0}\">{0}</td>{values}<td>{1}</td><td>{2}</td>",
                notes[0],
                escaped(notes[1]),
                escaped(notes[2])
            )
        };
        let header = [&["change".into()], &schema.columns[..], &["reason".into(), "from".into()]].concat();
        let (name, rows) = (escaped(&schema.name), counted(tally.rows, "row"));
        html += &format!(
            "<details><summary><code>{name}</code> delete {} of {rows}, insert {}</summary>",
            tally.deleted, tally.inserted
        );
        html += &table("", &header, own.take(MAX_LISTED).map(line), true);
        html += &format!(
            "{}</details>\n",
            left_out((tally.deleted + tally.inserted + tally.deduplicated).saturating_sub(MAX_LISTED), "more change")
        );
    }
    Ok((figure(removals.len() + insertions.len(), "changes in the repair"), html))
}

/// The answers that a report shows.
pub(crate) struct ReportedAnswers<'a> {
    pub query: &'a Query,
    pub certain: Vec<Vec<Value>>,
    /// The answers of some repairs only. A query with aggregates has none to show.
    pub doubtful: Option<Vec<Vec<Value>>>,
}

fn answers_section(ReportedAnswers { query, certain, doubtful }: ReportedAnswers) -> String {
    let listing = |title: &str, rows: &[Vec<Value>]| {
        let line = |row: &Vec<Value>| {
            if row.is_empty() { "<td>yes</td>".into() } else { row.iter().map(|value| cell(value, false)).collect() }
        };
        let table = if rows.is_empty() {
            String::new()
        } else {
            table("", &query.columns, rows.iter().take(MAX_LISTED).map(line), true)
        };
        format!(
            "<div><h3>{title}: {}</h3>{table}{}</div>",
            rows.len(),
            left_out(rows.len().saturating_sub(MAX_LISTED), "more answer")
        )
    };

    let mut html =
        listing(if query.grouping.is_some() { "Certain groups" } else { "Certain, in every repair" }, &certain);
    if let Some(doubtful) = doubtful {
        html += &listing("Doubtful, in some repairs only", &doubtful);
    }
    section("Answers", &format!("<pre>{}</pre><div class=\"pair\">{html}</div>", escaped(query.text.trim())))
}

pub(crate) fn report_page(
    check: &Check,
    fix: &mut Fix,
    answers: Option<ReportedAnswers>,
    unchecked: &[String],
) -> Result<String> {
    let relations: Vec<Schema> = check.workspace.relations.iter().map(Relation::schema).collect();
    let names = escaped(&check.workspace.loaded.input_names.join(", "));
    let unchecked: String = unchecked
        .iter()
        .map(|name| format!("<p class=\"warning\">Not checked: <code>{}</code></p>", escaped(name)))
        .collect();

    let broken = check.found.iter().filter(|found| !found.is_empty()).count();
    let verdict = match broken {
        0 if unchecked.is_empty() => "The data is consistent".into(),
        0 => "The checked constraints hold".into(),
        _ => format!(
            "{broken} of {} {} broken",
            counted(check.found.len(), "constraint"),
            if broken == 1 { "is" } else { "are" }
        ),
    };
    let figures = [
        figure(relations.iter().map(|schema| schema.rows).sum(), "rows"),
        figure(check.rows_in_violation(), "rows in a violation"),
        figure(check.found.iter().map(Vec::len).sum(), "violations"),
    ];
    let overview = section("Constraints", &constraints(check)) + &section("Constraint graph", &graph::drawing(check));
    let conflicts = if broken == 0 { String::new() } else { section("Conflicting rows", &conflicts::listing(check)) };
    let (changes, repair) = repair(fix, &relations)?;
    let header = format!(
        "<header><h1>{verdict}</h1><p class=\"note\">{names}</p>{unchecked}<div class=\"figures\">{}{changes}</div></header>\n",
        figures.concat()
    );
    Ok(html::page(
        &header,
        &[overview, answers.map(answers_section).unwrap_or_default(), section("Suggested repair", &repair), conflicts]
            .concat(),
    ))
}
