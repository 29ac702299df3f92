//! Pins the plans of some queries, and the rules that are derived from them.

use super::derive_rules;
use crate::base::Place;
use crate::ir::{Catalog, Header};
use crate::sql::bind_select;
use crate::value::{SqlDialect, Value, column_type};

/// The plan, and the rules or their obstacle, on `emp(id, name, dept)` and `dept(id, city)`.
fn printed(query: &str, dialect: SqlDialect) -> [String; 2] {
    let mut catalog = Catalog::default();
    catalog.database.dialect = dialect;
    let emp = [
        ("id", "integer", Value::from(1)),
        ("name", "text", "Ann".into()),
        ("dept", "integer", 7.into()),
    ];
    let dept = [
        ("id", "integer", Value::from(7)),
        ("city", "text", "Oslo".into()),
    ];
    for (name, columns) in [("emp", &emp[..]), ("dept", &dept)] {
        let names = columns.iter().map(|column| column.0.into()).collect();
        let table = catalog
            .declare(&Header::of_names(name, "test", names))
            .unwrap();
        let database = &mut catalog.database;
        database.relations[table].types = columns
            .iter()
            .map(|column| column_type(column.1, dialect))
            .collect();
        let row = Vec::from_iter(
            columns
                .iter()
                .map(|column| database.dictionary.intern(&column.2)),
        );
        database.tables[table].push(&row);
    }
    let text = Place::named("query", query);
    let plan = bind_select(&text, &catalog, &[]).unwrap().plan;
    let rows = catalog.database.tables.clone();
    let rules = match derive_rules(&plan, &text, &mut catalog.database, Some(&rows)) {
        Ok(derived) => derived.rules.printed(&catalog.database),
        Err(obstacle) => obstacle.0.message().into(),
    };
    [plan.printed(&catalog.database.relations), rules]
}

fn rules(query: &str, dialect: SqlDialect) -> String {
    let [_, rules] = printed(query, dialect);
    rules
}

#[test]
fn a_join_is_one_block_and_one_rule() {
    let [plan, rules] = printed(
        "select name from emp e join dept d on e.dept = d.id where city <> 'Oslo'",
        SqlDialect::Standard,
    );
    assert_eq!(
        plan,
        "p2 = select s0.name\n  from emp as s0\n  from dept as s1\n  where (s0.dept = s1.id)\n  where (s1.city != \"Oslo\")\n"
    );
    assert_eq!(
        rules,
        "ans(Name) :- emp(Id, Name, Dept), dept(Dept, City), Dept is not null, City != \"Oslo\".\n"
    );
}

#[test]
fn groups_have_a_plan_and_no_rules() {
    let [plan, rules] = printed(
        "select dept, count(*) from emp group by dept",
        SqlDialect::Standard,
    );
    assert_eq!(
        plan,
        "p1 = select s1.2, s1.1\n  from emp as s0\n  group by (s0.dept) into s1: count(1), s0.dept\n"
    );
    assert_eq!(rules, "an aggregate cannot be made into rules");
}

#[test]
fn not_in_is_false_where_either_side_is_null() {
    let expected = "\
        some(Dept) :- dept(Dept, City), Dept is not null.\n\
        some_2(Dept) :- dept(Id, City), emp(Id_2, Name, Dept), Dept is null.\n\
        some_3() :- dept(Id, City), Id is null.\n\
        ans(Id) :- emp(Id, Name, Dept), not some(Dept), not some_2(Dept), not some_3().\n";
    let query = "select id from emp where dept not in (select id from dept)";
    let sorted = |text: &str| std::collections::BTreeSet::from_iter(text.lines().map(String::from));
    assert_eq!(
        sorted(&rules(query, SqlDialect::Standard)),
        sorted(expected)
    );
}

#[test]
fn a_collation_needs_ranks_only_where_it_matters_on_the_rows() {
    let with = |name: &str| {
        rules(
            &format!("select id from emp where name = '{name}' collate nocase"),
            SqlDialect::Sqlite,
        )
    };
    assert_eq!(
        with("Ann"),
        "ans(Id) :- emp(Id, Name, Dept), Name = \"Ann\".\n"
    );
    assert_eq!(
        with("ANN"),
        "ans(Id) :- emp(Id, Name, Dept), judged(Name, Rank), Rank = 0.\n"
    );
}

#[test]
fn arithmetic_has_rules_only_where_it_is_that_of_the_database() {
    let query = "select id from emp where dept * 9223372036854775807 > 1";
    assert_eq!(
        rules(query, SqlDialect::Sqlite),
        "arithmetic that may overflow into floats cannot be made into rules"
    );
    let query = "select dept / 2 from emp";
    assert_eq!(
        rules(query, SqlDialect::MySql),
        "a division that keeps its fraction cannot be made into rules"
    );
    assert_eq!(
        rules(query, SqlDialect::Postgres),
        "ans(Value) :- emp(Id, Name, Dept), Value is quotient(Dept, 2).\n"
    );
}
