//! SQL as a format of rows: dumps and `COPY` data to read, and statements to write.

mod copy;
mod copy_format;
mod dump;
mod literal;
mod script;
mod write;

use crate::sql::TableDefinition;

pub(crate) use self::copy::read_copy_line;
pub(crate) use self::copy_format::CopyFormat;
pub(crate) use self::dump::{
    Assigned, ChangeKind, Counters, DataStatement, Dump, DumpText, DumpValue, FramedSession,
    RowStep, RowsChange, ScriptReader, ScriptStep, Selection, Session, SessionPlan, Settings,
    dump_splices, frame_sessions, read_definitions, rows_among,
};
pub(crate) use self::script::{Copies, RowAction, RowChange, ScriptPlan, TableTotal};
pub(crate) use self::write::SqlWriter;

pub(crate) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

impl TableDefinition {
    /// A query for the columns whose positions are `wanted`; there is always at least one.
    pub(crate) fn select_list(&self, wanted: impl Fn(usize) -> bool) -> String {
        let columns = self.stored_columns().enumerate();
        let list: Vec<String> = columns
            .map(|(at, column)| {
                if wanted(at) {
                    quoted(&column.name.sql.text)
                } else {
                    "null".into()
                }
            })
            .collect();
        if list.is_empty() {
            "null".into()
        } else {
            list.join(", ")
        }
    }
}
