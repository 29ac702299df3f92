//! The names of tables in a MySQL script that says `USE`.

use hashbrown::HashSet;

use super::TableName;
use crate::ir::{SqlName, same_name};

/// A table is called `database.table` only where another database has a table of its name.
#[derive(Clone, Default)]
pub struct Databases {
    pub current: String,
    /// Whether the script uses several databases, so that a fix must name each table's.
    pub are_several: bool,
    /// The names, in lower case, that several databases have. None to take all for such.
    pub shared_names: Option<HashSet<String>>,
}

impl Databases {
    pub(super) fn resolve(&self, name: &mut TableName) {
        if name.path.len() == 1 && self.are_several {
            name.path.insert(
                0,
                SqlName {
                    text: self.current.clone(),
                    is_quoted: true,
                },
            );
        }
        if let [database, table] = &name.path[..]
            && (self.are_several || same_name(&database.text, &self.current))
        {
            let is_shared = self
                .shared_names
                .as_ref()
                .is_none_or(|names| names.contains(&table.text.to_lowercase()));
            name.relation = if self.are_several && is_shared {
                format!("{}.{}", database.text, table.text)
            } else {
                table.text.clone()
            };
        }
    }
}
