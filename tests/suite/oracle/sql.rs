//! Random SQL schemas and queries, and real SQLite as their judge.

use rusqlite::Connection;
use rusqlite::types::ValueRef;

use super::case::{
    COLUMNS, Case, Constraint, Fact, Instance, RELATIONS, Tuples, Val, arity, int, joined,
};
use super::generate::Generator;
use super::reference;

pub struct SqlCase {
    pub case: Case,
    pub generator: Generator,
    has_texts: bool,
    aliases: usize,
}

pub fn literal(value: &Val) -> String {
    if let Val::Text(text) = value {
        format!("'{}'", text.replace('\'', "''"))
    } else {
        value.to_string()
    }
}

pub fn inserts(rows: &Instance) -> String {
    joined(
        rows.iter().map(|Fact(name, values)| {
            format!(
                "insert into {name} values ({});\n",
                joined(values.iter().map(literal), ", ")
            )
        }),
        "",
    )
}

pub fn rows(connection: &Connection, query: &str) -> Vec<Vec<Val>> {
    let mut statement = connection
        .prepare(query)
        .unwrap_or_else(|error| panic!("{error}"));
    let width = statement.column_count();
    let value = |value: ValueRef| match value {
        ValueRef::Integer(integer) => int(integer.into()),
        ValueRef::Null => Val::Null,
        text => Val::Text(text.as_str().unwrap().into()),
    };
    statement
        .query_map([], |row| {
            Ok((0..width).map(|at| value(row.get_ref_unwrap(at))).collect())
        })
        .unwrap()
        .map(Result::unwrap)
        .collect()
}

pub fn answers(connection: &Connection, query: &str) -> Tuples {
    rows(connection, query).into_iter().collect()
}

impl SqlCase {
    pub fn new(seed: u64) -> Self {
        let mut generator = Generator::new(seed);
        let has_texts = seed.is_multiple_of(5);
        generator.values = if has_texts {
            ["a", "Ab", "a_'"].map(|text| Val::Text(text.into())).into()
        } else {
            vec![int(0), int(1), int(2)]
        };
        loop {
            let mut constraints = generator.several(&[1, 2, 3], Generator::declared);
            // SQLite wants a key wherever a foreign key points.
            for constraint in constraints.clone() {
                if let Constraint::ForeignKey(_, _, parent, columns) = constraint {
                    constraints.push(Constraint::Unique(parent, columns));
                }
            }
            let case = Case {
                seed,
                data: generator.facts(&[3, 5, 7, 9]).into_iter().collect(),
                constraints,
                query: Vec::new(),
            };
            if reference::candidates(&case, 12).is_some() {
                return Self {
                    case,
                    generator,
                    has_texts,
                    aliases: 0,
                };
            }
        }
    }

    /// The definitions, with or without their keys, and with `action` on each foreign key.
    pub fn schema(&self, has_keys: bool, action: &str) -> String {
        let named = |columns: &[usize]| joined(columns.iter().map(|&column| COLUMNS[column]), ", ");
        let table = |(name, arity): (&str, usize)| {
            let mut parts: Vec<String> = COLUMNS[..arity]
                .iter()
                .map(|column| format!("{column} {}", if self.has_texts { "text" } else { "int" }))
                .collect();
            for constraint in self.case.constraints.iter().filter(|_| has_keys) {
                match constraint {
                    Constraint::NotNull(own, column) if *own == name => {
                        parts[*column].push_str(" not null")
                    }
                    Constraint::Unique(own, columns) if *own == name => {
                        parts.push(format!("unique ({})", named(columns)))
                    }
                    Constraint::Key(own, columns) if *own == name => {
                        for &column in columns {
                            parts[column].push_str(" not null");
                        }
                        parts.push(format!(
                            "{} ({})",
                            if parts.concat().contains("primary") {
                                "unique"
                            } else {
                                "primary key"
                            },
                            named(columns)
                        ));
                    }
                    Constraint::ForeignKey(own, from, parent, to) if *own == name => {
                        parts.push(format!(
                            "foreign key ({}) references {parent} ({}) {action}",
                            named(from),
                            named(to)
                        ));
                    }
                    _ => {}
                }
            }
            format!("create table {name} ({});\n", parts.join(", "))
        };
        RELATIONS.map(table).concat()
    }

    pub fn dump(&self) -> String {
        format!(
            "PRAGMA foreign_keys=OFF;\n{}{}",
            self.schema(true, ""),
            inserts(&self.case.data)
        )
    }

    /// Fails if SQLite does not take the rows with all constraints on.
    pub fn database(&self, rows: &Instance) -> Connection {
        let connection = Connection::open_in_memory().unwrap();
        let load = format!(
            "pragma foreign_keys = on; {} begin; pragma defer_foreign_keys = on; {} commit",
            self.schema(true, ""),
            inserts(rows)
        );
        connection.execute_batch(&load).unwrap();
        connection
    }

    fn roll(&mut self, sides: u8) -> u8 {
        self.generator.random.u8(..sides)
    }

    pub fn value(&mut self, columns: &[String]) -> String {
        match self.roll(12) {
            0 => literal(&self.generator.value()),
            1 | 2 if !self.has_texts => {
                format!(
                    "({} {} {})",
                    self.generator.pick(columns),
                    self.generator.pick(&["+", "-", "*", "/", "%"]),
                    self.value(columns)
                )
            }
            _ => self.generator.pick(columns),
        }
    }

    fn constant(&mut self) -> String {
        if self.roll(8) == 0 {
            "null".into()
        } else {
            literal(&self.generator.value())
        }
    }

    pub fn condition(&mut self, columns: &[String], depth: u8, has_subqueries: bool) -> String {
        let not = self.generator.pick(&["", "not "]);
        let value = self.value(columns);
        let sign = self.generator.pick(&["=", "=", "<>", "<", "<=", ">", ">="]);
        match self.roll(if depth == 0 {
            8
        } else if has_subqueries {
            16
        } else {
            12
        }) {
            0 | 1 => format!("{value} {sign} {}", self.value(columns)),
            2 => format!("{value} {sign} {}", self.constant()),
            3 => format!("{value} is {not}null"),
            4 => format!("{value} {not}in ({}, {})", self.constant(), self.constant()),
            5 => format!(
                "{value} {not}between {} and {}",
                self.constant(),
                self.value(columns)
            ),
            6 => format!(
                "{value} {not}like {}",
                self.generator
                    .pick(&["'a%'", "'_b'", "'%B%'", "'a!_%' escape '!'", "'1'", "'%'"])
            ),
            7 => format!("{value} is {not}distinct from {}", self.value(columns)),
            8 => format!(
                "not ({})",
                self.condition(columns, depth - 1, has_subqueries)
            ),
            9..=11 => {
                let [left, right] =
                    [(); 2].map(|()| self.condition(columns, depth - 1, has_subqueries));
                format!("({left} {} {right})", self.generator.pick(&["and", "or"]))
            }
            12 | 13 => format!("{not}exists ({})", self.query(1, columns, depth - 1)),
            14 => format!("{value} {not}in ({})", self.query(1, columns, depth - 1)),
            _ => format!(
                "({value}, {}) {not}in ({})",
                self.value(columns),
                self.query(2, columns, depth - 1)
            ),
        }
    }

    fn factor(&mut self, outer: &[String], depth: u8) -> (String, Vec<String>) {
        self.aliases += 1;
        let alias = format!("x{}", self.aliases);
        let name = self.generator.relation();
        let is_derived = depth > 0 && self.roll(5) == 0;
        let source = if is_derived {
            format!("({})", self.query(arity(name), outer, depth - 1))
        } else {
            name.into()
        };
        (
            format!("{source} {alias}"),
            COLUMNS[..arity(name)]
                .iter()
                .map(|column| format!("{alias}.{column}"))
                .collect(),
        )
    }

    /// `FROM` and `WHERE`, and the columns in reach.
    pub fn matches(&mut self, outer: &[String], depth: u8) -> (String, Vec<String>) {
        let (mut text, mut columns) = self.factor(outer, depth);
        for position in 0..self.generator.pick(&[0, 0, 1, 1, 2]) {
            let (factor, own) = self.factor(outer, depth);
            let kind = self.generator.pick(&["join", "left join"]);
            let left = self.generator.pick(&columns);
            columns.extend(own.clone());
            text += &match self.roll(5) {
                0 => format!(", {factor}"),
                1 if position == 0 => format!(" {kind} {factor} using (a)"),
                2 => format!(
                    " {kind} {factor} on {}",
                    self.condition(&columns, depth.min(1), true)
                ),
                _ => format!(" {kind} {factor} on {left} = {}", self.generator.pick(&own)),
            };
        }
        let in_reach = [&columns[..], &columns, outer].concat();
        let filter = if self.roll(3) == 0 {
            String::new()
        } else {
            format!(" where {}", self.condition(&in_reach, depth, true))
        };
        (format!("from {text}{filter}"), in_reach)
    }

    pub fn query(&mut self, width: usize, outer: &[String], depth: u8) -> String {
        let mut text = String::new();
        for position in 0..self.generator.pick(&[1, 1, 1, 1, 2, 3]) {
            let sign = if position == 0 {
                ""
            } else {
                self.generator
                    .pick(&[" union ", " union all ", " intersect ", " except "])
            };
            let (matches, columns) = self.matches(outer, depth);
            let items = joined(
                COLUMNS[..width]
                    .iter()
                    .map(|name| format!("{} as {name}", self.value(&columns))),
                ", ",
            );
            text += &format!(
                "{sign}select {}{items} {matches}",
                self.generator.pick(&["", "", "distinct "])
            );
        }
        text
    }

    pub fn whole_query(&mut self) -> String {
        let width = self.generator.pick(&[1, 1, 2]);
        match self.roll(8) {
            0 => format!(
                "with w as ({}) select * from w where a in (select a from w)",
                self.query(width, &[], 1)
            ),
            1 => format!(
                "with recursive w(a) as (select a from {} union select q.b from w join q using (a)) select a from w",
                self.generator.relation()
            ),
            _ => self.query(width, &[], 2),
        }
    }
}
