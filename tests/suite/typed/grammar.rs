//! Draws queries on a table with a column of each type.
//!
//! A rule is a name and its alternatives, with a broken bar between them. `«name»` stands for a draw from
//! that rule. The rules of a source add to the common ones. Alternatives without such a mark end the recursion.

use std::collections::HashMap;

use fastrand::Rng;

pub type Rules = &'static [(&'static str, &'static str)];

/// Each `§` in a query stands for one type.
const COMMON: Rules = &[
    (
        "query",
        "select id, «§» from t ¦ select id, «§» from t ¦ select id, «§» from t ¦ select id, «top» from t ¦ select id, «top» from t ¦ \
        select id from t where «bool» ¦ select id from t where «bool» ¦ \
        select id, rank() over (order by «§» «direction») from t ¦ \
        select id from t order by «§» «direction», id limit 3 ¦ \
        select id from (select id from t order by «§» «direction», id limit 99) s limit 3 ¦ \
        select * from (select min(id) a, count(*) b from (select id, «§» k from t) s group by k) q ¦ \
        select * from (select count(*) a from (select distinct «§» k from t) s) q ¦ \
        select * from (select count(distinct «§») a from t) q ¦ \
        select * from (select count(*) a from (select «§» k from t «set» select «§» from t where id > 3) s) q ¦ \
        select a.id, b.id from (select id, «§» k from t) a join (select id, «§» k from t) b on a.k = b.k ¦ \
        select id from (select id, «§» k from t) s where k = (select «extreme»(«§») from t) ¦ \
        select id from t where «§» in (select «§» from t where id < 5) ¦ \
        select * from (select «aggregate» a from t where «bool») q ¦ \
        select * from (select id % 3 k, «aggregate» a from t group by id % 3) q ¦ \
        select id, «framed» over (order by id «frame») from t ¦ \
        select id, count(*) over (order by «int» «direction» range between «small» preceding and «small» following) from t ¦ \
        select id, lag(«§», «small») over (partition by id % 2 order by id) from t",
    ),
    (
        "type",
        "int ¦ int ¦ dec ¦ float ¦ text ¦ text ¦ text ¦ date ¦ stamp ¦ bool",
    ),
    // Without brackets, so that the operators bind as they will.
    (
        "query",
        "select id, «run» from t ¦ select id from t where «test»",
    ),
    (
        "run",
        "i ¦ 2 ¦ 3 ¦ «run» «operator» «run» ¦ «run» «operator» «run» «operator» «run» ¦ - «run»",
    ),
    ("operator", "+ ¦ - ¦ * ¦ & ¦ |"),
    (
        "test",
        "b ¦ «run» «sign» «run» ¦ «test» «connective» «test» ¦ not «test» ¦ «test» is null ¦ «test» is not true ¦ \
        «run» between «run» and «run» ¦ «run» in (1, 2)",
    ),
    ("connective", "and ¦ or ¦ ="),
    ("direction", " ¦ desc"),
    ("set", "union ¦ intersect ¦ except"),
    ("extreme", "min ¦ max"),
    ("small", "0 ¦ 1 ¦ 2 ¦ 3"),
    ("signed", "0 ¦ 1 ¦ 2 ¦ 3 ¦ -1 ¦ -2 ¦ 9"),
    ("sign", "= ¦ <> ¦ < ¦ <= ¦ > ¦ >="),
    ("number", "«int» ¦ «dec» ¦ «float» ¦ i"),
    (
        "top",
        "«int» / «int» ¦ «dec» / «int» ¦ «float» / «number» ¦ sqrt(abs(«number»)) ¦ power(«number», 2) ¦ ln(abs(«number») + 1) ¦ i",
    ),
    (
        "frame",
        "rows between 1 preceding and 1 following ¦ rows between unbounded preceding and current row ¦ \
        rows between 2 following and 3 following ¦ range between 2 preceding and current row",
    ),
    (
        "framed",
        "sum(«int») ¦ sum(«dec») ¦ avg(«int» + j) ¦ max(«date») ¦ min(«number») ¦ count(«text») ¦ first_value(«text») ¦ \
        last_value(«int») ¦ nth_value(«text», 2) ¦ count(*)",
    ),
    (
        "aggregate",
        "sum(«int») ¦ sum(«dec») ¦ avg(«int» + j) ¦ avg(«dec») ¦ «extreme»(«number») ¦ «extreme»(«date») ¦ \
        «extreme»(«stamp») ¦ sum(distinct «int») ¦ count(*)",
    ),
    (
        "int",
        "i ¦ j ¦ 2 ¦ -3 ¦ («int» + «int») ¦ («int» - «int») ¦ («int» * «small») ¦ («int» % 3) ¦ abs(«int») ¦ (- «int») ¦ \
        length(«text») ¦ coalesce(«int», «int») ¦ nullif(«int», «int») ¦ case when «bool» then «int» else «int» end",
    ),
    (
        "dec",
        "d ¦ 1.5 ¦ 2.25 ¦ («dec» + «int») ¦ («dec» * «dec») ¦ («dec» - «dec») ¦ abs(«dec») ¦ coalesce(«dec», «int») ¦ \
        round(«dec», 1) ¦ round(«dec») ¦ floor(«dec») ¦ ceil(«dec») ¦ case when «bool» then «dec» else «int» end",
    ),
    (
        "float",
        "f ¦ r ¦ («float» + «number») ¦ («float» * «number») ¦ abs(«float») ¦ (- «float») ¦ coalesce(«float», «number») ¦ \
        floor(«float») ¦ round(«float»)",
    ),
    (
        "text",
        "s ¦ s ¦ u ¦ 'a' ¦ 'Ab' ¦ upper(«text») ¦ lower(«text») ¦ trim(«text») ¦ ltrim(«text») ¦ substr(«text», «signed») ¦ \
        substr(«text», «signed», «signed») ¦ replace(«text», 'a', 'xy') ¦ coalesce(«text», «text») ¦ nullif(«text», «text») ¦ \
        case when «bool» then «text» else «text» end",
    ),
    (
        "date",
        "day ¦ coalesce(«date», «date») ¦ case when «bool» then «date» end",
    ),
    ("stamp", "at1 ¦ coalesce(«stamp», «stamp»)"),
    (
        "bool",
        "b ¦ (i > 1) ¦ («number» «sign» «number») ¦ («text» «sign» «text») ¦ («date» «sign» «date») ¦ («stamp» «sign» «stamp») ¦ \
        («date» «sign» '2024-02-29') ¦ («stamp» «sign» '2024-02-29 10:00:00') ¦ («text» like «pattern») ¦ («text» in ('a', 'B', 'é')) ¦ \
        («number» between 1 and 2.5) ¦ («number» in (1, 0.5, 3)) ¦ («text» is null) ¦ (not «bool») ¦ («bool» and «bool») ¦ («bool» or «bool»)",
    ),
    ("pattern", "'a%' ¦ '%e%' ¦ '_' ¦ '%B' ¦ 'a_' ¦ '%é%' ¦ '% '"),
];

/// What all but SQLite have.
pub const TYPED: Rules = &[
    (
        "int",
        "sign(«dec») ¦ greatest(«int», «int») ¦ position('a' in «text») ¦ char_length(«text») ¦ extract(«field» from «stamp») ¦ \
        extract(year from «date») ¦ ascii(«text») ¦ («int» & 6)",
    ),
    (
        "field",
        "year ¦ quarter ¦ month ¦ day ¦ hour ¦ minute ¦ week",
    ),
    (
        "dec",
        "cast(«number» as decimal(12, 1)) ¦ least(«dec», «int») ¦ round(«dec», «signed») ¦ («dec» % 2)",
    ),
    ("float", "greatest(«float», «number»)"),
    (
        "text",
        "left(«text», «signed») ¦ right(«text», «signed») ¦ lpad(«text», «small», '*') ¦ rpad(«text», 5, 'xy') ¦ reverse(«text») ¦ \
        repeat(«text», «small») ¦ concat(«shown», «shown») ¦ concat_ws('-', «shown», «text») ¦ trim(both 'a' from «text») ¦ \
        regexp_replace(«text», «regex», '_') ¦ md5(«text»)",
    ),
    (
        "regex",
        "'^a' ¦ '[a-e]+' ¦ 'b$' ¦ '(a)(b)' ¦ '[0-9]' ¦ 'e|B' ¦ '.'",
    ),
    ("shown", "«int» ¦ «text» ¦ «date» ¦ «stamp» ¦ «bool» ¦ s"),
    (
        "date",
        "date '2024-03-01' ¦ cast(«stamp» as date) ¦ greatest(«date», «date») ¦ coalesce(«date», date '2030-01-01')",
    ),
    (
        "stamp",
        "(«stamp» + «length») ¦ («stamp» - «length») ¦ coalesce(«stamp», «date») ¦ least(«stamp», «stamp»)",
    ),
    (
        "length",
        "interval '1' month ¦ interval '13' month ¦ interval '1' year ¦ interval '40' day ¦ interval '25' hour ¦ interval '90' minute",
    ),
    ("bool", "(«date» «sign» «stamp»)"),
    (
        "aggregate",
        "stddev_pop(«int») ¦ var_samp(«dec») ¦ sum(«float» * 0 + 1)",
    ),
];

/// What PostgreSQL and DuckDB share.
pub const STANDARD: Rules = &[
    (
        "query",
        "select id, «framed» over (order by id / 3 groups between «small» preceding and «small» following «exclusion») from t ¦ \
        select id, sum(i) over (partition by b order by «int» range between unbounded preceding and current row «exclusion») from t ¦ \
        select id, count(*) over (order by «date» «direction» range between «length» preceding and «length» following) from t ¦ \
        select id, lag(«int», i, 7) over (order by id), lead(«text», i) over (order by id) from t ¦ \
        select id, unnest(string_to_array(«text», 'a')) from t ¦ select id, k from t, unnest(array[«int», «int»]) l(k)",
    ),
    (
        "exclusion",
        " ¦ exclude current row ¦ exclude group ¦ exclude ties ¦ exclude no others",
    ),
    (
        "aggregate",
        "count(distinct («int», «bool»)) ¦ array_to_string(array_agg(«text» order by id), '/') ¦ regr_count(«int», i) ¦ regr_sxy(id, i) ¦ \
        regr_avgx(«int», id) ¦ regr_syy(i, id)",
    ),
    ("top", "make_time(id, abs(i), 5)"),
    ("top", "s || «run» ¦ i << «run» ¦ 2 * i ^ 2 + 1 ¦ - i ^ 2"),
    (
        "query",
        "select * from (select grouping(k) g, min(id) a, count(*) n from (select id, «§» k from t where «bool») s group by rollup (k)) q ¦ \
        select * from (select i, b, grouping(i, b) g, «aggregate» a from t group by cube (i, b)) q ¦ \
        select id, count(*) over (order by «stamp» range between interval '2' day preceding and current row) from t ¦ \
        select id, n from t, generate_series(1, i % 4) g(n) ¦ \
        select id from (select distinct on (k) id from (select id, «§» k from t) s order by k, id) q",
    ),
    ("type", "span"),
    (
        "int",
        "(«date» - «date») ¦ cast(«number» as integer) ¦ strpos(«text», «text») ¦ extract(«more fields» from «stamp») ¦ \
        extract(«span field» from «span») ¦ gcd(i, 12) ¦ cast(«bool» as integer)",
    ),
    (
        "more fields",
        "dow ¦ isodow ¦ doy ¦ decade ¦ century ¦ isoyear",
    ),
    ("span field", "year ¦ month ¦ day ¦ hour ¦ minute"),
    (
        "top",
        "extract(epoch from «stamp») ¦ extract(epoch from «span») ¦ extract(second from «stamp») ¦ date_part('epoch', «date») ¦ («span» / 7) ¦ («span» * 1.3)",
    ),
    ("dec", "trunc(«dec»)"),
    (
        "float",
        "cast(«number» as double precision) ¦ cast(«number» as real)",
    ),
    (
        "text",
        "(«text» || «shown») ¦ cast(«shown» as varchar) ¦ split_part(«text», 'a', «signed») ¦ translate(«text», 'abé', 'X') ¦ \
        regexp_replace(«text», «regex», '<>', 'gi') ¦ least(«text», «text»)",
    ),
    ("shown", "«span»"),
    (
        "date",
        "(«date» + «signed») ¦ («date» - i) ¦ make_date(2024, 2, 29) ¦ coalesce(«date», '2030-01-01')",
    ),
    (
        "stamp",
        "date_trunc(«unit», «stamp») ¦ («date» + «length») ¦ («stamp» + «span») ¦ cast(«date» as timestamp)",
    ),
    (
        "unit",
        "'year' ¦ 'quarter' ¦ 'month' ¦ 'week' ¦ 'day' ¦ 'hour' ¦ 'minute'",
    ),
    (
        "span",
        "interval '1 day' ¦ interval '24 hours' ¦ interval '1 month 2 days' ¦ «length» ¦ («stamp» - «stamp») ¦ («span» + «span») ¦ \
        («span» * «signed») ¦ (- «span») ¦ age(«stamp», «stamp») ¦ coalesce(«span», «span»)",
    ),
    (
        "bool",
        "(«text» ilike «pattern») ¦ («span» «sign» «span») ¦ («text» is distinct from «text») ¦ starts_with(«text», 'a') ¦ («bool» = «bool»)",
    ),
    (
        "aggregate",
        "string_agg(«text», ',' order by id) ¦ bool_or(«bool») ¦ percentile_disc(0.4) within group (order by «number») ¦ \
        percentile_cont(0.25) within group (order by «int») ¦ «extreme»(«text») ¦ covar_pop(«int», i) ¦ bit_or(i) ¦ \
        count(*) filter (where «bool») ¦ array_agg(«int» order by id) ¦ array_agg(s order by id)",
    ),
];

pub const SQLITE: Rules = &[
    (
        "rare",
        "select id from t where p in (select upper(p) collate nocase from t where id < 5) ¦ \
        select id, nullif(p, coalesce('Ab' collate nocase, s)) from t",
    ),
    (
        "query",
        "select id, count(i) over (order by «§» groups between «small» preceding and «small» following exclude ties) from t",
    ),
    ("type", "any ¦ any"),
    (
        "any",
        "n ¦ x ¦ c ¦ s ¦ i ¦ f ¦ coalesce(«any», «any») ¦ («any» + «any») ¦ («any» / «any») ¦ («any» || «any») ¦ cast(«any» as «affinity») ¦ \
        max(«any», «any») ¦ nullif(«any», «any») ¦ typeof(«any») ¦ iif(«any», 1, 2.0) ¦ json_array(json_array(«int»), «text») ¦ printf('%5.2f', «any»)",
    ),
    ("operator", "|| ¦ << ¦ < ¦ = ¦ is ¦ like"),
    ("affinity", "integer ¦ real ¦ text ¦ numeric"),
    (
        "int",
        "instr(«text», 'a') ¦ cast(«any» as integer) ¦ unicode(«text»)",
    ),
    (
        "text",
        "c ¦ p ¦ cast(«any» as text) ¦ («text» || «number») ¦ strftime('%Y %j', «stamp») ¦ («text» collate nocase)",
    ),
    ("date", "date(«stamp», '+1 month')"),
    (
        "bool",
        "(«any» «sign» «any») ¦ («any» in (1, '1', 'a')) ¦ («text» glob 'a*') ¦ («any» is «any»)",
    ),
    ("aggregate", "total(«int») ¦ count(distinct «any»)"),
];

pub const POSTGRES: Rules = &[
    (
        "rare",
        "select id from t where l ilike '%é%' ¦ select id from t where (trim(c) collate \"C\") ilike '%é%' ¦ \
        select id, extract(year from far) % 3 from t ¦ select id, octet_length(least('Ab', c)) from t ¦ \
        select id, rank() over (order by nullif(concat_ws('-', s, s), l)) from t ¦ \
        select a.id, b.id from t a join (select id, nullif(s, v) k from t) b on a.c = b.k ¦ \
        select id, least(c, l) || '.', char_length(nullif(s, c) || '.') from t ¦ \
        select * from (select sum(x::numeric), var_pop(x::float8) from (values ('inf'), ('Infinity')) v(x)) q ¦ \
        select id, last_value(id) over (partition by b), sum(id) over (rows 1 preceding), rank() over () from (select * from t order by b, id desc) q ¦ \
        select id, nth_value(id, 2) over (), string_agg(id::text, ',') over (partition by b) from (select * from t order by b, id desc) q ¦ \
        with recursive a as (select id from t), t as (select 7 id) select * from a ¦ \
        with a as not materialized (select id from t), b as materialized (select id from a) select * from b ¦ \
        select * from (select b, j, count(id) from t group by grouping sets ((), grouping sets ((b, (b, j)), grouping sets (j)), rollup (b, j))) q ¦ \
        select sqrt(x), ln(x), acos(x) from (values ('NaN'::float8)) v(x) ¦ \
        select b k1, b k2 from t group by k1, rollup (k2) ¦ \
        select id, nullif(s, c) from t ¦ select float8(i) / 2, int4(d) from t ¦ select id from t where row(i, j) < row(2, 3) ¦ \
        select (select i), (select count(*) from t u where u.j = t.j), (select grouping(i, j)) from t group by cube (i, j) ¦ \
        select (select count(*) from t u where u.j = t.j), (select grouping(j)) from t where id < 0 group by rollup (j) ¦ \
        select * from (select j, (select sum(t.j)), (select max(u.id + t.j) from t u) m from t group by rollup (j)) q ¦ \
        select * from (select j, rank(j) within group (order by i nulls first) from t group by rollup (j)) q ¦ \
        select j from t group by j having exists (select 1 from t u where u.id = count(distinct t.i)) ¦ \
        select * from (select (select max(t.i) from t u where u.id = 1) from t) q ¦ \
        select a.id, b.id, c.id from t a left join t b join t c on b.i = c.j on a.j = b.id ¦ \
        select a.id, b.id, d.id from t a left join t b cross join t c left join t d using (ip) on a.j = b.id and c.id = 1 ¦ \
        select id, (select o.iv::text || o.n::text from t where id = 1) from t o ¦ \
        select * from (select array_to_string(array_agg(c order by id), '/') from t) q",
    ),
    ("type", "mood ¦ time ¦ instant ¦ other"),
    ("dec", "n ¦ cast(«int» as numeric)"),
    (
        "text",
        "c ¦ v ¦ x ¦ l ¦ initcap(«text») ¦ to_char(«stamp», «template») ¦ to_char(«dec», «digits») ¦ substring(«text» from «regex») ¦ \
        («text» collate \"C\") ¦ (doc ->> 'n') ¦ format('%s: %s', «shown», «text»)",
    ),
    (
        "template",
        "'YYYY-MM' ¦ 'Day, DD Mon YY' ¦ 'FMMonth FMDDth' ¦ 'HH12:MI:SS AM' ¦ 'IYYY-IW Q D DDD' ¦ 'dy \"at\" HH24.MS' ¦ 'WW W MON'",
    ),
    (
        "digits",
        "'9999.99' ¦ 'FM999,990.00' ¦ '0000' ¦ 'FM9999.99' ¦ '9,999'",
    ),
    (
        "shown",
        "«dec» ¦ «float» ¦ «mood» ¦ «time» ¦ «instant» ¦ «other» ¦ («dec» / 4)",
    ),
    (
        "mood",
        "m ¦ coalesce(«mood», 'fine') ¦ greatest(«mood», «mood»)",
    ),
    (
        "time",
        "tm ¦ («time» + «span») ¦ cast(«stamp» as time) ¦ time '09:30'",
    ),
    (
        "instant",
        "tz ¦ date_trunc(«unit», «date») ¦ («instant» + «length») ¦ coalesce(«instant», «stamp»)",
    ),
    ("other", "doc ¦ (doc -> 'n') ¦ ip ¦ list ¦ uid ¦ bytes"),
    ("date", "far"),
    (
        "span",
        "iv ¦ («time» - «time») ¦ justify_interval(«span») ¦ cast(«span» as interval year)",
    ),
    ("stamp", "(«date» + «time»)"),
    (
        "top",
        "width_bucket(«dec», 0, 10, 4) ¦ div(«dec», 2) ¦ («number» ^ 2) ¦ to_date('2024-02-03', 'YYYY-MM-DD') ¦ octet_length(«text»)",
    ),
    (
        "bool",
        "(«mood» «sign» 'fine') ¦ («time» «sign» «time») ¦ («instant» «sign» «stamp») ¦ («text» ~ «regex») ¦ («text» ~* «regex») ¦ \
        («text» similar to '(a|A)%') ¦ («span» «sign» '1 day')",
    ),
    (
        "aggregate",
        "sum(«span») ¦ avg(«span») ¦ max(«mood») ¦ min(«time») ¦ mode() within group (order by «int») ¦ corr(i, id) ¦ \
        «rank»(2) within group (order by «int» «direction») ¦ \
        «rank»(null, 'a') within group (order by «int» «direction», «text» «direction») filter (where «bool»)",
    ),
    ("rank", "rank ¦ dense_rank ¦ percent_rank ¦ cume_dist"),
];

pub const MARIADB: Rules = &[
    (
        "rare",
        "select id, round(- f, 1) * truncate(d, 1) from t ¦ select id, lag(floor(f), 0) over (order by id) from t ¦ \
        select w from t union select yearweek(day) from t ¦ select id, cast(d as char) + 0 from t ¦ \
        select 2.25 union select coalesce(yearweek(day), i) from t ¦ select id, round(coalesce(d, m + 0)), round((m + 0) / 2) from t",
    ),
    ("query", "select id, «int» k from t having k > 1"),
    (
        "top",
        "unix_timestamp(«stamp») ¦ from_unixtime(«int») ¦ from_unixtime(j, «format») ¦ convert_tz(«stamp», '+01:00', '-05:30') ¦ \
        yearweek(«date», «small») ¦ week(«date», «small») ¦ regexp_instr(«text», «regex») ¦ hex(«text») ¦ !b + 1 ¦ !(«bool») ¦ \
        json_extract('{\"a\": [1, 20]}', '$.a[1]') > «int» ¦ json_length('{\"a\": [1, 20]}')",
    ),
    ("aggregate", "bit_or(id) ¦ bit_and(id) ¦ bit_xor(w)"),
    (
        "query",
        "select * from (select min(id) a, count(*) n from (select id, «§» k from t where «bool») s group by k with rollup) q ¦ \
        select id from t order by m «direction», id limit 3",
    ),
    ("type", "time"),
    ("operator", "div ¦ mod ¦ ^ ¦ << ¦ < ¦ = ¦ <=>"),
    ("connective", "xor"),
    (
        "top",
        "hex(«int») ¦ bin(«int») ¦ crc32(«text») ¦ sha2(«text», 256) ¦ bit_count(«int») ¦ bit_length(«text») ¦ to_seconds(«stamp») ¦ \
        period_add(202401, «int») ¦ maketime(«int», 5, 0) ¦ (select 1 from dual)",
    ),
    (
        "int",
        "w ¦ (m + 0) ¦ («int» div 2) ¦ instr(«text», «text») ¦ locate('A', «text», 2) ¦ cast(«number» as signed) ¦ cast(«text» as signed) ¦ \
        datediff(«stamp», «date») ¦ timestampdiff(«field», «stamp», «stamp») ¦ dayofweek(«date») ¦ weekday(«date») ¦ week(«date») ¦ week(«date», 1) ¦ \
        yearweek(«date») ¦ weekofyear(«date») ¦ dayofyear(«date») ¦ to_days(«date») ¦ field(«text», 'b', 'a') ¦ find_in_set(«text», 'x,a,B') ¦ \
        if(«bool», «int», 0) ¦ time_to_sec(«time») ¦ hour(«time») ¦ strcmp(«text», «text») ¦ period_diff(extract(year_month from «date»), 202401)",
    ),
    ("top", "time_format(«time», '%H.%i %p')"),
    ("dec", "truncate(«dec», 1) ¦ ifnull(«dec», 0)"),
    ("float", "round(«float», 1) ¦ («text» + 0)"),
    (
        "text",
        "c ¦ x ¦ l ¦ m ¦ cast(«shown» as char) ¦ date_format(«stamp», «format») ¦ monthname(«date») ¦ dayname(«date») ¦ format(«dec», «small») ¦ \
        substring_index(«text», 'a', «signed») ¦ coalesce(«int», 'none') ¦ elt(«small», 'x', «text») ¦ format(«float», 2) ¦ \
        json_unquote(json_extract('{\"a\": [\"x\", 2]}', '$.a[0]'))",
    ),
    (
        "format",
        "'%Y-%m' ¦ '%W, %D %M %y' ¦ '%h:%i:%s %p' ¦ '%e.%c. %k %l' ¦ '%a %b %j %U %u %v %x' ¦ '%T %r %f'",
    ),
    (
        "shown",
        "«dec» ¦ «float» ¦ «time» ¦ («int» / 2) ¦ («dec» / 3)",
    ),
    (
        "date",
        "last_day(«date») ¦ date(«stamp») ¦ date_add(«date», interval «signed» month) ¦ date_sub(«date», interval «signed» week) ¦ \
        adddate(«date», 3) ¦ from_days(739000 + i) ¦ str_to_date('03/02/2024', '%d/%m/%Y')",
    ),
    (
        "stamp",
        "fine ¦ («date» + interval 5 hour) ¦ timestampadd(minute, 90, «stamp») ¦ addtime(«stamp», '01:30:00') ¦ timestamp(«date») ¦ \
        str_to_date('3 Feb 2024 9:05', '%e %b %Y %H:%i')",
    ),
    (
        "time",
        "tm ¦ time(at1) ¦ timediff(«time», «time») ¦ sec_to_time(abs(i) * 1000)",
    ),
    (
        "bool",
        "(«text» regexp «regex») ¦ («number» <=> «number») ¦ («text» «sign» «int») ¦ (m «sign» 2) ¦ («time» «sign» '09:00:00') ¦ («bool» xor «bool»)",
    ),
    (
        "aggregate",
        "group_concat(«shown» order by id separator '/') ¦ std(«int») ¦ count(distinct i, b) ¦ max(m) ¦ sum(«bool»)",
    ),
];

pub const DUCKDB: Rules = &[
    (
        "rare",
        "select id from t o where exists (from t where i = o.j) ¦ select try_cast('-inf' as double) < 0",
    ),
    (
        "query",
        "select id, lag(«§» ignore nulls) over (order by id), lead(«§» ignore nulls) over (order by id) from t ¦ \
        select columns('^i') + 1 from t ¦ select id, unnest(range(i)) from t ¦ select k from (select * rename (i as k) from t)",
    ),
    (
        "top",
        "jaro_winkler_similarity(«text», 'ban a') ¦ jaro_similarity(«text», 'ab') ¦ jaccard(«text», 'ab') ¦ hamming(md5(s), md5(u)) ¦ \
        epoch_us(«stamp») ¦ epoch_ms(«int» + 1) ¦ list_contains(string_split(«text», 'a'), 'b') ¦ hex(«text»)",
    ),
    (
        "member",
        r#"json_extract('{"a": [10, 9], "b": "x"}', '$.a[' || id % 3 || ']') ¦ ('{"a": {"c": 1}, "b": "x", "B": true}' -> s)"#,
    ),
    (
        "top",
        "«member» ¦ («member» ->> 'c') ¦ cast(«member» as varchar) ¦ try_cast(«member» as integer) ¦ «member» > 9",
    ),
    (
        "aggregate",
        "len(list(«int»)) ¦ median(«date») ¦ entropy(«int») ¦ weighted_avg(«int», id)",
    ),
    (
        "top",
        "hex(«int») ¦ bin(«int») ¦ bit_count(«int») ¦ bit_length(«text») ¦ damerau_levenshtein(«text», 'ba') ¦ s.upper() ¦ i ** 2 ¦ \
        (i in [1, 2])",
    ),
    ("aggregate", "round(skewness(i), 6) ¦ round(kurtosis(i), 6)"),
    (
        "query",
        "select id, «§» from t order by all desc limit 2 ¦ select id, «int» a from t union all by name select «text» b, id from t ¦ \
        select * exclude (a) replace (id + 1 as id) from (select id, 1 a, «§» k from t) ¦ select id from t a anti join t b on a.i = b.j ¦ \
        select id from t qualify row_number() over (partition by «§» order by id) = 1",
    ),
    (
        "int",
        "(«int» // 2) ¦ date_diff(«unit», «stamp», «stamp») ¦ date_sub(«unit», «stamp», «stamp») ¦ try_cast(«text» as integer) ¦ \
        dayofweek(«date») ¦ yearweek(«date») ¦ levenshtein(«text», 'ab') ¦ unicode(«text») ¦ len(string_split(«text», 'a')) ¦ cast(«int» / 2 as integer)",
    ),
    ("float", "round(«float», 1) ¦ try_cast(«text» as double)"),
    (
        "text",
        "strftime(«stamp», «format») ¦ monthname(«date») ¦ dayname(«date») ¦ regexp_extract(«text», «regex») ¦ \
        string_split(«text», 'a')[«signed»] ¦ («text»)[«signed»:«signed»] ¦ s[«signed»] ¦ printf('%03d %s', i, «text») ¦ format('{:.2f} {}', f, «text») ¦ strip_accents(«text»)",
    ),
    (
        "format",
        "'%Y-%m' ¦ '%A, %-d %B %y' ¦ '%I:%M:%S %p' ¦ '%a %b %j %U %W %V %G %u %w' ¦ '%H.%f'",
    ),
    (
        "date",
        "last_day(«date») ¦ try_cast(«text» as date) ¦ time_bucket(interval '7 days', «date») ¦ time_bucket(interval '3 months', «date»)",
    ),
    (
        "stamp",
        "strptime('03/02/2024 10:05', '%d/%m/%Y %H:%M') ¦ time_bucket(interval '15 minutes', «stamp») ¦ date_add(«stamp», «length»)",
    ),
    ("span", "to_days(«signed») ¦ interval (i) hour"),
    (
        "bool",
        "regexp_matches(«text», «regex») ¦ regexp_full_match(«text», «regex») ¦ contains(«text», 'b') ¦ try_cast(«text» as boolean)",
    ),
    (
        "aggregate",
        "median(«number») ¦ quantile_cont(«int», 0.3) ¦ quantile_disc(«date», 0.5) ¦ arg_max(«text», id) ¦ first(«int» order by id) ¦ \
        last(«text» order by id) ¦ count_if(«bool») ¦ avg(«span») ¦ product(i) ¦ geomean(id)",
    ),
];

/// A CSV file does not say which of its numbers are floats, so they show as they are spelled.
pub const PARQUET: Rules = &[("shown", "«dec» ¦ «float» ¦ («int» / 4)")];

pub struct Grammar(HashMap<&'static str, Vec<&'static str>>);

impl Grammar {
    pub fn new(parts: &[Rules]) -> Self {
        let mut rules = HashMap::<_, Vec<_>>::new();
        for (name, alternatives) in COMMON.iter().chain(parts.iter().copied().flatten()) {
            rules
                .entry(*name)
                .or_default()
                .extend(alternatives.split(" ¦ ").map(str::trim));
        }
        Self(rules)
    }

    /// Queries that are hard to get right, and that few draws would give.
    pub fn rare_queries(&self) -> impl Iterator<Item = String> {
        self.0
            .get("rare")
            .into_iter()
            .flatten()
            .map(|&query| query.into())
    }

    pub fn query(&self, seed: u64) -> String {
        let random = &mut Rng::with_seed(seed);
        let [query, own_type] =
            ["query", "type"].map(|rule| self.0[rule][random.usize(..self.0[rule].len())]);
        let depth = random.usize(1..4);
        self.filled(&query.replace('§', own_type), depth, random)
    }

    fn filled(&self, template: &str, depth: usize, random: &mut Rng) -> String {
        let Some((before, rest)) = template.split_once('«') else {
            return template.into();
        };
        let (name, after) = rest.split_once('»').unwrap();
        let is_leaf = depth == 0 || depth == 1 && random.u8(..3) == 0;
        let choices = Vec::from_iter(
            self.0[name]
                .iter()
                .filter(|choice| !is_leaf || !choice.contains('«')),
        );
        let choice = choices[random.usize(..choices.len())];
        // A rule that only chooses among types takes no depth.
        let is_choice =
            choice.starts_with('«') && choice.find('»') == Some(choice.len() - '»'.len_utf8());
        let inner = self.filled(
            choice,
            if is_choice {
                depth
            } else {
                depth.saturating_sub(1)
            },
            random,
        );
        format!("{before}{inner}{}", self.filled(after, depth, random))
    }
}
