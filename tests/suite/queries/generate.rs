//! Draws queries from all the forms of the manual.

use fastrand::Rng;

/// A query, and what SQLite must be asked in each repair to give the same lines.
pub struct Drawn {
    pub text: String,
    /// It breaks ties as repairc does, and selects the keys of groups after the values.
    pub for_sqlite: String,
    /// For each selected value, whether it holds an aggregate.
    pub is_range: Vec<bool>,
}

/// The columns in reach.
#[derive(Clone, Default)]
struct Reach {
    numbers: Vec<String>,
    texts: Vec<String>,
}

pub struct QueryGenerator {
    pub random: Rng,
    /// Whether to keep to what standard SQL and SQLite agree on.
    pub is_standard: bool,
    pub aliases: usize,
}

/// Stands for the columns that break ties, which only SQLite is given.
fn tie_break(width: usize) -> String {
    format!(
        "⟦{}⟧",
        (1..=width)
            .map(|column| format!(", {column}"))
            .collect::<String>()
    )
}

impl QueryGenerator {
    fn pick(&mut self, options: &[impl AsRef<str>]) -> String {
        options[self.random.usize(..options.len())].as_ref().into()
    }

    fn chance(&mut self, one_in: u8) -> bool {
        self.random.u8(..one_in) == 0
    }

    fn comparison(&mut self) -> String {
        self.pick(&["=", "<>", "<", "<=", ">", ">="])
    }

    fn direction(&mut self) -> String {
        // On files, nulls come last unless a query says otherwise.
        let usual = if self.is_standard { " nulls first" } else { "" };
        self.pick(&[
            usual,
            usual,
            " desc",
            " desc",
            " nulls last",
            " desc nulls first",
        ])
    }

    fn number(&mut self, reach: &Reach, depth: u8) -> String {
        if depth == 0 || self.chance(2) {
            return if self.chance(6) {
                self.pick(&["0", "1", "2", "3", "1.5", "-1"])
            } else {
                self.pick(&reach.numbers)
            };
        }
        let [left, right] = [(); 2].map(|()| self.number(reach, depth - 1));
        match self.random.u8(..if self.is_standard { 8 } else { 13 }) {
            0 | 1 => format!("({left} {} {right})", self.pick(&["+", "-", "*"])),
            2 => format!("coalesce({left}, {right})"),
            3 => format!(
                "case when {} then {left} else {right} end",
                self.condition(reach, depth - 1)
            ),
            4 => format!("{}({left})", self.pick(&["abs", "round"])),
            5 => format!("nullif({left}, {right})"),
            6 => format!("length({})", self.text(reach, depth - 1)),
            7 => self.scalar_subquery(reach, depth - 1),
            8 => format!("({left} {} {right})", self.pick(&["/", "%"])),
            9 => format!("cast({left} as {})", self.pick(&["integer", "real"])),
            10 => format!("{}({left}, {right})", self.pick(&["min", "max"])),
            11 => format!("({})", self.condition(reach, depth - 1)),
            _ => format!("({} + {right})", self.text(reach, depth - 1)),
        }
    }

    fn text(&mut self, reach: &Reach, depth: u8) -> String {
        if depth == 0 || !self.chance(3) {
            return if reach.texts.is_empty() || self.chance(4) {
                self.pick(&["'a'", "'B'", "'ab'", "'2'"])
            } else {
                self.pick(&reach.texts)
            };
        }
        let inner = self.text(reach, depth - 1);
        match self.random.u8(..4) {
            0 => format!("{}({inner})", self.pick(&["upper", "lower", "trim"])),
            1 => format!("substr({inner}, {}, 1)", self.random.u8(1..3)),
            2 => format!("({inner} || {})", self.text(reach, depth - 1)),
            _ => format!("coalesce({inner}, 'none')"),
        }
    }

    fn condition(&mut self, reach: &Reach, depth: u8) -> String {
        let below = depth.saturating_sub(1);
        let value = self.number(reach, below);
        let not = self.pick(&["", "not "]);
        match self.random.u8(..if depth == 0 { 8 } else { 14 }) {
            0 => format!("{value} is {not}null"),
            1 => format!(
                "{value} {not}in (1, {}, {})",
                self.random.u8(..5),
                self.pick(&["2", "null", "4, 5, 6, 7, 8, 9, 1.5"])
            ),
            2 => format!(
                "{} {} {}",
                self.text(reach, below),
                self.comparison(),
                self.text(reach, below)
            ),
            3 if !self.is_standard => match self.random.u8(..4) {
                0 => format!(
                    "{} {not}like {}",
                    self.text(reach, below),
                    self.pick(&["'a%'", "'_'", "'%b'"])
                ),
                1 => format!(
                    "{} collate nocase {} {}",
                    self.text(reach, 0),
                    self.comparison(),
                    self.text(reach, 0)
                ),
                2 => format!("{value} is {not}{}", self.number(reach, 0)),
                _ => format!("{value} {} {}", self.comparison(), self.text(reach, 0)),
            },
            4 => format!("{value} {not}between 1 and {}", self.number(reach, 0)),
            8 | 9 => format!(
                "{not}({} {} {})",
                self.condition(reach, below),
                self.pick(&["and", "or"]),
                self.condition(reach, below)
            ),
            10 => format!("{not}exists ({})", self.subquery(reach, 1, below)),
            11 => format!("{value} {not}in ({})", self.subquery(reach, 1, below)),
            12 => format!(
                "{value} {} {}",
                self.comparison(),
                self.scalar_subquery(reach, below)
            ),
            // SQLite has no ANY and no ALL, so it gets what they stand for.
            13 => {
                let (sign, rows) = (self.comparison(), self.subquery(reach, 1, below));
                let (word, none, function) = if self.chance(2) {
                    ("any", 0, "max")
                } else {
                    ("all", 1, "min")
                };
                format!(
                    "({not}⟪({value} {sign} {word} ({rows}))⟫⟦(select nullif(coalesce({function}(coalesce({value} {sign} q.v0, 0.5)), {none}), 0.5) from ({rows}) q)⟧)"
                )
            }
            _ => format!(
                "{value} {} {}",
                self.comparison(),
                self.number(reach, below)
            ),
        }
    }

    fn aggregate(&mut self, reach: &Reach, may_be_inexact: bool) -> String {
        let column = self.pick(&reach.numbers);
        let argument = if self.chance(4) {
            format!(
                "({column} {} {})",
                self.pick(&["+", "*", "-"]),
                self.number(reach, 1)
            )
        } else {
            column
        };
        let filter = if self.chance(10) {
            format!(" filter (where {})", self.condition(reach, 0))
        } else {
            String::new()
        };
        match self
            .pick(&["count(*)", "count", "sum", "sum", "avg", "min", "max"])
            .as_str()
        {
            "count(*)" => format!("count(*){filter}"),
            "avg" if !may_be_inexact && self.is_standard => format!("sum({argument})"),
            name => format!(
                "{name}({}{argument}){filter}",
                if self.chance(6) { "distinct " } else { "" }
            ),
        }
    }

    fn over_aggregates(&mut self, reach: &Reach, may_be_inexact: bool) -> String {
        let [left, right] = [(); 2].map(|()| self.aggregate(reach, false));
        match self.random.u8(..12) {
            0 | 1 => format!("({left} {} {right})", self.pick(&["+", "-", "-", "*"])),
            2 if !self.is_standard => format!("({}{left} / {right})", self.pick(&["", "1.0 * "])),
            2 if may_be_inexact => format!("(1.0 * {left} / nullif({right}, 0))"),
            3 => format!("coalesce({left}, 0)"),
            4 => format!("{}({left} * 1.5 - 2)", self.pick(&["abs", "round"])),
            5 => format!("case when {left} > 2 then {right} else 1 end"),
            _ => self.aggregate(reach, may_be_inexact),
        }
    }

    fn window(&mut self, reach: &Reach, values: &[String]) -> String {
        let partition = if self.chance(2) {
            format!("partition by {} ", self.pick(&reach.numbers))
        } else {
            String::new()
        };
        let value = self.pick(values);
        let order = format!("order by {}{}", self.pick(values), self.direction());
        // With every column in the order, rows that tie are alike.
        let nulls = if self.is_standard {
            "⟦ nulls last⟧"
        } else {
            ""
        };
        let mut whole_order = order.clone();
        for column in [&reach.numbers[..], &reach.texts, values].concat() {
            whole_order += &format!(", {column}{nulls}");
        }
        let function = self.pick(&["sum", "count", "min", "max"]);
        match self.random.u8(..9) {
            0 | 1 => format!(
                "{}() over ({partition}{order})",
                self.pick(&["rank", "dense_rank"])
            ),
            2 => format!(
                "{} over ({partition}{whole_order})",
                self.pick(&["row_number()", "row_number()", "ntile(2)", "ntile(3)"])
            ),
            3 => format!("{function}({value}) over ({partition})"),
            4 => format!("{function}({value}) over ({partition}{order})"),
            5 => format!(
                "{function}({value}) over ({partition}{whole_order} rows {})",
                self.pick(&[
                    "1 preceding",
                    "between 1 preceding and 1 following",
                    "between current row and unbounded following"
                ])
            ),
            6 => format!(
                "{}({value}) over ({partition}{whole_order})",
                self.pick(&["lag", "lead", "first_value", "last_value"])
            ),
            7 => format!(
                "{function}({value}) over ({partition}{order} range between 1 preceding and {})",
                self.pick(&["current row", "2 following"])
            ),
            _ if self.is_standard => format!("rank() over ({order})"),
            _ => format!(
                "{}() over ({partition}{order})",
                self.pick(&["percent_rank", "cume_dist"])
            ),
        }
    }

    fn source(&mut self, depth: u8) -> (String, Reach) {
        self.aliases += 1;
        let alias = format!("t{}", self.aliases);
        let (rows, numbers, texts): (String, &[&str], &[&str]) = match self.random.u8(..if depth
            == 0
        {
            7
        } else {
            10
        }) {
            0 | 1 => ("parent".into(), &["id", "a"], &["t"]),
            2 | 3 => ("child".into(), &["p", "x", "r"], &[]),
            4 | 5 => ("keyed".into(), &["k", "v", "w"], &[]),
            6 if self.chance(2) => ("totals".into(), &["w", "n"], &[]),
            6 => (
                "(select column1 v0, column2 v1 from (values (1, 2), (1, 2), (3, null)) listed)"
                    .into(),
                &["v0", "v1"],
                &[],
            ),
            _ => (
                format!("({})", self.subquery(&Reach::default(), 2, depth - 1)),
                &["v0", "v1"],
                &[],
            ),
        };
        let qualified =
            |names: &[&str]| names.iter().map(|name| format!("{alias}.{name}")).collect();
        (
            format!("{rows} {alias}"),
            Reach {
                numbers: qualified(numbers),
                texts: qualified(texts),
            },
        )
    }

    /// `FROM` and `WHERE`, and the columns that they give.
    fn matches(&mut self, outer: &Reach, depth: u8) -> (String, Reach) {
        let (mut from, mut reach) = self.source(depth);
        if self.chance(3) {
            let (rows, own) = self.source(depth);
            let on = format!(
                "{} = {}",
                self.pick(&reach.numbers),
                self.pick(&own.numbers)
            );
            reach.numbers.extend(own.numbers);
            reach.texts.extend(own.texts);
            let more = if self.chance(4) {
                format!(
                    " {} {}",
                    self.pick(&["and", "or"]),
                    self.condition(&reach, 0)
                )
            } else {
                String::new()
            };
            from += &format!(
                " {} join {rows} on {on}{more}",
                self.pick(&["inner", "inner", "left", "right", "full"])
            );
        }
        let mut conditions = Vec::new();
        if !outer.numbers.is_empty() && self.chance(2) {
            conditions.push(format!(
                "{} {} {}",
                self.pick(&reach.numbers),
                self.pick(&["=", "=", "<"]),
                self.pick(&outer.numbers)
            ));
        }
        if self.chance(2) {
            conditions.push(self.condition(&reach, depth));
        }
        (
            format!(
                "from {from}{}{}",
                if conditions.is_empty() { "" } else { " where " },
                conditions.join(" and ")
            ),
            reach,
        )
    }

    fn scalar_subquery(&mut self, outer: &Reach, depth: u8) -> String {
        let (matches, reach) = self.matches(outer, depth);
        if self.chance(4) {
            format!(
                "(select {} {matches} order by {}{}{} limit 1)",
                self.pick(&reach.numbers),
                self.pick(&reach.numbers),
                self.direction(),
                tie_break(1)
            )
        } else {
            format!("(select {} {matches})", self.over_aggregates(&reach, false))
        }
    }

    /// A query of `width` numbers, which are called `v0` and so on.
    fn subquery(&mut self, outer: &Reach, width: usize, depth: u8) -> String {
        match self.random.u8(..14) {
            0 | 1 => {
                let [left, right] = [(); 2].map(|()| self.select(outer, width, depth, false).0);
                format!(
                    "select * from ({left}) l {} select * from ({right}) r",
                    self.pick(&["union", "union all", "intersect", "except"])
                )
            }
            2 => {
                let names = ["v0", "v1"][..width].join(", ");
                let start = self.select(&Reach::default(), width, 0, false).0;
                format!(
                    "with recursive walk({names}) as (select * from ({start}) s union select a{} from walk join parent on id = v0) select * from walk",
                    &", v1"[..4 * (width - 1)]
                )
            }
            _ => self.select(outer, width, depth, false).0,
        }
    }

    /// The text, and for each value whether it holds an aggregate.
    fn select(
        &mut self,
        outer: &Reach,
        width: usize,
        depth: u8,
        is_outermost: bool,
    ) -> (String, Vec<bool>) {
        let (matches, reach) = self.matches(outer, depth);
        let is_grouped = self.chance(2);
        let keys: Vec<String> = (0..if is_grouped {
            self.random.u8(..3).min(self.random.u8(1..3))
        } else {
            0
        })
            .map(|_| self.pick(&reach.numbers))
            .collect();
        let has_top = self.chance(4) && (!is_grouped || !keys.is_empty());
        let mut values = Vec::new();
        let mut is_range = Vec::new();
        for position in 0..width {
            let holds_aggregate = is_grouped && (keys.is_empty() || self.chance(2));
            let value = match keys.first() {
                _ if holds_aggregate => self.over_aggregates(&reach, is_outermost && !has_top),
                Some(_) if self.chance(6) => {
                    let aggregates = [self.aggregate(&reach, false).replace("distinct ", "")];
                    self.window(
                        &Reach {
                            numbers: keys.clone(),
                            texts: Vec::new(),
                        },
                        &aggregates,
                    )
                }
                Some(_) => self.pick(&keys),
                None if self.chance(6)
                    && !values.iter().any(|value: &String| value.contains(" over ")) =>
                {
                    self.window(&reach, &reach.numbers)
                }
                None if is_outermost && self.chance(6) => self.text(&reach, 1),
                None => self.number(&reach, depth),
            };
            values.push(format!("{value} as v{position}"));
            is_range.push(holds_aggregate);
        }
        let is_distinct = !is_grouped && self.chance(5);
        // Groups with the same values would tie, so the outermost query shows its keys.
        if is_outermost && has_top {
            values.extend(keys.iter().cloned());
            is_range.extend(keys.iter().map(|_| false));
        }
        let hidden: String = keys
            .iter()
            .filter(|_| is_outermost)
            .map(|key| format!("⟦, {key}⟧"))
            .collect();
        let mut text = format!(
            "select {}{}{hidden} {matches}",
            if is_distinct { "distinct " } else { "" },
            values.join(", ")
        );
        if !keys.is_empty() {
            text += &format!(" group by {}", keys.join(", "));
        }
        if is_grouped && self.chance(3) {
            let other = if depth > 0 && self.chance(3) {
                self.scalar_subquery(&Reach::default(), depth - 1)
            } else {
                self.random.u8(..6).to_string()
            };
            text += &format!(
                " having {} {} {other}",
                self.over_aggregates(&reach, false),
                self.comparison()
            );
        }
        if has_top {
            let key = if is_distinct || self.chance(2) {
                "v0".into()
            } else if is_grouped {
                self.aggregate(&reach, false)
            } else {
                self.pick(&reach.numbers)
            };
            text += &format!(
                " order by {key}{}{} limit {} offset {}",
                self.direction(),
                tie_break(values.len()),
                self.random.u8(1..4),
                self.pick(&["0", "0", "0", "1"])
            );
        }
        (text, is_range)
    }

    pub fn draw(&mut self) -> Drawn {
        let depth = self.random.u8(..3);
        let width = self.random.usize(1..3);
        let (marked, is_range) = if self.chance(8) {
            (
                format!(
                    "select * from ({}) whole",
                    self.subquery(&Reach::default(), width, depth)
                ),
                vec![false; width],
            )
        } else {
            self.select(&Reach::default(), width, depth, true)
        };
        Drawn {
            text: without(&marked, ['⟦', '⟧']),
            for_sqlite: without(&marked, ['⟪', '⟫']),
            is_range,
        }
    }
}

/// The text without what stands between these brackets, and without the other brackets.
fn without(marked: &str, [open, close]: [char; 2]) -> String {
    let mut depth = 0;
    let is_kept = |character: &char| {
        depth += i32::from(*character == open) - i32::from(*character == close);
        depth == 0 && !"⟦⟧⟪⟫".contains(*character)
    };
    marked.chars().filter(is_kept).collect()
}
