//! The inputs, and how to read them.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use crate::base::Tuning;
use crate::load::{EngineChoice, Inputs};
use crate::value::{DateOrder, Reading, SqlDialect};

#[derive(Args)]
pub struct SourceArgs {
    /// Files of rows or constraints (.ic, .csv, .tsv, .txt, .json, .jsonl, .xlsx, .sql, SQLite, Parquet, datapackage.json, dbt's .yml, HoloClean), folders, dbt projects, .zip, NAME=path, - or a postgres:// URL
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Also read this cell text as null (repeatable)
    #[arg(
        long = "null",
        value_name = "TEXT",
        allow_hyphen_values = true,
        help_heading = "Reading"
    )]
    null_markers: Vec<String>,
    /// The encoding of text files without a byte-order mark [default: utf-8, or else told from the text]
    #[arg(long, value_name = "NAME", help_heading = "Reading")]
    charset: Option<String>,
    /// What separates cells: one character, or tab [default: told from each file]
    #[arg(long, value_name = "CHAR", value_parser = delimiter, help_heading = "Reading")]
    delimiter: Option<u8>,
    /// What encloses a cell: one character, or none [default: told from each file]
    #[arg(long, value_name = "CHAR", value_parser = quote, help_heading = "Reading")]
    quote: Option<QuoteArg>,
    /// What escapes a quote within a cell: a backslash, or the quote itself [default: told from each file]
    #[arg(long, value_name = "CHAR", value_parser = sign, help_heading = "Reading")]
    escape: Option<u8>,
    /// What starts a comment line [default: #, where the line can be no row]
    #[arg(long, value_name = "CHAR", value_parser = sign, help_heading = "Reading")]
    comment: Option<u8>,
    /// The number of lines below the last row [default: a line of totals]
    #[arg(long, value_name = "N", help_heading = "Reading")]
    skip_footer: Option<usize>,
    /// The number of lines above the header [default: told from each file]
    #[arg(long, value_name = "N", help_heading = "Reading")]
    skip_lines: Option<usize>,
    /// The first line names the columns, even if it looks like a row
    #[arg(long, help_heading = "Reading")]
    header: bool,
    /// The first line is a row; cells go to columns by position
    #[arg(long, conflicts_with = "header", help_heading = "Reading")]
    no_header: bool,
    /// Read a row of empty cells as a row of nulls
    #[arg(long, help_heading = "Reading")]
    keep_empty_rows: bool,
    /// The decimal mark in cells; the other may then separate thousands
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"], help_heading = "Reading")]
    decimal: Option<String>,
    /// The order in dates such as 01/02/2024
    #[arg(long, value_enum, value_name = "ORDER", help_heading = "Reading")]
    date_order: Option<DateOrderArg>,
    /// Read only this sheet of a workbook (repeatable)
    #[arg(long = "sheet", value_name = "NAME", help_heading = "Reading")]
    sheets: Vec<String>,
    /// The dialect of .sql files and SQL queries [default: told from the inputs]
    #[arg(long, value_enum, value_name = "DIALECT", help_heading = "Reading")]
    sql_dialect: Option<SqlDialectArg>,
    /// Go on without the constraints that cannot be honoured exactly; the result is marked incomplete
    #[arg(long, help_heading = "Reading")]
    skip_unsupported: bool,
    /// Where the joins run; auto leaves the rows of a large PostgreSQL database there
    #[arg(
        long,
        value_enum,
        value_name = "ENGINE",
        default_value = "auto",
        help_heading = "Reading"
    )]
    engine: EngineArg,
}

#[derive(Clone, Copy)]
struct QuoteArg(Option<u8>);

fn quote(text: &str) -> Result<QuoteArg, String> {
    Ok(QuoteArg((text != "none").then(|| sign(text)).transpose()?))
}

fn sign(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        &[byte] if byte.is_ascii_punctuation() => Ok(byte),
        _ => Err("give one ASCII sign".into()),
    }
}

fn delimiter(text: &str) -> Result<u8, String> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !b"\"\n\r".contains(&byte) && !byte.is_ascii_alphanumeric() => Ok(byte),
        _ => Err("give one ASCII sign other than a quote, or `tab`".into()),
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineArg {
    Auto,
    Memory,
    Database,
}

#[derive(Clone, Copy, ValueEnum)]
enum DateOrderArg {
    Dmy,
    Mdy,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum SqlDialectArg {
    Standard,
    Sqlite,
    #[value(alias = "postgresql")]
    Postgres,
    Mysql,
}

impl From<SqlDialectArg> for SqlDialect {
    fn from(dialect: SqlDialectArg) -> Self {
        [Self::Standard, Self::Sqlite, Self::Postgres, Self::MySql][dialect as usize]
    }
}

fn is_rule_file(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("lp"))
        && !path.is_dir()
}

impl SourceArgs {
    /// The inputs that are rules for clingo.
    pub fn rule_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.inputs.iter().filter(|path| is_rule_file(path))
    }

    pub fn to_inputs(&self, tuning: &Tuning) -> Inputs {
        let paths = self.inputs.iter().filter(|path| !is_rule_file(path));
        paths.fold(self.without_paths(tuning), Inputs::path)
    }

    pub fn without_paths(&self, tuning: &Tuning) -> Inputs {
        let mut reading = Reading::default();
        reading.null_markers.clone_from(&self.null_markers);
        reading.date_order = self
            .date_order
            .map(|order| [DateOrder::DayFirst, DateOrder::MonthFirst][order as usize]);
        reading.sql_dialect = self.sql_dialect.map(Into::into);
        reading.charset.clone_from(&self.charset);
        reading.sheets.clone_from(&self.sheets);
        reading.delimiter = self.delimiter;
        reading.skip_lines = self.skip_lines;
        reading.quote = self.quote.and_then(|quote| quote.0);
        reading.no_quotes = matches!(self.quote, Some(QuoteArg(None)));
        reading.escape = self.escape;
        reading.comment = self.comment;
        reading.skip_footer = self.skip_footer;
        reading.keep_empty_rows = self.keep_empty_rows;
        reading.has_header = (self.header || self.no_header).then_some(self.header);
        reading.decimal_comma = self.decimal.as_ref().map(|mark| mark == "comma");
        reading.skip_unsupported = self.skip_unsupported;
        let mut inputs = Inputs::new().reading(reading).tuning(tuning.clone());
        inputs.engine = match self.engine {
            EngineArg::Auto => EngineChoice::Auto,
            EngineArg::Memory => EngineChoice::Memory,
            EngineArg::Database => EngineChoice::Database,
        };
        inputs
    }
}
