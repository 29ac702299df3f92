//! `suggest`.

use anyhow::Result;

use super::load;
use crate::cli::args::{FormatArg, SuggestArgs};
use crate::cli::{console, output_file};
use crate::ir::Tuning;
use crate::present::{ResultKind, counted_in_groups, suggestions_in};

pub fn suggest(args: &SuggestArgs, tuning: &Tuning) -> Result<()> {
    console::set_result_kind(
        ResultKind::Suggestions,
        args.format == FormatArg::Json && args.output.is_none(),
    );
    let dataset = load(&args.sources.to_inputs(tuning).without_query())?;
    let suggestions = dataset.run().suggest()?;
    let text = suggestions_in(console::printer(args.format, dataset).format, &suggestions);
    output_file::write_or_print(args.output.as_deref(), dataset.files(), "", |out| {
        Ok(out.write_all(text.as_bytes())?)
    })?;
    console::finish()?;
    let doubtful = suggestions.iter().filter(|own| own.doubt.is_some()).count();
    console::summary(format!(
        "{}, and {doubtful} in doubt",
        counted_in_groups(suggestions.len() - doubtful, "safe suggestion")
    ));
    Ok(())
}
