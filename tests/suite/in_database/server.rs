//! What only a PostgreSQL server has: roles, a catalogue, cancelled statements and lost connections.

use std::process::{Child, Stdio};
use std::time::Duration;

use serde_json::json;

use crate::postgres::{Database, SHOP};
use crate::support::Run;

const ORDERS: &str = "
    create table customer (id int, name text);
    create table orders (id int, customer int, total numeric(9, 2));
    insert into customer select i, 'c' || i from generate_series(1, 1000) i;
    insert into customer values (1, 'twin'), (2, 'c2');
    insert into orders select i, i % 1000 + 1, i % 7 + 0.5 from generate_series(1, 3000) i;
    insert into orders values (0, 7777, 1);";

const RULES: &str =
    "one: key customer(id). owner: foreign key orders(customer) references customer(id).";

/// A constraint whose statement runs for hours on those rows.
const ENDLESS: &str = "orders(A, _, _), orders(B, _, _), orders(C, _, _), A + B + C < 0 -> false.";

fn orders(name: &str) -> Database {
    let database = Database::new(name, ORDERS);
    database.folder.write("rules.ic", RULES);
    database.folder.write("endless.ic", ENDLESS);
    database
}

/// The run in the database, once it has printed what the run in memory does.
fn on_both(Database { url, folder }: &Database, arguments: &[&str]) -> Run {
    let [memory, database] = ["memory", "database"].map(|engine| {
        folder.run(
            &[
                &arguments[..1],
                &[url, "--engine", engine, "--stats"],
                &arguments[1..],
            ]
            .concat(),
        )
    });
    assert_eq!(
        (&database.out, database.code),
        (&memory.out, memory.code),
        "{arguments:?}: {}",
        database.err
    );
    assert!(memory.code < 2, "{}", memory.err);
    memory.says(&["    memory\n"]);
    database.says(&["  database\n"])
}

fn fetched_rows(run: &Run) -> usize {
    run.err
        .lines()
        .find_map(|line| line.strip_prefix("rows fetched"))
        .unwrap()
        .trim()
        .parse()
        .unwrap()
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn a_role_that_may_only_read_gets_the_same_results_from_few_rows() {
    let mut database = orders("reader");
    database.execute("drop role if exists repairc_onlooker; create role repairc_onlooker login password 'tests';
        revoke all on database repairc_reader from public; grant connect on database repairc_reader to repairc_onlooker;
        grant select on all tables in schema public to repairc_onlooker;").exits(0);
    database.url = database.url.replace("//postgres:", "//repairc_onlooker:");
    let query =
        "select c.name, o.id from customer c join orders o on o.customer = c.id where c.id < 4";
    let totals = "select count(*), sum(total) from orders o join customer c on o.customer = c.id";
    for arguments in [
        &["check", "rules.ic", "--format", "json"][..],
        &["solve", "rules.ic"],
        &["solve", "rules.ic", "--count"],
        &["solve", "rules.ic", "-q", query],
        &["solve", "rules.ic", "-q", query, "--share"],
        &[
            "solve",
            "rules.ic",
            "-q",
            &format!("{query} order by 2 desc"),
            "--possible",
        ],
        &["solve", "rules.ic", "-q", totals],
        &["explain", "rules.ic", "-q", query, "--answer", "twin,1000"],
        &["explain", "rules.ic", "--row", "orders(0)"],
        &["explain", "rules.ic", "--row", "orders(5)"],
        &["fix", "rules.ic", "--sql", "-"],
        &["fix", "rules.ic", "--deletions-only"],
        &["report", "rules.ic", "-q", query, "-o", "report.html"],
    ] {
        let run = on_both(&database, arguments);
        assert!(fetched_rows(&run) < 100, "{arguments:?}: {}", run.err);
    }
    assert!(database.folder.read("report.html").contains("twin"));
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn the_constraints_of_the_catalogue_and_all_types_are_read_alike() {
    let database = Database::new("catalogue", SHOP);
    database.folder.write(
        "rules.ic",
        "fd Customer: active -> mood, tags, seen, photo, ratio, code.",
    );
    database.execute(r#"insert into "Customer" values (2, 'b', 'ab  ', 'fine', 5, '{a}', '2024-01-01 01:00+03', '\x00', true, 'NaN'), (3, 'c', 'x', 'sad', 1, '{}', null, null, false, 1)"#).exits(0);
    for arguments in [
        &["check", "rules.ic"][..],
        &["solve", "rules.ic"],
        &["fix", "rules.ic", "--sql", "-"],
        &[
            "solve",
            "rules.ic",
            "-q",
            r#"select * from "Customer""#,
            "--possible",
        ],
    ] {
        on_both(&database, arguments);
    }
}

#[test]
#[ignore = "needs REPAIRC_PYTHON and REPAIRC_POSTGRES"]
fn a_parent_in_a_schema_that_is_not_read_is_looked_up_there() {
    let mut database = Database::new(
        "unread",
        "
        create schema sales;
        create table customer (id int primary key);
        create table sales.orders (id int, customer int);
        insert into customer values (1);
        insert into sales.orders values (10, 1), (11, 2), (12, null);
        alter table sales.orders add foreign key (customer) references customer not valid;",
    );
    database.url.push_str("?schema=sales");
    let run = on_both(
        &database,
        &["solve", "-q", "select id from orders", "--format", "csv"],
    );
    assert_eq!(run.out, "id\n10\n12\n");

    // The parent that comes after the load is not in the snapshot, on whichever connection it is looked up.
    database.folder.write("later.py", "import repairc, subprocess, sys
data = repairc.load(sys.argv[1], engine='database')
subprocess.run(['psql', '-qc', 'insert into customer values (2)', sys.argv[1].split('?')[0]], check=True)
print(data.answers('select id from orders').rows)");
    let later = database
        .folder
        .shell(&format!("$REPAIRC_PYTHON later.py '{}'", database.url));
    assert_eq!(later.text(), "[(10,), (12,)]\n");
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn names_and_values_stay_text_in_the_statements() {
    let database = Database::new(
        "hostile",
        r#"
        create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
        create table "a""; drop table b; --" ("k' $1" text collate loose, "?" text);
        insert into "a""; drop table b; --" values ('''); drop table b; --', '\'), ('''); drop table b; --', '{"x",NULL}'), ('NULL', 'a'), ('null', 'b'), (E'\t\n', '');
        alter database repairc_hostile set standard_conforming_strings = off;"#,
    );
    database
        .folder
        .write("rules.ic", r#"key `a"; drop table b; --`(1)."#);
    let query = r#"select "?" from "a""; drop table b; --" where "?" <> '''\'"#;
    let run = on_both(
        &database,
        &[
            "solve",
            "rules.ic",
            "-q",
            query,
            "--possible",
            "--show-sql",
            "--format",
            "json",
        ],
    );
    assert_eq!(
        run.json()["rows"],
        json!([[""], ["\\"], ["a"], ["b"], ["{\"x\",NULL}"]])
    );
    run.says(&[r#"."a""; drop table b; --" t0"#]);
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn what_cannot_run_there_is_said_and_too_much_doubt_names_its_constraint() {
    let database = orders("limits");
    let recursive = "r(X) :- orders(1, X, _). r(Y) :- r(X), orders(X, Y, _). ans(X) :- r(X).";
    on_both(&database, &["solve", "rules.ic", "-q", recursive])
        .says(&["`orders` is read into memory, since the query recurs"]);
    let Database { url, folder } = &database;
    folder.write("wide.ic", "mistaken: key orders(total).");
    folder
        .run(&[
            "solve",
            url,
            "wide.ic",
            "--engine",
            "database",
            "--max-size",
            "500",
        ])
        .exits(3)
        .says(&["`mistaken`", "--max-size"]);
    folder
        .run(&["compile", url, "rules.ic", "--engine", "database"])
        .exits(0)
        .says(&["this needs all rows"]);
    folder
        .run(&["check", url, "rules.ic", "--stats"])
        .exits(1)
        .says(&["    memory\n"]);
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn tests_of_dbt_and_further_rows_apply_there() {
    let database = orders("dbt");
    database.folder.write(
        "schema.yml",
        "
models:
  - name: customer
    columns:
      - {name: id, tests: [unique, not_null]}
  - name: orders
    columns:
      - name: customer
        tests: [{relationships: {to: ref('customer'), field: id}}]
      - name: total
        tests: [{accepted_values: {values: [0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5], quote: false}}]
",
    );
    let run = on_both(&database, &["check", "schema.yml", "--format", "json"]);
    assert_eq!(run.json()["violations"].as_array().unwrap().len(), 4);
    assert!(fetched_rows(&run) < 10);
    database.folder.write("late.ic", "customer(7777, late).");
    on_both(&database, &["solve", "schema.yml", "late.ic"])
        .says(&["`customer` is read into memory"]);
}

impl Database {
    fn start_endless_check(&self, flags: &[&str]) -> Child {
        let mut command = self.folder.command("repairc");
        command
            .args(["check", &self.url, "endless.ic", "--engine", "database"])
            .args(flags);
        command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    /// Waits until the server runs so many statements of ours, and selects this for each.
    fn await_statements(&self, count: usize, selected: &str) {
        let query = format!(
            "select {selected} from pg_stat_activity where datname = current_database() and state = 'active' and backend_type = 'client backend' and query like 'copy%'"
        );
        let is_reached = |_| {
            std::thread::sleep(Duration::from_millis(100));
            self.execute(&query).text().lines().count() == count
        };
        assert!(
            (0..300).any(is_reached),
            "the server never had {count} statements"
        );
    }
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn a_stop_cancels_the_statement_and_a_lost_connection_is_an_error() {
    let database = orders("stopped");
    let timed = database.start_endless_check(&["--timeout", "3"]);
    Run::from(timed.wait_with_output().unwrap())
        .exits(3)
        .says(&["time limit"]);
    database.await_statements(0, "pid");

    let interrupted = database.start_endless_check(&[]);
    database.await_statements(1, "pid");
    database
        .folder
        .shell(&format!("kill -INT {}", interrupted.id()))
        .exits(0);
    Run::from(interrupted.wait_with_output().unwrap()).says(&["interrupted"]);
    database.await_statements(0, "pid");

    let cut_off = database.start_endless_check(&[]);
    database.await_statements(1, "pg_terminate_backend(pid)");
    Run::from(cut_off.wait_with_output().unwrap()).refuses(&["cannot read a result"]);
}
