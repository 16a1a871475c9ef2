fn main() -> std::process::ExitCode {
    unet::main_with(unet::Protocols::builtin())
}
