//! The data tests and model constraints in a properties file of dbt, such as `schema.yml`.

use std::sync::Arc;

use serde_json::Value as Json;

use super::{Declarations, identifier, identifiers, items, plain, table_name, unique_index};
use crate::base::{Diagnostic, Message, Place, Source};
use crate::ir::{Catalog, TableId};
use crate::sql::{
    ConstraintClause, ConstraintDefinition, Identifier, Reference, UniqueIndex, quoted_name,
};
use crate::value::SqlDialect;

const SECTIONS: [&str; 4] = ["models", "seeds", "snapshots", "sources"];

/// `dbt_project.yml` has these sections too, but not as lists.
pub(crate) fn is_dbt_properties(text: &str) -> bool {
    serde_saphyr::from_str::<Json>(text)
        .is_ok_and(|json| SECTIONS.iter().any(|section| json[section].is_array()))
}

/// One test or constraint.
struct DataTest<'a> {
    /// Without its package.
    name: String,
    arguments: &'a Json,
    /// The column under which it is listed.
    column: Option<String>,
    place: Place,
}

impl DataTest<'_> {
    /// dbt takes an argument from any of three places.
    fn get(&self, key: &str) -> &Json {
        let own = self.arguments;
        let holders = [&own["arguments"], &own["config"], own];
        let found = holders.into_iter().find_map(|holder| holder.get(key));
        found.unwrap_or(&Json::Null)
    }

    fn failure(&self, cause: impl Into<Message>) -> Diagnostic {
        Diagnostic::error(cause).at(&self.place)
    }

    /// An argument that is SQL.
    fn sql(&self, key: &str) -> Result<Option<String>, Diagnostic> {
        let text = Some(self.get(key))
            .filter(|json| !json.is_null())
            .map(plain);
        if text
            .as_ref()
            .is_some_and(|text| text.contains("{{") || text.contains("{%"))
        {
            Err(self.failure(format!("its `{key}` holds a template")))
        } else {
            Ok(text)
        }
    }

    fn required(&self, key: &str) -> Result<String, Diagnostic> {
        self.sql(key)?
            .ok_or_else(|| self.failure(format!("it has no `{key}`")))
    }

    fn columns(&self, key: &str) -> Result<Vec<Identifier>, Diagnostic> {
        let own = self.sql("column_name")?.or(self.column.clone());
        let names: Vec<String> = if self.get(key).is_null() {
            own.into_iter().collect()
        } else {
            items(self.get(key)).iter().map(plain).collect()
        };
        if names.is_empty() {
            return Err(self.failure("it names no column"));
        }
        Ok(names
            .iter()
            .map(|name| identifier(name.trim_matches(['"', '`']), &self.place))
            .collect())
    }

    /// The conditions in these arguments, together.
    fn condition(&self, keys: &[&str]) -> Result<Option<Place>, Diagnostic> {
        let mut parts = Vec::new();
        for key in keys {
            parts.extend(self.sql(key)?.map(|part| format!("({part})")));
        }
        Ok((!parts.is_empty()).then(|| self.in_sql(&parts.join(" and "))))
    }

    fn in_sql(&self, text: &str) -> Place {
        Place::named(&self.place.to_string(), text)
    }
}

struct Properties<'a> {
    json: &'a Json,
    catalog: &'a Catalog,
}

impl Properties<'_> {
    /// Each model, seed, snapshot and table of a source, with the source.
    fn tables(&self) -> impl Iterator<Item = (&Json, &Json)> {
        let models = SECTIONS[..3]
            .iter()
            .flat_map(|section| items(&self.json[section]))
            .map(|model| (model, &Json::Null));
        models.chain(items(&self.json["sources"]).iter().flat_map(|source| {
            items(&source["tables"])
                .iter()
                .map(move |table| (table, source))
        }))
    }

    fn relation(
        &self,
        (table, source): (&Json, &Json),
        place: &Place,
    ) -> Result<TableId, Diagnostic> {
        let alias = table.get("identifier").or(table["config"].get("alias"));
        let name = plain(alias.unwrap_or(&table["name"]));
        let in_schema = source
            .get("schema")
            .or(source.get("name"))
            .and_then(|schema| self.catalog.find(&format!("{}.{name}", plain(schema))));
        let found = in_schema
            .or_else(|| self.catalog.find_in_any_schema(&name))
            .or_else(|| self.catalog.find(&plain(&table["name"])));
        found.ok_or_else(|| Diagnostic::error(format!("no input holds `{name}`")).at(place))
    }

    /// The relation of `ref('orders')`, `source('shop', 'orders')` or `shop.orders`.
    fn target(&self, call: &str, place: &Place) -> Result<TableId, Diagnostic> {
        let quoted: Vec<&str> = call.split(['\'', '"']).skip(1).step_by(2).collect();
        let name = quoted.last().copied().or(call.rsplit('.').next());
        let name = name.unwrap_or_default().trim();
        let of_source = quoted.first().filter(|_| call.contains("source"));
        let listed = self.tables().find(|(table, source)| {
            table["name"] == name && source["name"].as_str() == of_source.copied()
        });
        self.relation(
            listed.unwrap_or((
                &serde_json::json!({ "name": name }),
                &serde_json::json!({ "name": of_source }),
            )),
            place,
        )
    }

    fn reference(&self, test: &DataTest) -> Result<Reference, Diagnostic> {
        let written = test
            .get("to")
            .as_str()
            .or(test.get("expression").as_str())
            .ok_or_else(|| test.failure("it has no `to`"))?;
        let (call, keys) = if let Some(field) = test.sql("field")? {
            let key = identifier(field.trim_matches('"'), &test.place);
            (written, vec![key])
        } else if test.get("to").is_null()
            && let Some((call, keys)) = written.rsplit_once('(')
        {
            let keys = keys.trim_end_matches([')', ' ']).split(',');
            let keys = keys.map(|key| identifier(key.trim(), &test.place));
            (call, keys.collect())
        } else {
            (written, identifiers(test.get("to_columns"), &test.place))
        };
        let parent = table_name(self.target(call, &test.place)?, &test.place, self.catalog);
        Ok(Reference {
            child_condition: test.condition(&["where", "from_condition"])?,
            parent_condition: test.condition(&["to_condition"])?,
            ..Reference::new(test.columns("columns")?, parent, keys)
        })
    }

    fn clauses(
        &self,
        test: &DataTest,
        dialect: SqlDialect,
    ) -> Result<Vec<ConstraintClause>, Diagnostic> {
        let filter = test.condition(&["where"])?;
        let check = |condition: String| {
            let whole = filter.as_ref().map_or_else(
                || condition.clone(),
                |filter| format!("not {} or ({condition})", filter.text()),
            );
            ConstraintClause::Check(test.in_sql(&whole), None)
        };
        let column =
            || Ok::<_, Diagnostic>(quoted_name(&test.columns("columns")?[0].sql.text, dialect));
        let unique = |key: &str| {
            Ok::<_, Diagnostic>(UniqueIndex {
                condition: filter.clone(),
                ..unique_index(&test.columns(key)?, test.name == "primary_key", dialect)
            })
        };
        Ok(vec![match test.name.as_str() {
            "not_null" if filter.is_none() => {
                let columns = test.columns("columns")?.into_iter();
                return Ok(columns.map(ConstraintClause::NotNull).collect());
            }
            "not_null" => check(format!("{} is not null", column()?)),
            "unique" | "primary_key" => ConstraintClause::Unique(unique("columns")?),
            // This test groups the rows, and so takes two nulls for equal.
            "unique_combination_of_columns" => ConstraintClause::Unique(UniqueIndex {
                nulls_conflict: true,
                ..unique("combination_of_columns")?
            }),
            "relationships" | "relationships_where" | "foreign_key" => {
                ConstraintClause::Reference(self.reference(test)?)
            }
            "accepted_values" | "not_accepted_values" => {
                test.required("values")?;
                let is_quoted = *test.get("quote") != Json::Bool(false);
                let literal = |value: &Json| {
                    if is_quoted {
                        format!("'{}'", plain(value).replace('\'', "''"))
                    } else {
                        plain(value)
                    }
                };
                let values: Vec<String> = items(test.get("values")).iter().map(literal).collect();
                check(format!(
                    "{}{} in ({})",
                    column()?,
                    if test.name == "accepted_values" {
                        ""
                    } else {
                        " not"
                    },
                    values.join(", ")
                ))
            }
            "accepted_range" => {
                let or_equal = if *test.get("inclusive") == Json::Bool(false) {
                    ""
                } else {
                    "="
                };
                let mut bounds = Vec::new();
                for (key, sign) in [("min_value", '>'), ("max_value", '<')] {
                    let column = column()?;
                    bounds.extend(
                        test.sql(key)?
                            .map(|bound| format!("{column} {sign}{or_equal} {bound}")),
                    );
                }
                check(bounds.join(" and "))
            }
            "expression_is_true" if test.column.is_some() => {
                check(format!("{} {}", column()?, test.required("expression")?))
            }
            "expression_is_true" | "check" => check(test.required("expression")?),
            _ => return Err(test.failure("this test is not known")),
        }])
    }
}

/// The tests and constraints that are listed for a table or for a column.
fn tests_of<'a>(holder: &'a Json, column: Option<&str>, place: &Place) -> Vec<DataTest<'a>> {
    let listed = ["data_tests", "tests", "constraints"]
        .iter()
        .flat_map(|key| items(&holder[key]));
    let test = |json: &'a Json| {
        let (name, arguments) = if let Some(name) = json.get("test_name").or(json.get("type")) {
            (plain(name), json)
        } else if let Some((name, arguments)) = json.as_object().into_iter().flatten().next() {
            (name.clone(), arguments)
        } else {
            (plain(json), &Json::Null)
        };
        let bare_name = name.trim_start_matches("dbt_utils.");
        DataTest {
            place: place.next_word(&name),
            name: bare_name.trim_start_matches("dbt.").into(),
            arguments,
            column: column.map(String::from),
        }
    };
    listed
        .map(test)
        .filter(|test| *test.get("enabled") != Json::Bool(false))
        .collect()
}

impl Declarations {
    pub fn add_dbt(
        &mut self,
        source: &Arc<Source>,
        catalog: &mut Catalog,
    ) -> Result<(), Diagnostic> {
        let json: Json = serde_saphyr::from_str(&source.text).map_err(|error| {
            let line = error.location().map(|location| location.line() as usize);
            let (name, text) = (&source.name, error.to_string());
            let cause = text.lines().next().unwrap_or_default();
            let cause = cause.trim_start_matches("error: ");
            Diagnostic::error(format!("{name} is not valid YAML: {cause}")).in_file(name, line)
        })?;
        if !SECTIONS.iter().any(|section| json[section].is_array()) {
            return Err(Diagnostic::error(format!(
                "{} lists no models, seeds, snapshots or sources",
                source.name
            ))
            .in_file(&source.name, None)
            .with_hint("a YAML input is a properties file of dbt, such as schema.yml"));
        }
        let properties = Properties {
            json: &json,
            catalog,
        };
        let mut unchecked = Vec::new();
        for (table, of_source) in properties
            .tables()
            .filter(|(table, _)| table["config"]["enabled"] != Json::Bool(false))
        {
            let name = plain(&table["name"]);
            let place = Place::whole(source).next_word(&format!("name: {name}"));
            let mut tests = tests_of(table, None, &place);
            for column in items(&table["columns"]) {
                let name = plain(&column["name"]);
                tests.extend(tests_of(column, Some(&name), &place.next_word(&name)));
            }
            for test in tests {
                let relation = properties.relation((table, of_source), &test.place);
                let added = relation.map(|id| {
                    let first = catalog.database.relations[id].types.first();
                    let dialect = first.map(|own| own.dialect).unwrap_or_default();
                    let clauses = properties.clauses(&test, dialect)?;
                    Ok::<_, Diagnostic>((table_name(id, &test.place, catalog), clauses))
                });
                match added.flatten() {
                    Ok((table, clauses)) => {
                        self.rules
                            .extend(clauses.into_iter().map(|clause| ConstraintDefinition {
                                is_validated: false,
                                label: test.arguments["name"].as_str().map(String::from),
                                ..ConstraintDefinition::new(&table, clause, &test.place)
                            }))
                    }
                    Err(cause) => unchecked.push((
                        format!(
                            "{} {name}{}",
                            test.name,
                            test.column
                                .map_or(String::new(), |column| format!("({column})"))
                        ),
                        cause,
                    )),
                }
            }
        }
        for (name, cause) in unchecked {
            catalog.leave_unchecked(name, cause);
        }
        Ok(())
    }
}
