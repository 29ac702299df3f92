//! Draws joins of subqueries that are filtered from outside, and sums over such joins.

use fastrand::Rng;

use super::generate::Drawn;

/// Each has the integer columns `c1` and `c2`.
const SUBQUERIES: [&str; 22] = [
    "select k c1, v c2 from keyed",
    "select p c1, x c2 from child",
    "select w c1, sum(v) c2 from keyed group by w",
    "select n c1, w c2 from totals",
    "select k c1, v c2 from keyed union all select p, x from child",
    "select k c1, 1 c2 from keyed union all select id, 2 from parent",
    "select distinct a c1, id c2 from parent",
    "select k c1, w c2 from keyed intersect select id, a from parent",
    "select w c1, x c2 from keyed, child where k = p except select id, a from parent",
    "select id c1, x c2 from parent left join child on p = id",
    "select id c1, count(v) c2 from parent left join keyed on k = a group by id",
    "select a c1, sum(x * id) c2 from parent, child where p = id group by a having sum(x * id) > 1",
    "select k c1, rank() over (partition by w order by v nulls first) c2 from keyed",
    "select k c1, row_number() over (order by w desc nulls last, k) c2 from keyed",
    "select v c1, row_number() over (partition by w order by k) c2 from keyed",
    "select p c1, rank() over (order by x nulls first) c2 from child",
    "select x c1, row_number() over (partition by p order by x nulls first) c2 from child",
    "select w c1, rank() over (order by sum(v) desc nulls last) c2 from keyed group by w",
    "select w c1, rank() over (partition by n order by w nulls first) c2 from totals",
    "select w c1, max(v) over (partition by w) c2 from keyed",
    "select w c1, count(*) over (order by k) c2 from keyed",
    "select k c1, v c2 from keyed order by v nulls first, k limit 3",
];

const AGGREGATES: [&str; 11] = [
    "count(*)",
    "count(b.c2)",
    "sum(a.c2 * b.c1)",
    "sum(coalesce(b.c2, 5))",
    "sum(case when a.c2 > 1 then b.c2 when b.c1 = 2 then 1 end)",
    "count(case when b.c2 < 3 then a.c1 end)",
    "sum(a.c2) filter (where b.c1 <> 1)",
    "sum(a.c2 * 1.5 / 4)",
    "avg(b.c2 + 1)",
    "max(b.c2)",
    "count(distinct b.c1)",
];

fn pick<'t>(random: &mut Rng, options: &[&'t str]) -> &'t str {
    options[random.usize(..options.len())]
}

fn test(random: &mut Rng, alias: &str) -> String {
    let column = pick(random, &["c1", "c2", "c2"]);
    let test = pick(
        random,
        &[
            "= 1",
            "= 2",
            "<= 2",
            "< 2",
            "> 1",
            "in (1, 3)",
            "<> 2",
            "is null",
        ],
    );
    format!("{alias}.{column} {test}")
}

pub fn draw(mut random: Rng) -> Drawn {
    let random = &mut random;
    let first = pick(random, &SUBQUERIES);
    let second = match random.u8(..4) {
        0 => "s".into(),
        1 => "(select id c1, a c2 from parent)".into(),
        _ => format!("({})", pick(random, &SUBQUERIES)),
    };
    let join = pick(random, &["join", "join", "left join", "full join"]);
    let mut on = format!(
        "a.{} = b.{}",
        pick(random, &["c1", "c2"]),
        pick(random, &["c1", "c2"])
    );
    if random.bool() {
        on += &format!(" and {}", test(random, "b"));
    }
    let alias = pick(random, &["a", "a", "b"]);
    let from = format!(
        "from s a {join} {second} b on {on} where {}",
        test(random, alias)
    );
    let aggregate = pick(random, &AGGREGATES);
    let (select, is_range) = match random.u8(..9) {
        0 | 1 => (
            format!("select c1, c2 from s a where {}", test(random, "a")),
            vec![false; 2],
        ),
        2 => (format!("select a.c1, b.c2 {from}"), vec![false; 2]),
        3 => (
            format!("select k from keyed where w in (select a.c1 {from})"),
            vec![false],
        ),
        4 => (format!("select {aggregate} {from}"), vec![true]),
        5 => (
            format!("select * from (select a.c1, {aggregate} {from} group by a.c1) q"),
            vec![false; 2],
        ),
        6 | 7 => {
            let from = pick(
                random,
                &[
                    "keyed",
                    "keyed left join child on k = p",
                    "keyed, parent where w = id",
                ],
            );
            let sums = "count(v), sum(v * w), avg(v - 2), count(*)";
            (format!("select {sums} from {from}"), vec![true; 4])
        }
        // The same sums, straight from the tables.
        _ => {
            let aggregate = aggregate
                .replace("a.c1", "p")
                .replace("a.c2", "x")
                .replace("b.c1", "w")
                .replace("b.c2", "v");
            let key = pick(random, &["p", "w", "x + 1"]);
            (
                format!(
                    "select * from (select {key} own, {aggregate} from child {join} keyed on k = p group by 1) q"
                ),
                vec![false; 2],
            )
        }
    };
    let text = format!("with s as ({first}) {select}");
    Drawn {
        for_sqlite: text.clone(),
        text,
        is_range,
    }
}
