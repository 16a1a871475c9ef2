//! `--vary` and `--seeds`, and the combinations that they span.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const MOST_RUNS: u64 = 1_000_000;

/// A scenario key and its values, as the user wrote them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Factor {
    pub key: String,
    pub values: Vec<String>,
}

impl FromStr for Factor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (key, list) = text.split_once('=').ok_or("write KEY=A,B,C, such as links.loss=0,0.1,0.2")?;
        let values = split(list);
        if values.iter().any(String::is_empty) {
            return Err("a value is empty: write them with one comma and no space between each two");
        }
        Ok(Self { key: key.trim().into(), values })
    }
}

/// At the commas outside brackets and quotes.
fn split(list: &str) -> Vec<String> {
    let mut depth = 0;
    let mut quote = None;
    let mut before = ',';
    let parts = list.split(|letter| {
        match (quote, letter) {
            (Some('"'), '"') if before == '\\' => {}
            (Some(open), _) => quote = (letter != open).then_some(open),
            // An apostrophe inside a word opens nothing.
            (None, '"' | '\'') if !before.is_alphanumeric() => quote = Some(letter),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            _ => {}
        }
        before = letter;
        letter == ',' && depth <= 0 && quote.is_none()
    });
    parts.map(|value| value.trim().to_owned()).collect()
}

#[derive(Clone, Debug, PartialEq)]
pub struct Seeds(pub Vec<u64>);

impl FromStr for Seeds {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| {
            text.trim().parse::<u64>().map_err(|_| "write a range such as 1..7, or a list such as 1,4,9")
        };
        let mut seeds = Vec::new();
        for part in text.split(',') {
            let (first, last) = part.split_once("..=").or(part.split_once("..")).unwrap_or((part, part));
            let first = number(first)?;
            let last = number(last)?;
            if first > last {
                return Err(format!("{part} holds no seed: write the smaller first"));
            }
            if (last - first).saturating_add(seeds.len() as u64) >= MOST_RUNS {
                return Err(format!("a sweep has at most {MOST_RUNS} runs"));
            }
            seeds.extend(first..=last);
        }
        Ok(Self(seeds))
    }
}

pub fn combinations(factors: &[Factor]) -> u64 {
    factors.iter().fold(1, |combinations, factor| combinations.saturating_mul(factor.values.len() as u64))
}

/// A combination's value of each factor.
pub fn values(factors: &[Factor], combination: u64) -> Vec<&str> {
    let mut values = Vec::new();
    for (index, factor) in factors.iter().enumerate() {
        let stride = combinations(&factors[index + 1..]);
        let place = combination / stride % factor.values.len() as u64;
        values.push(factor.values[place as usize].as_str());
    }
    values
}

/// A combination's `KEY=VALUE`s.
pub fn assignments(factors: &[Factor], combination: u64) -> Vec<String> {
    factors
        .iter()
        .zip(values(factors, combination))
        .map(|(factor, value)| format!("{}={value}", factor.key))
        .collect()
}

/// Where each of the `earlier` items is among `items`. `None` if one is missing.
pub fn places<T: Ord>(items: &[T], earlier: &[T]) -> Option<Vec<u64>> {
    let numbered: BTreeMap<&T, u64> = items.iter().zip(0..).collect();
    earlier.iter().map(|item| numbered.get(item).copied()).collect()
}

/// The number among `factors` of each combination of the `earlier` ones. `None` unless both have the same
/// keys, and every earlier value is still there.
pub fn combination_places(factors: &[Factor], earlier: &[Factor]) -> Option<Vec<u64>> {
    if !factors.iter().map(|factor| &factor.key).eq(earlier.iter().map(|factor| &factor.key)) {
        return None;
    }
    let mut numbers = vec![0];
    for (factor, earlier) in factors.iter().zip(earlier) {
        numbers = nested(&numbers, &places(&factor.values, &earlier.values)?, factor.values.len());
    }
    Some(numbers)
}

/// The numbers of some cells of a table that is `width` wide, row by row.
pub fn nested(rows: &[u64], columns: &[u64], width: usize) -> Vec<u64> {
    rows.iter().flat_map(|row| columns.iter().map(move |column| row * width as u64 + column)).collect()
}

fn repeated<T: Ord + Copy>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut seen = BTreeSet::new();
    items.into_iter().find(|&item| !seen.insert(item))
}

pub fn check(factors: &[Factor], seeds: &[u64]) -> Result<(), String> {
    if let Some(seed) = repeated(seeds) {
        return Err(format!("--seeds: {seed} is given twice, which would make the intervals too narrow"));
    }
    if let Some(key) = repeated(factors.iter().map(|factor| &factor.key)) {
        return Err(format!("{key} is varied twice: give all its values in one list"));
    }
    for Factor { key, values } in factors {
        if key == "seed" {
            return Err("--vary seed: give the seeds with --seeds".into());
        }
        if let Some(value) = repeated(values) {
            return Err(format!("{key}: {value} is given twice"));
        }
    }
    match combinations(factors).saturating_mul(seeds.len() as u64) {
        1..=MOST_RUNS => Ok(()),
        runs => Err(format!("this is {runs} runs, and a sweep has from 1 to {MOST_RUNS}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_split_outside_brackets_and_quotes() {
        let factor: Factor = r#"k=1, [2,3],{a="x,]",b=[4]},'p,q',l'eau.osm,z"#.parse().unwrap();
        assert_eq!(factor.values, ["1", "[2,3]", r#"{a="x,]",b=[4]}"#, "'p,q'", "l'eau.osm", "z"]);
        assert!(["k", "k=", "k=1,,2", "k=1,"].iter().all(|text| text.parse::<Factor>().is_err()));
    }

    #[test]
    fn a_range_of_seeds_includes_its_end() {
        assert_eq!("1..3,9,11..=12".parse(), Ok(Seeds(vec![1, 2, 3, 9, 11, 12])));
        for bad in ["", "3..1", "1..", "-1", "1-7", "0..18446744073709551615"] {
            assert!(bad.parse::<Seeds>().is_err(), "{bad}");
        }
    }

    #[test]
    fn a_combination_is_found_in_a_grid_that_has_grown() {
        let grid = |a: &str, b: &str| [a.parse::<Factor>().unwrap(), b.parse().unwrap()];
        let earlier = grid("a=1,2", "b=x,z");
        assert_eq!(combination_places(&grid("a=2,0,1", "b=x,y,z"), &earlier), Some(vec![6, 8, 0, 2]));
        assert_eq!(combination_places(&grid("a=1,3", "b=x,z"), &earlier), None);
        assert_eq!(combination_places(&grid("a=1,2", "c=x,z"), &earlier), None);
    }

    #[test]
    fn the_last_factor_changes_fastest() {
        let factors = ["a=1,2".parse().unwrap(), "b=x,y,z".parse().unwrap()];
        let all: Vec<String> =
            (0..combinations(&factors)).map(|combination| values(&factors, combination).concat()).collect();
        assert_eq!(all, ["1x", "1y", "1z", "2x", "2y", "2z"]);
    }
}
