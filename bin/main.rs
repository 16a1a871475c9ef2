fn main() -> std::process::ExitCode {
    unet::main_with()
}
