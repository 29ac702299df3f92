//! Types that can meet, with awkward values and conditions for them.

/// Each field is a list, with a broken bar between its items. In a check or an expression, `#` is
/// a column and `¤` another.
pub struct Family {
    pub types: &'static str,
    pub values: &'static str,
    pub checks: &'static str,
    pub expressions: &'static str,
}

pub const SQLITE: &[Family] = &[
    Family {
        types: "integer ¦ int ¦ real ¦ numeric ¦ text ¦ blob ¦ varchar(3) ¦ string ¦ boolean ¦ \
            date ¦ double ¦ decimal(4,2)",
        values: "1 ¦ 1.0 ¦ '1' ¦ '1.0' ¦ ' 1' ¦ '01' ¦ 0 ¦ -1 ¦ 0.1 ¦ 0.2 ¦ 0.30000000000000004 ¦ \
            0.3 ¦ '' ¦ 'f' ¦ x'31' ¦ 1e3 ¦ '1e3' ¦ 9007199254740993 ¦ 9007199254740992.0 ¦ \
            1.7145678901234567e18 ¦ 58.91570855144926 ¦ 1e300 ¦ 3 ¦ 2.5",
        checks: "# > 0 ¦ # ¦ # = ¤ ¦ # <= ¤ ¦ # + 0.2 = ¤ ¦ typeof(#) = 'integer' ¦ # / 2 = 0 ¦ \
            # in (1, '3', 0.1) ¦ length(#) < 3 ¦ # between 0 and '1' ¦ round(#) = # ¦ \
            # is not ¤ ¦ # % 2 = 1 ¦ cast(# as integer) = # ¦ coalesce(#, 0) <> 0",
        expressions: "# + 0 ¦ cast(# as text) ¦ round(#) ¦ typeof(#) ¦ # > 0",
    },
    Family {
        types: "text ¦ text collate nocase ¦ text collate rtrim ¦ varchar(9) collate nocase ¦ \
            blob ¦ numeric ¦ char(2)",
        values: "'a' ¦ 'A' ¦ 'a ' ¦ ' a' ¦ 'é' ¦ 'É' ¦ 'ab' ¦ 'AB' ¦ 'B' ¦ '' ¦ 'it''s' ¦ \
            'a' || char(10) ¦ x'61' ¦ '[1]' ¦ '2024-02-30' ¦ '2024-02-29' ¦ 7",
        checks: "# < ¤ ¦ # = ¤ ¦ # <> 'a' ¦ # like 'a%' ¦ # glob '[a-z]*' ¦ # = lower(#) ¦ \
            trim(#) <> '' ¦ json_valid(#) ¦ instr(#, 'b') = 0 ¦ # in ('A', 'b') ¦ \
            # = 'a' collate nocase ¦ unicode(#) > 70 ¦ \
            case when # > 'a' then ¤ is null else 1 end",
        expressions: "lower(#) ¦ trim(#) ¦ substr(#, 1, 1) ¦ # collate nocase ¦ length(#) ¦ \
            upper(#) collate rtrim",
    },
];

pub const POSTGRES: &[Family] = &[
    Family {
        types: "integer ¦ smallint ¦ bigint ¦ numeric ¦ numeric(4,1) ¦ real ¦ double precision",
        values: "1 ¦ 1.0 ¦ 1.50 ¦ 1.5 ¦ 0 ¦ -1 ¦ 0.1 ¦ 0.2 ¦ 0.3 ¦ 0.04 ¦ 3 ¦ 32767 ¦ \
            2147483647 ¦ 16777217 ¦ 'NaN' ¦ 'Infinity' ¦ 1e30",
        checks: "# > 0.1 ¦ # > 0 ¦ # = ¤ ¦ # <= ¤ ¦ # + 0.2 <= ¤ ¦ # + 1 > 0 ¦ # * ¤ < 5 ¦ \
            3 / # > 1 ¦ # in (1, 3, 0.1) ¦ abs(#) = # ¦ # between 0 and 1.5 ¦ \
            length(#::text) < 4 ¦ coalesce(#, 0) <> 0 ¦ # is distinct from ¤ ¦ \
            floor(#) = # ¦ greatest(#, ¤) > 1",
        expressions: "abs(#) ¦ # + 1 ¦ -# ¦ coalesce(#, 0) ¦ round(#)",
    },
    Family {
        types: r#"text ¦ varchar(2) ¦ varchar(9) ¦ char(3) ¦ citext ¦ text collate "C" ¦ text collate "en-x-icu" ¦ text collate loose"#,
        values: r#"'a' ¦ 'A' ¦ 'a ' ¦ 'é' ¦ 'É' ¦ 'e' ¦ 'ab' ¦ 'AB' ¦ 'B' ¦ 'b' ¦ '' ¦ 'it''s' ¦ E'a\\b' ¦ E'a\n' ¦ 'a-b' ¦ '10' ¦ '9'"#,
        checks: "# < ¤ ¦ # = ¤ ¦ # <> 'a' ¦ # >= 'b' ¦ # like 'a_' ¦ # ~ '^[a-z]+$' ¦ \
            # ilike 'a%' ¦ # = lower(#) ¦ btrim(#) <> '' ¦ length(#) = 1 ¦ # in ('A', 'b') ¦ \
            position('b' in #) = 0 ¦ # || ¤ <> 'aa' ¦ \
            case when # = 'a' then ¤ is null else true end ¦ md5(#) < '8'",
        expressions: "lower(#) ¦ upper(#) ¦ btrim(#) ¦ left(#, 1) ¦ coalesce(#, '')",
    },
    Family {
        types: "date ¦ timestamp ¦ timestamp(0)",
        values: "'2024-03-01' ¦ '2024-03-01 00:00:00' ¦ '2024-03-01 09:30:00.5' ¦ '2024-02-29' ¦ \
            'infinity' ¦ '0044-03-15 BC' ¦ '1999-12-31 23:59:59'",
        checks: "# < ¤ ¦ # >= '2024-03-01' ¦ extract(year from #) > 2000 ¦ #::date = ¤::date ¦ \
            # + interval '1 day' > ¤ ¦ isfinite(#)",
        expressions: "#::date ¦ coalesce(#, '2024-03-01')",
    },
    Family {
        types: "timestamptz",
        values: "'2024-03-01 00:30+01' ¦ '2024-02-29 23:30+00' ¦ '2024-03-01 00:00:00.25+00' ¦ \
            '-infinity'",
        checks: "# < ¤ ¦ # >= '2024-03-01 00:00+00' ¦ # <> ¤",
        expressions: "greatest(#, '2024-03-01 00:00+00')",
    },
    Family {
        types: "interval",
        values: "'1 day' ¦ '24 hours' ¦ '1 month' ¦ '30 days' ¦ '-1 day 25:00' ¦ '1 hour' ¦ \
            '1 year' ¦ '360 days' ¦ '0.5 seconds'",
        checks: "# < ¤ ¦ # > '2 hours' ¦ # <> ¤ ¦ # + ¤ < '40 days'",
        expressions: "-# ¦ coalesce(#, '1 day')",
    },
    Family {
        types: "mood",
        values: "'sad' ¦ 'fine' ¦ 'Great' ¦ 'awful'",
        checks: "# < ¤ ¦ # >= 'fine' ¦ # in ('sad', 'Great')",
        expressions: "coalesce(#, 'sad')",
    },
    Family {
        types: "jsonb",
        values: r#"'{"a":1}' ¦ '{"a":1.0}' ¦ '{"b":2,"a":1}' ¦ '[]' ¦ 'null' ¦ '1' ¦ '1.00' ¦ '"a"'"#,
        checks: "jsonb_typeof(#) = 'object' ¦ # <> ¤ ¦ # ? 'a' ¦ # <> '[ ]'",
        expressions: "# -> 'a' ¦ coalesce(#, '[]')",
    },
    Family {
        types: "numeric[]",
        values: "'{1}' ¦ '{1.0}' ¦ '{}' ¦ '{1,2}' ¦ '{NULL}'",
        checks: "cardinality(#) > 0 ¦ # <> ¤ ¦ # is not null",
        expressions: "coalesce(#, '{}')",
    },
    Family {
        types: "tsrange",
        values: "'[2024-01-01,2024-01-03)' ¦ '[2024-01-03,)' ¦ '[2024-01-01,2024-01-03]' ¦ \
            'empty'",
        checks: "not (# && ¤) ¦ not isempty(#) ¦ # <> ¤",
        expressions: "# * #",
    },
];

pub const MARIADB: &[Family] = &[
    Family {
        types: "int ¦ tinyint ¦ int unsigned ¦ bigint ¦ decimal(4,1) ¦ decimal(20,5) ¦ float ¦ \
            double ¦ bit(8) ¦ boolean",
        values: "1 ¦ 1.0 ¦ 1.5 ¦ 0 ¦ -1 ¦ 0.1 ¦ 0.2 ¦ 0.3 ¦ 0.04 ¦ 3 ¦ 39 ¦ 92 ¦ 127 ¦ 200 ¦ \
            1e30",
        checks: "# > 0.1 ¦ # > 0 ¦ # = ¤ ¦ # <= ¤ ¦ # + 0.2 <= ¤ ¦ # - 1 < 5 ¦ # * ¤ < 5 ¦ \
            3 / # > 1 ¦ # in (1, 3, 0.1) ¦ abs(#) = # ¦ # between 0 and 1.5 ¦ \
            coalesce(#, 0) <> 0 ¦ # <=> ¤ ¦ # % 2 = 1 ¦ #",
        expressions: "abs(#) ¦ # + 1 ¦ coalesce(#, 0) ¦ round(#)",
    },
    Family {
        types: "varchar(9) ¦ varchar(2) ¦ char(3) ¦ varchar(9) collate utf8mb4_bin ¦ \
            varchar(9) collate utf8mb4_unicode_ci ¦ \
            varchar(9) collate utf8mb4_general_nopad_ci ¦ \
            varchar(9) collate utf8mb4_nopad_bin ¦ varchar(9) collate latin1_swedish_ci ¦ \
            varchar(9) collate utf8mb4_german2_ci",
        values: r#"'a' ¦ 'A' ¦ 'a ' ¦ 'ä' ¦ 'ae' ¦ 'É' ¦ 'e' ¦ 'ab' ¦ 'AB' ¦ 'B' ¦ 'b' ¦ '' ¦ 'it''s' ¦ 'a\\b' ¦ 'a\n' ¦ 'ß' ¦ 's' ¦ 'ss' ¦ 'y' ¦ 'ü' ¦ '10' ¦ '9' ¦ '[1]'"#,
        checks: "# < ¤ ¦ # = ¤ ¦ # <> 'a' ¦ # >= 'b' ¦ # like 'a%' ¦ # regexp '^[a-z]+$' ¦ \
            # = lower(#) ¦ trim(#) <> '' ¦ char_length(#) = 1 ¦ length(#) < 2 ¦ \
            # in ('A', 'b') ¦ json_valid(#) ¦ concat(#, ¤) <> 'aa'",
        expressions: "lower(#) ¦ trim(#) ¦ left(#, 1) ¦ coalesce(#, '')",
    },
    Family {
        types: "varbinary(4) ¦ binary(2)",
        values: "x'00' ¦ x'ff27' ¦ x'5c' ¦ 'a' ¦ 'A' ¦ x'6100' ¦ x'c3a9' ¦ x'0d0a'",
        checks: "length(#) > 1 ¦ # < ¤ ¦ # <> ¤",
        expressions: "coalesce(#, 'a')",
    },
    Family {
        types: "time ¦ time(2)",
        values: "'08:00:00' ¦ '99:00:00' ¦ '100:00:00' ¦ '-01:00:00' ¦ '-10:00:00' ¦ \
            '08:00:00.5'",
        checks: "# <= ¤ ¦ # > '09:00:00' ¦ # <> ¤",
        expressions: "coalesce(#, '08:00:00')",
    },
    Family {
        types: "date ¦ datetime ¦ datetime(3)",
        values: "'2024-03-01' ¦ '2024-03-01 09:30:00.5' ¦ '2024-02-29' ¦ '0000-00-00' ¦ \
            '1999-12-31 23:59:59'",
        checks: "# < ¤ ¦ # >= '2024-03-01' ¦ year(#) > 2000 ¦ # <> ¤",
        expressions: "coalesce(#, '2024-03-01')",
    },
    Family {
        types: "enum('low','High','mid')",
        values: "'low' ¦ 'high' ¦ 'MID' ¦ 2",
        checks: "# < ¤ ¦ # <> 'HIGH' ¦ # > 1 ¦ # in ('low', 'mid')",
        expressions: "coalesce(#, 'low')",
    },
];
