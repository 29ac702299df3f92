//! What a workbook holds beside its values, and its copy would not.

use std::collections::BTreeSet;
use std::io::{self, Cursor, Read};

use zip::ZipArchive;

/// By the start of the name of their part.
const PARTS: [(&str, &str); 7] = [
    ("xl/comments", "comments"),
    ("xl/threadedComments/", "comments"),
    ("xl/charts/", "charts"),
    ("xl/chartsheets/", "charts"),
    ("xl/media/", "pictures"),
    ("xl/pivotTables/", "pivot tables"),
    ("xl/vbaProject", "macros"),
];

/// The starts of the names of the parts whose tags tell of further extras.
const SEARCHED: [&str; 3] = ["xl/worksheets/", "xl/drawings/", "xl/workbook"];

#[derive(Default)]
pub(super) struct Extras {
    /// These would be gone, or shown.
    pub lost: BTreeSet<&'static str>,
    /// The values of these stay.
    pub flattened: BTreeSet<&'static str>,
}

impl Extras {
    pub fn of(workbook: &[u8]) -> io::Result<Self> {
        let mut extras = Self::default();
        let mut zip = ZipArchive::new(Cursor::new(workbook))?;
        for number in 0..zip.len() {
            let mut part = zip.by_index(number)?;
            let name = part.enclosed_name().unwrap_or_default();
            let name = name.to_string_lossy().replace('\\', "/");
            if part.is_dir() {
                continue;
            }
            if let Some((_, what)) = PARTS.iter().find(|(start, _)| name.starts_with(start)) {
                extras.lost.insert(what);
            } else if SEARCHED.iter().any(|start| name.starts_with(start)) && name.ends_with(".xml")
            {
                let mut xml = Vec::new();
                part.read_to_end(&mut xml)?;
                extras.add_tags(&xml);
            }
        }
        Ok(extras)
    }

    /// In XML only a tag starts with `<`.
    fn add_tags(&mut self, xml: &[u8]) {
        for piece in xml.split(|&byte| byte == b'<') {
            let tag = piece.split(|&byte| byte == b'>').next().unwrap_or_default();
            let mut words = tag.split(|byte| byte.is_ascii_whitespace() || *byte == b'/');
            let name = words.next().unwrap_or_default();
            let is_hidden = |word: &[u8]| {
                word.strip_prefix(b"hidden=")
                    .is_some_and(|value| matches!(value.get(1), Some(b'1' | b't')))
            };
            match name.rsplit(|&byte| byte == b':').next().unwrap_or_default() {
                b"row" | b"col" if words.any(is_hidden) => {
                    self.lost.insert("hidden rows or columns")
                }
                b"txBody" => self.lost.insert("text boxes"),
                b"dataValidation" => self.lost.insert("rules of validation"),
                // Those with this prefix are the spreadsheet's own, for filters and printing.
                b"definedName" if !words.any(|word| word.starts_with(b"name=\"_xl")) => {
                    self.lost.insert("named ranges")
                }
                b"f" => self.flattened.insert("formulas"),
                b"hyperlink" => self.flattened.insert("links"),
                _ => false,
            };
        }
    }
}
