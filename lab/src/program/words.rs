//! Splits a command into words as a POSIX shell does, except that a Windows path keeps its backslashes.
//!
//! A shell needs no backslash before a letter, so one that stands alone there marks a path. Where every
//! backslash is doubled, or escapes something, the shell's reading stands.

const QUOTES: [char; 2] = ['"', '\''];

/// `None` if a quote is not closed.
pub(super) fn split(command: &str) -> Option<Vec<String>> {
    let mut escaped = String::with_capacity(command.len());
    let mut rest = command;
    while !rest.is_empty() {
        // What follows an open quote is left for `shlex` to judge, since it may be in a comment.
        let (length, is_path) = next_part(rest).unwrap_or((rest.len(), false));
        let part = &rest[..length];
        escaped += &if is_path { part.replace('\\', r"\\") } else { part.to_owned() };
        rest = &rest[length..];
    }
    shlex::split(&escaped)
}

/// The length of the quotation, blank or bare text that `text` opens with, and whether it is a Windows path.
fn next_part(text: &str) -> Option<(usize, bool)> {
    if let Some(inside) = text.strip_prefix('\'') {
        return Some((inside.find('\'')? + 2, false));
    }
    if let Some(inside) = text.strip_prefix('"') {
        // Between double quotes `\n` is kept anyway, and may well be code. So it takes a root to be a path.
        let next_quote = inside.find('"')?;
        if has_root(&inside[..next_quote]) {
            return Some((next_quote + 2, true));
        }
        return Some((find_unescaped(inside, |letter| letter == '"')? + 2, false));
    }
    let ends_part = |letter: char| letter.is_ascii_whitespace() || QUOTES.contains(&letter);
    let bare = text.split(ends_part).next().unwrap_or_default();
    if bare.is_empty() {
        return Some((1, false));
    }
    if has_root(bare) || has_separator(bare) {
        return Some((bare.len(), true));
    }
    Some((find_unescaped(text, ends_part).unwrap_or(text.len()), false))
}

fn find_unescaped(text: &str, is_wanted: impl Fn(char) -> bool) -> Option<usize> {
    let mut is_escaped = false;
    text.find(|letter| {
        let is_found = !is_escaped && is_wanted(letter);
        is_escaped = letter == '\\' && !is_escaped;
        is_found
    })
}

/// Whether a lone backslash stands before a name, such as `src` or `.venv`.
fn has_separator(text: &str) -> bool {
    let unpaired = text.replace(r"\\", "/");
    let mut names = unpaired.split('\\').skip(1);
    let is_in_a_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    names.any(|name| name.strip_prefix('.').unwrap_or(name).starts_with(is_in_a_name))
}

/// Whether it starts as `C:\`, `.\`, `..\` or `\\server\` do, with no doubling.
fn has_root(text: &str) -> bool {
    let share = text.strip_prefix(r"\\");
    let Some((root, rest)) = share.unwrap_or(text).split_once('\\') else { return false };
    let is_root = match root.as_bytes() {
        [] => false,
        _ if share.is_some() => {
            root.chars().all(|letter| letter.is_alphanumeric() || "-_.?$".contains(letter))
        }
        [drive, b':'] => drive.is_ascii_alphabetic(),
        dots => dots == b"." || dots == b"..",
    };
    is_root && !rest.starts_with('\\')
}

#[cfg(test)]
mod tests {
    use super::split;

    #[test]
    fn a_windows_path_keeps_its_backslashes() {
        for (command, words) in [
            (r"C:\Python313\python.exe C:\work\new.py", &[r"C:\Python313\python.exe", r"C:\work\new.py"][..]),
            (r"py mine.py proj\.venv", &["py", "mine.py", r"proj\.venv"]),
            (r"py .\mine.py ..\.cache", &["py", r".\mine.py", r"..\.cache"]),
            (
                r".venv\Scripts\python src\_a.py été\é.py",
                &[r".venv\Scripts\python", r"src\_a.py", r"été\é.py"],
            ),
            (
                r"\\nas\drones$\mine.exe --log=D:\logs\ -v",
                &[r"\\nas\drones$\mine.exe", r"--log=D:\logs\", "-v"],
            ),
            (r"x C:\$data\(old) D:\", &["x", r"C:\$data\(old)", r"D:\"]),
            (
                r#""C:\Program Files\x.exe" "D:\my logs\" b"#,
                &[r"C:\Program Files\x.exe", r"D:\my logs\", "b"],
            ),
            (r#""\\nas\my share\x.exe" 'C:\a b\'"#, &[r"\\nas\my share\x.exe", r"C:\a b\"]),
        ] {
            assert_eq!(split(command).unwrap(), words, "{command}");
        }
    }

    #[test]
    fn all_else_reads_as_in_a_shell() {
        for command in [
            r"python3 my\ protocol\ \(2\).py it\'s \$HOME a\\b",
            r"C:\\Python313\\python.exe \\\\nas\\share\\x.py",
            r#""C:\\Program Files\\x.exe" "\\\\nas\\share""#,
            r#"python3 -c "print(\"a\n\", '\\')" 'b\"' "" é"#,
            r#"a "not closed"#,
            r#"a "not closed\""#,
            "a 'not closed",
            "a # it's a comment",
            "a \\\n b",
        ] {
            assert_eq!(split(command), shlex::split(command), "{command}");
        }
    }
}
