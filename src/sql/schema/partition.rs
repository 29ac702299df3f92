//! PostgreSQL's partitions, as conditions on the rows of their table.

use itertools::Itertools;

use super::{Bound, Partition, SqlSchema};
use crate::base::Diagnostic;
use crate::sql::{TableName, TokenCursor, TokenKind};

fn texts(cursor: &mut TokenCursor) -> Result<Vec<String>, Diagnostic> {
    let items = cursor.group()?.items();
    Ok(items.map(|item| item.place().text().to_owned()).collect())
}

/// The condition that the key lies on this side of a bound. `sign` compares its last column.
fn within(key: &[String], bound: &[String], sign: &str) -> String {
    let (Some((column, later_columns)), Some((value, later_values))) =
        (key.split_first(), bound.split_first())
    else {
        return sign.ends_with('=').to_string();
    };
    match value.to_lowercase().as_str() {
        "minvalue" => sign.starts_with('>').to_string(),
        "maxvalue" => sign.starts_with('<').to_string(),
        _ if later_columns.is_empty() => format!("{column} {sign} {value}"),
        _ => format!(
            "({column} {} {value} or {column} = {value} and {})",
            &sign[..1],
            within(later_columns, later_values, sign)
        ),
    }
}

impl SqlSchema {
    /// Reads the bound that follows `PARTITION OF` or `ATTACH PARTITION`.
    pub(super) fn add_partition(
        &mut self,
        name: TableName,
        parent: TableName,
        cursor: &mut TokenCursor,
    ) -> Result<(), Diagnostic> {
        let bound = match cursor.eat_any(&["for values in", "for values from", "for values with"]) {
            Some("for values in") => Bound::List(texts(cursor)?),
            Some("for values from") => {
                let from = texts(cursor)?;
                cursor.eat("to");
                Bound::Range(from, texts(cursor)?)
            }
            Some(_) => {
                let tokens = cursor.group()?.tokens.iter();
                let numbers = tokens.filter(|token| token.class == TokenKind::Number);
                Bound::Hash(numbers.map(|token| token.text.to_owned()).collect())
            }
            None => Bound::Default,
        };
        self.partitions.push(Partition {
            name,
            parent,
            bound,
        });
        Ok(())
    }

    /// Reads what follows `PARTITION BY`.
    pub(super) fn add_partition_key(
        &mut self,
        table: &TableName,
        cursor: &mut TokenCursor,
    ) -> Result<(), Diagnostic> {
        cursor.until(&["("]);
        let mut key = Vec::new();
        for item in cursor.group()?.items() {
            let part = self.key_part(item)?;
            let collation = part
                .collation
                .map_or(String::new(), |(_, name)| format!(" collate {name}"));
            key.push(format!("({}{collation})", part.expression));
        }
        self.partition_keys.push((table.clone(), key));
        Ok(())
    }

    fn partitions_of<'a>(&'a self, parent: &'a TableName) -> impl Iterator<Item = &'a Partition> {
        self.partitions
            .iter()
            .filter(|partition| partition.parent.is(parent))
    }

    fn partition_key(&self, table: &TableName) -> Option<&[String]> {
        self.partition_keys
            .iter()
            .find(|(own, _)| own.is(table))
            .map(|(_, key)| &key[..])
    }

    /// The condition under which a row of the parent goes to the partition. It is never null.
    fn bound_condition(&self, partition: &Partition) -> Option<String> {
        let key = self.partition_key(&partition.parent)?;
        let condition = match &partition.bound {
            Bound::List(values) => {
                let column = key.first()?;
                let test = |value: &String| {
                    if value.eq_ignore_ascii_case("null") {
                        format!("{column} is null")
                    } else {
                        format!("{column} = {value}")
                    }
                };
                values.iter().map(test).join(" or ")
            }
            Bound::Range(from, to) => format!(
                "{} is not null and {} and {}",
                key.join(" is not null and "),
                within(key, from, ">="),
                within(key, to, "<")
            ),
            Bound::Hash(numbers) => format!(
                "satisfies_hash_partition('{}'::regclass, {}, {})",
                partition.parent.quoted_path().replace('\'', "''"),
                numbers.join(", "),
                key.join(", ")
            ),
            Bound::Default => {
                let others = self
                    .partitions_of(&partition.parent)
                    .filter(|other| !matches!(other.bound, Bound::Default));
                let conditions = others
                    .map(|other| self.bound_condition(other))
                    .collect::<Option<Vec<_>>>()?;
                format!("not ({})", any_of(conditions))
            }
        };
        Some(format!("(({condition}) is true)"))
    }

    /// The condition under which a row of the root lies in this partition. None for a root.
    pub(super) fn partition_condition(
        &self,
        name: &TableName,
    ) -> Result<Option<String>, Diagnostic> {
        let mut conditions = Vec::new();
        for table in self.ancestry(name) {
            if let Some(partition) = self
                .partitions
                .iter()
                .find(|partition| partition.name.is(table))
            {
                conditions.push(self.bound_condition(partition).ok_or_else(|| {
                    Diagnostic::error(format!(
                        "the partition key of `{}` is not known",
                        partition.parent.relation
                    ))
                    .at(&name.place)
                })?);
            }
        }
        Ok((!conditions.is_empty()).then(|| conditions.join(" and ")))
    }

    /// The condition under which some partition takes a row. None if the table has no partition key.
    pub(super) fn routing_condition(&self, root: &TableName) -> Option<String> {
        self.partition_key(root)?;
        let leaves = self.partitions.iter().filter(|partition| {
            self.root(&partition.name).is(root) && self.partition_key(&partition.name).is_none()
        });
        let conditions = leaves.map(|leaf| self.partition_condition(&leaf.name).ok().flatten());
        Some(any_of(conditions.collect::<Option<_>>()?))
    }
}

fn any_of(conditions: Vec<String>) -> String {
    if conditions.is_empty() {
        "false".into()
    } else {
        conditions.join(" or ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_bound_compares_column_by_column() {
        let key = ["a", "b"].map(String::from);
        assert_eq!(
            within(&key, &["1", "5"].map(String::from), ">="),
            "(a > 1 or a = 1 and b >= 5)"
        );
        assert_eq!(
            within(&key, &["2", "MINVALUE"].map(String::from), "<"),
            "(a < 2 or a = 2 and false)"
        );
    }
}
