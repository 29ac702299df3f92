//! What is asked, and in which form it is answered.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::api::{QueryChoice, Wanted};
use crate::ir::Certainty;
use crate::present::OutputFormat;

#[derive(Args)]
#[group(multiple = false)]
pub struct QueryArgs {
    /// The query, as rules or a SQL SELECT; without it, the query rules in the inputs
    #[arg(short, long, allow_hyphen_values = true)]
    pub query: Option<String>,
    /// Read the query from a file
    #[arg(long, value_name = "FILE")]
    pub query_file: Option<PathBuf>,
    /// Leave aside the query rules in the inputs
    #[arg(long)]
    pub no_query: bool,
}

impl QueryArgs {
    pub fn to_choice(&self) -> QueryChoice {
        match (&self.query, &self.query_file) {
            (Some(query), _) => QueryChoice::Text(query.clone()),
            (_, Some(path)) => QueryChoice::File(path.clone()),
            _ if self.no_query => QueryChoice::None,
            _ => QueryChoice::Stored,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum FormatArg {
    Table,
    Csv,
    Json,
}

/// What `solve` and `decode` are asked for.
#[derive(Args)]
pub struct QuestionArgs {
    #[command(flatten)]
    pub query: QueryArgs,
    /// Give the answers of some repair, and not only those of all
    #[arg(long, conflicts_with = "no_query")]
    possible: bool,
    /// List at most N repairs; 0 for all [default: 10]
    #[arg(short = 'n', long = "limit", value_name = "N", conflicts_with_all = ["query", "query_file", "possible"])]
    limit: Option<usize>,
    /// Print each repair as a whole instance
    #[arg(long, conflicts_with_all = ["query", "query_file", "possible"])]
    pub full: bool,
    /// Print the exact number of repairs
    #[arg(long, conflicts_with_all = ["query", "query_file", "possible", "limit", "full"])]
    pub count: bool,
    /// The form of the output
    #[arg(long, value_enum, default_value = "table")]
    pub format: FormatArg,
}

impl QuestionArgs {
    pub fn wanted(&self) -> Wanted {
        if self.count {
            Wanted::Count
        } else if self.limit.is_some() || self.full {
            Wanted::Repairs(self.max_repairs())
        } else if self.possible {
            Wanted::Answers(Certainty::Possible)
        } else if self.query.query.is_some() || self.query.query_file.is_some() {
            Wanted::Answers(Certainty::Certain)
        } else {
            Wanted::Either(self.max_repairs())
        }
    }

    pub fn query_choice(&self) -> QueryChoice {
        match self.wanted() {
            Wanted::Count | Wanted::Repairs(_) => QueryChoice::None,
            Wanted::Answers(_) | Wanted::Either(_) => self.query.to_choice(),
        }
    }

    pub fn max_repairs(&self) -> usize {
        self.limit
            .map_or(10, |limit| if limit == 0 { usize::MAX } else { limit })
    }
}

impl From<FormatArg> for OutputFormat {
    fn from(format: FormatArg) -> Self {
        match format {
            FormatArg::Table => Self::Table,
            FormatArg::Csv => Self::Csv,
            FormatArg::Json => Self::Json,
        }
    }
}
