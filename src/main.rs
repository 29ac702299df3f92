//! The `repairc` command.

#[global_allocator]
static ALLOCATOR: repairc::cli::Allocator = repairc::cli::Allocator;

fn main() -> std::process::ExitCode {
    repairc::cli::main(std::env::args_os().collect()).into()
}
