//! `--vary` and `--seeds`, and the combinations that they span.

use std::collections::BTreeSet;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{MOST_RUNS, Sweep};

/// A scenario key and its values, as the user wrote them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub key: String,
    pub values: Vec<String>,
}

impl FromStr for Axis {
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
    let (mut depth, mut quote, mut before) = (0, None, ',');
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
            let (first, last) = (number(first)?, number(last)?);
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

pub fn cells(axes: &[Axis]) -> u64 {
    axes.iter().fold(1, |cells, axis| cells.saturating_mul(axis.values.len() as u64))
}

/// A cell's value on each axis.
pub fn values(axes: &[Axis], cell: u64) -> Vec<&str> {
    let place = |index: usize| cell / cells(&axes[index + 1..]) % axes[index].values.len() as u64;
    (0..axes.len()).map(|index| axes[index].values[place(index) as usize].as_str()).collect()
}

/// A cell's `KEY=VALUE`s.
pub fn assignments(axes: &[Axis], cell: u64) -> Vec<String> {
    axes.iter().zip(values(axes, cell)).map(|(axis, value)| format!("{}={value}", axis.key)).collect()
}

fn repeated<T: Ord + Copy>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut seen = BTreeSet::new();
    items.into_iter().find(|&item| !seen.insert(item))
}

pub fn check(axes: &[Axis], seeds: &[u64]) -> Result<(), String> {
    if let Some(seed) = repeated(seeds) {
        return Err(format!("--seeds: {seed} is given twice, which would make the intervals too narrow"));
    }
    if let Some(key) = repeated(axes.iter().map(|axis| &axis.key)) {
        return Err(format!("{key} is varied twice: give all its values in one list"));
    }
    for Axis { key, values } in axes {
        if key == "seed" {
            return Err("--vary seed: give the seeds with --seeds".into());
        }
        if let Some(value) = repeated(values) {
            return Err(format!("{key}: {value} is given twice"));
        }
    }
    match cells(axes).saturating_mul(seeds.len() as u64) {
        1..=MOST_RUNS => Ok(()),
        runs => Err(format!("this is {runs} runs, and a sweep has from 1 to {MOST_RUNS}")),
    }
}

/// A sweep as `campaign.json` gives it.
#[derive(Deserialize)]
pub struct Unchecked {
    scenario: String,
    vary: Vec<Axis>,
    seeds: Vec<u64>,
    inputs: String,
}

impl TryFrom<Unchecked> for Sweep {
    type Error = String;

    fn try_from(Unchecked { scenario, vary, seeds, inputs }: Unchecked) -> Result<Self, String> {
        check(&vary, &seeds).map(|()| Self { scenario, axes: vary, seeds, inputs })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_split_outside_brackets_and_quotes() {
        let axis: Axis = r#"k=1, [2,3],{a="x,]",b=[4]},'p,q',l'eau.osm,z"#.parse().unwrap();
        assert_eq!(axis.values, ["1", "[2,3]", r#"{a="x,]",b=[4]}"#, "'p,q'", "l'eau.osm", "z"]);
        assert!(["k", "k=", "k=1,,2", "k=1,"].iter().all(|text| text.parse::<Axis>().is_err()));
    }

    #[test]
    fn a_range_of_seeds_includes_its_end() {
        assert_eq!("1..3,9,11..=12".parse(), Ok(Seeds(vec![1, 2, 3, 9, 11, 12])));
        for bad in ["", "3..1", "1..", "-1", "1-7", "0..18446744073709551615"] {
            assert!(bad.parse::<Seeds>().is_err(), "{bad}");
        }
    }

    #[test]
    fn the_last_axis_changes_fastest() {
        let axes = ["a=1,2".parse().unwrap(), "b=x,y,z".parse().unwrap()];
        let all: Vec<String> = (0..cells(&axes)).map(|cell| values(&axes, cell).concat()).collect();
        assert_eq!(all, ["1x", "1y", "1z", "2x", "2y", "2z"]);
    }
}
