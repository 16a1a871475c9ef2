//! The tutorial shows its examples whole. `examples/first-protocol/check` builds and explores the Rust one.

use std::fs;

use crate::sandbox::project;

#[test]
fn the_tutorial_and_its_examples_are_the_same() {
    let tutorial = fs::read_to_string(project("docs/first-protocol.md")).unwrap();
    let sources =
        fs::read_dir(project("examples/first-protocol/src")).unwrap().map(|entry| entry.unwrap().path());
    let others = ["examples/first-protocol/Cargo.toml", "examples/python/ask_book.py"].map(project);
    for path in sources.chain(others) {
        let text = fs::read_to_string(&path).unwrap();
        assert!(tutorial.contains(&format!("\n{text}```\n")), "the tutorial differs from {}", path.display());
    }
}
