//! The violations that a check has found, in each format.

mod junit;
mod orphans;
mod places;
mod records;
mod sarif;
mod table;

use std::io;

pub(crate) use self::junit::check_as_junit;
pub(crate) use self::sarif::check_as_sarif;
use super::{OutputFormat, Printer};
use crate::ir::Schema;
use crate::repair::Check;

impl Printer<'_> {
    /// Lists at most `max` violations. The counts are of all. A table has whole rows only if `is_full`.
    pub fn check(
        &mut self,
        check: &Check,
        relations: &[Schema],
        max: usize,
        is_full: bool,
    ) -> io::Result<()> {
        match self.format {
            OutputFormat::Json => self.check_as_json(check, max),
            OutputFormat::Csv => self.check_as_csv(check, relations, max),
            OutputFormat::Table => self.check_as_tables(check, relations, max, is_full),
        }
    }
}
