//! What an atom of a program for clingo stands for.

use hashbrown::HashMap;

use super::terms::{PrintedTerm, TermParser};
use crate::asp::Program;
use crate::asp::compile::{ANSWER, Annotation, AspPredicate, Names};
use crate::base::{Diagnostic, Setting, message};
use crate::ir::Relation;
use crate::table::Dictionary;
use crate::value::{Row, Value};

pub(crate) enum Meaning {
    /// A row of the database D.
    Given(Row),
    /// A row of the repair.
    Kept(Row),
    Answer(Vec<Value>),
    Other,
}

pub(crate) struct AtomReader<'a> {
    /// By name and arity, the relation of a predicate, and whether that is its annotated one.
    relations: HashMap<(String, usize), (&'a Relation, bool)>,
    dictionary: Dictionary,
}

impl<'a> AtomReader<'a> {
    fn new(names: &Names, relations: &'a [Relation]) -> Self {
        let mut by_name = HashMap::new();
        for (table, relation) in relations.iter().enumerate() {
            let arity = relation.types.len();
            let annotated = AspPredicate::Annotated(table, Annotation::Tss);
            by_name.insert(
                (names.of(AspPredicate::Fact(table)), arity),
                (relation, false),
            );
            by_name.insert((names.of(annotated), arity + 1), (relation, true));
        }
        Self {
            relations: by_name,
            dictionary: Dictionary::default(),
        }
    }

    /// The columns of `ans`, if it is among the predicates and is no relation.
    pub fn own_answer_columns(
        &self,
        predicates: &[(String, usize)],
    ) -> Result<Option<Vec<String>>, Diagnostic> {
        let is_answer = |predicate: &&(String, usize)| {
            predicate.0 == ANSWER && !self.relations.contains_key(*predicate)
        };
        match Vec::from_iter(predicates.iter().filter(is_answer))[..] {
            [] => Ok(None),
            [&(_, arity)] => Ok(Some(
                (1..=arity)
                    .map(|number| format!("column{number}"))
                    .collect(),
            )),
            _ => Err(Diagnostic::error(
                "the rules use `ans` with different numbers of arguments",
            )),
        }
    }

    /// `answer_arity` is that of `ans`, if there is a query.
    pub fn meaning(
        &mut self,
        atom: &str,
        answer_arity: Option<usize>,
    ) -> Result<Meaning, Diagnostic> {
        let name = atom.split('(').next().unwrap_or_default();
        let no_value = || {
            Diagnostic::error(format!(
                "the atom {atom} has a term that is no value of a row"
            ))
        };
        let parser = TermParser {
            rest: atom,
            has_escapes: true,
        };
        let Some(PrintedTerm::Function(_, mut terms)) = parser.all().and_then(|mut all| all.pop())
        else {
            let is_read = name == ANSWER || self.relations.keys().any(|(own, _)| own == name);
            return if is_read {
                Err(no_value())
            } else {
                Ok(Meaning::Other)
            };
        };
        let relation = self.relations.get(&(name.to_owned(), terms.len())).copied();
        let is_read = match relation {
            Some((_, true)) => {
                terms.pop() == Some(PrintedTerm::Function(Annotation::Tss.name(), Vec::new()))
            }
            Some((_, false)) => true,
            None => name == ANSWER && answer_arity == Some(terms.len()),
        };
        if !is_read {
            return Ok(Meaning::Other);
        }
        let mut values = Vec::new();
        for term in terms {
            let cell = term.value(&mut self.dictionary).ok_or_else(no_value)?;
            values.push(self.dictionary.value(cell));
        }
        let Some((relation, is_annotated)) = relation else {
            return Ok(Meaning::Answer(values));
        };
        let row = Row {
            relation: relation.name.clone(),
            values,
        };
        Ok(if is_annotated {
            Meaning::Kept(row)
        } else {
            Meaning::Given(row)
        })
    }
}

impl Program {
    pub(crate) fn atom_reader(&self) -> AtomReader<'_> {
        AtomReader::new(&self.names, &self.workspace.relations)
    }

    /// Fails if further rules have added facts to a program whose rules may rest on its own.
    pub(crate) fn require_own_facts(&self, count: usize) -> Result<(), Diagnostic> {
        if !self.has_facts || count == self.workspace.given_rows().count() {
            return Ok(());
        }
        let error = Diagnostic::error(
            "the further rules add rows to a program that was compiled for others",
        );
        Err(error.with_hint(message![
            "give those rows as an input, or pass ",
            Setting::NoFacts
        ]))
    }
}
