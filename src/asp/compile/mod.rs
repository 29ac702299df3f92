//! Writes data, constraints and query as the annotated program Π(D,IC).

mod builtins;
mod constraints;
mod covers;
mod definition_9;
mod dlv;
mod exact;
mod head_cycles;
mod header;
mod names;
mod options;
mod overflow;
mod preferences;
mod print;
mod profile;
mod sections;
mod shift;
mod translation;
mod tree;
mod values;

use std::io::{self, Write};

use self::print::ProgramPrinter;
use self::translation::Translation;
use self::tree::AspStatement;
use super::analyze::limits_of_the_paper;
use crate::base::{Diagnostic, Result, Setting, message};
use crate::engine::Workspace;
use crate::repair::{Demand, Question};

pub(crate) use self::names::{ANSWER, Names};
pub use self::options::{CompileOptions, Dialect, Encoding, Shift};
pub(crate) use self::tree::{Annotation, AspPredicate};
pub(crate) use self::values::{BLOB_WRAPPER, NUMBER_WRAPPER, TEXT_WRAPPER};

/// A compiled program, ready to be written.
pub struct Program {
    pub(super) workspace: Workspace,
    dialect: Dialect,
    pub(super) names: Names,
    pub(super) has_facts: bool,
    header: String,
    statements: Vec<AspStatement>,
    directives: String,
    notices: Vec<Diagnostic>,
    /// Why the program is not known to be head-cycle-free.
    pub(crate) head_cycle: Option<String>,
}

/// `demands` are those of the question's priorities.
pub(crate) fn compile_program(
    question: Question,
    demands: &[Demand],
    options: &CompileOptions,
) -> Result<Program> {
    let Question {
        mut workspace,
        constraints,
        query,
        unchecked,
        preferences,
        ..
    } = question;
    let preferences = &*preferences;
    workspace.context.monitor().begin("compiling");
    let dialect = options.dialect;
    let mut translation = Translation::new(&mut workspace, &constraints, query.as_deref(), options);
    if options.encoding == Encoding::Paper {
        translation
            .notices
            .extend(limits_of_the_paper(&constraints, translation.workspace)?);
    }

    for name in unchecked.iter() {
        translation.comment(format!(
            "Left out, as it cannot be honoured exactly: {name}"
        ));
    }
    translation.translate(preferences, demands)?;
    if options.no_facts && translation.trusts_builtins {
        translation
            .notices
            .push(Diagnostic::warning(translation.condition_on_facts()));
    }

    let mut statements = std::mem::take(&mut translation.statements);
    let possible_head_cycle = head_cycles::possible_head_cycle(&statements);
    if possible_head_cycle.is_some() && dialect == Dialect::Dlv2 && !preferences.levels.is_empty() {
        let cause = message![
            Setting::FewestChanges,
            " and ",
            Setting::Weights,
            ": DLV2 loses optimal models of a program with head cycles"
        ];
        return Err(Diagnostic::error(cause)
            .with_hint("compile for clingo or dlv")
            .into());
    }
    if possible_head_cycle.is_none() && options.may_shift() {
        statements = AspStatement::rewrite_rules(statements, |rule| {
            shift::shift(rule, &mut translation.names, dialect)
        });
    }
    if dialect != Dialect::Clingo {
        statements = AspStatement::rewrite_rules(statements, |rule| dlv::simplify(rule, dialect));
    }
    if dialect == Dialect::Dlv2 {
        statements.extend(dlv::ring(&statements, &mut translation.names));
    }
    translation.statements = statements;

    let header = translation.header(possible_head_cycle, preferences);
    let directives = translation.directives();
    let head_cycle = possible_head_cycle.map(|pair| translation.head_cycle(pair));
    let Translation {
        names,
        statements,
        notices,
        ..
    } = translation;
    Ok(Program {
        workspace,
        dialect,
        names,
        has_facts: !options.no_facts,
        header,
        statements,
        directives,
        notices,
        head_cycle,
    })
}

impl Program {
    /// What the user should know before trusting the program.
    pub fn notices(&self) -> &[Diagnostic] {
        &self.notices
    }

    /// Writes the program's text. Give it a buffered writer.
    pub fn write(&self, mut out: impl Write) -> io::Result<()> {
        let printer = ProgramPrinter {
            workspace: &self.workspace,
            names: &self.names,
            dialect: self.dialect,
        };
        out.write_all(self.header.as_bytes())?;
        for statement in &self.statements {
            printer.statement(statement, &mut out)?;
        }
        out.write_all(self.directives.as_bytes())
    }
}
