//! Whether a query is written in SQL.

/// Whether a query is SQL and not rules.
pub(crate) fn is_sql(text: &str) -> bool {
    let text = text.trim_start();
    let word = text
        .split(|character: char| !character.is_alphanumeric() && character != '_')
        .next()
        .unwrap_or_default();
    let after = text[word.len()..].trim_start();
    let verbs = [
        "select",
        "from",
        "with",
        "values",
        "table",
        "insert",
        "update",
        "delete",
        "create",
        "drop",
        "alter",
        "explain",
        "pragma",
        "pivot",
        "unpivot",
        "summarize",
        "describe",
    ];
    let is_rule = after.starts_with(":-") || after.starts_with('(') && text.contains(":-");
    ["(", "--", "/*"]
        .iter()
        .any(|start| text.starts_with(start))
        || verbs.iter().any(|verb| word.eq_ignore_ascii_case(verb)) && !is_rule
}
