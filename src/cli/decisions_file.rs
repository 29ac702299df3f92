//! The file that `review` adds its answers to.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};

pub struct DecisionsFile {
    file: File,
    /// Its length before each answer of this run.
    lengths: Vec<u64>,
}

impl DecisionsFile {
    /// Makes it if it is not there.
    pub fn open(path: &Path) -> Result<Self> {
        if path
            .extension()
            .is_none_or(|extension| !extension.eq_ignore_ascii_case("ic"))
        {
            bail!(
                "the name of the file for the decisions must end in .ic, and {} does not",
                path.display()
            );
        }
        let cannot = || format!("cannot add to {}", path.display());
        let mut file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(path)
            .with_context(cannot)?;
        let mut text = String::new();
        file.read_to_string(&mut text)
            .with_context(|| format!("{}, which must be in UTF-8", cannot()))?;
        if text.is_empty() {
            file.write_all(
                b"% Decisions on single conflicts. Give this file as a further input.\n",
            )
            .with_context(cannot)?;
        } else if !text.ends_with('\n') {
            file.write_all(b"\n").with_context(cannot)?;
        }
        Ok(Self {
            file,
            lengths: Vec::new(),
        })
    }

    /// The statements are on the disk when it returns.
    pub fn add(&mut self, statements: &str) -> Result<()> {
        self.lengths.push(self.file.metadata()?.len());
        let written = self
            .file
            .write_all(statements.as_bytes())
            .and_then(|()| self.file.sync_data());
        if written.is_err() {
            self.take_back()?;
        }
        written.context("cannot write the decision")
    }

    /// Takes out the latest answer of this run.
    pub fn take_back(&mut self) -> Result<()> {
        if let Some(length) = self.lengths.pop() {
            self.file
                .set_len(length)
                .and_then(|()| self.file.sync_data())
                .context("cannot take the decision back")?;
        }
        Ok(())
    }

    pub fn added(&self) -> usize {
        self.lengths.len()
    }
}
