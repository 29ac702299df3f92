//! Constraints whose meaning hangs on their database's own rules, and is judged once the rows are read.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashSet;

use super::{ColumnDefinition, KeyPart, SqlSchema, TableDefinition};
use crate::base::{Place, Source};
use crate::ir::{Condition, Rule, TableId};
use crate::sql::{TokenKind, tokens_of};
use crate::value::{BaseType, ColumnType, Feature, SqlDialect};

/// A table as its database defines it, and the relation that holds its rows.
#[derive(Clone)]
pub struct DefinedTable {
    pub id: TableId,
    pub definition: TableDefinition,
    /// The relation's column for each of the table's stored columns.
    pub layout: Vec<usize>,
}

impl DefinedTable {
    /// The columns that the expressions may read, directly or through generated ones.
    pub fn columns_in<'a>(
        &self,
        expressions: impl IntoIterator<Item = &'a str>,
        dialect: SqlDialect,
    ) -> Vec<&ColumnDefinition> {
        let mut names: HashSet<String> = expressions
            .into_iter()
            .flat_map(|text| names_in(text, dialect))
            .collect();
        let is_named = |name: &str, names: &HashSet<String>| names.contains(&name.to_lowercase());
        // A generated column may build on any other.
        let mut known = 0;
        while known < names.len() {
            known = names.len();
            for column in &self.definition.columns {
                if let Some(expression) = &column.generated
                    && is_named(&column.name.sql.text, &names)
                {
                    names.extend(names_in(expression.text(), dialect));
                }
            }
        }
        let own_name = &self.definition.name.own_identifier().sql.text;
        let takes_whole_row = dialect.has(Feature::TableTypes)
            && is_named(own_name, &names)
            && self.definition.column(own_name).is_none();
        self.definition
            .columns
            .iter()
            .filter(|column| takes_whole_row || is_named(&column.name.sql.text, &names))
            .collect()
    }

    /// The relation's column, if the part is a stored one.
    pub fn position(&self, part: &KeyPart) -> Option<usize> {
        self.position_of(&part.column.as_ref()?.sql.text)
    }

    pub fn position_of(&self, name: &str) -> Option<usize> {
        self.definition
            .stored_columns()
            .position(|column| column.is_named(name))
            .map(|field| self.layout[field])
    }

    /// The type of a part that is a column, under the part's own collation if it has one.
    pub fn type_of(&self, part: &KeyPart) -> Option<ColumnType> {
        let name = &part.column.as_ref()?.sql.text;
        let mut own = self.definition.column(name)?.column_type.clone();
        if let Some((collation, _)) = &part.collation
            && !own.is(BaseType::Citext)
        {
            own.collation = Some(collation.clone());
        }
        Some(own)
    }
}

/// The words of an expression that could be names, in lower case.
pub(crate) fn names_in(expression: &str, dialect: SqlDialect) -> Vec<String> {
    let source = Source::new("", expression);
    let tokens = tokens_of(&source, dialect)
        .map(|(_, tokens)| tokens)
        .unwrap_or_default();
    let names = tokens
        .iter()
        .filter(|token| matches!(token.class, TokenKind::Word | TokenKind::QuotedName));
    names
        .map(|token| token.unquoted(dialect).to_lowercase())
        .collect()
}

/// Some values of each row that meets a condition.
#[derive(Clone)]
pub struct RowKey {
    pub table: DefinedTable,
    pub parts: Vec<KeyPart>,
    pub condition: Option<String>,
}

impl RowKey {
    /// The relation's columns, if all parts are stored ones.
    pub fn columns(&self) -> Option<Vec<usize>> {
        self.parts
            .iter()
            .map(|part| self.table.position(part))
            .collect()
    }
}

#[derive(Clone)]
pub enum PendingForm {
    /// A row breaks it where the condition is false.
    Check {
        table: DefinedTable,
        condition: String,
        is_validated: bool,
    },
    Unique {
        key: RowKey,
        nulls_conflict: bool,
    },
    Exclusion {
        key: RowKey,
        operators: Vec<String>,
    },
    Reference {
        child: RowKey,
        parent: Box<RowKey>,
        on_delete: Option<String>,
    },
}

#[derive(Clone)]
pub struct Pending {
    /// The position of the constraint, which meanwhile has its plain rules if there are any.
    pub constraint: usize,
    /// The input whose schema states it.
    pub input: usize,
    pub schema: Arc<SqlSchema>,
    pub form: PendingForm,
    pub place: Place,
    /// When the plain rule applies to a row, if there is such a rule. Variable `i` is column `i`.
    pub plain: Option<Vec<Condition>>,
    /// The constraint's rules that need no judging, such as a primary key's `NOT NULL`.
    pub other_rules: Vec<Rule>,
}

impl Pending {
    pub fn tables(&self) -> Vec<TableId> {
        match &self.form {
            PendingForm::Check { table, .. } => vec![table.id],
            PendingForm::Unique { key, .. } | PendingForm::Exclusion { key, .. } => {
                vec![key.table.id]
            }
            PendingForm::Reference { child, parent, .. } => vec![child.table.id, parent.table.id],
        }
    }
}

/// A partitioned table, which takes a new row only where the condition is true.
#[derive(Clone)]
pub struct Routing {
    pub input: usize,
    pub schema: Arc<SqlSchema>,
    pub table: DefinedTable,
    pub condition: String,
}

/// All that the schemas leave until the rows are read.
#[derive(Clone, Default)]
pub struct Unjudged {
    pub constraints: Vec<Pending>,
    pub routings: Vec<Routing>,
    /// The positions of the primary keys in which SQLite would accept a null.
    pub nullable_keys: Vec<usize>,
}

impl Unjudged {
    /// The relations whose rows will be judged. They are read with all their columns.
    pub fn tables(&self) -> BTreeSet<TableId> {
        self.constraints
            .iter()
            .flat_map(Pending::tables)
            .chain(self.routings.iter().map(|routing| routing.table.id))
            .collect()
    }
}
