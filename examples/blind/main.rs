//! The `unet` command with `blind/correct`, a protocol of ordered sessions, and its twenty copies with bugs.

use unet_actors::protocols::sessions::{VARIANTS, add};

fn main() -> std::process::ExitCode {
    let mut protocols = unet::Protocols::builtin();
    macro_rules! add_variants {
        ($($number:literal)*) => { $(protocols = add::<$number>(protocols, VARIANTS[$number].0);)* };
    }
    add_variants!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20);
    unet::main_with(protocols)
}
