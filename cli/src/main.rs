//! The `camctl` binary.

fn main() -> std::process::ExitCode {
    camctl::main()
}
