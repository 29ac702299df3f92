//! Feeds any bytes to each parser and to the decoder. The fuzz target shares this file.

use std::path::Path;

use repairc::{Certainty, CompileOptions, Dialect, Inputs, Tuning};

const DATA: &str = "relation t(a, b). relation u(a). t(1, x). t(1, 2.5). t(2, null). u(1). key t(a). u(X) -> t(X, _).";

/// Whether the input was accepted. Readers 0 to 3 take files, 4 a query, and the others a solver's output.
pub fn feed(reader: u8, bytes: &[u8], folder: &Path) -> bool {
    let reader = usize::from(reader % 11);
    let mut tuning = Tuning::default();
    tuning.max_size = 5000;
    let inputs = Inputs::new().tuning(tuning);
    let inputs = match ["ic", "csv", "sql", "dc", "query"].get(reader) {
        None if reader.is_multiple_of(2) => inputs.text("data", DATA).query("ans(X) :- u(X)"),
        None => inputs.text("data", DATA),
        Some(extension) => {
            let path = folder.join(format!("fuzz-{}.{extension}", std::process::id()));
            std::fs::write(&path, bytes).unwrap();
            match reader {
                3 => inputs.text("data", DATA).path(path),
                4 => inputs.text("data", DATA).query_file(path),
                _ => inputs.path(path),
            }
        }
    };
    let mut options = CompileOptions::default();
    let outcome = repairc::Dataset::load(&inputs).and_then(|dataset| {
        for notice in dataset.notices() {
            drop(notice.to_string());
        }
        if reader > 4 {
            options.dialect = [Dialect::Clingo, Dialect::Dlv, Dialect::Dlv2][reader % 3];
            return dataset
                .run()
                .decode(&options, Certainty::Certain, "output", bytes)
                .map(drop);
        }
        dataset.run().check()?;
        dataset
            .run()
            .compile(&options)?
            .write(std::io::sink())
            .unwrap();
        Ok(())
    });
    outcome.map_err(|error| error.to_string()).is_ok()
}
