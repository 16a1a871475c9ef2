//! `--set KEY=VALUE`.

use serde_json::{Value, json};
use toml::de::DeValue;

use super::schema::{allows, choices, inside, schema};
use super::{KeyError, conform, document, steps};

const GENERATED: [&str; 5] = ["arrival_probability", "rate_per_s", "flights", "min_trip_m", "max_trip_m"];
const NOT_A_MAP: [&str; 4] = ["preset", "nodes", "edges", "sector_order"];

/// Sets a key in a document. An empty value removes the key.
pub fn apply(document: &mut Value, key: &str, text: &str) -> Result<(), KeyError> {
    let path: Vec<&str> = steps(key).collect();
    let Some((last, outer)) = path.split_last() else {
        return Err(KeyError::new("KEY", "it is empty").hint("write KEY=VALUE, such as links.loss=0.1"));
    };
    let schema = schema_at(&path)?;
    if text.is_empty() {
        match outer.iter().try_fold(document, |value, step| existing(value, step)) {
            Some(Value::Object(keys)) => drop(keys.shift_remove(*last)),
            Some(Value::Array(items)) => match last.parse() {
                Ok(index) if index < items.len() => drop(items.remove(index)),
                _ => return Err(KeyError::new(key, "there is no such entry").hint("entries count from 0")),
            },
            _ => {}
        }
        return Ok(());
    }
    *slot(document, &path)? = value(text, schema).map_err(|error| error.within(key))?;
    if let [table, name, ..] = path[..]
        && let Value::Object(keys) = &mut document[table]
    {
        keys.retain(|other, _| !replaces(table, name, other));
    }
    Ok(())
}

/// Whether `name` is an alternative to `other`, which therefore has to go.
fn replaces(table: &str, name: &str, other: &str) -> bool {
    name != other
        && match (table, name) {
            ("network", "map" | "preset") => other == "map" || NOT_A_MAP.contains(&other),
            ("network", "nodes" | "edges") => ["map", "preset"].contains(&other),
            ("demand", "file" | "requests") => {
                ["file", "requests"].contains(&other) || GENERATED.contains(&other)
            }
            ("demand", "arrival_probability" | "rate_per_s") => {
                ["file", "requests", "arrival_probability", "rate_per_s"].contains(&other)
            }
            _ => false,
        }
}

fn schema_at(path: &[&str]) -> Result<&'static Value, KeyError> {
    path.iter().enumerate().try_fold(schema(), |schema, (depth, step)| {
        let outer = path[..depth].join(".");
        if allows(schema, "array") && step.parse::<usize>().is_err() {
            let example = format!("{outer}.0.{}", path[depth..].join("."));
            return Err(
                KeyError::new(outer, "it is a list").hint(format!("name an entry, from 0: {example}"))
            );
        }
        let below = Some(&path[depth + 1..]).filter(|below| !below.is_empty());
        inside(schema, step).ok_or_else(|| match depth {
            0 => conform::unknown_key(step, below, schema),
            _ if allows(schema, "object") => conform::unknown_key(step, below, schema).within(&outer),
            _ => KeyError::new(&outer, "it has no keys inside it").hint(format!("write {outer}=VALUE")),
        })
    })
}

fn existing<'a>(value: &'a mut Value, step: &str) -> Option<&'a mut Value> {
    match value {
        Value::Array(items) => items.get_mut(step.parse::<usize>().ok()?),
        _ => value.get_mut(step),
    }
}

/// The value at a path that the schema knows, made if need be. One past a list's end adds an entry.
fn slot<'a>(mut value: &'a mut Value, path: &[&str]) -> Result<&'a mut Value, KeyError> {
    for (depth, step) in path.iter().enumerate() {
        let index = step.parse::<usize>().ok();
        if value.is_null() {
            *value = if index.is_some() { json!([]) } else { json!({}) };
        }
        let error = |cause: String| KeyError::new(path[..depth].join("."), cause);
        value = match (value, index) {
            (Value::Object(keys), None) => keys.entry(*step).or_insert(Value::Null),
            (Value::Array(items), Some(index)) => {
                let length = items.len();
                if index > length {
                    return Err(error(format!("there is no entry {index}: the list holds {length}"))
                        .hint(format!("entries count from 0, and {length} adds one")));
                }
                items.resize(length.max(index + 1), Value::Null);
                &mut items[index]
            }
            _ => {
                return Err(
                    error("the scenario gives it the wrong type".into()).hint("run `unet check` on it")
                );
            }
        };
    }
    Ok(value)
}

/// A TOML value, in which strings need no quotes, since the shell takes them away.
fn value(text: &str, schema: &Value) -> Result<Value, KeyError> {
    let wants_text = allows(schema, "string") || !choices(schema).is_empty();
    let is_list = allows(schema, "array") && text.starts_with('[');
    if wants_text && !is_list && !text.starts_with(['"', '\'']) {
        return Ok(text.into());
    }
    let quoted = quote_words(text);
    match DeValue::parse(&quoted) {
        Ok(parsed) => document::tree(parsed.get_ref()),
        Err(error) if text.starts_with(['[', '{', '"', '\'']) => {
            Err(KeyError::new("", error.message().trim())
                .hint("write a list as [1, 2] and a table as {kind = \"crash\", at_s = 60}"))
        }
        Err(_) => Ok(text.into()),
    }
}

/// Puts quotes round each bare word that is neither a key nor a TOML value.
fn quote_words(mut text: &str) -> String {
    const MARKS: [char; 6] = ['[', ']', '{', '}', ',', '='];
    let mut quoted = String::new();
    while let Some(first) = text.chars().next() {
        let length = match first {
            '"' | '\'' => string_length(text, first),
            _ if first.is_whitespace() || MARKS.contains(&first) => first.len_utf8(),
            _ => text.find(MARKS).unwrap_or(text.len()),
        };
        let (token, rest) = text.split_at(length);
        let word = token.trim();
        let bare = !(word.is_empty() || word.starts_with(MARKS) || word.starts_with(['"', '\'']));
        if bare && !rest.starts_with('=') && DeValue::parse(word).is_err() {
            // TOML has no `.5`, but people do.
            let number = word.parse::<f64>().ok().filter(|number| word.contains('.') && number.is_finite());
            quoted += &number.map_or_else(|| json!(word), Value::from).to_string();
        } else {
            quoted += token;
        }
        text = rest;
    }
    quoted
}

/// The length of the string that opens `text`, with its quotes.
fn string_length(text: &str, quote: char) -> usize {
    let mut escaped = false;
    let close = text[1..].find(|letter| {
        let closes = letter == quote && !escaped;
        escaped = letter == '\\' && quote == '"' && !escaped;
        closes
    });
    close.map_or(text.len(), |close| close + 2)
}
