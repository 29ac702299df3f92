//! The 99 queries of TPC-DS on Parquet files. `REPAIRC_TPCDS` is a Python with duckdb-extension-tpcds.

use repairc::{Certainty, Inputs};

use super::{Reference, agree};
use crate::support::{Folder, Load};

/// Writes the tables, and prints each query with DuckDB's result.
const GENERATE: &str = r#"
import duckdb, duckdb_extension_tpcds, json, pathlib
connection = duckdb.connect()
extension = next(pathlib.Path(duckdb_extension_tpcds.__path__[0]).rglob("*.duckdb_extension"))
connection.execute(f"load '{extension}'; call dsdgen(sf = 0.01)")
pathlib.Path("tables").mkdir()
for (table,) in connection.execute("show tables").fetchall():
    connection.execute(f"copy {table} to 'tables/{table}.parquet'")
queries = [query.strip().rstrip(";") for _, query in connection.execute("from tpcds_queries()").fetchall()]
print(json.dumps([(query, connection.execute(f"select columns(*)::varchar from ({query})").fetchall()) for query in queries]))
"#;

#[test]
#[ignore = "needs REPAIRC_TPCDS"]
fn each_query_has_the_result_of_duckdb() {
    let folder = Folder::with(&[("generate.py", GENERATE)]);
    let cases: Vec<(String, Reference)> =
        serde_json::from_str(&folder.shell("\"${REPAIRC_TPCDS:?}\" generate.py").text()).unwrap();
    assert_eq!(cases.len(), 99);
    let dataset = Inputs::new().path(folder.path("tables")).dataset().unwrap();
    for ((query, expected), number) in cases.iter().zip(1..) {
        let answers = dataset
            .run()
            .query(query)
            .and_then(|run| run.answers(Certainty::Certain));
        let mut answers = answers.unwrap_or_else(|error| panic!("query {number}: {error}"));
        // On clean data, both ends of a range are its one value.
        for end in (1..answers.columns.len()).rev() {
            if answers.columns[end]
                .strip_suffix(" max")
                .is_some_and(|name| answers.columns[end - 1].strip_suffix(" min") == Some(name))
            {
                for row in &mut answers.rows {
                    assert_eq!(row.remove(end), row[end - 1], "query {number}");
                }
            }
        }
        assert!(
            agree(&answers.rows, expected.as_ref().unwrap()),
            "query {number}"
        );
    }
}
