//! The files that a program is made of, as far as its command shows. An edit to one makes stored runs stale.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// The executable if a path names it, the script, and the script's modules. A later argument may be a log.
pub(crate) fn sources(command: &[String]) -> Vec<PathBuf> {
    let files = command.iter().enumerate().filter(|(_, word)| Path::new(word).is_file());
    let mut sources = Vec::new();
    for (place, word) in files {
        sources.extend(with_modules(Path::new(word)));
        if place > 0 {
            break;
        }
    }
    sources
}

/// In any language, a module is a file of the same kind beside the script, whose name the script or another
/// of its modules holds as a word.
fn with_modules(script: &Path) -> Vec<PathBuf> {
    let folder = script.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_alike = |file: &PathBuf| {
        file.extension().is_some()
            && file.extension() == script.extension()
            && file.file_name() != script.file_name()
    };
    let mut unnamed: BTreeSet<_> = entries.filter(is_alike).collect();
    let mut found = vec![script.to_owned()];
    let mut next = 0;
    while let Some(file) = found.get(next).filter(|_| !unnamed.is_empty()) {
        let text = String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).into_owned();
        let is_in_a_name = |letter: char| letter.is_alphanumeric() || "_-".contains(letter);
        let words: BTreeSet<_> = text.split(|letter| !is_in_a_name(letter)).collect();
        let is_named = |other: &PathBuf| {
            other.file_stem().and_then(|stem| stem.to_str()).is_some_and(|stem| words.contains(stem))
        };
        found.extend(unnamed.extract_if(.., is_named));
        next += 1;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_script_comes_with_its_modules_and_theirs_but_with_no_other_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        let texts = [
            ("mine.py", "from router import *; open('log.txt')"),
            ("router.py", "import mine, lines"),
            ("lines.py", ""),
            ("plot.py", "import mine"),
            ("log.txt", ""),
        ];
        for (name, text) in texts {
            fs::write(path(name), text).unwrap();
        }
        let [script, log] = ["mine.py", "log.txt"].map(|name| path(name).display().to_string());
        let found = sources(&["python3".into(), "-u".into(), script, log]);
        assert_eq!(found, ["mine.py", "router.py", "lines.py"].map(path));
    }
}
