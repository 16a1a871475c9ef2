//! The commands that only describe the product.

use crate::sandbox::{Sandbox, assert_says, finish};

#[test]
fn help_gives_examples_and_a_mistyped_command_is_bad_input() {
    let sandbox = Sandbox::new();
    assert_says(&sandbox.ok("--help").stdout, &["unet run paper-flown", "Exit status"]);
    assert_says(&sandbox.exits(2, "shema").stderr, &["schema"]);
}

#[test]
fn the_schema_is_json() {
    assert_eq!(Sandbox::new().ok("schema").json()["properties"]["seed"]["default"], 1);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(finish(0, Sandbox::new().command("schema").stdout(writer)).stderr, "");
}
