//! The `repairc` command.

mod allocator;

fn main() -> std::process::ExitCode {
    allocator::keep_freed_memory();
    repairc::cli::main()
}
