//! Against a live PostgreSQL. `REPAIRC_POSTGRES` is the URL of a server with TLS, without a
//! database, for a user who may create databases and roles.

use serde_json::json;

use crate::sources::{broken, rows};
use crate::support::Folder;

pub struct Database {
    pub url: String,
    pub folder: Folder,
}

impl Database {
    pub fn new(name: &str, script: &str) -> Self {
        let server =
            std::env::var("REPAIRC_POSTGRES").expect("REPAIRC_POSTGRES is the URL of a server");
        let database = Self {
            url: format!("{server}/repairc_{name}"),
            folder: Folder::with(&[]),
        };
        let create = format!(
            "psql -q {server}/postgres -c 'drop database if exists repairc_{name}' -c 'create database repairc_{name}'"
        );
        database.folder.shell(&create).exits(0);
        database.execute(script).exits(0);
        database
    }

    pub fn execute(&self, script: &str) -> crate::support::Run {
        self.folder.write("script", script);
        self.folder.shell(&format!(
            "psql -qAt -v ON_ERROR_STOP=1 {} -f script",
            self.url
        ))
    }
}

pub const SHOP: &str = r#"
    create schema sales;
    create type mood as enum ('sad', 'fine');
    create domain percent as int check (value between 0 and 100);
    create table "Customer" (id serial primary key, name varchar(20) unique, code char(4), mood mood, share percent, tags text[],
        seen timestamptz, photo bytea, active boolean, ratio float8, doubled int generated always as (id * 2) stored);
    create table sales.orders (id int, customer int, status varchar(9), total numeric(30, 4), day date, primary key (id, day)) partition by range (day);
    create table sales.old partition of sales.orders for values from (minvalue) to ('2024-01-01');
    create table sales.new partition of sales.orders default;
    create table note (customer int, body text);
    create table memo (urgent boolean) inherits (note);
    create view v as select 1;
    create function f() returns trigger language plpgsql as $$ begin return new; end; $$;
    create trigger g before insert on note for each row execute function f();
    insert into "Customer" values (1, E'tab\there\\ ''q''\n', 'ab', 'sad', 5, '{a,"b c"}', '2024-01-01 01:00+02', '\x00ff', true, 0.1);
    insert into sales.orders values (1, 1, 'open', 12345678901234567890.1234, '2023-05-01'), (2, 1, 'lost', 1, '2024-05-01'), (3, 1, 'paid', -1, '2024-05-02');
    insert into note values (1, 'kept'), (9, 'dangling'), (null, 'x1');
    insert into memo values (8, 'inherited', true);
    alter table note add constraint owner foreign key (customer) references "Customer" not valid;
    alter table note add constraint wording check (body not like 'x_' and length(body) > 1) not valid;
    alter table sales.orders add constraint known check (status in ('open', 'paid') and total >= 0 and day > '2000-01-01') not valid;"#;

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn a_server_and_its_dumps_give_the_same_rows_and_violations() {
    let Database { url, folder } = Database::new("shop", SHOP);
    for (name, flags) in [
        ("copy.sql", "--clean"),
        ("insert.sql", "--inserts"),
        ("named.sql", "--column-inserts --create"),
    ] {
        folder
            .shell(&format!("pg_dump {flags} {url} > {name}"))
            .exits(0);
    }
    for input in [
        &format!("{url}?sslmode=require"),
        "copy.sql",
        "insert.sql",
        "named.sql",
    ] {
        let mut found = broken(&folder, &[input]);
        found.sort();
        let expected = [
            r#"known [2,1,"lost",1,"2024-05-01"]"#,
            r#"known [3,1,"paid",-1,"2024-05-02"]"#,
            r#"owner [9,"dangling"]"#,
            r#"wording [null,"x1"]"#,
        ];
        assert_eq!(found, expected, "{input}");
        let customer = json!([[
            1,
            "tab\there\\ 'q'\n",
            "ab",
            "sad",
            5,
            "{a,\"b c\"}",
            "2023-12-31 23:00:00+00",
            "\\x00ff",
            1,
            0.1
        ]]);
        assert_eq!(
            rows(
                &folder,
                &[input],
                "select * from \"Customer\" where active and seen < '2024-01-01 00:30+01'"
            ),
            customer,
            "{input}"
        );
        assert_eq!(
            rows(&folder, &[input], "select total from sales.orders").to_string(),
            "[[12345678901234567890.1234]]"
        );
        assert_eq!(
            rows(&folder, &[input], "select body from note"),
            json!([["dangling"], ["inherited"], ["kept"]])
        );
        folder
            .run(&["check", input])
            .says(&["passed over 1 function, 1 trigger"]);
    }
    assert_eq!(broken(&folder, &[&format!("{url}?schema=sales")]).len(), 2);
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn failures_are_one_error_that_never_shows_the_password() {
    let script = "drop role if exists repairc_guest; create role repairc_guest login password 's3cr3t/';
                  create table open (a int); create table closed (a int); grant select on open to repairc_guest";
    let Database { url, folder } = Database::new("locked", script);
    let server = url.rsplit_once('@').unwrap().1;
    let unused_port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let cases = [
        (
            format!("postgres://repairc_guest:s3cr3t%2F@{server}"),
            "permission denied for table closed",
        ),
        (
            format!("postgres://repairc_guest@{server}?password=s3cr3t"),
            "password authentication failed",
        ),
        (
            format!("postgres://repairc_guest:s3cr3t/@{server}"),
            "`@` after its host",
        ),
        (
            format!("postgres://repairc_guest:s3cr3t%2F@{server}?sslmode=verify-full"),
            "TLS",
        ),
        (
            format!("postgres://repairc_guest:s3cr3t@127.0.0.1:{unused_port}/x"),
            "cannot connect",
        ),
    ];
    for (url, cause) in cases {
        let run = folder.run(&["check", &url]);
        assert!(!run.err.contains("s3cr3t"), "{}", run.err);
        run.refuses(&[cause]);
    }
    let (host, rest) = server.split_once(':').unwrap();
    let variables = format!(
        "PGHOST={host} PGPORT={} PGUSER=repairc_guest PGPASSWORD=s3cr3t/ PGDATABASE=repairc_locked",
        rest.split('/').next().unwrap()
    );
    folder
        .shell(&format!("{variables} repairc check postgres://"))
        .refuses(&["permission denied"]);
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn a_connection_that_is_lost_gives_no_answer() {
    let Database { url, folder } = Database::new(
        "lost",
        "create table t as select generate_series(1, 200000) as a",
    );
    let (login, server) = url.rsplit_once('@').unwrap();
    let (server, database) = server.split_once('/').unwrap();
    let relay = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let server = server.to_owned();
    let through = format!("{login}@{}/{database}", relay.local_addr().unwrap());
    std::thread::spawn(move || {
        let client = relay.accept().unwrap().0;
        let server = std::net::TcpStream::connect(server).unwrap();
        let mut asking = client.try_clone().unwrap();
        let mut asked = server.try_clone().unwrap();
        std::thread::spawn(move || std::io::copy(&mut asking, &mut asked));
        std::io::copy(&mut std::io::Read::take(&server, 300_000), &mut &client).unwrap();
        [client, server].map(|stream| stream.shutdown(std::net::Shutdown::Both))
    });
    folder
        .run(&["solve", &through, "-q", "select a from t"])
        .refuses(&["cannot read `t`"]);
}

/// The certificate is self-signed, and has `localhost` as its common name and no other name.
#[test]
#[ignore = "needs REPAIRC_POSTGRES and REPAIRC_POSTGRES_ROOT"]
fn each_sslmode_connects_where_psql_does() {
    let Database { url, folder } = Database::new("tls", "create table t (a int)");
    let root = std::env::var("REPAIRC_POSTGRES_ROOT")
        .expect("REPAIRC_POSTGRES_ROOT is the server's certificate");
    folder
        .shell("openssl req -new -x509 -nodes -subj /CN=other -keyout key -out other")
        .exits(0);
    let mut refusals = 0;
    for mode in [
        "disable",
        "allow",
        "prefer",
        "require",
        "verify-ca",
        "verify-full",
    ] {
        for host in ["127.0.0.1", "localhost"] {
            for root in [&root, "other"] {
                let url = format!(
                    "'{}?sslmode={mode}&sslrootcert={root}'",
                    url.replace("127.0.0.1", host)
                );
                let connects = folder.shell(&format!("psql {url} -c 'select 1'")).code == 0;
                assert_eq!(
                    folder.shell(&format!("repairc check {url}")).code == 0,
                    connects,
                    "{url}"
                );
                refusals += usize::from(!connects);
            }
        }
    }
    assert_eq!(refusals, 7);
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES, of version 18"]
fn version_18_may_not_enforce_a_constraint() {
    let Database { url, folder } = Database::new("lax", "
        create table parent (id int primary key);
        create table t (id int primary key, x int check (x > 0) not enforced, parent int references parent not enforced, y int);
        insert into parent values (1);
        insert into t values (1, -1, 1, 1), (2, 2, 9, 1), (3, 3, 1, null), (4, 4, 1, 1);
        alter table t add not null y not valid;");
    folder
        .shell(&format!("pg_dump -d {url} > dump.sql"))
        .exits(0);
    for (input, engine) in [
        (url.as_str(), "memory"),
        (&url, "database"),
        ("dump.sql", "memory"),
    ] {
        let check = folder
            .run(&["check", input, "--engine", engine, "--format", "json"])
            .exits(1);
        assert_eq!(check.json()["rows_in_violation"], 3, "{input} in {engine}");
    }
}
