fn main() -> std::process::ExitCode {
    eewcast::cli::main()
}
