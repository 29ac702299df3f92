//! What the English names of tables and columns say about keys and references.

/// The last words of columns that identify something.
const IDENTIFIERS: [&str; 14] = [
    "id",
    "key",
    "code",
    "no",
    "nr",
    "num",
    "number",
    "uuid",
    "guid",
    "sku",
    "isbn",
    "pk",
    "ref",
    "identifier",
];
/// Words of codes and numbers that many rows may share.
const PLACES: [&str; 7] = [
    "zip", "zipcode", "postal", "post", "postcode", "phone", "house",
];
/// The last words of further columns that two rows seldom share.
const HANDLES: [&str; 5] = ["email", "mail", "username", "login", "slug"];
/// Words of columns that refer to another row of their own table.
const SUPERIORS: [&str; 7] = [
    "parent",
    "manager",
    "mgr",
    "boss",
    "supervisor",
    "reports",
    "mentor",
];

/// A name as its words, in lower case: `customer_id` and `CustomerID` are the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Words(Vec<String>);

/// What two names say for a reference from one column to another, from the least on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum NameMatch {
    Nothing,
    Column,
    Table,
    WholeTable,
}

impl Words {
    pub fn of(name: &str) -> Self {
        let mut spaced = String::new();
        let mut follows_small = false;
        for character in name.chars() {
            if follows_small && character.is_uppercase() {
                spaced.push(' ');
            }
            follows_small = character.is_lowercase();
            spaced.extend(character.to_lowercase());
        }
        let words = spaced.split(|character: char| !character.is_alphanumeric());
        let words = words.filter(|word| !word.is_empty());
        Self(words.map(String::from).collect())
    }

    pub fn singular(mut self) -> Self {
        let endings = [
            ("ies", "y"),
            ("sses", "ss"),
            ("xes", "x"),
            ("ches", "ch"),
            ("ss", "ss"),
            ("us", "us"),
            ("s", ""),
        ];
        if let Some(last) = self.0.last_mut()
            && let Some(singular) = endings.iter().find_map(|(plural, singular)| {
                Some(format!("{}{singular}", last.strip_suffix(plural)?))
            })
        {
            *last = singular;
        }
        self
    }

    /// The words run together, without the letter or two that some schemas put before each column of a table.
    fn joined(&self) -> String {
        match &self.0[..] {
            [prefix, rest @ ..] if prefix.len() <= 2 && rest.concat().len() > 4 => rest.concat(),
            all => all.concat(),
        }
    }

    /// Whether these are the last words, however they are parted.
    fn ends_in(&self, ending: &str) -> bool {
        (0..self.0.len()).any(|start| self.0[start..].concat() == ending)
    }

    pub fn is_identifier(&self) -> bool {
        let is_place = self.0.last().is_some_and(|last| last != "id")
            && self.0.iter().any(|word| PLACES.contains(&word.as_str()));
        !is_place
            && self.0.last().is_some_and(|last| {
                IDENTIFIERS.contains(&last.as_str())
                    || last.len() > 5 && (last.ends_with("key") || last.ends_with("code"))
            })
    }

    pub fn is_handle(&self) -> bool {
        self.0
            .last()
            .is_some_and(|last| HANDLES.contains(&last.as_str()))
    }

    /// Whether this column is called as the key of that table would be: `id`, or `customer_id` in `customers`.
    pub fn identifies(&self, table: &Self) -> bool {
        let own = self.joined();
        IDENTIFIERS.contains(
            &own.strip_prefix(&table.0.concat())
                .filter(|rest| !rest.is_empty())
                .unwrap_or(&own),
        )
    }

    /// What speaks for this column referring to a key of that table.
    pub fn refers_to(&self, table: &Self, key: &Self, is_own_table: bool) -> NameMatch {
        let table = table.0.concat();
        let key = key.joined();
        let suffix = key.strip_prefix(&table).unwrap_or(&key);
        let names = [
            format!("{table}{suffix}"),
            format!("{table}s{suffix}"),
            format!("{table}id"),
            table,
        ];
        if names.contains(&self.joined()) {
            NameMatch::WholeTable
        } else if names.iter().any(|name| self.ends_in(name)) {
            NameMatch::Table
        } else if self.ends_in(&key) && !IDENTIFIERS.contains(&key.as_str()) && key != "name"
            || is_own_table && self.0.iter().any(|word| SUPERIORS.contains(&word.as_str()))
        {
            NameMatch::Column
        } else {
            NameMatch::Nothing
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reference_is_told_by_the_name_of_a_table_or_of_its_key() {
        let matches = |column, table, key| {
            Words::of(column).refers_to(&Words::of(table).singular(), &Words::of(key), false)
        };
        assert_eq!(
            matches("CategoryID", "categories", "id"),
            NameMatch::WholeTable
        );
        assert_eq!(
            matches("billing_address_id", "address", "address_id"),
            NameMatch::Table
        );
        assert_eq!(
            matches("o_custkey", "customer", "c_custkey"),
            NameMatch::Column
        );
        assert_eq!(matches("quantity", "orders", "id"), NameMatch::Nothing);
        assert_eq!(matches("border_id", "orders", "id"), NameMatch::Nothing);
    }
}
