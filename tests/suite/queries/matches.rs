//! Draws queries whose answers are a set of matches, so that most of them become rules.

use fastrand::Rng;

use super::generate::Drawn;

const TABLES: [(&str, &[&str]); 3] = [
    ("parent", &["id", "a", "t"]),
    ("child", &["p", "x", "r"]),
    ("keyed", &["k", "v", "w"]),
];

pub struct MatchGenerator {
    pub random: Rng,
    /// Whether to keep to what standard SQL and SQLite agree on.
    pub is_standard: bool,
    pub aliases: usize,
}

impl MatchGenerator {
    fn pick(&mut self, options: &[impl AsRef<str>]) -> String {
        options[self.random.usize(..options.len())].as_ref().into()
    }

    /// A table under a new alias, and its columns.
    fn table(&mut self) -> (String, Vec<String>) {
        let (name, columns) = TABLES[self.random.usize(..TABLES.len())];
        self.aliases += 1;
        let alias = format!("t{}", self.aliases);
        let mut columns: Vec<String> = columns
            .iter()
            .map(|column| format!("{alias}.{column}"))
            .collect();
        // Only SQLite compares a text with a number.
        columns.retain(|column| !self.is_standard || !column.ends_with(".t"));
        (format!("{name} {alias}"), columns)
    }

    fn value(&mut self, reach: &[String]) -> String {
        let column = self.pick(reach);
        match self.random.u8(..if self.is_standard { 8 } else { 14 }) {
            0 | 1 => self.pick(&["0", "1", "2", "1.5", "null"]),
            2 => format!(
                "({column} {} {})",
                self.pick(&["+", "-", "*"]),
                self.pick(reach)
            ),
            8 | 9 => self.pick(&["'a'", "'B'", "'2'"]),
            10 => format!("{column} collate nocase"),
            11 => format!(
                "cast({column} as {})",
                self.pick(&["integer", "text", "real"])
            ),
            12 => format!("({column} {} 2)", self.pick(&["/", "%"])),
            _ => column,
        }
    }

    fn condition(&mut self, reach: &[String], depth: u8) -> String {
        let (column, value) = (self.pick(reach), self.value(reach));
        let not = self.pick(&["", "not "]);
        match self.random.u8(..if depth == 0 { 7 } else { 13 }) {
            0 => format!("{column} is {not}null"),
            1 => format!("{column} is {not}distinct from {value}"),
            2 => format!("{column} {not}in (1, {value})"),
            3 => format!(
                "{column} {not}in (2, 3, 4, 5, 6, 7, 8, 9, {})",
                self.pick(&["1.5", "null"])
            ),
            4..7 => format!(
                "{value} {} {column}",
                self.pick(&["=", "=", "<>", "<", ">="])
            ),
            7 | 8 => {
                let [left, right] = [(); 2].map(|()| self.condition(reach, depth - 1));
                format!("{not}({left} {} {right})", self.pick(&["and", "or"]))
            }
            9 => format!(
                "({}) is {not}{}",
                self.condition(reach, depth - 1),
                self.pick(&["true", "false"])
            ),
            10 => format!("{not}exists ({})", self.select(reach, 1, depth - 1)),
            11 => format!("{value} {not}in ({})", self.select(reach, 1, depth - 1)),
            _ => format!(
                "({column}, {value}) {not}in ({})",
                self.select(reach, 2, depth - 1)
            ),
        }
    }

    fn select(&mut self, outer: &[String], width: usize, depth: u8) -> String {
        let (mut from, mut own) = self.table();
        if self.random.bool() {
            let (table, columns) = self.table();
            let kind = self.pick(&["", "", "left ", "right ", "full "]);
            from += &format!(
                " {kind}join {table} on {} = {}",
                self.pick(&own),
                self.pick(&columns)
            );
            own.extend(columns);
        }
        let values = Vec::from_iter((0..width).map(|_| self.pick(&own))).join(", ");
        let condition = self.condition(&[outer, &own].concat(), depth);
        format!(
            "select {}{values} from {from} where {condition}",
            self.pick(&["", "distinct "])
        )
    }

    pub fn draw(&mut self) -> Drawn {
        let width = self.random.usize(1..3);
        let mut text = self.select(&[], width, 2);
        if self.random.u8(..4) == 0 {
            let operation = self.pick(&["union", "union all", "intersect", "except"]);
            text += &format!(" {operation} {}", self.select(&[], width, 1));
        }
        Drawn {
            for_sqlite: text.clone(),
            text,
            is_range: vec![false; width],
        }
    }
}
