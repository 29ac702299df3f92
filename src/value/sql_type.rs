//! The name of a SQL type, parsed once.

use std::fmt;

/// The built-in types that some rule tells apart, whichever synonym names them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum BaseType {
    /// A column without a type.
    #[default]
    Unnamed,
    TinyInt,
    SmallInt,
    MediumInt,
    Int,
    BigInt,
    Oid,
    Year,
    Bit,
    /// The targets of MySQL's `CAST`.
    Signed,
    Unsigned,
    Decimal,
    Float4,
    Real,
    Float,
    Double,
    Boolean,
    Date,
    Time,
    Timestamp,
    TimestampWithZone,
    Interval,
    /// `char(n)`, which pads.
    Char,
    Varchar,
    Text,
    Citext,
    /// `binary(n)`, which pads.
    Binary,
    Blob,
    Uuid,
    Json,
    Jsonb,
    /// Of ends of this type.
    Range(&'static str),
    Array,
    Other,
}

/// What SQLite turns a value into when it meets a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Affinity {
    Numeric,
    Text,
    #[default]
    None,
}

/// A type as a schema or a cast spells it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SqlType {
    /// In lower case, with single spaces.
    spelling: String,
    pub base: BaseType,
    /// The numbers in its brackets, such as a length, or a precision and a scale.
    pub modifiers: Vec<i64>,
    pub is_unsigned: bool,
    /// Whether MySQL writes its numbers with leading zeros.
    pub is_zero_filled: bool,
    /// Whether a counter fills it.
    pub is_serial: bool,
    /// MySQL's `varchar(9) binary`, which compares by bytes.
    pub has_binary_collation: bool,
    pub affinity: Affinity,
    /// The numeric affinities that SQLite calls INTEGER and REAL.
    pub has_integer_affinity: bool,
    pub has_real_affinity: bool,
}

impl SqlType {
    pub fn parse(text: &str) -> Self {
        let spelling = Vec::from_iter(text.split_whitespace())
            .join(" ")
            .to_lowercase();
        let (before, brackets) = spelling.split_once('(').unwrap_or((&spelling, ""));
        let (inner, after) = brackets.split_once(')').unwrap_or((brackets, ""));
        let unqualified = before.rsplit('.').next().unwrap_or_default();
        let words: Vec<&str> = [unqualified, after]
            .iter()
            .flat_map(|part| part.split([' ', '"', '[', ']']))
            .filter(|word| !word.is_empty())
            .collect();
        let is_array = spelling.ends_with("[]") || spelling.ends_with(" array");
        // SQLite itself goes by these substrings.
        let has = |parts: &[&str]| parts.iter().any(|part| spelling.contains(part));
        let has_integer_affinity = has(&["int"]);
        let affinity = if has_integer_affinity {
            Affinity::Numeric
        } else if has(&["char", "clob", "text"]) {
            Affinity::Text
        } else if spelling.is_empty() || has(&["blob"]) {
            Affinity::None
        } else {
            Affinity::Numeric
        };
        Self {
            base: if is_array {
                BaseType::Array
            } else {
                base_type(&words)
            },
            modifiers: inner
                .split(',')
                .map_while(|number| number.trim().parse().ok())
                .collect(),
            is_unsigned: words.contains(&"unsigned"),
            is_zero_filled: words.contains(&"zerofill"),
            is_serial: matches!(words[..], ["smallserial" | "serial" | "bigserial"]),
            has_binary_collation: matches!(words[..], [_, .., "binary"]),
            affinity,
            has_integer_affinity,
            has_real_affinity: affinity == Affinity::Numeric
                && !has_integer_affinity
                && has(&["real", "floa", "doub"]),
            spelling,
        }
    }

    /// A type that a schema defines, whose name says nothing of its values.
    pub fn user_defined(name: &str) -> Self {
        Self {
            spelling: name.to_lowercase(),
            base: BaseType::Other,
            affinity: Affinity::Numeric,
            ..Self::default()
        }
    }

    pub fn spelling(&self) -> &str {
        &self.spelling
    }

    /// Its length or its precision.
    pub fn first_modifier(&self) -> Option<i64> {
        self.modifiers.first().copied()
    }
}

impl fmt::Display for SqlType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelling)
    }
}

fn base_type(words: &[&str]) -> BaseType {
    use BaseType as B;
    let Some((&first, rest)) = words.split_first() else {
        return B::Unnamed;
    };
    let has_zone = rest.starts_with(&["with", "time", "zone"]);
    match first {
        "tinyint" => B::TinyInt,
        "smallint" | "int2" | "smallserial" => B::SmallInt,
        "mediumint" => B::MediumInt,
        "int" | "integer" | "int4" | "serial" => B::Int,
        "bigint" | "int8" | "bigserial" => B::BigInt,
        "oid" => B::Oid,
        "year" => B::Year,
        "bit" => B::Bit,
        "signed" => B::Signed,
        "unsigned" => B::Unsigned,
        "numeric" | "decimal" | "dec" | "number" => B::Decimal,
        "float4" => B::Float4,
        "real" => B::Real,
        "float" => B::Float,
        "float8" | "double" => B::Double,
        "bool" | "boolean" => B::Boolean,
        "date" => B::Date,
        "time" if !has_zone => B::Time,
        "timestamp" | "datetime" if !has_zone => B::Timestamp,
        "timestamp" | "timestamptz" => B::TimestampWithZone,
        "interval" => B::Interval,
        "char" | "character" | "bpchar" if !rest.contains(&"varying") => B::Char,
        "char" | "character" | "nchar" | "varchar" | "nvarchar" | "varchar2" | "nvarchar2" => {
            B::Varchar
        }
        "citext" => B::Citext,
        "text" | "tinytext" | "mediumtext" | "longtext" | "ntext" | "clob" | "nclob" | "name"
        | "string" | "national" => B::Text,
        "binary" => B::Binary,
        "blob" | "tinyblob" | "mediumblob" | "longblob" | "varbinary" | "bytea" => B::Blob,
        "uuid" => B::Uuid,
        "json" => B::Json,
        "jsonb" => B::Jsonb,
        "int4range" | "int8range" => B::Range("bigint"),
        "numrange" => B::Range("numeric"),
        "daterange" => B::Range("date"),
        "tsrange" => B::Range("timestamp"),
        "tstzrange" => B::Range("timestamptz"),
        _ if rest.last() == Some(&"text") => B::Text,
        _ => B::Other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn synonyms_schemas_and_brackets_leave_the_base_type() {
        use BaseType as B;
        let cases: [(&str, BaseType, &[i64]); 9] = [
            ("pg_catalog.\"numeric\"(6, 2)", B::Decimal, &[6, 2]),
            ("CHARACTER  VARYING(20)", B::Varchar, &[20]),
            ("character(3)", B::Char, &[3]),
            ("timestamp(3) with time zone", B::TimestampWithZone, &[3]),
            ("timestamp without time zone", B::Timestamp, &[]),
            ("time with time zone", B::Other, &[]),
            ("varchar(10)[]", B::Array, &[10]),
            ("[int]", B::Int, &[]),
            ("", B::Unnamed, &[]),
        ];
        for (text, base, modifiers) in cases {
            let parsed = SqlType::parse(text);
            assert_eq!(
                (parsed.base, &parsed.modifiers[..]),
                (base, modifiers),
                "{text}"
            );
        }
    }

    #[test]
    fn a_member_of_an_enum_is_no_attribute_of_its_type() {
        assert!(SqlType::parse("int(10) unsigned zerofill").is_unsigned);
        assert!(!SqlType::parse("enum('signed', 'unsigned')").is_unsigned);
    }

    /// The examples of https://sqlite.org/datatype3.html#affinity_name_examples
    #[test]
    fn affinity_goes_by_substrings() {
        assert!(SqlType::parse("floating point").has_integer_affinity);
        assert!(SqlType::parse("double precision").has_real_affinity);
        assert_eq!(SqlType::parse("string").affinity, Affinity::Numeric);
        assert_eq!(
            SqlType::parse("native character(70)").affinity,
            Affinity::Text
        );
    }
}
