//! The statements as written.

use crate::base::Place;
use crate::ir::{Action, Comparison, Severity};
use crate::value::Operator;

pub enum StatementSyntax {
    Declaration(NameSyntax, Vec<NameSyntax>),
    /// A relation, and some columns with their types.
    Types(NameSyntax, Vec<TypeSyntax>),
    Fact(AtomSyntax),
    /// It is read again from its place when its relation is known.
    PlainFact,
    Constraint(ConstraintSyntax),
    QueryRule(QueryRuleSyntax),
    Knowledge(KnowledgeSyntax),
}

/// A priority or a decision.
pub struct KnowledgeSyntax {
    pub form: KnowledgeForm,
    /// The statement on one line, without comments.
    pub text: String,
    pub place: Place,
}

pub enum KnowledgeForm {
    Prefer(NameSyntax, Vec<CriterionSyntax>),
    Keep(AtomSyntax),
    Drop(AtomSyntax),
    Replace {
        /// The relation, with what its rows must have in other columns.
        rows: AtomSyntax,
        column: NameSyntax,
        /// Each old value, and the new one.
        pairs: Vec<[TermSyntax; 2]>,
    },
}

pub enum CriterionSyntax {
    Equals(NameSyntax, TermSyntax),
    Greatest(NameSyntax),
    Least(NameSyntax),
    Input(TermSyntax),
}

pub struct TypeSyntax {
    pub column: NameSyntax,
    pub name: NameSyntax,
    /// How dates or times are spelled, for `strptime`.
    pub pattern: Option<NameSyntax>,
}

pub struct NameSyntax {
    pub text: String,
    pub place: Place,
}

pub struct TermSyntax {
    pub kind: TermKind,
    pub place: Place,
}

/// A variable's name and a number's digits are the text of the term's place.
pub enum TermKind {
    Variable,
    Null,
    Number,
    Text(String),
}

pub struct AtomSyntax {
    pub name: NameSyntax,
    pub arguments: Vec<(Option<NameSyntax>, TermSyntax)>,
    pub place: Place,
}

pub enum ExprSyntax {
    Term(TermSyntax),
    Negative(Box<ExprSyntax>),
    Binary(Operator, Box<ExprSyntax>, Box<ExprSyntax>),
}

pub enum LiteralKind {
    Atom(AtomSyntax),
    IsNull(TermSyntax),
    Compare(Comparison, ExprSyntax, ExprSyntax),
}

pub struct LiteralSyntax {
    pub negated: bool,
    pub kind: LiteralKind,
    pub place: Place,
}

/// A relation and some of its columns.
pub struct ColumnList {
    pub relation: NameSyntax,
    pub columns: Vec<NameSyntax>,
}

pub enum ConstraintForm {
    Key(ColumnList),
    Unique(ColumnList),
    NotNull(ColumnList),
    Dependency(ColumnList, Vec<NameSyntax>),
    ForeignKey(ColumnList, ColumnList),
    /// A relation, and a condition in SQL.
    Check(NameSyntax, Place),
    Implication {
        body: Vec<LiteralSyntax>,
        existentials: Vec<TermSyntax>,
        head: Vec<LiteralSyntax>,
    },
}

pub struct ConstraintSyntax {
    pub label: Option<NameSyntax>,
    pub form: ConstraintForm,
    pub action: Option<Action>,
    pub severity: Severity,
    /// The form on one line, without comments.
    pub text: String,
    pub place: Place,
}

impl ConstraintSyntax {
    pub fn is_implication(&self) -> bool {
        matches!(self.form, ConstraintForm::Implication { .. })
    }
}

pub struct QueryRuleSyntax {
    pub head: AtomSyntax,
    pub body: Vec<LiteralSyntax>,
    pub text: String,
    pub place: Place,
}
