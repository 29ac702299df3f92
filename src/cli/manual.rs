//! Shell completions and the manual page, both made from the flags.

use anyhow::Result;
use clap::CommandFactory;
use clap_mangen::Man;

use super::{Cli, console};

pub fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "repairc", &mut script);
    console::print(String::from_utf8(script)?)
}

/// One page, with a section for each command.
pub fn page() -> Result<()> {
    let mut page = Vec::new();
    Man::new(Cli::command()).render(&mut page)?;
    for command in Cli::command()
        .get_subcommands()
        .filter(|command| command.get_arguments().next().is_some())
    {
        let mut options = Vec::new();
        Man::new(command.clone()).render_options_section(&mut options)?;
        let heading = format!(".SH \"REPAIRC {}\"\n", command.get_name().to_uppercase());
        page.extend((heading + &String::from_utf8(options)?.replace(".SH ", ".SS ")).bytes());
    }
    console::print(String::from_utf8(page)?)
}
