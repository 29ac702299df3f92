//! Any text or name comes back as it was through each form of output, and never becomes code.

use fastrand::Rng;
use repairc::{Certainty, CompileOptions, Dialect, Inputs, Value};
use rusqlite::Connection;

use crate::oracle::case::{Val, joined};
use crate::oracle::{seeds, sql};
use crate::support::Folder;
use crate::support::Load;
use crate::support::embedded::{models, program_text};

const PIECES: [&str; 36] = [
    "\"",
    "'",
    "\\",
    "`",
    "\n",
    "\r",
    "\t",
    "\0",
    "%",
    "%*",
    "%22",
    ",",
    ";",
    " ",
    ".",
    ").",
    "{",
    "}",
    "null",
    "not",
    "a",
    "A",
    "é",
    "😀",
    "\u{2028}",
    "1",
    "=1+1",
    "-",
    "@",
    "</td>",
    "<script>",
    "&amp;",
    "--",
    "/*",
    "#show",
    "\u{1b}[2J",
];

fn hostile(random: &mut Rng) -> String {
    (0..random.usize(1..5))
        .map(|_| random.choice(PIECES).unwrap())
        .collect()
}

/// A relation and a column with hostile names, and two rows of which a repair keeps the first.
struct Trial {
    relation: String,
    column: String,
    texts: [String; 2],
    source: String,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let [relation, column] =
            [(); 2].map(|()| format!("n{}n", hostile(&mut random).replace(char::is_control, "")));
        let texts = [hostile(&mut random), hostile(&mut random) + "x"];
        let [name, field] =
            [&relation, &column].map(|name| format!("`{}`", name.replace('`', "``")));
        let [kept, lost] = texts.clone().map(Value::Text);
        let source = format!(
            "relation {name}({field}). {name}({kept}). {name}({lost}). {name}(X) -> X != {lost}. ans(X) :- {name}(X)."
        );
        Self {
            relation,
            column,
            texts,
            source,
        }
    }

    fn dataset(&self) -> repairc::Dataset {
        Inputs::new()
            .text("case.ic", &self.source)
            .dataset()
            .unwrap()
    }
}

#[test]
fn through_a_program_in_each_dialect() {
    for trial in seeds(300).map(Trial::new) {
        for dialect in [Dialect::Clingo, Dialect::Dlv, Dialect::Dlv2] {
            let dataset = trial.dataset();
            let mut options = CompileOptions::default();
            options.dialect = dialect;
            // Without DLV's question, each dialect is a program that clingo reads.
            let program =
                program_text(&dataset.run(), &options).replace("\nans(X1)?", "\n") + "#show ans/1.";
            let found: Vec<Val> = models(&program)
                .into_iter()
                .flatten()
                .flat_map(|fact| fact.1)
                .collect();
            assert_eq!(found, [Val::Text(trial.texts[0].clone())], "{program}");

            let fact = program.lines().find(|line| line.starts_with('n')).unwrap();
            let atom = format!("ans{}", &fact[fact.find('(').unwrap()..fact.len() - 1]);
            let output = if dialect == Dialect::Clingo {
                format!("{atom}\nSATISFIABLE\n")
            } else {
                format!("{{{atom}}}\n")
            };
            let decoded = dataset
                .run()
                .decode(&options, Certainty::Certain, "output", output.as_bytes())
                .unwrap();
            assert_eq!(
                decoded.answers.unwrap().rows,
                [[Value::Text(trial.texts[0].clone())]]
            );
        }
    }
}

#[test]
fn through_a_fix_script_and_the_report() {
    for trial in seeds(300).map(Trial::new) {
        let database = Connection::open_in_memory().unwrap();
        let [table, column] = [&trial.relation, &trial.column]
            .map(|name| format!("\"{}\"", name.replace('"', "\"\"")));
        database
            .execute_batch(&format!("create table {table} ({column} text)"))
            .unwrap();
        database
            .execute(
                &format!("insert into {table} values (?), (?)"),
                trial.texts.clone(),
            )
            .unwrap();
        database
            .execute_batch(
                &trial
                    .dataset()
                    .run()
                    .fix(None)
                    .unwrap()
                    .sql(None)
                    .unwrap()
                    .0,
            )
            .unwrap();
        assert_eq!(
            sql::rows(&database, &format!("select * from {table}")),
            [[Val::Text(trial.texts[0].clone())]]
        );

        let page = trial.dataset().run().report(None).unwrap();
        assert_eq!(
            (
                page.matches("<script>").count(),
                page.matches("<td").count()
            ),
            (1, page.matches("</td>").count())
        );
        let shown = ['<', '>', '"', '\'', '\r', '&']
            .iter()
            .fold(page, |page, &sign| {
                page.replace(&format!("&#{};", sign as u32), &sign.to_string())
            });
        assert!(shown.contains(&format!(
            "<td class=\"text\">{}</td>",
            trial.texts[0].replace('\0', "␀").replace('\u{1b}', "␛")
        )));
    }
}

#[test]
fn through_json_and_csv() {
    let mut random = Rng::with_seed(1);
    let texts: std::collections::BTreeSet<String> =
        (0..2000).map(|_| hostile(&mut random)).collect();
    let folder = Folder::with(&[(
        "a.ic",
        &joined(
            texts
                .iter()
                .map(|text| format!("p({}).", Value::Text(text.clone()))),
            "\n",
        ),
    )]);
    let ask =
        |format: &str| folder.run(&["solve", "a.ic", "-q", "ans(X) :- p(X)", "--format", format]);
    assert_eq!(
        ask("json").json()["rows"],
        serde_json::json!(Vec::from_iter(texts.iter().map(|text| [text])))
    );
    assert!(!ask("table").text().contains(['\u{1b}', '\r', '\0']));

    let is_formula = |cell: &str| {
        cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@'])
    };
    let printed = ask("csv").text();
    let cells: Vec<String> = csv::Reader::from_reader(printed.as_bytes())
        .records()
        .map(|record| record.unwrap()[0].into())
        .collect();
    assert!(!cells.iter().any(|cell| is_formula(cell)));
    let restored = cells
        .iter()
        .map(|cell| &cell[usize::from(is_formula(cell.trim_start_matches('\'')))..]);
    assert!(restored.eq(&texts));
}
