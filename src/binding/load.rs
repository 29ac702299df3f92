//! Loads files, texts and frames.

use std::path::PathBuf;

use anyhow::{Result, bail};
use arrow_array::RecordBatchReader;

use super::request::Request;
use crate::api::{Command, Dataset};
use crate::base::Diagnostic;
use crate::cli::{CommandArgs, passwords};
use crate::formats::{Frame, LentDatabase};
use crate::load::Inputs;

/// A dataset, and what it takes to load it again beside rows that are to be verified.
#[derive(Clone)]
pub struct LoadedData {
    dataset: Dataset,
    /// Without the frames, which the dataset can give.
    inputs: Inputs,
}

#[derive(Default)]
pub struct Sources {
    pub paths: Vec<PathBuf>,
    /// Statements in the `.ic` language, each after its name.
    pub texts: Vec<(String, String)>,
    pub frames: Vec<Frame>,
    pub lent: Option<LentDatabase>,
}

/// Takes all rows of a stream. Messages call the frame `name`.
pub fn read_frame(
    relation: &str,
    name: &str,
    stream: Box<dyn RecordBatchReader + Send>,
    request: &Request,
) -> Result<Frame> {
    request.tuning.monitor.begin("reading");
    Ok(Frame::read(
        relation,
        name,
        stream,
        &request.tuning.cancellation,
    )?)
}

impl LoadedData {
    /// The request is one for `compile`, which has the flags for reading and for a query.
    pub fn load(sources: Sources, request: &Request) -> Result<Self> {
        let CommandArgs::Compile(args) = &request.cli.command else {
            bail!("this command loads nothing");
        };
        for path in &sources.paths {
            passwords::note(&path.to_string_lossy());
        }
        let mut tuning = request.tuning.clone();
        tuning.needs_all_rows = false;
        let inputs = args
            .query
            .to_choice()
            .add_to(args.sources.without_paths(&tuning));
        let inputs = sources.paths.into_iter().fold(inputs, Inputs::path);
        let mut inputs = sources
            .texts
            .into_iter()
            .fold(inputs, |inputs, (name, text)| inputs.text(name, text));
        inputs.frames = sources.frames;
        inputs.lent = sources.lent;
        let dataset = Dataset::load(&inputs)?;
        request.remark(dataset.notices());
        inputs.frames.clear();
        Ok(Self { dataset, inputs })
    }

    /// The data, read again with all its rows if the command needs those that stayed in a database, or has priorities.
    pub(super) fn dataset_for(&self, command: &Command, request: &Request) -> Result<Dataset> {
        let needs_all_rows = request.tuning.needs_all_rows
            || request.tuning.is_for_fix && self.dataset.has_actions_beyond_a_repair();
        let has_its_rows = !needs_all_rows || self.dataset.row_count().is_some();
        if has_its_rows && command.priorities.is_empty() {
            return Ok(self.dataset.clone());
        }
        let inputs = command.add_to(self.dataset.inputs_again(&self.inputs)?);
        let dataset = Dataset::load(&inputs.tuning(request.tuning.clone()))?;
        let notices = dataset.notices().iter();
        request.remark(notices.filter(|notice| !notice.is_warning() || !self.has_said(notice)));
        Ok(dataset)
    }

    fn has_said(&self, notice: &Diagnostic) -> bool {
        let mut said = self.dataset.notices().iter();
        said.any(|own| own.message() == notice.message())
    }

    /// The same data, and beside it rows that are to be verified. Both are typed together, so both are read.
    pub(super) fn beside(
        &self,
        repaired: Sources,
        command: &Command,
        request: &Request,
    ) -> Result<Dataset> {
        let inputs = self
            .dataset
            .inputs_again(&self.inputs)?
            .tuning(request.tuning.clone())
            .without_query();
        let mut inputs = repaired.paths.into_iter().fold(inputs, Inputs::repaired);
        inputs.repaired_frames = Some(repaired.frames);
        Ok(Dataset::load(&command.add_to(inputs))?)
    }

    /// Each relation's name, and its columns' names with their meanings as in `TypedTable::meanings`.
    pub fn relations(&self) -> Vec<(String, Vec<(String, String)>)> {
        let schemas = self
            .dataset
            .relations()
            .into_iter()
            .zip(self.dataset.meanings());
        let mut described = Vec::new();
        for (schema, meanings) in schemas {
            let columns = schema.columns.into_iter().zip(meanings);
            described.push((schema.name, columns.collect()));
        }
        described
    }

    pub fn unchecked(&self) -> &[String] {
        self.dataset.unchecked()
    }
}
