/// A run makes and frees many small messages, often on different threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    unet::main_with(unet::Protocols::builtin())
}
