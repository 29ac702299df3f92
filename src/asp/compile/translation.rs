//! The program under construction, and what all its parts need to know.

use super::tree::{AspAtom, AspLiteral, AspRule, AspStatement};
use super::{AspPredicate, CompileOptions, Dialect, Names};
use crate::base::{Diagnostic, Place, Result, Setting, message};
use crate::engine::{AllInDoubt, PreparedRule, Workspace};
use crate::ir::{Constraint, Query};
use crate::table::Listing;

pub(super) struct Translation<'a> {
    pub workspace: &'a mut Workspace,
    pub constraints: &'a [Constraint],
    pub query: Option<&'a Query>,
    pub options: &'a CompileOptions,
    pub names: Names,
    pub statements: Vec<AspStatement>,
    pub notices: Vec<Diagnostic>,
    /// Whether a rule orders or computes with the solver's own built-ins.
    pub trusts_builtins: bool,
    /// The listings whose facts have been written.
    pub listings: Vec<(Listing, AspPredicate)>,
    has_candidates: bool,
}

impl<'a> Translation<'a> {
    pub fn new(
        workspace: &'a mut Workspace,
        constraints: &'a [Constraint],
        query: Option<&'a Query>,
        options: &'a CompileOptions,
    ) -> Self {
        let names = Names::new(workspace, options.dialect, query.is_some());
        let statements = Vec::new();
        let notices = Vec::new();
        Self {
            workspace,
            constraints,
            query,
            options,
            names,
            statements,
            notices,
            trusts_builtins: false,
            listings: Vec::new(),
            has_candidates: false,
        }
    }

    pub fn is_clingo(&self) -> bool {
        self.options.dialect == Dialect::Clingo
    }

    pub fn section(&mut self, title: &str) {
        self.statements.push(AspStatement::Section(title.into()));
    }

    pub fn comment(&mut self, text: impl Into<String>) {
        self.statements.push(AspStatement::Comment(text.into()));
    }

    pub fn remark(&mut self, text: impl Into<String>) {
        self.statements.push(AspStatement::Remark(text.into()));
    }

    pub fn rule(
        &mut self,
        head: impl IntoIterator<Item = AspAtom>,
        body: impl IntoIterator<Item = AspLiteral>,
    ) {
        self.statements
            .push(AspStatement::Rule(AspRule::new(head, body)));
    }

    pub fn instance(
        &mut self,
        head: impl IntoIterator<Item = AspAtom>,
        body: impl IntoIterator<Item = AspLiteral>,
    ) {
        self.statements
            .push(AspStatement::Instance(AspRule::new(head, body)));
    }

    /// Fills the tables with every row that the grounder can meet. Most programs never need it.
    pub fn load_candidates(&mut self) -> Result<()> {
        if !std::mem::replace(&mut self.has_candidates, true) {
            let rules = PreparedRule::all(self.constraints, self.workspace);
            self.workspace
                .engine()
                .add_candidates(&rules, self.workspace)?;
        }
        Ok(())
    }

    /// As `load_candidates`, and the query's own tables too.
    pub fn load_tuples(&mut self) -> Result<()> {
        self.load_candidates()?;
        match self.query {
            Some(query) if self.workspace.tables.len() == self.workspace.relations.len() => self
                .workspace
                .engine()
                .evaluate(query, &AllInDoubt(&|_, _| true), self.workspace)
                .map(drop),
            _ => Ok(()),
        }
    }

    /// Fails if the rules are to be written without the data.
    pub fn require_data(&self, reason: &str, place: &Place) -> Result<()> {
        if !self.options.no_facts {
            return Ok(());
        }
        let error = Diagnostic::error(message![
            Setting::NoFacts,
            format!(": the exact program depends on the data, since {reason}")
        ]);
        let advice = "give the data as an input, and compile without ";
        let hint = message![advice, Setting::NoFacts];
        Err(error.at(place).with_hint(hint).into())
    }
}
