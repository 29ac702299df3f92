//! Reading in bulk against reading cell by cell: the same rows, and the same messages.

use fastrand::Rng;
use repairc::{Dataset, DateOrder, Inputs, Reading, Value};

use crate::oracle::seeds;
use crate::shortcuts::without;
use crate::support::Folder;

/// Says whether the inputs could be read.
fn is_read_alike(inputs: &Inputs, description: &str) -> bool {
    let [in_bulk, by_cells] = [&[][..], &["bulk-read"]].map(|names| {
        let dataset = Dataset::load(&inputs.clone().tuning(without(names)))
            .map_err(|error| error.to_string())?;
        let notices: Vec<String> = dataset.notices().iter().map(ToString::to_string).collect();
        let violations = dataset
            .run()
            .check()
            .map(|check| Vec::from_iter(check.violations()))
            .map_err(|error| error.to_string());
        Ok::<_, String>((dataset.rows(), notices, violations))
    });
    assert_eq!(in_bulk, by_cells, "{description}");
    in_bulk.is_ok()
}

/// One in so many picks is odd.
fn pick<'a>(random: &mut Rng, usual: &[&'a str], odd: &[&'a str], one_in: usize) -> &'a str {
    let options = if random.usize(..one_in) == 0 {
        odd
    } else {
        usual
    };
    options[random.usize(..options.len())]
}

/// For each type, its usual cells and some odd ones.
const COLUMNS: [(&str, &[&str], &[&str]); 7] = [
    (
        "int",
        &["1", "23", "-7", "123456789012", ""],
        &[
            "007",
            "1.0",
            "1.5",
            "+4",
            "\"5\"",
            " 6",
            "1234567890123456789",
            "NA",
        ],
    ),
    (
        "decimal(9, 2)",
        &["1.10", "1.1", "17.00", "-0.05", "3"],
        &[".5", "5.", "\"1,5\"", "1.200", "1e3", "-", "00.1"],
    ),
    (
        "double",
        &["0.1", "2", "-1.25"],
        &["0.1234567890123456789", "inf", "9007199254740993"],
    ),
    (
        "date",
        &["2024-02-29", "1999-12-31", ""],
        &[
            "2023-02-29",
            "1850-01-01",
            "13/02/2024",
            "02/13/2024",
            "\"2024-01-01\"",
        ],
    ),
    (
        "timestamp",
        &["2024-02-29 23:59:59", "2024-02-29T01:00:00"],
        &["2024-02-29 24:00:00", "2024-02-29"],
    ),
    (
        "text",
        &["ab", "é", "\"a,b;c\"", "\"say \"\"hi\"\"\"", "May 5 2024"],
        &[
            "\"two\nlines\"",
            "5\" nail",
            "\"\"",
            "#1",
            "a\rb",
            "\"a\"b",
            "c0",
        ],
    ),
    ("char(3)", &["a  ", "b"], &[" "]),
];

#[test]
fn a_csv_file_gives_the_same() {
    let folder = Folder::with(&[]);
    let mut read = 0;
    for seed in seeds(1500) {
        let mut random = Rng::with_seed(seed);
        let columns: Vec<_> = (0..random.usize(1..5))
            .map(|_| random.choice(COLUMNS).unwrap())
            .collect();
        let [separator, line_end] = [[",", ",", ";", "\t"], ["\n", "\n", "\r\n", "\n"]]
            .map(|options| random.choice(options).unwrap());
        let trailing = if random.u8(..10) == 0 { separator } else { "" };
        let rows = if seed % 100 == 0 {
            5000
        } else {
            random.usize(1..30)
        };
        let names: Vec<String> = (0..columns.len())
            .map(|column| format!("c{column}"))
            .collect();
        let mut lines = vec![names.join(separator)];
        for _ in 0..rows {
            let mut cells: Vec<&str> = columns
                .iter()
                .map(|&(_, usual, odd)| pick(&mut random, usual, odd, 2 * rows))
                .collect();
            match random.usize(..20 * rows) {
                0 => cells.push("extra"),
                1 => cells.truncate(1),
                2 => cells.clear(),
                _ => {}
            }
            lines.push(cells.join(separator) + trailing);
        }
        let text = lines.join(line_end) + random.choice([line_end, ""]).unwrap();
        folder.write("t.csv", &text);
        let mut reading = Reading::default();
        match random.u8(..12) {
            0 => reading.null_markers = vec!["NA".into(), "23".into()],
            1 => reading.decimal_comma = Some(random.bool()),
            2 => reading.date_order = Some(DateOrder::DayFirst),
            3 => reading.keep_empty_rows = true,
            _ => {}
        }
        let rules = random
            .choice(["key t(c0).", "type t(c0: integer).", "t(c0: X) -> X > 1."])
            .unwrap();
        let mut inputs = Inputs::new()
            .path(folder.path("t.csv"))
            .reading(reading)
            .text("rules.ic", rules);
        if random.bool() {
            let definitions: Vec<String> = names
                .iter()
                .zip(&columns)
                .map(|(name, (kind, ..))| format!("{name} {kind}"))
                .collect();
            folder.write(
                "t.sql",
                format!("create table t ({});", definitions.join(", ")),
            );
            inputs = inputs.path(folder.path("t.sql"));
        }
        read += usize::from(is_read_alike(
            &inputs,
            &format!("seed {seed}: {}", &text[..text.floor_char_boundary(2000)]),
        ));
    }
    assert!(2 * read > seeds(1500).count(), "{read}");
}

#[test]
fn facts_give_the_same() {
    let usual = [
        "1",
        "-2.50",
        "null",
        "nullable",
        "a_1",
        "\"x, y\"",
        "'it\"s'",
        "\"2024-01-02\"",
        "false",
        "\"12\"",
    ];
    let odd = [
        "007", "X", "'a''b'", "\"a\\n\"", "é", "1a", "1.", "", "b: 2",
    ];
    let folder = Folder::with(&[("t.sql", "create table t (a int, b text);")]);
    let mut read = 0;
    for seed in seeds(1000) {
        let mut random = Rng::with_seed(seed);
        let mut text = String::new();
        for _ in 0..random.usize(1..6) {
            let width = if random.u8(..40) == 0 { 1 } else { 2 };
            let terms: Vec<&str> = (0..width)
                .map(|_| pick(&mut random, &usual, &odd, 40))
                .collect();
            let [name, comma, end] = [
                ["t", "T", "key", "not"],
                [",", ", ", " ,", ",\n"],
                [".\n", ".", ". % note\n", " .\n"],
            ]
            .map(|options| random.choice(options).unwrap());
            text += &format!("{name}({}){end}", terms.join(comma));
        }
        let inputs = Inputs::new().text("facts.ic", &text);
        let inputs = if seed % 3 == 0 {
            inputs.path(folder.path("t.sql"))
        } else {
            inputs
        };
        read += usize::from(is_read_alike(&inputs, &format!("seed {seed}: {text}")));
    }
    assert!(3 * read > seeds(1000).count(), "{read}");
}

#[test]
fn a_parquet_file_gives_the_same() {
    use parquet::data_type::{ByteArray, ByteArrayType};
    use parquet::file::properties::{WriterProperties, WriterVersion};
    use parquet::file::writer::SerializedFileWriter;

    let folder = Folder::with(&[]);
    let schema =
        parquet::schema::parser::parse_message_type("message t { optional binary a (utf8); }")
            .unwrap();
    for seed in seeds(40) {
        let mut random = Rng::with_seed(seed);
        // A dictionary that passes its limit gives way to plain pages.
        let properties = WriterProperties::builder()
            .set_dictionary_page_size_limit(random.choice([100, 1 << 20]).unwrap())
            .set_writer_version(
                random
                    .choice([WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0])
                    .unwrap(),
            )
            .set_write_batch_size(50)
            .set_data_page_row_count_limit(50);
        let mut writer =
            SerializedFileWriter::new(Vec::new(), schema.clone().into(), properties.build().into())
                .unwrap();
        for _ in 0..3 {
            let levels: Vec<i16> = (0..300).map(|_| (random.u8(..9) > 0).into()).collect();
            let values = levels
                .iter()
                .filter(|&&level| level > 0)
                .map(|_| ByteArray::from(&*format!("v{}", random.u32(..2000))));
            let mut group = writer.next_row_group().unwrap();
            let mut column = group.next_column().unwrap().unwrap();
            column
                .typed::<ByteArrayType>()
                .write_batch(&Vec::from_iter(values), Some(&levels), None)
                .unwrap();
            column.close().unwrap();
            group.close().unwrap();
        }
        folder.write("t.parquet", writer.into_inner().unwrap());
        assert!(is_read_alike(
            &Inputs::new()
                .path(folder.path("t.parquet"))
                .text("rules.ic", "key t(a)."),
            &format!("seed {seed}")
        ));
    }
}

/// Nulls, and integers too long for a cell, lie among the usual words of several batches.
#[test]
fn parquet_integers_keep_their_rows() {
    use parquet::data_type::Int64Type;
    use parquet::file::writer::SerializedFileWriter;

    let folder = Folder::with(&[]);
    let schema = "message t { required int64 id; optional int64 a; }";
    let schema = parquet::schema::parser::parse_message_type(schema).unwrap();
    let edges = [
        i64::MIN,
        -(1 << 61) - 1,
        -(1 << 61),
        (1 << 61) - 1,
        1 << 61,
        i64::MAX,
    ];
    for seed in seeds(6) {
        let mut random = Rng::with_seed(seed);
        let one_in = random.choice([3, 3000]).unwrap();
        let draw = |_| match random.u32(..one_in) {
            0 => None,
            1 => random.choice(edges),
            _ => Some(random.i64(-50..50)),
        };
        let ids = Vec::from_iter(0..7000);
        let values: Vec<Option<i64>> = ids.iter().map(draw).collect();
        let levels = Vec::from_iter(values.iter().map(|value| i16::from(value.is_some())));
        let present = Vec::from_iter(values.iter().flatten().copied());

        let mut writer =
            SerializedFileWriter::new(Vec::new(), schema.clone().into(), Default::default())
                .unwrap();
        let mut group = writer.next_row_group().unwrap();
        for (words, levels) in [(&ids, None), (&present, Some(&levels[..]))] {
            let mut column = group.next_column().unwrap().unwrap();
            column
                .typed::<Int64Type>()
                .write_batch(words, levels, None)
                .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
        folder.write("t.parquet", writer.into_inner().unwrap());

        let dataset = Dataset::load(&Inputs::new().path(folder.path("t.parquet"))).unwrap();
        let read = Vec::from_iter(dataset.rows().into_iter().map(|row| row.values));
        let row = |(&id, value): (&i64, Option<i64>)| {
            vec![id.into(), value.map_or(Value::Null, Value::from)]
        };
        assert_eq!(
            read,
            Vec::from_iter(ids.iter().zip(values).map(row)),
            "seed {seed}"
        );
    }
}
