//! A table with awkward values of each type.

/// Its name, its type, and its values with a broken bar between them. They repeat down the rows.
pub type Column = (&'static str, &'static str, &'static str);

const ROWS: usize = 11;

pub const INTEGERS: &str = "1 ¦ 2 ¦ null ¦ -7 ¦ 0 ¦ 3 ¦ 1 ¦ 10 ¦ 5";
pub const MORE_INTEGERS: &str = "2 ¦ 1000000 ¦ -1 ¦ null ¦ 3";
pub const DECIMALS: &str = "1.5 ¦ 2.25 ¦ -0.5 ¦ null ¦ 2.5 ¦ 0 ¦ 1 ¦ 1234.75";
pub const DOUBLES: &str = "0.1 ¦ 2.5 ¦ null ¦ -1.5 ¦ 1 ¦ 0.3 ¦ 0.00001 ¦ 1e20 ¦ 1.25";
pub const SINGLES: &str = "4.7 ¦ 0.1 ¦ 0.5 ¦ 1 ¦ null ¦ -2.5 ¦ 123456";
pub const TEXTS: &str =
    "'a' ¦ 'B' ¦ 'Ab' ¦ null ¦ 'é' ¦ 'a ' ¦ 'A' ¦ 'banana split' ¦ 'e' ¦ 'ab' ¦ 'É-1'";
pub const MORE_TEXTS: &str = "'12' ¦ '2024-02-29' ¦ 'true' ¦ 'b' ¦ ' 1.5' ¦ null ¦ 'a_b' ¦ 'n/a'";
pub const DATES: &str = "'2024-02-29' ¦ '2024-01-31' ¦ null ¦ '2023-12-31' ¦ '2021-01-03' ¦ '1999-03-01' ¦ '2024-03-01' ¦ '2024-12-30'";
pub const STAMPS: &str = "'2024-02-29 10:00:00' ¦ '2024-03-01 00:00:00' ¦ '2023-01-31 23:59:59' ¦ null ¦ '2024-02-28 12:30:05' ¦ '1969-12-31 01:02:03'";
pub const TRUTHS: &str = "true ¦ false ¦ null ¦ true";

/// The statements that make the table `t`.
pub fn script(columns: &[Column]) -> String {
    let definitions = String::from_iter(
        columns
            .iter()
            .map(|(name, own_type, _)| format!(", {name} {own_type}")),
    );
    let mut script = format!("create table t (id integer{definitions});\n");
    for row in 0..ROWS {
        let values = columns
            .iter()
            .map(|(_, _, values)| format!(", {}", values.split(" ¦ ").cycle().nth(row).unwrap()));
        script += &format!(
            "insert into t values ({}{});\n",
            row + 1,
            String::from_iter(values)
        );
    }
    script
}
