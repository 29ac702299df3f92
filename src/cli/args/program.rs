//! What kind of program is compiled or decoded.

use clap::{Args, ValueEnum};

use crate::asp::{CompileOptions, Dialect, Encoding, Shift};
use crate::cli::flag_names::FLAG_NAMES;

#[derive(Clone, Copy, ValueEnum)]
enum DialectArg {
    Clingo,
    Dlv,
    Dlv2,
}

#[derive(Clone, Copy, ValueEnum)]
enum EncodingArg {
    /// The stable models are the repairs, one to one
    Exact,
    /// Definition 9 as printed, which is not exact
    Paper,
}

#[derive(Clone, Copy, ValueEnum)]
enum ShiftArg {
    Auto,
    Never,
}

#[derive(Args)]
#[command(next_help_heading = "The program")]
pub struct ProgramArgs {
    /// The solver that runs the program [default: clingo]
    #[arg(long, value_enum)]
    dialect: Option<DialectArg>,
    /// The rules that constraints become [default: exact]
    #[arg(long, value_enum)]
    encoding: Option<EncodingArg>,
    /// Shift a head-cycle-free program to a normal one [default: auto; never for the paper's]
    #[arg(long, value_enum)]
    shift: Option<ShiftArg>,
    /// The rules alone, for data that is kept in a file of its own
    #[arg(long)]
    no_facts: bool,
}

impl ProgramArgs {
    pub fn are_given(&self) -> bool {
        self.dialect.is_some() || self.encoding.is_some() || self.shift.is_some() || self.no_facts
    }

    pub fn to_options(&self) -> CompileOptions {
        CompileOptions {
            dialect: [Dialect::Clingo, Dialect::Dlv, Dialect::Dlv2]
                [self.dialect.unwrap_or(DialectArg::Clingo) as usize],
            encoding: [Encoding::Exact, Encoding::Paper]
                [self.encoding.unwrap_or(EncodingArg::Exact) as usize],
            shift: self
                .shift
                .map(|shift| [Shift::Auto, Shift::Never][shift as usize]),
            no_facts: self.no_facts,
            file_name: None,
            setting_names: FLAG_NAMES,
        }
    }
}
