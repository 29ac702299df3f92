//! Grounds and solves a program's text with the clingo that is linked in.

use std::sync::{Mutex, PoisonError};

use clingo::{Part, ShowType, SolveMode, Symbol, SymbolType};

use crate::oracle::case::{Fact, Instance, Val, int};

/// Two controls must not ground at once.
static GROUNDER: Mutex<()> = Mutex::new(());

pub fn program_text(run: &repairc::Run, options: &repairc::CompileOptions) -> String {
    let mut text = Vec::new();
    run.compile(options).unwrap().write(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

fn value(symbol: Symbol) -> Val {
    match symbol.symbol_type().unwrap() {
        SymbolType::Number => int(symbol.number().unwrap().into()),
        SymbolType::String => Val::Text(symbol.string().unwrap().into()),
        _ => match (
            symbol.name().unwrap(),
            symbol
                .arguments()
                .unwrap()
                .first()
                .map(|inner| inner.string().unwrap()),
        ) {
            ("null", None) => Val::Null,
            (word, None) => Val::Text(word.into()),
            ("num", Some(digits)) => Val::number(digits),
            (_, Some(escaped)) => Val::Text(
                percent_encoding::percent_decode_str(escaped)
                    .decode_utf8()
                    .unwrap()
                    .into(),
            ),
        },
    }
}

/// `r_(1,tss)` is read as `r(1)`.
fn fact(symbol: Symbol) -> Fact {
    let name = symbol.name().unwrap();
    let mut values = Vec::from_iter(symbol.arguments().unwrap().into_iter().map(value));
    if name.ends_with('_') {
        assert_eq!(values.pop(), Some(Val::Text("tss".into())));
    }
    Fact(name.trim_end_matches('_').into(), values)
}

/// What each stable model shows, sorted; the optimal ones, if there are weak constraints.
pub fn models(program: &str) -> Vec<Instance> {
    let mut models: Vec<Instance> = shown_atoms(program)
        .into_iter()
        .map(|atoms| atoms.into_iter().map(fact).collect())
        .collect();
    models.sort();
    models
}

/// As `models`, but as clingo gives them.
pub fn shown_atoms(program: &str) -> Vec<Vec<Symbol>> {
    let mut control = clingo::control(
        ["0", "--opt-mode=optN", "--no-gamma"]
            .map(String::from)
            .into(),
    )
    .unwrap();
    {
        let _alone = GROUNDER.lock().unwrap_or_else(PoisonError::into_inner);
        control
            .add("base", &[], program)
            .unwrap_or_else(|_| panic!("clingo cannot read:\n{program}"));
        control
            .ground(&[Part::new("base", Vec::new()).unwrap()])
            .unwrap_or_else(|_| panic!("clingo cannot ground:\n{program}"));
    }
    let mut handle = control.solve(SolveMode::YIELD, &[]).unwrap();
    let mut models = Vec::new();
    while let Some(model) = handle.resume().and_then(|()| handle.model()).unwrap() {
        if model.cost().unwrap().is_empty() || model.optimality_proven().unwrap() {
            models.push(model.symbols(ShowType::SHOWN).unwrap());
        }
    }
    handle.close().unwrap();
    models
}

/// As `models`. The linked clasp loses a model in about one of 100,000 random cases, so in long
/// runs the clingo at `REPAIRC_CLINGO` has the last word on a result that is not the expected one.
pub fn models_or_second_opinion(program: &str, expected: &[Instance]) -> Vec<Instance> {
    let found = models(program);
    if found == expected || std::env::var_os("REPAIRC_CLINGO").is_none() {
        return found;
    }
    crate::solvers::tell("the linked clingo gave other models; asked REPAIRC_CLINGO");
    outside_models(program)
}

/// The models that the clingo at `REPAIRC_CLINGO`  gives.
pub fn outside_models(program: &str) -> Vec<Instance> {
    let path = std::env::var("REPAIRC_CLINGO").expect("REPAIRC_CLINGO must give the solver's path");
    let folder = super::Folder::with(&[("program.lp", program)]);
    let output = folder
        .shell(&format!("'{path}' 0 --outf=2 program.lp"))
        .json();
    let atoms = |witness: &serde_json::Value| {
        witness["Value"]
            .as_array()
            .unwrap()
            .iter()
            .map(|atom| fact(clingo::parse_term(atom.as_str().unwrap()).unwrap()))
            .collect()
    };
    let mut found: Vec<Instance> = output["Call"][0]["Witnesses"]
        .as_array()
        .unwrap()
        .iter()
        .map(atoms)
        .collect();
    found.sort();
    found
}
