//! The commands, and the flags that only one of them has.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use itertools::Itertools;

use super::FormatArg;
use super::cells::CellArgs;
use super::choice::ChoiceArgs;
use super::program::ProgramArgs;
use super::question::{QueryArgs, QuestionArgs};
use super::sources::{SourceArgs, SqlDialectArg};
use crate::base::Tuning;
use crate::clean::{Actions, MAX_CONFLICTS, ScriptOptions};
use crate::ir::Action;

/// Finds what breaks a database's constraints, every minimal repair, and the answers that hold in all of them
#[derive(Parser)]
#[command(name = "repairc", version, max_term_width = 110)]
#[command(after_help = "Examples:
  repairc check data/ rules.ic
  repairc solve data/ rules.ic -n 3
  repairc solve data/ rules.ic -q 'ans(Name) :- emp(name: Name).'

Exit codes: 0 done, 1 violations found or no repair left, 2 bad input, 3 stopped by a limit")]
pub struct Cli {
    #[command(subcommand)]
    pub command: CommandArgs,
    #[command(flatten)]
    pub general: GeneralArgs,
}

impl Cli {
    pub fn to_tuning(&self) -> Tuning {
        let mut tuning = self.general.to_tuning();
        tuning.needs_all_rows = match &self.command {
            _ if self.command.doubts_values() => true,
            CommandArgs::Check(_) | CommandArgs::Explain(_) | CommandArgs::Report(_) => false,
            CommandArgs::Solve(args) => args.question.full || args.program,
            CommandArgs::Fix(args) => {
                args.out.is_some()
                    || args.actions().go_beyond_a_repair()
                    || args.cells.to_options(&args.choice).is_some()
            }
            _ => true,
        };
        tuning.is_for_fix = matches!(self.command, CommandArgs::Fix(_));
        tuning
    }

    /// A command with these flags, by their names with `_` for `-`. The error is the cause alone, and names them so too.
    pub fn of_keywords(
        command: &str,
        keywords: &[(String, Option<String>)],
    ) -> Result<Self, String> {
        let flag = |(name, value): &(String, Option<String>)| match value {
            Some(value) => format!("--{}={value}", name.replace('_', "-")),
            None => format!("--{}", name.replace('_', "-")),
        };
        // The inputs are given apart, and the `-` only stands in for them.
        let arguments = ["repairc", command, "-"]
            .map(String::from)
            .into_iter()
            .chain(keywords.iter().map(flag));
        Self::try_parse_from(arguments).map_err(|error| {
            let text = error.to_string();
            let cause = text.trim_start_matches("error: ").split("\n\n").next();
            let word = |word: &str| match word.trim_matches('\'').strip_prefix("--") {
                Some(name) => Some(format!("`{}`", name.replace('-', "_"))),
                None => (!word.starts_with('<')).then(|| word.to_owned()),
            };
            let words = cause.unwrap_or_default().split_whitespace();
            words.filter_map(word).join(" ")
        })
    }
}

#[derive(Subcommand)]
pub enum CommandArgs {
    /// List the violations, with their constraints and rows
    #[command(
        after_help = "Examples:\n  repairc check data/ rules.ic\n  repairc check emp=hr.csv emp=crm.csv rules.ic --format json"
    )]
    Check(CheckArgs),
    /// List or count the repairs, or give the answers that hold in all of them
    #[command(
        after_help = "Examples:\n  repairc solve data/ rules.ic -n 3\n  repairc solve data/ rules.ic --count\n  repairc solve data/ rules.ic -q 'ans(Name) :- emp(name: Name).' --possible\n  repairc solve example.ic more.lp --program --encoding paper"
    )]
    Solve(SolveArgs),
    /// Write the repair program for clingo, DLV or DLV2
    #[command(
        after_help = "Examples:\n  repairc compile staff.ic -o staff.lp\n  repairc compile staff.ic --dialect dlv -q 'ans(X) :- emp(X, _).'"
    )]
    Compile(CompileArgs),
    /// Turn an outside solver's output into what `solve` prints
    #[command(
        after_help = "Examples:\n  clingo 0 staff.lp | repairc decode staff.ic --models -\n  repairc decode staff.ic --dialect dlv --models models.txt"
    )]
    Decode(DecodeArgs),
    /// Classify the constraints: graphs, acyclicity, head-cycle-freeness; and a query under keys
    #[command(
        after_help = "Examples:\n  repairc analyze rules.ic\n  repairc analyze rules.ic --format dot | dot -Tsvg > graphs.svg"
    )]
    Analyze(AnalyzeArgs),
    /// Say which conflicts leave a result in doubt, or why an answer or a row is in all repairs, in some, or in none
    #[command(
        after_help = "Examples:\n  repairc explain data/ -q 'select dept, sum(pay) from emp group by dept'\n  repairc explain data/ -q 'select name, dept from emp' --answer 'Bo Chen,sales'\n  repairc explain data/ --row 'emp(3)'"
    )]
    Explain(ExplainArgs),
    /// Decide one conflict after another in the terminal, and keep the decisions as statements
    #[command(
        after_help = "Examples:\n  repairc review data/ --decisions decisions.ic\n  repairc review data/ -q 'select sum(total) from orders' --decisions decisions.ic"
    )]
    Review(ReviewArgs),
    /// Take one repair, of whole rows or of cells, as a SQL script or a repaired copy
    #[command(
        after_help = "Examples:\n  repairc fix shop.sqlite --sql fix.sql\n  repairc fix data/ --deletions-only --out clean/\n  repairc fix data/ --cells --out clean/"
    )]
    Fix(FixArgs),
    /// Say whether some rows are a repair of the inputs, and if not, why
    #[command(
        after_help = "Examples:\n  repairc verify data/ --repaired clean/\n  repairc verify data/ --cells --repaired clean/"
    )]
    Verify(VerifyArgs),
    /// Write the constraints that the data nearly satisfies, as a .ic file
    #[command(
        after_help = "Examples:\n  repairc suggest data/ -o rules.ic\n  repairc suggest shop.sqlite --format json"
    )]
    Suggest(SuggestArgs),
    /// Write the constraints as statements for a database, or as tests for dbt
    #[command(
        after_help = "Examples:\n  repairc export data/ --to postgres -o constraints.sql\n  repairc export shop.sqlite --suggested --to dbt -o schema.yml"
    )]
    Export(ExportArgs),
    /// Write one web page with the violations, a repair and the answers
    #[command(
        after_help = "Examples:\n  repairc report data/ -o report.html\n  repairc report shop.sqlite -q 'select name from customer' -o report.html"
    )]
    Report(ReportArgs),
    /// Print a script that completes commands and flags in a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Man,
}

#[derive(Args)]
#[command(next_help_heading = "General")]
pub struct GeneralArgs {
    /// Stop after this long, with exit code 3
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Print no notices, summaries or progress; warnings and errors remain
    #[arg(long, global = true)]
    pub quiet: bool,
    /// How many cores to use [default: all]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print the time of each stage, the rows in doubt, the components and the solver calls
    #[arg(long, global = true)]
    pub stats: bool,
    /// Print each SQL query that is sent to a database
    #[arg(long, global = true)]
    pub show_sql: bool,
    /// Print the plan of the query, and its rules or why it has none
    #[arg(long, global = true)]
    pub show_plan: bool,
    /// The most candidates, matches and ground rules to hold [default: 100000000]
    #[arg(long, global = true, value_name = "N")]
    max_size: Option<u64>,
    /// Do without a shortcut, which changes no result (repeatable)
    #[arg(long, global = true, value_name = "NAME", value_delimiter = ',', value_parser = PossibleValuesParser::new(Tuning::shortcuts().chain(["all"])))]
    no_shortcut: Vec<String>,
}

impl GeneralArgs {
    fn to_tuning(&self) -> Tuning {
        let mut tuning = Tuning::default();
        let is_off = |name: &&str| {
            self.no_shortcut
                .iter()
                .any(|off| off == name || off == "all")
        };
        tuning.disabled = Tuning::shortcuts()
            .filter(is_off)
            .map(String::from)
            .collect();
        tuning.max_size = self.max_size.unwrap_or(tuning.max_size);
        tuning
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or_else(|| "give a number of seconds above 0".into())
}

#[derive(Args)]
pub struct CheckArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    /// Exit with 1 also if there are no constraints, or some are unchecked
    #[arg(long)]
    pub strict: bool,
    /// Show every column of every row in a table, and not just those of the constraint
    #[arg(long)]
    pub full: bool,
    /// List at most N violations; the counts stay whole [default: 0, for all]
    #[arg(short = 'n', long = "limit", value_name = "N")]
    pub limit: Option<usize>,
    /// Fail only on the violations that this file does not know
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Write the baseline anew, so that it knows all violations, and exit with 0
    #[arg(long, requires = "baseline")]
    pub update_baseline: bool,
    /// The form of the output
    #[arg(long, value_enum, default_value = "table")]
    pub format: CheckFormat,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum CheckFormat {
    Table,
    Csv,
    Json,
    Junit,
    Sarif,
}

#[derive(Args)]
pub struct SolveArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    #[command(flatten)]
    pub question: QuestionArgs,
    /// Give each possible answer the exact fraction of the repairs that have it
    #[arg(long, conflicts_with_all = ["limit", "full", "count", "no_query"])]
    pub share: bool,
    /// Set the plain answer beside the repairs': every line, its status, and each aggregate as given
    #[arg(long, conflicts_with_all = ["limit", "full", "count", "no_query", "share", "program"])]
    pub compare: bool,
    /// Doubt the values that break a dependency, and not their rows
    #[arg(long, conflicts_with_all = ["limit", "full", "count", "no_query", "share", "program"])]
    pub cells: bool,
    /// Ground and solve the very program that `compile` writes; an input that ends in .lp has further rules
    #[arg(long, conflicts_with = "share")]
    pub program: bool,
    /// Further rules for --program, in clingo's language (repeatable)
    #[arg(long, value_name = "FILE", requires = "program")]
    pub rules: Vec<PathBuf>,
    #[command(flatten)]
    pub kind: ProgramArgs,
    #[command(flatten)]
    pub choice: ChoiceArgs,
}

#[derive(Args)]
pub struct CompileArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    #[command(flatten)]
    pub query: QueryArgs,
    /// Write to this file, whole or not at all, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub program: ProgramArgs,
    #[command(flatten)]
    pub choice: ChoiceArgs,
}

#[derive(Args)]
pub struct DecodeArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    /// What the solver printed; - for standard input
    #[arg(long, value_name = "FILE")]
    pub models: PathBuf,
    #[command(flatten)]
    pub question: QuestionArgs,
    #[command(flatten)]
    pub program: ProgramArgs,
    #[command(flatten)]
    pub choice: ChoiceArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum AnalysisFormat {
    #[value(alias = "text")]
    Table,
    Json,
    Dot,
    Mermaid,
}

#[derive(Args)]
pub struct AnalyzeArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    #[command(flatten)]
    pub query: QueryArgs,
    /// The form of the output; dot and mermaid draw the two graphs
    #[arg(long, value_enum, default_value = "table")]
    pub format: AnalysisFormat,
    #[command(flatten)]
    pub program: ProgramArgs,
}

#[derive(Args)]
pub struct ExplainArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    #[command(flatten)]
    pub query: QueryArgs,
    /// The answer's values; a text with a comma goes in quotes. Without it, the conflicts that matter to the whole result
    #[arg(long, value_name = "V,...", allow_hyphen_values = true)]
    pub answer: Option<String>,
    /// List at most N of the conflicts that leave a result or a range in doubt; 0 for all
    #[arg(short = 'n', long, value_name = "N", default_value_t = MAX_CONFLICTS)]
    pub limit: usize,
    /// A row, written as a fact; its first values are enough if they tell it apart
    #[arg(long, conflicts_with_all = ["answer", "query", "query_file"])]
    pub row: Option<String>,
    /// Doubt the values that break a dependency, and not their rows
    #[arg(long, conflicts_with = "row")]
    pub cells: bool,
    /// The form of the output: table or json
    #[arg(long, value_enum, default_value = "table", hide_possible_values = true)]
    pub format: FormatArg,
    #[command(flatten)]
    pub choice: ChoiceArgs,
}

#[derive(Args)]
pub struct ReviewArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    #[command(flatten)]
    pub query: QueryArgs,
    /// The file that each answer is added to; it is read too, so that a second run goes on from there
    #[arg(long, value_name = "FILE.ic")]
    pub decisions: PathBuf,
    #[command(flatten)]
    pub choice: ChoiceArgs,
}

#[derive(Args)]
pub struct FixArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    /// Write the repair as one SQL transaction; - for standard output
    #[arg(long, value_name = "FILE")]
    pub sql: Option<PathBuf>,
    /// The script's dialect: sqlite, postgres or mysql [default: the source's, or else sqlite]
    #[arg(long, value_enum, requires = "sql", hide_possible_values = true)]
    pub dialect: Option<SqlDialectArg>,
    /// Let triggers and the actions of foreign keys change more than the script lists
    #[arg(long, requires = "sql")]
    pub allow_triggers: bool,
    /// Write a repaired copy: a file if one file holds the rows and PATH has an extension, or else a folder
    #[arg(long, value_name = "PATH")]
    pub out: Option<PathBuf>,
    /// How to mend each reference that has no `else`
    #[arg(long, value_name = "ACTION", value_parser = actions(&["delete", "insert", "null", "leave"]))]
    orphans: Option<Action>,
    /// How to mend each key or `unique` that has no `else`
    #[arg(long, value_name = "ACTION", value_parser = actions(&["delete", "merge", "leave"]))]
    duplicates: Option<Action>,
    /// The form of the summary
    #[arg(long, value_enum, default_value = "table")]
    pub format: FormatArg,
    #[command(flatten)]
    pub cells: CellArgs,
    #[command(flatten)]
    pub choice: ChoiceArgs,
}

fn actions(names: &'static [&'static str]) -> impl TypedValueParser<Value = Action> {
    PossibleValuesParser::new(names).try_map(|name| Action::named(&name).ok_or("this is no action"))
}

impl FixArgs {
    pub fn actions(&self) -> Actions {
        Actions {
            orphans: self.orphans,
            duplicates: self.duplicates,
        }
    }

    pub fn script_options(&self) -> ScriptOptions {
        ScriptOptions {
            dialect: self.dialect.map(Into::into),
            allow_triggers: self.allow_triggers,
        }
    }
}

#[derive(Args)]
pub struct VerifyArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    /// The repaired rows, in any form that an input can have; a relation that they lack is empty
    #[arg(long, required = true, num_args = 1.., value_name = "PATH")]
    pub repaired: Vec<PathBuf>,
    /// The list of changes, which tells which row is which [default: the one that lies with the copy]
    #[arg(long, requires = "cells", value_name = "FILE")]
    pub changes: Option<PathBuf>,
    /// The form of the output: table or json
    #[arg(long, value_enum, default_value = "table", hide_possible_values = true)]
    pub format: FormatArg,
    #[command(flatten)]
    pub cells: CellArgs,
    #[command(flatten)]
    pub choice: ChoiceArgs,
}

#[derive(Args)]
pub struct SuggestArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The form of the output; table is a .ic file
    #[arg(long, value_enum, default_value = "table")]
    pub format: FormatArg,
}

#[derive(Args)]
pub struct ExportArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    /// What is to enforce the constraints
    #[arg(long, value_enum, value_name = "TARGET")]
    pub to: TargetArg,
    /// Add the constraints that `suggest` finds without a doubt
    #[arg(long)]
    pub suggested: bool,
    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum TargetArg {
    Sqlite,
    #[value(alias = "postgresql")]
    Postgres,
    #[value(alias = "mariadb")]
    Mysql,
    Dbt,
}

impl From<TargetArg> for crate::clean::ExportTarget {
    fn from(target: TargetArg) -> Self {
        [Self::Sqlite, Self::Postgres, Self::MySql, Self::Dbt][target as usize]
    }
}

#[derive(Args)]
pub struct ReportArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    #[command(flatten)]
    pub query: QueryArgs,
    /// In the answers, doubt the values that break a dependency, and not their rows
    #[arg(long)]
    pub cells: bool,
    /// The page to write
    #[arg(short, long, value_name = "FILE.html")]
    pub output: PathBuf,
    #[command(flatten)]
    pub choice: ChoiceArgs,
}
