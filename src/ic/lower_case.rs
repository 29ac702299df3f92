//! Warns of a rule that is typed as the paper prints it, with its variables in lower case.

use super::syntax::{AtomSyntax, ExprSyntax, LiteralKind, LiteralSyntax, TermKind, TermSyntax};
use crate::base::Diagnostic;

/// Whether it is a text without quotes.
fn is_word(term: &TermSyntax) -> bool {
    matches!(&term.kind, TermKind::Text(text) if text == term.place.text())
}

fn add_terms<'a>(expression: &'a ExprSyntax, terms: &mut Vec<&'a TermSyntax>) {
    match expression {
        ExprSyntax::Term(term) => terms.push(term),
        ExprSyntax::Negative(operand) => add_terms(operand, terms),
        ExprSyntax::Binary(_, left, right) => {
            add_terms(left, terms);
            add_terms(right, terms);
        }
    }
}

/// A word that was likely meant as a variable: one in a comparison without any variable, or in a rule without any.
///
/// A query without a variable is a plain yes/no question, unless the word is in its `head`.
pub fn lower_case_warning<'a>(
    head: Option<&'a AtomSyntax>,
    literals: impl Iterator<Item = &'a LiteralSyntax>,
) -> Option<Diagnostic> {
    let is_variable =
        |term: &&TermSyntax| matches!(term.kind, TermKind::Variable) && term.place.text() != "_";
    let terms_of = |atom: &'a AtomSyntax| atom.arguments.iter().map(|(_, term)| term);
    let mut terms = Vec::new();
    let mut suspects = Vec::new();
    for literal in literals {
        match &literal.kind {
            LiteralKind::Atom(atom) => terms.extend(terms_of(atom)),
            LiteralKind::IsNull(term) => terms.push(term),
            LiteralKind::Compare(_, left, right) => {
                let mut compared = Vec::new();
                add_terms(left, &mut compared);
                add_terms(right, &mut compared);
                if !compared.iter().any(is_variable) {
                    suspects.extend(&compared);
                }
                terms.extend(compared);
            }
        }
    }
    if !terms.iter().any(is_variable) {
        suspects.extend(head.map_or(terms, |head| terms_of(head).collect()));
    }
    let word = suspects.into_iter().find(|term| is_word(term))?;
    let text = word.place.text();
    let warning = Diagnostic::warning(format!("`{text}` is a constant here, and no variable"));
    let hint = format!(
        "a variable starts with a capital letter; if the constant is meant, write \"{text}\" in quotes"
    );
    Some(warning.at(&word.place).with_hint(hint))
}
