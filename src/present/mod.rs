//! Results as tables, JSON, CSV and the report.

mod analysis;
mod answers;
mod cells;
mod check;
mod csv;
mod digest;
mod empty;
mod explanation;
mod fix;
mod json;
mod remarks;
mod repairs;
mod report;
mod review;
mod suggestions;
mod table;
mod verdict;
mod weighing;

use std::fmt::Display;
use std::io;

use anstyle::Style;

pub(crate) use self::cells::{change_lines, changes_as_csv};
pub(crate) use self::check::{check_as_junit, check_as_sarif};
pub(crate) use self::empty::ResultKind;
pub(crate) use self::fix::removals_as_csv;
pub(crate) use self::remarks::remarks_on;
pub(crate) use self::repairs::RepairListing;
pub(crate) use self::report::{PageEscaper, report_page};
pub(crate) use self::review::{MAX_SIDES, Marker, progress_of};
pub(crate) use self::suggestions::suggestions_in;

/// Takes the output piece by piece.
///
/// Each piece comes with the text that would close the output as incomplete if nothing followed it.
/// So a limit that strikes at any moment still leaves output that is well formed, and that does not
/// pass for a whole result.
pub(crate) trait Sink {
    fn write(&mut self, piece: &[u8], ending_if_cut: &str) -> io::Result<()>;
}

/// Output in memory is whole or is dropped, and needs no ending.
impl Sink for &mut Vec<u8> {
    fn write(&mut self, piece: &[u8], _: &str) -> io::Result<()> {
        self.extend(piece);
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OutputFormat {
    Table,
    Csv,
    Json,
}

/// Prints results in one format.
pub(crate) struct Printer<'a> {
    pub sink: Box<dyn Sink + 'a>,
    pub format: OutputFormat,
    pub has_colour: bool,
    /// The width that tables have to fit, if there is one.
    pub width: Option<usize>,
    /// No result passes for complete while these constraints are left out.
    pub unchecked: &'a [String],
}

impl Printer<'_> {
    /// Prints text after which nothing is left open.
    fn print(&mut self, text: impl AsRef<str>) -> io::Result<()> {
        self.sink.write(text.as_ref().as_bytes(), "")
    }

    fn styled(&self, style: Style, text: impl Display) -> String {
        if self.has_colour {
            format!("{style}{text}{style:#}")
        } else {
            text.to_string()
        }
    }
}

const STRONG: Style = Style::new().bold();

/// As `counted`, with thousands set apart: "2,347 rows".
pub(crate) fn counted_in_groups(count: usize, noun: &str) -> String {
    let digits = count.to_string();
    let thousands = digits.as_bytes().rchunks(3).rev();
    let groups = Vec::from_iter(thousands.map(String::from_utf8_lossy));
    format!(
        "{} {noun}{}",
        groups.join(","),
        if count == 1 { "" } else { "s" }
    )
}
