mod message;
mod router;
mod snet;

fn main() -> std::process::ExitCode {
    unet::main_with(unet::Protocols::builtin().with::<router::Router, snet::Snet>("ask-book"))
}
