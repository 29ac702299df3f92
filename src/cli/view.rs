//! What the flags say of how an outcome is shown.

use anyhow::{Result, bail};

use super::CommandArgs;
use super::args::{AnalysisFormat, CheckFormat, FormatArg};

pub struct View {
    pub format: FormatArg,
    pub analysis: AnalysisFormat,
    pub check: CheckFormat,
    /// The most violations or repairs to list.
    pub most: usize,
    /// Whether to show all columns of a violation, or all rows of a repair.
    pub is_full: bool,
    pub is_strict: bool,
}

impl View {
    pub fn of(command: &CommandArgs) -> Result<Self> {
        use CommandArgs as C;
        let mut view = Self {
            format: FormatArg::Table,
            analysis: AnalysisFormat::Table,
            check: CheckFormat::Table,
            most: usize::MAX,
            is_full: false,
            is_strict: false,
        };
        let question = match command {
            C::Solve(args) => Some(&args.question),
            C::Decode(args) => Some(&args.question),
            _ => None,
        };
        if let Some(question) = question {
            view.format = question.format;
            view.most = question.max_repairs();
            view.is_full = question.full;
        }
        match command {
            C::Check(args) => {
                view.check = args.format;
                view.format = match args.format {
                    CheckFormat::Csv => FormatArg::Csv,
                    CheckFormat::Json => FormatArg::Json,
                    _ => FormatArg::Table,
                };
                view.most = args.limit.filter(|&limit| limit > 0).unwrap_or(usize::MAX);
                view.is_full = args.full;
                view.is_strict = args.strict && !args.update_baseline;
            }
            C::Analyze(args) => view.analysis = args.format,
            C::Explain(args) if args.format == FormatArg::Csv => {
                bail!("an explanation has no CSV form; use --format json")
            }
            C::Verify(args) if args.format == FormatArg::Csv => {
                bail!("a verdict has no CSV form; use --format json")
            }
            C::Explain(args) => view.format = args.format,
            C::Verify(args) => view.format = args.format,
            C::Fix(args) => view.format = args.format,
            C::Suggest(args) => view.format = args.format,
            _ => {}
        }
        Ok(view)
    }

    pub fn is_json(&self) -> bool {
        self.format == FormatArg::Json || self.analysis == AnalysisFormat::Json
    }
}
