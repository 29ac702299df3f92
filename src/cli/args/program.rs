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
    /// The solver that runs the program
    #[arg(long, value_enum, default_value = "clingo")]
    dialect: DialectArg,
    /// The rules that constraints become
    #[arg(long, value_enum, default_value = "exact")]
    encoding: EncodingArg,
    /// Shift a head-cycle-free program to a normal one [default: auto; never for the paper's]
    #[arg(long, value_enum)]
    shift: Option<ShiftArg>,
    /// The rules alone, for data that is kept in a file of its own
    #[arg(long)]
    no_facts: bool,
}

impl ProgramArgs {
    pub fn to_options(&self) -> CompileOptions {
        CompileOptions {
            dialect: [Dialect::Clingo, Dialect::Dlv, Dialect::Dlv2][self.dialect as usize],
            encoding: [Encoding::Exact, Encoding::Paper][self.encoding as usize],
            shift: self
                .shift
                .map(|shift| [Shift::Auto, Shift::Never][shift as usize]),
            no_facts: self.no_facts,
            file_name: None,
            setting_names: FLAG_NAMES,
        }
    }
}
