//! The `aras` command.

fn main() -> std::process::ExitCode {
    aras::cli::main()
}
