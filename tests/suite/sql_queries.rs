//! What the random SQL queries do not reach: names, order, types and refusals.

use serde_json::{Value, json};

use crate::support::{Folder, Run};

const SHOP: &str = "
    create table customer (id int primary key, name text, since date, mood mood, nick text collate nocase);
    create table orders (id int primary key, customer_id int not null references customer, total numeric(8, 2));
    insert into customer (id, name, since) values (1, 'Ann', '2020-1-5'), (2, 'Bo', '2020-11-01'), (2, 'Bob', null), (3, null, null);
    insert into orders values (10, 1, 0.10), (11, 2, 5), (12, 3, 0.2);";

fn ask(query: &str, flags: &[&str]) -> Run {
    Folder::with(&[("shop.sql", SHOP)]).run(&[&["solve", "shop.sql", "--format", "json", "-q", query], flags].concat())
}

fn possible(query: &str) -> Value {
    ask(query, &["--possible"]).exits(0).json()["rows"].clone()
}

#[test]
fn a_schema_and_a_select_are_enough() {
    let found =
        ask("select name, o.total * 3 as triple from customer c join orders o on o.customer_id = c.id;", &[]).json();
    assert_eq!(found, json!({"columns": ["name", "triple"], "rows": [[null, 0.6], ["Ann", 0.3]], "complete": true}));
}

#[test]
fn order_and_limit_apply_to_the_final_answers() {
    assert_eq!(possible("select name from customer order by name desc limit 2 offset 1"), json!([["Bo"], ["Ann"]]));
    assert_eq!(
        possible("select c.id, name from customer c order by c.id desc, 2 desc limit 2"),
        json!([[3, null], [2, "Bob"]])
    );
    assert_eq!(possible("select name from customer order by 1 nulls last limit 1"), json!([["Ann"]]));
    assert_eq!(ask("select name from customer order by name desc limit 1", &[]).json()["rows"], json!([["Ann"]]));
}

#[test]
fn a_literal_takes_the_type_of_its_column() {
    assert_eq!(possible("select since from customer where since < '2020-2-1' and id = '1'"), json!([["2020-01-05"]]));
    assert_eq!(
        possible("select id from customer where since between date '2020-01-05' and '2020-01-05 10:00'"),
        json!([[1]])
    );
    let folder = Folder::with(&[("t.csv", "zip\n12345\n01234\n")]);
    assert_eq!(
        folder
            .run(&["solve", "t.csv", "-q", "select * from t where zip in ('12345', '01234')", "--format", "csv"])
            .text(),
        "zip\n12345\n01234\n"
    );
}

#[test]
fn the_standard_binds_intersect_first_and_minds_case_in_like() {
    let query = "select 1 union select 2 intersect select 2 union select id + 2 from customer where name like 'a%'";
    assert_eq!(possible(query), json!([[1], [2]]));
    assert_eq!(ask(query, &["--sql-dialect", "sqlite"]).json()["rows"], json!([[2], [3]]));
}

#[test]
fn anything_else_is_refused_by_name_with_its_place() {
    let cases = [
        ("select upper(name) from customer", "UPPER"),
        ("select id from customer group by id having count(*) > 1", "HAVING"),
        ("select avg(total) from orders", "AVG"),
        ("select count(distinct total) from orders", "DISTINCT"),
        ("select rank() over () from orders", "window function"),
        ("select * from customer full join orders using (id)", "FULL OUTER JOIN"),
        ("select * from customer natural join orders", "NATURAL JOIN"),
        ("select case when id = 1 then 2 end from orders", "CASE"),
        ("select (select 1) from orders", "scalar subquery"),
        ("select * from (select id from orders limit 1) o", "LIMIT in a subquery"),
        ("select id from orders except all select id from customer", "EXCEPT ALL"),
        ("select total / 2 from orders", "division"),
        ("select id from orders order by total", "ORDER BY"),
        ("select id from customer where mood > 'sad'", "the order of the type mood"),
        ("select id from customer where nick = 'ann'", "collation nocase"),
        ("select id from customer where name = id", "between the types"),
        ("delete from orders", "other than SELECT"),
        ("select nmae from customer", "did you mean `name`?"),
        ("select id from customer, orders", "ambiguous"),
        ("select id from order_s", "did you mean `orders`?"),
        ("select id from orders where", "syntax error"),
    ];
    for (query, name) in cases {
        ask(query, &[]).refuses(&[name, "query:1:", "^"]);
    }
}

#[test]
fn a_query_on_a_view_is_told_that_views_are_not_read() {
    let folder = Folder::with(&[("t.sql", "create table t (a int); create view v as select a from t;")]);
    folder.run(&["solve", "t.sql", "-q", "select a from v"]).refuses(&["unknown relation `v` (views are not read"]);
}
