//! Rows in and out. Each format's reader, writer and quoting lie together.

mod archive;
mod batch;
mod change_list;
mod columnar;
mod copier;
mod csv;
mod datapackage;
mod declared;
mod denials;
mod facts;
mod files;
mod folder;
mod frame;
mod input_files;
mod json_lines;
mod judge;
mod loader;
mod memory;
mod package_claims;
mod pandas_index;
mod parquet;
mod permissions;
mod postgres;
mod read_files;
mod remote;
mod resolve;
mod rewrite;
mod sql;
mod sqlite;
mod text;
mod united;
mod workbook;
mod yaml;

pub use self::change_list::ChangeList;
pub(crate) use self::change_list::{CHANGE_COLUMNS, ListedKind};
pub(crate) use self::copier::Copier;
pub(crate) use self::csv::{
    CsvFile, csv_record, csv_records, push_value_cell, text_cell, value_cell,
};
pub(crate) use self::datapackage::DataPackage;
pub(crate) use self::declared::{
    Declarations, StatedType, ValueRule, is_of_kind, table_schema_header,
};
pub(crate) use self::denials::lower_denials;
pub(crate) use self::files::{InputFile, InputFormat, UnreadInput, format_by_name};
pub(crate) use self::frame::{ColumnForm, FrameLayout};
pub use self::frame::{Frame, TypedTable};
pub(crate) use self::input_files::InputFiles;
pub(crate) use self::json_lines::JsonLinesFile;
pub(crate) use self::judge::{
    Findings, Imitation, Judge, JudgedRows, Judges, KeyClass, NoValue, Outcome,
};
pub(crate) use self::loader::{Loader, RowSource};
pub(crate) use self::memory::MemoryRows;
pub(crate) use self::parquet::{ParquetFile, ParquetParts};
pub(crate) use self::permissions::{create_private_folder, restrict_like};
pub(crate) use self::postgres::{Address, Server, cancel_statements, server_judges};
pub(crate) use self::read_files::{ReadFiles, beside_database};
pub(crate) use self::remote::{
    Digits, FetchedBatch, RemoteColumn, RemoteDatabase, RemoteTable, ValueClass,
};
pub use self::remote::{LentDatabase, LentSession, LentTable, SqlStatement};
pub(crate) use self::resolve::{argument_from, resolve_inputs};
pub(crate) use self::rewrite::{Edit, RowUpdate};
pub(crate) use self::sql::{
    Assigned, ChangeKind, Copies, Counters, DataStatement, Dump, DumpText, DumpValue,
    FramedSession, RowAction, RowChange, RowStep, RowsChange, ScriptPlan, ScriptReader, ScriptStep,
    Selection, Session, SessionPlan, Settings, SqlWriter, TableTotal, frame_sessions, quoted,
    rows_among,
};
pub(crate) use self::sqlite::{SqliteFile, SqliteJudge};
pub(crate) use self::text::{decode_text, read_source};
pub(crate) use self::united::UnitedFiles;
pub(crate) use self::workbook::workbook_sheets;
