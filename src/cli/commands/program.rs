//! `compile` and `analyze`.

use anyhow::Result;

use super::{load, run_preferring};
use crate::cli::args::{AnalysisFormat, AnalyzeArgs, CompileArgs};
use crate::cli::{console, output_file};
use crate::ir::Tuning;
use crate::present::ResultKind;

pub fn compile(args: &CompileArgs, tuning: &Tuning) -> Result<()> {
    let dataset = load(&args.query.add_to(args.sources.to_inputs(tuning)))?;
    let mut options = args.program.to_options();
    let file = args
        .output
        .as_deref()
        .filter(|path| output_file::is_stored(path));
    options.file_name = file.map(|path| path.display().to_string());
    let program = run_preferring(dataset.run(), &args.choice)?.compile(&options)?;
    console::notices(program.notices());
    // No solver accepts this ending, so none runs half a program.
    let cut = "\n#repairc was stopped here: this program is incomplete\n";
    output_file::write_or_print(args.output.as_deref(), dataset.files(), cut, |out| {
        Ok(program.write(out)?)
    })
}

pub fn analyze(args: &AnalyzeArgs, tuning: &Tuning) -> Result<()> {
    console::set_result_kind(ResultKind::Analysis, args.format == AnalysisFormat::Json);
    let analysis = load(&args.sources.to_inputs(tuning).without_query())?
        .run()
        .analyze(&args.program.to_options())?;
    console::print(match args.format {
        AnalysisFormat::Table => return console::print_lines(analysis),
        AnalysisFormat::Json => analysis.to_json() + "\n",
        AnalysisFormat::Dot => analysis.to_dot(),
        AnalysisFormat::Mermaid => analysis.to_mermaid(),
    })
}
