//! Which of the inputs that may be there for other reasons are needed.

use std::sync::Arc;

use super::OpenInputs;
use crate::formats::{Dump, InputFile, InputFormat, RowSource};
use crate::ir::same_name;
use crate::sql::SqlSchema;

impl OpenInputs {
    pub(super) fn has_rows_of(&self, name: &str) -> bool {
        let mut headers = self.rows.iter().flat_map(|(_, rows)| rows.headers());
        let is_in_database = |(input, schema): &(usize, Arc<SqlSchema>)| {
            let mut tables = schema.tables.iter();
            self.files[*input].format != InputFormat::Sql
                && tables.any(|table| same_name(&table.name.relation, name))
        };
        let fills_it = |dump: &Arc<Dump>| {
            dump.has_rows() && dump.created.contains(&name.to_lowercase())
                || dump
                    .data()
                    .any(|data| same_name(&data.table.relation, name))
        };
        headers.any(|header| same_name(&header.relation, name))
            || self.ic_files.iter().any(|(_, own)| own.has_facts_of(name))
            || self.schemas.iter().any(is_in_database)
            || self.dumps.values().any(fills_it)
    }

    /// Whether a schema defines the relation, or a text has its name as a word.
    pub(super) fn is_spoken_of(&self, name: &str, other_texts: &[&str]) -> bool {
        let own_texts = self.texts.iter().map(|source| source.text.as_str());
        let is_in_word = |own: char| own.is_alphanumeric() || "_-".contains(own);
        let wanted = name.to_lowercase();
        let has_it = |text: &str| {
            let text = text.to_lowercase();
            text.match_indices(&wanted).any(|(start, _)| {
                !text[..start].ends_with(is_in_word)
                    && !text[start + wanted.len()..].starts_with(is_in_word)
            })
        };
        let mut tables = self.schemas.iter().flat_map(|(_, schema)| &schema.tables);
        tables.any(|table| same_name(&table.name.relation, name))
            || own_texts.chain(other_texts.iter().copied()).any(has_it)
    }

    /// A folder may hold such files for other reasons. So they are read only where the inputs speak of
    /// one of them, and give no rows for it.
    pub(super) fn choose(
        &self,
        optional: Vec<InputFile>,
        other_texts: &[&str],
    ) -> (Vec<InputFile>, Vec<InputFile>) {
        let is_needed = |file: &&InputFile| {
            !self.has_rows_of(&file.relation()) && self.is_spoken_of(&file.relation(), other_texts)
        };
        let needed = optional.iter().filter(is_needed);
        let folders = Vec::from_iter(needed.map(|file| file.path.with_file_name("")));
        optional.into_iter().partition(|file| {
            folders.contains(&file.path.with_file_name("")) && !self.has_rows_of(&file.relation())
        })
    }
}
