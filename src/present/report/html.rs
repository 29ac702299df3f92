//! The page's markup. Users' text enters it only through `escaped`.

use crate::ir::{Value, counted};

const MAX_CHARACTERS: usize = 300;

pub fn escaped(text: &str) -> String {
    let entity = |character: char| match character {
        '&' | '<' | '>' | '"' | '\'' | '\r' => format!("&#{};", u32::from(character)),
        // HTML cannot hold these, so they are shown as their pictures.
        '\0'..='\x1f' if !matches!(character, '\n' | '\t') => {
            char::from_u32(0x2400 + u32::from(character)).into_iter().collect()
        }
        _ => character.into(),
    };
    text.chars().map(entity).collect()
}

pub fn cell(value: &Value, is_marked: bool) -> String {
    let (class, text) = match value {
        Value::Null => ("null", "null".into()),
        Value::Number(_) => ("number", value.to_plain()),
        _ => ("text", value.to_plain()),
    };
    let end = text.floor_char_boundary(MAX_CHARACTERS);
    let rest = if end < text.len() {
        format!("<span class=\"note\"> and {}</span>", counted(text.len() - end, "more byte"))
    } else {
        String::new()
    };
    format!("<td class=\"{class}{}\">{}{rest}</td>", if is_marked { " differs" } else { "" }, escaped(&text[..end]))
}

/// Each line is the markup of a row's cells.
pub fn table(caption: &str, header: &[String], lines: impl Iterator<Item = String>, are_items: bool) -> String {
    let caption = if caption.is_empty() { String::new() } else { format!("<caption>{}</caption>", escaped(caption)) };
    let header: String = header.iter().map(|name| format!("<th>{}</th>", escaped(name))).collect();
    let lines: String =
        lines.map(|line| format!("<tr{}>{line}</tr>\n", if are_items { " class=\"item\"" } else { "" })).collect();
    format!(
        "<div class=\"wide\"><table>{caption}<thead><tr>{header}</tr></thead><tbody>\n{lines}</tbody></table></div>\n"
    )
}

pub fn left_out(count: usize, noun: &str) -> String {
    if count == 0 {
        String::new()
    } else {
        format!("<p class=\"note\">Left out of this page: {}.</p>", counted(count, noun))
    }
}

pub fn figure(count: usize, meaning: &str) -> String {
    format!("<p><strong>{count}</strong>{meaning}</p>")
}

pub fn page(header: &str, sections: &str) -> String {
    let (style, script) = (include_str!("page.css"), include_str!("search.js"));
    format!(
        r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>repairc report</title><style>
{style}</style></head><body>
{header}<nav><input type="search" aria-label="Search" placeholder="Search the rows on this page"> <output></output></nav>
<main>
{sections}</main><script>
{script}</script></body></html>
"#
    )
}
