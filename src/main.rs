//! The `repairc` command.

mod allocator;

fn main() -> std::process::ExitCode {
    repairc::cli::main()
}
