//! From flags to the command that they ask for.

use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::commands::{FixArgs, SolveArgs, VerifyArgs};
use super::sources::SourceArgs;
use super::{Cli, CommandArgs};
use crate::api::{BaselineFile, Command, FixRequest, Method, QueryChoice, Task};
use crate::base::Error;
use crate::clean::CellOptions;
use crate::formats::ChangeList;

/// What a caller gives in place of the files that flags would name.
#[derive(Default)]
pub struct Attached {
    /// What a solver printed or, for verifying, a list of changes; after its name.
    pub text: Option<(String, Vec<u8>)>,
    /// The copies that are verified.
    pub copies: Vec<PathBuf>,
}

impl CommandArgs {
    /// Whether each repair is to come with all its rows.
    pub fn wants_instances(&self) -> bool {
        match self {
            Self::Solve(args) => args.question.full,
            Self::Decode(args) => args.question.full,
            _ => false,
        }
    }

    pub fn doubts_values(&self) -> bool {
        match self {
            Self::Solve(args) => args.cells,
            Self::Explain(args) => args.cells,
            Self::Report(args) => args.cells,
            _ => false,
        }
    }

    pub fn sources(&self) -> Option<&SourceArgs> {
        Some(match self {
            Self::Check(args) => &args.sources,
            Self::Solve(args) => &args.sources,
            Self::Compile(args) => &args.sources,
            Self::Decode(args) => &args.sources,
            Self::Analyze(args) => &args.sources,
            Self::Explain(args) => &args.sources,
            Self::Review(args) => &args.sources,
            Self::Fix(args) => &args.sources,
            Self::Verify(args) => &args.sources,
            Self::Suggest(args) => &args.sources,
            Self::Export(args) => &args.sources,
            Self::Report(args) => &args.sources,
            Self::Completions { .. } | Self::Man => return None,
        })
    }
}

impl Cli {
    pub fn to_command(&self, attached: Attached) -> Result<Command> {
        use CommandArgs as C;
        let none = QueryChoice::None;
        let (task, query, choice) = match &self.command {
            C::Check(args) => {
                let file = |path: &PathBuf| BaselineFile {
                    path: path.clone(),
                    is_updated: args.update_baseline,
                };
                (Task::Check(args.baseline.as_ref().map(file)), none, None)
            }
            C::Solve(args) => (
                args.to_task()?,
                args.question.query_choice(),
                Some(&args.choice),
            ),
            C::Decode(args) => {
                let (name, output) = attached
                    .text
                    .map_or_else(|| read_models(&args.models), Ok)?;
                let method = Method::Printed(args.program.to_options(), name, output);
                (
                    Task::Solve(args.question.wanted(), method),
                    args.question.query_choice(),
                    Some(&args.choice),
                )
            }
            C::Compile(args) => (
                Task::Compile(args.program.to_options()),
                args.query.to_choice(),
                Some(&args.choice),
            ),
            C::Analyze(args) => (
                Task::Analyze(args.program.to_options()),
                args.query.to_choice(),
                None,
            ),
            C::Explain(args) => match &args.row {
                Some(row) => (Task::ExplainRow(row.clone()), none, Some(&args.choice)),
                None => {
                    let most = if args.limit == 0 {
                        usize::MAX
                    } else {
                        args.limit
                    };
                    let task = Task::ExplainAnswer(args.answer.clone(), most);
                    (task, args.query.to_choice(), Some(&args.choice))
                }
            },
            // A review asks its own questions, of the inputs and the preferences of a `solve`.
            C::Review(args) => (Task::Compare, args.query.to_choice(), Some(&args.choice)),
            C::Fix(args) => (Task::Fix(args.to_request()), none, Some(&args.choice)),
            C::Verify(args) => (
                Task::Verify(args.cell_options(attached)?),
                none,
                Some(&args.choice),
            ),
            C::Suggest(_) => (Task::Suggest, none, None),
            C::Export(args) => (Task::Export(args.to.into(), args.suggested), none, None),
            C::Report(args) => (Task::Report, args.query.to_choice(), Some(&args.choice)),
            C::Completions { .. } | C::Man => bail!("this command is not about data"),
        };
        if let Some(file) = self
            .command
            .sources()
            .and_then(|sources| sources.rule_files().next())
            && !matches!(task, Task::Solve(_, Method::Program(..)))
        {
            bail!(
                "{} has rules for clingo, which only `solve --program` runs",
                file.display()
            );
        }
        Ok(Command {
            task,
            query,
            preferences: choice
                .map(|choice| choice.to_preferences())
                .unwrap_or_default(),
            priorities: choice
                .map(|choice| choice.prefer.clone())
                .unwrap_or_default(),
            cells: self.command.doubts_values(),
            output: match &self.command {
                C::Compile(args) => args.output.clone(),
                C::Suggest(args) => args.output.clone(),
                C::Export(args) => args.output.clone(),
                C::Report(args) => Some(args.output.clone()),
                _ => None,
            },
            deadline: Command::deadline_within(self.general.timeout),
        })
    }
}

fn read_models(path: &Path) -> Result<(String, Vec<u8>)> {
    let mut bytes = Vec::new();
    let (name, read) = if path.as_os_str() == "-" {
        (
            "standard input".into(),
            std::io::stdin().read_to_end(&mut bytes),
        )
    } else {
        let file = std::fs::File::open(path);
        (
            path.display().to_string(),
            file.and_then(|mut file| file.read_to_end(&mut bytes)),
        )
    };
    read.with_context(|| format!("cannot read {name}"))?;
    Ok((name, bytes))
}

impl SolveArgs {
    fn to_task(&self) -> Result<Task> {
        let wanted = self.question.wanted();
        if self.program {
            let options = self.kind.to_options();
            if options.no_facts && self.question.full {
                bail!("--full shows the rows of the inputs, which --no-facts leaves out");
            }
            let named = self.sources.rule_files().chain(&self.rules);
            let rules = named.cloned().collect();
            Ok(Task::Solve(wanted, Method::Program(options, rules)))
        } else if self.kind.are_given() {
            bail!(
                "--dialect, --encoding, --shift and --no-facts say which program to run, and need --program"
            );
        } else if self.compare {
            Ok(Task::Compare)
        } else if self.share {
            Ok(Task::Shares)
        } else {
            Ok(Task::Solve(wanted, Method::Components))
        }
    }
}

impl FixArgs {
    fn to_request(&self) -> FixRequest {
        FixRequest {
            cells: self.cells.to_options(&self.choice),
            actions: self.actions(),
            sql: self.sql.clone(),
            out: self.out.clone(),
            script: self.script_options(),
        }
    }
}

impl VerifyArgs {
    /// None for a repair of whole rows.
    fn cell_options(&self, attached: Attached) -> Result<Option<CellOptions>, Error> {
        let Some(mut options) = self.cells.to_options(&self.choice) else {
            return Ok(None);
        };
        let copies = &attached.copies;
        let beside = || copies.iter().find_map(|copy| ChangeList::of_copy(copy));
        if let Some((name, list)) = &attached.text
            && !list.is_empty()
        {
            options.changes = Some(ChangeList::parse(name, list)?);
        } else if let Some(path) = self.changes.clone().or_else(beside) {
            options.changes = Some(ChangeList::read(&path)?);
        }
        Ok(Some(options))
    }
}
