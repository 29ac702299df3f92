//! The names of tables in a PostgreSQL script that sets `search_path`.

use hashbrown::HashSet;

use super::names::{TableName, relation_name};
use crate::ir::SqlName;

pub struct SearchPath {
    schemas: Vec<String>,
    /// The relations so far, in lower case. They are listed only if there are several schemas to search.
    known: HashSet<String>,
}

impl SearchPath {
    /// None where a bare name is one in the default schema.
    pub fn new<'a>(
        schemas: &[String],
        relations: impl Iterator<Item = &'a TableName>,
    ) -> Option<Self> {
        if schemas.iter().all(|schema| schema == "public") {
            return None;
        }
        let mut known = HashSet::new();
        if schemas.len() > 1 {
            known.extend(relations.map(|name| name.relation.to_lowercase()));
        }
        Some(Self {
            schemas: schemas.into(),
            known,
        })
    }

    /// A new table goes into the first schema. Another is in the first that has it.
    pub(super) fn resolve(&self, name: &mut TableName, is_new: bool) {
        let [own] = &name.path[..] else {
            return;
        };
        let has_it = |schema: &&String| {
            !is_new
                && self
                    .known
                    .contains(&relation_name(&[schema, &own.text]).to_lowercase())
        };
        // A table that no statement has defined may be that of a file.
        let is_default = |schema: &&String| !is_new && *schema == "public";
        let schemas = || self.schemas.iter();
        let schema = schemas()
            .find(has_it)
            .or(schemas().find(is_default))
            .unwrap_or(&self.schemas[0]);
        name.relation = relation_name(&[schema, &own.text]);
        name.path.insert(
            0,
            SqlName {
                text: schema.clone(),
                is_quoted: true,
            },
        );
    }
}
