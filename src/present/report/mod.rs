//! One web page for a person to read. It needs no network, and says what it leaves out.

pub(crate) mod conflicts;
mod graph;
mod html;

use std::time::Instant;

use self::html::{cell, escaped, figure, left_out, table};
use crate::api::Problem;
use crate::ir::{Certainty, Result, Row, Schema, Value, counted};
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

fn repair(problem: &mut Problem, relations: &[Schema], deadline: Option<Instant>) -> Result<(String, String)> {
    let mut fix = problem.fix(deadline)?;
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

fn answers(problem: &mut Problem) -> Result<String> {
    let Some(query) = problem.query.clone() else { return Ok(String::new()) };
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
    let certain = problem.answers(Certainty::Certain)?.rows;
    let mut html =
        listing(if query.grouping.is_some() { "Certain groups" } else { "Certain, in every repair" }, &certain);
    if query.grouping.is_none() {
        // A LIMIT would hide certain answers, which would then pass for doubtful.
        let is_cut = query.listing.offset > 0 || query.listing.limit.is_some();
        problem.query.iter_mut().for_each(|query| (query.listing.offset, query.listing.limit) = (0, None));
        let all_certain = if is_cut { problem.answers(Certainty::Certain).map(|all| all.rows) } else { Ok(certain) };
        let found = all_certain.and_then(|certain| Ok((certain, problem.answers(Certainty::Possible)?.rows)));
        problem.query = Some(query.clone());
        let (certain, mut doubtful) = found?;
        let certain: hashbrown::HashSet<&Vec<Value>> = certain.iter().collect();
        doubtful.retain(|row| !certain.contains(row));
        html += &listing("Doubtful, in some repairs only", &doubtful);
    }
    Ok(section("Answers", &format!("<pre>{}</pre><div class=\"pair\">{html}</div>", escaped(query.text.trim()))))
}

pub(crate) fn report_page(problem: &mut Problem, deadline: Option<Instant>) -> Result<String> {
    let (relations, names) = (problem.relations(), escaped(&problem.input_names.join(", ")));
    let unchecked: String = problem
        .unchecked()
        .iter()
        .map(|name| format!("<p class=\"warning\">Not checked: <code>{}</code></p>", escaped(name)))
        .collect();
    let check = problem.check()?;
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
    let overview = section("Constraints", &constraints(&check)) + &section("Constraint graph", &graph::drawing(&check));
    let conflicts = if broken == 0 { String::new() } else { section("Conflicting rows", &conflicts::listing(&check)) };
    let (changes, repair) = repair(problem, &relations, deadline)?;
    let header = format!(
        "<header><h1>{verdict}</h1><p class=\"note\">{names}</p>{unchecked}<div class=\"figures\">{}{changes}</div></header>\n",
        figures.concat()
    );
    Ok(html::page(&header, &[overview, answers(problem)?, section("Suggested repair", &repair), conflicts].concat()))
}
