//! The manual against the product.

use std::fs;

use serde_json::Value;

use crate::sandbox::{Sandbox, project};

const HEADING: &str = "\n## Keys\n";

/// The part of docs/scenario.md from its heading "Keys" on is made from the schema.
#[test]
fn the_reference_gives_every_key_range_and_default() {
    let path = project("docs/scenario.md");
    let manual = fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    let (guide, written) = manual.split_once(HEADING).unwrap();
    let expected = section("", &Sandbox::new().ok("schema").json());
    if std::env::var_os("UNET_UPDATE_DOCS").is_some() {
        return fs::write(path, format!("{guide}{HEADING}{expected}")).unwrap();
    }
    let differing = written.lines().zip(expected.lines()).find(|(written, expected)| written != expected);
    assert!(written == expected, "{differing:#?}\nrun: UNET_UPDATE_DOCS=1 cargo test --test e2e reference");
}

#[test]
fn the_manuals_scenarios_load() {
    let manual = fs::read_to_string(project("docs/scenario.md")).unwrap();
    let examples: Vec<&str> =
        manual.split("```toml").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(!examples.is_empty());
    let sandbox = Sandbox::new();
    for example in examples {
        sandbox.write("example.toml", example);
        assert_eq!(sandbox.ok("check example.toml").stderr, "");
    }
}

/// A table's keys, followed by the words that they may be and by the tables inside it.
fn section(path: &str, table: &Value) -> String {
    let mut rows = String::from("\n| Key | Values | Default | Meaning |\n|---|---|---|---|\n");
    let mut words = String::new();
    let mut inner = String::new();
    for (name, key) in table["properties"].as_object().unwrap() {
        let full = format!("{path}.{name}").trim_start_matches('.').to_owned();
        let (meaning, stated) = meaning(key);
        let entry = key.get("items").unwrap_or(key);
        if entry.get("properties").is_some() {
            let header = if key["type"] == "array" { format!("[[{full}]]") } else { format!("[{full}]") };
            inner += &format!("\n### `{header}`\n\n{}\n{}", self::meaning(key).0, section(&full, entry));
            continue;
        }
        let required =
            table["required"].as_array().is_some_and(|names| names.contains(&name.as_str().into()));
        let default = match (key.get("default"), stated) {
            (_, Some(stated)) => stated,
            (Some(value), None) => {
                format!("`{}`", value.to_string().trim_end_matches(".0").replace(',', ", "))
            }
            (None, None) if meaning.is_empty() => "inherited".into(),
            (None, None) => if required { "required" } else { "none" }.into(),
        };
        let meaning = if meaning.is_empty() { "As in the outer table.".into() } else { meaning };
        rows += &format!("| `{name}` | {} | {default} | {meaning} |\n", values(key));
        if let Some(choices) = key["oneOf"].as_array().filter(|_| key["description"] != Value::Null) {
            words += &format!("\n| `{name}` | Meaning |\n|---|---|\n");
            words.extend(
                choices.iter().map(|one| format!("| {} | {} |\n", values(one), self::meaning(one).0)),
            );
        }
    }
    rows + &words + &inner
}

/// A description, and the default that it ends with.
fn meaning(key: &Value) -> (String, Option<String>) {
    let text = key["description"].as_str().unwrap_or_default().replace('\n', " ");
    match text.split_once(" Default: ") {
        Some((meaning, default)) => (meaning.into(), Some(default.trim_end_matches('.').into())),
        None => (text, None),
    }
}

fn values(key: &Value) -> String {
    let end = |end: &str| match key[end].as_f64().unwrap() {
        number if number.abs() >= 1e19 => key[end].to_string(),
        number if number.abs() >= 1e5 && format!("{number:e}").len() < 6 => format!("{number:e}"),
        number => number.to_string(),
    };
    if let Some(words) = key.get("enum").or(key.get("const")) {
        return words.to_string().replace(['[', ']'], "").replace('"', "`").replace(',', ", ");
    }
    match key["type"].as_str() {
        Some("number") => format!("{} to {}", end("minimum"), end("maximum")),
        Some("integer") => format!("whole, {} to {}", end("minimum"), end("maximum")),
        Some("array") => match key["minItems"].as_u64() {
            Some(length) => format!("{length} × {}", values(&key["items"])),
            None => format!("list of {}", values(&key["items"])),
        },
        Some("boolean") => "`true`, `false`".into(),
        Some("object") => "a table of numbers and text".into(),
        Some(_) => "text".into(),
        None if key["type"][0] == "number" => "numbers or text".into(),
        None if key.get("items").is_some() => "text, or a list of it".into(),
        None if key.get("oneOf").is_some() => "a word".into(),
        None => "name".into(),
    }
}
